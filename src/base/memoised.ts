import { getOrSet } from './collections';

/** Computes the value for each key once. */
export function memoised<T, Key = number>(compute: (key: Key) => T): (key: Key) => T {
  const known = new Map<Key, T>();
  return (key) => getOrSet(known, key, compute);
}

/** Computes the value when it is first asked for. */
export function lazy<T>(compute: () => T): () => T {
  let known: { value: T } | undefined;
  return () => (known ??= { value: compute() }).value;
}
