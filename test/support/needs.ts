import { existsSync, readFileSync } from 'node:fs';
import { test } from 'vitest';
import { asUser, IPCKIT, NOBODY, run } from './run';

const hasManyUsers = () => /\b4294967295\b/.test(readFileSync('/proc/self/uid_map', 'utf8'));

function isMissing(need) {
  if (need === 'other users') {
    return !hasManyUsers() || run(asUser(NOBODY, [IPCKIT, 'ipcs', '-V'])).status !== 0;
  }
  if (need.startsWith('/')) return !existsSync(need);
  return run(['sh', '-c', `command -v ${need}`]).status !== 0;
}

/**
 * `test`, for one that needs programs, files, or 'other users' (real root, and a Node that
 * others can run). It is skipped with the reason if one is missing, and fails for that in CI.
 */
export function needing(...needs) {
  return (name, body) =>
    test(name, (context) => {
      const missing = needs.filter(isMissing).join(', ');
      if (missing && process.env.CI) throw new Error(`CI must not skip tests; missing: ${missing}`);
      if (missing) console.warn(`skipped, as it needs ${missing}: ${name}`);
      context.skip(missing !== '', `needs ${missing}`);
      return body(context);
    });
}
