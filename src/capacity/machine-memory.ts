// The shared memory of the whole machine, from what was measured in each container.
import { groupBy } from '../base/collections';
import { bytesUsedOn } from '../host/shm-space';
import type { ProcessCensus, FileView } from '../processes/containers/process-census';
import type { Place } from '../processes/containers/places';
import type { Stop } from '../processes/containers/tour';
import { isInShmFolder, type MemoryUsage, type MemoryUse } from './memory-usage';
import { shmemBeyond, TMPFS_TYPES } from './shmem';

type Stops = Stop<MemoryUsage>[];
type PlacedUse = { place: Place; row: MemoryUse };

function rowWithoutOwner(source: MemoryUse['source'], name: string, bytes: number): MemoryUse {
  return { source, name, bytes, size: bytes, uid: undefined, holders: [] };
}

/** Two containers can see parts of one tmpfs. Only the first keeps its rows, which cover all of it. */
function withEachShmOnce(stops: Stops): PlacedUse[] {
  const devices = new Set<number | undefined>();
  return stops.flatMap(({ place, value: { rows, mount } }) => {
    const own = devices.has(mount?.device) ? rows.filter((row) => !isInShmFolder(row)) : rows;
    devices.add(mount?.device);
    return own.map((row) => ({ place, row }));
  });
}

/** A memfd or a mapping can be seen from several places. It goes to the first that holds it. */
function withSharedOnce(uses: PlacedUse[], placeOf: Map<number, Place>): PlacedUse[] {
  const identityOf = ({ row }: PlacedUse) => row.unnamed?.key ?? row;
  const isHeldThere = ({ place, row }: PlacedUse) =>
    row.holders.some(({ process }) => placeOf.get(process.pid) === place);
  return Array.from(groupBy(uses, identityOf).values()).flatMap((alike) => {
    const chosen = alike.length > 1 && (alike.find(isHeldThere) ?? alike[0]);
    if (!chosen) return alike;
    const all = alike.flatMap(({ row }) => row.holders);
    const holders = Array.from(new Map(all.map((each) => [each.process.pid, each])).values());
    holders.sort((a, b) => a.process.pid - b.process.pid);
    return { place: chosen.place, row: { ...chosen.row, holders } };
  });
}

/** Each tmpfs that is nobody's /dev/shm, in the first place that has it mounted. */
function otherTmpfs(stops: Stops, { residents, ourFiles }: ProcessCensus): PlacedUse[] {
  const devices = new Set(stops.map(({ value }) => value.mount?.device));
  const seen = new Set<FileView>();
  const uses: PlacedUse[] = [];
  function measure(place: Place, folder: string, view: FileView | undefined, isMain: boolean) {
    if (!view || seen.has(view)) return;
    seen.add(view);
    const mounts = view.mounts.local(TMPFS_TYPES);
    // A mount of the whole file system names it better than one of a folder in it.
    for (const mount of mounts.sort((a, b) => a.root.length - b.root.length)) {
      const bytes = devices.has(mount.device) ? undefined : bytesUsedOn(folder, mount);
      if (bytes === undefined) continue;
      devices.add(mount.device);
      const name = isMain ? mount.path : `${folder}/root${mount.path}`;
      if (bytes > 0) uses.push({ place, row: rowWithoutOwner('tmpfs', name, bytes) });
    }
  }
  for (const { place } of stops) {
    if (place.nsPid === undefined) measure(place, '/proc/self', ourFiles, true);
    for (const each of place.processes)
      measure(place, each.folder, residents.get(each)?.files, each.pid === place.nsPid);
  }
  return uses;
}

/** What each place has, with each thing in only one of them. With -A, the other tmpfs mounts are added. */
export function countedOnce(
  stops: Stops,
  census: ProcessCensus | undefined,
): Map<Place, MemoryUsage> {
  if (!census) return new Map(stops.map(({ place, value }) => [place, value]));
  const placeOf = new Map(
    stops.flatMap(({ place }) => place.processes.map(({ pid }) => [pid, place])),
  );
  const uses = withSharedOnce(withEachShmOnce(stops), placeOf).concat(otherTmpfs(stops, census));
  const byPlace = groupBy(uses, ({ place }) => place);
  const rowsOf = (place: Place) => byPlace.get(place)?.map(({ row }) => row) ?? [];
  return new Map(stops.map(({ place, value }) => [place, { ...value, rows: rowsOf(place) }]));
}

/** The row that makes the others add up to Shmem. Nothing if /proc/meminfo cannot be read. */
export function restOfShmem(parts: MemoryUsage[]): MemoryUse | undefined {
  const bytes = shmemBeyond(parts);
  return bytes === undefined
    ? undefined
    : rowWithoutOwner('unaccounted', 'the rest of Shmem', bytes);
}
