// Processes that only look on: other runs of ipckit, our shell, and the readers of our output.
// An object's name in their arguments does not mean that they use it.
import { tolerate } from '../base/errors';
import { memoised } from '../base/memoised';
import { readLink } from '../procfs/process';
import { PASSES_ON } from '../programs/bystanders';
import { ipckitArguments, usesObject } from './ipckit-process';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './process-table';

const LONGEST_PIPELINE = 8;

const streamOf = (folder: string, fd: number) => tolerate(() => readLink(folder, `fd/${fd}`));

/** A script's process is named after the script, so its program counts too. */
function isShell({ name, folder }: Process): boolean {
  const program = tolerate(() => readLink(folder, 'exe'))?.replace(/.*\//, '') ?? name;
  return PASSES_ON.test(name) || PASSES_ON.test(program);
}

export class Onlookers {
  readonly ancestors: Process[];
  private readonly ourArguments = process.argv.slice(2).join(' ');

  constructor(private readonly survey: ProcessSurvey) {
    const { table } = survey;
    this.ancestors = table.lineageOf(table.live(process.pid)).slice(1);
  }

  /** The `grep` that reads our output, and whatever reads the output of that. */
  private readsOurOutput(process: Process, stagesLeft = LONGEST_PIPELINE): boolean {
    const input = streamOf(process.folder, 0);
    if (!input?.startsWith('pipe:')) return false;
    if (input === streamOf('/proc/self', 1)) return true;
    const { parent } = process.stat;
    if (stagesLeft === 0 || !this.ancestors.some(({ pid }) => pid === parent)) return false;
    const writer = this.survey.scans.find(
      ({ process: { stat, folder } }) => stat.parent === parent && streamOf(folder, 1) === input,
    );
    return writer !== undefined && this.readsOurOutput(writer.process, stagesLeft - 1);
  }

  private readonly roleOf = memoised((process: Process): 'onlooker' | 'starter' | 'other' => {
    if (ipckitArguments(process)) return usesObject(process) ? 'other' : 'onlooker';
    // A subshell has its parent's command line.
    const isCopyOf = (ancestor: Process) =>
      ancestor === process || (process.stat.isFork && process.command === ancestor.command);
    if (this.ancestors.some(isCopyOf) && isShell(process)) return 'starter';
    return this.readsOurOutput(process) ? 'onlooker' : 'other';
  });

  /** Whether an argument of a process that started us went on to us, or to a shell in between. */
  private isPassedOn(process: Process, argument: string): boolean {
    const depth = this.ancestors.indexOf(process);
    if (depth < 0) return false;
    const start = argument.slice(0, 1000).trim();
    const shells = this.ancestors.slice(0, depth).filter(isShell);
    return (
      this.ourArguments.includes(start) ||
      argument.includes(`ipckit ${this.ourArguments.split(' ')[0] ?? ''}`) ||
      shells.some(({ command }) => command.includes(start))
    );
  }

  /** It is another look by ipckit, a shell that started this one, or a reader of our output. */
  includes(process: Process): boolean {
    return this.roleOf(process) !== 'other';
  }

  /** Whether the process has this argument only for the sake of a run of ipckit. */
  passesOn(process: Process, argument: string): boolean {
    const role = this.roleOf(process);
    if (role === 'onlooker') return true;
    // A script's own argument may be for a later line of it. The text of `sh -c` and the
    // assignments of `env` and `make` are only on their way to us.
    if (role === 'starter' && (/[\s=]/.test(argument) || this.ourArguments.includes(argument)))
      return true;
    return this.isPassedOn(process, argument);
  }
}
