// The two shell scripts that start ipckit. Each is joined from whole files in launcher/, because
// finding a shared file at run time would cost a `readlink` process whenever ipckit is a symlink.
import { readFileSync } from 'node:fs';

const joined = (...parts) =>
  parts.map((part) => readFileSync(`scripts/launcher/${part}.sh`, 'utf8')).join('\n');

/** bin/ipckit, which is both a shell script and a Node script. */
export function nodeLauncher() {
  const shell = joined('caller', 'node');
  if (shell.includes('*/')) throw new Error('"*/" in the launcher would end the comment for Node');
  return `#!/bin/sh
':' //'
/*'
# \`npm run build\` writes this file from scripts/launcher/. Make changes there.
# The shell runs this comment and hands the file to Node, which runs the last line.

${shell}*/
require('../dist/main.js');
`;
}

/** bin/ipckit of the tarball, the deb and the rpm. */
export const bunLauncher = () => `#!/bin/sh\n${joined('caller', 'bun')}`;
