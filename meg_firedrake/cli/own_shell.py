"""What a user's own scripts would meet, which get none of the settings that the lessons make for themselves."""

import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping


def notes(variables: Mapping[str, str]) -> Iterator[str]:
    """A sentence or two for each thing that would go wrong in a shell with these variables."""
    threads = None if variables.get("MEG_FIREDRAKE_SUPPLIED_THREADS") else variables.get("OMP_NUM_THREADS")
    if threads != "1":
        yield (
            f"OMP_NUM_THREADS is {'not set' if threads is None else repr(threads)} in your shell. A script that you "
            "start there gets a warning from Firedrake, and its threads may slow each other down.\n"
            "Add this line to ~/.bashrc: export OMP_NUM_THREADS=1"
        )
    python = shutil.which("python3", path=variables.get("PATH"))
    if python is None or _run(variables, python, "-c", "import sys; print(sys.prefix)") != (0, sys.prefix):
        yield (
            f"The python3 of your shell is {python or 'missing'}, and not the Python that was checked here.\n"
            f"Activate the environment {sys.prefix}, or start your scripts with {sys.executable}."
        )
    if (launcher := shutil.which("mpiexec", path=variables.get("PATH"))) is None:
        yield "Your shell has no mpiexec.\nTo run in parallel, put that of Firedrake's MPI on the PATH."
    elif (result := _run(variables, launcher, "-n", "2", "true"))[0]:
        cause = next((line for line in result[1].splitlines() if line.strip("- ")), "it gave no reason")
        yield (
            f"A plain `mpiexec -n 2` fails in your shell: {cause}\n"
            "Open MPI needs the option --allow-run-as-root for root, and --oversubscribe for more ranks than cores."
        )


def _run(variables: Mapping[str, str], *command: str) -> tuple[int, str]:
    try:
        result = subprocess.run(
            command, env=dict(variables), stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    return result.returncode, (result.stderr if result.returncode else result.stdout).strip()
