"""Plots of fields and meshes."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.collective import collective
from .._support.validation import choice, positive_number
from ..analysis.norms import exact_solution
from ..analysis.sampling import sample
from ..domain.extent import bounding_box
from ..domain.health import check_mesh
from ..meshes import quality
from ..solvers.solution import Solution, check_solution
from .axes import frame, label_lengths
from .colour_map import Plane, colour_map
from .colours import Cmap, Colouring, Limits
from .data import corners, drawable, grid_axes, is_linear, mesh_of, tiles, velocity_of, without_gaps
from .style import own_axes, title_of


@collective
def field(
    expression: Expr,
    ax: Axes | None = None,
    label: str = "",
    title: str = "",
    plane: Plane = None,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """A scalar field: red above zero and blue below. A field of one sign uses one colour.

    Parameters
    ----------
    expression
        A scalar Function or UFL expression.
    ax
        The axes to draw on. A new figure by default.
    label
        The words on the colour bar.
    title
        The words above the plot.
    plane
        Where to cut a 3D field, as in ``("y", 0.3)``. The default is halfway up in z.
    cmap
        A matplotlib colour map, or its name.
    limits
        The values at the two ends of the colour bar. By default it spans the field.
    log
        Whether the colours are logarithmic. Without `limits` they span at most four decades if the field reaches zero.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.field(solution.enrichment, label="c")
    """
    _require_scalar(expression)
    return colour_map(expression, np.asarray, ax, label, title, plane, Colouring(cmap, limits, log, signed=True))


@collective
def component(
    flow: Solution | Expr,
    index: int = 0,
    ax: Axes | None = None,
    plane: Plane = None,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """One component of the velocity.

    Parameters
    ----------
    flow
        A solution, or a vector Function or UFL expression.
    index
        Which component, counted from 0.
    ax, plane, cmap, limits, log
        As in :func:`field`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.component(solution, 1)
    """
    velocity = velocity_of(flow)
    if index not in range(len(velocity)):
        raise ValueError(f"The component must be one of {list(range(len(velocity)))}, but it is {index!r}.")
    colouring = Colouring(cmap, limits, log, signed=True)
    return _velocity_map(flow, velocity, lambda u: u[..., index], ax, f"$u_{index + 1}$", plane, colouring)


@collective
def speed(
    flow: Solution | Expr,
    ax: Axes | None = None,
    plane: Plane = None,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """The magnitude of the velocity.

    Parameters
    ----------
    flow
        A solution, or a vector Function or UFL expression.
    ax, plane, cmap, limits, log
        As in :func:`field`, but without `limits` logarithmic colours always span at most four decades.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.speed(solution)
    """
    return _velocity_map(flow, velocity_of(flow), _length, ax, "speed", plane, Colouring(cmap, limits, log))


@collective
def pressure(
    solution: Solution,
    ax: Axes | None = None,
    plane: Plane = None,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """The pressure, which has one value in each cell.

    Parameters
    ----------
    solution
        The result of :func:`~meg_firedrake.solve`.
    ax, plane, cmap, limits, log
        As in :func:`field`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.pressure(solution)
    """
    check_solution(solution)
    return field(solution.pressure, ax, "$p$", title_of(solution), plane, cmap=cmap, limits=limits, log=log)


@collective
def error_map(
    solution: Solution,
    ax: Axes | None = None,
    of: str = "velocity",
    plane: Plane = None,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """The size of the error at each point.

    Parameters
    ----------
    solution
        The solution of a manufactured problem.
    of
        ``"velocity"`` or ``"pressure"``.
    ax, plane, cmap, limits, log
        As in :func:`speed`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.error_map(solution, of="pressure")
    """
    check_solution(solution)
    velocity, exact_pressure = exact_solution(solution)
    title, colouring = title_of(solution), Colouring(cmap, limits, log)
    if choice(of, ("velocity", "pressure"), "field") == "velocity":
        return colour_map(velocity - solution.velocity, _length, ax, "$|u - u_h|$", title, plane, colouring)
    return colour_map(exact_pressure - solution.pressure, np.abs, ax, "$|p - p_h|$", title, plane, colouring)


@collective
def mesh(mesh: fd.MeshGeometry, ax: Axes | None = None) -> Axes:
    """The edges of a 2D mesh.

    Parameters
    ----------
    mesh
        A Firedrake mesh of triangles.
    ax
        The axes to draw on. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = meg.plot.mesh(meg.meshes.perturbed_square(4))
    """
    check_mesh(mesh)
    ax = own_axes(ax)
    _require_plane(mesh)
    triangles = corners(mesh)
    width = min(0.6, 12 / len(triangles) ** 0.5)
    ax.add_collection(PolyCollection(list(triangles), facecolors="none", edgecolors="0.3", linewidths=width))
    frame(ax, *bounding_box(mesh), "xy")
    return ax


@collective
def mesh_quality(mesh: fd.MeshGeometry, ax: Axes | None = None, plane: Plane = None) -> Axes:
    """The quality of each cell, from 0 (flat) to 1 (regular); see :func:`meg_firedrake.meshes.quality`.

    Parameters
    ----------
    mesh
        A Firedrake mesh of triangles or tetrahedra.
    ax, plane
        As in :func:`field`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = meg.plot.mesh_quality(meg.meshes.perturbed_square(4))
    """
    ax = colour_map(quality(mesh), np.asarray, ax, "quality", "", plane, Colouring(limits=(0, 1)))
    return _draw_edges(mesh, ax) if mesh.geometric_dimension == 2 else ax


@collective
def contours(function: fd.Function, levels: Any = 15, ax: Axes | None = None, colour: str = "black") -> Axes:
    """Level lines of a continuous scalar Function in 2D, such as a stream function.

    Parameters
    ----------
    function
        The scalar Function.
    levels
        About how many levels to draw, or a list of their values.
    ax
        The axes to draw on. A new figure by default.
    colour
        Any matplotlib colour.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.contours(meg.stream_function(solution), levels=8)
    """
    _require_scalar(function)
    domain = mesh_of(function)
    _require_plane(domain)
    axes = grid_axes(domain, [0, 1], 60_000)
    values = sample(drawable(function), np.stack(np.meshgrid(*axes), axis=-1), outside="nan")
    ax = own_axes(ax)
    levels = levels if np.isscalar(levels) else np.sort(levels)
    ax.contour(*axes, values, levels=levels, colors=colour, linewidths=0.8, linestyles="solid")
    frame(ax, *bounding_box(domain), "xy")
    return ax


@collective
def arrows(flow: Solution | Expr, ax: Axes | None = None, *, scale: float | None = None) -> Axes:
    """Arrows at ten points inside each cell of a coarse 2D mesh.

    Parameters
    ----------
    flow, ax
        As in :func:`speed`.
    scale
        The length of an arrow per unit of speed, so that panels can share it. By default the longest arrow is a third
        of a cell.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.arrows(solution)
    """
    velocity = velocity_of(flow)
    scale = None if scale is None else positive_number(scale, "scale")
    ax = _draw_edges(mesh_of(velocity), ax)
    weights = (np.array([(i, j, 3 - i - j) for i in range(4) for j in range(4 - i)]) + 0.5) / 4.5
    triangles = corners(mesh_of(velocity))
    points = (weights @ triangles).reshape(-1, 2)
    if is_linear(velocity):
        values = (weights @ tiles(velocity)[1]).reshape(-1, 2)
    else:
        values = sample(drawable(velocity, degree=4), points)
    longest = _largest(_length(values))
    shown = _length(values) > 1e-9 * longest
    if shown.any():
        scale = scale or 0.33 * np.ptp(triangles, axis=1).mean() / longest
        ax.quiver(*points[shown].T, *values[shown].T, angles="xy", scale_units="xy", scale=1 / scale, color="#0072B2")
    ax.set_title(title_of(flow))
    return ax


@collective
def surface(expression: Expr, ax: Axes | None = None, label: str = "") -> Axes:
    """The graph of a scalar field over a coarse 2D mesh. Jumps are gaps between the tiles.

    Parameters
    ----------
    expression
        A scalar Function or UFL expression.
    ax
        3D axes to draw on, as from ``panels(three_d=True)``. A new figure by default.
    label
        The words above the plot.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.surface(solution.pressure, label="p")
    """
    _require_scalar(expression)
    _require_plane(mesh_of(expression))
    triangles, heights = without_gaps(*tiles(expression))
    axes = own_axes(ax, three_d=True)
    reach = _largest(heights) or 1
    colours = np.where(abs(heights).max(axis=1) > 1e-9 * reach, "#56B4E9", "#EEEEEE80")
    axes.add_collection3d(
        Poly3DCollection(np.dstack([triangles, heights]), facecolors=colours, edgecolors="0.3", lw=0.4)
    )
    lowest, highest = bounding_box(mesh_of(expression))
    axes.set(xlim=(lowest[0], highest[0]), ylim=(lowest[1], highest[1]), zlim=(-reach, reach))
    axes.set_title(label)
    label_lengths(axes, lowest, highest, "xy")
    axes.locator_params(nbins=3)
    axes.view_init(elev=22, azim=-115)
    axes.locator_params("x", prune="lower")
    axes.set_box_aspect((1, 1, 0.7), zoom=0.88)
    return axes


def _velocity_map(
    flow: Any, velocity: Expr, scalar: Callable[[Array], Array], ax: Any, label: str, plane: Plane, colouring: Colouring
) -> Axes:
    """For a fluid at rest the scale spans its round-off, so that it does not widen one that is shared with others."""
    axes = colour_map(velocity, scalar, ax, label, title_of(flow), plane, colouring)
    if isinstance(flow, Solution) and velocity is not flow.velocity:
        reach = flow.velocity.comm.allreduce(_largest(flow.velocity.dat.data_ro), op=max)
        (axes.images or axes.collections)[-1].set_clim(colouring.limits or (-reach if colouring.signed else 0, reach))
        axes.set_title(f"{axes.get_title()}: at rest")
    return axes


def _largest(values: Array) -> float:
    return float(np.nanmax(abs(values), initial=0))


def _require_plane(domain: fd.MeshGeometry) -> None:
    if domain.geometric_dimension != 2:
        raise ValueError("This plot needs a 2D mesh. In 3D, use meg.plot.speed or meg.plot.streamlines.")


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def _require_scalar(expression: Expr) -> None:
    mesh_of(expression)
    if expression.ufl_shape:
        raise ValueError(f"This plot needs a scalar field, but this one has shape {expression.ufl_shape}. Index it.")


_draw_edges = mesh  # For the functions whose argument is called `mesh`.
