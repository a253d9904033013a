"""Steady flow with inertia, against flows that are known."""

import firedrake as fd
import numpy as np
import pytest
from support import METHODS, box, distance, everything_at_once, lid_driven, random_mesh

import meg_firedrake as meg
from meg_firedrake.solvers.methods import named_method
from meg_firedrake.solvers.newton import Newton


def rigid_rotation(mesh, viscosity):
    x = fd.SpatialCoordinate(mesh) - fd.as_vector([0.5] * mesh.geometric_dimension)
    velocity = fd.perp(x) if len(x) == 2 else fd.cross(fd.as_vector([1, 2, 2]) / 3, x)
    return meg.NavierStokesProblem(mesh, viscosity, dirichlet={"on_boundary": velocity}), velocity


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_rigid_rotation_is_exact_for_pr_meg_only(dimension):
    problem, velocity = rigid_rotation(random_mesh(dimension, seed=1), 1e-3)
    robust, plain = (meg.solve(problem, method) for method in ("pr-meg", "meg"))
    assert fd.errornorm(velocity, robust.velocity) < 1e-13
    assert fd.errornorm(velocity, plain.velocity) > 1e-3
    assert robust.newton_steps == 1


def kovasznay(n, reynolds=40):
    """It needs no force, which checks the strong form of the convection term too."""
    mesh = fd.RectangleMesh(3 * n, 4 * n, 1, 1.5, originX=-0.5, originY=-0.5)
    x, y = fd.SpatialCoordinate(mesh)
    rate = reynolds / 2 - np.sqrt(reynolds**2 / 4 + 4 * np.pi**2)
    decay = fd.exp(rate * x)
    velocity = fd.as_vector([1 - decay * fd.cos(2 * np.pi * y), rate / (2 * np.pi) * decay * fd.sin(2 * np.pi * y)])
    return mesh, velocity, -(decay**2) / 2


@pytest.mark.parametrize("method", METHODS)
def test_the_rates_on_kovasznay_s_flow(method):
    def manufactured(n):
        problem = meg.NavierStokesProblem.manufactured(*kovasznay(n), 1 / 40)
        assert fd.norm(problem.force) < 1e-12
        return problem

    table = meg.convergence_study(manufactured, [8, 16], method, penalty=METHODS[method], progress=False)
    assert table["velocity_l2_rate"][-1] > 1.8
    assert table["energy_rate"][-1] > 0.95 and table["pressure_l2_rate"][-1] > 0.95


def test_the_rates_in_3d():
    def manufactured(n):
        stokes = meg.examples.vortex_3d(n)
        return meg.NavierStokesProblem.manufactured(stokes.mesh, stokes.exact_velocity, stokes.exact_pressure, 0.1)

    table = meg.convergence_study(manufactured, [3, 6], norms=("velocity_l2", "energy"), progress=False)
    assert table["velocity_l2_rate"][-1] > 1.7 and table["energy_rate"][-1] > 0.9


def test_the_cavity_at_reynolds_number_1000_needs_no_help():
    mesh = box(2, 32)
    mesh.coordinates.dat.data[:] = (1 - np.cos(np.pi * mesh.coordinates.dat.data)) / 2
    solution = meg.solve(lid_driven(mesh, 1000))
    assert meg.stream_function(solution).dat.data_ro.min() == pytest.approx(-0.1189366, rel=0.04)  # Botella and Peyret
    assert 6 < solution.newton_steps < 30


def test_on_a_coarse_mesh_meg_is_told_to_try_pr_meg():
    problem = lid_driven(box(2, 8), 1000)
    with pytest.raises(fd.ConvergenceError, match="Try method='pr-meg'"):
        meg.solve(problem, "meg")
    assert meg.stream_function(meg.solve(problem)).dat.data_ro.min() < -0.05


@pytest.mark.parametrize("method", ["pr-meg", "taylor-hood"])
def test_the_jacobian_is_the_derivative_of_the_residual(method):
    problem, method = everything_at_once(box(2, 4), meg.NavierStokesProblem), named_method(method)
    kept = method.element.equations(problem, "direct", None)
    right, kept.reference_viscosity = kept.update(problem, method), 0.01
    equations = Newton(kept, kept.system, right)
    x, direction = np.random.default_rng(0).standard_normal((2, len(right.scaled))) * (kept.system.scale > 0)
    slope = (equations.residual(x + 1e-6 * direction, 0.7) - equations.residual(x - 1e-6 * direction, 0.7)) / 2e-6
    by_jacobian, by_stokes = (-each.residual(0 * x, direction) for each in (equations.linearised(x, 0.7), kept.system))
    assert np.linalg.norm(by_jacobian - slope) < 1e-7 * np.linalg.norm(by_stokes - slope)


