// Reading a process's configuration, with the files that it includes, as that process sees them.
import { readdirSync } from 'node:fs';
import { posix } from 'node:path';
import { tolerate } from '../base/errors';
import { fromBytes } from '../base/text';
import { readContainerFile } from '../host/container-files';
import type { Process } from './process-table';

/** A shared host has some thousands of PHP pools, in files of 20 KB. */
const MOST_FILES = 20_000;
const LARGEST_FILE = 1024 * 1024;
/** A whole path, with at most one `*`, which is in its last part. */
const PATTERN = /^(\/[^*?[{$]*\/|\/)([^*?[{$/]*)(?:\*([^*?[{$/]*))?$/;

export interface Config {
  texts: string[];
  /** Every file was read, and every include was followed. */
  isWhole: boolean;
  /** The last change to any of the files, or to a folder that they were listed from. */
  changed: number;
}

export function readConfig(
  { folder, mounts }: Process,
  first: string[],
  includesIn: (text: string, path: string) => string[],
): Config {
  const config: Config = { texts: [], isWhole: true, changed: 0 };
  function find(path: string) {
    const found = mounts.findLocal(folder, path);
    config.changed = Math.max(config.changed, (found?.stats.ctimeMs ?? 0) / 1000);
    return found;
  }
  function expand(pattern: string): string[] | undefined {
    const [, parent = '', start = '', end] = PATTERN.exec(pattern) ?? [];
    if (end === undefined) return parent ? [pattern] : undefined;
    const found = find(parent);
    return (found && tolerate(() => readdirSync(found.path)))
      ?.filter((name) => name.startsWith(start) && name.endsWith(end))
      .map((name) => posix.join(parent, name));
  }
  const paths = new Set(first);
  for (const path of paths) {
    const bytes = find(path) && readContainerFile(folder, path, LARGEST_FILE);
    if (!Buffer.isBuffer(bytes)) {
      config.isWhole = false;
      continue;
    }
    const text = fromBytes(bytes);
    config.texts.push(text);
    for (const included of includesIn(text, path).map(expand)) {
      if (!included || paths.size > MOST_FILES) config.isWhole = false;
      else for (const each of included) paths.add(each);
    }
  }
  return config;
}
