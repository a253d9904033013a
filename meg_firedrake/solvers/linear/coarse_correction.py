"""A coarse correction of the Schur complement, for smooth pressures in a narrow channel or a porous medium.

No local smoother reduces them. They drive a flow u = −w ∇p, where w is the permeability, so on them the Schur
complement is Darcy's operator −div(w ∇p), which multigrid inverts.
"""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..._support.arrays import Array
from ..._support.integrals import entries, function_with
from ..._support.matrices import (
    add_to_diagonal,
    apply_solver,
    assemble_matrix,
    diagonal_matrix,
    multiply,
    scale_in_place,
    transposed,
)
from ..._support.numbering import cell_nodes, with_halo
from ..._support.rank_matrices import cell_matrix, cell_rows
from ...domain.extent import bounding_box
from .continuous_block import ContinuousBlock, MakeSolver
from .enriched_system import EnrichedSystem

# A domain is narrow if the square of its length exceeds this many times its mean permeability, by dimension. The
# ratio is about 60 for a square, 170 for a cube, 600 for a strait with islands and 1,400 for a long pipe.
_NARROW = {2: 200, 3: 300}
# The enrichment alone lets fluid through a gap that has no free vertex, as a permeability of this many times h² would.
# With less, the correction overshoots in such gaps, and with more it does too little there.
_PERMEABILITY_OF_ENRICHMENT = 0.015


class DarcyCorrection:
    """Darcy's operator in some space, and the matrix that takes that space to scaled cell pressures."""

    def __init__(self, solver: PETSc.KSP, to_cells: PETSc.Mat) -> None:
        self._solver, self._to_cells, self._from_cells = solver, to_cells, transposed(to_cells)

    def apply(self, residual: Array) -> Array:
        return multiply(self._to_cells, apply_solver(self._solver, multiply(self._from_cells, residual)))


def schur_coarse_correction(
    system: EnrichedSystem, continuous: ContinuousBlock, make_solver: MakeSolver
) -> DarcyCorrection | None:
    """The correction that this system needs, if any."""
    mesh = system.space.mesh
    lowest, highest = bounding_box(mesh)
    length = float(np.linalg.norm(highest - lowest))
    profile = _poiseuille_profile(system, continuous)
    mean = system.comm.allreduce((system.material.viscosity * system.volumes * profile).sum())
    is_narrow = length**2 * system.comm.allreduce(system.volumes.sum()) > _NARROW[system.dimension] * mean
    if system.comm.allreduce(np.count_nonzero(system.material.drag * length**2 > system.material.viscosity)):
        return _on_cells(system, profile if is_narrow else None, length, make_solver)
    return _on_vertices(system, profile, length, make_solver) if is_narrow else None


def _poiseuille_profile(system: EnrichedSystem, continuous: ContinuousBlock) -> Array:
    """The permeability of each cell is the velocity under a unit force: −ν Δw = 1, with w = 0 on the walls."""
    scalars = fd.FunctionSpace(system.space.mesh, "CG", 1)
    profile = function_with(scalars, continuous.response(entries(fd.TestFunction(scalars) * fd.dx)))
    in_cells = with_halo(profile)[cell_nodes(scalars)].mean(axis=1)
    squared_sizes = system.volumes ** (2 / system.dimension)
    return np.asarray(in_cells + _PERMEABILITY_OF_ENRICHMENT * squared_sizes / system.stiffness)


def _on_vertices(system: EnrichedSystem, profile: Array, length: float, make_solver: MakeSolver) -> DarcyCorrection:
    """For a channel, in continuous P1, which has far fewer unknowns than there are cells."""
    space, mesh = system.space, system.space.mesh
    scalars = fd.FunctionSpace(mesh, "CG", 1)
    p, q, w = fd.TrialFunction(scalars), fd.TestFunction(scalars), function_with(space.pressure, profile)
    # A leak that is too slow to matter makes the matrix regular in a closed domain.
    darcy = w * (fd.inner(fd.grad(p), fd.grad(q)) + fd.Constant(1e-2 / length**2) * p * q) * fd.dx(degree=2)
    darcy += (
        space.is_open * fd.sqrt(w / function_with(space.pressure, system.stiffness)) * p * q * fd.ds(mesh, degree=2)
    )
    sums = cell_rows(cell_matrix(np.ones((*cell_nodes(scalars, halo=True).shape, 1)), scalars), scalars)
    means = scale_in_place(sums, rows=1 / ((system.dimension + 1) * system.scale[system.layout.pressure]))
    return DarcyCorrection(make_solver("channel", assemble_matrix(darcy)), means)


def _on_cells(system: EnrichedSystem, profile: Array | None, length: float, make_solver: MakeSolver) -> DarcyCorrection:
    """For a drag, which acts on every scale down to one cell: by two-point fluxes between neighbouring cells."""
    space, mesh, d = system.space, system.space.mesh, system.dimension
    resistance = system.material.drag + system.material.viscosity / length**2 + np.zeros_like(system.volumes)
    if profile is not None:
        resistance = np.maximum(resistance, 1 / profile)
    # The resistance on the way from a cell's centre to one of its facets.
    half_way = function_with(space.pressure, resistance * system.volumes * d / (d + 1)) / fd.FacetArea(mesh)
    p, q = fd.TrialFunction(space.pressure), fd.TestFunction(space.pressure)
    darcy = assemble_matrix(
        fd.jump(p) * fd.jump(q) / (2 * fd.avg(half_way)) * fd.dS + space.is_open * p * q / half_way * fd.ds(mesh)
    )
    add_to_diagonal(darcy, grounded_cells(system) * darcy.getDiagonal().array)
    to_cells = diagonal_matrix(1 / system.scale[system.layout.pressure], system.comm)
    return DarcyCorrection(make_solver("darcy", darcy), to_cells)


def grounded_cells(system: EnrichedSystem) -> Array:
    """1 for one cell of each closed piece. A leak there makes a Laplacian regular, and changes no balanced solution."""
    pieces = system.boundary.pieces
    return np.asarray(pieces.is_first_cell & system.boundary.is_closed[pieces.of_cell], dtype=float)
