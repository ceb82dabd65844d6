// Writes man/ from the command declarations. With --check, it fails if man/ is out of date.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isDeepStrictEqual } from 'node:util';
import { build } from 'esbuild';
import { manPages } from './roff.mjs';

const SOURCE = 'dist/manuals.tmp.js';

await build({
  stdin: {
    contents: `export { manualTree } from './src/commands/manuals';
      export { usageLines } from './src/output/manual';
      export { version } from './package.json';`,
    resolveDir: '.',
  },
  outfile: SOURCE,
  bundle: true,
  platform: 'node',
  external: ['ffi-rs', '@colors/colors'],
});
const declarations = createRequire(import.meta.url)(`../${SOURCE}`);
rmSync(SOURCE);

const pages = manPages(await declarations.manualTree(), declarations);
const present = Object.fromEntries(
  readdirSync('man').map((file) => [file, readFileSync(`man/${file}`, 'utf8')]),
);
if (!process.argv.includes('--check')) {
  for (const file of Object.keys(present)) rmSync(`man/${file}`);
  for (const [file, text] of Object.entries(pages)) writeFileSync(`man/${file}`, text);
} else if (!isDeepStrictEqual(pages, present)) {
  console.error('man/ is out of date: run `npm run man`');
  process.exitCode = 1;
}
