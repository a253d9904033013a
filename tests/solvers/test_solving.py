"""Properties that any correct solution has."""

import firedrake as fd
import numpy as np
import pytest
from scipy.stats import special_ortho_group
from support import (
    METHODS,
    box_arrays,
    distance,
    example,
    mesh_from,
    random_arrays,
    random_mesh,
    size,
    two_squares,
    weak_divergence_of,
)

import meg_firedrake as meg
from meg_firedrake.domain.arrays import boundary_facets

dimensions = pytest.mark.parametrize("dimension", [2, 3])
methods = pytest.mark.parametrize(("method", "penalty"), METHODS.items())


def linear_field(mesh, matrix):
    return fd.Constant(matrix) * fd.SpatialCoordinate(mesh)


@dimensions
@methods
@pytest.mark.parametrize("open_boundary", [None, 2])
def test_linear_flows_are_exact(dimension, method, penalty, open_boundary):
    mesh, gradient = random_mesh(dimension, 5), np.random.default_rng(5).standard_normal((dimension, dimension))
    gradient[0, 0] -= gradient.trace()
    problem = meg.StokesProblem.manufactured(mesh, linear_field(mesh, gradient), 3.0, 0.1, open_boundary=open_boundary)
    solution = meg.solve(problem, method, penalty)
    assert (
        distance(solution.continuous, fd.Function(solution.space.continuous).interpolate(problem.exact_velocity))
        < 1e-12
    )
    assert size(solution.enrichment) < 1e-11
    np.testing.assert_allclose(solution.pressure.dat.data_ro, 3.0 if open_boundary else 0.0, rtol=0, atol=1e-11)


@dimensions
@methods
@pytest.mark.parametrize("seed", [0, 1])
def test_mass_is_conserved_in_every_cell_and_the_pressure_has_mean_zero(dimension, method, penalty, seed):
    mesh = random_mesh(dimension, seed)
    force = linear_field(mesh, np.random.default_rng(seed).standard_normal((dimension, dimension)))
    solution = meg.solve(meg.StokesProblem(mesh, force=force), method, penalty)
    assert size(weak_divergence_of(solution)) < 1e-11 * size(solution.velocity)
    assert abs(solution.pressure.dat.data_ro @ solution.space.volumes) < 1e-13 * size(solution.pressure)


@dimensions
@methods
def test_rotation_and_renumbering_change_nothing(dimension, method, penalty):
    generator = np.random.default_rng(7)
    points, cells = random_arrays(dimension, 7)
    matrix, rotation = (
        generator.standard_normal((dimension, dimension)),
        special_ortho_group.rvs(dimension, random_state=7),
    )
    order = generator.permutation(len(points))
    renumbered = generator.permuted(np.argsort(order)[generator.permutation(cells)], axis=1)
    probes = np.einsum("k,ckd->cd", generator.dirichlet(np.full(dimension + 1, 9)), points[cells])

    def values(mesh, turn):
        problem = meg.StokesProblem(mesh, force=linear_field(mesh, turn @ matrix @ turn.T))
        solution = meg.solve(problem, method, penalty)
        return meg.sample(solution.velocity, probes @ turn.T) @ turn, meg.sample(solution.pressure, probes @ turn.T)

    original = values(mesh_from(points, cells), np.eye(dimension))
    moved = values(mesh_from(points[order] @ rotation.T, renumbered), rotation)
    for before, after in zip(original, moved, strict=True):
        np.testing.assert_allclose(after, before, rtol=0, atol=1e-10 * abs(before).max())


@dimensions
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_gradient_force_moves_meg_but_not_pr_meg(dimension, solver, seed):
    mesh = random_mesh(dimension, seed)
    x = fd.SpatialCoordinate(mesh)
    problem = meg.StokesProblem(mesh, viscosity=1e-6, force=fd.grad(fd.sin(2 * x[0]) * fd.exp(x[dimension - 1])))
    assert size(meg.solve(problem, "meg", solver=solver).velocity) > 1e3
    assert size(meg.solve(problem, "pr-meg", solver=solver).velocity) < 1e-14 / problem.viscosity


