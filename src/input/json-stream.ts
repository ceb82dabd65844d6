// Cutting a stream into JSON values as it arrives: one to a line, pretty-printed, or in an array.
// Only brackets and strings are followed here. Each value is checked by whoever reads it.
import { usageError } from '../base/errors';

const [TAB, NEWLINE, RETURN, SPACE, QUOTE, COMMA, COLON] = [9, 10, 13, 32, 34, 44, 58];
const [OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 92, 93, 123, 125];
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

/** The text of one value, and where it starts. Lines and columns count from 1. */
export interface JsonPiece {
  bytes: Buffer;
  line: number;
  column: number;
}

const isSpace = (byte: number) =>
  byte === SPACE || byte === NEWLINE || byte === RETURN || byte === TAB;

class Splitter {
  private line = 1;
  private column = 1;
  /** Set inside a top-level array: whether its bracket or a comma came before the current value. */
  private array: 'start' | 'comma' | undefined;
  private piece: { parts: Buffer[]; length: number; line: number; column: number } | undefined;
  private depth = 0;
  private inString = false;
  private isEscaped = false;
  /** The last byte outside a string that was not a space. */
  private last = 0;
  private marksSeen = 0;

  constructor(private readonly limit: number) {}

  /** Whether `byte` is the first one after the current piece. */
  private endsPiece(byte: number): boolean {
    // A damaged line ends here, so that it is refused now and swallows no later line.
    if (this.inString) return byte === NEWLINE;
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (this.depth === 0) return !this.array && this.last === CLOSE_OBJECT;
      return this.last !== COLON && this.last !== COMMA && this.last !== OPEN_ARRAY;
    }
    if (this.depth > 0) return false;
    return this.array ? byte === COMMA || byte === CLOSE_ARRAY : byte === NEWLINE;
  }

  private follow(byte: number): void {
    if (this.inString) {
      if (byte === QUOTE && !this.isEscaped) this.inString = false;
      this.isEscaped = byte === BACKSLASH && !this.isEscaped;
    } else if (!isSpace(byte)) {
      if (byte === QUOTE) this.inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.depth++;
      else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && this.depth > 0) this.depth--;
      this.last = byte;
    }
  }

  /** Takes a byte between two pieces. Gives false if it starts the next piece instead. */
  private skips(byte: number, afterPiece: boolean): boolean {
    if (byte === BYTE_ORDER_MARK[this.marksSeen] && !this.array) {
      this.marksSeen = (this.marksSeen + 1) % BYTE_ORDER_MARK.length;
      this.column = byte === BYTE_ORDER_MARK[0] ? this.column - 1 : this.column;
    } else if (!this.array && byte === OPEN_ARRAY) this.array = 'start';
    else if (this.array && byte === COMMA && afterPiece) this.array = 'comma';
    else if (this.array && byte === CLOSE_ARRAY && (afterPiece || this.array === 'start'))
      this.array = undefined;
    else return isSpace(byte);
    return true;
  }

  /** The current piece, which ends with `tail`. */
  private take(tail: Buffer): JsonPiece[] {
    if (!this.piece) return [];
    const { parts, line, column } = this.piece;
    this.piece = undefined;
    [this.depth, this.inString, this.isEscaped] = [0, false, false];
    return [{ bytes: parts.length > 0 ? Buffer.concat([...parts, tail]) : tail, line, column }];
  }

  /** The pieces that end in this chunk, or have grown past the limit. */
  split(chunk: Buffer): JsonPiece[] {
    const pieces: JsonPiece[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] ?? 0;
      const ends = this.piece !== undefined && this.endsPiece(byte);
      if (ends) pieces.push(...this.take(chunk.subarray(start, at)));
      if (!this.piece && !this.skips(byte, ends)) {
        this.piece = { parts: [], length: 0, line: this.line, column: this.column };
        start = at;
        const isStray = this.array && (byte === COMMA || byte === CLOSE_ARRAY);
        if (isStray) pieces.push(...this.take(Buffer.of(byte)));
      }
      if (this.piece) this.follow(byte);
      if (byte === NEWLINE) [this.line, this.column] = [this.line + 1, 1];
      else if (byte >> 6 !== 0b10) this.column++;
    }
    if (!this.piece) return pieces;
    const rest = chunk.subarray(start);
    this.piece.length += rest.length;
    if (this.piece.length > this.limit) pieces.push(...this.take(rest));
    else this.piece.parts.push(Buffer.from(rest));
    return pieces;
  }

  end(): JsonPiece[] {
    if (!this.array) return this.take(Buffer.alloc(0));
    throw usageError(`line ${this.line}: the array is cut short`);
  }
}

/** Yields the values that each chunk completes. One that grows past `limit` is yielded at once. */
export async function* splitJson(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  limit: number,
): AsyncGenerator<JsonPiece[]> {
  const splitter = new Splitter(limit);
  for await (const chunk of chunks) yield splitter.split(chunk);
  yield splitter.end();
}
