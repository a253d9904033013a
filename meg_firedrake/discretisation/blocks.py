"""Vectors and matrices in three parts: the continuous velocity, the enrichment and the pressure."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.matrices import for_each_component, joined, sparse_matrix, transposed
from .._support.numbering import node_count, owned_cells
from .space import EnrichedSpace


class Layout:
    """Where each part lies in an array of this rank's unknowns. Without an enrichment, that part is empty."""

    def __init__(self, space: Any) -> None:
        first = node_count(space.continuous) * space.mesh.geometric_dimension
        cells = owned_cells(space.mesh) if isinstance(space, EnrichedSpace) else 0
        self.size = first + cells + node_count(space.pressure)
        self.continuous, self.enrichment = slice(first), slice(first, first + cells)
        self.velocity, self.pressure = slice(first + cells), slice(first + cells, None)

    def join(self, continuous: Any = 0.0, enrichment: Any = 0.0, pressure: Any = 0.0) -> Array:
        """One array from its parts."""
        whole = np.empty(self.size)
        whole[self.continuous] = np.reshape(continuous, -1)
        whole[self.enrichment], whole[self.pressure] = enrichment, pressure
        return whole


@dataclass(frozen=True)
class Operator:
    """A linear map from enriched velocities, such as R or the weak gradient: a matrix for each of their two parts."""

    continuous: PETSc.Mat
    enrichment: PETSc.Mat

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(self.continuous + other.continuous, self.enrichment + other.enrichment)

    def __sub__(self, other: "Operator") -> "Operator":
        return Operator(self.continuous - other.continuous, self.enrichment - other.enrichment)

    def joined(self) -> PETSc.Mat:
        """The matrix on ``space.mixed``."""
        return joined([[self.continuous, self.enrichment]])


@dataclass(frozen=True)
class Blocks:
    """A term's part of the matrix. A block that is None is zero.

    Attributes
    ----------
    continuous
        Rows and columns of the continuous part. If `is_per_component`, it is one scalar matrix that acts on each
        component alike, which needs far less memory.
    coupling
        Rows of the enrichment and columns of the continuous part. The opposite block is its transpose.
    enrichment
        Rows and columns of the enrichment.
    divergence
        The matrix B of b(v, q). It enters the system as −B and −Bᵀ.
    """

    continuous: PETSc.Mat = None
    coupling: PETSc.Mat = None
    enrichment: PETSc.Mat = None
    divergence: Operator | None = None
    is_per_component: bool = False

    def __add__(self, other: "Blocks") -> "Blocks":
        present = [each for each in (self, other) if each.continuous is not None]
        is_per_component = all(each.is_per_component for each in present)
        continuous = [each.continuous if is_per_component else each.all_components() for each in present]
        return Blocks(
            _sum(*continuous),
            _sum(self.coupling, other.coupling),
            _sum(self.enrichment, other.enrichment),
            _sum(self.divergence, other.divergence),
            is_per_component,
        )

    def all_components(self) -> PETSc.Mat:
        """The continuous block, with a row for every component at every vertex."""
        if not self.is_per_component:
            return self.continuous
        return for_each_component(self.continuous, self.coupling.getSize()[1] // self.continuous.getSize()[0])

    def velocity_matrix(self) -> PETSc.Mat:
        """The velocity's four blocks, as one matrix on ``space.mixed``."""
        return joined([[self.all_components(), transposed(self.coupling)], [self.coupling, self.enrichment]])


def _sum(*matrices: Any) -> Any:
    present = [matrix for matrix in matrices if matrix is not None]
    return functools.reduce(operator.add, present) if present else None


def galerkin_product(outer: Operator, inner: PETSc.Mat, per_component: PETSc.Mat = None) -> Blocks:
    """The blocks of outerᵀ × inner × outer, for a symmetric `inner`. The continuous one may be given instead."""
    enrichment_rows = transposed(outer.enrichment).matMult(inner)
    coupling, enrichment = (enrichment_rows.matMult(part) for part in (outer.continuous, outer.enrichment))
    if per_component is not None:
        return Blocks(per_component, coupling, enrichment, is_per_component=True)
    return Blocks(transposed(outer.continuous).matMult(inner).matMult(outer.continuous), coupling, enrichment)


def blocks_of(form: Callable[[Expr, Expr], Any], space: EnrichedSpace) -> Blocks:
    """The blocks of a symmetric bilinear form in two enriched velocities."""
    uC, vC = fd.TrialFunction(space.continuous), fd.TestFunction(space.continuous)
    uD, vD = enrichments(space)
    return Blocks(*(sparse_matrix(form(u, v)) for u, v in ((uC, vC), (uC, vD), (uD, vD))))


def enrichments(space: EnrichedSpace) -> tuple[Expr, Expr]:
    """uD and vD: the trial and the test function of the enrichment, as velocities."""
    return fd.TrialFunction(space.enrichment) * space.offset, fd.TestFunction(space.enrichment) * space.offset
