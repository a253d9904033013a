"""The steps of a whole solver. Each check supplies correct inputs, so that only 12.9 depends on the others."""

import dis
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import firedrake as fd
import numpy as np
import scipy.sparse as sp
import ufl
from firedrake.petsc import PETSc
from scipy.sparse.linalg import splu

from ..._support.arrays import Array
from ..._support.matrices import local_rows
from ...analysis.matrices import divergence_matrix, viscous_matrix, weak_gradient_matrix
from ...discretisation.space import EnrichedSpace
from ...problems.stokes import StokesProblem
from ...solvers.solver import solve
from ..algebra import coefficients, dense, free_unknowns
from .verdicts import (
    ARRAY,
    CHECKS,
    EXPRESSION,
    PAIR,
    Answer,
    Mistake,
    NotAttempted,
    close,
    compare,
    exercise,
    require,
    returned,
    values_in,
)

_STEPS = {
    "12.1": "enriched_space",
    "12.2": "weak_gradient",
    "12.3": "penalty",
    "12.4": "divergence",
    "12.5": "reconstruction",
    "12.6": "walls",
    "12.7": "right_sides",
    "12.8": "sparse_solve",
}
_OF_THE_NOTEBOOK = {*_STEPS.values(), "stokes", "matrix_of", "vector_of", "cell_areas", "broken_gradient"}
_LEAST_RATE = 0.8
_PACKAGE = __name__.partition(".")[0]


class _Setting:
    """A mesh with no two cells alike and an area other than 1, and the correct inputs of the steps on it."""

    def __init__(self, columns: int, rows: int) -> None:
        self.mesh = mesh = fd.RectangleMesh(columns, rows, 1.7, 0.9)
        self.random = np.random.default_rng(columns)
        points = mesh.coordinates.dat.data
        points += self.random.uniform(-0.2, 0.2, points.shape) * (1.7 / columns, 0.9 / rows)
        self.space, self.n = EnrichedSpace(mesh), fd.FacetNormal(mesh)
        self.W, self.first, self.areas = self.space.mixed, self.space.continuous.dim(), self.space.volumes
        x = fd.SpatialCoordinate(mesh)
        self.centroids = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
        self.offset = x - self.centroids
        # Divergence-free, but its vertex values have a net outflow.
        self.g = fd.as_vector([x[0] ** 3 * x[1] + 0.7, x[0] - 1.5 * x[0] ** 2 * x[1] ** 2])
        self.given = f"On a mesh with {self.first // 2} vertices and {len(self.areas)} cells"


def _settings() -> Iterator[_Setting]:
    return (_Setting(*size) for size in ((4, 3), (2, 5)))


def _own_work(answer: Answer, tools: str = "Firedrake, NumPy, SciPy and the tools at the top of this lesson") -> None:
    """Refuse a function that names the package, itself or through the student's other functions."""
    waiting, seen = [answer.function], set()
    while waiting:
        function = waiting.pop()
        if not isinstance(function, FunctionType) or function in seen:
            continue
        seen.add(function)
        for name in (*_names(function.__code__), None):
            value = function.__globals__.get(name) if name else function
            home = getattr(value, "__module__", None) or getattr(value, "__name__", name)
            require(
                str(home).partition(".")[0] != _PACKAGE,
                f"`{function.__name__}` " + (f"uses `{name}`, which " if name else "") + "comes from our package. "
                f"Write this solver with {tools} alone.",
            )
            if getattr(value, "__globals__", None) is function.__globals__:
                waiting.append(value)  # type: ignore[arg-type]


