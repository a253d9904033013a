"""Checks for lesson 06."""

from collections.abc import Callable, Iterator
from itertools import permutations

import firedrake as fd
import numpy as np
import scipy.linalg

from ..._support.arrays import Array
from ...analysis.matrices import viscous_matrix
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square, quality
from ..algebra import dense, free_unknowns
from .verdicts import ARRAY, NUMBER, Answer, close, compare, exercise, require, returned


@exercise("6.1")
def tetrahedron_quality(answer: Answer) -> str:
    def score(corners: Array) -> float:
        return float(returned(answer(corners), NUMBER))

    regular = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    uneven = np.array([[0.1, 0, 0.2], [1.3, 0.2, 0], [0.4, 0.9, 0.1], [0.2, 0.5, 0.8]])
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    plain = score(uneven)
    changes = {
        "is mirrored": (uneven * [1, 1, -1], "A determinant changes its sign then, and a volume must not."),
        "is made 5 times as large": (5 * uneven, "It must not depend on the size of the cell: match the powers."),
        "is moved and turned": (uneven @ turn + [2, -1, 3], "Use only the differences between corners."),
    }
    for change, (corners, advice) in changes.items():
        other = score(corners)
        require(
            close(other, plain, 1e-6),
            f"A tetrahedron scores {plain:.4g}, but {other:.4g} when it {change}. The two should agree. {advice}",
        )
    for order in permutations(range(4)):
        other = score(uneven[list(order)])
        require(
            close(other, plain, 1e-6),
            f"A tetrahedron scores {plain:.4g}, but {other:.4g} with its corners in another order. "
            "The two should agree. Treat all four corners, and all six edges, alike.",
        )
    compare(score(regular), 1.0, {}, "Choose the constant factor so that it scores 1.", 1e-3, "For a regular cell")
    require(0 < plain < 1, f"An uneven tetrahedron scores {plain:.4g}, and should score between 0 and 1.")
    sliver = regular * [1, 1, 1e-6]
    cap = np.array([[0, 0, 0], [1, 0, 0], [0.4, 0.9, 0], [0.5, 0.3, 1e-6]])
    for flat in map(score, (sliver, cap)):
        require(
            0 <= flat < 0.2,
            f"A nearly flat tetrahedron scores {flat:.3g}, and should score near 0. "
            "None of its edges is short, but its volume is tiny.",
        )
    return "It catches slivers, which are flat without having a short edge."


@exercise("6.2")
def perturbed(answer: Answer) -> str:
    points = np.array(perturbed_square(9, 0.2).coordinates.dat.data_ro)
    on_boundary = (np.minimum(points, 1 - points) < 1e-12).any(axis=1)

    def moves(distance: float, seed: int) -> Array:
        result = returned(answer(points, distance, seed), ARRAY)
        require(not answer.changed_its_arguments, "You changed the array that was passed in. Work on a copy.")
        require(result.shape == points.shape, f"Your result has shape {result.shape}, and {points.shape} is expected.")
        return np.asarray(result - points)

    for distance, seed in ((0.02, 1), (0.003, 0)):
        first = moves(distance, seed)
        inside, largest = first[~on_boundary], abs(first).max()
        moved = np.count_nonzero(abs(first[on_boundary]).max(axis=1) > 1e-12)
        require(
            not moved,
            f"A boundary vertex has moved, which changes the domain: {moved} of the {on_boundary.sum()} did, "
            "and none should.",
        )
        require(
            distance / 4 < largest <= distance + 1e-12,
            f"With distance = {distance}, your largest move is {largest:.3g}. It should be near that, and not above.",
        )
        still = np.count_nonzero(~inside.any(axis=1))
        require(not still, f"{still} of the {len(inside)} interior vertices have not moved, and all should.")
        require(
            not np.allclose(inside[:, 0], inside[:, 1], atol=1e-12),
            "Your moves repeat: each vertex moves as far in x as in y. Draw a number for each coordinate of each "
            "vertex.",
        )
        require(
            np.ptp(inside, axis=0).min() > 1e-12,
            "Your moves repeat, or leave one coordinate alone. Draw a number for each coordinate of each vertex.",
        )
        require(
            np.array_equal(first, moves(distance, seed)),
            f"Two calls with the seed {seed} give different meshes. Make a generator from the seed in each call.",
        )
        require(
            not np.array_equal(first, moves(distance, seed + 1)),
            f"The seeds {seed} and {seed + 1} give the same mesh. Pass `seed` on to the generator.",
        )
    return "Anyone with your seed gets your mesh."


def _threshold(mesh: fd.MeshGeometry) -> float:
    """The penalty above which EG's matrix is positive definite, as lesson 06 finds it."""
    space = EnrichedSpace(mesh)
    free = free_unknowns(space.mixed)
    one, two = (dense(viscous_matrix(space, "eg", rho))[np.ix_(free, free)] for rho in (1, 2))
    rest, k = 2 * one - two, len(free) - mesh.num_cells()
    schur = rest[k:, k:] - rest[k:, :k] @ np.linalg.solve(rest[:k, :k], rest[:k, k:])
    return float(scipy.linalg.eigvalsh(-schur, (two - one)[k:, k:])[-1])


