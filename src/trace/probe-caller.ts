// The part of the probe that describes the process in `TASK` there and then, while it still exists.
import type { Label } from './assembler';
import { LONGEST_TEXT, RECORD } from './call-record';
import { FRAME, KEPT, LEVELS, OUT, TASK, type ProbeCode } from './probe-code';

const MAX_PID_NS_LEVEL = 32;
const [PIDTYPE_PGID, PIDTYPE_SID] = [2, 3];
const LONGEST_NAME = 128;
const CGROUP_LEVELS = 12;

/** Leaves it in r0 too. */
export function addNamespace(code: ProbeCode): void {
  code.follow(TASK, 'task_struct.nsproxy', 'nsproxy.ipc_ns');
  code.copy('r0', 'ipc_namespace.ns ns_common.inum', 4, RECORD.namespace);
}

/** Points `KEPT` at our namespace's entry in the `struct pid` that is in r0. */
function findNumber(code: ProbeCode, unseen: Label): void {
  code.set(KEPT, '=', 'r0');
  code.read(KEPT, 'pid.level', 4);
  code.store(FRAME, LEVELS, 8, 'r0');
  code.set(KEPT, '+=', code.offsetOf('pid.numbers'));
  code.block((found) => {
    // A process has a number in each PID namespace from the first down to its own.
    for (let level = 0; level <= MAX_PID_NS_LEVEL; level++) {
      code.load('r0', FRAME, LEVELS, 8);
      code.jumpIf('r0', 's<', level, unseen);
      code.store(OUT, RECORD.level, 4, level);
      code.follow(KEPT, 'upid.ns');
      code.read('r0', 'pid_namespace.ns ns_common.inum', 4);
      code.jumpIfInt('r0', '==', code.settings.pidNamespace, found);
      code.set(KEPT, '+=', code.settings.types.sizeOf('upid'));
    }
    code.jump(unseen);
  });
}

export function addPid(code: ProbeCode, unseen: Label): void {
  code.follow(TASK, 'task_struct.group_leader', 'task_struct.thread_pid');
  findNumber(code, unseen);
  code.copy(KEPT, 'upid.nr', 4, RECORD.pid);
}

/** After `addPid`, records our number for the `struct pid` in r0, if it has one. */
export function addRelatedPid(code: ProbeCode, to: number): void {
  code.block((unseen) => {
    code.set(KEPT, '=', 'r0');
    code.read(KEPT, 'pid.level', 4);
    code.load('r1', OUT, RECORD.level, 4);
    code.jumpIf('r1', '>', 'r0', unseen);
    code.set('r1', '*=', code.settings.types.sizeOf('upid'));
    code.set(KEPT, '+=', 'r1');
    code.follow(KEPT, 'pid.numbers upid.ns');
    code.read('r0', 'pid_namespace.ns ns_common.inum', 4);
    code.jumpIfInt('r0', '!=', code.settings.pidNamespace, unseen);
    code.copy(KEPT, 'pid.numbers upid.nr', 4, to);
  });
}

export function addRunKey(code: ProbeCode): void {
  code.follow(TASK, 'task_struct.group_leader');
  code.copy('r0', 'task_struct.start_boottime', 8, RECORD.started);
  code.copy(TASK, 'task_struct.tgid', 4, RECORD.hostPid);
  code.copy(TASK, 'task_struct.self_exec_id', 4, RECORD.execs);
}

/** Ends the program if this process has been reported for the object in the record, or only looks. */
export function requireFirstUse(code: ProbeCode): void {
  const { reported, onlookers } = code.settings.maps;
  addRunKey(code);
  for (const map of [reported, onlookers]) {
    code.find(map, OUT, RECORD.started);
    code.jumpIf('r0', '!=', 0, code.ignore);
  }
  code.insert(reported, OUT, RECORD.started);
}

/** The command line and the short name. `TASK` must be the running process. */
export function addCommand(code: ProbeCode): void {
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
    code.store(OUT, RECORD.lengths + 4, 2, KEPT);
    code.set('r0', '=', KEPT);
    code.extendText();
  });
  code.follow(TASK, 'task_struct.group_leader');
  code.address('r3', 'r0', code.offsetOf('task_struct.comm'));
  code.addString(LONGEST_NAME);
}

/** The names in the path of its cgroup in the unified hierarchy, innermost first. */
function addCgroup(code: ProbeCode): void {
  const { types } = code.settings;
  if (!types.has('task_struct', 'cgroups')) return;
  const parent = types.has('kernfs_node', '__parent') ? '__parent' : 'parent';
  code.follow(TASK, 'task_struct.cgroups', 'css_set.dfl_cgrp', 'cgroup.kn');
  code.block((atRoot) => {
    for (let level = 0; level < CGROUP_LEVELS; level++) {
      code.jumpIf('r0', '==', 0, atRoot);
      code.set(KEPT, '=', 'r0');
      code.follow(KEPT, 'kernfs_node.name');
      code.set('r3', '=', 'r0');
      code.addString(LONGEST_NAME);
      code.follow(KEPT, `kernfs_node.${parent}`);
    }
  });
}

/** Everything that `parseCallerText` and `CallRecord` have. */
export function addCaller(code: ProbeCode): void {
  addRunKey(code);
  code.block((unseen) => {
    addPid(code, unseen);
    for (const [type, to] of [
      [PIDTYPE_PGID, RECORD.group],
      [PIDTYPE_SID, RECORD.session],
    ] as const) {
      code.follow(TASK, 'task_struct.signal');
      code.read('r0', code.offsetOf('signal_struct.pids') + 8 * type);
      addRelatedPid(code, to);
    }
  });
  code.follow(TASK, 'task_struct.cred');
  code.copy('r0', 'cred.euid', 4, RECORD.uid);
  addCommand(code);
  code.follow(TASK, 'task_struct.mm', 'mm_struct.exe_file', 'file.f_path path.dentry');
  code.follow('r0', 'dentry.d_name qstr.name');
  code.set('r3', '=', 'r0');
  code.addString(2 * LONGEST_NAME);
  code.follow(TASK, 'task_struct.nsproxy', 'nsproxy.uts_ns');
  code.address('r3', 'r0', code.offsetOf('uts_namespace.name new_utsname.nodename'));
  code.addString(LONGEST_NAME);
  addCgroup(code);
}
