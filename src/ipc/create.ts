// Making objects. A request is checked by the caller; what the kernel refuses is explained here.
import { constants } from 'node:fs';
import { Exit, hasCode, tolerate } from '../base/errors';
import { sleep } from '../base/files';
import { PERMISSION_BITS } from '../base/objects';
import { plural } from '../base/text';
import { ipckitLine } from '../host/ipc-folders';
import { sysvLimits } from '../host/kernel-limits';
import type { QueueShape } from '../libc/mqueue';
import { setChange, setValues } from '../libc/semaphores';
import { change, create, idOfKey, remove, stat } from '../libc/sysv';
import { queueDefault } from '../procfs/sysctl';
import { explainRefusal } from './create-errors';
import type { Request } from './create-request';
import { cannot, find } from './lookup';
import { createPosixQueue, createPosixSegment, createPosixSemaphore } from './posix-create';
import { refOf, type Address, type ByKey, type ByName } from './refs';
import { isDamaged } from './sem/semaphore';

const INITIALISATION_SECONDS = 2;

/** Nothing leaves it to the kernel. The numbers are for when /proc/sys is missing. */
function queueShape({ maxMessages, messageSize }: Request): QueueShape | undefined {
  if ((maxMessages ?? messageSize) === undefined) return undefined;
  return {
    maxMessages: maxMessages ?? queueDefault('msg') ?? 10,
    messageSize: messageSize ?? queueDefault('msgsize') ?? 8192,
  };
}

function createPosix({ kind, name }: ByName, request: Request): void {
  const { mode, size = 0, values } = request;
  if (kind === 'msg') createPosixQueue(name, mode, queueShape(request));
  else if (kind === 'sem') createPosixSemaphore(name, mode, values?.[0] ?? 0);
  else createPosixSegment(name, mode, Number(size));
}

/** A new set is all zeros and already visible. Adding, unlike SETALL, keeps what others did since. */
function initialise(id: number, values: number[]): void {
  const operations = values.flatMap((delta, num) => (delta ? { num, delta, nowait: false } : []));
  const most = Math.max(1, sysvLimits().semopm);
  for (let at = 0; at < operations.length; at += most) {
    setChange(id, operations.slice(at, at + most)).tryNow();
  }
}

/** Gives the winner of a race to create a set a moment to put the values in. */
function awaitInitialisation(id: number): void {
  const isPending = () => {
    const { lastOp, changed, nsems } = stat('sem', id);
    const isNew = Math.abs(Date.now() / 1000 - changed) < INITIALISATION_SECONDS;
    return lastOp === 0 && isNew && !setValues(id, nsems).some(Boolean);
  };
  while (tolerate(isPending)) sleep(5);
}

function createSysv(key: number | undefined, request: Request): number {
  const { kind, mode, values = [], maxBytes } = request;
  // Giving a set its values needs write permission, which the final mode may not give.
  const firstMode = values.some(Boolean) ? mode | constants.S_IRUSR | constants.S_IWUSR : mode;
  const size = kind === 'sem' ? values.length : (request.size ?? 0);
  const id = create(kind, { ...request, key, size, mode: firstMode & PERMISSION_BITS });
  try {
    initialise(id, values);
    if (firstMode !== mode || maxBytes !== undefined) change(kind, id, { mode, maxBytes });
    return id;
  } catch (error) {
    tolerate(() => remove(kind, id));
    throw error;
  }
}

function existing(target: ByKey | ByName, { existOk, values }: Request): Address | undefined {
  if (!existOk) {
    throw cannot(
      'create',
      target,
      'it already exists; add --exist-ok to use it as it is',
      Exit.exists,
    );
  }
  if (target.family === 'posix') {
    const object = find(target);
    if (!isDamaged(object)) return object;
    throw cannot(
      'create',
      target,
      `its file exists, but has ${plural(object.size, 'byte')} and so is no semaphore; remove it with '${ipckitLine(`rm ${refOf(target)}`)}'`,
    );
  }
  const id = tolerate(() => idOfKey(target.kind, target.key), 'ENOENT');
  if (id === undefined) return undefined;
  if (values?.some(Boolean)) awaitInitialisation(id);
  return { family: 'sysv', kind: target.kind, id };
}

export function createObject(request: Request): Address {
  const { kind, target } = request;
  for (;;) {
    try {
      if (target?.family !== 'posix')
        return { family: 'sysv', kind, id: createSysv(target?.key, request) };
      createPosix(target, request);
      return target;
    } catch (error) {
      if (!target || !hasCode(error, 'EEXIST')) throw explainRefusal(error, request);
    }
    // It may have been removed again since, and then we try once more.
    const found = existing(target, request);
    if (found) return found;
  }
}
