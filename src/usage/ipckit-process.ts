// Recognising other runs of ipckit.
import type { Process } from './processes';

/** `sem run` puts the ref of its set here, after those that outer runs hold. */
export const HELD_SLOTS = 'IPCKIT_HELD';

/** Directly, or as a script after the runtime and its options. */
const COMMAND = /^(?:(?:\S*\/)?(?:node|nodejs|bun|sh)(?: -\S*)* )?(?:\S*\/)?ipckit(?: |$)(.*)/s;
/** As the two launchers start it. Here the path may have spaces in it. */
const LAUNCHED = /^(?:node --v8-pool-size=1 -- .*?\/|.*?\/\.\.\/lib\/ipckit\/)ipckit(?: |$)(.*)/s;
const RUNTIMES = /^(node|nodejs|MainThread|bun|ipckit)/;

/** The arguments of a process, if it is ipckit. */
export function ipckitArguments(process: Process): string[] | undefined {
  if (!RUNTIMES.test(process.name)) return undefined;
  return (COMMAND.exec(process.command) ?? LAUNCHED.exec(process.command))?.[1]?.split(' ');
}
