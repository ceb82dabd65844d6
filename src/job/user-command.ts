// Running the user's command as if ipckit were not in between.
import { accessSync, constants, statSync } from 'node:fs';
import { Exit, Failure, hasCode, tolerate } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import { fsPath, quote } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { C, type Signal } from '../libc/abi';
import { handOn } from '../libc/descriptors';
import {
  exec,
  ignoreSignals,
  includesSignal,
  reap,
  setOpenFileLimit,
  spawn,
  type Program,
} from '../libc/process';
import { readStat } from '../procfs/process';
import { readCaller, type Caller } from './caller';

const FORWARDED: Signal[] = [
  'SIGINT',
  'SIGQUIT',
  'SIGTERM',
  'SIGHUP',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
];
const FROM_KEYBOARD: Signal[] = ['SIGINT', 'SIGQUIT'];
const SIGCHLD_BIT = 1n << BigInt(C.SIGCHLD - 1);

function cannotRun(name: string, why: string, found: boolean): Failure {
  return new Failure(
    `cannot run ${quote(name)}: ${why}`,
    found ? Exit.cannotExecute : Exit.commandNotFound,
  );
}

function isExecutable(path: string): boolean {
  const file = fsPath(path);
  const check = () => {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  };
  return tolerate(check) ?? false;
}

function candidatesFor(name: string): string[] {
  if (name.includes('/')) return [name];
  const folders = (process.env.PATH ?? '/bin:/usr/bin').split(':');
  return name ? folders.map((folder) => `${folder || '.'}/${name}`) : [];
}

/** The file that a shell would run for this name. */
export function findProgram(name: string): string | undefined {
  return candidatesFor(name).find(isExecutable);
}

function locate(name: string): string {
  const path = findProgram(name);
  if (path) return path;
  const exists = candidatesFor(name).some((candidate) =>
    tolerate(() => statSync(fsPath(candidate))),
  );
  throw cannotRun(name, exists ? 'it is not an executable file' : 'command not found', exists);
}

export class UserCommand {
  private readonly path: string;
  /** The signals that the caller ignores, as under nohup. */
  readonly ignored: Signal[];

  /** Fails at once, with the shell's 126 or 127, if the command cannot be run. */
  constructor(
    readonly args: string[],
    readonly caller: Caller = readCaller(),
  ) {
    this.path = locate(args[0] ?? '');
    this.ignored = FORWARDED.filter((signal) => includesSignal(caller.ignoredSignals, C[signal]));
    this.ignoreAsCallerDoes();
  }

  private ignoreAsCallerDoes(): void {
    // With SIGCHLD ignored, the command's status would be thrown away.
    ignoreSignals(this.caller.ignoredSignals & ~SIGCHLD_BIT);
  }

  private start<T>(launch: (program: Program) => T): T {
    const { path, args, caller } = this;
    handOn(caller.descriptors);
    if (caller.openFileLimit) setOpenFileLimit(caller.openFileLimit);
    try {
      return (
        tolerate(() => launch({ ...caller, path, args }), 'ENOEXEC') ??
        // As for a shell, an executable file without `#!` is a script.
        launch({ ...caller, path: '/bin/sh', args: ['sh', path, ...args.slice(1)] })
      );
    } catch (error) {
      throw cannotRun(args[0] ?? '', reasonOf(error), !hasCode(error, 'ENOENT'));
    }
  }

  /** Adds a word to a variable of the command's environment. */
  addToVariable(name: string, word: string): void {
    const { environment } = this.caller;
    const at = environment.findIndex((entry) => entry.startsWith(`${name}=`));
    if (at < 0) environment.push(`${name}=${word}`);
    else environment[at] = `${environment[at] ?? ''} ${word}`;
  }

  /** Becomes the command. */
  exec(): never {
    return this.start(exec);
  }

  /**
   * Runs the command as a child, passing signals on. Later signals no longer end this process.
   * `launch` starts it in some other way, and gives its PID.
   */
  supervise(launch = () => this.start(spawn)): Promise<{ status: number; signalled: boolean }> {
    return new Promise((finish) => {
      let child = 0;
      let signalled = false;
      for (const signal of FORWARDED.filter((each) => !this.ignored.includes(each))) {
        process.on(signal, () => {
          signalled = true;
          // The terminal has already sent Ctrl-C to the child, and a second one often means "abort".
          const hasIt = () =>
            FROM_KEYBOARD.includes(signal) && readStat(`/proc/${child}`).inForeground;
          if (child && !tolerate(hasIt)) tolerate(() => process.kill(child, signal));
        });
      }
      process.on('SIGCHLD', () => {
        const status = child ? reap(child) : undefined;
        if (status === undefined) return;
        child = 0;
        clearInterval(keepAlive);
        // A signal to the whole group can end the child before we hear of it.
        setImmediate(() => finish({ status, signalled: signalled || status > 128 }));
      });
      this.ignoreAsCallerDoes();
      child = launch();
      // Signal listeners alone do not keep Node running.
      const keepAlive = setInterval(() => undefined, INT_MAX);
    });
  }
}
