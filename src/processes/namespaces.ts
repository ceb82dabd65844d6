// The IPC namespaces that processes are in.
import { Exit, Failure, hasCode } from '../base/errors';
import { KINDS, typeOf, type ObjectType } from '../base/objects';
import { currentNamespace, enterNamespaceOf } from '../host/namespace';
import { listObjects } from '../ipc/listing';
import { readContainer } from '../procfs/cgroup';
import { readNamespace } from '../procfs/process';
import { ProcessTable, type Process } from './processes';

export interface Namespace {
  inode: number;
  isCurrent: boolean;
  /** Its oldest process. */
  process: Process;
  processes: number;
  container: string | undefined;
  /** Nothing for a type that could not be listed. */
  counts: Partial<Record<ObjectType, number>>;
}

const OBJECT_TYPES = (['sysv', 'posix'] as const).flatMap((family) =>
  KINDS.map((kind): ObjectType => `${family} ${kind}`),
);

function countObjects(gaps: Set<string>): Namespace['counts'] {
  const listing = listObjects();
  for (const gap of listing.gaps) gaps.add(gap);
  const counts: Namespace['counts'] = Object.fromEntries(
    OBJECT_TYPES.filter((type) => !listing.incomplete.has(type)).map((type) => [type, 0]),
  );
  for (const type of listing.objects.map(typeOf)) counts[type] = (counts[type] ?? 0) + 1;
  return counts;
}

/** Leaves this process in one of them. */
export function surveyNamespaces(): { namespaces: Namespace[]; gaps: Set<string> } {
  const table = new ProcessTable();
  const current = currentNamespace();
  const gaps = new Set<string>();
  const members = new Map<number, Process[]>([[current, []]]);
  const self = table.find(process.pid);
  const everyone = table.all().sort((a, b) => a.started - b.started);
  for (const each of typeof self === 'string' ? everyone : [...everyone, self]) {
    try {
      const inode = readNamespace(each.folder, 'ipc');
      if (!members.get(inode)?.push(each)) members.set(inode, [each]);
    } catch (error) {
      if (hasCode(error, 'EACCES', 'EPERM'))
        gaps.add(
          "some namespaces may be missing: other users' processes cannot be looked at; run as root",
        );
    }
  }
  const whyHidden = table.whyHidden();
  if (whyHidden) gaps.add(`some namespaces may be missing: ${whyHidden}`);

  // The current one comes first, while we are still in it.
  const namespaces = Array.from(members).flatMap(([inode, processes]): Namespace[] => {
    const [oldest] = processes;
    if (!oldest) return [];
    let counts = {};
    try {
      if (inode !== current) enterNamespaceOf(oldest.pid);
      counts = countObjects(gaps);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (error.status === Exit.notFound) return [];
      gaps.add(
        error.status === Exit.denied
          ? "counting another namespace's objects needs root"
          : error.message,
      );
    }
    return [
      {
        inode,
        isCurrent: inode === current,
        process: oldest,
        processes: processes.length,
        container: readContainer(oldest.folder),
        counts,
      },
    ];
  });
  return { namespaces, gaps };
}
