"""EG, mEG and PR-mEG as one UFL form. Each function is one term, under its formula.

The weak gradient and R reach into the neighbouring cells, so no form on the velocity space holds them. As in the local
discontinuous Galerkin method (LDG), they become unknowns: G = ∇w u, and w with R u = uC + w. A term may then be
written with `grad_v` and `Rv`, which are the test functions of two more unknowns. Those collect such terms, and pass
them on to the momentum equation through the transposes of ∇w and R. The velocity has the degree k.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import firedrake as fd
import ufl
from firedrake import avg, div, dot, grad, inner, jump
from ufl.classes import FacetAvg
from ufl.core.expr import Expr

from .._support.integrals import guard_zero
from .._support.validation import is_uniform
from ..domain.cells import COEFFICIENT_DEGREE, facet_size
from ..domain.facet_kinds import FacetKinds
from ..problems.boundary import BoundaryPart
from .methods import EnrichedMethod
from .terms.drag import Drag


class Fields(NamedTuple):
    """The unknowns, or their test functions. The enrichment is uD = c (x − x_T)."""

    continuous: Expr
    enrichment: Expr
    pressure: Expr
    weak_gradient: Expr  # G
    stress: Expr  # −Σ, for the projected stress Σ. Its test function is `grad_v`.
    flux: Expr  # w
    flux_force: Expr  # λ. Its test function is z, in R v = vC + z.
    reaction: Expr  # On the Dirichlet boundary.

    @property
    def whole(self) -> Expr:
        return self.continuous + self.enrichment


@dataclass(frozen=True)
class Setting:
    """What the terms share. `weight` is the viscosity's mean on each cell, or None if the viscosity is uniform."""

    mesh: fd.MeshGeometry
    facets: FacetKinds
    method: EnrichedMethod
    degree: int
    viscosity: Expr
    weight: Expr | None
    is_symmetric: bool

    @property
    def n(self) -> Expr:
        return fd.FacetNormal(self.mesh)

    def measures(self, degree: int) -> tuple[Any, Any, Any]:
        """dx, dS and ds. The rule of degree 3 on a triangle depends on the order of its vertices, and is avoided."""
        on_facets = 4 if degree == 3 and self.mesh.geometric_dimension == 3 else degree
        return fd.dx(self.mesh, degree=degree), fd.dS(self.mesh, degree=on_facets), fd.ds(self.mesh, degree=on_facets)

    def strain(self, gradient: Expr) -> Expr:
        return gradient + gradient.T if self.is_symmetric else gradient


def weak_gradient(s: Setting, continuous: Expr, enrichment: Expr, tau: Expr, weight: Expr | None) -> Any:
    """(∇w v, τ) = (∇v, τ) + Σ_T <v̂ − v, τ n>, for the numerical trace v̂.

    That is the average on an interior facet, weighted by `weight`, and vC on a Dirichlet facet. Elsewhere it is the
    cell's own trace, less the normal part on a slip wall, and less the tangential part where a pressure is given.
    """
    dx, dS, ds = s.measures(2 * s.degree - 1)
    flux = avg(tau) if weight is None else avg(tau / weight) / avg(1 / weight)
    lacking = s.facets.dirichlet.factor * enrichment + s.facets.constrained(continuous + enrichment)
    in_cells = inner(grad(continuous + enrichment), tau) * dx(degree=2 * s.degree - 2)
    return in_cells - inner(jump(enrichment), flux * s.n("+")) * dS - inner(lacking, tau * s.n) * ds


def gradient_equations(s: Setting, u: Fields, v: Fields) -> Any:
    """(G, τ) = (∇w u, τ), and its transpose: (Σ, grad_v) is the terms with grad_v, and the momentum gets (Σ, ∇w v)."""
    dx = fd.dx(s.mesh, degree=2 * s.degree - 2)
    definition = inner(u.weak_gradient, v.weak_gradient) * dx
    definition -= weak_gradient(s, u.continuous, u.enrichment, v.weak_gradient, s.weight)
    return (
        definition + inner(u.stress, v.stress) * dx - weak_gradient(s, v.continuous, v.enrichment, u.stress, s.weight)
    )


