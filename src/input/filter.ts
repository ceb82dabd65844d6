import type { Integer } from '../base/numbers';
import { idleMilliseconds, type IpcObject } from '../base/objects';
import { quote } from '../base/text';
import { bytesOf } from '../ipc/contents';
import type { Pattern } from './patterns';

export interface Criteria {
  owner?: number[];
  match?: Pattern[];
  exclude?: Pattern[];
  /** Like `exclude`, but a pattern that matches nothing is usual here, and gets no remark. */
  keep?: Pattern[];
  olderThan?: number | undefined;
  largerThan?: Integer | undefined;
}

/** Tests objects, and remembers which patterns have matched one. */
export class Filter {
  /** With -A, the filters of all containers share `matched`. */
  constructor(
    private readonly criteria: Criteria,
    private readonly matched = new Set<Pattern>(),
  ) {}

  private fitsAny(patterns: Pattern[], object: IpcObject): boolean {
    let fits = false;
    for (const pattern of patterns) {
      if (!pattern.test(object)) continue;
      this.matched.add(pattern);
      fits = true;
    }
    return fits;
  }

  passes(object: IpcObject): boolean {
    const { owner, match, exclude, keep, olderThan, largerThan } = this.criteria;
    const isMatch = !match?.length || this.fitsAny(match, object);
    const isExcluded = exclude !== undefined && this.fitsAny(exclude, object);
    return (
      isMatch &&
      !isExcluded &&
      (!owner?.length || owner.includes(object.uid)) &&
      !keep?.some(({ test }) => test(object)) &&
      (olderThan === undefined || idleMilliseconds(object) >= olderThan) &&
      (largerThan === undefined || (bytesOf(object) ?? -1) > largerThan)
    );
  }

  /** What the user should know about the patterns, once every object has been tested. */
  remarks(): string[] {
    const ofOptions = (['match', 'exclude'] as const).flatMap((option) =>
      (this.criteria[option] ?? []).flatMap((pattern) => {
        const { text, note } = pattern;
        if (this.matched.has(pattern)) return note ? `--${option} ${note}` : [];
        const isWord = /^\/?[^\d*?[/:][^*?[/:]*$/.test(text);
        const hint = isWord
          ? `; for part of a name, write ${quote(`*${text.replace('/', '')}*`)}`
          : '';
        return `--${option} ${quote(text)} matched no object${hint}`;
      }),
    );
    return [...ofOptions, ...this.notes()];
  }

  /** Only the remarks about the keep lists. */
  notes(): string[] {
    return (this.criteria.keep ?? []).flatMap(({ note }) => note ?? []);
  }
}
