import { CLONE, unshare } from './namespaces';
import { output, run } from './run';

/** Moves this worker, and all that it starts from now on, to a network with nothing but loopback. */
export function usePrivateNetwork() {
  unshare(CLONE.network);
  output(run(['ip', 'link', 'set', 'lo', 'up']));
}
