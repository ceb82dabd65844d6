// Sleeping in the kernel until a call succeeds, time runs out, or we are told to stop.
import { closeSync, fstatSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { Exit, tolerate, type Failure } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import { onHeldSignal, throwIfInterrupted } from '../base/signals';
import type { BlockedCall } from '../libc/blocking';
import { watchLinks } from '../libc/inotify';
import { cannot } from './lookup';
import type { Target } from './refs';

export interface WaitOptions {
  nowait?: boolean;
  /** For each wait, in milliseconds. */
  timeout?: number | undefined;
  /** How long to go on waiting after a signal to stop, in milliseconds. */
  grace?: number;
}

/** Why a wait ended without success. */
export type GaveUp = 'would-block' | 'timed-out' | 'removed';

/** An open POSIX object. Unlinking it wakes nobody, so its link count is watched instead. */
export class UnlinkWatch {
  onChange: (() => void) | undefined;
  private watching = false;

  /** `fd` is closed when the command ends. */
  constructor(readonly fd: number) {
    atCommandEnd(() => closeSync(fd));
  }

  isUnlinked(): boolean {
    return fstatSync(this.fd).nlink === 0;
  }

  start(): void {
    if (this.watching) return;
    this.watching = true;
    // Without inotify the wait still works, and only misses a removal.
    const notify = () => this.onChange && this.isUnlinked() && this.onChange();
    const stop = tolerate(() => watchLinks(this.fd, notify));
    if (stop) atCommandEnd(stop);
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

/** A call that succeeded counts even if a signal came too: what it took must not be lost. */
export async function waitFor(
  start: () => BlockedCall,
  options: WaitOptions,
  unlink?: UnlinkWatch,
): Promise<number | 'too-long' | GaveUp> {
  if (options.nowait) return 'would-block';
  const deadline = process.uptime() * 1000 + (options.timeout ?? Infinity);
  for (;;) {
    const left = deadline - process.uptime() * 1000;
    if (left <= 0) return 'timed-out';
    unlink?.start();
    if (unlink?.isUnlinked()) return 'removed';
    if (!options.grace) throwIfInterrupted();
    const result = await sleepOnce(start(), left, options.grace ?? 0, unlink);
    // Stopping and continuing the process interrupts it too.
    if (result !== 'interrupted') return result;
    throwIfInterrupted();
  }
}

/** `obstacle` says why the operation had to wait. */
export function gaveUp(why: GaveUp, verb: string, target: Target, obstacle: string): Failure {
  if (why === 'removed')
    return cannot(verb, target, 'it was removed during the wait', Exit.notFound);
  const words =
    why === 'timed-out' ? `timed out, because ${obstacle}` : `it would block, because ${obstacle}`;
  return cannot(verb, target, words, Exit.wouldBlock);
}
