"""Checks for lesson 18."""

from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
import scipy.linalg
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._support.arrays import Array
from ...analysis.matrices import divergence_matrix, reconstruction_matrix, viscous_matrix, weak_gradient_matrix
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square
from ..algebra import coefficients, dense, free_unknowns
from .verdicts import ARRAY, NUMBER, PAIR, Answer, close, compare, exercise, require, returned


class _Triangulation(NamedTuple):
    points: Array
    edges: Array
    divergence: Array  # The flux out of each cell, from the fluxes to the right of the edges.
    is_wall: Array
    walls: list[Array]


def _triangulation(holes: int) -> _Triangulation:
    """An irregular mesh of a square with up to two holes. Vertex numbers and edge directions are random."""
    size, random = 6 + holes, np.random.default_rng(holes)
    index = random.permutation((size + 1) ** 2).reshape(size + 1, size + 1)
    points = np.empty((index.size, 2))
    points[index] = (np.indices(index.shape).transpose(1, 2, 0) + random.uniform(-0.2, 0.2, (*index.shape, 2))) / size

    cells = []
    for i, j in np.ndindex(size, size):
        if (i, j) not in [(1, 2), (4, 4), (5, 4)][: holes * (holes + 1) // 2]:
            a, b, c, d = np.roll(index[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1]], random.integers(2))
            cells += [(a, b, c), (a, c, d)]
    sides = np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2)  # Anticlockwise round each cell.
    edges, edge_of_side = np.unique(np.sort(sides), axis=0, return_inverse=True)
    edges, edge_of_side = random.permuted(edges, axis=1), edge_of_side.reshape(-1)
    divergence = np.zeros((len(cells), len(edges)))
    divergence[np.arange(len(sides)) // 3, edge_of_side] = np.where(sides[:, 0] == edges[edge_of_side, 0], 1, -1)

    is_wall = abs(divergence).sum(axis=0) == 1
    links = coo_array((np.ones(is_wall.sum()), tuple(edges[is_wall].T)), shape=(index.size, index.size))
    curve = connected_components(links, directed=False)[1]
    curves = dict.fromkeys([curve[index[0, 0]], *curve[edges[is_wall, 0]]])
    return _Triangulation(points, edges, divergence, is_wall, [np.flatnonzero(curve == each) for each in curves])


@exercise("18.1")
def bubble_coefficient(answer: Answer) -> str:
    mesh = _triangulation(0)
    for ends in mesh.points[mesh.edges[:6]]:
        x, y = np.array([ends[0], ends[1], ends.mean(axis=0)]).T
        *at_ends, middle = np.stack([70 * x**2 * y + 30 * y**2 - 5, 90 * x**3 - 40 * x * y + 2], axis=1)
        values, tangent = np.array(at_ends), ends[1] - ends[0]
        mean = (values.sum(axis=0) + 4 * middle) / 6  # Simpson's rule is exact for cubics.
        length, missing = np.linalg.norm(tangent), mean - values.mean(axis=0)
        normal = np.array([tangent[1], -tangent[0]]) / length
        right = 6 * missing @ normal
        mistakes = {
            "The sign is reversed. To the right of the tangent (t₁, t₂) lies the normal (t₂, −t₁).": -right,
            "You divide by the bubble's value at the midpoint. The flux needs its mean over the edge.": right * 2 / 3,
            "That is the missing mean normal velocity. The bubble's own mean is not 1.": right / 6,
            "The P1 interpolant already carries a part of the flux. The bubble adds only the rest.": 6 * mean @ normal,
            "You have a factor too many, the length of the edge. Is your normal a unit vector?": right * length,
            "You divide by the length of the edge once too often. You are given a mean, not an integral.": (
                right / length
            ),
            "That is the tangential component, which carries no flux.": 6 * missing @ tangent / length,
        }
        pointer = "Equate the fluxes through the edge of v and of the P1 interpolant plus the bubble."
        result = returned(answer(ends, values, mean), NUMBER)
        compare(result, right, mistakes, pointer, given="For a cubic v on an edge of an irregular mesh")
    return "Every flux is kept, and so is the integral of the divergence over every cell."


@exercise("18.2")
def sort_remainders(answer: Answer) -> str:
    mesh, nu = perturbed_square(3, 0.3, seed=3), 0.7
    space, n, (x, y) = EnrichedSpace(mesh), fd.FacetNormal(mesh), fd.SpatialCoordinate(mesh)
    u, p = fd.curl(50 * (1 + x) * (x * (1 - x) * y * (1 - y)) ** 2), 7 * x**3 - 11 * x * y**2
    free, (continuous, c) = free_unknowns(space.mixed), fd.TestFunctions(space.mixed)
    v, tensors = continuous + c * space.offset, fd.TensorFunctionSpace(mesh, "DG", 0)

    def load(force: Any, test: Any) -> Array:
        return coefficients(fd.assemble(fd.inner(force, test) * fd.dx))

    operators = divergence_matrix, weak_gradient_matrix, reconstruction_matrix
    B, G, R = (dense(operator(space))[:, free] for operator in operators)
    A = nu * dense(viscous_matrix(space, penalty_rule="exact"))[free][:, free]
    interpolant, w = coefficients(space.interpolate(u))[free], fd.TestFunction(fd.FunctionSpace(mesh, "BDM", 1))
    weighted = nu * G.T * load(fd.as_matrix([[1, 1], [1, 1]]), fd.TestFunction(tensors))
    means = fd.project(fd.grad(u), tensors)
    rest, viscous, xi = nu * (fd.grad(u) - means), -nu * fd.div(fd.grad(u)), p - fd.project(p, space.pressure)
    forms = (
        fd.inner(fd.jump(v), fd.avg(rest) * n("+")) * fd.dS + fd.inner(v, rest * n) * fd.ds,
        -fd.jump(v, n) * fd.avg(xi) * fd.dS - fd.dot(v, n) * xi * fd.ds,
    )
    l1, l4 = (coefficients(fd.assemble(form))[free] for form in forms)
    l2, s = weighted @ (G @ interpolant - coefficients(means)), (A - weighted @ G) @ interpolant
    with_v, with_Rv = load(viscous, v)[free], R.T @ load(viscous, w)
    l3, exact = with_v - with_Rv, weighted @ coefficients(means)

    results = answer(l1, l2, l3, l4, s)
    require(
        isinstance(results, tuple | list | np.ndarray) and len(results) == 3,
        "Return three vectors: the approximation term, mEG's consistency term, and PR-mEG's.",
    )
    whole = "That is the whole right side of the error equation. Take out the approximation term."
    jumps = "l₁ is missing. It comes from the jumps of v, which both methods have."
    penalty = "s does not belong here: the exact u has no jumps, so a_w(u, v) has no penalty term."
    # The three terms come from their definitions, so the check tests the lesson's identities too.
    terms = {
        "The approximation term": (
            A @ interpolant - exact,
            {
                "s is missing. As u has no jumps, s is the penalty part of a_w(Π_h u − u, v).": l2,
                "l₂ is missing. It is the gradient part of a_w(Π_h u − u, v).": s,
                "l₁ holds no interpolant: it would be there even if u lay in the discrete space.": l1 + l2 + s,
                "l₄ holds the pressure, which a_w(Π_h u − u, v) does not.": l2 + s + l4,
                "l₁ and l₄ hold cell means, but not Π_h u. Another interpolant would not change them.": (
                    l1 + l2 + s + l4
                ),
            },
        ),
        "mEG's consistency term": (
            exact - with_v - load(fd.grad(p), v)[free],
            {
                jumps: l4,
                penalty: l1 + l4 + s,
                whole: l1 + l2 + l4 + s,
                "The pressure is missing. The load (f, v) holds (∇p, v), which is not zero on Z_h.": l1,
                "l₃ comes from the reconstruction, which mEG does not use.": l1 + l3 + l4,
                "That is PR-mEG's. Return mEG's first.": l1 + l3,
            },
        ),
        "PR-mEG's consistency term": (
            exact - with_Rv - R.T @ load(fd.grad(p), w),
            {
                jumps: l3,
                penalty: l1 + l3 + s,
                whole: l1 + l2 + l3 + s,
                "The reconstruction removes the pressure: (∇p, Rv) = 0 on Z_h.": l1 + l3 + l4,
                "The reconstruction has a price: it changes the viscous part of the load too.": l1,
            },
        ),
    }
    kernel = scipy.linalg.null_space(B)
    for result, (name, (right, mistakes)) in zip(results, terms.items(), strict=True):
        vector = returned(result, ARRAY)
        require(vector.shape == l1.shape, f"{name} must be a vector of the same shape as each remainder.")
        named = (text for text, wrong in mistakes.items() if close(vector, wrong))
        pointer = "Split a_w(Π_h u − u_h, v) as in the lemma's proof, and compare with the error equation."
        require(close(vector @ kernel, right @ kernel), f"{name} differs from your sum on Z_h. {next(named, pointer)}")
    return "The two methods share their approximation error, and differ only in consistency."


@exercise("18.3")
def dual_velocity(answer: Answer) -> str:
    for size in (3, 4):
        space, random = EnrichedSpace(perturbed_square(size, 0.3, seed=size)), np.random.default_rng(size)
        free = free_unknowns(space.mixed)
        skew, j = np.triu(random.standard_normal((len(free), len(free))), 1), random.standard_normal(len(free))
        A = dense(viscous_matrix(space))[free][:, free] + 0.1 * (skew - skew.T)
        B = dense(divergence_matrix(space))[:, free]

        kernel = scipy.linalg.null_space(B)
        flows = kernel @ np.linalg.solve(kernel.T @ A @ kernel, kernel.T)  # Takes a load to its velocity.
        unconstrained = np.linalg.solve(A.T, j)
        mistakes = {
            "That is the flow that the load j drives. The dual problem exchanges the arguments of a.": flows @ j,
            "That ignores the constraint. Unless B w = 0, the pressure stays in wᵀF.": unconstrained,
            "That ignores the constraint, and the dual problem also needs Aᵀ.": np.linalg.solve(A, j),
            "You solve without the constraint and project afterwards. Restrict the matrix to the kernel first.": (
                kernel @ kernel.T @ unconstrained
            ),
            "The sign is reversed.": -j @ flows,
        }
        pointer = "You need B w = 0, and wᵀA v = jᵀv for every v with B v = 0."
        given = f"For a random j on a mesh of {len(B)} cells"
        compare(returned(answer(A, B, j), ARRAY), j @ flows, mistakes, pointer, tolerance=1e-6, given=given)
    return "One dual solution gives this output for every load."


@exercise("18.4")
def divergence_free_basis(answer: Answer) -> str:
    for holes, where in enumerate(["On a square", "With one hole", "With two holes"]):
        mesh = _triangulation(holes)
        basis = returned(answer(mesh.edges, mesh.walls), ARRAY)
        require(
            basis.ndim == 2 and len(basis) == len(mesh.edges) and basis.size,
            f"{where}, your result has shape {basis.shape}. It needs a row for each of the {len(mesh.edges)} edges, "
            "and a column for each field.",
        )
        require(np.isfinite(basis).all(), f"{where}, your result holds NaN or infinity.")
        basis = basis / np.where(basis.any(axis=0), abs(basis).max(axis=0), 1)
        require(
            abs(mesh.divergence @ basis).max() < 1e-8,
            f"{where}, one of your fields is not divergence-free: its fluxes out of a cell do not add up to zero. "
            "The flux of a curl is ψ at the edge's second end minus ψ at its first.",
        )
        require(
            abs(basis[mesh.is_wall]).max() < 1e-8,
            f"{where}, one of your fields crosses a wall. Its stream function must be constant along each wall.",
        )
        rank, dimension = np.linalg.matrix_rank(basis, 1e-8), (~mesh.is_wall).sum() - (len(mesh.divergence) - 1)
        require(
            rank == basis.shape[1],
            f"{where}, your {basis.shape[1]} fields are linearly dependent: their rank is {rank}. "
            "A combination of your stream functions is constant, and so has no curl.",
        )
        advice = "Each interior vertex gives one field."
        if dimension - rank <= holes:
            advice = "A field that circles a hole has a stream function that is not zero on the wall of that hole."
        require(rank == dimension, f"{where}, you have {rank} fields, but the dimension is {dimension}. {advice}")
    return "Your fields are a basis with no, one and two holes: one for each interior vertex, and one for each hole."


@exercise("18.5")
def kernel_dimensions(answer: Answer) -> str:
    for holes in range(3):
        mesh = _triangulation(holes)
        cells, edges = len(mesh.divergence), int((~mesh.is_wall).sum())
        vertices = len(mesh.points) - sum(map(len, mesh.walls))
        bdm, enriched = 2 * edges - (cells - 1), 2 * vertices + 1
        first, second = (returned(each, NUMBER) for each in returned(answer(vertices, cells, holes), PAIR))
        given = f"For vertices = {vertices}, cells = {cells} and holes = {holes}"
        rank = "The pressures have mean zero, so there is one constraint fewer than there are cells."
        whole = "That is the dimension of the whole space. Subtract the rank of the divergence."
        mistakes = {
            "That is the count for Raviart–Thomas. BDM has two degrees of freedom on each edge.": vertices + holes,
            "That holds only without holes. Euler's formula has a term for them.": bdm - 2 * holes,
            **({} if holes else {rank: bdm - 1}),  # With a hole, other mistakes give this number too.
            "That is mEG's count. Return BDM's first.": enriched,
            whole: 2 * edges,
        }
        pointer = "Subtract the rank of the divergence from the number of free degrees of freedom."
        compare(first, bdm, mistakes, pointer, given=f"{given}, with BDM")
        mistakes = {
            rank: enriched - 1,
            whole: 2 * vertices + cells,
            "The continuous part has two components at each interior vertex.": vertices + 1,
            "Neither mEG's degrees of freedom nor the rank of its divergence count the holes.": enriched + holes,
        }
        compare(second, enriched, mistakes, pointer, given=f"{given}, with mEG")
    return "mEG's kernel is the smaller one, so R reaches only a part of BDM's."
