// Output that is collected instead of written, for the replies of `batch`.
import { atCommandEnd } from './command-scope';
import { Failure } from './errors';

const MEBIBYTES = 16;
const NOTHING = Buffer.alloc(0);

export class Capture {
  /** Run if the reply cannot be written. Each puts its messages back, and gives notices to print. */
  readonly onUndelivered: (() => string[])[] = [];
  private readonly pieces: Buffer[] = [];
  private length = 0;

  write(bytes: Buffer): void {
    if (this.length + bytes.length > MEBIBYTES * 2 ** 20)
      throw new Failure(`a reply holds at most ${MEBIBYTES} MiB`);
    this.pieces.push(Buffer.from(bytes));
    this.length += bytes.length;
  }

  get bytes(): Buffer {
    return this.length === 0 ? NOTHING : Buffer.concat(this.pieces);
  }
}

const captures: (Capture | undefined)[] = [];

export const captureOf = (fd: number) => captures[fd];

/** Collects what is written to `fd`, until `stop` or the end of the command. */
export function startCapture(fd: number): { capture: Capture; stop: () => void } {
  const capture = (captures[fd] = new Capture());
  const stop = () => void (captures[fd] = undefined);
  atCommandEnd(stop);
  return { capture, stop };
}
