"""The pressure that all open boundaries of a piece have in common, such as the atmosphere's.

It drives no flow, but its round-off can swamp the viscous stress. So the solvers find the gauge pressure, which is the
difference from it.
"""

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import RepeatedIntegral, cell_integrals, guard_zero
from .._support.snapshots import Derived
from ..domain.cells import cell_space
from ..domain.facets import FacetSet
from ..domain.pieces import Pieces

_ROUNDINGS = 16 * np.finfo(float).eps  # Of the reference pressure: what is left of p₀ n after it has been subtracted.


def reference_pressure(tractions: list[tuple[FacetSet, Expr]], pieces: Pieces) -> Derived:
    """In each cell, the mean of −t·n over the open boundary of its piece, or zero if that has none."""
    mesh = tractions[0][0].mesh
    cells, n, ds = cell_space(mesh, ()), fd.FacetNormal(mesh), fd.ds(mesh, degree=1)
    areas = sum(cell_integrals(facets.indicator, ds) for facets, _ in tractions)
    pressure = sum(facets.restrict(-fd.dot(guard_zero(value), n)) for facets, value in tractions)
    integral, total_area = RepeatedIntegral(pressure * fd.TestFunction(cells) * ds), pieces.total(np.asarray(areas))

    def means() -> Array:
        forces, mean = np.nan_to_num(integral(), posinf=0, neginf=0), np.zeros(len(pieces.of_cell))
        for _ in range(2):  # The second round removes the round-off of the first sum.
            mean += (pieces.total(forces - mean * areas) / np.where(total_area > 0, total_area, 1))[pieces.of_cell]
        return mean

    return Derived(cells, [value for _, value in tractions], means)


def gauge_traction(traction: Expr, reference: fd.Function) -> Expr:
    """What is left of a traction, unless that is only round-off."""
    left = traction + reference * fd.FacetNormal(reference.function_space().mesh())
    return fd.conditional(fd.dot(left, left) < (_ROUNDINGS * reference) ** 2, fd.zero(len(left)), left)
