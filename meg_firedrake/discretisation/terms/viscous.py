"""The viscous term, −div(ν S(∇u)), where S(G) is G for the gradient stress and G + Gᵀ for the symmetric one.

    mEG, PR-mEG:  a(u, v) = (ν S(∇w u), ∇w v) + ρ <ν [u], [v]> / h_e
    EG:           a(u, v) = that − (ν S(∇w u − ∇u), ∇w v − ∇v)

The second line is the interior penalty form, written with the weak gradient. A viscosity that varies is replaced by
its mean on each cell. The average in ∇w is then weighted by it, and the penalty takes its harmonic mean.
"""

from typing import Any

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..._support.integrals import entries
from ..._support.matrices import add_to_diagonal, assemble_matrix, sparse_matrix, transposed
from ..._support.snapshots import Watch
from ..._support.validation import is_uniform
from ...domain.cells import COEFFICIENT_DEGREE, cell_means, facet_size
from ..blocks import Blocks, blocks_of, enrichments, galerkin_product
from ..fast_assembly import Assembler
from ..methods import QUADRATURE_DEGREE_OF_RULE, EnrichedMethod
from ..operators import EnrichedFlow, Operators
from ..space import EnrichedSpace
from ..weak_derivatives import broken_gradient_operator, tensors, weak_gradient_operator, weighted_weak_gradient
from .term import LinearTerm, Material


class Viscous(LinearTerm):
    def __init__(self, viscosity: Expr, stress: str) -> None:
        self.viscosity, self.is_symmetric = viscosity, stress == "symmetric"
        self._varies, self._watch = not is_uniform(viscosity), Watch([viscosity])

    def _strain(self, velocity_gradient: Expr) -> Expr:
        return velocity_gradient + velocity_gradient.T if self.is_symmetric else velocity_gradient

    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        v, dx = fd.TestFunction(operators.space.continuous), fd.dx(degree=COEFFICIENT_DEGREE if self._varies else 0)
        return entries(fd.inner(self.stress(operators, flow), fd.grad(v)) * dx)

    def stress(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        weak = weighted_weak_gradient(operators.space, (flow.continuous, flow.enrichment), self._weight(operators))
        return self.viscosity * self._strain(weak)

    def matrix(self, operators: Operators, reference_viscosity: float, assembler: Assembler) -> Blocks:
        if self._varies or self.is_symmetric or operators.space.facets.has_weak_constraints:
            return self.matrix_from_forms(operators)
        return _fast_matrix(operators, assembler)

    def matrix_from_forms(self, operators: Operators) -> Blocks:
        """The formulas above. The weak gradient of a trial function is not UFL, so it enters as a matrix."""
        space, weight = operators.space, self._weight(operators)
        viscosity = 1 if weight is None else weight
        G, tau = fd.TrialFunction(tensors(space)), fd.TestFunction(tensors(space))
        energy = sparse_matrix(viscosity * fd.inner(self._strain(G), tau) * fd.dx)
        weak = weak_gradient_operator(space, weight)
        blocks = galerkin_product(weak, energy)
        blocks += Blocks(enrichment=sparse_matrix(penalty_form(space, *enrichments(space), operators.method, weight)))
        if space.facets.has_weak_constraints:
            blocks += blocks_of(lambda u, v: constraint_penalty_form(space, u, v, operators.method, viscosity), space)
        if not operators.method.uses_weak_gradient:
            blocks += galerkin_product(weak - broken_gradient_operator(space), -energy)
        return blocks

    def matrix_key(self, operators: Operators, reference_viscosity: float) -> object:
        values = (self.viscosity, self._watch.fingerprint()) if self._varies else None
        return operators.method.viscous_key, self.is_symmetric, values

    def material(self, operators: Operators, reference_viscosity: float) -> Material:
        weight = self._weight(operators)
        return Material(viscosity=1.0 if weight is None else np.array(weight.dat.data_ro))

    def _weight(self, operators: Operators) -> fd.Function | None:
        """The cell means of a viscosity that varies. None for a uniform one, which the equations are divided by."""
        return cell_means(operators.mesh, self.viscosity) if self._varies else None


def penalty_form(space: EnrichedSpace, u: Expr, v: Expr, method: EnrichedMethod, viscosity: Expr | None = None) -> Any:
    """ρ <ν [uD], [vD]> / h_e, over interior and Dirichlet facets. Without a `viscosity`, ν is 1."""
    mesh, degree = space.mesh, QUADRATURE_DEGREE_OF_RULE[method.penalty_rule]
    weight = fd.Constant(method.penalty) / facet_size(mesh)
    inside, outside = (1, 1) if viscosity is None else (1 / fd.avg(1 / viscosity), viscosity)
    interior = inside * weight("+") * fd.inner(u("+") - u("-"), v("+") - v("-")) * fd.dS(mesh, degree=degree)
    is_dirichlet = 1 - space.is_open - space.facets.slip.factor
    return interior + is_dirichlet * outside * weight * fd.inner(u, v) * fd.ds(mesh, degree=degree)


def constraint_penalty_form(space: EnrichedSpace, u: Expr, v: Expr, method: EnrichedMethod, viscosity: Any = 1) -> Any:
    """ρ <ν u·n, v·n> / h_e over slip facets, and the same of the tangential parts over pressure facets.

    It takes whole velocities, at the midpoint. Asking for u·n = 0 along the whole of two facets that meet at an
    angle would stop the fluid at their vertex, and so turn a curved wall into one without slip.
    """
    weight = viscosity * fd.Constant(method.penalty) / facet_size(space.mesh)
    return weight * fd.inner(space.facets.constrained(u), v) * fd.ds(space.mesh, degree=1)


def _fast_matrix(operators: Operators, assembler: Assembler) -> Blocks:
    """A shortcut for the paper's case. Only the enrichment jumps, so the methods differ only in its block."""
    space, method = operators.space, operators.method
    laplacian, coupling = assembler.laplacian(), assembler.coupling()
    at_midpoints = method.penalty_rule == "midpoint"
    block = assembler.enrichment(weak_gradient=method.uses_weak_gradient, penalty=method.penalty if at_midpoints else 0)
    if not at_midpoints:
        block += assemble_matrix(penalty_form(space, *enrichments(space), method))
    if not method.uses_weak_gradient:
        # EG's other terms are (∇w u, ∇v) + (∇u, ∇w v) − (∇u, ∇v), and the gradient of c (x − x_T) is c I.
        divergence = assembler.enrichment_divergence()
        block += divergence
        block += transposed(divergence)
        add_to_diagonal(block, -space.mesh.geometric_dimension * space.volumes)
    return Blocks(laplacian, coupling, block, is_per_component=True)
