"""Steps in time by BDF2, with the convection term extrapolated, so that every step has the same matrix.

    (3 uⁿ⁺¹ − 4 uⁿ + uⁿ⁻¹) / (2 Δt) + (w·∇)w − div(stress of uⁿ⁺¹) = f,    w = 2 uⁿ − uⁿ⁻¹.

The extrapolation is stable only for a short enough step. Beyond that, an error grows that changes quickly from step to
step, so it shows in the third difference of the velocity long before it shows in the velocity. Whenever that difference
is larger than a smooth motion explains, Picard iteration sets w to the latest result, until the two agree. That is
the fully implicit BDF2, which is stable. If the iteration does not converge, the step is too long.
"""

import math
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.integrals import function_with
from .._support.messages import AccuracyWarning, warn
from ..discretisation.element import Method
from ..domain.cells import cell_values
from ..problems.stokes import StokesProblem
from .enriched import EnrichedEquations
from .equations import RightSide
from .linear.round_off import warn_of_round_off
from .solution import Solution, StepState, TimeLevel

# As fractions of the greatest speed: a third difference that is negligible, and the tolerance of Picard iteration.
_NEGLIGIBLE, _AGREED = 3e-4, 1e-4
# In a smooth motion with this many radians per step, each difference is this fraction of the one before. The
# extrapolation makes such a motion grow by 3/4 of the fourth power of that in each step, which is negligible too.
_SMOOTH_RATIO = 0.1
_MOST_PICARD_ITERATIONS = 30  # Enough for _AGREED if each gains a quarter. With less, a shorter step is cheaper.
# Courant numbers, which count the cells that the fluid crosses in a step. Below the first nothing can grow.
_HARMLESS_COURANT, _SAFE_COURANT = 0.01, 0.25


class _Step(NamedTuple):
    """The result of one solve, with what went into it."""

    level: TimeLevel
    convected: Array | None
    load: Array
    iterations: int


def combined(weights: tuple[float, float], first: TimeLevel, second: TimeLevel) -> TimeLevel:
    """A linear combination of two flows."""
    a, b = weights
    return TimeLevel(a * first.values + b * second.values, a * first.advecting + b * second.advecting)


