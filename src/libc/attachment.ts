import { C, Errno } from './abi';
import { attempt, call, checked, NULL, Returns } from './call';
import { pageSize, view } from './memory';

const LONGEST_VIEW = 2 ** 30;

/** A System V segment in our address space. Offsets must be multiples of the page size. */
export class Attachment {
  readonly address: number;
  private span: { offset: number; bytes: Buffer } = { offset: 0, bytes: Buffer.alloc(0) };

  constructor(
    id: number,
    private readonly size: number,
    private readonly writable: boolean,
  ) {
    // As an integer: a failed shmat gives an External that looks valid.
    this.address = call('shmat', [id, NULL, writable ? 0 : C.SHM_RDONLY], Returns.long);
  }

  /** V8 collects garbage for each new view, so one serves for as long as it can. */
  private bytesAt(offset: number, length: number): Buffer {
    if (offset < this.span.offset || offset + length > this.span.offset + this.span.bytes.length) {
      this.span = {
        offset,
        bytes: view(this.address + offset, Math.min(LONGEST_VIEW, this.size - offset)),
      };
    }
    return this.span.bytes.subarray(offset - this.span.offset).subarray(0, length);
  }

  /** Lends a part of the segment to `use`, then unmaps its pages so that our RSS stays flat. */
  withWindow(offset: number, length: number, use: (bytes: Buffer) => void): void {
    const start = this.address + offset;
    // One call instead of a fault for each page, and an error where a fault would be SIGBUS.
    // Kernels before 5.14 do not know it.
    const advice = this.writable ? C.MADV_POPULATE_WRITE : C.MADV_POPULATE_READ;
    const populated = attempt('madvise', [start, length, advice]);
    if (populated !== -Errno.EINVAL) checked(populated, 'madvise');
    use(this.bytesAt(offset, length));
    attempt('madvise', [start, length, C.MADV_DONTNEED]);
  }

  /** A byte for each page, whose lowest bit says that the page is in memory. */
  residency(offset: number, length: number): Buffer {
    const pages = Buffer.alloc(Math.ceil(length / pageSize()));
    call('mincore', [this.address + offset, length, pages]);
    return pages;
  }

  detach(): void {
    call('shmdt', [this.address]);
  }
}
