import { lastWord, type Completion, type ManualTree } from '../manual';
import { allManuals, kindToList, optionsOf, singleQuoted, WITHOUT_KIND } from './candidates';

const BUILT_IN: Record<string, string> = {
  file: '_files',
  folder: '_files -/',
  user: '_users',
  group: '_groups',
  pid: '_pids',
};

const functionOf = ({ name }: ManualTree) => `_ipckit_${name.replace(' ', '_') || 'main'}`;

function action(complete: Completion | undefined): string {
  if (typeof complete === 'object')
    return 'list' in complete
      ? `{_ipckit_list ${complete.list.join(' ')}}`
      : `(${complete.join(' ')})`;
  const kind = kindToList(complete);
  return kind === undefined ? (BUILT_IN[complete ?? ''] ?? ' ') : `{_ipckit_refs ${kind}}`;
}

function optionSpecs(manual: ManualTree): string[] {
  return optionsOf(manual).flatMap(({ spellings, value, help, complete }) =>
    spellings.map((spelling) => {
      const isLong = spelling.startsWith('--');
      const joint = { none: '', required: isLong ? '=' : '+', optional: isLong ? '=-' : '-' }[
        value
      ];
      const takes =
        value === 'none' ? '' : `${value === 'optional' ? ':' : ''}:value:${action(complete)}`;
      return `*${spelling}${joint}[${help.replace(/[[\]:\\]/g, '\\$&')}]${takes}`;
    }),
  );
}

const specLines = (specs: string[]) =>
  specs.map((spec) => ` \\\n    ${singleQuoted(spec)}`).join('');

function commandFunction(manual: ManualTree): string {
  const args = (manual.args ?? []).map(
    ({ name, complete }) => `${name.includes('...') ? '*' : ''}:${name}:${action(complete)}`,
  );
  const wrapped = manual.name.endsWith('run') ? '  _ipckit_wrapped && return\n' : '';
  return `${functionOf(manual)}() {\n${wrapped}  _arguments -s -S${specLines([...optionSpecs(manual), ...args])}\n}`;
}

function groupFunction(manual: ManualTree, children: ManualTree[]): string {
  const commands = children.map((child) => `${lastWord(child)}:${child.summary}`);
  return `${functionOf(manual)}() {
  local context state state_descr line
  local -A opt_args
  local -a commands=(${specLines(commands)})
  _arguments -A '-*'${specLines([...optionSpecs(manual), ':command:{_describe command commands}', '*:: :->rest'])} && return
  [[ $state == rest ]] || return
  ipckit_ns=\${opt_args[--ns]-$ipckit_ns}
  case $words[1] in
${children.map((child) => `    ${lastWord(child)}) ${functionOf(child)} ;;`).join('\n')}
  esac
}`;
}

export function zshCompletion(tree: ManualTree): string {
  const functions = allManuals(tree).map((manual) =>
    manual.children ? groupFunction(manual, manual.children) : commandFunction(manual),
  );
  return `#compdef ipckit

_ipckit_refs() {
  local ns=\${opt_args[--ns]-$ipckit_ns}
  local refs="$($ipckit_program \${ns:+--ns} $ns ls -q $1 2>/dev/null)"
  [[ -n $1 && $PREFIX == [/0-9]* ]] && refs="$(sed -n ${WITHOUT_KIND} <<<$refs)"
  compadd -- \${(f)refs}
}

_ipckit_list() {
  compset -P '*[,+-]'
  compadd -- "$@"
}

# After --, the rest of the line is a command of its own.
_ipckit_wrapped() {
  local dashes=$words[(i)--]
  (( dashes < CURRENT )) || return
  shift $dashes words
  (( CURRENT -= dashes ))
  _normal
  return 0
}

${functions.join('\n\n')}

_ipckit() {
  local ipckit_program=\${words[1]/#\\~/$HOME} ipckit_ns
  _ipckit_main
}

if [[ $funcstack[1] == _ipckit ]]; then _ipckit "$@"; else compdef _ipckit ipckit; fi
`;
}
