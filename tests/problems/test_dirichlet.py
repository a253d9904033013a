"""Dirichlet data: its flux, and the ways in which people write it."""

import firedrake as fd
import numpy as np
import pytest
from support import METHODS, box, distance, random_mesh

import meg_firedrake as meg

dimensions = pytest.mark.parametrize("dimension", [2, 3])
solvers = pytest.mark.parametrize("solver", ["direct", "iterative"])


def along_x(speed, dimension):
    return (speed, *[0] * (dimension - 1))


@dimensions
@solvers
@pytest.mark.parametrize(("method", "penalty"), METHODS.items())
def test_a_plug_inflow_arrives_whole(dimension, solver, method, penalty):
    plug = {1: along_x(1, dimension), "on_boundary": 0}
    solution = meg.solve(meg.StokesProblem(box(dimension, 4), 1, 0, plug, {2: 0}), method, penalty, solver=solver)
    assert [meg.flux(solution, side) for side in (1, 2, 3)] == pytest.approx([-1, 1, 0], abs=1e-12)


@pytest.mark.quick
def test_the_nodal_treatment_loses_an_edge_of_a_plug():
    problem = meg.StokesProblem(box(2, 10), dirichlet={1: (1, 0), (3, 4): 0}, traction={2: 0}, dirichlet_flux="nodal")
    assert meg.flux(meg.solve(problem), 2) == pytest.approx(0.9)


@dimensions
@solvers
def test_the_reconstruction_has_the_flux_of_the_data_through_each_facet_and_no_divergence(dimension, solver):
    mesh = random_mesh(dimension, 2)
    x, normal = fd.SpatialCoordinate(mesh), fd.FacetNormal(mesh)
    psi = fd.sin(3 * x[0]) * fd.exp(x[1])
    data = fd.as_vector([psi.dx(1), -psi.dx(0), x[0] ** 2][:dimension])
    velocity = meg.solve(meg.StokesProblem(mesh, dirichlet={(1, 2): data}), solver=solver).reconstructed_velocity
    on_facets = fd.TestFunction(fd.FunctionSpace(mesh, "HDiv Trace", 0))
    assert abs(fd.assemble(fd.dot(velocity - data, normal) * on_facets * fd.ds(degree=14)).dat.data_ro).max() < 1e-13
    assert fd.norm(fd.div(velocity)) < (1e-12 if solver == "direct" else 1e-7)


@pytest.mark.quick
def test_a_plug_in_and_a_parabola_out():
    mesh = box(2, 8)
    y = fd.SpatialCoordinate(mesh)[1]
    solution = meg.solve(meg.StokesProblem(mesh, dirichlet={1: (1, 0), 2: (6 * y * (1 - y), 0), (3, 4): 0}))
    assert [meg.flux(solution, side) for side in (1, 2)] == pytest.approx([-1, 1], abs=1e-13)
    assert fd.norm(fd.div(solution.reconstructed_velocity)) < 1e-12
    assert meg.sample(meg.stream_function(solution), (0.5, 1)) == pytest.approx(1)


def test_a_lid_that_wins_the_corners_does_not_leak():
    solution = meg.solve(meg.StokesProblem(box(2, 4), dirichlet={"on_boundary": 0, 4: (1, 0)}))
    assert meg.flux(solution, 1) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("dirichlet_flux", ["exact", "nodal"])
def test_both_treatments_converge_and_are_pressure_robust(dirichlet_flux):
    def flow(n, viscosity):
        mesh = meg.meshes.perturbed_square(n, 0.2)
        x, y = fd.SpatialCoordinate(mesh)
        velocity = fd.curl(fd.sin(3 * x) * fd.exp(y))
        return meg.solve(meg.StokesProblem.manufactured(mesh, velocity, x**3, viscosity, dirichlet_flux=dirichlet_flux))

    coarse, fine, thin = (meg.errors(flow(*case)) for case in ((8, 1), (16, 1), (16, 1e-6)))
    assert coarse.energy / fine.energy > 1.85 and coarse.velocity_l2 / fine.velocity_l2 > 3.5
    assert thin.energy == pytest.approx(fine.energy, rel=1e-7)


@dimensions
def test_an_inflow_along_the_normal(dimension):
    def flow(mesh, inflow, **options):
        return meg.solve(meg.StokesProblem(mesh, 1, 0, {1: inflow, "on_boundary": 0}, {2: 0}, **options))

    mesh = box(dimension, 3)
    profile = 1 + fd.SpatialCoordinate(mesh)[1] ** 2
    for treatment in ("exact", "nodal"):
        by_normal = flow(mesh, -profile * fd.FacetNormal(mesh), dirichlet_flux=treatment)
        by_components = flow(mesh, along_x(profile, dimension), dirichlet_flux=treatment)
        assert distance(by_normal.velocity, by_components.velocity) < 1e-12

    crooked = random_mesh(dimension, 0)
    area = fd.assemble(1 * fd.ds(1, domain=crooked))
    assert meg.flux(flow(crooked, -fd.FacetNormal(crooked)), 2) == pytest.approx(area, rel=1e-12)


def test_discontinuous_data_is_read_from_the_cells_at_the_boundary():
    mesh = box(2, 4, diagonal="crossed")
    x = fd.SpatialCoordinate(mesh)[0]
    data = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0))
    data.interpolate(fd.as_vector([fd.conditional(x < 0.05, 1, 100), 0]))
    solution = meg.solve(meg.StokesProblem(mesh, dirichlet={(3, 4): 0, 1: data}, traction={2: 0}))
    np.testing.assert_allclose(meg.sample(solution.continuous, [(0, y / 4) for y in range(5)])[:, 0], 1)


def test_data_that_exists_only_on_the_true_curve_keeps_its_vertex_values():
    mesh = meg.meshes.square_with_hole(3, radius=0.2)
    offset = fd.SpatialCoordinate(mesh) - fd.Constant((0.5, 0.5))
    conditions = {"dirichlet": {2: offset * (1 + fd.sqrt(fd.dot(offset, offset) - 0.039999))}, "traction": {1: 0}}
    with pytest.warns(RuntimeWarning, match=r"not everywhere between.*nodal"):
        solution = meg.solve(meg.StokesProblem(mesh, **conditions))
    nodal = meg.solve(meg.StokesProblem(mesh, **conditions, dirichlet_flux="nodal"))
    assert distance(solution.velocity, nodal.velocity) < 1e-12


@pytest.mark.exhaustive
@dimensions
def test_every_way_to_write_zero(dimension):
    mesh = box(dimension, 2)
    x = fd.SpatialCoordinate(mesh)
    zeros = [0, 0.0, np.float64(0), np.zeros(dimension), fd.as_vector([0] * dimension), 0 * x, 0 * x[0]]
    zeros += [fd.zero(dimension), fd.zero(), [0 * x[0]] * dimension, 0 * fd.FacetNormal(mesh)]

    def flows(zero):
        lid = {4: fd.as_vector(along_x(1, dimension)), "on_boundary": zero}
        problems = meg.StokesProblem(mesh, 1, zero, lid), meg.StokesProblem(mesh, 1, zero, lid, {2: zero})
        at_rest = meg.solve(meg.StokesProblem.manufactured(mesh, zero, 0 * x[0]))
        assert meg.errors(at_rest).energy == 0
        return np.concatenate([meg.boundary_force(meg.solve(problem), 4) for problem in problems])

    expected = flows((0,) * dimension)
    assert abs(expected).max() > 1
    for zero in zeros:
        np.testing.assert_allclose(flows(zero), expected, atol=1e-12)