class Stepper:
    """Takes steps of one length. `clock` is the Constant that holds the time in the problem's data."""

    def __init__(
        self, equations: EnrichedEquations, problem: StokesProblem, method: Method, step: float, clock: Any
    ) -> None:
        self._equations, self._problem, self._method, self._step, self._clock = equations, problem, method, step, clock
        mesh, self._has_warned = problem.mesh, False
        self._comm, sizes = mesh.comm, equations.space.volumes ** (1 / mesh.geometric_dimension)
        self._cell_sizes, self._least_size = sizes, mesh.comm.allreduce(sizes.min(initial=np.inf), op=min)

    def first_levels(self, initial: TimeLevel, time: float) -> tuple[TimeLevel, ...]:
        """Flows at `time` and one and two steps before it, from which BDF2 can start.

        Backward Euler with two thirds of the step has the matrix of BDF2. Two such steps give two flows, and the
        straight line through them is extended back. That errs by O(Δt²), once. Unlike the initial field, these flows
        are divergence-free and fit the boundary data, so an abrupt start leaves no spike in the pressure.
        """
        flows = [initial]
        for thirds in (2, 4):
            right = self._data_at(time + thirds * self._step / 3)
            flows.append(self._picard_iteration(right, flows[-1], flows[-1], (), time).level)
        layout = self._equations.system.layout
        flows[1].values[layout.pressure] = flows[2].values[layout.pressure]
        x = self._equations.scaled_unknowns(flows[2].values)
        warn_of_round_off(self._equations.system, x, self._equations.reference_viscosity, right.imposed.at_nodes)
        return tuple(combined((2 + 1.5 * back, -1 - 1.5 * back), flows[1], flows[2]) for back in range(3))

    def advance(self, levels: tuple[TimeLevel, ...], time: float) -> tuple[Solution, tuple[TimeLevel, ...]]:
        """The solution at `time`, from the flows one, two and three steps before it, and the levels for the next."""
        equations, right = self._equations, self._data_at(time)
        past, extrapolated = (combined(weights, *levels[:2]) for weights in ((4 / 3, -1 / 3), (2, -1)))
        result = self._picard_iteration(right, past, extrapolated, levels, time - self._step)
        level, levels = result.level, (result.level, *levels[:2])
        inflow = equations.inflow
        if inflow and not self._has_warned and (complaint := inflow.complaint(level.advecting)):
            self._has_warned = True
            warn(f"At t = {time:.4g}: {complaint}", AccuracyWarning)
        unknowns = level.values.copy()
        unknowns[equations.system.layout.pressure] /= equations.reference_viscosity
        reactions = equations.reference_viscosity * equations.system.reactions(unknowns, result.load)
        step_state = StepState(time, self._step, levels, past.advecting, result.convected, reactions)
        record = equations.record(level.values, right, level.advecting, step_state)
        return Solution(record, equations.linear.name, result.iterations), levels

    def _data_at(self, time: float) -> RightSide:
        if self._clock is not None:
            self._clock.assign(time)
        return self._equations.update(self._problem, self._method)

    def _picard_iteration(
        self, right: RightSide, past: TimeLevel, w: TimeLevel, levels: tuple[TimeLevel, ...], since: float
    ) -> _Step:
        """One step from the time `since`, iterated unless its result follows smoothly from the last three `levels`."""
        on_parabola = 3 * (levels[0].values - levels[1].values) + levels[2].values if levels else w.values
        result = first = self._solved(right, past, w, on_parabola)
        if not self._equations.terms.nonlinear:
            return result
        speed = self._speed(result.level.values)
        if speed * self._step < _HARMLESS_COURANT * self._least_size:
            return result
        if levels:
            values = result.level.values
            third = self._speed(values - on_parabola)
            # After Picard iteration, the extrapolation's error cancels two thirds of this difference. So a ratio to the
            # second difference would accept motions that are three times too fast.
            if third <= max(_NEGLIGIBLE * speed, _SMOOTH_RATIO**2 * self._speed(values - levels[0].values)):
                return result
        for _ in range(_MOST_PICARD_ITERATIONS):
            change = self._speed(result.level.values - w.values)
            if change <= _AGREED * speed:
                return result
            if not change < 3 * speed:
                break
            w, iterations = result.level, result.iterations
            result = self._solved(right, past, w, w.values)
            result = result._replace(iterations=result.iterations + iterations)
        raise self._too_long(first.level, since)

    def _solved(self, right: RightSide, past: TimeLevel, w: TimeLevel, guess: Array) -> _Step:
        equations = self._equations
        operators, system, terms = equations.operators, equations.system, equations.terms
        assert terms.mass
        vector, on_enrichments = terms.mass.load_of_past(
            operators, past.advecting, past.values[operators.layout.enrichment]
        )
        for term in terms.nonlinear:
            vector -= term.vector(operators, w.advecting)
        load = operators.from_advecting(vector)
        load[operators.layout.enrichment] += on_enrichments
        load /= equations.reference_viscosity
        b, near = right.scaled + system.scale * load, equations.scaled_unknowns(guess)
        x, iterations = equations.linear.run(system, lambda solver: solver.solve_near(b, near))
        values = equations.values(x, right)
        level = TimeLevel(values, operators.advecting(values, right.imposed.flux_defect))
        return _Step(level, w.advecting if terms.nonlinear else None, load + right.load, iterations)

    def _speed(self, values: Array) -> float:
        """The largest velocity component at a vertex, or in an enrichment."""
        layout = self._equations.system.layout
        parts = values[layout.continuous], values[layout.enrichment] * self._cell_sizes
        largest = float(np.maximum(*(abs(part).max(initial=0) for part in parts)))
        return float(self._comm.allreduce(math.inf if math.isnan(largest) else largest, op=max))

    def _too_long(self, level: TimeLevel, since: float) -> fd.ConvergenceError:
        space = self._equations.space
        u = function_with(space.continuous, level.values[self._equations.system.layout.continuous])
        speeds = cell_values(space.mesh, fd.sqrt(fd.inner(u, u)))[: len(self._cell_sizes)]
        courant = self._step * self._comm.allreduce(np.max(speeds / self._cell_sizes, initial=0), op=max)
        shorter = self._step / max(2, courant / _SAFE_COURANT)
        digit = 10 ** math.floor(math.log10(shorter))
        advice = (
            f"Try step={math.floor(shorter / digit + 1e-9) * digit:.1g}. If the run has given solutions, you can go on "
            "from the last with initial=."
        )
        if not self._method.is_pressure_robust:
            advice += (
                f" If a shorter step fails at about the same time, use method='pr-meg': the velocity of "
                f"{self._method.label} is not divergence-free, so its convection term can make energy, and the flow "
                "may have grown wrongly for some time."
            )
        instability = f"after t = {since:.6g} the convection term becomes unstable."
        crossing = f"In one step the fluid crosses up to {courant:.2g} cells."
        if (inflow := self._equations.inflow) and (complaint := inflow.complaint(level.advecting)):
            return fd.ConvergenceError(
                f"The run has broken down: {instability} {complaint} The step may also be too long. {crossing} {advice}"
            )
        return fd.ConvergenceError(
            f"The step {self._step:.3g} is too long for this flow on this mesh: {instability} {crossing} {advice}"
        )
