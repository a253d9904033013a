"""The Taylor–Hood element: a continuous P2 velocity, a continuous P1 pressure, and the usual Galerkin form."""

import copy
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.classes import Zero
from ufl.core.expr import Expr

from .._support.arrays import Array, all_finite
from .._support.integrals import assemble_integral, entries, function_with, guard_zero
from .._support.numbering import node_count
from .._support.validation import is_uniform
from ..domain.cells import COEFFICIENT_DEGREE, cell_volumes
from ..domain.curved_walls import smooth_normal
from ..domain.facets import FacetSet
from ..domain.pieces import Pieces
from ..domain.quadratic_nodes import nodes_on, values_on
from ..problems.stokes import StokesProblem, drag_field, stress_tensor, viscosity_field
from .element import StoredLevel
from .terms.load import finite


class TaylorHoodSpace:
    """The Firedrake spaces `continuous` of the velocity, `pressure`, and their product `mixed`."""

    def __init__(self, problem: StokesProblem) -> None:
        self.mesh, self.facets, self.volumes = problem.mesh, problem.boundary.kinds, cell_volumes(problem.mesh)
        self.continuous = fd.VectorFunctionSpace(self.mesh, "CG", 2)
        self.pressure = fd.FunctionSpace(self.mesh, "CG", 1)
        self.mixed = self.continuous * self.pressure
        # With the tangents of two facets held at their vertex, no fluid could cross a curved boundary there.
        self.normal = smooth_normal(self.facets.pressure) if self.facets.pressure.count else fd.FacetNormal(self.mesh)

    def dim(self) -> int:
        """The number of velocity unknowns, those on the boundary included."""
        return int(self.continuous.dim())


def interior_form(problem: StokesProblem, u: Expr, p: Any, v: Expr) -> Any:
    """(stress, ∇v) + (σ u, v)"""
    drag, dx = drag_field(problem), fd.dx(problem.mesh, degree=COEFFICIENT_DEGREE)
    form = fd.inner(stress_tensor(problem, fd.grad(u), p), fd.grad(v))
    form *= dx(degree=2) if is_uniform(viscosity_field(problem)) else dx
    return form if drag is None else form + drag * fd.inner(u, v) * dx


def divergence_form(space: TaylorHoodSpace, v: Expr, q: Expr) -> Any:
    """−(q, div v), without the flux through slip walls, which is thereby zero."""
    through_walls = space.facets.slip.factor * q * fd.dot(v, fd.FacetNormal(space.mesh)) * fd.ds(space.mesh, degree=3)
    return -q * fd.div(v) * fd.dx(degree=2) + through_walls


def bilinear_form(problem: StokesProblem, space: TaylorHoodSpace, u: Expr, p: Expr, v: Expr, q: Expr) -> Any:
    """All linear terms. Nitsche's method holds u·n = 0 on slip walls, and the rest of u where a pressure is given."""
    n, held_u, held_v = fd.FacetNormal(space.mesh), *(space.facets.constrained(each, space.normal) for each in (u, v))
    traction_u, traction_v = (stress_tensor(problem, fd.grad(each)) * n for each in (u, v))
    nitsche = fd.inner(nitsche_penalty(problem) * v - traction_v, held_u) - fd.inner(traction_u, held_v)
    form = interior_form(problem, u, 0, v) + divergence_form(space, v, p) + divergence_form(space, u, q)
    return form + nitsche * fd.ds(space.mesh, degree=4)


def convection_form(u: Expr, v: Expr) -> Any:
    """((u·∇)u, v), with no upwinding."""
    return fd.inner(fd.grad(u) * u, v) * fd.dx(degree=COEFFICIENT_DEGREE)


def load_vector(problem: StokesProblem, space: Any) -> Array:
    """(f, v) + <t, v>, for each basis function v of a vector space."""
    mesh, degree, v = problem.mesh, problem.quadrature_degree, fd.TestFunction(space)
    load = np.zeros((node_count(space), mesh.geometric_dimension))
    if not isinstance(problem.force, Zero):
        load += finite(entries(fd.inner(problem.force, v) * fd.dx(mesh, degree=degree)), mesh, "force")
    for part in problem.boundary.loads():
        form = fd.inner(guard_zero(part.facets.restrict(part.value)), v) * fd.ds(mesh, degree=degree)
        load += finite(entries(form), mesh, f"traction or pressure on {part.key!r}")
    return load