def _names(code: CodeType) -> Iterator[str]:
    """The global names that the code reads, and the modules that it imports."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "IMPORT_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _sparse(result: Any) -> Array:
    """The entries of a matrix that must be sparse."""
    require(not isinstance(result, ufl.Form), "You returned a form. matrix_of(form) gives its sparse matrix.")
    entries: Array = returned(result, ARRAY)
    require(
        sp.issparse(result) or isinstance(getattr(result, "petscmat", result), PETSc.Mat),
        f"You returned a dense array of shape {entries.shape}, and a sparse matrix is expected: on a fine mesh a dense "
        "one would not fit in memory. Scale rows with sp.diags_array(d) @ X, and do without .toarray().",
    )
    return entries


def _judge(result: Array, right: Array, mistakes: Callable[[], dict[str, Any]], otherwise: str, given: str) -> None:
    """As `compare`, but the mistakes, whose forms need compiling, are computed only for a wrong result."""
    if not close(result, right, 1e-7):
        compare(result, right, mistakes(), otherwise, 1e-7, given)


def _columns(matrix: Array, kept: slice) -> Array:
    result = np.zeros_like(matrix)
    result[:, kept] = matrix[:, kept]
    return result


@exercise("12.1")
def _space(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        W, offset = returned(answer(s.mesh), PAIR)
        require(
            hasattr(W, "subspaces"), f"Return the space first and the offset second. The first is a {type(W).__name__}."
        )
        found, right = ([part.ufl_element() for part in each.subspaces] for each in (W, s.W))
        if found != right:
            advice = "Join a vector CG1 space and a scalar DG0 space with *."
            if found == right[::-1]:
                advice = "Join the two spaces in the other order."
            elif found == [right[0], s.centroids.ufl_element()]:
                advice = "The enrichment has one number on each cell: its direction is that of x − x_T."
            sizes = [part.dim() for part in W.subspaces]
            raise Mistake(
                f"{s.given}, the parts of your W have {sizes} unknowns. Expected are {s.first} in vector CG1, and then "
                f"{len(s.areas)} in DG0. {advice}"
            )
        require(all(part.mesh() is s.mesh for part in W.subspaces), "Build W on the mesh that your function is given.")
        offset = returned(offset, EXPRESSION)
        require(
            offset.ufl_shape == (2,), f"Your offset has the shape {offset.ufl_shape}, and x − x_T has the shape (2,)."
        )
        broken = fd.VectorFunctionSpace(s.mesh, "DG", 1)
        values, right_values, centroids = (values_in(each, broken) for each in (offset, s.offset, s.centroids))
        require(
            abs(values).max() > 1e-12,
            f"Your offset is zero everywhere, and its entries should reach {abs(right_values).max():.3g}. A space that "
            "holds the linear functions reproduces x. The centroids need piecewise constants.",
        )
        mistakes = {
            "That is x_T − x, which points towards the centroid.": -right_values,
            "That is x_T alone. Subtract it from x.": centroids,
            "That is x alone. Subtract the centroid of each cell.": right_values + centroids,
        }
        otherwise = "The offset is linear on each cell, and zero at its centroid."
        compare(values, right_values, mistakes, otherwise, given="For the offset at three points of each cell")
    return "Two numbers at each vertex and one on each cell describe the velocity."


@exercise("12.2")
def _weak_gradient(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        result, G = _sparse(answer(s.mesh, s.W, s.offset)), dense(weak_gradient_matrix(s.space))
        otherwise = (
            "Row 4T + 2i + j is the entry ij on cell T, and the columns belong to W. Compare your form with the "
            "definition term by term, and divide each row by the area of its cell."
        )
        _judge(result, G, partial(_wrong_gradients, s, G), otherwise, s.given)
    return "Your G is the package's weak gradient, on distorted cells and at the boundary too."


def _wrong_gradients(s: _Setting, G: Array) -> dict[str, Any]:
    (uC, c), tau = fd.TrialFunctions(s.W), fd.TestFunction(fd.TensorFunctionSpace(s.mesh, "DG", 0))
    mass, cells = np.repeat(s.areas, 4)[:, None], len(s.areas)
    on_boundary = dense(fd.inner(uC + c * s.offset, tau * s.n) * fd.ds) / mass
    continuous, enrichment = slice(s.first), slice(s.first, None)
    GC, GD = _columns(G, continuous), _columns(G, enrichment)
    inside = np.hstack([np.zeros((4 * cells, s.first)), np.kron(np.eye(cells), [[1], [0], [0], [1]])])
    edge_C, edge_D = _columns(on_boundary, continuous), _columns(on_boundary, enrichment)
    return {
        "That is the matrix of the right side: its rows are not divided by the areas.": mass * G,
        "The rows are multiplied by the areas, and should be divided by them.": mass**2 * G,
        "The areas are in the wrong order. np.repeat, not np.tile, gives each cell four rows in a run.": (
            mass * G / np.tile(s.areas, 4)[:, None]
        ),
        "The rows are divided by the mean area, but these cells differ. Give each cell its own.": (
            mass * G / s.areas.mean()
        ),
        "The rows are all divided by the first area, but these cells differ. Give each cell its own.": (
            mass * G / s.areas[0]
        ),
        "That is the broken gradient D. The enrichment must enter through its averages on the edges.": GC + inside,
        "The enrichment enters twice. Only the continuous part belongs in the dx term.": G + inside,
        "The enrichment has its own value on the boundary, where it counts as zero. Leave out ds.": G + edge_D,
        "The continuous part has lost its boundary values. Use its ordinary gradient, in dx.": G - edge_C,
        "The continuous part enters twice. Only the enrichment belongs in the edge term.": G + GC - edge_C,
        "The continuous part is missing: add its ordinary gradient.": GD,
        "The enrichment is missing: add the edge term.": GC,
        "The edge term has the wrong sign.": GC - GD,
        "The edge term is half its size. It holds the sum of τn over the two sides, not the average.": GC + GD / 2,
        "The edge term is twice its size. It holds the average of the enrichment, not the sum.": GC + 2 * GD,
        "The enrichment's gradient is transposed. The edge term has τ times n, and not n times τ.": (
            GC + GD.reshape(cells, 2, 2, -1).swapaxes(1, 2).reshape(G.shape)
        ),
    }


@exercise("12.3")
def _penalty(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        result = _sparse(answer(s.mesh, s.W, s.offset))
        A_pen = dense(viscous_matrix(s.space, "meg", 2)) - dense(viscous_matrix(s.space, "meg", 1))
        otherwise = (
            "Take the trial and test functions from W. Both terms hold only c * offset, are divided by "
            "FacetArea(mesh), and have degree=1."
        )
        _judge(result, A_pen, partial(_wrong_penalties, s, A_pen), otherwise, s.given)
    return "The penalty acts on the enrichments alone, so it also serves for g ≠ 0."


def _wrong_penalties(s: _Setting, A_pen: Array) -> dict[str, Any]:
    (uC, cu), (vC, cv), h = fd.TrialFunctions(s.W), fd.TestFunctions(s.W), fd.FacetArea(s.mesh)
    uD, vD, diameter = cu * s.offset, cv * s.offset, fd.CellDiameter(s.mesh)
    jumps, dS, ds = fd.inner(fd.jump(uD), fd.jump(vD)), fd.dS(degree=1), fd.ds(degree=1)
    inside = dense(jumps / fd.avg(h) * dS)
    exact_inside, exact_boundary = dense(jumps / fd.avg(h) * fd.dS), dense(fd.inner(uD, vD) / h * fd.ds)
    return {
        "The edges are integrated exactly. Ask for the midpoint rule with degree=1.": exact_inside + exact_boundary,
        "The boundary edges still need degree=1.": inside + exact_boundary,
        "The interior edges still need degree=1.": exact_inside + A_pen - inside,
        "The boundary edges are missing: add the ds term.": inside,
        "The interior edges are missing: add the dS term.": A_pen - inside,
        "That takes the diameter of a cell for h. Use the length of the edge, FacetArea(mesh).": dense(
            jumps / fd.avg(diameter) * dS + fd.inner(uD, vD) / diameter * ds
        ),
        "The factor 1 / h is missing.": dense(jumps * dS + fd.inner(uD, vD) * ds),
        "The ds term holds the continuous part too. That would pull the boundary velocity towards zero.": (
            inside + dense(fd.inner(uC + uD, vC + vD) / h * ds)
        ),
    }


@exercise("12.4")
def _divergence(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        G, B, areas = local_rows(weak_gradient_matrix(s.space)), dense(divergence_matrix(s.space)), s.areas[:, None]
        result, rows = _sparse(answer(G, s.areas)), G.toarray().reshape(len(areas), 4, -1)
        in_blocks = rows.reshape(4, len(areas), -1)
        mistakes = {
            "That is the weak divergence itself: the areas are missing from its integral.": B / areas,
            "The rows are divided by the areas, and should be multiplied by them.": B / areas**2,
            "Every row has the mean area, but these cells differ. Give each its own.": B / areas * areas.mean(),
            "Every row has the first area, but these cells differ. Give each its own.": B / areas * areas[0],
            "The sign is reversed. B is the outflow, and the minus sign comes later, in the block matrix.": -B,
            "You added the rows 4T and 4T + 1, which are the entries 00 and 01.": areas * (rows[:, 0] + rows[:, 1]),
            "You added the rows 4T and 4T + 2, which are the entries 00 and 10.": areas * (rows[:, 0] + rows[:, 2]),
            "You added the entries 01 and 10, which lie off the diagonal.": areas * (rows[:, 1] + rows[:, 2]),
            "You added all four entries, and the trace has only two.": areas * rows.sum(axis=1),
            "The rows of G are grouped by cell, and not by entry.": areas * (in_blocks[0] + in_blocks[3]),
        }
        otherwise = "Row T of B is the area of cell T times the sum of two of the rows 4T to 4T + 3 of G."
        compare(result, B, mistakes, otherwise, given=s.given)
    return "All three methods share this B."


@exercise("12.5")
def _reconstruction(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        result, fields = _sparse(answer(s.mesh, s.W, s.offset)), fd.FunctionSpace(s.mesh, "RT", 1)
        z, w = fd.dot(fd.TrialFunction(fields), s.n), fd.dot(fd.TestFunction(fields), s.n)
        diagonal = dense((z * w)("+") * fd.dS + z * w * fd.ds).diagonal()[:, None]
        R = dense(fd.dot(fd.avg(fd.TrialFunctions(s.W)[1] * s.offset), s.n("+")) * w("+") * fd.dS) / diagonal
        otherwise = (
            "R has a row for each edge, and a column for each unknown of W. The right side has only a dS term, with "
            "the average of c * offset. The diagonal comes from a dS and a ds term."
        )
        require(
            abs(result).max() < 1e8 * abs(R).max(),
            "Your R has huge or undefined entries, as after a division by zero. The diagonal is zero on the boundary "
            "unless the left side has a ds term too.",
        )
        _judge(result, R, partial(_wrong_reconstructions, s, R, w, diagonal), otherwise, s.given)
    return "Your R keeps the mean flux through each interior edge, and lets nothing through the boundary."


def _wrong_reconstructions(s: _Setting, R: Array, w: Any, diagonal: Array) -> dict[str, Any]:
    uC, c = fd.TrialFunctions(s.W)
    on_boundary = dense(fd.dot(c * s.offset, s.n) * w * fd.ds) / diagonal
    continuous = dense(fd.dot(fd.avg(uC), s.n("+")) * w("+") * fd.dS) / diagonal
    plus = dense(fd.dot(c * s.offset, s.n)("+") * w("+") * fd.dS) / diagonal
    return {
        'That takes the enrichment from one side, "+", and not the average of both.': plus,
        'That takes the enrichment from one side, "-", and not the average of both.': 2 * R - plus,
        "That is the matrix of the right side: its rows are not divided by the diagonal.": diagonal * R,
        "The rows are multiplied by the diagonal, and should be divided by it.": diagonal**2 * R,
        "Your field has a flux through the boundary. The right side has no ds term.": R + on_boundary,
        "The sign is reversed, as when the two normals of a dS term come from opposite sides.": -R,
        "The fluxes are doubled. Check that you take the average, and divide by the assembled diagonal.": 2 * R,
        "The fluxes are halved. Check that the left side counts each interior edge once.": R / 2,
        "The continuous part is reconstructed too. It needs no change, so its columns are zero.": R + continuous,
    }


@exercise("12.6")
def _walls(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        free, extension = returned(answer(s.mesh, s.W, s.g), PAIR)
        everything, right = np.arange(s.W.dim()), free_unknowns(s.W)
        free = np.asarray(sorted(free) if isinstance(free, set) else free)
        free = np.flatnonzero(free) if free.dtype == bool and free.shape == everything.shape else free
        require(
            free.ndim == 1 and np.issubdtype(free.dtype, np.integer),
            f"The first result, free, must be a flat array of whole numbers. Yours has the shape {free.shape} and "
            f"the type {free.dtype}.",
        )
        if not np.array_equal(np.sort(free), right):
            raise Mistake(_about_free(s, free, right))
        everywhere = np.concatenate([values_in(s.g, s.space.continuous).ravel(), np.zeros(len(s.areas))])
        expected = np.where(np.isin(everything, right), 0, everywhere)
        mistakes = {
            "It holds g at the interior vertices too. Ours is zero there, for the solve to fill in.": everywhere,
            "It is zero, as for g = 0. Copy the values of g into the fixed places.": 0 * expected,
            "It holds g in the free places, and should hold it in the fixed ones.": everywhere - expected,
        }
        otherwise = (
            "It has N_u entries. For a boundary vertex i, the entries 2i and 2i + 1 are the components of g there."
        )
        compare(
            returned(extension, ARRAY), expected, mistakes, otherwise, given="Your free is right. For the extension"
        )
    return "The boundary vertices carry g, and every enrichment is free."


def _about_free(s: _Setting, free: Array, right: Array) -> str:
    everything, vertices = np.arange(s.W.dim()), fd.DirichletBC(s.space.continuous, 0, "on_boundary").nodes
    left_out = {
        "You left out the numbers of vertices. Each vertex has two places in U.": vertices,
        "You fixed only the first component at each boundary vertex.": 2 * vertices,
        "The two components of a vertex stand side by side in U, and not in two blocks.": np.concatenate(
            [vertices, vertices + s.first // 2]
        ),
        "Those are the fixed indices. Return all the others.": right,
        "The enrichments are missing: all of them are free.": np.setdiff1d(everything, right[right < s.first]),
    }
    matches = [text for text, out in left_out.items() if np.array_equal(np.sort(free), np.setdiff1d(everything, out))]
    return (
        f"{s.given}, your free has {len(free)} indices, and {len(right)} are expected. It lacks "
        f"{len(np.setdiff1d(right, free))} of those, and has {len(np.setdiff1d(free, right))} others. "
        + (matches[0] if matches else "List each index below N_u once, except 2i and 2i + 1 for a boundary vertex i.")
    )


@exercise("12.7")
def _right_sides(answer: Answer) -> str:
    _own_work(answer)
    for s in _settings():
        A, B, free = local_rows(viscous_matrix(s.space)), local_rows(divergence_matrix(s.space)), free_unknowns(s.W)
        F, extension = s.random.standard_normal((2, s.W.dim()))
        extension[free] = 0
        F0, H = (returned(part, ARRAY) for part in returned(answer(A, B, F, free, extension, s.areas), PAIR))
        known, outflow = (A @ extension)[free], B @ extension
        shares = outflow.sum() * s.areas / s.areas.sum()
        mistakes = {
            "The term with the extension is missing or zero, so g does not enter the momentum equation. It is "
            "zero in the free places: multiply by the whole A, and pick the free rows afterwards.": F[free],
            "The term with the extension changes its sign when it moves to the right.": F[free] + known,
            "The load F is missing.": -known,
        }
        compare(F0, F[free] - known, mistakes, "F0 is the free rows of F − A U_g.", given="For F0")
        mistakes = {
            "The net outflow s has not been distributed, so the entries do not add up to zero.": outflow,
            "The sign is reversed. The left side is −B0 U0.": shares - outflow,
            "The shares are added, and should be subtracted.": outflow + shares,
            "Every cell has the same share of s, and should have one in proportion to its area.": outflow
            - outflow.mean(),
            "The shares must be divided by the area of the domain, which is not 1 here.": outflow
            - outflow.sum() * s.areas,
            "The extension's flux out of each cell, B U_g, is missing.": -shares,
            "Your H is zero. The extension is zero in the free places, so multiply it by the whole B.": 0 * shares,
        }
        otherwise = "Solve B0 U0 + B U_g = s |T| / |Ω| for −B0 U0. The entries of H add up to zero."
        compare(H, outflow - shares, mistakes, otherwise, given="Your F0 is right. For H")
    return "The entries of H add up to zero, which is the compatibility condition."


@exercise("12.8")
def _sparse_solve(answer: Answer) -> str:
    _own_work(answer)
    _solve_once(answer, _Setting(4, 3))  # This also lets the answer import what it needs, before memory is measured.
    used, as_dense = _solve_once(answer, _Setting(20, 16))
    require(
        used < as_dense / 2,
        f"The result is right, but your arrays took {used / 1e6:.0f} MB, and a dense copy of A0 takes "
        f"{as_dense / 1e6:.0f} MB. Keep every matrix sparse, and solve with splu.",
    )
    return "It satisfies every constraint, also the one that was left out, and the pressure has mean zero."


def _solve_once(answer: Answer, s: _Setting) -> tuple[int, int]:
    """Judge the answer on a system made from its solution. Returns the bytes that it used, and those of a dense A0."""
    free = free_unknowns(s.W)
    A0, B0 = local_rows(viscous_matrix(s.space))[free][:, free], local_rows(divergence_matrix(s.space))[:, free]
    U0, P = s.random.standard_normal(len(free)), s.random.standard_normal(len(s.areas))
    P -= np.average(P, weights=s.areas)
    F0, H = A0 @ U0 - B0.T @ P, -B0 @ U0
    result, used = _with_peak_memory(lambda: answer(A0, B0, F0, H, s.areas))
    velocity, pressure = (returned(part, ARRAY) for part in returned(result, PAIR))

    def wrong_velocities() -> dict[str, Any]:
        factors = splu(sp.block_array([[A0, -B0[:-1].T], [-B0[:-1], None]], format="csc"))
        sides = {"The sign of the constraint is reversed: it is −B0 U0 = H.": -H, "H is missing from the right.": 0 * H}
        return {text: factors.solve(np.concatenate([F0, side[:-1]]))[: len(free)] for text, side in sides.items()}

    otherwise = "U0 is the first len(F0) entries of the solution. Leave the same cell out of B0, its transpose and H."
    _judge(velocity, U0, wrong_velocities, otherwise, f"For U0, with {len(s.areas)} cells")
    shifted = np.roll(P, 1)
    mistakes = {
        "Its entries are shifted by one cell. The zero belongs to the cell whose row you left out.": (
            shifted - np.average(shifted, weights=s.areas)
        ),
        "Its sign is reversed: the momentum equation has −B0ᵀ P.": -P,
        "It is still zero in the last cell. Subtract its mean.": P - P[-1],
        "You subtracted the plain average of the entries. Weight them with the areas.": P - P.mean(),
        "You subtracted the integral. Divide it by the area of the domain.": P - P[-1] * (1 - s.areas.sum()),
    }
    otherwise = (
        "P has an entry for every cell. Take the entries of the solution after U0, put a zero in the place of the cell "
        "that you left out, and subtract the mean, so that areas @ P is zero."
    )
    compare(pressure, P, mistakes, otherwise, 1e-7, "Your U0 is right. For P")
    return used, 8 * len(free) ** 2


def _with_peak_memory(call: Callable[[], Any]) -> tuple[Any, int]:
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        return call(), tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()


@exercise("12.9")
def _three_methods(answer: Answer) -> str:
    _own_work(answer)
    try:
        for s, nu, rho in zip(_settings(), (0.03, 2.5), (7.0, 12.0), strict=True):
            for method in ("meg", "eg", "pr-meg"):
                _one_method(answer, s, nu, method, rho)
    except NotAttempted:
        raise
    except Exception:
        _blame_an_earlier_step(answer)
        raise
    return "Your EG, mEG and PR-mEG give the package's velocity and pressure, with g ≠ 0 on distorted meshes."


def _names_in(function: Any) -> set[str]:
    return set(_names(function.__code__)) if isinstance(function, FunctionType) else set()


def _blame_an_earlier_step(answer: Answer) -> None:
    """Name the first of the student's functions that the answer calls and that fails its own check."""
    called = _names_in(answer.function)
    for number, name in _STEPS.items():
        if name in called:
            try:
                CHECKS[number](Answer(answer.function.__globals__[name]))
            except (NotAttempted, KeyError):
                state = "is not attempted yet"
            except Exception:
                state = "does not pass its own check"
            else:
                continue
            raise Mistake(
                f"It calls `{name}`, and that step, exercise {number}, {state}. Finish it and run its cell, or paste "
                f'in what worked_solution("{number}") shows.'
            )


