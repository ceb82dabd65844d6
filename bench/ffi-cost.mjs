// What one call through ffi-rs costs, with a libc function that does next to nothing.
import { bareCall } from './bare-ffi.mjs';
import { median, printHeadings, printRow } from './harness.mjs';

const CALLS = 50_000;

export function printFfiCost() {
  printHeadings('Integer arguments', 'One ffi-rs call');
  for (const count of [1, 3, 5]) {
    const call = bareCall('labs', Array(count).fill(1));
    const rounds = Array.from({ length: 7 }, () => {
      const start = performance.now();
      for (let i = 0; i < CALLS; i++) call();
      return performance.now() - start;
    });
    printRow(count, `${((median(rounds) * 1000) / CALLS).toFixed(1)} µs`);
  }
}
