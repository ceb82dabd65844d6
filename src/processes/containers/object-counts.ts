// The rows of `namespaces`.
import { KINDS, typeOf, type ObjectType } from '../../base/objects';
import { listObjects } from '../../ipc/listing';
import type { Place } from './places';
import type { Process } from '../process-table';
import { Tour } from './tour';

export interface Namespace {
  place: Place;
  /** Its oldest process. */
  process: Process;
  processes: number;
  /** Nothing for a type that could not be listed. */
  counts: Partial<Record<ObjectType, number>>;
}

const OBJECT_TYPES = (['sysv', 'posix'] as const).flatMap((family) =>
  KINDS.map((kind): ObjectType => `${family} ${kind}`),
);

function countObjects() {
  const { objects, incomplete, gaps } = listObjects({ evenShared: true });
  const counts: Namespace['counts'] = Object.fromEntries(
    OBJECT_TYPES.filter((type) => !incomplete.has(type)).map((type) => [type, 0]),
  );
  for (const type of objects.map(typeOf)) counts[type] = (counts[type] ?? 0) + 1;
  return { counts, gaps: Array.from(gaps) };
}

/** A container that we may not enter has a row without counts. */
export function surveyNamespaces(): { namespaces: Namespace[]; gaps: string[] } {
  const start = Tour.of(true);
  const tour = start.visit(countObjects);
  const counts = new Map<Place, Namespace['counts']>([
    ...tour.failures.map(({ place }) => [place, {}] as const),
    ...tour.stops.map(({ place, value }) => [place, value.counts] as const),
  ]);
  const self = tour.census?.table.live(process.pid);
  const namespaces = start.stops.flatMap(({ place }): Namespace | [] => {
    const members = [...place.processes, ...(self && place.nsPid === undefined ? [self] : [])];
    const process = members.find(({ pid }) => pid === place.nsPid) ?? members[0];
    const found = counts.get(place);
    return process && found ? { place, process, processes: members.length, counts: found } : [];
  });
  return { namespaces, gaps: [...tour.values.flatMap(({ gaps }) => gaps), ...tour.gaps()] };
}
