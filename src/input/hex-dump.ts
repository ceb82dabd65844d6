// Dumps with offsets, as `hexdump -C`, `xxd`, `od -tx1` and `tcpdump -x` print them. A dump of words
// has its bytes swapped and its last one padded, so it is refused.
import { usageError } from '../base/errors';
import { linesOf, type Line } from './encoding';

const USE_BYTES = "make it with 'hexdump -C', 'xxd' or 'od -tx1' instead";
const OFFSET_AND_REST = /^(?:0x)?([\da-f]{2,16})(:?)(?:[ \t]+(.*))?$/is;
const GROUP = /^([\da-f]{2}){1,2}$/i;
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

/** Whether a short or `0x` number at the start is an offset. In `6865: 6c6c` it is plain hex. */
function isUnusualOffset(offset: string, colon: string, rest: string, next = ''): boolean {
  const groups = rest.split(/\s+/);
  const [group = ''] = groups;
  const hex = groups.slice(0, groups.findLastIndex((each) => GROUP.test(each)) + 1);
  const step = next.length === offset.length ? parseInt(next, 16) - parseInt(offset, 16) : 0;
  const goesOn = hex.length > 1 && step === hex.join('').length / 2;
  if (!colon) return offset.length > 2 && group.length === 2 && goesOn;
  if (!group || group.includes(':')) return false;
  if (offset.length === 2)
    return goesOn || groups.length === 16 || (offset === '00' && hex.length > 1);
  return goesOn || group.length !== offset.length || /^00|0$/.test(offset);
}

/** Plain hex can start with a long group too, so that alone does not make a dump. */
export function isDump(text: string): boolean {
  const [first, second] = Array.from(linesOf(text.slice(0, 2 * LONGEST_LINE)), (line) => line.text);
  const [, offset, colon = '', rest = ''] = OFFSET_AND_REST.exec(first ?? '') ?? [];
  if (offset === undefined) return false;
  const next = OFFSET_AND_REST.exec(second ?? '')?.[1];
  if (offset.length < 6 || /^0x/i.test(first ?? ''))
    return isUnusualOffset(offset, colon, rest, next);
  if (!rest) return offset === '0000000' && second === undefined;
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

/** The first line of `od -An` in hex words of 2, 4 or 8 bytes, or in octal words of 2 or 8. */
const OD_WORDS =
  /^(?:(?: [\da-f]{4}){1,8}|(?: [\da-f]{8}){1,4}|(?: [\da-f]{16}){1,2}|(?: [0-7]{6}){1,8}|(?: [01][0-7]{21}){1,2})$/;
/** The widths of od's other octal and decimal columns. */
const OD_COLUMNS = [4, 5, 6, 7, 11, 12, 21];
/** The first line of `od -Ax`, or one with the two spaces that other tools put after an offset. */
const LONE_ROW =
  /^(?:0{6}(?: [\da-f]{2,4})+|0{6}(?: [\da-f]{8})+|0{6}(?: [\da-f]{16})+|(?:0x)?0{4,16} (?: {1,2}[\da-f]{2})+)$/i;

/** Right-aligned numbers in od's columns. A lone one with an even count of digits is indented hex. */
function isOdNumbers(line: string, hasOffset = false): boolean {
  if (!/^(?: +\d+)+$/.test(line)) return false;
  const cells = line.match(/ +\d+/g) ?? [];
  return (
    OD_COLUMNS.some((width) => cells.every((cell) => cell.length === width)) &&
    (hasOffset || cells.length > 1 || line.trim().length % 2 === 1)
  );
}

/** Refuses a line of a dump that would pass for plain hex. `od -An` starts each with a space. */
export function refuseDumpLine(line: string): void {
  if (line.length > LONGEST_LINE) return;
  if (OD_WORDS.test(line) || isOdNumbers(line))
    throw usageError(
      `--hex: this looks like words, octal or decimal from 'od -An', not single bytes in hex; ${USE_BYTES}, or for plain hex leave out the space at the start`,
    );
  if (LONE_ROW.test(line))
    throw usageError(
      `--hex: the zeros at the start may be the offset of a dump that is cut short; ${USE_BYTES}, or for plain hex write them as 00 00 00`,
    );
}

/** The same for a whole input. Only a line that ends in a newline is taken for a tool's output. */
export function refuseUnclearDump(text: string): void {
  const start = text.slice(0, LONGEST_LINE);
  const [, line] = /^(.*)\r?\n(?: |\*|$)/.exec(start) ?? [];
  if (line !== undefined) refuseDumpLine(line);
  if (/^\*\r?$/m.test(start))
    throw usageError(
      '--hex: a * stands for repeated lines, but there are no offsets to say how many; give od the option -v',
    );
}

/** The text column for these bytes. */
function shown(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[^ -~]/g, '.')
    .trim();
}

/** The hex of `xxd -e -g2` looks like any other, and only its text column shows the swap. */
function isSwapped(bytes: Buffer, column: string): boolean {
  const swapped = Buffer.from(bytes);
  swapped.subarray(0, bytes.length & ~1).swap16();
  return shown(bytes) !== column && shown(swapped) === column;
}

/** After `OFFSET:`, a gap starts the text column, unless it only sets more bytes apart. */
function endOfHex(rest: string): number {
  for (const { index } of rest.matchAll(/ {2,}/g)) {
    const groups = rest.slice(0, index).split(/\s+/);
    const bytes = Buffer.from(groups.join(''), 'hex');
    const column = rest.slice(index).trim();
    const more = /^ {2,3}(\S.*?)(?: {2}|$)/.exec(rest.slice(index))?.[1]?.split(' ');
    const isMore = more?.every(
      (group) => GROUP.test(group) && group.length <= (groups[0]?.length ?? 0),
    );
    if (!isMore || shown(bytes) === column || isSwapped(bytes, column)) return index;
  }
  return rest.length;
}

function parseRow(line: Line): Row {
  const match = line.text.length <= LONGEST_LINE && OFFSET_AND_REST.exec(line.text);
  if (!match) refuse(line, 'does not start with an offset');
  const [, offset = '', colon, rest = ''] = match;
  const afterOffset = line.text.slice(offset.length).replace(/ +>.*/s, '');
  if (line.number === 1 && offset.length <= 7 && isOdNumbers(afterOffset, true)) refuseWords();
  // The text column starts after two spaces in xxd, with | in hexdump and with > in od.
  const end = colon ? endOfHex(rest) : rest.search(/[|>]|$/);
  const groups = rest.slice(0, end).split(/\s+/).filter(Boolean);
  const bad = groups.find((group) => !(colon ? GROUP : /^[\da-f]{2}$/i).test(group));
  if (bad && (line.number === 1 || /^[\da-f]{3,}$/i.test(bad))) refuseWords();
  if (bad) refuse(line, `has '${bad}' where a byte should be`);
  const bytes = Buffer.from(groups.join(''), 'hex');
  if (colon && groups[0]?.length === 4 && isSwapped(bytes, rest.slice(end).trim())) refuseWords();
  return { offset, bytes };
}

/** Gives the bytes, or the first line whose offset is wrong in this `radix`, or nothing past `limit`. */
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

/** Gives nothing if the dump holds more than `limit` bytes. Its offsets are only checked for gaps. */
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
