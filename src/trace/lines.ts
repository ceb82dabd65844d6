// Events and the closing summary as lines of text.
import { isoTime } from '../base/format';
import { firstFew, plural, printable } from '../base/text';
import { userName } from '../host/accounts';
import { formatKey } from '../ipc/refs';
import { toJson } from '../output/json';
import type { EventActor, TraceEvent } from './event';
import type { Maker } from './leftovers';

const MOST_MAKERS = 20;
const MOST_REFS = 4;
const MOST_PARENTS = 3;

/** `bootedAt` is in milliseconds since 1970. */
export type LineFormat = (event: TraceEvent, bootedAt: number) => string;

function timeOf({ time }: TraceEvent, bootedAt: number): string {
  const milliseconds = Math.floor(bootedAt + time);
  const fraction = String(milliseconds % 1000).padStart(3, '0');
  return `${isoTime(milliseconds / 1000).slice(0, -1)}.${fraction}Z`;
}

/** For text that is known to need no escapes, as a ref is. */
const plain = (text: string | undefined) => (text === undefined ? 'null' : `"${text}"`);

/** An actor's fields, before and after `kind` and `family`. One actor mostly has many events. */
let last: { actor: EventActor; before: string; after: string } | undefined;

function actorFields(actor: EventActor) {
  if (last?.actor === actor) return last;
  const { pid, uid, command, parents, unit } = actor;
  return (last = {
    actor,
    before: `"pid":${pid || 'null'},"uid":${uid ?? 'null'},"command":${toJson(command || null)}`,
    after: `"parents":${toJson(parents)},"unit":${toJson(unit ?? null)}`,
  });
}

/**
 * Without its closing brace. It is put together here because `toJson` takes 4.3 µs for an event
 * against 1.6 µs (on Node), and a trace that falls behind loses events.
 */
function jsonFields(event: TraceEvent, bootedAt: number): string {
  const { before, after } = actorFields(event.actor);
  return (
    `{"time":"${timeOf(event, bootedAt)}","event":"${event.event}","ref":${plain(event.ref)}` +
    `,"key":${plain(event.key === undefined ? undefined : formatKey(event.key))}` +
    `,"error":${plain(event.error)},${before},"kind":"${event.kind}","family":"${event.family}"` +
    `,${after},"bytes":${event.bytes ?? 'null'},"nsems":${event.nsems ?? 'null'}` +
    `,"cause":${toJson(event.cause ?? null)}`
  );
}

export const jsonLine: LineFormat = (event, bootedAt) => `${jsonFields(event, bootedAt)}}\n`;

export const jsonLineWithPlace: LineFormat = (event, bootedAt) =>
  `${jsonFields(event, bootedAt)},"container":${toJson(event.place?.container ?? null)}` +
  `,"nsPid":${event.place?.nsPid ?? 'null'}}\n`;

function whyNotMade({ event, bytes, nsems, cause }: TraceEvent): string {
  if (event !== 'create' || !cause) return '';
  const size = bytes ?? nsems;
  const noun = bytes === undefined ? 'semaphore' : 'byte';
  return ` [${size === undefined ? '' : `asked for ${plural(size, noun)}: `}${cause}]`;
}

function sentence(event: TraceEvent, bootedAt: number): string {
  const { ref = `a private ${event.kind}`, key, error, place } = event;
  const { pid, uid, command } = event.actor;
  const isNamedByKey = event.event === 'create' && error;
  const words = [timeOf(event, bootedAt), event.event, ref];
  if (key && !isNamedByKey) words.push(`(key ${formatKey(key)})`);
  if (place) words.push(`in container ${place.container}`);
  if (error) words.push(`failed with ${error}`);
  words.push(pid ? `by PID ${pid}` : 'by an outside process');
  // A container has names of its own for its users.
  if (uid !== undefined) words.push(`(${place ? `uid ${uid}` : userName(uid)})`);
  return words.join(' ') + (command ? `: ${command}` : '') + whyNotMade(event);
}

export const textLine: LineFormat = (event, bootedAt) =>
  `${printable(sentence(event, bootedAt))}\n`;

/** For an event whose process can no longer be looked up. */
export const textLineWithOrigin: LineFormat = (event, bootedAt) => {
  const { parents, unit } = event.actor;
  const origin = [
    unit ? `in ${unit}` : [],
    parents.length > 0 ? `run by ${parents.slice(0, MOST_PARENTS).join(' < ')}` : [],
  ].flat();
  const suffix = origin.length > 0 ? ` [${origin.join(', ')}]` : '';
  return `${printable(sentence(event, bootedAt) + suffix)}\n`;
};

export function summaryLines(makers: Maker[]): string[] {
  const countOf = (some: Maker[]) => some.reduce((count, { refs }) => count + refs.length, 0);
  const total = countOf(makers);
  if (total === 0) return ['nothing that was seen being made is still there'];
  const rest = makers.slice(MOST_MAKERS);
  return [
    `${plural(total, 'object was', 'objects were')} made and ${total === 1 ? 'is' : 'are'} still there:`,
    ...makers
      .slice(0, MOST_MAKERS)
      .map(
        ({ command = 'an unknown command', refs }) =>
          `  ${refs.length} by ${command} (${firstFew(refs, MOST_REFS)})`,
      ),
    ...(rest.length > 0 ? [`  ${countOf(rest)} by ${plural(rest.length, 'other command')}`] : []),
  ];
}
