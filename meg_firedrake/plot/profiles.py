"""Curves: errors against a parameter, and fields along a line."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from ufl.core.expr import Expr

from .._support.arrays import Array, point_text
from .._support.collective import collective
from .._support.messages import warn
from ..analysis.sampling import sample_line
from ..analysis.table import Table
from .axes import plain_log_labels
from .data import drawable, mesh_of
from .style import line_styles, own_axes

_AXIS_LABELS = {
    "h": "mesh size $h$",
    "viscosity": r"viscosity $\nu$",
    "penalty": r"penalty $\rho$",
    "energy": "velocity error, energy norm",
    "weak_energy": "velocity error, weak energy norm",
    "velocity_l2": r"velocity error $\Vert u - u_h\Vert$",
    "pressure_l2": r"pressure error $\Vert p - p_h\Vert$",
    "projected_pressure": r"pressure error $\Vert \pi_0 p - p_h\Vert$",
}


def error_profile(
    table: Table, y: str = "energy", ax: Axes | None = None, x: str | None = None, slopes: Iterable[float] = ()
) -> Axes:
    """One column of a study against its parameter, with a curve for each method.

    The axes are logarithmic, except for the penalty and for a quantity that is not positive throughout.

    Parameters
    ----------
    table
        The result of a study, such as :func:`~meg_firedrake.convergence_study`.
    y
        The column to draw upwards.
    ax
        The axes to draw on. A new figure by default.
    x
        The column to draw across. By default it is the parameter of the study.
    slopes
        The slopes of dashed lines to compare with.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> table = meg.convergence_study(meg.examples.vortex, [4, 8], progress=False)
    >>> ax = meg.plot.error_profile(table, "energy", slopes=[1])
    """
    if not isinstance(table, Table):
        raise TypeError(f"Expected the Table of a study, not {type(table).__name__}.")
    x = x or next((name for name in ("h", "viscosity", "penalty") if name in table.columns), table.columns[1])
    across, up, methods = table[x], table[y], list(dict.fromkeys(table["method"].tolist()))
    ax = own_axes(ax)
    curves = [(table.where(method=method)[x], table.where(method=method)[y]) for method in methods]
    for curve, style in zip(curves, line_styles(methods), strict=True):
        ax.plot(*curve, markersize=3 if len(curve[0]) > 12 else 5, **style)
    if x == "h":
        ax.set_xscale("log", base=2)
        ax.xaxis.set_minor_formatter(NullFormatter())
    elif x != "penalty":
        ax.set_xscale("log")
        plain_log_labels(ax.xaxis)
    if np.nanmin(up) > 0:
        ax.set_yscale("log")
    else:
        ax.axhline(0, color="0.3", linewidth=0.8)
    for slope, dashes in zip(slopes, ("--", ":", "-.") * len(across), strict=False):
        ax.plot(*_guide(curves, slope), dashes, color="0.45", linewidth=1.2, label=f"slope {slope:g}")
    ax.set(xlabel=_AXIS_LABELS.get(x, x.replace("_", " ")), ylabel=_AXIS_LABELS.get(y, y.replace("_", " ")))
    return _finished(ax)


@collective
def along_line(
    fields: Mapping[str, Expr], start: Any, end: Any, ax: Axes | None = None, label: str = "", log: bool = False
) -> Axes:
    """Scalar fields along a straight line.

    Parameters
    ----------
    fields
        The fields, by their names in the legend. A method's name gets that method's colour.
    start, end
        The two ends of the line.
    ax
        The axes to draw on. A new figure by default.
    label
        The words on the vertical axis.
    log
        Whether the vertical axis is logarithmic.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> ax = meg.plot.along_line({"PR-mEG": solution.pressure}, (0, 0.4), (1, 0.4), label="p")
    """
    if not isinstance(fields, Mapping) or any(mesh_of(field) and field.ufl_shape for field in fields.values()):
        raise TypeError("Expected a dict of scalar fields by name, such as {'mEG': solution.velocity[0]}.")
    ax = own_axes(ax)
    for (name, field), style in zip(fields.items(), line_styles(fields), strict=True):
        function = drawable(field, degree=3)
        distances, values = sample_line(function, start, end, 600)
        # Between its nodes, the interpolant of a field that is nowhere negative can still dip below zero.
        if log and (values < 0).any() and function.comm.allreduce(int((function.dat.data_ro < 0).sum())):
            warn(f"{name!r} has negative values, which log=True hides. Plot abs() of it.", UserWarning)
        ax.plot(distances, values, **style | {"marker": None})
    across = f"distance from {point_text(start)} to {point_text(end)}"
    ax.set(xlabel=across, ylabel=label, yscale="log" if log else "linear")
    return _finished(ax)


def _guide(curves: list[tuple[Array, Array]], slope: float) -> tuple[Array, Array]:
    """A line of this slope, a little below the curve that it suits best."""
    x, y = min(curves, key=lambda curve: float(np.ptp(np.log(curve[1]) - slope * np.log(curve[0]))))
    ends = np.array([x.min(), x.max()], dtype=float)
    return ends, 0.5 * np.min(y / x.astype(float) ** slope) * ends**slope


def _finished(ax: Axes) -> Axes:
    if ax.get_yscale() == "log":
        plain_log_labels(ax.yaxis)
    ax.grid(color="0.9")
    ax.legend(fontsize="small")
    return ax
