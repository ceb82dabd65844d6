// Which objects a traced job made. A call with O_CREAT or IPC_CREAT returns the same whether it
// made the object or found it, so the ledger is also told, every few milliseconds, what exists.
import { isInSubfolder, isSysvPlace, type Place } from './places';
import type { Image } from './tasks';

export interface Claim {
  image: Image;
  /** The object was made between these two times, in milliseconds since 1970. */
  from: number;
  to: number;
  isFolder?: boolean;
}

interface Holding extends Claim {
  /** How many looks in a row have not found it. */
  misses: number;
}

/** A listing of a busy System V table can miss an object, and its id is not soon used again. */
const SYSV_MISSES = 3;
/** The line that says where a file went can come some time after the file has gone. */
const FILE_MISSES = 1000;

export class Ledger {
  private readonly holdings = new Map<Place, Holding>();
  /** Since when each place has been seen to be taken, without a break. */
  private takenSince = new Map<Place, number>();

  /** The call can only have made a new object. */
  made(place: Place, claim: Claim): void {
    this.holdings.set(place, { ...claim, misses: 0 });
  }

  /** The call made the object unless it was there already. */
  madeOrOpened(place: Place, claim: Claim): void {
    const wasThere = (this.takenSince.get(place) ?? Infinity) <= claim.from;
    if (!wasThere && !this.claimOn(place)) this.made(place, claim);
  }

  /** Gives the claim on what was there, even if it has since been seen to be gone. */
  peek(place: Place): Claim | undefined {
    return this.holdings.get(place);
  }

  /** The job put an existing file here, or with no claim, left nothing of its own here. */
  put(place: Place, claim: Claim | undefined): void {
    if (claim) this.made(place, claim);
    else this.holdings.delete(place);
  }

  /** What was in a folder goes with it when it is renamed. */
  moveContents(from: Place, to: Place): void {
    for (const [place, holding] of Array.from(this.holdings)) {
      if (!place.startsWith(`${from}/`)) continue;
      this.holdings.delete(place);
      this.holdings.set(to + place.slice(from.length), holding);
    }
  }

  vacate(place: Place): void {
    this.holdings.delete(place);
    this.takenSince.delete(place);
  }

  /** Takes a look that began after every call so far, and had ended by `time`. */
  saw(places: Place[], time: number): void {
    const earlier = this.takenSince;
    this.takenSince = new Map(places.map((place) => [place, earlier.get(place) ?? time]));
    for (const [place, holding] of this.holdings) {
      if (isInSubfolder(place)) continue;
      const isSysv = isSysvPlace(place);
      if (!this.takenSince.has(place)) {
        if (++holding.misses >= (isSysv ? SYSV_MISSES : FILE_MISSES)) this.holdings.delete(place);
      } else if (isSysv) holding.misses = 0;
    }
  }

  /** A name that was free in between now belongs to whoever made it again. */
  claimOn(place: Place): Claim | undefined {
    const holding = this.holdings.get(place);
    return holding && (holding.misses === 0 || isSysvPlace(place)) ? holding : undefined;
  }
}
