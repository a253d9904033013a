"""Rigid motions that nothing resists are removed, unless the load drives them."""

import firedrake as fd
import pytest
from shapes import shell
from support import annulus, box, distance, size, two_squares

import meg_firedrake as meg

MANTLE = 2.89e6  # metres


def rotations(mesh):
    x = fd.SpatialCoordinate(mesh)
    return [fd.perp(x)] if len(x) == 2 else [fd.cross(fd.unit_vector(k, 3), x) for k in range(3)]


def spin(solution):
    u = solution.velocity
    return max(abs(fd.assemble(fd.dot(u, r) * fd.dx)) / fd.norm(u) / fd.norm(r) for r in rotations(solution.space.mesh))


def mantle(dimension, gravity=0, kind=meg.StokesProblem, **physics):
    """A hot blob in a shell with slip walls, in SI units."""
    mesh = shell(dimension, 0.2 if dimension == 2 else 0.7, MANTLE)
    x = fd.SpatialCoordinate(mesh) / MANTLE
    buoyancy = 300 * fd.exp(-((x[0] - 1.2) ** 2) - (x[1] - 0.4) ** 2) - fd.Constant(gravity)
    return kind(mesh, 1e21, buoyancy * x, slip="walls", **physics)


@pytest.mark.exhaustive
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_radial_force_does_not_spin_a_shell(dimension):
    plain = meg.solve(mantle(dimension))
    # The axes that best fit the facets of a sphere miss its centre a little.
    assert spin(plain) < (1e-12 if dimension == 2 else 1e-3) and size(plain.velocity) > 1e-9
    assert fd.norm(fd.div(plain.reconstructed_velocity)) * MANTLE < 1e-10 * fd.norm(plain.velocity)
    iterative = meg.solve(mantle(dimension, gravity=3e4), solver="iterative")
    assert distance(iterative.velocity, plain.velocity) < 1e-6 and iterative.iterations < 50
    for drag in (1e-20, 1e-6):
        assert distance(meg.solve(mantle(dimension, drag=drag * 1e21 / MANTLE**2)).velocity, plain.velocity) < 1e-6


@pytest.mark.exhaustive
def test_the_flow_without_spin_converges():
    def problem(n):
        x, y = fd.SpatialCoordinate(mesh := annulus(n))
        squared = x**2 + y**2
        psi = ((squared - 1) * (squared - 4)) ** 3 * x * y
        return meg.StokesProblem.manufactured(mesh, fd.curl(psi), x * y, slip=(1, 2))

    table = meg.convergence_study(problem, [16, 32], progress=False)
    assert table["velocity_l2_rate"][-1] > 1.8 and table["energy_rate"][-1] > 0.95


def test_with_inertia_the_angular_momentum_is_zero_too():
    x = fd.SpatialCoordinate(mesh := shell(2, 0.2))
    force = fd.exp(-((x[0] - 1.2) ** 2) - (x[1] - 0.4) ** 2) * x
    slow, fast = (
        meg.solve(kind(mesh, 0.03, force, slip="walls")) for kind in (meg.StokesProblem, meg.NavierStokesProblem)
    )
    assert spin(fast) < 1e-12 and distance(fast.velocity, slow.velocity) > 0.01


@pytest.mark.parametrize(
    ("make", "physics"),
    [
        (lambda: box(2, 16), {"slip": (3, 4), "traction": {(1, 2): 0}}),
        (lambda: box(2, 16), {"slip": (3, 4), "boundary_pressure": {(1, 2): 0}}),
        (lambda: fd.PeriodicUnitSquareMesh(16, 16), {}),
    ],
    ids=["tractions", "pressures", "torus"],
)
def test_a_translation_is_removed_unless_a_net_force_drives_it(make, physics):
    mesh, mean = make(), fd.Constant(0)
    wave = fd.as_vector([fd.cos(2 * fd.pi * fd.SpatialCoordinate(mesh)[1]), 0])
    force = 4 * fd.pi**2 * wave + fd.as_vector([mean, 0])
    problem = meg.StokesProblem(mesh, 1, force, **physics)
    for solver in ("direct", "iterative"):
        assert fd.errornorm(wave, meg.solve(problem, solver=solver).velocity) < 0.02
    mean.assign(1e-3)
    with pytest.raises(ValueError, match=r"free to slide.*net force or torque.*meg.evolve"):
        meg.solve(problem)
    *_, speeding_up = meg.evolve(problem, 0.1, 1)
    assert fd.assemble(speeding_up.reconstructed_velocity[0] * fd.dx) == pytest.approx(1e-3, rel=0.01)
    dragged = meg.solve(meg.StokesProblem(mesh, 1, force, **physics, drag=1e-3))
    assert fd.assemble(dragged.velocity[0] * fd.dx) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_torque_is_refused_however_large_the_gravity(dimension):
    x = fd.SpatialCoordinate(mesh := shell(dimension, 0.2 if dimension == 2 else 0.7))
    force = 0.05 * rotations(mesh)[0] + (x[0] ** 2 - 1e6) * x
    with pytest.raises(ValueError, match=r"free to turn.*net force or torque"):
        meg.solve(meg.StokesProblem(mesh, force=force, slip="walls"))


def test_a_weak_drag_balances_a_torque_or_says_that_the_mesh_cannot():
    ring, ball = shell(2, 0.2), shell(3, 0.7)
    turning = meg.solve(meg.StokesProblem(ring, force=rotations(ring)[0], slip="walls", drag=1e-4))
    assert fd.errornorm(1e4 * rotations(ring)[0], turning.velocity) < 0.01 * fd.norm(turning.velocity)
    with pytest.warns(UserWarning, match="too slow. Refine"):
        meg.solve(meg.StokesProblem(ball, force=rotations(ball)[0], slip="walls", drag=1e-4))


def test_each_piece_is_judged_by_itself():
    mesh = two_squares()
    with pytest.raises(ValueError, match=r"piece near \(2.*free to slide"):
        meg.solve(meg.StokesProblem(mesh, force=(1, 0), dirichlet={1: 0}, traction={(2, 3): 0}))


def test_inertia_and_an_open_boundary_need_a_wall():
    channel = meg.NavierStokesProblem(box(2, 4), slip=(3, 4), boundary_pressure={(1, 2): 0})
    with pytest.raises(ValueError, match=r"free to slide.*with inertia.*dirichlet="):
        meg.solve(channel)


def test_the_spectra_leave_out_a_free_rotation():
    disc = meg.StokesProblem(fd.UnitDiskMesh(2), slip="on_boundary")
    assert meg.smallest_eigenvalue(disc) > 1e-3 and meg.condition_number(disc) < 1e4
    assert meg.smallest_eigenvalue(disc, "eg", 0.1) < -1e-3
