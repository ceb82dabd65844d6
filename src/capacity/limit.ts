// A limit beside what is used of it.
import { formatSize } from '../base/format';
import { compare, narrow, type Integer } from '../base/numbers';
import { userName } from '../host/accounts';

export interface Share {
  uid: number;
  used: Integer;
}

export interface Limit {
  name: string;
  description: string;
  unit: string;
  sysctl: string | undefined;
  /** Nothing where there is no limit. */
  limit: Integer | undefined;
  /** Nothing for a cap on one object or call, which cannot run out, or where we cannot see. */
  used?: Integer | undefined;
  /** Who takes how much of it. It may have to look at every process. */
  shares?: () => Iterable<Share>;
  /** It is meant to be nearly full, so that is no failure. */
  isSizedToFit?: boolean;
  /** There is such a row for each user or queue, so it is left out of the fixed set of metrics. */
  isOneOfMany?: boolean;
}

/** From here on a limit counts as nearly spent. */
export const NEARLY_SPENT = 80;
/** The kernel's way to say "no limit" is a number near 2^64. */
export const PRACTICALLY_UNLIMITED = 2n ** 62n;
const TOP_OWNERS = 3;

export function percentOf({ used, limit, isSizedToFit }: Limit): number | undefined {
  if (used === undefined || limit === undefined) return undefined;
  return limit > 0 ? (100 * Number(used)) / Number(limit) : isSizedToFit ? undefined : 100;
}

export function reaches(limit: Limit, percent: number): boolean {
  return !limit.isSizedToFit && (percentOf(limit) ?? -1) >= percent;
}

export function topOwners({ shares }: Limit): Share[] {
  const byOwner = new Map<number, bigint>();
  for (const { uid, used } of shares?.() ?? [])
    if (used) byOwner.set(uid, (byOwner.get(uid) ?? 0n) + BigInt(used));
  const owners = Array.from(byOwner, ([uid, used]) => ({ uid, used: narrow(used) }));
  return owners.sort((a, b) => compare(b.used, a.used)).slice(0, TOP_OWNERS);
}

export function shortAmount(amount: Integer | undefined, { unit }: Limit): string | undefined {
  if (amount === undefined) return undefined;
  if (amount >= PRACTICALLY_UNLIMITED) return 'unlimited';
  return unit === 'bytes' ? formatSize(amount) : String(amount);
}

export function describeUse(limit: Limit): string {
  const amount = (of: Limit['used']) => shortAmount(of, limit) ?? '';
  const owners = topOwners(limit).map(({ uid, used }) => `${userName(uid)} (${amount(used)})`);
  const use = `${amount(limit.used)} of ${amount(limit.limit)}${limit.unit === 'bytes' ? '' : ` ${limit.unit}`}`;
  const where = limit.sysctl ? ` (${limit.sysctl})` : '';
  return `${limit.name}${where} is at ${Math.floor(percentOf(limit) ?? 0)}%: ${use}${owners.length > 0 ? `; top owners: ${owners.join(', ')}` : ''}`;
}
