// Writing to stdout in a way that a held signal can interrupt, and that knows how far it got.
import { fstatSync, writeSync } from 'node:fs';
import { STDOUT } from '../base/stdio';
import { WriteFailure } from '../host/system-errors';
import { brokenPipe, closeDuplicate, PIPE_BUF, readiness, writeOnce } from '../libc/descriptors';
import { waitFor } from './wait';

/** After a signal, a reader gets this long to take more of what we hold. */
const GRACE = { grace: 1000 };

function orWriteFailure<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new WriteFailure(error);
  }
}

/** It ends with a line if it can, so that giving up does not leave half of one. */
function firstPiece(bytes: Buffer): Buffer {
  if (bytes.length <= PIPE_BUF) return bytes;
  const piece = bytes.subarray(0, PIPE_BUF);
  return piece.subarray(0, piece.lastIndexOf('\n') + 1 || PIPE_BUF);
}

export class CarefulOutput {
  /** A file never makes us wait. */
  readonly isFile = fstatSync(STDOUT).isFile();
  /** How much of the last `write` is out, if it failed. */
  written = 0;
  private readonly poll = readiness(STDOUT, 'write');

  private mustWait(): boolean {
    return !this.isFile && !this.poll.isReady();
  }

  hasLostReader(): boolean {
    return this.poll.isReady() && this.poll.isBroken();
  }

  /** Fails if the reader is gone. */
  async awaitRoom(): Promise<void> {
    if (this.mustWait()) await waitFor(this.poll.wait, {});
    if (this.poll.isBroken()) throw new WriteFailure(brokenPipe());
  }

  /** `isReady` says that the output was just seen to have room. */
  async write(bytes: Buffer, isReady = false): Promise<void> {
    for (this.written = 0; this.written < bytes.length; isReady = false) {
      if (!isReady && this.mustWait()) await waitFor(this.poll.wait, GRACE);
      const rest = bytes.subarray(this.written);
      this.written += orWriteFailure(() =>
        this.isFile ? writeSync(STDOUT, rest) : writeOnce(STDOUT, firstPiece(rest)),
      );
    }
    this.written = 0;
  }

  /** NFS and quotas may report a failed write only when the file is closed, and then only once. */
  confirm(): void {
    if (this.isFile) orWriteFailure(() => closeDuplicate(STDOUT));
  }
}
