"""What a solve returns."""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd

from .methods import Scheme
from .problem import StokesProblem
from .reconstruction import reconstruct
from .space import EnrichedSpace


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A discrete flow.

    Attributes
    ----------
    continuous
        The vector CG1 Function vC of u = vC + c (x − x_T).
    enrichment
        The DG0 Function c.
    pressure
        A DG0 Function, with mean zero on each closed piece of the domain.
    solver
        ``"direct"`` or ``"iterative"``: the one that gave this result.
    iterations
        The Krylov iterations of the iterative solver, and 0 for the direct one.
    problem
        The :class:`StokesProblem` that was solved.
    space
        Its :class:`EnrichedSpace`.
    """

    problem: StokesProblem
    space: EnrichedSpace
    _scheme: Scheme
    continuous: fd.Function
    enrichment: fd.Function
    pressure: fd.Function
    solver: str
    iterations: int

    @cached_property
    def velocity(self) -> fd.Function:
        """Both parts together, as a vector DG1 Function."""
        return self.space.velocity((self.continuous, self.enrichment))

    @cached_property
    def reconstructed_velocity(self) -> fd.Function:
        """R u, as a BDM1 Function: its normal component is continuous, and it is divergence-free."""
        return reconstruct(self.space, (self.continuous, self.enrichment))

    @property
    def method(self) -> str:
        """``"eg"``, ``"meg"`` or ``"pr-meg"``."""
        return self._scheme.name

    @property
    def penalty(self) -> float:
        """The ρ that was used."""
        return self._scheme.penalty

    @property
    def penalty_rule(self) -> str:
        """``"midpoint"`` or ``"exact"``."""
        return self._scheme.penalty_rule

    @property
    def unknowns(self) -> int:
        """The number of velocity and pressure coefficients, those on the boundary included."""
        return self.space.dim() + int(self.space.pressure.dim())

    def __repr__(self) -> str:
        label, viscosity = self._scheme.method.label, self.problem.viscosity
        return f"<{label} solution: {self.unknowns:,} unknowns, viscosity {viscosity:g}, {self.solver} solver>"


def check_solution(solution: object) -> None:
    """Refuse anything but a Solution."""
    if not isinstance(solution, Solution):
        raise TypeError(f"Expected the result of meg.solve, not {type(solution).__name__}.")
