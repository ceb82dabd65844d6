import { closeSync, constants, fchmodSync, ftruncateSync, openSync, unlinkSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { shmFolder } from '../host/ipc-folders';
import { linkDescriptor, reserve } from '../libc/descriptors';
import { createQueue, type QueueShape } from '../libc/mqueue';
import { mapSemaphore, namedSemaphoreSize } from '../libc/semaphores';
import { pathOf, type PosixName } from './posix';

// All three set exactly `mode`, whatever the umask, and fail with EEXIST if the name is taken.

/** Node has no name for it, and its value differs between architectures by O_DIRECTORY. */
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

/** The file gets its name only when it is complete, so nobody can open it half made. */
function createFile(object: PosixName, mode: number, fill: (fd: number) => void): void {
  // Where the file system has no unnamed files, it starts under another name, as in sem_open.
  const temporary = `${shmFolder()}/.ipckit-${process.pid}-${Math.random().toString(36).slice(2)}`;
  const openUnnamed = () => openSync(shmFolder(), O_TMPFILE | constants.O_RDWR, 0o600);
  const unnamed = tolerate(openUnnamed, 'ENOTSUP', 'EOPNOTSUPP');
  withDescriptor(unnamed ?? openSync(temporary, 'wx+', 0o600), (fd) => {
    try {
      fill(fd);
      fchmodSync(fd, mode);
      linkDescriptor(fd, pathOf(object));
    } finally {
      if (unnamed === undefined) unlinkSync(temporary);
    }
  });
}

export function createPosixSegment(name: string, mode: number, size: number): void {
  createFile({ kind: 'shm', name }, mode, (fd) => ftruncateSync(fd, size));
}

export function createPosixSemaphore(name: string, mode: number, value: number): void {
  createFile({ kind: 'sem', name }, mode, (fd) => {
    // On a full /dev/shm this fails cleanly, where touching the mapping would be SIGBUS.
    reserve(fd, 0, namedSemaphoreSize());
    ftruncateSync(fd, namedSemaphoreSize());
    const semaphore = mapSemaphore(fd, true);
    semaphore.initialise(value);
    semaphore.close();
  });
}

export function createPosixQueue(name: string, mode: number, shape?: QueueShape): void {
  const umask = process.umask(0);
  try {
    closeSync(createQueue(name, mode, shape));
  } finally {
    process.umask(umask);
  }
}
