"""When round-off spoils the velocity, although the residual is as small as it can be."""

from ..._support.arrays import Array
from ..._support.messages import AccuracyWarning, warn
from ...domain.extent import place_of
from .contrast import LARGE_CONTRAST, LOWER_THE_CONTRAST, contrast_of, greatest_speed, largest, speeds_driven
from .krylov import ROUND_OFF
from .system import ScaledSystem

# A speed is negligible below this fraction of √p, the speed that the pressure would drive without friction.
NEGLIGIBLE_SPEED = 1e-6
# The relative errors that pass without a warning: in the energy norm, and at the worst place.
_IN_ENERGY, _AT_WORST = 1e-6, 1e-4
# Beyond this contrast in the material, seepage cannot be told from rest.
_BLINDING_CONTRAST = 1e18


def warn_of_round_off(system: ScaledSystem, x: Array, reference_viscosity: float, dirichlet_values: Array) -> None:
    """In the system's scaling, an error of one rounding in p/ν is an error of that size in the velocity gradient."""
    velocity = x[system.layout.velocity]
    noise = ROUND_OFF * system.norm(x[system.layout.pressure])
    flow = abs(system.comm.allreduce(velocity @ system.viscous_force(x))) ** 0.5
    if not flow:
        return
    # The energy norm hardly sees a soft region beside a stiff one, so each cell is judged as well.
    local = speeds_driven(system, ROUND_OFF * x[system.layout.pressure]) / greatest_speed(system, x)
    worst = largest(system, local)
    # Rounding the entries of the matrix changes the energy by this fraction. It is large if a stiff body moves rigidly.
    rigid = ROUND_OFF * (system.norm(velocity) / flow) ** 2
    is_by_pressure = noise > _IN_ENERGY * flow or worst > _AT_WORST
    if not is_by_pressure and rigid <= _AT_WORST:
        return
    contrast = contrast_of(system)
    may_rest = contrast < _BLINDING_CONTRAST and not largest(system, dirichlet_values)
    if may_rest and flow <= 1e3 * noise and _is_negligible(system, x, reference_viscosity, flow):
        return
    change = f"round-off may change the velocity by {min(max(10 * noise / flow, worst, rigid), 1):.0e} of its size"
    if is_by_pressure:
        message = (
            f"The pressure is so large beside the viscous stress that {change}, or more, most of all near "
            f"{place_of(system.space.mesh, system.cells_at(local == worst))}. Subtract the known gradient part, such "
            "as hydrostatic gravity, from the force: that changes only the pressure."
        )
        if contrast > LARGE_CONTRAST:
            message += (
                f" The cause may also be that the resistance to flow varies by {contrast:.0e}. {LOWER_THE_CONTRAST}"
            )
    elif contrast > LARGE_CONTRAST:
        message = f"The resistance to flow varies by {contrast:.0e}, so {change}, or more. {LOWER_THE_CONTRAST}"
    else:
        message = (
            f"The fluid moves almost as a rigid body, and so little resists this that {change}, or more. "
            "Prescribe the velocity on a part of the boundary."
        )
    warn(message, AccuracyWarning)


def _is_negligible(system: ScaledSystem, x: Array, reference_viscosity: float, flow: float) -> bool:
    """A velocity that is all noise is the right answer for a fluid at rest, provided that it is negligible."""
    volume = system.comm.allreduce(system.volumes.sum())
    speed = flow * largest(system, 1 / system.stiffness) ** 0.5 * volume ** (1 / system.dimension - 1 / 2)
    squares = system.comm.allreduce(system.stiffness @ x[system.layout.pressure] ** 2)
    return bool(speed <= NEGLIGIBLE_SPEED * (reference_viscosity * (squares / volume) ** 0.5) ** 0.5)
