// Cleaning for -A: each container has a cleaner of its own, and all share one plan and one question.
import { sleep } from '../base/files';
import type { IpcObject } from '../base/objects';
import { userName } from '../host/accounts';
import type { Place } from '../processes/containers/places';
import type { Tour } from '../processes/containers/tour';
import type { Cleaner, Outcome } from './cleaner';

/** Call it during the visit, where the owner has its name. */
const placed = (outcomes: Outcome[], place: Place) =>
  outcomes.map((each): Outcome => ({ ...each, place, owner: userName(each.object.uid) }));

export class TourCleaner {
  constructor(private readonly tour: Tour<{ cleaner: Cleaner; objects: IpcObject[] }>) {}

  private among(wanted: IpcObject[]) {
    const all = new Set(wanted);
    return this.tour
      .only(({ objects }) => objects.some((each) => all.has(each)))
      .visit(({ cleaner, objects }) => ({ cleaner, own: objects.filter((each) => all.has(each)) }));
  }

  planAll(objects: IpcObject[]): Outcome[] {
    return this.among(objects)
      .visit(({ cleaner, own }, place) => placed(cleaner.planAll(own), place))
      .values.flat();
  }

  removeLeaks(objects: IpcObject[]): Outcome[] {
    const removals = this.among(objects).visit(({ cleaner, own }) => cleaner.startRemoval(own));
    sleep(Math.max(0, ...removals.values.map(({ pause }) => pause)));
    // What was removed is reported, even if its container has ended since.
    const outcomes: Outcome[][] = [];
    removals.visit(({ finish }, place) => outcomes.push(placed(finish(), place)));
    return outcomes.flat();
  }
}
