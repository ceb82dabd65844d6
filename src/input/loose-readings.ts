// What the writer may have meant by a line of a keep list that is not one plain pattern.
// A wrong guess only keeps an object too many, and is reported.
import { statfsSync } from 'node:fs';
import { unique } from '../base/collections';
import { Failure, tolerate } from '../base/errors';
import { baseName } from '../base/text';
import { parseExclusion, realPathOf, type Pattern } from './patterns';

const HUGETLBFS = 0x958458f6;
const OTHER_COMMENT = /^(;|\/\/ |-- |rem )/i;
const BULLET = /^([-*•]|\d+[.)])\s+/;
const WORD = /"[^"]+"|'[^']+'|[^\s,;|#=]+/g;
/** A word that is hardly anything but a pattern. */
const MARKED = /^(\/|0x|(msg|sem|shm|key|ftok):.)/i;
const BEFORE_NUMBER = /^(\w*id|key|-[mqs])$/i;
const PRIVATE_KEY = /^0x0+$/i;
const IN_IPC_FOLDER = /^\/dev\/(shm|mqueue)(\/|$)/;
/** Bytes that are not UTF-8, or were once misread. In Shift JIS and GBK an ASCII byte may end them. */
const MISREAD = /(?:[^ -~]*(?:[\udc80-\udcff\ufffd]|[ÂÃ][^ -~])[^ -~]*[@-~]?)+/gu;