def _one_method(answer: Answer, s: _Setting, nu: float, method: str, rho: float) -> None:
    x, y = fd.SpatialCoordinate(s.mesh)
    f = fd.as_vector([3 * x * y**2 - 1, x**3 + 2 * y])

    def package(method: str = method, nu: float = nu, rho: float = rho) -> tuple[Array, Array]:
        problem = StokesProblem(s.mesh, nu, f, {"on_boundary": s.g}, dirichlet_flux="nodal")
        flow = solve(problem, method, rho)
        return np.concatenate([coefficients(flow.continuous), coefficients(flow.enrichment)]), coefficients(
            flow.pressure
        )

    velocity, pressure = (returned(part, ARRAY) for part in returned(answer(s.mesh, f, s.g, nu, method, rho), PAIR))
    U, P = package()

    def wrong_velocities() -> dict[str, Any]:
        others = {
            f"That is the velocity of {label}. See in the table what sets {method!r} apart.": package(other)[0]
            for other, label in {"eg": "EG", "meg": "mEG", "pr-meg": "PR-mEG"}.items()
            if other != method
        }
        return others | {
            "The extension is missing from U, which is zero on the boundary.": U
            * np.isin(np.arange(len(U)), free_unknowns(s.W)),
            "That is the velocity for ν = 1. Divide the load by nu.": package(nu=1)[0],
            "The load is multiplied by nu, and should be divided by it.": package(nu=1 / nu)[0],
            "The viscosity enters twice. Divide the load by nu, and leave A without it.": package(nu=nu**2)[0],
            "That is the velocity for ρ = 1. Multiply the penalty matrix by rho.": package(rho=1)[0],
        }

    pointers = {
        "meg": "U has all N_u entries. Compare A and F with the table, and pass F / nu to right_sides.",
        "eg": "Your mEG passed, and EG differs from it only by the term that the table subtracts from A.",
        "pr-meg": "Your mEG passed, and PR-mEG differs only in F: the load on vC alone, plus Rᵀ times the load on RT.",
    }
    given = f"{method!r} with nu = {nu:g} and rho = {rho:g}"
    pointer = pointers[method]
    if close(velocity, U, 1e-2):
        pointer += " The difference is small, so check too that every load is integrated with dx(degree=10)."
    _judge(velocity, U, wrong_velocities, pointer, f"For U, by {given}")
    mistakes = {
        "That is P / ν, as the solve returns it: multiply it by nu.": P / nu,
        "The solve's pressure is divided by nu, and should be multiplied by it.": P / nu**2,
        "It has one factor nu too many.": P * nu,
        "Its sign is reversed.": -P,
    }
    otherwise = "P is nu times the pressure of sparse_solve, and has mean zero."
    compare(pressure, P, mistakes, otherwise, 1e-7, f"Your U is right. For P, by {given}")


