// Doing the same work in the caller's namespaces and, for -A, in those of every container.
import { closeSync } from 'node:fs';
import {
  errorCode,
  Exit,
  Failure,
  hasCode,
  Interrupted,
  statusOf,
  tolerate,
} from '../../base/errors';
import { useView } from '../../host/ipc-folders';
import { joinNamespaceOf } from '../../host/namespace';
import { openLocalShmFolder } from '../../host/container-shm';
import { toFailure } from '../../host/system-errors';
import { readMounts } from '../../procfs/mountinfo';
import { readNamespace } from '../../procfs/process';
import { ProcessCensus } from './process-census';
import { findPlaces, whyIncomplete, type Place } from './places';
import type { Process } from '../process-table';
import { withSharedReading, type Round } from './shared-reading';

export interface Stop<T> {
  place: Place;
  value: T;
}

type Work<T, R> = (value: T, place: Place) => R;

/** Without -A, no process is read to find out about the only place. */
export const HERE: Place = {
  container: undefined,
  nsPid: undefined,
  ipcNamespace: 0,
  shm: undefined,
  shmFailure: undefined,
  shares: { ipc: false, shm: false },
  processes: [],
  users: () => [],
};

function isStillIn({ ipcNamespace }: Place, { folder }: Process): boolean {
  return tolerate(() => readNamespace(folder, 'ipc')) === ipcNamespace;
}

export const hasEnded = (place: Place) => !place.processes.some((each) => isStillIn(place, each));

/** A PID can have been given to another process, so what was opened is compared with the census. */
function enterThrough(place: Place, { folder }: Process): (() => void) | undefined {
  const mounts = readMounts(folder);
  const opened = place.shmFailure ?? openLocalShmFolder(folder, mounts);
  const close = () => opened instanceof Failure || closeSync(opened.fd);
  let goHome: (() => void) | undefined;
  try {
    const isSameShm =
      opened instanceof Failure ? place.shmFailure : opened.folder.key === place.shm?.key;
    if (!isSameShm) return undefined;
    goHome = joinNamespaceOf(folder, place.ipcNamespace);
  } catch (error) {
    if (!hasCode(error, 'ENOENT', 'ESRCH')) throw error;
  } finally {
    if (!goHome) close();
  }
  if (!goHome) return undefined;
  const shm = opened instanceof Failure ? opened : opened.fd;
  const shmMount = opened instanceof Failure ? undefined : opened.folder.mount;
  const mountedOver = new Set(
    mounts.flatMap(({ path }) => /^\/dev\/shm\/([^/]+)$/.exec(path)?.[1] ?? []),
  );
  const undo = [
    useView({ processFolder: folder, shm, shares: place.shares, mounts, shmMount, mountedOver }),
    goHome,
  ];
  return () => undo.forEach((each) => each());
}

/** Puts the objects of a place in view. Gives the way back. */
export function enter(place: Place): () => void {
  if (place.nsPid === undefined) return () => undefined;
  for (const process of place.processes) {
    const leave = enterThrough(place, process);
    if (!leave) continue;
    place.nsPid = process.pid;
    return leave;
  }
  throw new Failure('its /dev/shm has just been replaced');
}

/**
 * The places that a command covers, each with a value. `visit` does some work in each, with that
 * place's objects in view, and gives a tour of the results, which can be visited in turn. List the
 * objects in one visit and judge them in the next, so that no object is newer than what is known
 * of the processes.
 */
export class Tour<T> {
  private constructor(
    /** The caller's own comes first. */
    readonly stops: Stop<T>[],
    /** The containers that were left out so far, other than those that ended. */
    readonly failures: Stop<Failure>[],
    readonly census: ProcessCensus | undefined,
    private readonly visits = 0,
  ) {}

  /** With `all` false there is one stop, and `visit` only calls its function. */
  static of(all: boolean): Tour<undefined> {
    const census = all ? new ProcessCensus() : undefined;
    const places = census ? findPlaces(census) : [HERE];
    return new Tour(
      places.map((place) => ({ place, value: undefined })),
      [],
      census,
    );
  }

  get isAll(): boolean {
    return this.census !== undefined;
  }

  get values(): T[] {
    return this.stops.map(({ value }) => value);
  }

  /** Sentences for stderr about the containers that are missing. */
  gaps(): string[] {
    const denied = this.failures.filter(({ value }) => value.status === Exit.denied);
    return [
      (this.census && whyIncomplete(this.census)) ?? [],
      denied.length > 0 ? 'looking into another IPC namespace needs root' : [],
      this.failures
        .filter((failure) => !denied.includes(failure))
        .map(({ place, value }) => about(place, `it is left out: ${value.message}`)),
    ].flat();
  }

  /** A container that fails does not stop the rest. */
  private noteFailure(place: Place, error: unknown): void {
    const isExpected = error instanceof Failure || errorCode(error) !== undefined;
    if (place.nsPid === undefined || !isExpected || error instanceof Interrupted) throw error;
    if (hasCode(error, 'EPIPE')) throw error;
    const { message, status } = toFailure(error);
    const value = new Failure(message, errorCode(error) ? statusOf(error) : status);
    if (!hasEnded(place)) this.failures.push({ place, value });
  }

  /** A tour of only the stops that pass, so that the others are not entered. */
  only(passes: (value: T, place: Place) => boolean): Tour<T> {
    const stops = this.stops.filter(({ value, place }) => passes(value, place));
    return new Tour(stops, this.failures, this.census, this.visits);
  }

  visit<R>(work: Work<T, R>): Tour<R> {
    const stops: Stop<R>[] = [];
    // The visit that follows the listing builds on the census that found the containers.
    const round: Round = { recent: this.visits <= 1 ? this.census : undefined };
    for (const { place, value } of this.stops) {
      let leave: (() => void) | undefined;
      try {
        leave = enter(place);
        const run = () => work(value, place);
        const result = this.census ? withSharedReading(round, place, run) : run();
        // All that a container had would look leaked once it has ended.
        if (place.nsPid === undefined || !hasEnded(place)) stops.push({ place, value: result });
      } catch (error) {
        this.noteFailure(place, error);
      } finally {
        leave?.();
      }
    }
    return new Tour(stops, this.failures, this.census, this.visits + 1);
  }
}

/** A message, with the container that it concerns. */
export function about(place: Place | undefined, message: string): string {
  if (place?.container === undefined) return message;
  return `container ${place.container} (--ns ${place.nsPid ?? ''}): ${message}`;
}
