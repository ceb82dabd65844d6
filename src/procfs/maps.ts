// /proc/PID/maps, smaps and map_files.
import { openSync } from 'node:fs';
import { readText } from '../base/files';

export interface SharedMapping {
  start: number;
  end: number;
  /** As `fs.Stats` gives it. */
  device: number;
  /** For a System V segment, its id. */
  inode: number;
  isSysv: boolean;
}

// Private mappings count too, but only a file system without a disk (major 0) can hold an object.
// The kernel escapes a newline in a path but not a carriage return, after which `^` would match.
const DISKLESS_MAPPING =
  /(?:^|\n)([\da-f]+)-([\da-f]+) \S{4} [\da-f]+ 00:(?!00 )([\da-f]+) (\d+) +([^\n]*)/g;
const SYSV_PATH = /^\/SYSV[\da-f]{8} \(deleted\)$/;

export function parseMaps(text: string): SharedMapping[] {
  return Array.from(text.matchAll(DISKLESS_MAPPING), ([, start, end, hexMinor, inode, path]) => {
    const minor = parseInt(hexMinor ?? '', 16);
    return {
      start: parseInt(start ?? '', 16),
      end: parseInt(end ?? '', 16),
      device: (minor & 0xff) + (minor >> 8) * 2 ** 20,
      inode: Number(inode),
      isSysv: SYSV_PATH.test(path ?? ''),
    };
  });
}

export function readMaps(folder: string): SharedMapping[] {
  return parseMaps(readText(`${folder}/maps`));
}

/** The page size of our mapping at `address`, or of the first one. */
export function mappingPageSize(address?: number): number {
  const smaps = readText('/proc/self/smaps');
  const start =
    address === undefined ? 0 : smaps.search(new RegExp(`^0*${address.toString(16)}-`, 'm'));
  return Number(/^KernelPageSize: +(\d+)/m.exec(smaps.slice(start))?.[1]) * 1024;
}

/** Opens the file behind our mapping at `address`. It needs CAP_CHECKPOINT_RESTORE on the host. */
export function openMappedFile(address: number): number {
  const end = readMaps('/proc/self').find(({ start }) => start === address)?.end ?? 0;
  return openSync(`/proc/self/map_files/${address.toString(16)}-${end.toString(16)}`, 'r');
}
