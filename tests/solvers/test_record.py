"""A Solution is a record: nothing that is computed from it depends on what happens later."""

import dataclasses

import firedrake as fd
import numpy as np
import pytest
from support import box, cavity

import meg_firedrake as meg
from meg_firedrake import paper
from meg_firedrake._support.integrals import guard_zero
from meg_firedrake._support.snapshots import Snapshot


def real(mesh, value):
    return fd.Function(fd.FunctionSpace(mesh, "R", 0)).assign(value)


def everything_from(solution):
    return [
        *(meg.flux(solution, side) for side in (1, 2)),
        *(value for side in (1, 2, 3) for value in meg.boundary_force(solution, side)),
        fd.norm(solution.reconstructed_velocity),
        solution.problem.viscosity,
        fd.norm(meg.solve(solution.problem).pressure),
    ]


@pytest.mark.exhaustive
@pytest.mark.parametrize(("dimension", "solver"), [(2, "direct"), (3, "iterative")])
def test_later_changes_to_constants_and_functions_do_not_reach_it(dimension, solver):
    mesh = box(dimension, 3)
    reynolds, speed, drop = fd.Constant(10), real(mesh, 2), fd.Constant(3)
    mixed = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1) * fd.FunctionSpace(mesh, "DG", 0))
    mixed.subfunctions[0].interpolate(fd.SpatialCoordinate(mesh))
    normal = fd.FacetNormal(mesh)
    conditions = {"dirichlet": {1: -speed * normal, "on_boundary": 0}, "traction": {2: -drop * normal}}
    problem = meg.StokesProblem(mesh, speed / reynolds, fd.split(mixed)[0], **conditions)
    asked_at_once, asked_later = (meg.solve(problem, solver=solver) for _ in range(2))
    expected, text = everything_from(asked_at_once), repr(asked_at_once)

    for data in (reynolds, speed, drop, mixed):
        data.assign(7)
    assert everything_from(asked_later) == pytest.approx(expected, rel=1e-7)
    assert repr(asked_later) == text and "viscosity 0.2," in text
    assert meg.flux(meg.solve(problem, solver=solver), 2) == pytest.approx(7)


@pytest.mark.quick
def test_a_sweep_keeps_its_forces():
    viscosity, solutions = fd.Constant(1), []
    problem = meg.StokesProblem(box(2, 16), viscosity, dirichlet={4: (1, 0), (1, 2, 3): (0, 0)})
    for value in (1, 0.1, 0.01):
        viscosity.assign(value)
        solutions.append(meg.solve(problem))
    forces = [meg.boundary_force(solution, 3)[0] for solution in solutions]
    assert forces == pytest.approx([-0.3186, -0.03186, -0.003186], rel=2e-4)


def test_errors_and_their_plots_use_the_flow_as_it_was():
    mesh, amplitude = box(2, 4), fd.Constant(1)
    vortex = meg.examples.vortex(mesh)
    flow = amplitude * vortex.exact_velocity, amplitude * vortex.exact_pressure
    solution = meg.solve(meg.StokesProblem.manufactured(mesh, *flow, amplitude))

    def measured():
        picture = meg.plot.error_map(solution).collections[0].get_array()
        return [*dataclasses.astuple(meg.errors(solution)), paper.pinned_pressure_error(solution, 4), picture.max()]

    before = measured()
    amplitude.assign(5)
    assert measured() == before


def test_a_solution_whose_mesh_has_moved_says_so(tmp_path):
    problem = meg.examples.vortex(4)
    points = problem.mesh.coordinates.dat.data  # Writing to an array that was taken earlier bypasses Firedrake.
    solution = meg.solve(problem)
    plots = (meg.plot.streamlines, meg.plot.speed, meg.plot.pressure, meg.plot.arrows, meg.plot.error_map)
    uses = [
        lambda flow: flow.velocity,
        lambda flow: flow.reconstructed_velocity,
        lambda flow: meg.boundary_force(flow, 1),
        lambda flow: meg.write_vtk(flow, tmp_path / "flow.pvd"),
        lambda flow: paper.pinned_pressure_error(flow, 4),
        *(meg.flux, meg.errors, meg.stream_function, *plots),
    ]
    expected = meg.errors(meg.solve(problem))
    points *= 2
    for use in uses:
        with pytest.raises(ValueError, match="mesh has moved"):
            use(solution)
    assert not list(tmp_path.iterdir())
    points /= 2
    assert meg.errors(solution) == expected


@pytest.mark.quick
def test_a_space_follows_its_mesh():
    space = meg.EnrichedSpace(box(2, 2))
    v = space.interpolate((fd.SpatialCoordinate(space.mesh)[0], 0))
    space.mesh.coordinates.dat.data[:] *= 2
    np.testing.assert_allclose(meg.weak_divergence(space, v).dat.data_ro, 0.5)


@pytest.mark.quick
@pytest.mark.parametrize(
    "name", ["viscosity", "force", "dirichlet", "traction", "dirichlet_flux", "slip", "stress", "drag"]
)
def test_an_assignment_that_would_be_ignored_is_refused(name):
    with pytest.raises(AttributeError, match="Make a new problem"):
        setattr(cavity(box(2, 2)), name, 1)


@pytest.mark.quick
def test_forms_do_not_depend_on_how_many_constants_were_made_before():
    """Ranks can differ in that count, and would hang if they disagreed about a form."""
    mesh, signatures = box(2, 1), set()
    a, b = fd.Constant(0), fd.Constant(0)
    for count in (0, 999_999_999):  # As text, one of these comes before any other count, and one after.
        data = fd.Constant(0, name=f"constant_{count}")
        signatures.add((guard_zero(data) * fd.dx(mesh)).signature())
    assert len(signatures) == 1
    assert [Snapshot([a, b])(each).name for each in (a, b)] == [Snapshot([b, a])(each).name for each in (a, b)]
