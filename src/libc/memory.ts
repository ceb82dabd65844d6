import { Failure } from '../base/errors';
import { fromBytes } from '../base/text';
import { binding } from './binding';
import { call, describeCall, NULL, Returns } from './call';

/** A buffer that libc can be handed by address, which is cheaper for each call. */
export interface NativeBuffer {
  bytes: Buffer;
  address: number;
}

/** Zeroed, and never freed: the collector could not know that a blocked call still uses it. */
export function nativeBuffer(size: number): NativeBuffer {
  const address = call('calloc', [1, size], Returns.long);
  if (address === NULL) throw new Failure(`cannot allocate ${size} bytes`);
  return { bytes: view(address, size), address };
}

/** The memory at `address`, not copied. */
export function view(address: number, length: number): Buffer {
  // memset returns its first argument, which is the way to turn an address into an External.
  const pointer = binding().load(describeCall('memset', [address, 0, 0], Returns.external));
  return binding().createExternalBuffer(pointer, length);
}

export function copyFrom(address: number, length: number): Buffer {
  const copy = Buffer.alloc(length);
  if (length > 0) call('memcpy', [copy, address, length], Returns.long);
  return copy;
}

export function readLong(struct: Buffer, offset: number): number {
  return Number(struct.readBigInt64LE(offset));
}

/** The string that a `char *` field points to. */
export function readString(struct: Buffer, offset: number): string {
  const address = readLong(struct, offset);
  return fromBytes(copyFrom(address, call('strlen', [address], Returns.long)));
}

export function pageSize(): number {
  return call('getpagesize', []);
}