@dimensions
def test_matrix_form_agrees_with_the_mixed_form(dimension):
    """The weak gradient as an extra unknown, in plain UFL, with nothing from the package."""
    mesh = random_mesh(dimension, 3)
    x, n = fd.SpatialCoordinate(mesh), fd.FacetNormal(mesh)
    force = linear_field(mesh, np.random.default_rng(3).standard_normal((dimension, dimension)))
    cells = fd.FunctionSpace(mesh, "DG", 0)
    mixed = fd.VectorFunctionSpace(mesh, "CG", 1) * cells * fd.TensorFunctionSpace(mesh, "DG", 0) * cells
    (u, c, sigma, p), (v, e, tau, q) = fd.TrialFunctions(mixed), fd.TestFunctions(mixed)
    offset = x - fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    h, identity = fd.FacetArea(mesh) ** (1 / (dimension - 1)), fd.Identity(dimension)

    def weak(continuous, enrichment, test):
        inside = fd.inner(fd.grad(continuous), test) * fd.dx
        return inside + fd.inner(fd.avg(enrichment * offset), 2 * fd.avg(test * n)) * fd.dS(degree=1)

    form = weak(v, e, sigma - p * identity) + weak(u, c, tau - q * identity) - fd.inner(sigma, tau) * fd.dx
    form += fd.inner(fd.jump(c * offset), fd.jump(e * offset)) / fd.avg(h) * fd.dS(degree=1)
    form += fd.inner(c * offset, e * offset) / h * fd.ds(degree=1) - 1e-10 * p * q * fd.dx
    result = fd.Function(mixed)
    fd.solve(form == fd.inner(force, v + e * offset) * fd.dx, result, fd.DirichletBC(mixed.sub(0), 0, "on_boundary"))

    solution = meg.solve(meg.StokesProblem(mesh, force=force), "meg")
    for ours, theirs in zip((solution.continuous, solution.enrichment), result.subfunctions, strict=False):
        np.testing.assert_allclose(ours.dat.data_ro, theirs.dat.data_ro, rtol=0, atol=1e-7 * size(ours))
    assert np.ptp(solution.pressure.dat.data_ro - result.subfunctions[3].dat.data_ro) < 1e-7 * size(solution.pressure)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_the_net_flux_of_interpolated_data_is_spread_evenly(solver):
    mesh = random_mesh(2, 2)
    x, y = fd.SpatialCoordinate(mesh)
    problem = meg.StokesProblem(mesh, dirichlet={(1, 2): fd.curl(fd.sin(3 * x) * fd.exp(y))}, dirichlet_flux="nodal")
    solution = meg.solve(problem, solver=solver)
    mean = meg.flux(solution) / solution.space.volumes.sum()
    assert abs(mean) > 1e-4
    np.testing.assert_allclose(weak_divergence_of(solution).dat.data_ro, mean, rtol=1e-4)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize(("length", "shift"), [(1e-6, 0), (1e5, 0), (1, 2.0**22)])
