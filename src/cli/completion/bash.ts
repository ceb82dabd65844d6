import { lastWord, type Completion, type ManualTree } from '../manual';
import { allManuals, optionsOf, singleQuoted, WITHOUT_KIND } from './candidates';

/** Fixed words as they are, a list with a comma first, and anything else as `@what`. */
function source(complete: Completion | undefined): string {
  if (typeof complete !== 'object') return `@${complete ?? 'none'}`;
  return 'list' in complete ? `, ${complete.list.join(' ')}` : complete.join(' ');
}

function commandCase(manual: ManualTree): string {
  const commands = (manual.children ?? []).map(lastWord).join(' ');
  const options = optionsOf(manual)
    .flatMap(({ spellings }) => spellings)
    .join(' ');
  const args = (manual.args ?? []).map(({ complete }) => singleQuoted(source(complete))).join(' ');
  const repeats = manual.args?.at(-1)?.name.includes('...') ? 1 : 0;
  return `    '${manual.name}') commands='${commands}' options='${options}' args=(${args}) repeats=${repeats} ;;`;
}

function valueCases(manual: ManualTree): string[] {
  return optionsOf(manual)
    .filter(({ value }) => value !== 'none')
    .map(({ spellings, complete, value }) => {
      const patterns = spellings.map(
        (spelling) => `'${manual.name}|${spelling}${value === 'optional' ? '=' : ''}'`,
      );
      return `    ${patterns.join(' | ')}) source='${source(complete)}' ;;`;
    });
}

export function bashCompletion(tree: ManualTree): string {
  const manuals = allManuals(tree);
  return `# bash completion for ipckit

_ipckit_command() {
  case $1 in
${manuals.map(commandCase).join('\n')}
  esac
}

_ipckit_value() {
  case $1 in
${manuals.flatMap(valueCases).join('\n')}
    *) return 1 ;;
  esac
}

_ipckit_refs() {
  "\${program/#\\~/$HOME}" \${ns:+--ns "$ns"} ls -q "$@" 2>/dev/null
}

_ipckit_offer() {
  case $source in
    @none) ;;
    @file) compgen -f -- "$current" ;;
    @folder) compgen -d -- "$current" ;;
    @command) compgen -c -- "$current" ;;
    @user) compgen -u -- "$current" ;;
    @group) compgen -g -- "$current" ;;
    @pid) command ls /proc | command grep '^[0-9]' ;;
    @ref) _ipckit_refs ;;
    @*) _ipckit_refs "\${source#@}" | if [[ $current == [/0-9]* ]]; then sed -n ${WITHOUT_KIND}; else cat; fi ;;
    ,*) for word in \${source#,}; do printf '%s\\n' "\${current%"\${current##*[,+-]}"}$word"; done ;;
    *) printf '%s\\n' $source ;;
  esac
}

_ipckit() {
  # Bash splits words at : and =, which refs and options hold, so the line is split again here.
  local line=\${COMP_LINE-\${COMP_WORDS[*]}} words word commands options args repeats source= ns=
  line=\${line:0:\${COMP_POINT-\${#line}}}
  read -ra words <<<"\${line}x"
  local program=\${words[0]} current=\${words[-1]%x} path= position=0 previous= wrapped=
  local untouched=\${current%"\${2-$current}"}
  _ipckit_command ''
  for word in "\${words[@]:1:\${#words[@]}-2}"; do
    if [[ $wrapped ]]; then
      wrapped=@file
    elif [[ $source ]]; then
      [[ $previous == --ns ]] && ns=$word
      source=
    elif [[ $word == -- && $path == *run ]]; then
      wrapped=@command
    elif [[ $word == -* ]]; then
      _ipckit_value "$path|$word"
    elif [[ " $commands " == *" $word "* ]]; then
      path=\${path:+$path }$word
      _ipckit_command "$path"
    elif [[ $path == run ]]; then
      wrapped=@file
    else
      position=$((position + 1))
    fi
    previous=$word
  done

  if [[ $wrapped ]]; then
    source=$wrapped
  elif [[ $source ]]; then
    :
  elif [[ $current == --*=* ]]; then
    _ipckit_value "$path|\${current%%=*}" || _ipckit_value "$path|\${current%%=*}=" || source=@none
    current=\${current#*=} untouched=\${untouched#*=}
  elif [[ $current == -* ]]; then
    source=$options
  elif [[ $path == run ]]; then
    source=@command
  elif [[ $commands ]]; then
    source=$commands
  elif ((position < \${#args[@]} || repeats)); then
    source=\${args[position]-\${args[-1]}}
  else
    source=@none
  fi

  [[ $source == @file || $source == @folder ]] && compopt -o filenames 2>/dev/null
  COMPREPLY=()
  while IFS= read -r word; do
    [[ $word == "$current"* ]] && COMPREPLY+=("\${word#"$untouched"}")
  done < <(_ipckit_offer)
  return 0
}

complete -F _ipckit ipckit
`;
}
