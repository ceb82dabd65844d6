// What Node does for src/main.ts, and Bun does not. Only the packaged build loads this.
import { closeSync } from 'node:fs';
import { hasLibc } from './binding';
import { call } from './call';

/** Goes back to the folder that the launcher had to leave. `process.chdir` refuses a deleted one. */
export function returnToFolder(fd: number): void {
  call('fchdir', [fd]);
  closeSync(fd);
}

/** Bun's `closeSync` drops every error but EBADF. */
export function closeOrThrow(fd: number): void {
  if (hasLibc()) call('close', [fd]);
  else closeSync(fd);
}
