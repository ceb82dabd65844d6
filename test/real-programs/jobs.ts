// The parts of a trial whose program is a script that pauses halfway.

/** Waits with builtins only, so that no short-lived process touches the objects meanwhile. */
export const PAUSE = ': >ready; read line <gate';
export const withGate = (site) => site.sh('mkfifo gate');

export function openGate(site) {
  site.sh('echo >gate');
  return site.resume();
}

export const launchUntilReady = (command) => async (site) => {
  site.launch(command);
  await site.waitFor('test -e ready');
};
