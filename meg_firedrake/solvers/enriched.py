"""The equations of EG, mEG and PR-mEG, as sums over their terms, and the record of a solution."""

import functools
import operator
from dataclasses import dataclass

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import entries, function_with
from .._support.matrices import transposed
from ..discretisation.blocks import Layout
from ..discretisation.dirichlet import DirichletData, Imposed
from ..discretisation.element import StoredLevel
from ..discretisation.methods import EnrichedMethod
from ..discretisation.operators import EnrichedFlow, Operators, advecting_space
from ..discretisation.space import EnrichedSpace, space_of
from ..discretisation.terms import Terms
from ..discretisation.terms.term import Material, total_matrix
from ..discretisation.terms.viscous import constraint_penalty_form, penalty_form
from ..domain.cells import COEFFICIENT_DEGREE
from ..problems.stokes import StokesProblem, drag_field, free_motions
from .equations import Equations, RightSide
from .linear.choice import Solvers
from .linear.direct import EnrichedDirectSolver
from .linear.enriched_system import EnrichedSystem
from .linear.iterative import IterativeSolver
from .linear.null_space import RigidNullSpace
from .solution import Record, StepState


class EnrichedEquations(Equations):
    # The mass term links more unknowns than the viscous term. Convection links more still, and needs both L and U.
    solvers = Solvers(EnrichedDirectSolver, IterativeSolver, memory={"once": 1, "steps": 1.5, "newton": 5})

    def make_space(self, problem: StokesProblem) -> EnrichedSpace:
        return space_of(problem)

    def discretise(self) -> object:
        problem, keeps_flux = self.problem, self.problem.dirichlet_flux == "exact"
        self.operators, self.terms = Operators(self.space, self.method), Terms(problem, self.step)
        self._dirichlet = DirichletData(problem.boundary, problem.quadrature_degree, keeps_flux=keeps_flux)
        return self.operators.advecting_space if self.terms.nonlinear else None

    def matrix_key(self) -> object:
        return [term.matrix_key(self.operators, self.reference_viscosity) for term in self.terms.linear]

    def assemble_matrix(self) -> EnrichedSystem:
        operators, terms, viscosity = self.operators, self.terms.linear, self.reference_viscosity
        material = Material(*map(sum, zip(*(term.material(operators, viscosity) for term in terms), strict=True)))
        system = EnrichedSystem(operators, self.problem.boundary, total_matrix(terms, operators, viscosity), material)
        if not self.step and (motions := free_motions(self.problem)):
            system.null_space = RigidNullSpace(operators, motions, system.scale, viscosity)
        return system

    def assemble_load(self) -> tuple[Imposed, Array, Array]:
        imposed = self._dirichlet.imposed()
        arguments = self.operators, imposed.flux_defect, self.reference_viscosity
        applied = self.terms.load.load(*arguments)
        return imposed, applied + sum(term.load(*arguments) for term in self.terms.linear), applied

    def advecting(self, values: Array, right: RightSide) -> Array:
        return self.operators.advecting(values, right.imposed.flux_defect)

    def convection(self, advecting: Array) -> Array:
        vectors = [term.vector(self.operators, advecting) for term in self.terms.nonlinear]
        return self.operators.from_advecting(np.sum(vectors, axis=0))

    def linearised(self, system: EnrichedSystem, advecting: Array, factor: float) -> EnrichedSystem:
        self.linear.release()
        operators = self.operators
        inner = functools.reduce(operator.add, (term.jacobian(operators, advecting) for term in self.terms.nonlinear))
        inner.scale(factor)
        parts = operators.to_advecting.continuous, operators.to_advecting.enrichment
        rows = [transposed(part).matMult(inner) for part in parts]
        return system.plus([[row.matMult(part) for part in parts] for row in rows])

    def record(
        self, values: Array, right: RightSide, advecting: Array | None = None, state: StepState | None = None
    ) -> Record:
        if advecting is None and (self.terms.nonlinear or drag_field(self.problem) is not None):
            advecting = self.advecting(values, right)  # These terms have assembled the matrix of R.
        common = self.space, self.method, self.problem, right.snapshot, self.position, state
        return EnrichedRecord(*common, values, right.reference, right.imposed.flux_defect, advecting)

    def close(self) -> None:
        vars(self).update(operators=None, terms=None)
        super().close()


@dataclass(frozen=True, eq=False)
class EnrichedRecord(Record):
    method: EnrichedMethod
    flux_defect: fd.Function | None
    advecting: Array | None

    def make_flow(self) -> EnrichedFlow:
        in_time = (self.step_state.past, self.step_state.convected) if self.step_state else ()
        fields = advecting_space(self.space.mesh, self.method) if in_time else None
        earlier = (None if each is None else function_with(fields, each) for each in in_time)
        parts = self._parts(self.values)
        return EnrichedFlow(self.space, self.method, *parts, self.flux_defect, self.advecting, *earlier)

    def _parts(self, values: Array) -> tuple[fd.Function, fd.Function, fd.Function, fd.Function]:
        space, layout = self.space, Layout(self.space)
        return (
            function_with(space.continuous, values[layout.continuous], "continuous"),
            function_with(space.enrichment, values[layout.enrichment], "enrichment"),
            *self.pressures(values),
        )

    def stored(self) -> list[StoredLevel]:
        if not self.step_state:
            return super().stored()
        fields, levels = advecting_space(self.space.mesh, self.method), self.step_state.levels
        return [StoredLevel(*self._parts(each.values)[:3], function_with(fields, each.advecting)) for each in levels]

    def momentum_balance(self, problem: StokesProblem) -> tuple[Array, Expr]:
        """The pressure is linear on each facet, with <p, z·n> = (p_h, div z) + (∇p, z) for z in BDM1.

        For ∇p it takes the forces other than the viscous one, so a gradient force ∇φ changes it by the projection of φ
        itself. The cell's pressure would be off by |∇φ| h, which under gravity can be far more than the shear stress.
        """
        operators, flow = Operators(self.space, self.method), self.flow
        assert isinstance(flow, EnrichedFlow)
        terms = Terms(problem, self.step_state.step if self.step_state else None)
        z = fd.TestFunction(operators.reconstruction.fields)
        densities = [term.force_density(operators, flow) for term in terms]
        integrand = flow.gauge_pressure * fd.div(z) - fd.inner(sum(densities[1:], densities[0]), z)
        trace = operators.reconstruction.with_normal_moments(entries(integrand * fd.dx(degree=COEFFICIENT_DEGREE)))
        residual = np.sum([term.residual(operators, flow) for term in terms], axis=0)
        return residual, fd.dot(trace, fd.FacetNormal(self.space.mesh))

    def squared_jumps(self) -> float:
        continuous, enrichment, *_ = self._parts(self.values)
        jumping = enrichment * self.space.offset
        form = penalty_form(self.space, jumping, jumping, self.method)
        if self.space.facets.has_weak_constraints:
            form += constraint_penalty_form(self.space, continuous + jumping, continuous + jumping, self.method)
        return float(fd.assemble(form))
