import { INTERPRETER, PASSES_ON } from '../../programs/bystanders';
import { mayAccess, reaches } from '../access';
import type { Mention } from '../facts';
import type { Profile } from '../profile';
import type { Rule } from '../rule';
import { named } from '../state';

/** A plain number is a key only to a process that can make the call, or have it made. */
function meansKey({ process }: Mention, { type }: Profile): boolean {
  const { name, code } = process;
  if (PASSES_ON.test(name) || INTERPRETER.test(name) || process.mayCallUnseen) return true;
  return code?.some(({ calls }) => !calls || calls[type]) ?? true;
}

function isTie(mention: Mention, profile: Profile): boolean {
  const { process, by, of } = mention;
  if (of === 'id' || !reaches(process, profile)) return false;
  if (by === 'ftok file') return mayAccess(process, profile);
  if (by === 'slot' || by === 'ipckit') return true;
  // A variable is inherited, and a script's own does not show, so it counts in any process.
  return (
    !process.isIgnored && (of !== 'number' || by === 'environment' || meansKey(mention, profile))
  );
}

function describe({ process, by, of, path = '' }: Mention): string {
  if (by === 'slot') return `${named(process)} holds a slot of it, through sem run`;
  if (by === 'ipckit') return `${named(process)} is a run of ipckit that works with it`;
  if (by === 'ftok file') return `its key fits ${path}, which ${named(process)} runs or holds`;
  return `its ${of === 'number' ? 'key' : of} is in the ${by} of ${named(process)}`;
}

export const tie: Rule = {
  name: 'tie',
  state: 'in-use',
  summary:
    'A live process has its ref, key or name in its command line or environment, has its ftok file, or holds a slot of it.',
  judge(_, { mentions, profile }) {
    if (mentions.length === 0) return undefined;
    const found = mentions.find((mention) => isTie(mention, profile));
    return found && describe(found);
  },
};
