import { growPipe } from '../libc/descriptors';

/** The most that an ordinary user may ask for, by default. */
const LARGEST_PIPE = 1024 * 1024;

/** If `fd` is a pipe, makes it large enough to carry `length` bytes with few wake-ups. */
export function widenPipeFor(fd: number, length: number): void {
  if (length > LARGEST_PIPE) growPipe(fd, LARGEST_PIPE);
}
