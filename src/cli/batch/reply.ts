// Answering a line with exactly one line, for a shell's coprocess.
import { startCapture } from '../../base/capture';
import { atCommandEnd } from '../../base/command-scope';
import { Exit, Failure, Interrupted } from '../../base/errors';
import { notice, STDERR, STDOUT, writeStderr } from '../../base/stdio';
import { toFailure } from '../../host/system-errors';
import { CarefulOutput } from '../../ipc/careful-output';

const LISTENER_CHECK_MILLISECONDS = 200;
const SILENT_SUCCESS = Buffer.from('0 \n');

/** As `printf %b` reads it. A space at either end is escaped too, as `read` would drop it. */
export function escapeReply(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^ -[\]-~]|^ | $/g, (char) => {
    if (char === '\n') return '\\n';
    return char === '\\' ? '\\\\' : `\\0${char.charCodeAt(0).toString(8).padStart(3, '0')}`;
  });
}

/** A command that fails half-way may have output too, such as messages. That is never dropped. */
function replyOf(status: number, data: Buffer, said: Buffer): Buffer {
  const isError = status !== 0 && data.length === 0;
  if (!isError && said.length > 0) writeStderr(said);
  if (status === 0 && data.length === 0) return SILENT_SUCCESS;
  return Buffer.from(`${status} ${escapeReply(isError ? said : data)}\n`);
}

export class Replies {
  private readonly output = new CarefulOutput();
  private isWorking = false;

  constructor() {
    // If the script ends while a line waits, we must end too, or we would hold its locks for ever.
    const watch = setInterval(() => {
      if (this.isWorking && this.output.hasLostReader()) process.kill(process.pid, 'SIGTERM');
    }, LISTENER_CHECK_MILLISECONDS);
    atCommandEnd(() => clearInterval(watch));
  }

  /** Runs `work` and writes its reply. Messages that it took go back if that cannot be written. */
  async answer(work: () => number | Promise<number>): Promise<typeof Exit.ok> {
    const { output } = this;
    const out = startCapture(STDOUT);
    const errors = startCapture(STDERR);
    let status: number;
    try {
      try {
        this.isWorking = true;
        status = await work();
      } catch (error) {
        const failure = toFailure(error);
        if (failure instanceof Interrupted) throw failure;
        if (failure.message) notice(failure.message);
        status = failure.status;
      } finally {
        this.isWorking = false;
        out.stop();
        errors.stop();
      }
      await output.write(replyOf(status, out.capture.bytes, errors.capture.bytes));
      if (out.capture.onUndelivered.length > 0) output.confirm();
      return Exit.ok;
    } catch (error) {
      const failure = toFailure(error);
      if (failure.message) notice(failure.message);
      for (const rescue of out.capture.onUndelivered) rescue().forEach(notice);
      throw failure instanceof Interrupted ? new Interrupted(failure.signal) : new Failure('');
    }
  }
}
