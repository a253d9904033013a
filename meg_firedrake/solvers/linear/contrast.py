"""Measures for a material with a large contrast, where the norm of the scaled system hardly sees the soft regions."""

import numpy as np

from ..._support.arrays import Array, largest_magnitude
from .system import DRAG_AS_VISCOSITY, ScaledSystem

LARGE_CONTRAST = 1e6  # The scaling hides its root, so a tolerance of 1e-9 then leaves soft regions six digits.
LOWER_THE_CONTRAST = "Lower the contrast to 1e8 or less, by bounding the viscosity or the drag from above or below."


def largest(system: ScaledSystem, values: Array) -> float:
    """The largest magnitude on any rank."""
    return float(largest_magnitude(values, system.comm))


def contrast_of(system: ScaledSystem) -> float:
    """The greatest stiffness over the least, if all cells had the size of the largest."""
    areas = np.full_like(system.volumes, largest(system, system.volumes) ** (2 / system.dimension))
    stiffness = system.material.viscosity + DRAG_AS_VISCOSITY * system.material.drag * areas
    return largest(system, stiffness) * largest(system, 1 / stiffness)


def greatest_speed(system: ScaledSystem, x: Array) -> float:
    """About the greatest speed in a vector of scaled unknowns."""
    return largest(system, system.speeds(x))


def speeds_driven(system: ScaledSystem, forces: Array | float) -> Array:
    """About the speed in each cell that a scaled force or pressure of this size drives there."""
    sizes = system.volumes ** (1 / system.dimension)
    return np.asarray(abs(forces) * sizes / np.sqrt(system.stiffness * system.volumes))
