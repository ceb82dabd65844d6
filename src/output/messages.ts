import { isUtf8 } from 'node:buffer';
import type { Family } from '../base/objects';
import { isTerminal, STDOUT } from '../base/stdio';
import { fromBytes, printableLines } from '../base/text';
import type { Message } from '../ipc/msg/queue';
import { toJson } from './json';

export interface MessageStyle {
  family: Family;
  json: boolean;
  hex: boolean;
  /** What follows each message. */
  terminator: '' | '\n' | '\0';
}

function asJson({ tag, body }: Message, family: Family): string {
  return toJson({
    [family === 'sysv' ? 'type' : 'priority']: tag,
    bytes: body.length,
    ...(isUtf8(body) ? { text: body.toString() } : { base64: body.toString('base64') }),
  });
}

/** The byte that ends each message, in a style that prints nothing else but the body as it is. */
export function separatorOf({ json, hex, terminator }: MessageStyle): number | undefined {
  return json || hex || !terminator || isTerminal(STDOUT) ? undefined : terminator.charCodeAt(0);
}

export function messageEncoder({
  family,
  json,
  hex,
  terminator,
}: MessageStyle): (message: Message) => Buffer {
  const line = (text: string) => Buffer.from(text + (terminator || '\n'));
  if (json) return (message) => line(asJson(message, family));
  if (hex) return ({ body }) => line(body.toString('hex'));
  if (isTerminal(STDOUT)) return ({ body }) => Buffer.from(`${printableLines(fromBytes(body))}\n`);
  if (!terminator) return ({ body }) => body;
  const end = Buffer.from(terminator);
  return ({ body }) => Buffer.concat([body, end]);
}
