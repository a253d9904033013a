# The one list of packages that come from conda-forge. Firedrake is then compiled against them, by scripts/run in an
# environment of its own, or by scripts/install-into-conda in yours.
name: meg-firedrake
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - c-compiler=1.11 # On Linux this is GCC 14. From GCC 15 on, PyOP2 optimises less.
  - cxx-compiler=1.11
  - fortran-compiler=1.11
  - cmake
  - ninja
  - pkg-config
  - openmpi
  - libblas=*=*openblas
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - mpi4py=4.1.2
  - hdf5=*=mpi_openmpi*
  - numpy=2.4.6
  - scipy=1.17.1
  - python-gmsh=4.15.2
  - occt=*=novtk* # The other build brings Qt and VTK, which double the download.
