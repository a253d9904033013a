"""Slip walls, the symmetric stress, a viscosity that varies, and a drag: are the answers right?"""

import firedrake as fd
import numpy as np
import pytest
from support import METHODS, annulus, box, distance, everything_at_once, size

import meg_firedrake as meg


def cells(mesh, **physics):
    """A vortex that has neither normal velocity nor shear stress on any side of the unit box."""
    x = fd.pi * fd.SpatialCoordinate(mesh)
    velocity = [fd.sin(x[0]) * fd.cos(x[1]), -fd.cos(x[0]) * fd.sin(x[1])]
    if len(x) == 3:
        velocity = [velocity[0] * fd.cos(x[2]), velocity[1] * fd.cos(x[2]), 0]
    return meg.StokesProblem.manufactured(mesh, velocity, fd.cos(x[0]) * x[1], **physics)


def physics_on(mesh, name):
    x = fd.SpatialCoordinate(mesh)
    return {
        "slip": {"slip": "on_boundary"},
        "symmetric": {"stress": "symmetric", "open_boundary": 2},
        "viscosity": {"viscosity": fd.exp(2 * x[0] + x[1])},
        "drag": {"drag": 50 * (1 + x[1])},
        "all": {"slip": (1, 3), "open_boundary": 2, "viscosity": 1 + x[0] * x[1], "drag": 50 * x[1]},
    }[name]


@pytest.mark.parametrize("name", ["slip", "symmetric", "viscosity", "drag", "all"])
def test_rates_in_2d(name):
    def problem(n):
        mesh = box(2, n)
        return cells(mesh, **physics_on(mesh, name))

    table = meg.convergence_study(problem, [16, 32], METHODS, penalty={"eg": 25}, progress=False)
    for method in METHODS:
        rates = {
            norm: table.where(method=method)[f"{norm}_rate"][-1] for norm in ("velocity_l2", "energy", "pressure_l2")
        }
        assert rates["velocity_l2"] > 1.8 and rates["energy"] > 0.95 and rates["pressure_l2"] > 0.9, (method, rates)


@pytest.mark.exhaustive
def test_rates_in_3d():
    def problem(n):
        mesh = box(3, n)
        return cells(mesh, **physics_on(mesh, "all"))

    table = meg.convergence_study(problem, [4, 8], METHODS, penalty={"eg": 25}, progress=False)
    assert all(table.where(method=method)["energy_rate"][-1] > 0.9 for method in METHODS)


@pytest.mark.parametrize(
    ("dimension", "name"), [*((2, name) for name in ("slip", "symmetric", "viscosity", "drag", "all")), (3, "all")]
)
def test_a_gradient_force_moves_only_meg(dimension, name):
    mesh = meg.meshes.perturbed_square(8) if dimension == 2 else box(3, 3)
    physics = physics_on(mesh, name) | {"slip": None if name in ("symmetric", "viscosity", "drag") else "on_boundary"}
    physics.pop("open_boundary", None)
    x, strength = fd.SpatialCoordinate(mesh), fd.Constant(0)
    force = fd.as_vector([x[1] ** 2] + [0] * (dimension - 1)) + strength * fd.grad(fd.sin(3 * x[0] + x[1]))
    solvers = [meg.Solver(meg.StokesProblem(mesh, force=force, **physics), method) for method in ("pr-meg", "meg")]
    before = [solver.solve().velocity for solver in solvers]
    strength.assign(1e4)
    robust, plain = (distance(solver.solve().velocity, old) for solver, old in zip(solvers, before, strict=True))
    assert robust < 1e-8 and plain > 1


@pytest.mark.parametrize(("dimension", "n"), [(2, 16), (3, 5)])
@pytest.mark.parametrize("method", METHODS)
def test_both_solvers_agree_and_the_forces_and_fluxes_balance(dimension, n, method):
    problem = everything_at_once(box(dimension, n))
    direct, iterative = (
        meg.solve(problem, method, METHODS[method] and 30, solver=each) for each in ("direct", "iterative")
    )
    assert distance(iterative.velocity, direct.velocity) < 1e-6
    assert [meg.flux(direct, side) for side in (1, 2, 3)] == pytest.approx([-1, 1, 0], abs=1e-11)
    dragged = direct.reconstructed_velocity if method == "pr-meg" else direct.velocity
    body = [fd.assemble((problem.force - problem.drag * dragged)[k] * fd.dx(degree=4)) for k in range(dimension)]
    parts = sum(meg.boundary_force(direct, side) for side in range(1, 2 * dimension + 1))
    np.testing.assert_allclose(parts, body, atol=1e-8)


