// A new IPC namespace starts with the kernel's default limits, not with those of its parent.
import { tolerate } from '../base/errors';
import { firstFew } from '../base/text';
import { readSysctlText, writeSysctl } from '../procfs/sysctl';

const SETTINGS = [
  ...['msgmax', 'msgmnb', 'msgmni', 'sem', 'shmmax', 'shmall', 'shmmni', 'shm_rmid_forced'].map(
    (name) => `kernel.${name}`,
  ),
  ...['queues_max', 'msg_max', 'msgsize_max', 'msg_default', 'msgsize_default'].map(
    (name) => `fs.mqueue.${name}`,
  ),
];

const read = (name: string) => tolerate(() => readSysctlText(name));

/** Reads the limits now. The result sets them in another namespace, and says what it could not. */
export function rememberLimits(): () => string | undefined {
  const before = SETTINGS.map((name) => ({ name, value: read(name) }));
  return () => {
    if (before.every(({ value }) => value === undefined))
      return "the IPC limits cannot be read from /proc/sys, so the command gets the kernel's defaults";
    const missed = before.flatMap(({ name, value }) => {
      if (value === undefined || read(name) === value) return [];
      tolerate(() => writeSysctl(name, value));
      return read(name) === value ? [] : `${name} (${value})`;
    });
    return missed.length > 0
      ? `--isolate could not carry over ${firstFew(missed, 13)}, so the command gets the kernel's defaults there; run it as root to keep them`
      : undefined;
  };
}
