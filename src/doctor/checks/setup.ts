// Checks for a setup that makes programs fail, even while no object exists.
import { statSync } from 'node:fs';
import { totalmem } from 'node:os';
import { unique } from '../../base/collections';
import { tolerate } from '../../base/errors';
import { formatMode, formatSize } from '../../base/format';
import { firstFew } from '../../base/text';
import { PRACTICALLY_UNLIMITED } from '../../capacity/limit';
import { SHM_FOLDER } from '../../capacity/measure-limits';
import { chargeFor } from '../../capacity/queue-limits';
import { callerUid } from '../../host/accounts';
import {
  hasShmFolder,
  lacksShmFolder,
  shmFolder,
  shmMount,
  viewedPid,
  viewedProcessFolder,
} from '../../host/ipc-folders';
import { pageSize, sysvLimits } from '../../host/kernel-limits';
import { readQueueByteLimit } from '../../procfs/limits';
import type { Process } from '../../processes/process-table';
import { queueDefault } from '../../procfs/sysctl';
import { programOfProcess, recognise } from '../../programs/recognise';
import {
  QUEUE_BYTES_ADVICE,
  remountLine,
  semaphoreLine,
  sysctlLine,
  ulimitLine,
  usualValue,
} from '../advice';
import { namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';

const OTHERS_MAY_CREATE = 0o003;

const problem = (severity: Problem['severity'], message: string, fix?: string): Problem => ({
  severity,
  message,
  fix,
});

function programThatRunsCode({ objects, inspector }: Look): string | undefined {
  const running = Array.from(inspector.survey.members(), ({ name }) => programOfProcess(name));
  const all = [...running, ...objects.map((object) => recognise(object)?.program)];
  return all.find((program) => program?.runsCodeFromShm)?.name;
}

export const SHM_UNUSABLE: Check = {
  name: 'shm-unusable',
  help: '/dev/shm is missing, read-only or not writable by all, or is noexec while a known program runs code from it',
  find(look) {
    const stats = hasShmFolder() ? tolerate(() => statSync(shmFolder())) : undefined;
    const fails = (error: string) => `shm_open and sem_open fail with "${error}"`;
    // A link there may lead to a folder that works, but is never followed.
    if (!hasShmFolder() && !lacksShmFolder()) return [];
    if (!stats?.isDirectory())
      return [
        problem(
          'error',
          `/dev/shm is missing, so ${fails('No such file or directory')} or "Function not implemented". Make the folder, and mount a tmpfs on it with mode=1777,nosuid,nodev.`,
        ),
      ];
    const { flags = [], options = [] } = shmMount() ?? {};
    const problems: Problem[] = [];
    if (flags.includes('ro') || options.includes('ro'))
      problems.push(
        problem(
          'error',
          `/dev/shm is mounted read-only, so ${fails('Read-only file system')}. Mount it with rw, in /etc/fstab or the container's settings.`,
          remountLine('rw', 'ro'),
        ),
      );
    if ((stats.mode & OTHERS_MAY_CREATE) !== OTHERS_MAY_CREATE) {
      const mayChange =
        problems.length === 0 && viewedPid() === undefined && [0, stats.uid].includes(callerUid());
      problems.push(
        problem(
          'error',
          `/dev/shm has mode ${formatMode(stats.mode & 0o7777)}, so for most users ${fails('Permission denied')}. It should have mode 1777.`,
          mayChange ? `chmod 1777 ${SHM_FOLDER}` : undefined,
        ),
      );
    }
    const program = flags.includes('noexec') && programThatRunsCode(look);
    if (program)
      problems.push(
        problem(
          'warning',
          `/dev/shm is mounted noexec, but ${program} runs code from files there, which fails with "Operation not permitted". Mount it with exec, in /etc/fstab or the container's settings.`,
          remountLine('exec', 'noexec'),
        ),
      );
    return problems;
  },
};

export const SHM_COVERED: Check = {
  name: 'shm-covered',
  help: 'another mount hides files of /dev/shm that are still there',
  find(look) {
    const { top, covered } = look.covered.mounts;
    if (!top || covered.length === 0) return [];
    const { survey } = look.inspector;
    // A process that has other mounts than ours is in another container, and sees its files.
    const isCovered = (process?: Process) => process?.mounts.withId(top.id);
    const held = look.covered.held.filter(({ process }) => isCovered(process));
    const remedy =
      'Remove the second mount, which is often a line in /etc/fstab, while the programs that use /dev/shm are stopped.';
    const paths = unique(held.map(({ path }) => path));
    if (held.length > 0)
      return [
        {
          ...problem(
            'warning',
            `/dev/shm is mounted twice. The upper mount hides ${firstFew(paths, 3)}, still held by ${namesOf(held)}, so a program that looks there gets "No such file or directory". ${remedy}`,
          ),
          pids: pidsOf(held),
        },
      ];
    // Containers and sandboxes cover /dev/shm on purpose.
    const isHost =
      !survey.isInContainer && viewedPid() === undefined && isCovered(survey.table.live(1));
    return isHost
      ? [
          problem(
            'note',
            `/dev/shm is mounted twice. No process holds a file of the lower mount, but any that were made before it was covered still take memory. ${remedy}`,
          ),
        ]
      : [];
  },
};

function segmentSettings(): Problem[] {
  const { shmall, shmmax } = sysvLimits();
  const page = BigInt(pageSize());
  const total = BigInt(shmall) * page;
  const isUnset = shmmax >= PRACTICALLY_UNLIMITED;
  const largest = BigInt(isUnset ? totalmem() : shmmax);
  if (total + page > largest) return [];
  const allowed = isUnset ? 'sets no limit' : `allows one segment of ${formatSize(shmmax)}`;
  const message = `kernel.shmmax ${allowed}, but kernel.shmall, which counts pages of ${page} bytes, allows only ${formatSize(total)} in all. A larger shmget fails with "No space left on device".`;
  // A total that was capped on purpose, or that is more than the memory, harms nobody.
  const severity = isUnset || total >= totalmem() ? 'note' : 'warning';
  return [problem(severity, message, sysctlLine('kernel.shmall', (largest + page - 1n) / page))];
}

/** The limits on one call, and how it fails. Those on a number of objects are the job of `limit`. */
const CALL_LIMITS = [
  ['shmmax', 'shmget fails with "Invalid argument"'],
  ['msgmax', 'msgsnd fails with "Invalid argument"'],
  ['semmsl', 'semget fails with "Invalid argument"'],
  ['semopm', 'semop fails with "Argument list too long"'],
] as const;

function zeroSettings(look: Look): Problem[] {
  const limits = sysvLimits();
  return CALL_LIMITS.filter(([name]) => !limits[name]).map(([name, effect]) => {
    const isPart = name.startsWith('sem');
    return problem(
      'warning',
      `${isPart ? `${name} in kernel.sem` : `kernel.${name}`} is 0, so ${effect}.`,
      isPart ? semaphoreLine(look.limits()) : sysctlLine(`kernel.${name}`, usualValue(name)),
    );
  });
}

function sysvSettings(look: Look): Problem[] {
  const { msgmax, msgmnb, semmsl, semmns } = sysvLimits();
  const problems = segmentSettings();
  if (msgmax > msgmnb)
    problems.push(
      problem(
        'warning',
        `kernel.msgmax allows a message of ${msgmax} bytes, but kernel.msgmnb lets a new queue hold only ${msgmnb}. msgsnd of a longer message waits for ever, or fails with "Resource temporarily unavailable".`,
        sysctlLine('kernel.msgmnb', msgmax),
      ),
    );
  if (semmsl > semmns)
    problems.push(
      problem(
        'warning',
        `kernel.sem allows a set of ${semmsl} semaphores (semmsl), but only ${semmns} in all (semmns). A larger semget fails with "No space left on device".`,
        semaphoreLine(look.limits()),
      ),
    );
  return problems;
}

function posixQueueSettings(): Problem[] {
  const shape = {
    maxMessages: queueDefault('msg') ?? 0,
    messageSize: queueDefault('msgsize') ?? 0,
  };
  const charge = chargeFor(shape);
  const limit = readQueueByteLimit(viewedProcessFolder()) ?? Infinity;
  if (charge <= limit) return [];
  const message = `A POSIX queue of the default size, ${shape.maxMessages} messages of ${shape.messageSize} bytes, takes ${charge} bytes of RLIMIT_MSGQUEUE, which is ${limit}. So mq_open fails with "Too many open files". ${QUEUE_BYTES_ADVICE} Or lower fs.mqueue.msg_default and fs.mqueue.msgsize_default.`;
  return [problem('warning', message, ulimitLine(2 * charge, charge))];
}

export const SETTINGS: Check = {
  name: 'settings',
  help: 'limits that contradict each other, so that a call must fail',
  find: (look) => [...zeroSettings(look), ...sysvSettings(look), ...posixQueueSettings()],
};
