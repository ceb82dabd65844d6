// Objects that one program made together: a queue and the set that guards it, or a segment and its
// mutex. The same owner and moment alone say nothing, as a busy host has thousands of those.
import { addTo } from '../base/collections';
import type { IpcObject, SysvObject } from '../base/objects';
import { bitsOfKey, hasProject } from './ftok-files';

/** System V times are whole seconds. */
const MOMENT_SECONDS = 2;
/** K, K+1 and K+2, with room for one or two that were removed. */
const KEY_STEPS = [0, 1, 2, 3];
/** A longer name can go on after each of these: at punctuation, or where letters and digits meet. */
const WORD = /[a-z]+|\d+/gi;

function firstRecordedUse(object: SysvObject): number {
  if (object.kind === 'sem') return object.lastOp || Infinity;
  const times =
    object.kind === 'msg'
      ? [object.lastSent, object.lastReceived]
      : [object.lastAttached, object.lastDetached];
  return Math.min(...times.filter(Boolean));
}

/**
 * The earliest and latest time at which it can have been made. System V keeps only the time of the
 * last change, which `sem set` or a new mode moves. A use before that time shows that it has moved.
 */
function creationOf(object: IpcObject): [number, number] {
  if (object.family === 'posix') return [object.created, object.created];
  const used = firstRecordedUse(object);
  return used < object.changed ? [-Infinity, used] : [object.changed, object.changed];
}

function isSameMoment(a: IpcObject, b: IpcObject): boolean {
  const [[aFrom, aTo], [bFrom, bTo]] = [creationOf(a), creationOf(b)];
  return aFrom <= bTo + MOMENT_SECONDS && bFrom <= aTo + MOMENT_SECONDS;
}

/** What it is filed under, and under what a sibling could be filed. */
function labelsOf(object: IpcObject): { own: (string | number)[]; related: (string | number)[] } {
  if (object.family === 'posix') {
    const { name } = object;
    const related = [name];
    while (WORD.test(name))
      if (WORD.lastIndex < name.length) related.push(name.slice(0, WORD.lastIndex));
    return { own: [name], related };
  }
  const { key } = object;
  if (key === 0) return { own: [], related: [] };
  // Keys from one ftok file differ only in their top byte. Negative numbers keep these apart.
  const file = hasProject(key) ? [-1 - bitsOfKey(key)] : [];
  return { own: [key, ...file], related: [...KEY_STEPS.map((step) => key + step), ...file] };
}

/** The family of each object that has one, itself included. A sibling's sibling is one too. */
export function findFamilies(objects: IpcObject[]): Map<IpcObject, IpcObject[]> {
  const filed = new Map<string | number, IpcObject[]>();
  for (const object of objects) {
    if (object.family === 'posix') addTo(filed, object.name, object);
    else for (const label of labelsOf(object).own) addTo(filed, label, object);
  }
  const families = new Map<IpcObject, IpcObject[]>();
  function join(a: IpcObject, b: IpcObject): void {
    const [first, second] = [families.get(a) ?? [a], families.get(b) ?? [b]];
    if (first === second) return;
    const [larger, smaller] = first.length >= second.length ? [first, second] : [second, first];
    for (const member of smaller) larger.push(member);
    for (const member of [a, b, ...smaller]) families.set(member, larger);
  }
  for (const object of objects) {
    for (const label of labelsOf(object).related) {
      for (const other of filed.get(label) ?? []) {
        if (other !== object && other.uid === object.uid && isSameMoment(object, other))
          join(object, other);
      }
    }
  }
  return families;
}
