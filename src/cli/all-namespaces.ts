// -A, which several commands share.
import { unique } from '../base/collections';
import { usageError } from '../base/errors';
import { notice } from '../base/stdio';
import { viewedPid } from '../host/ipc-folders';
import { Tour } from '../processes/containers/tour';
import { flag } from './declaration';

export const ALL_NAMESPACES = {
  allNamespaces: flag('-A, --all-namespaces', 'cover every container too; this needs root'),
};

export function refuseWithNs(allNamespaces: boolean): void {
  if (allNamespaces && viewedPid() !== undefined)
    throw usageError('--ns and --all-namespaces cannot be used together');
}

export function tourFor({ allNamespaces }: { allNamespaces: boolean }): Tour<undefined> {
  refuseWithNs(allNamespaces);
  return Tour.of(allNamespaces);
}

/** Says which containers are missing from the answer, and each of the `gaps` once. */
export function reportMissing(tour: Tour<unknown>, gaps: (string | undefined)[] = []): void {
  for (const gap of unique([...gaps, ...tour.gaps()])) if (gap) notice(gap);
}
