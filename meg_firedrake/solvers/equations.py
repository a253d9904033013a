"""A problem's discrete equations, kept up to date with its data. Each element has a subclass."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from mpi4py import MPI
from petsctools import flatten_parameters

from .._support.arrays import Array
from .._support.garbage import free_dropped_objects
from .._support.progress import stage
from .._support.snapshots import Cached, MeshPosition, Snapshot, Watch
from ..discretisation.dirichlet import Imposed
from ..domain.cells import aspect_ratios
from ..domain.health import check_cell_shapes
from ..domain.passages import check_passages
from ..problems.stokes import (
    StokesProblem,
    check_coefficients,
    check_problem,
    data_of,
    fit_to_mesh,
    has_inertia,
    reference_viscosity_of,
)
from .inflow import TractionInflow
from .linear.choice import LinearSolver, Solvers
from .solution import Record


class RightSide(NamedTuple):
    """`applied` is the load of the force and the tractions, and `reference` what the gauge pressure lacks."""

    imposed: Imposed
    load: Array
    applied: Array
    scaled: Array
    reference: Array | None
    snapshot: Snapshot


def prepare(problem: StokesProblem) -> None:
    """Fit a problem to its mesh as that lies now, and check the mesh."""
    check_problem(problem)
    fit_to_mesh(problem)
    check_cell_shapes(problem.mesh, aspect_ratios(problem.mesh))
    kinds, walls = problem.boundary.kinds, [(part.facets, part.value) for part in problem.boundary.dirichlet]
    check_passages(problem.mesh, kinds.dirichlet, kinds.open, walls)


class Equations(ABC):
    """Assembles a matrix or a load again only if something that it depends on has changed.

    It serves any problems with the same mesh and boundary, by any methods of one element, for as long as the mesh does
    not move. With the length of a `step` they are the equations of a time step, and have a mass term. Matrix and load
    are divided by `reference_viscosity`, and so is the pressure unknown. `guess` is where Newton's method starts.
    """

    solvers: Solvers

    def __init__(self, problem: StokesProblem, solver: str, parameters: Any, step: float | None = None) -> None:
        prepare(problem)
        if not (parameters is None or isinstance(parameters, Mapping)):
            raise TypeError(f"solver_parameters must be a dict of PETSc options, not {type(parameters).__name__}.")
        self.space, self.position, self.step = self.make_space(problem), MeshPosition(problem.mesh), step
        purpose = "steps" if step else "newton" if has_inertia(problem) else "once"
        given = flatten_parameters(dict(parameters or {}))
        self.newton_parameters = {key: given[key] for key in given if purpose == "newton" and key.startswith("snes_")}
        rest = {key: value for key, value in given.items() if key not in self.newton_parameters}
        self.linear = LinearSolver(problem.mesh, solver, rest, purpose, self.solvers)
        self.guess: Array | None = None
        self.system: Any = None
        self._inputs: object = None
        self._matrix_key: object = None

    @abstractmethod
    def make_space(self, problem: StokesProblem) -> Any: ...

    @abstractmethod
    def discretise(self) -> Any:
        """Set up what belongs to `problem` and `method`. Return the Firedrake space of the advecting velocity."""

    @abstractmethod
    def matrix_key(self) -> object:
        """The matrix is kept while this stays equal."""

    @abstractmethod
    def assemble_matrix(self) -> Any:
        """A `ScaledSystem`."""

    @abstractmethod
    def assemble_load(self) -> tuple[Imposed, Array, Array]:
        """The first three fields of a `RightSide`."""

    @abstractmethod
    def advecting(self, values: Array, right: RightSide) -> Array:
        """The coefficients of the velocity in the convection term."""

    @abstractmethod
    def convection(self, advecting: Array) -> Array:
        """That term, tested with each basis function."""

    @abstractmethod
    def linearised(self, system: Any, advecting: Array, factor: float) -> Any:
        """This system, plus so many times the derivative of `convection`."""

    @abstractmethod
    def record(self, values: Array, right: RightSide) -> Record:
        """What a solution with these coefficients keeps."""

    def update(self, problem: StokesProblem, method: Any) -> RightSide:
        """Bring `system` up to date with the problem as it is now, and assemble its right-hand side."""
        if self._inputs != (inputs := (problem, method, problem.quadrature_degree, *data_of(problem))):
            self.problem, self.method, self._inputs = copy.copy(problem), method, None
            self.problem.boundary, self._derived = problem.boundary.fitted()
            fields, has_inflow = self.discretise(), has_inertia(problem) and self.space.facets.traction.count
            self.inflow = TractionInflow(problem, fields) if has_inflow else None
            self._right: Cached[RightSide] = Cached(data_of(problem), problem.mesh.comm)
            self._inputs, self._watch = inputs, Watch(data_of(self.problem))
        return self._right.get(self._assemble)

    def _assemble(self) -> RightSide:
        self.reference_viscosity = reference_viscosity_of(self.problem)
        if self.space.mesh.comm.allreduce((key := self.matrix_key()) != self._matrix_key, op=MPI.LOR):
            stage("Assembling the matrix")
            self._drop_matrix()
            check_coefficients(self.problem)
            self.system, self._matrix_key = self.assemble_matrix(), key
            stage("")
        for each in self._derived:
            each.update()
        imposed, load, applied = self.assemble_load()
        scaled = self.system.right_hand_side(load, imposed.at_nodes)
        reference, pieces = self.problem.boundary.reference_pressure, self.problem.boundary.pieces
        if reference is not None:
            reference = pieces.total(reference.dat.data_ro * pieces.is_first_cell)[self.system.pieces.of_cell]
        return RightSide(imposed, load, applied, scaled, reference, Snapshot(self._watch.parts))

    def _drop_matrix(self) -> None:
        self.system = self._matrix_key = None
        self.linear.release()
        free_dropped_objects(self.space.mesh.comm)

    def values(self, x: Array, right: RightSide) -> Array:
        """The coefficients of the velocity and the gauge pressure, from a solution of the scaled system."""
        values: Array = self.system.unknowns(x, right.imposed.at_nodes)
        values[self.system.layout.pressure] *= self.reference_viscosity
        return values

    def scaled_unknowns(self, values: Array) -> Array:
        """The inverse of `values`."""
        x: Array = self.system.scaled_unknowns(values)
        x[self.system.layout.pressure] /= self.reference_viscosity
        return x

    def close(self) -> None:
        """Free the matrices now."""
        self._inputs = None
        self._drop_matrix()
