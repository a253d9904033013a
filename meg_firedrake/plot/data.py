"""From Firedrake fields to the arrays that matplotlib draws. Under MPI every rank gets the whole picture."""

from typing import Any

import firedrake as fd
import numpy as np
from matplotlib.tri import Triangulation
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives, extract_type
from ufl.classes import Abs, CellCoordinate, Conditional, MaxValue, MinValue
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from .._support.arrays import Array
from .._support.messages import warn
from .._support.numbering import values_by_cell
from ..analysis.rest import is_round_off
from ..domain.cells import cell_count
from ..domain.extent import bounding_box, corner_coordinates
from ..domain.facets import FacetSet
from ..domain.health import check_mesh
from ..solvers.solution import Solution


def mesh_of(expression: Any) -> fd.MeshGeometry:
    """The one mesh that a Function or expression lives on."""
    meshes = list(extract_domains(expression)) if isinstance(expression, Expr) else []
    if len(meshes) != 1:
        raise TypeError(f"Expected a Function or UFL expression on one mesh, not {type(expression).__name__}.")
    check_mesh(meshes[0])
    return meshes[0]


def velocity_of(flow: Any) -> Expr:
    """The velocity of a solution, or a vector field itself. For a fluid at rest it is zero, and not round-off."""
    velocity = flow
    if isinstance(flow, Solution):
        velocity = fd.Function(flow.velocity.function_space()) if is_round_off(flow) else flow.velocity
    if (mesh_of(velocity).geometric_dimension,) != velocity.ufl_shape:
        raise ValueError(f"Expected a solution or a vector field, but this field has shape {velocity.ufl_shape}.")
    return velocity


def is_linear(expression: Expr) -> bool:
    """Whether the values at the corners of a cell settle those inside it."""
    has_kinks = any(extract_type(expression, kind) for kind in (Abs, Conditional, MaxValue, MinValue))
    return not has_kinks and estimate_total_polynomial_degree(expand_derivatives(expression)) <= 1


def drawable(expression: Expr, degree: int = 2) -> fd.Function:
    """The field as a Function to sample. An expression that is not linear is interpolated in this degree."""
    if not isinstance(expression, fd.Function) or len(expression.subfunctions) > 1:
        expression = _broken_function(expression, 1 if is_linear(expression) else degree)
    return _with_gaps(expression)


def tiles(expression: Expr) -> tuple[Array, Array]:
    """Triangles on which a 2D field is close to linear: their corners, and the values at those.

    They are the cells, or parts of them for a field that is not linear. An error, for one, is least at the
    vertices, and would look far too small if it were drawn from those alone.
    """
    mesh = mesh_of(expression)
    if is_linear(expression):
        return corners(mesh), _gathered(_with_gaps(_broken_function(expression, 1)))
    degree = 4 if cell_count(mesh) <= 2_000 else 2
    nodes = _gathered(_broken_function(CellCoordinate(mesh), degree))[0]
    across, up = np.round(degree * nodes).T
    # Once sheared, the nodes have only one Delaunay triangulation, whose parts are all similar to the cell.
    parts = Triangulation(across + up / 2, up).triangles
    points = np.column_stack([1 - nodes.sum(axis=1), nodes]) @ corners(mesh)
    values = _gathered(_with_gaps(_broken_function(expression, degree)))
    return points[:, parts].reshape(-1, 3, 2), values[:, parts].reshape(-1, 3, *expression.ufl_shape)


def without_gaps(triangles: Array, values: Array) -> tuple[Array, Array]:
    """Those of the tiles whose values are all finite."""
    is_whole = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    if not is_whole.any():
        raise ValueError("The field is NaN or infinite at a corner of every cell, so there is nothing to draw.")
    return triangles[is_whole], values[is_whole]


def _broken_function(expression: Expr, degree: int) -> fd.Function:
    """The field in a discontinuous space, so that jumps survive. In degree 1 the nodes are the corners."""
    element = fd.FiniteElement("DG", mesh_of(expression).ufl_cell(), degree, variant="equispaced")
    make_space = fd.VectorFunctionSpace if expression.ufl_shape else fd.FunctionSpace
    return fd.Function(make_space(mesh_of(expression), element)).interpolate(expression)


def _with_gaps(function: fd.Function) -> fd.Function:
    """The Function with NaN for each value that is not finite, which leaves a gap in a picture. Says so."""
    is_finite = np.isfinite(function.dat.data_ro)
    good, bad = function.comm.allreduce(np.array([is_finite.sum(), (~is_finite).sum()]))
    if not bad:
        return function
    advice = "Look for a division by zero, or the root or logarithm of a negative number."
    if not good:
        raise ValueError(f"The field is NaN or infinite everywhere. {advice}")
    warn(f"The field is NaN or infinite in places, which are left blank. {advice}", UserWarning)
    with_gaps = function.copy(deepcopy=True)
    with_gaps.dat.data[~is_finite] = np.nan
    return with_gaps


def corners(mesh: fd.MeshGeometry) -> Array:
    """The corners of every cell: an array of shape (cells, corners, d)."""
    return _gathered(corner_coordinates(mesh))


def boundary_corners(mesh: fd.MeshGeometry) -> tuple[Array, Array]:
    """The corners of every boundary facet, and the remaining corner of its cell."""
    cells, opposite = np.nonzero(_gathered((~FacetSet.none(mesh)).indicator))
    count = mesh.geometric_dimension + 1
    # Vertex i lies opposite facet i.
    opposite_first = corners(mesh)[cells[:, None], (opposite[:, None] + np.arange(count)) % count]
    return opposite_first[:, 1:], opposite_first[:, 0]


def grid_axes(mesh: fd.MeshGeometry, directions: list[int], points: int, stretch: Array | float = 1) -> list[Array]:
    """Evenly spaced coordinates across the mesh in these directions, for a grid of about so many points."""
    lowest, highest = (corner[directions] for corner in bounding_box(mesh))
    extent = (highest - lowest) * stretch
    spacing = (extent.prod() / points) ** (1 / len(directions))
    counts = np.clip(np.round(extent / spacing).astype(int), 16, 2000)
    return [np.linspace(*ends) for ends in zip(lowest, highest, counts, strict=True)]


def _gathered(function: fd.Function) -> Array:
    return np.concatenate(function.comm.allgather(values_by_cell(function)))
