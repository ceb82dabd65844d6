// Fitting command lines into a column, so that they can still be told apart.
import { unique } from '../base/collections';
import { baseName } from '../base/text';
import { NODE_LAUNCH } from '../processes/ipckit-process';

const withoutFolders = (command: string) =>
  command.replace(/(?<=^|[ =])[.~]*\/\S*\/(?=[^\s/])/g, '');

function commonStart(a: string, b = ''): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/** First the program's folder goes, then other folders, then what it shares with another command. */
export function shortenCommands(cells: string[], width: number): string[] {
  const commands = unique(cells);
  const plain = commands.map((command) =>
    command.replace(NODE_LAUNCH, '').replace(/^\.?\/\S+/, baseName),
  );
  const bare = plain.map((command) => (command.length > width ? withoutFolders(command) : command));
  // The folders stay where they are the only difference.
  const kept = bare.map((command, at) =>
    bare.indexOf(command) === bare.lastIndexOf(command) ? command : (plain[at] ?? ''),
  );
  const sorted = kept.toSorted();
  const places = new Map(sorted.map((command, at) => [command, at]));
  const shortened = kept.map((command, index) => {
    const whole = commands[index] ?? '';
    if (whole.length <= width) return whole;
    if (command.length <= width) return command;
    const at = places.get(command) ?? 0;
    const shared = Math.max(
      commonStart(command, sorted[at - 1]),
      commonStart(command, sorted[at + 1]),
    );
    const program = command.slice(0, Math.min(command.indexOf(' ') + 1, width / 2));
    const room = width - program.length - 1;
    const endOfWord = shared + command.slice(shared).search(/[ /]|$/);
    if (endOfWord < width) return command;
    // The word that differs is put at the end of the room, unless it is too long for that.
    const start = Math.min(shared, endOfWord - room + (endOfWord < command.length ? 1 : 0));
    return `${program}…${command.slice(Math.max(program.length, start))}`;
  });
  const byCommand = new Map(commands.map((command, at) => [command, shortened[at] ?? command]));
  return cells.map((cell) => byCommand.get(cell) ?? cell);
}
