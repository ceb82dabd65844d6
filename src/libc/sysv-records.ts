// From the struct that IPC_STAT fills to the record of an object, as procfs/sysvipc.ts makes it.
import { narrow } from '../base/numbers';
import type { Kind, SysvObjects } from '../base/objects';
import { abi } from './binding';

/** As a small integer a runtime stores it in the record, where a float would be boxed. */
function unsigned(struct: DataView, at: number): number {
  const value = struct.getInt32(at, true);
  return value >= 0 ? value : value >>> 0;
}

function long(struct: DataView, at: number): number {
  const high = struct.getInt32(at + 4, true);
  return high === 0 ? unsigned(struct, at) : unsigned(struct, at) + high * 2 ** 32;
}

// Each record is one literal, shared fields included: spreading them in is several times slower.
const DECODERS: { [K in Kind]: (struct: DataView) => (id: number) => SysvObjects[K] } = {
  msg(struct) {
    const { 'struct ipc_perm': perm, 'struct msqid_ds': at } = abi().structs;
    return (id) => ({
      family: 'sysv',
      kind: 'msg',
      id,
      key: unsigned(struct, perm.__key),
      uid: unsigned(struct, perm.uid),
      gid: unsigned(struct, perm.gid),
      cuid: unsigned(struct, perm.cuid),
      cgid: unsigned(struct, perm.cgid),
      mode: struct.getUint16(perm.mode, true),
      changed: long(struct, at.msg_ctime),
      bytes: long(struct, at.__msg_cbytes),
      messages: long(struct, at.msg_qnum),
      sendPid: struct.getInt32(at.msg_lspid, true),
      receivePid: struct.getInt32(at.msg_lrpid, true),
      lastSent: long(struct, at.msg_stime),
      lastReceived: long(struct, at.msg_rtime),
    });
  },
  sem(struct) {
    const { 'struct ipc_perm': perm, 'struct semid_ds': at } = abi().structs;
    return (id) => ({
      family: 'sysv',
      kind: 'sem',
      id,
      key: unsigned(struct, perm.__key),
      uid: unsigned(struct, perm.uid),
      gid: unsigned(struct, perm.gid),
      cuid: unsigned(struct, perm.cuid),
      cgid: unsigned(struct, perm.cgid),
      mode: struct.getUint16(perm.mode, true),
      changed: long(struct, at.sem_ctime),
      nsems: unsigned(struct, at.sem_nsems),
      lastOp: long(struct, at.sem_otime),
    });
  },
  shm(struct) {
    const { 'struct ipc_perm': perm, 'struct shmid_ds': at } = abi().structs;
    return (id) => ({
      family: 'sysv',
      kind: 'shm',
      id,
      key: unsigned(struct, perm.__key),
      uid: unsigned(struct, perm.uid),
      gid: unsigned(struct, perm.gid),
      cuid: unsigned(struct, perm.cuid),
      cgid: unsigned(struct, perm.cgid),
      mode: struct.getUint16(perm.mode, true),
      changed: long(struct, at.shm_ctime),
      bytes: narrow(struct.getBigUint64(at.shm_segsz, true)),
      attached: long(struct, at.shm_nattch),
      creatorPid: struct.getInt32(at.shm_cpid, true),
      lastPid: struct.getInt32(at.shm_lpid, true),
      lastAttached: long(struct, at.shm_atime),
      lastDetached: long(struct, at.shm_dtime),
      resident: undefined,
      swapped: undefined,
    });
  },
};

/** Gives a function that reads `struct` as it is at the time. */
export function decoderOf<K extends Kind>(kind: K, struct: Buffer): (id: number) => SysvObjects[K] {
  return DECODERS[kind](new DataView(struct.buffer, struct.byteOffset, struct.length));
}
