// What one operation costs a shell script. Each side does it a thousand times, and ours includes
// starting the coprocess.
import assert from 'node:assert/strict';
import { run } from './harness.mjs';

const TIMES = 1000;
const repeated = (body) => `for ((i = 0; i < ${TIMES}; i++)); do ${body}; done`;

export const CASES = [
  {
    work: '1,000 `sem post` through a bash coprocess',
    against: "starting C's `ipcs -s -i` 1,000 times",
    ceiling: 0.15,
    goal: 0.05,
    runs: 5,
    prepare: 'ipckit sem create 0x5 > set',
    reset: 'ipckit sem set 0x5 0',
    ours: `coproc ipckit batch --reply; ${repeated('echo sem post 0x5 >&"${COPROC[1]}"; read -r status _ <&"${COPROC[0]}"; [ "$status" = 0 ]')}; exec {COPROC[1]}>&-; wait`,
    theirs: `id=$(cut -d: -f2 set); ${repeated('ipcs -s -i "$id"')}`,
    compare() {
      run(CASES[0].ours);
      assert.equal(run('ipckit sem get 0x5'), String(TIMES));
    },
  },
];