def normal_moments(s: Setting, w: Expr, mu: Expr) -> Any:
    """m(w, μ) = h <w·n, μ·n> over all facets. From degree 2 on, h² (div w, div μ) adds the moments inside the cells."""
    (dx, dS, ds), h, n = s.measures(2 * s.degree), facet_size(s.mesh), s.n
    form = (h * dot(w, n) * dot(mu, n))("+") * dS + h * dot(w, n) * dot(mu, n) * ds
    return form if s.degree == 1 else form + fd.CellDiameter(s.mesh) ** 2 * div(w) * div(mu) * dx


def averaged_moments(s: Setting, v: Fields, mu: Expr) -> Any:
    """m̂(v, μ): the same for R v − vC, whose normal component is that of v̂ − vC, and whose divergence is ∇w·vD."""
    (_, dS, ds), h, n = s.measures(2 * s.degree), facet_size(s.mesh), s.n
    on_boundary = s.facets.open.factor * dot(v.enrichment, n) - s.facets.slip.factor * dot(v.continuous, n)
    form = dot(avg(v.enrichment), n("+")) * (h * dot(mu, n))("+") * dS + h * on_boundary * dot(mu, n) * ds
    if s.degree == 1:
        return form
    tau = fd.CellDiameter(s.mesh) ** 2 * div(mu) * fd.Identity(len(n))
    return form + weak_gradient(s, ufl.zero(len(n)), v.enrichment, tau, None)


def reconstruction_equations(s: Setting, u: Fields, v: Fields) -> Any:
    """m(w, μ) = m̂(u, μ), and its transpose: −m(λ, z) is the terms with z, and the momentum gets −m̂(v, λ)."""
    definition = normal_moments(s, u.flux, v.flux) - averaged_moments(s, u, v.flux)
    return definition + normal_moments(s, u.flux_force, v.flux_force) - averaged_moments(s, v, u.flux_force)


def viscous(s: Setting, u: Fields, v: Fields) -> Any:
    """(ν S(∇w u), ∇w v), where S(G) is G or G + Gᵀ. EG's consistency terms subtract (ν S(∇w u − ∇u), ∇w v − ∇v)."""
    dx = fd.dx(s.mesh, degree=2 * s.degree - 2 if s.weight is None else COEFFICIENT_DEGREE)
    integrand = inner(s.strain(u.weak_gradient), v.stress)
    if not s.method.uses_weak_gradient:
        integrand -= inner(s.strain(u.weak_gradient - grad(u.whole)), v.stress - grad(v.whole))
    return s.viscosity * integrand * dx


def penalty(s: Setting, u: Fields, v: Fields) -> Any:
    """ρ <ν [u], [v]> / h. On slip walls and pressure boundaries the jump is the part of u that should vanish there.

    The midpoint rule of degree 1 becomes the Gauss rule of degree 2k − 1.
    """
    _, dS, ds = s.measures(2 * s.degree - (s.method.penalty_rule == "midpoint"))
    nu = s.viscosity if s.weight is None else s.weight
    size = fd.Constant(s.method.penalty) / facet_size(s.mesh)
    form = (
        (nu if s.weight is None else 1 / avg(1 / nu)) * size("+") * inner(jump(u.enrichment), jump(v.enrichment)) * dS
    )
    form += s.facets.dirichlet.factor * nu * size * inner(u.enrichment, v.enrichment) * ds
    return form + nu * size * inner(s.facets.constrained(u.whole), v.whole) * s.measures(2 * s.degree - 1)[2]


def incompressibility(s: Setting, u: Fields, v: Fields) -> Any:
    """−(p, ∇w·v) − (q, ∇w·u). The weak divergence is the trace of ∇w, but always with the plain average."""
    if s.weight is None:
        return -(u.pressure * fd.tr(v.stress) + v.pressure * fd.tr(u.weak_gradient)) * fd.dx(degree=2 * s.degree - 2)
    identity = fd.Identity(len(s.n))
    gradient = weak_gradient(s, v.continuous, v.enrichment, u.pressure * identity, None)
    return -gradient - weak_gradient(s, u.continuous, u.enrichment, v.pressure * identity, None)


