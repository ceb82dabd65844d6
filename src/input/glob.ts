import { usageError } from '../base/errors';
import { quote } from '../base/text';

const TOKEN = /\\.|\[[!^]?(?:\[:\w+:\]|.)(?:\[:\w+:\]|[^\]])*\]|./gsu;
const LONGEST = 1024;
const CLASSES: Record<string, string> = {
  digit: '0-9',
  xdigit: '0-9a-fA-F',
  lower: 'a-z',
  upper: 'A-Z',
  alpha: 'a-zA-Z',
  alnum: '0-9a-zA-Z',
  space: '\\s',
};

const literal = (char: string) => `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`;

function translate(token: string): string {
  if (token === '?') return '.';
  if (token.length > 1 && token.startsWith('\\')) return literal(token.slice(1));
  if (token.length < 3) return literal(token);
  const negated = token.length > 3 && '!^'.includes(token.charAt(1));
  const members = token
    .slice(negated ? 2 : 1, -1)
    .replace(/\[:(\w+):\]|[^-]/gsu, (char, name?: string) => {
      if (name !== undefined && !Object.hasOwn(CLASSES, name)) throw new SyntaxError(name);
      return name === undefined ? literal(char) : (CLASSES[name] ?? '');
    });
  return `[${negated ? '^' : ''}${members}]`;
}

/** A shell pattern with `*`, `?`, `[…]` and `\`, in which `*` also matches a slash. */
export function globToRegExp(glob: string, flags = ''): RegExp {
  if (glob.length > LONGEST) throw usageError(`a pattern has at most ${LONGEST} characters`);
  try {
    const tokens = glob.match(TOKEN) ?? [];
    const [first = '', ...rest] = tokens
      .map((token) => (token === '*' ? '\0' : translate(token)))
      .join('')
      .split('\0');
    const last = rest.pop();
    // Each middle part takes its first match for good. Plain `.*` would let a name that anyone
    // can choose make matching take very long.
    const middle = rest.map((part, index) => `(?=(.*?${part}))(?:\\${index + 1})`).join('');
    return new RegExp(`^${first}${middle}${last === undefined ? '' : `.*${last}`}$`, `su${flags}`);
  } catch {
    throw usageError(`${quote(glob)} has a range or class in […] that makes no sense`);
  }
}
