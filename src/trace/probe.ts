// Puts the probe into the kernel and reads its records. Only our descriptors keep it there, so it
// goes when we do, however we end.
import { statSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { readText } from '../base/files';
import { currentNamespace } from '../host/namespace';
import {
  architecture,
  attachProgram,
  createScratchMap,
  loadTracepointProgram,
  SharedMap,
} from '../libc/bpf';
import { Ring } from '../libc/bpf-ring';
import { readKernelTypes } from '../procfs/btf';
import { readNamespace } from '../procfs/process';
import {
  kernelDevice,
  parseRecord,
  RUN_KEY_SIZE,
  USE_KEY_SIZE,
  type CallRecord,
} from './call-record';
import type { FolderPaths } from './folders';
import {
  Counter,
  SCRATCH_SIZE,
  type Coverage,
  type FolderIdentity,
  type ProbeSettings,
} from './probe-code';
import { assembleProgram, PROGRAMS } from './probe-program';
import { GENERATION_SLOTS } from './probe-sysv';

/** Room for 20,000 records with the longest command line, and 80,000 with a short one. */
const RING_SIZE = 16 * 1024 * 1024;

function identityOf(path: string | undefined): FolderIdentity | undefined {
  if (path === undefined) return undefined;
  const { dev, ino } = statSync(path, { bigint: true });
  return { device: kernelDevice(Number(dev)), inode: ino };
}

export function createMaps(ring: number) {
  const counters = new SharedMap('array', Object.keys(Counter).length);
  /** Runs of programs whose uses are not wanted. */
  const onlookers = new SharedMap('cache', 1024, RUN_KEY_SIZE);
  const maps: ProbeSettings['maps'] = {
    ring,
    counters: counters.fd,
    onlookers: onlookers.fd,
    scratch: createScratchMap(SCRATCH_SIZE, Object.keys(PROGRAMS).length),
    generations: new SharedMap('array', GENERATION_SLOTS).fd,
    // The uses that have been reported. One that is dropped from here is only reported again.
    reported: new SharedMap('cache', 65536, USE_KEY_SIZE).fd,
    // Other IPC namespaces, and the file systems of their /dev/shm.
    watched: new SharedMap('cache', 16384).fd,
  };
  return { maps, counters, onlookers };
}

export class Probe {
  readonly ring = new Ring(RING_SIZE);
  private readonly shared = createMaps(this.ring.fd);
  private readonly attached: { program: number; detach: () => void }[] = [];

  constructor(folders: FolderPaths, coverage: Coverage) {
    const settings: ProbeSettings = {
      ...coverage,
      architecture: architecture(),
      types: readKernelTypes(),
      ipcNamespace: currentNamespace(),
      pidNamespace: readNamespace('/proc/self', 'pid'),
      folders: { shm: identityOf(folders.shm), mqueue: identityOf(folders.mqueue) },
      seesRingRequests: false,
      maps: this.shared.maps,
    };
    const attach = (tracepoint: keyof typeof PROGRAMS) => {
      const program = loadTracepointProgram(assembleProgram(tracepoint, settings));
      this.attached.push({ program, detach: attachProgram(program, tracepoint) });
      return true;
    };
    // Older kernels lack this tracepoint. There, every call of io_uring counts as an unseen open.
    if (coverage.withUses && settings.types.has('io_kiocb', 'opcode'))
      settings.seesRingRequests = tolerate(() => attach('io_uring_submit_req'), 'ENOENT') ?? false;
    for (const tracepoint of Object.keys(PROGRAMS) as (keyof typeof PROGRAMS)[])
      if (tracepoint !== 'io_uring_submit_req') attach(tracepoint);
  }

  /** Records that were already made can still be read. */
  stop(): void {
    for (const { detach } of this.attached) detach();
  }

  /** The oldest records, and whether they were all. */
  read(most: number): { records: CallRecord[]; isEmpty: boolean } {
    const records: CallRecord[] = [];
    const isEmpty = this.ring.drain(most, (bytes, start, end) => {
      const record = parseRecord(bytes, start, end);
      if (record) records.push(record);
    });
    return { records, isEmpty };
  }

  count(counter: keyof typeof Counter): number {
    return this.shared.counters.get(Counter[counter]);
  }

  /** How often the kernel has left a program out, because it was already running on that CPU. */
  countSkips(): number {
    const skipsOf = (fd: number) =>
      Number(/^recursion_misses:\s*(\d+)/m.exec(readText(`/proc/self/fdinfo/${fd}`))?.[1] ?? 0);
    return this.attached.reduce((sum, { program }) => sum + skipsOf(program), 0);
  }

  ignoreUsesBy({ runKey }: CallRecord): void {
    this.shared.onlookers.add(runKey);
  }
}
