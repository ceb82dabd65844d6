import type { Actor } from '../base/actor';
import type { Integer } from '../base/numbers';
import type { Family, Kind } from '../base/objects';

export interface EventActor extends Actor {
  uid: number | undefined;
  unit: string | undefined;
}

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
  /** What a System V creation asked for. */
  bytes: Integer | undefined;
  nsems: number | undefined;
  /** An errno name, and the reason for it in words. */
  error: string | undefined;
  cause: string | undefined;
  actor: EventActor;
  /** The IPC namespace of the container that it happened in, or nothing for our own objects. */
  namespace: number | undefined;
  /** That container, as `namespaces` shows it. */
  place?: { container: string; nsPid: number | undefined } | undefined;
}
