// Answering a line with exactly one line, for a shell's coprocess.
import { startCapture } from '../../base/capture';
import { Failure, Interrupted } from '../../base/errors';
import { notice, STDERR, STDOUT, writeStderr } from '../../base/stdio';
import { toFailure } from '../../host/system-errors';
import type { CarefulOutput } from '../../ipc/careful-output';

const LISTENER_CHECK_MILLISECONDS = 200;

/** As `printf %b` reads it. A space at either end is escaped too, as `read` would drop it. */
export function escapeReply(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^ -[\]-~]|^ | $/g, (char) => {
    if (char === '\n') return '\\n';
    return char === '\\' ? '\\\\' : `\\0${char.charCodeAt(0).toString(8).padStart(3, '0')}`;
  });
}

/** Runs `work` and writes its reply. Messages that it took go back if that cannot be written. */
export async function replyTo(
  work: () => number | Promise<number>,
  output: CarefulOutput,
): Promise<void> {
  const [out, errors] = [startCapture(STDOUT), startCapture(STDERR)];
  // If the script ends while a line waits, we must end too, or we would hold its locks for ever.
  const watch = setInterval(() => {
    if (output.hasLostReader()) process.kill(process.pid, 'SIGTERM');
  }, LISTENER_CHECK_MILLISECONDS);
  let status: number;
  try {
    try {
      status = await work();
    } catch (error) {
      const failure = toFailure(error);
      if (failure instanceof Interrupted) throw failure;
      if (failure.message) notice(failure.message);
      status = failure.status;
    } finally {
      clearInterval(watch);
      out.stop();
      errors.stop();
    }
    // A command that fails half-way may have output too, such as messages. That is never dropped.
    const [data, said] = [out.capture.bytes, errors.capture.bytes];
    const isError = status !== 0 && data.length === 0;
    if (!isError && said.length > 0) writeStderr(said);
    await output.write(Buffer.from(`${status} ${escapeReply(isError ? said : data)}\n`));
    if (out.capture.onUndelivered.length > 0) output.confirm();
  } catch (error) {
    const failure = toFailure(error);
    if (failure.message) notice(failure.message);
    for (const rescue of out.capture.onUndelivered) rescue().forEach(notice);
    throw failure instanceof Interrupted ? new Interrupted(failure.signal) : new Failure('');
  }
}
