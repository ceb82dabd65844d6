// The process behind a call, as it was at that moment.
import { tolerate } from '../base/errors';
import { parseContainer } from '../procfs/cgroup';
import { readCommand, readCredentials } from '../procfs/process';
import { scriptOf } from '../verdict/history';
import { LONGEST_TEXT, parseCallerText, type CallRecord } from './call-record';
import type { EventActor } from './event';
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

  constructor(private readonly lineage: Lineage) {}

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
    const { args, command, name, program, cgroup } = parseCallerText(record);
    member.command = command;
    member.name = name;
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
    };
    if (this.recent.size >= MOST_REMEMBERED) this.recent.clear();
    this.recent.set(pid, { text, caller });
    return caller;
  }
}
