// /proc/locks. Reading it takes milliseconds, as the kernel first waits for every CPU.
import { readTextIfAny } from '../base/files';

/** The inodes on which a process of our PID namespace has a lease, with that process. */
function parseLeases(text: string): { inode: number; pid: number }[] {
  return Array.from(
    text.matchAll(/^\d+: LEASE +\w+ +\w+ +(\d+) [\da-f]+:[\da-f]+:(\d+) /gm),
    ([, pid, inode]) => ({ inode: Number(inode), pid: Number(pid) }),
  );
}

export function readLeases() {
  return parseLeases(readTextIfAny('/proc/locks') ?? '');
}
