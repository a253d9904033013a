"""Steady Navier–Stokes flow: Newton's method on PETSc's SNES, with continuation in the Reynolds number.

The nonlinear terms and the load are multiplied by a continuation parameter between 0 and 1. That gives the flow at that
fraction of the Reynolds number. Newton's method is tried on the whole problem first. If it diverges, a smaller one
is solved for, and its flow is the next initial guess.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from firedrake import ConvergenceError
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from .._support.arrays import Array, largest_magnitude
from .._support.callbacks import original_exceptions
from .._support.garbage import free_dropped_objects
from .._support.matrices import borrowed, multiply
from .._support.messages import warn
from .._support.progress import headline
from .equations import Equations, RightSide
from .linear.krylov import ROUND_OFF, SLACK
from .linear.system import ScaledSystem

_DEFAULTS = {"snes_type": "newtonls", "snes_linesearch_type": "basic", "snes_rtol": 1e-10, "snes_max_it": 15}
_ROUGH_TOLERANCE = 0.03  # For a flow that is only the next first guess, whose own residual will be larger.
_TINY_STEP = 1e-3  # Of the velocity. A step this small is no sign of divergence.
# Of one continuation parameter to the one before. If a step of 2% fails, the branch of solutions ends or turns back.
_FIRST_RATIO, _LEAST_RATIO = 2.5, 1.02
_LEAST_CONTINUATION = 1e-9  # No laminar flow needs less, so the cause must be another.
_MOST_STEPS = 200  # It only bounds the wait: several times what a cavity or a step flow needs.
_MOST_LINEAR_FAILURES = 3  # Each costs all the iterations allowed, and a lower Reynolds number has then not helped.
_MOST_CONFIRMATIONS = 8  # It bounds the work that goes into an error message.
_Reason = PETSc.SNES.ConvergedReason
_numbers = itertools.count()


@dataclass
class _Attempt:
    """What is known about the run of Newton's method that is under way."""

    continuation: float
    is_rough: bool = False
    last_change: float = math.inf
    is_diverging: bool = False


