import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inCommandScope } from '../../src/base/command-scope';
import { Histories } from '../../src/record-reader/histories';
import { JournalReader } from '../../src/record-reader/journal-reader';
import { lockFolder } from '../../src/record-writer/folder';
import { JournalWriter } from '../../src/record-writer/journal-writer';
import { Ledger, MOST_ENDED_USERS } from '../../src/record-writer/ledger';
import { onlyLists } from '../../src/record-writer/listing-programs';
import { PROCESS_EVENTS } from '../../src/trace/calls';
import { actorLine, eventLine, parseEventLog } from '../../src/trace/event-log';
import { Lineage } from '../../src/trace/lineage';
import { assertValueOrFailure, textFrom } from '../support/properties';
import { mount } from '../support/run';

/** A host with PID 1 and PIDs that cannot be ours, on which each step takes a millisecond. */
function stage(isGroupAlive = () => false) {
  const lineage = new Lineage();
  const ledger = new Ledger(lineage, isGroupAlive);
  let time = 1;
  let lastPid = 1e7;
  const memberOf = (pid) => lineage.memberFor({ pid, started: 0 });
  const callerOf = (pid, traits) => ({
    ...{ pid, member: memberOf(pid), execs: 0, uid: 0, group: 9, session: 9, parents: [] },
    ...{ name: 'a', program: 'a', command: `a ${pid}`, ...traits },
  });
  const tell = (call, pid, args) => lineage.add({ call, pid, started: 0, time: time++, args });
  memberOf(1);
  return {
    lineage,
    ledger,
    fork: (parent) => (tell(PROCESS_EVENTS.fork, ++lastPid, [parent]), lastPid),
    exit: (pid) => tell(PROCESS_EVENTS.exit, pid, [0, 0]),
    create: (id, pid) => ledger.create(`1:msg:${id}`, 0, callerOf(pid), time++, 1000),
    use: (id, pid, traits) => ledger.use(`1:msg:${id}`, callerOf(pid, traits), time++),
    usersOf: (id) => ledger.entries.get(`1:msg:${id}`).uses.map(({ caller }) => caller.pid),
  };
}

function visit(host, traits) {
  const pid = host.fork(1);
  host.use(0, pid, traits);
  host.exit(pid);
  return pid;
}

test('of many like users that have ended, few are kept, and none that left a fork', () => {
  const host = stage(() => true);
  host.create(0, 1);
  const other = visit(host, { program: 'b' });
  const daemonised = host.fork(1);
  host.use(0, daemonised);
  host.fork(daemonised);
  host.exit(daemonised);
  const last = Array.from({ length: 1000 }, () => visit(host)).at(-1);
  expect(host.usersOf(0)).toEqual(expect.arrayContaining([1, other, daemonised, last]));
  expect(host.usersOf(0).length).toBeLessThan(12);
  expect(host.ledger.entries.get('1:msg:0').hasHole).toBe(false);
  expect(host.lineage.find(1, 0).children.size).toBeLessThan(12);
});

test('an object with too many different users is given up, and memory stays bounded', () => {
  const host = stage();
  host.create(0, 1);
  for (let run = 0; run < 2000; run++) visit(host, { script: `s${run}` });
  expect(host.usersOf(0).length).toBeLessThanOrEqual(2 * MOST_ENDED_USERS + 4);
  expect(host.ledger.entries.get('1:msg:0').hasHole).toBe(true);
});

test('a user that is reported before the maker is kept', () => {
  const host = stage();
  host.use(0, host.fork(1));
  host.create(0, 1);
  expect(host.usersOf(0)).toEqual([1, 1e7 + 1]);
});

const STATUS = { version: 1, bootedAt: 0, wholeFrom: 0, filesWholeFrom: 0 };
const STEPS = ['fork', 'fork', 'exit', 'create', 'use', 'remove', 'write'];

