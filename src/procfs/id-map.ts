// /proc/PID/uid_map and gid_map: the ids of a user namespace, beside the reader's own.
import { readTextIfAny } from '../base/files';

export type IdMap = { inner: number; outer: number; count: number }[];

function parseIdMap(text: string): IdMap {
  return Array.from(text.matchAll(/(\d+) +(\d+) +(\d+)/g), ([, inner, outer, count]) => ({
    inner: Number(inner),
    outer: Number(outer),
    count: Number(count),
  }));
}

const SAME_IDS = '0 0 4294967295';

/** For a process of our own user namespace, the kernel shows the ids of the parent one instead. */
export function readIdMap(folder: string, type: 'uid' | 'gid'): IdMap {
  const text = readTextIfAny(`${folder}/${type}_map`);
  return parseIdMap(text === readTextIfAny(`/proc/self/${type}_map`) ? SAME_IDS : (text ?? ''));
}

/** Nothing if the namespace has no such user or group. */
export function innerId(map: IdMap, id: number): number | undefined {
  const range = map.find(({ outer, count }) => outer <= id && id < outer + count);
  return range && range.inner + id - range.outer;
}

export function outerId(map: IdMap, id: number): number | undefined {
  const range = map.find(({ inner, count }) => inner <= id && id < inner + count);
  return range && range.outer + id - range.inner;
}
