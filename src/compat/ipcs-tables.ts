// The four listings of ipcs, for each kind.
import type { Integer } from '../base/numbers';
import {
  PERMISSION_BITS,
  SHM_DEST,
  SHM_LOCKED,
  type Kind,
  type SysvObject,
  type SysvObjects,
} from '../base/objects';
import { groupName, userName } from '../host/accounts';
import { visitSysv } from '../ipc/sysv';
import { humanSize, longTime, ownerCell, shortTime, type Unit } from './ipcs-style';
import type { Console } from './tool';

export type Listing = 'objects' | 'time' | 'pid' | 'creator';

interface Table<K extends Kind> {
  title: string;
  /** Each heading is padded to 10, or to the width after its colon. */
  headings: string;
  row(out: Console, object: SysvObjects[K], human: boolean): void;
}

function identity(out: Console, object: SysvObject): Console {
  out
    .text('0x')
    .integer(object.key, 9, 16, 8)
    .integer(object.id, 11)
    .bytes(ownerCell(object.uid), 11);
  return out.integer(object.mode & PERMISSION_BITS, 11, 8);
}

function idAndOwner(out: Console, object: SysvObject, idWidth: number): Console {
  return out.integer(object.id, idWidth).spaces(1).bytes(ownerCell(object.uid));
}

function size(out: Console, bytes: Integer, width: number, human: boolean): Console {
  if (human) return out.text(humanSize(bytes).padStart(6)).spaces(width - 5);
  return out.integer(bytes, width).spaces(1);
}

function times(out: Console, ...seconds: number[]): void {
  for (const time of seconds) out.spaces(1).text(shortTime(time), 20);
}

function creators(out: Console, { id, mode, cuid, cgid, uid, gid }: SysvObject): void {
  out.integer(id, 11).integer(mode & PERMISSION_BITS, 10, 8);
  for (const name of [userName(cuid), groupName(cgid), userName(uid), groupName(gid)]) {
    out.spaces(1).text(name, 10);
  }
}

const TABLES: { [K in Kind]: Partial<Record<Listing, Table<K>>> } = {
  msg: {
    objects: {
      title: 'Message Queues',
      headings: 'key msqid owner perms used-bytes:12 messages:12',
      row: (out, queue, human) =>
        size(identity(out, queue), queue.bytes, 12, human).integer(queue.messages, 12),
    },
    time: {
      title: 'Message Queues Send/Recv/Change Times',
      headings: 'msqid:8 owner send:20 recv:20 change:20',
      row: (out, queue) =>
        times(idAndOwner(out, queue, 8), queue.lastSent, queue.lastReceived, queue.changed),
    },
    pid: {
      title: 'Message Queues PIDs',
      headings: 'msqid owner lspid lrpid',
      row(out, queue) {
        idAndOwner(out, queue, 8).spaces(2).text(String(queue.sendPid).padStart(5));
        out.spaces(5).text(String(queue.receivePid).padStart(5));
      },
    },
    creator: {
      title: 'Message Queues Creators/Owners',
      headings: 'msqid perms cuid cgid uid gid',
      row: creators,
    },
  },
  shm: {
    objects: {
      title: 'Shared Memory Segments',
      headings: 'key shmid owner perms bytes nattch status:12',
      row(out, segment, human) {
        size(identity(out, segment), segment.bytes, 10, human).integer(segment.attached, 11);
        out.text(segment.mode & SHM_DEST ? 'dest' : '', 7);
        out.text(segment.mode & SHM_LOCKED ? 'locked' : '', 6);
      },
    },
    time: {
      title: 'Shared Memory Attach/Detach/Change Times',
      headings: 'shmid owner attached:20 detached:20 changed:20',
      row: (out, segment) =>
        times(
          idAndOwner(out, segment, 10),
          segment.lastAttached,
          segment.lastDetached,
          segment.changed,
        ),
    },
    pid: {
      title: 'Shared Memory Creator/Last-op PIDs',
      headings: 'shmid owner cpid lpid',
      row: (out, segment) =>
        idAndOwner(out, segment, 10)
          .spaces(1)
          .integer(segment.creatorPid, 11)
          .integer(segment.lastPid, 10),
    },
    creator: {
      title: 'Shared Memory Segment Creators/Owners',
      headings: 'shmid perms cuid cgid uid gid',
      row: creators,
    },
  },
  sem: {
    objects: {
      title: 'Semaphore Arrays',
      headings: 'key semid owner perms nsems',
      row: (out, set) => identity(out, set).integer(set.nsems, 10),
    },
    time: {
      title: 'Semaphore Operation/Change Times',
      headings: 'semid:8 owner last-op:26 last-changed:26',
      row: (out, set) =>
        idAndOwner(out, set, 8)
          .spaces(2)
          .text(longTime(set.lastOp), 27)
          .text(longTime(set.changed), 26),
    },
    creator: {
      title: 'Semaphore Arrays Creators/Owners',
      headings: 'semid perms cuid cgid uid gid',
      row: creators,
    },
  },
};

function headingLine(headings: string, human: boolean): string {
  const cells = headings.split(' ').map((heading) => {
    const [name = '', width = 10] = heading.split(':');
    return (human && name.endsWith('bytes') ? 'size' : name).padEnd(Number(width));
  });
  return cells.join(' ');
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- ties table to rows
export function printTable<K extends Kind>(
  out: Console,
  kind: K,
  listing: Listing,
  unit: Unit,
): void {
  const table: Table<K> | undefined = TABLES[kind][listing];
  if (!table) return;
  const human = unit === 'human';
  out.line(`------ ${table.title} --------`).line(headingLine(table.headings, human));
  const printRow = (object: SysvObjects[K]) => {
    table.row(out, object, human);
    out.text('\n');
  };
  visitSysv(kind, printRow, out.warn);
}
