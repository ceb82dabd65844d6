// The decision whether an object is in use. It is `orphaned` only when no live process could still
// need it. When in doubt, the answer is `unknown`.
import { groupBy, unique } from '../base/collections';
import type { Family } from '../base/objects';
import { firstFew, plural } from '../base/text';
import type { Lease } from '../ipc/recheck';
import type { Blocking } from '../procfs/syscall';

export type How = 'attached' | 'mapped' | 'open' | 'cwd' | Blocking;

export const STATES = ['in-use', 'orphaned', 'unknown'] as const;
export type State = (typeof STATES)[number];

/** One piece of evidence, and the state that it speaks for. */
export interface Finding {
  state: State;
  reason: string;
}

export interface Verdict extends Finding {
  /** The reason in a few words. */
  brief: string;
  /** Whether a live process that we can name could still need it. */
  hasPossibleUser: boolean;
  /** The software that it belongs to. */
  program: string | undefined;
}

export interface Named {
  pid: number;
  name: string;
}

/** A PID that the kernel keeps for a System V object, and what became of that process. */
export interface Recorded {
  role: 'creator' | 'last user' | 'last sender' | 'last receiver';
  pid: number;
  /** `foreign` is in a PID namespace that we cannot see, and `hidden` may not be looked at. */
  fate: 'live' | 'gone' | 'reused' | 'foreign' | 'hidden';
  name?: string;
}

export interface Tie {
  process: Named;
  by: 'command line' | 'environment' | 'slot' | 'ipckit' | 'ftok file';
  /** Of the ftok file. */
  path?: string;
}

export interface PossibleUser {
  process: Named;
  why: string;
}

export interface Evidence {
  family: Family;
  program: string | undefined;
  holders: { process: Named; how: How }[];
  /** The kernel's own counts, which include processes that we cannot see. */
  attachments: number;
  waiters: number;
  lease: Lease;
  /** How a folder is used without any of its files being held. */
  folderUse?: string | undefined;
  /** A known program that keeps the object without holding it, with or without a server. */
  keeper: { program: string; server: string | undefined } | undefined;
  recorded: Recorded[];
  tie: Tie | undefined;
  /** An object that was made with this one and is in use, and why. */
  busySibling: { ref: string; reason: string } | undefined;
  /** The ref of one that is a proven leak. */
  leakedSibling: string | undefined;
  possibleUsers: PossibleUser[];
  /** Why we could have missed a user. */
  blindSpot: string | undefined;
}

const HELD = {
  attached: 'attached by',
  mapped: 'mapped by',
  open: 'open in',
  cwd: 'the working directory of',
  sending: 'blocks the sender',
  receiving: 'awaited by',
  waiting: 'awaited by',
};

export const named = ({ pid, name }: { pid: number; name?: string }) =>
  `PID ${pid}${name ? ` (${name})` : ''}`;

function describeTie({ process, by, path }: Tie, family: Family): string {
  if (by === 'slot') return `${named(process)} holds a slot of it, through sem run`;
  if (by === 'ipckit') return `${named(process)} is a run of ipckit that works with it`;
  if (by === 'ftok file')
    return `its key fits ${path ?? ''}, which ${named(process)} runs or holds`;
  return `its ${family === 'posix' ? 'name' : 'key'} is in the ${by} of ${named(process)}`;
}

function signsOfUse(evidence: Evidence): string[] {
  const { holders, attachments, waiters, keeper, tie, busySibling } = evidence;
  const signs: string[] = [];
  for (const [how, alike] of holders.length > 0 ? groupBy(holders, ({ how }) => how) : []) {
    signs.push(
      `${HELD[how]} ${firstFew(
        alike.map(({ process }) => named(process)),
        3,
      )}`,
    );
  }
  if (evidence.folderUse) signs.push(evidence.folderUse);
  if (attachments > 0) signs.push(`the kernel counts ${plural(attachments, 'attachment')}`);
  if (waiters > 0) signs.push(`the kernel counts ${plural(waiters, 'waiter')}`);
  if (evidence.lease === 'held') signs.push('the kernel says that a process has it open or mapped');
  if (keeper?.server) signs.push(`kept for later by a running ${keeper.server} server`);
  else if (keeper)
    signs.push(`${keeper.program} keeps it on purpose, also while it is not running`);
  for (const each of evidence.recorded)
    if (each.fate === 'live') signs.push(`its ${each.role}, ${named(each)}, is running`);
  if (tie) signs.push(describeTie(tie, evidence.family));
  if (busySibling)
    signs.push(`it was made with ${busySibling.ref}, which is in use: ${busySibling.reason}`);
  return signs;
}

export const isInUse = (evidence: Evidence) => signsOfUse(evidence).length > 0;

function doubts({ family, recorded, possibleUsers, blindSpot, leakedSibling }: Evidence): string[] {
  const all: string[] = [];
  for (const each of recorded) {
    if (each.fate === 'foreign')
      all.push(`its ${each.role} is in a PID namespace that we cannot see`);
    if (each.fate === 'hidden')
      all.push(`its ${each.role}, ${named(each)}, exists but is hidden from us`);
  }
  for (const { process, why } of possibleUsers)
    all.push(`${named(process)} could still need it: ${why}`);
  if (blindSpot) all.push(blindSpot);
  else if (family === 'sysv' && recorded.length === 0 && !leakedSibling)
    all.push('the kernel has recorded no PID for it');
  return all;
}

function signsOfLeak({ family, recorded, holders, lease, leakedSibling }: Evidence): string[] {
  if (family === 'posix')
    return holders.length === 0 && lease !== 'held' ? ['nobody has it open or mapped'] : [];
  if (recorded.length === 0 && leakedSibling)
    return [`it was never used, and was made with ${leakedSibling}, which has leaked`];
  const gone = recorded.filter(({ fate }) => fate === 'gone' || fate === 'reused');
  const [first] = gone;
  if (!first) return [];
  const pids = unique(gone.map(({ pid }) => String(pid)));
  const reuse = gone.some(({ fate }) => fate === 'reused')
    ? '; a newer process has reused the PID'
    : '';
  return pids.length === 1
    ? [`its ${first.role}, PID ${first.pid}, is gone${reuse}`]
    : [`its users, PIDs ${firstFew(pids, 3)}, are gone${reuse}`];
}

function briefLeak({ family, recorded }: Evidence): string {
  if (family === 'posix') return 'nobody has it open';
  const [first] = recorded;
  if (!first) return 'its sibling leaked';
  return recorded.every(({ pid }) => pid === first.pid)
    ? `PID ${first.pid} is gone`
    : 'its users are gone';
}

/** A finding for one state outweighs any number for the states after it. */
const WEIGHTS = [
  ['in-use', signsOfUse],
  ['unknown', doubts],
  ['orphaned', signsOfLeak],
] as const;

/** All the evidence, for and against. The first finding decides. */
export function findingsOf(evidence: Evidence): Finding[] {
  return WEIGHTS.flatMap(([state, find]) =>
    unique(find(evidence)).map((reason) => ({ state, reason })),
  );
}

export function undecided(reason: string): Verdict {
  return { state: 'unknown', reason, brief: reason, hasPossibleUser: false, program: undefined };
}

export function decide(evidence: Evidence): Verdict {
  const { program, possibleUsers } = evidence;
  for (const [state, find] of WEIGHTS) {
    const [reason] = find(evidence);
    if (!reason) continue;
    const brief = state === 'orphaned' ? briefLeak(evidence) : reason;
    return { state, reason, brief, hasPossibleUser: possibleUsers.length > 0, program };
  }
  return undecided('nothing is known of its users');
}
