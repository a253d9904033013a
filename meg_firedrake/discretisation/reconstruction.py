"""The reconstruction R: an H(div) field with the same fluxes as an enriched velocity.

    R v = vC + R vD,

where R vD is the lowest-order Raviart–Thomas field with flux {vD}·n on interior facets, zero on Dirichlet facets, and
vD·n on open ones. On a slip facet, the normal component of the whole of R v is set to zero.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.collective import collective
from .._support.integrals import RepeatedIntegral, assign, entries, function_with
from .._support.matrices import (
    from_local_rows,
    interpolation_matrix,
    local_rows,
    scale_in_place,
    sparse_matrix,
    without_zeros,
)
from .._support.numbering import node_count
from ..domain.cells import facet_space
from ..domain.facets import FacetSet
from .blocks import Operator
from .space import Enriched, EnrichedSpace


@collective
def reconstruct(space: EnrichedSpace, v: Enriched) -> fd.Function:
    """R v, as a BDM1 Function. Its divergence is the weak divergence of `v`.

    Parameters
    ----------
    space, v
        As in :func:`weak_gradient`.

    Returns
    -------
    firedrake.Function
        R v, whose normal component is continuous from cell to cell.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> v = space.interpolate(fd.SpatialCoordinate(space.mesh))
    >>> print(f"{fd.assemble(fd.div(meg.reconstruct(space, v)) * fd.dx):.3f}")
    2.000
    """
    return Reconstruction(space)(v)


class Reconstruction:
    """R, its transpose and its matrix."""

    def __init__(self, space: EnrichedSpace) -> None:
        self.space = space
        self.raviart_thomas = fd.FunctionSpace(space.mesh, "RT", 1)

    @cached_property
    def fields(self) -> Any:
        """The space of R v."""
        return fd.FunctionSpace(self.space.mesh, "BDM", 1)

    def __call__(self, v: Enriched, flux_defect: fd.Function | None = None) -> fd.Function:
        """R v, plus the Raviart–Thomas field with the normal component `flux_defect` on the boundary, and 0 inside."""
        continuous, enrichment = self.space.parts(v)
        fluxes = self._is_crossed * entries(self._flux_form(enrichment, fd.TestFunction(self.raviart_thomas)))
        if flux_defect is not None:
            fluxes += entries(self._flux_defect_form(flux_defect))
        result = fd.Function(self.fields, name="reconstructed velocity")
        result.interpolate(continuous + function_with(self.raviart_thomas, fluxes / self._squared_fluxes))
        if self.space.facets.slip.count:
            result.dat.data[self.is_on_slip_facet] = 0
        return result

    def load_on_enrichments(self, load_on_raviart_thomas: Array) -> Array:
        """(f, R vD) for every enrichment vD, from (f, w) for every Raviart–Thomas field w. It needs no matrix."""
        weights, integral = self._transposed
        assign(weights, self._is_crossed * load_on_raviart_thomas / self._squared_fluxes)
        return integral()

    @cached_property
    def operator(self) -> Operator:
        """The matrices that take the coefficients of vC and of c to those of R v."""
        continuous = interpolation_matrix(fd.TrialFunction(self.space.continuous), self.fields)
        if self.space.facets.slip.count:
            continuous = without_zeros(scale_in_place(continuous, rows=1.0 - self.is_on_slip_facet))
        fluxes = sparse_matrix(
            self._flux_form(fd.TrialFunction(self.space.enrichment), fd.TestFunction(self.raviart_thomas))
        )
        scale_in_place(fluxes, rows=self._is_crossed / self._squared_fluxes)
        return Operator(continuous, self._embedding.matMult(without_zeros(fluxes)))

    @cached_property
    def flux_defect_matrix(self) -> PETSc.Mat:
        """The matrix that takes a `flux_defect` to the coefficients of its field."""
        fluxes = sparse_matrix(self._flux_defect_form(fd.TrialFunction(facet_space(self.space.mesh))))
        return self._embedding.matMult(scale_in_place(fluxes, rows=1 / self._squared_fluxes))

    @cached_property
    def _embedding(self) -> PETSc.Mat:
        """The matrix that writes a Raviart–Thomas field in the BDM basis.

        Its entries do not depend on the size or shape of a cell, so a tiny one can only be round-off.
        """
        rows = local_rows(interpolation_matrix(fd.TrialFunction(self.raviart_thomas), self.fields))
        rows.data[abs(rows.data) < 1e-8] = 0
        rows.eliminate_zeros()
        return from_local_rows(rows, node_count(self.raviart_thomas), self.space.mesh.comm)

    @cached_property
    def _transposed(self) -> tuple[fd.Function, RepeatedIntegral]:
        weights = fd.Function(self.raviart_thomas)
        return weights, RepeatedIntegral(self._flux_form(fd.TestFunction(self.space.enrichment), weights))

    def _flux_form(self, c: Expr, w: Expr) -> Any:
        """The sum, over the cells and their facets, of the outward flux of vD times that of w.

        This needs no facet integral. The flux of vD is d c |T| / (d + 1) through every facet of T, and the fluxes of w
        add up to the integral of div w over T.
        """
        mesh, d = self.space.mesh, self.space.mesh.geometric_dimension
        return d / (d + 1) * c * fd.CellVolume(mesh) * fd.div(w) * fd.dx(mesh)

    def _flux_defect_form(self, flux_defect: Expr) -> Any:
        """The same sum for a field with this normal component on the boundary."""
        mesh, w = self.space.mesh, fd.TestFunction(self.raviart_thomas)
        return flux_defect * fd.FacetArea(mesh) * fd.dot(w, fd.FacetNormal(mesh)) * fd.ds(mesh, degree=1)

    @cached_property
    def _squared_fluxes(self) -> Array:
        """Each basis function's squared flux, summed over its cells. Dividing by it averages the sides of a facet."""
        w, z = fd.TrialFunction(self.raviart_thomas), fd.TestFunction(self.raviart_thomas)
        squares = fd.CellVolume(self.space.mesh) * fd.div(w) * fd.div(z) * fd.dx
        return np.array(fd.assemble(squares, diagonal=True).dat.data_ro)

    @cached_property
    def _is_crossed(self) -> Array:
        """1 for each facet that the enrichment's flux crosses, and 0 for the closed ones."""
        return np.asarray(1 - self.space.facets.closed.indicator.dat.data_ro)

    def with_normal_moments(self, moments: Array) -> fd.Function:
        """The BDM field w for which <w·n, z·n> over the boundary has these values, for each basis function z there."""
        is_on_boundary = self._is_on(~FacetSet.none(self.space.mesh))
        return function_with(self.fields, moments / np.where(is_on_boundary, self._normal_masses(1), np.inf))

    @cached_property
    def is_on_slip_facet(self) -> Array:
        return self._is_on(self.space.facets.slip)

    def _is_on(self, facets: FacetSet) -> Array:
        """Which BDM basis functions have a normal component on these facets. The integral is of order 1 for those."""
        return np.asarray(self._normal_masses(facets.indicator * fd.FacetArea(self.space.mesh)) > 1e-6)

    def _normal_masses(self, weight: Expr | int) -> Array:
        """The matrix of <weight w·n, z·n>, which is diagonal: the basis is dual to orthogonal polynomials."""
        w, z, n = fd.TrialFunction(self.fields), fd.TestFunction(self.fields), fd.FacetNormal(self.space.mesh)
        return np.array(fd.assemble(weight * fd.dot(w, n) * fd.dot(z, n) * fd.ds, diagonal=True).dat.data_ro)