def dirichlet(s: Setting, u: Fields, v: Fields, parts: list[tuple[BoundaryPart, Expr]], scale: Expr) -> Any:
    """uC = g at the nodes, with the reaction as Lagrange multiplier. In the form, g is visible to the adjoint.

    Each part comes with a field that is 1 at the nodes at which it is in force. The quadrature points are the nodes.
    """
    integrand = s.facets.dirichlet.indicator * inner(u.reaction, v.continuous)
    for part, in_force in parts:
        integrand += part.facets.restrict(in_force * inner(u.continuous - part.value, v.reaction))
    form = scale * integrand * fd.ds(s.mesh, scheme="KMV", degree=s.degree)
    has_centroid = s.degree == 2 and len(s.n) == 3  # That rule also has the triangle's centroid, with the weight 9/20.
    return form - 0.45 * scale * integrand * fd.ds(s.mesh, degree=1) if has_centroid else form


def flux_defect(s: Setting, u: Fields, v: Fields, parts: list[BoundaryPart], data_degree: int) -> Any:
    """The nodal values miss the flux (g − uC)·n. So it is added to the weak divergence, and to the flux of R u."""
    n, mu, x = s.n, v.flux, fd.SpatialCoordinate(s.mesh)
    if s.facets.slip.count:  # Then μ·n is linear, and only the defect's mean counts: take μ at the midpoint.
        mu = mu + grad(mu) * (fd.as_vector([FacetAvg(each) for each in x]) - x)
    test = v.pressure + facet_size(s.mesh) * dot(mu, n) + (s.degree > 1) * fd.CellDiameter(s.mesh) ** 2 * div(v.flux)
    data = sum(part.facets.restrict(dot(guard_zero(part.value), n)) for part in parts)
    nodal = s.facets.dirichlet.indicator * dot(u.continuous, n) * test * s.measures(2 * s.degree)[2]
    return nodal - data * test * fd.ds(s.mesh, degree=data_degree)


def advecting(s: Setting, continuous: Expr, enrichment: Expr, flux: Expr) -> tuple[Expr, Expr]:
    """The continuous and the jumping part of R v for PR-mEG, and of v itself for the others."""
    return continuous, flux if s.method.is_pressure_robust else enrichment


def load(s: Setting, v: Fields, force: Expr, tractions: list[BoundaryPart], data_degree: int) -> Any:
    """−(f, R v) − <t, v>, with v in place of R v for EG and mEG. A pressure p₀ is the traction −p₀ n."""
    traction = sum((part.facets.restrict(part.value) for part in tractions), ufl.zero(len(s.n)))
    form = inner(force, sum(advecting(s, v.continuous, v.enrichment, v.flux_force))) * fd.dx(s.mesh, degree=data_degree)
    return -form - inner(traction, v.whole) * fd.ds(s.mesh, degree=data_degree)


def darcy(s: Setting, u: Fields, v: Fields, drag: Expr) -> Any:
    """(σ R u, R v) + s (σ uD, vD). The second term controls the smooth enrichments, which R hardly sees."""
    w, z = advecting(s, u.continuous, u.enrichment, u.flux), advecting(s, v.continuous, v.enrichment, v.flux_force)
    dx = fd.dx(s.mesh, degree=2 * s.degree if is_uniform(drag) else COEFFICIENT_DEGREE)
    return drag * (inner(sum(w), sum(z)) + Drag.stabilisation * inner(u.enrichment, v.enrichment)) * dx


def convection(s: Setting, u: Fields, v: Fields) -> Any:
    """((w·∇)w, z) − <({w}·n) [w], {z}> + ½ <|{w}·n| [w], [z]> + <(w·n)₋ w_τ, z_τ>, for w = R u and z = R v.

    The facet terms are the upwinding. The last is over pressure boundaries, where entering fluid has w_τ = 0.
    """
    (wC, wD), (zC, zD) = (
        advecting(s, u.continuous, u.enrichment, u.flux),
        advecting(s, v.continuous, v.enrichment, v.flux_force),
    )
    w, z, n, (_, dS, ds) = wC + wD, zC + zD, s.n, s.measures(3 * s.degree)
    crossing, entering = dot(wC("+") + avg(wD), n("+")), (abs(dot(w, n)) - dot(w, n)) / 2
    form = inner(grad(w) * w, z) * fd.dx(s.mesh, degree=3 * s.degree - 1 + (s.degree > 1))
    form += inner(jump(wD), abs(crossing) / 2 * jump(zD) - crossing * (zC("+") + avg(zD))) * dS
    return form + s.facets.pressure.factor * entering * inner(w - dot(w, n) * n, z) * ds
