// Splitting a line into words as sh does, with nothing expanded.
import { usageError } from '../base/errors';
import { fromLatin1, toBytes } from '../base/text';

const PLAIN = /[^ \t'"\\$]+|\$(?!')/y;
const BLANKS = /[ \t]*/y;
const CONTROLS: Record<string, string | undefined> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** The inside of `$'…'`, which is how bash's `printf %q` writes a newline. */
function unescape(text: string): string {
  const bytes = toBytes(text)
    .toString('latin1')
    .replace(
      /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/gs,
      (all, octal?: string, hex?: string, other?: string) => {
        if (other !== undefined) return CONTROLS[other] ?? ('\\\'"'.includes(other) ? other : all);
        return String.fromCharCode((octal ? parseInt(octal, 8) : parseInt(hex ?? '', 16)) & 0xff);
      },
    );
  return fromLatin1(bytes);
}

/** Where the quotation that starts before `from` ends. */
function closingQuote(line: string, from: number, mark: string, hasEscapes: boolean): number {
  for (let at = from; at < line.length; at++) {
    if (line[at] === mark) return at;
    if (hasEscapes && line[at] === '\\') at++;
  }
  throw usageError(`the quote ${mark} at column ${from} is never closed`);
}

/** One piece of a word, and where the next starts. */
function pieceAt(line: string, at: number): [text: string, next: number] {
  PLAIN.lastIndex = at;
  if (PLAIN.test(line)) return [line.slice(at, PLAIN.lastIndex), PLAIN.lastIndex];
  const mark = line.charAt(at);
  if (mark === '\\') {
    if (at + 1 === line.length)
      throw usageError('the line ends in a backslash, but a command must fit on one line');
    return [line.charAt(at + 1), at + 2];
  }
  const from = at + (mark === '$' ? 2 : 1);
  const end = closingQuote(line, from, mark === '"' ? mark : "'", mark !== "'");
  const inside = line.slice(from, end);
  return [
    mark === '$' ? unescape(inside) : mark === '"' ? inside.replace(/\\([$`"\\])/g, '$1') : inside,
    end + 1,
  ];
}

/** A `#` at the start of a word begins a comment. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  for (let at = 0; ;) {
    BLANKS.lastIndex = at;
    BLANKS.test(line);
    at = BLANKS.lastIndex;
    if (at === line.length || line[at] === '#') return words;
    let word = '';
    while (at < line.length && line[at] !== ' ' && line[at] !== '\t') {
      const [text, next] = pieceAt(line, at);
      word += text;
      at = next;
    }
    if (word.includes('\0'))
      throw usageError('a word cannot hold a NUL byte; use --hex for such data');
    words.push(word);
  }
}
