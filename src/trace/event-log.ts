// The recent events that the recorder keeps in `EVENT_PATHS`, with one value of JSON on each line.
import { readToEnd, withDescriptor } from '../base/files';
import { openTrusted } from '../record-reader/trusted-files';
import { EVENT_PATHS, FORMAT_VERSION, type BootTime } from '../record-reader/format';
import type { EventActor, TraceEvent } from './event';

/** It starts each file, and each recorder's part of one. No event is missing from `from` on. */
export interface Heading {
  version: number;
  from: BootTime;
  /** Whether events are missing just before it. */
  afterHole: boolean;
  /** What the recorder covers. */
  namespace: number;
  allNamespaces: boolean;
}

type Nullable<Row> = { [At in keyof Row]: Exclude<Row[At], undefined> | null };
type EventRow = [
  /** Counts the actors since the last heading. */
  actor: number,
  time: BootTime,
  event: TraceEvent['event'],
  family: TraceEvent['family'],
  kind: TraceEvent['kind'],
  ...rest: Nullable<
    [
      ref?: string,
      key?: number,
      /** Of a segment, or the semaphores of a set. */
      size?: string,
      error?: string,
      cause?: string,
      namespace?: number,
      container?: string,
      nsPid?: number,
    ]
  >,
];
type Line = Heading | EventActor | EventRow;

export function actorLine({ pid, uid, command, parents, unit }: EventActor): string {
  return `${JSON.stringify({ pid, uid, command, parents, unit })}\n`;
}

export function eventLine(event: TraceEvent, actor: number): string {
  const { time, ref, key, bytes, nsems, error, cause, place } = event;
  const rest = [
    ref,
    key,
    (bytes ?? nsems)?.toString(),
    error,
    cause,
    event.namespace,
    place?.container,
    place?.nsPid,
  ];
  while (rest.length > 0 && rest.at(-1) === undefined) rest.pop();
  const row = [actor, Math.floor(time), event.event, event.family, event.kind, ...rest];
  return `${JSON.stringify(row)}\n`;
}

function eventOf(row: EventRow, actor: EventActor): TraceEvent {
  const [, time, event, family, kind, ref, key, size, error, cause, namespace, container, nsPid] =
    row;
  return {
    time,
    event,
    family,
    kind,
    ref: ref ?? undefined,
    key: key ?? undefined,
    bytes: size && kind === 'shm' ? BigInt(size) : undefined,
    nsems: size && kind === 'sem' ? Number(size) : undefined,
    error: error ?? undefined,
    cause: cause ?? undefined,
    actor,
    namespace: namespace ?? undefined,
    place: container ? { container, nsPid: nsPid ?? undefined } : undefined,
  };
}

function parseLine(text: string): Line | undefined {
  try {
    const line: unknown = JSON.parse(text);
    return typeof line === 'object' && line !== null ? (line as Line) : undefined;
  } catch {
    return undefined;
  }
}

export interface EventLog {
  events: TraceEvent[];
  /** It says how far back the log reaches. */
  first: Heading | undefined;
  /** The times just before which events are missing. */
  holes: BootTime[];
}

/** What follows a damaged line, or a heading of another version, is left out until the next heading. */
export function parseEventLog(texts: string[], since: BootTime): EventLog {
  const log: EventLog = { events: [], first: undefined, holes: [] };
  for (const text of texts) {
    let actors: EventActor[] | undefined;
    for (const line of text.split('\n').slice(0, -1).filter(Boolean).map(parseLine)) {
      if (line === undefined) {
        actors = undefined;
      } else if ('version' in line) {
        actors = line.version === FORMAT_VERSION ? [] : undefined;
        if (!actors) continue;
        if (line.afterHole && log.first) log.holes.push(line.from);
        log.first ??= line;
      } else if (!Array.isArray(line)) {
        actors?.push(line);
      } else {
        const actor = actors?.[line[0]];
        if (actor && line[1] >= since) log.events.push(eventOf(line, actor));
      }
    }
  }
  return log;
}

export function readEventLog(since: BootTime): EventLog {
  const descriptors = EVENT_PATHS.flatMap((path) => openTrusted(path) ?? []);
  const texts = descriptors.map((fd) => withDescriptor(fd, readToEnd).toString());
  return parseEventLog(texts, since);
}
