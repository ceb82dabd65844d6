// Writes to stdout without going deaf to signals when its reader stops reading.
import { fstatSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { STDOUT } from '../base/stdio';
import { PIPE_BUF } from '../libc/descriptors';
import { shortWait } from '../libc/short-wait';
import { print } from '../output/printer';

const WAIT_MILLISECONDS = 100;
const NEWLINE = 10;

/** A file, or a device of major number 1 such as /dev/null. */
function neverWaits(): boolean {
  const stats = fstatSync(STDOUT);
  return stats.isFile() || (stats.isCharacterDevice() && stats.rdev >> 8 === 1);
}

export class PatientWriter {
  private readonly isWritable = shortWait(STDOUT, 'write', WAIT_MILLISECONDS);
  private readonly neverWaits = tolerate(neverWaits);

  /**
   * Writes whole lines. While the reader takes nothing, `shouldGiveUp` is asked how to go on, with
   * the milliseconds that we have waited. Gives the number of lines that were left unwritten.
   */
  async write(lines: string, shouldGiveUp: (waited: number) => Promise<boolean>): Promise<number> {
    let rest = Buffer.from(lines);
    for (let waited = 0; rest.length > 0;) {
      if (this.neverWaits || this.isWritable()) {
        const fit = this.neverWaits ? rest.length : rest.lastIndexOf(NEWLINE, PIPE_BUF - 1) + 1;
        print(rest.subarray(0, fit || PIPE_BUF));
        rest = rest.subarray(fit || PIPE_BUF);
        waited = 0;
      } else if (await shouldGiveUp((waited += WAIT_MILLISECONDS))) {
        return rest.filter((byte) => byte === NEWLINE).length;
      }
    }
    return 0;
  }
}
