import { Exit, usageError } from '../base/errors';
import { isTerminal, notice, STDIN, STDOUT } from '../base/stdio';
import { defineCommand, exits, value } from '../cli/declaration';
import { durationOption } from '../cli/shared-options';
import { appearanceOf } from '../output/appearance';
import { printLines } from '../output/formats';
import { Model, SORTS } from '../top/model';
import { drawFrame } from '../top/view';

const SINGLE_FRAME_LINES = 60;

function parseInterval(text: string): number {
  const interval = durationOption(text);
  if (interval < 10) throw usageError('the shortest interval is 10ms');
  return interval;
}

export default defineCommand({
  name: 'top',
  summary: 'Watch limits, queues, waiters and segments live',
  description: [
    'It shows the deepest queues with their trend, the semaphores with the most waiters, and the largest segments with their holders. It never changes or removes anything. Off a terminal, it prints one frame.',
  ],
  options: {
    interval: value('--interval <DURATION>', 'time between samples (default 2s)', parseInterval),
  },
  glossary: {
    title: 'Keys',
    entries: [
      ['Up, Down, k, j', 'select an object'],
      ['Enter', 'show its details; Escape goes back'],
      ['s', `sort by the next of ${SORTS.join(', ')}; load is depth, waiters or size`],
      ['r', 'reverse the order'],
      ['/', 'filter by part of the ref, name, key or owner; Escape clears it'],
      ['q', 'quit'],
    ],
  },
  examples: [['ipckit top --interval 500ms', 'Watch a backlog grow']],
  exits: exits(),
  async run({ options: { interval = 2000 } }) {
    const model = new Model();
    const appearance = await appearanceOf();
    if (isTerminal(STDIN) && isTerminal(STDOUT) && process.env.TERM !== 'dumb') {
      await (await import('../top/live')).runLive(model, appearance, interval);
    } else {
      model.sample();
      printLines(drawFrame(model, appearance, SINGLE_FRAME_LINES).lines);
      model.gaps.forEach((gap) => notice(gap));
    }
    return Exit.ok;
  },
});
