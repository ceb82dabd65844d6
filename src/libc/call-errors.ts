// The errors of other processes' system calls, and the signals that ended them.
import { constants } from 'node:os';
import { Errno } from './abi';

/** From ERESTARTSYS up, codes are the kernel's own, and mean that it will make the call again. */
const FIRST_RESTART_CODE = 512;

const NAMES: ReadonlyMap<number, string> = new Map(
  // Of two names for one number, the first is the usual one.
  Object.entries(constants.errno)
    .map(([name, number]) => [number, name] as const)
    .reverse(),
);

/** What a call returns for an errno. */
export const Failed = { noSuchCall: -Errno.ENOSYS, invalid: -Errno.EINVAL, removed: -Errno.EIDRM };

export function willRestart(result: number): boolean {
  return result <= -FIRST_RESTART_CODE;
}

/** The errno name, such as `EEXIST`, if `result` is a failure. */
export function errorNameOf(result: number): string | undefined {
  return result < 0 ? (NAMES.get(-result) ?? `E${-result}`) : undefined;
}

export function signalName(signal: number): `SIG${string}` {
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0];
  return `SIG${name?.slice(3) ?? signal}`;
}
