// Tests run ipckit as other users, who may not be able to reach the checkout where it is.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';

export default function publishCheckout() {
  if (!process.env.IPCKIT_ISOLATED) {
    throw new Error('run the tests with `npm test`, which puts them in private namespaces');
  }
  const folder = mkdtempSync(`${tmpdir()}/ipckit-checkout-`);
  execFileSync('mount', ['--bind', '-o', 'ro', '.', folder]);
  process.env.IPCKIT_CHECKOUT = folder;
  return () => {
    execFileSync('umount', ['-l', folder]);
    rmdirSync(folder);
  };
}
