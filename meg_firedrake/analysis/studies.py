"""Errors as the mesh size, the viscosity or the penalty varies."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

from mpi4py import MPI

from .._support.collective import collective, together
from .._support.progress import headline, make_room
from .._support.validation import choice
from ..discretisation.element import Method
from ..discretisation.methods import EnrichedMethod
from ..domain.cells import cell_count
from ..problems.stokes import StokesProblem
from ..solvers.methods import enriched_method, named_method
from ..solvers.solution import Solution
from ..solvers.steady import steady_solution
from .norms import NORMS, chosen_errors, require_exact_solution
from .spectra import Spectra
from .table import Table

Names = str | Iterable[str]
Penalties = float | Mapping[str, float] | None


@collective
def convergence_study(
    make_problem: Callable[[Any], StokesProblem],
    sizes: Iterable[Any],
    methods: Names = "pr-meg",
    *,
    penalty: Penalties = None,
    penalty_rule: str = "midpoint",
    norms: Names = NORMS,
    solver: str = "auto",
    progress: bool = True,
) -> Table:
    """Errors and their rates in h, on a sequence of meshes.

    Parameters
    ----------
    make_problem
        Gives the manufactured problem for each of `sizes`, as ``meg.examples.vortex`` does.
    sizes
        What `make_problem` is called with. The column ``n`` repeats it.
    methods
        One method or several. Those that share a matrix share its factorisation.
    penalty
        One number for all methods, or a dict such as ``{"eg": 10}``.
    norms
        Which attributes of :class:`Errors` to list. Each gets a column of rates, such as ``energy_rate``.
    penalty_rule, solver
        As in :func:`solve`.
    progress
        Whether to count the solves in a line that goes away at the end, on a terminal or in a notebook.

    Returns
    -------
    Table
        A row for each method and size, with the columns ``method``, ``n``, ``h``, ``unknowns``, the norms and their
        rates.

    Notes
    -----
    h is (d! × the mean cell volume)^(1/d), which is 1/n on the unit square and cube.

    Examples
    --------
    >>> table = meg.convergence_study(meg.examples.vortex, [4, 8], norms="pressure_l2", progress=False)
    >>> print(f"{table['pressure_l2_rate'][-1]:.1f}")
    1.0
    """
    if not callable(make_problem):
        raise TypeError("The first argument must be a function from a size to a problem, such as meg.examples.vortex.")
    sizes, chosen = _listed(sizes, "sizes"), _chosen_methods(methods, penalty, penalty_rule)
    study = _Study(norms, solver, len(sizes) * len(chosen), progress)
    if progress and MPI.COMM_WORLD.size > 1 and MPI.COMM_WORLD.rank == 0:
        # Which ranks must take part is not known until there is a mesh, and Firedrake waits for them in silence.
        make_room()
        print("Building the first mesh. Every rank that shares it must call meg.convergence_study.", file=sys.stderr)
    for size in sizes:
        require_exact_solution(problem := make_problem(size))
        with together(problem.mesh.comm, "meg.convergence_study"):
            for solution in study.solve([problem], chosen):
                study.record(solution, {"n": size, "h": _mesh_size(solution), "unknowns": solution.unknowns})
    return study.table(rates_in="h")


@collective
def viscosity_study(
    problem: StokesProblem,
    viscosities: Iterable[float],
    methods: Names = ("meg", "pr-meg"),
    *,
    penalty: Penalties = None,
    penalty_rule: str = "midpoint",
    norms: Names = NORMS,
    solver: str = "auto",
    progress: bool = True,
) -> Table:
    """Errors of one manufactured flow, and their rates in ν. Without a drag, one matrix serves every viscosity.

    Parameters
    ----------
    problem
        A manufactured problem. Its force is derived again for each viscosity.
    viscosities
        The values of ν.
    methods, penalty, penalty_rule, norms, solver, progress
        As in :func:`convergence_study`.

    Returns
    -------
    Table
        A row for each method and viscosity.

    Examples
    --------
    The velocity error of mEG grows as 1/ν, and that of PR-mEG does not grow:

    >>> table = meg.viscosity_study(meg.examples.vortex(4), [1e-3, 1e-4], progress=False)
    >>> table.where(viscosity=1e-4).select("method", "energy_rate")
    method  energy_rate
       meg        -1.00
    pr-meg         0.00
    """
    require_exact_solution(problem)
    problems = [problem.with_viscosity(viscosity) for viscosity in _listed(viscosities, "viscosities")]
    chosen = _chosen_methods(methods, penalty, penalty_rule)
    study = _Study(norms, solver, len(problems) * len(chosen), progress)
    for solution in study.solve(problems, chosen):
        study.record(solution, {"viscosity": solution.problem.viscosity})
    return study.table(rates_in="viscosity")


@collective
def penalty_study(
    problem: StokesProblem,
    penalties: Iterable[float],
    methods: Names = ("eg", "meg"),
    *,
    penalty_rule: str = "midpoint",
    norms: Names = NORMS,
    spectra: bool = False,
    solver: str = "auto",
    progress: bool = True,
) -> Table:
    """Errors of one manufactured flow over the penalty ρ, each in the norm with its own ρ.

    Parameters
    ----------
    problem
        A manufactured problem.
    penalties
        The values of ρ.
    spectra
        Whether to add the columns ``condition_number`` and ``smallest_eigenvalue``.
    methods, penalty_rule, norms, solver, progress
        As in :func:`convergence_study`.

    Returns
    -------
    Table
        A row for each method and penalty.

    Examples
    --------
    >>> table = meg.penalty_study(meg.examples.vortex(4), [1, 10], "meg", norms="energy", progress=False)
    >>> table.columns, len(table)
    (('method', 'penalty', 'energy'), 2)
    """
    names = [enriched_method(name, 1, penalty_rule).name for name in _listed(methods, "methods")]
    chosen = [method for rho in _listed(penalties, "penalties") for method in _chosen_methods(names, rho, penalty_rule)]
    study = _Study(norms, solver, len(chosen), progress)
    for solution in study.solve([problem], chosen):
        row = study.record(solution, {"penalty": solution.penalty})
        if spectra:
            matrices = Spectra(problem, solution.method, solution.penalty, penalty_rule)
            row.update(condition_number=matrices.condition_number(), smallest_eigenvalue=matrices.smallest_eigenvalue())
    return study.table(rates_in=None)


class _Study:
    """Runs the solves, reusing matrices, and collects a row for each."""

    def __init__(self, norms: Names, solver: str, total: int, progress: bool) -> None:
        self.norms = [choice(norm, NORMS, "norm") for norm in _listed(norms, "norms")]
        self.solver, self.total, self.progress = solver, total, progress
        self.rows: dict[str, list[dict[str, Any]]] = {}
        self.comm: MPI.Comm = MPI.COMM_WORLD

    def solve(self, problems: list[StokesProblem], chosen: list[Method]) -> Iterator[Solution]:
        require_exact_solution(problems[0])
        self.comm = problems[0].mesh.comm
        self._show_progress()
        sharing: dict[Any, list[Method]] = {}
        for method in chosen:
            sharing.setdefault(method.viscous_key, []).append(method)
        for group in sharing.values():
            with closing(group[0].element.equations(problems[0], self.solver, None)) as equations:
                yield from (steady_solution(equations, problem, method) for method in group for problem in problems)

    def record(self, solution: Solution, parameters: dict[str, Any]) -> dict[str, Any]:
        row = {"method": solution.method, **parameters, **chosen_errors(solution, self.norms)}
        self.rows.setdefault(solution.method, []).append(row)
        self._show_progress()
        return row

    def table(self, rates_in: str | None) -> Table:
        rows: list[dict[str, Any]] = []
        for series in self.rows.values():
            for before, row in zip([None, *series], series, strict=False):
                rows.append({})
                for name, value in row.items():
                    rows[-1][name] = value
                    if rates_in and name in self.norms:
                        rows[-1][f"{name}_rate"] = before and _rate(before, row, name, rates_in)
        return Table(rows, comm=self.comm)

    def _show_progress(self) -> None:
        if self.progress:
            headline(f"Solved {sum(map(len, self.rows.values()))} of {self.total}")


def _rate(before: dict[str, Any], after: dict[str, Any], norm: str, parameter: str) -> float | None:
    if not (before[norm] and after[norm]) or math.isclose(before[parameter], after[parameter]):
        return None
    return math.log(after[norm] / before[norm]) / math.log(after[parameter] / before[parameter])


def _mesh_size(solution: Solution) -> float:
    mesh = solution.space.mesh
    mean_volume = mesh.comm.allreduce(solution.space.volumes.sum()) / cell_count(mesh)
    return float((math.factorial(mesh.geometric_dimension) * mean_volume) ** (1 / mesh.geometric_dimension))


def _listed(values: Any, name: str) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise ValueError(f"The list of {name} is empty. Give at least one.")
    return listed


def _chosen_methods(methods: Names, penalty: Penalties, penalty_rule: str) -> list[Method]:
    named = {method.name: method for method in map(named_method, _listed(methods, "methods"))}
    if not isinstance(penalty, Mapping):
        by_name = {name: penalty for name, method in named.items() if isinstance(method, EnrichedMethod)}
    else:
        by_name = {choice(name, named, "method in penalty:"): value for name, value in penalty.items()}
    return [method.with_penalty(by_name.get(name), penalty_rule) for name, method in named.items()]
