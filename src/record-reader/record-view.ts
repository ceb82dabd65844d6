// The record, as commands other than the recorder see it.
import { closeSync, statfsSync, writeSync } from 'node:fs';
import { atCommandEnd, perCommand } from '../base/command-scope';
import { Failure, tolerate } from '../base/errors';
import { sleep, withDescriptor } from '../base/files';
import type { IpcObject } from '../base/objects';
import { callerUid } from '../host/accounts';
import { viewedProcessFolder } from '../host/ipc-folders';
import { currentNamespace } from '../host/namespace';
import { readNamespace, readStat } from '../procfs/process';
import { readBootOffset } from '../procfs/time-offsets';
import type { History } from '../verdict/history';
import { openRequests } from './trusted-files';
import { RECORD_FOLDER, type RecorderStatus } from './format';
import { Histories } from './histories';
import { JournalReader } from './journal-reader';

// In milliseconds.
const LONGEST_WAIT = 3000;
/** An answer can be missed, if the journal is rewritten just after it. */
const BETWEEN_REQUESTS = 250;

const START_RECORDER = "'systemctl enable --now ipckit-record' or 'ipckit record'";
export const HOW_TO_RECORD = `start a recorder as root, with ${START_RECORDER}`;
/** For a command that had to leave objects `unknown` while no recorder runs. */
export const RECORD_HINT = `to have new objects decided from who made and used them, ${HOW_TO_RECORD}`;

class RecordView {
  private readonly journal = new JournalReader();
  private readonly pidNamespace = readNamespace('/proc/self', 'pid');
  private readonly bootOffset = readBootOffset();
  private histories: Histories | undefined;
  /** Several columns of one row ask for the same. */
  private last: { object: IpcObject; history: History | undefined } | undefined;
  private hasAsked = false;
  /** A recorder that has once failed to answer is not waited for again. */
  private isSilent = false;
  private viewed: { folder: string; namespace: number } | undefined;

  constructor() {
    atCommandEnd(() => this.journal.close());
  }

  /** Whether the recorder is known to be unable to answer, and not merely busy. */
  private isHopeless(): boolean {
    const { status } = this.journal.rows;
    if (!status || tolerate(() => statfsSync(RECORD_FOLDER).bavail) === 0) return true;
    return tolerate(() => readStat(`/proc/${status.pid}`).state) === 'T';
  }

  private awaitAnswer(): boolean {
    const token = `${process.pid}-${Math.random().toString(36).slice(2)}`;
    const start = process.uptime();
    for (let asked = -Infinity, waited = 0; waited < LONGEST_WAIT;) {
      if (waited >= asked + BETWEEN_REQUESTS) {
        const fd = openRequests();
        if (fd === undefined) return false;
        withDescriptor(fd, () => tolerate(() => writeSync(fd, `${token}\n`)));
        asked = waited;
      }
      sleep(Math.min(0.1 + waited / 8, 10));
      this.journal.read();
      if (this.journal.rows.answers.has(token)) return true;
      waited = (process.uptime() - start) * 1000;
      if (waited > BETWEEN_REQUESTS && this.isHopeless()) return false;
    }
    return false;
  }

  /**
   * True once the recorder has confirmed that it has handled everything up to this moment. Until a
   * call of this succeeds, no history is whole. Ask again for histories that were taken before it.
   */
  catchUp(): boolean {
    this.hasAsked = true;
    this.last = undefined;
    this.isSilent ||= !this.awaitAnswer();
    const { rows } = this.journal;
    // The PIDs of another namespace would name the wrong processes.
    const status = rows.status?.pidNamespace === this.pidNamespace ? rows.status : undefined;
    this.histories = status && new Histories(rows, status, !this.isSilent, this.bootOffset);
    return !this.isSilent && status !== undefined;
  }

  /** As of the last `catchUp`, which is made now if there was none. */
  status(): (RecorderStatus & { isAnswering: boolean }) | undefined {
    if (!this.hasAsked) this.catchUp();
    const { status } = this.journal.rows;
    return status && { ...status, isAnswering: !this.isSilent };
  }

  /** The IPC namespace that we are in, which changes with --ns and -A. */
  private namespace(): number {
    const folder = viewedProcessFolder();
    if (this.viewed?.folder !== folder) this.viewed = { folder, namespace: currentNamespace() };
    return this.viewed.namespace;
  }

  /** Whether the recorder watches the IPC namespace that we are in. */
  coversUs(): boolean {
    const status = this.status();
    if (!status || !this.histories) return false;
    return status.allNamespaces || status.ipcNamespace === this.namespace();
  }

  /** As of the last `catchUp`, for an object of the namespace that we are in now. */
  historyOf(object: IpcObject): History | undefined {
    if (!this.hasAsked) this.catchUp();
    if (this.last?.object !== object)
      this.last = { object, history: this.histories?.of(object, this.namespace()) };
    return this.last.history;
  }
}

/** Gives nothing unless a recorder runs and its files are root's alone. It reads none of them yet. */
export const openRecord = perCommand((): RecordView | undefined => {
  const fd = openRequests();
  if (fd === undefined) return undefined;
  closeSync(fd);
  return new RecordView();
});

/** For an option that only the record can answer. */
export function requireRecord(option: string): RecordView {
  const record = openRecord();
  if (record?.catchUp() && record.coversUs()) return record;
  const whyNone =
    callerUid() === 0
      ? `no recorder is running; ${HOW_TO_RECORD}`
      : `only root may read it; run this as root, after ${START_RECORDER}`;
  const advice = !record
    ? whyNone
    : record.status()?.isAnswering
      ? "the recorder does not cover this namespace; start it on the host as 'ipckit record -A'"
      : "the recorder does not answer; see 'ipckit record --status'";
  throw new Failure(`${option} needs the record, and ${advice}`);
}
