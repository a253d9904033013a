"""The viscous term, −div(ν S(∇u)), where S(G) is G for the gradient stress and G + Gᵀ for the symmetric one.

    mEG, PR-mEG:  a(u, v) = (ν S(∇w u), ∇w v) + ρ <ν [u], [v]> / h_e
    EG:           a(u, v) = that − (ν S(∇w u − ∇u), ∇w v − ∇v)

The second line is the interior penalty form, written with the weak gradient. A viscosity that varies is replaced by
its mean on each cell. The average in ∇w is then weighted by it, and the penalty takes its harmonic mean.
"""

from collections.abc import Hashable
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from ..._support.arrays import Array
from ..._support.integrals import entries
from ..._support.matrices import add_to_diagonal, assemble_matrix, sparse_matrix, transposed
from ..._support.snapshots import Watch
from ..._support.validation import is_uniform
from ...domain.cells import cell_means, facet_size
from ..blocks import Blocks, blocks_of, enrichments, tested
from ..methods import QUADRATURE_DEGREE_OF_RULE, Method
from ..operators import Flow, Operators
from ..space import EnrichedSpace
from ..weak_derivatives import broken_gradient_operator, tensors, weak_gradient_operator, weighted_weak_gradient
from .term import Material, Term


class Viscous(Term):
    def __init__(self, viscosity: Expr, stress: str) -> None:
        self.viscosity, self.is_symmetric = viscosity, stress == "symmetric"
        self._varies, self._watch = not is_uniform(viscosity), Watch([viscosity])

    def _strain(self, velocity_gradient: Expr) -> Expr:
        return velocity_gradient + velocity_gradient.T if self.is_symmetric else velocity_gradient

    def stress(self, velocity_gradient: Expr, p: Expr) -> Expr:
        return self.viscosity * self._strain(velocity_gradient)

    def strong_form(self, u: Expr, p: Expr, mesh: fd.MeshGeometry) -> Expr:
        if not extract_domains(u):
            return ufl.zero(*u.ufl_shape)
        if self._varies:
            return -fd.div(self.stress(fd.grad(u), p))
        return -self.viscosity * fd.div(fd.grad(u))  # The transposed gradient adds ∇ div u, which is zero.

    def residual(self, on: Operators, flow: Flow) -> Array:
        weight = self._weight(on)
        weak = weighted_weak_gradient(on.space, (flow.continuous, flow.enrichment), weight)
        stress = (self.viscosity if weight is None else weight) * self._strain(weak)
        return entries(fd.inner(stress, fd.grad(fd.TestFunction(on.space.continuous))) * fd.dx)

    def matrix(self, on: Operators, unit: float) -> Blocks:
        if self._varies or self.is_symmetric or on.space.facets.has_weak_constraints:
            return self.matrix_from_forms(on)
        return _fast_matrix(on)

    def matrix_from_forms(self, on: Operators) -> Blocks:
        """The formulas above. The weak gradient of a trial function is not UFL, so it enters as a matrix."""
        space, weight = on.space, self._weight(on)
        viscosity = 1 if weight is None else weight
        G, tau = fd.TrialFunction(tensors(space)), fd.TestFunction(tensors(space))
        energy = sparse_matrix(viscosity * fd.inner(self._strain(G), tau) * fd.dx)
        weak = weak_gradient_operator(space, weight)
        blocks = tested(weak, energy)
        blocks += Blocks(enrichment=sparse_matrix(penalty_form(space, *enrichments(space), on.method, weight)))
        if space.facets.has_weak_constraints:
            blocks += blocks_of(lambda u, v: constraint_penalty_form(space, u, v, on.method, viscosity), space)
        if not on.method.uses_weak_gradient:
            blocks += tested(weak - broken_gradient_operator(space), -energy)
        return blocks

    def matrix_key(self, on: Operators, unit: float) -> Hashable:
        values = (id(self.viscosity), self._watch.fingerprint()) if self._varies else None
        return on.method.viscous_key, self.is_symmetric, values

    def material(self, on: Operators, unit: float) -> Material:
        weight = self._weight(on)
        return Material(viscosity=1.0 if weight is None else np.array(weight.dat.data_ro))

    def _weight(self, on: Operators) -> fd.Function | None:
        """The cell means of a viscosity that varies. None for a uniform one, which the equations are divided by."""
        return cell_means(on.mesh, self.viscosity) if self._varies else None


def penalty_form(space: EnrichedSpace, u: Expr, v: Expr, method: Method, viscosity: Expr | None = None) -> Any:
    """ρ <ν [uD], [vD]> / h_e, over interior and Dirichlet facets. Without a `viscosity`, ν is 1."""
    mesh, degree = space.mesh, QUADRATURE_DEGREE_OF_RULE[method.penalty_rule]
    weight = fd.Constant(method.penalty) / facet_size(mesh)
    inside, outside = (1, 1) if viscosity is None else (1 / fd.avg(1 / viscosity), viscosity)
    interior = inside * weight("+") * fd.inner(u("+") - u("-"), v("+") - v("-")) * fd.dS(mesh, degree=degree)
    is_dirichlet = 1 - space.is_open - space.facets.slip.factor
    return interior + is_dirichlet * outside * weight * fd.inner(u, v) * fd.ds(mesh, degree=degree)


def constraint_penalty_form(space: EnrichedSpace, u: Expr, v: Expr, method: Method, viscosity: Any = 1) -> Any:
    """ρ <ν u·n, v·n> / h_e over slip facets, and the same of the tangential parts over pressure facets.

    It takes whole velocities, at the midpoint. Asking for u·n = 0 along the whole of two facets that meet at an
    angle would stop the fluid at their vertex, and so turn a curved wall into one without slip.
    """
    weight = viscosity * fd.Constant(method.penalty) / facet_size(space.mesh)
    return weight * fd.inner(space.facets.constrained(u), v) * fd.ds(space.mesh, degree=1)


def _fast_matrix(on: Operators) -> Blocks:
    """A shortcut for the paper's case. Only the enrichment jumps, so the methods differ only in its block."""
    space, method, assembler = on.space, on.method, on.assembler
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
