import { Exit, usageError } from '../base/errors';
import { isTerminal, notice, STDIN, STDOUT } from '../base/stdio';
import { refuseWithNs } from '../cli/all-namespaces';
import { defineCommand, exits, flag, value } from '../cli/declaration';
import { durationOption } from '../cli/shared-options';
import { appearanceOf } from '../output/appearance';
import { printLines } from '../output/formats';
import { KEYS } from '../top/keys';
import { Model } from '../top/model';
import { drawFrame } from '../top/view';

const SINGLE_FRAME_LINES = 60;

function parseInterval(text: string): number {
  const interval = durationOption(text);
  if (interval < 10) throw usageError('the shortest interval is 10ms');
  return interval;
}

export default defineCommand({
  name: 'top',
  summary: 'Watch limits, queues, semaphores and shared memory as they change',
  description: [
    "It shows the limits that are in use, what 'ipckit doctor' finds, the fullest queues, the semaphores with the most waiters, and the largest segments, each with its state and program. It never changes or removes anything. Without a terminal, it prints one screen and exits.",
  ],
  options: {
    allNamespaces: flag('-A, --all-namespaces', 'start with the list of containers'),
    interval: value('--interval <DURATION>', 'time between samples (default 2s)', parseInterval),
  },
  glossary: { title: 'Keys', entries: KEYS },
  needsTerminal: true,
  examples: [
    ['ipckit top --interval 500ms', 'Watch a backlog grow'],
    ['ipckit top -A', 'Watch every container'],
  ],
  exits: exits(),
  async run({ options: { interval = 2000, allNamespaces } }) {
    refuseWithNs(allNamespaces);
    const model = new Model();
    if (allNamespaces) model.show();
    const appearance = await appearanceOf();
    if (isTerminal(STDIN) && isTerminal(STDOUT) && process.env.TERM !== 'dumb') {
      await (await import('../top/live')).runLive(model, appearance, interval);
    } else {
      model.sample();
      printLines(
        (
          model.containers?.draw(appearance, Infinity) ??
          drawFrame(model, appearance, SINGLE_FRAME_LINES)
        ).lines,
      );
      model.gaps.forEach((gap) => notice(gap));
    }
    return Exit.ok;
  },
});
