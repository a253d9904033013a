"""Periodic flow, sampling and plots on 2 and 3 ranks. test_parallel.py starts them under mpiexec."""

import dataclasses

import firedrake as fd
import numpy as np
import pytest
from periodic_files import SLANTED, cell_file, flow_rate, pushed, refined, wavy_channel
from support import METHODS

import meg_firedrake as meg
from meg_firedrake._support.parallel import on_first_rank

WORLD = fd.COMM_WORLD


def write_cell(folder, **options):
    return on_first_rank(WORLD, lambda: cell_file(folder / "cell.msh", **options))


def results(mesh, method="pr-meg", solver="direct"):
    solution = meg.solve(pushed(mesh), method, METHODS[method], solver=solver)
    on_seam = (0, 0, 0)[: mesh.geometric_dimension]
    return [
        flow_rate(solution),
        meg.boundary_force(solution, "on_boundary")[0],
        meg.sample(solution.continuous, on_seam)[0],
        fd.norm(solution.pressure),
    ]


@pytest.mark.parallel([2, 3])
def test_gmsh_cells_give_the_flow_of_one_rank(folder):
    for options in ({"lattice": SLANTED}, {"dimension": 3, "h": 0.25}):
        path = write_cell(folder, **options)
        together, alone = meg.read_mesh(path), meg.read_mesh(path, fd.COMM_SELF)
        for method in METHODS:
            expected = results(alone, method)
            for solver in ("direct", "iterative"):
                assert results(together, method, solver) == pytest.approx(expected, rel=1e-6), (method, solver)


@pytest.mark.parallel([2, 3])
def test_refining_saving_and_drawing(folder):
    path = write_cell(folder)
    together, alone = meg.read_mesh(path), meg.read_mesh(path, fd.COMM_SELF)
    with fd.CheckpointFile(str(folder / "mesh.h5"), "w") as file:
        file.save_mesh(together)
    with fd.CheckpointFile(str(folder / "mesh.h5"), "r") as file:
        assert results(file.load_mesh()) == pytest.approx(results(alone))
    fine, fine_alone = (fd.MeshHierarchy(mesh, 1)[-1] for mesh in (together, alone))
    assert results(fine) == pytest.approx(results(fine_alone))

    solutions = [meg.solve(pushed(mesh)) for mesh in (together, alone)]
    assert meg.write_vtk(solutions[0], folder / "flow.pvd").exists()
    for draw in (meg.plot.streamlines, lambda flow: meg.plot.field(flow.velocity[0] ** 2)):
        drawn, expected = (np.sort(draw(solution).collections[0].get_array().data) for solution in solutions)
        np.testing.assert_allclose(drawn, expected, atol=1e-12)


@pytest.mark.parallel([2, 3])
def test_a_file_that_gmsh_has_refined(folder):
    for dimension in (2, 3):
        path = write_cell(folder, dimension=dimension, directions=range(dimension - 1), radius=0, h=0.25)
        on_first_rank(WORLD, lambda path=path: refined(path))
        assert fd.assemble(1 * fd.ds(meg.read_mesh(path))) == pytest.approx(2)


@pytest.mark.parallel([2, 3])
def test_firedrake_s_own_periodic_mesh():
    together, alone = (
        meg.solve(wavy_channel(fd.PeriodicUnitSquareMesh(8, 8, direction="x", comm=comm)), solver=solver)
        for comm, solver in ((WORLD, "iterative"), (fd.COMM_SELF, "direct"))
    )
    assert dataclasses.astuple(meg.errors(together)) == pytest.approx(dataclasses.astuple(meg.errors(alone)), rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_warnings_and_errors_reach_every_rank(folder):
    with pytest.warns(UserWarning, match="periodic=True"):
        mesh = meg.read_mesh(write_cell(folder, groups={"left": ["x0"]}))
    with pytest.raises(ValueError, match="interior"):
        meg.StokesProblem(meg.read_mesh(folder / "cell.msh", periodic=True), dirichlet={("left", "solid"): (0, 0)})
    with pytest.raises(ValueError, match="too coarse"):
        meg.read_mesh(write_cell(folder, radius=0, h=1))

    with pytest.raises(ValueError, match="different points"):
        meg.sample(mesh.coordinates, (0.1, 0.1 * WORLD.rank))
    bad_on_one_rank = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    bad_on_one_rank.dat.data[: WORLD.rank == 1] = np.nan
    with pytest.warns(UserWarning, match="left blank"):
        meg.plot.field(bad_on_one_rank)
    with pytest.raises(ValueError, match="outside the mesh"):
        meg.sample(bad_on_one_rank, (0.5, 0.5))
