// The files that a process watches with inotify or fanotify.
import { tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { deviceNumber } from '../base/numbers';
import { numberedEntries, readLink } from './process';

type File = [device: number, inode: number];

/** `sdev` is the kernel's own form of a device number, with 20 bits for the minor. */
function parseWatches(fdinfo: string): File[] {
  const marks = fdinfo.matchAll(/^(?:inotify wd:\w+|fanotify) ino:(\w+) sdev:(\w+)/gm);
  return Array.from(marks, ([, inode = '', sdev = '']) => {
    const device = parseInt(sdev, 16);
    return [deviceNumber(device >>> 20, device & 0xfffff), parseInt(inode, 16)];
  });
}

/** Empty if we may not look. */
export function readWatchedFiles(folder: string): File[] {
  const isWatcher = (fd: number) =>
    /^anon_inode:\[?(i|fa)notify/.test(tolerate(() => readLink(folder, `fd/${fd}`)) ?? '');
  return (tolerate(() => numberedEntries(`${folder}/fd`)) ?? [])
    .filter(isWatcher)
    .flatMap((fd) => parseWatches(readTextIfAny(`${folder}/fdinfo/${fd}`) ?? ''));
}
