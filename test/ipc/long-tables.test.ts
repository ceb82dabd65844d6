// The packages list a long table through system calls, and a short one from /proc.
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import { asUser, IPCKIT, json, NOBODY, ok, output, peer, run } from '../support/run';

const fill = () =>
  peer(`
for i in range(600):
    queue, set = msgget(-i if i % 2 else i, i % 512 | 0o600), semget(i * 99991, 1 + i % 5, i % 512 | 0o600)
    if i % 7 == 0: ctl('msg', queue, RMID); ctl('sem', set, RMID)
for i in range(3): send(msgget(), b'xyz'); semop(semget(), 0, 1)`);

test('a long table with holes is listed as util-linux lists it', () => {
  fill();
  for (const view of ['-a', '-t', '-p', '-c'])
    expect(ok(`ipcs ${view}`), view).toBe(output(run(['ipcs', view])));
});

test('a record in a long table is the same as when it is asked for alone', () => {
  fill();
  const all = json('ls --sysv');
  for (const kind of ['msg', 'sem']) {
    const last = all.findLast((object) => object.kind === kind);
    ok(
      `ipcrm ${all.flatMap((o) => (o.kind === kind && o !== last ? `-${kind === 'msg' ? 'q' : 's'} ${o.id}` : [])).join(' ')}`,
    );
    expect(json(`ls ${kind} --sysv`)).toEqual([last]);
  }
});

needing('other users')('a long table shows what its reader may not read', () => {
  fill();
  expect(output(run(asUser(NOBODY, [IPCKIT, 'ipcs'])))).toBe(output(run(['ipcs'])));
});