@exercise("12.10")
def _empty_file(answer: Answer) -> str:
    _own_work(answer, "Firedrake, NumPy and SciPy")
    _require_nothing_borrowed(answer)
    coarse = _Setting(8, 6)
    flow = _flow(answer, coarse, *_manufactured(coarse)[2:])
    _require_the_spaces(coarse, *flow)
    rates = _rates(answer, coarse, _Setting(32, 24))
    _require_rest(answer, coarse)
    return (
        f"Your velocity converges at the rate {rates[0]:.1f} in the broken H¹ norm, and your pressure at the rate "
        f"{rates[1]:.1f} in L². Under a gradient force the fluid stays at rest, so your solver is pressure-robust."
    )


def _manufactured(s: _Setting) -> tuple[Any, Any, Any, Any, float]:
    """u, p, f, g and ν. The data g equal u on the boundary only."""
    (x, y), nu = fd.SpatialCoordinate(s.mesh), 0.2
    stream, p = fd.sin(2 * x + 0.5) * fd.cos(2 * y - 0.3), 4 * fd.cos(2 * x + y)
    u = fd.as_vector([stream.dx(1), -stream.dx(0)])
    bump = fd.max_value(0.1 - (x - 0.8) ** 2 - (y - 0.45) ** 2, 0)
    return u, p - _mean(s, p), -nu * fd.div(fd.grad(u)) + fd.grad(p), u + fd.as_vector([9 * bump, 0]), nu


