// Reading and writing shared memory, a window at a time.
import { closeSync, constants, fstatSync, readSync, writeSync } from 'node:fs';
import { Exit, hasCode, tolerate } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import { Attachment } from '../../libc/attachment';
import { reserve } from '../../libc/descriptors';
import { stat } from '../../libc/sysv';
import { openMappedFile } from '../../procfs/maps';
import { sysctl } from '../../procfs/sysctl';
import { cannot, tryTo } from '../lookup';
import { openPosix } from '../posix';
import type { Address, ById, ByName } from '../refs';
import { readAttached } from './sparse-read';

const PIECE = 128 * 1024;

export interface Segment {
  size: number;
  /** Each piece is valid only until `emit` returns. */
  read(offset: number, length: number, emit: (piece: Buffer) => void): void;
  /** `pieces` add up to `length`. */
  write(offset: number, length: number, pieces: Iterable<Buffer>): void;
  close(): void;
}

/** Holes stay holes, and a file that shrinks cannot cause SIGBUS as it would through a mapping. */
function readFile(
  target: Address,
  fd: number,
  offset: number,
  length: number,
  emit: (piece: Buffer) => void,
): void {
  const buffer = Buffer.allocUnsafe(PIECE);
  for (let done = 0; done < length;) {
    const count = readSync(fd, buffer, 0, Math.min(PIECE, length - done), offset + done);
    if (count === 0) throw cannot('read', target, `it shrank after ${done} of ${length} bytes`);
    emit(buffer.subarray(0, count));
    done += count;
  }
}

function openSysv(target: ById, writable: boolean, verb: string): Segment {
  const { bytes, attached } = stat('shm', target.id);
  const isForced = attached === 0 ? tolerate(() => sysctl('kernel.shm_rmid_forced')) : 0;
  if (isForced !== 0) {
    const why =
      isForced === undefined
        ? 'cannot be read from /proc/sys; if it is 1, detaching would destroy the segment'
        : 'is 1, so detaching would destroy it';
    throw cannot(verb, target, `nobody has it attached and kernel.shm_rmid_forced ${why}`);
  }
  // Attaching shows in the segment's times, so it waits until there is something to copy.
  let attachment: Attachment | undefined;
  const attach = () => (attachment ??= new Attachment(target.id, Number(bytes), writable));
  return {
    size: Number(bytes),
    read(offset, length, emit) {
      const memory = attach();
      // Root can open the file behind the mapping, which is faster than a fault for each page.
      const fd = tolerate(() => openMappedFile(memory.address));
      if (fd === undefined) readAttached(target.id, memory, offset, length, emit);
      else withDescriptor(fd, () => readFile(target, fd, offset, length, emit));
    },
    write(offset, _length, pieces) {
      const memory = attach();
      for (const piece of pieces) {
        if (piece.length > 0) memory.write(offset, piece);
        offset += piece.length;
      }
    },
    close: () => attachment?.detach(),
  };
}

function openPosixSegment(target: ByName, writable: boolean, verb: string): Segment {
  const fd = openPosix(target, writable ? constants.O_WRONLY : constants.O_RDONLY);
  return {
    size: fstatSync(fd).size,
    read: (offset, length, emit) => readFile(target, fd, offset, length, emit),
    write(offset, length, pieces) {
      try {
        reserve(fd, offset, length);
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
      if (fstatSync(fd).nlink === 0)
        throw cannot(verb, target, 'it has been removed', Exit.notFound);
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
