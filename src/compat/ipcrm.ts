import { Failure } from '../base/errors';
import { INT_MIN, UINT_MAX } from '../base/numbers';
import { KINDS, type Family, type Kind } from '../base/objects';
import type { Manual } from '../cli/manual';
import { BadUsage, getopt } from './getopt';
import { Remover } from './ipcrm-remover';
import { parseNumber, strtol } from './numbers';
import { COMMON_OPTIONS, EXITS, type Console } from './tool';

const SORTS = ['shm', 'msg', 'sem', 'pshm', 'pmsg', 'psem'];

const options = {
  'shm id': { flags: '-m, --shmem-id <ID>', help: 'remove the segment with this id' },
  'shm key': { flags: '-M, --shmem-key <KEY>', help: 'remove the segment with this key' },
  'shm name': { flags: '--posix-shmem <NAME>', help: 'remove this POSIX segment' },
  'msg id': { flags: '-q, --queue-id <ID>', help: 'remove the queue with this id' },
  'msg key': { flags: '-Q, --queue-key <KEY>', help: 'remove the queue with this key' },
  'msg name': { flags: '--posix-mqueue <NAME>', help: 'remove this POSIX queue' },
  'sem id': { flags: '-s, --semaphore-id <ID>', help: 'remove the set with this id' },
  'sem key': { flags: '-S, --semaphore-key <KEY>', help: 'remove the set with this key' },
  'sem name': { flags: '--posix-semaphore <NAME>', help: 'remove this POSIX semaphore' },
  all: {
    flags: '-a, --all[=SORT]',
    help: `remove every System V object, or all of one sort: ${SORTS.join(', ')} (p is for POSIX)`,
    complete: SORTS,
  },
  verbose: { flags: '-v, --verbose', help: 'name each object as it is removed' },
  ...COMMON_OPTIONS,
};

export const manual: Manual = {
  name: 'ipcrm',
  summary: "Remove objects, as util-linux's ipcrm does",
  usage: ['[options]', 'shm|msg|sem <ID...>'],
  description: [
    'Objects are removed in the order given, in use or not, and a failure does not stop the rest. ' +
      'To spare those in use, see ipckit clean.',
    'Four things differ on purpose, as util-linux would destroy the wrong object. An empty or blank ' +
      'id, a number past 32 bits, and a usage error anywhere on the line each exit 1 and remove ' +
      'nothing. A bare -a removes System V objects only, and leaves /dev/shm alone.',
  ],
  options,
  examples: [
    ['ipckit ipcrm -m 32769 -Q 0x1235', 'A segment by id and a queue by key'],
    ['ipckit ipcrm -v --all=sem', 'Every System V semaphore set'],
  ],
  exits: EXITS,
};

type Step = (remover: Remover) => void;

function removal(kind: Kind, by: string | undefined, text: string): Step {
  if (by === 'name') {
    if (!text.trim()) throw new Failure(`invalid name: '${text}'`);
    return (remover) => remover.byName(kind, text);
  }
  if (by === 'id') {
    const id = parseNumber(text, 'argument');
    return (remover) => remover.byId(kind, id);
  }
  const key = parseNumber(text, 'argument', 0, UINT_MAX);
  return (remover) => remover.byKey(kind, key, text);
}

function removalOfAll(sort: string | undefined): Step {
  if (sort !== undefined && !SORTS.includes(sort)) throw new Failure(`unknown argument: ${sort}`);
  const family: Family = sort?.startsWith('p') ? 'posix' : 'sysv';
  const kinds = (['shm', 'sem', 'msg'] as const).filter((kind) => sort?.endsWith(kind) ?? true);
  return (remover) => kinds.forEach((kind) => remover.all(family, kind));
}

/** `ipcrm shm ID…`. Words are skipped with a warning, as old scripts pipe in ipcs's headings. */
function runOldForm(kind: Kind, words: string[], out: Console): number {
  if (words.length === 0) throw new BadUsage('not enough arguments');
  const steps = words.map((word): Step => {
    const parsed = strtol(word, 10);
    const id = parsed?.rest === '' ? parsed.value : undefined;
    const dangerous = id === undefined ? !word.trim() : id < INT_MIN || id > UINT_MAX;
    if (dangerous) throw new Failure(`invalid id: ${word}`);
    return (remover) =>
      id === undefined ? remover.fail(`invalid id: ${word}`) : remover.byId(kind, Number(id) | 0);
  });
  const status = carryOut(steps, out);
  if (status === 0) out.line('resource(s) deleted');
  return status;
}

function carryOut(steps: Step[], out: Console): number {
  const remover = new Remover(out);
  for (const step of steps) step(remover);
  return remover.status;
}

export function run(args: string[], out: Console): number {
  const oldForm = KINDS.find((kind) => kind === args[0]);
  if (oldForm) return runOldForm(oldForm, args.slice(1), out);

  const steps: Step[] = [];
  let all: Step[] = [];
  let stray: string | undefined;
  for (const token of getopt(options, args)) {
    if ('operand' in token) {
      stray ??= token.operand;
    } else if (token.option === 'help' || token.option === 'version') {
      return out.describe(token.option);
    } else if (token.option === 'verbose') {
      steps.push((remover) => (remover.verbose = true));
    } else if (token.option === 'all') {
      all = [removalOfAll(token.value)];
    } else {
      const [kind, by] = token.option.split(' ');
      steps.push(removal(kind as Kind, by, token.value ?? ''));
    }
  }
  if (stray !== undefined) throw new BadUsage(`unknown argument: ${stray}`);
  return carryOut([...steps, ...all], out);
}