def test_solcx():
    """The norm of the velocity is cited: it was computed with P4–P2 elements."""
    errors = []
    for n in (32, 64):
        x, y = fd.SpatialCoordinate(mesh := box(2, n))
        force = (0, fd.sin(fd.pi * y) * fd.cos(fd.pi * x))
        solution = meg.solve(meg.StokesProblem(mesh, fd.conditional(x < 0.5, 1, 1e6), force, slip="on_boundary"))
        errors.append(abs(fd.norm(solution.velocity) / 1.26189e-3 - 1))
    assert solution.problem.stress == "symmetric"
    assert errors[1] < 3e-3 and errors[0] / errors[1] > 3.5


def test_a_curved_slip_wall_lets_the_fluid_turn_rigidly_and_rest():
    x, y = fd.SpatialCoordinate(mesh := annulus(4))
    turning = meg.solve(meg.StokesProblem(mesh, dirichlet={1: (-y, x)}, slip=2))
    assert turning.problem.stress == "symmetric"
    assert fd.norm(turning.velocity - fd.as_vector([-y, x])) < 1e-12
    wrong = meg.solve(meg.StokesProblem(mesh, dirichlet={1: (-y, x)}, slip=2, stress="gradient"))
    assert fd.norm(wrong.velocity - fd.as_vector([-y, x])) > 1
    resting = meg.solve(meg.StokesProblem(mesh, 1e-6, fd.grad(x**3 * y), dirichlet={1: 0}, slip=2))
    assert size(resting.velocity) < 1e-8


def test_rates_beside_a_curved_slip_wall():
    def problem(n):
        x, y = fd.SpatialCoordinate(mesh := annulus(n))
        spin = (x**2 + y**2 - 4) ** 2  # The shear stress is r times the slope of this, which is zero at r = 2.
        return meg.StokesProblem.manufactured(mesh, (-y * spin, x * spin), x * y, slip=2)

    table = meg.convergence_study(problem, [8, 16], progress=False)
    assert table["velocity_l2_rate"][-1] > 1.8 and table["energy_rate"][-1] > 0.95


def test_only_pr_meg_keeps_its_accuracy_in_the_darcy_limit():
    vortex = meg.examples.vortex(meg.meshes.perturbed_square(16))

    def error(viscosity, method):
        problem = meg.StokesProblem.manufactured(
            vortex.mesh, vortex.exact_velocity, vortex.exact_pressure, viscosity, drag=1
        )
        return fd.norm(vortex.exact_velocity - meg.solve(problem, method).reconstructed_velocity)

    assert error(1e-8, "pr-meg") < error(1, "pr-meg") < error(1e-8, "meg") / 100


@pytest.mark.exhaustive
@pytest.mark.parametrize("physics", [{"viscosity": 1e6}, {"viscosity": 1e-6}, {"drag": 1e8}, {"drag": 1e3}], ids=str)
@pytest.mark.parametrize(("dimension", "n"), [(2, 40), (3, 8)])
def test_the_iterative_solver_copes_with_an_inclusion(dimension, n, physics):
    x = fd.SpatialCoordinate(mesh := box(dimension, n))
    is_inside = sum((each - 0.45) ** 2 for each in x) < 0.07
    data = {name: fd.conditional(is_inside, fd.Constant(value), 1) for name, value in physics.items()}
    problem = meg.StokesProblem(mesh, force=[0] * (dimension - 1) + [fd.sin(3 * x[0])], slip="on_boundary", **data)
    solution = meg.solve(problem, solver="iterative")
    assert solution.iterations < 150
    assert distance(solution.velocity, meg.solve(problem, solver="direct").velocity) < 1e-5


def test_a_uniform_flow_through_a_rock_with_no_wall_obeys_darcy_s_law():
    solution = meg.solve(meg.StokesProblem(fd.PeriodicUnitSquareMesh(4, 4), force=(2, 1), drag=4))
    assert fd.norm(solution.velocity - fd.as_vector([0.5, 0.25])) < 1e-12
