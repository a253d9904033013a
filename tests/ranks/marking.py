"""Marking and naming boundaries on 2 and 3 ranks. test_parallel.py starts these tests under mpiexec."""

import tempfile

import firedrake as fd
import numpy as np
import pytest
from support import box

import meg_firedrake as meg

WORLD = fd.COMM_WORLD
# The second rule would select a side on every rank, if each saw only its own facets.
RULES = {"slot": lambda x: (x[0] < 1e-6) & (x[1] < 0.5), "far": lambda x: x[0] == x[0].max()}


def sizes(mesh):
    return {name: fd.assemble(1 * fd.ds(marker, domain=mesh)) for name, marker in mesh.boundary_names.items()}


def results(mesh):
    """Firedrake's count of the nodes on the slot, and the flux when the fluid is pushed in there."""
    marked = fd.Function(fd.FunctionSpace(mesh, "CG", 2))
    fd.DirichletBC(marked.function_space(), 1, mesh.boundary_names["slot"]).apply(marked)
    push, rest = np.eye(mesh.geometric_dimension)[0], np.zeros(mesh.geometric_dimension)
    problem = meg.StokesProblem(mesh, dirichlet={"on_boundary": rest}, traction={"slot": push, "far": rest})
    return mesh.comm.allreduce(marked.dat.data_ro.sum()), meg.flux(meg.solve(problem), "far")


@pytest.mark.parallel([2, 3])
def test_marks_are_those_of_one_rank():
    for dimension, n in ((2, 6), (3, 4)):
        together, alone = (meg.mark_boundaries(box(dimension, n, comm=comm), RULES) for comm in (WORLD, fd.COMM_SELF))
        assert sizes(together) == pytest.approx({"slot": 0.5, "far": 1})
        assert results(together) == pytest.approx(results(alone), rel=1e-6)


@pytest.mark.parallel([2, 3])
def test_a_periodic_mesh_and_one_with_hardly_a_cell_for_each_rank():
    for mesh in (box(2, 1), fd.PeriodicRectangleMesh(4, 4, 1, 1, direction="y")):
        assert sizes(meg.mark_boundaries(mesh, {"far": RULES["far"]})) == pytest.approx({"far": 1})


@pytest.mark.parallel([2, 3])
def test_names_survive_refinement_and_a_checkpoint():
    coarse = meg.mark_boundaries(meg.meshes.perturbed_square(4), {"slot": RULES["slot"]})
    expected = {"left": 1, "right": 1, "bottom": 1, "top": 1, "slot": 0.5, "far": 1}
    with tempfile.TemporaryDirectory() as own:
        path = f"{WORLD.bcast(own)}/mesh.h5"
        with fd.CheckpointFile(path, "w") as file:
            file.save_mesh(coarse)
        with fd.CheckpointFile(path, "r") as file:
            loaded = file.load_mesh()
        with fd.CheckpointFile(path, "r", comm=fd.COMM_SELF) as file:
            alone = file.load_mesh()
        WORLD.barrier()
    for mesh in (loaded, alone, fd.MeshHierarchy(coarse, 1)[-1]):
        assert "slot" in mesh.boundary_names
        assert sizes(meg.mark_boundaries(mesh, RULES)) == pytest.approx(expected)


@pytest.mark.parallel([2, 3])
def test_every_rank_raises_the_same_error():
    mesh = box(2, 4)
    for rules in ({"none": lambda x: x[0] < -1}, {"shape": lambda x: x < 1}, {1: RULES["slot"]}):
        with pytest.raises(ValueError) as caught:
            meg.mark_boundaries(mesh, rules)
        assert len(set(WORLD.allgather(str(caught.value)))) == 1
