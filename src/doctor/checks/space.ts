// Checks for shared memory that is full, or soon will be.
import { totalmem } from 'node:os';
import { groupBy, unique } from '../../base/collections';
import { formatSize } from '../../base/format';
import { compare, sum } from '../../base/numbers';
import { isMarkedForRemoval } from '../../base/objects';
import { firstFew, plural } from '../../base/text';
import { NEARLY_SPENT, percentOf, reaches, type Limit } from '../../capacity/limit';
import { SHM_FOLDER } from '../../capacity/measure-limits';
import { withPrograms } from '../../capacity/memory-groups';
import { isInShmFolder, type MemoryUse } from '../../capacity/memory-usage';
import { userName } from '../../host/accounts';
import { ipckitLine, viewedProcessFolder } from '../../host/ipc-folders';
import { shmSpace } from '../../host/shm-space';
import { cgroupsOf, readCgroupList, readMemoryLimit } from '../../procfs/cgroups';
import { remountLine } from '../advice';
import { namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';
import { severityOf } from './limit';

const MOST_NAMED = 3;
const MOST_GROUPS = 5;
/** So many names that start alike are a series, such as the files that each run of a job leaves. */
const LEAST_SERIES = 3;
/** Many programs remove a small file or segment early on purpose. */
const LEAST_LINGERING = 2 ** 20;

const refsOf = (rows: MemoryUse[]) => rows.flatMap(({ object, name }) => (object ? name : []));
const bytesIn = (rows: MemoryUse[]) => sum(rows.map(({ bytes }) => bytes));

function fullShmFolder({ limits }: Look): Limit | undefined {
  return limits().find((limit) => limit.name === SHM_FOLDER && reaches(limit, NEARLY_SPENT));
}

interface Share {
  rows: MemoryUse[];
  program: string | undefined;
}

/** A name up to the part that differs from one run to the next. */
const stemOf = ({ name }: MemoryUse) => name.replace(/\d.*|(?<=[._-])[^._-]*$/s, '');

/** By program and owner, largest first. Where no program is known, a series of names stands for one. */
function sharesOf(rows: MemoryUse[]): Share[] {
  const stems = groupBy(rows, stemOf);
  const labelled = rows.map((row) => {
    const { program } = row;
    const series = !program && (stems.get(stemOf(row))?.length ?? 0) >= LEAST_SERIES && stemOf(row);
    const kind = ['unlinked', 'unaccounted'].includes(row.source) && row.source;
    return { row, program, key: JSON.stringify([kind, program, series, row.uid]) };
  });
  return Array.from(groupBy(labelled, ({ key }) => key).values(), (alike) => ({
    rows: alike.map(({ row }) => row),
    program: alike[0]?.program,
  })).sort((a, b) => compare(bytesIn(b.rows), bytesIn(a.rows)));
}

function describeShare({ rows, program }: Share): string {
  const size = formatSize(bytesIn(rows));
  const [{ source, name, uid } = { source: 'unaccounted', name: '', uid: undefined }] = rows;
  if (source === 'unaccounted') return `${size} that is unaccounted for (${name})`;
  const what = rows.length > 1 ? `${plural(rows.length, 'file')} such as ${name}` : name;
  const whose = [program, uid !== undefined && `owner ${userName(uid)}`].filter(Boolean).join(', ');
  const holders = rows.flatMap((row) => row.holders);
  const use =
    source === 'unlinked'
      ? `, removed but still held by ${namesOf(holders)}`
      : holders.length === 0
        ? ', which no process in view holds'
        : '';
  return `${size} in ${what} (${whose})${use}`;
}

export const SHM_FULL: Check = {
  name: 'shm-full',
  help: `/dev/shm at ${NEARLY_SPENT}% or more, and which programs and owners have the bytes`,
  find(look) {
    const limit = fullShmFolder(look);
    if (!limit) return [];
    const inFolder = { ...look.memory(), rows: look.memory().rows.filter(isInShmFolder) };
    const shares = sharesOf(withPrograms(inFolder, look.judge).rows);
    // A share that is small beside the largest would only distract.
    const least = Number(bytesIn(shares[0]?.rows ?? [])) / 20;
    const top = shares.slice(0, MOST_GROUPS).filter(({ rows }) => bytesIn(rows) >= least);
    const [shown, rest] = [top, shares.slice(top.length)].map((some) =>
      some.flatMap(({ rows }) => rows),
    ) as [MemoryUse[], MemoryUse[]];
    const parts = [
      ...top.map(describeShare),
      ...(bytesIn(rest) > 0 ? [`${formatSize(bytesIn(rest))} in others`] : []),
    ];
    const use = `${formatSize(limit.used ?? 0)} of ${formatSize(limit.limit ?? 0)}`;
    return [
      {
        severity: severityOf(limit),
        refs: refsOf(shown),
        pids: pidsOf(shown.flatMap(({ holders }) => holders)),
        message: `/dev/shm is ${Math.floor(percentOf(limit) ?? 0)}% full (${use}). It has ${parts.join('; ')}.`,
        fix: ipckitLine('shm usage'),
      },
    ];
  },
};

/** The cgroups with a memory limit that the processes in these folders of /proc are in. */
function limitedCgroups(folders: string[]) {
  const cgroups = unique(folders.map(readCgroupList)).flatMap((list) => cgroupsOf(list, 'memory'));
  return Array.from(new Map(cgroups.map((each) => [each.folder, each])).values()).flatMap(
    (cgroup) => {
      const memory = readMemoryLimit(cgroup);
      return memory ? { ...memory, path: cgroup.path } : [];
    },
  );
}

export const MEMORY_LIMIT: Check = {
  name: 'memory-limit',
  help: `shared memory takes ${NEARLY_SPENT}% or more of a cgroup's memory limit`,
  find({ inspector }) {
    const members = Array.from(inspector.survey.members(), ({ folder }) => folder);
    return limitedCgroups([viewedProcessFolder(), ...members])
      .filter(({ shared, limit }) => shared > 0 && 100 * shared >= NEARLY_SPENT * limit)
      .map(({ path, shared, limit }) => ({
        severity: 'warning',
        message: `Shared memory takes ${formatSize(shared)} of the ${formatSize(limit)} memory limit of the cgroup ${path} (${Math.floor((100 * shared) / limit)}%). At the limit the OOM killer ends a process there, which frees no file in /dev/shm. Remove what has leaked, or raise the limit, as with MemoryMax= or 'docker update --memory'.`,
        fix: ipckitLine('shm usage'),
      }));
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
    const memoryLimits = limitedCgroups([viewedProcessFolder()]).map(({ limit }) => limit);
    const total = Math.min(totalmem(), ...memoryLimits);
    // Any user can make a large file, and programs need memory too.
    const room = (total * NEARLY_SPENT) / 100;
    const size = `${Math.floor(Math.min(1.25 * (space.used + needed) + 2 ** 20 - 1, room) / 2 ** 20)}M`;
    const fits = space.used + needed <= room - (room % 2 ** 20);
    const advice = fits
      ? `Give it ${size}: with size= in /etc/fstab, or for a container with --shm-size.`
      : `A larger /dev/shm would not help, as there is only ${formatSize(total)} of memory: the files have to be smaller.`;
    return [
      {
        severity: 'warning',
        refs: refsOf(top),
        pids: pidsOf(top.flatMap(({ holders }) => holders)),
        message: `The files in /dev/shm add up to ${formatSize(space.used + needed)}, but it holds only ${formatSize(space.limit)}. A program that writes past that will die of SIGBUS ("Bus error"). The largest: ${names}. ${advice}`,
        fix: fits ? remountLine(`size=${size}`) : ipckitLine('shm usage'),
      },
    ];
  },
};

export const LINGERING: Check = {
  name: 'lingering',
  help: '1M or more that was removed, but that a process still holds',
  find(look) {
    const full = fullShmFolder(look);
    const least = Math.min(LEAST_LINGERING, Number(full?.limit ?? Infinity) / 20);
    const written = look.memory().rows.filter(({ bytes }) => bytes > 0);
    // Programs remove their semaphores early on purpose, and each is only a page.
    const files = written.filter(
      ({ source, name }) => source === 'unlinked' && !name.includes('/sem.'),
    );
    const segments = written.filter(({ object }) => object && isMarkedForRemoval(object));
    const problem = (rows: MemoryUse[], severity: Problem['severity']): Problem[] => {
      const holders = rows.flatMap((row) => row.holders);
      const names = firstFew(
        rows.toSorted((a, b) => compare(b.bytes, a.bytes)).map(({ name }) => name),
        MOST_NAMED,
      );
      const message = `${formatSize(bytesIn(rows))} in ${names} was removed, but stays in memory while it is held by ${namesOf(holders) || 'a process that we cannot see'}.`;
      if (rows.length === 0 || bytesIn(rows) < least) return [];
      const fix = ipckitLine('shm usage');
      return [{ severity, refs: refsOf(rows), pids: pidsOf(holders), message, fix }];
    };
    return [...problem(files, full ? 'warning' : 'note'), ...problem(segments, 'note')];
  },
};
