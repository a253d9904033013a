"""Meshes of the pores of a picture, with the inlet 1 at x = 0, the outlet 2 at the other end, and the walls 3."""

import firedrake as fd
import numpy as np
from support import mesh_from

from meg_firedrake.domain.arrays import boundary_facets


def voxel_mesh(is_pore):
    make = fd.RectangleMesh if is_pore.ndim == 2 else fd.BoxMesh
    coordinates = make(*is_pore.shape, *is_pore.shape, comm=fd.COMM_SELF).coordinates
    points, cells = np.array(coordinates.dat.data_ro), coordinates.cell_node_map().values
    cells = cells[is_pore[*points[cells].mean(axis=1).astype(int).T]]
    used, numbers = np.unique(cells, return_inverse=True)
    points, cells = points[used], numbers.reshape(cells.shape)
    facets = boundary_facets(cells)
    inlet, outlet = (np.isclose(points[facets][:, :, 0], x).all(axis=1) for x in (0, len(is_pore)))
    return mesh_from(points, cells, {1: facets[inlet], 2: facets[outlet], 3: facets[~inlet & ~outlet]})


def two_chambers(dimension, *throats, length=3):
    """A wall from x = 3 on, with a throat for each pair of the place where it starts across the flow, and its width."""
    is_pore = np.ones((6 + length, 7, 4)[:dimension], dtype=bool)
    is_pore[3 : 3 + length] = False
    for start, width in throats:
        is_pore[:, start : start + width, *[slice(width)] * (dimension - 2)] = True
    return is_pore
