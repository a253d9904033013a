"""The load: the body force f, and the traction t on open boundaries. A given pressure p₀ has t = −p₀ n.

PR-mEG:   ℓ(v) = (f, R v) + <t, v>
EG, mEG:  ℓ(v) = (f, v)   + <t, v>
"""

from dataclasses import replace

import firedrake as fd
from ufl.classes import Zero
from ufl.core.expr import Expr

from ..._support.arrays import Array, all_finite
from ..._support.integrals import RepeatedIntegral, assign, guard_zero
from ..._support.snapshots import Cached
from ...domain.cells import cell_space, hat_functions
from ...problems.boundary import BoundaryPart
from ..blocks import enrichments
from ..operators import EnrichedFlow, Operators
from .term import Term


class Load(Term):
    """`degree` is that of the quadrature."""

    def __init__(self, force: Expr, tractions: list[BoundaryPart], degree: int) -> None:
        self.force, self.tractions, self.degree = force, tractions, degree
        self._integrals: _Integrals | None = None
        self._linear_force: _LinearForce | None = None

    def linear_force(self, mesh: fd.MeshGeometry) -> "_LinearForce":
        self._linear_force = self._linear_force or _LinearForce(self.force, mesh, self.degree)
        return self._linear_force

    @property
    def has_body_force(self) -> bool:
        return not isinstance(self.force, Zero)

    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        # The residual is tested with continuous functions that obey no boundary condition, and R leaves those alone.
        plain = Operators(operators.space, replace(operators.method, is_pressure_robust=False))
        load = _Integrals(self, plain).total()[operators.layout.continuous]
        return -load.reshape(-1, operators.mesh.geometric_dimension)

    def force_density(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        if not self.has_body_force:
            return super().force_density(operators, flow)
        self.linear_force(operators.mesh).update()
        return -self.linear_force(operators.mesh).field

    def load(self, operators: Operators, flux_defect: fd.Function | None, reference_viscosity: float) -> Array:
        self._integrals = self._integrals or _Integrals(self, operators)
        return self._integrals.total() / reference_viscosity


class _Integrals:
    """The formulas above, ready to be assembled again whenever their data changes."""

    def __init__(self, load: Load, operators: Operators) -> None:
        self._operators, mesh = operators, operators.mesh
        self._cached: Cached[Array] = Cached([load.force, *(part.value for part in load.tractions)], mesh.comm)
        vC, vD = fd.TestFunction(operators.space.continuous), enrichments(operators.space)[1]
        ds = fd.ds(mesh, degree=load.degree)
        self._tractions = [
            (
                part.key,
                [RepeatedIntegral(fd.inner(guard_zero(part.facets.restrict(part.value)), v) * ds) for v in (vC, vD)],
            )
            for part in load.tractions
        ]
        self._force = load.linear_force(mesh) if load.has_body_force else None
        self._needs_matrix = operators.method.is_pressure_robust and operators.space.facets.slip.count
        if self._force:
            if self._needs_matrix:
                tests = [fd.TestFunction(operators.advecting_space)]
            elif operators.method.is_pressure_robust:
                tests = [vC, fd.TestFunction(operators.reconstruction.raviart_thomas)]
            else:
                tests = [vC, vD]
            self._loads = [RepeatedIntegral(fd.inner(self._force.field, v) * fd.dx(mesh, degree=2)) for v in tests]

    def total(self) -> Array:
        return self._cached.get(self._assemble)

    def _assemble(self) -> Array:
        total = self._body_force()
        for key, integrals in self._tractions:
            total += finite(
                self._operators.layout.join(*(vector() for vector in integrals)),
                self._operators.mesh,
                f"traction or pressure on {key!r}",
            )
        return total

    def _body_force(self) -> Array:
        operators = self._operators
        if not self._force:
            return operators.layout.join()
        self._force.update()
        if self._needs_matrix:
            return operators.from_advecting(self._loads[0]())
        continuous, enrichment = (vector() for vector in self._loads)
        if operators.method.is_pressure_robust:
            enrichment = operators.reconstruction.load_on_enrichments(enrichment)
        return operators.layout.join(continuous, enrichment)


class _LinearForce:
    """The force's L2 projection onto the linear functions of each cell.

    Every test function is linear on each cell, so this has the same load, and the costly force is integrated once.
    """

    def __init__(self, force: Expr, mesh: fd.MeshGeometry, degree: int) -> None:
        d, hats = mesh.geometric_dimension, hat_functions(mesh)
        self._mesh, self._at_vertices = mesh, fd.Function(cell_space(mesh, (d + 1, d)))
        dual_basis = (d + 1) / fd.CellVolume(mesh) * ((d + 2) * hats - fd.as_vector([1] * (d + 1)))
        integrand = fd.inner(
            fd.outer(dual_basis, guard_zero(force)), fd.TestFunction(self._at_vertices.function_space())
        )
        self._integral = RepeatedIntegral(integrand * fd.dx(degree=degree))
        self._cached: Cached[Array] = Cached([force], mesh.comm)
        self.field = fd.dot(hats, self._at_vertices)

    def update(self) -> None:
        assign(self._at_vertices, finite(self._cached.get(self._integral), self._mesh, "force"))


def finite(values: Array, mesh: fd.MeshGeometry, name: str) -> Array:
    if not all_finite(values, mesh.comm):
        raise ValueError(
            f"The {name} is not finite everywhere. Look for a division by zero, or a root or logarithm "
            "of a negative number."
        )
    return values
