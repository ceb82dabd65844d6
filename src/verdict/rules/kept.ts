import type { Rule } from '../rule';

export const kept: Rule = {
  name: 'kept',
  state: 'in-use',
  summary: 'A known program keeps it on purpose, or a running server lists it as its own.',
  judge(_, { listedBy, profile: { known } }) {
    const server = listedBy?.controlSegment?.server;
    if (server) return `kept for later by a running ${server} server`;
    if (!known?.isKept) return undefined;
    return `${known.program.name} keeps it on purpose, also while it is not running`;
  },
};
