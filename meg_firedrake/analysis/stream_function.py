"""The stream function of a 2D flow."""

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.collective import collective
from .._support.messages import warn
from .._support.numbering import cell_nodes, with_halo
from ..domain.extent import bounding_box
from ..solvers.solution import Solution, check_solution, flow_of
from .rest import is_round_off

# By how much of its size the curl of a stream function may miss the velocity: silently, and with a warning.
_NEGLIGIBLE_MISMATCH, _LARGEST_MISMATCH = 1e-3, 0.01


@collective
def stream_function(solution: Solution) -> fd.Function:
    """ψ in CG2 with (∂ψ/∂y, −∂ψ/∂x) = R u, for a 2D flow. Its level lines are the streamlines.

    ψ is zero at the lower left vertex of the mesh (where x + y is least), and so on the whole outer wall
    of a cavity. There is no stream function, and so an error, if a hole is a source or a sink of fluid, or if fluid
    streams through a cell that is periodic in both directions.

    Parameters
    ----------
    solution
        The result of :func:`solve` on a 2D mesh.

    Returns
    -------
    firedrake.Function
        ψ, a scalar CG2 Function. For a quadratic velocity u it is CG3, and its curl is the nearest such field to u.

    Examples
    --------
    The shear flow u = (y, 0) has ψ = y²/2:

    >>> mesh = fd.UnitSquareMesh(4, 4)
    >>> x, y = fd.SpatialCoordinate(mesh)
    >>> shear = meg.solve(meg.StokesProblem(mesh, dirichlet={"on_boundary": (y, 0)}))
    >>> print(f"{meg.sample(meg.stream_function(shear), (0.3, 0.4)):.3f}")
    0.080
    """
    check_solution(solution)
    mesh, pieces = solution.space.mesh, solution.problem.boundary.pieces
    if mesh.geometric_dimension != 2:
        raise ValueError("Only a 2D flow has a stream function. In 3D, draw meg.plot.streamlines(solution).")
    space = fd.FunctionSpace(mesh, "CG", solution.continuous.ufl_element().degree() + 1)
    psi, phi = fd.Function(space, name="stream function"), fd.TestFunction(space)
    if is_round_off(solution):
        return psi
    velocity = flow_of(solution).conservative
    fd.solve(
        fd.inner(fd.grad(fd.TrialFunction(space)), fd.grad(phi)) * fd.dx == fd.inner(velocity, fd.curl(phi)) * fd.dx,
        psi,
        bcs=_Anchors(space, pieces.of_cell, pieces.count),
        solver_parameters={"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
    )
    _require_no_source(solution, psi)
    return psi


class _Anchors(fd.DirichletBC):
    """Zero at the lower left vertex of each piece of the mesh."""

    def __init__(self, space: fd.FunctionSpace, piece_of_cell: Array, count: int) -> None:
        super().__init__(space, 0, "on_boundary")
        mesh = space.mesh()
        position = fd.Function(fd.VectorFunctionSpace(mesh, "CG", space.ufl_element().degree())).interpolate(
            fd.SpatialCoordinate(mesh)
        )
        points, anchors = with_halo(position), []
        for piece in range(count):
            nodes = points[cell_nodes(space)[piece_of_cell == piece].reshape(-1)]
            candidates = mesh.comm.allreduce(nodes[np.argsort(nodes.sum(axis=1))[:1]].tolist())
            anchors.append((points == min(candidates, key=sum)).all(axis=1))
        self.nodes = np.flatnonzero(np.any(anchors, axis=0)).astype(fd.PETSc.IntType)


def _require_no_source(solution: Solution, psi: fd.Function) -> None:
    mesh, velocity = solution.space.mesh, flow_of(solution).conservative
    mismatch, size = fd.norm(fd.curl(psi) - velocity), fd.norm(velocity)
    lowest, highest = bounding_box(mesh)
    # The velocity has round-off in proportion to the pressure.
    noise = 1e-12 * fd.norm(flow_of(solution).gauge_pressure / solution.problem.viscosity) * np.min(highest - lowest)
    noise += fd.norm(fd.CellDiameter(mesh) * fd.div(velocity))  # The gradient that a weakly zero divergence adds.
    if mismatch <= _NEGLIGIBLE_MISMATCH * size + noise:
        return
    message = (
        f"This flow has no stream function: the best one misses the velocity by {mismatch / size:.1%}. There is a "
        "net flux out of a hole, through a periodic cell, or in the boundary data. Draw "
        "meg.plot.streamlines(solution) instead."
    )
    if mismatch > _LARGEST_MISMATCH * size:
        raise ValueError(message)
    warn(message)
