// Each row is a title, an object, the facts, and what the rule then says. `null` is nothing.
import { file, history, past, queue, recorded, segment, set, withHole } from '../scene';

const two = [...recorded('gone', 'last sender'), { role: 'last receiver', pid: 51, fate: 'gone' }];

export default {
  'maker-gone': [
    ['killed', set(), { history: history(past('app')) }, 'PID 50 (app), was killed by SIGKILL'],
    [
      'failed',
      file('/a'),
      { history: history(past('app', { end: 'exit 3' })) },
      'exited with status 3',
    ],
    ['a record with a hole', set(), { history: withHole(history(past('app'))) }, null],
    ['older than the record', set(), { history: withHole(history(undefined, past('app'))) }, null],
  ],
  'leaked-sibling': [
    [
      'never used',
      queue(),
      { recorded: [], leakedSibling: 'shm:3' },
      'made with shm:3, which has leaked',
    ],
    ['it has its own record', queue(), { leakedSibling: 'shm:3' }, null],
  ],
  'users-gone': [
    ['one', segment(), {}, 'its creator, PID 50, is gone'],
    ['two', queue(), { recorded: two }, 'PIDs 50, 51, are gone'],
    ['a reused PID', segment(), { recorded: recorded('reused') }, 'reused the PID'],
    ['none was recorded', set(), { recorded: [] }, null],
  ],
  'not-held': [
    ['a free file', file('/a'), {}, 'nobody has it open or mapped'],
    ['a held one', file('/a'), { lease: 'held' }, null],
    ['a System V object', set(), {}, null],
  ],
};
