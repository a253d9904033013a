"""How wrong a solution is, when the true flow is not known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.collective import collective
from .._support.integrals import cell_integrals, function_with
from .._support.messages import AccuracyWarning, warn
from .._support.progress import stage
from ..discretisation.estimator import Estimator
from ..discretisation.operators import EnrichedFlow
from ..domain.cells import aspect_ratios, cell_space, cell_values
from ..domain.extent import bounding_box
from ..problems.stokes import has_inertia
from ..solvers.solution import Solution, flow_of, record_of
from .rest import is_round_off

# The estimate holds up to these values of σh²/ν and of the mesh Péclet number |u|h/ν: see benchmarks/effectivity.py.
_DARCY_LIMIT, _PECLET_LIMIT = 20, 20
_STRETCH_LIMIT = {2: 4, 3: 5}  # The longest edge over the least height, by dimension. Gmsh's cells are below it.
_SMALL_JUMP = 0.05  # Of the greatest speed on the boundary. The energy of a jump grows with its square.
_SOLVER_NOISE, _PRESSURE_NOISE = 1e-7, 1e-11  # What the solvers may leave, of the flow and of the pressure.

_JUMPING_DATA = (
    "The Dirichlet data jumps where two parts of the boundary meet, as at the corners of a lid or the rim of a uniform "
    "inflow. The true flow then has infinite energy, and the estimate will not fall as the mesh is refined. Let the "
    "data go continuously to its neighbour's value, or give an inlet a flow_rate=."
)
_IN_DARCY_LIMIT = (
    f"The flow passes through cells in the Darcy limit, with σh²/ν above {_DARCY_LIMIT}. There the estimate can be "
    "several times too small. For an error bar, solve on meg.refine(mesh) as well, and use meg.extrapolate."
)
_CONVECTIVE = (
    f"Most of the estimate comes from cells whose Péclet number |u|h/ν is above {_PECLET_LIMIT}. There it can be "
    "several times too large. Refine the mesh."
)
_STRETCHED = (
    "Most of the estimate comes from stretched cells. There it can be several times too large or too small. For an "
    "error bar, solve on meg.refine(mesh) as well, and use meg.extrapolate."
)
_JUMPING_VISCOSITY = (
    "Most of the estimate comes from cells inside which the viscosity jumps. There it is rough, and the error falls "
    "slowly under refinement. Let the facets of the mesh follow the jump."
)


@dataclass(frozen=True, repr=False)
class Estimate:
    """See `estimate_error`."""

    absolute: float
    relative: float
    cells: fd.Function

    def __repr__(self) -> str:
        return f"Estimate(absolute={self.absolute:.3g}, relative={self.relative:.3g})"


class Assessment(NamedTuple):
    """`with_pressure` also counts the error of the pressure. `caveat` is the reason not to trust either, if any."""

    estimate: Estimate
    with_pressure: float
    caveat: str


@collective
def estimate_error(solution: Solution) -> Estimate:
    """Estimate the error of the velocity, in the energy norm (∫ ν|∇e|² + σ|e|²)^½, from the solution alone.

    The estimator is hierarchical and pressure-robust. It measures the error on the domain that the mesh covers, so it
    does not see the gap between flat facets and a curved wall.

    Parameters
    ----------
    solution
        A steady flow by EG, mEG or PR-mEG.

    Returns
    -------
    Estimate
        It has three attributes. ``absolute`` is the estimate. ``relative`` is that over the norm of the flow, and is 1
        if nothing is right. ``cells`` is a DG0 Function of indicators, whose squares add up to that of ``absolute``.

    Warns
    -----
    RuntimeWarning
        If the estimate cannot be trusted: in the Darcy limit, where convection dominates across a cell, on stretched
        cells, if the viscosity jumps inside cells, or if the Dirichlet data jumps.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> 0.7 < meg.estimate_error(solution).absolute / meg.errors(solution).energy < 1.6
    True
    """
    estimate, _, caveat = assess(solution)
    if caveat:
        warn(caveat, AccuracyWarning)
    return estimate


def assess(solution: Solution) -> Assessment:
    """The estimate, without a warning."""
    flow, method = flow_of(solution), record_of(solution).method
    if not (method.element.has_estimator and isinstance(flow, EnrichedFlow)):
        raise ValueError(
            f"There is no error estimator for {method.label}. Solve with meg.solve and method='pr-meg', or pass "
            "solutions on two or three meshes to meg.extrapolate."
        )
    if solution.time is not None:
        raise ValueError(
            "The error can be estimated only for a steady flow from meg.solve. For a flow in time, repeat the run on "
            "meg.refine(mesh) with half the step, and compare."
        )
    stage("Estimating the error")
    mesh, estimator, u, volumes = flow.space.mesh, Estimator(solution.problem, flow), flow.velocity, flow.space.volumes
    (squares, with_pressure), dx = estimator.squared_indicators(), fd.dx(mesh, degree=2)
    speed, viscosity = np.sqrt(cell_integrals(fd.inner(u, u), dx) / volumes), estimator.viscosity.dat.data_ro

    def root_of_sum(values: Array) -> float:
        return float(mesh.comm.allreduce(values.sum()) ** 0.5)

    absolute, norm = root_of_sum(squares), root_of_sum(cell_integrals(estimator.energy_density(u, u), dx))
    # A uniform stream has no energy to compare with, so its speed must tell whether it is exact.
    scale = max(norm, root_of_sum(viscosity * speed**2 * volumes) / math.dist(*bounding_box(mesh)))
    # A velocity of zero is right for a fluid at rest, but not in a pore that the mesh has closed.
    pressure = root_of_sum(flow.gauge_pressure.dat.data_ro**2 * volumes / viscosity)
    is_exact = absolute <= _SOLVER_NOISE * scale or (absolute <= _PRESSURE_NOISE * pressure and is_round_off(solution))
    indicators = function_with(cell_space(mesh, ()), np.sqrt(squares), "error indicator")
    estimate = Estimate(absolute, 0.0 if is_exact else absolute / max(norm, absolute), indicators)

    h = cell_values(mesh, fd.CellDiameter(mesh))[: len(squares)]
    drag = 0 * h if estimator.drag is None else estimator.drag.dat.data_ro
    in_darcy_limit = root_of_sum((drag * speed**2 * volumes)[drag * h**2 > _DARCY_LIMIT * viscosity])
    is_convective = (speed * h > _PECLET_LIMIT * viscosity) & has_inertia(solution.problem)
    is_stretched = aspect_ratios(mesh)[: len(squares)] > _STRETCH_LIMIT[mesh.geometric_dimension]
    doubts = {
        _JUMPING_DATA: estimator.jump_of_data() > _SMALL_JUMP,
        _IN_DARCY_LIMIT: in_darcy_limit > absolute / 2,
        _CONVECTIVE: root_of_sum(2 * squares[is_convective]) > absolute,
        _STRETCHED: root_of_sum(2 * squares[is_stretched]) > absolute,
        _JUMPING_VISCOSITY: root_of_sum(2 * estimator.squared_oscillations) > absolute,
    }
    caveat = " ".join(text for text, holds in doubts.items() if holds and not is_exact)
    return Assessment(estimate, root_of_sum(with_pressure), caveat)
