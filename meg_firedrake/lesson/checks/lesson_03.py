"""Checks for lesson 03."""

import firedrake as fd
import numpy as np

from ...examples import vortex
from ...space import EnrichedSpace
from ...spectra import smallest_eigenvalue
from ..algebra import dense
from .verdicts import FORM, NUMBER, Answer, compare, exercise, require, returned


@exercise("3.1")
def rate(answer: Answer) -> str:
    for order, coarse, fine in ((1.5, 0.2, 0.1), (2, 0.3, 0.1)):
        mistakes = {
            "The sign is reversed: put the coarse mesh on top in both ratios.": -order,
            "That holds only if h is halved. Divide by the logarithm of the ratio of the sizes.": order
            * np.log2(coarse / fine),
        }
        result = returned(answer(coarse, 7 * coarse**order, fine, 7 * fine**order), NUMBER)
        compare(result, order, mistakes, f"For errors 7 h^{order} the rate should be {order}.")
    return "This is the rate column of every study."


@exercise("3.2")
def nonsymmetric(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(2, 2))
    u, v = (c * space.offset for c in (fd.TrialFunction(space.enrichment), fd.TestFunction(space.enrichment)))
    n = fd.FacetNormal(space.mesh)
    interior = fd.inner(fd.avg(fd.grad(u)) * n("+"), fd.jump(v)) * fd.dS
    space.mesh.coordinates.dat.data[:] **= 2  # On equal cells the consistency term is symmetric by itself.
    cells = dense(fd.inner(fd.grad(u), fd.grad(v)) * fd.dx)
    consistency = dense(interior + fd.inner(fd.grad(u) * n, v) * fd.ds)
    mistakes = {
        "That is the symmetric method. Reverse the sign of the symmetry term.": cells - consistency - consistency.T,
        "You reversed the consistency term. It comes from integration by parts, and must stay.": cells
        + consistency
        - consistency.T,
        "The facet terms are missing.": cells,
    }
    result = dense(returned(answer(u, v), FORM))
    compare(result, cells - consistency + consistency.T, mistakes, "With u = v, the facet terms should cancel.")
    return "Its facet terms cancel for u = v, so any penalty makes it coercive. The price is a nonsymmetric matrix."


@exercise("3.3")
def critical_penalty(answer: Answer) -> str:
    for columns in (4, 12):
        problem = vortex(fd.UnitSquareMesh(columns, 4))
        penalty = returned(answer(problem), NUMBER)
        below, above = (smallest_eigenvalue(problem, "eg", factor * penalty) for factor in (0.99, 1.01))
        require(above > 0, f"On a {columns} × 4 mesh, EG is still not coercive just above your ρ = {penalty:.3g}.")
        require(below < 0, f"On a {columns} × 4 mesh, EG is already coercive below your ρ = {penalty:.3g}.")
    return f"On a 12 × 4 mesh it is {penalty:.1f}: stretching the cells raises it."
