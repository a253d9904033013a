"""A problem's discrete equations, kept up to date with its data."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from mpi4py import MPI
from petsctools import flatten_parameters

from .._support.arrays import Array
from .._support.garbage import free_dropped_objects
from .._support.messages import AccuracyWarning, warn
from .._support.progress import stage
from .._support.snapshots import Cached, MeshPosition, Snapshot, Watch
from ..discretisation.methods import Method
from ..discretisation.operators import Operators
from ..discretisation.terms.convection import Convection
from ..discretisation.terms.load import Load
from ..discretisation.terms.mass import Mass
from ..discretisation.terms.term import Material, Term, total_matrix
from ..domain.cells import aspect_ratios
from ..domain.health import check_cell_shapes
from ..domain.passages import check_passages
from ..problems.dirichlet import DirichletData, Imposed
from ..problems.navier_stokes import NavierStokesProblem
from ..problems.stokes import (
    StokesProblem,
    check_coefficients,
    check_problem,
    data_of,
    fit_stress_to_mesh,
    free_motions,
    space_of,
    terms,
    unit_viscosity,
)
from .compatibility import is_compatible
from .inertia import SteadyFlowEquations
from .inflow import TractionInflow
from .linear.choice import LinearSolver
from .linear.null_space import RigidNullSpace
from .linear.round_off import warn_of_round_off
from .linear.system import StokesSystem
from .newton import Newton
from .solution import Moment, Record, Solution


class RightSide(NamedTuple):
    """The Dirichlet data, the sum of the terms' loads, the scaled right-hand side, and a copy of all the data."""

    imposed: Imposed
    load: Array
    scaled: Array
    snapshot: Snapshot


