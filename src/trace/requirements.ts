// What tracing needs of the kernel and of our privileges, and which of it is missing.
import { errorCode, Exit, Failure, hasCode, statusOf } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { callerHas } from '../host/accounts';
import { reasonOf } from '../host/system-errors';
import { KERNEL_TYPES_PATH } from '../procfs/btf';

/** fanotify works without this too, but then gives no PIDs. */
export const mayWatchFolders = () => callerHas('SYS_ADMIN');

const INSTEAD = {
  trace: { asUser: "; 'ipckit run --trace' needs no privileges", onHost: '--ns PID trace' },
  record: { asUser: '', onHost: 'record -A' },
};
type TracingCommand = keyof typeof INSTEAD;

function missingPrivilege(command: TracingCommand): string | undefined {
  if (!callerHas('SYS_ADMIN') && !(callerHas('BPF') && callerHas('PERFMON')))
    return `${command} needs root, with CAP_SYS_ADMIN or both CAP_BPF and CAP_PERFMON${INSTEAD[command].asUser}`;
  if (!/^ *0 +0 +4294967295\n$/.test(readTextIfAny('/proc/self/uid_map') ?? '0 0 4294967295\n'))
    return `${command} needs the host's root, and this is a user namespace; on the host, run 'ipckit ${INSTEAD[command].onHost}'`;
  return undefined;
}

export function explainProbeError(error: unknown, command: TracingCommand = 'trace'): unknown {
  if (error instanceof Failure)
    return new Failure(`cannot ${command}: ${error.message}`, error.status);
  if (!errorCode(error)) return error;
  const privilege = missingPrivilege(command);
  if (privilege) return new Failure(privilege, Exit.denied);

  const { path, syscall, verdict } = error as NodeJS.ErrnoException & { verdict?: string };
  if (path === KERNEL_TYPES_PATH) {
    return new Failure(
      `cannot read ${path} (${reasonOf(error)}): ${command} needs /sys mounted, and a kernel built with CONFIG_DEBUG_INFO_BTF`,
      statusOf(error),
    );
  }
  if (syscall !== 'bpf') return error;
  if (verdict) {
    return new Failure(
      `the kernel rejected the tracing program (${verdict}): ${command} needs Linux 5.11 or later, and no lockdown in confidentiality mode`,
    );
  }
  if (statusOf(error) === Exit.denied) {
    return new Failure(
      'the bpf system call is refused even to root: a seccomp filter, a security module or kernel lockdown forbids it',
      Exit.denied,
    );
  }
  if (!hasCode(error, 'ENOSYS', 'EINVAL', 'ENOENT')) return error;
  return new Failure(
    `the kernel cannot run the tracing program (${reasonOf(error)}): ${command} needs Linux 5.11 or later, built with CONFIG_BPF_SYSCALL and CONFIG_BPF_EVENTS`,
  );
}
