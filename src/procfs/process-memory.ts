// /proc/PID/mem. Reading needs the right to trace the process, and does not stop it.
import { openSync, readSync } from 'node:fs';
import { withDescriptor } from '../base/files';

/** Gives fewer bytes than `length` if the mapping ends first. */
export function readMemory(folder: string, address: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  const read = (fd: number) => readSync(fd, bytes, 0, length, address);
  return bytes.subarray(0, withDescriptor(openSync(`${folder}/mem`, 'r'), read));
}
