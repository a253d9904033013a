# Installs what is missing and exports the project's environment. Sourced by the scripts.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
pins=$checkout/scripts/pins
MEG_FIREDRAKE_HOME=${MEG_FIREDRAKE_HOME:-${XDG_DATA_HOME:-$HOME/.local/share}/meg-firedrake}
[[ $MEG_FIREDRAKE_HOME = /* ]] || MEG_FIREDRAKE_HOME=$PWD/$MEG_FIREDRAKE_HOME
export MEG_FIREDRAKE_HOME

. "$checkout/scripts/setup/steps.sh"
. "$checkout/scripts/setup/debian.sh"
. "$checkout/scripts/setup/firedrake.sh"
. "$checkout/scripts/setup/conda.sh"
. "$checkout/scripts/setup/tools.sh"

# The second variable lets `doctor` say that the user's own shell lacks the first.
[ -n "${OMP_NUM_THREADS:-}" ] || export OMP_NUM_THREADS=1 MEG_FIREDRAKE_SUPPLIED_THREADS=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
if [ "$(id -u)" -eq 0 ]; then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

# conda's compilers find macOS's headers only by this variable.
if [ "$(uname -s)" = Darwin ] && [ -z "${SDKROOT:-}" ]; then
    SDKROOT=$(xcrun --show-sdk-path 2>/dev/null) || fail "the compiler needs Apple's headers. Run: xcode-select --install"
    export SDKROOT
fi

# Prints a line that identifies the Firedrake of this Python, without the cost of importing it.
describe_firedrake() {
    "$1" -c 'import importlib.metadata as m, importlib.util as u, sys
print(sys.prefix, sys.version, u.find_spec("firedrake").origin, m.version("firedrake"))' 2>/dev/null
}

check_firedrake() {
    "$1" - "$checkout/meg_firedrake/_support/compatibility.py" <<'PYTHON'
import runpy, sys

checks = runpy.run_path(sys.argv.pop())
checks["require_supported_version"](checks["installed_version"]())
checks["require_supported_firedrake"]()
PYTHON
}

# use_firedrake PYTHON KEY: the key tells this Firedrake from others, as each gets tools of its own.
use_firedrake() {
    firedrake_python=$1
    firedrake_key=$2
    tools_dir=$MEG_FIREDRAKE_HOME/tools-$({
        echo "$firedrake_key"
        entries "$pins/course.txt" "$pins/development.txt" "$pins/npm.txt"
    } | fingerprint)
    tools_dir=${named_tools_dir:-$tools_dir}
}

# Sets firedrake_python to a Python that the user already has, if its Firedrake works.
find_existing_firedrake() {
    local python description stamp
    python=$(command -v "${MEG_FIREDRAKE_PYTHON:-python3}") && description=$(describe_firedrake "$python") || return 1
    # One of these scripts, called from another, sees our own environment on the path.
    [[ $description != "$MEG_FIREDRAKE_HOME"/* ]] || return 1
    stamp=$MEG_FIREDRAKE_HOME/checked/$(fingerprint <<<"$description")
    if [ ! -e "$stamp" ]; then
        begin_setup
        if ! check_firedrake "$python" >>"$setup_log" 2>&1 9>&-; then
            say "The Firedrake of $python cannot be used (see $setup_log):"
            say "    $(tail -n 1 "$setup_log")"
            return 1
        fi
        say "Using the Firedrake of $python."
        mkdir -p "${stamp%/*}" && touch "$stamp"
    fi
    use_firedrake "$python" "$description"
    export MEG_FIREDRAKE_PYTHON=$python
}

cannot_build() {
    fail "no working Firedrake was found, and the automatic build needs $1.
Install micromamba, mamba or conda, and run this again. Or activate an environment that has Firedrake, or use the Docker
image:
    docker build --platform linux/amd64 -f binder/Dockerfile -t meg-firedrake .
    docker run --platform linux/amd64 --rm -p 127.0.0.1:8888:8888 meg-firedrake"
}

require_recent_python() {
    local version
    version=$(outdated_python) || return 0
    cannot_build "Python 3.11 or later, as in Debian 12 or Ubuntu 24.04. This system has $version"
}

build_with_apt() {
    { has_apt && [ "$(uname -m)" = x86_64 ]; } ||
        cannot_build "conda, or a python3 of version 3.10 or later, or else a Linux with apt on an x86-64 processor"
    require_recent_python
    [ -e "$firedrake_dir/done/firedrake" ] || say_if_untested
    install_system_packages "$pins/debian-build.txt" "$pins/debian-run.txt"
    require_recent_python # A bare system had none to ask before.
    build_firedrake
}

# Prints "conda" or "apt". An environment that is built already is kept.
chosen_route() {
    if [ -n "${MEG_FIREDRAKE_ROUTE:-}" ]; then
        echo "$MEG_FIREDRAKE_ROUTE"
    elif [ -e "$conda_dir/done/firedrake" ]; then
        echo conda
    elif [ -e "$firedrake_dir/done/firedrake" ]; then
        echo apt
    elif conda_program >/dev/null || can_run_rattler; then
        echo conda
    else
        echo apt
    fi
}

provide_firedrake() {
    find_existing_firedrake && return
    [ -z "${MEG_FIREDRAKE_PYTHON:-}" ] ||
        fail "MEG_FIREDRAKE_PYTHON=$MEG_FIREDRAKE_PYTHON has no usable Firedrake. Correct it, or unset it to have Firedrake built."
    [[ $MEG_FIREDRAKE_HOME != *[[:space:]]* ]] ||
        fail "Firedrake cannot be built in '$MEG_FIREDRAKE_HOME'. Set MEG_FIREDRAKE_HOME to a path without spaces."
    case $(chosen_route) in
    conda)
        if [ ! -e "$conda_dir/done/firedrake" ]; then
            [ "$(uname -sm)" = "Linux x86_64" ] || say "We have not tested the set-up on $(uname -sm), but will try."
            if has_apt; then failure_advice="To compile PETSc with apt's packages instead, set MEG_FIREDRAKE_ROUTE=apt."; fi
        fi
        use_firedrake "$conda_dir/bin/python" "$conda_dir"
        build_with_conda
        failure_advice=
        ;;
    apt)
        use_firedrake "$firedrake_dir/bin/python" "$firedrake_dir"
        build_with_apt
        ;;
    *) fail "MEG_FIREDRAKE_ROUTE must be conda or apt, not '$MEG_FIREDRAKE_ROUTE'." ;;
    esac
}

# Ubuntu's apt has no Chromium. And only the apt route may ask for a password, as the others promise to need no root.
installs_test_packages() {
    [[ $(os_release) = debian-* ]] &&
        { [ "$(id -u)" -eq 0 ] || [ "$firedrake_key" = "$firedrake_dir" ] || sudo -n true 2>/dev/null; }
}

# enter_environment course|development
enter_environment() {
    provide_firedrake
    install_course_tools
    export PATH=$checkout/scripts/bin:$tools_dir/bin:${firedrake_python%/*}:$PATH
    if [ "$1" = development ]; then
        if installs_test_packages; then install_system_packages "$pins/debian-test.txt"; fi
        install_tools development
        install_proxy
    fi
    end_setup
    # The package is not installed: checkouts share the environment, and each imports its own code.
    export PYTHONPATH=$checkout${PYTHONPATH:+:$PYTHONPATH}
    export JUPYTER_CONFIG_PATH=${JUPYTER_CONFIG_PATH:+$JUPYTER_CONFIG_PATH:}$checkout/jupyter # No pop-up about news.
    if [ -w "$MEG_FIREDRAKE_HOME" ]; then # Otherwise Firedrake turns to ~/.cache.
        export FIREDRAKE_CACHE_DIR=${FIREDRAKE_CACHE_DIR:-$MEG_FIREDRAKE_HOME/kernels}
    fi
}
