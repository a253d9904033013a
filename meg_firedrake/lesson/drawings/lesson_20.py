"""Drawings for lesson 20: the weak gradient as an unknown, and the design problem."""

import numpy as np

from .pens import BLUE, GREY, ORANGE, PALE_BLUE, PALE_GREY, PALE_ORANGE, arrow, canvas, cell, drawing, label, wall

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


@drawing(
    "gradient_as_unknown",
    "Three triangles in a row. The velocity on the first enters the weak gradient on the second, and that enters the "
    "momentum equation on the third. Each of the two steps crosses one edge.",
)
def gradient_as_unknown() -> None:
    ax = canvas(size=(6, 2.7))
    triangles = np.array([[(0, 0), (2, 0), (1, 1.5)], [(2, 0), (3, 1.5), (1, 1.5)], [(2, 0), (4, 0), (3, 1.5)]])
    for corners, fill, name in zip(triangles, (PALE_BLUE, PALE_ORANGE, PALE_BLUE), "uGv", strict=True):
        cell(ax, corners, fill)
        label(ax, corners.mean(axis=0), f"${name}$", size=15)
    arrow(ax, (1.17, 0.58), (0.66, 0.33), BLUE, 2)
    arrow(ax, (2.17, 0.91), (0.66, -0.33), ORANGE, 2)
    label(ax, (1, -0.25), r"$(G, \tau) = \ell(u, \tau)$", BLUE)
    label(ax, (3, -0.25), r"$\ell(v,\ \nu G - pI)$", ORANGE)


@drawing(
    "pump_and_target",
    "A closed square box. A pump at the lower left pushes upwards, and a target at the upper right counts the flow to "
    "the right. The drag coefficient between them is to be designed.",
)
def pump_and_target() -> None:
    ax = canvas(size=(4, 3.6))
    cell(ax, _SQUARE, PALE_GREY)
    for start, end in zip(_SQUARE, np.roll(_SQUARE, -1, axis=0), strict=True):
        wall(ax, start, end)
    for centre, direction, fill, colour, text in (
        (np.array([1 / 6, 1 / 3]), np.array([0, 0.14]), PALE_ORANGE, ORANGE, "pump $f$"),
        (np.array([2 / 3, 5 / 6]), np.array([0.14, 0]), PALE_BLUE, BLUE, "target $g$"),
    ):
        cell(ax, centre + (_SQUARE - 0.5) / 6, fill, colour)
        arrow(ax, centre - direction / 2, direction, colour, 2.5)
        label(ax, centre - (0, 0.14), text, colour, 11)
    label(ax, (0.62, 0.4), r"$\sigma$ = ?", GREY, 14)
    ax.margins(0.05)
