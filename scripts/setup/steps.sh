# Resumable, logged set-up steps. Sourced; needs MEG_FIREDRAKE_HOME.

say() { printf '%s\n' "$*" >&2; }

fail() {
    say "error: $*"
    exit 1
}

elapsed() { printf '%d:%02d' $((SECONDS / 60)) $((SECONDS % 60)); }

# The entries of a pins file, without comments or blank lines.
entries() { sed -e '/^#/d' -e '/^$/d' "$@"; }

fingerprint() { { sha256sum 2>/dev/null || shasum -a 256; } | cut -c1-12; }

# Takes the lock and opens the log, the first time there is work to do.
begin_setup() {
    [ -z "${setup_log:-}" ] || return 0
    if ! mkdir -p "$MEG_FIREDRAKE_HOME" 2>/dev/null || [ ! -w "$MEG_FIREDRAKE_HOME" ]; then
        fail "cannot write to $MEG_FIREDRAKE_HOME. Set MEG_FIREDRAKE_HOME to a folder that you own."
    fi
    exec 9>"$MEG_FIREDRAKE_HOME/setup.lock"
    if command -v flock >/dev/null && ! flock --nonblock 9; then
        say "Another set-up is running in $MEG_FIREDRAKE_HOME; waiting for it."
        flock 9
    fi
    setup_log="$MEG_FIREDRAKE_HOME/setup.log"
    say "Setting up in $MEG_FIREDRAKE_HOME (log: $setup_log). If interrupted, run the same command to resume."
}

end_setup() {
    [ -n "${setup_log:-}" ] || return 0
    say "[$(elapsed)] Set-up is complete."
    exec 9>&-
    setup_log=
}

show_time_every_minute() {
    local seconds=0
    while sleep 1 && kill -0 $$ 2>/dev/null; do
        [ $((++seconds % 60)) -ne 0 ] || say "[$(elapsed)]     still working"
    done
}

# logged DESCRIPTION COMMAND...: runs the command into the log, and shows its last words if it fails.
logged() {
    local description=$1 status first_line clock
    shift
    begin_setup
    say "[$(elapsed)] $description"
    printf '\n=== %s: %s\n' "$(date '+%F %T')" "$description" >>"$setup_log"
    first_line=$(($(wc -l <"$setup_log") + 1))
    show_time_every_minute 9>&- &
    clock=$!
    # Not `( ... ) || status=$?`: bash ignores set -e inside a command whose status is tested.
    set +e
    (
        set -e
        "$@"
    ) >>"$setup_log" 2>&1 </dev/null 9>&-
    status=$?
    kill "$clock"
    wait "$clock" 2>/dev/null
    set -e
    [ "$status" -ne 0 ] || return 0
    tail -n "+$first_line" "$setup_log" | tail -n 25 | cut -c1-300 | sed 's/^/    /' >&2
    fail "this step failed: $description. The full log is $setup_log. Run the same command to resume.${failure_advice:+
$failure_advice}"
}

# step STAMP DESCRIPTION COMMAND...: as `logged`, unless the file STAMP says that it is done.
step() {
    local stamp=$1
    shift
    [ ! -e "$stamp" ] || return 0
    begin_setup
    # The set-up that held the lock may have done it meanwhile.
    [ ! -e "$stamp" ] || return 0
    logged "$@"
    mkdir -p "$(dirname "$stamp")"
    touch "$stamp"
}
