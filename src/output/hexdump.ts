import { Printer } from './printer';

const LINE = 16;

/** The format of `hexdump -C`, for bytes that arrive in pieces. */
export class HexDump {
  private readonly out = new Printer();
  private partial = Buffer.alloc(0);
  private previous: Buffer | undefined;
  private repeating = false;

  constructor(private offset: number) {}

  add(piece: Buffer): void {
    const bytes = this.partial.length > 0 ? Buffer.concat([this.partial, piece]) : piece;
    const whole = bytes.length - (bytes.length % LINE);
    // Holes come as megabytes of one line, which one comparison can tell.
    const uniform =
      whole > 2 * LINE && bytes.subarray(LINE, whole).equals(bytes.subarray(0, whole - LINE));
    const needed = uniform ? 2 * LINE : whole;
    for (let at = 0; at < needed; at += LINE) this.line(Buffer.from(bytes.subarray(at, at + LINE)));
    this.offset += whole - needed;
    this.partial = Buffer.from(bytes.subarray(whole));
  }

  end(): void {
    if (this.partial.length > 0) this.line(this.partial);
    if (this.offset > 0) this.out.integer(this.offset, 0, 16, 8).line();
    this.out.flush();
  }

  private line(bytes: Buffer): void {
    const repeats = this.previous?.equals(bytes) ?? false;
    if (!repeats) this.print(bytes);
    else if (!this.repeating) this.out.line('*');
    this.repeating = repeats;
    this.previous = bytes;
    this.offset += bytes.length;
  }

  private print(bytes: Buffer): void {
    this.out.integer(this.offset, 0, 16, 8).spaces(1);
    for (let at = 0; at < LINE; at++) {
      const byte = bytes[at];
      this.out.spaces(at === LINE / 2 ? 2 : 1);
      if (byte === undefined) this.out.spaces(2);
      else this.out.integer(byte, 0, 16, 2);
    }
    this.out.line(`  |${bytes.toString('latin1').replace(/[^ -~]/g, '.')}|`);
  }
}
