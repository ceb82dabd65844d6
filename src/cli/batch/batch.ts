// Running many commands in one process.
import { startCapture } from '../../base/capture';
import { inCommandScope } from '../../base/command-scope';
import { Exit, Failure, Interrupted, usageError } from '../../base/errors';
import { notice, STDERR } from '../../base/stdio';
import { signalGate } from '../../host/signal-gate';
import { toFailure } from '../../host/system-errors';
import { openScript, stdinLines, type ScriptLine } from '../../input/script-lines';
import type { Registry } from '../declaration';
import { StepReader, type Step } from './line';
import { Replies } from './reply';

export interface BatchOptions {
  keepGoing: boolean;
  reply: boolean;
}

async function checkWhole(reader: StepReader, lines: Iterable<ScriptLine>): Promise<void> {
  for (const line of lines) {
    await inCommandScope(async () => {
      // Drop its notices, which it prints again when it runs.
      startCapture(STDERR);
      const step = await reader.read(line);
      if (step?.invocation) step.command.check?.(step.invocation);
    }).catch((error: unknown) => {
      const { message, status } = toFailure(error);
      throw new Failure(`line ${line.number}: ${message}; nothing was run`, status);
    });
  }
}

/** Lets its output through, and says if it failed. Gives its status. */
async function runAloud(run: () => number | Promise<number>, line: ScriptLine): Promise<number> {
  try {
    const status = await run();
    if (status !== Exit.ok) notice(`line ${line.number} failed with status ${status}`);
    return status;
  } catch (error) {
    const failure = toFailure(error);
    if (failure instanceof Interrupted) throw failure;
    notice(`line ${line.number}${failure.message ? `: ${failure.message}` : ' failed'}`);
    return failure.status;
  }
}

class Batch {
  private readonly gate = signalGate();
  private readonly replies: Replies | undefined;
  private holdsLock = false;

  constructor(
    private readonly reader: StepReader,
    reply: boolean,
  ) {
    this.replies = reply ? new Replies() : undefined;
  }

  private start({ command, words, run }: Step): number | Promise<number> {
    this.holdsLock ||= command.name === 'sem op' && words.some((word) => /,undo/i.test(word));
    // The kernel undoes a process's operations when it enters another IPC namespace.
    if (this.holdsLock && command.name === 'namespaces')
      throw usageError(
        "'namespaces' would give back what this batch holds with ,undo; run it on its own",
      );
    return run();
  }

  /** Gives the line's status, or 0 with --reply, where the status goes into the reply. */
  private async runLine(line: ScriptLine): Promise<number> {
    const step = this.reader.remembered(line) ?? (await this.reader.read(line).catch(toFailure));
    if (!step) return Exit.ok;
    const run = () => {
      if (step instanceof Failure) throw step;
      return this.start(step);
    };
    const { replies } = this;
    const work = () => (replies ? replies.answer(run) : runAloud(run, line));
    return !(step instanceof Failure) && step.command.holdsSignals
      ? this.gate.holding(work)
      : work();
  }

  async run(lines: Iterable<ScriptLine>, keepGoing: boolean): Promise<number> {
    let first: number = Exit.ok;
    for (const line of lines) {
      const status = await inCommandScope(() => this.runLine(line));
      first ||= status;
      if (status !== Exit.ok && !keepGoing) break;
    }
    return first;
  }
}

/** Without a `path`, each line of stdin runs as it arrives. */
export async function runBatch(
  registry: Registry,
  path: string | undefined,
  { keepGoing, reply }: BatchOptions,
): Promise<number> {
  const reader = new StepReader(registry);
  const script = path === undefined || path === '-' ? undefined : openScript(path);
  if (script) await checkWhole(reader, script());
  return new Batch(reader, reply).run(script ? script() : stdinLines(), keepGoing);
}
