"""Settings for the tests and for nbval's run of the lessons."""

import os
import subprocess

import pytest
from progress_by_file import ProgressByFile

# Or PETSc would list pytest's flags as options that it did not use.
os.environ["FIREDRAKE_DISABLE_OPTIONS_LEFT"] = "1"

# The lessons come first, as they compile many of the tests' kernels. Then come the slowest files, so that neither
# worker is left to finish alone. test_parallel is slow too, but comes last, when its kernels are compiled: while one
# rank compiles, the others spin, and take a core from everyone.
SLOW = ("test_slip_viscosity_drag", "test_evolve", "test_estimate", "test_solving", "test_operators", "test_solvers")
SLOW += ("test_periodic", "test_navier_stokes", "test_taylor_hood")
LAST = "test_parallel"


def pytest_configure(config):
    if config.getoption("numprocesses", None) and not config.option.verbose:
        config.pluginmanager.register(ProgressByFile(config))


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


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if hasattr(collector, "skip_compare") and report.passed:
        from audit import exercises_of

        report.result.extend(exercises_of(collector))
    return report


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    def place(item):
        name = item.path.stem
        return -1 if item.path.suffix == ".ipynb" else SLOW.index(name) if name in SLOW else len(SLOW) + (name == LAST)

    items.sort(key=place)
