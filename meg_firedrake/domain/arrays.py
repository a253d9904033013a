"""A mesh as plain arrays, and the way from there to Firedrake."""

from dataclasses import dataclass, field

import firedrake as fd
import numpy as np
from mpi4py import MPI
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._support.arrays import Array
from .._support.plex import new_plex, set_boundary_names, set_cell_coordinates, set_markers


@dataclass
class MeshArrays:
    """Points, cells as rows of point indices, and by marker the facets (likewise) and the cells (by row).

    In a periodic mesh, `vertex_of_point` gives the points that are joined the same number, counted from 0.
    """

    points: Array
    cells: Array
    marked_facets: dict[int, Array] = field(default_factory=dict)
    marked_cells: dict[int, Array] = field(default_factory=dict)
    boundary_names: dict[str, int] = field(default_factory=dict)
    vertex_of_point: Array | None = None


def signed_volumes(corners: Array) -> Array:
    """d! times the volume of each cell, from an array of shape (cells, d + 1, d)."""
    return np.asarray(np.linalg.det(corners[:, 1:] - corners[:, :1]))


def facets_of(cells: Array) -> Array:
    """Every facet of every cell, as sorted rows."""
    return np.sort(np.concatenate([np.delete(cells, corner, axis=1) for corner in range(cells.shape[1])]), axis=1)


def row_labels(rows: Array) -> Array:
    """A number for each row of indices, equal for equal rows. Much faster than unique(axis=0)."""
    labels = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        labels = np.unique(labels * (int(column.max(initial=0)) + 1) + column, return_inverse=True)[1]
    return labels


def is_among(facets: Array, others: Array) -> Array:
    """Which of these facets are among the others, in any order of their vertices."""
    labels = row_labels(np.sort(np.concatenate([facets, others]), axis=1))
    return np.isin(labels[: len(facets)], labels[len(facets) :])


def component_labels(count: int, first: Array, second: Array) -> Array:
    """A number for each of so many things, equal for those that the links from `first` to `second` connect."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def boundary_facets(cells: Array) -> Array:
    """The facets that belong to one cell only."""
    facets = facets_of(cells)
    labels = row_labels(facets)
    return np.asarray(facets[np.bincount(labels)[labels] == 1])


def to_firedrake(arrays: MeshArrays, comm: MPI.Comm, name: str = "firedrake_default") -> fd.MeshGeometry:
    """Build and distribute the mesh from the arrays on rank 0."""
    cells = arrays.cells.copy()
    dimension = arrays.points.shape[1]
    # PETSc's reference triangle is anticlockwise, and its tetrahedron left-handed.
    flipped = (signed_volumes(arrays.points[cells]) > 0) == (dimension == 3)
    cells[flipped, :2] = cells[flipped, 1::-1]
    vertex = np.arange(len(arrays.points)) if arrays.vertex_of_point is None else arrays.vertex_of_point
    places = arrays.points[np.unique(vertex, return_index=True)[1]]
    plex = new_plex(vertex[cells], places, comm, f"{name}_topology")
    if comm.bcast(arrays.vertex_of_point is not None):
        set_cell_coordinates(plex, arrays.points[cells[: len(cells) if comm.rank == 0 else 0]])
    if comm.rank == 0:
        set_markers(plex, {marker: vertex[rows] for marker, rows in arrays.marked_facets.items()}, arrays.marked_cells)
    mesh = fd.Mesh(plex, name=name, comm=comm)
    set_boundary_names(mesh, arrays.boundary_names)
    return mesh
