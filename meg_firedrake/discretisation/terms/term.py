"""What the terms of the discrete equations provide.

The system of equations, the force on a boundary and the error estimator are each a sum over a problem's `Terms`.
"""

import functools
import operator
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import firedrake as fd
import ufl
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..blocks import Blocks
from ..fast_assembly import Assembler
from ..operators import EnrichedFlow, Operators


class Material(NamedTuple):
    """The viscosity and the Darcy coefficient in each cell. The solvers scale the system by these."""

    viscosity: Any = 0.0
    drag: Any = 0.0


class Term(ABC):
    """One term. It may keep what it has assembled, so an instance serves one `Operators` only.

    The equations are divided by a reference viscosity, and so is the pressure unknown. That is why one matrix serves
    every uniform viscosity.
    """

    @abstractmethod
    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        """Its weak form for a discrete flow, tested with each continuous basis function, with no boundary condition.

        Summed over the terms, this is zero inside the domain, and at the boundary it is the force on the fluid.
        """

    def stress(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        """Its part of the stress tensor of a discrete flow. Its strong form is `force_density` − div `stress`."""
        return ufl.zero(*[operators.mesh.geometric_dimension] * 2)

    def force_density(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        """The rest of its strong form for a discrete flow, inside the cells."""
        return ufl.zero(operators.mesh.geometric_dimension)

    def load(self, operators: Operators, flux_defect: fd.Function | None, reference_viscosity: float) -> Array | float:
        """Its part of the right-hand side."""
        return 0.0


class LinearTerm(Term):
    """Its residual is its matrix times the unknowns, less its load."""

    @abstractmethod
    def matrix(self, operators: Operators, reference_viscosity: float, assembler: Assembler) -> Blocks:
        """Its part of the matrix, which must be symmetric."""

    def matrix_key(self, operators: Operators, reference_viscosity: float) -> object:
        """The matrix is kept while this stays equal. By default it never does, so any new data gives a new matrix."""
        return object()

    def material(self, operators: Operators, reference_viscosity: float) -> Material:
        """Its part of the material, divided by the reference viscosity."""
        return Material()


class NonlinearTerm(Term):
    """A function of the advecting velocity. Newton's method linearises it, and a time step extrapolates it."""

    @abstractmethod
    def vector(self, operators: Operators, advecting: Array) -> Array:
        """Its weak form at these coefficients, tested with each basis function of their space."""

    @abstractmethod
    def jacobian(self, operators: Operators, advecting: Array) -> PETSc.Mat:
        """The derivative of `vector` with respect to those coefficients."""


def total_matrix(terms: list[LinearTerm], operators: Operators, reference_viscosity: float) -> Blocks:
    """The sum of their matrices."""
    assembler = Assembler(operators.space)  # It is large, and is freed on return.
    return functools.reduce(operator.add, (term.matrix(operators, reference_viscosity, assembler) for term in terms))
