"""Checks for lesson 11."""

import firedrake as fd
import numpy as np

from ...problem import StokesProblem
from ...quantities import flux
from ...solving import solve
from .verdicts import NUMBER, Answer, compare, exercise, require, returned


@exercise("11.1")
def inflow(answer: Answer) -> str:
    bottom, middle, top = (returned(answer(y, 1.0, 4.0, 2.0), NUMBER) for y in (1.0, 2.5, 4.0))
    require(np.allclose([bottom, top], 0), "It must vanish at both walls, wherever they are.")
    mistakes = {"That makes the peak equal to `mean`. The mean of a parabola is 2/3 of its peak.": 2.0}
    compare(middle, 3.0, mistakes, "Its mean over the channel is not `mean`.")
    compare(answer(1.75, 1.0, 4.0, 2.0), 2.25, {}, "It is not a parabola.")
    return "The same lines work on UFL coordinates."


@exercise("11.2")
def pressure_driven(answer: Answer) -> str:
    problem = answer(fd.RectangleMesh(32, 16, 2, 1), 24.0)
    require(isinstance(problem, StokesProblem), "Return the meg.StokesProblem itself, without solving it.")
    require(not problem.boundary.is_closed.any(), "Both ends should be open: give them a traction.")
    discharge = flux(solve(problem), 2)
    mistakes = {"The flow runs backwards. The traction is −p n, and at the inlet n = (−1, 0).": -1.0}
    compare(discharge, 1.0, mistakes, f"Poiseuille's law gives a flux of 1, and yours is {discharge:.3g}.", 0.03)
    return f"Its flux is {discharge:.2f}, where Poiseuille's law gives 1."


@exercise("11.3")
def extrapolation(answer: Answer) -> str:
    for order in (2, 1):
        values = [5 - 3 * h**order for h in (0.4, 0.2, 0.1)]
        mistakes = {
            "That assumes second order. Estimate the order from the three values.": values[2]
            + (values[2] - values[1]) / 3,
            "That is the finest value, not the limit.": values[2],
        }
        compare(returned(answer(*values), NUMBER), 5.0, mistakes, "The differences form a geometric series: sum it.")
    return "Try it on the three drags above."
