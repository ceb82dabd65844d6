// The kernel gives one errno for several limits. These work out which one was hit.
import { errorCode, Failure, statusOf, tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { KIND_NAMES, type Family } from '../base/objects';
import { ipckitLine } from '../host/ipc-folders';
import { pageSize, sysvLimits } from '../host/kernel-limits';
import { reasonOf } from '../host/system-errors';
import { queueTotals, segmentTotals, setTotals } from '../libc/sysv-info';
import { readQueueByteLimit } from '../procfs/limits';
import { sysctl } from '../procfs/sysctl';
import type { Request } from './create-request';
import { refOf } from './refs';

const seeUsage = () => `see '${ipckitLine('limits')}' and '${ipckitLine('clean')}'`;
const makeRoom = () => `raise it with sysctl, or ${seeUsage()}`;

type Wish = Omit<Request, 'target' | 'mode' | 'existOk' | 'values'> & {
  values?: { length: number };
};
type Diagnosis = (code: string, wish: Wish) => string | undefined;

export function aboveMsgmnb(maxBytes: number | undefined): string | undefined {
  const { msgmnb } = sysvLimits();
  if (maxBytes === undefined || maxBytes <= msgmnb) return undefined;
  return `a capacity above kernel.msgmnb (${msgmnb}) needs CAP_SYS_RESOURCE; raise that sysctl`;
}

const sysvQueue: Diagnosis = (code, { maxBytes }) => {
  if (code === 'EPERM') return aboveMsgmnb(maxBytes);
  if (code !== 'ENOSPC') return undefined;
  return `kernel.msgmni allows ${sysvLimits().msgmni} queues and ${queueTotals().queues} exist; ${makeRoom()}`;
};

const sysvSet: Diagnosis = (code, { values = [] }) => {
  const { semmsl, semmns, semmni } = sysvLimits();
  const { sets, semaphores } = setTotals();
  if (code === 'EINVAL')
    return `kernel.sem allows ${semmsl} semaphores in a set (semmsl); raise it with sysctl`;
  if (code !== 'ENOSPC') return undefined;
  return semaphores + values.length > semmns
    ? `kernel.sem allows ${semmns} semaphores in all (semmns) and ${semaphores} exist; ${makeRoom()}`
    : `kernel.sem allows ${semmni} sets (semmni) and ${sets} exist; ${makeRoom()}`;
};

function hugePageProblem(code: string, size: number): string | undefined {
  if (code === 'EPERM') return 'huge pages need CAP_IPC_LOCK or membership of vm.hugetlb_shm_group';
  if (code === 'EINVAL')
    return 'this machine has no huge pages of that size; see /sys/kernel/mm/hugepages';
  if (code !== 'ENOMEM') return undefined;
  const setting = size
    ? `/sys/kernel/mm/hugepages/hugepages-${size / 1024}kB/nr_hugepages`
    : '/proc/sys/vm/nr_hugepages';
  const reserved = Number(readTextIfAny(setting) ?? 0);
  const problem = reserved
    ? `too few of the ${reserved} huge pages are free`
    : 'no huge pages are reserved';
  return `${problem}; raise vm.nr_hugepages${size ? ` or ${setting}` : ''}`;
}

const sysvSegment: Diagnosis = (code, { size = 0, hugePages }) => {
  const { shmmax, shmall, shmmni } = sysvLimits();
  const { segments, pages } = segmentTotals();
  if (code === 'EINVAL' && size > shmmax)
    return `kernel.shmmax allows ${shmmax} bytes in a segment; raise it with sysctl`;
  if (code === 'ENOSPC') {
    return segments >= shmmni
      ? `kernel.shmmni allows ${shmmni} segments and ${segments} exist; ${makeRoom()}`
      : `kernel.shmall allows ${shmall} pages of ${pageSize()} bytes and ${pages} are taken; ${makeRoom()}`;
  }
  if (hugePages !== undefined) return hugePageProblem(code, hugePages);
  if (code !== 'ENOMEM') return undefined;
  return 'the kernel will not commit that much memory (vm.overcommit_memory); try --no-reserve';
};

const posixQueue: Diagnosis = (code, { maxMessages = 0, messageSize = 0 }) => {
  const read = (name: string) => tolerate(() => sysctl(`fs.mqueue.${name}`));
  const limit = (name: string) => `fs.mqueue.${name} is ${read(name) ?? 'the limit'}`;
  if (code === 'ENOSPC') return `${limit('queues_max')}, and that many queues exist; ${makeRoom()}`;
  if (code === 'EMFILE') {
    const bytes = readQueueByteLimit();
    return `your queues would take more than RLIMIT_MSGQUEUE (${bytes ?? 'unlimited'} bytes); raise it with ulimit -q, or ask for a smaller queue`;
  }
  if (code !== 'EINVAL') return undefined;
  if (maxMessages > (read('msg_max') ?? 10))
    return `--max-messages is too high: ${limit('msg_max')}`;
  return messageSize > 0 ? `--message-size is too high: ${limit('msgsize_max')}` : undefined;
};

const posixFile: Diagnosis = (code) => {
  if (code === 'ENOENT') return '/dev/shm does not exist; mount a tmpfs there';
  return code === 'ENOSPC' ? `/dev/shm is full; ${seeUsage()}` : undefined;
};

const DIAGNOSES = {
  sysv: { msg: sysvQueue, sem: sysvSet, shm: sysvSegment },
  posix: { msg: posixQueue, sem: posixFile, shm: posixFile },
};

/** Gives nothing where the errno says all there is to say. */
export function whyRefused(code: string, family: Family, wish: Wish): string | undefined {
  return DIAGNOSES[family][wish.kind](code, wish);
}

export function explainRefusal(error: unknown, request: Request): unknown {
  const code = errorCode(error);
  if (!code) return error;
  const { kind, target } = request;
  const why = whyRefused(code, target?.family ?? 'sysv', request) ?? reasonOf(error);
  const what = target ? refOf(target) : `a ${KIND_NAMES[kind]}`;
  return new Failure(`cannot create ${what}: ${why}`, statusOf(error));
}
