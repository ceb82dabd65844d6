import type { Integer } from '../base/numbers';
import { lastActive, type IpcObject } from '../base/objects';
import { bytesOf } from './contents';

export type Predicate = (object: IpcObject) => boolean;

export interface Filter {
  owners: number[];
  match: Predicate[];
  exclude: Predicate[];
  olderThan?: number | undefined;
  largerThan: Integer | undefined;
}

export function idleMilliseconds(object: IpcObject): number {
  return Math.max(0, Date.now() - lastActive(object) * 1000);
}

export function matches(
  object: IpcObject,
  { owners, match, exclude, olderThan, largerThan }: Filter,
): boolean {
  return (
    (owners.length === 0 || owners.includes(object.uid)) &&
    (match.length === 0 || match.some((test) => test(object))) &&
    (exclude.length === 0 || !exclude.some((test) => test(object))) &&
    (olderThan === undefined || idleMilliseconds(object) >= olderThan) &&
    (largerThan === undefined || (bytesOf(object) ?? -1) > largerThan)
  );
}
