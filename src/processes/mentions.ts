// Whether an argument or an environment entry names an object, and could hardly mean anything else.
import { INT_MIN, UINT_MAX } from '../base/numbers';
import { formatKey } from '../ipc/refs';

const WORD = /[\w\u0080-\uffff]+/g;
const NUMBER = /(?<![\w.])(key:)?(0x[\da-f]{1,8}|-?\d{1,10})(?![\w]|\.\d)/gi;
/** Smaller numbers are counts, ports and modes in every command line. */
const LEAST = { hex: 0x100, decimal: 10_000 };
const NAME_CHARACTER = /[\w\u0080-\uffff.+@-]/;
// On Debian, /run/shm is a link to /dev/shm.
const IN_IPC_FOLDER = /\/((dev|run)\/shm\/+(sem\.)?|dev\/mqueue\/)$/;
const SHM_FOLDER_AS_VALUE = /(?:^(?:-\w)?|=)(\/(?:dev|(?:var\/)?run)\/shm)\/*(?:$|[\s,])/;
const SHM_FILE = /(?:^-\w|(?<![\w.+@}-]))(\/(?:dev|(?:var\/)?run)\/shm\/+[^\s/,:;'"]{1,255})/;
const REF =
  /(?<![\w.-])(msg|sem|shm):(?:(\d{1,10})\b|(?:key:)?(0x[\da-f]{1,8}|(?<=key:)-?\d{1,10})\b|(\/[^\s/,;'"]+\/?))/gi;
const TOP_FOLDER =
  /^(bin|boot|dev|etc|home|lib\d*|media|mnt|opt|proc|root|run|sbin|srv|sys|tmp|usr|var)$/;

/** The keys that a text spells out. A plain one is in decimal, with nothing to mark it as a key. */
export function keysIn(text: string): { key: number; isPlain: boolean }[] {
  return Array.from(text.matchAll(NUMBER)).flatMap(([, marked, digits = '']) => {
    const number = Number(digits);
    const least = marked ? 1 : /x/i.test(digits) ? LEAST.hex : LEAST.decimal;
    if (Math.abs(number) < least || number < INT_MIN || number > UINT_MAX) return [];
    // The dash may be that of an option.
    const keys = number < 0 ? [number >>> 0, -number] : [number];
    return keys.map((key) => ({ key, isPlain: least === LEAST.decimal }));
  });
}

/** The refs in a text, such as `msg:5`, each as ipckit would print it. */
export function refsIn(text: string): string[] {
  return Array.from(text.matchAll(REF), ([, kind = '', id, key, name]) => {
    const target = name ?? (id ? Number(id) : formatKey(Number(key) >>> 0));
    return `${kind.toLowerCase()}:${target}`;
  });
}

/** An argument that is a number or ends in `=NUMBER`, or a variable that is named like an id. */
export function idIn(text: string, isVariable: boolean): number | undefined {
  const [, name = '', digits] = /^(?:([^=]*)=)?(\d{1,10})$/.exec(text) ?? [];
  const isNamedLikeId = /(?<![pug])id$|shm|sem|msg|queue|ipc/i.test(name);
  return digits && (!isVariable || isNamedLikeId) ? Number(digits) : undefined;
}

/** A path in /dev/shm, or that folder itself as in `-T /dev/shm` and `TMPDIR=/dev/shm`. */
export function shmPathIn(text: string): string | undefined {
  if (/^(OLD)?PWD=/.test(text)) return undefined;
  return (SHM_FOLDER_AS_VALUE.exec(text) ?? SHM_FILE.exec(text))?.[1];
}

export function wordsIn(text: string): string[] {
  return text.match(WORD) ?? [];
}

/** The word of a name by which texts that could hold it are looked up. */
export function longestWord(name: string): string {
  let longest = '';
  for (const word of wordsIn(name)) if (word.length > longest.length) longest = word;
  return longest;
}

/** A name such as `psm_1f2e3d4c` or `orders-cache`, as against `data` or `1234`. */
function isDistinctive(name: string): boolean {
  return name.length >= 8 && /\D/.test(name) && (name.length >= 16 || /[^a-z]/.test(name.slice(1)));
}

/** `name` is a POSIX name without its slash. */
export function mentionsName(text: string, name: string): boolean {
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    const before = text.slice(Math.max(0, at - 16), at);
    const next = text.charAt(at + name.length);
    if (NAME_CHARACTER.test(next)) continue;
    if (IN_IPC_FOLDER.test(before)) return true;
    const hasSlash = before.endsWith('/');
    const previous = before.charAt(before.length - (hasSlash ? 2 : 1));
    // Part of a longer name, or of a path somewhere else.
    if (next === '/' || NAME_CHARACTER.test(previous)) continue;
    if (isDistinctive(name)) return true;
    const isWholeValue = hasSlash && next === '' && ['', '=', ':'].includes(previous);
    if (
      isWholeValue &&
      name.length >= 4 &&
      !TOP_FOLDER.test(name) &&
      !/^(HOME|PWD|OLDPWD|PATH)=/.test(text)
    )
      return true;
  }
  return false;
}
