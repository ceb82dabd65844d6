// From System V calls to events.
import { refOf } from '../ipc/refs';
import { C } from '../libc/abi';
import { errorNameOf } from '../libc/call-errors';
import type { CallRecord } from './call-record';
import type { SysvCall, SysvGet } from './calls';
import type { Inventory } from './object-census';
import type { EventActor, TraceEvent } from './event';
import { isRemoval } from './probe-sysv';

/** The id that a call was about, or minus errno for a failed `get`. */
export const idIn = ({ action }: SysvCall, { args, result }: CallRecord) =>
  action === 'get' ? result : (args[0] ?? 0);

function isCreation({ flags }: SysvGet, record: CallRecord, ref: string, known: Inventory) {
  const key = (record.args[0] ?? 0) >>> 0;
  const given = record.args[flags] ?? 0;
  if (key === C.IPC_PRIVATE) return true;
  if (!(given & C.IPC_CREAT)) return false;
  if (record.result < 0 || given & C.IPC_EXCL) return true;
  return known.hasSysv && known.keys.get(ref) !== key;
}

/** Gives nothing for a call that only opened or used an object. It keeps `known` up to date. */
export function sysvEvent(
  call: SysvCall,
  record: CallRecord,
  actor: EventActor,
  known: Inventory,
): TraceEvent | undefined {
  if (call.action === 'use') return undefined;
  const { kind } = call;
  const { args, result } = record;
  const event: TraceEvent = {
    time: record.time,
    event: call.action === 'get' ? 'create' : 'remove',
    family: 'sysv',
    kind,
    ref: undefined,
    key: undefined,
    bytes: undefined,
    nsems: undefined,
    error: errorNameOf(result),
    cause: undefined,
    actor,
    namespace: undefined,
  };
  const ref = refOf({ family: 'sysv', kind, id: idIn(call, record) });
  if (call.action === 'control') {
    if (!isRemoval(args[call.command] ?? -1)) return undefined;
    event.ref = ref;
    event.key = known.keys.get(ref);
    if (result >= 0) known.keys.delete(ref);
    return event;
  }
  if (!isCreation(call, record, ref, known)) return undefined;
  const key = (event.key = (args[0] ?? 0) >>> 0);
  if (kind === 'shm') event.bytes = record.size;
  if (kind === 'sem') event.nsems = args[1];
  if (result >= 0) known.keys.set((event.ref = ref), key);
  else if (key !== C.IPC_PRIVATE) event.ref = refOf({ family: 'sysv', kind, key });
  return event;
}
