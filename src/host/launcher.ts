import { resolve } from 'node:path';

/** bin/ipckit, as seen from the bundle in dist/. */
export const LAUNCHER = resolve(__dirname, '../bin/ipckit');
