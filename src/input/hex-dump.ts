// Dumps with offsets, as `hexdump -C`, `xxd` and `od -tx1` print them. A dump of 16-bit words has
// its bytes swapped and its last one padded, so it is refused.
import { usageError } from '../base/errors';
import { linesOf, type Line } from './encoding';

const USE_BYTES = "make it with 'hexdump -C', 'xxd' or 'od -tx1' instead";
const OFFSET_AND_REST = /^([\da-f]{6,16})(:?)(?:[ \t]+(.*))?$/is;
const LONGEST_LINE = 4096;

interface Row {
  offset: string;
  bytes: Buffer;
}

function refuse({ number }: Pick<Line, 'number'>, why: string): never {
  throw usageError(`--hex: line ${number} of the dump ${why}`);
}

function refuseWords(): never {
  throw usageError(
    `--hex: this dump does not show single bytes in hex, so their order is not known; ${USE_BYTES}`,
  );
}

/** Plain hex can start with a long group too, so an offset needs some other sign. */
export function isDump(text: string): boolean {
  const [first, second] = Array.from(linesOf(text.slice(0, 2 * LONGEST_LINE)), (line) => line.text);
  const [, offset, colon, rest = ''] = OFFSET_AND_REST.exec(first ?? '') ?? [];
  if (offset === undefined) return false;
  if (!rest) return offset === '0000000' && second === undefined;
  const next = OFFSET_AND_REST.exec(second ?? '')?.[1];
  const groupWidth = rest.search(/\s|$/);
  const isBytes = groupWidth === 2;
  const goesOn = second === '*' || (next?.length === offset.length && next > offset);
  return (
    colon !== '' ||
    offset.length === 7 ||
    /[|>]/.test(rest) ||
    (isBytes && rest.split(/\s+/).length === 16) ||
    (goesOn &&
      (isBytes || /^0+$/.test(offset)) &&
      (groupWidth !== offset.length || offset.length === 6))
  );
}

/** `od -An` and `od -An -x` start each line with one space. */
export function refuseWordsWithoutOffsets(text: string): void {
  const start = text.slice(0, LONGEST_LINE);
  if (/^(?:(?: [\da-f]{4}){1,8}|(?: [0-7]{6}){1,8})\n(?: |\*|$)/.test(start)) refuseWords();
  if (/^\*\r?$/m.test(start))
    throw usageError(
      '--hex: a * stands for repeated lines, but there are no offsets to say how many; give od the option -v',
    );
}

/** The hex of `xxd -e -g2` looks like any other, and only its text column shows the swap. */
function isSwapped(bytes: Buffer, column: string): boolean {
  const shown = (of: Buffer) =>
    of
      .toString('latin1')
      .replace(/[^ -~]/g, '.')
      .trim();
  return (
    bytes.length % 2 === 0 &&
    shown(bytes) !== column &&
    shown(Buffer.from(bytes).swap16()) === column
  );
}

function parseRow(line: Line): Row {
  const match = line.text.length <= LONGEST_LINE && OFFSET_AND_REST.exec(line.text);
  if (!match) refuse(line, 'does not start with an offset');
  const [, offset = '', colon, rest = ''] = match;
  // The text column starts after two spaces in xxd, with | in hexdump and with > in od.
  const end = rest.search(colon ? / {2}|$/ : /[|>]|$/);
  const groups = rest.slice(0, end).split(/\s+/).filter(Boolean);
  const bad = groups.find(
    (group) => !(colon ? /^([\da-f]{2}){1,2}$/i : /^[\da-f]{2}$/i).test(group),
  );
  if (bad && (line.number === 1 || /^[\da-f]{3,}$/i.test(bad))) refuseWords();
  if (bad) refuse(line, `has '${bad}' where a byte should be`);
  const bytes = Buffer.from(groups.join(''), 'hex');
  if (colon && groups[0]?.length === 4 && isSwapped(bytes, rest.slice(end).trim())) refuseWords();
  return { offset, bytes };
}

/** Gives the line at which the offsets stop making sense in that base, if they do. */
function expand(text: string, radix: number, limit: number): Buffer | Line | undefined {
  let output = Buffer.allocUnsafe(Math.min(text.length, limit));
  let [length, first] = [0, NaN];
  let previous: Buffer = Buffer.alloc(0);
  let star: Line | undefined;
  for (const line of linesOf(text)) {
    if (line.text === '*') {
      star = line;
      continue;
    }
    const { offset, bytes } = parseRow(line);
    const position = parseInt(offset, radix);
    if (position.toString(radix).padStart(offset.length, '0') !== offset.toLowerCase()) return line;
    if (Number.isNaN(first)) first = position;
    const gap = position - first - length;
    if (star ? !(gap > 0 && gap % previous.length === 0) : gap !== 0) return line;
    const end = length + gap + bytes.length;
    if (end > limit) return undefined;
    if (end > output.length) output = Buffer.concat([output], Math.min(2 * end, limit));
    if (gap > 0) output.fill(previous, length, length + gap);
    bytes.copy(output, length + gap);
    [length, previous, star] = [end, bytes, undefined];
  }
  if (star) refuse(star, 'is a * with no offset after it, so the dump is cut short');
  return output.subarray(0, length);
}

/** The offsets only check that nothing is missing. Nothing if it holds more than `limit` bytes. */
export function decodeDump(text: string, limit: number): Buffer | undefined {
  // od gives seven digits in octal, or with -Ad in decimal.
  const radixes = /^\s*[\da-f]{7}(\s|$)/i.test(text.slice(0, LONGEST_LINE)) ? [8, 10, 16] : [16];
  let number = 0;
  for (const radix of radixes) {
    const result = expand(text, radix, limit);
    if (!result || Buffer.isBuffer(result)) return result;
    number = Math.max(number, result.number);
  }
  return refuse({ number }, 'has an offset that does not follow from the lines before it');
}
