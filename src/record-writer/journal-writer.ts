// Writes the file `state`: what has changed, or everything once that has grown too long.
import { closeSync, renameSync } from 'node:fs';
import { getOrSet } from '../base/collections';
import { atCommandEnd } from '../base/command-scope';
import { tolerate } from '../base/errors';
import { writeAll } from '../base/stdio';
import { STATE_PATH, type Batch, type RecorderStatus } from '../record-reader/format';
import type { Caller } from '../trace/callers';
import type { Lineage, Member } from '../trace/lineage';
import { createFile, removeFile } from './folder';
import type { Entry, Ledger } from './ledger';

const DRAFT_PATH = `${STATE_PATH}.new`;
/** The file may grow by half, and by this many bytes, before it is written anew. */
const SLACK = 128 * 1024;

/** What one file has said so far. */
class Journal {
  readonly texts = new Map<string, number>();
  readonly members = new Map<Member, number>();
  readonly callers = new Map<Caller, number>();
  readonly identities = new Set<string>();
  size = 0;
  lastId = 0;

  constructor(readonly fd: number) {}
}

export class JournalWriter {
  private journal: Journal | undefined;
  private limit = 0;
  private readonly members = new Set<Member>();
  private readonly entries = new Set<Entry>();
  private goneProcesses: number[] = [];
  private goneObjects: string[] = [];

  constructor(
    private readonly lineage: Lineage,
    private readonly ledger: Ledger,
  ) {
    lineage.onChange = (member, hasLeft) => {
      if (!hasLeft) return this.members.add(member);
      this.members.delete(member);
      const id = this.journal?.members.get(member);
      if (id !== undefined) this.goneProcesses.push(id);
      return this.journal?.members.delete(member);
    };
    ledger.onChange = (entry, isGone) => {
      if (!isGone) return this.entries.add(entry);
      if (this.journal?.identities.delete(entry.identity)) this.goneObjects.push(entry.identity);
      return this.entries.delete(entry);
    };
    atCommandEnd(() => this.close());
  }

  get hasChanges(): boolean {
    const { members, entries, goneObjects, journal } = this;
    return !journal || members.size + entries.size + goneObjects.length > 0;
  }

  private close(): void {
    if (this.journal) closeSync(this.journal.fd);
    this.journal = undefined;
  }

  private append(journal: Journal, status: RecorderStatus, answers: string[]): void {
    const { goneObjects, goneProcesses, members } = this;
    const rows = { texts: [], processes: [], callers: [], objects: [] };
    const batch: Batch = { status, answers, ...rows, goneObjects, goneProcesses };
    function text(value: string | undefined): number {
      if (value === undefined) return -1;
      return getOrSet(journal.texts, value, () => {
        batch.texts.push(value);
        return journal.texts.size;
      });
    }
    function memberId(member: Member): number {
      return getOrSet(journal.members, member, () => {
        members.add(member);
        return ++journal.lastId;
      });
    }
    function callerId(caller: Caller): number {
      let id = journal.callers.get(caller);
      if (id !== undefined && journal.members.has(caller.member)) return id;
      journal.callers.set(caller, (id = ++journal.lastId));
      batch.callers.push([
        id,
        memberId(caller.member),
        caller.execs,
        caller.group,
        caller.session,
        caller.uid,
        text(caller.name),
        text(caller.command),
        text(caller.program),
        text(caller.script),
        text(caller.unit),
        caller.parents.map(text),
      ]);
      return id;
    }
    for (const { identity, made, key, hasHole, uses } of this.entries) {
      journal.identities.add(identity);
      batch.objects.push([
        identity,
        made,
        key,
        Number(hasHole),
        uses.map(({ caller, first, last }) => [callerId(caller), rounded(first), rounded(last)]),
      ]);
    }
    // The set grows meanwhile, by the forebears that are new to this file.
    for (const member of members) {
      const { pid, started, forebear, branched, execs, status, name } = member;
      const ids = [memberId(member), forebear ? memberId(forebear) : 0] as const;
      batch.processes.push([
        ids[0],
        pid,
        started,
        ids[1],
        rounded(branched),
        execs,
        status,
        text(name),
      ]);
    }
    this.entries.clear();
    members.clear();
    this.goneObjects = [];
    this.goneProcesses = [];
    const line = Buffer.from(`${JSON.stringify(batch)}\n`);
    writeAll(journal.fd, line);
    journal.size += line.length;
  }

  private rewrite(status: RecorderStatus, answers: string[]): void {
    this.close();
    this.goneObjects = [];
    this.goneProcesses = [];
    this.journal = new Journal(createFile(DRAFT_PATH));
    for (const entry of this.ledger.entries.values()) this.entries.add(entry);
    for (const member of this.lineage.running()) this.members.add(member);
    this.append(this.journal, status, answers);
    renameSync(DRAFT_PATH, STATE_PATH);
    this.limit = 1.5 * this.journal.size + SLACK;
  }

  /** If it fails, the file is left without these answers, and the next call writes it anew. */
  write(status: RecorderStatus, answers: string[]): void {
    try {
      const { journal } = this;
      if (journal && journal.size < this.limit) this.append(journal, status, answers);
      else this.rewrite(status, answers);
    } catch (error) {
      this.close();
      tolerate(() => removeFile(DRAFT_PATH));
      throw error;
    }
  }
}

/** To microseconds, which still orders a fork and a call of one process. */
const rounded = (milliseconds: number) => Math.round(milliseconds * 1000) / 1000;
