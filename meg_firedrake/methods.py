"""The three methods, and their matrices for viscosity 1.

Only the enrichment jumps, so the methods share every block but the enrichment's own.
"""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from .geometry import facet_size
from .matrices import assemble_matrix, for_each_component, joined, transposed
from .space import EnrichedSpace
from .validation import choice, positive_number
from .weak_derivatives import enrichment_gradient_form, enrichment_stiffness


@dataclass(frozen=True)
class Method:
    """What sets a method apart: its viscous term, its load, and its penalty (None if it must be given)."""

    label: str
    uses_weak_gradient: bool
    reconstructs_load: bool
    default_penalty: float | None


METHODS = {
    "eg": Method("EG", uses_weak_gradient=False, reconstructs_load=False, default_penalty=None),
    "meg": Method("mEG", uses_weak_gradient=True, reconstructs_load=False, default_penalty=1.0),
    "pr-meg": Method("PR-mEG", uses_weak_gradient=True, reconstructs_load=True, default_penalty=1.0),
}
QUADRATURE_DEGREE_OF_RULE = {"midpoint": 1, "exact": 2}


@dataclass(frozen=True)
class Scheme:
    """A method with its penalty settled."""

    name: str
    penalty: float
    penalty_rule: str

    @classmethod
    def checked(cls, method: Any, penalty: Any, penalty_rule: Any) -> "Scheme":
        name = choice(method, METHODS, "method")
        if penalty is None:
            penalty = METHODS[name].default_penalty
        if penalty is None:
            raise ValueError(
                f"Method {name!r} needs a penalty, large enough for the mesh: try penalty=10. "
                "The methods 'meg' and 'pr-meg' need none."
            )
        rule = choice(penalty_rule, QUADRATURE_DEGREE_OF_RULE, "penalty_rule")
        return cls(name, positive_number(penalty, "penalty"), rule)

    @property
    def method(self) -> Method:
        return METHODS[self.name]

    @property
    def matrix_key(self) -> tuple[bool, float, str]:
        """Equal for two schemes that differ at most in their load."""
        return self.method.uses_weak_gradient, self.penalty, self.penalty_rule


def penalty_form(space: EnrichedSpace, u: Expr, v: Expr, scheme: Scheme) -> Any:
    """ρ <[u], [v]> / h_e, over interior and Dirichlet facets."""
    mesh, degree = space.mesh, QUADRATURE_DEGREE_OF_RULE[scheme.penalty_rule]
    weight = fd.Constant(scheme.penalty) / facet_size(mesh)
    interior = weight("+") * fd.inner(u("+") - u("-"), v("+") - v("-")) * fd.dS(mesh, degree=degree)
    return interior + (1 - space.is_open) * weight * fd.inner(u, v) * fd.ds(mesh, degree=degree)


def interior_penalty_form(space: EnrichedSpace, c: Expr, e: Expr) -> Any:
    """(∇u, ∇v) − <{∇u} n, [v]> − <{∇v} n, [u]> for the enrichments u = c (x − x_T) and v = e (x − x_T).

    ∇u is c I, and (∇v, τ) − <{τ} n, [v]> is (∇w v, τ) for any piecewise constant τ.
    """
    identity = fd.Identity(space.mesh.geometric_dimension)
    crossed = enrichment_gradient_form(space, c, e * identity) + enrichment_gradient_form(space, e, c * identity)
    return crossed - fd.inner(c * identity, e * identity) * fd.dx


@dataclass(frozen=True)
class ViscousBlocks:
    """The viscous matrix [[K ⊗ I, coupling], [couplingᵀ, enrichment]], where K is the scalar P1 Laplacian."""

    laplacian: PETSc.Mat
    coupling: PETSc.Mat
    enrichment: PETSc.Mat


def viscous_blocks(space: EnrichedSpace, scheme: Scheme) -> ViscousBlocks:
    """Assemble the viscous term, with no boundary condition applied to the continuous part."""
    c, e = fd.TrialFunction(space.enrichment), fd.TestFunction(space.enrichment)
    penalty = penalty_form(space, c * space.offset, e * space.offset, scheme)
    if scheme.method.uses_weak_gradient:
        enrichment = enrichment_stiffness(space)
        enrichment.axpy(1, assemble_matrix(penalty), PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
    else:
        enrichment = assemble_matrix(interior_penalty_form(space, c, e) + penalty)
    scalars = fd.FunctionSpace(space.mesh, "CG", 1)
    laplacian = fd.inner(fd.grad(fd.TrialFunction(scalars)), fd.grad(fd.TestFunction(scalars))) * fd.dx
    coupling = enrichment_gradient_form(space, c, fd.grad(fd.TestFunction(space.continuous)))
    return ViscousBlocks(assemble_matrix(laplacian), assemble_matrix(coupling), enrichment)


def divergence_blocks(space: EnrichedSpace) -> tuple[PETSc.Mat, PETSc.Mat]:
    """(∇w·v, q), for the continuous part of v and for its enrichment."""
    q = fd.TestFunction(space.pressure)
    continuous = fd.div(fd.TrialFunction(space.continuous)) * q * fd.dx
    identity = fd.Identity(space.mesh.geometric_dimension)
    enrichment = enrichment_gradient_form(space, fd.TrialFunction(space.enrichment), q * identity)
    return assemble_matrix(continuous), assemble_matrix(enrichment)


def viscous_matrix(
    space: EnrichedSpace, method: str = "meg", penalty: float | None = None, penalty_rule: str = "midpoint"
) -> PETSc.Mat:
    """The PETSc matrix of a(u, v) on ``space.mixed``, for viscosity 1 and before Dirichlet rows are removed."""
    blocks = viscous_blocks(space, Scheme.checked(method, penalty, penalty_rule))
    continuous = for_each_component(blocks.laplacian, space.mesh.geometric_dimension)
    return joined([[continuous, blocks.coupling], [transposed(blocks.coupling), blocks.enrichment]])


def divergence_matrix(space: EnrichedSpace) -> PETSc.Mat:
    """The PETSc matrix of b(v, q), from ``space.mixed`` to ``space.pressure``. All three methods share it."""
    return joined([divergence_blocks(space)])