def _mean(s: _Setting, field: Any) -> Any:
    return fd.Constant(fd.assemble(field * fd.dx(domain=s.mesh, degree=6)) / s.areas.sum())


def _size(s: _Setting, field: Any) -> float:
    return float(np.sqrt(fd.assemble(fd.inner(field, field) * fd.dx(domain=s.mesh, degree=6))))


def _flow(answer: Answer, s: _Setting, f: Any, g: Any, nu: float) -> tuple[Any, Any]:
    """The answer's velocity and pressure, in spaces that are wide enough to show another element."""
    parts = returned(answer(s.mesh, f, g, nu), PAIR)
    require(
        not any(isinstance(part, np.ndarray) for part in parts),
        "You returned coefficients. Return the fields u_h and p_h themselves, as UFL expressions or Functions.",
    )
    u, p = (returned(part, EXPRESSION) for part in parts)
    require(
        (u.ufl_shape, p.ufl_shape) == ((2,), ()),
        f"Your fields have the shapes {u.ufl_shape} and {p.ufl_shape}. Return the whole velocity uC + c * (x − x_T), "
        "of shape (2,), and then the pressure, of shape ().",
    )
    u = fd.Function(fd.VectorFunctionSpace(s.mesh, "DG", 2)).interpolate(u)
    p = fd.Function(fd.FunctionSpace(s.mesh, "DG", 2)).interpolate(p)
    require(
        np.isfinite(u.dat.data_ro).all() and np.isfinite(p.dat.data_ro).all(),
        "Your fields hold NaN or infinity, as after a division by zero or a solve with a singular matrix.",
    )
    return u, p


