import { Exit, Failure, usageError } from '../base/errors';
import { notice } from '../base/stdio';
import { plural, printable, quote } from '../base/text';
import { defineCommand, exits, value } from '../cli/declaration';
import { formatKey, formatProject, ftok, parseKey, parseProject } from '../ipc/refs';
import { printLines } from '../output/formats';
import { hasProject } from '../ipc/ftok-keys';
import { findKeyFiles } from '../processes/ftok-search';

function parseAnyKey(text: string): number {
  const bare = text.trim().replace(/^(msg|sem|shm):(?!\d+$)/i, '');
  const key = parseKey(/^[+-]?\d+$/.test(bare) ? `key:${bare}` : bare);
  if (key === undefined) throw usageError(`${quote(text)} is not a key such as 0x41031f2c`);
  return key;
}

function printFiles(key: number, folders: string[]): void {
  const { paths, unread } = hasProject(key) ? findKeyFiles(key, folders) : { paths: [], unread: 0 };
  printLines(paths.map((path) => `ftok:${printable(path)}:${formatProject(key)}`));
  if (unread > 0)
    notice(`${plural(unread, 'folder')} could not be read; run as root to search all`);
  if (paths.length > 0) return;
  const why = hasProject(key)
    ? 'its file may be in another folder, or may have been replaced since'
    : 'its top byte is 0, so it was not made by ftok';
  throw new Failure(`no file gives the key ${formatKey(key)}: ${why}`, Exit.notFound);
}

export default defineCommand({
  name: 'ftok',
  summary: 'Make a System V key from a file, or find the file behind a key',
  usage: ['<PATH> <PROJ>', '--find <KEY> [DIR...]'],
  description: [
    'It prints the key that ftok(3) makes. Any command also takes such a key directly, as ftok:PATH:PROJ.',
    'With --find, it prints ftok:PATH:PROJ for each file that gives the key. Without DIR, it tries the files that live processes run or hold, and then /etc, /run, /tmp and /var/lib. A key keeps only 16 bits of the inode number, so these are candidates, and some may fit by chance.',
  ],
  args: [
    { name: '[PATH]', help: 'a file or folder that exists', complete: 'file' },
    { name: '[PROJ]', help: 'a number from 1 to 255, or one character that is not a digit' },
    { name: '[DIR...]', help: 'with --find, the folders to search', complete: 'folder' },
  ],
  options: {
    find: value('--find <KEY>', 'search for the files that give this key', parseAnyKey),
  },
  examples: [
    ['ipckit ftok /etc/passwd A', "The key that C's ftok(\"/etc/passwd\", 'A') gives"],
    ['ipckit ftok --find 0x41031f2c /opt/app', 'Find out which program a key belongs to'],
  ],
  exits: exits('notFound', 'denied'),
  check({ args: [path, project, ...rest], options: { find } }) {
    if (find !== undefined) return find;
    if (path === undefined || project === undefined || rest.length > 0)
      throw usageError("give <PATH> and <PROJ>, or --find KEY; see 'ipckit ftok --help'");
    return { path, project: parseProject(project) };
  },
  run({ args }, wanted) {
    if (typeof wanted === 'number') printFiles(wanted, args);
    else printLines([formatKey(ftok(wanted.path, wanted.project))]);
    return Exit.ok;
  },
});
