// The BPF programs. One runs at the end of every system call, and keeps only the calls that concern
// our objects. Three more follow forks, execs and exits, for the callers' parents and ends.
import { unique } from '../base/collections';
import { Failed } from '../libc/call-errors';
import { CALL_FLAGS, IPC_CALLS, syscallNumber, type CallSet } from '../libc/trace-abi';
import type { Label } from './assembler';
import { ARGUMENT_COUNT, RECORD } from './call-record';
import { CALLS, PROCESS_EVENTS, type TracedCall } from './calls';
import {
  addCaller,
  addCommand,
  addNamespace,
  addPid,
  addRelatedPid,
  addRunKey,
} from './probe-caller';
import {
  argumentAt,
  Counter,
  KEPT,
  OUT,
  ProbeCode,
  TASK,
  TEXT_LENGTH,
  type ProbeSettings,
} from './probe-code';
import { fileCall } from './probe-files';
import { sysvCall } from './probe-sysv';

/** The marks of a 32-bit call: on x64 in the thread's status, and on arm64 in its pstate. */
const TS_COMPAT = 0x2;
const PSR_MODE32_BIT = 0x10;
/** Set in the number of a call of the x32 ABI, which few kernels allow and the probe does not follow. */
const X32_SYSCALL_BIT = 0x40000000;

// The registers of the call's start, before `TASK` and `TEXT_LENGTH` are needed.
const [REGISTERS, RESULT, SYSCALL] = [KEPT, TEXT_LENGTH, TASK] as const;

/** Where the arguments of a call are saved. On Arm its result replaces the first register. */
function argumentOffsets(code: ProbeCode, set: CallSet): number[] {
  const at = (field: string) => code.offsetOf(`pt_regs.${field}`);
  if (set === 'x64') return ['di', 'si', 'dx', 'r10', 'r8'].map(at);
  if (set === 'i386') return ['bx', 'cx', 'dx', 'si', 'di'].map(at);
  return [at('orig_x0'), ...[1, 2, 3, 4].map((number) => at('regs') + 8 * number)];
}

function isWanted({ action }: TracedCall, settings: ProbeSettings): boolean {
  if (action === 'unshare') return settings.allNamespaces;
  if (action === 'io_uring') return settings.withUses && !settings.seesRingRequests;
  return action !== 'use' || settings.withUses;
}

/** The index in `CALLS` for each number that a set gives to a call that we want. */
function wantedCalls(settings: ProbeSettings, set: CallSet | 'ipc'): [number, number][] {
  return CALLS.flatMap(([name, call], index): [number, number][] => {
    const numbers: Partial<Record<string, number>> = IPC_CALLS;
    const number = set === 'ipc' ? numbers[name] : syscallNumber(name, set);
    return number !== undefined && isWanted(call, settings) ? [[number, index]] : [];
  });
}

/** Starts the record if the number in `SYSCALL` is one of `calls`, and goes to `started`. */
function startCall(code: ProbeCode, set: CallSet, via: CallSet | 'ipc', started: Label): void {
  code.block((none) => {
    code.block((found) => {
      for (const [number, index] of wantedCalls(code.settings, via)) {
        code.block((other) => {
          code.jumpIf(SYSCALL, '!=', number, other);
          code.set(SYSCALL, '=', index);
          code.jump(found);
        });
      }
      code.jump(none);
    });
    code.startRecord(0);
    code.store(OUT, RECORD.call, 4, SYSCALL);
    code.store(OUT, RECORD.result, 8, RESULT);
    const width = set === code.settings.architecture ? 8 : 4;
    argumentOffsets(code, set)
      .slice(via === 'ipc' ? 1 : 0, ARGUMENT_COUNT)
      .forEach((offset, position) => code.copy(REGISTERS, offset, width, argumentAt(position)));
    code.jump(started);
  });
}

/** Looks for r0 among `sorted` by halves. */
function search(code: ProbeCode, sorted: number[], found: Label, missing: Label): void {
  if (sorted.length <= 3) {
    for (const number of sorted) code.jumpIf('r0', '==', number, found);
    return code.jump(missing);
  }
  const half = sorted.length >> 1;
  code.block((isHigher) => {
    code.jumpIf('r0', '>=', sorted[half] ?? 0, isHigher);
    search(code, sorted.slice(0, half), found, missing);
  });
  search(code, sorted.slice(half), found, missing);
}