def _lies_in(s: _Setting, field: Any, space: Any) -> bool:
    """Whether the field equals its L² projection on the space, where W stands for the enriched velocities."""
    trial, test = fd.TrialFunction(space), fd.TestFunction(space)
    if space is s.W:
        trial, test = (fd.split(each)[0] + fd.split(each)[1] * s.offset for each in (trial, test))
    mass, moments = dense(fd.inner(trial, test) * fd.dx), coefficients(fd.assemble(fd.inner(field, test) * fd.dx))
    return bool(moments @ np.linalg.solve(mass, moments) >= (1 - 1e-10) * _size(s, field) ** 2)


def _require_the_spaces(s: _Setting, u: Any, p: Any) -> None:
    is_enriched = _lies_in(s, u, s.W)
    if is_enriched and _lies_in(s, p, s.space.pressure):
        return
    require(not is_enriched, "Your pressure is not constant on each cell, as that of PR-mEG is.")
    require(
        not _lies_in(s, u, fd.VectorFunctionSpace(s.mesh, "CG", 2))
        or not _lies_in(s, p, fd.FunctionSpace(s.mesh, "CG", 1)),
        "Your velocity is continuous P2 and your pressure continuous P1. That is the Taylor–Hood pair, and not PR-mEG.",
    )
    raise Mistake(
        "Your velocity is not in the enriched space: a continuous P1 field plus a multiple of x − x_T on each cell. "
        "Return u_h itself, without a projection or a reconstruction."
    )


