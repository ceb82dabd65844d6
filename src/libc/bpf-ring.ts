// The reading end of a BPF ring buffer. A program that finds it full fails at once, and never waits.
import { atCommandEnd } from '../base/command-scope';
import { C } from './abi';
import { createRingMap } from './bpf';
import { call, NULL, Returns } from './call';
import { pageSize, view } from './memory';
import { BPF } from './trace-abi';

const HEADER = BPF.BPF_RINGBUF_HDR_SZ;
/** A whole number of pages on any machine. */
const LARGEST_RECORD = 65536;

function mapUntilCommandEnd(fd: number, offset: number, length: number, access: number): Buffer {
  const address = call('mmap', [NULL, length, access, C.MAP_SHARED, fd, offset], Returns.long);
  atCommandEnd(() => call('munmap', [address, length]));
  return view(address, length);
}

const barrier = new Int32Array(new SharedArrayBuffer(4));

/**
 * Gives a value that was just read from the kernel's pages, and keeps later reads after that one.
 * `Atomics.load` will not do there: once compiled, Bun's writes the value back, and they are read-only.
 */
function acquired<T>(value: T): T {
  Atomics.add(barrier, 0, 0);
  return value;
}

export class Ring {
  readonly fd: number;
  private readonly consumed: BigUint64Array;
  private readonly produced: BigUint64Array;
  private readonly data: Buffer;
  private readonly words: Uint32Array;

  constructor(private readonly size: number) {
    const page = pageSize();
    this.fd = createRingMap(size);
    const ours = mapUntilCommandEnd(this.fd, 0, page, C.PROT_READ | C.PROT_WRITE);
    // The data's start comes again after its end, so that a record that wraps around is still in one piece.
    const theirs = mapUntilCommandEnd(this.fd, page, page + size + LARGEST_RECORD, C.PROT_READ);
    this.consumed = new BigUint64Array(ours.buffer, ours.byteOffset, 1);
    this.produced = new BigUint64Array(theirs.buffer, theirs.byteOffset, 1);
    this.data = theirs.subarray(page);
    this.words = new Uint32Array(theirs.buffer, theirs.byteOffset + page, size / 4);
  }

  /** Gives a test of whether all the records that there are now have been visited. */
  mark(): () => boolean {
    const end = acquired(this.produced[0] ?? 0n);
    return () => Atomics.load(this.consumed, 0) >= end;
  }

  /** Visits up to `most` records, whose bytes last only for the visit. False if more are ready. */
  drain(most: number, visit: (data: Buffer, start: number, end: number) => void): boolean {
    const first = Atomics.load(this.consumed, 0);
    const available = Number(acquired(this.produced[0] ?? first) - first);
    const origin = Number(first % BigInt(this.size));
    let taken = 0;
    let count = 0;
    for (; taken < available && count < most; count++) {
      const at = (origin + taken) % this.size;
      const header = acquired(this.words[at / 4] ?? 0);
      if (header & BPF.BPF_RINGBUF_BUSY_BIT) break;
      const length = header & ~BPF.BPF_RINGBUF_DISCARD_BIT;
      if (length === header) visit(this.data, at + HEADER, at + HEADER + length);
      taken += (HEADER + length + 7) & ~7;
    }
    Atomics.store(this.consumed, 0, first + BigInt(taken));
    return taken === available;
  }
}