@pytest.mark.parametrize(
    ("dimension", "n", "method"), [(2, 16, "eg"), (2, 16, "meg"), (2, 16, "pr-meg"), (3, 4, "pr-meg")]
)
def test_both_linear_solvers_agree(dimension, n, method):
    problem = lid_driven(box(dimension, n), 100)
    direct, iterative = (meg.solve(problem, method, METHODS[method], solver=each) for each in ("direct", "iterative"))
    assert (direct.solver, iterative.solver) == ("direct", "iterative")
    assert direct.iterations == 0 < iterative.iterations
    assert distance(iterative.velocity, direct.velocity) < 1e-8
    assert (
        distance(meg.solve(meg.StokesProblem(problem.mesh, 0.01, dirichlet=lid_of(problem))).velocity, direct.velocity)
        > 0.01
    )


def lid_of(problem):
    return {part.key: part.value for part in problem.boundary.dirichlet}


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_large_gravity_changes_only_the_pressure(solver):
    light = lid_driven(box(2, 16), 100)
    heavy = meg.NavierStokesProblem(light.mesh, 0.01, (0, -1e4), lid_of(light))
    assert distance(meg.solve(heavy, solver=solver).velocity, meg.solve(light).velocity) < 1e-7


def test_the_forces_balance_the_inertia():
    problem = everything_at_once(box(2, 8), meg.NavierStokesProblem)
    solution = meg.solve(problem, "meg")
    u, n = solution.velocity, fd.FacetNormal(problem.mesh)
    inertia = [
        fd.assemble((fd.grad(u) * u)[i] * fd.dx - fd.dot(fd.avg(u), n("+")) * fd.jump(u)[i] * fd.dS) for i in range(2)
    ]
    rest = [fd.assemble((problem.force - problem.drag * u)[i] * fd.dx) for i in range(2)]
    assert np.linalg.norm(inertia) > 0.01
    np.testing.assert_allclose(meg.boundary_force(solution, "on_boundary"), np.subtract(rest, inertia), rtol=1e-8)


def test_a_solver_starts_from_its_last_flow():
    viscosity = fd.Constant(1 / 400)
    problem = lid_driven(box(2, 16), 400).with_viscosity(viscosity)
    solver = meg.Solver(problem)
    first = solver.solve()
    force = meg.boundary_force(first, 4)
    viscosity.assign(1 / 420)
    second, fresh = solver.solve(), meg.solve(problem)
    assert distance(second.velocity, fresh.velocity) < 1e-9
    assert second.newton_steps <= 4 < fresh.newton_steps
    np.testing.assert_array_equal(meg.boundary_force(first, 4), force)


def nozzle(viscosity):
    """Fluid that enters through a wide opening at a given pressure gains energy as the square of its speed."""
    mesh = fd.RectangleMesh(12, 6, 2, 1)
    x, y = mesh.coordinates.dat.data.T
    y[:] = (y - 0.5) * (1 + x)
    return meg.NavierStokesProblem(mesh, viscosity, dirichlet={(3, 4): 0}, traction={1: (1, 0), 2: 0})


def test_without_a_steady_flow_the_error_says_how_far_it_got():
    with pytest.raises(fd.ConvergenceError, match=r"no steady flow.*in place of 0.01\b.*meg.evolve") as caught:
        meg.solve(nozzle(0.01))
    reached = float(str(caught.value).split("a viscosity of ")[1].split()[0])
    assert meg.flux(meg.solve(nozzle(1.05 * reached)), 2) > 0


def test_a_flow_that_was_only_approached_is_not_reported_as_reached():
    """One step suffices for the rough tolerance of the stages, but never for the final one."""
    with pytest.raises(fd.ConvergenceError, match="came near a flow, but did not converge") as caught:
        meg.solve(lid_driven(box(2, 8), 100), solver_parameters={"snes_max_it": 1})
    assert "%" not in str(caught.value)


def test_options_reach_newton_s_method(capfd):
    problem = lid_driven(box(2, 8), 100)
    rough = meg.solve(
        problem, solver_parameters={"snes_rtol": 1e-2, "snes_linesearch_type": "bt", "snes_monitor": None}
    )
    assert "SNES Function norm" in capfd.readouterr().out
    assert 0 < rough.newton_steps < meg.solve(problem).newton_steps
    with pytest.warns(UserWarning, match="did not use these solver_parameters: snes_rtoll"):
        meg.solve(problem, solver_parameters={"snes_rtoll": 1e-2})
    with pytest.raises(ValueError, match="snes_type='ksponly' would not solve"):
        meg.solve(problem, solver_parameters={"snes_type": "ksponly"})


def test_an_interrupt_stays_an_interrupt(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    solver = meg.Solver(lid_driven(box(2, 8), 100))
    with monkeypatch.context() as patch:
        patch.setattr(Newton, "linearised", interrupt)
        with pytest.raises(KeyboardInterrupt):
            solver.solve()
    assert solver.solve().newton_steps > 0
