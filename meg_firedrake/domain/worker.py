"""Reads a mesh file in a process of its own, with limits on its memory and time.

The libraries crash or hang on some damaged files, and the user may have a Gmsh model open. That process runs
`main`, and never imports Firedrake.
"""

import contextlib
import importlib
import os
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import psutil

MOST_BYTES = 8 * 10**9  # A generous bound on a file, which one process must hold. docs/mesh-files.md states it.
MOST_ENTRIES = 10**8  # The same for nodes or elements, so that a damaged count is refused before memory is taken.

_ENVIRONMENT = {
    # Each thread of a numerical library reserves memory, and by default there is one for each CPU.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "MPI4PY_RC_INITIALIZE": "0",  # A parallel h5py must not join the MPI job of the parent.
    "HDF5_USE_FILE_LOCKING": "FALSE",
}
_START = (
    "import sys; sys.path.insert(0, sys.argv.pop(1)); import meg_firedrake; del sys.path[0]; "
    "from meg_firedrake.domain.worker import main; main(*sys.argv[1:])"
)


class MeshFileError(ValueError):
    """What is wrong with a mesh file, and how to mend it."""


class ReaderFailure(Exception):
    """The library gave up on the file, for this reason."""


def check_size(path: Path) -> None:
    if path.stat().st_size > MOST_BYTES:
        raise MeshFileError(f"it is larger than the limit of {MOST_BYTES // 10**9} GB. Use a coarser mesh.")


def read_apart(module: str, path: Path) -> dict[str, Any]:
    """The result of `read(path)` from this module of the subpackage, with its warnings."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "result.pickle")
        arguments = [Path(__file__).parents[2], module, path.absolute(), target]
        process = subprocess.run(
            [sys.executable, "-P", "-c", _START, *map(str, arguments)],
            env=os.environ | _ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if not target.exists():
            reason = (process.stderr.strip().splitlines() or [f"exit code {process.returncode}"])[-1]
            raise ImportError(f"The library that reads this mesh does not run here: {reason}")
        if process.returncode == -signal.SIGKILL:
            raise MemoryError(f"The system stopped the reading of '{path.name}', most likely for lack of memory.")
        if process.returncode:
            timed_out = process.returncode == -signal.SIGALRM
            raise ReaderFailure("reading it does not finish" if timed_out else "the reader crashes on it")
        outcome, messages = pickle.loads(target.read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return dict(outcome)


class _Limits:
    """The worker's memory and time, which grow with the files that the mesh consists of."""

    def __init__(self) -> None:
        self.sizes: dict[Path, int] = {}
        self.memory_at_start = 0

    def start(self) -> None:
        self.memory_at_start = getattr(psutil.Process().memory_info(), "data", 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)

    def admit(self, path: Path) -> None:
        if not path.is_file():
            raise MeshFileError(f"it needs the file '{path}', which is missing. Keep the two files together.")
        check_size(path)
        if path not in self.sizes:
            self.sizes[path] = path.stat().st_size
            self.allow(sum(self.sizes.values()))

    def allow(self, size: int) -> None:
        # A damaged count deep in the file then fails at once, and does not fill the machine's memory.
        with contextlib.suppress(ValueError, OSError):
            hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
            resource.setrlimit(resource.RLIMIT_DATA, (self.memory_at_start + 10**9 + 60 * size, hard))
        signal.alarm(60 + size // 200_000)


limits = _Limits()


def main(module: str, source: str, target: str) -> None:
    reader = importlib.import_module(f".{module}", __package__)
    Path(target).touch()  # From here on, a failure is due to the file and not to the installation.
    limits.start()
    outcome: dict[str, Any] | Exception
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            limits.admit(Path(source))
            outcome = reader.read(Path(source))
        except (MeshFileError, PermissionError, ImportError) as error:
            outcome = error
        except MemoryError:
            outcome = ReaderFailure("it asks for far more memory than its size explains")
        except (Exception, SystemExit) as error:
            reason = f"unexpected or missing {error}" if isinstance(error, KeyError) else str(error)
            outcome = ReaderFailure(reason.replace(source, "the file")[:200] or "the reader cannot make sense of it")
    with open(target, "wb") as file:
        pickle.dump((outcome, [str(each.message) for each in caught if each.category is UserWarning]), file)
