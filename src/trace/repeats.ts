/** Reuses the last result for as long as the input repeats, as one process's command line does. */
export function skippingRepeats(compute: (input: string) => string): (input: string) => string {
  let last: { input: string; result: string } | undefined;
  return (input) => {
    if (last?.input !== input) last = { input, result: compute(input) };
    return last.result;
  };
}
