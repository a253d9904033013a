import functools
import io
import os
import re
import sys

import firedrake as fd
import pytest
from jupyter_client.manager import start_new_kernel
from support import box, lid_driven, run

import meg_firedrake as meg
from meg_firedrake._support import progress
from meg_firedrake.solvers.linear import direct, krylov

CALLS = ("solve", "evolve", "examples.vortex", "StokesProblem")
ACTIVITIES = ("Taking the first step", *(f"Running meg.{name}" for name in CALLS))
FIRST_RUN = "A first run compiles kernels"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@functools.cache
def cavity():
    return lid_driven(box(2, 4), 100)


def steady(**options):
    return meg.solve(cavity(), **options)


def in_time(**options):
    return list(meg.evolve(cavity(), 0.05, 0.2, **options))


def written(monkeypatch, work, stream, variable=None, wait=0, is_first=False, **options):
    cavity()  # Making a problem has a line of its own, which the options of a solve do not turn off.
    with monkeypatch.context() as patch:
        patch.setattr(progress, "QUIET_SECONDS", wait)
        patch.setattr(progress, "_SECONDS_BETWEEN_UPDATES", 0)
        patch.setattr(progress, "_announced", set() if is_first else set(ACTIVITIES))
        patch.setattr(sys, "stderr", stream)
        patch.setenv("MEG_PROGRESS", variable or "1")
        work(**options)
    return stream.getvalue()


@pytest.mark.parametrize(("work", "words"), [(steady, "Newton step 0: residual"), (in_time, "step 1 of 4")])
def test_when_progress_is_shown(monkeypatch, work, words):
    live = written(monkeypatch, work, Terminal())
    assert words in live and "\n" not in live and live.endswith(" \r")
    assert words in written(monkeypatch, work, io.StringIO(), wait=1e6, progress=True)
    assert not written(monkeypatch, work, io.StringIO())
    assert not written(monkeypatch, work, Terminal(), wait=1e6)
    assert not written(monkeypatch, work, Terminal(), variable="0")
    assert not written(monkeypatch, work, Terminal(), progress=False)


@pytest.mark.parametrize("work", [steady, in_time])
@pytest.mark.parametrize(("stream", "setting"), [(Terminal, None), (io.StringIO, True)])
def test_only_the_first_call_says_at_once_that_it_compiles(monkeypatch, work, stream, setting):
    def twice():
        work(progress=setting)
        sys.stderr.write("AGAIN")
        work(progress=setting)

    first, second = written(monkeypatch, twice, stream(), wait=1e6, is_first=True).split("AGAIN")
    assert re.match(rf"\r?Running meg\.\w+\. {FIRST_RUN}", first) and FIRST_RUN not in second


def test_a_first_call_is_silent_where_any_other_is(monkeypatch):
    assert not written(monkeypatch, steady, io.StringIO(), is_first=True)
    assert not written(monkeypatch, steady, Terminal(), is_first=True, variable="0")
    assert not written(monkeypatch, steady, Terminal(), is_first=True, progress=False)


def test_only_the_first_time_step_speaks_of_compiling(monkeypatch):
    first, later = written(monkeypatch, in_time, Terminal(), is_first=True).split("step 1 of 4", 1)
    assert f"Taking the first step. {FIRST_RUN}" in first and FIRST_RUN not in later


def test_a_study_counts_its_solves_in_the_line_that_goes_away(monkeypatch):
    def study(**options):
        meg.convergence_study(meg.examples.vortex, [2, 4], norms="pressure_l2", **options)

    for options in ({}, {"progress": True}):
        live = written(monkeypatch, study, Terminal(), **options)
        assert "Solved 1 of 2. Assembling" in live and "\n" not in live and live.endswith(" \r")
        assert not written(monkeypatch, study, io.StringIO(), **options)
    assert not written(monkeypatch, study, Terminal(), progress=False)


def test_an_iteration_within_a_step_is_shown_after_that_step_s_headline(monkeypatch):
    live = written(monkeypatch, in_time, Terminal(), solver="iterative")
    assert re.search(r"step 3 of 4, about \d+ s to go\. Iteration", live)


