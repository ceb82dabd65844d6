// JSON.parse builds whatever it is given, which for 20 MB of `[` takes over a gigabyte, and not
// every runtime says where an error is. So text is first checked here, which builds nothing.

const MOST_DEPTH = 32;
/** A snapshot of a million objects has three million values, a third of them objects. */
const MOST_VALUES = 4_000_000;
const MOST_CONTAINERS = 1_500_000;
const SPACE = /[ \t\r\n]*/y;
const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const PLAIN_CHARACTERS = /[^"\\\0-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

class JsonError extends Error {}

class Checker {
  at = 0;
  /** Called for each member of the outermost object, with its name and value as they are written. */
  onMember: ((name: string, value: string) => void) | undefined;
  private values = 0;
  private containers = 0;

  constructor(private readonly text: string) {}

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  private take(character: string): boolean {
    if (this.text.charCodeAt(this.at) <= 32) this.skip(SPACE);
    return this.text[this.at] === character && ++this.at > 0;
  }

  private fail(): never {
    throw new JsonError(this.at < this.text.length ? 'it is not JSON' : 'it is cut short');
  }

  /** After its opening quote. */
  private string(): void {
    do this.skip(PLAIN_CHARACTERS);
    while (this.text[this.at] === '\\' && this.skip(ESCAPE));
    if (this.text[this.at] !== '"') this.fail();
    this.at++;
  }

  private member(depth: number): void {
    const start = this.at;
    if (!this.take('"')) this.fail();
    this.string();
    if (!this.take(':')) this.fail();
    const middle = this.at;
    this.value(depth);
    if (depth === 1)
      this.onMember?.(this.text.slice(start, middle - 1), this.text.slice(middle, this.at).trim());
  }

  private members(end: '}' | ']', depth: number): void {
    if (depth > MOST_DEPTH) throw new JsonError(`it is nested more than ${MOST_DEPTH} deep`);
    if (++this.containers > MOST_CONTAINERS) throw new JsonError('it has too many values');
    if (this.take(end)) return;
    do {
      if (end === '}') this.member(depth);
      else this.value(depth);
    } while (this.take(','));
    if (!this.take(end)) this.fail();
  }

  private value(depth: number): void {
    if (++this.values > MOST_VALUES) throw new JsonError('it has too many values');
    if (this.take('"')) this.string();
    else if (this.take('{')) this.members('}', depth + 1);
    else if (this.take('[')) this.members(']', depth + 1);
    else if (!this.skip(LITERAL)) this.fail();
  }

  whole(): void {
    this.value(0);
    this.skip(SPACE);
    if (this.at < this.text.length) this.fail();
  }
}

/** What is wrong with the text and where, if anything is. Lines and columns count from 1. */
export function jsonProblem(
  text: string,
): { why: string; line: number; column: number } | undefined {
  const checker = new Checker(text);
  try {
    checker.whole();
    return undefined;
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    let [line, lineStart] = [1, 0];
    for (let at = 0, end = checker.at; at < end; at++) {
      if (text.charCodeAt(at) !== 10) continue;
      line++;
      lineStart = at + 1;
    }
    return { why: error.message, line, column: checker.at - lineStart + 1 };
  }
}

/** A member of a valid object as it is written, with the digits that JSON.parse would round away. */
export function memberText(text: string, name: string): string | undefined {
  const checker = new Checker(text);
  let found: string | undefined;
  checker.onMember = (written, value) => {
    if (JSON.parse(written) === name) found = value;
  };
  checker.whole();
  return found;
}
