// What the three create commands share.
import { Exit, Failure, usageError } from '../base/errors';
import type { IpcObject, Kind } from '../base/objects';
import { holdSignals } from '../base/signals';
import { notice, STDOUT, writeAll } from '../base/stdio';
import { plural } from '../base/text';
import { roomWarning } from '../host/shm-space';
import { reasonOf } from '../host/system-errors';
import { parseMode } from '../input/units';
import { bytesOf } from '../ipc/contents';
import { createObject } from '../ipc/create';
import type { Request } from '../ipc/create-request';
import { findIfAny } from '../ipc/lookup';
import { parseTarget, refOf, type Address } from '../ipc/refs';
import { exits, flag, value, type Invocation } from './declaration';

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
  holdsSignals: true,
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

/** The size of an existing object, in words, if it is smaller than the request. */
function shortfall(object: IpcObject | undefined, { size = 0, values = [] }: Request) {
  if (object?.kind === 'shm') {
    const bytes = bytesOf(object) ?? size;
    return bytes < size ? plural(bytes, 'byte') : undefined;
  }
  const isSmallSet = object && 'nsems' in object && object.nsems < values.length;
  return isSmallSet ? plural(object.nsems, 'semaphore') : undefined;
}

/** For a POSIX segment that was just made or grown. */
export function warnIfNoRoom(address: Address): void {
  const file = findIfAny(address);
  const warning = file?.family === 'posix' && roomWarning(refOf(file), file.size - file.resident);
  if (warning) notice(warning);
}

export function createAndPrint(request: Request): number {
  // Dying half-way would leave a set without its values, or an object whose id nobody knows.
  holdSignals();
  const address = createObject(request);
  const ref = refOf(address);
  const lack = request.existOk && request.kind !== 'msg' && shortfall(findIfAny(address), request);
  if (lack) notice(`${ref} already exists with only ${lack}, and was left as it is`);
  if (address.family === 'posix' && address.kind === 'shm') warnIfNoRoom(address);
  try {
    writeAll(STDOUT, `${ref}\n`);
  } catch (error) {
    throw new Failure(`${ref} exists, but its ref could not be written: ${reasonOf(error)}`);
  }
  return Exit.ok;
}
