// Every JSON that we print is made by `toJson`. Only long listings (json-rows.ts) and the
// events of `trace` have a quicker way, and they too leave all escaping to it.
import { escapeUnprintable } from '../base/text';

export type Json = string | number | bigint | boolean | null | Json[] | JsonRecord;
/** A field that is `undefined` is left out. */
export type JsonRecord = { [name: string]: Json | undefined };

/** All but plain ASCII. `#` may begin an order to a CI runner, such as `##[error]`. */
const NEEDS_CARE = /[^ -~]|["#\\]/;

/** Stray bytes become U+FFFD, as strict parsers refuse lone surrogates. */
function jsonString(text: string): string {
  if (!NEEDS_CARE.test(text)) return `"${text}"`;
  const unicodeEscape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return escapeUnprintable(JSON.stringify(text.toWellFormed()), unicodeEscape);
}

/** One line of JSON. `JSON.stringify` alone refuses a bigint, and passes what acts on a terminal. */
export function toJson(value: Json): string {
  if (typeof value === 'string') return jsonString(value);
  if (value === null || typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  let fields = '';
  for (const name in value) {
    const field = value[name];
    if (field !== undefined) fields += `${fields && ','}${jsonString(name)}:${toJson(field)}`;
  }
  return `{${fields}}`;
}

/** An array with one element on each line. */
export function jsonArray(values: Json[]): string {
  return values.length === 0 ? '[]\n' : `[\n${values.map(toJson).join(',\n')}\n]\n`;
}
