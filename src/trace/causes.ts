// Why another process's call failed. It is worked out from the limits as they are just afterwards.
import { inOwnScope } from '../base/command-scope';
import { tolerate, unlessFailure } from '../base/errors';
import { plural } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { whyRefused } from '../ipc/create-errors';
import { systemError } from '../libc/call';
import { idOfKey, stat } from '../libc/sysv';
import { CALL_FLAGS } from '../libc/trace-abi';
import type { CallRecord } from './call-record';
import type { TraceEvent } from './event';

/** A loop of failures gets one answer for this many milliseconds. */
const REUSED_FOR = 250;
const SHM_HUGE_SHIFT = 26;

function mismatch({ kind, key, bytes = 0, nsems = 0 }: TraceEvent): string | undefined {
  if (kind === 'msg') return undefined;
  const old = key ? tolerate(() => stat(kind, idOfKey(kind, key))) : undefined;
  if (old?.kind === 'shm' && old.bytes < bytes)
    return `it already exists with only ${plural(old.bytes, 'byte')}`;
  if (old?.kind === 'sem' && old.nsems < nsems)
    return `it already exists with only ${plural(old.nsems, 'semaphore')}`;
  if (kind === 'sem') return nsems > 0 ? undefined : 'a set needs at least one semaphore';
  return bytes > 0 ? undefined : 'a segment needs at least one byte';
}

function diagnose(event: TraceEvent, code: string, { args }: CallRecord): string | undefined {
  const { family, kind, bytes = 0, nsems = 0 } = event;
  if (code === 'EEXIST') return 'it already exists';
  if (family === 'posix' && kind === 'msg' && code === 'EINVAL')
    return 'its attributes are invalid, or above fs.mqueue.msg_max or fs.mqueue.msgsize_max';
  const flags = family === 'sysv' && kind === 'shm' ? (args[2] ?? 0) : 0;
  const hugeShift = flags >>> SHM_HUGE_SHIFT;
  return (
    (family === 'sysv' && code === 'EINVAL' ? mismatch(event) : undefined) ??
    whyRefused(code, family, {
      kind,
      size: bytes,
      values: { length: nsems },
      hugePages: flags & CALL_FLAGS.SHM_HUGETLB ? hugeShift && 2 ** hugeShift : undefined,
    })
  );
}

export class Causes {
  private readonly recent = new Map<string, string>();
  private expires = 0;

  /** The limits of another namespace are not ours, so there it gives only the error in words. */
  of(event: TraceEvent, record: CallRecord): string {
    const { time, family, kind, key, bytes, nsems, error = '', namespace } = event;
    if (time > this.expires) {
      this.recent.clear();
      this.expires = time + REUSED_FOR;
    }
    const subject = error === 'EINVAL' ? key : '';
    const question = [event.event, family, kind, subject, bytes, nsems, error, namespace].join();
    let cause = this.recent.get(question);
    if (cause === undefined) {
      const ask = () => tolerate(() => diagnose(event, error, record));
      if (event.event === 'create' && namespace === undefined)
        cause = unlessFailure(() => inOwnScope(ask));
      cause ??= reasonOf(systemError(-record.result, ''));
      this.recent.set(question, cause);
    }
    return cause;
  }
}
