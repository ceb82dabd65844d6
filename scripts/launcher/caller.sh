# Finds the command, which comes after the global options and the value of --color.
ipckit_command=
for ipckit_word; do
  case $ipckit_word in -* | [Aa][Ll][Ww]* | [Aa][Uu]* | [Nn][Ee]*) continue ;; esac
  ipckit_command="$ipckit_command $ipckit_word"
  [ "$ipckit_word" = sem ] || break
done

# A runtime resets signals, limits and descriptors as it starts, and a shell edits the environment.
# Record them for `run` and `sem run`, whose command must inherit them: see src/job/caller.ts.
case $ipckit_command in ' run' | ' sem run')
  ipckit_state= ipckit_count=0
  while read -r ipckit_name ipckit_value; do
    case $ipckit_name in SigBlk: | SigIgn:) ipckit_state="$ipckit_state $ipckit_value" ;; esac
  done </proc/self/status
  ipckit_state="$$$ipckit_state $(ulimit -Sn)"
  for ipckit_fd in /proc/self/fd/*; do
    [ -e "$ipckit_fd" ] && ! [ "$ipckit_fd" -ef "$0" ] &&
      ipckit_state="$ipckit_state ${ipckit_fd#/proc/self/fd/}"
  done
  # A full copy of a large environment would not fit beside it, so values that the shell passes on
  # unchanged are left out. BusyBox's sed cannot do that.
  for ipckit_part in $(PATH=/usr/bin:/bin:$PATH; { LC_ALL=C sed -zE '
      /^(_|PWD|OLDPWD|IFS|PS.|OPTIND|SHLVL|SHELLOPTS|(BASH|NODE_|BUN_|JSC_|MIMALLOC_|MALLOC_|IPCKIT_)[^=]*)=/Ib
      s/^([A-Za-z_][A-Za-z0-9_]*)=.{32,}/\1/' 2>/dev/null || cat; :; } </proc/self/environ | base64 -w 65536); do
    ipckit_count=$((ipckit_count + 1))
    export "IPCKIT_CALLER_$ipckit_count=$ipckit_part"
  done
  export IPCKIT_CALLER="$ipckit_state"
esac

# It would put /dev/null in place of a closed stdin or stdout: an empty message would be sent, and
# received ones would vanish. Opened the wrong way round, they give errors instead.
{ true 9<&0; } 2>&- || exec 0>/dev/null
{ true 9>&1; } 2>&- || exec 1</dev/null
