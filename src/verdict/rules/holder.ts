import { groupBy } from '../../base/collections';
import { firstFew } from '../../base/text';
import type { Rule } from '../rule';
import { named } from '../state';

const HELD = {
  attached: 'attached by',
  mapped: 'mapped by',
  open: 'open in',
  cwd: 'the working directory of',
  sending: 'blocks the sender',
  receiving: 'awaited by',
  waiting: 'awaited by',
};

export const holder: Rule = {
  name: 'holder',
  state: 'in-use',
  summary: 'A live process has it attached, mapped or open, or is blocked on it.',
  judge(_, { holders }) {
    if (holders.length === 0) return undefined;
    return Array.from(
      groupBy(holders, ({ how }) => how),
      ([how, alike]) => {
        const names = alike.map(({ process }) => named(process));
        return `${HELD[how]} ${firstFew(names, 3)}`;
      },
    );
  },
};
