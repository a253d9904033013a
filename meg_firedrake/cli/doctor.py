"""Checks each thing that a lesson needs, and says how to mend what fails."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from .._support.compatibility import REQUIREMENT, installed_version, require_supported_version
from .own_shell import notes

_IMPORT = "from meg_firedrake._support import compatibility; compatibility.require_supported_firedrake()"

# PyOP2 takes the compiler that PETSc was built with, and chooses its flags by the name that this compiler gives itself.
_COMPILE = """
import shutil, subprocess, sys
import firedrake, petsctools
from pyop2 import compilation

compiler = petsctools.get_petscvariables()["CC"]
if not shutil.which(compiler):
    sys.exit(f"{compiler}, which PETSc was built with, is missing")
identity = subprocess.run([compiler, "--version"], capture_output=True, text=True)
if identity.returncode:
    sys.exit(f"{compiler} does not run, or the compiler that it calls is missing")
try:  # The global variable cannot be linked without -fPIC.
    compilation.load("int calls; int probe(void) { return ++calls; }", "c", comm=firedrake.COMM_SELF)
except (compilation.CompilationError, OSError) as error:
    if compilation.sniff_compiler(compiler).func is compilation.AnonymousCompiler:
        sys.exit(f"PyOP2 does not recognise {identity.stdout.split()[0]}, so it leaves out -fPIC and -shared")
    sys.exit(" ".join(str(error).split()))
print(compiler)
"""

_TINY_SOLVE = """
import meg_firedrake as meg
problem = meg.examples.vortex(8, viscosity=1e-6)
solution = meg.solve(problem, solver="direct")
line = f"{problem.mesh.comm.size} {meg.errors(solution).energy}"
if problem.mesh.comm.rank == 0:
    print(line)
"""


def examine(users_variables: Mapping[str, str]) -> bool:
    """Print a line per check, and notes on a shell with these variables. Returns whether all checks passed."""
    # A stage would only repeat the failures of those before it.
    for stage in ([_CACHE], [_FIREDRAKE], [_COMPILER, _MUMPS, _PACKAGES], [_SOLVE], [_MPI]):
        passed = [_report(check) for check in stage]
        if not all(passed):
            return False
    remarks = list(notes(users_variables))
    for remark in remarks:
        print("note    " + remark.replace("\n", "\n        "))
    print("The lessons will work. The notes are about scripts of your own." if remarks else "Everything works.")
    return True


def _report(check: tuple[str, Callable[[], str], str]) -> bool:
    name, run, remedy = check
    try:
        print(f"ok      {name}: {run()}", flush=True)
    except Exception as error:
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        print(f"FAILED  {name}: {cause[0]}\n        {remedy}", flush=True)
        return False
    return True


def _output_of(*command: str, **variables: str) -> str:
    environment = os.environ | variables
    result = subprocess.run(command, capture_output=True, text=True, env=environment, stdin=subprocess.DEVNULL)
    if result.returncode:
        raise RuntimeError(result.stderr or f"{command[0]} ended with status {result.returncode}")
    return result.stdout


def _cache() -> str:
    root = os.environ.get("FIREDRAKE_CACHE_DIR") or Path(
        sys.prefix if os.access(sys.prefix, os.W_OK) else Path.home(), ".cache"
    )
    for variable, default in {"PYOP2_CACHE_DIR": "pyop2", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR": "tsfc"}.items():
        folder = Path(os.environ.get(variable, Path(root, default)))
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    return f"{root} is writable"


def _firedrake() -> str:
    _output_of(sys.executable, "-c", _IMPORT)  # In a process of its own, since a broken MPI aborts.
    version = installed_version()
    require_supported_version(version)
    return f"version {version}"


def _compiler() -> str:
    # Cached kernels would hide a missing compiler until a student writes a new form.
    with tempfile.TemporaryDirectory() as empty_cache:
        compiler = _output_of(sys.executable, "-c", _COMPILE, PYOP2_CACHE_DIR=empty_cache)
    return f"PyOP2 compiles with {compiler.splitlines()[-1]}"


def _mumps() -> str:
    script = "from petsc4py import PETSc; assert PETSc.Sys.hasExternalPackage('mumps'), 'PETSc was built without it'"
    _output_of(sys.executable, "-c", script)
    return "PETSc has it"


def _lesson_packages() -> str:
    _output_of(sys.executable, "-c", "import gmsh, ipykernel, ipywidgets, matplotlib, plotly")
    return "gmsh, ipykernel, ipywidgets, matplotlib and plotly import"


def _checked(output: str, ranks: int) -> str:
    from ..paper import printed

    size, error = output.split()[-2:]
    if int(size) != ranks:
        raise RuntimeError(f"asked for {ranks} ranks, but each process believes that there are {size}")
    expected = printed(table=2, method="pr-meg", n=8)[0]
    if not abs(float(error) / expected - 1) < 1e-3:
        raise RuntimeError(f"its error is {float(error):.4g}, and should be {expected}")
    return f"error {float(error):.4g}, as in the paper"


def _solve() -> str:
    return _checked(_output_of(sys.executable, "-c", _TINY_SOLVE), ranks=1)


def _mpi() -> str:
    from ..lesson.mpi import mpiexec

    return _checked(mpiexec(2, _TINY_SOLVE, timeout=300), ranks=2)


_CACHE = ("kernel cache", _cache, "Set FIREDRAKE_CACHE_DIR to a folder that you can write to.")
_FIREDRAKE = (
    "Firedrake",
    _firedrake,
    f"Activate an environment that has '{REQUIREMENT}'. In a checkout, scripts/run builds one. "
    "Or use the Docker image, or see https://www.firedrakeproject.org/install.html.",
)
_COMPILER = (
    "C compiler",
    _compiler,
    "Install a missing compiler (on Debian: apt-get install build-essential libopenmpi-dev). For one that PyOP2 does "
    "not recognise, such as conda's: export PYOP2_CFLAGS='-fPIC -std=gnu11 -O3 -march=native -ffast-math' "
    "PYOP2_LDFLAGS=-shared. Otherwise, check those two variables.",
)
_MUMPS = ("MUMPS", _mumps, "Use a PETSc that was configured with MUMPS, and rebuild petsc4py and Firedrake on it.")
_PACKAGES = (
    "lesson packages",
    _lesson_packages,
    "Install the missing one with pip. For gmsh's libraries on Debian: apt-get install libglu1-mesa libxcursor1 "
    "libxft2 libxinerama1.",
)
_SOLVE = ("a tiny solve", _solve, "Empty the kernel cache with firedrake-clean, then run firedrake-check.")
_MPI = ("the same on 2 MPI ranks", _mpi, "Put the mpiexec of the MPI that Firedrake was built with first on the PATH.")
