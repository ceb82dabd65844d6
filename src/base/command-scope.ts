// What a command opens, allocates or remembers ends with it, so that `batch` can run many in one
// process. A process that runs one command exits without that step. If it released its held signals,
// one of them could still kill a command that has succeeded.

let undo: (() => void)[] = [];

/** The action that was added last runs first. */
export function atCommandEnd(action: () => void): void {
  undo.push(action);
}

export async function inCommandScope<T>(run: () => Promise<T>): Promise<T> {
  const outer = undo;
  const own = (undo = [] as typeof undo);
  try {
    return await run();
  } finally {
    for (let action; (action = own.pop());) action();
    undo = outer;
  }
}

/** For a step that a command repeats for months, so that what it allocates does not pile up. */
export function inOwnScope<T>(step: () => T): T {
  const outer = undo;
  const own = (undo = [] as typeof undo);
  try {
    return step();
  } finally {
    for (let action; (action = own.pop());) action();
    undo = outer;
  }
}

/** A value that is computed when first asked for, and again for the next command. */
export function perCommand<T>(compute: () => T): () => T {
  let known: { value: T } | undefined;
  return () => {
    if (!known) {
      known = { value: compute() };
      atCommandEnd(() => (known = undefined));
    }
    return known.value;
  };
}