def _require_nothing_borrowed(answer: Answer) -> None:
    """Refuse the notebook's own functions, unless the answer's cell or file defines them anew."""
    if not isinstance(function := answer.function, FunctionType):
        return
    for name in sorted(_OF_THE_NOTEBOOK.intersection(_names(function.__code__))):
        code = getattr(function.__globals__.get(name), "__code__", function.__code__)
        require(
            code.co_filename == function.__code__.co_filename,  # Each cell counts as a file.
            f"It calls `{name}` from an earlier cell. Write the whole program anew, in one cell or one file.",
        )


def _rates(answer: Answer, coarse: _Setting, fine: _Setting) -> Array:
    """The rates of the velocity and the pressure, if both are high enough."""
    errors = []
    for s in (coarse, fine):
        u, p, f, g, nu = _manufactured(s)
        uh, ph = _flow(answer, s, f, g, nu)
        errors.append([np.hypot(_size(s, u - uh), _size(s, fd.grad(u - uh))), _size(s, p - ph + _mean(s, ph))])
    rates: Array = 2 * np.log(np.array(errors[0]) / errors[1]) / np.log(len(fine.areas) / len(coarse.areas))

    def shortfall(index: int, name: str) -> str:
        return (
            f"For a manufactured solution with nu = {nu:g}, on {len(coarse.areas)} and {len(fine.areas)} cells, {name} "
            f"is {errors[0][index]:.3g} and {errors[1][index]:.3g}. That is the rate {rates[index]:.2f}, and 1 is "
            "expected. "
        )

    def matching(field: Any, mistakes: dict[str, Any], tolerance: float, otherwise: str) -> str:
        found = [text for text, each in mistakes.items() if _size(s, field - each) < tolerance * _size(s, each)]
        return found[0] if len(found) == 1 else otherwise

    if not rates[0] > _LEAST_RATE:
        mistakes = {
            "That is the flow for g = 0: the boundary data are missing.": (nu, f, fd.Constant((0, 0))),
            "That is the flow for f = 0: the load is missing.": (nu, None, g),
            "That is the flow for −f: the load has the wrong sign.": (nu, -f, g),
            "That is the flow for ν = 1: the viscosity is missing.": (1, f, g),
            "That is the flow for the viscosity 1 / ν.": (1 / nu, f, g),
            "That is the flow for the viscosity ν²: it enters twice.": (nu**2, f, g),
        }
        flows = {text: _package_velocity(s, "pr-meg", *data) for text, data in mistakes.items()}
        otherwise = "Try the patch test of hint 2, and then test the weak gradient and the divergence on their own."
        raise Mistake(shortfall(0, "the velocity's error in the broken H¹ norm") + matching(uh, flows, 5e-3, otherwise))
    if not rates[1] > _LEAST_RATE:
        pressures = {"That is p / ν.": p / nu, "That is ν p.": p * nu, "Its sign is reversed.": -p}
        advice = matching(ph - _mean(s, ph), pressures, 0.1, "See how you take the pressure out of the solution.")
        raise Mistake(shortfall(1, "the pressure's error in L²") + f"Your velocity converges. {advice}")
    mean = float(_mean(s, ph))
    require(abs(mean) < 1e-6, f"Your solver converges, but its pressure has the mean {mean:.3g}. Subtract that.")
    return rates


