# shellcheck shell=bash
# What the checks share. Each runs in a fresh folder, with the package installed.

fail() {
    echo "failed: $*" >&2
    exit 1
}

pass() { echo "ok: $*"; }

eventually() {
    for _ in {1..600}; do
        if "$@"; then return; fi
        sleep 0.1
    done
    fail "this never came to hold: $*"
}

as_nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }

# M/M/1/3 with a load of 1/2, whose mean length is 11/15.
write_queue() {
    cat >queue.sm <<'MODEL'
ctmc
module queue
    n : [0..3];
    [] n < 3 -> 1 : (n' = n + 1);
    [] n > 0 -> 2 : (n' = n - 1);
endmodule
MODEL
}

has_queue_mean() { grep -Eq '"value": ?0\.73333' "$1" || fail "the mean is not 11/15 in: $(cat "$1")"; }
