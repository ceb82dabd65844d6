import { lastWord, type Completion, type ManualTree } from '../manual';
import { allManuals, kindToList, optionsOf, WITHOUT_KIND } from './candidates';

const BUILT_IN: Record<string, string> = {
  file: '-F',
  folder: "-a '(__fish_complete_directories)'",
  user: "-a '(__fish_complete_users)'",
  group: "-a '(__fish_complete_groups)'",
  pid: "-a '(__fish_complete_pids)'",
};

const quoted = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;

function candidates(complete: Completion | undefined): string {
  if (typeof complete === 'object')
    return `-a '${'list' in complete ? `(__ipckit_list ${complete.list.join(' ')})` : complete.join(' ')}'`;
  const kind = kindToList(complete);
  return kind === undefined ? (BUILT_IN[complete ?? ''] ?? '') : `-a '(__ipckit_refs ${kind})'`;
}

function rules(manual: ManualTree): string[] {
  const rule = (...parts: string[]) =>
    ['complete -c ipckit', `-n '__ipckit_at "${manual.name}"'`, ...parts].filter(Boolean).join(' ');
  const args = (manual.args ?? []).map(({ complete }) => candidates(complete)).filter(Boolean);
  return [
    ...(manual.children ?? []).map((child) =>
      rule(`-a ${lastWord(child)} -d ${quoted(child.summary)}`),
    ),
    ...optionsOf(manual).map(({ short, long, value, help, complete }) => {
      const takes = value !== 'required' ? '-f' : complete === 'file' ? '-r' : '-x';
      return rule(
        short ? `-s ${short}` : '',
        `-l ${long}`,
        takes,
        candidates(complete),
        `-d ${quoted(help)}`,
      );
    }),
    ...args.map((words) => rule(words)),
  ];
}

export function fishCompletion(tree: ManualTree): string {
  const manuals = allManuals(tree);
  return `# fish completion for ipckit

set -g __ipckit_commands ${manuals
    .slice(1)
    .map(({ name }) => `'${name}'`)
    .join(' ')}

# Whether the command typed so far is the given one. After "run --" it is "--".
function __ipckit_at
    set -l path
    for word in (commandline -opc)[2..]
        if contains -- (string join -- ' ' $path $word) $__ipckit_commands
            set -a path $word
        else if test "$word" = -- -a "$path[-1]" = run
            set path --
        end
    end
    test "$path" = "$argv"
end

function __ipckit_refs
    set -l words (commandline -opc)
    set -l ns
    set -l at (contains -i -- --ns $words); and set ns $words[$at..(math $at + 1)]
    set -l program (string replace -r '^~' $HOME $words[1])
    set -l refs (command $program $ns ls -q $argv 2>/dev/null)
    if set -q argv[1]; and string match -qr -- '^[/0-9]' (commandline -ct)
        string join \\n $refs | sed -n ${WITHOUT_KIND}
    else
        string join \\n $refs
    end
end

function __ipckit_list
    set -l typed (string replace -r -- '^--[a-z]+=' '' (commandline -ct))
    set -l start (string replace -r -- '[^,+-]*$' '' "$typed")
    printf '%s\\n' "$start"$argv
end

complete -c ipckit -f
complete -c ipckit -n '__ipckit_at --' -F -a '(__fish_complete_command)'
${manuals.flatMap(rules).join('\n')}
`;
}
