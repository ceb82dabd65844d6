// What `record --status` says.
import { Exit, Failure } from '../base/errors';
import { isoTime } from '../base/format';
import { plural } from '../base/text';
import { callerUid } from '../host/accounts';
import { RECORD_FOLDER } from './format';
import { HOW_TO_RECORD, openRecord } from './record-view';

const timeOf = (milliseconds: number) => isoTime(milliseconds / 1000);

export function requireRoot(what: string): void {
  if (callerUid() !== 0)
    throw new Failure(`${what} needs root, as only root may read ${RECORD_FOLDER}`, Exit.denied);
}

export function readStatus() {
  requireRoot('record --status');
  const record = openRecord();
  if (!record) throw new Failure(`no recorder is running; ${HOW_TO_RECORD}`, Exit.notFound);
  const status = record.status();
  if (!status?.isAnswering)
    throw new Failure(
      `the recorder${status ? ` (PID ${status.pid})` : ''} does not answer, so no object is judged from its record; it may be stopped or of another version, or ${RECORD_FOLDER} may be full or changed: restart it`,
    );
  const { bootedAt, wholeFrom, filesWholeFrom } = status;
  return {
    pid: status.pid,
    since: timeOf(bootedAt + status.started),
    namespace: status.ipcNamespace,
    allNamespaces: status.allNamespaces,
    coversCaller: record.coversUs(),
    wholeSince: timeOf(bootedAt + wholeFrom),
    filesWholeSince: timeOf(bootedAt + Math.max(wholeFrom, filesWholeFrom)),
    objects: status.objects,
    events: status.events,
    lost: status.lost,
    unseen: status.unseen,
    gaps: status.gaps,
  };
}

export function statusLines(status: ReturnType<typeof readStatus>): string[] {
  const { lost, unseen, wholeSince, filesWholeSince } = status;
  return [
    `The recorder (PID ${status.pid}) has run since ${status.since}.`,
    `It covers IPC namespace ${status.namespace} and its /dev/shm${status.allNamespaces ? ', and every container' : ''}.`,
    ...(status.coversCaller ? [] : ['It does not cover the namespaces that this command runs in.']),
    `It knows of ${plural(status.objects, 'object')}, and has seen ${plural(status.events, 'event')}.`,
    lost > 0 ? `It has lost ${plural(lost, 'event')}.` : 'It has lost no event.',
    ...(unseen > 0 ? [`It could not follow ${plural(unseen, 'call')} of io_uring or x32.`] : []),
    `It has the whole history of objects made after ${wholeSince}.`,
    ...(filesWholeSince > wholeSince ? [`For POSIX objects, that is ${filesWholeSince}.`] : []),
    ...status.gaps.map((gap) => `Note: ${gap}.`),
  ];
}
