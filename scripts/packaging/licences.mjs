// The licences of everything that the packages carry.
import { readFileSync } from 'node:fs';
import { BUN_NOTICE, BUN_PACKAGE } from './runtime.mjs';

/** Bun's notice only names these. Debian's base-files has their texts. */
const COMMON = ['LGPL-2', 'LGPL-2.1', 'Apache-2.0', 'BSD'];

const read = (path) => readFileSync(path, 'utf8');
const versionOf = (folder) => JSON.parse(read(`${folder}/package.json`)).version;

/** Rust leaves the paths of a binary's crates in it. */
function cratesIn(addon) {
  const paths = readFileSync(addon, 'latin1').matchAll(/registry\/src\/[^/]+\/([\w.-]+)\//g);
  return [...new Set(Array.from(paths, ([, crate]) => crate))].sort();
}

/** The contents of each file, by its path in the documentation folder. */
export function licenceFiles(addon) {
  const ours = read('LICENSE');
  const mitTerms = ours.slice(ours.indexOf('Permission is hereby granted'));
  const copyright = `ipckit

${ours}
lib/ipckit/ipckit is ipckit joined to an unchanged Bun ${versionOf(BUN_PACKAGE)}
(https://github.com/oven-sh/bun). Bun is under the MIT licence, and includes
JavaScriptCore and TinyCC, which are under the LGPL. licences/bun.md lists what
it includes, and says how to link it with a changed JavaScriptCore. To use such
a Bun, put it in place of scripts/packaging/node_modules/@oven/*/bin/bun in
ipckit's source, and run \`npm run package\`.

The JavaScript libraries in that file are in licences/libraries.txt, and
lib/ipckit/ffi-rs.node is in licences/ffi-rs.txt.
`;
  const ffi = `ffi-rs ${versionOf('node_modules/ffi-rs')}

${read('node_modules/ffi-rs/LICENSE')}
Its binary includes libffi and Rust's standard library, and names these crates.
Each is available under the MIT licence.

${cratesIn(addon).join('\n')}
`;
  return {
    copyright,
    'licences/bun.md': read(BUN_NOTICE).replace(/^---\n[^]*?\n---\n+/, ''),
    'licences/ffi-rs.txt': ffi,
    'licences/libraries.txt': read('dist/LICENSES.txt'),
    'licences/MIT': mitTerms,
    ...Object.fromEntries(
      COMMON.map((name) => [`licences/${name}`, read(`/usr/share/common-licenses/${name}`)]),
    ),
  };
}
