/** Adds to the list that `map` has for `key`. */
export function addTo<Key, T>(map: Map<Key, T[]>, key: Key, item: T): void {
  if (!map.get(key)?.push(item)) map.set(key, [item]);
}

/** The value for `key`. If there is none yet, `make` gives it. */
export function getOrSet<Key, T>(
  map: Pick<Map<Key, T>, 'get' | 'has'> & { set(key: Key, value: T): unknown },
  key: Key,
  make: (key: Key) => T,
): T {
  let value = map.get(key);
  if (value === undefined && !map.has(key)) map.set(key, (value = make(key)));
  return value as T;
}

/** Groups keep the order in which they, and their items, first appear. */
export function groupBy<Key, T>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}

/** Finds only the table's own entries, so a name such as `constructor` gives nothing. */
export function lookUp<T>(table: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

export function unique<T>(items: Iterable<T>): T[] {
  return Array.from(new Set(items));
}
