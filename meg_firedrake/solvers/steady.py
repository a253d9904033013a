"""A steady solve, by any method."""

from typing import Any

from ufl.classes import Zero

from .._support.messages import AccuracyWarning, warn
from ..discretisation.element import Method
from ..problems.stokes import StokesProblem, has_inertia
from .compatibility import is_compatible
from .equations import Equations
from .initial import interpolated_velocity
from .linear.round_off import warn_of_round_off
from .newton import Newton
from .solution import Solution


def steady_solution(equations: Equations, problem: StokesProblem, method: Method, initial: Any = None) -> Solution:
    """Newton's method starts from `initial`, or else from the flow that these equations found last."""
    start = None if initial is None else interpolated_velocity(initial, equations.space.continuous)
    right, linear = equations.update(problem, method), equations.linear
    system, x, iterations, steps = equations.system, None, 0, 0
    if start is not None:  # The equations are linear in the pressure, which needs no guess.
        equations.guess = system.layout.join(start.dat.data_ro)
    gradient_load = right.load if method.is_pressure_robust and not isinstance(problem.force, Zero) else None
    if system.null_space:
        x, iterations = linear.solve(system, right.scaled, gradient_load)
        if not is_compatible(system, right.scaled, x, has_inertia=has_inertia(problem)):
            system, x = system.with_null_space(None), None
    if has_inertia(problem):
        newton = Newton(equations, system, right)
        x, iterations, steps = newton.solve(), newton.iterations, newton.steps
        equations.guess = equations.values(x, right)
        if equations.inflow and (complaint := equations.inflow.complaint(newton.advecting(x))):
            warn(complaint, AccuracyWarning)
    elif x is None:
        x, iterations = linear.solve(system, right.scaled, gradient_load)
    warn_of_round_off(equations.system, x, equations.reference_viscosity, right.imposed.at_nodes)
    return Solution(equations.record(equations.values(x, right), right), linear.name, iterations, steps)
