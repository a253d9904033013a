"""The error of a discrete flow against a manufactured solution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cache

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.collective import collective
from .._support.integrals import cell_integrals, gradient
from ..problems.stokes import StokesProblem, check_problem
from ..solvers.solution import Solution, check_solution, flow_of, record_of

ERROR_DEGREE = 8  # Twice the degree of a squared P2 function, so the quadrature's error is of far higher order.


@dataclass(frozen=True)
class Errors:
    """Five norms of the error. On a closed domain the pressures are compared without their means.

    Attributes
    ----------
    energy
        (‖∇(u − u_h)‖² + ρ ‖[u_h]‖² / h_e)^½ with the broken gradient: the paper's printed velocity error.
    weak_energy
        The same with the weak gradient of u_h: the triple-bar norm of the paper's theory.
    velocity_l2
        ‖u − u_h‖.
    pressure_l2
        ‖p − p_h‖.
    projected_pressure
        ‖π₀ p − p_h‖, where π₀ takes the mean on each cell. It acts on the discrete pressure too.

    Examples
    --------
    >>> errors = meg.errors(meg.solve(meg.examples.vortex(4)))
    >>> errors.projected_pressure < errors.pressure_l2
    True
    """

    energy: float
    weak_energy: float
    velocity_l2: float
    pressure_l2: float
    projected_pressure: float

    def __repr__(self) -> str:
        return f"Errors({', '.join(f'{name}={getattr(self, name):.3e}' for name in NORMS)})"


NORMS = tuple(field.name for field in fields(Errors))


def require_exact_solution(problem: StokesProblem) -> None:
    """Refuse a problem that is not manufactured."""
    check_problem(problem)
    if problem.exact_velocity is None:
        raise ValueError(
            "Errors need a known solution. Build the problem with StokesProblem.manufactured(mesh, velocity, pressure)."
        )


def exact_solution(solution: Solution) -> tuple[Expr, Expr]:
    """The exact velocity, and the exact pressure shifted to have mean zero where the discrete one has."""
    check_solution(solution)
    problem = solution.problem
    require_exact_solution(problem)
    pieces = problem.boundary.pieces
    integrals = cell_integrals(problem.exact_pressure, _data_measure(solution))
    means = problem.boundary.is_closed * pieces.total(integrals) / pieces.total(solution.space.volumes)
    shift = fd.Function(fd.FunctionSpace(problem.mesh, "DG", 0))
    shift.dat.data_wo[:] = means[pieces.of_cell]
    return problem.exact_velocity, problem.exact_pressure - shift


@collective
def errors(solution: Solution) -> Errors:
    """Measure the error of the solution of a manufactured problem. The jumps use the solve's penalty and rule.

    Parameters
    ----------
    solution
        The result of :func:`solve` for a problem from :meth:`StokesProblem.manufactured` or ``meg.examples``.

    Returns
    -------
    Errors
        Five norms of the error.

    Examples
    --------
    >>> coarse, fine = (meg.errors(meg.solve(meg.examples.vortex(n))) for n in (4, 8))
    >>> print(f"{coarse.pressure_l2 / fine.pressure_l2:.0f}")
    2
    """
    return Errors(**chosen_errors(solution, NORMS))


def chosen_errors(solution: Solution, names: Iterable[str]) -> dict[str, float]:
    """Only these of the `Errors`. On a small mesh each costs about as much as a solve."""
    check_solution(solution)
    require_exact_solution(solution.problem)
    space, mesh, velocity = solution.space, solution.space.mesh, solution.problem.exact_velocity

    def squared(error: Expr) -> float:
        return float(fd.assemble(fd.inner(error, error) * fd.dx(mesh, degree=ERROR_DEGREE)))

    jumps = cache(record_of(solution).squared_jumps)

    @cache
    def pressure_error() -> Expr:
        return exact_solution(solution)[1] - solution.pressure

    def projected_pressure() -> float:
        cell_errors = cell_integrals(pressure_error(), _data_measure(solution))
        return float(mesh.comm.allreduce(np.sum(cell_errors**2 / space.volumes)))

    squares: dict[str, Callable[[], float]] = {
        "energy": lambda: squared(gradient(velocity, mesh) - fd.grad(solution.velocity)) + jumps(),
        "weak_energy": lambda: squared(gradient(velocity, mesh) - flow_of(solution).gradient) + jumps(),
        "velocity_l2": lambda: squared(velocity - solution.velocity),
        "pressure_l2": lambda: squared(pressure_error()),
        "projected_pressure": projected_pressure,
    }
    return {name: squares[name]() ** 0.5 for name in names}


def _data_measure(solution: Solution) -> fd.Measure:
    # PR-mEG gets the cell means of the pressure right to O(ν h), so they need the load's accurate rule.
    return fd.dx(solution.space.mesh, degree=solution.problem.quadrature_degree)
