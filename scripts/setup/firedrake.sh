# Builds PETSc and Firedrake from PyPI's source archives. Sourced after steps.sh; needs $pins.

petsc_version=$(sed -n 's/^petsc4py==//p' "$pins/firedrake.txt")
petsc_dir=$MEG_FIREDRAKE_HOME/petsc-$petsc_version-$({ entries "$pins/petsc.txt" && system_key; } | fingerprint)
firedrake_dir=$MEG_FIREDRAKE_HOME/firedrake-$({ entries "$pins/petsc.txt" "$pins/firedrake.txt" && system_key; } | fingerprint)

firedrake_pip() { "$firedrake_dir/bin/python" -m pip "$@"; }

create_firedrake_venv() {
    # The system's own Python: the one whose headers and venv module were just installed.
    /usr/bin/python3 -m venv --clear "$firedrake_dir"
    firedrake_pip install --constraint "$pins/firedrake.txt" --upgrade pip setuptools wheel hatchling \
        scikit-build-core Cython numpy mpi4py pkgconfig pybind11 petsctools firedrake-rtree rtree
}

download_petsc() {
    rm -rf "$petsc_dir/source"
    mkdir -p "$petsc_dir/source"
    cd "$petsc_dir/source" || return
    firedrake_pip download --no-deps --no-build-isolation --no-binary :all: "petsc==$petsc_version"
    tar --extract --strip-components=1 --file "petsc-$petsc_version.tar.gz"
}

configure_petsc() {
    local options
    mapfile -t options < <(entries "$pins/petsc.txt" | sed "s/MULTIARCH/$(gcc -print-multiarch)/")
    cd "$petsc_dir/source" || return
    /usr/bin/python3 ./configure PETSC_ARCH=build --prefix="$petsc_dir" "${options[@]}"
}

make_petsc() { make -C "$petsc_dir/source" PETSC_DIR="$petsc_dir/source" PETSC_ARCH=build "$@"; }

# Build isolation would have h5py compile an old mpi4py of its own, and pip's cache
# could return a wheel that is linked to another PETSc.
compile_package() {
    PETSC_DIR=$petsc_dir PETSC_ARCH='' CC=mpicc CXX=mpicxx CFLAGS="-O1 -g0" \
        HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi \
        firedrake_pip install --constraint "$pins/firedrake.txt" --no-build-isolation --no-cache-dir "$@"
}

# Each of these keeps only one core busy. A pipeline runs them side by side and, unlike &, stops on Ctrl-C.
compile_bindings() {
    compile_package --no-deps petsc4py >&2 |
        { compile_package --no-deps --no-binary h5py h5py && compile_package --no-deps libsupermesh; }
}

build_firedrake() {
    unset PETSC_DIR PETSC_ARCH
    step "$firedrake_dir/done/venv" "Step 1 of 7: Python build tools" create_firedrake_venv
    step "$petsc_dir/done/download" "Step 2 of 7: downloading PETSc $petsc_version" download_petsc
    step "$petsc_dir/done/configure" "Step 3 of 7: configuring PETSc" configure_petsc
    step "$petsc_dir/done/compile" "Step 4 of 7: compiling PETSc (the longest step)" make_petsc all
    step "$petsc_dir/done/install" "Step 5 of 7: installing PETSc" make_petsc install
    rm -rf "$petsc_dir/source"
    step "$firedrake_dir/done/bindings" "Step 6 of 7: compiling petsc4py, h5py and libsupermesh" compile_bindings
    step "$firedrake_dir/done/firedrake" "Step 7 of 7: compiling Firedrake" compile_package firedrake
}