def test_a_stokes_solve_names_its_stages(monkeypatch):
    live = written(monkeypatch, lambda: meg.solve(meg.examples.vortex(4), solver="iterative"), Terminal())
    assert all(words in live for words in ("Assembling the matrix", "preconditioner", "of the linear solver: resid"))


def test_a_long_factorisation_is_announced_before_it_starts(monkeypatch):
    def work():
        meg.solve(meg.examples.vortex(4))

    assert not written(monkeypatch, work, Terminal(), wait=1e6)
    monkeypatch.setitem(direct.LONG_FACTORISATION, 2, 100)
    assert "Factorising 114 unknowns, which cannot be interrupted" in written(monkeypatch, work, Terminal(), wait=1e6)
    assert not written(monkeypatch, work, io.StringIO(), wait=1e6)


IMPORTS = """
import firedrake, meg_firedrake as meg
from meg_firedrake._support import progress
progress.QUIET_SECONDS, progress._SECONDS_BETWEEN_UPDATES = 0, 0.01
mesh = firedrake.UnitSquareMesh(4, 4)
"""
ENDLESS = "{'ksp_rtol': 1e-300, 'ksp_max_it': 10**9, 'ksp_convergence_test': 'skip', 'ksp_type': 'richardson', "
ENDLESS += "'ksp_richardson_scale': 1e-9}"


@pytest.fixture(scope="module")
def kernel():
    manager, client = start_new_kernel(env=os.environ | {"MEG_PROGRESS": "1"}, startup_timeout=120)
    shown(client, IMPORTS)
    yield manager, client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def shown(client, code, is_watched=True, on_line=lambda line: None):
    """The status lines that a cell shows, in turn, and the name of its error."""
    lines = []

    def receive(message):
        if message["msg_type"] in ("display_data", "update_display_data"):
            lines.append(message["content"]["data"]["text/plain"])
            on_line(lines[-1])

    reply = client.execute_interactive(code, allow_stdin=is_watched, output_hook=receive, timeout=300)
    return lines, reply["content"].get("ename")


@pytest.mark.exhaustive
def test_a_notebook_says_that_a_first_run_compiles_and_keeps_nothing(kernel):
    lines, error = shown(kernel[1], "meg.meshes.quality(mesh);")
    assert error is None and FIRST_RUN in lines[0] and lines[-1] == ""
    assert shown(kernel[1], "meg.meshes.quality(mesh);") == ([], None)


def test_a_notebook_that_is_run_to_be_stored_shows_nothing(kernel):
    assert shown(kernel[1], "meg.EnrichedSpace(mesh);", is_watched=False) == ([], None)


@pytest.mark.exhaustive
def test_an_interrupted_iteration_leaves_the_kernel_usable(kernel):
    manager, client = kernel
    interrupts = [manager.interrupt_kernel]

    def interrupt_once(line):
        if line.startswith("Iteration") and interrupts:
            interrupts.pop()()

    code = f"meg.solve(meg.examples.vortex(4), solver='iterative', solver_parameters={ENDLESS})"
    lines, error = shown(client, code, on_line=interrupt_once)
    assert error == "KeyboardInterrupt" and lines[-1] == ""
    assert shown(client, "assert meg.solve(meg.examples.vortex(4), solver='iterative').iterations")[1] is None


@pytest.mark.parametrize("solver", ["iterative", "direct"])
def test_a_solver_works_again_after_an_interrupt(monkeypatch, solver):
    def interrupt(message):
        if message:
            raise KeyboardInterrupt

    problem = meg.examples.vortex(4)
    prepared = meg.Solver(problem, solver=solver)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(krylov, "stage", interrupt)
        prepared.solve()
    assert fd.errornorm(prepared.solve().velocity, meg.solve(problem).velocity) < 1e-7


@pytest.mark.exhaustive
def test_under_mpi_one_rank_prints(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(IMPORTS + "meg.solve(meg.examples.vortex(4), progress=True)")
    status, output = run("mpiexec", "-n", "2", sys.executable, str(script))
    assert status == 0 and output.count(FIRST_RUN) == output.count("Assembling the matrix") == 1, output
