import { connect } from 'node:net';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { serve, SERVER_LIMITS } from '../../src/metrics/server';
import { needing } from '../support/needs';
import { usePrivateNetwork } from '../support/network';
import {
  failure,
  holder,
  ipckit,
  json,
  lines,
  ok,
  output,
  peer,
  read,
  run,
  sleep,
  startIpckit,
  until,
} from '../support/run';

beforeEach(usePrivateNetwork);

const PORT = 9770;
const GET = 'GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n';

/** Gives all that the server sent before it closed the connection. */
function ask(request = GET) {
  let answer = '';
  const socket = connect(PORT, '127.0.0.1', () => socket.write(request));
  socket.on('data', (data) => (answer += data)).on('error', () => undefined);
  return new Promise((done) => socket.on('close', () => done(answer)));
}

async function listening(options = '') {
  const server = startIpckit(`metrics --listen 127.0.0.1:${PORT} ${options}`);
  await until(() => server.stderr);
  expect(server.stderr).toBe(`ipckit: listening on http://127.0.0.1:${PORT}/metrics\n`);
  const workerPid = () => Number(read(`/proc/${server.pid}/task/${server.pid}/children`));
  return Object.assign(server, { workerPid });
}

needing('promtool')('the page has the limits, objects, bytes and findings', async () => {
  await holder(
    'os.write(shm_open("/x", 0), bytes(8192)); send(send(msgget(0x51), bytes(8192)), bytes(8192)); out()',
  );
  const input = ipckit('metrics').stdout;
  output(run(['promtool', 'check', 'metrics'], { input }));
  expect(lines(input)).toEqual(
    expect.arrayContaining([
      ...lines(ok('limits --queues --format prometheus')),
      'ipckit_look_success 1',
      'ipckit_objects{kind="shm",family="posix",state="in-use",program="python3"} 1',
      'ipckit_shm_bytes{source="posix",program="python3"} 8192',
      expect.stringMatching(/^ipckit_doctor_findings{check="queue-full",severity="\w+"} 1$/),
    ]),
  );
});

test('it needs an explicit address, and says when that is taken', async () => {
  for (const address of ['9770', ':9770', 'example.org:80', '127.0.0.1:65536', '::1:9770'])
    expect(ipckit(`metrics --listen ${address}`)).toMatchObject(failure(2, 'not an IP address'));
  await listening();
  expect(ipckit(`metrics --listen localhost:${PORT}`)).toMatchObject(failure(1, 'in use'));
});

test('it serves one fresh page, shields no leak, and ends with its worker', async () => {
  const server = await listening();
  expect(await ask()).toMatch(/^HTTP\/1.1 200 [^]*version=0.0.4[^]*\nipckit_look_success 1\n/);
  peer('semop(semget(0x77), 0, 1); shm_open("/fixed")');
  expect(json('ls -o state')).toEqual([{ state: 'orphaned' }, { state: 'orphaned' }]);
  expect(await ask()).toContain('{kind="sem",family="sysv",state="orphaned",program=""} 1\n');
  const statusOf = async (request) => (await ask(request)).split(' ')[1];
  const requests = [
    GET.replace('/metrics', '/'),
    GET.replace('/metrics', '/metrics/../etc/passwd'),
    GET.replace('GET', 'DELETE'),
    GET.replace('Host: x', 'Host: x\r\nContent-Length: 99999999'),
    GET.replace('Host: x', `Host: ${'x'.repeat(20_000)}`),
    'nonsense\r\n\r\n',
  ];
  expect((await Promise.all(requests.map(statusOf))).join(' ')).toBe('404 404 405 413 431 400');
  server.kill('SIGTERM');
  expect((await server.done).status).toBe(0);
});

test('a worker that dies is replaced, and a look that hangs is reported without zeros', async () => {
  const server = await listening('--timeout 1s');
  const works = async () => (await ask()).includes('\nipckit_look_success 1\n');
  const series = async () => (await ask()).match(/^ipckit_.*/gm);
  await until(works);
  process.kill(server.workerPid(), 'SIGKILL');
  await until(works);
  process.kill(server.workerPid(), 'SIGSTOP');
  expect(await series()).toEqual(['ipckit_look_success 0']);
  await until(works);
  expect(server.stderr).toContain('the look failed: it took longer than 1s');
});

test('scrapes that overlap share a look, and slow clients neither stay nor lock others out', async () => {
  let looks = 0;
  const look = () => sleep(600, Buffer.from(`look ${++looks}`));
  const limits = { ...SERVER_LIMITS, clientMilliseconds: 400, connections: 4 };
  onTestFinished((await serve({ host: '127.0.0.1', port: PORT }, look, limits)).close);
  const slow = Array.from({ length: 6 }, () => ask('GET /metr'));
  const pages = await Promise.all([ask(), ask(), ask()]);
  expect([...pages, await ask()].map((page) => page.slice(-6))).toEqual([
    'look 1',
    'look 1',
    'look 1',
    'look 2',
  ]);
  expect(await Promise.all(slow)).toEqual(Array(6).fill(''));
});
