// Events and the closing summary as lines of text.
import { firstFew, plural, printable } from '../base/text';
import { userName } from '../host/accounts';
import { formatKey } from '../ipc/refs';
import { isoTime } from '../output/column';
import { toJson } from '../output/json';
import type { EventActor, TraceEvent } from './event';
import type { Maker } from './leftovers';

const MOST_MAKERS = 20;
const MOST_REFS = 4;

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

export const jsonLine: LineFormat = (event, bootedAt) => {
  const { before, after } = actorFields(event.actor);
  return (
    `{"time":"${timeOf(event, bootedAt)}","event":"${event.event}","ref":${plain(event.ref)}` +
    `,"key":${plain(event.key === undefined ? undefined : formatKey(event.key))}` +
    `,"error":${plain(event.error)},${before},"kind":"${event.kind}","family":"${event.family}"` +
    `,${after},"bytes":${event.bytes ?? 'null'},"nsems":${event.nsems ?? 'null'}` +
    `,"cause":${toJson(event.cause ?? null)}}\n`
  );
};

export const textLine: LineFormat = (event, bootedAt) => {
  const { ref = `a private ${event.kind}`, key, bytes, nsems, error, cause } = event;
  const { pid, uid, command, unit } = event.actor;
  const isFailedCreation = event.event === 'create' && error;
  const words = [timeOf(event, bootedAt), event.event, ref];
  if (key && !isFailedCreation) words.push(`(key ${formatKey(key)})`);
  if (isFailedCreation && bytes !== undefined) words.push(`of ${plural(bytes, 'byte')}`);
  if (isFailedCreation && nsems !== undefined) words.push(`of ${plural(nsems, 'semaphore')}`);
  if (error) words.push(`failed with ${error}`);
  words.push(pid ? `by PID ${pid}` : 'by an outside process');
  if (uid !== undefined) words.push(`(${userName(uid)})`);
  if (unit) words.push(`in ${unit}`);
  const why = cause && isFailedCreation ? ` [${cause}]` : '';
  return `${printable(words.join(' ') + (command ? `: ${command}` : '') + why)}\n`;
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
