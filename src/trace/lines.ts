// Events and the closing summary as lines of text.
import { firstFew, plural, printable } from '../base/text';
import { userName } from '../host/accounts';
import { formatKey } from '../ipc/refs';
import { isoTime } from '../output/column';
import { toJson } from '../output/json';
import type { TraceEvent } from './event';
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

export const jsonLine: LineFormat = (event, bootedAt) =>
  `{"time":"${timeOf(event, bootedAt)}","event":"${event.event}","ref":${plain(event.ref)}` +
  `,"key":${plain(event.key === undefined ? undefined : formatKey(event.key))}` +
  `,"error":${plain(event.error)},"pid":${event.pid ?? 'null'},"uid":${event.uid ?? 'null'}` +
  `,"command":${toJson(event.command ?? null)}` +
  `,"kind":"${event.kind}","family":"${event.family}"}\n`;

export const textLine: LineFormat = (event, bootedAt) => {
  const { ref = `a private ${event.kind}`, key, error, pid, uid, command } = event;
  const isNamedByKey = event.event === 'create' && error;
  const words = [timeOf(event, bootedAt), event.event, ref];
  if (key && !isNamedByKey) words.push(`(key ${formatKey(key)})`);
  if (error) words.push(`failed with ${error}`);
  words.push(pid === undefined ? 'by an outside process' : `by PID ${pid}`);
  if (uid !== undefined) words.push(`(${userName(uid)})`);
  return `${printable(words.join(' ') + (command ? `: ${command}` : ''))}\n`;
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
