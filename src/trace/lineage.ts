// The processes of our PID namespace and who forked whom, from /proc and then from the probe.
import { tolerate } from '../base/errors';
import {
  hasOwnProc,
  numberedEntries,
  readCommand,
  readNamespace,
  readStat,
} from '../procfs/process';
import { ENDED_UNSEEN, RUNNING } from '../record-reader/format';
import { LONGEST_TEXT, parseCallerText, type CallRecord } from './call-record';
import { PROCESS_EVENTS } from './calls';

const MOST_PARENTS = 8;

export class Member {
  /** The nearest forebear that is running or held, and when this line was forked from it. */
  forebear: Member | undefined;
  branched = 0;
  /** Those whose `forebear` it is. */
  children: Set<Member> | undefined;
  /** How many programs it and its forebears have started. */
  execs = 0;
  /** A wait status, `RUNNING` or `ENDED_UNSEEN`. */
  status = RUNNING;
  name = '';
  command = '';
  /** Their command lines as they were at each fork, nearest first. */
  parents: string[] = [];
  /** The IPC namespace that it was last seen in. */
  namespace = 0;
  /** While it is held, it stays in the tree after its end. */
  holds = 0;

  /** `started` is in hundredths of a second since boot. */
  constructor(
    readonly pid: number,
    readonly started: number,
  ) {}
}

export interface ListedProcess {
  pid: number;
  started: number;
  parent: number;
  isFork: boolean;
  namespace: number;
  name: string;
  command: string;
}

/** The running processes, oldest first. `bootOffset` is that of our time namespace, in seconds. */
export function listProcesses(bootOffset: number): ListedProcess[] {
  const describe = (pid: number) => {
    const stat = readStat(`/proc/${pid}`);
    if (stat.isKernelThread || (stat.isExiting && stat.threads <= 1)) return undefined;
    const { parent, isFork, name } = stat;
    const started = Math.round((stat.startedAfterBoot - bootOffset) * 100);
    const command = readCommand(`/proc/${pid}`).slice(0, LONGEST_TEXT) || name;
    const namespace = tolerate(() => readNamespace(`/proc/${pid}`, 'ipc')) ?? 0;
    return { pid, started, parent, isFork, namespace, name, command };
  };
  return (hasOwnProc() ? numberedEntries('/proc') : [])
    .flatMap((pid) => tolerate(() => describe(pid)) ?? [])
    .sort((a, b) => a.started - b.started);
}

export class Lineage {
  /** Stands for every process outside our PID namespace. */
  readonly outsider = Object.assign(new Member(0, 0), { status: ENDED_UNSEEN });
  /** Hears of each member that is new or has changed, and of each that has left the tree. */
  onChange: ((member: Member, hasLeft: boolean) => void) | undefined;
  private readonly live = new Map<number, Member>();

  running(): Iterable<Member> {
    return this.live.values();
  }

  /** A time namespace can round a start differently. */
  find(pid: number, started: number): Member | undefined {
    const member = this.live.get(pid);
    return member && Math.abs(member.started - started) <= 1 ? member : undefined;
  }

  /** One whose fork was not seen joins now, with no parents. */
  memberFor({ pid, started }: { pid: number; started: number }): Member {
    if (pid === 0) return this.outsider;
    const known = this.find(pid, started);
    if (known) return known;
    const namesake = this.live.get(pid);
    if (namesake) this.end(namesake, ENDED_UNSEEN);
    const member = new Member(pid, started);
    this.live.set(pid, member);
    this.onChange?.(member, false);
    return member;
  }

  private link(member: Member, forebear: Member | undefined, branched: number): void {
    member.forebear?.children?.delete(member);
    member.forebear = forebear;
    member.branched = branched;
    if (forebear) (forebear.children ??= new Set()).add(member);
    this.onChange?.(member, false);
  }

  private fork(child: Member, parentPid: number, time: number): void {
    const parent = this.live.get(parentPid);
    if (!parent || parent.started > child.started + 1) return;
    // A listing of /proc can be ahead of the records, and must not lead to a circle.
    for (let each: Member | undefined = parent; each; each = each.forebear)
      if (each === child) return;
    this.link(child, parent, time);
    child.execs = parent.execs;
    child.name = parent.name;
    child.command = parent.command;
    child.parents = [parent.command, ...parent.parents.slice(0, MOST_PARENTS - 1)];
  }

  private end(member: Member, status: number): void {
    this.live.delete(member.pid);
    member.status = status;
    this.onChange?.(member, false);
    this.dropIfDone(member);
  }

  private dropIfDone(member: Member): void {
    if (member.status === RUNNING || member.holds > 0) return;
    for (const child of member.children ?? []) this.link(child, member.forebear, member.branched);
    member.forebear?.children?.delete(member);
    member.forebear = undefined;
    this.onChange?.(member, true);
  }

  hold(member: Member): void {
    if (member.holds++ === 0 && member.status !== RUNNING) this.onChange?.(member, false);
  }

  release(member: Member): void {
    member.holds--;
    this.dropIfDone(member);
  }

  /** Takes a record of a fork, an exec or an exit. */
  add(record: CallRecord): void {
    const [first = 0, second = 0] = record.args;
    if (record.call === PROCESS_EVENTS.exit) {
      const member = this.find(record.pid, record.started);
      if (member) this.end(member, first || second);
      return;
    }
    const member = this.memberFor(record);
    member.namespace = record.namespace;
    if (record.call === PROCESS_EVENTS.fork) return this.fork(member, first, record.time);
    const { name, command } = parseCallerText(record);
    member.name = name;
    member.command = command;
    member.execs++;
    this.onChange?.(member, false);
  }

  /** Repairs the tree after a loss. Records added later must be no older than `listed`. */
  reconcile(listed: ListedProcess[]): void {
    const found = new Set<Member>();
    for (const each of listed) {
      const isKnown = this.find(each.pid, each.started) !== undefined;
      const member = this.memberFor(each);
      found.add(member);
      if (!isKnown) {
        this.fork(member, each.parent, each.started * 10);
        if (!each.isFork) member.execs++;
      }
      member.namespace = each.namespace;
      member.name = each.name;
      member.command = each.command;
    }
    for (const member of this.live.values()) if (!found.has(member)) this.end(member, ENDED_UNSEEN);
  }
}
