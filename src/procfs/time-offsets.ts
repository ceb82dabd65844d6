import { readTextIfAny } from '../base/files';

/** The seconds that a time namespace adds to the kernel's own time since boot. */
export function parseBootOffset(text: string): number {
  const [, seconds = 0, nanoseconds = 0] = /^boottime +(-?\d+) +(\d+)$/m.exec(text) ?? [];
  return Number(seconds) + Number(nanoseconds) / 1e9;
}

export function readBootOffset(): number {
  return parseBootOffset(readTextIfAny('/proc/self/timens_offsets') ?? '');
}
