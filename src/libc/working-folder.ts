import { closeSync } from 'node:fs';
import { call } from './call';

/** Goes back to the folder that the launcher had to leave. `process.chdir` refuses a deleted one. */
export function returnToFolder(fd: number): void {
  call('fchdir', [fd]);
  closeSync(fd);
}
