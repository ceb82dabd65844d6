import { formatSize } from '../../base/format';
import { sum } from '../../base/numbers';
import { firstFew, plural } from '../../base/text';
import { keepListsInForce } from '../../cleanup/keep-lists-in-force';
import { ipckitLine } from '../../host/ipc-folders';
import { refOf } from '../../ipc/refs';
import type { Check } from '../check';

export const HUGE_LEFTOVERS: Check = {
  name: 'hugetlbfs-leftovers',
  help: 'files on hugetlbfs that nobody holds, as a killed DPDK or SPDK program leaves',
  find({ memory }) {
    const unheld = memory().rows.flatMap(({ source, object, holders, bytes }) =>
      source === 'hugetlbfs' && object && holders.length === 0 ? { object, bytes } : [],
    );
    const keep = unheld.length > 0 ? keepListsInForce() : [];
    const files = unheld.filter(({ object }) => !keep.some(({ test }) => test(object)));
    if (files.length === 0) return [];
    const refs = files.map(({ object }) => refOf(object));
    const taken = formatSize(sum(files.map(({ bytes }) => bytes)));
    const message = `No process in view holds ${plural(files.length, 'file')} on hugetlbfs, with ${taken} of huge pages: ${firstFew(refs, 3)}.`;
    const fix = ipckitLine('clean --all-users --include-hugetlbfs --dry-run');
    return [{ severity: 'note', refs, pids: [], message, fix }];
  },
};
