import { escapeUnprintable } from '../base/text';

export type Json = string | number | bigint | boolean | null | Json[] | JsonRecord;
/** A field that is `undefined` is left out. */
export type JsonRecord = { [name: string]: Json | undefined };

/** Stray bytes become U+FFFD, as strict parsers refuse lone surrogates. */
function jsonString(text: string): string {
  const unicodeEscape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return escapeUnprintable(JSON.stringify(text.toWellFormed()), unicodeEscape);
}

/** One line of JSON, in which integers keep all their digits. */
export function toJson(value: Json): string {
  if (typeof value === 'string') return jsonString(value);
  if (value === null || typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  return `{${Object.entries(value)
    .flatMap(([name, field]) => (field === undefined ? [] : `${jsonString(name)}:${toJson(field)}`))
    .join(',')}}`;
}

/** An array with one element on each line. */
export function jsonArray(values: Json[]): string {
  return values.length === 0 ? '[]\n' : `[\n${values.map(toJson).join(',\n')}\n]\n`;
}
