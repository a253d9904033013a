"""One look for every figure. It leaves matplotlib's global settings alone."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from ..solvers.methods import METHODS
from ..solvers.solution import Solution
from .colours import share_scale

# From Okabe and Ito's palette, which stays distinct under colour blindness. The markers tell them apart in grey.
COLOURS = {"eg": "#D55E00", "meg": "#0072B2", "pr-meg": "#009E73"}
_MARKERS = {"eg": "s", "meg": "o", "pr-meg": "^"}
_OTHER_STYLES = [("#000000", "D"), ("#E69F00", "v"), ("#CC79A7", "P"), ("#56B4E9", "X")]
_OTHER_STYLES += [("#882255", "<"), ("#777777", ">"), ("#999933", "*"), ("#332288", "p")]
_DASHES = ["-", "--", ":", "-."]


def panels(columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.5, 3.3), three_d: bool = False) -> Any:
    """A new figure with a grid of panels.

    Parameters
    ----------
    columns, rows
        How many panels there are across and down.
    size
        The width and height of each panel, in inches.
    three_d
        Whether the panels have 3D axes.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes: one, or an array of them.

    Examples
    --------
    >>> left, right = meg.plot.panels(2)
    """
    _, axes = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        dpi=90,
        layout="constrained",
        subplot_kw={"projection": "3d"} if three_d else None,
    )
    return axes


def side_by_side(
    draw: Callable[..., Axes],
    items: Iterable[Any] | Mapping[str, Any],
    same_scale: bool = True,
    ax: Any = None,
    **options: Any,
) -> Any:
    """The same plot of several things, in a row of panels.

    Parameters
    ----------
    draw
        A plot such as :func:`pressure`. It is called as ``draw(item, ax=..., **options)``.
    items
        What to draw in each panel: a list, or a dict whose keys become titles.
    same_scale
        Whether the panels share one colour scale.
    ax
        The axes to draw on, one for each item. A new figure by default.
    **options
        Passed on to `draw`, such as `cmap`, `limits` and `log`.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes of the panels.

    Examples
    --------
    >>> solutions = [meg.solve(meg.examples.vortex(4), method) for method in ("meg", "pr-meg")]
    >>> [ax.get_title() for ax in meg.plot.side_by_side(meg.plot.pressure, solutions)]
    ['mEG', 'PR-mEG']
    """
    things = list(items.values() if isinstance(items, Mapping) else items)
    axes = panels(len(things)) if ax is None else ax
    row = [axes] if isinstance(axes, Axes) else list(axes)
    for panel, thing in zip(row, things, strict=True):
        draw(thing, ax=panel, **options)
    for panel, title in zip(row, items if isinstance(items, Mapping) else (), strict=False):
        panel.set_title(title)
    if same_scale:
        share_scale([artist for panel in row for artist in (*panel.collections, *panel.images) if artist.colorbar])
    return axes


def own_axes(ax: Axes | None, three_d: bool = False) -> Any:
    """The axes that were passed, or those of a new figure."""
    if ax is None:
        return panels(size=(5, 4), three_d=three_d)
    if three_d != (ax.name == "3d"):
        raise ValueError(f"This plot needs {3 if three_d else 2}D axes: make them with meg.plot.panels({three_d=}).")
    return ax


def title_of(item: Any) -> str:
    """The method of a solution, with its penalty if that is worth stating."""
    if not isinstance(item, Solution):
        return ""
    label, is_usual = METHODS[item.method].label, item.penalty in (0, 1) and item.method != "eg"
    return label if is_usual else f"{label}, ρ = {item.penalty:g}"


def _line_style(series: str, index: int) -> dict[str, Any]:
    """The label, colour and marker of one of the paper's methods, or of the `index`-th other series."""
    if name := next((name for name in COLOURS if series in (name, METHODS[name].label)), None):
        return {"label": METHODS[name].label, "color": COLOURS[name], "marker": _MARKERS[name]}
    lap, place = divmod(index, len(_OTHER_STYLES))
    colour, marker = _OTHER_STYLES[place]
    label = METHODS[series].label if series in METHODS else series
    return {"label": label, "color": colour, "marker": marker, "linestyle": _DASHES[lap % len(_DASHES)]}


def line_styles(names: Iterable[str]) -> list[dict[str, Any]]:
    """A style for each series."""
    styles: list[dict[str, Any]] = []
    for name in names:
        styles.append(_line_style(name, sum(style["color"] not in COLOURS.values() for style in styles)))
    return styles
