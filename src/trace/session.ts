// One run of `trace`: listening, printing, and summing up.
import { captureOf } from '../base/capture';
import { hasCode, Interrupted } from '../base/errors';
import { sleep } from '../base/files';
import { checkSignals, holdSignals } from '../base/signals';
import { notice, STDOUT } from '../base/stdio';
import { plural } from '../base/text';
import { WriteFailure } from '../host/system-errors';
import { CarefulOutput } from '../ipc/careful-output';
import { shortWait } from '../libc/short-wait';
import { print } from '../output/printer';
import { Leftovers } from './leftovers';
import { summaryLines, type LineFormat } from './lines';
import { isAboutSelected, type EventSelection } from './selection';
import { Tracer } from './tracer';

// All in milliseconds.
/** A pause lets records gather, so that a busy host does not wake us for each one. */
const GATHERING = 5;
const IDLE_WAIT = 50;
const BETWEEN_LOSS_NOTICES = 1000;

class Session {
  private readonly leftovers = new Leftovers();
  private readonly writer = new CarefulOutput();
  private interruption: Interrupted | undefined;
  private unwritten = 0;
  private lostAndSaid = 0;
  private lossSaidAt = -Infinity;

  constructor(
    private readonly tracer: Tracer,
    private readonly format: LineFormat,
    private readonly selection: EventSelection,
  ) {}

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
    const all = this.tracer.read().filter((event) => isAboutSelected(event, this.selection));
    for (const event of all) this.leftovers.add(event);
    const events = this.selection.onlyFailed ? all.filter(({ error }) => error) : all;
    if (this.unwritten > 0) {
      this.unwritten += events.length;
      return;
    }
    // Asked each time, as the wall clock can be set.
    const bootedAt = Date.now() - this.tracer.now();
    const lines = Buffer.from(events.map((event) => this.format(event, bootedAt)).join(''));
    try {
      if (captureOf(STDOUT)) print(lines);
      else await this.writer.write(lines);
    } catch (error) {
      if (error instanceof WriteFailure && hasCode(error.cause, 'EPIPE'))
        throw new Interrupted('SIGPIPE');
      if (!(error instanceof Interrupted)) throw error;
      this.interruption = error;
      this.unwritten = lines.toString('latin1', this.writer.written).split('\n').length - 1;
    }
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
    for (const line of summaryLines(this.leftovers.byCommand())) notice(line);
  }

  async run(duration: number): Promise<void> {
    const { tracer } = this;
    holdSignals();
    tracer.gaps.forEach((gap) => notice(gap));
    notice(tracer.greeting());
    const awaitRecord = shortWait([tracer.probe.ring.fd], IDLE_WAIT);
    const end = tracer.now() + duration;
    while (!(await this.isInterrupted()) && tracer.now() < end) {
      if (tracer.isCaughtUp) {
        awaitRecord();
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
export function trace(format: LineFormat, selection: EventSelection, duration = Infinity) {
  const tracer = new Tracer({ withUses: false, allNamespaces: selection.allNamespaces });
  return new Session(tracer, format, selection).run(duration);
}
