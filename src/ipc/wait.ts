// Sleeping in the kernel until a call succeeds, time runs out, or we are told to stop.
import { fstatSync, watch } from 'node:fs';
import { tolerate } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import { onHeldSignal, throwIfInterrupted } from '../base/signals';
import { descriptorPath } from '../host/ipc-folders';
import { Errno } from '../libc/abi';
import type { BlockedCall } from '../libc/blocking';

export interface WaitOptions {
  nowait?: boolean;
  /** For each wait, in milliseconds. */
  timeout?: number | undefined;
  /** How long to go on waiting after a signal to stop, in milliseconds. */
  grace?: number;
}

/** Unlinking a POSIX object wakes nobody, so its link count is watched instead. */
export class UnlinkWatch {
  onChange: (() => void) | undefined;
  private watching = false;

  constructor(private readonly fd: number) {}

  isUnlinked(): boolean {
    if (!this.watching) {
      this.watching = true;
      // Without inotify the wait still works, and only misses a removal.
      const notify = () => this.isUnlinked() && this.onChange?.();
      tolerate(() => watch(descriptorPath(this.fd), { persistent: false }, notify));
    }
    return fstatSync(this.fd).nlink === 0;
  }
}

async function sleepOnce(call: BlockedCall, left: number, grace: number, unlink?: UnlinkWatch) {
  const interrupt = () => call.interrupt();
  const timers = left < Infinity ? [setTimeout(interrupt, Math.min(left, INT_MAX))] : [];
  onHeldSignal(() => timers.push(setTimeout(interrupt, grace)));
  if (unlink) unlink.onChange = interrupt;
  try {
    return await call.result;
  } finally {
    timers.forEach(clearTimeout);
    onHeldSignal(undefined);
    if (unlink) unlink.onChange = undefined;
  }
}

/**
 * Gives the call's result, or minus EAGAIN, ETIMEDOUT or EIDRM. A call that succeeded counts even
 * if a signal came too: what it took must not be lost.
 */
export async function waitFor(
  start: () => BlockedCall,
  waiting: WaitOptions,
  unlink?: UnlinkWatch,
) {
  if (waiting.nowait) return -Errno.EAGAIN;
  const deadline = process.uptime() * 1000 + (waiting.timeout ?? Infinity);
  for (;;) {
    const left = deadline - process.uptime() * 1000;
    if (left <= 0) return -Errno.ETIMEDOUT;
    if (unlink?.isUnlinked()) return -Errno.EIDRM;
    const result = await sleepOnce(start(), left, waiting.grace ?? 0, unlink);
    // Stopping and continuing the process gives EINTR too.
    if (result !== -Errno.EINTR) return result;
    throwIfInterrupted();
  }
}
