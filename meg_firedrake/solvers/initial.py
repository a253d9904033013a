"""Where a run in time or Newton's method starts: from a field, a solution or a checkpoint."""

import math
from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array, all_finite
from .._support.integrals import entries, guard_zero
from .._support.matrices import apply_solver, assemble_matrix
from .._support.validation import field_in_cells
from ..discretisation.blocks import Layout
from ..discretisation.methods import EnrichedMethod
from ..discretisation.operators import advecting_space
from ..discretisation.space import EnrichedSpace
from ..problems.quadrature import data_degree
from .checkpoints import Checkpoint, Stored, stored_of
from .solution import Solution, TimeLevel


def time_of(initial: Any) -> float:
    """The time of a solution or a checkpoint, and 0 for anything that has none."""
    return (initial.time or 0.0) if isinstance(initial, Solution | Checkpoint) else 0.0


def interpolated_velocity(initial: Any, space: Any) -> fd.Function:
    """A first guess in this space. It is zero at nodes outside the mesh of `initial`, as beside a curved wall."""
    mesh, shape = space.mesh(), (space.mesh().geometric_dimension,)
    if isinstance(initial, Solution | Checkpoint):
        initial = stored_of(initial).levels[0].continuous
    if isinstance(initial, fd.Function) and initial.ufl_shape == shape and initial.function_space().mesh() is not mesh:
        guess = fd.assemble(fd.interpolate(initial, space, allow_missing_dofs=True, default_missing_val=0.0))
    else:
        guess = fd.Function(space).interpolate(field_in_cells(initial, mesh, shape, "initial velocity"))
    if not all_finite(guess.dat.data_ro, mesh.comm):
        raise ValueError("The initial velocity is not finite everywhere. Check its formula.")
    return guess


def initial_levels(initial: Any, space: EnrichedSpace, method: EnrichedMethod, step: float) -> tuple[TimeLevel, ...]:
    """The last three flows of a run that can simply go on. Otherwise just the one flow to start from."""
    mesh, layout = space.mesh, Layout(space)
    fields = advecting_space(mesh, method)
    if initial is None:
        return (TimeLevel(layout.join(), np.zeros(fd.Function(fields).dat.data_ro.size)),)
    if not isinstance(initial, Solution | Checkpoint):
        velocity = field_in_cells(initial, mesh, (mesh.geometric_dimension,), "initial velocity")
        return (TimeLevel(layout.join(), _projected(velocity, fields)),)
    stored = stored_of(initial)
    _require_same_mesh(stored, mesh, initial)
    if stored.levels[0].continuous.ufl_element().degree() > 1:  # Its coefficients are those of another element.
        return (TimeLevel(layout.join(), _projected(stored.levels[0].advecting, fields)),)
    values = [layout.join(*(part.dat.data_ro for part in level[:3])) for level in stored.levels]
    if stored.method != method.name or not math.isclose(stored.step or 0, step, rel_tol=1e-9):
        return (TimeLevel(values[0], _projected(stored.levels[0].advecting, fields)),)
    advecting = (fd.Function(fields).interpolate(level.advecting).dat.data_ro for level in stored.levels)
    return tuple(TimeLevel(own, np.array(field).reshape(-1)) for own, field in zip(values, advecting, strict=True))


def _require_same_mesh(stored: Stored, mesh: fd.MeshGeometry, initial: Solution | Checkpoint) -> None:
    if stored.levels[0].continuous.function_space().mesh() is mesh:
        return
    if isinstance(initial, Checkpoint):
        raise ValueError("A checkpoint brings its own mesh. Build the problem on checkpoint.mesh.")
    raise ValueError(
        "The initial solution is on another mesh than the problem. Interpolate solution.continuous into a vector CG1 "
        "space on this mesh, and pass that Function as initial=, with start=solution.time."
    )


def _projected(velocity: Any, fields: Any) -> Array:
    """The L2 projection, which gives the same mass term as the velocity itself."""
    mesh, z = fields.mesh(), fd.TestFunction(fields)
    degree = 2 if isinstance(velocity, fd.Function) and velocity.ufl_element().degree() == 1 else data_degree(mesh)
    vector = entries(fd.inner(guard_zero(velocity), z) * fd.dx(degree=degree)).reshape(-1)
    if not all_finite(vector, mesh.comm):
        raise ValueError("The initial velocity is not finite everywhere. Check its formula.")
    solver = fd.PETSc.KSP().create(comm=mesh.comm)
    solver.setOperators(assemble_matrix(fd.inner(fd.TrialFunction(fields), z) * fd.dx))
    solver.setType("cg")
    solver.pc.setType("sor")
    solver.setTolerances(rtol=1e-15, max_it=10_000)
    result, reason = apply_solver(solver, vector), solver.reason
    solver.destroy()
    if reason < 0:
        raise fd.ConvergenceError("The initial velocity could not be projected. Look for extremely flat cells.")
    return result
