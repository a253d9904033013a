"""Checks for lesson 02."""

import firedrake as fd

from ...space import EnrichedSpace
from ..algebra import coefficients
from .verdicts import FORM, FUNCTION, NUMBER, Answer, compare, exercise, random_velocity, require, returned


@exercise("2.1")
def unknowns(answer: Answer) -> str:
    for mesh in (fd.UnitSquareMesh(3, 4), fd.UnitCubeMesh(2, 1, 2)):
        d, vertices, cells = mesh.geometric_dimension, mesh.num_vertices(), mesh.num_cells()
        right = EnrichedSpace(mesh).dim()
        mistakes = {
            "The enrichment is a vector field, but it has only one coefficient per cell.": d * (vertices + cells),
            "Leave out the pressure here.": right + cells,
            "In 3D each vertex has three components.": 2 * vertices + cells,
        }
        compare(returned(answer(d, vertices, cells), NUMBER), right, mistakes, "Count the two parts separately.")
    return "One number per cell is all that the enrichment costs, in any dimension."


@exercise("2.2")
def outflow(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    v, q = space.velocity(random_velocity(space)), fd.TestFunction(space.pressure)
    n = fd.FacetNormal(space.mesh)
    broken = coefficients(fd.assemble(fd.div(v) * q * fd.dx))
    jumps = fd.jump(v, n) * fd.avg(q) * fd.dS + fd.dot(v, n) * q * fd.ds
    right = broken - coefficients(fd.assemble(jumps))
    mistakes = {
        "That is the flux of the cell's own trace. Use the average of the two sides.": broken,
        "The sign is reversed: n('+') points out of the '+' cell.": -right,
    }
    form = returned(answer(v, q, n), FORM)
    require(
        {part.integral_type() for part in form.integrals()} == {"interior_facet"}, "Use dS alone, without dx or ds."
    )
    result = coefficients(fd.assemble(form))
    compare(result, right, mistakes, "What leaves one cell enters its neighbour, and nothing crosses the boundary.")
    return "It equals b(v, q): the constraint says that no cell gains or loses fluid."


@exercise("2.3")
def interpolant(answer: Answer) -> str:
    for mesh in (fd.UnitSquareMesh(3, 3), fd.UnitCubeMesh(1, 1, 2)):
        space, x = EnrichedSpace(mesh), fd.SpatialCoordinate(mesh)
        velocity = fd.dot(x, x) * x
        continuous, enrichment = space.interpolate(velocity).subfunctions
        right = coefficients(enrichment)
        mistakes = {
            "In 3D the divergence of x − x_T is 3, not 2.": right * mesh.geometric_dimension / 2,
            "Divide by the divergence of x − x_T.": right * mesh.geometric_dimension,
        }
        result = coefficients(returned(answer(velocity, continuous), FUNCTION))
        compare(result, right, mistakes, "The mean divergence on a cell is not matched. Project; do not interpolate.")
    return "On every cell, Π_h u has the same mean divergence as u."
