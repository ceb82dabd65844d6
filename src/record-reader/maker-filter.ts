// --made-by and --unit.
import type { IpcObject } from '../base/objects';
import type { RecordedProcess } from '../verdict/history';
import { requireRecord } from './record-view';

export interface MakerCriteria {
  madeBy: RegExp[];
  unit: RegExp[];
}

const fits = (globs: RegExp[], texts: (string | undefined)[]) =>
  globs.length === 0 || texts.some((text) => text && globs.some((glob) => glob.test(text)));

function isWanted(maker: RecordedProcess, { madeBy, unit }: MakerCriteria): boolean {
  return (
    fits(madeBy, [maker.program, maker.name, maker.script, maker.command]) &&
    fits(unit, [maker.unit, maker.unit?.replace(/\.service$/, '')])
  );
}

/** Call it anew for each listing. An object whose maker is not known does not pass. */
export function makerFilter(criteria: MakerCriteria): (object: IpcObject) => boolean {
  if (criteria.madeBy.length + criteria.unit.length === 0) return () => true;
  const record = requireRecord(criteria.madeBy.length > 0 ? '--made-by' : '--unit');
  return (object) => {
    const maker = record.historyOf(object)?.maker;
    return maker !== undefined && isWanted(maker, criteria);
  };
}
