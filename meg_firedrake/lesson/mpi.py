"""Runs Python on several ranks, from a notebook or a check."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

# Open MPI 4 and 5 otherwise refuse more ranks than cores, as on Binder, and root, as in a container.
_PERMISSIONS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Or a whole class would be pinned to the first cores.
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",  # A rank that waits leaves a shared core to the one that works.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
# A process that has started MPI passes these on, and a new launch would take itself for a part of that job.
_JOB_VARIABLES = ("PMIX_", "ORTE_", "OMPI_APP_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix")


def _outside_mpi_job(environment: Mapping[str, str]) -> dict[str, str]:
    """The environment for a child process that is to start MPI afresh."""
    return {name: value for name, value in environment.items() if not name.startswith(_JOB_VARIABLES)}


def mpiexec(ranks: int, script: str, timeout: float = 900) -> str:
    """Do ``mpiexec -n RANKS python script.py`` with this text as the script, and return what it prints."""
    launcher = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if launcher is None:
        raise RuntimeError("mpiexec is not on the path. Install the MPI that Firedrake was built with.")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "script.py")
        file.write_text(script, encoding="utf-8")
        result = subprocess.run(
            [launcher, "-n", str(ranks), sys.executable, str(file)],
            env=_PERMISSIONS | _outside_mpi_job(os.environ),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    if result.returncode:
        raise RuntimeError(f"The run on {ranks} ranks failed:\n{result.stderr[-3000:]}")
    return result.stdout
