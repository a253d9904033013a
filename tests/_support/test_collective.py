"""A call that only the first rank makes must not hang in silence."""

import inspect
import subprocess
import sys

import pytest
from support import clean_environment, run

import meg_firedrake as meg

START = """
import meg_firedrake as meg
solution = meg.solve(meg.examples.vortex(4))
comm = solution.space.mesh.comm
"""


def command(folder, text):
    (folder / "script.py").write_text(START + text)
    return ["mpiexec", "-n", "2", sys.executable, str(folder / "script.py")]


CALLS = """
import pytest
for call in (
    lambda: meg.plot.field(2 * solution.pressure),
    lambda: meg.plot.mesh(solution.space.mesh),
    lambda: meg.plot.along_line({"p": solution.pressure}, (0, 0), (1, 1)),
    lambda: meg.plot.side_by_side(meg.plot.pressure, [solution]),
    lambda: solution.velocity,
    lambda: meg.Solver(solution.problem),
    lambda: meg.read_mesh("any.msh"),
    lambda: meg.Table([{"n": 1}]).to_csv("any.csv"),
    lambda: meg.convergence_study(meg.examples.vortex, [2]),
    lambda: meg.convergence_study(lambda n: meg.examples.waves(meg.meshes.l_shape(n)), [2]),
    lambda: meg.convergence_study(lambda n: solution.problem, [4]),
    lambda: meg.viscosity_study(solution.problem, [1]),
    lambda: meg.examples.vortex_3d(2),
    lambda: meg.meshes.quality(solution.space.mesh),
):
    with pytest.raises(RuntimeError, match="Every rank must make this call"):
        call() if comm.rank == 0 else meg.flux(solution, 1)
assert meg.plot.speed(solution)
if comm.rank == 0:  # A study on meshes of its own needs no other rank.
    import firedrake as fd
    alone = lambda n: meg.examples.vortex(fd.UnitSquareMesh(n, n, comm=fd.COMM_SELF))
    meg.convergence_study(alone, [2], norms="pressure_l2").to_csv("own.csv")
"""


@pytest.mark.exhaustive
def test_ranks_that_make_different_calls_all_get_an_error_and_can_go_on(tmp_path):
    status, output = run(*command(tmp_path, CALLS), cwd=tmp_path)
    assert status == 0 and "Every rank that shares it must call meg.convergence_study" in output, output
    assert [path.name for path in tmp_path.glob("*.csv")] == ["own.csv"]


@pytest.mark.exhaustive
@pytest.mark.timeout(300)
@pytest.mark.parametrize("ending", ["comm.barrier()", ""], ids=["in a barrier", "at the end of the program"])
def test_a_rank_that_waits_for_another_says_so(tmp_path, ending):
    text = f"if comm.rank == 0:\n    print(solution)\n    meg.plot.pressure(solution)\n{ending}"
    with subprocess.Popen(command(tmp_path, text), stderr=subprocess.PIPE, text=True, env=clean_environment()) as job:
        try:
            line = next(line for line in job.stderr if line.startswith("Rank 0 has waited"))
        finally:
            job.terminate()
    assert "to call meg.plot.pressure" in line and "if rank == 0" in line


@pytest.mark.quick
def test_every_public_function_that_needs_all_ranks_checks_for_them():
    unchecked = {
        name
        for module in (meg, meg.plot)
        for name in module.__all__
        if inspect.isfunction(value := getattr(module, name)) and not hasattr(value, "__wrapped__")
    }
    # These only arrange or draw what they are given.
    assert unchecked == {"animate", "error_profile", "panels", "side_by_side"}
