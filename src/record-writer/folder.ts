// The recorder's hold on /run/ipckit, and the requests that come through it.
import { closeSync, constants, mkdirSync, openSync, readSync, rmSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { errorCode, Exit, Failure, statusOf, tolerate } from '../base/errors';
import { reasonOf } from '../host/system-errors';
import { makeFifo, tryLock } from '../libc/descriptors';
import { hasTrustedFolder } from '../record-reader/trusted-files';
import { RECORD_FOLDER, REQUESTS_PATH } from '../record-reader/format';

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NONBLOCK, O_RDWR, O_WRONLY } = constants;
const OWNER_ONLY = 0o600;
/** What a pipe holds. */
const READ_SIZE = 65536;

/** Runs one of the steps without which the recorder cannot start. */
export function settingUp<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (!errorCode(error)) throw error;
    throw new Failure(`cannot write to ${RECORD_FOLDER}: ${reasonOf(error)}`, statusOf(error));
  }
}

/** Until the command ends, no other recorder can start. */
export function lockFolder(): void {
  tolerate(() => mkdirSync(RECORD_FOLDER, 0o700), 'EEXIST');
  if (!hasTrustedFolder())
    throw new Failure(
      `${RECORD_FOLDER} is not a folder that only root can use, so nothing in it can be believed; remove it and start again`,
    );
  const fd = openSync(RECORD_FOLDER, O_DIRECTORY);
  atCommandEnd(() => closeSync(fd));
  if (tryLock(fd) === 'held')
    throw new Failure("a recorder is already running; see 'ipckit record --status'", Exit.exists);
}

export const removeFile = (path: string) => rmSync(path, { force: true, recursive: true });

/** A new file to append to. Whoever had the old one open cannot reach it. */
export function createFile(path: string): number {
  removeFile(path);
  return openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_EXCL, OWNER_ONLY);
}

/** While this is open, other commands take a recorder to be running. */
export class Requests {
  readonly fd: number;
  private readonly room = Buffer.alloc(READ_SIZE);

  constructor() {
    removeFile(REQUESTS_PATH);
    makeFifo(REQUESTS_PATH, OWNER_ONLY);
    // With no writer, a FIFO would always poll as readable.
    this.fd = openSync(REQUESTS_PATH, O_RDWR | O_NONBLOCK);
    atCommandEnd(() => closeSync(this.fd));
  }

  /** The tokens that have come. It does not wait. */
  take(): string[] {
    const count = tolerate(() => readSync(this.fd, this.room), 'EAGAIN') ?? 0;
    return this.room.toString('latin1', 0, count).split('\n').filter(Boolean);
  }
}
