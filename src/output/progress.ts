import { isTerminal, STDERR, writeStderr } from '../base/stdio';

const INTERVAL_SECONDS = 0.1;
const CLEAR_LINE = '\r\x1b[K';

/** Runs `work`, showing on a terminal how far it is once it has taken a noticeable time. */
export function withProgress<T>(
  label: string,
  total: number,
  format: (amount: number) => string,
  work: (advance: (amount: number) => void) => T,
): T {
  if (!isTerminal(STDERR)) return work(() => undefined);
  const firstDue = process.uptime() + INTERVAL_SECONDS;
  let due = firstDue;
  let done = 0;
  try {
    return work((amount) => {
      done += amount;
      if (process.uptime() < due) return;
      due = process.uptime() + INTERVAL_SECONDS;
      writeStderr(
        `${CLEAR_LINE}${label} ${format(done)} of ${format(total)} (${Math.floor((100 * done) / total)}%)`,
      );
    });
  } finally {
    if (due > firstDue) writeStderr(CLEAR_LINE);
  }
}

/** Items for which `each` gives nothing are left out. */
export function mapWithProgress<T, R>(
  label: string,
  items: T[],
  each: (item: T) => R | undefined,
): R[] {
  return withProgress(label, items.length, String, (advance) =>
    items
      .map((item) => {
        advance(1);
        return each(item);
      })
      .filter((result) => result !== undefined),
  );
}
