"""What the method takes from Dirichlet data g: its values at the vertices, and its flux through each facet."""

import functools
from typing import NamedTuple

import firedrake as fd
import numpy as np
from ufl.algorithms import extract_coefficients, extract_type
from ufl.classes import GeometricQuantity, SpatialCoordinate
from ufl.core.expr import Expr

from .._support.arrays import Array, all_finite
from .._support.integrals import RepeatedIntegral, assign, function_with, guard_zero
from .._support.messages import warn
from .._support.snapshots import Cached
from ..domain.cells import facet_space
from ..domain.facets import BoundaryKey, FacetSet
from ..problems.boundary import Boundary, BoundaryPart
from ..problems.net_flux import NetFlux
from ..problems.quadrature import data_degree


class Imposed(NamedTuple):
    """The data at its vertices, with zero at the others, and the `EnrichedFlow.flux_defect` that goes with it."""

    at_nodes: Array
    flux_defect: fd.Function | None


class DirichletData:
    """Reads the data again whenever one of its Constants or Functions has changed."""

    def __init__(self, boundary: Boundary, degree: int, *, keeps_flux: bool) -> None:
        self._parts, self._mesh, self._keeps_flux = boundary.dirichlet, boundary.mesh, keeps_flux
        self._net_flux = NetFlux(boundary, degree)
        self._linear = fd.Function(fd.VectorFunctionSpace(self._mesh, "CG", 1))
        self._whole: Cached[Imposed] = Cached([part.value for part in self._parts], self._mesh.comm)
        self._values: list[Cached[Array]] = [Cached([part.value], self._mesh.comm) for part in self._parts]
        self._missing = [self._flux_defect(part, degree) for part in self._parts if keeps_flux]

    def imposed(self) -> Imposed:
        return self._whole.get(self._read)

    def _read(self) -> Imposed:
        values = np.zeros_like(self._linear.dat.data_ro)
        for part, cached in zip(self._parts, self._values, strict=True):
            data = cached.get(functools.partial(_vertex_values, part.value, part.facets))[part.facets.vertices]
            if not all_finite(data, self._mesh.comm):
                raise ValueError(f"The Dirichlet data on {part.key!r} is not finite at a vertex. Check its formula.")
            values[part.facets.vertices] = data
        self._net_flux.check()
        if not (self._keeps_flux and self._parts):
            return Imposed(values, None)
        assign(self._linear, values)
        defects = [self._finite(missing(), part.key) for part, missing in zip(self._parts, self._missing, strict=True)]
        return Imposed(values, function_with(facet_space(self._mesh), np.sum(defects, axis=0)))

    def _flux_defect(self, part: BoundaryPart, degree: int) -> RepeatedIntegral:
        """The mean of (g − g_h)·n on each facet of the part, where g_h is linear between the vertex values."""
        mesh = self._mesh
        lacking = fd.dot(guard_zero(part.value) - self._linear, fd.FacetNormal(mesh))
        density = part.facets.restrict(lacking) / fd.FacetArea(mesh)
        return RepeatedIntegral(density * fd.TestFunction(facet_space(mesh)) * fd.ds(mesh, degree=degree))

    def _finite(self, means: Array, key: BoundaryKey) -> Array:
        if not all_finite(means, self._mesh.comm):
            warn(
                f"The Dirichlet data on {key!r} is finite at the vertices, but not everywhere between them, so some "
                "facets carry only the flux of the vertex values. Straight facets cut across a curved wall: make the "
                "formula valid beside the wall too, or pass dirichlet_flux='nodal'."
            )
        return np.where(np.isfinite(means), means, 0)


def nodal_values(boundary: Boundary) -> fd.Function:
    """The Dirichlet data at its vertices, and zero at the others."""
    imposed = DirichletData(boundary, data_degree(boundary.mesh), keeps_flux=False).imposed()
    return function_with(fd.VectorFunctionSpace(boundary.mesh, "CG", 1), imposed.at_nodes)


def _vertex_values(data: Expr, facets: FacetSet) -> Array:
    """The data at this rank's vertices. Only the values on these facets mean anything."""
    space = fd.VectorFunctionSpace(facets.mesh, "CG", 1)
    if not _may_jump(data):
        return np.asarray(fd.Function(space).interpolate(data).dat.data_ro)
    # Interpolation would take the value of whichever cell came last. Average over the facets at the vertex instead.
    v, at_vertices = fd.TestFunction(space), fd.ds(facets.mesh, scheme="KMV", degree=1)
    total, weight = (
        fd.assemble(fd.inner(facets.restrict(value), v) * at_vertices).dat.data_ro
        for value in (guard_zero(data), fd.Constant(np.ones(data.ufl_shape)))
    )
    return np.asarray(total / np.where(weight > 0, weight, 1))


def _may_jump(data: Expr) -> bool:
    """Whether facets that share a vertex may disagree there, as they do about FacetNormal or a DG Function."""
    geometry = extract_type(data, GeometricQuantity)
    return bool(extract_coefficients(data)) or not all(isinstance(each, SpatialCoordinate) for each in geometry)
