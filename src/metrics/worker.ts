// The server looks through a second process. A look can hang in the kernel or crash, and the
// server must then still answer and say so. The worker stays, as starting it costs more than a look.
import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { readSync } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { inCommandScope } from '../base/command-scope';
import { Failure } from '../base/errors';
import { whenReady } from '../base/files';
import { formatDuration } from '../base/format';
import { STDIN } from '../base/stdio';
import { LAUNCHER } from '../host/launcher';
import { print } from '../output/printer';

/** With this set, `metrics` answers each byte on stdin with a page and a NUL. */
const WORKER = 'IPCKIT_METRICS_WORKER';

export const isWorker = () => process.env[WORKER] !== undefined;

/** The worker's side. It ends with the server, when stdin closes. */
export async function answerServer(printPage: () => unknown): Promise<void> {
  const request = Buffer.alloc(1);
  while (whenReady(() => readSync(STDIN, request)) > 0) {
    await inCommandScope(() => Promise.resolve(printPage()));
    print('\0');
    // The runtime frees some memory only from its event loop.
    await new Promise(setImmediate);
  }
}

/** The server's side. */
export class Worker {
  private child: ChildProcessByStdio<Writable, Readable, null> | undefined;
  private pieces: Buffer[] = [];
  private settle: ((result: Buffer | Failure) => void) | undefined;

  /** `args` run `metrics` without --listen. */
  constructor(
    private readonly args: string[],
    private readonly timeout: number,
  ) {}

  private start() {
    const child = spawn(LAUNCHER, this.args, {
      stdio: ['pipe', 'pipe', 'inherit'],
      env: { ...process.env, [WORKER]: '1' },
    });
    const end = (why: string) => {
      if (this.child !== child) return;
      this.child = undefined;
      this.settle?.(new Failure(why));
    };
    child.on('error', ({ message }) => end(`it could not be started: ${message}`));
    child.on('close', (status, signal) => end(`its process ended with ${signal ?? status}`));
    child.stdin.on('error', () => undefined);
    child.stdout.on('data', (data: Buffer) => {
      this.pieces.push(data);
      if (data.at(-1) === 0) this.settle?.(Buffer.concat(this.pieces).subarray(0, -1));
    });
    return child;
  }

  /** Gives the page, or why there is none. Call it again only after it has answered. */
  look(): Promise<Buffer | Failure> {
    // Another would hang at the same place, and they would pile up.
    if (this.child?.killed) return Promise.resolve(new Failure('the last one is still stuck'));
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.stop();
        this.settle?.(new Failure(`it took longer than ${formatDuration(this.timeout)}`));
      }, this.timeout);
      this.pieces = [];
      this.settle = (result) => {
        clearTimeout(timer);
        this.settle = undefined;
        resolve(result);
      };
      (this.child ??= this.start()).stdin.write('\n');
    });
  }

  stop(): void {
    this.child?.kill('SIGKILL');
  }
}
