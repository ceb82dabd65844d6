// What `doctor` would say, kept up from one sample to the next without ever pausing.
import type { Look } from '../doctor/look';
import { CONTAINERS } from '../doctor/checks/containers';
import { FOREIGN_LEFTOVER, LEAKS, PROBABLE_LEAKS } from '../doctor/checks/objects';
import {
  CHECKS,
  confirmedBy,
  examine,
  SECOND_LOOK_MILLISECONDS,
  type Diagnosis,
} from '../doctor/doctor';

/** Finding leaks means judging every idle object, and they do not change quickly. */
const LEAK_INTERVAL_MILLISECONDS = 60_000;
/** These take time too, and give only notes, which `top` does not show. */
const SLOW_NOTES = [PROBABLE_LEAKS, FOREIGN_LEFTOVER, CONTAINERS];
const QUICK_CHECKS = CHECKS.filter((check) => check !== LEAKS && !SLOW_NOTES.includes(check));

export class Findings {
  private leaks = { at: -Infinity, diagnoses: [] as Diagnosis[] };
  /** The latest look that is old enough to confirm a finding, and the looks since. */
  private looks: { at: number; diagnoses: Diagnosis[] }[] = [];

  /** Errors and warnings, the gravest first. */
  update(look: Look): Diagnosis[] {
    const at = Date.now();
    if (at - this.leaks.at >= LEAK_INTERVAL_MILLISECONDS)
      this.leaks = { at, diagnoses: examine(look, [LEAKS]) };
    const diagnoses = examine(look, QUICK_CHECKS);
    const earlier = this.looks.findLastIndex((look) => at - look.at >= SECOND_LOOK_MILLISECONDS);
    const confirmed = confirmedBy(diagnoses, this.looks[earlier]?.diagnoses ?? []);
    this.looks = [...this.looks.slice(Math.max(0, earlier)), { at, diagnoses }];
    return [...confirmed, ...this.leaks.diagnoses].filter(({ severity }) => severity !== 'note');
  }
}
