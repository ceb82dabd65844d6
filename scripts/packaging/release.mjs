// What the packages say about themselves. Nothing here depends on when or where they are built.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const SUMMARY = 'list, use and safely clean up System V and POSIX IPC objects';
const DESCRIPTION = `ipckit works with message queues, semaphores and shared memory of both
families. It includes replacements for ipcs, ipcrm and ipcmk, and leaves
those of util-linux in place. It carries its own runtime, and enables none
of its systemd units. strace is needed only for "ipckit run --trace".`;
/** The project has no mailbox, and .invalid is the domain that is reserved for saying so. */
const MAINTAINER = 'The ipckit project <maintainers@ipckit.invalid>';
/** For a copy of the source without its history. lintian refuses a date before 1975. */
const FALLBACK_TIME = Date.UTC(2026, 0, 1) / 1000;

/** The time of every file, in seconds. */
function sourceTime() {
  const given = process.env.SOURCE_DATE_EPOCH;
  if (given && !/^\d+$/.test(given)) throw new Error('SOURCE_DATE_EPOCH is not a count of seconds');
  if (given) return Number(given);
  try {
    return Number(execFileSync('git', ['log', '-1', '--format=%ct'], { stdio: 'pipe' }));
  } catch {
    return FALLBACK_TIME;
  }
}

/** The newest version of glibc that a symbol of the executable asks for. */
function glibcNeeded(executable) {
  // The names of versions are in the dynamic string table, near the start of the file.
  const head = readFileSync(executable).toString('latin1', 0, 1e6);
  return `2.${Math.max(...head.match(/(?<=\0GLIBC_2\.)\d+/g).map(Number))}`;
}

export function describeRelease(settings) {
  const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const time = sourceTime();
  return {
    ...settings,
    name,
    version,
    /** For dpkg and rpm, a tilde sorts a pre-release before its release. */
    systemVersion: version.replaceAll('-', '~'),
    summary: SUMMARY,
    description: DESCRIPTION,
    maintainer: process.env.DEB_MAINTAINER ?? MAINTAINER,
    glibc: glibcNeeded(`${settings.tree}/lib/ipckit/ipckit`),
    time,
    /** For the packing tools, which would otherwise obey the builder's settings. */
    env: { PATH: process.env.PATH, HOME: settings.work, TZ: 'UTC', SOURCE_DATE_EPOCH: time },
  };
}
