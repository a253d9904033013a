"""The reconstruction R: an H(div) field with the same fluxes as an enriched velocity.

R vC = vC, and R vD is the lowest-order Raviart–Thomas field with flux {vD}·n on interior facets,
zero on Dirichlet facets, and vD·n on open ones.
"""

from typing import Any

import firedrake as fd
from ufl.core.expr import Expr

from .space import Enriched, EnrichedSpace


def reconstruct(space: EnrichedSpace, v: Enriched) -> fd.Function:
    """R v, as a BDM1 Function. Its divergence is the weak divergence of `v`."""
    continuous, enrichment = space.parts(v)
    fluxes = fd.assemble(_flux_form(space, enrichment, fd.TestFunction(raviart_thomas(space))))
    result = fd.Function(fd.FunctionSpace(space.mesh, "BDM", 1), name="reconstructed velocity")
    return result.interpolate(continuous + _solve_on_facets(space, fluxes))


def enrichment_load(space: EnrichedSpace, load: fd.Cofunction) -> fd.Cofunction:
    """(f, R vD) for every enrichment vD, from (f, w) for every Raviart–Thomas field w: the transpose of R."""
    return fd.assemble(_flux_form(space, fd.TestFunction(space.enrichment), _solve_on_facets(space, load)))


def raviart_thomas(space: EnrichedSpace) -> Any:
    """The space of R vD."""
    return fd.FunctionSpace(space.mesh, "RT", 1)


def _flux_form(space: EnrichedSpace, c: Expr, w: Expr) -> Any:
    """<{vD}·n, w·n>"""
    mesh, v = space.mesh, c * space.offset
    n = fd.FacetNormal(mesh)
    interior = fd.dot(fd.avg(v), n("+")) * fd.dot(w, n)("+") * fd.dS(mesh, degree=1)
    return interior + space.is_open * fd.dot(v, n) * fd.dot(w, n) * fd.ds(mesh, degree=1)


def _solve_on_facets(space: EnrichedSpace, right_hand_side: fd.Cofunction) -> fd.Function:
    """Invert <z·n, w·n>, which is diagonal: each basis function has a flux through one facet alone."""
    mesh, fields = space.mesh, raviart_thomas(space)
    n = fd.FacetNormal(mesh)
    mass = fd.dot(fd.TrialFunction(fields), n) * fd.dot(fd.TestFunction(fields), n)
    diagonal = fd.assemble(mass("+") * fd.dS(mesh, degree=1) + mass * fd.ds(mesh, degree=1), diagonal=True)
    result = fd.Function(fields)
    result.dat.data_wo[:] = right_hand_side.dat.data_ro / diagonal.dat.data_ro
    return result
