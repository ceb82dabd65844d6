import { refOf } from '../ipc/refs';
import { C } from '../libc/abi';
import { errorNameOf } from '../libc/call-errors';
import type { SysvControl, SysvGet } from './calls';
import type { TraceEvent } from './event';
import type { CallRecord } from './record';

function refIn({ action, kind }: SysvGet | SysvControl, { args, result, key }: CallRecord) {
  if (action === 'control') return refOf({ family: 'sysv', kind, id: args[0] ?? 0 });
  if (result >= 0) return refOf({ family: 'sysv', kind, id: result });
  if (key === undefined || key === C.IPC_PRIVATE) return undefined;
  return refOf({ family: 'sysv', kind, key });
}

/** The probe has already left out the calls that only opened an object or asked about it. */
export function sysvEvent(call: SysvGet | SysvControl, record: CallRecord): TraceEvent {
  return {
    time: record.time,
    event: call.action === 'get' ? 'create' : 'remove',
    family: 'sysv',
    kind: call.kind,
    ref: refIn(call, record),
    key: record.key,
    error: errorNameOf(record.result),
    pid: record.pid || undefined,
    uid: record.uid,
    command: record.command,
  };
}
