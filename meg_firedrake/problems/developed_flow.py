"""The velocity of a fully developed flow through a flat opening."""

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.arrays import Array, largest_magnitude
from .._support.integrals import assemble_integral, function_with
from .._support.messages import AccuracyWarning, warn
from .._support.snapshots import Derived
from ..domain.facet_kinds import FacetKinds
from ..domain.facets import BoundaryKey, FacetSet
from ..domain.quadratic_nodes import fixed_at, nodes_on, values_on

# Of sin α cos α, for a cut at the angle α: about 12°. The first facets of a coarsely meshed bend lean by half of that.
_OBLIQUE = 0.2


class Inlet:
    """`unit_flow` is the P2 velocity that lets a unit flux in: −w n, where −Δw is constant, and w = 0 at the walls.

    The rest of the opening's rim, such as a plane of symmetry, has the natural condition.
    """

    def __init__(self, key: BoundaryKey, opening: FacetSet, kinds: FacetKinds) -> None:
        self._opening, mesh = opening, opening.mesh
        if not (area := self._integral(1)):
            raise ValueError(f"flow_rate is given on {key!r}, which has no facets. Remove that entry.")
        self._normal = np.array([self._integral(component) for component in fd.FacetNormal(mesh)]) / area
        if np.linalg.norm(self._normal) < 1 - 1e-6:
            raise ValueError(
                f"flow_rate needs a flat opening, but the facets of {key!r} face different ways. Give each flat "
                "opening its own entry, or give the velocity with dirichlet=."
            )
        self._scalars, self._vectors = fd.FunctionSpace(mesh, "CG", 2), fd.VectorFunctionSpace(mesh, "CG", 2)
        self._inside = nodes_on(opening)
        self._rim, profile = self._inside & nodes_on(kinds.dirichlet & ~opening), 1.0 * self._inside
        if largest_magnitude(self._rim, mesh.comm):
            # The harmonic extension of 1 is 1, but it never reaches an opening that has no wall.
            if largest_magnitude(self._inside & (self._solved(0, 1.0 * self._rim) < 0.5), mesh.comm):
                raise ValueError(
                    f"{key!r} has several openings, and one of them touches no wall without slip, so nothing says how "
                    "the flow_rate divides among them. Give each opening a marker and a flow_rate of its own."
                )
            profile = self._solved(1, 0 * profile)
        if not (flux := self._integral(function_with(self._scalars, profile))) > 0:
            raise ValueError(
                f"Every node of {key!r} lies on a wall, so it can take no flow_rate. Refine the mesh there."
            )
        velocity = np.outer(profile, -self._normal / (flux * (self._normal @ self._normal)))
        self.unit_flow = function_with(self._vectors, velocity, "developed flow")
        if self._obliqueness(kinds.closed & ~opening) > _OBLIQUE:
            warn(
                f"The walls meet {key!r} obliquely, but flow_rate lets the fluid cross it at right angles. So the flow "
                "must turn there, which adds to the pressure drop. Cut the duct at right angles, or use dirichlet=.",
                AccuracyWarning,
            )

    def _integral(self, density: Expr | float) -> float:
        return assemble_integral(self._opening.indicator * density, fd.ds(self._opening.mesh, degree=2))

    def _solved(self, source: float, on_rim: Array) -> Array:
        """The w with −Δw = source on the opening."""
        space, n, ds = self._scalars, fd.FacetNormal(self._opening.mesh), fd.ds(degree=2)
        w, v, result, inside = (
            fd.TrialFunction(space),
            fd.TestFunction(space),
            fd.Function(space),
            self._opening.indicator,
        )
        along = fd.inner(fd.grad(w), fd.grad(v)) - fd.dot(fd.grad(w), n) * fd.dot(fd.grad(v), n)
        given = fixed_at(space, function_with(space, on_rim), self._rim | ~self._inside)
        options = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12, "ksp_max_it": 100_000}
        fd.solve(inside * along * ds == inside * fd.Constant(source) * v * ds, result, given, solver_parameters=options)
        return np.array(result.dat.data_ro)

    def _obliqueness(self, walls: FacetSet) -> float:
        """By how much the walls at the rim lean to one side. Those of a nozzle lean to all sides, and so cancel."""
        mesh, n, axis = walls.mesh, fd.FacetNormal(walls.mesh), fd.Constant(self._normal)
        weight = walls.indicator * function_with(fd.FunctionSpace(mesh, "CG", 1), self._opening.vertices)
        densities = 1, *(fd.dot(n, axis) * (n - fd.dot(n, axis) * axis))
        total, *lean = (assemble_integral(weight * each / fd.FacetArea(mesh), fd.ds(degree=1)) for each in densities)
        return float(np.linalg.norm(lean) * (mesh.geometric_dimension - 1) / total) if total else 0.0

    def carried_by(self, walls: list[tuple[FacetSet, Expr]]) -> Derived:
        """What moving walls add, as in Couette flow: the harmonic extension of their velocity, less its flux."""
        comm = self._vectors.comm
        touching = [(facets, u) for facets, u in walls if largest_magnitude(self._rim & nodes_on(facets), comm)]

        def velocity() -> Array:
            values = np.zeros_like(self.unit_flow.dat.data_ro)
            for facets, data in touching:
                at = self._rim & nodes_on(facets)
                values[at] = np.nan_to_num(values_on(facets, data)[at], posinf=0, neginf=0)
            values = np.column_stack([self._solved(0, u) if largest_magnitude(u, comm) else u for u in values.T])
            outflow = self._integral(function_with(self._scalars, values @ self._normal))
            return np.asarray(values + outflow * self.unit_flow.dat.data_ro)

        return Derived(self._vectors, [data for _, data in touching], velocity)
