"""From Firedrake fields to the arrays that matplotlib draws. Under MPI every rank gets the whole picture."""

from typing import Any

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from ..geometry import Array, bounding_box
from ..solution import Solution
from ..validation import check_mesh


def mesh_of(expression: Any) -> fd.MeshGeometry:
    """The one mesh that a Function or expression lives on."""
    meshes = list(extract_domains(expression)) if isinstance(expression, Expr) else []
    if len(meshes) != 1:
        raise TypeError(f"Expected a Function or UFL expression on one mesh, not {type(expression).__name__}.")
    check_mesh(meshes[0])
    return meshes[0]


def velocity_of(flow: Any) -> Expr:
    """The velocity of a solution, or a vector field itself."""
    velocity = flow.velocity if isinstance(flow, Solution) else flow
    if (mesh_of(velocity).geometric_dimension,) != velocity.ufl_shape:
        raise ValueError(f"Expected a solution or a vector field, but this field has shape {velocity.ufl_shape}.")
    return velocity


def broken_function(expression: Expr, degree: int = 1) -> fd.Function:
    """The field in a discontinuous space, so that jumps survive. In degree 1 the nodes are the corners."""
    element = fd.FiniteElement("DG", mesh_of(expression).ufl_cell(), degree, variant="equispaced")
    make_space = fd.VectorFunctionSpace if expression.ufl_shape else fd.FunctionSpace
    return fd.Function(make_space(mesh_of(expression), element)).interpolate(expression)


def corner_values(expression: Expr) -> Array:
    """The values at the corners of every cell: an array of shape (cells, corners, …)."""
    return _gathered(broken_function(expression))


def corners(mesh: fd.MeshGeometry) -> Array:
    """The coordinates that belong to :func:`corner_values`."""
    return _gathered(mesh.coordinates)


def grid_axes(mesh: fd.MeshGeometry, directions: list[int], points: int) -> list[Array]:
    """Evenly spaced coordinates across the mesh in these directions, for a grid of about so many points."""
    lowest, highest = (corner[directions] for corner in bounding_box(mesh))
    extent = highest - lowest
    spacing = (extent.prod() / points) ** (1 / len(directions))
    counts = np.clip(np.round(extent / spacing).astype(int), 16, 2000)
    return [np.linspace(*ends) for ends in zip(lowest, highest, counts, strict=True)]


def _gathered(function: fd.Function) -> Array:
    values = function.dat.data_ro_with_halos[function.cell_node_map().values]
    return np.concatenate(function.comm.allgather(values))
