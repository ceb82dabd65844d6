// Watching an open file. Bun's `fs.watch` first turns /proc/self/fd/N into a path, which names
// another file, or none, for a POSIX queue and for anything in another mount namespace.
import { constants, readSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import { attempt, call, cString } from './call';

// These are the same on every supported architecture.
const [IN_ATTRIB, IN_CLOEXEC, O_ASYNC] = [4, 0o2000000, 0o20000];
const [F_SETFL, F_SETOWN] = [4, 8];

const listeners = new Set<() => void>();
const events = lazy(() => Buffer.allocUnsafe(4096));
/** Closing one takes the kernel many milliseconds, so there is one for the life of the process. */
let instance: number | undefined;

/** The kernel tells of events with SIGIO, which any runtime's event loop can wait for. */
function openInstance(): number {
  const fd = call('inotify_init1', [IN_CLOEXEC | constants.O_NONBLOCK]);
  process.on('SIGIO', () => {
    // An event like the last unread one would be dropped, and bring no signal.
    while (tolerate(() => readSync(fd, events())));
    for (const listener of listeners) listener();
  });
  call('fcntl', [fd, F_SETOWN, process.pid]);
  call('fcntl', [fd, F_SETFL, O_ASYNC | constants.O_NONBLOCK]);
  return fd;
}

/** `listener` runs when the link count of `fd` may have changed. Gives the way to stop. */
export function watchLinks(fd: number, listener: () => void): () => void {
  const inotify = (instance ??= openInstance());
  const watch = call('inotify_add_watch', [inotify, cString(`/proc/self/fd/${fd}`), IN_ATTRIB]);
  listeners.add(listener);
  return () => {
    listeners.delete(listener);
    attempt('inotify_rm_watch', [inotify, watch]);
  };
}
