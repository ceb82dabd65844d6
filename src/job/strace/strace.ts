// Running a command under strace, and reading what strace writes.
import { closeSync, openSync, readSync } from 'node:fs';
import { Exit, Failure, tolerate } from '../../base/errors';
import { sleep } from '../../base/files';
import { STDERR, STDIN, STDOUT } from '../../base/stdio';
import { fromLatin1 } from '../../base/text';
import { reasonOf } from '../../host/system-errors';
import { openPipe, openSocketPair } from '../../libc/channels';
import { growPipe, readiness } from '../../libc/descriptors';
import { reap, spawn } from '../../libc/process';
import { findProgram, type UserCommand } from '../user-command';
import { HOLD, OBJECT_CALLS } from './creations';
import { handOver, standIn } from './handover';
import { PROCESS_CALLS } from './tasks';

const PIPE_SIZE = 1024 * 1024;
const READ_SIZE = 64 * 1024;
const LONGEST_COMPLAINT = 2000;

const OPTIONS = [
  // The command stays our own child, so it keeps its status and signals, and we need not wait for
  // strace. That goes to a session of its own, and stays until the last process of the job ends:
  // with the filter in place and no tracer, the traced calls would fail.
  '-DDD',
  '--interruptible=never',
  '-f',
  '--seccomp-bpf',
  `--trace=${[...PROCESS_CALLS, ...OBJECT_CALLS].join(',')}`,
  // A death is logged only if its signal is. These are frequent, and kill nothing.
  '--signal=!SIGCHLD,SIGURG,SIGWINCH,SIGCONT',
  ...['-q', '-y', '-ttt', '-s', '1024', '--pidns-translation'],
  // Once we have closed this pipe, strace throws its lines away.
  ...['-o', '/proc/self/fd/1'],
];
const HOLD_OPTION = `--inject=${HOLD.calls.join(',')}:delay_enter=${HOLD.milliseconds * 1000}:when=1..${HOLD.first}`;

function refusal(why: string, status: number = Exit.failure): Failure {
  return new Failure(`--trace is not possible here: ${why}`, status);
}

export function findStrace(): string {
  const path = findProgram('strace');
  if (path) return path;
  throw refusal('it needs strace 5.9 or later, and there is no strace in PATH');
}

function explain(complaints: string, status: number): Failure {
  const lines = fromLatin1(complaints).split('\n').filter(Boolean);
  const denial = lines.find((line) => /ptrace.*: (Operation not permitted|Permission)/i.test(line));
  if (denial) {
    const why = 'ptrace is forbidden on this system, or ipckit is itself being traced';
    return refusal(`${why} (${denial})`, Exit.denied);
  }
  const [first] = lines;
  if (first === undefined && status > 128)
    return new Failure('a signal ended the job before the command had started', status);
  const needs = /option|invalid/.test(first ?? '') ? 'it needs strace 5.9 or later, and ' : '';
  return refusal(`${needs}strace failed (${first ?? `it exited with status ${status}`})`);
}

function watchedPipe() {
  const pipe = openPipe();
  return { ...pipe, isReady: readiness(pipe.reader, 'read').isReady };
}
type Pipe = ReturnType<typeof watchedPipe>;

export class Strace {
  private readonly log = watchedPipe();
  private readonly errors = watchedPipe();
  private readonly buffer = Buffer.allocUnsafe(READ_SIZE);
  private complaints = '';
  private hasLogged = false;
  /** strace has ended, and all of its log has been read. */
  hasEnded = false;

  constructor(
    private readonly path: string,
    private readonly holdsCalls: boolean,
    private readonly onLog: (text: string) => void,
  ) {
    growPipe(this.log.reader, PIPE_SIZE);
  }

  /** Reads what is in a pipe now, but does not chase a busy writer. True at its end. */
  private drain({ reader, isReady }: Pipe, take: (text: string) => void): boolean {
    for (let total = 0; total < PIPE_SIZE && isReady();) {
      const count = readSync(reader, this.buffer, 0, READ_SIZE, null);
      if (count === 0) return true;
      take(this.buffer.toString('latin1', 0, count));
      total += count;
    }
    return false;
  }

  /** Passes on all that strace has logged so far. */
  read(): void {
    this.hasEnded = this.drain(this.log, (text) => {
      this.hasLogged = true;
      this.onLog(text);
    });
    this.drain(this.errors, (text) => {
      if (this.complaints.length < LONGEST_COMPLAINT) this.complaints += text;
    });
  }

  /** Waits for a byte from the stand-in. False if it closed the socket instead. */
  private hear(socket: number): boolean {
    const { isReady } = readiness(socket, 'read');
    while (!isReady()) {
      this.read();
      sleep(2);
    }
    this.read();
    return tolerate(() => readSync(socket, this.buffer, 0, 1, null)) === 1;
  }

  private spawn({ caller }: UserCommand, socket: number): number {
    const { args, variable } = standIn();
    const nothing = openSync('/dev/null', 'r');
    // The numbers of the caller's descriptors are kept taken until the real ones arrive.
    const redirections = new Map(caller.descriptors.map((fd) => [fd, nothing]));
    redirections.set(STDIN, socket).set(STDOUT, this.log.writer).set(STDERR, this.errors.writer);
    const environment = caller.environment.filter(
      (entry) => !/^(LC_ALL|NODE_OPTIONS)=/.test(entry),
    );
    const program = {
      path: this.path,
      args: ['strace', ...OPTIONS, ...(this.holdsCalls ? [HOLD_OPTION] : []), '--', ...args],
      environment: [...environment, 'LC_ALL=C', variable],
      blockedSignals: 0n,
      ignoredSignals: caller.ignoredSignals,
    };
    try {
      return spawn(program, redirections);
    } catch (error) {
      throw refusal(`${this.path} cannot be run: ${reasonOf(error)}`);
    } finally {
      for (const fd of [nothing, socket, this.log.writer, this.errors.writer]) closeSync(fd);
    }
  }

  /**
   * Gives the command's PID once it runs. If it cannot be traced, it is never started.
   * `onStart` hears of the PID before any of the log is passed on.
   */
  start(command: UserCommand, onStart: (pid: number) => void): number {
    const [ours, theirs] = openSocketPair();
    const pid = this.spawn(command, theirs);
    try {
      onStart(pid);
      // strace starts its program even if it could not attach to it, so the log is the proof.
      if (this.hear(ours) && this.hasLogged) {
        // If the stand-in has been killed, its status says so.
        tolerate(() => handOver(ours, command), 'EPIPE', 'ECONNRESET');
        this.hear(ours);
        return pid;
      }
    } finally {
      closeSync(ours);
    }
    for (;;) {
      const status = reap(pid);
      this.read();
      if (status !== undefined) throw explain(this.complaints, status);
      sleep(2);
    }
  }

  /** strace goes on serving whatever the job left running. */
  close(): void {
    closeSync(this.log.reader);
    closeSync(this.errors.reader);
  }
}
