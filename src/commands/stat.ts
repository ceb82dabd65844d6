import { notice } from '../base/stdio';
import { defineCommand, exits } from '../cli/declaration';
import { findAll } from '../cli/ref-arguments';
import { anyNameArgument, jsonFlag, reportGap } from '../cli/shared-options';
import { appearanceOf } from '../output/appearance';
import { detailLines, detailsAsJson, gatherDetails } from '../output/details';
import { printLines } from '../output/formats';
import { jsonArray } from '../output/json';
import { print } from '../output/printer';
import { Inspector } from '../usage/inspector';

export default defineCommand({
  name: 'stat',
  summary: 'Show everything about objects, and who uses them',
  description: ["The fields are the columns of 'ipckit ls', then each semaphore and each process."],
  args: [anyNameArgument('<REF...>')],
  options: { json: jsonFlag('an array, with semaphores and processes in each record') },
  examples: [['ipckit stat sem:0x10c4', 'Who is stuck on this lock, and who had it last']],
  exits: exits('notFound', 'denied'),
  async run({ args, options }) {
    const { objects, status } = findAll(args);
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
    for (const { gap } of all) if (gap) notice(gap);
    reportGap(inspector);
    return status;
  },
});
