// ipcs -i ID.
import { Failure, tolerate } from '../base/errors';
import type { Integer } from '../base/numbers';
import { PERMISSION_BITS, type Kind, type SysvObject, type SysvObjects } from '../base/objects';
import { reasonOf } from '../host/system-errors';
import { listSysv } from '../ipc/sysv';
import { semaphoreActivity, setValues } from '../libc/semaphores';
import { mayRead, queueCapacity } from '../libc/sysv';
import { humanSize, longTime, type Unit } from './ipcs-style';
import type { Console } from './tool';

const octal = (mode: number) => (mode ? `0${mode.toString(8)}` : '0');
const time = (seconds: number) => longTime(seconds).padEnd(26);
const cells = (...values: (string | number)[]) => values.map((v) => String(v).padEnd(10)).join(' ');

function owners({ uid, gid, cuid, cgid }: SysvObject, separator: string): string {
  return [`uid=${uid}`, `gid=${gid}`, `cuid=${cuid}`, `cgid=${cgid}`].join(separator);
}

function size(prefix: string, bytes: Integer, unit: Unit): string {
  return unit === 'human' ? `${prefix}size=${humanSize(bytes)}` : `${prefix}bytes=${bytes}`;
}

function semaphoreLines(id: number, count: number): string[] {
  try {
    return setValues(id, count).map((value, num) => {
      const { ncount, zcount, pid } = semaphoreActivity(id, num);
      return cells(num, value, ncount, zcount, pid);
    });
  } catch (error) {
    throw error instanceof Failure
      ? error
      : new Failure(`semctl(GETVAL) failed: ${reasonOf(error)}`);
  }
}

const DETAILS: { [K in Kind]: (object: SysvObjects[K], id: number, unit: Unit) => string[] } = {
  msg(queue, id, unit) {
    const capacity = mayRead('msg', id) ? tolerate(() => queueCapacity(id)) : 0;
    return [
      `Message Queue msqid=${id}`,
      `${owners(queue, '\t')}\tmode=${octal(queue.mode)}`,
      `${size('c', queue.bytes, unit)}\t${size('q', capacity ?? 0, unit)}\tqnum=${queue.messages}` +
        `\tlspid=${queue.sendPid}\tlrpid=${queue.receivePid}`,
      `send_time=${time(queue.lastSent)}`,
      `rcv_time=${time(queue.lastReceived)}`,
      `change_time=${time(queue.changed)}`,
    ];
  },
  shm: (segment, id, unit) => [
    `Shared memory Segment shmid=${id}`,
    owners(segment, '\t'),
    `mode=${octal(segment.mode)}\taccess_perms=${octal(segment.mode & PERMISSION_BITS)}`,
    `${size('', segment.bytes, unit)}\tlpid=${segment.lastPid}\tcpid=${segment.creatorPid}` +
      `\tnattch=${segment.attached}`,
    `att_time=${time(segment.lastAttached)}`,
    `det_time=${time(segment.lastDetached)}`,
    `change_time=${time(segment.changed)}`,
  ],
  sem: (set, id) => [
    `Semaphore Array semid=${id}`,
    owners(set, '\t '),
    `mode=${octal(set.mode)}, access_perms=${octal(set.mode & PERMISSION_BITS)}`,
    `nsems = ${set.nsems}`,
    `otime = ${time(set.lastOp)}`,
    `ctime = ${time(set.changed)}`,
    cells('semnum', 'value', 'ncount', 'zcount', 'pid'),
    ...semaphoreLines(id, set.nsems),
  ],
};

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- ties view to object
export function printDetail<K extends Kind>(out: Console, kind: K, id: number, unit: Unit): void {
  // For a negative id, util-linux shows the first queue or segment, and crashes on a set.
  const object = listSysv(kind, out.warn).find(
    (each) => each.id === id || (id < 0 && kind !== 'sem'),
  );
  if (object) out.text(`\n${DETAILS[kind](object, id, unit).join('\n')}\n\n`);
  else out.warn(`id ${id} not found`);
}
