"""What every term of the equations provides.

The system of equations, the force on a boundary and the data of a manufactured flow are each a sum over a problem's
list of terms. The residual of a linear term is its matrix times the unknowns, less its load.
"""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple

import firedrake as fd
import ufl
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..blocks import Blocks
from ..operators import Flow, Operators


class Material(NamedTuple):
    """How strongly the fluid resists shear, and motion itself, in each cell. The solvers scale the system by this."""

    viscosity: Any = 0.0
    drag: Any = 0.0


class Term(ABC):
    """One term. It may keep assembled things between calls, so an instance serves one `Operators` only.

    Matrices are divided by `unit`, a reference viscosity, and the pressure unknown is p / `unit`. That is why one
    matrix serves every uniform viscosity.
    """

    @abstractmethod
    def strong_form(self, u: Expr, p: Expr, mesh: fd.MeshGeometry) -> Expr:
        """Its part of the momentum equation for a smooth flow, when all terms are written on the left."""

    @abstractmethod
    def residual(self, on: Operators, flow: Flow) -> Array:
        """Its weak form for a discrete flow, tested with each continuous basis function, with no boundary condition.

        Summed over the terms, this is zero inside the domain, and at the boundary it is the force on the fluid.
        """

    def force_density(self, on: Operators, flow: Flow) -> Expr:
        """Its `strong_form` for a discrete flow, inside the cells, unless that is the divergence of a stress."""
        return ufl.zero(on.mesh.geometric_dimension)

    def stress(self, velocity_gradient: Expr, p: Expr) -> Expr:
        """Its part of the stress tensor."""
        return ufl.zero(*velocity_gradient.ufl_shape)

    def matrix(self, on: Operators, unit: float) -> Blocks:
        """Its part of the matrix."""
        return Blocks()

    def matrix_key(self, on: Operators, unit: float) -> Hashable:
        """Something that differs, on at least one rank, whenever `matrix` would."""
        return None

    def material(self, on: Operators, unit: float) -> Material:
        """Its part of the material, divided by `unit`."""
        return Material()

    def load(self, on: Operators, outflow: fd.Function | None, unit: float) -> Array | float:
        """Its part of the right-hand side, given the `Flow.outflow`."""
        return 0.0


def total_stress(terms: list[Term], velocity_gradient: Expr, p: Expr) -> Expr:
    """The stress tensor of a list of terms."""
    return functools.reduce(operator.add, (term.stress(velocity_gradient, p) for term in terms))


def total_matrix(terms: list[Term], on: Operators, unit: float) -> Blocks:
    """The matrix of a list of terms."""
    blocks = functools.reduce(operator.add, (term.matrix(on, unit) for term in terms))
    on.drop_assembler()
    return blocks
