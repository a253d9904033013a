"""Settings for the tests and for nbval's run of the lessons."""

import os
import subprocess

import pytest

# Or PETSc would list pytest's flags as options that it did not use.
os.environ["FIREDRAKE_DISABLE_OPTIONS_LEFT"] = "1"

# The slowest files start first, so that neither worker is left to finish alone. test_parallel is slow too, but comes
# after the tests that compile its kernels: while one rank compiles, the others spin, and take a core from everyone.
SLOW_FIRST = ("test_hub", "test_exercises", "test_reproduce", "test_installation", "test_late_lessons")
SLOW_FIRST += ("test_homework", "test_lab", "test_book")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config, specs):
    # mpi-pytest has started MPI here, and set variables that would make every worker claim this process's rank.
    for name in subprocess.getoutput("env | cut -d= -f1").split():
        if name.startswith(("PMIX_", "ORTE_", "OMPI_")) and name not in os.environ:
            os.unsetenv(name)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        # Animations and the rotatable view are pictures, like image/png. All text is compared, unsanitised.
        collector.skip_compare += ("image/gif", "application/vnd.plotly.v1+json")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem not in SLOW_FIRST)
