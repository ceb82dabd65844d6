import type { History, ProcessEnd } from '../history';
import type { Rule } from '../rule';
import { named } from '../state';

const endedMaker = (history: History | undefined) =>
  history?.isWhole && history.maker?.end !== 'running' ? history.maker : undefined;

const inWords = (end: ProcessEnd) =>
  end.startsWith('SIG') ? `was killed by ${end}` : end.replace('exit', 'exited with status');

export const makerGone: Rule = {
  name: 'maker-gone',
  state: 'orphaned',
  summary: 'The record saw its whole life, and its maker and all its users have ended.',
  judge(_, { history }) {
    const maker = endedMaker(history);
    return maker && `its maker, ${named(maker)}, ${inWords(maker.end)}, and no user is left`;
  },
  brief: ({ history }) => `${endedMaker(history)?.name ?? 'its maker'} has ended`,
};
