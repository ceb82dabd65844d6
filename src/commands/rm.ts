import { Exit, Failure } from '../base/errors';
import { isAttached, type SysvSegment } from '../base/objects';
import { notice } from '../base/stdio';
import { firstFew, plural } from '../base/text';
import { defineCommand, exits, flag } from '../cli/declaration';
import { refsArgument, reportGap } from '../cli/shared-options';
import { readRefList } from '../input/ref-list';
import { find, tryTo } from '../ipc/lookup';
import { parseTarget, refOf, type Target } from '../ipc/refs';
import { removeObject } from '../ipc/remove';
import { forEachTarget } from '../output/failures';
import { printLines } from '../output/formats';
import { Inspector } from '../usage/inspector';

function reportMarked(segments: SysvSegment[], dryRun: boolean): void {
  const inspector = new Inspector(segments);
  for (const segment of segments) {
    const holders = inspector
      .holdersOf(segment)
      .map(({ process }) => `PID ${process.pid} (${process.command.slice(0, 80)})`);
    const who =
      firstFew(holders, 20) ||
      `${plural(segment.attached, 'process', 'processes')} that we cannot see`;
    notice(
      `${refOf(segment)} ${dryRun ? 'would only be' : 'is only'} marked for removal; it is still attached by ${who}`,
    );
  }
  reportGap(inspector);
}

export default defineCommand({
  name: 'rm',
  summary: 'Remove objects, in use or not',
  description: [
    "With - for a ref, refs are read from stdin, a line each; the whole list is checked before anything is removed. A System V segment that is attached is only marked, and goes when the last process detaches. To remove only what has leaked, use 'ipckit clean'.",
  ],
  args: [refsArgument()],
  options: {
    force: flag('-f, --force', 'a missing object is no error'),
    dryRun: flag('--dry-run', 'print what would be removed, and remove nothing'),
    verbose: flag('-v, --verbose', 'print each object that was removed'),
  },
  examples: [
    ['ipckit rm shm:0x1234 sem:/lock', 'Remove two objects'],
    ["ipckit ls --match '/test-*' -q | ipckit rm - --dry-run", 'See what a list would remove'],
  ],
  exits: exits('notFound', 'denied'),
  run({ args, options: { force, dryRun, verbose } }) {
    const named = args.map((text) => (text === '-' ? undefined : parseTarget(text)));
    const targets = named.flatMap((target) => target ?? readRefList());
    const handled = new Set<string>();
    const marked: SysvSegment[] = [];
    const lines: string[] = [];

    function remove(target: Target): void {
      if (handled.has(refOf(target))) return;
      const object = find(target);
      const ref = refOf(object);
      if (handled.has(ref)) return;
      if (!dryRun) tryTo('remove', object, () => removeObject(object));
      // The same object may be named again, by id or by key.
      handled.add(ref);
      if (object.family === 'sysv')
        handled.add(refOf({ family: 'sysv', kind: object.kind, key: object.key }));
      const isMarked = isAttached(object);
      if (isMarked) marked.push(object);
      lines.push(`${dryRun ? 'would remove' : isMarked ? 'marked' : 'removed'} ${ref}`);
    }

    const status = forEachTarget(targets, (target) => {
      try {
        remove(target);
      } catch (error) {
        if (!(force && error instanceof Failure && error.status === Exit.notFound)) throw error;
      }
    });
    if (dryRun || verbose) printLines(lines);
    reportMarked(marked, dryRun);
    return status;
  },
});
