// Only the ids of a table in /proc/sysvipc, for a reader that asks hundreds of times a second.
import { closeSync, openSync, readSync } from 'node:fs';
import type { Kind } from '../base/objects';

export function parseIds(table: string): number[] {
  return Array.from(table.matchAll(/\n *-?\d+ +(\d+) /g), ([, id]) => Number(id));
}

export function openIdTable(kind: Kind) {
  const fd = openSync(`/proc/sysvipc/${kind}`, 'r');
  const buffer = Buffer.allocUnsafe(4096);
  return {
    read(): number[] {
      let table = '';
      for (let count; (count = readSync(fd, buffer, 0, buffer.length, table.length)) > 0;)
        table += buffer.toString('latin1', 0, count);
      return parseIds(table);
    },
    close: () => closeSync(fd),
  };
}
