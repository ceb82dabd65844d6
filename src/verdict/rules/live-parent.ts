import { baseName } from '../../base/text';
import { MAKES_NO_FILES, PASSES_ON } from '../../programs/bystanders';
import type { Facts, LiveProcess } from '../facts';
import type { RecordedProcess } from '../history';
import { everyone, hasCrashed, indexBy, roleIn } from '../recorded-users';
import type { Rule } from '../rule';
import { named } from '../state';
import { counts, possibleUser } from '../suspects';
import { FILE_TIME_ERROR } from '../times';

/** The record keeps only the start of a long command line. */
const startOf = (command: string) => command.slice(0, 200);
const running = indexBy(({ command }) => startOf(command));

/** systemd's name for the server that it starts for one connection. */
const ONE_CONNECTION = /@\d+-.*\.service$/;

/** `timeout` and `sh -c` end with their command, so the one that started them counts. */
function starterOf({ parents, firstUsed }: RecordedProcess, { host }: Facts) {
  for (const command of parents) {
    const alike = running(host, startOf(command));
    const starter = alike.find(({ started }) => started <= firstUsed + FILE_TIME_ERROR);
    if (starter) return starter;
    if (!PASSES_ON.test(baseName(command.split(' ')[0] ?? ''))) break;
  }
  return undefined;
}

/** A script can use whatever its commands left. Another program can only start them again. */
function mayComeBack(starter: LiveProcess, { profile }: Facts, crashed: boolean): boolean {
  const { name, program, script } = starter;
  if (MAKES_NO_FILES.test(name)) return false;
  // One that works in /dev/shm may end a command with SIGKILL on purpose, as a timeout does.
  if (profile.isPlainFile && (starter.namedShmPath || starter.configuredNames.length > 0))
    return true;
  if (crashed) return false;
  return PASSES_ON.test(baseName(program)) ? script !== undefined : profile.isFindable;
}

// inetd, `timeout` and `setsid` give a command a process group of its own, which `same-job` misses.
export const liveParent: Rule = {
  name: 'live-parent',
  state: 'unknown',
  summary:
    'The record shows that the script or listener which started its user is running, and may come back to it.',
  judge(_, facts) {
    const { history, profile } = facts;
    if (!history) return undefined;
    const crashed = hasCrashed(history);
    if (crashed && !profile.isPlainFile) return undefined;
    return everyone(history).flatMap((then) => {
      const who = `${named(then)}, which ${roleIn(history, then)}`;
      if (profile.isFindable && ONE_CONNECTION.test(then.unit ?? '') && !crashed)
        return `${who}, served one connection, and systemd starts another for the next`;
      const starter = starterOf(then, facts);
      const isOurs = !starter || starter.isAncestor || starter.isOnlooker;
      return !isOurs && counts(starter, profile) && mayComeBack(starter, facts, crashed)
        ? possibleUser(starter, `it started ${who}`)
        : [];
    });
  },
};
