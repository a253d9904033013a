"""Meshes that the methods cannot use, and cells that spoil a solution unnoticed: extremely flat or folded ones."""

from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array, all_finite
from .._support.messages import warn
from .._support.numbering import boundary_facet_count, cell_nodes, owned_cells
from .cells import cell_values, facet_space, hat_gradients
from .extent import place_of

_FLATTEST_CELL = 1e6  # The matrix has eigenvalues like 1/ratio², which then keep only four digits.


def check_cell_shapes(mesh: fd.MeshGeometry, aspect_ratios: Array) -> None:
    """Refuse cells without volume, and warn of the others."""
    ratio = mesh.comm.allreduce(np.nan_to_num(aspect_ratios, nan=np.inf, posinf=np.inf).max(initial=0), op=max)
    if ratio == np.inf:
        raise ValueError(
            f"The mesh has a cell with no volume near {place_of(mesh, ~np.isfinite(aspect_ratios))}. "
            "If you moved its vertices, move them less."
        )
    if ratio > _FLATTEST_CELL:  # An error in such a mode leaves no trace in the residual.
        warn(
            f"The flattest cell is {ratio:.0e} times as long as it is thick. Beyond {_FLATTEST_CELL:.0e}, round-off "
            "may spoil the solution unnoticed. Grade the mesh more gently, or remove its slivers."
        )
    elif place := place_of_fold(mesh):
        warn(
            f"The mesh is folded over near {place}: two cells there do not lie on opposite sides of the facet that "
            "they share. The solution is wrong there. If you moved the vertices, move them less; otherwise mesh again. "
            "A periodic mesh needs at least three cells across each period."
        )


def place_of_fold(mesh: fd.MeshGeometry) -> str:
    """Where the outward normals of two neighbours fail to cancel, as text. It is empty if they always do."""
    normals = cell_values(mesh, fd.CellVolume(mesh) * hat_gradients(mesh))
    facets = cell_nodes(facet_space(mesh), halo=True)
    components = normals.reshape(facets.size, mesh.geometric_dimension).T
    mismatch = sum(np.bincount(facets.ravel(), each) ** 2 for each in components)
    # A boundary facet has one normal, so there the two are equal. At a fold the first is twice the second.
    size = np.bincount(facets.ravel(), np.einsum("kf,kf->f", components, components))
    return place_of(mesh, np.count_nonzero((mismatch > 1.5 * size)[facets], axis=1) > 0)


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
    if not all_finite(mesh.coordinates.dat.data_ro, mesh.comm):
        raise ValueError(
            "Some of this mesh's coordinates are not finite. If you moved its vertices, check the formula."
        )
    if mesh.comm.size > 1 and not _sees_all_neighbours(mesh):
        raise ValueError(
            "This mesh was distributed without an overlap, so a cell cannot see its neighbours on other ranks. "
            "Leave 'overlap_type' out of its distribution_parameters."
        )


def _sees_all_neighbours(mesh: fd.MeshGeometry) -> bool:
    """Whether every rank holds both cells at each interior facet of its own cells."""
    facets = cell_nodes(facet_space(mesh), halo=True)
    one_sided = np.count_nonzero(np.bincount(facets.ravel())[facets[: owned_cells(mesh)]] == 1)
    return bool(mesh.comm.allreduce(one_sided - boundary_facet_count(mesh)) <= 0)
