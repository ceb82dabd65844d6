// One run of `trace`: listening, printing, and summing up.
import { Interrupted } from '../base/errors';
import { sleep } from '../base/files';
import { checkSignals, holdSignals } from '../base/signals';
import { notice } from '../base/stdio';
import { plural } from '../base/text';
import { currentNamespace } from '../host/namespace';
import { summaryLines, type LineFormat } from './lines';
import { PatientWriter } from './patient-writer';
import { Tracer } from './tracer';

// All in milliseconds.
/** A pause lets records gather, so that a busy host does not wake us for each one. */
const GATHERING = 5;
const BETWEEN_LOSS_NOTICES = 1000;
/** How long a reader may take nothing once we have been told to stop. */
const LAST_WAIT = 1000;

class Session {
  private readonly tracer = new Tracer();
  private readonly writer = new PatientWriter();
  private interruption: Interrupted | undefined;
  private unwritten = 0;
  private lostAndSaid = 0;
  private lossSaidAt = -Infinity;

  constructor(private readonly format: LineFormat) {}

  private async isInterrupted(): Promise<boolean> {
    try {
      await checkSignals();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      this.interruption = error;
    }
    return this.interruption !== undefined;
  }

  private async printNext(): Promise<void> {
    const events = this.tracer.read();
    if (this.unwritten > 0) {
      this.unwritten += events.length;
      return;
    }
    // Asked each time, as the wall clock can be set.
    const bootedAt = Date.now() - this.tracer.now();
    this.unwritten = await this.writer.write(
      events.map((event) => this.format(event, bootedAt)).join(''),
      async (waited) => (await this.isInterrupted()) && waited >= LAST_WAIT,
    );
  }

  private mentionLoss(): void {
    const { lost, now } = this.tracer;
    if (lost === this.lostAndSaid || now() < this.lossSaidAt + BETWEEN_LOSS_NOTICES) return;
    notice(`falling behind: ${plural(lost, 'event')} lost so far`);
    this.lostAndSaid = lost;
    this.lossSaidAt = now();
  }

  private sumUp(): void {
    const lost = this.tracer.lost + this.unwritten;
    if (lost > 0) {
      notice(
        `${plural(lost, 'event was', 'events were')} lost, as they came faster than they could be printed`,
      );
    } else if (this.tracer.hasOverflowed()) {
      notice("fanotify's queue overflowed, so changes made by unusual paths may be missing");
    }
    for (const line of summaryLines(this.tracer.leftovers.byCommand())) notice(line);
  }

  async run(duration: number): Promise<void> {
    const { tracer } = this;
    holdSignals();
    tracer.gaps.forEach((gap) => notice(gap));
    notice(`listening in IPC namespace ${currentNamespace()}`);
    const end = tracer.now() + duration;
    while (!(await this.isInterrupted()) && tracer.now() < end) {
      if (tracer.isCaughtUp) {
        tracer.wait();
        sleep(GATHERING);
      }
      await this.printNext();
      this.mentionLoss();
    }
    tracer.stop();
    do await this.printNext();
    while (!tracer.isCaughtUp);
    this.sumUp();
    if (this.interruption) throw this.interruption;
  }
}

/** Prints events for `duration` milliseconds, or until a signal comes. */
export function trace(format: LineFormat, duration = Infinity): Promise<void> {
  return new Session(format).run(duration);
}