/** Every other call on the machine pays only for the first lines of this. */
function pickCall(code: ProbeCode): void {
  const { settings } = code;
  const isX64 = settings.architecture === 'x64';
  const [native, narrow] = [settings.architecture, isX64 ? 'i386' : 'arm'] as const;
  const multiplexer = syscallNumber('ipc', narrow);
  const numbers = [native, narrow].flatMap((set) =>
    wantedCalls(settings, set).map(([each]) => each),
  );
  // The tracepoint's arguments are the saved registers and the result.
  code.load(REGISTERS, 'r1', 0, 8);
  code.load(RESULT, 'r1', 8, 8);
  code.read(REGISTERS, isX64 ? 'pt_regs.orig_ax' : 'pt_regs.syscallno', 4);
  code.block((mayBeOurs) => {
    const all = unique(multiplexer ? [...numbers, multiplexer] : numbers).sort((a, b) => a - b);
    code.block((isOther) => search(code, all, mayBeOurs, isOther));
    if (isX64) {
      code.set('r0', '&=', -X32_SYSCALL_BIT);
      code.jumpIfInt('r0', '!=', X32_SYSCALL_BIT, code.ignore);
      code.jumpIf(RESULT, '==', Failed.noSuchCall, code.ignore);
      code.count(Counter.unseenCalls);
    }
    code.jump(code.ignore);
  });
  code.set(SYSCALL, '=', 'r0');
  if (isX64) {
    code.call('get_current_task');
    code.read('r0', 'task_struct.thread_info thread_info.status', 4);
  } else {
    code.read(REGISTERS, 'pt_regs.pstate');
  }
  code.block((started) => {
    code.block((isNarrow) => {
      code.jumpIf('r0', '&', isX64 ? TS_COMPAT : PSR_MODE32_BIT, isNarrow);
      startCall(code, native, native, started);
      code.jump(code.ignore);
    });
    startCall(code, narrow, narrow, started);
    if (multiplexer) {
      code.jumpIf(SYSCALL, '!=', multiplexer, code.ignore);
      code.read(REGISTERS, 'pt_regs.bx', 2);
      code.set(SYSCALL, '=', 'r0');
      startCall(code, narrow, 'ipc', started);
    }
    code.jump(code.ignore);
  });
}

function takeCurrentTask(code: ProbeCode): void {
  code.set(TEXT_LENGTH, '=', 0);
  code.call('get_current_task');
  code.set(TASK, '=', 'r0');
}

/** Another namespace is watched from the first call that a process of our PID namespace makes in it. */
function noteIfWatched(code: ProbeCode): void {
  const { ipcNamespace, allNamespaces, maps } = code.settings;
  addNamespace(code);
  code.block((elsewhere) => {
    code.block((isWatched) => {
      code.jumpIfInt('r0', '==', ipcNamespace, isWatched);
      if (!allNamespaces) return code.jump(elsewhere);
      code.find(maps.watched, OUT, RECORD.namespace);
      code.jumpIf('r0', '!=', 0, isWatched);
      addPid(code, elsewhere);
      code.insert(maps.watched, OUT, RECORD.namespace);
    });
    code.store(OUT, RECORD.isWatched, 1, 1);
  });
}

/** io_uring opens files with no system call for each, so the probe can only count that it happens. */
function countUnseenOpen(code: ProbeCode): void {
  code.block((isNear) => {
    code.load('r0', OUT, RECORD.isWatched, 1);
    code.jumpIf('r0', '!=', 0, isNear);
    addPid(code, code.ignore);
  });
  code.count(Counter.unseenOpens);
  code.leave(code.ignore);
}

function finish(code: ProbeCode, lostCounter?: number): Buffer {
  if (lostCounter !== undefined) {
    code.call('ktime_get_boot_ns');
    code.store(OUT, RECORD.time, 8, 'r0');
    code.setMap('r1', code.settings.maps.ring);
    code.set('r2', '=', OUT);
    code.address('r3', TEXT_LENGTH, RECORD.text);
    code.set('r4', '=', 0);
    code.call('ringbuf_output');
    code.jumpIf('r0', '==', 0, code.ignore);
    code.count(lostCounter);
  }
  code.place(code.ignore);
  code.exit();
  return code.toBytes();
}