def _test_meshes() -> Iterator[tuple[str, fd.MeshGeometry]]:
    yield "a uniform mesh", fd.UnitSquareMesh(4, 4)
    pushed = fd.UnitSquareMesh(6, 6, diagonal="right")
    points = pushed.coordinates.dat.data
    points[np.linalg.norm(points - 0.5, axis=1).argmin()] += 0.499 * np.array([1, -1]) / 6
    yield "a mesh with one flat cell", pushed
    yield "a mesh of stretched cells", fd.UnitSquareMesh(40, 2)
    for side in (0.01, 300):
        yield f"a uniform mesh of a square with side {side}", fd.SquareMesh(3, 3, side)
    # Of the meshes here, this one comes nearest to the bound.
    single = fd.UnitTriangleMesh()
    single.coordinates.dat.data[:] = single.coordinates.dat.data_ro @ [[1, 0], [0.5, 0.75**0.5]]
    yield "a mesh of one equilateral triangle", single


def _one_penalty(result: object, mesh: fd.MeshGeometry) -> float:
    require(
        not (isinstance(result, np.ndarray | list) and np.size(result) == mesh.num_cells() > 1),
        "Return a number. You returned one for each cell. One ρ must serve them all, so the worst cell decides.",
    )
    return float(returned(result, NUMBER))


def _advice_on_a_small_penalty(penalties: Array, qualities: list[Array]) -> str:
    """What the penalties for all the test meshes say about the formula behind them."""

    def is_constant_over(statistic: Callable[[Array], float]) -> bool:
        products = penalties * [statistic(each) for each in qualities]
        return close(products, np.full_like(products, products[0]), 1e-6)

    general = "The worst cell decides, and the constant must come from the bound on one cell."
    if is_constant_over(np.mean):
        return "You used the mean quality, which hardly notices one flat cell."
    if is_constant_over(np.max):
        return f"You used the largest quality, which is that of the best cell. {general}"
    if is_constant_over(np.min):
        return (
            f"{general} You have the right cell, but your constant {penalties[0] * qualities[0].min():.3g} is too "
            "small. Write the fraction in (2) with the quality, and count the whole jump for an edge on a wall."
        )
    return general


@exercise("6.3")
def safe_penalty(answer: Answer) -> str:
    meshes = dict(_test_meshes())
    penalties = np.array([_one_penalty(answer(mesh), mesh) for mesh in meshes.values()])
    advice = _advice_on_a_small_penalty(penalties, [quality(mesh).dat.data_ro for mesh in meshes.values()])
    for (name, mesh), penalty in zip(meshes.items(), penalties, strict=True):
        needed, qualities = _threshold(mesh), quality(mesh).dat.data_ro
        require(penalty > needed, f"On {name} you return {penalty:.4g}, but EG needs more than {needed:.4g}. {advice}")
        # A proof cannot know how far below its bound the threshold of a given mesh lies.
        most = max(50 * needed, 70 / qualities.min())
        require(
            penalty <= most,
            f"On {name} you return {penalty:.4g}. That is safe, but over 50 times the {needed:.4g} that EG needs. "
            "Let it follow the shapes of the cells, and not their size or number.",
        )
    return "It is safe on all six test meshes. mEG needs no such formula."


@exercise("6.4")
def sharp_constant(answer: Answer) -> str:
    triangles = ([[0.2, 0.1], [1.5, 0.4], [0.6, 1.3]], [[1, 2], [2.1, 2.6], [4, 2.5]])
    for corners in map(np.array, triangles):
        sides = np.roll(corners, -1, axis=0) - corners
        area, normals = abs(np.linalg.det(sides[:2])) / 2, sides / np.linalg.norm(sides, axis=1, keepdims=True)
        least, most = np.linalg.eigvalsh(sides.T @ sides)
        mistakes = {
            "That is the lesson's bound, which no jumps reach. It adds up all the eigenvalues.": (least + most) / area,
            "That comes from the smallest eigenvalue. The worst jumps belong to the largest.": least / area,
            "The integral over the cell cancels one of the two factors 1/|T|.": most / area**2,
            "That is the constant for a jump on the longest edge alone. Jumps on several edges together can do "
            "more, and the largest eigenvalue of WᵀW finds the worst of them.": (sides**2).sum(axis=1).max() / area,
            "One factor 1/|T| is missing.": most,
            "That is a singular value, and the squared norm needs its square.": most**0.5 / area,
            "The area is half the determinant.": most / area / 2,
            "Each normal needs the length of its edge as a factor.": np.linalg.norm(normals, 2) ** 2 / area,
            "That has the sign of a determinant. An area is positive.": -most / area,
        }
        pointer = "Write the sum over the edges as a product of two matrices, one of which holds the rows |e| n."
        given = f"For the corners {corners.tolist()}"
        compare(returned(answer(corners), NUMBER), most / area, mistakes, pointer, 1e-6, given)
    return "It lies between half of the lesson's bound and all of it, so little was lost on a single cell."
