import { resolve } from 'node:path';
import { launcherPath } from '../libc/runtime';

/** bin/ipckit. */
export const LAUNCHER = resolve(launcherPath());
