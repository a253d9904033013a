"""Taylor–Hood on the package's problems, and all that is computed from its solutions."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct, shell
from support import (
    annulus,
    benchmark,
    box,
    cavity,
    distance,
    five_tetrahedra,
    lid_driven,
    mesh_from,
    random_mesh,
    two_squares,
)

import meg_firedrake as meg

TH = "taylor-hood"


@pytest.mark.parametrize("kind", [meg.StokesProblem, meg.NavierStokesProblem])
def test_rates_with_a_varying_viscosity_a_darcy_term_and_a_traction(kind):
    def problem(n):
        x, y = fd.SpatialCoordinate(mesh := meg.meshes.perturbed_square(n))
        return kind.manufactured(
            mesh, fd.curl(fd.sin(2 * x) * fd.exp(y)), fd.sin(3 * x * y), 1 + x, open_boundary="right", drag=5 * y
        )

    table = meg.convergence_study(problem, [8, 16], TH, progress=False)
    assert table["velocity_l2_rate"][-1] > 2.7 and min(table[f"{n}_rate"][-1] for n in ("energy", "pressure_l2")) > 1.8


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_quadratic_flow_is_exact_in_3d(solver):
    x, y, z = fd.SpatialCoordinate(mesh := random_mesh(3, 1))
    problem = meg.StokesProblem.manufactured(mesh, (y**2, z * x, x**2), x - 2 * z)
    errors = meg.errors(meg.solve(problem, TH, solver=solver))
    assert errors.energy < 1e-6 and errors.pressure_l2 < 1e-6


def test_it_is_not_pressure_robust():
    table = meg.viscosity_study(
        meg.examples.vortex(meg.meshes.perturbed_square(8)),
        [1e-6, 1e-7],
        [TH, "pr-meg"],
        norms="energy",
        progress=False,
    )
    assert table.where(viscosity=1e-7)["energy_rate"] == pytest.approx([-1, 0], abs=0.01)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_water_in_a_microchannel_under_gravity_and_the_atmosphere(solver):
    length, height, viscosity, drop = 4e-4, 1e-4, 1e-3, 2.0
    y = fd.SpatialCoordinate(mesh := fd.RectangleMesh(16, 6, length, height))[1]
    resting = 1e5 - 9810 * y
    problem = meg.StokesProblem(
        mesh, viscosity, (0, -9810), {(3, 4): 0}, boundary_pressure={1: resting + drop, 2: resting}, stress="symmetric"
    )
    solution, shear = meg.solve(problem, TH, solver=solver), drop / length * height / 2
    assert meg.flux(solution, 2) == pytest.approx(drop / length * height**3 / (12 * viscosity), rel=1e-6)
    assert meg.boundary_force(solution, 3)[0] == pytest.approx(shear * length, rel=1e-5)
    assert meg.sample(meg.wall_shear_stress(solution, 3), (length / 2, 0))[0] == pytest.approx(shear, rel=1e-5)
    assert meg.sample(meg.vorticity(solution), (length / 2, height / 4)) == pytest.approx(
        -shear / viscosity / 2, rel=1e-5
    )
    assert meg.sample(meg.stream_function(solution), (length / 2, height)) == pytest.approx(
        meg.flux(solution, 2), rel=1e-5
    )


def test_the_cylinder_at_reynolds_number_20():
    cylinder = benchmark("cylinder")
    solution = meg.solve(cylinder.cylinder_problem(cylinder.wake_mesh(0.002), 0.3), TH)
    drag, lift = 2 * meg.boundary_force(solution, "cylinder") / (0.2**2 * 0.1)
    front, back = meg.sample(solution.pressure, [(0.15, 0.2), (0.25, 0.2)])
    # Cited: Schäfer and Turek (1996), with FeatFlow's values.
    assert drag == pytest.approx(5.579535, rel=1e-3) and lift == pytest.approx(0.010619, rel=0.02)
    assert front - back == pytest.approx(0.117520, rel=2e-3)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_periodic_brinkman_channel(solver):
    mesh = fd.PeriodicUnitSquareMesh(4, 32, direction="x")
    solution = meg.solve(meg.StokesProblem(mesh, force=(1, 0), drag=100), TH, solver=solver)
    assert 100 * fd.assemble(solution.velocity[0] * fd.dx) == pytest.approx(1 - np.tanh(5) / 5, rel=1e-4)


def test_a_plug_inflow_keeps_its_flux_and_each_closed_piece_has_its_own_pressure():
    mesh = box(2, 4)
    plug = meg.StokesProblem(mesh, dirichlet={1: -fd.FacetNormal(mesh), (3, 4): 0}, traction={2: 0})
    assert meg.flux(meg.solve(plug, TH), 2) == pytest.approx(1, rel=1e-10)
    resting = meg.solve(meg.StokesProblem(two_squares(), force=(0, -1)), TH)
    assert meg.sample(resting.pressure, [(0.5, 0.1), (2.5, 0.9)]) == pytest.approx([0.4, -0.4])


def test_plots_and_files(tmp_path):
    solution = meg.solve(cavity(box(2, 8)), TH)
    for draw in (meg.plot.streamlines, meg.plot.pressure, meg.plot.arrows):
        assert draw(solution).get_title() == "Taylor–Hood"
    assert meg.stream_function(solution).dat.data_ro.min() == pytest.approx(-0.1, abs=0.01)
    meg.write_vtk(solution, tmp_path / "flow.pvd")
    assert b"velocity" in next(tmp_path.glob("flow/*.vtu")).read_bytes()
    checkpoint = meg.read_checkpoint(meg.write_checkpoint(solution, tmp_path / "flow.h5"))
    assert fd.norm(checkpoint.velocity) == pytest.approx(fd.norm(solution.velocity), rel=1e-12)
    (step,) = meg.evolve(cavity(checkpoint.mesh), 0.01, 0.01, initial=checkpoint)
    assert fd.norm(step.velocity) == pytest.approx(fd.norm(solution.velocity), rel=0.1)


@pytest.mark.parametrize("method", [TH, "pr-meg"])
def test_newton_s_method_starts_from_a_flow_on_a_coarser_mesh(method):
    coarse, problem = meg.solve(lid_driven(box(2, 16), 800)), lid_driven(box(2, 24), 800)
    cold, warm = meg.solve(problem, method), meg.solve(problem, method, initial=coarse)
    assert warm.newton_steps <= 6 < cold.newton_steps and distance(warm.velocity, cold.velocity) < 1e-6


@pytest.mark.quick
def test_what_it_cannot_do_is_refused():
    mesh = box(2, 4)
    for call, words in [
        (lambda: meg.evolve(cavity(mesh), 0.1, 1, method=TH), "only for steady flows"),
        (lambda: meg.penalty_study(meg.examples.vortex(4), [1], TH), "only for steady flows"),
        (lambda: meg.solve(cavity(mesh), TH, penalty=3), "no penalty"),
        (lambda: meg.solve(meg.StokesProblem(annulus(2), dirichlet={1: 0}, slip=2), TH), "slip wall is curved near"),
        (lambda: meg.solve(meg.StokesProblem(mesh, traction={"on_boundary": 0}), TH), "free to slide"),
        (lambda: meg.solve(cavity(mesh), TH).reconstructed_velocity, "Use solution.velocity"),
        (lambda: meg.solve(cavity(mesh), TH, solver="iterative", solver_parameters={"ksp_max_it": 2}), "'direct'"),
    ]:
        with pytest.raises((ValueError, AttributeError, fd.ConvergenceError), match=words):
            call()


def test_a_gmsh_pipe_in_si_units_under_a_pressure_and_a_flow_rate():
    mesh = duct(3, 2e-4, 1e-3)
    pushed = meg.StokesProblem(mesh, 1e-3, dirichlet={"walls": 0}, boundary_pressure={"in": 1, "out": 0})
    rate = meg.flux(meg.solve(pushed, TH, solver="iterative"), "out")
    area = fd.assemble(1 * fd.dx(mesh)) / 1e-3  # That of the polygonal pipe.
    assert rate / (area**2 / (8 * np.pi * 1e-3 * 1e-3)) == pytest.approx(1, abs=0.02)
    metered = meg.StokesProblem(mesh, 1e-3, dirichlet={"walls": 0}, flow_rate={"in": rate}, traction={"out": 0})
    assert meg.sample(meg.solve(metered, TH, solver="iterative").pressure, (5e-4, 0, 0)) == pytest.approx(0.5, rel=0.02)


def test_water_at_rest_by_the_iterative_solver():
    solution = meg.solve(meg.StokesProblem(box(2, 8), 1e-3, (0, -9810)), TH, solver="iterative")
    assert fd.norm(solution.velocity) < 1e-7 and meg.sample(solution.pressure, (0.5, 0)) == pytest.approx(4905)


BOTH_SOLVERS = pytest.mark.parametrize("solver", ["direct", "iterative"])


@BOTH_SOLVERS
@pytest.mark.parametrize("make_mesh", [lambda: five_tetrahedra(3), lambda: box(3, 1), lambda: box(2, 1)])
def test_a_pressure_that_no_free_velocity_feels_continues_that_beside_it(make_mesh, solver):
    x = fd.SpatialCoordinate(mesh := make_mesh())
    velocity = fd.as_vector([x[1] ** 2, x[0] ** 2, x[0] * x[1]][: len(x)])
    errors = meg.errors(meg.solve(meg.StokesProblem.manufactured(mesh, velocity, 3 * x[0] - x[1]), TH, solver=solver))
    assert errors.energy < 1e-7 and errors.pressure_l2 < 1e-7


def test_such_corners_keep_the_rates():
    table = meg.convergence_study(lambda n: meg.examples.vortex_3d(five_tetrahedra(n)), [3, 7], TH, progress=False)
    assert min(table[f"{norm}_rate"][-1] for norm in ("energy", "pressure_l2")) > 1.8


@pytest.mark.exhaustive
@BOTH_SOLVERS
@pytest.mark.parametrize(("dimension", "sizes"), [(2, (0.3, 0.15)), (3, (0.6, 0.35))])
def test_a_pressure_on_a_curved_boundary_drives_the_radial_flow(dimension, sizes, solver):
    """The flow u = c r / |r|^d has a constant pressure, so the normal viscous stress alone resists it."""
    d, a, b = dimension, 1.22e-3, 2.22e-3
    exact = 2 * (d - 1) * np.pi / (1e-3 * (d - 1) * (a**-d - b**-d))

    def error(size):
        mesh = meg.mark_boundaries(shell(d, size, 1e-3), {"inner": lambda x: (x**2).sum(axis=0) < 2e-6})
        problem = meg.StokesProblem(mesh, 1e-3, boundary_pressure={"on_boundary": 101325, "inner": 101326})
        return abs(meg.flux(meg.solve(problem, TH, solver=solver), "inner") / exact + 1)

    coarse, fine = map(error, sizes)
    assert fine < coarse * (sizes[1] / sizes[0]) ** 1.5 and fine < (0.005 if d == 2 else 0.05), (coarse, fine)


@BOTH_SOLVERS
@pytest.mark.parametrize("dimension", [2, 3])
def test_an_oblique_plane_of_symmetry_halves_a_channel(dimension, solver):
    mesh, walls = box(dimension, 16 // dimension), (4, 5, 6)[: 2 * dimension - 3]
    mesh.coordinates.dat.data[:] = (
        mesh.coordinates.dat.data_ro @ np.linalg.qr(np.random.default_rng(0).random([dimension] * 2))[0]
    )
    flow = meg.solve(
        meg.StokesProblem(mesh, dirichlet={3: 0}, slip=walls, boundary_pressure={1: 1, 2: 0}), TH, solver=solver
    )
    assert [meg.flux(flow, each) for each in (2, walls)] == pytest.approx([1 / 3, 0], abs=1e-7)
    assert np.linalg.norm(meg.boundary_force(flow, 4)) == pytest.approx(1 / 2) and flow.iterations < 100


@pytest.mark.parametrize("degrees", [15, 100, 160])
def test_two_planes_that_form_a_wedge_are_flat(degrees):
    mesh, angle = box(2, 6), np.radians(degrees)
    mesh.coordinates.dat.data[:] = mesh.coordinates.dat.data_ro @ [[1, 0], [np.cos(angle), np.sin(angle)]]
    mesh = meg.mark_boundaries(mesh, {"planes": lambda x: np.minimum(x[1], x[0] - x[1] / np.tan(angle)) < 1e-9})
    rest = meg.StokesProblem(mesh, force=(0, -1), dirichlet={2: 0}, slip="planes", traction={4: 0})
    flow = meg.solve(rest, TH)
    assert rest.stress == "gradient" and fd.norm(flow.velocity) < 1e-12
    assert meg.sample(flow.pressure, (0, 0)) == pytest.approx(np.sin(angle))


def test_an_octagon_of_slip_walls_is_flat_once_each_has_a_marker():
    ring = annulus(1)
    points, cells = ring.coordinates.dat.data_ro, np.array(ring.coordinates.cell_node_map().values)
    sides = {
        f"side {k}": lambda x, k=k: (np.hypot(*x) > 1.5) & (np.arctan2(*x) // (np.pi / 4) % 8 == k) for k in range(8)
    }
    rules = sides | {"hub": lambda x: np.hypot(*x) < 1.5}
    mesh = meg.mark_boundaries(meg.refine(meg.refine(mesh_from(np.array(points), cells))), rules)
    with pytest.raises(ValueError, match="give each a marker"):
        meg.solve(meg.StokesProblem(mesh, dirichlet={"hub": (1, 0)}, slip="on_boundary"), TH)
    flow = meg.solve(meg.StokesProblem(mesh, dirichlet={"hub": (1, 0)}, slip=tuple(sides)), TH)
    assert abs(meg.sample(flow.velocity, (0.7, 1.7))[0]) > 0.5


def test_it_gives_the_warnings_of_the_other_methods():
    mesh = box(2, 8)
    entering = meg.NavierStokesProblem(mesh, 0.005, dirichlet={(3, 4): 0}, traction={1: (0.03, 0), 2: 0})
    gap = meg.StokesProblem(fd.UnitSquareMesh(4, 1), dirichlet={(3, 4): 0}, boundary_pressure={1: 1, 2: 0})
    for problem, options, words in [
        (entering, None, "Péclet"),
        (gap, None, "one cell wide"),
        (cavity(mesh).with_viscosity(1), {"ksp_rtoll": 1}, "did not use .* ksp_rtoll"),
        (lid_driven(mesh, 10), {"snes_rtoll": 1}, "did not use .* snes_rtoll"),
        (meg.StokesProblem(mesh, 1e-14, (0, -1), {4: (1, 0), (1, 2, 3): 0}), None, "round-off"),
    ]:
        with pytest.warns(UserWarning, match=words):
            meg.solve(problem, TH, solver_parameters=options)


def test_it_takes_firedrake_s_own_preconditioners():
    velocity = {
        "ksp_type": "preonly",
        "pc_type": "python",
        "pc_python_type": "firedrake.AssembledPC",
        "assembled_pc_type": "lu",
    }
    pressure = {"ksp_type": "preonly", "pc_type": "python", "pc_python_type": "firedrake.MassInvPC", "Mp_pc_type": "lu"}
    options = {
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "schur",
        "fieldsplit_0": velocity,
        "fieldsplit_1": pressure,
    }
    problem = cavity(box(2, 8))
    split = meg.solve(problem, TH, solver="iterative", solver_parameters=options)
    assert split.iterations and distance(split.velocity, meg.solve(problem, TH).velocity) < 1e-7


def test_a_solver_keeps_its_factors_and_mumps_has_spare_work_space():
    viscosity, speed = fd.Constant(1), fd.Constant(1)
    with meg.Solver(meg.StokesProblem(box(2, 8), viscosity, dirichlet={4: (speed, 0), (1, 2, 3): 0}), TH) as solver:
        first, equations = solver.solve(), solver._equations
        factors = equations.linear.prepared(equations.system).ksp.pc.getFactorMatrix()
        viscosity.assign(5)
        speed.assign(2)
        assert meg.boundary_force(solver.solve(), 3)[0] == pytest.approx(10 * meg.boundary_force(first, 3)[0])
        assert equations.linear.prepared(equations.system).ksp.pc.getFactorMatrix() == factors
        assert factors.getMumpsIcntl(14) == 40
