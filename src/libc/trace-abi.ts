// Layouts and constants of bpf(2) and fanotify(7). test/libc/trace-abi.test.ts checks every entry
// against the C headers of x64 and arm64.

export const TRACE_STRUCTS = {
  /** Its size grows with each kernel, which accepts any size so long as the rest is zero. */
  'union bpf_attr': {
    map_type: 0,
    key_size: 4,
    value_size: 8,
    max_entries: 12,
    map_name: 28,
    map_fd: 0,
    key: 8,
    value: 16,
    prog_type: 0,
    insn_cnt: 4,
    insns: 8,
    license: 16,
    log_level: 24,
    log_size: 28,
    log_buf: 32,
    prog_name: 48,
    'raw_tracepoint.name': 0,
    'raw_tracepoint.prog_fd': 8,
  },
  'struct bpf_insn': { size: 8, code: 0, off: 2, imm: 4 },
  'struct fanotify_event_metadata': { size: 24, event_len: 0, metadata_len: 6, mask: 8, pid: 20 },
  'struct fanotify_event_info_fid': { 'hdr.info_type': 0, 'hdr.len': 2, handle: 12 },
  'struct file_handle': { handle_bytes: 0, f_handle: 8 },
} as const;

export const BPF = {
  BPF_MAP_CREATE: 0,
  BPF_MAP_LOOKUP_ELEM: 1,
  BPF_MAP_UPDATE_ELEM: 2,
  BPF_PROG_LOAD: 5,
  BPF_RAW_TRACEPOINT_OPEN: 17,
  BPF_MAP_TYPE_ARRAY: 2,
  BPF_MAP_TYPE_LRU_HASH: 9,
  BPF_MAP_TYPE_PERCPU_ARRAY: 6,
  BPF_MAP_TYPE_RINGBUF: 27,
  BPF_PROG_TYPE_RAW_TRACEPOINT: 17,
  BPF_RINGBUF_BUSY_BIT: 0x80000000,
  BPF_RINGBUF_DISCARD_BIT: 0x40000000,
  BPF_RINGBUF_HDR_SZ: 8,
  BPF_PSEUDO_MAP_FD: 1,
  BPF_LD: 0,
  BPF_LDX: 1,
  BPF_ST: 2,
  BPF_STX: 3,
  BPF_JMP: 5,
  BPF_JMP32: 6,
  BPF_ALU64: 7,
  BPF_W: 0,
  BPF_H: 0x08,
  BPF_B: 0x10,
  BPF_DW: 0x18,
  BPF_IMM: 0,
  BPF_MEM: 0x60,
  BPF_XADD: 0xc0,
  BPF_K: 0,
  BPF_X: 8,
  BPF_ADD: 0,
  BPF_SUB: 0x10,
  BPF_MUL: 0x20,
  BPF_AND: 0x50,
  BPF_MOV: 0xb0,
  BPF_JA: 0,
  BPF_JEQ: 0x10,
  BPF_JGT: 0x20,
  BPF_JGE: 0x30,
  BPF_JSET: 0x40,
  BPF_JNE: 0x50,
  BPF_JSGT: 0x60,
  BPF_CALL: 0x80,
  BPF_EXIT: 0x90,
  BPF_JLE: 0xb0,
  BPF_JSLT: 0xc0,
  BPF_FUNC_map_lookup_elem: 1,
  BPF_FUNC_map_update_elem: 2,
  BPF_FUNC_get_current_task: 35,
  BPF_FUNC_probe_read_user: 112,
  BPF_FUNC_probe_read_kernel: 113,
  BPF_FUNC_probe_read_user_str: 114,
  BPF_FUNC_probe_read_kernel_str: 115,
  BPF_FUNC_ktime_get_boot_ns: 125,
  BPF_FUNC_ringbuf_output: 130,
} as const;

export const FAN = {
  FAN_CLOEXEC: 1,
  FAN_NONBLOCK: 2,
  FAN_REPORT_DFID_NAME: 0xc00,
  FAN_MARK_ADD: 1,
  FAN_MOVED_FROM: 0x40,
  FAN_MOVED_TO: 0x80,
  FAN_CREATE: 0x100,
  FAN_DELETE: 0x200,
  FAN_Q_OVERFLOW: 0x4000,
  FAN_ONDIR: 0x40000000,
  FAN_EVENT_INFO_TYPE_DFID_NAME: 2,
} as const;

/** Flags of the calls that are traced. */
export const CALL_FLAGS = {
  O_CREAT: 0o100,
  O_EXCL: 0o200,
  AT_REMOVEDIR: 0x200,
  RENAME_EXCHANGE: 2,
  CLONE_NEWIPC: 0x8000000,
  SHM_HUGETLB: 0o4000,
  TMPFS_MAGIC: 0x1021994,
  IORING_OP_OPENAT: 18,
  IORING_OP_OPENAT2: 28,
} as const;

export type Architecture = 'x64' | 'arm64';
/** A kernel also runs the 32-bit programs of its family, which number their calls differently. */
const CALL_SETS = ['x64', 'arm64', 'i386', 'arm'] as const;
export type CallSet = (typeof CALL_SETS)[number];

const NONE = undefined;
/** The number of each call in each of `CALL_SETS`. */
export const TRACE_SYSCALLS = {
  msgget: [68, 186, 399, 303],
  semget: [64, 190, 393, 299],
  shmget: [29, 194, 395, 307],
  msgctl: [71, 187, 402, 304],
  semctl: [66, 191, 394, 300],
  shmctl: [31, 195, 396, 308],
  msgsnd: [69, 189, 400, 301],
  msgrcv: [70, 188, 401, 302],
  semop: [65, 193, NONE, 298],
  semtimedop: [220, 192, NONE, 312],
  semtimedop_time64: [NONE, NONE, 420, 420],
  shmat: [30, 196, 397, 305],
  ipc: [NONE, NONE, 117, NONE],
  mq_open: [240, 180, 277, 274],
  mq_unlink: [241, 181, 278, 275],
  openat: [257, 56, 295, 322],
  openat2: [437, 437, 437, 437],
  open_by_handle_at: [304, 265, 342, 371],
  mkdirat: [258, 34, 296, 323],
  unlinkat: [263, 35, 301, 328],
  linkat: [265, 37, 303, 330],
  renameat: [264, 38, 302, 329],
  renameat2: [316, 276, 353, 382],
  open: [2, NONE, 5, 5],
  creat: [85, NONE, 8, 8],
  mkdir: [83, NONE, 39, 39],
  rmdir: [84, NONE, 40, 40],
  unlink: [87, NONE, 10, 10],
  link: [86, NONE, 9, 9],
  rename: [82, NONE, 38, 38],
  unshare: [272, 97, 310, 337],
  io_uring_enter: [426, 426, 426, 426],
  bpf: [321, 280, NONE, NONE],
} as const;

export type SyscallName = keyof typeof TRACE_SYSCALLS;

export function syscallNumber(name: SyscallName, set: CallSet): number | undefined {
  return TRACE_SYSCALLS[name][CALL_SETS.indexOf(set)];
}

/** The first argument of i386's `ipc`. The others are those of the call that it stands for. */
export const IPC_CALLS = {
  semop: 1,
  semget: 2,
  semctl: 3,
  semtimedop: 4,
  msgsnd: 11,
  msgrcv: 12,
  msgget: 13,
  msgctl: 14,
  shmat: 21,
  shmget: 23,
  shmctl: 24,
} as const;
