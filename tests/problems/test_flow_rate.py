"""A given flow rate, and a problem's readable conditions."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct
from support import ALL_METHODS, box

import meg_firedrake as meg


@pytest.mark.parametrize(("method", "n", "tolerance"), [("taylor-hood", 4, 0.01), ("pr-meg", 8, 0.06)])
def test_the_pressure_drop_of_a_microfluidic_duct(method, n, tolerance):
    """1 µL/min of water through 100 × 50 × 400 µm. The series for a rectangular duct gives 9.329 Pa."""
    mesh, rate = fd.BoxMesh(2 * n, 2 * n, n, 400e-6, 100e-6, 50e-6), 1e-9 / 60
    problem = meg.StokesProblem(mesh, 1e-3, dirichlet={(3, 4, 5, 6): 0}, flow_rate={1: rate}, traction={2: 0})
    solution = meg.solve(problem, method)
    assert meg.flux(solution, 2) / rate == pytest.approx(1, rel=1e-8)
    assert fd.assemble(solution.pressure * fd.dx) / (400e-6 * 5e-9) * 2 == pytest.approx(9.329, rel=tolerance)


def test_the_profile_follows_a_plane_of_symmetry_a_constant_and_a_moved_mesh():
    mesh, rate = box(2, 8), fd.Constant(2)
    problem = meg.StokesProblem(mesh, dirichlet={4: 0}, slip=3, flow_rate={1: rate}, traction={2: 0})
    first = meg.solve(problem)
    assert meg.sample(first.continuous, [(0, 0), (0, 0.5)])[:, 0] == pytest.approx([3, 2.25])
    rate.assign(5)
    assert float(first.problem.flow_rate[1]) == 2
    mesh.coordinates.dat.data[:] = 3 * mesh.coordinates.dat.data_ro @ [[0.6, 0.8], [-0.8, 0.6]]
    assert [meg.flux(meg.solve(each), 1) for each in (problem, first.problem)] == pytest.approx([-5, -2])


@pytest.mark.quick
def test_conditions_can_be_read_and_bad_flow_rates_are_refused():
    mesh = box(2, 4)
    problem = meg.StokesProblem(mesh, dirichlet={4: (1, 0)}, slip=3, flow_rate={1: 1}, boundary_pressure={2: 7})
    assert list(problem.dirichlet) == [4] and problem.slip == 3 and not problem.traction
    assert float(problem.boundary_pressure[2]) == 7
    for rates, words in [
        ({(1, 3): 1}, "flat opening"),
        ({1: mesh.coordinates[1]}, "same everywhere"),
        ({1: 1}, "net flux"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            meg.StokesProblem(mesh, dirichlet={"on_boundary": 0}, flow_rate=rates)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_a_moving_wall_carries_fluid_through_the_inlet(method):
    speed = fd.Constant(1)
    walls = {3: 0, 4: (speed, 0)}
    couette = meg.StokesProblem(
        fd.RectangleMesh(8, 4, 2, 1), flow_rate={1: speed / 2}, dirichlet=walls, traction={2: 0}
    )
    with meg.Solver(couette, method, ALL_METHODS[method]) as solver:
        first = solver.solve()
        speed.assign(-3)
        flows = first, solver.solve(), meg.solve(first.problem, method, ALL_METHODS[method])
    assert [meg.boundary_force(each, 4)[0] for each in flows] == pytest.approx([-2, 6, -2])


def test_a_pipe_that_spins_and_slides_takes_the_inflow_with_it():
    _, y, z = fd.SpatialCoordinate(mesh := duct(3, 2e-4, 1e-3))
    rigid, area = fd.as_vector([1e-3, -z, y]), fd.assemble(1 * fd.dx(mesh)) / 1e-3
    rates = {"in": 1e-3 * area, "out": -1e-3 * area}
    flow = meg.solve(meg.StokesProblem(mesh, 1e-3, dirichlet={"walls": rigid}, flow_rate=rates), "taylor-hood")
    assert fd.errornorm(rigid, flow.velocity) < 0.01 * fd.norm(flow.velocity)


def test_an_opening_between_slip_walls_needs_a_rate_of_its_own():
    def left(low, high):
        return lambda x: (x[0] < 1e-9) & (low < x[1]) & (x[1] < high)

    mesh = meg.mark_boundaries(
        fd.RectangleMesh(8, 12, 2, 3), {"a": left(0.25, 0.75), "b": left(2, 3), "c": left(1.5, 2)}
    )
    rest = {"dirichlet": {"on_boundary": 0}, "slip": ("c", 4), "traction": {2: 0}}
    with pytest.raises(ValueError, match="nothing says how the flow_rate divides"):
        meg.StokesProblem(mesh, flow_rate={("a", "b"): 1}, **rest)
    assert meg.flux(meg.solve(meg.StokesProblem(mesh, flow_rate={"a": 1, "b": 2}, **rest)), 2) == pytest.approx(3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_oblique_cut_warns_and_a_nozzle_does_not(dimension):
    cut, nozzle, rest = box(dimension, 4), box(dimension, 4), {"dirichlet": {"on_boundary": 0}, "traction": {2: 0}}
    cut.coordinates.dat.data[:, 0] += np.tan(np.radians(25)) * cut.coordinates.dat.data_ro[:, 1]
    x = nozzle.coordinates.dat.data
    x[:, 1:] = (x[:, 1:] - 0.5) * (1 - 0.7 * x[:, :1])
    meg.StokesProblem(nozzle, flow_rate={1: 1}, **rest)
    with pytest.warns(RuntimeWarning, match="obliquely"):
        meg.StokesProblem(cut, flow_rate={1: 1}, **rest)
