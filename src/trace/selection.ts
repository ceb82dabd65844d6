// Which events to show.
import type { IpcObject, Kind } from '../base/objects';
import type { Pattern } from '../input/patterns';
import { formatKey, percentDecode } from '../ipc/refs';
import type { TraceEvent } from './event';

export interface EventSelection {
  /** Any, if there are none. */
  kinds: Kind[];
  match: Pattern[];
  onlyFailed: boolean;
  allNamespaces: boolean;
}

/** As much of the object as a pattern looks at. */
function namesOf({ family, kind, ref = '', key }: TraceEvent) {
  const rest = ref.slice(kind.length + 1);
  if (family === 'posix') return { family, kind, name: percentDecode(rest) };
  // A failed creation has no id, and its ref is its key.
  return rest === '' || rest === formatKey(key ?? 0)
    ? { family, kind, key: key ?? 0 }
    : { family, kind, id: Number(rest), key: key ?? 0 };
}

export function isAboutSelected(event: TraceEvent, { kinds, match }: EventSelection): boolean {
  if (kinds.length > 0 && !kinds.includes(event.kind)) return false;
  return match.length === 0 || match.some(({ test }) => test(namesOf(event) as IpcObject));
}

export function isSelected(event: TraceEvent, selection: EventSelection): boolean {
  return (!selection.onlyFailed || event.error !== undefined) && isAboutSelected(event, selection);
}
