"""Checks for lesson 08."""

import firedrake as fd
import numpy as np

from ...geometry import assemble_integral
from .verdicts import ARRAY, EXPRESSION, NUMBER, Answer, Mistake, compare, exercise, require, returned


@exercise("8.1")
def unknowns(answer: Answer) -> str:
    for n in (2, 3):
        mesh = fd.UnitCubeMesh(n, n, n)
        vertices, cells = mesh.num_vertices(), mesh.num_cells()
        mistakes = {
            "Each cell has two unknowns: its enrichment and its pressure.": 3 * vertices + cells,
            "There are n + 1 vertices along an edge of the cube.": 3 * n**3 + 2 * cells,
        }
        compare(returned(answer(n), NUMBER), 3 * vertices + 2 * cells, mistakes, "Each small cube has six tetrahedra.")
    return f"The paper's finest mesh, n = 32, has {answer(32):,} unknowns."


@exercise("8.2")
def confined_flow(answer: Answer) -> str:
    mesh = fd.UnitCubeMesh(2, 2, 2)
    u = returned(answer(*fd.SpatialCoordinate(mesh)), EXPRESSION)
    require(u.ufl_shape == (3,), "The velocity needs three components.")
    try:
        size = assemble_integral(fd.inner(u, u), fd.dx(mesh, degree=4))
    except ValueError as error:
        raise Mistake(f"UFL cannot take a curl if a component is a plain 0: fill all three. ({error})") from error
    require(size > 0, "Your velocity is zero.")
    leak = assemble_integral(fd.tr(fd.grad(u)) ** 2, fd.dx(mesh, degree=4))
    require(leak < 1e-16 * size, "It is not divergence-free. Take the curl last, after multiplying by the bubble.")
    slip = assemble_integral(fd.inner(u, u), fd.ds(mesh, degree=4))
    require(slip < 1e-16 * size, "It slips along the walls. The curl takes a derivative, so square the bubble.")
    return "Pass it to meg.StokesProblem.manufactured with any pressure, and you have a new test case."


@exercise("8.3")
def streamline(answer: Answer) -> str:
    def helix(point: np.ndarray) -> np.ndarray:
        return np.array([-point[1], point[0], 1.0])

    exact = np.array([np.cos(2), np.sin(2), 2])
    ends = [returned(answer(helix, np.array([1.0, 0, 0]), 2.0, steps), ARRAY) for steps in (20, 40)]
    require(ends[0].shape == (3,), "Return only the last point.")
    coarse, fine = (np.linalg.norm(end - exact) for end in ends)
    require(fine < 0.2, "The particle ends in the wrong place. Each step lasts duration / steps.")
    require(
        fine < max(coarse / 3, 1e-10), "This is only first order, like Euler's method, so vortices spiral outwards."
    )
    return "Halving the step cuts the error at least threefold."
