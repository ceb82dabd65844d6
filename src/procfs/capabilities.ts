import type { Credentials } from './process';

const BITS = {
  DAC_OVERRIDE: 1n,
  FOWNER: 3n,
  IPC_OWNER: 15n,
  SYS_PTRACE: 19n,
  SYS_ADMIN: 21n,
  SYS_RESOURCE: 24n,
  PERFMON: 38n,
  BPF: 39n,
};

export type Capability = keyof typeof BITS;

export const hasCapability = ({ capabilities }: Credentials, name: Capability) =>
  ((capabilities >> BITS[name]) & 1n) === 1n;
