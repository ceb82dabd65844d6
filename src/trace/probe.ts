// Puts the probe into the kernel and reads its records. Only our descriptors keep it there, so it
// goes when we do, however we end.
import { statSync } from 'node:fs';
import { KINDS } from '../base/objects';
import { currentNamespace } from '../host/namespace';
import { listSysv } from '../ipc/sysv';
import {
  architecture,
  attachProgram,
  createScratchMap,
  loadTracepointProgram,
  SharedArray,
} from '../libc/bpf';
import { Ring } from '../libc/bpf-ring';
import { shortWait } from '../libc/short-wait';
import { readKernelTypes } from '../procfs/btf';
import { readNamespace } from '../procfs/process';
import { tracedCalls } from './calls';
import type { FolderPaths } from './folders';
import type { FolderIdentity } from './probe-code';
import { assembleProbe, SCRATCH_SIZE } from './probe-program';
import { KNOWN_SLOTS, slotOf, slotValue } from './probe-sysv';
import { decodeCommandLine, parseRecord, type CallRecord } from './record';
import { skippingRepeats } from './repeats';

/** Room for 13,000 records with the longest command line, and 60,000 with a short one. */
const RING_SIZE = 8 * 1024 * 1024;
const WAIT_MILLISECONDS = 50;

function identityOf(path: string | undefined): FolderIdentity | undefined {
  if (path === undefined) return undefined;
  const { dev, ino } = statSync(path, { bigint: true });
  const major = (dev >> 8n) & 0xfffn;
  const minor = (dev & 0xffn) | ((dev >> 12n) & 0xfff00n);
  return { device: Number((major << 20n) | minor), inode: ino };
}

export class Probe {
  readonly calls = tracedCalls(architecture());
  private readonly ring = new Ring(RING_SIZE);
  private readonly lostCounter = new SharedArray(1);
  private readonly decode = skippingRepeats(decodeCommandLine);
  private readonly lostBeforeStart: bigint;
  /** Returns when there is a record, or after a short while. */
  readonly wait = shortWait(this.ring.fd, 'read', WAIT_MILLISECONDS);
  /** Records that were already made can still be read. */
  readonly stop: () => void;

  constructor(folders: FolderPaths) {
    const known = new SharedArray(KNOWN_SLOTS);
    const code = assembleProbe({
      architecture: architecture(),
      types: readKernelTypes(),
      ipcNamespace: currentNamespace(),
      pidNamespace: readNamespace('/proc/self', 'pid'),
      folders: { shm: identityOf(folders.shm), mqueue: identityOf(folders.mqueue) },
      maps: {
        ring: this.ring.fd,
        scratch: createScratchMap(SCRATCH_SIZE),
        lost: this.lostCounter.fd,
        known: known.fd,
      },
    });
    this.stop = attachProgram(loadTracepointProgram(code), 'sys_exit');

    // Listing after the probe has started leaves no moment in which an object is missed by both.
    for (const kind of KINDS) {
      for (const { id, key } of listSysv(kind)) {
        if (known.get(slotOf(kind, id)) === 0n) known.set(slotOf(kind, id), slotValue(id, key));
      }
    }
    // Until now it took the opening of an old object for a creation.
    this.ring.drain(Infinity, () => undefined);
    this.lostBeforeStart = this.lostCounter.get(0);
  }

  /** The oldest records, and whether they were all. */
  read(most: number): { records: CallRecord[]; isEmpty: boolean } {
    const records: CallRecord[] = [];
    const isEmpty = this.ring.drain(most, (bytes, start, end) => {
      const record = parseRecord(bytes, start, end, this.decode);
      if (record) records.push(record);
    });
    return { records, isEmpty };
  }

  /** How many records found no room so far. */
  lost(): number {
    return Number(this.lostCounter.get(0) - this.lostBeforeStart);
  }
}
