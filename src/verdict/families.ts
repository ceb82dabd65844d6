// Objects that one program made together: a queue and the set that guards it, or a segment and its
// mutex. The same owner and moment alone say nothing, as a busy host has thousands of those.
import { addTo } from '../base/collections';
import { lazy } from '../base/memoised';
import type { IpcObject, SysvObject } from '../base/objects';
import { bitsOfKey, hasProject } from '../ipc/ftok-keys';
import { recognise } from '../programs/recognise';
import { MOMENT_SECONDS } from './times';

/** K, K+1 and K+2, with room for one or two that were removed. */
const KEY_STEPS = [0, 1, 2, 3];
/** A longer name can go on after each of these: at punctuation, or where letters and digits meet. */
const WORD = /[a-z]+|\d+/gi;

/** A database's journal or lock comes long after it, and without its journal it may be corrupt. */
const COMPANION = /^[-.](journal|wal|shm|lock|lck)$/;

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

function belongTogether(object: IpcObject, other: IpcObject): boolean {
  if (object.uid === other.uid && isSameMoment(object, other)) return true;
  if (object.family === 'sysv' || other.family === 'sysv') return false;
  const areFiles = object.kind === 'shm' && other.kind === 'shm';
  return areFiles && COMPANION.test(object.name.slice(other.name.length));
}

type Label = string | number;

/** Keys from one ftok file differ only in their top byte. Negative labels keep these apart. */
const fileLabel = (key: number) => (hasProject(key) ? [-1 - bitsOfKey(key)] : []);

/** The labels under which `findFamilies` files the object. */
function ownLabels(object: IpcObject): Label[] {
  if (object.family === 'posix') return [object.name];
  return [object.key, ...fileLabel(object.key)];
}

/** What a sibling could be filed under. `lengths` are those of the names that exist. */
function relatedLabels(object: IpcObject, lengths: Set<number>): Label[] {
  if (object.family === 'sysv') {
    const { key } = object;
    if (key === 0) return [];
    const labels = [...KEY_STEPS.map((step) => key + step), ...fileLabel(key)];
    // Private objects are filed under their key, 0.
    return recognise(object)?.program.keepsPrivateSiblings ? [...labels, 0] : labels;
  }
  const { name, kind } = object;
  // Of two objects with one name, at least one is no segment.
  const labels = kind === 'shm' ? [] : [name];
  while (WORD.test(name)) {
    const length = WORD.lastIndex;
    if (length < name.length && lengths.has(length)) labels.push(name.slice(0, length));
  }
  return labels;
}

/** The family of each object that has one, itself included. A sibling's sibling is one too. */
export function findFamilies(objects: IpcObject[]): Map<IpcObject, IpcObject[]> {
  const lengths = new Set(objects.map((object) => ('name' in object ? object.name.length : 0)));
  const filed = lazy(() => {
    const byLabel = new Map<Label, IpcObject[]>();
    for (const object of objects)
      for (const label of ownLabels(object)) addTo(byLabel, label, object);
    return byLabel;
  });
  const families = new Map<IpcObject, IpcObject[]>();
  function join(a: IpcObject, b: IpcObject): void {
    const [first, second] = [families.get(a) ?? [a], families.get(b) ?? [b]];
    if (first === second) return;
    const [larger, smaller] = first.length >= second.length ? [first, second] : [second, first];
    for (const member of smaller) larger.push(member);
    for (const member of [a, b, ...smaller]) families.set(member, larger);
  }
  for (const object of objects) {
    for (const label of relatedLabels(object, lengths)) {
      for (const other of filed().get(label) ?? []) {
        if (other !== object && belongTogether(object, other)) join(object, other);
      }
    }
  }
  return families;
}
