"""What the terms of the equations are built from, for one space and one method.

The load, the drag and the inertia test with R v in PR-mEG, and with v itself in EG and mEG. That field is the
*advecting velocity*, which transports mass and momentum. It lies in BDM1 or in
vector DG1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import firedrake as fd
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import function_with
from .._support.matrices import interpolation_matrix, multiply, multiply_transposed
from .blocks import Layout, Operator, enrichments
from .element import StoredLevel
from .methods import EnrichedMethod
from .reconstruction import Reconstruction
from .space import EnrichedSpace
from .weak_derivatives import weak_gradient


def advecting_space(mesh: fd.MeshGeometry, method: EnrichedMethod) -> Any:
    """BDM1 for PR-mEG, and vector DG1 for the others."""
    return fd.FunctionSpace(mesh, "BDM", 1) if method.is_pressure_robust else fd.VectorFunctionSpace(mesh, "DG", 1)


class Operators:
    """Each matrix is made when it is first needed, and then kept."""

    def __init__(self, space: EnrichedSpace, method: EnrichedMethod) -> None:
        self.space, self.method, self.mesh = space, method, space.mesh
        self.layout = Layout(space)
        self.reconstruction = Reconstruction(space)
        self._defect_and_field: tuple[fd.Function, Array] | None = None

    @cached_property
    def advecting_space(self) -> Any:
        return advecting_space(self.mesh, self.method)

    @cached_property
    def to_advecting(self) -> Operator:
        """From the coefficients of v to those of its advecting velocity."""
        if self.method.is_pressure_robust:
            return self.reconstruction.operator
        parts = fd.TrialFunction(self.space.continuous), enrichments(self.space)[0]
        return Operator(*(interpolation_matrix(part, self.advecting_space) for part in parts))

    def advecting(self, values: Array, flux_defect: fd.Function | None) -> Array:
        """The coefficients of the advecting velocity of a flow, from its unknowns and its `flux_defect`."""
        result = multiply(self.to_advecting.continuous, values[self.layout.continuous])
        result += multiply(self.to_advecting.enrichment, values[self.layout.enrichment])
        if self.method.is_pressure_robust and flux_defect is not None:
            if self._defect_and_field is None or self._defect_and_field[0] is not flux_defect:
                self._defect_and_field = (
                    flux_defect,
                    multiply(self.reconstruction.flux_defect_matrix, flux_defect.dat.data_ro),
                )
            result += self._defect_and_field[1]
        return result

    def from_advecting(self, vector: Array) -> Array:
        """A linear form on each basis function, from its values on those of `advecting_space`."""
        parts = self.to_advecting.continuous, self.to_advecting.enrichment
        return self.layout.join(*(multiply_transposed(part, vector) for part in parts))


@dataclass(frozen=True, eq=False)
class EnrichedFlow:
    """The `Flow` of an enriched method.

    `flux_defect` is the mean of (g − g_h)·n on each Dirichlet facet, for the data g and its interpolant, or None
    if that is ignored. `known_advecting` holds the coefficients of `advecting`, if the solver had them at hand.
    A flow that comes of a time step also has two fields in that space: `past`, the u* of the mass term,
    and `convected`, the field at which the convection term was taken.
    """

    space: EnrichedSpace
    method: EnrichedMethod
    continuous: fd.Function
    enrichment: fd.Function
    pressure: fd.Function
    gauge_pressure: fd.Function
    flux_defect: fd.Function | None = None
    known_advecting: Array | None = None
    past: fd.Function | None = None
    convected: fd.Function | None = None

    @cached_property
    def velocity(self) -> fd.Function:
        return self.space.velocity((self.continuous, self.enrichment))

    @cached_property
    def reconstructed(self) -> fd.Function:
        reconstruction = Reconstruction(self.space)
        if self.method.is_pressure_robust and self.known_advecting is not None:
            return function_with(reconstruction.fields, self.known_advecting, "reconstructed velocity")
        return reconstruction((self.continuous, self.enrichment), self.flux_defect)

    @property
    def advecting(self) -> fd.Function:
        return self.reconstructed if self.method.is_pressure_robust else self.velocity

    @property
    def conservative(self) -> fd.Function:
        return self.reconstructed

    @property
    def gradient(self) -> Expr:
        return weak_gradient(self.space, (self.continuous, self.enrichment))

    @property
    def normal_velocity(self) -> Expr:
        space = self.space
        trace = (1 - space.facets.slip.factor) * self.continuous + space.is_open * self.enrichment * space.offset
        normal = fd.dot(trace, fd.FacetNormal(space.mesh))
        return normal if self.flux_defect is None else normal + self.flux_defect

    def exported(self) -> tuple[fd.Function, ...]:
        broken = fd.Function(self.velocity.function_space(), name="reconstructed velocity")
        return self.velocity, self.pressure, self.continuous, self.enrichment, broken.interpolate(self.reconstructed)

    def stored(self) -> StoredLevel:
        return StoredLevel(self.continuous, self.enrichment, self.pressure, self.advecting)
