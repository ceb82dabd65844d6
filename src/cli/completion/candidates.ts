// The scripts offer live objects only as refs, which hold no character that a shell acts on.
import { parseFlags, type Completion, type ManualTree } from '../manual';

export function allManuals(tree: ManualTree): ManualTree[] {
  return [tree, ...(tree.children ?? []).flatMap(allManuals)];
}

export function optionsOf(manual: ManualTree) {
  return Object.values({ ...manual.options, ...manual.inherited }).map((option) => {
    const { short, long, value } = parseFlags(option.flags);
    return {
      ...option,
      short,
      long,
      value,
      spellings: [...(short ? [`-${short}`] : []), `--${long}`],
    };
  });
}

/** The kind to pass to `ipckit ls` (empty for all), or nothing if this is not about objects. */
export function kindToList(complete: Completion | undefined): string | undefined {
  if (complete === 'ref') return '';
  return complete === 'msg' || complete === 'sem' || complete === 'shm' ? complete : undefined;
}

/** For bash and zsh. */
export const singleQuoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

/** A sed script that also offers `/jobs` for `msg:/jobs`. A `%` escape works only after a kind. */
export const WITHOUT_KIND = "'/%/!s/^[a-z]*://p'";
