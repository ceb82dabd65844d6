import { readTextIfAny } from './files';
import { fromLatin1 } from './text';

/** The command line after the program's name, with bytes that are not UTF-8 kept. */
export function programArguments(): string[] {
  const args = process.argv.slice(2);
  // Node has replaced such bytes with U+FFFD. The kernel still has the real ones.
  if (!args.some((arg) => arg.includes('\ufffd'))) return args;
  const raw = readTextIfAny('/proc/self/cmdline')?.split('\0').slice(0, -1);
  return raw ? raw.slice(-args.length).map(fromLatin1) : args;
}
