import { JUNIT_OPTIONS } from '../cleanup/junit';
import { runAndCleanUp } from '../cleanup/watched-job';
import { defineCommand, exits, flag, value, WRAPPER_EXITS } from '../cli/declaration';
import { EXCLUDE_OPTIONS, KEEP_LIST_NOTE, keepPatterns } from '../cli/filter-options';
import { requireNativeCode } from '../host/native-code';
import { Filter } from '../input/filter';
import { becomeCommand, isStandIn } from '../job/strace/handover';
import { UserCommand } from '../job/user-command';

const OPTIONS = {
  isolate: flag('--isolate', 'give CMD an IPC namespace and a /dev/shm of its own'),
  trace: flag('--trace', 'count only what CMD made, and name the process that made each leak'),
  keep: flag('--keep', 'report leaks, but do not remove them'),
  noFail: flag('--no-fail', 'do not exit with status 5 when there are leaks'),
  report: value(
    '--report <FILE>',
    'write a JSON report to this file, or to stdout if FILE is -',
    (path) => path,
    { complete: 'file' },
  ),
  ...JUNIT_OPTIONS,
  annotate: flag('--annotate', 'show each leak as an error in GitHub Actions, and in its summary'),
  ...EXCLUDE_OPTIONS,
};

export default defineCommand({
  name: 'run',
  summary: 'Run a command, then report and remove what it leaked',
  usage: ['[options] [--] <CMD...>'],
  description: [
    'ipckit notes which objects exist, and runs CMD with your stdin, stdout, terminal and signals. When CMD ends, even by a signal, ipckit lists the new objects on stderr and removes those that no running process uses or could still need.',
    "Without --isolate or --trace, ipckit cannot tell CMD's objects from those of a parallel job of the same user. It would report those too, and remove any that are not in use at that moment.",
    KEEP_LIST_NOTE,
    'With --isolate, CMD sees only its own objects, and the kernel frees them all even after SIGKILL. This needs root or user namespaces.',
    'With --trace, CMD runs under strace, and each leak is reported with the command that made it and the parents of that command. This needs no privileges, but sudo, other setuid programs, debuggers and LeakSanitizer do not work under it.',
  ],
  options: OPTIONS,
  wraps: true,
  examples: [
    ['ipckit run --isolate -- make test', 'Fail the build if the tests leak'],
    ['ipckit run --trace --junit leaks.xml -- make test', 'Find out which test leaked'],
    [
      'ipckit run --no-fail --report leaks.json -- ./job.sh',
      'Clean up after a job, and keep a record',
    ],
  ],
  exits: { ...exits('checkFailed', 'denied'), ...WRAPPER_EXITS },
  run({ options, wrapped }) {
    requireNativeCode();
    if (isStandIn()) becomeCommand();
    const filter = new Filter({ exclude: options.exclude, keep: keepPatterns(options) });
    return runAndCleanUp(new UserCommand(wrapped), { ...options, filter });
  },
});
