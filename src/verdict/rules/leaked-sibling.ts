import type { Rule } from '../rule';

export const leakedSibling: Rule = {
  name: 'leaked-sibling',
  state: 'orphaned',
  summary: 'It was never used, and was made together with an object that has leaked.',
  judge: ({ family }, facts) =>
    family === 'sysv' && facts.recorded.length === 0 && facts.leakedSibling
      ? `it was never used, and was made with ${facts.leakedSibling}, which has leaked`
      : undefined,
  brief: () => 'its sibling leaked',
};
