"""Whether a solution is a fluid at rest."""

import firedrake as fd

from .._support.arrays import largest_magnitude
from .._support.integrals import assemble_integral
from ..domain.extent import bounding_box
from ..solvers.linear.krylov import ROUND_OFF
from ..solvers.linear.round_off import NEGLIGIBLE_SPEED
from ..solvers.linear.system import DRAG_AS_VISCOSITY
from ..solvers.solution import Solution, record_of

# A velocity of up to this many roundings of the pressure is noise.
_ROUNDINGS = 100


def is_round_off(solution: Solution) -> bool:
    """Whether the velocity is nothing but the round-off that the pressure leaves in it."""
    record, mesh, u = record_of(solution), solution.space.mesh, solution.velocity
    step_state, p = record.step_state, record.flow.gauge_pressure
    speed, pressure = (largest_magnitude(each.dat.data_ro, mesh.comm) for each in (u, p))
    if not 0 < speed <= NEGLIGIBLE_SPEED * pressure**0.5:
        return False
    # Energies, unlike speeds, also show a slow seepage through a large drag for what it is.
    problem, dx = solution.problem, fd.dx(mesh, degree=2)
    viscosity, drag = (
        fd.Constant(each) if isinstance(each, float | int) else each for each in (problem.viscosity, problem.drag)
    )
    drag = drag + fd.Constant(1 / step_state.step if step_state else 0)
    lowest, highest = bounding_box(mesh)
    friction = drag + viscosity / fd.Constant(min(highest - lowest) ** 2)  # A uniform stream is not at rest either.
    flow = assemble_integral(viscosity * fd.inner(fd.grad(u), fd.grad(u)) + friction * fd.inner(u, u), dx)
    stiffness = viscosity + DRAG_AS_VISCOSITY * drag * fd.CellVolume(mesh) ** (2 / mesh.geometric_dimension)
    return flow <= (_ROUNDINGS * ROUND_OFF) ** 2 * assemble_integral(p**2 / stiffness, dx)
