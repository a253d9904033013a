"""Checks on what the user passes in. Each raises the same error on every MPI rank."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import extract_arguments
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from .geometry import sees_all_neighbours


def positive_number(value: Any, name: str) -> float:
    """Return a number or scalar Constant as a float, if it is positive and finite."""
    is_constant = isinstance(value, fd.Constant) and value.ufl_shape == ()
    if isinstance(value, bool) or not (is_constant or isinstance(value, numbers.Real)):
        raise TypeError(f"The {name} must be a number or a scalar Constant, not {type(value).__name__}.")
    number = float(value)
    if not 0 < number < math.inf:
        raise ValueError(f"The {name} must be positive and finite, but it is {number}.")
    return number


def whole_number(value: Any, name: str, least: int) -> int:
    """Return an integer that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, but it is {value!r}.")
    return int(value)


def choice(value: Any, options: Collection[str], name: str) -> str:
    """Return the option that `value` spells, in any letter case."""
    if isinstance(value, str) and value.lower() in options:
        return value.lower()
    raise ValueError(f"Unknown {name} {value!r}. Choose one of: {', '.join(map(repr, options))}.")


def check_mesh(mesh: Any) -> None:
    """Accept only straight-sided triangles in the plane and tetrahedra in space."""
    if not isinstance(mesh, fd.MeshGeometry):
        raise TypeError(
            f"Expected a Firedrake mesh, not {type(mesh).__name__}. "
            "Make one with, say, UnitSquareMesh(8, 8) or meg.read_mesh(path)."
        )
    cell = mesh.ufl_cell()
    if cell.topological_dimension < 2:
        raise ValueError(
            f"This mesh is {cell.topological_dimension}D. Use a 2D mesh of triangles or a 3D mesh of tetrahedra."
        )
    if cell.cellname not in ("triangle", "tetrahedron"):
        kind = "extruded" if mesh.extruded else cell.cellname
        raise ValueError(f"This mesh has {kind} cells. The method needs a mesh of triangles or tetrahedra.")
    if mesh.geometric_dimension != cell.topological_dimension:
        raise ValueError("This mesh is a surface in space. Use a mesh of triangles that has only x and y coordinates.")
    if mesh.ufl_coordinate_element().embedded_superdegree > 1:
        raise ValueError(
            "This mesh is curved: its coordinates have a degree above 1. The method needs straight-sided cells, "
            "so interpolate the coordinates into vector CG1 and make a Mesh of those."
        )
    if mesh.comm.size > 1 and not sees_all_neighbours(mesh):
        raise ValueError(
            "This mesh was distributed without an overlap, so a cell cannot see its neighbours on other ranks. "
            "Leave 'overlap_type' out of its distribution_parameters."
        )


def field(value: Any, mesh: fd.MeshGeometry, shape: tuple[int, ...], name: str) -> Expr:
    """Return numbers, a Constant, a Function or UFL as an expression on this mesh with this shape."""
    expression = _as_expression(value, name)
    if expression.ufl_shape != shape:
        wanted = f"a vector with {shape[0]} components, such as {(0,) * shape[0]}" if shape else "a scalar"
        raise ValueError(f"The {name} must be {wanted}, but it has shape {expression.ufl_shape}.")
    if extract_arguments(expression):
        raise ValueError(f"The {name} contains a test or trial function. Give a known field.")
    if any(domain is not mesh for domain in extract_domains(expression)):
        raise ValueError(
            f"The {name} is defined on another mesh. Build it from this mesh's SpatialCoordinate, "
            "or interpolate it onto this mesh first."
        )
    return expression


def _as_expression(value: Any, name: str) -> Expr:
    if isinstance(value, Expr):
        return value
    is_sequence = isinstance(value, tuple | list | np.ndarray) and len(value) > 0
    entries = list(value) if is_sequence else [value]
    if all(isinstance(entry, numbers.Real) for entry in entries):
        if not np.isfinite(entries).all():
            raise ValueError(f"The {name} must be finite, but it is {value}.")
        # In a Constant, other numbers reuse the compiled kernels.
        return fd.Constant(value)
    if is_sequence and all(isinstance(entry, numbers.Real) or _is_scalar(entry) for entry in entries):
        return ufl.as_vector(entries)
    raise TypeError(
        f"The {name} must be a UFL expression, a Function, a Constant or a flat tuple of components, "
        f"not {value!r:.60}. Write formulas with x = SpatialCoordinate(mesh)."
    )


def _is_scalar(entry: Any) -> bool:
    return isinstance(entry, Expr) and entry.ufl_shape == ()
