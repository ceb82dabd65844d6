// What an earlier recorder knew. Those histories name makers and protect objects, but are not whole.
import { memoised } from '../base/memoised';
import { ENDED_UNSEEN, RUNNING } from '../record-reader/format';
import { JournalReader } from '../record-reader/journal-reader';
import type { Caller } from '../trace/callers';
import { Member, type Lineage } from '../trace/lineage';
import type { Ledger } from './ledger';

export function restore(ledger: Ledger, lineage: Lineage, pidNamespace: number): void {
  const journal = new JournalReader();
  journal.read();
  journal.close();
  const { status, texts, processes, callers, objects } = journal.rows;
  if (status?.pidNamespace !== pidNamespace) return;

  const memberOf = memoised((id): Member | undefined => {
    const row = processes.get(id);
    if (!row) return undefined;
    const [, pid, started, , , , end, name] = row;
    if (pid === 0) return lineage.outsider;
    const past = { status: end === RUNNING ? ENDED_UNSEEN : end, name: texts[name] ?? '' };
    return lineage.find(pid, started) ?? Object.assign(new Member(pid, started), past);
  });
  const callerOf = memoised((id): Caller | undefined => {
    const row = callers.get(id);
    const member = row && memberOf(row[1]);
    if (!member) return undefined;
    const [, , , group, session, uid, name, command, program, script, unit, parents] = row;
    return {
      pid: member.pid,
      uid,
      command: texts[command] ?? '',
      parents: parents.map((parent) => texts[parent] ?? ''),
      unit: texts[unit],
      member,
      execs: member.execs,
      group,
      session,
      name: texts[name] ?? '',
      program: texts[program] ?? '',
      script: texts[script],
    };
  });
  for (const [identity, made, key, , rows] of objects.values()) {
    const uses = rows.flatMap(([id, first, last]) => {
      const caller = callerOf(id);
      return caller ? { caller, first, last } : [];
    });
    if (uses.length === rows.length) ledger.put(identity, made, key, uses).hasHole = true;
  }
}
