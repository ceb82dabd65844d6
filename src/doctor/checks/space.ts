// Checks for what is full, or soon will be.
import { formatSize } from '../../base/format';
import { compare, sum } from '../../base/numbers';
import { isMarkedForRemoval } from '../../base/objects';
import { firstFew } from '../../base/text';
import { describeUse, NEARLY_SPENT, percentOf, reaches, type Limit } from '../../capacity/limit';
import { SHM_FOLDER } from '../../capacity/limits';
import { isInShmFolder, type MemoryUse } from '../../capacity/memory-usage';
import { QUEUE_BYTES } from '../../capacity/queue-limits';
import { ipckitLine, viewedPid } from '../../host/ipc-folders';
import { sysvLimits } from '../../host/kernel-limits';
import { shmSpace } from '../../host/shm-space';
import { namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';

/** The kernel has room for no more System V objects of one kind, unless it boots with ipcmni_extend. */
const MOST_OBJECTS = 32768n;
const MOST_NAMED = 3;

const severityOf = (limit: Limit) => (reaches(limit, 100) ? 'error' : 'warning');
const refsOf = (rows: MemoryUse[]) => rows.flatMap(({ object, name }) => (object ? name : []));

/** A command that doubles the limit. */
function raise({ name, sysctl, limit = 0, used = 0 }: Limit): string {
  const wanted = 2n * BigInt(used > limit ? used : limit || 1);
  if (name.startsWith(QUEUE_BYTES)) return `ulimit -q ${wanted}`;
  const value = name.endsWith('mni') && wanted > MOST_OBJECTS ? MOST_OBJECTS : wanted;
  if (!sysctl) return ipckitLine('shm usage');
  if (value <= limit) return ipckitLine('clean --all-users --dry-run');
  const parts = (['semmsl', 'semmns', 'semopm', 'semmni'] as const).map((part) =>
    part === name ? value : sysvLimits()[part],
  );
  const setting = sysctl === 'kernel.sem' ? `'${parts.join(' ')}'` : value;
  const pid = viewedPid();
  return `${pid === undefined ? '' : `nsenter --ipc --target ${pid} `}sysctl -w ${sysctl}=${setting}`;
}

export const LIMIT: Check = {
  name: 'limit',
  help: `a kernel limit at ${NEARLY_SPENT}% or more, and who uses it`,
  find: ({ limits }) =>
    limits()
      .filter((limit) => limit.name !== SHM_FOLDER && reaches(limit, NEARLY_SPENT))
      .map((limit) => {
        const effect = limit.name.startsWith(QUEUE_BYTES)
          ? `Making a queue that does not fit in the rest fails with "Too many open files". Raise the limit in the shell that starts that user's program, or with LimitMSGQUEUE in its systemd unit.`
          : 'At the limit, making another object fails with "No space left on device".';
        const message = `${describeUse(limit)}. ${effect}`;
        return { severity: severityOf(limit), refs: [], pids: [], message, fix: raise(limit) };
      }),
};

function fullShmFolder({ limits }: Look): Limit | undefined {
  return limits().find((limit) => limit.name === SHM_FOLDER && reaches(limit, NEARLY_SPENT));
}

function describeRow({ source, name, bytes, holders }: MemoryUse): string {
  const size = formatSize(bytes);
  if (source === 'unaccounted') return `${size} that is unaccounted for (${name})`;
  return source === 'unlinked'
    ? `${size} in ${name}, which was removed but is still held by ${namesOf(holders)}`
    : `${size} in ${name}`;
}

export const SHM_FULL: Check = {
  name: 'shm-full',
  help: `/dev/shm at ${NEARLY_SPENT}% or more, and where the bytes are`,
  find(look) {
    const limit = fullShmFolder(look);
    if (!limit) return [];
    const largest = look.memory().rows.filter(isInShmFolder).slice(0, MOST_NAMED);
    // A row that is small beside the largest would only distract.
    const top = largest.filter(({ bytes }) => Number(bytes) * 20 >= Number(largest[0]?.bytes));
    const use = `${formatSize(limit.used ?? 0)} of ${formatSize(limit.limit ?? 0)}`;
    return [
      {
        severity: severityOf(limit),
        refs: refsOf(top),
        pids: pidsOf(top.flatMap(({ holders }) => holders)),
        message: `/dev/shm is ${Math.floor(percentOf(limit) ?? 0)}% full (${use}). It has ${top.map(describeRow).join('; ')}.`,
        fix: ipckitLine('shm usage'),
      },
    ];
  },
};

export const SHM_OVERCOMMITTED: Check = {
  name: 'shm-overcommitted',
  help: 'files in /dev/shm whose sizes add up to more than it can hold',
  find({ memory }) {
    const { bytes: space } = shmSpace();
    const unwritten = ({ size, bytes }: MemoryUse) => Number(size) - Number(bytes);
    const sparse = memory().rows.filter((row) => isInShmFolder(row) && unwritten(row) > 0);
    const needed = sparse.reduce((total, row) => total + unwritten(row), 0);
    if (!space || space.used + needed <= space.limit) return [];
    const top = sparse.sort((a, b) => unwritten(b) - unwritten(a)).slice(0, MOST_NAMED);
    const names = top.map(({ name, size }) => `${name} (${formatSize(size)})`).join(', ');
    const size = `${Math.ceil((1.25 * (space.used + needed)) / 2 ** 20)}M`;
    return [
      {
        severity: 'warning',
        refs: refsOf(top),
        pids: pidsOf(top.flatMap(({ holders }) => holders)),
        message: `The files in /dev/shm add up to ${formatSize(space.used + needed)}, but it holds only ${formatSize(space.limit)}. A program that writes past that will die of SIGBUS ("Bus error"). The largest: ${names}.`,
        fix: `${viewedPid() === undefined ? '' : `nsenter --mount --target ${viewedPid() ?? ''} `}mount -o remount,size=${size} /dev/shm`,
      },
    ];
  },
};

export const LINGERING: Check = {
  name: 'lingering',
  help: 'memory that was removed, but that a process still holds',
  find(look) {
    const isShort = fullShmFolder(look) !== undefined;
    // Programs remove their semaphores early on purpose, and each is only a page.
    const files = look
      .memory()
      .rows.filter(({ source, name }) => source === 'unlinked' && !name.includes('/sem.'));
    const segments = look
      .memory()
      .rows.filter(({ object }) => object && isMarkedForRemoval(object));
    const problem = (rows: MemoryUse[], severity: Problem['severity']): Problem[] => {
      const holders = rows.flatMap((row) => row.holders);
      const names = firstFew(
        rows.toSorted((a, b) => compare(b.bytes, a.bytes)).map(({ name }) => name),
        MOST_NAMED,
      );
      const message = `${formatSize(sum(rows.map(({ bytes }) => bytes)))} in ${names} was removed, but stays in memory until ${namesOf(holders) || 'a process that we cannot see'} lets go of it.`;
      return rows.length > 0
        ? [
            {
              severity,
              refs: refsOf(rows),
              pids: pidsOf(holders),
              message,
              fix: ipckitLine('shm usage'),
            },
          ]
        : [];
    };
    return [...problem(files, isShort ? 'warning' : 'note'), ...problem(segments, 'note')];
  },
};
