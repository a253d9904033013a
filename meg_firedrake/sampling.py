"""Values of a field at points."""

import warnings
from typing import Any

import firedrake as fd
import numpy as np
from pytools.persistent_dict import CollisionWarning

from .geometry import Array
from .validation import choice

# In reference coordinates. Firedrake's default of 0.5 would extrapolate half a cell into a hole.
_TOLERANCE = 1e-7


def sample(function: fd.Function, points: Any, outside: str = "error") -> Array:
    """The values of a Function, such as ``solution.velocity``, at one point or an array of points.

    On a facet, a discontinuous field takes the value of one of the two cells. A point outside the mesh is an
    error, or gives NaN with ``outside="nan"``. Under MPI, pass the same points on every rank.
    """
    if not isinstance(function, fd.Function):
        raise TypeError(f"Expected a Function, such as solution.velocity, not {type(function).__name__}.")
    choice(outside, ("error", "nan"), "value of outside:")
    mesh = function.function_space().mesh()
    points = np.asarray(points, dtype=float)
    if points.shape[-1:] != (mesh.geometric_dimension,) or not points.size or not np.isfinite(points).all():
        raise ValueError(
            f"Each point needs {mesh.geometric_dimension} finite coordinates, one point to a row, "
            f"but the points are {points!r:.80}."
        )
    flat = points.reshape(-1, mesh.geometric_dimension)
    users_tolerance = mesh.tolerance
    try:
        # loopy's cache can mistake its own entry for the point locator. It then just generates the code again.
        with warnings.catch_warnings(action="ignore", category=CollisionWarning):
            values = fd.PointEvaluator(mesh, flat, _TOLERANCE, missing_points_behaviour="ignore").evaluate(function)
    finally:
        mesh.tolerance = users_tolerance
    missing = np.isnan(values.reshape(len(flat), -1)).any(axis=1)
    if outside.lower() == "error" and missing.any():
        raise ValueError(
            f"{missing.sum()} of the points lie outside the mesh, the first at {tuple(flat[missing][0].tolist())}. "
            "Move them, or pass outside='nan'."
        )
    return np.asarray(values.reshape(points.shape[:-1] + function.ufl_shape))


def sample_line(function: fd.Function, start: Any, end: Any, count: int = 200) -> tuple[Array, Array]:
    """Distances from `start`, and the values there, at `count` even steps to `end`. Outside the mesh they are NaN."""
    points = np.linspace(start, end, count)
    values = sample(function, points, outside="nan")
    if np.isnan(values).all():
        raise ValueError(f"The line from {start} to {end} misses the mesh. Check its coordinates and their units.")
    return np.linalg.norm(points - points[0], axis=1), values
