// Every test gets an IPC namespace, a mount namespace and a /dev/shm of its own.
import { execFileSync } from 'node:child_process';
import { DataType, load, open } from 'ffi-rs';
import { afterEach, beforeEach } from 'vitest';
import { cleanUp } from './run';
import fc from 'fast-check';

const CLONE_NEWNS_AND_NEWIPC = 0x20000 | 0x8000000;

fc.configureGlobal({
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 300),
});
open({ library: 'test', path: '' });

beforeEach(() => {
  const result = load({
    library: 'test',
    funcName: 'unshare',
    retType: DataType.I32,
    paramsType: [DataType.I32],
    paramsValue: [CLONE_NEWNS_AND_NEWIPC],
  });
  if (result !== 0) throw new Error('cannot make a private IPC namespace for this test');
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'nosuid,nodev', 'tmpfs', '/dev/shm']);
});

afterEach(cleanUp);
