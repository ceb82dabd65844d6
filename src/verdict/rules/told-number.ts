import { ONLY_READS } from '../../programs/bystanders';
import { mayAccess } from '../access';
import { callFor } from '../calls';
import type { Mention } from '../facts';
import type { Profile } from '../profile';
import type { Rule } from '../rule';
import { counts, possibleUser } from '../suspects';

function whyItCould({ process, of }: Mention, profile: Profile): string | undefined {
  // It has no such call itself, or the number would be a tie. It may start a program that has.
  if (of === 'number')
    return ONLY_READS.test(process.name) ? undefined : 'a number in its command line fits the key';
  if (of !== 'id' || profile.isFindable || profile.known) return undefined;
  const call = callFor(process, profile);
  return call && `it was given the id, and ${call}`;
}

export const toldNumber: Rule = {
  name: 'told-number',
  state: 'unknown',
  summary: 'A live process was given a plain number that could be its private id or its key.',
  judge: (_, { mentions, profile }) =>
    mentions.length === 0
      ? undefined
      : mentions.flatMap((mention) => {
          const { process } = mention;
          const why = whyItCould(mention, profile);
          return why && counts(process, profile) && mayAccess(process, profile)
            ? possibleUser(process, why)
            : [];
        }),
};
