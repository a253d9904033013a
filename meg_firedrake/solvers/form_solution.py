"""The solution of a form from `weak_form`, whose forces include the user's own terms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
import ufl
from ufl.core.expr import Expr

from .._support.arrays import Array, all_finite, largest_magnitude
from .._support.integrals import cell_integrals, entries, function_with
from .._support.messages import AccuracyWarning, warn
from .._support.snapshots import MeshPosition, Snapshot
from ..discretisation.element import Element, StoredLevel
from ..discretisation.mixed_form import Fields, Setting, penalty
from ..discretisation.reconstruction import Reconstruction
from ..discretisation.space import EnrichedSpace
from ..discretisation.weak_derivatives import weak_gradient
from ..domain.cells import cell_count
from ..problems.stokes import StokesProblem, has_inertia
from .inflow import TractionInflow
from .solution import Record, Solution

# Of the viscous forces, and of the whole stress: far more than a converged solve leaves, and far less than a lost term.
_UNSOLVED, _ROUND_OFF = 1e-4, 1e-10


class FormParts(NamedTuple):
    """`method` has the stress, the constraints and the auxiliary equations, and `physics` the forces on the fluid."""

    method: Any
    physics: Any


class QuadraticSpace:
    """The spaces of degree 2, with the names that `EnrichedSpace` gives those of degree 1."""

    def __init__(self, linear: EnrichedSpace) -> None:
        self.mesh, self.facets, self.volumes, self.offset = linear.mesh, linear.facets, linear.volumes, linear.offset
        self.continuous = fd.VectorFunctionSpace(self.mesh, "CG", 2)
        self.enrichment = self.pressure = fd.FunctionSpace(self.mesh, "DG", 1)

    def dim(self) -> int:
        return int(self.continuous.dim() + self.enrichment.dim())


@dataclass(frozen=True, eq=False)
class FormFlow:
    """The `Flow` of a form, of either degree."""

    space: Any
    continuous: fd.Function
    enrichment: fd.Function
    pressure: fd.Function
    gauge_pressure: fd.Function
    gradient: fd.Function
    reconstructed: fd.Function
    is_pressure_robust: bool

    @cached_property
    def velocity(self) -> fd.Function:
        broken = fd.VectorFunctionSpace(self.space.mesh, "DG", self.continuous.ufl_element().degree())
        return fd.Function(broken, name="velocity").interpolate(self.continuous + self.enrichment * self.space.offset)

    @property
    def conservative(self) -> fd.Function:
        return self.reconstructed

    @property
    def normal_velocity(self) -> Expr:
        return fd.dot(self.reconstructed, fd.FacetNormal(self.space.mesh))

    def exported(self) -> tuple[fd.Function, ...]:
        broken = fd.Function(self.velocity.function_space(), name="reconstructed velocity")
        return self.velocity, self.pressure, self.continuous, self.enrichment, broken.interpolate(self.reconstructed)

    def stored(self) -> StoredLevel:
        advecting = self.reconstructed if self.is_pressure_robust else self.velocity
        return StoredLevel(self.continuous, self.enrichment, self.pressure, advecting)


@dataclass(frozen=True, eq=False)
class FormRecord(Record):
    """`whole` and `own` are the user's form and our `method` in it, and `u` the fields, all with copies of the data."""

    made: FormFlow
    linear: EnrichedSpace
    setting: Setting
    u: Fields
    whole: Any
    own: Any

    def make_flow(self) -> FormFlow:
        return self.made

    def momentum_balance(self, problem: StokesProblem) -> tuple[Array, Expr]:
        """Our terms on the boundary are the constraints, whose reaction is the force. The pressure is `solve`'s."""
        mesh, reconstruction = self.space.mesh, Reconstruction(self.linear)
        constraints = ufl.Form(self.own.integrals_by_type("exterior_facet"))
        residual = fd.Cofunction(self.space.continuous.dual())
        residual.dat.data_wo[:] = _momentum_rows(self.whole) - _momentum_rows(constraints)
        on_hats = entries(fd.interpolate(fd.TestFunction(self.linear.continuous), residual))

        z, (test,), ours = fd.TestFunction(reconstruction.fields), self.whole.arguments(), set(self.own.integrals())
        as_velocity = {test: fd.as_vector([*z, *[0] * (len(test) - len(z))])}
        forces = ufl.Form([each for each in self.whole.integrals_by_type("cell") if each not in ours])
        moments = entries(self.made.gauge_pressure * fd.div(z) * fd.dx - ufl.replace(forces, as_velocity))
        return on_hats, fd.dot(reconstruction.with_normal_moments(moments), fd.FacetNormal(mesh))

    def added_stress(self) -> Expr:
        """The projected stress, less our own terms in it."""
        s, u = self.setting, self.u
        gradient = u.weak_gradient if s.method.uses_weak_gradient else fd.grad(u.whole)
        pressure = (s.weight is None) * u.pressure * fd.Identity(len(s.n))
        viscosity = s.viscosity if s.weight is None or s.degree > 1 else s.weight
        return fd.Function(self.made.gradient.function_space()).interpolate(
            pressure - u.stress - viscosity * s.strain(gradient)
        )

    def squared_jumps(self) -> float:
        return float(fd.assemble(penalty(replace(self.setting, viscosity=1, weight=None), self.u, self.u)))