class Equations:
    """Assembles a matrix or a load again only if something that it depends on has changed.

    It serves any problems with the same mesh and boundary, by any methods, for as long as the mesh does not move.
    With the length of a `step` they are the equations of a step in time, and have a mass term.
    """

    problem: StokesProblem
    on: Operators
    system: StokesSystem
    terms: list[Term]
    unit: float
    convection: Convection | None
    mass: Mass | None
    inflow: TractionInflow | None

    def __init__(
        self, problem: StokesProblem, solver: str, parameters: Mapping[str, Any] | None, step: float | None = None
    ) -> None:
        check_problem(problem)
        if not (parameters is None or isinstance(parameters, Mapping)):
            raise TypeError(f"solver_parameters must be a dict of PETSc options, not {type(parameters).__name__}.")
        fit_stress_to_mesh(problem)
        self.space, self.position = space_of(problem), MeshPosition(problem.mesh)
        check_cell_shapes(problem.mesh, aspect_ratios(problem.mesh))
        walls = [(part.facets, part.value) for part in problem.boundary.dirichlet]
        check_passages(problem.mesh, self.space.facets.dirichlet, self.space.facets.open, walls)
        purpose = "steps" if step else "newton" if isinstance(problem, NavierStokesProblem) else "once"
        given = flatten_parameters(dict(parameters or {}))
        self._newton_parameters = {key: given[key] for key in given if purpose == "newton" and key.startswith("snes_")}
        rest = {key: value for key, value in given.items() if key not in self._newton_parameters}
        self.linear = LinearSolver(problem.mesh, solver, rest, purpose)
        self._step = step
        self._last_steady_flow: Array | None = None
        self._identity: Hashable = None
        self._matrix_key: Hashable = None

    def update(self, problem: StokesProblem, method: Method) -> RightSide:
        """Bring `system` up to date with the problem as it is now, and assemble its right-hand side."""
        self._adopt(problem, method)
        return self._right.get(self._assemble)

    def _assemble(self) -> RightSide:
        problem = self.problem
        self.unit = unit = unit_viscosity(problem)
        key = tuple(term.matrix_key(self.on, unit) for term in self.terms)
        if problem.mesh.comm.allreduce(key != self._matrix_key, op=MPI.LOR):
            self._assemble_matrix()
            # The key holds the ids of the terms' data, which stay unique only while those objects live.
            self._matrix_key, self._terms_of_matrix = key, self.terms
        imposed = self._dirichlet.imposed()
        load = self.on.layout.join()
        for term in self.terms:
            load += term.load(self.on, imposed.outflow, unit)
        scaled = self.system.right_hand_side(load, imposed.at_vertices)
        return RightSide(imposed, load, scaled, Snapshot(self._watch.parts))

    def _adopt(self, problem: StokesProblem, method: Method) -> None:
        data = data_of(problem)
        identity = id(problem), method, problem.quadrature_degree, tuple(map(id, data))
        if identity == self._identity:
            return
        self.problem, self.on, self.terms = problem, Operators(self.space, method), terms(problem)
        self._load = next(term for term in self.terms if isinstance(term, Load))
        self.convection = next((term for term in self.terms if isinstance(term, Convection)), None)
        has_traction = self.space.facets.traction.count
        self.inflow = TractionInflow(problem, self.on) if self.convection and has_traction else None
        self.mass = Mass(self._step) if self._step else None
        self.terms += [self.mass] if self.mass else []
        self._right: Cached[RightSide] = Cached(data, problem.mesh.comm)
        keeps_flux = problem.dirichlet_flux == "exact"
        self._dirichlet = DirichletData(problem.boundary, problem.quadrature_degree, keeps_flux=keeps_flux)
        self._watch, self._data, self._identity = Watch(data), data, identity

    def _assemble_matrix(self) -> None:
        stage("Assembling the matrix")
        self._drop_matrix()
        check_coefficients(self.problem)
        blocks = total_matrix(self.terms, self.on, self.unit)
        material = Material(*map(sum, zip(*(term.material(self.on, self.unit) for term in self.terms), strict=True)))
        self.system = StokesSystem(self.on, self.problem.boundary, blocks, material)
        if not self.mass and (motions := free_motions(self.problem)):
            self.system.null_space = RigidNullSpace(self.on, motions, self.system.scale, self.unit)
        stage("")

    def _drop_matrix(self) -> None:
        self._matrix_key = None
        self.linear.release()
        vars(self).pop("system", None)
        free_dropped_objects(self.space.mesh.comm)

    def solve(self, problem: StokesProblem, method: Method) -> Solution:
        """The steady solution."""
        right, steps = self.update(problem, method), 0
        system, x, iterations = self.system, None, 0
        if system.null_space:
            x, iterations = self._solve_stokes(system, right)
            if not is_compatible(system, right.scaled, x, has_inertia=bool(self.convection)):
                system, x = system.with_null_space(None), None
        if self.convection:
            x, iterations, steps = self._solve_by_newton(system, self.convection, right)
        elif x is None:
            x, iterations = self._solve_stokes(system, right)
        warn_of_round_off(self.system, x, self.unit)
        values = self.values(x, right)
        transported = self.on.transported(values, right.imposed.outflow) if self.on.has_transport_matrix else None
        return Solution(self.record(values, transported, right), self.linear.name, iterations, steps)

    def _solve_stokes(self, system: StokesSystem, right: RightSide) -> tuple[Array, int]:
        on_enrichments = right.load[self.on.layout.enrichment]
        has_gradient = self.on.method.is_pressure_robust and self._load.has_body_force and system.norm(on_enrichments)
        return self.linear.solve(system, right.scaled, on_enrichments if has_gradient else None)

    def _solve_by_newton(
        self, system: StokesSystem, convection: Convection, right: RightSide
    ) -> tuple[Array, int, int]:
        """It starts from the flow that it found last, if there is one."""
        on, unit, viscosity = self.on, self.unit, self.problem.viscosity
        applied = self._load.load(on, right.imposed.outflow, unit)
        equations = SteadyFlowEquations(system, on, convection, unit, right.imposed, right.scaled, applied)
        guess = None if self._last_steady_flow is None else self.scaled_unknowns(self._last_steady_flow)
        guess = None if guess is None else system.without_null_space(guess)
        newton = Newton(equations, self.linear, self._newton_parameters, self.inflow)
        x = newton.solve(guess, viscosity if isinstance(viscosity, float) else None)
        self._last_steady_flow = self.values(x, right)
        if self.inflow and (complaint := self.inflow.complaint(equations.transported(x))):
            warn(complaint, AccuracyWarning)
        return x, newton.iterations, newton.steps

    def values(self, x: Array, right: RightSide) -> Array:
        """The coefficients of the velocity and the true pressure, from a solution of the scaled system."""
        values = self.system.unknowns(x, right.imposed.at_vertices)
        values[self.on.layout.pressure] *= self.unit
        return values

    def scaled_unknowns(self, values: Array) -> Array:
        """The inverse of `values`."""
        x = self.system.scaled_unknowns(values)
        x[self.on.layout.pressure] /= self.unit
        return x

    def record(
        self, values: Array, transported: Array | None, right: RightSide, moment: Moment | None = None
    ) -> Record:
        """What a solution with these coefficients keeps."""
        data = copy.copy(self.problem), right.snapshot, self.position
        return Record(self.space, self.on.method, values, right.imposed.outflow, transported, *data, moment)

    def close(self) -> None:
        """Free the matrices now."""
        self._identity = None
        for name in (
            "on",
            "terms",
            "convection",
            "inflow",
            "mass",
            "_terms_of_matrix",
            "_dirichlet",
            "_right",
            "_load",
        ):
            vars(self).pop(name, None)
        self._drop_matrix()
