"""The forces at the vertices of a part of the boundary.

They come from the residual of the momentum equation, which converges faster than the discrete stress does. The stress
serves only to divide that residual: between two parts that share a vertex, and into pressure and shear.
"""

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import RepeatedIntegral, assemble_integral, assign, entries, function_with, guard_zero
from ..domain.cells import facet_size, is_periodic
from ..domain.facets import BoundaryKey, FacetSet
from ..problems.stokes import stress_tensor
from ..solvers.solution import Solution, flow_of, record_of

_SMOOTHING_STEPS = 8  # They spread a vertex's force over two or three cells, and so damp the noise from cell to cell.


class Wall:
    """A part of the boundary of a solution."""

    def __init__(self, solution: Solution, boundary: BoundaryKey) -> None:
        self._flow, self._problem = flow_of(solution), solution.problem
        self.mesh, self._kinds = self._problem.mesh, self._problem.boundary.kinds
        self._part, self._n = FacetSet.named(self.mesh, boundary), fd.FacetNormal(self.mesh)
        self.space = fd.VectorFunctionSpace(self.mesh, "CG", 1)
        self._residual, pressure = record_of(solution).momentum_balance(self._problem)
        stress = stress_tensor(self._problem, self._flow.gradient, pressure) + record_of(solution).added_stress()
        self._traction = stress * self._n
        self._normal_traction = fd.dot(self._traction, self._n) * self._n

    def _per_vertex(self, facets: FacetSet, density: Expr) -> Array:
        """The integral of a vector over some facets, shared out among their vertices."""
        v, ds = fd.TestFunction(self.space), fd.ds(self.mesh, degree=self._problem.quadrature_degree)
        return entries(fd.inner(facets.restrict(density), v) * ds)

    def _area(self, facets: FacetSet) -> Array:
        return self._per_vertex(facets, fd.Constant(np.ones(self.mesh.geometric_dimension)))

    def _inverse_area(self, facets: FacetSet) -> Array:
        """One over each vertex's share of the area of these facets, and zero at other vertices."""
        return np.asarray(1 / np.where(facets.vertices[:, None], self._area(facets), np.inf))

    def forces(self) -> Array:
        """The force of the fluid at each vertex of the part."""
        reference = self._problem.boundary.reference_pressure
        return self._gauge_forces() + (0 if reference is None else self._per_vertex(self._part, reference * self._n))

    def _gauge_forces(self) -> Array:
        kinds, part = self._kinds, self._part
        # A constraint can exert a force only in the directions in which it holds the fluid.
        traction = kinds.dirichlet.indicator * self._traction + kinds.constrained(self._traction)
        # A vertex where two parts meet has one reaction. Each part takes its own facets' stress, and a share
        # of the remainder by area; otherwise the pressure on one wall would count as drag on the next.
        share = self._area(part & kinds.closed) * self._inverse_area(kinds.closed)
        if kinds.pressure.count:
            by_area = self._area(part & kinds.pressure) * self._inverse_area(kinds.pressure)
            share = np.where(kinds.closed.vertices[:, None], share, by_area)
        remainder = self._residual - self._per_vertex(~kinds.traction, traction)
        total = self._per_vertex(part, traction) + share * remainder
        for opening in self._problem.boundary.loads():
            total += self._per_vertex(part & opening.facets, guard_zero(opening.value))
        return np.asarray(-total)

    def physical_forces(self) -> Array:
        """The same for the symmetric stress."""
        return self.forces() + self._transposed_gradient_forces()

    def _transposed_gradient_forces(self) -> Array | float:
        """What the gradient stress lacks: −ν ∇uᵀ n. As div u = 0, this needs only the derivatives along the wall."""
        if self._problem.stress == "symmetric":
            return 0.0
        n, viscosity = self._n, self._problem.viscosity
        along = fd.grad(self._flow.continuous) * (fd.Identity(self.mesh.geometric_dimension) - fd.outer(n, n))
        factor = fd.Constant(viscosity) if isinstance(viscosity, float) else viscosity
        return -self._per_vertex(self._part, factor * (along.T * n - fd.tr(along) * n))

    def shear(self) -> Array:
        """The tangential force per area at each vertex.

        The discrete stress is smooth, but it has a bias, most of all if it is constant on each cell. The residual makes
        up the difference on average, but it also holds the noise of the pressure. So only that difference is smoothed.
        """
        part = self._part = self._part & ~self._kinds.slip
        walls = part & ~self._kinds.traction
        # Each facet's own normal stress goes first, or the pressure would pass for shear where facets meet at an angle.
        shear = self._gauge_forces() + self._per_vertex(part & self._kinds.dirichlet, self._normal_traction)
        for opening in self._problem.boundary.loads():
            shear += self._per_vertex(part & opening.facets, fd.dot(guard_zero(opening.value), self._n) * self._n)
        difference = np.where(walls.vertices[:, None], shear, 0)
        difference += self._per_vertex(walls, self._traction - self._normal_traction)
        shear += self._smoothed(walls, difference) - difference + self._transposed_gradient_forces()
        normals = self._per_vertex(part, self._n)
        squares = np.sum(normals**2, axis=1, keepdims=True)
        shear -= normals * np.sum(shear * normals, axis=1, keepdims=True) / np.where(squares > 0, squares, 1)
        return np.asarray(shear * self._inverse_area(part))

    def _smoothed(self, facets: FacetSet, forces: Array) -> Array:
        """Spread the forces at the vertices to their neighbours on these facets. The sum stays the same."""
        space, inverse_area = self.space, self._inverse_area(facets)
        density = function_with(space, forces)
        spread = RepeatedIntegral(facets.indicator * fd.inner(density, fd.TestFunction(space)) * fd.ds(degree=2))
        for _ in range(_SMOOTHING_STEPS):
            assign(density, forces * inverse_area)
            forces = spread()
        return forces

    def positions(self) -> Array:
        """Where the vertices are."""
        x = fd.SpatialCoordinate(self.mesh)
        positions = fd.Function(self.space).interpolate(x)
        if is_periodic(self.mesh):
            is_torn = fd.conditional(fd.inner(positions - x, positions - x) > 1e-6 * facet_size(self.mesh) ** 2, 1, 0)
            if assemble_integral(self._part.restrict(is_torn), fd.ds(self.mesh, degree=1)):
                raise ValueError(
                    "This boundary crosses a periodic seam, so it has no single position and no torque. Shift the "
                    "periodic cell so that the body lies inside it."
                )
        return np.asarray(positions.dat.data_ro)
