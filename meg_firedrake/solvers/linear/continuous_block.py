"""Multigrid for the continuous part of the velocity."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..._support.arrays import Array
from ..._support.matrices import apply_solver
from ...domain.extent import bounding_box
from .enriched_system import EnrichedSystem

# Makes the solver with this options prefix for a matrix.
MakeSolver = Callable[[str, PETSc.Mat], PETSc.KSP]


class ContinuousBlock:
    """One scalar hierarchy serves every component, unless the symmetric stress or a slip wall couples them."""

    def __init__(self, system: EnrichedSystem, make_solver: MakeSolver) -> None:
        self._system, d = system, system.dimension
        self._scale = system.scale[system.layout.continuous].reshape(-1, d)
        inverse_scale = 1 / np.where(system.is_fixed[:, None], np.inf, self._scale)
        if system.laplacian is not None:
            matrix, modes = system.laplacian, [inverse_scale[:, 0]]
        else:
            matrix, modes = (system.elliptic, [inverse_scale * each for each in _rigid_motions(system)])
            matrix.setBlockSize(d)
        matrix = system.regularised(matrix)
        self._solver = make_solver("continuous", with_near_nullspace(matrix, modes))
        self._remainder, self._result = matrix.createVecs()

    def solve(self, residual: Array, known: Array, result: PETSc.Vec) -> None:
        """Approximate the block's inverse on `residual` − `known`."""
        steps = 1 if self._system.laplacian is None else self._system.dimension
        for k in range(steps):
            np.subtract(residual[k::steps], known[k::steps], out=self._remainder.array_w)
            self._solver.solve(self._remainder, self._result)
            result.array[k::steps] = self._result.array_r

    def response(self, load: Array) -> Array:
        """The size of the velocity at each vertex when this unscaled load acts on every component."""
        scale = self._scale if self._system.laplacian is None else self._scale[:, :1]
        velocity = scale * apply_solver(self._solver, (scale * load[:, None]).reshape(-1)).reshape(scale.shape)
        return np.asarray(abs(velocity).mean(axis=1))


def _rigid_motions(system: EnrichedSystem) -> list[Array]:
    lowest, highest = bounding_box(system.space.mesh)
    position = fd.Function(system.space.continuous).interpolate(fd.SpatialCoordinate(system.space.mesh))
    x, axes = position.dat.data_ro - (lowest + highest) / 2, np.eye(system.dimension)
    rotations = [x[:, ::-1] * [-1, 1]] if system.dimension == 2 else [np.cross(axis, x) for axis in axes]
    return [np.broadcast_to(axis, x.shape) for axis in axes] + rotations


def with_near_nullspace(matrix: PETSc.Mat, modes: list[Array]) -> PETSc.Mat:
    """Give multigrid its near-nullspace, in the matrix's scaling. PETSc wants an orthonormal basis."""
    basis: list[PETSc.Vec] = []
    for mode in modes:
        vector = matrix.createVecRight()
        vector.array_w[:] = mode.reshape(-1)
        size = vector.norm()
        for earlier in basis + basis:  # A second round removes the round-off of the first.
            vector.axpy(-vector.dot(earlier), earlier)
        if vector.normalize() > 1e-10 * size:
            basis.append(vector)
    if basis:
        matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=basis, comm=matrix.comm))
    return matrix