def test_units_and_position_do_not_matter(solver, length, shift):
    points, cells = box_arrays(2, 8)

    def flow(length, shift):
        mesh = mesh_from(length * points + shift, cells)
        force = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
        x, y = ((mesh.coordinates.dat.data_ro - shift) / length).T
        force.dat.data[:] = np.stack([1e4 * x - y, x], axis=1) / length**2
        return meg.solve(meg.StokesProblem(mesh, force=force), solver=solver).velocity.dat.data_ro

    expected = flow(1, 0)
    np.testing.assert_allclose(flow(length, shift), expected, rtol=0, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("second_is_open", [False, True])
def test_each_piece_of_a_mesh_is_solved_as_if_alone(solver, second_is_open):
    def solved(mesh, **conditions):
        problem = meg.StokesProblem(mesh, force=linear_field(mesh, [[0, 3], [0, 1]]), **conditions)
        return meg.solve(problem, solver=solver)

    conditions = {"dirichlet": {(1, 3): (0, 0)}, "traction": {2: (0, 0)}} if second_is_open else {}
    together = solved(two_squares(), **conditions)
    points, cells = box_arrays(2, 6)
    facets = boundary_facets(cells)
    is_right = np.isclose(points[facets][:, :, 0], 1).all(axis=1)
    second = mesh_from(points + np.array([2, 0]), cells, {1: facets[~is_right], 2: facets[is_right]})
    open_side = {"dirichlet": {1: (0, 0)}, "traction": {2: (0, 0)}} if second_is_open else {}
    for alone, corner in ((solved(mesh_from(points, cells)), (0, 0)), (solved(second, **open_side), (2, 0))):
        probes = np.random.default_rng(0).uniform(0, 1, (30, 2)) + corner
        for name in ("velocity", "pressure"):
            expected = meg.sample(getattr(alone, name), probes)
            np.testing.assert_allclose(
                meg.sample(getattr(together, name), probes), expected, atol=1e-7 * abs(expected).max()
            )


@pytest.mark.quick
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("n", [1, 4])
def test_no_data_gives_no_flow(solver, n):
    solution = meg.solve(meg.StokesProblem(fd.UnitSquareMesh(n, n)), solver=solver)
    assert size(solution.velocity) == size(solution.pressure) == 0


@pytest.mark.quick
def test_the_solution_has_the_promised_spaces():
    solution = meg.solve(example(2, 4), "PR-mEG")
    fields = solution.velocity, solution.continuous, solution.enrichment, solution.pressure
    found = [(f.ufl_element().sobolev_space.name, f.ufl_element().degree(), f.ufl_shape) for f in fields]
    assert found == [("L2", 1, (2,)), ("H1", 1, (2,)), ("L2", 0, ()), ("L2", 0, ())]
    assert (solution.method, solution.penalty, solution.solver, solution.iterations) == ("pr-meg", 1, "direct", 0)


@pytest.mark.quick
def test_a_moved_mesh_and_changed_constants_are_seen_by_the_next_solve():
    mesh, viscosity, lid = fd.UnitSquareMesh(4, 4), fd.Constant(1), fd.Constant((1, 0))
    problem = meg.StokesProblem(mesh, viscosity, dirichlet={4: lid, (1, 2, 3): (0, 0)})
    first = meg.solve(problem).pressure.dat.data_ro
    mesh.coordinates.dat.data[:] *= 2
    lid.assign(fd.Constant((6, 0)))
    viscosity.assign(5)
    np.testing.assert_allclose(meg.solve(problem).pressure.dat.data_ro, 15 * first, atol=1e-10)
    lid.assign(fd.Constant((0, 1)))
    with pytest.raises(ValueError, match="net flux"):
        meg.solve(problem)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "dg"}, ValueError, "'eg', 'meg', 'pr-meg'"),
        ({"method": None}, ValueError, "Unknown method"),
        ({"method": "eg"}, ValueError, "needs a penalty"),
        *[({"penalty": bad}, ValueError, "positive and finite") for bad in (0, -1, np.inf, np.nan)],
        ({"penalty": "1"}, TypeError, "must be a number"),
        ({"penalty_rule": "gauss"}, ValueError, "'midpoint', 'exact'"),
        ({"solver": "lu"}, ValueError, "'auto', 'direct', 'iterative'"),
        ({"solver_parameters": "-ksp_view"}, TypeError, "dict"),
        ({"solver_parameters": {"ksp_type": "magic"}}, ValueError, "magic"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        meg.solve(example(2, 2), **options)


@pytest.mark.quick
def test_things_of_the_wrong_kind_are_refused():
    mesh = fd.UnitSquareMesh(2, 2)
    with pytest.raises(TypeError, match="StokesProblem"):
        meg.solve(mesh)
    with pytest.raises(TypeError, match=r"meg\.solve"):
        meg.errors(example(2, 2))
    with pytest.raises(ValueError, match="manufactured"):
        meg.errors(meg.solve(meg.StokesProblem(mesh)))


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_periodic_channel_has_poiseuille_s_profile(solver):
    mesh = fd.PeriodicUnitSquareMesh(6, 16, direction="x")
    y = fd.SpatialCoordinate(mesh)[1]
    solution = meg.solve(meg.StokesProblem(mesh, force=(2, 0)), solver=solver)
    assert fd.norm(solution.velocity - fd.as_vector([y * (1 - y), 0])) < 1e-3


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_single_cell_has_no_room_to_flow(solver):
    solution = meg.solve(meg.StokesProblem(fd.UnitTriangleMesh(), force=(1, 2)), solver=solver)
    assert fd.norm(solution.velocity) < 1e-14
