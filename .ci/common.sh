# The start of each check in this folder. It gives them $work, a folder that is removed at the end.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
chmod 755 "$work"
trap 'rm -rf "$work"' EXIT

fail() {
  echo "$0: $*" >&2
  exit 1
}

# Does the main jobs with the package under this prefix, where no Node can be found.
smoke_without_node() {
  IPCKIT_PACKAGE=$1 scripts/isolate scripts/without-node --eval \
    'child_process.execFileSync("scripts/smoke", [process.argv[1]], { stdio: "inherit" })' "$1/bin/ipckit"
}

# Fails unless this root has each unit of deploy/, and systemd takes none of them as enabled.
check_units() {
  for unit in deploy/*.service deploy/*.timer; do
    cmp "$unit" "$1/usr/lib/systemd/system/${unit##*/}"
    state=$(systemctl --root="$1" is-enabled "${unit##*/}" || true)
    [[ $state == disabled || $state == static ]] || fail "${unit##*/} is $state"
  done
}
