import { firstFew, plural } from '../../base/text';
import { viewedPid } from '../../host/ipc-folders';
import { ProcessCensus } from '../../processes/containers/process-census';
import { findPlaces } from '../../processes/containers/places';
import { visitedPlace } from '../../processes/containers/shared-reading';
import type { Check } from '../check';

const MOST_NAMED = 3;

export const CONTAINERS: Check = {
  name: 'containers',
  help: 'there are containers, which only -A checks',
  find({ inspector }) {
    if (viewedPid() !== undefined || visitedPlace()) return [];
    // Someone who has left the namespaces of PID 1, as with nsenter, knows that those are not checked.
    const others = findPlaces(new ProcessCensus(inspector.survey.table)).filter(
      ({ nsPid, processes }) => nsPid && !processes.some(({ pid }) => pid === 1),
    );
    if (others.length === 0) return [];
    const count = plural(others.length, 'container');
    // Finding a name takes several calls.
    const names = others.map((each, at) => (at < MOST_NAMED && each.container) || '');
    return [
      {
        severity: 'note',
        pids: others.flatMap(({ nsPid }) => nsPid ?? []),
        message: `${count} with an IPC namespace or a /dev/shm of ${others.length === 1 ? 'its own was' : 'their own were'} not checked: ${firstFew(names, MOST_NAMED)}. As root, -A checks all.`,
        fix: process.geteuid?.() === 0 ? 'ipckit doctor -A' : 'ipckit namespaces',
        unchecked: `${count} (add -A)`,
      },
    ];
  },
};
