# The compiled stack from conda-forge, with Firedrake and this package through pip.
# pip needs three variables to compile them: docs/installing.md has the command.
name: meg-firedrake
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - cmake
  - pkg-config
  - openmpi
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - mpi4py=4.1.2
  - hdf5=*=mpi_openmpi*
  - numpy=2.4.6
  - scipy=1.17.1
  - pip
  - pip:
      - --no-binary=h5py # It must be compiled against the same parallel HDF5 as PETSc.
      - h5py==3.16.0
      - firedrake==2026.10.0
      - .[grading,lab,meshio,vtk]
# PyOP2 does not recognise conda's compiler on Linux, and would give it no flags at all.
variables:
  PYOP2_CFLAGS: -fPIC -std=gnu11 -O2
  PYOP2_LDFLAGS: -shared
