"""Streamlines in 2D and 3D."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.collective import collective
from .._support.validation import positive_number
from ..domain.extent import bounding_box
from ..solvers.solution import Solution
from .axes import label_lengths
from .colours import Cmap, Colouring, Limits, add_colour_bar
from .data import mesh_of, velocity_of
from .fields import speed
from .level_lines import level_lines
from .style import own_axes, title_of
from .tracing import GridVelocity, evenly_spaced, few_lines


@collective
def streamlines(
    flow: Solution | Expr,
    ax: Axes | None = None,
    density: float = 1.0,
    *,
    cmap: Cmap = None,
    limits: Limits = None,
    log: bool = False,
) -> Axes:
    """Streamlines, with the speed in colour.

    A 2D field that is free of sources, up to the error of its mesh, is drawn by the level lines of its stream
    function. Any other is traced step by step.

    Parameters
    ----------
    flow
        A solution, or a vector Function or UFL expression.
    ax
        The axes to draw on, which must be 3D for a 3D flow. A new figure by default.
    density
        More than 1 draws more lines. In 3D there are about 8 × `density`.
    cmap, limits, log
        As in :func:`speed`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.streamlines(solution)
    """
    velocity, density = velocity_of(flow), positive_number(density, "density")
    if len(velocity) == 3:
        return _streamlines_3d(velocity, ax, density, title_of(flow), Colouring(cmap, limits, log))
    ax = speed(flow, ax, cmap=cmap, limits=limits, log=log)
    # The lines must stand out from the colour map, of which the lower half usually covers more.
    lightness = ax.collections[-1].get_cmap()(np.linspace(0, 0.5, 9))[:, :3] @ [0.3, 0.59, 0.11]
    colour = "white" if lightness.mean() < 0.6 else "black"
    field = GridVelocity(velocity, 12_000)
    data = flow.continuous if isinstance(flow, Solution) else None
    lines = level_lines(field, density, data) or evenly_spaced(field, density)
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.8), autolim=False)
    if lines:
        # The heads are staggered, or those of neighbouring lines would run together.
        places = [int((len(line) - 1) * (0.2 + 0.6 * (0.5 + 0.38 * k) % 0.6)) for k, line in enumerate(lines)]
        tails, heads = np.stack([line[place : place + 2] for line, place in zip(lines, places, strict=True)], axis=1)
        directions = (heads - tails) / np.linalg.norm(heads - tails, axis=1, keepdims=True)
        head_only: dict[str, Any] = {"scale": 14, "width": 0.01, "headwidth": 6, "headlength": 7, "headaxislength": 6}
        ax.quiver(*tails.T, *directions.T, color=colour, pivot="mid", angles="xy", units="inches", **head_only)
    return ax


@collective
def rotatable_streamlines(flow: Solution | Expr, density: float = 1.0) -> Any:
    """3D streamlines to turn with the mouse.

    Parameters
    ----------
    flow
        A solution or a vector field on a 3D mesh.
    density
        There are about 8 × `density` lines.

    Returns
    -------
    plotly.graph_objects.Figure
        A figure, which Jupyter shows if it is a cell's last line.

    Examples
    --------
    >>> x, y, z = fd.SpatialCoordinate(fd.UnitCubeMesh(2, 2, 2))
    >>> figure = meg.plot.rotatable_streamlines(fd.as_vector([0.5 - y, x - 0.5, 0.1]))
    """
    velocity = velocity_of(flow)
    if len(velocity) != 3:
        raise ValueError("Rotatable streamlines need a 3D flow. In 2D, use meg.plot.streamlines.")
    from .rotatable import lines_figure

    paths, speeds = _trace(velocity, positive_number(density, "density"))
    return lines_figure(paths, speeds, title_of(flow))


def _trace(velocity: Expr, density: float) -> tuple[Array, Array]:
    """Paths of shape (lines, steps, 3), and the speeds along them."""
    field = GridVelocity(velocity, 27_000)
    paths = few_lines(field, max(1, round(8 * density)))
    return paths, field.speed(paths)


def _streamlines_3d(velocity: Expr, ax: Any, density: float, title: str, colouring: Colouring) -> Axes:
    paths, speeds = _trace(velocity, density)
    segments = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, 3)
    colours = (speeds[:, :-1] + speeds[:, 1:]).reshape(-1) / 2
    drawn = np.isfinite(colours)
    colouring.check(colours)
    ax = own_axes(ax, three_d=True)
    if drawn.any():
        lines = Line3DCollection(segments[drawn], array=colours[drawn], linewidths=1.8)
        colouring.apply(lines)
        ax.add_collection3d(lines)
        add_colour_bar(ax, lines, "speed", shrink=0.7, pad=0.08)
    lowest, highest = bounding_box(mesh_of(velocity))
    ax.set(**{f"{name}lim": ends for name, *ends in zip("xyz", lowest, highest, strict=True)})
    ax.set_title(title)
    label_lengths(ax, lowest, highest, "xyz")
    ax.locator_params(nbins=2)
    ax.locator_params("x", prune="upper")  # It would collide with the first label of y.
    ax.set_box_aspect(highest - lowest, zoom=0.88)
    return ax
