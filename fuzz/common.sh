# Sourced by `run` and `cover`, in this directory and with the names of the targets as arguments.
targets=("$@")
[ $# -gt 0 ] || mapfile -t targets < <(basename -s .rs fuzz_targets/*)
host=$(rustc --print host-tuple)
builds=${CARGO_TARGET_DIR:-$PWD/target}/fuzz

# `extract` is several times faster in memory, and a crash leaves its tree behind.
TMPDIR=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
export TMPDIR
trap 'chmod -R u+rwX "$TMPDIR"; rm -rf "$TMPDIR"' EXIT
