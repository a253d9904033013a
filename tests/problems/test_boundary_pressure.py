"""Boundaries with a given pressure, and fluid with inertia that enters through an open boundary."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct, stenosis
from support import METHODS, box, distance

import meg_firedrake as meg


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("method", METHODS)
def test_a_channel_flow_passes_undisturbed_with_either_stress(method, stress):
    errors = []
    for size in (1 / 8, 1 / 16):
        y = fd.SpatialCoordinate(mesh := duct(2, size))[1]
        problem = meg.StokesProblem(mesh, dirichlet={"walls": 0}, boundary_pressure={"in": 8, "out": 0}, stress=stress)
        solution = meg.solve(problem, method, METHODS[method] and 25)
        errors.append(fd.errornorm(fd.as_vector([4 * y * (1 - y), 0]), solution.velocity))
    assert errors[1] < 0.004 and errors[0] / errors[1] > 3.3
    assert meg.flux(solution, "out") == pytest.approx(2 / 3, rel=0.006)
    forces = [meg.boundary_force(solution, part)[0] for part in ("in", "walls", "out")]
    np.testing.assert_allclose(forces, (-8, 8, 0), atol=1e-10)


@pytest.mark.exhaustive
def test_water_in_a_pipe_with_gravity_obeys_hagen_and_poiseuille():
    z = fd.SpatialCoordinate(mesh := duct(3, 1e-4, 1e-3))[2]
    ends = {"in": 1e5 + 2 - 9810 * z, "out": 1e5 - 9810 * z}
    problem = meg.StokesProblem(mesh, 1e-3, (0, 0, -9810), {"walls": 0}, boundary_pressure=ends, stress="symmetric")
    direct, iterative = (meg.solve(problem, solver=each) for each in ("direct", "iterative"))
    assert meg.flux(direct, "out") == pytest.approx(np.pi * 5e-4**4 * 2e3 / 8e-3, rel=0.04)
    assert distance(iterative.velocity, direct.velocity) < 1e-6


@pytest.mark.exhaustive
def test_a_pressure_drives_a_flow_with_inertia_where_a_traction_warns():
    mesh, nu = duct(2, 1 / 16), fd.Constant(1)
    by_pressure = meg.NavierStokesProblem(mesh, nu, dirichlet={"walls": 0}, boundary_pressure={"in": 8 * nu, "out": 0})
    by_traction = meg.NavierStokesProblem(mesh, nu, dirichlet={"walls": 0}, traction={"in": (8 * nu, 0), "out": 0})
    for value in (0.02, 0.01, 0.003):
        nu.assign(value)
        assert meg.flux(meg.solve(by_pressure), "out") == pytest.approx(2 / 3, rel=0.005)
    nu.assign(0.03)
    assert meg.flux(meg.solve(by_traction), "out") == pytest.approx(2 / 3, rel=0.01)
    nu.assign(0.02)
    with pytest.warns(UserWarning, match=r"enters through a boundary with a traction, near \(0.0.*boundary_pressure="):
        meg.solve(by_traction)
    nu.assign(0.01)
    with pytest.raises(fd.ConvergenceError, match=r"no steady flow.*boundary_pressure="):
        meg.solve(by_traction)


@pytest.mark.exhaustive
def test_an_oblique_inflow_through_a_traction_converges():
    def problem(n):
        x, y = fd.SpatialCoordinate(mesh := box(2, n))
        return meg.NavierStokesProblem.manufactured(mesh, (1 + fd.sin(y) / 2, fd.cos(x)), x * y, 0.1, open_boundary=1)

    table = meg.convergence_study(problem, [8, 16], progress=False)
    assert table["velocity_l2_rate"][-1] > 1.8 and table["energy_rate"][-1] > 0.95


@pytest.mark.exhaustive
def test_eddies_leave_through_a_pressure_and_a_traction_is_blamed():
    mesh, t = stenosis(0.1), fd.Constant(0)
    y = fd.SpatialCoordinate(mesh)[1]
    walls = {"in": (6 * y * (1 - y) * fd.sin(fd.pi * t) ** 2, 0), "walls": 0}

    def run(**outlet):
        return max(
            each.time
            for each in meg.evolve(meg.NavierStokesProblem(mesh, 3e-4, None, walls, **outlet), 0.005, 8, time=t)
        )

    assert run(boundary_pressure={"out": 0}) == 8
    with (
        pytest.raises(fd.ConvergenceError, match=r"broken down.*near \(2.3.*boundary_pressure="),
        pytest.warns(UserWarning, match="At t = .*boundary_pressure=") as warned,
    ):
        run(traction={"out": 0})
    assert len(warned) == 1


@pytest.mark.quick
def test_bad_pressures_are_refused():
    for arguments, error, message in [
        ({"boundary_pressure": {"on_boundary": (1, 0)}}, ValueError, "must be a scalar"),
        ({"boundary_pressure": 3}, TypeError, "markers to scalars"),
        ({"boundary_pressure": {1: 0}, "traction": {"on_boundary": 0, 1: 0}}, ValueError, "a traction and a pressure"),
        ({"boundary_pressure": {1: 0}}, ValueError, "No boundary condition is given on: marker 2"),
    ]:
        with pytest.raises(error, match=message):
            meg.StokesProblem(box(2, 2), **arguments)
