// The limits and totals of an IPC namespace.
import { narrow, type Integer } from '../base/numbers';
import type { Kind } from '../base/objects';
import { C } from './abi';
import { abi } from './binding';
import { checked } from './call';
import { readLong } from './memory';
import { query } from './sysv';

export interface SysvLimits {
  msgmni: number;
  msgmax: number;
  msgmnb: number;
  semmsl: number;
  semmns: number;
  semopm: number;
  semmni: number;
  shmmni: number;
  shmmax: Integer;
  /** In pages. */
  shmall: Integer;
}

function info(kind: Kind, command: number): Buffer {
  const { result, struct } = query(kind, 0, command);
  checked(result, `${kind}ctl`);
  return struct;
}

export function queryLimits(): SysvLimits {
  const { 'struct msginfo': msg, 'struct seminfo': sem, 'struct shminfo': shm } = abi().structs;
  const queues = info('msg', C.IPC_INFO);
  const sets = info('sem', C.IPC_INFO);
  const segments = info('shm', C.IPC_INFO);
  return {
    msgmni: queues.readInt32LE(msg.msgmni),
    msgmax: queues.readInt32LE(msg.msgmax),
    msgmnb: queues.readInt32LE(msg.msgmnb),
    semmsl: sets.readInt32LE(sem.semmsl),
    semmns: sets.readInt32LE(sem.semmns),
    semopm: sets.readInt32LE(sem.semopm),
    semmni: sets.readInt32LE(sem.semmni),
    shmmni: readLong(segments, shm.shmmni),
    shmmax: narrow(segments.readBigUInt64LE(shm.shmmax)),
    shmall: narrow(segments.readBigUInt64LE(shm.shmall)),
  };
}

// MSG_INFO and SEM_INFO put the totals in fields that are named for something else.

export function queueTotals() {
  const at = abi().structs['struct msginfo'];
  const struct = info('msg', C.MSG_INFO);
  return {
    queues: struct.readInt32LE(at.msgpool),
    messages: struct.readInt32LE(at.msgmap),
    bytes: struct.readInt32LE(at.msgtql),
  };
}

export function setTotals() {
  const at = abi().structs['struct seminfo'];
  const struct = info('sem', C.SEM_INFO);
  return { sets: struct.readInt32LE(at.semusz), semaphores: struct.readInt32LE(at.semaem) };
}

export function segmentTotals() {
  const at = abi().structs['struct shm_info'];
  const struct = info('shm', C.SHM_INFO);
  return {
    segments: struct.readInt32LE(at.used_ids),
    pages: struct.readBigInt64LE(at.shm_tot),
    residentPages: struct.readBigInt64LE(at.shm_rss),
    swappedPages: struct.readBigInt64LE(at.shm_swp),
  };
}
