import type { Rule } from '../rule';

export const sibling: Rule = {
  name: 'sibling',
  state: 'in-use',
  summary: 'It was made together with an object that is in use.',
  judge: (_, { busySibling }) =>
    busySibling && `it was made with ${busySibling.ref}, which is in use: ${busySibling.reason}`,
};
