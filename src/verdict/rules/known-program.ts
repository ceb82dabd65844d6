import { mayAccess } from '../access';
import { suspectRule } from '../suspects';

export const knownProgram = suspectRule({
  name: 'known-program',
  summary: 'The catalogue says whose it is, and a process of that program could know of it.',
  appliesTo: ({ resembles }) => resembles?.program.processes !== undefined,
  suspect(process, profile) {
    const program = profile.resembles?.program;
    if (!program?.processes?.test(process.name) || !mayAccess(process, profile)) return undefined;
    // A server that lists what it keeps has no use for the rest.
    if (program.controlSegment && !process.hidesHolds) return undefined;
    return { why: `it is part of ${program.name}`, since: process.started };
  },
});
