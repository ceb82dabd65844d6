// The snapshot file, which docs/json.md describes.
// Every version that was ever released must stay readable here.
import { usageError } from '../base/errors';
import { isoTime } from '../base/format';
import type { ObjectType } from '../base/objects';
import { jsonProblem } from '../input/json-syntax';
import { jsonArray, toJson } from '../output/json';

/** Where a snapshot was taken. It means nothing anywhere else. */
export interface Origin {
  boot: string;
  ipcNamespace: number;
  /** Only Linux 6.18 and later have one. */
  ipcNamespaceId: string | null;
  shmDevice: number | null;
}

export interface Snapshot extends Origin {
  /** Seconds since 1970. */
  taken: number;
  /** The same moment, to tell a job's processes from older ones. Older snapshots lack it. */
  takenMilliseconds?: number | undefined;
  /** The types of object that could not be listed in full. */
  unlisted: ObjectType[];
  /** The inodes of the folders at the top of /dev/shm. Older snapshots lack them. */
  folders?: number[] | undefined;
  objects: { ref: string; inode: number | null }[];
}

const FORMAT = 'ipckit-snapshot';
const VERSION = 1;

export function formatSnapshot({ objects, taken, ...rest }: Snapshot): string {
  const header = toJson({
    format: FORMAT,
    version: VERSION,
    taken: isoTime(taken),
    ...rest,
    count: objects.length,
  });
  return `${header.slice(0, -1)},"objects":${jsonArray(objects).trimEnd()}}\n`;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;
const isText = (value: unknown) => typeof value === 'string';
const matching = (pattern: RegExp) => (value: unknown) =>
  typeof value === 'string' && pattern.test(value);
const orNull = (check: (value: unknown) => boolean) => (value: unknown) =>
  value === null || check(value);
const listOf = (check: (value: unknown) => boolean) => (value: unknown) =>
  Array.isArray(value) && value.every(check);

function isEntry(entry: unknown): boolean {
  if (!isRecord(entry)) return false;
  return entry.inode === null
    ? matching(/^(msg|sem|shm):\d+$/)(entry.ref)
    : matching(/^(msg|sem|shm):\/./)(entry.ref) && Number.isInteger(entry.inode);
}

const CHECKS: Record<keyof Snapshot, (value: unknown) => boolean> = {
  taken: (value) =>
    matching(/^\d{4}-.*T.*(Z|[+-]\d\d:?\d\d)$/)(value) &&
    !Number.isNaN(Date.parse(value as string)),
  takenMilliseconds: (value) => value === undefined || Number.isInteger(value),
  boot: isText,
  ipcNamespace: Number.isInteger,
  ipcNamespaceId: orNull(isText),
  shmDevice: orNull(Number.isInteger),
  unlisted: listOf(matching(/^(sysv|posix) (msg|sem|shm)$/)),
  folders: (value) => value === undefined || listOf(Number.isInteger)(value),
  objects: listOf(isEntry),
};

export function refuseSnapshot(why: string): never {
  throw usageError(
    `cannot use the snapshot: ${why}; nothing was removed, as everything would look new`,
  );
}

export function parseSnapshot(text: string): Snapshot {
  if (!text.trim()) refuseSnapshot('it is empty');
  const problem = jsonProblem(text);
  if (problem) refuseSnapshot(`${problem.why}, at line ${problem.line}, column ${problem.column}`);
  const data: unknown = text.includes(FORMAT) ? JSON.parse(text) : undefined;
  if (!isRecord(data) || data.format !== FORMAT)
    refuseSnapshot("it was not made by 'ipckit snapshot'");
  const { version } = data;
  if (typeof version === 'number' && version > VERSION) {
    refuseSnapshot(
      `it has format version ${version}, which needs a newer ipckit (this one reads ${VERSION})`,
    );
  }
  if (version !== VERSION) refuseSnapshot("its 'version' is missing or damaged");
  for (const [name, isValid] of Object.entries(CHECKS))
    if (!isValid(data[name])) refuseSnapshot(`its '${name}' is missing or damaged`);
  const fields = Object.fromEntries(Object.keys(CHECKS).map((name) => [name, data[name]]));
  const snapshot = { ...fields, taken: Date.parse(data.taken as string) / 1000 } as Snapshot;
  if (data.count !== snapshot.objects.length)
    refuseSnapshot("its 'count' is not the number of its objects");
  return snapshot;
}
