"""What the fluid does to a boundary: its force, its torque and its shear stress."""

from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.collective import collective
from .._support.integrals import function_with
from ..domain.facets import BoundaryKey
from ..solvers.solution import Solution, record_of
from .wall import Wall


@collective
def boundary_force(solution: Solution, boundary: BoundaryKey) -> Array:
    """The force of the fluid on a part of the boundary, −∫ stress n, as an array of d numbers.

    The forces on all parts add up to the total body force, less the drag and the inertia. On a wall that is at rest or
    sliding, and on any whole body, the gradient stress gives the same force as the symmetric one.

    Parameters
    ----------
    solution
        The result of :func:`solve`.
    boundary
        A marker, a name, a tuple of those, or ``"on_boundary"`` for the whole boundary.

    Returns
    -------
    numpy.ndarray
        The force, with one entry for each direction. In 2D it is per unit depth.

    Examples
    --------
    The walls of a box carry the weight of the fluid in it:

    >>> at_rest = meg.solve(meg.StokesProblem(fd.UnitSquareMesh(4, 4), force=(0, -10)))
    >>> print(f"{meg.boundary_force(at_rest, 'on_boundary')[1]:.3f}")
    -10.000
    """
    record = record_of(solution)
    if record.step_state and (vertices := record.space.facets.detached_wall(boundary)) is not None:
        # The time step has left the reactions, so a force at every step costs next to nothing.
        return np.asarray(-record.space.mesh.comm.allreduce(record.step_state.reactions[vertices].sum(axis=0)))
    wall = Wall(solution, boundary)
    return np.asarray(wall.mesh.comm.allreduce(wall.forces().sum(axis=0)))


@collective
def boundary_torque(solution: Solution, boundary: BoundaryKey, centre: Any = None) -> Any:
    """The torque of the fluid on a part of the boundary.

    It is always that of the physical, symmetric stress, which differs from the gradient stress on a body that turns.

    Parameters
    ----------
    solution, boundary
        As in :func:`boundary_force`.
    centre
        The point about which the torque is taken. The origin by default.

    Returns
    -------
    float or numpy.ndarray
        A number in 2D, positive if anticlockwise, and an array of three in 3D.

    Examples
    --------
    A weight of 10 acts at x = 1/2, and so turns the box clockwise about the origin:

    >>> at_rest = meg.solve(meg.StokesProblem(fd.UnitSquareMesh(4, 4), force=(0, -10)))
    >>> print(f"{meg.boundary_torque(at_rest, 'on_boundary'):.1f}")
    -5.0
    """
    wall = Wall(solution, boundary)
    mesh, d = wall.mesh, wall.mesh.geometric_dimension
    point = np.zeros(d) if centre is None else np.asarray(centre, dtype=float)
    if point.shape != (d,) or not np.isfinite(point).all():
        raise ValueError(f"The centre must be a point with {d} finite coordinates, but it is {centre!r}.")
    x, y = wall.positions() - point, wall.physical_forces()
    moments = x[:, 0] * y[:, 1] - x[:, 1] * y[:, 0] if d == 2 else np.cross(x, y)
    total = mesh.comm.allreduce(moments.sum(axis=0))
    return float(total) if d == 2 else np.asarray(total)


@collective
def wall_shear_stress(solution: Solution, boundary: BoundaryKey) -> fd.Function:
    """The tangential force per area of the fluid on a wall.

    It is that of the symmetric stress, and it is first-order accurate. On a slip wall it is zero.

    Parameters
    ----------
    solution, boundary
        As in :func:`boundary_force`.

    Returns
    -------
    firedrake.Function
        A vector CG1 Function that is zero at the vertices off that wall.

    Examples
    --------
    The shear flow u = (y, 0) pulls the floor, marker 3, to the right:

    >>> mesh = fd.UnitSquareMesh(4, 4)
    >>> x, y = fd.SpatialCoordinate(mesh)
    >>> shear = meg.solve(meg.StokesProblem(mesh, dirichlet={"on_boundary": (y, 0)}))
    >>> print(f"{meg.sample(meg.wall_shear_stress(shear, 3), (0.5, 0))[0]:.3f}")
    1.000
    """
    wall = Wall(solution, boundary)
    return function_with(wall.space, wall.shear(), "wall shear stress")
