// The programs whose objects ipckit recognises. The first record that fits an object names it.
import { COMPUTING } from './computing';
import { DESKTOP } from './desktop';
import type { KnownProgram } from './known-program';
import { RUNTIMES } from './runtimes';
import { SERVERS } from './servers';
import { SYSTEM } from './system';

export const CATALOGUE: KnownProgram[] = [
  ...SERVERS,
  ...SYSTEM,
  ...RUNTIMES,
  ...COMPUTING,
  ...DESKTOP,
];
