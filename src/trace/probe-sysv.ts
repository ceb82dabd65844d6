// The part of the probe that picks out System V calls.
import { KINDS, type Kind } from '../base/objects';
import { C } from '../libc/abi';
import { Failed } from '../libc/call-errors';
import { RECORD } from './call-record';
import type { SysvCall, SysvControl, SysvGet } from './calls';
import { requireFirstUse } from './probe-caller';
import { argumentAt, OUT, type ProbeCode } from './probe-code';

/** The low 15 bits of a System V id are a slot that no other live object of its kind has. */
const SLOTS_PER_KIND = 2 ** 15;
export const GENERATION_SLOTS = KINDS.length * SLOTS_PER_KIND;
/** 32-bit programs add this flag, IPC_64, to a command. */
const NEW_LAYOUT = 0x100;
/** IPC_INFO, and each kind's _STAT, _INFO and _STAT_ANY, whose first argument is no id. */
const LISTING_COMMANDS = { msg: [3, 11, 12, 13], sem: [3, 18, 19, 20], shm: [3, 13, 14, 15] };

export const isRemoval = (command: number) => (command & ~NEW_LAYOUT) === C.IPC_RMID;

/** Points r0 at the count of removals in the slot of the id that the record has at `at`. */
function findGeneration(code: ProbeCode, kind: Kind, at: number): void {
  code.load('r0', OUT, RECORD.namespace, 4);
  // Spreads the namespaces out, as each numbers its objects from 0.
  code.set('r0', '*=', 1021);
  code.load('r1', OUT, at, 4);
  code.set('r0', '+=', 'r1');
  code.set('r0', '&=', SLOTS_PER_KIND - 1);
  code.set('r0', '+=', KINDS.indexOf(kind) * SLOTS_PER_KIND);
  code.lookUp(code.settings.maps.generations);
}

function firstUse(code: ProbeCode, kind: Kind, idAt: number): void {
  findGeneration(code, kind, idAt);
  code.load('r0', 'r0', 0, 4);
  code.store(OUT, RECORD.generation, 4, 'r0');
  code.load('r0', OUT, idAt, 4);
  code.store(OUT, RECORD.object, 4, 'r0');
  code.store(OUT, RECORD.object + 4, 4, KINDS.indexOf(kind));
  code.load('r0', OUT, RECORD.namespace, 4);
  code.store(OUT, RECORD.place, 4, 'r0');
  requireFirstUse(code);
}

function get(code: ProbeCode, { kind, flags }: SysvGet): void {
  code.load('r0', OUT, argumentAt(0), 4);
  code.jumpIf('r0', '==', C.IPC_PRIVATE, code.report);
  code.block((mayHaveOpened) => {
    code.block((mayCreate) => {
      code.jumpIfFlag(flags, C.IPC_CREAT, mayCreate);
      code.load('r0', OUT, RECORD.result, 8);
      if (code.settings.withUses) code.jumpIf('r0', 's>', -1, mayHaveOpened);
      code.jump(code.ignore);
    });
    code.jumpIfFlag(flags, C.IPC_EXCL, code.report);
    code.load('r0', OUT, RECORD.result, 8);
    code.jumpIf('r0', 's<', 0, code.report);
  });
  firstUse(code, kind, RECORD.result);
}

/** A call that fails, as one that would block does, still shows that the caller knows the id. */
function use(code: ProbeCode, kind: Kind): void {
  if (!code.settings.withUses) return code.leave(code.ignore);
  code.load('r0', OUT, RECORD.result, 8);
  code.jumpIf('r0', '==', Failed.invalid, code.ignore);
  firstUse(code, kind, argumentAt(0));
}

function control(code: ProbeCode, { kind, command }: SysvControl): void {
  code.load('r0', OUT, argumentAt(command), 4);
  code.set('r0', '&=', ~NEW_LAYOUT);
  for (const listing of LISTING_COMMANDS[kind]) code.jumpIf('r0', '==', listing, code.ignore);
  code.block((isOther) => {
    code.jumpIf('r0', '!=', C.IPC_RMID, isOther);
    findGeneration(code, kind, argumentAt(0));
    code.set('r1', '=', 1);
    code.addAtomically('r0', 'r1');
    code.jump(code.report);
  });
  use(code, kind);
}

export function sysvCall(code: ProbeCode, call: SysvCall): void {
  code.requireNamespace();
  if (call.action === 'get') get(code, call);
  else if (call.action === 'control') control(code, call);
  else use(code, call.kind);
}
