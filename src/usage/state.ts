// The decision whether an object is in use. When in doubt, the answer is `unknown`.
import type { Family } from '../base/objects';
import { firstFew, plural } from '../base/text';
import type { Lease } from '../libc/descriptors';
import type { How } from './scan';

export const STATES = ['in-use', 'orphaned', 'unknown'] as const;
export type State = (typeof STATES)[number];

export interface Verdict {
  state: State;
  reason: string;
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

export interface Evidence {
  family: Family;
  holders: { process: Named; how: How }[];
  /** The kernel's own counts, which include processes that we cannot see. */
  attachments: number;
  waiters: number;
  lease: Lease;
  /** A running server that keeps the object for later without holding it. */
  keeper: string | undefined;
  recorded: Recorded[];
  /** A process that the object may have been made for: see `heirOf`. */
  heir: Named | undefined;
  /** Why we could have missed a user. */
  blindness: string | undefined;
}

const HELD = {
  attached: 'attached by',
  mapped: 'mapped by',
  open: 'open in',
  sending: 'blocks the sender',
  receiving: 'awaited by',
  waiting: 'awaited by',
};

const named = ({ pid, name }: { pid: number; name?: string }) =>
  `PID ${pid}${name ? ` (${name})` : ''}`;

function signOfUse({
  holders,
  attachments,
  waiters,
  lease,
  keeper,
  recorded,
}: Evidence): string | undefined {
  const [first] = holders;
  if (first) {
    const alike = holders.filter(({ how }) => how === first.how);
    return `${HELD[first.how]} ${firstFew(
      alike.map(({ process }) => named(process)),
      3,
    )}`;
  }
  if (attachments > 0) return `the kernel counts ${plural(attachments, 'attachment')}`;
  if (waiters > 0) return `the kernel counts ${plural(waiters, 'waiter')}`;
  if (lease === 'held') return 'the kernel says that a process has it open or mapped';
  if (keeper) return `kept for later by ${keeper}`;
  const live = recorded.find(({ fate }) => fate === 'live');
  return live && `its ${live.role}, ${named(live)}, is running`;
}

function doubt({ family, recorded, heir, blindness }: Evidence): string | undefined {
  const unseen = recorded.find(({ fate }) => fate === 'foreign' || fate === 'hidden');
  if (unseen?.fate === 'foreign')
    return `its ${unseen.role} is in a PID namespace that we cannot see`;
  if (unseen) return `its ${unseen.role}, ${named(unseen)}, exists but is hidden from us`;
  if (blindness) return blindness;
  if (family === 'sysv' && recorded.length === 0) return 'the kernel has recorded no PID for it';
  return (
    heir &&
    `its creator gave it to another user, whose ${named(heir)} is older than its last use and still runs`
  );
}

function obituary({ family, recorded }: Evidence): string {
  if (family === 'posix') return 'nobody has it open or mapped';
  const [first] = recorded;
  const pids = Array.from(new Set(recorded.map(({ pid }) => String(pid))));
  const reuse = recorded.some(({ fate }) => fate === 'reused')
    ? '; a newer process has reused the PID'
    : '';
  return first && pids.length === 1
    ? `its ${first.role}, PID ${first.pid}, is gone${reuse}`
    : `its users, PIDs ${firstFew(pids, 3)}, are gone${reuse}`;
}

export function decide(evidence: Evidence): Verdict {
  const use = signOfUse(evidence);
  if (use) return { state: 'in-use', reason: use };
  const unsure = doubt(evidence);
  return unsure
    ? { state: 'unknown', reason: unsure }
    : { state: 'orphaned', reason: obituary(evidence) };
}
