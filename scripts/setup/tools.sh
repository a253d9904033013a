# A thin virtual environment of Jupyter and the other tools, laid over a Python that has Firedrake.
# The Python beneath is never changed, so it may be read-only or someone else's. Sourced after steps.sh.

create_tools_venv() {
    "$firedrake_python" -m venv --clear --without-pip "$tools_dir"
    "$firedrake_python" - "$tools_dir" <<'PYTHON'
import os, site, sys, sysconfig

folders = [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
target = sysconfig.get_path("purelib", "venv", {"base": sys.argv[1]})
with open(os.path.join(target, "zz_firedrake.pth"), "w") as file:
    file.writelines(f"import site; site.addsitedir({folder!r})\n" for folder in folders)
PYTHON
    "$tools_dir/bin/python" -m pip --version || "$tools_dir/bin/python" -m ensurepip
}

# Prints those pins that the Python beneath provides, but that would not work from there. Their commands would start
# that Python, and Jupyter looks for extensions, kernels and settings (share/jupyter, etc/jupyter) under its own prefix.
pins_tied_to_their_prefix() {
    "$tools_dir/bin/python" - "$1" <<'PYTHON'
import importlib.metadata, pathlib, sys

for pin in sys.argv[1].split():
    package = importlib.metadata.distribution(pin.partition("==")[0])
    # conda's Gmsh lists no files. It must stay, as the wheel needs the system's graphics libraries.
    if pathlib.Path(package.locate_file("")).is_relative_to(sys.prefix) or package.name == "gmsh":
        continue
    has_commands = any(entry.group == "console_scripts" for entry in package.entry_points)
    files = package.files  # None if the package does not say.
    if has_commands or files is None or any(file.parts[0] == ".." and "jupyter" in file.parts for file in files):
        print(pin)
PYTHON
}

# install_pins FILE [OPTION...]: the options go to pip.
install_pins() {
    local tied
    "$tools_dir/bin/python" -m pip install --requirement "$@"
    tied=$(pins_tied_to_their_prefix "$(entries "$1")")
    [ -z "$tied" ] || xargs "$tools_dir/bin/python" -m pip install --ignore-installed --no-deps "${@:2}" <<<"$tied"
}

# Only some mesh formats and the files for ParaView need these, and not every system has wheels of them.
optional_tools="cftime meshio netcdf4 vtk"

install_required_pins() {
    entries "$pins/$1.txt" | grep -Ev "^(${optional_tools// /|})==" >"$tools_dir/$1.txt"
    install_pins "$tools_dir/$1.txt"
}

# install_tools SET: installs pins/SET.txt, but for the optional tools.
install_tools() {
    step "$tools_dir/done/venv" "Creating the tools environment" create_tools_venv
    step "$tools_dir/done/$1" "Installing the $1 tools" install_required_pins "$1"
}

# install_optional_tools PYTHON: one that fails is named, and stops nothing.
install_optional_tools() {
    local name
    begin_setup
    say "[$(elapsed)] Installing the optional tools"
    for name in $optional_tools; do
        "$1" -m pip install --only-binary :all: --constraint "$pins/course.txt" "$name" >>"$setup_log" 2>&1 9>&- ||
            say "The optional package $name could not be installed (see $setup_log), and the set-up goes on without it.
Only mesh formats other than Gmsh's, or files for ParaView, may need it. To try another version, run:
    $1 -m pip install --only-binary :all: $name"
    done
}

install_course_tools() {
    install_tools course
    [ -e "$tools_dir/done/optional" ] || [ ! -w "$tools_dir" ] ||
        { install_optional_tools "$tools_dir/bin/python" && touch "$tools_dir/done/optional"; }
}

# JupyterHub's proxy is a Node.js program. Node.js itself comes with the development tools.
install_proxy() {
    step "$tools_dir/done/proxy" "Installing JupyterHub's proxy" \
        npm install --global --prefix "$tools_dir" "$(entries "$pins/npm.txt")"
}

# The header must be precompiled with the flags that PyOP2 uses. Otherwise GCC just reads it as usual.
precompile_petsc_header() {
    mkdir -p "${1%/*}"
    echo '#include <petsc.h>' >"$1"
    "$tools_dir/bin/python" - "$1" <<'PYTHON' || true
import subprocess, sys

import petsctools
from pyop2.compilation import sniff_compiler

compiler = sniff_compiler(petsctools.get_petscvariables()["CC"])()
includes = petsctools.get_petsc_dirs(prefix="-I", subdir="include")
subprocess.run([compiler.cc, *compiler.cflags, *includes, "-x", "c-header", sys.argv[1]], check=True)
PYTHON
}

# The tests compile thousands of kernels and run most of them on a few cells. This halves the time for each.
compile_kernels_quickly() {
    local header=$tools_dir/precompiled/petsc_header.h
    [ -z "${PYOP2_CFLAGS:-}" ] && [ -w "$tools_dir" ] || return 0
    export PYOP2_CFLAGS=-O1
    step "$tools_dir/done/header" "Precompiling PETSc's header" precompile_petsc_header "$header"
    end_setup
    PYOP2_CFLAGS="-O1 -include '$header'"
}
