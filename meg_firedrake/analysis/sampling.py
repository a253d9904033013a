"""Values of a field at points."""

import hashlib
import warnings
import weakref
from typing import Any

import firedrake as fd
import numpy as np
from pytools.persistent_dict import CollisionWarning

from .._support.arrays import Array
from .._support.collective import collective
from .._support.validation import choice, whole_number
from ..domain.cells import cell_count, cell_space
from ..domain.curved_walls import CurvedWalls, has_straight_simplices
from ..domain.extent import bounding_box, corner_coordinates

# In reference coordinates. Firedrake's default of 0.5 would extrapolate half a cell into a hole.
_TOLERANCE, _FAR_TOLERANCE = 1e-7, 1e-4  # The second is for meshes far from the origin: see _tolerance.

_coordinates_last_searched: weakref.WeakKeyDictionary[fd.MeshGeometry, bytes] = weakref.WeakKeyDictionary()


@collective
def sample(function: fd.Function, points: Any, outside: str = "error") -> Array:
    """The values of a Function at one point or an array of points.

    On a facet, a discontinuous field takes the value of one of the two cells. A point on a curved wall may lie just
    outside the flat facets of the mesh. It gets the value on the facet beside it.

    Parameters
    ----------
    function
        A Firedrake Function, such as ``solution.velocity``.
    points
        One point, or an array whose last axis holds the coordinates. Under MPI, pass the same on every rank.
    outside
        What a point outside the mesh gives, periodic or not: ``"error"`` or ``"nan"``.

    Returns
    -------
    numpy.ndarray
        One value for each point, in the arrangement of the points.

    Examples
    --------
    >>> mesh = fd.UnitSquareMesh(4, 4)
    >>> meg.sample(mesh.coordinates, [(0.3, 0.4), (2, 2)], outside="nan").round(3).tolist()
    [[0.3, 0.4], [nan, nan]]
    """
    _check_function(function)
    must_be_inside = choice(outside, ("error", "nan"), "value of outside:") == "error"
    points = _checked_points(points, function.function_space().mesh())
    flat = points.reshape(-1, points.shape[-1])
    values, is_outside = _values_at(function, flat)
    if must_be_inside and is_outside.any():
        raise ValueError(
            f"{is_outside.sum()} of the points lie outside the mesh, the first at "
            f"{tuple(flat[is_outside][0].tolist())}. Move them, or pass outside='nan'."
        )
    return np.asarray(values.reshape(points.shape[:-1] + function.ufl_shape))


@collective
def sample_line(function: fd.Function, start: Any, end: Any, count: int = 200) -> tuple[Array, Array]:
    """The values of a Function at evenly spaced points on a straight line.

    Parameters
    ----------
    function
        A Firedrake Function, such as ``solution.velocity``.
    start, end
        The two ends of the line.
    count
        The number of points, both ends included.

    Returns
    -------
    distances : numpy.ndarray
        How far each point is from `start`.
    values : numpy.ndarray
        The value at each point. Outside the mesh it is NaN.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> distances, values = meg.sample_line(solution.velocity, (0, 0.4), (1, 0.4), count=3)
    >>> distances.tolist(), values.shape
    ([0.0, 0.5, 1.0], (3, 2))
    """
    _check_function(function)
    points = _checked_points(np.linspace(start, end, whole_number(count, "count", 1)), function.function_space().mesh())
    values, is_outside = _values_at(function, points.reshape(-1, points.shape[-1]))
    if is_outside.all():
        raise ValueError(f"The line from {start} to {end} misses the mesh. Check its coordinates and their units.")
    return np.linalg.norm(points - points[0], axis=1), values.reshape(points.shape[:-1] + function.ufl_shape)


def _check_function(function: Any) -> None:
    if not isinstance(function, fd.Function):
        raise TypeError(f"Expected a Function, such as solution.velocity, not {type(function).__name__}.")
    if len(function.subfunctions) > 1:
        raise TypeError("This Function is in a mixed space. Sample one of its subfunctions at a time.")


