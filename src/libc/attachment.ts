import { C, Errno } from './abi';
import { attempt, call, checked, NULL, Returns } from './call';
import { kernelCopier, pageSize, view } from './memory';

const LONGEST_VIEW = 2 ** 30;
const PIECE = 512 * 1024;

/** A System V segment in our address space. */
export class Attachment {
  readonly address: number;
  private readonly page = pageSize();
  private copy: ReturnType<typeof kernelCopier> | undefined;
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

  /** Maps a part of the segment for `use`, then unmaps its pages so that our RSS stays flat. */
  private withPages(offset: number, length: number, use: () => void): void {
    const skip = offset % this.page;
    const pages = [this.address + offset - skip, skip + length];
    // One call instead of a fault for each page, and an error where a fault would be SIGBUS.
    // Kernels before 5.14 do not know it.
    const advice = this.writable ? C.MADV_POPULATE_WRITE : C.MADV_POPULATE_READ;
    const populated = attempt('madvise', [...pages, advice]);
    if (populated !== -Errno.EINVAL) checked(populated, 'madvise');
    use();
    attempt('madvise', [...pages, C.MADV_DONTNEED]);
  }

  /** Each piece is valid only until `emit` returns. */
  read(offset: number, length: number, emit: (piece: Buffer) => void): void {
    const copy = (this.copy ??= kernelCopier(PIECE));
    const end = offset + length;
    this.withPages(offset, length, () => {
      for (let at = offset; at < end; at += PIECE) {
        const size = Math.min(PIECE, end - at);
        emit(copy(this.address + at, size) ?? this.bytesAt(at, size));
      }
    });
  }

  write(offset: number, bytes: Buffer): void {
    this.withPages(offset, bytes.length, () => this.bytesAt(offset, bytes.length).set(bytes));
  }

  /** A byte for each page, whose lowest bit says that it is in memory. `offset` starts a page. */
  residency(offset: number, length: number): Buffer {
    const pages = Buffer.alloc(Math.ceil(length / this.page));
    call('mincore', [this.address + offset, length, pages]);
    return pages;
  }

  detach(): void {
    call('shmdt', [this.address]);
  }
}
