"""Checks for lesson 06."""

import firedrake as fd
import numpy as np

from ...examples import vortex
from ...meshes import perturbed_square
from ...spectra import smallest_eigenvalue
from .verdicts import ARRAY, NUMBER, Answer, close, compare, exercise, require, returned


@exercise("6.1")
def tetrahedron_quality(answer: Answer) -> str:
    regular = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    flat, mirrored = regular * [1, 1, 1e-6], regular * [1, 1, -1]
    best, larger, worst, other_hand = (
        returned(answer(cell), NUMBER) for cell in (regular, 5 * regular + 2, flat, mirrored)
    )
    require(close(other_hand, best), "It changes under a reflection. Take the absolute value of the determinant.")
    require(
        close(larger, best), "It changes with the size of the cell. Volume scales like length³, the sum like length²."
    )
    compare(best, 1.0, {}, f"A regular tetrahedron should score 1, and scores {best:.3g}.", tolerance=1e-3)
    require(0 <= worst < 0.2, "A nearly flat tetrahedron should score near 0, although none of its edges is short.")
    return "It catches slivers, which are flat without having a short edge."


@exercise("6.2")
def shaken(answer: Answer) -> str:
    points = np.array(fd.UnitSquareMesh(6, 6).coordinates.dat.data_ro)
    on_boundary = (np.minimum(points, 1 - points) < 1e-12).any(axis=1)
    given = points.copy()
    first = returned(answer(given, 0.02, 1), ARRAY)
    require(np.array_equal(given, points), "You changed the array that was passed in. Work on a copy.")
    again, other = (returned(answer(points.copy(), 0.02, seed), ARRAY) for seed in (1, 2))
    require(np.array_equal(first, again), "The same seed gives another mesh. Use np.random.default_rng(seed).")
    require(not np.array_equal(first, other), "Another seed gives the same mesh.")
    require(close(first[on_boundary], points[on_boundary]), "A boundary vertex has moved, which changes the domain.")
    require(0 < abs(first - points).max() <= 0.02 + 1e-12, "No coordinate may move by more than `distance`.")
    return "Anyone with your seed gets your mesh."


@exercise("6.3")
def safe_penalty(answer: Answer) -> str:
    for mesh in (fd.UnitSquareMesh(4, 4), fd.UnitSquareMesh(400, 2), perturbed_square(6, 0.5)):
        penalty, problem = returned(answer(mesh), NUMBER), vortex(mesh)
        require(
            smallest_eigenvalue(problem, "eg", penalty) > 0,
            f"With ρ = {penalty:.3g}, EG is not coercive on a mesh with flat cells. The worst cell decides.",
        )
        require(
            smallest_eigenvalue(problem, "eg", penalty / 50) < 0,
            f"ρ = {penalty:.3g} is safe, but over 50 times what this mesh needs. Let it depend on the mesh.",
        )
    return "It is safe on all three test meshes. mEG needs no such formula."