def _checked_points(points: Any, mesh: fd.MeshGeometry) -> Array:
    array = np.asarray(points, dtype=float)
    # Firedrake would answer every rank with the values at the points of rank 0.
    if len(set(mesh.comm.allgather((array.shape, _digest(array + 0.0))))) > 1:
        raise ValueError(
            "The ranks were given different points. Pass the same points on every rank, for example "
            "mesh.comm.bcast(points)."
        )
    if array.shape[-1:] != (mesh.geometric_dimension,) or not array.size or not np.isfinite(array).all():
        raise ValueError(
            f"Each point needs {mesh.geometric_dimension} finite coordinates, one point to a row, "
            f"but the points are {array!r:.80}."
        )
    return array


def _values_at(function: fd.Function, points: Array) -> tuple[Array, Array]:
    """As `_evaluate`, but a point between a facet and the curved wall that it stands for gets the facet's value."""
    values, is_outside = _evaluate(function, points)
    mesh = function.function_space().mesh()
    if is_outside.any() and has_straight_simplices(mesh):
        moved = CurvedWalls(mesh).onto_facets(points[is_outside])
        is_in_gap = np.isfinite(moved[:, 0])
        if is_in_gap.any():
            in_gap = np.flatnonzero(is_outside)[is_in_gap]
            values[in_gap], is_outside[in_gap] = _evaluate(function, moved[is_in_gap])
    return values, is_outside


def _evaluate(function: fd.Function, points: Array) -> tuple[Array, Array]:
    """A value for each point, and which of the points lie outside the mesh."""
    function = _searchable(function)
    mesh = function.function_space().mesh()
    users_tolerance = mesh.tolerance
    try:
        # loopy's cache can mistake its own entry for the point locator. It then just generates the code again.
        with warnings.catch_warnings(action="ignore", category=CollisionWarning):
            evaluator = fd.PointEvaluator(mesh, points, _tolerance(mesh), missing_points_behaviour="ignore")
            values = evaluator.evaluate(function)
            is_outside = np.isnan(values.reshape(len(points), -1)).any(axis=1)
            # NaN marks a point outside, unless the field has NaNs of its own.
            if is_outside.any() and mesh.comm.allreduce(int(not np.isfinite(function.dat.data_ro).all())):
                is_outside = np.isnan(evaluator.evaluate(fd.Function(fd.FunctionSpace(mesh, "DG", 0))))
    finally:
        mesh.tolerance = users_tolerance
    return values, is_outside


def _tolerance(mesh: fd.MeshGeometry) -> float:
    """Far from the origin, round-off alone takes a point on a wall further out of its cell than the usual tolerance."""
    lowest, highest = bounding_box(mesh)
    cell_size = np.max(highest - lowest) / cell_count(mesh) ** (1 / mesh.topological_dimension)
    round_off = 30 * np.spacing(np.abs([lowest, highest]).max()) / cell_size
    # Each value compiles a point locator of its own, so there are only two.
    return _TOLERANCE if round_off < _TOLERANCE else _FAR_TOLERANCE


def _searchable(function: fd.Function) -> fd.Function:
    """The same field, in a space and on a mesh for which Firedrake finds every point."""
    mesh = function.function_space().mesh()
    _notice_movement(mesh)
    if function.ufl_element().family() == "Real":
        function = fd.Function(cell_space(mesh, function.ufl_shape)).interpolate(function)
    corners = corner_coordinates(mesh)
    if corners is mesh.coordinates:
        return function
    # Firedrake looks for a point only in the cells whose coordinate nodes surround it.
    return fd.Function(fd.FunctionSpace(fd.Mesh(corners), function.ufl_element()), val=function.dat)


def _notice_movement(mesh: fd.MeshGeometry) -> None:
    """Firedrake keeps its search tree if the mesh was moved through an array that the user got from it earlier."""
    digest = _digest(mesh.coordinates.dat.data_ro)
    if mesh.comm.allreduce(int(_coordinates_last_searched.get(mesh) != digest)):
        _ = mesh.coordinates.dat.data  # Asking for write access is what tells Firedrake.
    _coordinates_last_searched[mesh] = digest


def _digest(values: Array) -> bytes:
    return hashlib.sha256(values.tobytes()).digest()
