// What only the tarball and the deb promise. `npm run test:package` runs these.
import { copyFileSync, mkdirSync, readdirSync, readlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { needing } from './support/needs';
import {
  bash,
  bindMount,
  blocked,
  failure,
  IPCKIT,
  ipckit,
  json,
  lines,
  ok,
  output,
  PACKAGE,
  peer,
  read,
  run,
  scratch,
  startIpckit,
} from './support/run';

/** The package, read-only, at another path. */
function placedAt(name) {
  const top = `${scratch()}/${name}`;
  mkdirSync(top);
  bindMount(PACKAGE, top);
  return top;
}

describe.runIf(PACKAGE)('the packaged build', () => {
  test('is tested with no Node to be found', () => {
    for (const node of ['node', 'nodejs', '/usr/bin/node', '/usr/local/bin/node'])
      expect(bash(`${node} --version`).status, node).toBeGreaterThanOrEqual(126);
  });

  test('runs from a read-only folder with an odd name, and makes links to itself there', () => {
    const top = placedAt("it's a $dir é *");
    const links = scratch();
    output(run([`${top}/bin/ipckit`, 'link', links]));
    expect(readlinkSync(`${links}/ipcmk`)).toBe(`${top}/bin/ipckit`);
    expect(output(run([`${links}/ipcmk`, '-Q']))).toBe('Message queue id: 0');
    expect(bash('./ipckit msg recv 0 --timeout 50ms', { cwd: `${top}/bin` })).toMatchObject(
      failure(3, 'timed out'),
    );
  });

  test('is no possible user of objects that it was not asked about', async () => {
    peer('msgget(9)');
    await blocked(startIpckit('msg recv 0x9'));
    const leaks = 'shm_open("/leak"); mq_open("/leak"); shmget(1); receive(send(msgget(2), b"x"))';
    peer(`${leaks}; libc.sem_open(b"/leak", os.O_CREAT, 0o600, 0)`);
    const removed = json('clean --yes --older-than 0').filter(({ action }) => action === 'removed');
    expect(removed).toHaveLength(5);
    expect(ok('ls -q')).toBe('msg:0');
  });

  test('needs nothing from PATH', () => {
    peer('msgget()');
    const env = { PATH: '/nowhere', ODD: 'value' };
    expect(ok('ls -q', { env })).toBe('msg:0');
    expect(ipckit('run -- /usr/bin/printenv ODD', { env })).toEqual({
      status: 0,
      stdout: 'value\n',
      stderr: '',
    });
  });

  needing('strace')(
    'writes no file, and opens none in the current, home or temporary folder',
    () => {
      peer('mq_open("/q")');
      const [folder, log] = [scratch(), `${scratch()}/log`];
      const options = { cwd: folder, env: { HOME: folder, TMPDIR: folder } };
      for (const line of ['ipcs', '--color ls', 'who', 'msg recv /q --timeout 200ms']) {
        run(['strace', '-f', '-o', log, '-e', 'trace=%file', IPCKIT, ...line.split(' ')], options);
        const calls = lines(read(log));
        expect(calls.filter((call) => call.includes('lib/ipckit/ipckit'))).not.toEqual([]);
        expect(
          calls.filter(
            (call) =>
              /O_CREAT|O_TMPFILE|mkdir|rename|link\w*\(/.test(call) && !/readlink/.test(call),
          ),
        ).toEqual([]);
        const opened = calls.flatMap(
          (call) => /\bopen(?:at)?\([^"]*"([^"]*)"/.exec(call)?.[1] ?? [],
        );
        expect(opened.filter((path) => path.startsWith(folder) || path[0] !== '/')).toEqual([]);
      }
      expect(readdirSync(folder)).toEqual([]);
    },
  );

  test('says what is wrong if a part of it is missing', () => {
    const top = scratch();
    mkdirSync(`${top}/bin`);
    copyFileSync(IPCKIT, `${top}/bin/ipckit`);
    const broken = (line) => run([`${top}/bin/ipckit`, ...line.split(' ')]);
    expect(broken('ls')).toMatchObject(failure(1, 'is missing', 'link to it'));
  });

  test('carries the licences of what is in it', () => {
    const text = (path) => read(`${PACKAGE}/share/doc/ipckit/${path}`);
    expect(text('copyright')).toContain('Bun');
    expect(text('licences/bun.md')).toContain('JavaScriptCore');
    expect(text('licences/LGPL-2')).toContain('GNU LIBRARY GENERAL PUBLIC LICENSE');
    expect(text('licences/libraries.txt')).toMatch(/^commander$/m);
  });
});
