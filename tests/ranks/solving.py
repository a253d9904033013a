"""Tests for 2 and 3 ranks. test_parallel.py starts them under mpiexec."""

import dataclasses
import tempfile
import tracemalloc
from pathlib import Path

import firedrake as fd
import invariances
import numpy as np
import pytest
from gmsh_files import channel_file
from support import ALL_METHODS, METHODS, box, box_arrays, cavity, graded, two_squares

import meg_firedrake as meg
from meg_firedrake._support.parallel import on_first_rank
from meg_firedrake.domain.arrays import boundary_facets

WORLD = fd.COMM_WORLD


def flow_on(mesh, viscosity=1e-3, open_boundary=None):
    example = (meg.examples.vortex if mesh.geometric_dimension == 2 else meg.examples.vortex_3d)(mesh)
    return meg.StokesProblem.manufactured(
        mesh, example.exact_velocity, example.exact_pressure, viscosity, open_boundary=open_boundary
    )


def results(problem, method, solver):
    solution = meg.solve(problem, method, METHODS[method], solver=solver)
    return [
        *dataclasses.astuple(meg.errors(solution)),
        1 + meg.flux(solution, 2),
        *(1 + meg.boundary_force(solution, 1)),
    ]


def assert_same_as_on_one_rank(mesh, alone):
    for open_boundary in (None, 2):
        together, single = (flow_on(each, open_boundary=open_boundary) for each in (mesh, alone))
        for method in METHODS:
            expected = results(single, method, "direct")
            for solver in ("direct", "iterative"):
                assert results(together, method, solver) == pytest.approx(expected, rel=1e-6), (method, solver)


@pytest.mark.parallel([2, 3])
def test_solves_and_errors():
    for dimension, n in ((2, 8), (3, 3)):
        assert_same_as_on_one_rank(box(dimension, n), box(dimension, n, comm=fd.COMM_SELF))


