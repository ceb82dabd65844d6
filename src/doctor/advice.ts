// Commands that change a setting. Each gives nothing unless the caller could run it, and it would
// change nothing else. The finding's message then has to say in words what to change.
import { accessSync, constants } from 'node:fs';
import { totalmem } from 'node:os';
import { tolerate } from '../base/errors';
import type { Integer } from '../base/numbers';
import { shellQuoted } from '../base/text';
import { NEARLY_SPENT, reaches, type Limit } from '../capacity/limit';
import { SHM_FOLDER } from '../capacity/measure-limits';
import { callerHas } from '../host/accounts';
import { viewedPid } from '../host/ipc-folders';
import { pageSize, sysvLimits } from '../host/kernel-limits';
import { readQueueByteLimit } from '../procfs/limits';
import { shmMounts } from './covered-files';

const SEMAPHORE_LIMITS = ['semmsl', 'semmns', 'semopm', 'semmni'] as const;
const USUAL_VALUES = {
  msgmax: 8192,
  msgmni: 32000,
  semmsl: 32000,
  semmns: 1024000000,
  semopm: 500,
  semmni: 32000,
  shmmni: 4096,
  queues_max: 256,
};
/** The kernel has room for no more System V objects of one kind, unless it boots with ipcmni_extend. */
const MOST_OBJECTS = 32768n;

const mayWrite = (path: string) =>
  tolerate(() => (accessSync(path, constants.W_OK), true)) ?? false;

/** What a limit of 0 is put back to. These are the kernel's own, apart from the two sizes. */
export function usualValue(name: string): Integer {
  const sizes = { shmmax: totalmem(), shmall: Math.ceil(totalmem() / pageSize()) };
  const usual: Record<string, number | undefined> = { ...USUAL_VALUES, ...sizes };
  return usual[name] ?? 1;
}

/** Twice what is used or allowed, as far as the kernel lets it. */
export function raisedValue({ name, limit = 0, used = 0 }: Limit): Integer {
  const wanted = limit ? 2n * BigInt(used > limit ? used : limit) : usualValue(name);
  return name.endsWith('mni') && wanted > MOST_OBJECTS ? MOST_OBJECTS : wanted;
}

export function sysctlLine(sysctl: string, setting: Integer | string): string | undefined {
  if (!mayWrite(`/proc/sys/${sysctl.replaceAll('.', '/')}`)) return undefined;
  const pid = viewedPid();
  // Only the IPC namespace is entered, so the sysctl that runs is the host's and not the container's.
  return `${pid === undefined ? '' : `nsenter --ipc --target ${pid} `}sysctl -w ${sysctl}=${setting}`;
}

/** kernel.sem has four values. One line mends all that need it, or a second would undo the first. */
export function semaphoreLine(limits: Limit[]): string | undefined {
  const [semmsl = 0, semmns = 0, ...others] = SEMAPHORE_LIMITS.map((name) => {
    const now = sysvLimits()[name];
    const spent = limits.find((limit) => limit.name === name && reaches(limit, NEARLY_SPENT));
    return spent ? Math.max(Number(raisedValue(spent)), now) : now || usualValue(name);
  });
  return sysctlLine(
    'kernel.sem',
    `'${[semmsl, semmns > semmsl ? semmns : semmsl, ...others].join(' ')}'`,
  );
}

/** Raises the shell's RLIMIT_MSGQUEUE to `wanted`, or as far as it may if that is at least `least`. */
export function ulimitLine(wanted: number, least: number): string | undefined {
  const hard = readQueueByteLimit('/proc/self', 'hard') ?? Infinity;
  const soft = readQueueByteLimit() ?? Infinity;
  if (viewedPid() !== undefined || wanted <= soft) return undefined;
  if (wanted > hard && callerHas('SYS_RESOURCE')) return `ulimit -q ${wanted}`;
  // Without -S, the hard limit would come down to the same value for good.
  return hard > soft && hard >= least ? `ulimit -S -q ${Math.min(wanted, hard)}` : undefined;
}

export const QUEUE_BYTES_ADVICE =
  "Raise the limit where the program starts: with LimitMSGQUEUE= in its systemd unit, 'msgqueue' in /etc/security/limits.conf, or --ulimit msgqueue= for a container.";

/**
 * Sets `option` on /dev/shm, in place of the flag `instead`. There is none for a container, where
 * nsenter would run the container's own `mount` as the host's root.
 */
export function remountLine(option: string, instead?: string): string | undefined {
  const mount = shmMounts().top;
  if (viewedPid() !== undefined || mount?.type !== 'tmpfs' || !callerHas('SYS_ADMIN'))
    return undefined;
  // A remount drops the flags that it does not name. With a source, mount leaves fstab unread.
  const flags = mount.flags.filter((flag) => flag !== instead && flag !== option);
  if (!flags.some((flag) => /^(no|rel)atime$/.test(flag))) flags.push('strictatime');
  return `mount -o ${shellQuoted(['remount', ...flags, option].join())} tmpfs ${SHM_FOLDER}`;
}
