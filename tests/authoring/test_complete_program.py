"""The worked solution that ends lesson 12, as a script of its own, and the checks of the two whole solvers."""

import ast
import csv
import runpy
import sys

import firedrake as fd
import pytest
from support import CHECKOUT, run

import meg_firedrake as meg
from meg_firedrake import paper
from meg_firedrake.authoring.notebooks import build, sources, worked
from meg_firedrake.lesson import check, coefficients

(SOURCE,) = sources(["12"])
ROWS = list(csv.DictReader((CHECKOUT / "tests" / "reference_errors.csv").read_text().splitlines()[1:]))
REFERENCE = {
    (row["method"], float(row["viscosity"]), int(row["n"])): float(row["energy"]) for row in ROWS if row["dim"] == "2"
}
# None in sys.modules makes every import of that name fail.
WITHOUT_THE_PACKAGE = (
    "import runpy, sys; sys.modules['meg_firedrake'] = None; runpy.run_path(sys.argv[1], run_name='__main__')"
)
PROGRAM = worked("12.10")[0]
TABLE_2 = """

for N in (8, 16, 32, 64):
    mesh = fd.UnitSquareMesh(N, N, diagonal="right")
    (x, y), h = fd.SpatialCoordinate(mesh), fd.FacetArea(mesh)
    stream = 5 * x**2 * (x - 1) ** 2 * y**2 * (y - 1) ** 2
    u, p = fd.as_vector([stream.dx(1), -stream.dx(0)]), 10 * (2 * x - 1) * (2 * y - 1)
    uh, _ = pr_meg(mesh, -1e-6 * fd.div(grad(u)) + grad(p), u, 1e-6)
    jumps = jump(uh) ** 2 / avg(h) * dS(degree=1) + uh**2 / h * ds(degree=1)
    print(N, f"{fd.assemble(grad(u - uh) ** 2 * dx(degree=12) + jumps) ** 0.5:.3e}")
"""


def run_alone(script):
    return run(sys.executable, "-c", WITHOUT_THE_PACKAGE, script, cwd=script.parent, OMP_NUM_THREADS=1)


def solver_from(text):
    names = {"__name__": "student"}
    exec(text, names)
    return names["pr_meg"]


def test_the_script_prints_table_2_without_the_package(tmp_path):
    (tmp_path / "stokes.py").write_text(PROGRAM + TABLE_2, encoding="utf-8")
    status, output = run_alone(tmp_path / "stokes.py")
    assert status == 0, output
    errors = {int(size): error for size, error in map(str.split, output.splitlines())}
    assert errors == {n: f"{REFERENCE['pr-meg', 1e-6, n]:.3e}" for n in (8, 16, 32, 64)}
    assert all(float(error) == paper.printed(2, "pr-meg", n)[0] for n, error in errors.items())


def test_the_package_is_really_out_of_reach(tmp_path):
    (tmp_path / "imports.py").write_text("import meg_firedrake.paper")
    status, output = run_alone(tmp_path / "imports.py")
    assert status == 1 and "ModuleNotFoundError" in output


def test_its_moving_wall_matches_the_package():
    mesh = meg.meshes.l_shape(3)
    x, y = fd.SpatialCoordinate(mesh)
    force, stream = fd.as_vector([x * y**2, 1 - x**3]), fd.exp(x + y / 2) * y
    wall = fd.as_vector([stream.dx(1), -stream.dx(0)])
    flow = meg.solve(meg.StokesProblem(mesh, 0.02, force, {1: wall}, dirichlet_flux="nodal"))
    assert abs(meg.flux(flow)) > 1e-4  # So the net flux of the vertex values has to be distributed.

    velocity, pressure = solver_from(PROGRAM)(mesh, force, wall, 0.02)
    assert fd.norm(velocity - flow.velocity) < 1e-8
    assert coefficients(pressure) == pytest.approx(coefficients(flow.pressure), abs=1e-8)