/** Undoes what terminals, word processors and Windows code pages do to plain text. */
function retyped(text: string): string {
  return text
    .replace(/\x1b\[[\d;]*m|[\p{Cf}\x1a]/gu, '')
    .replace(/[“”„\udc93\udc94]/gu, '"')
    .replace(/[‘’`\udc91\udc92]/gu, "'")
    .replace(/[‐-―−\udc96]/gu, '-')
    .replace(/\udca0/gu, ' ')
    .replace(/0×/g, '0x')
    .normalize('NFKC')
    .trim();
}

/** The patterns among the words of a pasted row, or of a line with a remark. */
function patternsAmong(line: string): string[] {
  const joined = line
    .replace(BULLET, '')
    .replace(/^"(?!\/)([^"]*)"$/, '$1')
    .replace(/^(msg|sem|shm)\b[\s:=]+/i, '$1:')
    // `ipcs` shows a private object with the key 0, and its id after that.
    .replace(/^0x0+[\s,;|]+(?=\d+\b)/i, '???:');
  const words = (joined.match(WORD) ?? []).map((word) =>
    word.replace(/^(?:\[(?=["'/]|0x)|["'(<])+|(?:["']\]|["')>.:])+$/g, ''),
  );
  const isMarked = (word: string) => MARKED.test(word) && /\w/.test(word);
  const hasMarked = words.some(isMarked) || joined.startsWith('???:');
  return words.filter((word, at) => {
    if (at === 0) return true;
    if (hasMarked) return isMarked(word) && !PRIVATE_KEY.test(word);
    if (!/^\d+$/.test(word)) return /[\p{L}\d]/u.test(word);
    return (
      /^\d{5,}$/.test(word) || /^[\d\s]+$/.test(joined) || BEFORE_NUMBER.test(words[at - 1] ?? '')
    );
  });
}

/** `/a{1,2}` as a shell expands it. */
function expanded(text: string): string[] {
  const [, before = '', choices, after = ''] = /^([^{]*)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(text) ?? [];
  return choices?.split(',').map((choice) => before + choice + after.replace(/\{.*\}/s, '*')) ?? [];
}

function corrections(word: string): string[] {
  const isOtherPath = /^[^:]+\/[^/]*\w[^/]*$/.test(word) && !IN_IPC_FOLDER.test(word);
  return [
    word,
    word.toLowerCase(),
    word.normalize('NFD'),
    word.replace(MISREAD, '[! -~]*'),
    // A key without its 0x, or widened to 64 bits.
    word.replace(/^(\w{3}:)?(?:0x(?:0+|f{8}))?([\da-f]{8})$/i, '$10x$2'),
    // A kind by another name, as in `queue:/jobs`.
    word.replace(/^(?!msg:|sem:|shm:|ftok:)[a-z]+:(?=\/|0x|\d+$)/i, ''),
    // A regular expression's wildcard, a variable or a range after the start of a name.
    word.replace(/(?<=\w.*)(\.[*+]|\\d[*+]?|\$\{?\w+\}?|\{\w+\.\.\w+\})/g, '*'),
    word.replace(/(?<=\w)\/$/, ''),
    ...(isOtherPath ? [`/${baseName(word)}`, word.replace(/^\/?([^/]+\/).*/s, '/$1')] : []),
  ];
}

/** Other readings than `text` itself. */
export function looseReadings(text: string): Pattern[] {
  if (OTHER_COMMENT.test(text)) return [];
  // Quotes around a name say that it is meant as it stands, so only its encoding is in doubt.
  const isQuotedName = /^("\/[^"]*"|'\/[^']*')$/.test(text);
  const line = retyped(text);
  const words = isQuotedName ? [] : [...patternsAmong(line), ...expanded(line)];
  const readings = [
    line,
    text.replace(MISREAD, '[! -~]*'),
    // A decimal key as a spreadsheet shows it.
    /^-?\d{1,3}([,. ']\d{3}){2,}$|^-?\d+[.,]0+$/.test(line)
      ? line.replace(/[.,]0{1,2}$|[,. ']/g, '')
      : '',
    ...words.flatMap(corrections),
  ];
  return unique(readings).flatMap((reading) => {
    try {
      return reading && reading !== text ? parseExclusion(reading) : [];
    } catch (error) {
      // A remark need not be a valid glob, but a key must be a key.
      if (error instanceof Failure && !/(key|ftok):/i.test(reading)) return [];
      throw error;
    }
  });
}

function isOutsideIpcFolders(path: string): boolean {
  const real = /^\/.+\/./s.test(path) ? realPathOf(path) : undefined;
  if (real === undefined || IN_IPC_FOLDER.test(real) || IN_IPC_FOLDER.test(path)) return false;
  return tolerate(() => statfsSync(real).type) !== HUGETLBFS;
}

const USELESS: [RegExp, string][] = [
  [
    /^(\w{3}:)?(0x(?!(0*|f{8})[\da-f]{1,8}$)[\da-z]*|key:(?![+-]?\d+$|0x)\w+)$/i,
    'is no key: write 0x and up to 8 hex digits, or key: and a decimal number',
  ],
  [/^-?\d[.,]\d+e\+?\d+$/i, 'is a number that a spreadsheet has rounded: write the whole key'],
  [/^\^|^\/?\(.*\|/, 'is a regular expression: write a glob, such as /cache-*'],
  [/^!./, 'is an exception, and a keep list has none: list only what must stay'],
  [/^(\$[{(\w]|~\/)/, 'needs a shell to expand it: write the name itself'],
  [/^\{\\rtf/, 'is rich text: save the list as plain text'],
  [
    /^(--)?(owner|user|uid|group|program|unit|include)[\s:=]+[^\s,;]+$/i,
    'names no object: a keep list takes only names, keys, refs and paths',
  ],
];

/** Why a line cannot do what its writer wanted, as the end of a sentence about it. */
export function whyUseless(text: string): string | undefined {
  if (OTHER_COMMENT.test(text)) return undefined;
  const line = retyped(text);
  const [first = ''] = patternsAmong(line);
  if (isOutsideIpcFolders(first))
    return 'is not in /dev/shm or /dev/mqueue: for a key that is made from a file, write ftok:PATH:PROJ';
  return USELESS.find(([form]) => form.test(line) || form.test(first))?.[1];
}
