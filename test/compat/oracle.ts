// Compares the three replacements with the system's util-linux.
import { symlinkSync } from 'node:fs';
import { expect } from 'vitest';
import { ipckit } from '../support/in-process';
import { bash, IPCKIT, run, scratch, words } from '../support/run';

/** A folder in which ipcs, ipcrm and ipcmk are ipckit. */
export function links() {
  const folder = scratch();
  for (const tool of ['ipcs', 'ipcrm', 'ipcmk']) symlinkSync(IPCKIT, `${folder}/${tool}`);
  return folder;
}

/** For commands that change nothing: both run on the objects that exist now. */
export function expectSame(tool, line, { wrap, env } = {}) {
  const options = { env, decode: 'latin1' };
  const command = [tool, ...words(line)];
  const theirs = run(wrap?.(command) ?? command, options);
  const ours = wrap ? run(wrap([IPCKIT, ...command]), options) : ipckit(command, options);
  expect(ours, `${tool} ${line}`).toEqual(theirs);
  return theirs;
}

/**
 * Runs `script` twice, each time in a new namespace: with the system's tools and with ours.
 * In it, `/usr/bin/ipcs` is always the system's.
 */
export function expectSameScript(script) {
  const quoted = (path) => ({ env: { SCRIPT: `PATH=${path}$PATH\n${script}` }, decode: 'latin1' });
  const inNamespace = 'unshare --ipc bash --norc -c "$SCRIPT"';
  const theirs = bash(inNamespace, quoted(''));
  expect(bash(inNamespace, quoted(`${links()}:`))).toEqual(theirs);
  return theirs;
}

export const shellQuote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
