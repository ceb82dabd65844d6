// The licences of everything that the packages carry.
import { readdirSync, readFileSync } from 'node:fs';

const TEXTS = 'scripts/packaging/licences';

const read = (path) => readFileSync(path, 'utf8');

/** The contents of each file, by its path in the documentation folder. */
export function licenceFiles(bun) {
  const copyright = `ipckit

${read('LICENSE')}
lib/ipckit/ipckit is ipckit joined to an unchanged Bun ${bun.version}
(https://github.com/oven-sh/bun). Bun is under the MIT licence, and includes
JavaScriptCore and TinyCC, which are under the LGPL.

licences/bun.md lists what Bun includes, and says how to link it with a changed
JavaScriptCore. To use such a Bun, run \`npm run package\` in ipckit's source,
put it in place of build/bun-*/node_modules/@oven/*/bin/bun, and run that again.

licences/bun-copyrights.txt has the copyright lines of what Bun includes, and
says which could not be had. licences/libraries.txt has those of the JavaScript
libraries that ipckit itself uses.
`;
  return {
    copyright,
    'licences/bun.md': read(bun.notice),
    'licences/libraries.txt': read('dist/LICENSES.txt'),
    ...Object.fromEntries(
      readdirSync(TEXTS).map((name) => [`licences/${name}`, read(`${TEXTS}/${name}`)]),
    ),
  };
}