@pytest.mark.parallel([2, 3])
def test_the_exact_penalty_rule_and_a_mesh_with_hardly_a_cell_for_each_rank():
    for n in (1, 6):
        for method, penalty in METHODS.items():
            together, alone = (
                meg.errors(meg.solve(flow_on(box(2, n, comm=comm)), method, penalty, "exact")).energy
                for comm in (WORLD, fd.COMM_SELF)
            )
            assert together == pytest.approx(alone, rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_a_wider_overlap_and_a_mesh_from_a_checkpoint():
    wide = box(2, 8, distribution_parameters={"overlap_type": (fd.DistributedMeshOverlapType.VERTEX, 2)})
    with tempfile.TemporaryDirectory() as own:
        path = f"{WORLD.bcast(own)}/mesh.h5"
        with fd.CheckpointFile(path, "w") as file:
            file.save_mesh(box(2, 8))
        with fd.CheckpointFile(path, "r") as file:
            loaded = file.load_mesh()
    expected = results(flow_on(box(2, 8, comm=fd.COMM_SELF), open_boundary=2), "pr-meg", "direct")
    for mesh in (wide, loaded):
        assert results(flow_on(mesh, open_boundary=2), "pr-meg", "iterative") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_flat_cells_on_all_ranks_and_on_one():
    def in_a_corner(comm):
        mesh = box(2, 12, comm=comm)
        points = mesh.coordinates.dat.data
        points[np.isclose(points, 1 / 12).all(axis=1), 1] /= 1000
        return meg.examples.vortex(mesh)

    for make in (lambda comm: graded(2, 24, comm=comm), lambda comm: graded(3, 6, comm=comm), in_a_corner):
        together, alone = meg.solve(make(WORLD), solver="iterative"), meg.solve(make(fd.COMM_SELF), solver="direct")
        assert together.iterations < 70
        assert meg.errors(together).energy == pytest.approx(meg.errors(alone).energy, rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_more_iterations_take_no_more_memory():
    def peak_bytes(problem, iterations):
        tracemalloc.start()
        options = {"ksp_convergence_test": "skip", "ksp_max_it": iterations}
        assert meg.solve(problem, "meg", solver="iterative", solver_parameters=options).iterations == iterations
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    # Flat cells and a long channel each add a step to the preconditioner.
    for problem in (graded(2, 32), cavity(fd.RectangleMesh(180, 6, 30, 1))):
        _, few, many = (peak_bytes(problem, iterations) for iterations in (100, 100, 300))
        assert WORLD.allreduce(many) < 1.2 * WORLD.allreduce(few)


@pytest.mark.parallel([2, 3])
def test_a_rank_without_boundary_facets():
    points, cells = box_arrays(2, 10)
    centres = points[cells].mean(axis=1)
    inner = abs(centres - 0.5).max(axis=1) < 0.2
    owner = np.where(inner, WORLD.size - 1, (centres[:, 0] > 0.5) * (WORLD.size - 2))
    facets = boundary_facets(cells)
    is_right = np.isclose(points[facets][:, :, 0], 1).all(axis=1)

    def build(comm, partition):
        plex = fd.mesh.plex_from_cell_list(2, cells, points, comm)
        plex.createLabel("Face Sets")
        for facet, right in zip(facets + len(cells), is_right, strict=True) if comm.rank == 0 else ():
            plex.setLabelValue("Face Sets", plex.getFullJoin(facet)[0], 1 + right)
        return fd.Mesh(plex, comm=comm, distribution_parameters={"partition": partition})

    shell = (np.bincount(owner).tolist(), np.argsort(owner).tolist()) if WORLD.rank == 0 else (None, None)
    mesh = build(WORLD, shell)
    assert WORLD.allgather(mesh.exterior_facets.set.total_size)[-1] == 0
    assert_same_as_on_one_rank(mesh, build(fd.COMM_SELF, True))


@pytest.mark.parallel([2, 3])
def test_studies_and_derived_fields():
    def everything(comm):
        def vortex(n):
            return meg.examples.vortex(box(2, n, comm=comm))

        tables = [
            meg.convergence_study(vortex, [4, 8], progress=False),
            meg.viscosity_study(vortex(6), [1, 1e-3], progress=False),
            meg.penalty_study(vortex(6), [1, 4], spectra=True, progress=False),
        ]
        psi = meg.stream_function(meg.solve(cavity(box(2, 8, comm=comm))))
        long = fd.RectangleMesh(120, 4, 30, 1, comm=comm)
        pushed = meg.StokesProblem(long, dirichlet={(3, 4): (0, 0)}, traction={1: (1, 0), 2: (0, 0)})
        return [
            *np.concatenate([table["energy"] for table in tables]),
            *tables[2]["condition_number"],
            *tables[2]["smallest_eigenvalue"],
            *meg.sample(psi, [(0.5, 0.7), (0.2, 0.3)]),
            meg.flux(meg.solve(pushed, solver="iterative"), 2),
        ]

    assert everything(WORLD) == pytest.approx(everything(fd.COMM_SELF), rel=1e-6)

    solution = meg.solve(meg.StokesProblem(two_squares(), dirichlet={(1, 2): (0, 1), 3: (0, 0)}), solver="iterative")
    first, second = meg.sample(solution.pressure, [(0.93, 0.2), (2.93, 0.2)])
    assert solution.problem.boundary.pieces.count == 2 and first == pytest.approx(second, rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_files_and_errors_reach_every_rank():
    with tempfile.TemporaryDirectory() as own:
        folder = Path(WORLD.bcast(own))
        mesh = meg.read_mesh(on_first_rank(WORLD, lambda: channel_file(folder / "channel.msh")))
        problem = meg.StokesProblem(
            mesh, dirichlet={"inlet": (1, 0), "on_boundary": (0, 0)}, traction={"outlet": (0, 0)}
        )
        solution = meg.solve(problem)
        assert meg.flux(solution, "outlet") == pytest.approx(-meg.flux(solution, "inlet"), rel=1e-12)
        meg.write_vtk(solution, folder / "flow.pvd")
        meg.Table([{"a": 1}]).to_csv(folder / "table.csv")

        bad_on_one_rank = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0))
        bad_on_one_rank.dat.data[: WORLD.rank == 1] = np.nan
        no_overlap = box(2, 8, distribution_parameters={"overlap_type": (fd.DistributedMeshOverlapType.NONE, 0)})
        with pytest.raises(ValueError, match="without an overlap"):
            meg.StokesProblem(no_overlap)
        failures = [
            (FileExistsError, lambda: meg.write_vtk(solution, folder / "flow.pvd")),
            (FileExistsError, lambda: meg.Table([{"a": 1}]).to_csv(folder / "table.csv")),
            (FileNotFoundError, lambda: meg.read_mesh(folder / "missing.msh")),
            (ValueError, lambda: meg.read_mesh(folder / "table.csv")),
            (ValueError, lambda: meg.StokesProblem(mesh, dirichlet={"nowhere": (0, 0)})),
            (ValueError, lambda: meg.StokesProblem(mesh, dirichlet={("inlet", "outlet", "walls"): (0, 0)})),
            (ValueError, lambda: meg.StokesProblem(mesh, dirichlet={"inlet": (1, 0), "on_boundary": (0, 0)})),
            (ValueError, lambda: meg.solve(meg.StokesProblem(mesh, force=bad_on_one_rank))),
            (ValueError, lambda: meg.sample(solution.pressure, (0, 0))),
            (fd.ConvergenceError, lambda: meg.solve(problem, solver="iterative", solver_parameters={"ksp_max_it": 2})),
            (fd.ConvergenceError, lambda: meg.solve(problem, "eg", 0.1, solver="iterative")),
        ]
        for error, attempt in failures:
            with pytest.raises(error):
                attempt()
        WORLD.barrier()


@pytest.mark.parallel([2, 3])
@pytest.mark.parametrize(("dimension", "solver"), [(2, "direct"), (3, "iterative")])
@pytest.mark.parametrize("method", ALL_METHODS)
def test_the_number_of_ranks_changes_no_result(method, dimension, solver):
    shared = invariances.results(method, dimension, solver, invariances.Change(pressure=101.325, angle=0.7))
    alone = invariances.results(method, dimension, "direct", comm=fd.COMM_SELF)
    np.testing.assert_allclose(shared, alone, rtol=1e-6, atol=1e-6)
