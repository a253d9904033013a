"""Fluid with inertia that enters where a traction is given.

That condition gives the convection term no upwind value. So the term brings in the energy ½ |w·n| |w|², and only the
viscosity damps the tangential velocity, which it fails to do on a cell whose Péclet number |w·n| h / ν is large.
"""

from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.integrals import RepeatedIntegral, assign
from ..domain.cells import cell_space
from ..domain.extent import place_of
from ..problems.stokes import StokesProblem, viscosity_field

_SAFE_PECLET = 2.0  # The classical bound, up to which convection needs no upwinding.


class TractionInflow:
    """Looks for such fluid in the flows of one problem."""

    def __init__(self, problem: StokesProblem, advecting_space: Any) -> None:
        self._mesh, self._velocity = mesh, w = problem.mesh, fd.Function(advecting_space)
        inflow = problem.boundary.kinds.traction.indicator * fd.max_value(-fd.dot(w, fd.FacetNormal(mesh)), 0)
        height = mesh.geometric_dimension * fd.CellVolume(mesh) / fd.FacetArea(mesh)  # Of the cell over the facet.
        density = inflow * height / viscosity_field(problem) / fd.FacetArea(mesh)
        self._peclet = RepeatedIntegral(density * fd.TestFunction(cell_space(mesh, ())) * fd.ds(mesh, degree=1))

    def complaint(self, advecting: Array) -> str:
        """What is unsafe about this flow, and the remedy. It is empty if nothing is."""
        assign(self._velocity, advecting)
        peclet = np.nan_to_num(self._peclet())
        greatest = self._mesh.comm.allreduce(peclet.max(initial=0), op=max)
        if greatest <= _SAFE_PECLET:
            return ""
        return (
            f"Fluid enters through a boundary with a traction, near {place_of(self._mesh, peclet == greatest)}, at a "
            f"cell Péclet number of {greatest:.2g}. Above {_SAFE_PECLET:g}, the inertia that it brings in can make the "
            "flow wrong or unstable. Use boundary_pressure={marker: p} there in place of traction=, or give the "
            "velocity with dirichlet=."
        )
