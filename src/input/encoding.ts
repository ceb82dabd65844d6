// Text as editors and shells save it: UTF-8, or UTF-16 with a byte-order mark as from PowerShell.
import { fromLatin1 } from '../base/text';

/** Decoding a large file is slow, so `text` has one character for each byte, unless it was UTF-16. */
export interface RawText {
  text: string;
  /** Turns a part of `text` into ordinary text. */
  decode: (part: string) => string;
}

export function utf16Encoding(start: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const mark = start.length >= 2 ? start.readUInt16BE() : 0;
  return mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : undefined;
}

/** Drops a byte-order mark. It may swap `bytes` in place. */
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

/** Yields each line that is not blank, trimmed. A caller that stops at a bad one reads no further. */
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
