// Names and arguments are bytes, which need not be UTF-8. They travel as strings in which each
// stray byte 0x80..0xff is the lone surrogate U+DC80..U+DCFF, so no byte is lost on the way.

const STRAY_BASE = 0xdc00;
const STRAY_BYTE = /([\udc80-\udcff])/u;
const UTF8_SEQUENCE_OR_STRAY =
  /([\xc2-\xdf][\x80-\xbf]|\xe0[\xa0-\xbf][\x80-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]{2}|\xed[\x80-\x9f][\x80-\xbf]|\xf0[\x90-\xbf][\x80-\xbf]{2}|[\xf1-\xf3][\x80-\xbf]{3}|\xf4[\x80-\x8f][\x80-\xbf]{2})|[\x80-\xff]/g;

/** Decodes a string that holds one byte in each character. */
export function fromLatin1(bytes: string): string {
  if (!/[\x80-\xff]/.test(bytes)) return bytes;
  return bytes.replace(UTF8_SEQUENCE_OR_STRAY, (match, sequence?: string) =>
    sequence
      ? Buffer.from(match, 'latin1').toString()
      : String.fromCharCode(STRAY_BASE + match.charCodeAt(0)),
  );
}

export function fromBytes(bytes: Buffer): string {
  return fromLatin1(bytes.toString('latin1'));
}

export function toBytes(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const parts = text.split(STRAY_BYTE);
  return Buffer.concat(
    parts.map((part, i) =>
      i % 2 ? Buffer.of(part.charCodeAt(0) - STRAY_BASE) : Buffer.from(part),
    ),
  );
}

/** A path in the form that `node:fs` passes on unchanged. */
export function fsPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : toBytes(path);
}

// Controls, line separators, the marks that reorder text, and stray bytes. Also the bracket of what
// GitHub Actions, Azure Pipelines and TeamCity obey anywhere in a log, such as `##[error]`.
const UNPRINTABLE =
  /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]|\[(?<=##(?:vso|teamcity)?\[)/gu;

/** Replaces each character that could act on a terminal or a CI runner with `escape`'s result. */
export function escapeUnprintable(text: string, escape: (char: string) => string): string {
  return /[^ -"$-~]/.test(text) ? text.replace(UNPRINTABLE, escape) : text;
}

function hexEscape(char: string): string {
  return toBytes(char).toString('hex').replace(/../g, '\\x$&');
}

/** Text from outside as one harmless line. */
export function printable(text: string): string {
  return escapeUnprintable(text, hexEscape);
}

/** Like `printable`, but newlines and tabs stay. */
export function printableLines(text: string): string {
  return escapeUnprintable(text, (char) => ('\n\t'.includes(char) ? char : hexEscape(char)));
}

/** A value from the user, quoted for an error message and cut if it is very long. */
export function quote(text: string): string {
  return `'${text.length > 300 ? `${text.slice(0, 300)}…` : text}'`;
}

export function plural(count: number | bigint, noun: string, nouns = `${noun}s`): string {
  return `${count} ${Number(count) === 1 ? noun : nouns}`;
}

/** The first few of `items`, and how many more there are. */
export function firstFew(items: string[], most: number): string {
  const more = items.length > most ? ` and ${items.length - most} more` : '';
  return items.slice(0, most).join(', ') + more;
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** One word of a command that can be pasted into a shell. */
export function shellQuoted(text: string): string {
  return /^[\w%+,./:=@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The last space up to `limit`, or -1. A quoted command moves down whole, so that it can be pasted. */
export function lastBreak(text: string, limit: number): number {
  const space = text.lastIndexOf(' ', limit);
  const command = text.slice(0, space + 1).search(/ '(ipckit|systemctl) [^']*$/);
  return command > 0 ? command : space;
}

/** Breaks only at spaces. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let rest = text;
  while (rest.length > width) {
    const space = lastBreak(rest, width);
    const end = space > 0 ? space : rest.indexOf(' ', 1);
    if (end < 0) break;
    lines.push(rest.slice(0, end));
    rest = rest.slice(end + 1);
  }
  return [...lines, rest];
}
