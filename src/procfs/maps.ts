// /proc/PID/maps, smaps and map_files.
import { openSync } from 'node:fs';
import { readText } from '../base/files';
import { deviceNumber } from '../base/numbers';
import { fromLatin1 } from '../base/text';

export interface Mapping {
  start: number;
  end: number;
  /** Where in the file it starts. */
  offset: number;
  /** As `fs.Stats` gives it, except on btrfs and overlayfs. */
  device: number;
  /** For a System V segment, its id. */
  inode: number;
  /** A file that was removed has ` (deleted)` after it. */
  path: string;
  isSysv: boolean;
}

// The kernel escapes a newline in a path but not a carriage return, after which `^` would match.
const lines = (permissions: string, major: string) =>
  new RegExp(
    `(?:^|\\n)([\\da-f]+)-([\\da-f]+) ${permissions} ([\\da-f]+) (?!00:00 )(${major}):([\\da-f]+) (\\d+) +([^\\n]*)`,
    'g',
  );

/** A process has hundreds of mappings, so each reader asks only for those that it needs. */
const SELECTIONS = {
  /** On a file system without a disk, as /dev/shm usually is. Private mappings count too. */
  diskless: lines('\\S{4}', '00'),
  files: lines('\\S{4}', '[\\da-f]+'),
  shared: lines('\\S{3}s', '[\\da-f]+'),
};
export const withoutDeleted = (path: string) => path.replace(/ \(deleted\)$/, '');
export const isDeleted = (path: string) => path.endsWith(' (deleted)');

const SYSV_PATH = /^\/SYSV[\da-f]{8} \(deleted\)$/;

const DISKLESS_DEVICE = / 00:(?!00 )/g;

/** At least the lines that `diskless` matches. Most processes have none, or a few among hundreds. */
function maybeDiskless(text: string): string {
  let found = '';
  DISKLESS_DEVICE.lastIndex = 0;
  while (DISKLESS_DEVICE.test(text)) {
    const at = DISKLESS_DEVICE.lastIndex;
    const end = text.indexOf('\n', at) + 1 || text.length;
    found += text.slice(text.lastIndexOf('\n', at - 1) + 1, end);
    DISKLESS_DEVICE.lastIndex = end;
  }
  return found;
}

export function parseMaps(text: string, which: keyof typeof SELECTIONS = 'diskless'): Mapping[] {
  const likely = which === 'diskless' ? maybeDiskless(text) : text;
  if (!likely) return [];
  return Array.from(
    likely.matchAll(SELECTIONS[which]),
    ([, start = '', end = '', offset = '', major = '', minor = '', inode, path = '']) => ({
      start: parseInt(start, 16),
      end: parseInt(end, 16),
      offset: parseInt(offset, 16),
      device: deviceNumber(parseInt(major, 16), parseInt(minor, 16)),
      inode: Number(inode),
      path: fromLatin1(path),
      isSysv: major === '00' && SYSV_PATH.test(path),
    }),
  );
}

/** Only the lines of executable mappings, which is far quicker than parsing them all. */
export function executableLines(text: string): string {
  const found: string[] = [];
  for (let at = 0; (at = text.indexOf('xp ', at)) >= 0;) {
    const start = text.lastIndexOf('\n', at) + 1;
    const end = text.indexOf('\n', at) + 1 || text.length;
    if (text.indexOf(' ', start) === at - 3) found.push(text.slice(start, end));
    at = end;
  }
  return found.join('');
}

export function readMapsText(folder: string): string {
  return readText(`${folder}/maps`);
}

/** The link to the file behind a mapping. Following it needs CAP_CHECKPOINT_RESTORE on the host. */
export function mappedFilePath(folder: string, { start, end }: Mapping): string {
  return `${folder}/map_files/${start.toString(16)}-${end.toString(16)}`;
}

/** The page size of a process's mapping at `address`, or of its first one. */
export function mappingPageSize(address?: number, folder = '/proc/self'): number {
  const smaps = readText(`${folder}/smaps`);
  const start =
    address === undefined ? 0 : smaps.search(new RegExp(`^0*${address.toString(16)}-`, 'm'));
  return Number(/^KernelPageSize: +(\d+)/m.exec(smaps.slice(start))?.[1]) * 1024;
}

/** Opens the file behind our mapping at `address`. */
export function openMappedFile(address: number): number {
  const mapping = parseMaps(readMapsText('/proc/self')).find(({ start }) => start === address);
  return openSync(mapping ? mappedFilePath('/proc/self', mapping) : '', 'r');
}
