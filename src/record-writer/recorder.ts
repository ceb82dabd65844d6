// One run of `record`: following the kernel, and keeping the files of /run/ipckit current.
import { errorCode, Failure, Interrupted } from '../base/errors';
import { checkSignals, holdSignals } from '../base/signals';
import { notice } from '../base/stdio';
import { reasonOf } from '../host/system-errors';
import { shortWait } from '../libc/short-wait';
import { processExists } from '../processes/process-table';
import { hasOwnProc, readNamespace } from '../procfs/process';
import { FORMAT_VERSION, RECORD_FOLDER, type RecorderStatus } from '../record-reader/format';
import { Tracer } from '../trace/tracer';
import { Bookkeeper } from './bookkeeper';
import { EventLogWriter } from './event-log-writer';
import { lockFolder, Requests, settingUp } from './folder';
import { JournalWriter } from './journal-writer';
import { Ledger } from './ledger';
import { restore } from './restore';

// All in milliseconds.
/** A pause lets records gather, so that a busy host does not wake us for each one. A request ends it. */
const GATHERING = 100;
const IDLE_WAIT = 5000;
/** Readers ask for what they need, so this only bounds what a killed recorder takes with it. */
const BETWEEN_WRITES = 5000;
const AFTER_FAILED_WRITE = 500;
const BETWEEN_CENSUSES = 15 * 60_000;
const BETWEEN_LOSS_NOTICES = 60_000;

/** To kill(2), the groups 0 and 1 mean something else. */
const isGroupAlive = (group: number) => group <= 1 || processExists(-group);

class Recorder {
  private readonly pidNamespace = readNamespace('/proc/self', 'pid');
  private readonly ledger: Ledger;
  private readonly journal: JournalWriter;
  private readonly log: EventLogWriter;
  private bootedAt = 0;
  private events = 0;
  private unseenOpens = { count: 0, time: 0 };
  private nextWrite = 0;
  private nextCensus = 0;
  private failedAt: number | undefined;
  private loss = { missed: 0, saidAt: -Infinity };

  constructor(private readonly tracer: Tracer) {
    this.ledger = new Ledger(tracer.lineage, isGroupAlive);
    this.journal = new JournalWriter(tracer.lineage, this.ledger);
    this.log = new EventLogWriter(tracer.started, {
      namespace: tracer.namespace,
      allNamespaces: tracer.coverage.allNamespaces,
    });
    restore(this.ledger, tracer.lineage, this.pidNamespace);
    tracer.witness = new Bookkeeper(tracer, this.ledger, () => this.bootedAt);
  }

  private status(): RecorderStatus {
    const { tracer } = this;
    const unseenOpens = tracer.probe.count('unseenOpens');
    const unseenCalls = tracer.probe.count('unseenCalls');
    if (unseenOpens > this.unseenOpens.count)
      this.unseenOpens = { count: unseenOpens, time: tracer.now() };
    return {
      version: FORMAT_VERSION,
      pid: process.pid,
      pidNamespace: this.pidNamespace,
      ipcNamespace: tracer.namespace,
      allNamespaces: tracer.coverage.allNamespaces,
      bootedAt: Math.round(this.bootedAt),
      started: tracer.started,
      wholeFrom: tracer.wholeFrom(),
      filesWholeFrom: this.unseenOpens.time,
      events: this.events,
      lost: Math.max(0, tracer.missed - unseenCalls),
      unseen: unseenCalls + unseenOpens,
      objects: this.ledger.entries.size,
      gaps: tracer.gaps,
    };
  }

  /** Handles every record that the kernel holds now. */
  private catchUp(): void {
    const { tracer } = this;
    // Asked each time, as the wall clock can be set.
    this.bootedAt = Date.now() - tracer.now();
    const isDone = tracer.probe.ring.mark();
    do {
      const events = tracer.read();
      this.events += events.length;
      this.log.add(events);
    } while (!isDone());
    if (tracer.missed > this.loss.missed) this.noteLoss();
  }

  private noteLoss(): void {
    const { missed, now } = this.tracer;
    this.log.noteHole(now());
    this.loss.missed = missed;
    if (now() < this.loss.saidAt + BETWEEN_LOSS_NOTICES) return;
    this.loss.saidAt = now();
    notice(`${missed} events were missed so far; objects made until now are judged as without it`);
  }

  /** What is in memory stays whole while /run is full, and is written once there is room. */
  private write(answers: string[]): void {
    const now = this.tracer.now();
    if (this.failedAt !== undefined && now < this.failedAt + AFTER_FAILED_WRITE) return;
    this.nextWrite = now + BETWEEN_WRITES;
    try {
      this.log.flush();
      if (answers.length > 0 || this.journal.hasChanges) this.journal.write(this.status(), answers);
      if (this.failedAt !== undefined) notice(`${RECORD_FOLDER} can be written again`);
      this.failedAt = undefined;
    } catch (error) {
      if (!errorCode(error)) throw error;
      if (this.failedAt === undefined)
        notice(
          `cannot write to ${RECORD_FOLDER} (${reasonOf(error)}); until it can, commands work as without the record`,
        );
      this.failedAt = now;
      this.log.dropOlderHalf();
    }
  }

  async run(): Promise<never> {
    const { tracer } = this;
    this.catchUp();
    const requests = settingUp(() => {
      this.journal.write(this.status(), []);
      return new Requests();
    });
    const gather = shortWait([requests.fd], GATHERING);
    const awaitWork = shortWait([requests.fd, tracer.probe.ring.fd], IDLE_WAIT);
    tracer.gaps.forEach((gap) => notice(gap));
    notice(tracer.greeting());
    for (;;) {
      if (tracer.now() > this.nextCensus) {
        tracer.requestCensus();
        this.nextCensus = tracer.now() + BETWEEN_CENSUSES;
      }
      if (tracer.isCaughtUp) {
        awaitWork();
        gather();
      }
      const tokens = requests.take();
      this.catchUp();
      if (tokens.length > 0 || tracer.now() > this.nextWrite) this.write(tokens);
      await checkSignals().catch((error: unknown) => {
        if (error instanceof Interrupted) {
          this.catchUp();
          this.write([]);
        }
        throw error;
      });
    }
  }
}

/** Runs until a signal comes. */
export function record(allNamespaces: boolean): Promise<never> {
  holdSignals();
  if (!hasOwnProc())
    throw new Failure('record needs a /proc that belongs to its own PID namespace; mount one');
  const tracer = new Tracer({ withUses: true, allNamespaces });
  settingUp(lockFolder);
  return new Recorder(tracer).run();
}
