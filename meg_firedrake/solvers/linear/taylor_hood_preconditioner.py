"""A block-triangular preconditioner for Taylor–Hood, whose matrix is then never assembled.

Each component of the velocity gets one multigrid cycle, with P1 as its first coarse level. The Schur complement is
approximated by the pressure mass matrix, and for smooth pressures by Darcy's operator.
"""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from ..._support.arrays import Array, largest_magnitude
from ..._support.integrals import assemble_integral, entries, function_with
from ..._support.matrices import apply_solver, assemble_matrix, interpolation_matrix, multiply, scale_in_place
from ..._support.progress import stage
from ...discretisation.taylor_hood import nitsche_penalty
from ...domain.cells import COEFFICIENT_DEGREE, cell_means
from ...domain.extent import bounding_box
from ...problems.stokes import drag_field, viscosity_field

# A gap that is one cell wide resists a flow as much as a drag of this many times ν/h² + σ. Found by trial.
_ONE_CELL = 70


class BlockTriangular(fd.PCBase):
    """It reads a `TaylorHoodSystem` from the solver's ``appctx``. Without convection, it serves every Newton step."""

    def initialize(self, pc: PETSc.PC) -> None:
        system = self.get_appctx(pc)["system"]
        if "preconditioner" not in system.kept:
            stage("Setting up the preconditioner")
            system.kept["preconditioner"] = _Blocks(system)
        self._blocks = system.kept["preconditioner"]

    def update(self, pc: PETSc.PC) -> None:
        pass

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        with y as result:
            result[:] = self._blocks.solve(x.array_r)

    def applyTranspose(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        raise ValueError("Taylor–Hood's preconditioner has no transpose. Choose a ksp_type that needs none.")


class _Blocks:
    def __init__(self, system: Any) -> None:
        space, mesh, d, is_free = system.space, system.space.mesh, system.dimension, ~system.is_fixed
        self._unit, self._first_pressure = float(system.unit), system.layout.pressure.start
        # The components differ only where Nitsche's method holds some, and an oblique slip wall couples them.
        off_axes = space.facets.slip.factor * (1 - sum(each**4 for each in fd.FacetNormal(mesh))) / fd.FacetArea(mesh)
        self._count = 1 if assemble_integral(off_axes, fd.ds(mesh)) > 1e-6 * space.facets.slip.count else d
        distinct = [None] if self._count == 1 else range(d if space.facets.has_weak_constraints else 1)
        self._cycles, self._gradient = (
            ([_multigrid(system, each) for each in distinct] * d)[: self._count],
            system.gradient,
        )
        p, q, (nu, drag) = fd.TrialFunction(space.pressure), fd.TestFunction(space.pressure), _material(system)
        self._mass = _solver(assemble_matrix(p * q / nu * fd.dx), "sor")

        # The permeability over the viscosity is estimated as the velocity under a unit force.
        scalars = fd.FunctionSpace(mesh, "CG", 2)
        load = is_free * entries(fd.TestFunction(scalars) * fd.dx)
        response = function_with(scalars, abs(self._velocity(np.repeat(load, d))).reshape(-1, d).max(axis=1))
        k = cell_means(mesh, abs(response) + 1 / (_ONE_CELL * (nu / fd.CellVolume(mesh) ** (2 / d) + drag)))
        lowest, highest = bounding_box(mesh)
        leak = fd.Constant(1e-2 / np.sum((highest - lowest) ** 2))  # It makes the matrix regular in a closed domain.
        darcy = k * (fd.inner(fd.grad(p), fd.grad(q)) + leak * p * q) * fd.dx(degree=2)
        darcy += space.facets.open.factor * fd.sqrt(k / nu) * p * q * fd.ds(mesh, degree=2)
        self._darcy = _solver(assemble_matrix(darcy), "gamg")

    def solve(self, residual: Array) -> Array:
        momentum, continuity = np.split(residual, [self._first_pressure])
        pressure = -(apply_solver(self._mass, continuity) + apply_solver(self._darcy, continuity)) / self._unit**2
        return np.append(self._velocity(momentum - multiply(self._gradient, self._unit * pressure)), pressure)

    def _velocity(self, forces: Array) -> Array:
        return np.column_stack([*map(apply_solver, self._cycles, forces.reshape(-1, self._count).T)]).reshape(-1)


def _material(system: Any) -> tuple[fd.Function, Expr | int]:
    """The viscosity's mean on each cell, and the drag, both over the reference viscosity."""
    viscosity, drag = viscosity_field(system.problem), drag_field(system.problem)
    return cell_means(system.space.mesh, viscosity / system.reference), 0 if drag is None else drag / system.reference


def elliptic_form(system: Any, space: Any, component: int | None) -> Any:
    """The velocity block, without the symmetric stress: for a vector space, one component, or else the worst one."""
    mesh, (nu, drag), u, v = space.mesh(), _material(system), fd.TrialFunction(space), fd.TestFunction(space)
    form = nu * fd.inner(fd.grad(u), fd.grad(v)) * fd.dx + drag * fd.inner(u, v) * fd.dx(
        mesh, degree=COEFFICIENT_DEGREE
    )
    facets, axis = system.space.facets, fd.Constant(np.arange(mesh.geometric_dimension) == component)
    if u.ufl_shape or component is not None:
        u, v = (each if each.ufl_shape else each * axis for each in (u, v))
        held = fd.inner(facets.constrained(u, system.space.normal), v)
    else:
        held = (facets.slip | facets.pressure).factor * u * v
    return form + held * nitsche_penalty(system.problem) / system.reference * fd.ds(mesh, degree=4)


def _multigrid(system: Any, component: int | None) -> PETSc.PC:
    """For one component, or with None for all together."""
    make, size = (fd.VectorFunctionSpace, system.dimension) if component is None else (fd.FunctionSpace, 1)
    spaces = [make(system.space.mesh, "CG", degree) for degree in (1, 2)]
    masks = np.repeat(~system.space.facets.dirichlet.vertices, size), np.repeat(~system.is_fixed, size)
    matrices = [assemble_matrix(elliptic_form(system, space, component)) for space in spaces]
    for matrix, mask in zip(matrices, masks, strict=True):
        matrix.zeroRowsColumns((np.flatnonzero(~mask) + matrix.getOwnershipRange()[0]).astype(PETSc.IntType), 1.0)
    prolongation = interpolation_matrix(fd.TrialFunction(spaces[0]), spaces[1])
    pc = _solver(matrices[1], "mg")
    pc.setMGLevels(2)
    pc.setMGInterpolation(1, scale_in_place(prolongation, rows=1.0 * masks[1], columns=1.0 * masks[0]))
    coarsest = "gamg" if largest_magnitude(masks[0], system.comm) else "sor"  # GAMG fails on an identity matrix.
    for level, (ksp_type, pc_type) in enumerate([("preonly", coarsest), ("richardson", "sor")]):
        ksp = pc.getMGSmoother(level)
        ksp.setOperators(matrices[level])
        ksp.setType(ksp_type)
        ksp.setTolerances(max_it=1)
        ksp.pc.setType(pc_type)
    return pc


def _solver(matrix: PETSc.Mat, kind: str) -> PETSc.PC:
    pc = PETSc.PC().create(comm=matrix.comm)
    pc.setOperators(matrix)
    pc.setType(kind)
    return pc