def mean_cell_size(space: EnrichedSpace) -> float:
    mesh = space.mesh
    return float(mesh.comm.allreduce(space.volumes.sum()) / cell_count(mesh)) ** (1 / mesh.geometric_dimension)


def _momentum_rows(form: Any) -> Array:
    return np.array(fd.assemble(form).subfunctions[0].dat.data_ro)


def solution_of_form(
    problem: StokesProblem,
    linear: EnrichedSpace,
    setting: Setting,
    u: Fields,
    unknown: fd.Function,
    F: Any,
    parts: FormParts,
    snapshot: Snapshot,
) -> Solution:
    """`snapshot` has a copy of everything in F, the unknown included."""
    mesh, boundary, degree = problem.mesh, problem.boundary, setting.degree
    _warn_unless_solved(F, setting, u, mean_cell_size(linear))
    continuous, enrichment, gauge, gradient, stress, flux, *_ = snapshot(unknown).subfunctions
    space: Any = linear if degree == 1 else QuadraticSpace(linear)

    pieces, volumes = boundary.pieces, linear.volumes
    means = boundary.is_closed * pieces.total(cell_integrals(gauge, fd.dx(mesh))) / pieces.total(volumes)
    mean = function_with(linear.pressure, means[pieces.of_cell])
    gauge.interpolate(gauge - mean)
    if setting.weight is None:  # The stress includes the pressure.
        stress.interpolate(stress - mean * fd.Identity(mesh.geometric_dimension))
    reference = 0 if boundary.reference_pressure is None else boundary.reference_pressure

    def named(target: Any, value: Expr, name: str) -> fd.Function:
        return fd.Function(target, name=name).interpolate(value)

    pair = named(space.continuous, continuous, "continuous"), named(space.enrichment, enrichment, "enrichment")
    flow = FormFlow(
        space,
        *pair,
        named(space.pressure, gauge + reference, "pressure"),
        named(space.pressure, gauge, "pressure"),
        weak_gradient(linear, pair)
        if degree == 1
        else named(fd.TensorFunctionSpace(mesh, "DG", 1), gradient, "weak gradient"),
        named(fd.FunctionSpace(mesh, "BDM", degree), continuous + flux, "reconstructed velocity"),
        setting.method.is_pressure_robust,
    )
    if has_inertia(problem) and boundary.kinds.traction.count:
        inflow = TractionInflow(problem, flow.reconstructed.function_space())
        if complaint := inflow.complaint(flow.reconstructed.dat.data_ro):
            warn(complaint, AccuracyWarning)
    # The estimator knows only the problem's own terms.
    method = replace(
        setting.method, element=Element(None, order=degree), label=f"{setting.method.label} from meg.weak_form"
    )
    weight = None if setting.weight is None else snapshot(setting.weight)
    setting = replace(setting, viscosity=snapshot(setting.viscosity), weight=weight)
    common = space, method, problem, snapshot, MeshPosition(mesh), None, np.empty(0), None
    record = FormRecord(*common, flow, linear, setting, Fields(*map(snapshot, u)), snapshot(F), snapshot(parts.method))
    return Solution(record, "direct", 0)


def _warn_unless_solved(F: Any, s: Setting, u: Fields, h: float) -> None:
    """The rows that hold data are compared with the viscous forces, after a power of h has made each a force."""
    comm, rows = s.mesh.comm, Fields(*(each.dat.data_ro for each in fd.assemble(F).subfunctions[: len(u)]))
    forces = rows.continuous, rows.reaction, rows.stress / h, rows.flux_force * h ** (len(s.n) - 1)
    if not all(all_finite(each, comm) for each in forces):
        raise ValueError("The form is not finite at its unknown. Check your terms and data, and solve again.")
    hat = fd.TestFunction(fd.FunctionSpace(s.mesh, "CG", 1))
    sizes = _UNSOLVED * abs(s.viscosity) * fd.sqrt(fd.inner(u.weak_gradient, u.weak_gradient))
    uniform = abs(s.viscosity) * fd.sqrt(fd.inner(u.whole, u.whole)) / fd.CellDiameter(s.mesh)
    sizes += _ROUND_OFF * (fd.sqrt(fd.inner(u.stress, u.stress)) + abs(u.pressure) + uniform)
    allowed = largest_magnitude(entries(sizes * hat / fd.CellDiameter(s.mesh) * fd.dx(degree=2)), comm)
    if max(largest_magnitude(each, comm) for each in forces) > allowed:
        warn(
            "form.unknown does not solve this form, so the flow or its forces are wrong. Pass the whole form that you "
            "solved, and call form.solution before you change its data, as for the next step in time.",
            AccuracyWarning,
        )
