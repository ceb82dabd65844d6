import type { Rule } from '../rule';
import { named } from '../state';

export const recordedPid: Rule = {
  name: 'recorded-pid',
  state: 'in-use',
  summary: 'The process that the kernel names as its creator or last user is running.',
  judge: (_, { recorded }) =>
    recorded.length === 0
      ? undefined
      : recorded
          .filter(({ fate }) => fate === 'live')
          .map((each) => `its ${each.role}, ${named(each)}, is ${each.halt?.() ?? 'running'}`),
};
