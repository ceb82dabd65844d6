import { notice } from '../base/stdio';
import { defineCommand, exits } from '../cli/declaration';
import { findAll, parseAnyNames } from '../cli/ref-arguments';
import { anyNameArgument, jsonFlag } from '../cli/shared-options';
import { appearanceOf } from '../output/appearance';
import { detailLines, detailsAsJson, gatherDetails } from '../output/details';
import { printLines } from '../output/formats';
import { jsonArray } from '../output/json';
import { print } from '../output/printer';
import { Inspector } from '../processes/inspector';

export default defineCommand({
  name: 'stat',
  summary: 'Show everything about objects, and who uses them',
  description: [
    "It shows the columns of 'ipckit ls', each semaphore of a set, each process that holds the object or waits on it, and all the evidence for and against its being in use. A terminal gets times in your time zone.",
  ],
  args: [anyNameArgument('<REF...>')],
  options: {
    json: jsonFlag('an array of objects, each with its semaphores, processes and evidence'),
  },
  examples: [['ipckit stat sem:0x10c4', 'Find out who is stuck on this lock, and who had it last']],
  check: ({ args }) => parseAnyNames(args),
  exits: exits('notFound', 'denied'),
  async run({ options }, names) {
    const { objects, status } = findAll(names);
    const inspector = new Inspector(objects);
    const all = objects.map((object) => gatherDetails(object, inspector));
    if (options.json) {
      print(jsonArray(all.map(detailsAsJson)));
    } else {
      const appearance = await appearanceOf();
      printLines(
        all.flatMap((details, index) => [
          ...(index ? [''] : []),
          ...detailLines(details, appearance),
        ]),
      );
    }
    for (const gap of [...all.map((each) => each.gap), inspector.gap()]) if (gap) notice(gap);
    return status;
  },
});
