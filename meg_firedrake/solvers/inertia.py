"""The scaled equations of steady Navier–Stokes flow: their residual and their Jacobian."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from .._support.matrices import transposed
from ..discretisation.operators import Operators
from ..discretisation.terms.convection import Convection
from ..problems.dirichlet import Imposed
from .linear.system import StokesSystem


@dataclass(frozen=True)
class SteadyFlowEquations:
    """The Stokes system plus a `share` of the convection term, with the same share of the force and the tractions.

    `scaled` is the whole right-hand side of the Stokes system, and `applied_load` the unscaled part of it that comes
    of the force and the tractions.
    """

    system: StokesSystem
    on: Operators
    convection: Convection
    unit: float
    imposed: Imposed
    scaled: Array
    applied_load: Array

    def right_hand_side(self, share: float) -> Array:
        return np.asarray(self.scaled - (1 - share) * self.system.scale * self.applied_load)

    def residual(self, x: Array, share: float) -> Array:
        work = self.on.from_transported(self.convection.work(self.on, self.transported(x)))
        return -self.system.residual(self.right_hand_side(share) - share / self.unit * self.system.scale * work, x)

    def size_of_terms(self, x: Array, share: float) -> float:
        """What the round-off in the residual is proportional to.

        Even a uniform stream, whose convection is zero, has the round-off of a term of the size |u|² / h.
        """
        system, layout = self.system, self.system.layout
        at_vertices = system.unknowns(x, self.imposed.at_vertices)[layout.continuous]
        speed = system.comm.allreduce(abs(at_vertices).max(initial=0), op=max)
        # An enrichment is of the size h, so such a term does the work |u|² times the volume on it.
        forces = speed**2 * system.volumes * system.scale[layout.enrichment]
        return system.norm(self.scaled) + system.norm(x) + share / self.unit * system.norm(forces)

    def linearised(self, x: Array, share: float) -> StokesSystem:
        """The Jacobian of `residual`."""
        inner = self.convection.jacobian(self.on, self.transported(x))
        inner.scale(share / self.unit)
        parts = self.on.transport.continuous, self.on.transport.enrichment
        rows = [transposed(part).matMult(inner) for part in parts]
        return self.system.plus([[row.matMult(part) for part in parts] for row in rows])

    def transported(self, x: Array) -> Array:
        return self.on.transported(self.system.unknowns(x, self.imposed.at_vertices), self.imposed.outflow)
