// Creating, examining, changing and removing System V objects of any kind.
import { narrow, type Integer } from '../base/numbers';
import type { Kind, SysvObjects } from '../base/objects';
import { C, Errno } from './abi';
import { abi } from './binding';
import { attempt, call, checked, NULL, prepare, type Argument } from './call';
import { nativeBuffer } from './memory';
import { decoderOf } from './sysv-records';

const COMMANDS = {
  msg: { info: C.MSG_INFO, stat: C.MSG_STAT, statAny: C.MSG_STAT_ANY },
  sem: { info: C.SEM_INFO, stat: C.SEM_STAT, statAny: C.SEM_STAT_ANY },
  shm: { info: C.SHM_INFO, stat: C.SHM_STAT, statAny: C.SHM_STAT_ANY },
} as const;

/** Room for any struct that a control call fills. */
const STRUCT_ROOM = 128;

function controlArguments(kind: Kind, id: number, command: number, data: Argument): Argument[] {
  return kind === 'sem' ? [id, 0, command, data] : [id, command, data];
}

/** Makes a msgctl, semctl or shmctl call that fills a struct. `result` may be minus errno. */
export function query(kind: Kind, id: number, command: number) {
  const struct = Buffer.alloc(STRUCT_ROOM);
  return { result: attempt(`${kind}ctl`, controlArguments(kind, id, command, struct)), struct };
}

function get(kind: Kind, key: number, size: Integer, flags: number): number {
  return call(`${kind}get`, kind === 'msg' ? [key | 0, flags] : [key | 0, size, flags]);
}

export function idOfKey(kind: Kind, key: number): number {
  return get(kind, key, 0, 0);
}

export interface Creation {
  /** None makes a private object. */
  key?: number | undefined;
  mode: number;
  /** Bytes of a segment, or semaphores in a set. */
  size?: Integer;
  /** In bytes; 0 is the system's default size. */
  hugePages?: number | undefined;
  noReserve?: boolean;
}

/** Fails with EEXIST if the key is taken. */
export function create(kind: Kind, { key, mode, size, hugePages, noReserve }: Creation): number {
  let flags = mode | C.IPC_CREAT | C.IPC_EXCL;
  if (hugePages !== undefined) flags |= C.SHM_HUGETLB;
  if (hugePages) flags |= Math.log2(hugePages) << C.MAP_HUGE_SHIFT;
  if (noReserve) flags |= C.SHM_NORESERVE;
  return get(kind, key ?? C.IPC_PRIVATE, size ?? 0, flags);
}

const removers: Partial<Record<Kind, { args: Argument[]; run: () => number }>> = {};

function tryRemove(kind: Kind, id: number): number {
  let remover = removers[kind];
  if (!remover) {
    // IPC_RMID takes no data, and each argument costs time.
    const args = kind === 'sem' ? [id, 0, C.IPC_RMID] : [id, C.IPC_RMID, NULL];
    remover = removers[kind] = { args, run: prepare(`${kind}ctl`, args) };
  }
  remover.args[0] = id;
  return remover.run();
}

export function remove(kind: Kind, id: number): void {
  checked(tryRemove(kind, id), `${kind}ctl`);
}

/**
 * A head start on removing everything of a kind, in silence. After a flood of leaks the ids run
 * on one by one, and trying the next takes one call where asking for it takes two. It stops where
 * that ends.
 */
export function removeRuns(kind: Kind): void {
  const lastSlot = query(kind, 0, COMMANDS[kind].info).result;
  for (
    let slot = 0, id = -1, misses = 0;
    slot <= lastSlot && misses <= slot / 8 + 16;
    slot++, id++
  ) {
    if (id >= 0 && tryRemove(kind, id) >= 0) continue;
    misses++;
    const found = query(kind, slot, COMMANDS[kind].stat).result;
    if (found >= 0) tryRemove(kind, (id = found));
  }
}

function statStruct(kind: Kind, id: number): Buffer {
  const { result, struct } = query(kind, id, C.IPC_STAT);
  if (result === -Errno.EACCES) {
    // *_STAT_ANY (Linux 4.17) needs no permission. It goes by slot, so check whose slot it is.
    const slot = query(kind, id, COMMANDS[kind].statAny);
    if (slot.result === id) return slot.struct;
  }
  checked(result, `${kind}ctl`);
  return struct;
}

export function stat<K extends Kind>(kind: K, id: number): SysvObjects[K] {
  return decoderOf(kind, statStruct(kind, id))(id);
}

export function mayRead(kind: Kind, id: number): boolean {
  return query(kind, id, C.IPC_STAT).result >= 0;
}

/** The most bytes that a queue holds at once. */
export function queueCapacity(id: number): Integer {
  const at = abi().structs['struct msqid_ds'].msg_qbytes;
  return narrow(statStruct('msg', id).readBigUInt64LE(at));
}

/**
 * Asks about each slot of the kernel's table. Without `any`, the kernel refuses what the caller may
 * not read. Gives the number of slots that it refused.
 */
export function visitSlots<K extends Kind>(
  kind: K,
  any: boolean,
  visit: (object: SysvObjects[K]) => void,
): number {
  const lastSlot = checked(query(kind, 0, COMMANDS[kind].info).result, `${kind}ctl`);
  const { bytes, address } = nativeBuffer(STRUCT_ROOM);
  const args = controlArguments(kind, 0, COMMANDS[kind][any ? 'statAny' : 'stat'], address);
  const ask = prepare(`${kind}ctl`, args);
  const decode = decoderOf(kind, bytes);
  let refused = 0;
  for (let slot = 0; slot <= lastSlot; slot++) {
    args[0] = slot;
    const id = ask();
    if (id >= 0) visit(decode(id));
    else if (id !== -Errno.EINVAL && id !== -Errno.EIDRM) refused++;
  }
  return refused;
}

export interface Changes {
  mode?: number | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
  maxBytes?: number | undefined;
}

export function change(kind: Kind, id: number, { mode, uid, gid, maxBytes }: Changes): void {
  const { 'struct ipc_perm': at, 'struct msqid_ds': queue } = abi().structs;
  const struct = statStruct(kind, id);
  if (mode !== undefined) struct.writeUInt16LE(mode, at.mode);
  if (uid !== undefined) struct.writeUInt32LE(uid, at.uid);
  if (gid !== undefined) struct.writeUInt32LE(gid, at.gid);
  if (maxBytes !== undefined) struct.writeBigUInt64LE(BigInt(maxBytes), queue.msg_qbytes);
  call(`${kind}ctl`, controlArguments(kind, id, C.IPC_SET, struct));
}

export function lockInMemory(id: number, locked: boolean): void {
  call('shmctl', [id, locked ? C.SHM_LOCK : C.SHM_UNLOCK, NULL]);
}
