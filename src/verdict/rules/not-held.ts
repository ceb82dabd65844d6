import type { Rule } from '../rule';

export const notHeld: Rule = {
  name: 'not-held',
  state: 'orphaned',
  summary: 'It is a POSIX object that nobody has open or mapped.',
  judge: ({ family }, { holders, lease }) =>
    family === 'posix' && holders.length === 0 && lease !== 'held'
      ? 'nobody has it open or mapped'
      : undefined,
  brief: () => 'nobody has it open',
};
