// Checks for queues that do not move.
import { formatDuration } from '../../base/format';
import { lastActive, type IpcObject } from '../../base/objects';
import { plural } from '../../base/text';
import { callerUid } from '../../host/accounts';
import { ipckitLine } from '../../host/ipc-folders';
import { isFull, messagesOf } from '../../ipc/contents';
import { refOf } from '../../ipc/refs';
import type { Holder } from '../../processes/holdings';
import { describeSelector } from '../../processes/waits';
import { LASTING, namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';

/** A full queue whose receiver comes back within this time is only holding its senders to its pace. */
const LONGEST_PAUSE = 60_000;

interface BusyQueue {
  queue: IpcObject;
  messages: string;
  holders: Holder[];
  senders: Holder[];
  receivers: Holder[];
  /** Milliseconds since a message was last taken. A POSIX queue's time counts sending too. */
  pause: number;
}

type Finding = Pick<Problem, 'severity' | 'pids' | 'message'>;

/** It changes when a message is taken from the queue. */
export function progressOf(queue: IpcObject): string {
  return queue.family === 'sysv' && queue.kind === 'msg'
    ? `${queue.lastReceived} ${queue.receivePid}`
    : String(lastActive(queue));
}

/** Asks `diagnose` about each queue that holds messages or blocks a sender. */
function eachQueue(diagnose: (busy: BusyQueue, look: Look) => Finding | undefined) {
  return (look: Look): Problem[] =>
    look.objects.flatMap((queue) => {
      if (queue.kind !== 'msg') return [];
      const count = messagesOf(queue) ?? 0;
      const holders = look.inspector.holdersOf(queue);
      const senders = holders.filter(({ how }) => how === 'sending');
      if (count + senders.length === 0) return [];
      const receivers = holders.filter(({ how }) => how === 'receiving');
      const taken =
        queue.family === 'sysv' ? queue.lastReceived || queue.changed : queue.lastActive;
      const pause = (look.now - taken) * 1000;
      const messages = plural(count, 'message');
      const found = diagnose({ queue, messages, holders, senders, receivers, pause }, look);
      if (!found) return [];
      const ref = refOf(queue);
      const mayPeek = queue.family === 'sysv' && [0, queue.uid].includes(callerUid());
      const fix = ipckitLine(mayPeek ? `msg peek ${ref} --count 10 --json` : `stat ${ref}`);
      const isMomentary =
        found.severity !== 'note' || senders.length + receivers.length > 0 || isFull(queue);
      const fingerprints = isMomentary ? [`${ref} ${progressOf(queue)}`] : undefined;
      return { ...found, refs: [ref], fix, fingerprints };
    });
}

/** Whether the queue has no reader, or has not been read for too long. */
function isStalled({ queue, holders, pause }: BusyQueue, look: Look): boolean {
  const hasNoReader =
    queue.family === 'posix'
      ? look.seesEveryHolder() &&
        holders.every(({ how, isWriteOnly }) => how === 'sending' || isWriteOnly)
      : 'lastReceived' in queue && queue.lastReceived === 0;
  return hasNoReader || pause >= LONGEST_PAUSE;
}

export const QUEUE_FULL: Check = {
  name: 'queue-full',
  help: 'a queue that is full or blocks a sender, and does not move',
  find: eachQueue((busy, look) => {
    const { queue, messages, senders, pause } = busy;
    if (senders.length === 0 && !isFull(queue)) return undefined;
    const effect =
      senders.length > 0
        ? `blocks the sender ${namesOf(senders)}`
        : 'the next sender will block or fail';
    return {
      severity: isStalled(busy, look) ? 'warning' : 'note',
      pids: pidsOf(senders),
      message: `${refOf(queue)} is full with ${messages}, and ${effect}. Nothing has been taken from it for ${formatDuration(pause)}.`,
    };
  }),
};

export const QUEUE_UNREAD: Check = {
  name: 'queue-unread',
  help: 'messages whose last receiver is gone, while nobody waits for them',
  find: eachQueue(({ queue, messages, holders, receivers, pause }, look) => {
    if (receivers.length > 0 || !messagesOf(queue)) return undefined;
    const start = `${refOf(queue)} holds ${messages}`;
    // A script's worker starts a new process for each message, and is away while it works on it.
    const severity = pause >= LASTING ? 'warning' : 'note';
    if (queue.family === 'posix') {
      if (holders.length === 0)
        return look.judge(queue).state === 'orphaned'
          ? { severity, message: `${start}, and no process has it open.` }
          : undefined;
      if (!holders.every(({ isWriteOnly }) => isWriteOnly)) return undefined;
      const isSure = look.seesEveryHolder();
      const doubt = isSure ? '' : ' A process that cannot be seen from here may read it.';
      return {
        severity: isSure ? severity : 'note',
        pids: pidsOf(holders),
        message: `${start}, and is open only for writing, in ${namesOf(holders)}.${doubt}`,
      };
    }
    if (queue.kind !== 'msg') return undefined;
    if (queue.lastReceived === 0)
      return {
        severity: 'note',
        message: `${start}, and nothing has ever been received from it.`,
      };
    const { table } = look.inspector.survey;
    const pid = queue.receivePid;
    const found = pid > 0 ? table.findAsOf(pid, queue.lastReceived) : 'hidden';
    if (found !== 'gone' && found !== 'reused') return undefined;
    // After a quiet night, the first message has not been waiting for that long.
    const isFresh = queue.messages === 1 && (look.now - queue.lastSent) * 1000 < LASTING;
    const message = `${start}, and nobody is waiting for one. Its last receiver, PID ${pid}, took one ${formatDuration(pause)} ago and is gone.${severity === 'note' ? ' A script may still be working on that one.' : ''}`;
    return { severity: isFresh ? 'note' : severity, pids: [pid], message };
  }),
};

export const QUEUE_MISMATCH: Check = {
  name: 'queue-mismatch',
  help: 'a receiver that waits for one type, while the queue is full of others',
  find: eachQueue((busy, look) => {
    const { queue, messages, senders, receivers } = busy;
    const choosy = receivers.filter(({ wait }) => wait?.selector?.type);
    const [first] = choosy;
    if (!first) return undefined;
    // With room left, this is how clients that share a queue wait for their own replies.
    const isBlocked = senders.length > 0 || isFull(queue);
    const state = isBlocked
      ? `is full with ${messages} of other types, so none of that type can be sent`
      : `holds only ${messages} of other types`;
    const message = `${namesOf([first])} waits for a message of ${describeSelector(first) ?? ''}, but ${refOf(queue)} ${state}.`;
    const severity = isBlocked && isStalled(busy, look) ? 'error' : 'note';
    return { severity, pids: pidsOf(choosy), message };
  }),
};
