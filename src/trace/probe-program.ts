// The BPF program that runs at the end of every system call. It keeps only the calls that concern
// our objects, and describes the caller there and then, while the caller still exists.
import { tracedCalls } from './calls';
import {
  argumentAt,
  FRAME,
  KEPT,
  LEVELS,
  OUT,
  ProbeCode,
  TASK,
  TEXT_LENGTH,
  type ProbeSettings,
} from './probe-code';
import { fileCall } from './probe-files';
import { sysvControl, sysvGet } from './probe-sysv';
import { COMM_SIZE, LONGEST_TEXT, RECORD } from './record';

export const SCRATCH_SIZE = RECORD.text + 3 * (LONGEST_TEXT + 1);

const MAX_PID_NS_LEVEL = 32;
/** The marks of a 32-bit call: on x64 in the thread's status, and on arm64 in its pstate. */
const TS_COMPAT = 0x2;
const PSR_MODE32_BIT = 0x10;

/** Where the registers of a call are saved. A call's result replaces x0 on arm64. */
function savedRegisters({ architecture, types }: ProbeSettings) {
  const at = (field: string) => types.offsetOf('pt_regs', field);
  return architecture === 'x64'
    ? { syscall: at('orig_ax'), args: ['di', 'si', 'dx', 'r10', 'r8'].map(at) }
    : {
        syscall: at('syscallno'),
        args: [at('orig_x0'), ...[1, 2, 3, 4].map((number) => at('regs') + 8 * number)],
      };
}

/** Every other call on the machine pays only for the first lines of code. */
function startRecord(code: ProbeCode, syscalls: number[]): void {
  const { architecture, maps, ipcNamespace } = code.settings;
  const saved = savedRegisters(code.settings);
  // The tracepoint's arguments are the saved registers and the result.
  const [registers, result, syscall] = [KEPT, TEXT_LENGTH, TASK] as const;
  code.load(registers, 'r1', 0, 8);
  code.load(result, 'r1', 8, 8);
  code.read(registers, saved.syscall, 4);
  code.block((traced) => {
    for (const number of syscalls) code.jumpIf('r0', '==', number, traced);
    code.exit();
  });
  code.set(syscall, '=', 'r0');

  // To a 32-bit program the same numbers mean other calls.
  if (architecture === 'x64') {
    code.call('get_current_task');
    code.read('r0', 'task_struct.thread_info thread_info.status', 4);
  } else {
    code.read(registers, 'pt_regs.pstate');
  }
  code.jumpIf('r0', '&', architecture === 'x64' ? TS_COMPAT : PSR_MODE32_BIT, code.ignore);

  code.set('r0', '=', 0);
  code.lookUp(maps.scratch);
  code.set(OUT, '=', 'r0');
  for (let at: number = RECORD.syscall; at < RECORD.comm; at += 8) code.store(OUT, at, 8, 0);
  code.store(OUT, RECORD.syscall, 4, syscall);
  code.store(OUT, RECORD.result, 8, result);
  saved.args.forEach((offset, position) => {
    code.read(registers, offset);
    code.store(OUT, argumentAt(position), 8, 'r0');
  });

  code.set(TEXT_LENGTH, '=', 0);
  code.call('get_current_task');
  code.set(TASK, '=', 'r0');
  code.follow(TASK, 'task_struct.nsproxy', 'nsproxy.ipc_ns');
  code.read('r0', 'ipc_namespace.ns ns_common.inum', 4);
  code.block((elsewhere) => {
    code.jumpIfInt('r0', '!=', ipcNamespace, elsewhere);
    code.store(OUT, RECORD.inNamespace, 1, 1);
  });
}

/** A process has a number in each PID namespace from the first down to its own. */
function addPid(code: ProbeCode): void {
  const { types, pidNamespace } = code.settings;
  code.follow(TASK, 'task_struct.group_leader', 'task_struct.thread_pid');
  code.set(KEPT, '=', 'r0');
  code.read(KEPT, 'pid.level', 4);
  code.store(FRAME, LEVELS, 8, 'r0');
  code.set(KEPT, '+=', code.offsetOf('pid.numbers'));
  code.block((unseen) => {
    code.block((found) => {
      for (let level = 0; level <= MAX_PID_NS_LEVEL; level++) {
        code.load('r0', FRAME, LEVELS, 8);
        code.jumpIf('r0', 's<', level, unseen);
        code.follow(KEPT, 'upid.ns');
        code.read('r0', 'pid_namespace.ns ns_common.inum', 4);
        code.jumpIfInt('r0', '==', pidNamespace, found);
        code.set(KEPT, '+=', types.sizeOf('upid'));
      }
      code.jump(unseen);
    });
    code.read(KEPT, 'upid.nr', 4);
    code.store(OUT, RECORD.pid, 4, 'r0');
  });
}

function addCaller(code: ProbeCode): void {
  code.follow(TASK, 'task_struct.cred');
  code.read('r0', 'cred.euid', 4);
  code.store(OUT, RECORD.uid, 4, 'r0');
  code.address('r1', OUT, RECORD.comm);
  code.set('r2', '=', COMM_SIZE);
  code.call('get_current_comm');

  code.follow(TASK, 'task_struct.mm', 'mm_struct.arg_end');
  code.set(KEPT, '=', 'r0');
  code.follow(TASK, 'task_struct.mm', 'mm_struct.arg_start');
  code.set(KEPT, '-=', 'r0');
  code.block((fits) => {
    code.jumpIf(KEPT, '<=', LONGEST_TEXT, fits);
    code.set(KEPT, '=', LONGEST_TEXT);
  });
  code.set('r3', '=', 'r0');
  code.pointToEndOfText('r1');
  code.set('r2', '=', KEPT);
  code.call('probe_read_user');
  code.block((swappedOut) => {
    code.jumpIf('r0', '!=', 0, swappedOut);
    code.set(TEXT_LENGTH, '+=', KEPT);
  });
}

function send(code: ProbeCode): void {
  const { ring, lost } = code.settings.maps;
  code.call('ktime_get_boot_ns');
  code.store(OUT, RECORD.time, 8, 'r0');
  code.setMap('r1', ring);
  code.set('r2', '=', OUT);
  code.address('r3', TEXT_LENGTH, RECORD.text);
  code.set('r4', '=', 0);
  code.call('ringbuf_output');
  code.jumpIf('r0', '==', 0, code.ignore);
  code.set('r0', '=', 0);
  code.lookUp(lost);
  code.set('r1', '=', 1);
  code.addAtomically('r0', 'r1');
}

export function assembleProbe(settings: ProbeSettings): Buffer {
  const code = new ProbeCode(settings);
  const calls = Array.from(tracedCalls(settings.architecture), ([number, call]) => ({
    number,
    call,
    label: {},
  }));
  startRecord(
    code,
    calls.map(({ number }) => number),
  );
  code.load('r0', OUT, RECORD.syscall, 4);
  for (const { number, label } of calls) code.jumpIf('r0', '==', number, label);
  code.jump(code.ignore);
  for (const { call, label } of calls) {
    code.place(label);
    if (call.action === 'get') sysvGet(code, call);
    else if (call.action === 'control') sysvControl(code, call);
    else fileCall(code, call);
    code.jump(code.report);
  }
  code.place(code.report);
  addPid(code);
  addCaller(code);
  send(code);
  code.place(code.ignore);
  code.exit();
  return code.toBytes();
}
