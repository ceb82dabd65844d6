// Bytes written in hex: plain, or as a dump.
import { usageError } from '../base/errors';
import { quote } from '../base/text';
import { rawText, type RawText } from './encoding';
import { decodeDump, isDump, refuseDumpLine, refuseUnclearDump } from './hex-dump';

/** Hex input may be this many times longer than its bytes, for offsets, text and UTF-16. */
export function hexRoom(bytes: number): number {
  return bytes * 32 + 1024;
}

const DIGIT_VALUES = Int8Array.from({ length: 128 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);
/** White space, a comma or a colon. `\xc2` is the first byte of a no-break space in UTF-8. */
const SEPARATOR = /[\s\xc2,:]*/y;
const PREFIX = /0x|\\x/iy;

function refuse(why: string): never {
  throw usageError(`--hex: ${why}`);
}

/** Pairs of digits, as in `7068`, `70 68`, `70:68`, `0x70, 0x68` or `\x70\x68`. */
function decodePlain({ text, decode }: RawText): Buffer {
  const bytes = Buffer.allocUnsafe((text.length >> 1) + 1);
  let [digits, prefixes] = [0, 0];
  let unevenGroup: string | undefined;
  let longGroup: string | undefined;
  for (let at = 0; at < text.length;) {
    SEPARATOR.lastIndex = at;
    SEPARATOR.test(text);
    const groupStart = (PREFIX.lastIndex = at = SEPARATOR.lastIndex);
    if (PREFIX.test(text)) [at, prefixes] = [at + 2, prefixes + 1];
    const start = at;
    for (let value; (value = DIGIT_VALUES[text.charCodeAt(at)] ?? -1) >= 0; at++, digits++)
      bytes[digits >> 1] = digits % 2 ? (bytes[digits >> 1] ?? 0) | value : value << 4;
    if (at === groupStart && at < text.length) {
      const [stray = ''] = decode(text.slice(at, at + 4));
      refuse(`${quote(stray)} is not a hex digit`);
    }
    if ((at - start) % 2) unevenGroup ??= text.slice(groupStart, at);
    if (at - start > 2) longGroup ??= text.slice(groupStart, at);
  }
  // `0x7 0x8` is two bytes to whoever wrote it, and `0x6568 0x6c6c` may be two numbers.
  const odd =
    prefixes > 1 ? (unevenGroup ?? longGroup) : /[,:]/.test(text) ? unevenGroup : undefined;
  if (odd) refuse(`${quote(odd)} is not one byte; write each byte as two digits`);
  if (digits % 2) refuse('the input has an odd number of digits');
  return bytes.subarray(0, digits >> 1);
}

/** Nothing if a dump holds more than `limit` bytes. */
export function decodeHex(input: Buffer, limit: number): Buffer | undefined {
  const raw = rawText(input);
  if (isDump(raw.text)) return decodeDump(raw.text, limit);
  refuseUnclearDump(raw.text);
  return decodePlain(raw);
}

/** For input with a message on each line. */
export function decodeHexLine(input: Buffer): Buffer {
  const raw = rawText(input);
  if (isDump(raw.text)) refuse('this is a line of a dump, which is one message; leave out --lines');
  refuseDumpLine(raw.text.replace(/\r$/, ''));
  return decodePlain(raw);
}
