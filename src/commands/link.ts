import { realpathSync, statSync, symlinkSync } from 'node:fs';
import { Exit, Failure, hasCode, statusOf, tolerate, usageError } from '../base/errors';
import { fsPath, printable, quote } from '../base/text';
import { defineCommand, exits } from '../cli/declaration';
import { TOOLS } from '../compat/tools';
import { LAUNCHER } from '../host/launcher';
import { reasonOf } from '../host/system-errors';
import { forEachTarget } from '../output/failures';
import { print } from '../output/printer';

function makeLink(path: string): void {
  try {
    symlinkSync(LAUNCHER, fsPath(path));
  } catch (error) {
    if (!hasCode(error, 'EEXIST'))
      throw new Failure(`cannot make ${quote(path)}: ${reasonOf(error)}`, statusOf(error));
    if (tolerate(() => realpathSync(fsPath(path))) !== LAUNCHER) {
      throw new Failure(`${quote(path)} already exists, and was left as it is`, Exit.exists);
    }
  }
  print(`${printable(path)}\n`);
}

export default defineCommand({
  name: 'link',
  summary: 'Make ipcs, ipcrm and ipcmk links to ipckit',
  description: [
    "Nothing is overwritten, and a link that is already ours is fine. To replace the system's tools, choose a folder that comes before /usr/bin in PATH. To go back, delete the links.",
  ],
  args: [{ name: '<DIR>', help: 'a folder that exists', complete: 'folder' }],
  options: {},
  examples: [
    ['ipckit link ~/.local/bin', 'Use the replacements yourself, and leave other users alone'],
  ],
  exits: exits('exists', 'denied'),
  run({ args: [folder = ''] }) {
    if (!tolerate(() => statSync(fsPath(folder)))?.isDirectory()) {
      throw usageError(`${quote(folder)} is not a folder; make it first, with mkdir -p`);
    }
    return forEachTarget(Object.keys(TOOLS), (tool) =>
      makeLink(`${folder.replace(/\/+$/, '')}/${tool}`),
    );
  },
});
