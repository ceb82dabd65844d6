// Bundles src/ into dist/. Start-up time goes with the amount of code loaded and the number of
// files, so each command is one self-contained script, with its bytecode beside it.
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const SETTINGS = {
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
  external: ['ffi-rs', '@colors/colors'],
  logLevel: 'warning',
};

/** Libraries that many runs do not need. `import()` of one loads a bundle of its own. */
const LIBRARIES = { commander: 'commander', './styling': 'styling' };

const shareLibraries = {
  name: 'share-libraries',
  setup(bundler) {
    bundler.onResolve({ filter: /^(commander|\.\/styling)$/ }, ({ kind, path }) =>
      kind === 'dynamic-import' ? { path: `bundle:${LIBRARIES[path]}`, external: true } : null,
    );
    // Commander loads child_process, which is slow, for a feature that we do not use.
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer, path }) =>
      importer.includes('node_modules/commander/') ? { path, namespace: 'unused' } : null,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

/** The files that a registry imports. `msg/send` is the command `msg send`. */
function registered(path) {
  return Array.from(
    readFileSync(path, 'utf8').matchAll(/=> import\('\.\/(?:commands\/)?([\w/-]+)'\),/g),
    ([, file]) => file,
  );
}

const bundleOf = (file) => file.replace('/', '-');
const commands = registered('src/registry.ts');
const tools = registered('src/compat/tools.ts');
const entryPoints = [
  ['all', "export { main } from './src/dispatch';"],
  ['commander', "export { Command } from 'commander';"],
  ['styling', "export * from './src/output/styling';"],
  ['bun-gaps', "export * from './src/libc/bun-gaps';"],
  ...commands.map((file) => [
    bundleOf(file),
    `import command from './src/commands/${file}'; import { start } from './src/cli/run-command';
     export const main = (skip) => start(command, skip);`,
  ]),
  ...tools.map((file) => [
    file,
    `import { manual, run } from './src/compat/${file}'; import { start } from './src/compat/start';
     export const main = (skip) => start({ manual, run }, skip);`,
  ]),
];

/** In the form that `load` in src/main.ts expects. Gives the files that went into it. */
async function buildBundle([name, contents]) {
  const { metafile } = await build({
    ...SETTINGS,
    stdin: { contents, resolveDir: '.' },
    outfile: `dist/${name}.js`,
    banner: { js: '(function (require, __dirname) { "use strict"; const module = {};' },
    footer: { js: 'return module.exports; })' },
    legalComments: 'none',
    plugins: [shareLibraries],
    metafile: true,
  });
  setFlagsFromString('--no-lazy');
  const script = new Script(readFileSync(`dist/${name}.js`, 'utf8'));
  // V8 accepts bytecode only under the flags that it was saved with.
  setFlagsFromString('--lazy');
  writeFileSync(`dist/${name}.cache`, script.createCachedData());
  return Object.keys(metafile.inputs);
}

function licenceOf(name) {
  const path = ['LICENSE', 'license']
    .map((file) => `node_modules/${name}/${file}`)
    .find(existsSync);
  return `${name}\n\n${readFileSync(path ?? `node_modules/${name}/LICENSE-MIT.txt`, 'utf8')}`;
}

rmSync('dist', { recursive: true, force: true });
const byWords = [...commands, ...tools].map((file) => [
  JSON.stringify(file.split('/')),
  bundleOf(file),
]);
await build({
  ...SETTINGS,
  entryPoints: ['src/main.ts'],
  outdir: 'dist',
  define: {
    BUILT_WITH: JSON.stringify(
      `${process.version} ${process.arch} ${statSync(process.execPath).size}`,
    ),
    BUNDLES: JSON.stringify(Object.fromEntries(byWords)),
  },
});
const inputs = (await Promise.all(entryPoints.map(buildBundle))).flat();
const packages = new Set(
  inputs.flatMap((path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []),
);
writeFileSync('dist/LICENSES.txt', Array.from(packages, licenceOf).join('\n\n'));
