// Text as editors and shells save it: UTF-8, or UTF-16 with a byte-order mark as from PowerShell.
import { fromLatin1 } from '../base/text';

/** `text` has a character for each byte, unless the file was UTF-16. Decoding all of it is slow. */
export interface RawText {
  text: string;
  /** Turns a part of `text` into ordinary text. */
  decode: (part: string) => string;
}

export function utf16Encoding(start: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const mark = start.length >= 2 ? start.readUInt16BE() : 0;
  return mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : undefined;
}

/** The mark is dropped. `bytes` may be changed. */
export function rawText(bytes: Buffer): RawText {
  const encoding = bytes.length % 2 === 0 ? utf16Encoding(bytes) : undefined;
  if (encoding === 'utf-16be') bytes.swap16();
  if (encoding) return { text: bytes.toString('utf16le', 2), decode: (part) => part };
  const hasMark = bytes.toString('latin1', 0, 3) === '\xef\xbb\xbf';
  return { text: bytes.toString('latin1', hasMark ? 3 : 0), decode: fromLatin1 };
}

export interface Line {
  number: number;
  text: string;
}

/** The lines that are not blank, trimmed and one at a time, so that a bad one ends the reading. */
export function* linesOf(text: string): Generator<Line> {
  const line = /[^ \t\r\n][^\r\n]*/g;
  let number = 1;
  for (let at = 0, match; (match = line.exec(text)); at = line.lastIndex) {
    for (const { index } = match; at < index; at++) {
      const code = text.charCodeAt(at);
      if (code === 10 || (code === 13 && text.charCodeAt(at + 1) !== 10)) number++;
    }
    let end = line.lastIndex;
    while (' \t'.includes(text.charAt(end - 1))) end--;
    yield { number, text: text.slice(match.index, end) };
  }
}
