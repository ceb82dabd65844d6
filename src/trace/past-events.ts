// `trace --since`: the events that the record holds.
import { Failure } from '../base/errors';
import { isoTime } from '../base/format';
import { notice } from '../base/stdio';
import { firstFew } from '../base/text';
import { currentNamespace } from '../host/namespace';
import { secondsSinceBoot } from '../libc/clock';
import { printLines } from '../output/formats';
import { readBootOffset } from '../procfs/time-offsets';
import { hasTrustedFolder } from '../record-reader/trusted-files';
import { HOW_TO_RECORD, openRecord } from '../record-reader/record-view';
import { requireRoot } from '../record-reader/status';
import type { TraceEvent } from './event';
import { readEventLog } from './event-log';
import type { LineFormat } from './lines';
import { isSelected, type EventSelection } from './selection';

const MOST_HOLES = 3;

/** `duration` is in milliseconds. */
export function printPastEvents(format: LineFormat, selection: EventSelection, duration: number) {
  requireRoot('trace --since');
  const status = openRecord()?.status();
  const now = (secondsSinceBoot() - readBootOffset()) * 1000;
  const bootedAt = Date.now() - now;
  const since = now - duration;
  const log = hasTrustedFolder() ? readEventLog(since) : undefined;
  if (!log?.first)
    throw new Failure(`--since needs the record, and there is none; ${HOW_TO_RECORD}`);

  const { from, namespace: home, allNamespaces } = log.first;
  const here = currentNamespace();
  if (here !== (status?.ipcNamespace ?? home) && !(status?.allNamespaces ?? allNamespaces))
    throw new Failure(
      "--since needs the record, and the recorder does not cover this namespace; start it on the host as 'ipckit record -A'",
    );
  const isHere = ({ namespace }: TraceEvent) => namespace === (here === home ? undefined : here);
  printLines(
    log.events
      .filter((event) => (selection.allNamespaces || isHere(event)) && isSelected(event, selection))
      .map((event) => format(event, bootedAt).slice(0, -1)),
  );

  const at = (time: number) => isoTime((bootedAt + time) / 1000);
  const holes = Array.from(new Set(log.holes.filter((time) => time > since).map(at)));
  if (from > since) notice(`the record reaches back only to ${at(from)}`);
  if (holes.length > 0)
    notice(`the record may lack events from just before ${firstFew(holes, MOST_HOLES)}`);
  if (!status?.isAnswering)
    notice(`no recorder ${status ? 'answers' : 'is running'}, so the latest events may be missing`);
  else if (selection.allNamespaces && !status.allNamespaces)
    notice("containers are left out, as the recorder was not started as 'ipckit record -A'");
}
