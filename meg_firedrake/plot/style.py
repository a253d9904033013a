"""One look for every figure. It leaves matplotlib's global settings alone."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from ..methods import METHODS
from ..solution import Solution

# From Okabe and Ito's palette, which stays distinct under colour blindness. The markers tell them apart in grey.
COLOURS = {"eg": "#D55E00", "meg": "#0072B2", "pr-meg": "#009E73"}
_MARKERS = {"eg": "s", "meg": "o", "pr-meg": "^"}
_OTHER_STYLES = [("#000000", "D"), ("#E69F00", "v"), ("#CC79A7", "P"), ("#56B4E9", "X")]
MAGNITUDES, SIGNED = "viridis", "RdBu_r"


def panels(columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.5, 3.3), three_d: bool = False) -> Any:
    """A new figure, with panels of `size` inches each. Returns its axes: one, or an array of them."""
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
    """Call ``draw(item, ax=..., **options)`` for each item, in a row of panels, and return their axes.

    The keys of a dict become titles. The panels share one colour scale unless `same_scale` is false.
    """
    things = list(items.values() if isinstance(items, Mapping) else items)
    axes = panels(len(things)) if ax is None else ax
    row = [axes] if isinstance(axes, Axes) else list(axes)
    for panel, thing in zip(row, things, strict=True):
        draw(thing, ax=panel, **options)
    for panel, title in zip(row, items if isinstance(items, Mapping) else (), strict=False):
        panel.set_title(title)
    coloured = [artist for panel in row for artist in (*panel.collections, *panel.images) if artist.colorbar]
    if same_scale and coloured:
        lowest, highest = zip(*(artist.get_clim() for artist in coloured), strict=True)
        for artist in coloured:
            artist.set_clim(min(lowest), max(highest))
    return axes


def own_axes(ax: Axes | None, three_d: bool = False) -> Any:
    """The axes that were passed, or those of a new figure."""
    if ax is None:
        return panels(size=(5, 4), three_d=three_d)
    if three_d != (ax.name == "3d"):
        raise ValueError(f"This plot needs {3 if three_d else 2}D axes: make them with meg.plot.panels({three_d=}).")
    return ax


def add_colour_bar(ax: Any, artist: Any, label: str) -> None:
    """A colour bar as high as the plot, or beneath it if the domain is long and flat."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    if right - left > 2.5 * (top - bottom):
        bar = ax.figure.colorbar(artist, ax=ax, location="bottom", shrink=0.5, aspect=35)
    else:
        bar = ax.figure.colorbar(artist, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    bar.set_label(label)
    if hasattr(bar.formatter, "set_powerlimits"):
        bar.formatter.set_powerlimits((-3, 4))
        bar.ax.yaxis.set_offset_position("left")


def title_of(item: Any) -> str:
    """The method of a solution, with its penalty if that is worth stating."""
    if not isinstance(item, Solution):
        return ""
    method = METHODS[item.method]
    return method.label if item.penalty == method.default_penalty else f"{method.label}, ρ = {item.penalty:g}"


def _line_style(series: str, index: int) -> dict[str, Any]:
    """The label, colour and marker of a method, or of the `index`-th series that is not one of ours."""
    name = next((name for name, method in METHODS.items() if series in (name, method.label)), None)
    if name:
        return {"label": METHODS[name].label, "color": COLOURS.get(name), "marker": _MARKERS.get(name)}
    colour, marker = _OTHER_STYLES[index % len(_OTHER_STYLES)]
    return {"label": series, "color": colour, "marker": marker}


def line_styles(names: Iterable[str]) -> list[dict[str, Any]]:
    """A style for each series."""
    styles: list[dict[str, Any]] = []
    for name in names:
        styles.append(_line_style(name, sum(style["color"] not in COLOURS.values() for style in styles)))
    return styles
