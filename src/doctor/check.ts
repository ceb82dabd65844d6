// The shape of a check, and what all checks look at.
import { lazy } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import { firstFew } from '../base/text';
import { measureLimits } from '../capacity/limits';
import { MemoryMeter } from '../capacity/memory-usage';
import { listObjects } from '../ipc/listing';
import { Inspector } from '../processes/inspector';
import type { Holder } from '../processes/process-scan';
import { named } from '../verdict/state';

export const SEVERITIES = ['error', 'warning', 'note'] as const;

export interface Problem {
  severity: (typeof SEVERITIES)[number];
  refs: string[];
  pids: number[];
  message: string;
  /** A command that can be pasted. One that destroys anything is given as a dry run. */
  fix: string | undefined;
  /** For a check that looks twice: what must be the same both times, beside the message. */
  fingerprint?: string;
}

export interface Check {
  name: string;
  help: string;
  /** A busy program can look like this for a moment, so a problem counts only if it lasts. */
  looksTwice?: boolean;
  find(situation: Situation): Problem[];
}

/** One look at the host. Each part is read when it is first needed. */
export class Situation {
  readonly listing = listObjects({ folders: true });
  /** Without folders. */
  readonly objects: IpcObject[] = this.listing.objects.filter((object) => !isFolder(object));
  private readonly meter = new MemoryMeter();
  readonly inspector = new Inspector(this.listing.objects, {
    everything: this.listing.objects,
    observe: this.meter.finder.observe,
  });
  readonly memory = lazy(() => this.meter.usage(this.listing, this.inspector.survey));
  readonly limits = lazy(() => measureLimits(this.listing, () => this.memory().rows));
}

export const pidsOf = (holders: Holder[]) =>
  Array.from(new Set(holders.map(({ process }) => process.pid)));
export const namesOf = (holders: Holder[]) =>
  firstFew(Array.from(new Set(holders.map(({ process }) => named(process)))), 3);
