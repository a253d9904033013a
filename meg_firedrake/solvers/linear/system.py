"""The matrix of a problem's linear terms, scaled so that it depends neither on units nor on cell sizes."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from firedrake.petsc import PETSc

from ..._support.arrays import Array
from ..._support.matrices import multiply
from ...discretisation.blocks import Layout
from ...discretisation.terms.term import Material
from ...domain.pieces import Pieces
from ...problems.boundary import Boundary
from .null_space import RigidNullSpace

# A drag σ resists the flow between two cells of size h as much as a viscosity of about this many times σ h² does.
DRAG_AS_VISCOSITY = 0.1


class ScaledSystem:
    """The matrix S [[A, −Bᵀ], [−B, 0]] S of any element. A subclass sets `scale`, the diagonal of S, and `matrix`.

    S brings the diagonals of A and of the Schur complement B A⁻¹ Bᵀ near 1, and is zero at Dirichlet nodes. Vectors
    are NumPy arrays of this rank's entries. `volumes`, `material` and `pieces` have an entry for each pressure unknown,
    as has `stiffness`, the viscosity plus the drag's equivalent of one. `null_space` has any free rigid motions.
    """

    is_symmetric = True
    scale: Array
    matrix: PETSc.Mat

    def __init__(self, space: Any, boundary: Boundary, volumes: Array, material: Material, pieces: Pieces) -> None:
        self.space, self.boundary, self.volumes, self.material, self.pieces = space, boundary, volumes, material, pieces
        self.comm, self.dimension, self.layout = space.mesh.comm, space.mesh.geometric_dimension, Layout(space)
        self.stiffness = material.viscosity + DRAG_AS_VISCOSITY * material.drag * volumes ** (2 / self.dimension)
        self.null_space: RigidNullSpace | None = None

    def lifted(self, at_nodes: Array) -> Array:
        """The unscaled matrix times a continuous velocity with these values."""
        raise NotImplementedError

    def speeds(self, x: Array) -> Array:
        """The velocity's unknowns, each in the unit of a speed."""
        return np.asarray((self.scale * x)[self.layout.continuous])

    def cells_at(self, is_chosen: Array) -> Array:
        """A mask of the owned cells, from one of the pressure unknowns."""
        return is_chosen

    def with_null_space(self, null_space: RigidNullSpace | None) -> Self:
        """A copy that shares the matrices."""
        other = copy.copy(self)
        other.null_space = null_space
        return other

    def right_hand_side(self, load: Array, at_nodes: Array) -> Array:
        """Move the Dirichlet values to the right, and scale.

        What small net flux the data has into a closed piece is spread evenly, where pinning one pressure would make
        it a point source.
        """
        b = load - self.lifted(at_nodes)
        b[self.layout.pressure] -= self.volumes * self._per_closed_volume(b[self.layout.pressure])
        return self.without_pressure_constants(self.scale * b)

    def unknowns(self, x: Array, at_nodes: Array) -> Array:
        """Undo the scaling and put the Dirichlet values back. The pressure gets mean zero on each closed piece."""
        values = self.scale * x
        values[self.layout.continuous] += at_nodes.reshape(-1)
        values[self.layout.pressure] -= self._per_closed_volume(self.volumes * values[self.layout.pressure])
        return values

    def scaled_unknowns(self, values: Array) -> Array:
        """The inverse of `unknowns`, but for the constants in the pressure."""
        return np.asarray(values * self._inverse_scale)

    @cached_property
    def _inverse_scale(self) -> Array:
        return np.asarray(1 / np.where(self.scale > 0, self.scale, np.inf))

    def _per_closed_volume(self, amounts: Array) -> Array | float:
        """For each pressure unknown of a closed piece, the sum over that piece divided by its volume."""
        pieces = self.pieces
        if not self.boundary.is_closed.any():
            return 0.0
        return np.asarray(
            (self.boundary.is_closed * pieces.total(amounts) / pieces.total(self.volumes))[pieces.of_cell]
        )

    def without_pressure_constants(self, x: Array) -> Array:
        """Project out a constant pressure on each closed piece, in place."""
        if self.boundary.is_closed.any():
            pieces, constants, pressure = self.pieces, self._pressure_constants, x[self.layout.pressure]
            pressure -= constants * pieces.total(constants * pressure)[pieces.of_cell]
        return x

    def without_null_space(self, x: Array) -> Array:
        """Remove the constant pressures and the free rigid motions from a solution, in place."""
        return self.without_pressure_constants(self.null_space.without_motion(x) if self.null_space else x)

    @cached_property
    def _pressure_constants(self) -> Array:
        pieces, squares = self.pieces, self.scale[self.layout.pressure] ** -2
        return np.asarray(np.sqrt(squares * (self.boundary.is_closed / pieces.total(squares))[pieces.of_cell]))

    def residual(self, b: Array, x: Array) -> Array:
        """b − matrix × x, without the part that falls into the null space."""
        residual = self.without_pressure_constants(b - multiply(self.matrix, x))
        return self.null_space.without_work(residual) if self.null_space else residual

    def viscous_force(self, x: Array) -> Array:
        """A u, for the velocity u in x."""
        velocity = x.copy()
        velocity[self.layout.pressure] = 0
        return multiply(self.matrix, velocity)[self.layout.velocity]

    def norm(self, x: Array) -> float:
        """The Euclidean norm over all ranks."""
        return float(np.sqrt(self.comm.allreduce(float(x @ x))))
