// The program of the thread that makes the calls which sleep: see worker.ts. It takes a call from
// its port, makes it, and wakes the main thread or sends it a message.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { Call } from './backend';
import { openBunFfi } from './bun-ffi';
import { openFfiRs } from './ffi-rs';
import { Mailbox, State, type ThreadData } from './mailbox';

const { addon, memory, port } = workerData as ThreadData;
const backend = addon === undefined ? openBunFfi() : openFfiRs(addon);
const mailbox = new Mailbox(memory);

mailbox.thread = backend.call('pthread_self', [], 'long');
for (let state; (state = mailbox.state) !== State.quit;) {
  if (state !== State.asked) {
    mailbox.waitWhile(state);
    continue;
  }
  const { name, args, returns } = receiveMessageOnPort(port)?.message as Call;
  mailbox.result = backend.call(name, args, returns);
  mailbox.state = State.done;
  if (mailbox.setWantsMessage(false)) parentPort?.postMessage(0);
}
