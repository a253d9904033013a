"""The error estimate against the true error."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct
from support import METHODS, benchmark, box, cavity, everything_at_once, lid_driven

import meg_firedrake as meg

corner = benchmark("corner")


def effectivity(solution, exact=None):
    return meg.estimate_error(solution).absolute / corner.true_error(solution, exact)


def smooth(viscosity=1.0, kind=meg.StokesProblem, size=0.07, **options):
    x, y = fd.SpatialCoordinate(mesh := duct(2, size))
    viscosity = fd.exp(6 * x * y) if viscosity == "varying" else viscosity
    return kind.manufactured(mesh, fd.curl(fd.sin(2 * x + y) * fd.exp(y)), fd.sin(3 * x * y), viscosity, **options)


def slipping():
    x, y = fd.SpatialCoordinate(mesh := duct(2, 0.07))
    return meg.StokesProblem.manufactured(
        mesh, fd.curl(fd.sin(np.pi * x) * fd.sin(np.pi * y)), x**3, slip="on_boundary"
    )


PROBLEMS = {
    "smooth": smooth,
    "small viscosity": lambda: smooth(1e-6),
    "traction": lambda: smooth(open_boundary="out", stress="symmetric"),
    "slip": slipping,
    "varying viscosity": lambda: smooth("varying"),
    "drag": lambda: smooth(drag=1000),
    "inertia": lambda: smooth(0.05, meg.NavierStokesProblem),
    "3D": lambda: meg.examples.vortex_3d(duct(3, 0.15)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_estimate_is_near_the_true_error(name):
    problem = PROBLEMS[name]()
    for method, penalty in METHODS.items():
        assert 0.7 < effectivity(meg.solve(problem, method, penalty and 2 * penalty)) < 1.6, method


@pytest.mark.quick
def test_the_indicators_add_up_and_the_relative_error_is_that_of_the_norm():
    solution = meg.solve(meg.examples.vortex(8, 4.0))
    estimate = meg.estimate_error(solution)
    assert np.linalg.norm(estimate.cells.dat.data_ro) == pytest.approx(estimate.absolute)
    assert estimate.relative == pytest.approx(estimate.absolute / (2 * fd.norm(fd.grad(solution.velocity))))
    assert 0.7 < estimate.absolute / (2 * meg.errors(solution).energy) < 1.6


@pytest.mark.exhaustive
@pytest.mark.parametrize("dimension", [2, 3])
def test_water_in_a_microchannel_under_gravity_and_the_atmosphere(dimension):
    width, viscosity, drop = 1e-4, 1e-3, 0.005
    x = fd.SpatialCoordinate(mesh := duct(dimension, width / 8, width))
    across = x[1] * (width - x[1]) / 2 if dimension == 2 else (width**2 / 4 - x[1] ** 2 - x[2] ** 2) / 4
    exact = drop / width / viscosity * across * fd.Identity(dimension)[0, :]

    def solved(method, g):
        resting = 1e5 - fd.Constant(g) * 1000 * (x[1] + 0.1 * x[1] ** 2 / width)
        ends = {"in": resting + drop, "out": resting}
        walls = {"walls": exact}  # In 3D they are facets, on which the flow of the round pipe does not vanish.
        return meg.solve(meg.StokesProblem(mesh, viscosity, fd.grad(resting), walls, boundary_pressure=ends), method)

    light, heavy, spoilt = solved("pr-meg", 0), solved("pr-meg", 9.81), solved("meg", 9.81)
    first, second, third = map(meg.estimate_error, (light, heavy, spoilt))
    np.testing.assert_allclose(second.cells.dat.data_ro, first.cells.dat.data_ro, rtol=1e-4)
    assert third.absolute > 10 * first.absolute
    assert 0.7 < effectivity(heavy, exact) < 1.6 and 0.7 < effectivity(spoilt, exact) < 1.6


@pytest.mark.exhaustive
@pytest.mark.parametrize(("dimension", "n"), [(2, 6), (3, 3)])
def test_a_gradient_force_changes_nothing_whatever_the_terms(dimension, n):
    def indicators(weight):
        plain = everything_at_once(mesh)
        x = fd.SpatialCoordinate(mesh)
        phi, inflow = (
            fd.Constant(weight) * x[0] ** 2 * x[1] ** 3,
            {"flow_rate": {1: 1}, "dirichlet": {"on_boundary": 0}},
        )
        options = {"traction": {2: -phi * fd.FacetNormal(mesh)}, "slip": 3, "stress": "symmetric", "drag": plain.drag}
        problem = meg.StokesProblem(mesh, plain.viscosity, plain.force + fd.grad(phi), **inflow, **options)
        return meg.estimate_error(meg.solve(problem)).cells.dat.data_ro

    mesh = box(dimension, n)
    np.testing.assert_allclose(indicators(1e6), indicators(0), rtol=1e-6)


def test_a_viscosity_that_jumps_and_periodic_sides():
    y = fd.SpatialCoordinate(mesh := fd.PeriodicUnitSquareMesh(8, 8, direction="x"))[1]
    viscosity, peak = fd.conditional(y < 0.5, 1, 1000), (1 + 3e-3) / (4 + 4e-3)
    profile = fd.conditional(y < 0.5, y * (peak - y / 2), (y - 1) * (peak - (y + 1) / 2) / 1000)
    solution = meg.solve(meg.StokesProblem(mesh, viscosity, (1, 0)))
    assert 0.7 < effectivity(solution, fd.as_vector([profile, 0])) < 1.6


def test_a_re_entrant_corner_has_the_largest_indicator():
    solution = meg.solve(corner.corner_problem(mesh := meg.meshes.l_shape(8)))
    centres = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
    assert np.linalg.norm(centres[meg.estimate_error(solution).cells.dat.data_ro.argmax()]) < 1 / 8
    assert 0.7 < effectivity(solution, corner.corner_flow(mesh)) < 1.6


def test_dirichlet_data_that_the_vertices_miss_altogether():
    x = fd.SpatialCoordinate(mesh := box(2, 4))[0]
    lid = meg.StokesProblem(mesh, dirichlet={4: (fd.sin(4 * np.pi * x), 0), (1, 2, 3): 0})
    estimate = meg.estimate_error(meg.solve(lid))
    assert estimate.relative == 1 and 0.7 < estimate.absolute / (4 * np.pi) ** 0.5 < 1.6  # The energy is k, for sin kx.


def test_a_pore_that_carries_nothing_is_all_wrong_and_adapt_opens_it():
    def pore(mesh):
        return meg.StokesProblem(mesh, dirichlet={(3, 4): 0}, traction={1: (1, 0), 2: 0})

    with pytest.warns(RuntimeWarning, match="meg.estimate_error says .* meg.adapt refines"):
        first, *_, last = meg.adapt(pore, fd.RectangleMesh(6, 1, 6, 1), tolerance=0.2)
    assert meg.estimate_error(first).relative == 1
    assert meg.flux(last, 2) == pytest.approx(1 / 72, rel=0.05)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_an_exact_flow_has_no_error(solver):
    mesh = duct(2, 0.2)
    for data in [{}, {"force": (0, -9810)}, {"dirichlet": {"on_boundary": (1, 2)}}]:
        assert meg.estimate_error(meg.solve(meg.StokesProblem(mesh, 1e-3, **data), solver=solver)).relative == 0
    assert meg.estimate_error(meg.solve(meg.StokesProblem(mesh, 1e-3, (0, -9810)), "meg")).relative > 0.9


def two_layers(mesh, height=0.23):
    """Couette flow, whose shear stress is 1 / (height + (1 − height) / 10)."""
    viscosity = fd.conditional(fd.SpatialCoordinate(mesh)[1] < fd.Constant(height), 1, 10)
    return meg.StokesProblem(mesh, viscosity, dirichlet={3: 0, 4: (1, 0)}, boundary_pressure={(1, 2): 0})


def stretched_channel(length):
    return meg.StokesProblem(fd.RectangleMesh(8, 8, length, 1), dirichlet={(3, 4): 0}, boundary_pressure={1: 1, 2: 0})


def test_a_viscosity_that_jumps_inside_cells_is_seen_and_a_fitted_mesh_cures_it():
    solutions = [meg.solve(two_layers(box(2, n))) for n in (8, 16, 32)]
    y, stress = fd.SpatialCoordinate(solutions[1].space.mesh)[1], 1 / (0.23 + 0.077)
    with pytest.warns(RuntimeWarning, match="follow the jump"):
        assert 0.7 < effectivity(solutions[1], fd.as_vector([stress * fd.min_value(y, 0.207 + y / 10), 0])) < 1.6
    force = meg.extrapolate(solutions, lambda each: meg.boundary_force(each, 3)[0])
    assert abs(force.value - stress) < force.error
    assert meg.estimate_error(meg.solve(two_layers(box(2, 8), 0.25))).relative == 0


def test_on_stretched_cells_it_warns_and_extrapolation_serves():
    coarse = meg.solve(stretched_channel(10))
    with pytest.warns(RuntimeWarning, match="stretched cells"):
        meg.estimate_error(coarse)
    mesh = meg.refine(coarse.space.mesh)
    fine = meg.solve(meg.StokesProblem(mesh, dirichlet={(3, 4): 0}, boundary_pressure={1: 1, 2: 0}))
    flux = meg.extrapolate([coarse, fine], lambda each: meg.flux(each, 2))
    assert abs(flux.value - 1 / 120) < flux.error < 0.5 / 120


def test_it_says_where_it_cannot_be_trusted():
    mesh = box(2, 8)
    for problem, words in [
        (smooth(drag=1e6), "Darcy limit"),
        (smooth(0.005, meg.NavierStokesProblem), "Péclet"),
        (cavity(mesh), "data jumps"),
        (meg.StokesProblem(mesh, dirichlet={1: (1, 0), (3, 4): 0}, traction={2: 0}), "data jumps"),
    ]:
        with pytest.warns(RuntimeWarning, match=words):
            meg.estimate_error(meg.solve(problem))


@pytest.mark.exhaustive
def test_the_advice_of_those_warnings_helps():
    x = fd.SpatialCoordinate(mesh := box(2, 8))[0]
    for problem in [
        meg.StokesProblem(mesh, dirichlet={4: (4 * x * (1 - x), 0), (1, 2, 3): 0}),
        meg.StokesProblem(mesh, dirichlet={(3, 4): 0}, flow_rate={1: 1}, traction={2: 0}),
        smooth(0.005, meg.NavierStokesProblem, 0.014),
    ]:
        assert 0 < meg.estimate_error(meg.solve(problem)).relative < 0.5


def test_a_solid_that_is_modelled_by_a_huge_drag_gives_no_warning():
    x, y = fd.SpatialCoordinate(mesh := box(2, 16))
    bed = meg.StokesProblem(
        mesh, force=(1, 0), drag=fd.conditional(y < 0.5, 1e10, 0), slip=(3, 4), traction={(1, 2): 0}
    )
    exact = fd.as_vector([fd.conditional(y < 0.5, 0 * x, (y - 0.5) * (1.5 - y) / 2), 0])
    assert 0.7 < effectivity(meg.solve(bed), exact) < 1.6


@pytest.mark.quick
def test_what_it_cannot_do_is_refused():
    problem = lid_driven(box(2, 4), 1)
    for solution, words in [
        (problem, "result of meg.solve"),
        (meg.solve(problem, "taylor-hood"), "meg.extrapolate"),
        (next(meg.evolve(problem, 0.01, 0.01)), "only for a steady flow"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            meg.estimate_error(solution)
