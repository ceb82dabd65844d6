// Recognising other runs of ipckit.
import { formatKey } from '../ipc/refs';
import type { Process } from './process-table';

/** `sem run` puts the ref of its set here, after those that outer runs hold. */
export const HELD_SLOTS = 'IPCKIT_HELD';

/** The refs in an entry of an environment, if it is that variable. */
export function heldSlotsIn(entry: string): string[] {
  return entry.startsWith(`${HELD_SLOTS}=`) ? entry.slice(HELD_SLOTS.length + 1).split(' ') : [];
}

/** What the npm package's launcher puts before the path of ipckit. */
export const NODE_LAUNCH = /^node --v8-pool-size=1 -- /;

/** Directly, or as a script after the runtime and its options. */
const COMMAND = /^(?:(?:\S*\/)?(?:node|nodejs|bun|sh)(?: -\S*)* )?(?:\S*\/)?ipckit(?: |$)(.*)/s;
/** As the two launchers start it. Here the path may have spaces in it. */
const LAUNCHED = new RegExp(
  String.raw`(?:${NODE_LAUNCH.source}.*?/|^.*?/\.\./lib/ipckit/)ipckit(?: |$)(.*)`,
  's',
);
const RUNTIMES = /^(node|nodejs|MainThread|bun|ipckit)/;

/** The arguments of a process, if it is ipckit. */
export function ipckitArguments(process: Pick<Process, 'name' | 'command'>): string[] | undefined {
  if (!RUNTIMES.test(process.name)) return undefined;
  return (COMMAND.exec(process.command) ?? LAUNCHED.exec(process.command))?.[1]?.split(' ');
}

const USES_OBJECT = /(?:^| )(msg|sem|shm) (?:send|recv|op|wait|post|run|cat|write) (.*)/s;
const ID_OR_KEY = /^(?:(?:msg|sem|shm):)?(?:(\d+)|(0x[\da-f]+|key:-?\d+))$/i;
const TAKES_NUMBER = /^--(type|priority|count|timeout|num|offset|length|ns)$/;

export const usesObject = (process: Process) =>
  USES_OBJECT.test(ipckitArguments(process)?.join(' ') ?? '');

/** The System V object that a run of ipckit works with, as a ref with its id or its key. */
export function ipckitTargets(process: Process): string[] {
  const [, kind, rest = ''] = USES_OBJECT.exec(ipckitArguments(process)?.join(' ') ?? '') ?? [];
  const args = rest.split(' ');
  const at = args.findIndex(
    (arg, at) => ID_OR_KEY.test(arg) && !TAKES_NUMBER.test(args[at - 1] ?? ''),
  );
  // After the first such word, or the object's name, come values, messages and commands.
  const isFirst = args
    .slice(0, at)
    .every((arg, at) => /^-/.test(arg) || /^-/.test(args[at - 1] ?? ''));
  const [, id, key] = (isFirst && ID_OR_KEY.exec(args[at] ?? '')) || [];
  if (id) return [`${kind}:${Number(id)}`];
  return key ? [`${kind}:${formatKey(Number(key.replace(/^key:/i, '')) >>> 0)}`] : [];
}
