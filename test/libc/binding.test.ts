import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  failure,
  IPCKIT,
  ipckit,
  lines,
  output,
  PACKAGE,
  peer,
  ROOT,
  run,
  scratch,
} from '../support/run';

function withoutFfi() {
  const folder = scratch();
  for (const part of ['bin', 'dist', 'package.json', 'node_modules/ffi-rs'])
    cpSync(`${ROOT}/${part}`, `${folder}/${part}`, { recursive: true });
  return [`${folder}/bin/ipckit`];
}

const onUnknownArchitecture = () => [
  'node',
  '--import',
  "data:text/javascript,Object.defineProperty(process,'arch',{value:'riscv64'})",
  IPCKIT,
];

// These are about npm's installation. The packages need no addon.
test.skipIf(PACKAGE).each([
  ['no ffi-rs binary', withoutFfi, 'ffi-rs'],
  ['an unknown architecture', onUnknownArchitecture, 'riscv64'],
])('with %s, listings work and other commands say what is missing', (_, makeProgram, cause) => {
  peer('leak_all()');
  const program = makeProgram();
  const limited = (line) => run([...program, ...line.split(' ')]);
  for (const line of [
    'ipcs',
    'ipcs -t',
    'ipcs -l',
    'ipcs -c --human',
    'ls --sysv --json',
    'ls shm sem --json',
  ])
    expect(limited(line)).toEqual(ipckit(line));
  for (const line of [
    'limits',
    'who',
    'stat shm:0 sem:0 msg:0 sem:/leak',
    'ls -o +state',
    'top',
    'namespaces',
  ])
    expect(output(limited(line))).not.toBe('');
  for (const line of [
    'msg send 0 x',
    'sem post 0',
    'shm create --size 1',
    'rm shm:0',
    'clean --yes',
    'run -- true',
  ]) {
    expect(limited(line), line).toMatchObject(failure(1, cause, 'only listings'));
  }
  expect(limited('ipcrm -m 0')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
  expect(lines(ipckit('ls -q').stdout)).toHaveLength(6);
});

test.skipIf(PACKAGE)('with no ffi-rs binary, a queue on a mount of mqueue gets a state', () => {
  peer('mq_open("/q")');
  const script = `mount -t mqueue mqueue ${scratch()} && exec "$0" ls msg -o ref,state --json`;
  const listed = run(['unshare', '--mount', 'sh', '-c', script, ...withoutFfi()]);
  expect(JSON.parse(output(listed))).toEqual([{ ref: 'msg:/q', state: 'unknown' }]);
});
