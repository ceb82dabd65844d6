// Which objects a traced job made. A call with O_CREAT or IPC_CREAT returns the same whether it
// made the object or found it, so `Claims` is also told, every few milliseconds, what exists.
import { isInSubfolder, isSysvLocation, type Location } from './locations';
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

export class Claims {
  private readonly holdings = new Map<Location, Holding>();
  /** Since when each location has been seen to be taken, without a break. */
  private takenSince = new Map<Location, number>();

  /** The call can only have made a new object. */
  made(location: Location, claim: Claim): void {
    this.holdings.set(location, { ...claim, misses: 0 });
  }

  /** The call made the object unless it was there already. */
  madeOrOpened(location: Location, claim: Claim): void {
    const wasThere = (this.takenSince.get(location) ?? Infinity) <= claim.from;
    if (!wasThere && !this.claimOn(location)) this.made(location, claim);
  }

  /** Gives the claim on what was there, even if it has since been seen to be gone. */
  peek(location: Location): Claim | undefined {
    return this.holdings.get(location);
  }

  /** The job moved or linked a file here. Without a claim, that file is someone else's. */
  put(location: Location, claim: Claim | undefined): void {
    if (claim) this.made(location, claim);
    else this.holdings.delete(location);
  }

  /** What was in a folder goes with it when it is renamed. */
  moveContents(from: Location, to: Location): void {
    for (const [location, holding] of Array.from(this.holdings)) {
      if (!location.startsWith(`${from}/`)) continue;
      this.holdings.delete(location);
      this.holdings.set(to + location.slice(from.length), holding);
    }
  }

  vacate(location: Location): void {
    this.holdings.delete(location);
    this.takenSince.delete(location);
  }

  /** Takes a look that began after every call so far, and had ended by `time`. */
  saw(locations: Location[], time: number): void {
    const earlier = this.takenSince;
    this.takenSince = new Map(
      locations.map((location) => [location, earlier.get(location) ?? time]),
    );
    for (const [location, holding] of this.holdings) {
      if (isInSubfolder(location)) continue;
      const isSysv = isSysvLocation(location);
      if (!this.takenSince.has(location)) {
        if (++holding.misses >= (isSysv ? SYSV_MISSES : FILE_MISSES))
          this.holdings.delete(location);
      } else if (isSysv) holding.misses = 0;
    }
  }

  /** A name that was free in between now belongs to whoever made it again. */
  claimOn(location: Location): Claim | undefined {
    const holding = this.holdings.get(location);
    return holding && (holding.misses === 0 || isSysvLocation(location)) ? holding : undefined;
  }
}
