// `metrics --listen`: the server, and the worker that looks for it.
import { Failure } from '../base/errors';
import { holdSignals, onHeldSignal } from '../base/signals';
import { notice } from '../base/stdio';
import { viewedPid } from '../host/ipc-folders';
import { failurePageLines } from './page';
import type { Address } from './address';
import { serve } from './server';
import { Worker } from './worker';

/** Gives a function that prints only the remarks that are new since its last call. */
export function newsOnly(): (remarks: string[]) => void {
  let last = new Set<string>();
  return (remarks) => {
    // The number of processes that a remark counts changes all the time.
    const gist = (remark: string) => remark.replace(/\d+/g, '');
    for (const remark of remarks) if (!last.has(gist(remark))) notice(remark);
    last = new Set(remarks.map(gist));
  };
}

/** Runs until a signal asks it to stop. */
export async function runExporter(address: Address, all: boolean, timeout: number): Promise<void> {
  const pid = viewedPid();
  const args = [...(pid ? ['--ns', String(pid)] : []), 'metrics', ...(all ? ['-A'] : [])];
  const worker = new Worker(args, timeout);
  const failurePage = Buffer.from(`${failurePageLines(all).join('\n')}\n`);
  const say = newsOnly();
  holdSignals();
  const { url, close } = await serve(address, async () => {
    const page = await worker.look();
    say(page instanceof Failure ? [`the look failed: ${page.message}`] : []);
    return page instanceof Failure ? failurePage : page;
  });
  notice(`listening on ${url}`);
  await new Promise<void>((stop) => onHeldSignal(stop));
  close();
  worker.stop();
}
