import type { Integer } from '../base/numbers';
import type { Kind } from '../base/objects';
import type { QueueShape } from '../libc/mqueue';
import type { ByKey, ByName } from './refs';

export interface Request extends Partial<Record<keyof QueueShape, number | undefined>> {
  kind: Kind;
  /** None makes a private System V object. */
  target: ByKey | ByName | undefined;
  mode: number;
  existOk: boolean;
  /** Of a segment. */
  size?: Integer;
  /** One for each semaphore. */
  values?: number[];
  maxBytes?: number | undefined;
  hugePages?: number | undefined;
  noReserve?: boolean;
}
