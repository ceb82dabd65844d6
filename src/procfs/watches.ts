// The files that a process watches with inotify or fanotify.
import { tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { fromKernelDevice } from '../base/numbers';
import { numberedEntries, readLink } from './process';

type File = [device: number, inode: number];

function parseWatches(fdinfo: string): File[] {
  const marks = fdinfo.matchAll(/^(?:inotify wd:\w+|fanotify) ino:(\w+) sdev:(\w+)/gm);
  return Array.from(marks, ([, inode = '', sdev = '']) => [
    fromKernelDevice(parseInt(sdev, 16)),
    parseInt(inode, 16),
  ]);
}

/** Empty if we may not look. */
export function readWatchedFiles(folder: string): File[] {
  const isWatcher = (fd: number) =>
    /^anon_inode:\[?(i|fa)notify/.test(tolerate(() => readLink(folder, `fd/${fd}`)) ?? '');
  return (tolerate(() => numberedEntries(`${folder}/fd`)) ?? [])
    .filter(isWatcher)
    .flatMap((fd) => parseWatches(readTextIfAny(`${folder}/fdinfo/${fd}`) ?? ''));
}