test('whatever happens, a reader of the journal finds every live user and descendant', async () => {
  mount('tmpfs', '/run', 'mode=755');
  const steps = fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(), fc.nat(2)), {
    maxLength: 80,
    size: 'max',
  });
  const check = async (all) => {
    lockFolder();
    const host = stage();
    const writer = new JournalWriter(host.lineage, host.ledger);
    const live = [1];
    const forebears = new Map([[1, []]]);
    const users = new Map();
    for (const [step, pick, id] of all) {
      const pid = live[pick % live.length];
      if (step === 'fork') {
        live.push(host.fork(pid));
        forebears.set(live.at(-1), [pid, ...forebears.get(pid)]);
      } else if (step === 'exit' && pid !== 1) host.exit(live.splice(live.indexOf(pid), 1)[0]);
      else if (step === 'write') writer.write(STATUS, []);
      else if (step === 'remove' && users.delete(id)) host.ledger.drop(`1:msg:${id}`);
      else if (step === 'create' && users.set(id, [pid])) host.create(id, pid);
      else if (step === 'use' && users.get(id)?.push(pid)) host.use(id, pid);
    }
    writer.write(STATUS, []);
    const reader = new JournalReader();
    reader.read();
    reader.close();
    const histories = new Histories(reader.rows, STATUS, true, 0);
    for (const id of [0, 1, 2]) {
      const history = histories.of({ family: 'sysv', kind: 'msg', id, key: 0, changed: 1 }, 1);
      expect(history?.maker.pid).toBe(users.get(id)?.[0]);
      if (!history) continue;
      const found = [history.maker, ...history.users].flatMap((user) => [
        ...(user.end === 'running' ? [user.pid] : []),
        ...user.forks().map(({ pid }) => pid),
      ]);
      const isHeir = (pid) => [pid, ...forebears.get(pid)].some((it) => users.get(id).includes(it));
      expect([history.isWhole, new Set(found)]).toEqual([true, new Set(live.filter(isHeir))]);
    }
  };
  await fc.assert(
    fc.asyncProperty(steps, (all) => inCommandScope(() => check(all))),
    { numRuns: 100 },
  );
});

const HEADING = '{"version":1,"from":0,"afterHole":true}\n';

test('an event comes back from the log as it went in', () => {
  fc.assert(
    fc.property(textFrom('\n', '"', '\udcff'), fc.bigInt(0n, 2n ** 64n), (text, bytes) => {
      const actor = { pid: 1, uid: 0, command: text, parents: [text], unit: text };
      const event = { time: 5, event: 'create', family: 'sysv', kind: 'shm', key: 0, bytes, actor };
      const stored = Buffer.from(HEADING + actorLine(actor) + eventLine(event, 0)).toString();
      expect(parseEventLog([stored], 0).events).toEqual([event]);
    }),
  );
});

test('a damaged log never gives an event to the wrong process', () => {
  const log = `${HEADING}{"pid":1}\n{"pid\n{"pid":3}\n[1,5,"create","sysv","msg"]\n`;
  expect(parseEventLog([log], 0).events).toEqual([]);
  assertValueOrFailure(
    textFrom(HEADING, '{"pid":1}\n', '[0,5]\n', 'null\n', '7\n', '\n'),
    (text) => parseEventLog([text], 0),
    ({ events }) => events.every(({ actor }) => actor.pid === 1),
  );
});

test.each([
  ['ipcs', 'ipcs -s -i 3', true],
  ['ipckit', '/usr/lib/ipckit/ipckit clean sem --yes', true],
  ['node', 'node --v8-pool-size=1 -- /usr/bin/ipckit --ns 5 shm usage', true],
  ['ipckit', '/usr/lib/ipckit/ipckit sem run 5 -- ls', false],
  ['ipckit', '/usr/lib/ipckit/ipckit msg send 5 clean', false],
  ['node', 'node server.js ls', false],
])('whether %s only looks, as "%s"', (name, command, onlyLooks) => {
  expect(onlyLists({ name, program: name, command })).toBe(onlyLooks);
});
