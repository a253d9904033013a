"""A Solver reuses all that it can, and nothing that it cannot."""

import firedrake as fd
import numpy as np
import pytest
from support import box

import meg_firedrake as meg
from meg_firedrake.solvers.linear.enriched_system import EnrichedSystem


@pytest.fixture
def matrices(monkeypatch):
    """Gains an entry whenever a matrix is assembled."""
    made, original = [], EnrichedSystem.__init__

    def counted(self, *arguments):
        made.append(1)
        original(self, *arguments)

    monkeypatch.setattr(EnrichedSystem, "__init__", counted)
    return made


def copied(data, mesh):
    """The present values, in objects that no problem or solver has seen."""
    if isinstance(data, fd.Constant):
        return float(data)
    return fd.Function(fd.FunctionSpace(mesh, data.ufl_element()), val=np.array(data.dat.data_ro))


class Watched:
    """A Solver for ``make(mesh, *data)``, which is compared with a problem that is built anew on a mesh of its own."""

    def __init__(self, matrices, make, mesh, *data, **options):
        self.matrices, self.make, self.mesh, self.data = matrices, make, mesh, data
        self.solver = meg.Solver(make(mesh, *data), **options)

    def assert_as_fresh(self, new_matrices):
        before = len(self.matrices)
        again = self.solver.solve()
        assert len(self.matrices) - before == new_matrices
        mesh = box(2, 6)
        mesh.coordinates.dat.data[:] = self.mesh.coordinates.dat.data_ro
        fresh = meg.solve(self.make(mesh, *(copied(each, mesh) for each in self.data)))
        for name in ("velocity", "pressure"):
            ours, theirs = (getattr(each, name).dat.data_ro for each in (again, fresh))
            assert abs(ours - theirs).max() < 1e-6 * abs(theirs).max()
        return again


def channel(mesh, viscosity, force, speed, push):
    return meg.StokesProblem(mesh, viscosity, force, {1: (speed, 0), (3, 4): 0}, {2: (push, 0)})


def porous_cavity(mesh, viscosity, drag):
    return meg.StokesProblem(mesh, viscosity, dirichlet={4: (1, 0), (1, 2, 3): 0}, drag=drag)


@pytest.mark.quick
@pytest.mark.parametrize("kind", ["direct", "iterative"])
def test_new_data_needs_no_new_matrix(kind, matrices):
    mesh, viscosity, speed, push = box(2, 6), fd.Constant(1), fd.Constant(1), fd.Constant(0)
    force = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
    values = force.dat.data  # Writing to an array that was taken earlier bypasses Firedrake.
    watched = Watched(matrices, channel, mesh, viscosity, force, speed, push, solver=kind)
    watched.assert_as_fresh(1)
    for data in (viscosity, speed, push):
        data.assign(3)
        watched.assert_as_fresh(0)
    values[::3] = 100
    watched.assert_as_fresh(0)
    mesh.coordinates.dat.data[:, 0] *= 2
    watched.assert_as_fresh(1)
    watched.solver.close()
    watched.assert_as_fresh(1)


def test_new_coefficients_get_a_new_matrix_and_bad_ones_an_error(matrices):
    mesh, drag = box(2, 6), fd.Constant(0)
    viscosity = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).assign(1)
    watched = Watched(matrices, porous_cavity, mesh, viscosity, drag)
    first = watched.assert_as_fresh(1)
    force = meg.boundary_force(first, 4)
    watched.assert_as_fresh(0)
    viscosity.dat.data[::2] = 50
    watched.assert_as_fresh(1)
    drag.assign(-1)
    for _ in range(2):
        with pytest.raises(ValueError, match="drag must be zero or positive"):
            watched.solver.solve()
    drag.assign(200)
    watched.assert_as_fresh(1)
    assert meg.boundary_force(first, 4) == pytest.approx(force) and first.problem.drag == 0


def test_with_a_drag_a_uniform_viscosity_is_part_of_the_matrix(matrices):
    watched = Watched(matrices, porous_cavity, box(2, 6), viscosity := fd.Constant(1), fd.Constant(10))
    watched.assert_as_fresh(1)
    viscosity.assign(0.01)
    watched.assert_as_fresh(1)