def nitsche_penalty(problem: StokesProblem) -> Expr:
    """Several times the constant of the discrete trace inequality, which is at most 3 |e| / |T| for a linear stress."""
    return 40 * viscosity_field(problem) * fd.FacetArea(problem.mesh) / fd.CellVolume(problem.mesh)


def dirichlet_values(problem: StokesProblem, space: TaylorHoodSpace) -> fd.Function:
    """The Dirichlet data at the nodes, and zero elsewhere.

    Interpolation loses flux where a wall takes the rim of an inlet. Unless the problem has ``dirichlet_flux="nodal"``,
    the normal velocity at each part's own nodes is therefore scaled to restore the flux through that part.
    """
    parts, velocity, n = problem.boundary.dirichlet, fd.Function(space.continuous), fd.FacetNormal(space.mesh)
    for part in parts:
        nodes, values = nodes_on(part.facets), values_on(part.facets, part.value)
        if not all_finite(values, space.mesh.comm):
            raise ValueError(f"The Dirichlet data on {part.key!r} is not finite at a node. Check its formula.")
        velocity.dat.data[nodes] = values[nodes]

    def integral(facets: FacetSet, density: Expr) -> float:
        return assemble_integral(facets.restrict(density), fd.ds(space.mesh, degree=problem.quadrature_degree))

    for part in parts if problem.dirichlet_flux == "exact" else ():
        data = guard_zero(part.value)
        if integral(part.facets, abs(fd.dot(data, n))) > 1e-8 * integral(part.facets, fd.sqrt(fd.inner(data, data))):
            is_own = ~nodes_on(space.facets.dirichlet & ~part.facets)[:, None]
            normal = function_with(space.continuous, is_own * values_on(part.facets, abs(fd.dot(data, n)) * n))
            if (flux := integral(part.facets, fd.dot(normal, n))) > 0:
                # Not in one line: an integral after `.data` would mark the halo as valid before the values change.
                missing = integral(part.facets, fd.dot(data - velocity, n))
                velocity.dat.data[:] += missing / flux * normal.dat.data_ro
    return velocity


@dataclass(frozen=True, eq=False)
class TaylorHoodFlow:
    """Taylor–Hood's `Flow`."""

    space: TaylorHoodSpace
    velocity: fd.Function
    pressure: fd.Function
    gauge_pressure: fd.Function

    @property
    def continuous(self) -> fd.Function:
        return self.velocity

    @property
    def conservative(self) -> fd.Function:
        return self.velocity

    @property
    def gradient(self) -> Expr:
        return ufl.grad(self.velocity)

    @property
    def normal_velocity(self) -> Expr:
        return (1 - self.space.facets.slip.factor) * fd.dot(self.velocity, fd.FacetNormal(self.space.mesh))

    def exported(self) -> tuple[fd.Function, ...]:
        return self.velocity, self.pressure

    def stored(self) -> StoredLevel:
        no_enrichment = fd.Function(fd.FunctionSpace(self.space.mesh, "DG", 0))
        return StoredLevel(self.velocity, no_enrichment, self.pressure, self.velocity)


def pieces_of_vertices(problem: StokesProblem, space: TaylorHoodSpace) -> Pieces:
    """The pieces of the mesh, with the owned vertices in place of the cells."""
    hat, pieces = fd.TestFunction(space.pressure), copy.copy(problem.boundary.pieces)
    number = function_with(fd.FunctionSpace(space.mesh, "DG", 0), pieces.of_cell)
    total, first, second = (fd.assemble(each * hat * fd.dx).dat.data_ro for each in (1, number, number**2))
    if space.mesh.comm.allreduce(np.count_nonzero(second / total - (first / total) ** 2 > 1e-6)):
        raise ValueError(
            "Two pieces of this mesh touch without sharing a facet, and Taylor–Hood's continuous pressure would couple "
            "them. Separate the pieces, or use method='pr-meg'."
        )
    pieces.of_cell = np.rint(first / total).astype(int)
    return pieces