RECONSTRUCTED = "R.T @ vector(inner(f, fd.TestFunction(RT)) * dx(degree=10))"
FAULTS = [
    (RECONSTRUCTED, "vector(inner(f, vD) * dx(degree=10))", "That is the velocity of mEG"),
    (RECONSTRUCTED, f"0.5 * {RECONSTRUCTED} + 0.5 * vector(inner(f, vD) * dx(degree=10))", "Test that your load"),
    ("degree=10", "degree=2", "with a higher degree"),
    ("fd.Function(P1).interpolate(g)", "fd.Function(P1)", "the boundary data are missing"),
    ("F / nu", "F", "the viscosity is missing"),
    ("F / nu", "-F / nu", "the load has the wrong sign"),
    ("G[0::4] + G[3::4]", "G[0::4] - G[3::4]", "Try the patch test"),
    ("nu * np.append", "np.append", "That is p / ν"),
    ("P - areas @ P / areas.sum()", "P", "its pressure has the mean"),
    ("return velocity,", "return U,", "You returned coefficients"),
    ("return velocity,", "return velocity * x[0],", "not in the enriched space"),
    ("return velocity,", "return velocity, x[0] +", "not constant on each cell"),
]


@pytest.mark.exhaustive
@pytest.mark.parametrize(("right", "wrong", "says"), FAULTS, ids=[says for *_, says in FAULTS])
def test_a_fault_in_the_program_is_named(capsys, right, wrong, says):
    assert right in PROGRAM
    check("12.10", solver_from(PROGRAM.replace(right, wrong)))
    verdict = capsys.readouterr().out
    assert verdict.startswith("✗") and says in verdict, verdict


def test_a_program_in_a_file_may_use_the_lessons_names(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(PROGRAM.replace("matrix(", "matrix_of("), encoding="utf-8")
    check("12.10", runpy.run_path(str(tmp_path / "mine.py"))["pr_meg"])
    assert capsys.readouterr().out.startswith("✓")


def by_the_package(mesh, f, g, nu):
    flow = meg.solve(meg.StokesProblem(mesh, nu, f, {"on_boundary": g}))
    return flow.velocity, flow.pressure


def test_the_package_is_found_behind_another_function(capsys):
    check("12.10", lambda *arguments: by_the_package(*arguments))
    assert "comes from our package" in capsys.readouterr().out


@pytest.fixture
def notebook():
    """The names of a student who has run the whole lesson with its stubs untouched."""
    names = {"__name__": "notebook"}
    cells = [cell.source for cell in build(SOURCE, "student").cells if cell.cell_type == "code"]
    statements = ast.parse("\n".join(cells)).body
    definitions = [each for each in statements if isinstance(each, ast.Import | ast.ImportFrom | ast.FunctionDef)]
    exec(compile(ast.Module(definitions, []), "notebook", "exec"), names)
    return names


def test_the_joining_step_names_the_first_missing_one(notebook, capsys):
    check("12.9", notebook["stokes"])
    assert capsys.readouterr().out.startswith("○")
    exec(worked("12.9")[0], notebook)
    for number in (f"12.{step}" for step in range(1, 9)):
        check("12.9", notebook["stokes"])
        assert f"exercise {number}, is not attempted yet" in capsys.readouterr().out
        exec(worked(number)[0], notebook)
    check("12.9", notebook["stokes"])
    assert capsys.readouterr().out.startswith("✓")

    exec("def divergence(G, areas): return G[0::4] + G[3::4]", notebook)
    check("12.9", notebook["stokes"])
    assert "exercise 12.4, does not pass" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("number", "answer", "says"),
    [
        ("12.2", "lambda mesh, W, offset: meg.weak_gradient_matrix(meg.EnrichedSpace(mesh))", "our package"),
        ("12.9", "lambda *arguments: package_stokes(*arguments)", "our package"),
        ("12.9", "package_stokes", "our package"),
    ],
)
def test_borrowed_answers_are_refused(notebook, capsys, number, answer, says):
    check(number, eval(answer, notebook))
    assert says in capsys.readouterr().out
