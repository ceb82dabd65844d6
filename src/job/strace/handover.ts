// strace keeps every descriptor that it was started with, for as long as any process of the job
// lives. A daemon would thus hold the caller's pipes and locks through strace, even after closing
// its own. So strace gets none of them: it starts a second ipckit, which is sent the descriptors
// and the command over a socket, and then becomes the command.
import { closeSync } from 'node:fs';
import { Exit, Failure } from '../../base/errors';
import { readToEnd } from '../../base/files';
import { STDERR, STDIN, STDOUT, writeAll } from '../../base/stdio';
import { LAUNCHER } from '../../host/launcher';
import {
  duplicate,
  duplicateOnto,
  finishWriting,
  receiveDescriptors,
  sendDescriptors,
} from '../../libc/channels';
import type { Caller } from '../caller';
import { UserCommand } from '../user-command';

/** Holds the PID of the ipckit that is waiting at the other end of stdin. */
const MARK = 'IPCKIT_TRACED_FOR';

type SignalSets = 'blockedSignals' | 'ignoredSignals';
type Order = Omit<Caller, SignalSets> & Record<SignalSets, string> & { args: string[] };

/** What strace is to run, and the variable that tells it why. */
export function standIn(): { args: string[]; variable: string } {
  return { args: [LAUNCHER, 'run', '--', '-'], variable: `${MARK}=${process.pid}` };
}

export function isStandIn(): boolean {
  return process.env[MARK] === String(process.ppid);
}

/** Call it once the stand-in has written a byte to say that it is ready. */
export function handOver(socket: number, { args, caller }: UserCommand): void {
  const order: Order = {
    ...caller,
    args,
    blockedSignals: String(caller.blockedSignals),
    ignoredSignals: String(caller.ignoredSignals),
  };
  sendDescriptors(socket, caller.descriptors);
  writeAll(socket, JSON.stringify(order));
  finishWriting(socket);
}

export function becomeCommand(): never {
  // This copy closes as the command starts, which is how the other end knows that it has.
  const socket = duplicate(STDIN);
  writeAll(socket, '.');
  const received = receiveDescriptors(socket);
  if (!received) throw new Failure('the command was not started', Exit.failure);
  const { args, ...order } = JSON.parse(readToEnd(socket).toString()) as Order;
  order.descriptors.forEach((target, index) => duplicateOnto(received[index] ?? -1, target));
  for (const fd of [STDIN, STDOUT, STDERR]) if (!order.descriptors.includes(fd)) closeSync(fd);
  return new UserCommand(args, {
    ...order,
    blockedSignals: BigInt(order.blockedSignals),
    ignoredSignals: BigInt(order.ignoredSignals),
  }).exec();
}
