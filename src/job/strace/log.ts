// The syntax of the log of `strace -f -ttt -y`. Text here holds one byte in each character.
import { fromLatin1 } from '../../base/text';

export interface Call {
  type: 'call';
  /** The thread. */
  tid: number;
  /** When it began, in milliseconds since 1970. */
  time: number;
  name: string;
  /** As strace printed them. */
  args: string[];
  /** The number that it returned, and whatever strace added to that. */
  result: string;
}
export type Entry = Call | { type: 'exit'; tid: number };

const LINE = /^(\d+) +(\d+\.\d+) (.*)$/s;
const RESUMED = /^<\.\.\. \w+ resumed>/;
const UNFINISHED = / <(?:unfinished|pid changed to \d+) \.\.\.>$/;
const ENDED = /^\+\+\+ (?:exited|killed|superseded by execve in pid (\d+))/;
/** A string, the path behind a descriptor, or punctuation. */
const TOKEN = /"(?:[^"\\]|\\.)*"|(?<=\w)<[^<>]*>(?:\(deleted\))?|[,()[\]{}]/gs;
const STRING = /"((?:[^"\\]|\\.)*)"(\.\.\.)?|\.\.\./gs;
const ESCAPES: Record<string, string> = { f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

function unescape(text: string): string {
  return fromLatin1(
    text.replace(/\\(?:([0-3][0-7]{2}|[0-7]{1,2})|(.))/gs, (_, octal?: string, char?: string) =>
      octal ? String.fromCharCode(parseInt(octal, 8)) : (ESCAPES[char ?? ''] ?? char ?? ''),
    ),
  );
}

/** The text of an argument that is a whole string. */
export function stringOf(argument = ''): string | undefined {
  return /^".*"$/s.test(argument) ? unescape(argument.slice(1, -1)) : undefined;
}

/** The strings of an array, with `...` where strace cut one of them or the array short. */
export function stringsOf(argument = ''): string[] {
  return Array.from(argument.matchAll(STRING), ([all, text, cut = '']) =>
    text === undefined ? all : unescape(text) + cut,
  );
}

/** The path behind a descriptor, from an argument or a result. */
export function pathBehind(descriptor = ''): string | undefined {
  const path = /^\w+<([^<>]*)>/.exec(descriptor)?.[1];
  return path === undefined ? undefined : unescape(path);
}

/** Takes `name(a, b) = result` apart. Gives nothing for a call that failed or never returned. */
function splitCall(text: string): Pick<Call, 'name' | 'args' | 'result'> | undefined {
  const name = /^\w+(?=\()/.exec(text)?.[0];
  if (name === undefined) return undefined;
  const args: string[] = [];
  let start = name.length + 1;
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token)) depth--;
    if (depth > 0 && (depth > 1 || token !== ',')) continue;
    args.push(text.slice(start, index).trim());
    start = index + 1;
    if (depth > 0) continue;
    const result = /^ *= (\d.*)$/s.exec(text.slice(start))?.[1];
    return result === undefined ? undefined : { name, args, result };
  }
  return undefined;
}

/** Nearly all of a log is opens that cannot have made anything, so those are not taken apart. */
function isPlainOpen(text: string): boolean {
  if (!text.startsWith('open')) return false;
  return !text.includes('O_CREAT') && !text.includes('O_TMPFILE');
}

/** Turns a log, in pieces of any size, into the calls that succeeded and the threads that ended. */
export class LogParser {
  private rest = '';
  /** The first half of each call that another thread's line cut in two. */
  private readonly unfinished = new Map<number, { time: number; text: string }>();

  constructor(private readonly emit: (entry: Entry) => void) {}

  push(piece: string): void {
    const lines = (this.rest + piece).split('\n');
    this.rest = lines.pop() ?? '';
    for (const line of lines) this.parseLine(line);
  }

  private parseLine(line: string): void {
    const [, thread, seconds, body] = LINE.exec(line) ?? [];
    if (body === undefined) return;
    const tid = Number(thread);
    let time = Number(seconds) * 1000;
    let text = body;
    if (text.startsWith('+')) return this.parseEnd(tid, text);
    if (text.startsWith('<')) {
      const first = this.unfinished.get(tid);
      if (!first || !this.unfinished.delete(tid)) return;
      time = first.time;
      text = first.text + text.replace(RESUMED, '');
    }
    const cut = text.endsWith('...>') ? UNFINISHED.exec(text) : null;
    if (cut) {
      this.unfinished.set(tid, { time, text: text.slice(0, cut.index) });
      return;
    }
    const call = isPlainOpen(text) ? undefined : splitCall(text);
    if (call) this.emit({ type: 'call', tid, time, ...call });
  }

  private parseEnd(tid: number, text: string): void {
    const ended = ENDED.exec(text);
    if (!ended) return;
    const gone = Number(ended[1] ?? tid);
    const first = this.unfinished.get(gone);
    this.unfinished.delete(gone);
    this.unfinished.delete(tid);
    // A thread that has started a program takes the id of its process. With its filter in place,
    // strace goes on to print a false result for that call.
    const exec = first && gone !== tid && splitCall(`${first.text}) = 0`);
    if (exec) this.emit({ type: 'call', tid, time: first.time, ...exec });
    this.emit({ type: 'exit', tid: gone });
  }
}
