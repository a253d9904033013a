"""A pressure-robust hierarchical estimator of the velocity's error.

Let b run over the quadratic edge bubbles that vanish on Dirichlet facets, and let Π interpolate into BDM1. With the
discrete stress Σ and the advecting velocity w, the residual of the momentum equation is

    r(b) = (f − σ w − (w·∇)w + div Σ, Πb) + <t·n, Πb·n> + <t_τ, b> − (Σ, ∇w b) − (div Σ, b),

where div Σ is taken in each cell. As div Πb is the cell mean of div b, a gradient force cancels against the pressure
that it causes. The bubble field e matches the Dirichlet data at the midpoints of the edges, and has

    (ν ∇e, ∇b) + (σ e, b) = r(b) + (q, ∇w·b),

where the piecewise constant q takes out the error of the pressure. The squared indicator of a cell is its part of
∫ ν|∇e|² + σ|e|², plus <ν [u], [u]> / h_e over its facets, plus a term for a viscosity that jumps inside it.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from .._support.arrays import Array, largest_magnitude
from .._support.integrals import assign, cell_integrals, entries, function_with, guard_zero
from .._support.matrices import apply_solver, assemble_matrix, multiply, multiply_transposed, scale_in_place
from .._support.numbering import is_at_vertex
from .._support.validation import is_uniform
from ..domain.cells import COEFFICIENT_DEGREE, cell_means, cell_space, facet_size
from ..domain.quadratic_nodes import nodes_on, values_on
from ..problems.stokes import StokesProblem, drag_field, viscosity_field
from .operators import EnrichedFlow, Operators
from .terms import Terms

_TOLERANCE, _MOST_ITERATIONS = 1e-2, 50  # An estimate needs two digits, and the iterations do not grow with the mesh.


class Estimator:
    """The bubbles are the basis functions of P2 at the midpoints of the edges."""

    def __init__(self, problem: StokesProblem, flow: EnrichedFlow) -> None:
        self._problem, self._flow, self._mesh, self._facets = problem, flow, problem.mesh, flow.space.facets
        self._scalars = fd.FunctionSpace(self._mesh, "CG", 2)
        self._vectors = fd.VectorFunctionSpace(self._mesh, "CG", 2)
        self._is_vertex = is_at_vertex(self._scalars)
        self.viscosity = cell_means(self._mesh, viscosity_field(problem))
        self.drag = None if (drag := drag_field(problem)) is None else cell_means(self._mesh, drag)
        self._misfits = [
            np.nan_to_num(values_on(part.facets, part.value - flow.continuous), posinf=0, neginf=0)
            for part in problem.boundary.dirichlet
        ]

    def energy_density(self, u: Expr, v: Expr) -> Expr:
        """ν ∇u : ∇v + σ u·v"""
        viscous = self.viscosity * fd.inner(fd.grad(u), fd.grad(v))
        return viscous if self.drag is None else viscous + self.drag * fd.inner(u, v)

    def squared_indicators(self) -> list[Array]:
        """One for each owned cell: of the velocity's error, and then with q = 0, of the pressure's error as well."""
        jumps = self._squared_jumps() + self.squared_oscillations
        dx = fd.dx(self._mesh, degree=2 if self.drag is None else 4)
        return [cell_integrals(self.energy_density(e, e), dx) + jumps for e in self._bubble_fields(self._residual())]

    @cached_property
    def squared_oscillations(self) -> Array:
        """The energy that is lost by taking the mean of a viscosity which jumps inside a cell.

        Across layers, the harmonic mean would be the right one. The two means of a smooth viscosity differ by O(h²),
        which the residual sees already, so a small difference is squared.
        """
        if is_uniform(viscosity := viscosity_field(self._problem)):
            return np.zeros_like(self.viscosity.dat.data_ro)
        excess = self.viscosity.dat.data_ro * cell_means(self._mesh, 1 / viscosity).dat.data_ro - 1
        gradient = fd.grad(self._flow.velocity)
        energy = cell_integrals(self.viscosity * fd.inner(gradient, gradient), fd.dx(self._mesh))
        return np.asarray(energy * excess * np.minimum(excess, 1))

    def jump_of_data(self) -> float:
        """The most by which the Dirichlet data differs from the velocity at a vertex, over its greatest value."""

        def greatest(arrays: list[Array]) -> float:
            return float(max((largest_magnitude(each, self._mesh.comm) for each in arrays), default=0))

        size = greatest([self._flow.continuous.dat.data_ro[self._facets.dirichlet.vertices], *self._misfits])
        return greatest([each[self._is_vertex] for each in self._misfits]) / (size or 1)

    def _with_weak_gradient(self, tensor: Expr, degree: int) -> Any:
        """(tensor, ∇w b). The trace of b lacks the part that a slip wall or a given pressure constrains."""
        b, n = fd.TestFunction(self._vectors), fd.FacetNormal(self._mesh)
        lacking = fd.inner(tensor * n, self._facets.constrained(b)) * fd.ds(self._mesh, degree=degree + 1)
        return fd.inner(tensor, fd.grad(b)) * fd.dx(degree=degree) - lacking

    def _residual(self) -> Array:
        """r, for each basis function of vector P2."""
        problem, mesh, n = self._problem, self._mesh, fd.FacetNormal(self._mesh)
        operators, (first, *others) = Operators(self._flow.space, self._flow.method), Terms(problem)
        stress = sum((term.stress(operators, self._flow) for term in others), first.stress(operators, self._flow))
        density = sum((term.force_density(operators, self._flow) for term in (first, *others)), -fd.div(stress))
        b, z = fd.TestFunction(self._vectors), fd.TestFunction(operators.reconstruction.fields)
        degree = 2 if is_uniform(viscosity_field(problem)) and self.drag is None else COEFFICIENT_DEGREE
        dx = fd.dx(mesh, degree=degree)
        on_bubbles = -self._with_weak_gradient(stress, degree) - fd.inner(fd.div(stress), b) * dx
        on_fields = -fd.inner(guard_zero(density), z) * dx
        for part in problem.boundary.loads():
            traction, ds = guard_zero(part.facets.restrict(part.value)), fd.ds(mesh, degree=problem.quadrature_degree)
            on_bubbles += fd.inner(traction, b - fd.dot(b, n) * n) * ds
            on_fields += fd.dot(traction, n) * fd.dot(z, n) * ds
        moments = entries(on_fields)
        if self._facets.slip.count:
            moments[operators.reconstruction.is_on_slip_facet] = 0
        # This variant has the same basis, but integrates the moments of a quadratic exactly.
        functional = fd.Cofunction(fd.FunctionSpace(mesh, "BDM", 1, variant="integral(1)").dual())
        assign(functional, moments)
        return entries(on_bubbles) + entries(fd.interpolate(b, functional))

    def _bubble_fields(self, residual: Array) -> list[fd.Function]:
        """The components share one matrix, which is spectrally equivalent to its diagonal."""
        u, v = fd.TrialFunction(self._scalars), fd.TestFunction(self._scalars)
        matrix = assemble_matrix(self.energy_density(u, v) * fd.dx(self._mesh))
        parts_at_node = sum((nodes_on(part.facets) for part in self._problem.boundary.dirichlet), 0 * self._is_vertex)
        lifting = sum(self._misfits, 0 * residual) * (~self._is_vertex / np.maximum(parts_at_node, 1))[:, None]
        residual = residual - np.column_stack([multiply(matrix, each) for each in lifting.T])
        scale = (~self._is_vertex & (parts_at_node == 0)) / np.sqrt(matrix.getDiagonal().array)
        scale_in_place(matrix, scale, scale)
        residual *= scale[:, None]
        free = [
            np.column_stack([scale * _solved_roughly(matrix, load) for load in loads.T])
            for loads in (self._without_pressure_error(residual, scale), residual)
        ]
        matrix.destroy()
        return [function_with(self._vectors, lifting + each) for each in free]

    def _without_pressure_error(self, residual: Array, scale: Array) -> Array:
        """Adds (q, ∇w·b), with the q that makes the scaled residual least."""
        d, q = residual.shape[1], fd.TrialFunction(cell_space(self._mesh, ()))
        gradient = assemble_matrix(self._with_weak_gradient(q * fd.Identity(d), degree=1))
        scale_in_place(gradient, rows=np.repeat(scale, d))
        normal = PETSc.Mat().createNormal(gradient)
        excess = multiply(gradient, _solved_roughly(normal, multiply_transposed(gradient, residual)))
        normal.destroy()
        gradient.destroy()
        return residual - excess.reshape(-1, d)

    def _squared_jumps(self) -> Array:
        """Each cell's share of the penalty term of the velocity with itself, for ρ = 1."""
        mesh, nu, h = self._mesh, self.viscosity, facet_size(self._mesh)
        cell, jumping = fd.TestFunction(cell_space(mesh, ())), self._flow.enrichment * self._flow.space.offset
        inside = fd.jump(jumping)
        outside = self._facets.dirichlet.indicator * jumping + self._facets.constrained(self._flow.continuous + jumping)
        form = fd.inner(inside, inside) / (fd.avg(1 / nu) * h("+")) * (cell("+") + cell("-")) * fd.dS(mesh, degree=1)
        return entries(form + nu * fd.inner(outside, outside) / h * cell * fd.ds(mesh, degree=1))


def _solved_roughly(matrix: PETSc.Mat, load: Array) -> Array:
    """Conjugate gradients with Jacobi's preconditioner. Every iterate improves the energy, so any may be the last."""
    solver = PETSc.KSP().create(comm=matrix.comm)
    solver.setOperators(matrix)
    solver.setType("cg")
    solver.pc.setType("jacobi")
    solver.setNormType(PETSc.KSP.NormType.NATURAL)
    solver.setTolerances(rtol=_TOLERANCE, atol=0, max_it=_MOST_ITERATIONS)
    result = apply_solver(solver, load)
    solver.destroy()
    return result
