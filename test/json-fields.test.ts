// docs/json.md must list every field that a command prints, and no other.
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit } from './support/in-process';
import { needing } from './support/needs';
import { RECORDER_NEEDS, startRecorder } from './support/recorder';
import {
  blocked,
  compiled,
  contained,
  holder,
  lines,
  peer,
  python,
  read,
  ready,
  ROOT,
  scratch,
  startIpckit,
  sysctl,
  until,
  words,
} from './support/run';

const PAGE = read(`${ROOT}/docs/json.md`);

const parseLines = (text) => lines(text).map((line) => JSON.parse(line));
const array = (line) => JSON.parse(ipckit([...words(line), '--json']).stdout);
const stream = (line) => parseLines(ipckit(`${line} --json`).stdout);

async function traced() {
  const trace = startIpckit('trace -A --json');
  await until(() => trace.stderr.includes('listening'));
  peer('shmget(0x99)');
  await until(() => trace.stdout.includes('\n'));
  return parseLines(trace.stdout);
}

function reported() {
  const file = `${scratch()}/report.json`;
  ipckit(['run', '--trace', '--report', file, '--', ...python('shm_open("/leak")')]);
  return JSON.parse(read(file));
}

/** By section, what to run for each command. Between them they must fill every array. */
const SECTIONS = {
  Objects: { ls: () => array('ls -A'), stat: () => array('stat sem:0 sem:1') },
  Processes: { who: () => [...array('who -A'), ...array('who -A --by-process')] },
  Semaphores: { 'sem get': () => array('sem get 0') },
  Messages: { 'msg peek': () => stream('msg peek 0'), 'msg recv': () => stream('msg recv /q') },
  Memory: { 'shm usage': () => [...array('shm usage -A'), ...array('shm usage --by source')] },
  Limits: { limits: () => array('limits -A --queues') },
  Namespaces: { namespaces: () => array('namespaces') },
  Findings: { doctor: () => array('doctor -A') },
  Outcomes: {
    clean: () => [...array('clean --dry-run'), ...array('clean -A --dry-run')],
    run: reported,
  },
  Events: { trace: traced },
  Recorder: { record: () => [array('record --status')] },
  Snapshots: { snapshot: () => [JSON.parse(ipckit('snapshot').stdout)] },
};
/** The fields whose records have a section of their own. */
const NESTED = { processes: 'Processes', semaphores: 'Semaphores' };

test('every command that has --json is tried', () => {
  const tried = Object.values(SECTIONS).flatMap(Object.keys);
  const untried = readdirSync(`${ROOT}/man`)
    .filter((page) => read(`${ROOT}/man/${page}`).includes('.B "\\-\\-json"'))
    .map((page) => page.slice('ipckit-'.length, -'.1'.length).replace('-', ' '))
    .filter((command) => !tried.includes(command));
  // This one reads JSON.
  expect(untried).toEqual(['msg send']);
});

needing(
  ...RECORDER_NEEDS,
  'strace',
  'gcc',
)('the page lists exactly the fields that are printed', async () => {
  sysctl('kernel.msgmni', 1);
  // A possible user of the set that has a key.
  await ready([compiled('daemon', 'int main() { write(1, "1", 1); pause(); semop(0, 0, 0); }')]);
  await blocked(await holder('attach(shmget()); semget(); out(); semop(0, 0, -1)'));
  peer('send(msgget(), b"text"); mq_send(mq_open("/q"), b"\\xff"); semop(semget(0x77), 0, 1)');
  await startRecorder();
  peer('values(1)');
  await holder('shm_open("/inside"); out()', contained);

  const [printed, placed] = [new Set(), new Set()];
  function note(section, value, prefix = '') {
    if (Array.isArray(value)) return value.forEach((each) => note(section, each, prefix));
    for (const [name, inner] of Object.entries(typeof value === 'object' ? (value ?? {}) : {})) {
      const isPlace = !prefix && ['container', 'nsPid'].includes(name);
      if (isPlace) placed.add(section);
      printed.add(`${isPlace ? 'Containers' : section}: ${prefix}${name}`);
      if (NESTED[name]) note(NESTED[name], inner);
      else note(section, inner, `${prefix}${name}.`);
    }
  }
  for (const [section, commands] of Object.entries(SECTIONS))
    for (const records of Object.values(commands)) note(section, await records());

  const listed = PAGE.split(/^## /m).flatMap((text) =>
    Array.from(
      text
        .match(/^\|[^|]*/gm)
        ?.join()
        .matchAll(/`(.*?)`/g) ?? [],
      ([, name]) => `${lines(text)[0]}: ${name}`,
    ),
  );
  expect(Array.from(placed).join(' ')).toBe(
    'Objects Processes Memory Limits Namespaces Findings Outcomes Events',
  );
  expect(listed.sort()).toEqual(Array.from(printed).sort());
});
