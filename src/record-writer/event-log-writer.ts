// Appends to the file `events`, which becomes `events.old` when it is full.
import { closeSync, constants, fstatSync, renameSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { tolerate } from '../base/errors';
import { writeAll } from '../base/stdio';
import { openTrusted } from '../record-reader/trusted-files';
import { EVENT_PATHS, FORMAT_VERSION, type BootTime } from '../record-reader/format';
import type { EventActor, TraceEvent } from '../trace/event';
import { actorLine, eventLine, type Heading } from '../trace/event-log';
import { createFile, removeFile } from './folder';

const [OLD_PATH, PATH] = EVENT_PATHS;
const LARGEST_FILE = 6 * 1024 * 1024;
const LARGEST_UNWRITTEN = 32 * 1024;
/** After this many, a new heading starts the count again, so that none has to be remembered. */
const MOST_ACTORS = 1000;

export class EventLogWriter {
  private fd = openTrusted(PATH, constants.O_WRONLY | constants.O_APPEND);
  private size = this.fd === undefined ? 0 : fstatSync(this.fd).size;
  private readonly actors = new Map<EventActor, number>();
  private unwritten = '';

  constructor(
    private latest: BootTime,
    private readonly coverage: Pick<Heading, 'namespace' | 'allNamespaces'>,
  ) {
    this.addHeading(true);
    atCommandEnd(() => this.close());
  }

  private close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private addHeading(afterHole: boolean): void {
    const from = Math.floor(this.latest);
    const heading: Heading = { version: FORMAT_VERSION, from, afterHole, ...this.coverage };
    // The line before it may be torn.
    this.unwritten += `\n${JSON.stringify(heading)}\n`;
    this.actors.clear();
  }

  /** The histories need the room more. */
  dropOlderHalf(): void {
    tolerate(() => removeFile(OLD_PATH));
  }

  noteHole(until: BootTime): void {
    this.latest = until;
    this.addHeading(true);
  }

  add(events: TraceEvent[]): void {
    for (const event of events) {
      let index = this.actors.get(event.actor);
      if (index === undefined) {
        if (this.actors.size === MOST_ACTORS) this.addHeading(false);
        this.actors.set(event.actor, (index = this.actors.size));
        this.unwritten += actorLine(event.actor);
      }
      this.unwritten += eventLine(event, index);
      this.latest = event.time;
      if (this.unwritten.length > LARGEST_UNWRITTEN) tolerate(() => this.flush());
    }
  }

  /** Events that find no room are given up, and the file then says that some are missing. */
  flush(): void {
    if (this.unwritten === '') return;
    const bytes = Buffer.from(this.unwritten);
    this.unwritten = '';
    try {
      writeAll((this.fd ??= createFile(PATH)), bytes);
      this.size += bytes.length;
      if (this.size < LARGEST_FILE) return;
      this.close();
      this.size = 0;
      renameSync(PATH, OLD_PATH);
      this.addHeading(false);
    } catch (error) {
      this.addHeading(true);
      throw error;
    }
  }
}
