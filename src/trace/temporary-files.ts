// sem_open fills a file under a temporary name, links it to the real one, and removes the first.
// Only the link is news. A file that is named like that but used otherwise is shown, a little late.
import type { TraceEvent } from './event';

/** As glibc, musl and ipckit name them. */
const TEMPORARY = /^(?:sem:\/[A-Za-z0-9]{6}|shm:\/tmp-\d+|shm:\/\.ipckit-\d+-\w+)$/;
const PATIENCE = 1000;

export class TemporaryFiles {
  /** By ref, oldest first. */
  private readonly held = new Map<string, { creation: TraceEvent; isLinked: boolean }>();

  constructor(private readonly emit: (event: TraceEvent) => void) {}

  /** Someone tried to give this file a second name. */
  noteLink(ref: string): void {
    const file = this.held.get(ref);
    if (file) file.isLinked = true;
  }

  /** Passes on, holds or drops an event. `call` is unknown if the probe did not see it. */
  add(event: TraceEvent, call: string | undefined): void {
    const { ref } = event;
    if (ref === undefined || event.error) return this.emit(event);
    const file = this.held.get(ref);
    if (file) {
      this.held.delete(ref);
      const isOwnRemoval = event.event === 'remove' && event.actor.pid === file.creation.actor.pid;
      if (isOwnRemoval && (file.isLinked || call === undefined)) return;
      this.emit(file.creation);
    }
    if (event.event === 'create' && (call ?? 'open') === 'open' && TEMPORARY.test(ref))
      this.held.set(ref, { creation: event, isLinked: false });
    else this.emit(event);
  }

  /** Passes on the files that are still there well after their creation. */
  expire(time: number): void {
    for (const [ref, { creation }] of this.held) {
      if (creation.time + PATIENCE > time) break;
      this.held.delete(ref);
      this.emit(creation);
    }
  }
}
