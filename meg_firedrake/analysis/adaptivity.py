"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array, largest_magnitude
from .._support.collective import collective, together
from .._support.messages import AccuracyWarning, warn
from .._support.plex import marks_interior_facets
from .._support.progress import Progress, check_progress
from .._support.validation import positive_number, whole_number
from ..discretisation.space import EnrichedSpace
from ..domain.cells import cell_count
from ..domain.curved_walls import place_of_curve
from ..domain.extent import place_of
from ..domain.facets import WHOLE_BOUNDARY, FacetSet
from ..domain.health import check_mesh
from ..domain.refinement import Projections, curved_walls, refine
from ..problems.stokes import StokesProblem, check_problem, has_inertia
from ..solvers.methods import named_method
from ..solvers.solution import Solution
from ..solvers.solver import solve
from .estimate import Estimate, assess

_BULK = 0.5  # Dörfler's usual fraction of the squared estimate, which the marked cells hold.
_PATIENCE, _LEAST_GAIN = 5, 0.9  # An estimate that falls less in so many refinements has stalled.


@collective
def adapt(
    make_problem: Callable[[fd.MeshGeometry], StokesProblem],
    mesh: fd.MeshGeometry,
    tolerance: float = 0.05,
    *,
    max_unknowns: int = 200_000,
    project: Projections | None = None,
    method: str = "pr-meg",
    penalty: float | None = None,
    penalty_rule: str = "midpoint",
    solver: str = "auto",
    solver_parameters: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Iterator[Solution]:
    """Refine a mesh where the error is, and yield the solution on each mesh, until the error is small enough.

    Each step refines the fewest cells that hold half of the squared estimate, which is Dörfler marking. Newton's method
    starts from the solution before.

    Parameters
    ----------
    make_problem
        A function from a mesh to the steady problem on it.
    mesh
        The first mesh.
    tolerance
        The last solution is the first whose ``estimate_error(solution).relative`` is at most this.
    max_unknowns
        No finer mesh with more unknowns than this is solved on.
    project
        The curved walls, as in :func:`refine`. Without it they stay the polygons of the first mesh.
    method, penalty, penalty_rule, solver, solver_parameters, progress
        As in :func:`solve`. The method must be one that :func:`estimate_error` takes.

    Returns
    -------
    iterator of Solution
        A solution for each mesh. Nothing is computed until you loop over them.

    Warns
    -----
    RuntimeWarning
        If it stops short of the tolerance, at `max_unknowns` or because the estimate has ceased to fall. Also if the
        last estimate cannot be trusted, as :func:`estimate_error` would say, or if `project` lacks a curved wall.

    Examples
    --------
    >>> *_, last = meg.adapt(meg.examples.vortex, fd.UnitSquareMesh(4, 4), tolerance=0.5)
    >>> meg.estimate_error(last).relative < 0.5
    True
    """
    if not callable(make_problem):
        raise TypeError(
            "The first argument must be a function that makes the problem on any mesh, such as "
            f"lambda mesh: meg.StokesProblem(mesh, ...), not {type(make_problem).__name__}."
        )
    check_mesh(mesh)
    check_progress(progress)
    projected = [tag for _, tags, _ in curved_walls(mesh, project) for tag in tags]
    if not (chosen := named_method(method).with_penalty(penalty, penalty_rule)).element.has_estimator:
        raise ValueError(f"{chosen.label} has no error estimator. Adapt with 'pr-meg', then solve the last problem.")
    if (tolerance := positive_number(tolerance, "tolerance")) >= 1:
        raise ValueError(f"The tolerance is a relative error below 1, such as 0.05 for 5%, but it is {tolerance:g}.")
    is_whole = isinstance(max_unknowns, float) and max_unknowns % 1 == 0  # Such as 1e6.
    limit = whole_number(int(max_unknowns) if is_whole else max_unknowns, "max_unknowns", 1)
    walls = [tag for tag in projected if tag == WHOLE_BOUNDARY or not marks_interior_facets(mesh, tag)]
    if place := place_of_curve(~(FacetSet.named(mesh, walls) if walls else FacetSet.none(mesh))):
        warn(
            f"The boundary looks curved near {place}, but it will stay the polygon of this mesh, an error that the "
            "estimate cannot see. Give project= the nearest points of that wall, or lambda x: x if it is a polygon.",
            AccuracyWarning,
        )

    def solved(mesh: fd.MeshGeometry, before: Solution | None) -> Solution:
        check_problem(problem := make_problem(mesh))
        if problem.mesh is not mesh:
            raise ValueError("make_problem must build the problem on the mesh that it is given, and not on another.")
        initial = before if has_inertia(problem) else None
        return solve(problem, method, penalty, penalty_rule, solver, solver_parameters, initial=initial)

    return _run(solved, mesh, tolerance, limit, project, progress)


def _run(
    solved: Callable[[fd.MeshGeometry, Solution | None], Solution],
    mesh: fd.MeshGeometry,
    tolerance: float,
    limit: int,
    project: Projections | None,
    progress: bool | None,
) -> Iterator[Solution]:
    solution, history = None, []
    # The calls inside a step report to the one line of the whole run.
    step = partial(together, mesh.comm, "meg.adapt", progress=False)
    with closing(Progress(mesh.comm, progress, "Solving on the first mesh")) as line:
        while True:
            with step(), line.current():
                solution = solved(mesh, solution)
                estimate, _, caveat = assess(solution)
            history.append(estimate.absolute)
            reached = f"{solution.unknowns:,} unknowns and an estimated error of {100 * estimate.relative:.3g}%"
            line.set_headline(f"Mesh {len(history)} has {reached}")
            yield solution
            if estimate.relative <= tolerance:
                break
            with step(), line.current():
                if not (reason := _stagnation(history, estimate)):
                    mesh = refine(mesh, _dorfler_marking(estimate.cells), project=project)
                    reason = _excess(mesh, limit)
            if reason:
                short = f"meg.adapt stopped with {reached}, short of the tolerance of {100 * tolerance:g}%."
                caveat = f"{short} {reason} {caveat}".strip()
                break
    if caveat:
        warn(caveat, AccuracyWarning)


def _excess(mesh: fd.MeshGeometry, limit: int) -> str:
    unknowns = EnrichedSpace(mesh).dim() + cell_count(mesh)
    return f"The next mesh has {unknowns:,}, so to go on, raise max_unknowns above that." if unknowns > limit else ""


def _dorfler_marking(indicators: fd.Function) -> Array:
    """Cells with equal indicators are marked together, so the result does not depend on their numbering."""
    squares = indicators.dat.data_ro**2
    descending = np.sort(np.concatenate(indicators.comm.allgather(squares)))[::-1]
    sums = np.cumsum(descending)
    return np.asarray(squares >= (1 - 1e-6) * descending[np.searchsorted(sums, _BULK * sums[-1])])


def _stagnation(history: list[float], estimate: Estimate) -> str:
    if len(history) <= _PATIENCE or history[-1] < _LEAST_GAIN * history[-1 - _PATIENCE]:
        return ""
    mesh, indicators = estimate.cells.function_space().mesh(), estimate.cells.dat.data_ro
    place = place_of(mesh, indicators == largest_magnitude(indicators, mesh.comm))
    return f"{_PATIENCE} refinements have not reduced the estimate, which is largest near {place}. Look for a jump."
