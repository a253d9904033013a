"""Choosing between the direct and the iterative solver, and falling back from one to the other."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import firedrake as fd

from ..._support.arrays import Array
from ..._support.validation import choice
from ...domain.cells import aspect_ratios, cell_count
from .flat_cells import flat_share
from .krylov import KrylovSolver
from .memory import available_bytes, direct_solver_bytes
from .system import ScaledSystem

# Up to this many cells, by dimension, the direct solver takes a second or two at most.
_MOST_CELLS_FOR_DIRECT = {2: 20_000, 3: 4_000}
# After about this many iterations, a direct solve would have been done.
_MOST_ITERATIONS_BEFORE_DIRECT = {2: 200, 3: 1_000}
# The iterative solver factorises the flat cells. In 2D, beyond this fraction it is quicker to factorise all.
_MOST_FLAT_SHARE = 0.05


class Solvers(NamedTuple):
    """An element's two solvers, and by purpose, the memory of its factors over `direct_solver_bytes`."""

    direct: type[KrylovSolver]
    iterative: type[KrylovSolver]
    memory: Mapping[str, float]


class LinearSolver:
    """Solves with the first candidate that works, and keeps its factors or preconditioner while the system stays."""

    def __init__(self, mesh: fd.MeshGeometry, solver: Any, parameters: Any, purpose: str, solvers: Solvers) -> None:
        """`purpose` is ``"once"``, ``"newton"`` for the steps of Newton's method, or ``"steps"`` for steps in time."""
        self._parameters, self._solvers = parameters, solvers
        self._candidates = candidates(mesh, solver, parameters, solvers.memory[purpose])
        self._current: KrylovSolver | None = None

    @property
    def name(self) -> str:
        """``"direct"`` or ``"iterative"``."""
        return self._candidates[0]

    def solve(self, system: ScaledSystem, b: Array, gradient_load: Array | None = None) -> tuple[Array, int]:
        """The solution, and the iterations if the solver is the iterative one. See `KrylovSolver.first_guess`."""
        return self.run(system, lambda solver: solver.solve(b, gradient_load))

    def run(self, system: ScaledSystem, solve: Callable[[KrylovSolver], tuple[Array, int]]) -> tuple[Array, int]:
        """The same for any way of solving."""
        while True:
            try:
                x, iterations = solve(self.prepared(system))
                return x, iterations * (self.name != "direct")
            except fd.ConvergenceError:
                self.release()
                if len(self._candidates) == 1:
                    raise
                del self._candidates[0]
            except BaseException:
                self.release()  # After an interrupt, PETSc leaves the solver's work vectors locked.
                raise

    def prepared(self, system: ScaledSystem) -> KrylovSolver:
        """The first candidate, set up for this system."""
        if self._current is None or self._current.system is not system:
            self.release()
            patience = {"ksp_max_it": _MOST_ITERATIONS_BEFORE_DIRECT[system.dimension]}
            options = patience if len(self._candidates) > 1 else self._parameters
            self._current = getattr(self._solvers, self.name)(system, options)
        return self._current

    def release(self) -> None:
        """Free the factors or the preconditioner."""
        if self._current:
            self._current.close()
        self._current = None


def candidates(mesh: fd.MeshGeometry, solver: Any, parameters: Mapping[str, Any] | None, memory: float) -> list[str]:
    """The solvers to try, in order."""
    solver = choice(solver, ("auto", "direct", "iterative"), "solver")
    if solver == "iterative":
        return [solver]
    if solver == "auto" and parameters and parameters.get("pc_type") in ("lu", "cholesky"):
        solver = "direct"
    needed, available = memory * direct_solver_bytes(mesh), available_bytes(mesh.comm)
    if needed > available:
        if solver == "direct":
            raise fd.ConvergenceError(
                f"A direct solve on these {cell_count(mesh):,} cells needs about {needed / 1e9:.2g} GB of memory, and "
                f"{available / 1e9:.2g} GB is available. Use solver='iterative', which needs far less."
            )
        return ["iterative"]
    if solver == "direct" or cell_count(mesh) <= _MOST_CELLS_FOR_DIRECT[mesh.geometric_dimension]:
        return ["direct"]
    # Options that were written for one solver should not be tried on the other.
    if parameters:
        return ["iterative"]
    # In 2D, the iterative solver wins only for the lightest system: one steady Stokes flow by an enriched method.
    if mesh.geometric_dimension == 2 and (memory > 1 or flat_share(mesh, aspect_ratios(mesh)) > _MOST_FLAT_SHARE):
        return ["direct"]
    return ["iterative", "direct"]
