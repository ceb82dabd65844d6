// Every test gets an IPC namespace, a mount namespace and a /dev/shm of its own.
import fc from 'fast-check';
import { afterAll, afterEach, beforeEach } from 'vitest';
import { endStrays, enterNewNamespaces, returnToFirstMounts } from './namespaces';
import { cleanUp } from './run';

fc.configureGlobal({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 300),
});

beforeEach(enterNewNamespaces);
afterEach(cleanUp);
// The worker goes on to another file.
afterAll(() => {
  endStrays();
  returnToFirstMounts();
});
