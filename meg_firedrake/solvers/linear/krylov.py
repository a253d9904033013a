"""The outer iteration that both solvers share, and that checks every result against the true residual."""

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from firedrake import ConvergenceError
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from ..._support.arrays import Array
from ..._support.callbacks import original_exceptions
from ..._support.matrices import apply_solver
from ..._support.messages import warn
from ..._support.progress import stage
from .contrast import LARGE_CONTRAST, LOWER_THE_CONTRAST, contrast_of, greatest_speed, largest, speeds_driven
from .system import ScaledSystem

ROUND_OFF = float(np.finfo(float).eps)
MOST_PASSES = 4  # Two passes of eight digits each reach round-off. If twice as many do not, none will.
# PETSc stops when the residual has fallen by ksp_rtol, but we compare it with ksp_rtol times the viscous force. The two
# targets differ, so a result is accepted within this factor of ours.
SLACK = 30
# With a large contrast, a velocity is accepted when it changes by less than this fraction of its greatest value.
_VELOCITY_TOLERANCE, _MOST_REFINEMENTS = 1e-5, 6

_REASONS = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.startswith("DIVERGED")}
# Firedrake users write these by habit. They change nothing in a linear solve with a fixed matrix.
_NOT_APPLICABLE = {"mat_type", "snes_type"}
_numbers = itertools.count()


def _report_iteration(_ksp: PETSc.KSP, iteration: int, residual: float) -> None:
    """Being Python, this is also where an interrupt takes effect, whatever the preconditioner."""
    if iteration:
        stage(f"Iteration {iteration} of the linear solver: residual {residual:.1e}")


