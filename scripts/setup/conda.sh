# Compiles Firedrake against conda-forge's binaries, which needs neither root nor a compiler of the system's.
# Sourced after firedrake.sh. macOS runs this too, so it keeps to bash 3.2 and to the options of POSIX tools.

conda_dir=$MEG_FIREDRAKE_HOME/conda-$({ entries "$checkout/environment.yml" "$pins/firedrake.txt" && uname -sm; } | fingerprint)

# Where conda and mamba are shell functions, they name their programs in these variables.
conda_program() {
    local name
    for name in micromamba mamba "${MAMBA_EXE:-}" conda "${CONDA_EXE:-}"; do
        if [ -n "$name" ] && type -P "$name"; then return; fi
    done
    return 1
}

can_run_rattler() { python3 -c 'import ssl, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; }

# The command of a pip for python3. Debian and Ubuntu leave pip out, but apt can fetch it without installing it.
find_pip() {
    pip=(python3 -m pip)
    "${pip[@]}" --version && return
    pip=("$1/venv/bin/python" -m pip)
    python3 -m venv "$1/venv" && return
    local private=(-o "Dir::State::Lists=$1/lists" -o "Dir::Cache=$1/cache")
    mkdir -p "$1/lists/partial"
    (cd "$1" && apt-get "${private[@]}" update && apt-get "${private[@]}" download python3-pip-whl)
    dpkg-deb --extract "$1"/python3-pip-whl*.deb "$1/unpacked"
    pip=(python3 "$(echo "$1"/unpacked/usr/share/python-wheels/pip-*.whl)/pip")
}

install_with_rattler() {
    local folder=$MEG_FIREDRAKE_HOME/rattler pip
    rm -rf "$folder"
    mkdir -p "$folder"
    find_pip "$folder"
    "${pip[@]}" install --only-binary :all: --target "$folder/packages" --requirement "$pins/rattler.txt"
    PYTHONPATH=$folder/packages python3 "$checkout/scripts/setup/rattler_install.py" "$checkout/environment.yml" \
        "$conda_dir" "$folder/cache"
    rm -rf "$folder"
}

create_conda_environment() {
    local program
    rm -rf "$conda_dir"
    if ! program=$(conda_program); then
        install_with_rattler
    elif [[ $program = *micromamba ]]; then
        "$program" create --yes --prefix "$conda_dir" --file "$checkout/environment.yml"
    else
        CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true "$program" env create --prefix "$conda_dir" --file "$checkout/environment.yml"
    fi
}

# PyOP2 chooses its flags by the name that the compiler gives itself, and does not know x86_64-conda-linux-gnu-cc.
# Called as gcc, the same compiler gets the same flags as the system's would, with no variable to set.
let_mpicc_call_gcc() {
    local settings
    for settings in mpicc:gcc mpicxx:g++; do
        local file=$1/share/openmpi/${settings%:*}-wrapper-data.txt
        sed "s|^compiler=.*|compiler=$1/bin/${settings#*:}|" "$file" >"$file.new"
        mv "$file.new" "$file"
    done
}

# prepare_conda_environment PREFIX: installs all that Firedrake needs and that has a wheel.
prepare_conda_environment() {
    if [ "$(uname -s)" = Linux ]; then let_mpicc_call_gcc "$1"; fi
    entries "$pins/firedrake.txt" | grep -Ev '^(firedrake|h5py|libsupermesh|petsc4py)==' >"$1/wheels.txt"
    PATH=$1/bin:$PATH "$1/bin/python" -m pip install --requirement "$1/wheels.txt"
    rm "$1/wheels.txt"
}

# compile_in_conda PREFIX OPTIMISATION PACKAGE. The generated C in Firedrake's archive does not fit NumPy 2.4.
compile_in_conda() {
    "$1/bin/python" -c "import importlib.metadata as m; m.version('$3')" 2>/dev/null && return
    PATH=$1/bin:$PATH PKG_CONFIG_PATH=$1/lib/pkgconfig PETSC_DIR=$1 PETSC_ARCH='' CC=mpicc CXX=mpicxx \
        CFLAGS="$2 -g0" CXXFLAGS="$2 -g0" HDF5_MPI=ON HDF5_DIR=$1 CYTHON_FORCE_REGEN=1 \
        "$1/bin/python" -m pip install --constraint "$pins/firedrake.txt" --no-build-isolation --no-cache-dir \
        --no-deps --no-binary "$3" "$3"
}

# compile_side_by_side PREFIX [COMMAND...]: the command follows the shorter of the two jobs. h5py only passes calls on
# to HDF5, so it need not be optimised. A pipeline runs both at once and, unlike &, stops on Ctrl-C.
compile_side_by_side() {
    local logs statuses
    logs=$(mktemp -d)
    set +e
    (set -e; compile_in_conda "$1" -O0 h5py; "${@:2}") >"$logs/0" 2>&1 |
        (set -e; compile_in_conda "$1" -O1 libsupermesh; compile_in_conda "$1" -O1 firedrake) >"$logs/1" 2>&1
    statuses=("${PIPESTATUS[@]}")
    set -e
    # A job that failed comes last, where the error message looks.
    if [ "${statuses[0]}" -eq 0 ]; then cat "$logs/0" "$logs/1"; else cat "$logs/1" "$logs/0"; fi
    rm -r "$logs"
    [ "${statuses[*]}" = "0 0" ]
}

build_with_conda() {
    step "$conda_dir/done/create" "Step 1 of 3: getting PETSc, MPI, Gmsh and a compiler from conda-forge" create_conda_environment
    step "$conda_dir/done/wheels" "Step 2 of 3: installing Firedrake's Python packages" prepare_conda_environment "$conda_dir"
    step "$conda_dir/done/firedrake" "Step 3 of 3: compiling Firedrake, and installing Jupyter" \
        compile_side_by_side "$conda_dir" install_tools course
}