class Newton:
    """Finds one steady flow. Afterwards `steps` and `iterations` count the Newton steps and the Krylov iterations."""

    def __init__(self, equations: Equations, system: ScaledSystem, right: RightSide) -> None:
        parameters = equations.newton_parameters
        if parameters.get("snes_type", "newtonls") != "newtonls":
            raise ValueError(
                f"snes_type={parameters['snes_type']!r} would not solve the Navier–Stokes equations here. Leave it "
                "out, and choose a line search with snes_linesearch_type if you want one."
            )
        self._equations, self._linear, self._parameters = equations, equations.linear, parameters
        self._system, self._jacobian, self._right = system, system, right
        self._attempt = _Attempt(1.0)
        self._linear_failures: list[ConvergenceError] = []
        self.steps = self.iterations = 0

    def advecting(self, x: Array) -> Array:
        return self._equations.advecting(self._system.unknowns(x, self._right.imposed.at_nodes), self._right)

    def residual(self, x: Array, continuation: float) -> Array:
        convection = self._equations.convection(self.advecting(x)) / self._equations.reference_viscosity
        return -self._system.residual(self._load(continuation) - continuation * self._system.scale * convection, x)

    def linearised(self, x: Array, continuation: float) -> Any:
        """The Jacobian of `residual`, as a system."""
        factor = continuation / self._equations.reference_viscosity
        return self._equations.linearised(self._system, self.advecting(x), factor)

    def _load(self, continuation: float) -> Array:
        return np.asarray(self._right.scaled - (1 - continuation) * self._system.scale * self._right.applied)

    def _round_off(self, x: Array) -> float:
        """That in the residual. Even a uniform stream, whose convection is zero, has that of a pressure |u|²."""
        system = self._system
        speed = largest_magnitude(np.append(system.speeds(x), self._right.imposed.at_nodes), system.comm)
        pressure = self._attempt.continuation * speed**2 / self._equations.reference_viscosity
        sizes = self._right.scaled, x, pressure / system.scale[system.layout.pressure]
        return ROUND_OFF * sum(map(system.norm, sizes))

    def solve(self) -> Array:
        """The scaled unknowns."""
        if self._equations.guess is not None:
            guess = self._system.without_null_space(self._equations.scaled_unknowns(self._equations.guess))
            if (x := self._try(guess, 1.0)) is not None:
                return x
        known, self.iterations = self._linear.solve(self._system, self._load(0.0))
        reached, continuation, stages = 0.0, 1.0, []
        while reached < 1:
            steps_before = self.steps
            if (x := self._try(known, continuation, is_rough=continuation < 1)) is not None:
                stages.append((continuation, x))
                ratio = continuation / reached if reached else _FIRST_RATIO
                was_easy = self.steps - steps_before <= 3
                known, reached = x, continuation
                continuation = min(1.0, reached * min(ratio**1.5 if was_easy else ratio, _FIRST_RATIO))
                continue
            continuation = math.sqrt(reached * continuation) if reached else continuation / _FIRST_RATIO
            is_stuck = continuation < max(_LEAST_RATIO * reached, _LEAST_CONTINUATION)
            if is_stuck or self.steps > _MOST_STEPS or len(self._linear_failures) >= _MOST_LINEAR_FAILURES:
                raise ConvergenceError(self._explanation(stages))
        return known

    def _try(self, guess: Array, continuation: float, *, is_rough: bool = False) -> Array | None:
        """Newton's method for one continuation parameter, or None if it fails."""
        self._attempt, x, matrix = _Attempt(continuation, is_rough), guess.copy(), self._system.matrix
        options = OptionsManager(dict(self._parameters), options_prefix=f"meg_newton_{next(_numbers)}_")
        for key, value in _DEFAULTS.items():
            options.set_default_parameter(key, value)
        snes = PETSc.SNES().create(comm=matrix.comm)
        try:
            snes.setOptionsPrefix(options.options_prefix)
            snes.setFunction(self._residual, matrix.createVecLeft())
            # The KSP of this SNES only calls `apply`, and its matrix only `mult`.
            snes.setJacobian(self._linearise, PETSc.Mat().createPython(matrix.sizes, self, comm=matrix.comm))
            snes.ksp.setType("preonly")
            snes.ksp.pc.setType("python")
            snes.ksp.pc.setPythonContext(self)
            with options.inserted_options(), borrowed(x, matrix.comm) as unknowns, original_exceptions():
                snes.setFromOptions()
                snes.setConvergenceTest(self._convergence_test)
                snes.solve(None, unknowns)
                self._warn_of_unused_options(options.options_prefix)
            return x if snes.reason > 0 else None
        except ConvergenceError as failure:
            self._linear_failures.append(failure)
            return None
        finally:
            snes.destroy()
            self._linear.release()

    def _residual(self, _snes: PETSc.SNES, x: PETSc.Vec, result: PETSc.Vec) -> None:
        with result as values:
            values[:] = self.residual(np.array(x.array_r), self._attempt.continuation)

    def _linearise(self, _snes: PETSc.SNES, x: PETSc.Vec, _matrix: PETSc.Mat, _preconditioner: PETSc.Mat) -> None:
        self._jacobian = self.linearised(np.array(x.array_r), self._attempt.continuation)
        free_dropped_objects(self._jacobian.comm)

    def mult(self, _matrix: PETSc.Mat, x: PETSc.Vec, result: PETSc.Vec) -> None:
        """The product with the Jacobian, which some line searches need."""
        with result as values:
            values[:] = multiply(self._jacobian.matrix, x.array_r)

    def apply(self, _pc: PETSc.PC, residual: PETSc.Vec, result: PETSc.Vec) -> None:
        """One Newton step: solve with the Jacobian."""
        system, attempt, b = self._jacobian, self._attempt, np.array(residual.array_r)
        gradient_load = system.scaled_unknowns(b) if self._equations.method.is_pressure_robust else None
        self.steps += 1
        step, iterations = self._linear.solve(system, b, gradient_load)
        self.iterations += iterations
        change = system.norm(step[system.layout.velocity])
        attempt.is_diverging, attempt.last_change = change > attempt.last_change, change
        with result as values:
            values[:] = step

    def _convergence_test(self, snes: PETSc.SNES, steps: int, norms: tuple[float, float, float]) -> int:
        """As in a linear solve, the residual is measured against the viscous force, and not against the load."""
        system, attempt, residual = self._system, self._attempt, norms[2]
        x, (tolerance, floor, _, most_steps) = np.array(snes.getSolution().array_r), snes.getTolerances()
        if not math.isfinite(residual):
            return int(_Reason.DIVERGED_LINE_SEARCH)
        force = system.norm(system.viscous_force(x))
        noise = max(floor, SLACK * self._round_off(x))
        at_stage = "" if attempt.continuation == 1 else f", at {_per_cent(attempt.continuation)} of the Reynolds number"
        headline(f"Newton step {self.steps}{at_stage}: residual {residual / max(force, noise):.1e}")
        if residual <= max((_ROUGH_TOLERANCE if attempt.is_rough else tolerance) * force, noise):
            return int(_Reason.CONVERGED_FNORM_RELATIVE)
        # Steps that are already tiny may grow by round-off, or by what an iterative solver leaves.
        if attempt.is_diverging and attempt.last_change > _TINY_STEP * system.norm(x[system.layout.velocity]):
            return int(_Reason.DIVERGED_DTOL)
        return int(_Reason.DIVERGED_MAX_IT if steps >= most_steps else _Reason.CONVERGED_ITERATING)

    def _warn_of_unused_options(self, prefix: str) -> None:
        if unused := sorted(key for key in self._parameters if not PETSc.Options().used(prefix + key)):
            warn(f"Newton's method did not use these solver_parameters: {', '.join(unused)}.", UserWarning)

    def _explanation(self, stages: list[tuple[float, Array]]) -> str:
        """The stages were solved only roughly, so one counts as reached only if it also converges in full."""
        steps, how_far = self.steps, "It failed even at a tiny fraction of this Reynolds number."
        if stages:
            how_far = "At lower Reynolds numbers it came near a flow, but did not converge to it."
        for continuation, x in stages[: -_MOST_CONFIRMATIONS - 1 : -1]:
            if self._try(x, continuation) is not None:
                which = f"{1 / continuation:.3g} times the viscosity"
                if isinstance(viscosity := self._equations.problem.viscosity, float):
                    which = f"a viscosity of {viscosity / continuation:.3g} in place of {viscosity:.3g}"
                how_far = (
                    f"It reached {_per_cent(continuation)} of this Reynolds number, which is the flow with {which}."
                )
                break
        advice = (
            "There may be no steady flow: follow the flow in time with meg.evolve. Or the mesh may be too coarse for "
            "its boundary layers: refine it."
        )
        inflow = self._equations.inflow
        if inflow and stages and (complaint := inflow.complaint(self.advecting(stages[-1][1]))):
            advice = f"{complaint} If that does not help: {advice}"
        if self._equations.method.name != "pr-meg":
            advice = f"Try method='pr-meg', whose convection term cannot make energy on a coarse mesh. {advice}"
        if self._linear_failures:
            advice = f"{self._linear_failures[-1]} If that does not help: {advice}"
        if self._parameters:
            advice += " Check the solver_parameters too."
        return f"Newton's method found no steady flow in {steps} steps. {how_far} {advice}"


def _per_cent(continuation: float) -> str:
    """Never "100%" for less than the whole."""
    return f"{min(100 * continuation, 99.9):.3g}%"
