// What the three create commands share.
import { Exit, Failure, usageError } from '../base/errors';
import type { Kind } from '../base/objects';
import { holdSignals } from '../base/signals';
import { STDOUT, writeAll } from '../base/stdio';
import { parseMode } from '../base/units';
import { createObject, type Request } from '../ipc/create';
import { parseTarget, refOf } from '../ipc/refs';
import { reasonOf } from '../libc/call';
import { exits, flag, value, type Invocation } from './define';

export const CREATE_OPTIONS = {
  mode: value(
    '--mode <MODE>',
    'permissions in octal (default 0600); the umask is not applied',
    parseMode,
  ),
  existOk: flag('--exist-ok', 'if it exists, leave it as it is and print its ref'),
};

export const CREATE_MANUAL = {
  args: [
    {
      name: '[KEY|/NAME]',
      help: '0xKEY, key:N or ftok:PATH:PROJ for System V, or /NAME for POSIX; without one, the object is a private System V one',
    },
  ],
  exits: exits('exists', 'denied'),
};

/** The part of the request that is the same for every kind. */
export function baseRequest(
  kind: Kind,
  { args: [text], options, restrictTo }: Invocation<typeof CREATE_OPTIONS>,
): Request {
  const target = text === undefined ? undefined : parseTarget(text, kind);
  if (target && 'id' in target) {
    throw usageError(
      `the kernel picks the id; for a key, write key:${target.id} or 0x${target.id.toString(16)}`,
    );
  }
  restrictTo(target ?? { family: 'sysv', kind });
  return { kind, target, mode: options.mode ?? 0o600, existOk: options.existOk };
}

export function createAndPrint(request: Request): number {
  // Dying half-way would leave a set without its values, or an object whose id nobody knows.
  holdSignals();
  const ref = refOf(createObject(request));
  try {
    writeAll(STDOUT, `${ref}\n`);
  } catch (error) {
    throw new Failure(`${ref} exists, but its ref could not be written: ${reasonOf(error)}`);
  }
  return Exit.ok;
}
