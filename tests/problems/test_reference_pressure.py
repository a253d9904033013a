"""A pressure that all open boundaries share changes nothing but the pressure, however large it is."""

import firedrake as fd
import numpy as np
import pytest
from support import ALL_METHODS, distance, two_squares

import meg_firedrake as meg

ATMOSPHERE = 101325


def slow_flow(outside, kind="boundary_pressure", force=None):
    """Its viscous stress is below the last digit of an atmosphere."""
    mesh = fd.RectangleMesh(8, 8, 1e3, 1e3)
    mesh.coordinates.dat.data[:] = mesh.coordinates.dat.data_ro @ [[0.6, 0.8], [-0.8, 0.6]]
    outlet = {kind: {2: outside if kind == "boundary_pressure" else -outside * fd.FacetNormal(mesh)}}
    return meg.StokesProblem(mesh, 1e-3, force, {(3, 4): 0}, flow_rate={1: 1e-2}, **outlet)


@pytest.mark.parametrize("kind", ["boundary_pressure", "traction"])
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("method", ALL_METHODS)
def test_a_slow_flow_under_an_atmosphere(method, solver, kind):
    outside = fd.Constant(0)
    with meg.Solver(slow_flow(outside, kind), method, ALL_METHODS[method], solver=solver) as kept:
        gauge = kept.solve()
        outside.assign(ATMOSPHERE)
        absolute = kept.solve()
    for field in (lambda flow: flow.velocity, meg.stream_function, lambda flow: meg.wall_shear_stress(flow, 3)):
        assert distance(field(absolute), field(gauge)) < 1e-8
    assert absolute.pressure.dat.data_ro == pytest.approx(ATMOSPHERE, rel=1e-13)
    assert meg.boundary_force(absolute, 3) == pytest.approx(1e3 * ATMOSPHERE * np.array([0.8, -0.6]))


@pytest.mark.parametrize("method", ALL_METHODS)
def test_newton_s_method_does_not_stop_early(method):
    mesh, outside = fd.RectangleMesh(24, 12, 0.2, 0.1), fd.Constant(0)
    y = fd.SpatialCoordinate(mesh)[1]
    inflow = fd.conditional(y > 0.05, 1.6 * (y - 0.05) * (0.1 - y), 0)
    step = meg.NavierStokesProblem(mesh, 1e-6, dirichlet={1: (inflow, 0), (3, 4): 0}, boundary_pressure={2: outside})
    gauge = meg.solve(step, method, ALL_METHODS[method])
    outside.assign(100)
    absolute = meg.solve(step, method, ALL_METHODS[method])
    assert distance(absolute.velocity, gauge.velocity) < 1e-8
    assert meg.boundary_force(absolute, 3)[0] == pytest.approx(meg.boundary_force(gauge, 3)[0], rel=1e-7)


def test_the_atmosphere_may_change_in_time_and_a_run_may_go_on(tmp_path):
    t, height = fd.Constant(0), fd.Constant(0)
    problem = slow_flow(height * (1 + t / 1e8))
    *_, gauge = meg.evolve(problem, 1e7, 6e7, time=t)
    height.assign(ATMOSPHERE)
    *_, half_way = meg.evolve(problem, 1e7, 3e7, time=t)
    *_, absolute = meg.evolve(problem, 1e7, 6e7, time=t, initial=half_way)
    assert distance(absolute.velocity, gauge.velocity) < 1e-8
    stored = meg.read_checkpoint(meg.write_checkpoint(absolute, tmp_path / "run.h5"))
    assert stored.pressure.dat.data_ro == pytest.approx(1.6 * ATMOSPHERE)


def test_the_floor_of_a_periodic_film_carries_the_atmosphere():
    mesh = fd.PeriodicUnitSquareMesh(4, 4, direction="x")
    floor, surface = 3, 4
    film = meg.StokesProblem(mesh, dirichlet={floor: 0}, traction={surface: (0, -ATMOSPHERE)})
    (step,) = meg.evolve(film, 1, 1)
    assert meg.boundary_force(step, floor) == pytest.approx([0, -ATMOSPHERE], abs=1e-6)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_each_piece_has_its_own(method):
    tanks = meg.StokesProblem(two_squares(), 1e-9, dirichlet={3: 0}, boundary_pressure={1: ATMOSPHERE, 2: -5})
    rest = meg.solve(tanks, method, ALL_METHODS[method])
    assert meg.sample(rest.pressure, [(0.5, 0.4), (2.5, 0.4)]) == pytest.approx([ATMOSPHERE, -5])
    assert fd.norm(rest.velocity) == 0


def test_the_estimate_ignores_it():
    gauge, absolute = (meg.estimate_error(meg.solve(slow_flow(each))) for each in (0, ATMOSPHERE))
    assert absolute.relative == pytest.approx(gauge.relative) and gauge.relative > 0.01


def test_a_slow_inflow_under_gravity_is_not_taken_for_a_fluid_at_rest():
    mesh = fd.RectangleMesh(8, 8, 1e3, 1e3)
    lake = meg.StokesProblem(mesh, 1e-3, (0, -9810), {(3, 4): 0}, flow_rate={1: 1e-2, 2: -1e-2})
    for method in ("pr-meg", "taylor-hood"):
        with pytest.warns(RuntimeWarning, match="round-off may change the velocity"):
            meg.solve(lake, method)
