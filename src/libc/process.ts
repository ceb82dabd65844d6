// Starting programs with a state of our choosing, which `node:child_process` does not allow.
import { C } from './abi';
import { abi } from './binding';
import { attempt, call, checked, cString, NULL, Returns, systemError } from './call';
import { nativeBuffer } from './memory';

export interface Program {
  path: string;
  args: string[];
  /** `NAME=value` entries. */
  environment: string[];
  /** Bit N-1 stands for signal N, as in /proc/PID/status. */
  blockedSignals: bigint;
  ignoredSignals: bigint;
}

const SIGNAL_COUNT = 64;
const SIG_DFL = 0;
const SIG_IGN = 1;
const POINTER_SIZE = 8;
/** Of `posix_spawn_file_actions_t`, in glibc and in musl. */
export const FILE_ACTIONS_SIZE = 80;

export function includesSignal(set: bigint, signal: number): boolean {
  return ((set >> BigInt(signal - 1)) & 1n) === 1n;
}

/** A NULL-terminated `char *[]`, followed in the same buffer by the strings. */
function stringArray(strings: string[]): Buffer {
  const encoded = strings.map(cString);
  let next = (strings.length + 1) * POINTER_SIZE;
  const { bytes, address } = nativeBuffer(encoded.reduce((size, s) => size + s.length, next));
  encoded.forEach((string, index) => {
    bytes.writeBigUInt64LE(BigInt(address + next), index * POINTER_SIZE);
    next += string.copy(bytes, next);
  });
  return bytes;
}

function signalSet(signals: bigint): Buffer {
  const set = Buffer.alloc(abi().structs.sigset_t.size);
  set.writeBigUInt64LE(BigInt.asUintN(SIGNAL_COUNT, signals));
  return set;
}

export function ignoreSignals(signals: bigint): void {
  for (let signal = 1; signal <= SIGNAL_COUNT; signal++) {
    if (includesSignal(signals, signal)) attempt('signal', [signal, SIG_IGN], Returns.long);
  }
}

export function setOpenFileLimit(soft: number): void {
  const at = abi().structs['struct rlimit'];
  const limit = Buffer.alloc(at.size);
  call('getrlimit', [C.RLIMIT_NOFILE, limit]);
  limit.writeBigUInt64LE(BigInt(soft), at.rlim_cur);
  call('setrlimit', [C.RLIMIT_NOFILE, limit]);
}

/** Replaces this process. It returns only by throwing. */
export function exec(program: Program): never {
  const vectors = [stringArray(program.args), stringArray(program.environment)];
  for (let signal = 1; signal <= SIGNAL_COUNT; signal++) {
    const action = includesSignal(program.ignoredSignals, signal) ? SIG_IGN : SIG_DFL;
    attempt('signal', [signal, action], Returns.long);
  }
  call('sigprocmask', [C.SIG_SETMASK, signalSet(program.blockedSignals), NULL]);
  throw systemError(-attempt('execve', [cString(program.path), ...vectors]), 'execve');
}

/**
 * Starts a child and gives its PID. It can only inherit ignored signals: see `ignoreSignals`.
 * `redirections` maps a descriptor of the child to the one of ours that it is to be a copy of.
 */
export function spawn(program: Program, redirections = new Map<number, number>()): number {
  const attributes = Buffer.alloc(abi().structs.posix_spawnattr_t.size);
  call('posix_spawnattr_init', [attributes]);
  call('posix_spawnattr_setflags', [
    attributes,
    C.POSIX_SPAWN_SETSIGDEF | C.POSIX_SPAWN_SETSIGMASK,
  ]);
  call('posix_spawnattr_setsigdefault', [attributes, signalSet(~program.ignoredSignals)]);
  call('posix_spawnattr_setsigmask', [attributes, signalSet(program.blockedSignals)]);
  const pid = Buffer.alloc(4);
  const vectors = [stringArray(program.args), stringArray(program.environment)];
  const actions = Buffer.alloc(FILE_ACTIONS_SIZE);
  call('posix_spawn_file_actions_init', [actions]);
  try {
    // These functions return the error instead of setting errno.
    for (const [theirs, ours] of redirections)
      checked(-call('posix_spawn_file_actions_adddup2', [actions, ours, theirs]), 'posix_spawn');
    const path = cString(program.path);
    checked(-call('posix_spawn', [pid, path, actions, attributes, ...vectors]), 'posix_spawn');
  } finally {
    call('posix_spawn_file_actions_destroy', [actions]);
  }
  return pid.readInt32LE();
}

/** The child's status as a shell reports it, or nothing while it runs. */
export function reap(pid: number): number | undefined {
  const buffer = Buffer.alloc(4);
  if (call('waitpid', [pid, buffer, C.WNOHANG]) === 0) return undefined;
  const status = buffer.readInt32LE();
  const signal = status & 0x7f;
  return signal ? 128 + signal : (status >> 8) & 0xff;
}
