import type { Family, Kind } from '../base/objects';

/** One creation or removal, or an attempt at one. */
export interface TraceEvent {
  /** Milliseconds since boot. */
  time: number;
  event: 'create' | 'remove';
  family: Family;
  kind: Kind;
  /** A failed creation is named by its key, and so has no ref if that is IPC_PRIVATE. */
  ref: string | undefined;
  key: number | undefined;
  /** An errno name. */
  error: string | undefined;
  pid: number | undefined;
  uid: number | undefined;
  command: string | undefined;
}
