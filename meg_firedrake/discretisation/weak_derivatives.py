"""The weak gradient and divergence: derivatives, constant on each cell, that see the jumps.

    (∇w v, τ) = Σ_T ∫_∂T v̂·τn    for every piecewise constant tensor τ.

The trace v̂ is the average on an interior facet, vC on a Dirichlet facet, the cell's own value on a traction facet,
the tangential part of that on a slip facet, and its normal part on a pressure facet.
"""

from typing import Any

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.collective import collective
from .._support.integrals import entries, function_with
from .._support.matrices import scale_in_place, sparse_matrix
from .blocks import Operator
from .space import Enriched, EnrichedSpace


def continuous_gradient_form(space: EnrichedSpace, v: Expr, tau: Expr) -> Any:
    """(∇w vC, τ). It differs from (∇vC, τ) only on slip and pressure facets, where the trace lacks one part."""
    mesh, n = space.mesh, fd.FacetNormal(space.mesh)
    lacking = fd.inner(space.facets.constrained(v), tau * n) * fd.ds(mesh, degree=1)
    return fd.inner(fd.grad(v), tau) * fd.dx - lacking


def enrichment_gradient_form(space: EnrichedSpace, c: Expr, tau: Expr, weight: Expr | None = None) -> Any:
    """(∇w vD, τ) for vD = c (x − x_T). With a `weight` on each cell, the average on a facet is a weighted one."""
    mesh, v, n = space.mesh, c * space.offset, fd.FacetNormal(space.mesh)
    average = fd.avg(v) if weight is None else fd.avg(weight * v) / fd.avg(weight)
    own_trace = (space.is_open + space.facets.slip.factor) * v - space.facets.constrained(v)
    interior = fd.inner(average, 2 * fd.avg(tau * n)) * fd.dS(mesh, degree=1)
    return interior + fd.inner(own_trace, tau * n) * fd.ds(mesh, degree=1)


@collective
def weak_gradient(space: EnrichedSpace, v: Enriched) -> fd.Function:
    """∇w v: the gradient, constant on each cell, that also sees the jumps of `v`.

    Parameters
    ----------
    space
        An :class:`EnrichedSpace`.
    v
        A Function in ``space.mixed``, or a pair (vC, c).

    Returns
    -------
    firedrake.Function
        A tensor DG0 Function. Entry (i, j) stands for ∂vᵢ/∂xⱼ.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> v = space.interpolate(fd.SpatialCoordinate(space.mesh))
    >>> print(f"{fd.assemble(meg.weak_gradient(space, v)[0, 0] * fd.dx):.3f}")
    1.000
    """
    return weighted_weak_gradient(space, v, None)


def weighted_weak_gradient(space: EnrichedSpace, v: Enriched, weight: Expr | None) -> fd.Function:
    """∇w v, with the `weight` of `enrichment_gradient_form`."""
    continuous, enrichment = space.parts(v)
    tau = fd.TestFunction(tensors(space))
    form = continuous_gradient_form(space, continuous, tau) + enrichment_gradient_form(space, enrichment, tau, weight)
    # The DG0 mass matrix is diagonal, so each cell's solve is a division by its volume.
    return function_with(tensors(space), entries(form) / space.volumes[:, None, None], "weak gradient")


@collective
def weak_divergence(space: EnrichedSpace, v: Enriched) -> fd.Function:
    """∇w·v, the trace of the weak gradient, as a DG0 Function.

    Parameters
    ----------
    space, v
        As in :func:`weak_gradient`.

    Returns
    -------
    firedrake.Function
        One value for each cell.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> v = space.interpolate(fd.SpatialCoordinate(space.mesh))
    >>> print(f"{meg.weak_divergence(space, v).dat.data_ro.max():.3f}")
    2.000
    """
    return fd.Function(space.pressure, name="weak divergence").interpolate(fd.tr(weak_gradient(space, v)))


def weak_gradient_operator(space: EnrichedSpace, weight: Expr | None = None) -> Operator:
    """The matrices that take the coefficients of vC and of c to those of ∇w v."""
    tau = fd.TestFunction(tensors(space))
    continuous = continuous_gradient_form(space, fd.TrialFunction(space.continuous), tau)
    return _per_volume(
        space, continuous, enrichment_gradient_form(space, fd.TrialFunction(space.enrichment), tau, weight)
    )


def broken_gradient_operator(space: EnrichedSpace) -> Operator:
    """The same for the ordinary gradient on each cell. That of c (x − x_T) is c I."""
    tau = fd.TestFunction(tensors(space))
    continuous = fd.inner(fd.grad(fd.TrialFunction(space.continuous)), tau) * fd.dx
    return _per_volume(space, continuous, fd.TrialFunction(space.enrichment) * fd.tr(tau) * fd.dx)


def tensors(space: EnrichedSpace) -> Any:
    """The space of the weak gradient."""
    return fd.TensorFunctionSpace(space.mesh, "DG", 0)


def _per_volume(space: EnrichedSpace, *forms: Any) -> Operator:
    mass = np.repeat(space.volumes, space.mesh.geometric_dimension**2)
    return Operator(*(scale_in_place(sparse_matrix(form), rows=1 / mass) for form in forms))
