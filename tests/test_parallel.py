import os
import re
import sys

import pytest
from support import CHECKOUT, run

FILES = sorted(path for path in (CHECKOUT / "tests" / "ranks").glob("*.py") if path.stem != "conftest")
EVERY = os.environ.get("MEG_FIREDRAKE_ALL_RANKS")
CASES = [
    pytest.param(ranks, file, marks=[] if (ranks, file.stem) == (2, "physics") or EVERY else [pytest.mark.exhaustive])
    for ranks in (2, 3)
    for file in FILES
]


@pytest.mark.parametrize(("ranks", "file"), CASES, ids=lambda value: str(getattr(value, "stem", value)))
def test_on_several_ranks(ranks, file):
    # mpi-pytest's own launcher would inherit this process's MPI state, which Open MPI refuses.
    # A rank that hangs runs into the time limit.
    tests = (
        sys.executable,
        "-m",
        "pytest",
        "-xq",
        "--color=no",
        "--timeout=400",
        "--timeout-method=thread",  # A signal cannot reach a rank that waits inside MPI.
        "-m",
        f"parallel[{ranks}]",
        file,
    )
    sharing_cores = {"OMPI_MCA_mpi_yield_when_idle": 1, "OMPI_MCA_hwloc_base_binding_policy": "none"}
    status, output = run("mpiexec", "-n", ranks, *tests, cwd=CHECKOUT, **sharing_cores)
    written = file.read_text().count("\ndef test_")
    passed = [int(count) for count in re.findall(r"(\d+) passed", output)]
    assert status == 0 and len(passed) == ranks and min(passed) >= written, output
