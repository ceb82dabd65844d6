import { addTo } from '../base/collections';
import { atCommandEnd } from '../base/command-scope';
import { Failure } from '../base/errors';
import { fromBytes } from '../base/text';
import { abi, binding } from './binding';
import { call, NULL, prepare, Returns, stringAt } from './call';

/** A buffer that libc can be handed by address, which is cheaper for each call. */
export interface NativeBuffer {
  bytes: Buffer;
  address: number;
}

/** Buffers that are not in use, by their size. Making a view is slow, and ffi-rs never frees one. */
const spare = new Map<number, NativeBuffer[]>();

function allocate(size: number): NativeBuffer {
  const address = call('calloc', [1, size], Returns.long);
  if (address === NULL) throw new Failure(`cannot allocate ${size} bytes`);
  return { bytes: view(address, size), address };
}

/** Zeroed, and ours until the command ends: the collector cannot know that a blocked call uses it. */
export function nativeBuffer(size: number): NativeBuffer {
  const room = 2 ** Math.ceil(Math.log2(Math.max(size, 64)));
  const whole = spare.get(room)?.pop() ?? allocate(room);
  atCommandEnd(() => {
    whole.bytes.fill(0, 0, size);
    addTo(spare, room, whole);
  });
  return { bytes: whole.bytes.subarray(0, size), address: whole.address };
}

/** The memory at `address`, not copied. */
export function view(address: number, length: number): Buffer {
  return binding().view(address, length);
}

export function copyFrom(address: number, length: number): Buffer {
  const copy = Buffer.alloc(length);
  if (length > 0) call('memcpy', [copy, address, length], Returns.long);
  return copy;
}

/**
 * Has the kernel copy up to `most` bytes of our own memory into one reused buffer. In a virtual
 * machine that is much cheaper than touching newly mapped pages. A copy gives nothing if it fails,
 * as it does where a sandbox forbids the call.
 */
export function kernelCopier(most: number) {
  const at = abi().structs['struct iovec'];
  const target = nativeBuffer(most);
  const { bytes: vectors, address: local } = nativeBuffer(2 * at.size);
  const copy = prepare(
    'process_vm_readv',
    [process.pid, local, 1, local + at.size, 1, 0],
    Returns.long,
  );
  return (address: number, length: number): Buffer | undefined => {
    [target.address, address].forEach((base, index) => {
      vectors.writeBigUInt64LE(BigInt(base), index * at.size + at.iov_base);
      vectors.writeBigUInt64LE(BigInt(length), index * at.size + at.iov_len);
    });
    return copy() === length ? target.bytes.subarray(0, length) : undefined;
  };
}

export function readLong(struct: Buffer, offset: number): number {
  return Number(struct.readBigInt64LE(offset));
}

/** The string that a `char *` field points to. */
export function readString(struct: Buffer, offset: number): string {
  return fromBytes(stringAt(readLong(struct, offset)));
}

export function pageSize(): number {
  return call('getpagesize', []);
}
