// Reading and writing shared memory, a window at a time.
import { closeSync, constants, fstatSync, readSync, writeSync } from 'node:fs';
import { hasCode, tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { Attachment } from '../libc/attachment';
import { reserve } from '../libc/descriptors';
import { stat } from '../libc/sysv';
import { mappingPageSize } from '../procfs/maps';
import { sysctl } from '../procfs/sysctl';
import { cannot, tryTo } from './lookup';
import { openPosix } from './posix';
import type { Address, ById, ByName } from './refs';
import { listSysv, pageSize } from './sysv';

/** A multiple of every page size. */
const WINDOW = 4 * 1024 * 1024;

export interface Segment {
  size: number;
  /** Each piece is valid only until `emit` returns. */
  read(offset: number, length: number, emit: (piece: Buffer) => void): void;
  /** `pieces` add up to `length`. */
  write(offset: number, length: number, pieces: Iterable<Buffer>): void;
  close(): void;
}

/** Cuts a range at the window boundaries. `skip` is where the range starts within its window. */
function* windows(offset: number, length: number) {
  for (let at = offset; at < offset + length; at += WINDOW - (at % WINDOW)) {
    const start = at - (at % WINDOW);
    yield { start, skip: at - start, size: Math.min(WINDOW, offset + length - start) };
  }
}

/** Reading a page that was never written would allocate it, so such holes are found first. */
function holeFinder(id: number, attachment: Attachment) {
  const row = () => listSysv('shm').objects.find((segment) => segment.id === id);
  const { resident, bytes = 0 } = row() ?? {};
  // For huge pages, mincore reports only what this process has touched.
  if (
    resident === undefined ||
    resident >= bytes ||
    mappingPageSize(attachment.address) !== pageSize()
  )
    return undefined;
  // A page in swap looks like a hole too.
  const hasSwap = !/^SwapTotal: +0 /m.test(readTextIfAny('/proc/meminfo') ?? '');
  const isAllInMemory = () => !hasSwap || row()?.swapped === 0;
  return (start: number, size: number): Buffer | undefined => {
    if (!isAllInMemory()) return undefined;
    const pages = attachment.residency(start, size);
    return isAllInMemory() ? pages : undefined;
  };
}

/** Stretches of pages that are all present or all holes, as byte offsets. */
function* stretches(pages: Buffer | undefined, size: number, page: number) {
  const isPresent = (at: number) => !pages || ((pages[at / page] ?? 1) & 1) === 1;
  for (let from = 0, to = 0; from < size; from = to) {
    while (to < size && isPresent(to) === isPresent(from)) to += page;
    yield { from, to: Math.min(to, size), present: isPresent(from) };
  }
}

function openSysv(target: ById, writable: boolean, verb: string): Segment {
  const { bytes, attached } = stat('shm', target.id);
  if (attached === 0 && tolerate(() => sysctl('kernel.shm_rmid_forced'))) {
    throw cannot(
      verb,
      target,
      'nobody has it attached and kernel.shm_rmid_forced is 1, so detaching would destroy it',
    );
  }
  // Attaching shows in the segment's times, so it waits until there is something to copy.
  let attachment: Attachment | undefined;
  const attach = () => (attachment ??= new Attachment(target.id, writable));
  return {
    size: Number(bytes),
    read(offset, length, emit) {
      const memory = attach();
      const findHoles = holeFinder(target.id, memory);
      const zeros = Buffer.alloc(WINDOW);
      const page = pageSize();
      for (const { start, skip, size } of windows(offset, length)) {
        for (const { from, to, present } of stretches(findHoles?.(start, size), size, page)) {
          if (to <= skip) continue;
          const wanted = (piece: Buffer) =>
            emit(piece.subarray(Math.max(0, skip - from), to - from));
          if (present) memory.withWindow(start + from, to - from, wanted);
          else wanted(zeros);
        }
      }
    },
    write(offset, _length, pieces) {
      const memory = attach();
      const page = pageSize();
      for (const piece of pieces) {
        const skip = offset % page;
        if (piece.length > 0)
          memory.withWindow(offset - skip, skip + piece.length, (bytes) => bytes.set(piece, skip));
        offset += piece.length;
      }
    },
    close: () => attachment?.detach(),
  };
}

/** Through the descriptor, not a mapping: holes stay holes, and shrinking cannot cause SIGBUS. */
function openPosixSegment(target: ByName, writable: boolean, verb: string): Segment {
  const fd = openPosix(target, writable ? constants.O_WRONLY : constants.O_RDONLY);
  return {
    size: fstatSync(fd).size,
    read(offset, length, emit) {
      const buffer = Buffer.allocUnsafe(256 * 1024);
      for (let done = 0; done < length;) {
        const count = readSync(
          fd,
          buffer,
          0,
          Math.min(buffer.length, length - done),
          offset + done,
        );
        if (count === 0) throw cannot(verb, target, `it shrank after ${done} of ${length} bytes`);
        emit(buffer.subarray(0, count));
        done += count;
      }
    },
    write(offset, length, pieces) {
      try {
        tolerate(() => reserve(fd, offset, length), 'ENOTSUP', 'EOPNOTSUPP');
      } catch (error) {
        throw hasCode(error, 'ENOSPC')
          ? cannot(verb, target, '/dev/shm is too full; nothing was written')
          : error;
      }
      for (const piece of pieces) {
        for (let done = 0; done < piece.length;)
          done += writeSync(fd, piece, done, piece.length - done, offset + done);
        offset += piece.length;
      }
    },
    close: () => closeSync(fd),
  };
}

/** Opens the segment for `use`, which gets the room from `offset` to its end. */
export function withSegment(
  address: Address,
  writable: boolean,
  offset: number,
  use: (segment: Segment, room: number) => void,
): void {
  const verb = writable ? 'write to' : 'read';
  tryTo(verb, address, () => {
    const segment =
      address.family === 'sysv'
        ? openSysv(address, writable, verb)
        : openPosixSegment(address, writable, verb);
    try {
      if (offset > segment.size)
        throw cannot(verb, address, `--offset ${offset} is past its ${segment.size} bytes`);
      use(segment, segment.size - offset);
    } finally {
      segment.close();
    }
  });
}
