// /proc/sys. The IPC settings there are those of the reading thread's namespace.
import { writeFileSync } from 'node:fs';
import { Failure, tolerate } from '../base/errors';
import { readText } from '../base/files';
import { narrow, type Integer } from '../base/numbers';
import type { SysvLimits } from '../libc/sysv-info';

const pathOf = (name: string) => `/proc/sys/${name.replaceAll('.', '/')}`;

/** With one space between its words. */
export function readSysctlText(name: string): string {
  return readText(pathOf(name)).trim().replace(/\s+/g, ' ');
}

export function writeSysctl(name: string, value: string): void {
  writeFileSync(pathOf(name), `${value}\n`, { flag: 'r+' });
}

function readNumbers(name: string): Integer[] {
  const words = readSysctlText(name).split(' ');
  if (!words.every((word) => /^-?\d+$/.test(word))) throw new Failure(`${name} is not a number`);
  return words.map((word) => narrow(BigInt(word)));
}

/** A setting that is an `int` in the kernel. */
export function sysctl(name: string): number {
  return Number(readNumbers(name)[0]);
}

export function readSysvLimits(): SysvLimits {
  const [semmsl = 0, semmns = 0, semopm = 0, semmni = 0] = readNumbers('kernel.sem').map(Number);
  return {
    msgmni: sysctl('kernel.msgmni'),
    msgmax: sysctl('kernel.msgmax'),
    msgmnb: sysctl('kernel.msgmnb'),
    semmsl,
    semmns,
    semopm,
    semmni,
    shmmni: sysctl('kernel.shmmni'),
    shmmax: readNumbers('kernel.shmmax')[0] ?? 0,
    shmall: readNumbers('kernel.shmall')[0] ?? 0,
  };
}

export function bootId(): string {
  return readText('/proc/sys/kernel/random/boot_id').trim();
}

/** What a POSIX queue gets if its maker asks for no size. */
export const queueDefault = (name: 'msg' | 'msgsize') =>
  tolerate(() => Math.min(sysctl(`fs.mqueue.${name}_default`), sysctl(`fs.mqueue.${name}_max`)));
