"""The direct solver: MUMPS, with refinement."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from firedrake import ConvergenceError
from firedrake.petsc import PETSc

from ..._support.arrays import Array
from ..._support.matrices import apply_solver, diagonal_matrix, joined, multiply
from ..._support.progress import stage
from .enriched_system import ByUnknown, EnrichedSystem
from .krylov import MOST_PASSES, ROUND_OFF, SLACK, KrylovSolver
from .system import ScaledSystem

# The scaled Schur complement has eigenvalues between the squared inf-sup constant and about 1.
PRESSURE_SHIFT = 1e-9
_NEAR_TOLERANCE = 1e-14  # Of the velocity. The shift's smooth residual drives far more than its size suggests.
# MUMPS passes over a pivot that is smaller than this fraction of its column. The second is MUMPS's own default.
_PIVOTING, _RARE_PIVOTING, _USUAL_PIVOTING = "mat_mumps_cntl_1", 1e-11, 1e-2
# From this many unknowns, by dimension, a factorisation takes seconds.
LONG_FACTORISATION = {2: 200_000, 3: 25_000}


def mumps_options(system: ScaledSystem) -> dict[str, Any]:
    """The PETSc options that factorise a shifted matrix of this system."""
    return {
        "pc_type": "cholesky" if system.is_symmetric else "lu",
        "pc_factor_mat_solver_type": "mumps",
        _PIVOTING: _RARE_PIVOTING,  # Pivot only when all but forced to.
        "mat_mumps_icntl_14": 40,  # Spare work space, in per cent.
        "mat_mumps_icntl_7": 0 if system.dimension == 2 else 7,  # In 2D, minimum degree is the best order.
    }


def shifted_matrix(blocks: ByUnknown, system: EnrichedSystem) -> PETSc.Mat:
    """One regular matrix from the blocks of a Stokes system or of a part of it, with a tiny negative pressure block."""
    continuous, enrichment = blocks.pressure.continuous, blocks.pressure.enrichment
    shift = diagonal_matrix(np.full(enrichment.getLocalSize()[0], -PRESSURE_SHIFT), enrichment.comm)
    first_row = [system.regularised(blocks.continuous.continuous), *blocks.continuous[1:]]
    shifted = joined([first_row, list(blocks.enrichment), [continuous, enrichment, shift]])
    shifted.setOption(PETSc.Mat.Option.SYMMETRIC, system.is_symmetric)
    return shifted


@contextmanager
def factorising(matrix: PETSc.Mat, dimension: int) -> Iterator[None]:
    """Announce a long factorisation before it starts, since no Python code runs until it ends."""
    size = matrix.getSize()[0]
    stage(f"Factorising {size:,} unknowns, which cannot be interrupted", at_once=size >= LONG_FACTORISATION[dimension])
    yield
    stage("")


class DirectSolver(KrylovSolver):
    """An LDLᵀ factorisation, which needs no definiteness, of the matrix with a tiny negative pressure block.

    The shift makes the matrix regular without pinning a pressure, and lets MUMPS keep its fill-reducing
    order. A few steps of refinement against the true matrix then remove its effect. With convection the matrix is not
    symmetric, and the factorisation is LU.
    """

    name = "direct"
    # After one solve, the shift leaves a residual that looks like round-off. But it is smooth, and so changes the
    # velocity far more than round-off would. A second solve, for that residual, removes it.
    least_passes = 2

    advice = "If memory ran out, or some cells are extremely flat, try solver='iterative'. Check any solver_parameters."

    def defaults(self) -> dict[str, Any]:
        outer = {"ksp_type": "fgmres", "ksp_rtol": 1e-8, "ksp_max_it": 60, "ksp_gmres_restart": 10}
        return outer | mumps_options(self.system)

    @property
    def tolerance(self) -> float:
        """Refine until only round-off is left."""
        return 0.0

    def solve(self, b: Array, gradient_load: Array | None) -> tuple[Array, int]:
        """Where EG is not coercive, a pivot can be tiny by chance. Factors that avoid it cost more."""
        try:
            return super().solve(b, gradient_load)
        except ConvergenceError:
            if self.options.parameters[_PIVOTING] != _RARE_PIVOTING:
                raise
        self.options.parameters[_PIVOTING] = _USUAL_PIVOTING
        self.close()
        self.start()
        return super().solve(b, gradient_load)


class EnrichedDirectSolver(DirectSolver):
    advice = (
        "The matrix may be singular, as EG's is at some small penalties: change the penalty, or use method='meg'. "
        f"{DirectSolver.advice}"
    )

    def solve_near(self, b: Array, guess: Array) -> tuple[Array, int]:
        """The shift spoils only the small correction to the guess, so one solve with the factors is usually enough."""
        system = self.system
        # The scaled matrix has a unit diagonal, so the norm of the velocity bounds that of its force.
        speed = system.norm(guess[system.layout.velocity])
        x = guess.copy()
        residual = b - multiply(system.matrix, x)
        for _ in range(MOST_PASSES):
            x += apply_solver(self.ksp.pc, residual)
            residual = b - multiply(system.matrix, system.without_pressure_constants(x))
            target = max(_NEAR_TOLERANCE * speed, ROUND_OFF * system.norm(x))
            if system.norm(residual) <= SLACK * target and not self.may_hide_error(b, x):
                self.warn_of_unused_options()
                return x, 0
        return self.solve(b, None)

    def set_up(self) -> None:
        self.set_operators(self.system.matrix, shifted_matrix(self.system.blocks, self.system))
        self.ksp.setFromOptions()
        with factorising(self.system.matrix, self.system.dimension):
            self.ksp.setUp()
