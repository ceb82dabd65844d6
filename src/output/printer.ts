import { Failure, hasCode, Interrupted } from '../base/errors';
import type { Integer } from '../base/numbers';
import { STDERR, STDOUT, writeAll, writeStderr } from '../base/stdio';
import { toBytes } from '../base/text';
import { WriteFailure } from '../host/system-errors';

const BLOCK = 64 * 1024;
const SPACE = 32;
const FOUR_SPACES = 0x20202020;
const ZERO = 48;
const QUOTE = 34;
const HASH = 35;
const BACKSLASH = 92;
const DELETE = 127;
const DIGITS = Buffer.from('0123456789abcdef');
const LONGEST_NUMBER = 24;

/** Writes data in full. A closed pipe ends the program quietly, as it does a C program. */
export function print(data: Buffer | string, fd = STDOUT): void {
  try {
    if (fd === STDERR) writeStderr(data);
    else writeAll(fd, data);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw hasCode(error, 'EPIPE') ? new Interrupted('SIGPIPE') : new WriteFailure(error);
  }
}

/** Text that is printed many times, in a form that is copied four bytes at a step. */
export class Phrase {
  readonly length: number;
  readonly words: Int32Array;

  constructor(text: string) {
    const bytes = toBytes(text);
    const padded = Buffer.concat([bytes], bytes.length + 3);
    this.length = bytes.length;
    this.words = Int32Array.from({ length: padded.length >> 2 }, (_, at) =>
      padded.readInt32LE(at * 4),
    );
  }
}

/** The longest text, in characters, that is sure to fit a printer as a `Phrase`. */
export const LONGEST_PHRASE = 1000;
/** Making a `Phrase` costs about as much as printing its text this often. */
export const REPEATS_WORTH_KEEPING = 30;

/** Buffered output. Large listings go straight into bytes, with no string for each cell. */
export class Printer {
  private readonly buffer = Buffer.allocUnsafeSlow(BLOCK);
  private readonly view = new DataView(this.buffer.buffer);
  private length = 0;

  constructor(private readonly fd = STDOUT) {}

  private makeRoom(count: number): void {
    if (this.length + count > BLOCK) this.flush();
  }

  /** Pads with spaces to `width` bytes. */
  bytes(bytes: Buffer, width = 0): this {
    this.makeRoom(bytes.length);
    if (bytes.length > BLOCK) {
      print(bytes, this.fd);
    } else {
      this.buffer.set(bytes, this.length);
      this.length += bytes.length;
    }
    return this.spaces(width - bytes.length);
  }

  /** Pads with spaces to `width` bytes. */
  text(text: string, width = 0): this {
    if (text.length > BLOCK) return this.bytes(toBytes(text), width);
    this.makeRoom(text.length);
    const { buffer, length } = this;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > 0x7f) return this.bytes(toBytes(text), width);
      buffer[length + i] = code;
    }
    this.length += text.length;
    return this.spaces(width - text.length);
  }

  phrase({ words, length: count }: Phrase): this {
    this.makeRoom(count + 3);
    const { view, length } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(length + i * 4, words[i] ?? 0, true);
    this.length += count;
    return this;
  }

  /** Puts ASCII that needs no escape in double quotes. Anything else prints nothing, and gives false. */
  tryQuoted(text: string): boolean {
    if (text.length + 2 > BLOCK) return false;
    this.makeRoom(text.length + 2);
    const { buffer, length } = this;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code >= DELETE || code === QUOTE || code === BACKSLASH) return false;
      if (code === HASH) return false;
      buffer[length + 1 + i] = code;
    }
    buffer[length] = buffer[length + 1 + text.length] = QUOTE;
    this.length += text.length + 2;
    return true;
  }

  line(text = ''): this {
    return this.text(text).text('\n');
  }

  /** Left-aligned in `width`, with leading zeros up to `digits`. */
  integer(value: Integer, width = 0, radix: 8 | 10 | 16 = 10, digits = 1): this {
    if (typeof value === 'bigint' || value >>> 0 !== value) {
      return this.text(value.toString(radix).padStart(digits, '0'), width);
    }
    this.makeRoom(LONGEST_NUMBER);
    const { buffer, length } = this;
    let count = 1;
    if (radix === 10) {
      for (let limit = 10; value >= limit; limit *= 10) count++;
      if (count < digits) count = digits;
      for (let at = length + count, rest = value; at > length;) {
        // Multiplying is several times faster than dividing, and exact below this.
        const higher = rest < 81920 ? Math.imul(rest, 52429) >>> 19 : (rest / 10) | 0;
        buffer[--at] = ZERO + rest - higher * 10;
        rest = higher;
      }
    } else {
      const bits = radix === 8 ? 3 : 4;
      let rest = value | 0;
      while (count < digits || (count * bits < 32 && rest >>> (count * bits) !== 0)) count++;
      for (let at = length + count; at > length; rest = (rest >>> bits) | 0)
        buffer[--at] = DIGITS[rest & (radix - 1)] as number;
    }
    this.length += count;
    return this.spaces(width - count);
  }

  spaces(count: number): this {
    if (count <= 0) return this;
    if (count + 3 > BLOCK) return this.text(' '.repeat(count));
    this.makeRoom(count + 3);
    const { view, length } = this;
    for (let i = 0; i < count; i += 4) view.setInt32(length + i, FOUR_SPACES, true);
    this.length += count;
    return this;
  }

  flush(): void {
    const pending = this.buffer.subarray(0, this.length);
    this.length = 0;
    print(pending, this.fd);
  }
}
