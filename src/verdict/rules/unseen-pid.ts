import type { Rule } from '../rule';
import { named } from '../state';

export const unseenPid: Rule = {
  name: 'unseen-pid',
  state: 'unknown',
  summary: 'Its creator or last user is in another PID namespace, or is hidden from us.',
  judge: (_, { recorded }) =>
    recorded.length === 0
      ? undefined
      : recorded
          .filter(({ fate }) => fate === 'foreign' || fate === 'hidden')
          .map((each) =>
            each.fate === 'foreign'
              ? `its ${each.role} is in a PID namespace that we cannot see`
              : `its ${each.role}, ${named(each)}, exists but is hidden from us`,
          ),
};
