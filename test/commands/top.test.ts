import { expect, test } from 'vitest';
import { named } from '../support/named';
import { needing } from '../support/needs';
import {
  blocked,
  failure,
  holder,
  ipckit,
  lines,
  ok,
  output,
  peer,
  run,
  until,
} from '../support/run';
import { terminal } from '../support/tmux';

const POPULATION =
  'msgget(); send(msgget(0x77), b"x"); shmget(); attach(shmget(0, 3 << 20)); shm_open("/a\\x1b[2Jb"); semget(); out(); semop(0, 0, -1)';

async function openTop(options) {
  const term = terminal('exec bash --norc', options);
  term.type('stty -g; ipckit top --interval 100ms; echo "status $?"; stty -g\n');
  await term.shows(/q quit/);
  return term;
}

async function expectRestored(term, status) {
  await term.shows(new RegExp(`^(\\S+:\\S+\\n\\S*)\\n[^]*status ${status}\\n\\1`, 'm'));
  expect(term.tmux('display', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}')).toBe('0 1 1');
}

test('off a terminal it prints one plain frame', async () => {
  const job = await holder(POPULATION);
  await blocked(job);
  const frame = ok('top');
  expect(frame).toMatch(
    new RegExp(
      `msgmni.*%[^]*msg:1 [^]*msg:0 [^]*sem:0 .* ${job.pid} python[^]*shm:1 .* 3M .* ${job.pid} python`,
    ),
  );
  expect(frame).not.toContain('\x1b');
  expect(ipckit('top --interval 0')).toMatchObject(failure(2, '--interval'));
});

needing('tmux')('keys sort, filter, show details and quit, and nothing is removed', async () => {
  await blocked(await holder(POPULATION));
  const before = ok('ls -q');
  const term = await openTop();
  peer('for _ in range(9): send(1, b"x")');
  await term.shows(/msg:1 .* 10 .*▁+█[^]*msg:0 /);
  term.press('r');
  await term.shows(/reversed[^]*msg:0 [^]*msg:1 /);
  term.press('r', 's', 's', 's');
  await term.shows(/by ref\n[^]*msg:0 [^]*msg:1 /);
  term.press('Down', 'Enter');
  await term.shows(/^ref: +msg:1\n[^]*messages: +10/);
  term.press('Escape');
  await term.shows(/Queues \(2\)/);
  term.type('/SHM:q');
  await term.shows(/Segments \(0\)/);
  term.press('BSpace', 'Enter');
  await term.shows(/matching 'SHM:'[^]*Queues \(0\)[^]*Segments \(3\)/);
  term.press('d', 'x', 'DC', 'q');
  await expectRestored(term, 0);
  expect(ok('ls -q')).toBe(before);
});

needing('tmux')(
  'a small screen shows findings and objects, and the page keys reach them all',
  async () => {
    peer(
      'for _ in range(100): msgget()\nsend(send(0, bytes(8192)), bytes(8192)); semop(semget(), 0, 7); shm_open("/psm_0123abcd")',
    );
    const term = await openTop({ width: 50, height: 12 });
    await term.shows(
      /queue-full[^]*from\s+it\s+for\s+\d+s\.[^]*msg:0 .*orphaned .*100%[^]*sem:0 .* 7\b[^]*shm:\/psm_0123abcd .*python/,
    );
    expect(term.screen()).not.toContain('msgmni');
    const selected = () =>
      /\x1b\[(?:0;)?7m(?:\x1b\[\d+m)*(\S+)/.exec(term.tmux('capture-pane', '-p', '-e'))?.[1];
    for (const [keys, ref] of [
      [['End'], 'shm:/psm_0123abcd'],
      [['Up', 'Up'], 'msg:99'],
      [['Home', 'NPage'], 'msg:4'],
      [['PPage'], 'msg:0'],
    ]) {
      term.press(...keys);
      await expect.poll(selected, { timeout: 10_000 }).toBe(ref);
    }
    term.type('?');
    await term.shows(/^Keys[^]*PgUp/);
  },
);

needing('tmux')('it follows resizes', async () => {
  peer('for _ in range(100): msgget()');
  const term = await openTop();
  for (const [width, height] of [
    [160, 50],
    [20, 3],
    [60, 20],
  ]) {
    term.tmux('resize-window', '-x', width, '-y', height);
    await until(
      () =>
        term.screen().split('\n').length === height &&
        /select/.test(term.screen().split('\n').at(-1)),
    );
  }
  await term.shows(/^ipckit top[^]*Queues \(\d+ of 100\)/);
});

for (const [way, status] of [
  ['C-c', 130],
  ['SIGTERM', 143],
  ['SIGHUP', 129],
]) {
  needing('tmux')(`${way} restores the terminal`, async () => {
    const term = terminal('exec bash --norc');
    term.type(`trap : INT; stty -g; ipckit top; echo "status $?"; stty -g\n`);
    await term.shows(/q quit/);
    if (way === 'C-c') term.press(way);
    else
      process.kill(
        Number(output(run(['pgrep', '-P', term.tmux('display', '-p', '#{pane_pid}')]))),
        way,
      );
    await expectRestored(term, status);
  });
}

needing('tmux')('Ctrl-Z gives the terminal back, and fg takes it again', async () => {
  const term = await openTop();
  term.press('C-z');
  await term.shows(/Stopped/);
  term.type('fg\n');
  await term.shows(/q quit/);
  term.press('s');
  await term.shows(/by idle/);
});

needing('tmux')('keys still work with the most objects that the kernel allows', async () => {
  peer('for _ in range(32000): msgget(); semget()\nfor _ in range(4096): shmget()');
  const term = await openTop();
  await term.shows(/68096 objects/);
  term.type('/msg:31999\n');
  await term.shows(/Queues \(1\)/);
  expect(lines(term.screen()).filter((line) => line.startsWith('msg:'))).toHaveLength(1);
  term.press('q');
  await expectRestored(term, 0);
});

needing('tmux')('a ref that is wider than the screen ends in an ellipsis', async () => {
  peer('for start in "ab": shm_open("/" + start * 100 + "7")');
  const term = await openTop();
  await term.shows(/^shm:\/a{74}…$/m);
  await term.shows(/^shm:\/b{74}…$/m);
});

needing('tmux')(
  'c lists the containers, and Enter shows the objects of one until it ends',
  async () => {
    peer('shm_open("/ours")');
    await holder('semget(); out()', named('calm'));
    const stage = 'os.write(shm_open("/big"), bytes(1 << 20)); out()';
    const full = await holder(stage, named('full', { size: '1M' }));
    expect(ok('top -A')).toMatch(/\nfull .* 1M +100% .*shm-full\n[^]*calm +\d+ +0 +1 +0 /);
    const term = await openTop();
    term.press('c');
    await term.shows(/CONTAINER.*\nfull .*shm-full\n[^]*calm/);
    term.press('Enter');
    await term.shows(/1 object in full[^]*shm:\/big/);
    term.press('Escape');
    await term.shows(/CONTAINER.*\nfull /);
    term.press('Enter');
    await term.shows(/1 object in full/);
    full.kill();
    await term.shows(/CONTAINER.*\n\(here\)/);
    term.press('Escape');
    await term.shows(/shm:\/ours/);
  },
);
