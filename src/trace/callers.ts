// The process behind a call, as it was at that moment.
import { hostname } from 'node:os';
import { tolerate } from '../base/errors';
import { parseContainer } from '../procfs/container-name';
import { readCommand, readCredentials } from '../procfs/process';
import { RUNNING } from '../record-reader/format';
import { scriptOf } from '../verdict/history';
import { LONGEST_TEXT, parseCallerText, type CallRecord } from './call-record';
import type { EventActor, TraceEvent } from './event';
import type { Lineage, Member } from './lineage';

export interface Caller extends EventActor {
  member: Member;
  /** The member's count at the time. */
  execs: number;
  uid: number;
  group: number;
  session: number;
  name: string;
  program: string;
  script: string | undefined;
  hostName?: string;
  container?: string | undefined;
}

/** The Slurm job that a cgroup belongs to, or else the innermost container or systemd unit. */
export function unitOf(cgroup: string): string | undefined {
  const steps = cgroup.split('/');
  const job = cgroup.includes('slurm') && steps.find((step) => /^job_\d+$/.test(step));
  if (job) return job;
  const at = steps.findLastIndex((step) => /\.(service|scope)$/.test(step));
  const container = parseContainer(`/${cgroup}`);
  const isInContainer = container === parseContainer(`/${steps.slice(0, at).join('/')}`);
  return at >= 0 && isInContainer ? steps[at] : container;
}

/** For a change that the probe did not see. The process may be gone by now. */
export function actorInProc(pid: number): EventActor {
  const read = <T>(reader: (folder: string) => T) =>
    pid === 0 ? undefined : tolerate(() => reader(`/proc/${pid}`));
  return {
    pid,
    uid: read(readCredentials)?.uids[1],
    command: read(readCommand)?.slice(0, LONGEST_TEXT) ?? '',
    parents: [],
    unit: undefined,
  };
}

const MOST_REMEMBERED = 1000;

export class Callers {
  /** By PID. A process gives the same caller for as long as nothing about it changes. */
  private readonly recent = new Map<number, { text: string; caller: Caller }>();
  private readonly hostName = hostname();

  constructor(private readonly lineage: Lineage) {}

  /** Its container, named as `namespaces` would. That may have ended before anyone could look. */
  placeOf(record: CallRecord, home: number): NonNullable<TraceEvent['place']> {
    const { member, hostName, container } = this.of(record);
    let top = member;
    for (let each = member.forebear; each?.namespace === record.namespace; each = each.forebear)
      if (each.status === RUNNING && record.namespace !== home) top = each;
    const name = (hostName !== this.hostName && hostName) || (container ?? `pid-${top.pid}`);
    return { container: name, nsPid: top.pid || undefined };
  }

  of(record: CallRecord): Caller {
    const { pid, uid, group, session, callerText: text } = record;
    const member = this.lineage.memberFor(record);
    const { execs, parents } = member;
    const last = this.recent.get(pid);
    if (last?.text === text) {
      const { caller } = last;
      const isSameRun = caller.member === member && caller.execs === execs;
      if (isSameRun && caller.uid === uid && caller.group === group && caller.session === session)
        return caller;
    }
    const { args, command, name, program, hostName, cgroup } = parseCallerText(record);
    member.command = command;
    member.name = name;
    member.namespace = record.namespace;
    const caller = {
      pid,
      uid,
      command,
      parents,
      unit: unitOf(cgroup),
      member,
      execs,
      group,
      session,
      name,
      program,
      script: scriptOf(program, args),
      hostName,
      container: parseContainer(`/${cgroup}`),
    };
    if (this.recent.size >= MOST_REMEMBERED) this.recent.clear();
    this.recent.set(pid, { text, caller });
    return caller;
  }
}