class KrylovSolver:
    """Flexible GMRES on the Stokes system, around the preconditioner that a subclass sets up."""

    name = "iterative"
    least_passes = 1
    system: Any

    def __init__(self, system: ScaledSystem, parameters: Mapping[str, Any] | None) -> None:
        self.system = system
        self.prefix = f"meg_{next(_numbers)}_"
        self.options = OptionsManager(dict(parameters or {}), options_prefix=self.prefix)
        self._unused = self.options.parameters.keys() - _NOT_APPLICABLE
        for key, value in self.defaults().items():
            self.options.set_default_parameter(key, value)
        self.start()

    def start(self) -> None:
        """Make ``self.ksp``, with the present options."""
        with self.options.inserted_options():
            try:
                with original_exceptions():
                    self.ksp = self.new_ksp("")
                    self.ksp.setMonitor(_report_iteration)
                    self.set_up()
            except PETSc.Error as error:
                raise ValueError(f"PETSc could not set up the {self.name} solver: {error}") from error
            self._note_used_options()

    def defaults(self) -> dict[str, Any]:
        """The PETSc options that the user's are laid over."""
        raise NotImplementedError

    def set_up(self) -> None:
        """Give ``self.ksp`` its operator and preconditioner."""
        raise NotImplementedError

    @property
    def advice(self) -> str:
        """What to try if it fails."""
        cause = "Extreme penalties slow it down, and so do flat cells if there is no memory to factorise their part."
        if not self.system.is_symmetric:
            cause = "It slows down quickly as the Reynolds number rises beyond 100."
        return f"Try solver='direct', or allow more iterations with solver_parameters={{'ksp_max_it': 10000}}. {cause}"

    @property
    def tolerance(self) -> float:
        """The residual to aim for, relative to the viscous force."""
        return float(self.ksp.rtol)

    def first_guess(self, b: Array, gradient_load: Array | None) -> Array:
        """Where to start. `gradient_load` is the unscaled load, if the pressure may balance most of it."""
        return np.zeros_like(b)

    def finish(self, b: Array, x: Array) -> None:
        """Last touches to an accepted solution, in place."""

    def set_operators(self, matrix: PETSc.Mat, for_preconditioner: PETSc.Mat) -> None:
        null_space = self.system.null_space
        self.ksp.setOperators(null_space.projected(matrix) if null_space else matrix, for_preconditioner)

    def new_ksp(self, prefix: str) -> PETSc.KSP:
        ksp = PETSc.KSP().create(comm=self.system.comm)
        ksp.setOptionsPrefix(self.prefix + prefix)
        return ksp

    def solve(self, b: Array, gradient_load: Array | None) -> tuple[Array, int]:
        """Return the solution and the number of iterations.

        The residual is measured against the viscous force A u, and not against b: at small viscosity
        b is almost all pressure gradient, and a residual that is small beside b can swamp the flow.
        """
        with self.options.inserted_options():
            return self._refined(b, self.first_guess(b, gradient_load), 0.0)

    def solve_near(self, b: Array, guess: Array) -> tuple[Array, int]:
        """The same, from a guess that is close to the solution."""
        with self.options.inserted_options():
            return self._refined(b, guess.copy(), self.tolerance * self.system.norm(self.system.viscous_force(guess)))

    def _refined(self, b: Array, x: Array, wanted: float) -> tuple[Array, int]:
        system, tolerance, iterations = self.system, self.tolerance, 0
        residual = system.residual(b, x)
        for passes in range(1, MOST_PASSES + 1):
            x += self._correction(residual, max(wanted, ROUND_OFF * system.norm(b) / 10))
            iterations += self.ksp.its
            residual = system.residual(b, system.without_null_space(x))
            wanted = tolerance * system.norm(system.viscous_force(x))
            target = max(wanted, ROUND_OFF * (system.norm(b) + system.norm(x)))
            if passes >= self.least_passes and system.norm(residual) <= SLACK * target:
                iterations += self._refine_velocity(b, x)
                self.finish(b, x)
                self.warn_of_unused_options()
                return x, iterations
        raise self.failure(f"its true residual is {system.norm(residual) / target:.1e} times the tolerance")

    @cached_property
    def _contrast(self) -> float:
        return contrast_of(self.system)

    def may_hide_error(self, b: Array, x: Array) -> bool:
        """Beside a stiff region, a small residual can hide a large error in a soft one."""
        if self._contrast <= LARGE_CONTRAST:
            return False
        system = self.system
        # A smooth residual drives far more than a rough one.
        error = 100 * largest(system, speeds_driven(system, system.norm(system.residual(b, x))))
        return error > _VELOCITY_TOLERANCE * greatest_speed(system, x)

    def _refine_velocity(self, b: Array, x: Array) -> int:
        """If need be, refine x in place until its velocity stops changing. Return the number of iterations."""
        system, iterations = self.system, 0
        if not self.may_hide_error(b, x):
            return 0
        for _ in range(_MOST_REFINEMENTS):
            correction = self._correction(system.residual(b, x), 0.0)
            iterations += self.ksp.its
            x += correction
            rounding = ROUND_OFF * largest(system, system.without_null_space(x))
            noise = largest(system, speeds_driven(system, rounding))
            if greatest_speed(system, correction) <= max(
                _VELOCITY_TOLERANCE * greatest_speed(system, x), SLACK * noise
            ):
                return iterations
        raise self.failure("its velocity does not settle")

    def apply_ksp(self, residual: Array) -> Array:
        return apply_solver(self.ksp, residual)

    def _correction(self, residual: Array, small_enough: float) -> Array:
        self.ksp.atol = small_enough
        correction = self.apply_ksp(residual)
        stage("")
        if self.ksp.reason < 0:
            raise self.failure(f"PETSc reports {_REASONS[self.ksp.reason]} after {self.ksp.its} iterations")
        return correction

    def _note_used_options(self) -> None:
        self._unused = {key for key in self._unused if not PETSc.Options().used(self.prefix + key)}

    def warn_of_unused_options(self) -> None:
        self._note_used_options()
        if self._unused:
            message = f"The {self.name} solver did not use these solver_parameters: {', '.join(sorted(self._unused))}."
            warn(f"{message} Check their spelling, or choose the solver with solver=.", UserWarning)
            self._unused = set()

    def failure(self, cause: str, advice: str | None = None) -> ConvergenceError:
        message = f"The {self.name} solver failed: {cause}. {advice or self.advice}"
        if self._contrast > 1e10 and not advice:
            message += f" The cause may also be that the resistance to flow varies by {self._contrast:.0e}. "
            message += LOWER_THE_CONTRAST
        return ConvergenceError(message)

    def close(self) -> None:
        """Free the factors or multigrid levels now. On several ranks PETSc would wait for a garbage collection."""
        self.ksp.destroy()
