// Checks for queues that do not move.
import { formatDuration } from '../../base/format';
import type { IpcObject } from '../../base/objects';
import { plural } from '../../base/text';
import { ipckitLine } from '../../host/ipc-folders';
import { isFull, messagesOf } from '../../ipc/contents';
import { refOf } from '../../ipc/refs';
import type { Holder } from '../../processes/process-scan';
import { describeWait } from '../../processes/waits';
import { namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';

interface BusyQueue {
  queue: IpcObject;
  messages: string;
  holders: Holder[];
  senders: Holder[];
  receivers: Holder[];
}

/** Asks `diagnose` about each queue that holds messages or blocks a sender. */
function eachQueue(
  diagnose: (
    busy: BusyQueue,
    look: Look,
  ) => Pick<Problem, 'severity' | 'pids' | 'message'> | undefined,
) {
  return (look: Look): Problem[] =>
    look.objects.flatMap((queue) => {
      if (queue.kind !== 'msg') return [];
      const count = messagesOf(queue) ?? 0;
      const holders = look.inspector.holdersOf(queue);
      const senders = holders.filter(({ how }) => how === 'sending');
      if (count + senders.length === 0) return [];
      const receivers = holders.filter(({ how }) => how === 'receiving');
      const found = diagnose(
        { queue, messages: plural(count, 'message'), holders, senders, receivers },
        look,
      );
      const ref = refOf(queue);
      const fix = ipckitLine(
        queue.family === 'sysv' ? `msg peek ${ref} --count 10 --json` : `stat ${ref}`,
      );
      return found ? { ...found, refs: [ref], fix } : [];
    });
}

export const QUEUE_FULL: Check = {
  name: 'queue-full',
  help: 'a queue that is full, or that blocks a sender',
  find: eachQueue(({ queue, messages, senders }) => {
    if (senders.length === 0 && !isFull(queue)) return undefined;
    const effect =
      senders.length > 0
        ? `blocks the sender ${namesOf(senders)}`
        : 'the next sender will block or fail';
    return {
      severity: 'warning',
      pids: pidsOf(senders),
      message: `${refOf(queue)} is full with ${messages}, and ${effect}.`,
    };
  }),
};

export const QUEUE_UNREAD: Check = {
  name: 'queue-unread',
  help: 'messages whose last receiver is gone, while nobody waits for them',
  find: eachQueue(({ queue, messages, holders, receivers }, { inspector }) => {
    if (receivers.length > 0 || !messagesOf(queue)) return undefined;
    const start = `${refOf(queue)} holds ${messages}`;
    if (queue.family === 'posix') {
      if (holders.length === 0)
        return inspector.judge(queue).state === 'orphaned'
          ? { severity: 'warning', pids: [], message: `${start}, and no process has it open.` }
          : undefined;
      if (!holders.every(({ isWriteOnly }) => isWriteOnly)) return undefined;
      const { hasUnseenHolders, whyHidden, sharesIpcWithHost } = inspector.survey;
      const isUnsure = hasUnseenHolders || whyHidden !== undefined || sharesIpcWithHost;
      const doubt = isUnsure ? ' A process that cannot be seen from here may read it.' : '';
      return {
        severity: isUnsure ? 'note' : 'warning',
        pids: pidsOf(holders),
        message: `${start}, and is open only for writing, in ${namesOf(holders)}.${doubt}`,
      };
    }
    if (queue.kind !== 'msg') return undefined;
    if (queue.lastReceived === 0)
      return {
        severity: 'note',
        pids: [],
        message: `${start}, and nothing has ever been received from it.`,
      };
    const receiver = inspector
      .evidence(queue)
      .recorded.find(({ role }) => role === 'last receiver');
    if (receiver?.fate !== 'gone' && receiver?.fate !== 'reused') return undefined;
    const ago = formatDuration(Date.now() - queue.lastReceived * 1000);
    const message = `${start}, and nobody is waiting for one. Its last receiver, PID ${receiver.pid}, took one ${ago} ago and is gone.`;
    return { severity: 'warning', pids: [receiver.pid], message };
  }),
};

export const QUEUE_MISMATCH: Check = {
  name: 'queue-mismatch',
  help: 'a receiver that waits for one type, while the queue is full of others',
  find: eachQueue(({ queue, messages, senders, receivers }) => {
    const choosy = receivers.filter(({ wait }) => wait?.selector?.type);
    const [first] = choosy;
    if (!first) return undefined;
    // With room left, this is how clients that share a queue wait for their own replies.
    const isStuck = senders.length > 0 || isFull(queue);
    const state = isStuck
      ? `is full with ${messages} of other types, so none of that type can be sent`
      : `holds only ${messages} of other types`;
    const message = `${namesOf([first])} waits for a message of ${describeWait(first) ?? ''}, but ${refOf(queue)} ${state}.`;
    return { severity: isStuck ? 'error' : 'note', pids: pidsOf(choosy), message };
  }),
};
