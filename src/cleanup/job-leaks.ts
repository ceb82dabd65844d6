// What a job left behind, once its last processes have had a moment to finish.
import { unique } from '../base/collections';
import { sleep } from '../base/files';
import type { IpcObject } from '../base/objects';
import { recognise } from '../programs/recognise';
import { Inspector, type InspectorOptions } from '../processes/inspector';
import { newSince, startOf } from './snapshot';
import type { Snapshot } from './snapshot-file';

export interface Job {
  snapshot: Snapshot;
  /** Lists the objects that could be its leaks. */
  list: () => { objects: IpcObject[]; everything: IpcObject[] | undefined };
  rules: InspectorOptions;
  isCancelled?: boolean;
}

/** How long the rest of a cancelled job gets to die and let go of its objects. */
const LINGER_MILLISECONDS = 2000;
const STEP_MILLISECONDS = 50;

/** Whether a helper of the job, such as Python's resource tracker, may yet remove one of them. */
function isBeingTidied(objects: IpcObject[], inspector: Inspector, waited: number): boolean {
  const tidiers = unique(objects.flatMap((object) => recognise(object)?.program.tidier ?? []));
  return tidiers.some(
    ({ command, milliseconds }) =>
      waited < milliseconds &&
      inspector.jobProcesses().some((process) => command.test(process.command)),
  );
}

/** The objects that are new since the snapshot, and an inspector that knows about the job. */
export function leftBy({ snapshot, list, rules, isCancelled }: Job) {
  const start = Date.now();
  for (;;) {
    const waited = Date.now() - start;
    const listed = list();
    const objects = newSince(snapshot, listed.objects);
    const { everything } = listed;
    const inspector = new Inspector(objects, {
      ...rules,
      everything,
      jobStarted: startOf(snapshot),
    });
    const isNeeded = (object: IpcObject) => {
      const { state, possibleUsers } = inspector.judge(object);
      return state === 'in-use' || possibleUsers.length > 0;
    };
    const lingers = isCancelled && waited < LINGER_MILLISECONDS && objects.some(isNeeded);
    if (!lingers && !isBeingTidied(objects, inspector, waited)) return { objects, inspector };
    sleep(STEP_MILLISECONDS);
  }
}
