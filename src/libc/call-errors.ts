// The errors of system calls that other processes made.
import { constants } from 'node:os';

/** From ERESTARTSYS up, codes are the kernel's own, and mean that it will make the call again. */
const FIRST_RESTART_CODE = 512;

const NAMES: ReadonlyMap<number, string> = new Map(
  // Of two names for one number, the first is the usual one.
  Object.entries(constants.errno)
    .map(([name, number]) => [number, name] as const)
    .reverse(),
);

export function willRestart(result: number): boolean {
  return result <= -FIRST_RESTART_CODE;
}

/** The errno name, such as `EEXIST`, if `result` is a failure. */
export function errorNameOf(result: number): string | undefined {
  return result < 0 ? (NAMES.get(-result) ?? `E${-result}`) : undefined;
}
