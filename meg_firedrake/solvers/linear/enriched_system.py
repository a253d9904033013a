"""The scaled system of the enriched methods, in 3 × 3 blocks."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ..._support.arrays import Array
from ..._support.matrices import (
    add_to_diagonal,
    for_each_component,
    joined,
    multiply,
    scale_in_place,
    scaled,
    transposed,
    without_zeros,
)
from ...discretisation.blocks import Blocks
from ...discretisation.operators import Operators
from ...discretisation.terms.term import Material
from ...problems.boundary import Boundary
from .system import ScaledSystem

# Of the scaled diagonal: far above round-off, and far below the eigenvalues of the motions that are not rigid.
_VELOCITY_SHIFT = 1e-10


class ByUnknown(NamedTuple):
    """One thing for each kind of unknown. ``blocks.enrichment.pressure`` has those rows, and those columns."""

    continuous: Any
    enrichment: Any
    pressure: Any


class EnrichedSystem(ScaledSystem):
    """It takes over the memory of the given blocks. The rows of Dirichlet vertices are those of the identity.

    `laplacian` is the scaled continuous block of one component if that is the same for all, and otherwise None.
    `elliptic` is that block for all components. Unlike `blocks`, it never includes convection. Of `method`, only the
    viscous term counts, since several methods may share a system.
    """

    def __init__(self, operators: Operators, boundary: Boundary, blocks: Blocks, material: Material) -> None:
        super().__init__(operators.space, boundary, operators.space.volumes, material, boundary.pieces)
        assert blocks.divergence
        self.method, d = operators.method, self.dimension
        self._is_per_component = blocks.is_per_component
        self._unscaled = ByUnknown(blocks.continuous, blocks.coupling, blocks.divergence.continuous)

        self.is_fixed = operators.space.facets.dirichlet.vertices
        diagonal = abs(blocks.continuous.getDiagonal().array)
        vertex_scale = ~self.is_fixed / np.sqrt(
            diagonal if blocks.is_per_component else diagonal.reshape(-1, d).mean(axis=1)
        )
        continuous_scale = np.repeat(vertex_scale, d)
        # EG's diagonal passes through zero as the penalty falls.
        least = material.viscosity * self.volumes / 10
        enrichment_scale = 1 / np.sqrt(np.maximum(abs(blocks.enrichment.getDiagonal().array), least))
        pressure_scale = np.sqrt(self.stiffness / self.volumes)
        self.scale = self.layout.join(continuous_scale, enrichment_scale, pressure_scale)

        own_scale = vertex_scale if blocks.is_per_component else continuous_scale
        continuous = scaled(blocks.continuous, own_scale, own_scale)
        add_to_diagonal(continuous, (own_scale == 0).astype(float))
        self.laplacian = continuous if blocks.is_per_component else None
        coupling = scaled(blocks.coupling, enrichment_scale, continuous_scale)
        enrichment = scale_in_place(blocks.enrichment, enrichment_scale, enrichment_scale)
        divergence = ByUnknown(
            scaled(blocks.divergence.continuous, -pressure_scale, continuous_scale),
            scale_in_place(blocks.divergence.enrichment, -pressure_scale, enrichment_scale),
            None,
        )
        if blocks.is_per_component:
            continuous = for_each_component(continuous, d)
        self.blocks = ByUnknown(
            ByUnknown(continuous, transposed(coupling), transposed(divergence.continuous)),
            ByUnknown(coupling, enrichment, transposed(divergence.enrichment)),
            divergence,
        )
        self.elliptic, self.matrix = continuous, nested(self.blocks)

    def plus(self, velocity_blocks: list[list[PETSc.Mat]]) -> "EnrichedSystem":
        """A copy with these 2 × 2 unscaled blocks added to A. They need not be symmetric, and their memory is used."""
        scales = self.scale[self.layout.continuous], self.scale[self.layout.enrichment]
        rows = []
        for own, added, row_scale in zip(self.blocks[:2], velocity_blocks, scales, strict=True):
            for block, column_scale, old in zip(added, scales, own[:2], strict=True):
                scale_in_place(block, row_scale, column_scale).axpy(1.0, old)
            rows.append(ByUnknown(added[0], added[1], own.pressure))
        other = copy.copy(self)
        other.blocks, other.is_symmetric = ByUnknown(rows[0], rows[1], self.blocks.pressure), False
        other.matrix = nested(other.blocks)
        return other

    def regularised(self, continuous: PETSc.Mat) -> PETSc.Mat:
        """A continuous block for a preconditioner. If free motions make it singular, it is a shifted copy."""
        if not self.null_space:
            return continuous
        shifted = continuous.copy()
        shifted.shift(_VELOCITY_SHIFT)
        return shifted

    def lifted(self, at_nodes: Array) -> Array:
        continuous, coupling, divergence = self._unscaled
        parts = at_nodes.T if self._is_per_component else [at_nodes]
        product = np.column_stack([multiply(continuous, each) for each in parts])
        return self.layout.join(product, multiply(coupling, at_nodes), -multiply(divergence, at_nodes))

    def speeds(self, x: Array) -> Array:
        sizes = self.volumes ** (1 / self.dimension)
        return np.append(super().speeds(x), sizes * (self.scale * x)[self.layout.enrichment])

    def reactions(self, values: Array, load: Array) -> Array:
        """The unscaled matrix times these unknowns, less the load, at each Dirichlet vertex: the wall's force there."""
        residual = multiply(self._dirichlet_rows, values) - load[self.layout.continuous]
        return np.asarray(residual.reshape(-1, self.dimension)[self.is_fixed])

    @cached_property
    def _dirichlet_rows(self) -> PETSc.Mat:
        continuous, coupling, divergence = self._unscaled
        if self._is_per_component:
            continuous = for_each_component(continuous, self.dimension)
        rows = joined([[continuous, transposed(coupling), -transposed(divergence)]])
        return without_zeros(scale_in_place(rows, rows=np.repeat(self.is_fixed, self.dimension).astype(float)))

    def graph_laplacian(self) -> PETSc.Mat:
        """The Laplacian of the graph of cells, as a new matrix. It is the enrichment's Bᵀ, with rows per volume."""
        rows = -1 / (self.scale[self.layout.enrichment] * self.volumes)
        return scaled(self.blocks.enrichment.pressure, rows, 1 / self.scale[self.layout.pressure])


def nested(blocks: ByUnknown) -> PETSc.Mat:
    """The 3 × 3 blocks as one matrix, without a copy."""
    matrix = PETSc.Mat().createNest([list(row) for row in blocks], comm=blocks.continuous.continuous.comm)
    matrix.setVecType("standard")
    return matrix
