"""The compatibility condition: with a free rigid motion, a flow is steady only if the load does no work on it."""

import numpy as np

from .._support.arrays import Array
from .._support.matrices import multiply
from .._support.messages import AccuracyWarning, warn
from ..problems.free_motions import FreeMotion
from .linear.enriched_system import EnrichedSystem

# The work that counts as none, as fractions: for the linear solver's tolerance, and for round-off.
_OF_VISCOUS_FORCES, _OF_LOAD = 1e-6, 1e-12
_MOST_FALSE_FRICTION = 0.1  # Of the drag. The speed of the motion is off by as much.


def is_compatible(system: EnrichedSystem, b: Array, x: Array, *, has_inertia: bool) -> bool:
    """Whether x, the solution without free motions, solves the problem. If not, only a drag can balance the load.

    The work is that of the Lagrange multipliers, and is compared with the viscous forces. For PR-mEG, a gradient force
    changes neither of the two.
    """
    null_space, d, vertices = system.null_space, system.dimension, system.layout.continuous
    assert null_space
    if has_inertia and system.boundary.open.count:
        _require_drag(
            null_space.motions,
            "with inertia, the speed of that motion changes the flux of momentum through the open boundary. Prescribe",
        )
        return False
    works = null_space.work(b - multiply(system.matrix, x))

    def absolute_works(forces: Array) -> Array:
        products = (null_space.vectors[:, vertices] * forces[vertices]).reshape(len(works), -1, d)
        return np.asarray(system.comm.allreduce(abs(products.sum(axis=2)).sum(axis=1)))

    angles = np.array([motion.angle for motion in null_space.motions])
    # Flat facets give any load a work of O(h²). On very coarse spheres it was up to 4.4 times the squared angle.
    geometric = np.minimum(10 * angles**2, angles / 2)
    allowed = (geometric + _OF_VISCOUS_FORCES) * absolute_works(system.viscous_force(x))
    allowed += _OF_LOAD * system.comm.allreduce(abs(null_space.vectors).sum(axis=0) @ abs(b))
    driven = np.flatnonzero(abs(works) > allowed)
    _require_drag(
        [null_space.motions[index] for index in driven],
        "the load has a net force or torque in that direction, so there is no steady flow. Balance the load, follow "
        "the flow in time with meg.evolve, or prescribe",
    )
    for index in driven:
        motion, vector = null_space.motions[index], null_space.vectors[index]
        friction = system.comm.allreduce(vector @ multiply(system.matrix, vector)) / null_space.gram[index, index] - 1
        if friction > _MOST_FALSE_FRICTION:
            warn(
                f"{motion.description} against a weak drag, and the load drives that motion. But the flat facets of "
                f"the curved wall resist it up to {friction:.2g} times as much as the drag does, so it comes out too "
                "slow. Refine the mesh at that wall.",
                AccuracyWarning,
            )
            break
    return not len(driven)


def _require_drag(motions: list[FreeMotion], reason: str) -> None:
    for motion in motions:
        if motion.drag is None:
            raise ValueError(
                f"{motion.description}, and {reason} the velocity on some part of the boundary with "
                "dirichlet={marker: value}."
            )
