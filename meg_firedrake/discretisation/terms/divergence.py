"""The pressure gradient ∇p, and the constraint div u = 0. All methods share

    b(v, q) = (∇w·v, q).

The momentum equation has −b(v, p). The constraint is b(u, q) + <δ, q> = 0, where δ is the flux defect of the
Dirichlet data.
"""

import firedrake as fd
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..._support.integrals import cell_integrals, entries
from ..._support.matrices import assemble_matrix, sparse_matrix
from ..blocks import Blocks, Operator
from ..fast_assembly import Assembler
from ..operators import EnrichedFlow, Operators
from ..weak_derivatives import continuous_gradient_form, enrichment_gradient_form
from .term import LinearTerm


class Divergence(LinearTerm):
    def __init__(self) -> None:
        self._defect_and_load: tuple[fd.Function, Array] | None = None

    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        return entries(-flow.gauge_pressure * fd.div(fd.TestFunction(operators.space.continuous)) * fd.dx)

    def stress(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        return -flow.gauge_pressure * fd.Identity(operators.mesh.geometric_dimension)

    def matrix(self, operators: Operators, reference_viscosity: float, assembler: Assembler) -> Blocks:
        if operators.space.facets.slip.count:
            return self.matrix_from_forms(operators)
        return Blocks(divergence=Operator(assembler.continuous_divergence(), assembler.enrichment_divergence()))

    def matrix_key(self, operators: Operators, reference_viscosity: float) -> object:
        return None  # It depends on no data.

    def matrix_from_forms(self, operators: Operators) -> Blocks:
        """The formula above: the weak gradient, tested with q I."""
        space = operators.space
        tau = fd.TestFunction(space.pressure) * fd.Identity(operators.mesh.geometric_dimension)
        continuous = continuous_gradient_form(space, fd.TrialFunction(space.continuous), tau)
        enrichment = enrichment_gradient_form(space, fd.TrialFunction(space.enrichment), tau)
        return Blocks(divergence=Operator(sparse_matrix(continuous), assemble_matrix(enrichment)))

    def load(self, operators: Operators, flux_defect: fd.Function | None, reference_viscosity: float) -> Array | float:
        if flux_defect is None:
            return 0.0
        if self._defect_and_load is None or self._defect_and_load[0] is not flux_defect:
            self._defect_and_load = (
                flux_defect,
                operators.layout.join(pressure=cell_integrals(flux_defect, fd.ds(operators.mesh))),
            )
        return self._defect_and_load[1]
