"""From values to colours: the colour map, its scale and its bar."""

from typing import Any
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, LogNorm

from .._support.arrays import Array
from .._support.messages import warn
from .axes import plain_log_labels

MAGNITUDES, SIGNED, POSITIVE, NEGATIVE = "viridis", "RdBu_r", "Reds", "Blues_r"
Cmap = str | Colormap | None
Limits = tuple[float, float] | None


class Colouring:
    """What a plot was asked for. A field that is not `signed` is a magnitude, such as a speed."""

    def __init__(self, cmap: Cmap = None, limits: Limits = None, log: bool = False, *, signed: bool = False) -> None:
        if not (cmap is None or isinstance(cmap, Colormap) or (isinstance(cmap, str) and cmap in mpl.colormaps)):
            raise ValueError(f"cmap must be a matplotlib colour map or its name, such as 'magma', but it is {cmap!r}.")
        if not isinstance(log, bool | np.bool_):
            raise TypeError(f"log must be True or False, but it is {log!r}.")
        self.cmap, self.limits, self.log, self.signed = cmap, checked_limits(limits, log), log, signed

    def check(self, values: Array) -> None:
        """Refuse values that the scale cannot show, and warn if it hides some."""
        if self.log and not (values > 0).any():
            raise ValueError("The field is nowhere positive, so it has no logarithm. Leave out log=True.")
        if self.log and np.nanmin(values) < -1e-9 * np.nanmax(values):
            warn(
                "The field has negative values, which log=True gives the lowest colour. Plot abs() of it.", UserWarning
            )

    def apply(self, artist: Any) -> None:
        """Give the artist its colour map and its scale."""
        _COLOURINGS[artist] = self
        values = _values_of([artist])
        artist.set_cmap(self.cmap or MAGNITUDES)
        if self.log:
            lowest, highest = self.limits or self._log_limits(values)
            # Zero has no logarithm, and would leave a gap.
            artist.set_array(np.ma.maximum(artist.get_array(), 1e-20 * lowest))
            artist.set_norm(LogNorm(lowest, highest))
        elif self.limits:
            artist.set_clim(self.limits)
            if self.signed and not self.cmap:
                artist.set_cmap(_white_at_zero(*self.limits))
        elif self.signed:
            _colour_by_sign([artist])
        else:
            artist.set_clim(0, values.max() or 1)

    def overflow(self, artist: Any) -> str:
        """The ends of the colour bar that are pointed, since values lie beyond the limits."""
        if not self.limits:
            return "neither"
        values, (lowest, highest) = _values_of([artist]), self.limits
        slack = 1e-9 * (lowest if self.log else highest - lowest)
        below, above = values.min() < lowest - slack, values.max() > highest + slack
        return "both" if below and above else "min" if below else "max" if above else "neither"

    def _log_limits(self, values: Array) -> tuple[float, float]:
        lowest, highest = float(values.min()), float(values.max())
        if self.signed and 1e-14 * highest < lowest < 0.999 * highest:
            return lowest, highest
        # An error or a speed passes through zero here and there, which must not stretch the scale.
        return float(np.clip(np.quantile(values, 0.02), 1e-4 * highest, 0.1 * highest)), highest


# Scales are shared after the drawing, which may be done by a function of the user's that returns only the axes.
_COLOURINGS: WeakKeyDictionary[Any, Colouring] = WeakKeyDictionary()


def colouring_of(artist: Any) -> Colouring:
    """What was asked for when this artist was drawn. For one that is not ours, its colour map and norm tell."""
    is_signed = artist.get_cmap().name in (SIGNED, POSITIVE, NEGATIVE)
    return _COLOURINGS.get(artist) or Colouring(log=isinstance(artist.norm, LogNorm), signed=is_signed)


def checked_limits(limits: Any, log: bool = False) -> Limits:
    """None, or two finite numbers of which the first is the lower."""
    if limits is None:
        return None
    try:
        lowest, highest = (float(limit) for limit in limits)
    except (TypeError, ValueError):
        lowest = highest = np.nan
    if isinstance(limits, str) or not -np.inf < lowest < highest < np.inf:
        raise ValueError(f"limits must be a lower and a higher value, such as (-1, 1), but it is {limits!r}.")
    if log and lowest <= 0:
        raise ValueError(f"With log=True the limits must be positive, such as (1e-3, 1), but they are {limits!r}.")
    return lowest, highest


def share_scale(artists: list[Any]) -> None:
    """One scale for the linear ones among these artists, and one for the logarithmic. Given limits stay."""
    for log in (False, True):
        group = [artist for artist in artists if colouring_of(artist).log == log and not colouring_of(artist).limits]
        if group and not log and all(colouring_of(artist).signed for artist in group):
            _colour_by_sign(group)
        elif group:
            lowest, highest = zip(*(artist.get_clim() for artist in group), strict=True)
            for artist in group:
                artist.set_clim(min(lowest), max(highest))


def add_colour_bar(ax: Any, artist: Any, label: str, **placement: Any) -> None:
    """A colour bar. By default it is as high as the plot, or beneath it if the domain is long and flat."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    if placement:
        placement["ax"] = ax
    elif right - left > 2.5 * (top - bottom):
        placement = {"ax": ax, "location": "bottom", "shrink": 0.5, "aspect": 35}
    else:
        widening = 4 if ax.get_aspect() < 1 else 1  # A tall channel is a narrow picture.
        placement = {"cax": ax.inset_axes((1 + 0.04 * widening, 0, 0.05 * widening, 1))}
    bar = ax.figure.colorbar(artist, extend=colouring_of(artist).overflow(artist), label=label, **placement)
    if bar.long_axis.get_scale() == "log":
        plain_log_labels(bar.long_axis)
    elif ax.name != "3d":
        # Long numbers would run together on a bar that lies flat under stretched or rescaled axes.
        is_tight = bar.orientation == "horizontal" and ax.get_xlabel() + ax.get_ylabel() not in ("xy", "xz", "yz")
        bar.formatter.set_powerlimits((-2, 3) if is_tight else (-3, 4))
        bar.ax.yaxis.set_offset_position("left")


def _values_of(artists: list[Any]) -> Array:
    values = np.ma.masked_invalid(np.ma.concatenate([artist.get_array().ravel() for artist in artists]))
    return np.asarray(values.compressed())


def _white_at_zero(lowest: float, highest: float) -> str | Colormap:
    """The colour map for these limits that is red above zero and blue below."""
    if not lowest < 0 < highest:
        return POSITIVE if highest > 0 else NEGATIVE
    shares = 0.5 + np.linspace(lowest, highest, 256) / (2 * max(-lowest, highest))
    return ListedColormap(mpl.colormaps[SIGNED](shares))


def _colour_by_sign(artists: list[Any]) -> None:
    """One scale for these artists, red above zero and blue below. Values of one sign get a map of one colour."""
    values = _values_of(artists)
    lowest, highest = float(values.min()), float(values.max())
    reach = max(-lowest, highest)
    # A field that falls to zero, like the pressure at an outlet, overshoots a little.
    if not reach or min(-lowest, highest) > 0.01 * reach:
        colours, limits = SIGNED, (-(reach or 1), reach or 1)
    else:
        colours = POSITIVE if highest > -lowest else NEGATIVE
        is_far_from_zero = 1e-6 * reach < highest - lowest < reach / 2
        limits = (lowest, highest) if is_far_from_zero else (min(lowest, 0), max(highest, 0))
    for artist in artists:
        artist.set(cmap=colouring_of(artist).cmap or colours, clim=limits)
