// Lets a build script use values that are declared in TypeScript.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';

/** Runs `contents`, a module that re-exports from src/, and gives its exports. */
export async function loadDeclarations(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    write: false,
    platform: 'node',
    external: ['ffi-rs', '@colors/colors', 'bun:*', 'bundle:*'],
    logLevel: 'error',
  });
  const module = {};
  const run = compileFunction(outputFiles[0].text, ['module', 'require', '__dirname']);
  run(module, createRequire(import.meta.url), resolve('dist'));
  return module.exports;
}
