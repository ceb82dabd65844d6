# Only a subshell can list the limits and the variables. It starts no program.
set -f
ipckit_data= ipckit_space=
for ipckit_word in $(ulimit -d; ulimit -v; export -p); do
  if [ -z "$ipckit_space" ]; then
    ipckit_space=${ipckit_data:+$ipckit_word} ipckit_data=${ipckit_data:-$ipckit_word}
  fi
  # These can have Bun run other code, open a debugger or refuse to start.
  case $ipckit_word in BUN_* | JSC_* | NODE_* | [Mm][Ii][Mm][Aa][Ll][Ll][Oo][Cc]_* | IPCKIT_FOLDER=*)
    case ${ipckit_word%%=*} in *[!A-Za-z0-9_]*) ;; *) unset "${ipckit_word%%=*}" ;; esac
  esac
done
# This timer would wake a waiting process every second. Memory is still collected as it is used.
export BUN_GC_TIMER_DISABLE=1
# Bun's last tier of compilation costs more time than it saves, except in removing many objects.
[ "$ipckit_command" = ' clean' ] || export BUN_JSC_useFTLJIT=0
# A thread that prepares memory ahead costs a short command more than it saves a long one.
export BUN_JSC_useWarmUpMarkedBlocks=0
# Page faults are a fifth of a short command's time. Huge pages save them, where the host allows any.
export MIMALLOC_ALLOW_THP=1
# These run for long. Told that memory is short, Bun collects early, which halves their peak.
case $ipckit_command in ' record'* | ' trace'*) export BUN_JSC_forceRAMSize=67108864 MIMALLOC_ALLOW_THP=0 ;; esac

# Bun reserves gigabytes that it never touches. Under a limit, it crashes if the first of them leave
# too little for the rest. The arguments are the option of ulimit, its value, and the least in KiB.
ipckit_fit() {
  [ "$2" = unlimited ] && return
  if [ "$2" -lt "$3" ]; then
    echo "ipckit: cannot start under 'ulimit $1 $2': raise that limit to $3 or more" >&2
    exit 1
  fi
  export BUN_JSC_jitMemoryReservationSize=8388608 BUN_JSC_structureHeapSizeInKB=16384 \
    MIMALLOC_ARENA_RESERVE=32MiB MALLOC_ARENA_MAX=1
  # The stack of each helper thread counts too.
  export BUN_JSC_useConcurrentJIT=0 BUN_JSC_numberOfGCMarkers=1
}
ipckit_fit -d "$ipckit_data" 100000
ipckit_fit -v "$ipckit_space" 300000

ipckit_path=$0
case $0 in /*) ;; *) ipckit_path=./$0 ;; esac
if [ -L "$ipckit_path" ]; then
  # Looking where the packages are usually installed saves starting readlink.
  set +f
  for ipckit_word in /usr/bin/ipckit /usr/local/bin/ipckit /opt/ipckit*/bin/ipckit ''; do
    [ "$0" -ef "$ipckit_word" ] && ! [ -L "$ipckit_word" ] && break
  done
  ipckit_path=${ipckit_word:-$(command -p readlink -f "$ipckit_path")}
fi
ipckit_path=${ipckit_path%/*}/../lib/ipckit/ipckit
if ! [ -e "$ipckit_path" ]; then
  echo "ipckit: $ipckit_path is missing: leave bin/ipckit in its folder, and link to it" >&2
  exit 1
fi
case ${0##*/} in ipcs | ipcrm | ipcmk) set -- "${0##*/}" "$@" ;; esac

# Bun refuses to start in a folder that has been deleted.
if [ . -ef "$PWD" ] || ! [ -d /proc/self/fd ]; then
  :
elif [ -r . ]; then
  # It starts in / instead, and returns through a descriptor: see src/libc/bun-runtime.ts.
  for ipckit_fd in 9 8 7 6 5 4 3; do
    [ -e "/proc/self/fd/$ipckit_fd" ] && continue
    eval "exec $ipckit_fd<."
    export IPCKIT_FOLDER=$ipckit_fd
    case $ipckit_path in /*) ;; *) ipckit_path=/proc/self/fd/$ipckit_fd/$ipckit_path ;; esac
    cd /
    break
  done
else
  # There is no way back to this one. ipckit works in another where no file can be made, but
  # someone else's command must never start in a folder that its caller did not choose.
  case $(command -p readlink /proc/self/cwd) in *' (deleted)')
    case $ipckit_command in ' run' | ' sem run')
      echo "ipckit: the current folder has been deleted and may not be read: change to another" >&2
      exit 1
    esac
    cd /proc/self/fdinfo
  esac
fi
exec "$ipckit_path" "$@"
