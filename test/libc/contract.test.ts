// `npm test` holds ffi-rs to the contract, and `npm run test:package` holds bun:ffi to it.
import { build } from 'esbuild';
import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SETTINGS } from '../../scripts/bundling.mjs';
import { lines, PACKAGE, python, ROOT, run, scratch } from '../support/run';

test(`${PACKAGE ? 'bun:ffi' : 'ffi-rs'} keeps the contract of a back end`, async () => {
  const top = scratch();
  const outfile = `${top}/dist/contract.cjs`;
  symlinkSync(`${ROOT}/node_modules`, `${top}/node_modules`);
  await build({ ...SETTINGS, entryPoints: ['test/libc/contract.ts'], minify: false, outfile });
  const args = [PACKAGE ? `${PACKAGE}/lib/ipckit/ipckit` : process.execPath, outfile];
  const { status, stdout, stderr } = run(
    python(`
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
os.execv(${JSON.stringify(args[0])}, ${JSON.stringify(args)})`),
    { env: { BUN_BE_BUN: '1' }, timeout: 60_000 },
  );
  expect(lines(stdout + stderr).filter((line) => !line.startsWith('ok: '))).toEqual([]);
  expect(lines(stdout)).toHaveLength(17);
  expect(status).toBe(0);
});