def _package_velocity(s: _Setting, method: str, nu: float, f: Any, g: Any, rule: str = "midpoint") -> Any:
    problem = StokesProblem(s.mesh, nu, f, {"on_boundary": g}, dirichlet_flux="nodal")
    return solve(problem, method, penalty_rule=rule).velocity


def _require_rest(answer: Answer, s: _Setting) -> None:
    """The no-flow test: first with a linear force, which a rule of degree 2 integrates exactly, then with another."""
    (x, y), nu, g = fd.SpatialCoordinate(s.mesh), 1e-3, fd.Constant((0, 0))
    linear, curved = fd.grad(x**2 + 3 * x * y - 2 * y**2), fd.grad(fd.sin(3 * x + 2 * y))
    for f in (linear, curved):
        uh = _flow(answer, s, f, g, nu)[0]
        if (speed := _size(s, uh)) < 1e-6:
            continue
        advice = "It passes for a linear force, and fails for a sine. Integrate the load with a higher degree."
        if f is linear:
            advice = "Test that your load is zero for a gradient force and a discretely divergence-free test function."
            for rule in ("midpoint", "exact"):
                if _size(s, uh - _package_velocity(s, "meg", nu, f, g, rule)) < 1e-4 * speed:
                    advice = "That is the velocity of mEG. PR-mEG tests the force with the reconstruction Rv."
        raise Mistake(
            f"Your solver converges, but fails the no-flow test: for f = ∇φ, g = 0 and nu = {nu:g} on an irregular "
            f"mesh, ‖u_h‖ is {speed:.2g}, and should be zero. {advice}"
        )
