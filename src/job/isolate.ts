// Giving a command an IPC namespace and a /dev/shm of its own.
import { spawnSync } from 'node:child_process';
import { programArguments } from '../base/arguments';
import { errorCode, Exit, Failure, hasCode } from '../base/errors';
import { notice } from '../base/stdio';
import { callerUid } from '../host/accounts';
import { queueFolder } from '../host/ipc-folders';
import { LAUNCHER } from '../host/launcher';
import { reasonOf } from '../host/system-errors';
import { dropCapabilities, mountFresh, unshareIpcAndMounts } from '../libc/namespaces';
import { readMounts } from '../procfs/mountinfo';
import type { Caller } from './caller';
import { rememberLimits } from './carried-limits';
import { UserCommand } from './user-command';

/** Tells the second start of ipckit that its capabilities are borrowed. */
const BORROWED = `IPCKIT_BORROWED_CAPABILITIES=${process.pid}`;
const USER_NAMESPACE = ['--user', '--map-current-user', '--keep-caps', '--'];

function refusal(why: string): Failure {
  return new Failure(`--isolate is not possible here: ${why}`, Exit.denied);
}

/** A process with threads cannot make a user namespace, so start again under unshare(1). */
function restartInUserNamespace(caller: Caller): never {
  const { error, status, stderr } = spawnSync('unshare', [...USER_NAMESPACE, 'true'], {
    encoding: 'utf8',
  });
  if (error) throw refusal('it needs root, or unshare from util-linux 2.35 or later');
  if (status !== 0)
    throw refusal(
      `it needs root or a user namespace, which this system refuses (${stderr.trim()})`,
    );
  const environment = [...caller.environment, BORROWED];
  return new UserCommand(['unshare', ...USER_NAMESPACE, LAUNCHER, ...programArguments()], {
    ...caller,
    environment,
  }).exec();
}

/** Moves this process, so that what it starts from now on is isolated. */
export function isolate(caller: Caller): void {
  const isRestarted = caller.environment.includes(BORROWED);
  caller.environment = caller.environment.filter((entry) => entry !== BORROWED);
  const restoreLimits = rememberLimits();
  try {
    unshareIpcAndMounts();
    mountFresh('tmpfs', '/dev/shm');
    // Otherwise /dev/mqueue would go on showing the host's queues.
    const queueMounts = readMounts().filter(({ type }) => type === 'mqueue');
    if (queueMounts.some(({ path }) => path === '/dev/mqueue')) mountFresh('mqueue', '/dev/mqueue');
  } catch (error) {
    if (!errorCode(error)) throw error;
    const { syscall } = error as NodeJS.ErrnoException;
    if (syscall === 'unshare' && hasCode(error, 'EPERM') && !isRestarted)
      restartInUserNamespace(caller);
    throw refusal(`${syscall ?? 'a call'} failed: ${reasonOf(error)}`);
  }
  const warning = restoreLimits();
  if (warning) notice(warning);
  // Opening the folder of queues takes a capability, and keeping it open takes none.
  queueFolder();
  if (isRestarted && callerUid() !== 0) dropCapabilities();
}
