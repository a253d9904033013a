"""The connected pieces of a mesh."""

import firedrake as fd
import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._support.arrays import Array
from .._support.numbering import cell_nodes, node_count, owned_cells, with_halo
from .cells import facet_space


class Pieces:
    """The parts of a mesh that are joined through facets. Fluid cannot pass from one to another."""

    def __init__(self, mesh: fd.MeshGeometry) -> None:
        self._comm = mesh.comm
        roots = lowest_connected_cell(mesh)
        all_roots = np.unique(np.concatenate(mesh.comm.allgather(np.unique(roots))))
        self.count = len(all_roots)
        self.of_cell = np.searchsorted(all_roots, roots)
        self.is_first_cell = roots == _cell_numbers(mesh)

    def total(self, cell_values: Array) -> Array:
        """Sum a value per owned cell over each piece."""
        local = np.bincount(self.of_cell, weights=cell_values, minlength=self.count)
        return np.asarray(self._comm.allreduce(local.astype(float)))


def _cell_numbers(mesh: fd.MeshGeometry) -> Array:
    return np.arange(owned_cells(mesh)) + mesh.comm.scan(owned_cells(mesh)) - owned_cells(mesh)


def lowest_connected_cell(mesh: fd.MeshGeometry, is_blocked: Array | bool = False) -> Array:
    """For each owned cell, the lowest number of a cell that it is joined to.

    `is_blocked` says for each facet of each cell, halo included, whether it joins nothing.
    """
    cells = fd.FunctionSpace(mesh, "DG", 0)
    facets = cell_nodes(facet_space(mesh), halo=True)
    size, facets_each = facets.shape
    # Link each cell to one of the cells at each of its facets: to itself or to its neighbour.
    cell_at_facet = np.empty(node_count(facet_space(mesh), halo=True), dtype=facets.dtype)
    cell_at_facet[facets] = np.arange(size)[:, None]
    linked = np.where(is_blocked, np.arange(size)[:, None], cell_at_facet[facets])
    links = (np.ones(facets.size), linked.ravel(), facets_each * np.arange(size + 1))
    graph = csr_array(links, shape=(size, size))
    count, local_piece = connected_components(graph, directed=False)

    label = fd.Function(cells)
    label.dat.data_wo[:] = _cell_numbers(mesh)
    changed = True
    while changed:  # Each round carries the lowest label across one more rank boundary.
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, local_piece, with_halo(label))
        owned = lowest[local_piece[: node_count(cells)]]
        changed = mesh.comm.allreduce(not np.array_equal(owned, label.dat.data_ro), op=MPI.LOR)
        label.dat.data_wo[:] = owned
    return owned
