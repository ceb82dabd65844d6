import { Failure, tolerate } from '../base/errors';
import { UINT_MAX, ULONG_MAX, type Integer } from '../base/numbers';
import { PERMISSION_BITS, type Kind } from '../base/objects';
import type { Manual } from '../cli/manual';
import { reasonOf } from '../host/system-errors';
import { nameProblem } from '../ipc/posix';
import { createPosixQueue, createPosixSegment, createPosixSemaphore } from '../ipc/posix-create';
import { create } from '../libc/sysv';
import { BadUsage, getopt } from './getopt';
import { OUT_OF_RANGE, parseNumber, parseIpcmkSize, strtol } from './numbers';
import { COMMON_OPTIONS, EXITS, POSIX_NOUNS, posixName, type Console } from './tool';

const options = {
  shm: {
    flags: '-M, --shmem <SIZE>',
    help: 'make a segment; SIZE may end in K, KiB, KB, M and so on',
  },
  pshm: { flags: '-m, --posix-shmem <SIZE>', help: 'make a POSIX segment' },
  sem: { flags: '-S, --semaphore <COUNT>', help: 'make a set of COUNT semaphores' },
  psem: { flags: '-s, --posix-semaphore', help: 'make a POSIX semaphore' },
  msg: { flags: '-Q, --queue', help: 'make a message queue' },
  pmsg: { flags: '-q, --posix-mqueue', help: 'make a POSIX queue' },
  mode: { flags: '-p, --mode <MODE>', help: 'permissions in octal (default 644)' },
  name: { flags: '-n, --name <NAME>', help: 'the name for -m, -s and -q' },
  ...COMMON_OPTIONS,
};

export const manual: Manual = {
  name: 'ipcmk',
  summary: "Make objects, as util-linux's ipcmk does",
  description: [
    'System V objects get a random key. POSIX objects need a name, which must be free, and their ' +
      'mode is limited by the umask.',
  ],
  options,
  examples: [
    ['ipckit ipcmk -M 64K -p 600', 'A private 64 KiB segment'],
    ['ipckit ipcmk -q -n /jobs', 'A POSIX queue'],
  ],
  exits: EXITS,
};

const ORDER = ['shm', 'pshm', 'msg', 'pmsg', 'sem', 'psem'] as const;
type ObjectType = (typeof ORDER)[number];

const SYSV_WORDS = {
  shm: { made: 'Shared memory', failed: 'share memory' },
  msg: { made: 'Message queue', failed: 'message queue' },
  sem: { made: 'Semaphore', failed: 'semaphore' },
};

function parseMode(text: string): number {
  const parsed = strtol(text, 8);
  const overflows = parsed && (parsed.value > ULONG_MAX || parsed.value < -ULONG_MAX);
  // util-linux appends strerror(errno) even when errno is 0.
  if (overflows || parsed?.rest !== '')
    throw new Failure(`failed to parse mode: ${overflows ? OUT_OF_RANGE : 'Success'}`);
  return Number(BigInt.asIntN(32, parsed.value));
}

function makeSysv(kind: Kind, size: Integer, mode: number): string {
  try {
    for (;;) {
      const key = 1 + Math.floor(Math.random() * UINT_MAX);
      const id = tolerate(() => create(kind, { key, mode, size }), 'EEXIST');
      if (id !== undefined) return `${SYSV_WORDS[kind].made} id: ${id}`;
    }
  } catch (error) {
    throw new Failure(`create ${SYSV_WORDS[kind].failed} failed: ${reasonOf(error)}`);
  }
}

function makePosix(kind: Kind, text: string, size: Integer, mode: number): string {
  const { name } = posixName(kind, text);
  try {
    if (kind === 'msg') createPosixQueue(name, mode);
    else if (kind === 'sem') createPosixSemaphore(name, mode, 0);
    else createPosixSegment(name, mode, Number(size));
  } catch (error) {
    throw new Failure(`create POSIX ${POSIX_NOUNS[kind]} failed: ${reasonOf(error)}`);
  }
  return `POSIX ${POSIX_NOUNS[kind]} name: ${text}`;
}

const kindOf = (sort: ObjectType) => sort.slice(-3) as Kind;
const isPosix = (sort: ObjectType) => sort.startsWith('p');

function checkPosixRequest(kind: Kind, size: Integer, name: string | undefined): void {
  if (name === undefined) throw new BadUsage('name is required for POSIX IPC');
  const problem = nameProblem(posixName(kind, name));
  if (problem) throw new Failure(`invalid name \`${name}': ${problem}`);
  if (size > Number.MAX_SAFE_INTEGER)
    throw new Failure('create POSIX shared memory failed: File too large');
}

export function run(args: string[], out: Console): number {
  const sizes = new Map<ObjectType, Integer>();
  let mode = 0o644;
  let name: string | undefined;
  for (const token of getopt(options, args)) {
    if ('operand' in token) continue;
    const { option, value = '' } = token;
    if (option === 'help' || option === 'version') return out.describe(option);
    if (option === 'mode') mode = parseMode(value);
    else if (option === 'name') name = value;
    else if (option === 'sem') sizes.set(option, parseNumber(value, 'elements'));
    else sizes.set(option, kindOf(option) === 'shm' ? parseIpcmkSize(value) : 0);
  }
  if (sizes.size === 0) throw new BadUsage('bad usage');
  for (const [sort, size] of sizes) if (isPosix(sort)) checkPosixRequest(kindOf(sort), size, name);

  const posixMode = mode & PERMISSION_BITS & ~process.umask(0);
  for (const sort of ORDER) {
    const size = sizes.get(sort);
    if (size === undefined) continue;
    const kind = kindOf(sort);
    out.line(
      isPosix(sort) ? makePosix(kind, name ?? '', size, posixMode) : makeSysv(kind, size, mode),
    );
  }
  return 0;
}
