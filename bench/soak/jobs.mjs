import { spawn } from 'node:child_process';
import { OPTIONS } from '../harness.mjs';

const LONGEST_MILLISECONDS = 600_000;

/** `done` gives the exit status or signal, and the output. A job that hangs is killed. */
export function start([file, ...args]) {
  const child = spawn(file, args.map(String), {
    ...OPTIONS,
    timeout: LONGEST_MILLISECONDS,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (data) => (output[name] += data));
  const done = new Promise((finish) =>
    child.on('close', (code, signal) => finish({ status: signal ?? code, ...output })),
  );
  return { child, done };
}
