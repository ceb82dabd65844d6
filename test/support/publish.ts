// Tests run ipckit as other users, who may not be able to reach the checkout where it is.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';

const SYSTEM_FIRST = `/usr/bin:${process.env.PATH}`;

function publish(path, name) {
  const folder = mkdtempSync(`${tmpdir()}/ipckit-${name}-`);
  execFileSync('mount', ['--bind', '-o', 'ro', path, folder]);
  return folder;
}

export default function publishCheckout() {
  if (!process.env.IPCKIT_ISOLATED) {
    throw new Error('run the tests with `npm test`, which puts them in private namespaces');
  }
  const { env } = process;
  // Otherwise each of a thousand starts of Python would compile it.
  spawnSync('python3', ['-m', 'py_compile', 'test/support/peer.py'], {
    env: { PATH: SYSTEM_FIRST },
  });
  const folders = [(env.IPCKIT_CHECKOUT = publish('.', 'checkout'))];
  // The top folder of an unpacked tarball, to be tested in place of the checkout's own build.
  if (env.IPCKIT_PACKAGE)
    folders.push((env.IPCKIT_PACKAGE = publish(env.IPCKIT_PACKAGE, 'package')));
  // Test files run side by side, and a process of one could count as a possible user of another's
  // objects. vitest starts its workers from this path, so each gets a PID namespace of its own.
  env.IPCKIT_NODE = process.execPath;
  process.execPath = `${env.IPCKIT_CHECKOUT}/test/support/isolated-node`;
  return () => {
    process.execPath = env.IPCKIT_NODE;
    for (const folder of folders) {
      execFileSync('umount', ['-l', folder]);
      rmdirSync(folder);
    }
  };
}
