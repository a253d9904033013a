"""Dirichlet data and records on 2 and 3 ranks."""

import firedrake as fd
import numpy as np
import pytest
from support import annulus, box
from voxels import two_chambers, voxel_mesh

import meg_firedrake as meg

WORLD = fd.COMM_WORLD


@pytest.mark.parallel([2, 3])
def test_an_inflow_along_the_normal_arrives_whole_and_is_kept_as_it_was():
    def results(dimension, comm, solver):
        mesh = box(dimension, 4, comm=comm)
        speed, reynolds = fd.Function(fd.FunctionSpace(mesh, "R", 0)).assign(2), fd.Constant(10)
        inflow = {(1, 3): -speed * fd.FacetNormal(mesh), "on_boundary": 0}
        solution = meg.solve(meg.StokesProblem(mesh, speed / reynolds, 0, inflow, {2: 0}), solver=solver)
        speed.assign(1)
        reynolds.assign(1)
        assert meg.flux(solution, 2) == pytest.approx(4, rel=1e-12)
        assert fd.norm(fd.div(solution.reconstructed_velocity)) < (1e-12 if solver == "direct" else 1e-7)
        return [fd.norm(solution.reconstructed_velocity), *meg.boundary_force(solution, 4)[:2]]

    for dimension in (2, 3):
        expected = results(dimension, fd.COMM_SELF, "direct")
        for solver in ("direct", "iterative"):
            assert results(dimension, WORLD, solver) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_a_vertex_that_moves_on_one_rank_is_noticed_on_all():
    problem = meg.examples.vortex(6)
    solution = meg.solve(problem)
    points = problem.mesh.coordinates.dat.data
    points[(abs(points - 0.5) < 1e-9).all(axis=1)] += (0.27, 0.02)
    with pytest.raises(ValueError, match="mesh has moved"):
        meg.errors(solution)
    with pytest.warns(RuntimeWarning, match="folded"), pytest.raises(fd.ConvergenceError):
        meg.solve(problem)  # The fluxes at a fold do not cancel, so in a closed box there is no solution.


@pytest.mark.parallel([2, 3])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_narrow_throat_is_found_on_all_ranks(dimension):
    def solver(*throats):
        mesh = voxel_mesh(two_chambers(dimension, *throats))
        return meg.Solver(meg.StokesProblem(mesh, 1, 0, {1: -fd.FacetNormal(mesh), 3: 0}, {2: 0}))

    solver((0, 3))
    with pytest.warns(RuntimeWarning, match=r"too coarse .* near \(\S+, 5\."):
        solver((0, 3), (5, 1))


@pytest.mark.parallel([2, 3])
def test_the_gap_at_a_curved_wall_is_known_on_all_ranks():
    mesh, angles = annulus(2), np.linspace(0, 6, 20)
    on_wall = 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    np.testing.assert_allclose(meg.sample(mesh.coordinates, on_wall), on_wall, atol=0.04)
    assert np.isnan(meg.sample(mesh.coordinates, 1.02 * on_wall, outside="nan")).all()
    position, speed = fd.SpatialCoordinate(mesh), fd.Constant(2)
    data = {1: -speed * fd.FacetNormal(mesh), 2: 2 * position / fd.dot(position, position)}
    meg.StokesProblem(mesh, dirichlet=data)
    speed.assign(2.1)
    with pytest.raises(ValueError, match="net flux"):
        meg.StokesProblem(mesh, dirichlet=data)


@pytest.mark.parallel([2, 3])
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_round_off_is_judged_on_all_ranks(solver):
    mesh, drag = box(2, 8), fd.Constant(1e9)
    in_plug = fd.conditional(abs(fd.SpatialCoordinate(mesh)[0] - 0.5) < 0.25, drag, 0)
    plug = meg.StokesProblem(mesh, 1e-3, slip=(3, 4), traction={1: (1e3, 0), 2: 0}, drag=in_plug)
    assert fd.norm(meg.solve(plug, solver=solver).continuous / 2e-6 - fd.Constant((1, 0))) < 1e-5
    drag.assign(1e14)
    with pytest.warns(RuntimeWarning, match="round-off"):
        meg.solve(plug, solver=solver)
    still = meg.solve(meg.StokesProblem(mesh, 1e-3, (0, -9810)), solver=solver)
    assert not fd.norm(meg.stream_function(still))
