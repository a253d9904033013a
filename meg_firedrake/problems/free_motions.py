"""The rigid motions that nothing resists: such a motion could be added to any steady solution.

The viscous term vanishes for a translation, and with the symmetric stress for a rotation. One Dirichlet facet stops
them all. Otherwise a motion is resisted if it crosses a slip wall, slides along a pressure boundary, is torn at a
periodic seam, or meets enough drag.
"""

from typing import NamedTuple

import firedrake as fd
import numpy as np
import scipy.linalg
import ufl
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import assemble_integral, entries, function_with, guard_zero
from .._support.numbering import owned_cells
from ..domain.cells import COEFFICIENT_DEGREE, cell_space, cell_values, cell_volumes, is_periodic, rigid_motions
from ..domain.extent import place_of
from .boundary import Boundary

# A polygon that stands for a circle should count as round, though a rotation does cross its edges: inwards on one half
# of each, and outwards on the other. So the normal velocity varies along an edge, but its mean there is near zero. A
# motion counts as free if the squared means, summed over the slip facets, are less than this many times the variances.
_ROUNDNESS = 1.5
_ROUND_OFF = 1e-10  # The motions have unit size, so one that crosses a wall at all gives far more.


class FreeMotion(NamedTuple):
    """A rigid motion of one piece of the mesh.

    Attributes
    ----------
    velocity
        The motion, which is zero on the other pieces.
    drag
        The weak drag that resists it, or None.
    angle
        The root mean square of the angle at which it crosses the facets of a curved wall.
    description
        The fluid and its freedom, in words.
    """

    velocity: Expr
    drag: Expr | None
    angle: float
    description: str


def find_free_motions(boundary: Boundary, stress: str, viscosity: Expr, drag: Expr | None) -> list[FreeMotion]:
    """A basis of the free motions. A drag σ counts as weak if σ L² < ν, in a piece of the size L."""
    mesh, pieces, d = boundary.mesh, boundary.pieces, boundary.mesh.geometric_dimension
    unheld = np.flatnonzero(~boundary.pieces_touching(boundary.kinds.dirichlet))
    if not len(unheld):
        return []
    motions, sizes = _unit_motions(boundary)
    motions = motions if stress == "symmetric" else motions[:d]
    means, squares = _crossings(boundary, motions, sizes)
    dx, coefficients = fd.dx(mesh, degree=COEFFICIENT_DEGREE), (viscosity, fd.Constant(0) if drag is None else drag)
    viscous, dragged = (_gram_matrices(boundary, motions, motions, dx, weight) for weight in coefficients)
    found = []
    for piece in unheld:
        count = np.count_nonzero(
            np.linalg.eigvalsh((1 + _ROUNDNESS) * means[piece] - _ROUNDNESS * squares[piece]) <= _ROUND_OFF
        )
        if not count:
            continue
        basis = np.linalg.eigh(means[piece])[1][:, :count]
        ratios, weights = scipy.linalg.eigh(*(basis.T @ each[piece] @ basis for each in (dragged, viscous)))
        is_here = pieces.of_cell == piece
        fluid = "The fluid" if pieces.count == 1 else f"The fluid in the piece near {place_of(mesh, is_here)}"
        for factors in (basis @ weights[:, ratios * sizes[piece] ** 2 < 1]).T:
            factors = factors / np.linalg.norm(factors)
            in_cells = function_with(cell_space(mesh, factors.shape), np.outer(is_here, factors))
            velocity = fd.dot(in_cells, fd.as_tensor(motions))
            on_walls = assemble_integral(fd.inner(velocity, velocity), fd.ds(mesh, degree=2)) / sizes[piece] ** (d - 1)
            angle = (max(factors @ squares[piece] @ factors, 0) / on_walls) ** 0.5 if on_walls else 0.0
            verb = "turn" if np.linalg.norm(factors[d:]) > 1e-3 else "slide"
            own_drag = drag if dragged[piece].any() else None
            found.append(FreeMotion(velocity, own_drag, angle, f"{fluid} is free to {verb} as a whole"))
    return found


def _unit_motions(boundary: Boundary) -> tuple[list[Expr], Array]:
    """The rigid motions about the centre of each piece, in units of its size so that all compare, and the sizes."""
    mesh, pieces = boundary.mesh, boundary.pieces
    x, d = fd.SpatialCoordinate(mesh), mesh.geometric_dimension
    volumes, centres = cell_volumes(mesh), cell_values(mesh, x)[: owned_cells(mesh)]
    centre = np.column_stack([pieces.total(volumes * column) / pieces.total(volumes) for column in centres.T])
    origin, sizes = function_with(cell_space(mesh, (d,)), centre[pieces.of_cell]), pieces.total(volumes) ** (1 / d)
    return rigid_motions((x - origin) / function_with(cell_space(mesh, ()), sizes[pieces.of_cell])), sizes


def _crossings(boundary: Boundary, motions: list[Expr], sizes: Array) -> tuple[Array, Array]:
    """How far the motions break the constraints on each piece: by the means on the facets, and everywhere on them."""
    mesh, d = boundary.mesh, boundary.mesh.geometric_dimension
    constrained = [guard_zero(boundary.kinds.constrained(motion)) for motion in motions]
    means, squares = (_gram_matrices(boundary, constrained, motions, fd.ds(mesh, degree=degree)) for degree in (1, 2))
    if is_periodic(mesh) and len(motions) > d:
        tears = [ufl.zero(d)] * d + [fd.jump(motion) for motion in motions[d:]]
        torn = _gram_matrices(boundary, tears, tears, fd.dS(mesh, degree=2))
        means, squares = means + torn, squares + torn
    areas = sizes[:, None, None] ** (d - 1)
    return means / areas, squares / areas


def _gram_matrices(
    boundary: Boundary, left: list[Expr], right: list[Expr], measure: ufl.Measure, weight: Expr | int = 1
) -> Array:
    """For each piece, the integrals of the weighted products of two lists of vectors."""
    count, pieces = len(left), boundary.pieces
    test = fd.TestFunction(cell_space(boundary.mesh, (count, count)))
    test = fd.avg(test) if measure.integral_type() == "interior_facet" else test
    products = weight * fd.as_tensor([[fd.inner(u, v) for v in right] for u in left])
    by_cell = entries(fd.inner(guard_zero(products), test) * measure).reshape(-1, count**2)
    return np.column_stack([pieces.total(column) for column in by_cell.T]).reshape(-1, count, count)