function callProgram(code: ProbeCode): Buffer {
  pickCall(code);
  takeCurrentTask(code);
  noteIfWatched(code);
  CALLS.forEach(([, call], index) => {
    if (!isWanted(call, code.settings)) return;
    code.block((other) => {
      code.load('r0', OUT, RECORD.call, 4);
      code.jumpIf('r0', '!=', index, other);
      if ('kind' in call) sysvCall(code, call);
      else if ('paths' in call) fileCall(code, call);
      else if (call.action === 'io_uring') countUnseenOpen(code);
      else code.requireFlag(0, CALL_FLAGS.CLONE_NEWIPC);
      code.jump(code.report);
    });
  });
  code.jump(code.ignore);
  code.place(code.report);
  addCaller(code);
  return finish(code, Counter.lostCalls);
}

/** The task is the tracepoint's argument at `position`. It must be in our PID namespace. */
function startProcessRecord(code: ProbeCode, event: keyof typeof PROCESS_EVENTS, position = 0) {
  code.load(TASK, 'r1', 8 * position, 8);
  code.set(TEXT_LENGTH, '=', 0);
  code.startRecord(1 + PROCESS_EVENTS[event] - PROCESS_EVENTS.fork);
  code.store(OUT, RECORD.call, 4, PROCESS_EVENTS[event]);
  addPid(code, code.ignore);
  addRunKey(code);
}

/** The record is of the child. Its arguments are the parent's PID and IPC namespace. */
function forkProgram(code: ProbeCode): Buffer {
  startProcessRecord(code, 'fork', 1);
  code.follow(TASK, 'task_struct.group_leader');
  code.jumpIf('r0', '!=', TASK, code.ignore);
  addNamespace(code);
  takeCurrentTask(code);
  code.follow(TASK, 'task_struct.group_leader', 'task_struct.thread_pid');
  addRelatedPid(code, argumentAt(0));
  code.follow(TASK, 'task_struct.nsproxy', 'nsproxy.ipc_ns');
  code.copy('r0', 'ipc_namespace.ns ns_common.inum', 4, argumentAt(1));
  return finish(code, Counter.lostOthers);
}

function execProgram(code: ProbeCode): Buffer {
  startProcessRecord(code, 'exec');
  addNamespace(code);
  addCommand(code);
  return finish(code, Counter.lostOthers);
}

/** Only the last thread is reported. The arguments are the wait status of its group, and its own. */
function exitProgram(code: ProbeCode): Buffer {
  startProcessRecord(code, 'exit');
  code.follow(TASK, 'task_struct.signal');
  code.set(KEPT, '=', 'r0');
  code.read(KEPT, 'signal_struct.live', 4);
  code.jumpIf('r0', '!=', 0, code.ignore);
  code.copy(KEPT, 'signal_struct.group_exit_code', 4, argumentAt(0));
  code.copy(TASK, 'task_struct.exit_code', 4, argumentAt(1));
  return finish(code, Counter.lostOthers);
}

function ringRequestProgram(code: ProbeCode): Buffer {
  code.load(KEPT, 'r1', 0, 8);
  code.read(KEPT, 'io_kiocb.opcode', 1);
  code.block((isOpen) => {
    code.jumpIf('r0', '==', CALL_FLAGS.IORING_OP_OPENAT, isOpen);
    code.jumpIf('r0', '!=', CALL_FLAGS.IORING_OP_OPENAT2, code.ignore);
  });
  code.startRecord(4);
  takeCurrentTask(code);
  noteIfWatched(code);
  countUnseenOpen(code);
  return finish(code);
}

/** By tracepoint. Calls come last, so that the process of each is being followed already. */
export const PROGRAMS = {
  io_uring_submit_req: ringRequestProgram,
  sched_process_exit: exitProgram,
  sched_process_exec: execProgram,
  sched_process_fork: forkProgram,
  sys_exit: callProgram,
};

export function assembleProgram(
  tracepoint: keyof typeof PROGRAMS,
  settings: ProbeSettings,
): Buffer {
  return PROGRAMS[tracepoint](new ProbeCode(settings));
}
