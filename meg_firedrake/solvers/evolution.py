"""The front door for flows that change in time."""

import math
import numbers
from collections.abc import Iterator, Mapping
from contextlib import closing
from time import monotonic
from typing import Any

import firedrake as fd

from .._support.collective import collective
from .._support.garbage import free_dropped_objects
from .._support.progress import Progress, check_progress
from .._support.validation import positive_number
from ..problems.stokes import StokesProblem, check_problem, in_time
from .enriched import EnrichedEquations
from .initial import initial_levels, time_of
from .methods import enriched_method, named_method
from .solution import Solution, TimeLevel
from .stepping import Stepper

_STEPS_BETWEEN_CLEANUPS = 50  # A cleanup makes all ranks wait, and each step drops only a few vectors.


@collective
def evolve(
    problem: StokesProblem,
    step: float,
    end: float,
    *,
    initial: Any = None,
    time: fd.Constant | None = None,
    start: float | None = None,
    method: str = "pr-meg",
    penalty: float | None = None,
    penalty_rule: str = "midpoint",
    solver: str = "auto",
    solver_parameters: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Iterator[Solution]:
    """Follow a flow in time: add ∂u/∂t to the problem's equations, and yield the solution after each step.

    The steps are second-order accurate (BDF2). They all share one matrix, which is factorised once, unless the
    viscosity or the drag changes. Constants and Functions in the data are read anew at each step, so your loop may
    change them.

    Parameters
    ----------
    problem
        A :class:`StokesProblem` or a :class:`NavierStokesProblem`. If it is manufactured from a velocity that
        contains `time`, its force is given that velocity's ∂u/∂t.
    step
        The length of a step. If it does not divide the time to go, it is shortened until it does.
    end
        The time of the last solution.
    initial
        The velocity at the start: a field, a :class:`Solution` or a :class:`Checkpoint`. The fluid is at rest by
        default. From a solution or a checkpoint of a run with the same step, the run goes on as if it had not stopped.
    time
        The Constant that stands for the time in the problem's data. It is set before each step.
    start
        The time at the start. The default is the time of `initial` if that has one, and otherwise 0.
    method, penalty, penalty_rule, solver, solver_parameters, progress
        As in :func:`solve`.

    Returns
    -------
    iterator of Solution
        A solution for each step, with its ``time``. Nothing is computed until you loop over them. Each is a record,
        which later steps do not change, and its forces include the inertia of the fluid.

    Raises
    ------
    firedrake.ConvergenceError
        If the step is too long for the convection term. The message suggests a shorter one.

    Examples
    --------
    The lid of a cavity gathers speed:

    >>> t = fd.Constant(0)
    >>> cavity = meg.NavierStokesProblem(fd.UnitSquareMesh(4, 4), 0.1, dirichlet={4: (t, 0), (1, 2, 3): 0})
    >>> for solution in meg.evolve(cavity, step=0.1, end=0.2, time=t):
    ...     print(f"{solution.time:.1f} {meg.sample(solution.continuous, (0.5, 1))[0]:.2f}")
    0.1 0.10
    0.2 0.20
    """
    check_problem(problem)
    check_progress(progress)
    if not (named := named_method(method)).element.steps_in_time:
        raise ValueError(f"method={named.name!r} serves only for steady flows. In time, use 'eg', 'meg' or 'pr-meg'.")
    chosen = enriched_method(method, penalty, penalty_rule)
    if not (time is None or (isinstance(time, fd.Constant) and time.ufl_shape == ())):
        raise TypeError(
            f"time must be the scalar Constant that the data uses for the time, not {type(time).__name__}. Make it "
            "with t = Constant(0) before you write the data. To choose the time at which the run begins, use start=."
        )
    start = time_of(initial) if start is None else _finite_number(start, "start")
    end = _finite_number(end, "end")
    step, count = _whole_steps(positive_number(step, "step"), start, end)
    if time is not None:
        time.assign(start)
        problem = in_time(problem, time)
    equations = chosen.element.equations(problem, solver, solver_parameters, step)
    levels = initial_levels(initial, equations.space, chosen, step)
    stepper = Stepper(equations, problem, chosen, step, time)
    return _run(equations, stepper, levels, (start, step, count, end), progress)


def _run(
    equations: EnrichedEquations,
    stepper: Stepper,
    levels: tuple[TimeLevel, ...],
    times: tuple[float, float, int, float],
    progress: bool | None,
) -> Iterator[Solution]:
    (start, step, count, end), comm = times, equations.space.mesh.comm
    # A run that is abandoned is closed whenever Python collects it, which the ranks need not do together. So only a
    # run that reaches its end frees its factors at once.
    with closing(Progress(comm, progress, "Taking the first step")) as line:
        if len(levels) == 1:
            _require_fixed_mesh(equations)
            with line.current():
                levels = stepper.first_levels(levels[0], start)
        began = monotonic()
        for number in range(1, count + 1):
            _require_fixed_mesh(equations)
            time = end if number == count else start + number * step
            with line.current():
                solution, levels = stepper.advance(levels, time)
            if number % _STEPS_BETWEEN_CLEANUPS == 0:
                free_dropped_objects(comm)
            left = _in_words((monotonic() - began) * (count - number) / number)
            message = f"t = {time:.4g} of {end:g}: step {number:,} of {count:,}, about {left} to go"
            line.set_headline(message, may_skip=True)
            yield solution
    equations.close()


def _require_fixed_mesh(equations: EnrichedEquations) -> None:
    if equations.position.has_changed():
        raise ValueError("The mesh has moved during the run. meg.evolve needs a mesh that stays where it is.")


def _finite_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | fd.Constant):
        raise TypeError(f"{name} must be a time, given as a number, not {type(value).__name__}.")
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{name} must be finite, but it is {number}. To stop early, break out of the loop.")
    return number


def _whole_steps(step: float, start: float, end: float) -> tuple[float, int]:
    """The longest step, up to this one, that divides the time to go, and the number of such steps."""
    count = (end - start) / step
    if count < 1e-6:
        raise ValueError(
            f"The run starts at t = {start:g}, so end={end:g} leaves no time for a step. end is the time of the last "
            "solution, and not the length of the run."
        )
    if abs(count - round(count)) <= 1e-6:
        return step, round(count)
    return (end - start) / math.ceil(count), math.ceil(count)


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
