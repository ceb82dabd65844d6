// Programs that go through all objects, and whose calls so do not show that they need any.
import { ipckitArguments } from '../processes/ipckit-process';
import type { Caller } from '../trace/callers';

const LISTS = /^(?:ipcs|lsipc|ipcrm)$/;
const FIRST_COMMAND =
  /(?:^| )(?:(doctor|ls|list|stat|who|limits|metrics|namespaces|ns|top|trace|record|clean|run|snapshot|rm|ipcs|ipcrm|shm usage)|msg|sem|shm|set|batch|ipcmk)(?: |$)/;

export function onlyLists(caller: Pick<Caller, 'name' | 'command' | 'program' | 'script'>) {
  if (LISTS.test(caller.script ?? caller.program)) return true;
  return FIRST_COMMAND.exec(ipckitArguments(caller)?.join(' ') ?? '')?.[1] !== undefined;
}
