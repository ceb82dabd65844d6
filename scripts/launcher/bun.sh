# Variables with these names can have Bun run other code, open a debugger or refuse to start.
set -f
for ipckit_word in $(export -p); do
  case $ipckit_word in BUN_* | JSC_* | MIMALLOC_* | NODE_* | IPCKIT_FOLDER=*)
    case ${ipckit_word%%=*} in *[!A-Za-z0-9_]*) ;; *) unset "${ipckit_word%%=*}" ;; esac
  esac
done
# This timer would wake a waiting process every second. Memory is still collected as it is used.
export BUN_GC_TIMER_DISABLE=1
# Bun's last tier of compilation costs more time than it saves, even in the largest listings.
export BUN_JSC_useFTLJIT=0
# Page faults are a fifth of a short command's time. Huge pages save them, where the host allows any.
export MIMALLOC_ALLOW_THP=1

ipckit_path=$0
case $0 in /*) ;; *) ipckit_path=./$0 ;; esac
if [ -L "$ipckit_path" ]; then ipckit_path=$(command -p readlink -f "$ipckit_path"); fi
ipckit_path=${ipckit_path%/*}/../lib/ipckit/ipckit
if ! [ -e "$ipckit_path" ]; then
  echo "ipckit: $ipckit_path is missing: leave bin/ipckit in its folder, and link to it" >&2
  exit 1
fi
case ${0##*/} in ipcs | ipcrm | ipcmk) set -- "${0##*/}" "$@" ;; esac

# Bun refuses to start in a folder that has been deleted. It starts in / instead, and returns through
# a descriptor: see src/libc/bun-gaps.ts.
if ! [ . -ef "$PWD" ] && [ -r . ] && [ -d /proc/self/fd ]; then
  for ipckit_fd in 9 8 7 6 5 4 3; do
    [ -e "/proc/self/fd/$ipckit_fd" ] && continue
    eval "exec $ipckit_fd<."
    export IPCKIT_FOLDER=$ipckit_fd
    case $ipckit_path in /*) ;; *) ipckit_path=/proc/self/fd/$ipckit_fd/$ipckit_path ;; esac
    cd /
    break
  done
fi
exec "$ipckit_path" "$@"
