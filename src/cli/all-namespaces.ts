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

/** Says what could not be seen in each place, and which containers are missing altogether. */
export function reportMissing<T>(
  tour: Tour<T>,
  gapsOf: (value: T) => string[] | string | undefined,
): void {
  for (const gap of unique([...tour.values.flatMap(gapsOf), ...tour.gaps()])) if (gap) notice(gap);
}
