// Bundles src/ into dist/. Start-up time goes with the amount of code loaded and the number of
// files, so each command is one self-contained script, with its bytecode beside it.
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { SETTINGS } from './bundling.mjs';
import { loadDeclarations } from './declarations.mjs';
import { nodeLauncher } from './launchers.mjs';
import { libraryLicences } from './library-licences.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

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

const { REGISTRY, USE_THE_REGISTRY } = await loadDeclarations("export * from './src/registry';");
/** Their files in src/commands/: `msg send` is in msg/send.ts. */
const commands = Object.keys(REGISTRY.commands)
  .filter((name) => !USE_THE_REGISTRY.includes(name))
  .map((name) => name.replace(' ', '/'));
const tools = Object.keys(REGISTRY.tools);
const bundleOf = (file) => file.replace('/', '-');
const entryPoints = [
  // test/support/in-process.ts needs the second.
  [
    'all',
    "export { main } from './src/dispatch'; export { inCommandScope } from './src/base/command-scope';",
  ],
  ['commander', "export { Command } from 'commander';"],
  ['styling', "export * from './src/output/styling';"],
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

/** As a `Bundle` of src/libc/runtime.ts. Gives esbuild's record of it. */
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
  return metafile;
}

rmSync('dist', { recursive: true, force: true });
const byWords = [...commands, ...tools].map((file) => [
  JSON.stringify(file.split('/')),
  bundleOf(file),
]);
for (const [runtime, outfile] of Object.entries({ node: 'main', bun: 'bun-main' })) {
  const contents = `import { main } from './src/main';
    import { runtime } from './src/libc/${runtime}-runtime'; main(runtime);`;
  await build({
    ...SETTINGS,
    stdin: { contents, resolveDir: '.' },
    outfile: `dist/${outfile}.js`,
    define: {
      BUILT_WITH: JSON.stringify(
        `${process.version} ${process.arch} ${statSync(process.execPath).size}`,
      ),
      BUNDLES: JSON.stringify(Object.fromEntries(byWords)),
    },
  });
}
const metafiles = await Promise.all(entryPoints.map(buildBundle));
const inputs = metafiles.flatMap(({ inputs }) => Object.keys(inputs));
writeFileSync('dist/LICENSES.txt', libraryLicences(inputs));

// For scripts/packaging/program.mjs.
const builtins = metafiles
  .flatMap(({ outputs }) => Object.values(outputs))
  .flatMap(({ imports }) => imports.map(({ path }) => path))
  .filter((id) => id.startsWith('node:') || id.startsWith('bun:'));
writeFileSync(
  'dist/contents.json',
  JSON.stringify({
    bundles: entryPoints.map(([name]) => name),
    builtins: [...new Set(builtins)].sort(),
  }),
);

// It is committed, since npm links to it before it builds.
const launcher = nodeLauncher();
if (launcher !== readFileSync('bin/ipckit', 'utf8')) writeFileSync('bin/ipckit', launcher);
