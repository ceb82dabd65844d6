// A message as `recv --json` and `peek --json` print it.
import { isUtf8 } from 'node:buffer';
import { rephrasing, usageError } from '../base/errors';
import { LONG_MAX, type Integer } from '../base/numbers';
import type { Family } from '../base/objects';
import { quote } from '../base/text';
import type { Message } from '../ipc/msg/queue';
import type { JsonPiece } from './json-stream';
import { jsonProblem, memberText } from './json-syntax';
import { parseInteger } from './units';

/** MQ_PRIO_MAX - 1. */
const HIGHEST_PRIORITY = 32767;

export const parseType = (text: string) => parseInteger(text, 1, LONG_MAX);
export const parsePriority = (text: string) => parseInteger(text, 0, HIGHEST_PRIORITY);

export const TAGS = {
  sysv: { name: 'type', parse: parseType, usual: 1 },
  posix: { name: 'priority', parse: parsePriority, usual: 0 },
};

/** The longest JSON for a message of that size. One byte can take six, as `\u0000`. */
export const jsonRoom = (bytes: number) => bytes * 6 + 4096;

/** The fields that make a message, with their usual short forms. */
const FIELDS = { type: [], priority: ['pri', 'prio'], text: [], base64: ['b64'] };
/** Real words that are one letter away from a field, and so are not taken for typing mistakes. */
const OTHER_WORDS = ['next', 'test', 'ext', 'tape'];

/** Equal, or with one letter added, dropped, changed or swapped with the next. */
function isOneSlipFrom(typed: string, name: string): boolean {
  let at = 0;
  while (at < name.length && typed[at] === name[at]) at++;
  const [a, b] = [typed.slice(at), name.slice(at)];
  return (
    a.slice(1) === b ||
    a === b.slice(1) ||
    a.slice(1) === b.slice(1) ||
    a === b.charAt(1) + b.charAt(0) + b.slice(2)
  );
}

/** Without this, a line with `typ` would go out with the default type. */
function refuseMisspelledField(record: Record<string, unknown>): void {
  if ((record.type ?? record.priority ?? undefined) !== undefined) return;
  for (const field of Object.keys(record)) {
    const typed = field.trim().toLowerCase();
    if (Object.hasOwn(FIELDS, field) || OTHER_WORDS.includes(typed)) continue;
    for (const [name, shortForms] of Object.entries<string[]>(FIELDS))
      if (shortForms.includes(typed) || isOneSlipFrom(typed, name))
        throw usageError(
          `its ${quote(field)} looks like a misspelling of '${name}'; correct it, or give the line a type or priority of its own`,
        );
  }
}

function bodyOf({ text, base64 }: Record<string, unknown>): Buffer {
  if ((text ?? undefined) === undefined && typeof base64 === 'string') {
    const body = Buffer.from(base64, 'base64');
    if (
      body.toString('base64url') ===
      base64.replace(/=+$/, '').replaceAll('+', '-').replaceAll('/', '_')
    )
      return body;
    throw usageError("its 'base64' is damaged");
  }
  if (typeof text !== 'string' || (base64 ?? undefined) !== undefined)
    throw usageError("it needs either 'text' or 'base64', as a string");
  if (!text.isWellFormed()) throw usageError("its 'text' has half of a surrogate pair");
  return Buffer.from(text);
}

/** `given` is the type or priority from the command line, for a line without one. */
function tagOf(text: string, record: Record<string, unknown>, family: Family, given?: Integer) {
  const { name, parse, usual } = TAGS[family];
  const other = TAGS[family === 'sysv' ? 'posix' : 'sysv'].name;
  // A null is most likely a mistake in a jq filter, unless the line is of the other family.
  const value = record[name] === null && other in record ? undefined : record[name];
  if (value === undefined) {
    if (given !== undefined || (record[other] ?? undefined) === undefined) return given ?? usual;
    throw usageError(
      `it has a ${other}, but this queue needs a ${name}; --${name} gives one to all such lines`,
    );
  }
  // JSON.parse rounds a type above 2^53.
  const digits =
    typeof value === 'number' && !Number.isSafeInteger(value) ? memberText(text, name) : undefined;
  return rephrasing(
    (why) => `its '${name}': ${why}`,
    () => parse(digits ?? JSON.stringify(value)),
  );
}

function messageOf(text: string, family: Family, given?: Integer): Message {
  const data: unknown = JSON.parse(text);
  if (typeof data !== 'object' || data === null || Array.isArray(data))
    throw usageError('it is not an object such as {"type":1,"text":"hello"}');
  const record = data as Record<string, unknown>;
  refuseMisspelledField(record);
  const body = bodyOf(record);
  if ((record.bytes ?? body.length) !== body.length)
    throw usageError(
      `its 'bytes' is not the ${body.length} that the message has; correct it or leave it out`,
    );
  return { tag: tagOf(text, record, family, given), body };
}

/** Nothing for a blank piece. */
export function parseJsonMessage(
  { bytes, line, column }: JsonPiece,
  family: Family,
  given?: Integer,
): Message | undefined {
  if (!isUtf8(bytes)) throw usageError(`line ${line}: it is not UTF-8`);
  const text = bytes.toString().trimEnd();
  if (!text) return undefined;
  const problem = jsonProblem(text);
  if (problem) {
    const at = problem.line === 1 ? column + problem.column - 1 : problem.column;
    throw usageError(`line ${line + problem.line - 1}: ${problem.why} at column ${at}`);
  }
  return rephrasing(
    (why) => `line ${line}: ${why}`,
    () => messageOf(text, family, given),
  );
}
