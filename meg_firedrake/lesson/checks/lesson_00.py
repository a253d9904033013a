"""Checks for lesson 00."""

import firedrake as fd

from ...problem import StokesProblem
from ...sampling import sample
from .verdicts import Answer, compare, exercise, require


@exercise("0.1")
def cavity(answer: Answer) -> str:
    problem = answer(fd.UnitSquareMesh(4, 4))
    require(isinstance(problem, StokesProblem), "Return the meg.StokesProblem itself, without solving it.")
    top, *others = sample(problem.boundary.nodal_values(), [(0.5, 1), (0.5, 0), (0, 0.5), (1, 0.5)])
    require(
        max(abs(wall).max() for wall in others) < 1e-12, "A wall other than the top is moving. The top has marker 4."
    )
    compare(top, [1, 0], {"The lid moves to the left.": [-1, 0]}, "The lid should have the velocity (1, 0).")
    return "Solve it in a new cell, and draw its streamlines."
