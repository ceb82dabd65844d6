// The part of the probe that picks out System V creations and removals.
import { KINDS, type Kind } from '../base/objects';
import { C } from '../libc/abi';
import type { SysvControl, SysvGet } from './calls';
import { argumentAt, KEPT, OUT, type ProbeCode } from './probe-code';
import { RECORD } from './record';

/** The low 15 bits of a System V id are a slot that no other live object of its kind has. */
const SLOTS_PER_KIND = 2 ** 15;
export const KNOWN_SLOTS = KINDS.length * SLOTS_PER_KIND;
export const slotOf = (kind: Kind, id: number) =>
  KINDS.indexOf(kind) * SLOTS_PER_KIND + (id % SLOTS_PER_KIND);
/** What a slot holds about the last object that was seen in it. */
export const slotValue = (id: number, key: number) => BigInt(id + 1) | (BigInt(key) << 32n);
const SLOT = { idPlusOne: 0, key: 4 };

/** Points r0 at the slot of the id that the record has at `at`, and puts id + 1 in `KEPT`. */
function findSlot(code: ProbeCode, kind: Kind, at: number): void {
  code.load('r0', OUT, at, 4);
  code.address(KEPT, 'r0', 1);
  code.set('r0', '&=', SLOTS_PER_KIND - 1);
  code.set('r0', '+=', slotOf(kind, 0));
  code.lookUp(code.settings.maps.known);
}

/**
 * IPC_CREAT gives an id whether or not the key existed, so an id counts as made when it is first
 * seen. The slots are kept here so that they stay right when records are lost. A removal leaves
 * its slot alone, or a call that opened the object just before would seem to have made it.
 */
export function sysvGet(code: ProbeCode, { kind, flags }: SysvGet): void {
  code.requireNamespace();
  code.load('r0', OUT, argumentAt(0), 4);
  code.store(OUT, RECORD.key, 4, 'r0');
  code.store(OUT, RECORD.hasKey, 1, 1);
  code.block((mayCreate) => {
    code.jumpIf('r0', '==', C.IPC_PRIVATE, mayCreate);
    code.requireFlag(flags, C.IPC_CREAT);
  });
  code.load('r0', OUT, RECORD.result, 8);
  code.jumpIf('r0', 's<', 0, code.report);

  findSlot(code, kind, RECORD.result);
  code.load('r1', 'r0', SLOT.idPlusOne, 4);
  code.load('r2', OUT, RECORD.key, 4);
  code.store('r0', SLOT.idPlusOne, 4, KEPT);
  code.store('r0', SLOT.key, 4, 'r2');
  code.jumpIfInt('r1', '!=', KEPT, code.report);
  code.jumpIf('r2', '==', C.IPC_PRIVATE, code.report);
  code.requireFlag(flags, C.IPC_EXCL);
}

export function sysvControl(code: ProbeCode, { kind, command }: SysvControl): void {
  code.requireNamespace();
  code.load('r0', OUT, argumentAt(command), 4);
  code.jumpIf('r0', '!=', C.IPC_RMID, code.ignore);
  findSlot(code, kind, argumentAt(0));
  code.load('r1', 'r0', SLOT.idPlusOne, 4);
  code.jumpIfInt('r1', '!=', KEPT, code.report);
  code.jumpIf('r1', '==', 0, code.report);
  code.load('r1', 'r0', SLOT.key, 4);
  code.store(OUT, RECORD.key, 4, 'r1');
  code.store(OUT, RECORD.hasKey, 1, 1);
}
