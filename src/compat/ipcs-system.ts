// ipcs -l and -u.
import { ULONG_MAX, type Integer } from '../base/numbers';
import type { Kind } from '../base/objects';
import { pageSize, SEMVMX, sysvLimits } from '../host/kernel-limits';
import { queueTotals, segmentTotals, setTotals } from '../libc/sysv-info';
import { humanSize, type Unit } from './ipcs-style';

function sizeLine(label: string, bytes: Integer, unit: Unit): string {
  return unit === 'human' ? `${label} = ${humanSize(bytes)}` : `${label} (bytes) = ${bytes}`;
}

/** A product that would overflow 64 bits stops at the last whole multiple. */
function saturatingProduct(count: Integer, each: number): bigint {
  const product = BigInt(count) * BigInt(each);
  return product > ULONG_MAX ? ULONG_MAX - (ULONG_MAX % BigInt(each)) : product;
}

function segmentLimitLines(unit: Unit): string[] {
  const { shmmax, shmall } = sysvLimits();
  if (unit === 'default') {
    return [
      `max seg size (kbytes) = ${BigInt(shmmax) / 1024n}`,
      `max total shared memory (kbytes) = ${saturatingProduct(shmall, pageSize() / 1024)}`,
    ];
  }
  return [
    sizeLine('max seg size', shmmax, unit),
    sizeLine('max total shared memory', saturatingProduct(shmall, pageSize()), unit),
  ];
}

export const LIMITS: Record<Kind, (unit: Unit) => string[]> = {
  msg(unit) {
    const { msgmni, msgmax, msgmnb } = sysvLimits();
    return [
      '------ Messages Limits --------',
      `max queues system wide = ${msgmni}`,
      sizeLine('max size of message', msgmax, unit),
      sizeLine('default max size of queue', msgmnb, unit),
    ];
  },
  shm: (unit) => [
    '------ Shared Memory Limits --------',
    `max number of segments = ${sysvLimits().shmmni}`,
    ...segmentLimitLines(unit),
    sizeLine('min seg size', 1, unit),
  ],
  sem() {
    const { semmni, semmsl, semmns, semopm } = sysvLimits();
    return [
      '------ Semaphore Limits --------',
      `max number of arrays = ${semmni}`,
      `max semaphores per array = ${semmsl}`,
      `max semaphores system wide = ${semmns}`,
      `max ops per semop call = ${semopm}`,
      `semaphore max value = ${SEMVMX}`,
    ];
  },
};

export const SUMMARIES: Record<Kind, (unit: Unit) => string[]> = {
  msg(unit) {
    const { queues, messages, bytes } = queueTotals();
    return [
      '------ Messages Status --------',
      `allocated queues = ${queues}`,
      `used headers = ${messages}`,
      unit === 'default' ? `used space = ${bytes} bytes` : sizeLine('used space', bytes, unit),
    ];
  },
  shm() {
    const { segments, pages, residentPages, swappedPages } = segmentTotals();
    return [
      '------ Shared Memory Status --------',
      `segments allocated ${segments}`,
      `pages allocated ${pages}`,
      `pages resident  ${residentPages}`,
      `pages swapped   ${swappedPages}`,
      // The kernel has not counted these since Linux 2.4, and always reports 0.
      'Swap performance: 0 attempts\t 0 successes',
    ];
  },
  sem() {
    const { sets, semaphores } = setTotals();
    return [
      '------ Semaphore Status --------',
      `used arrays = ${sets}`,
      `allocated semaphores = ${semaphores}`,
    ];
  },
};
