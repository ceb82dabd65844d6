import type { Rule } from '../rule';

export const folderUse: Rule = {
  name: 'folder-use',
  state: 'in-use',
  summary: 'It is a folder that a mount, a bound socket or a removed but open file depends on.',
  judge: (_, facts) => facts.folderUse,
};
