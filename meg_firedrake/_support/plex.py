"""Markers, names and coordinates in PETSc's DMPlex, which holds the topology of a Firedrake mesh."""

import unicodedata
from collections.abc import Mapping
from functools import cached_property
from typing import Any
from urllib.parse import quote, unquote

import firedrake as fd
import numpy as np
from firedrake.mesh import MeshTopology, plex_from_cell_list
from firedrake.petsc import PETSc
from mpi4py import MPI

from .arrays import Array
from .numbering import owned_cells

_NAME_LABEL = "boundary_name:"


def new_plex(cells: Array, points: Array, comm: MPI.Comm, name: str) -> PETSc.DMPlex:
    """A topology from the arrays on rank 0, with no markers yet."""
    plex = plex_from_cell_list(points.shape[1], cells, points, comm, name=name)
    for label in ("Face Sets", "Cell Sets"):
        plex.createLabel(label)
    return plex


def set_markers(plex: PETSc.DMPlex, facets: Mapping[int, Array], cells: Mapping[int, Array]) -> None:
    """Mark facets, given by their vertices, and cells, given by their numbers."""
    first_vertex = plex.getDepthStratum(0)[0]
    for marker, rows in facets.items():
        for vertices in (rows + first_vertex).tolist():
            plex.setLabelValue("Face Sets", plex.getFullJoin(vertices)[0], marker)
    for marker, rows in cells.items():
        members = PETSc.IS().createGeneral(np.unique(rows).astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        plex.getLabel("Cell Sets").setStratumIS(marker, members)


def set_cell_coordinates(plex: PETSc.DMPlex, corners: Array) -> None:
    """Give each cell its own corners. In the plex, they follow the mesh through distribution and refinement."""
    _, corners_each, dimension = corners.shape
    cell_dm = plex.getCoordinateDM().clone()
    plex.setCellCoordinateDM(cell_dm)
    unknowns_by_dimension = [0] * dimension + [corners_each * dimension]
    cell_dm.setNumFields(1)
    section = cell_dm.createSection([dimension], unknowns_by_dimension)
    plex.setCellCoordinateSection(dimension, section)
    values = PETSc.Vec().createSeq(corners.size, bsize=dimension, comm=PETSc.COMM_SELF)
    values.array[:] = corners.reshape(-1)
    plex.setCellCoordinatesLocal(values)


def markers_of(mesh: fd.MeshGeometry) -> list[int]:
    """The markers of the mesh's facets on all ranks, interior facets included."""
    return [int(tag) for tag in mesh.exterior_facets.unique_markers]


def boundary_facets_marked(mesh: fd.MeshGeometry, tag: int) -> Array:
    """Which of this rank's boundary facets, halo included, have this marker."""
    return np.isin(mesh.exterior_facets.facets, _marked_points(mesh, tag))


def marks_interior_facets(mesh: fd.MeshGeometry, tag: int) -> bool:
    """Whether an interior facet on any rank has this marker."""
    return bool(mesh.comm.allreduce(np.isin(mesh.interior_facets.facets, _marked_points(mesh, tag)).sum()))


def markers_by_cell(mesh: fd.MeshGeometry) -> tuple[dict[int, Array], dict[int, Array]]:
    """For each marker of facets, which facets of each owned cell have it. For each marker of cells, which cells do."""
    plex, points = mesh.topology_dm, mesh.cell_closure[: owned_cells(mesh)]
    own_tags = plex.getLabelIdIS("Cell Sets").indices.tolist() if plex.getLabelSize("Cell Sets") else []
    facets, cells = points[:, -mesh.geometric_dimension - 2 : -1], points[:, -1]
    cell_tags = sorted({*mesh.comm.allreduce(own_tags)})
    return (
        {tag: np.isin(facets, _marked_points(mesh, tag)) for tag in markers_of(mesh)},
        {tag: np.isin(cells, _marked_points(mesh, tag, "Cell Sets")) for tag in cell_tags},
    )


def _marked_points(mesh: fd.MeshGeometry, tag: int, label: str = "Face Sets") -> Any:
    plex = mesh.topology_dm
    return plex.getStratumIS(label, tag).indices if plex.getStratumSize(label, tag) else []


def inherit_distribution(copy: fd.MeshGeometry, original: fd.MeshGeometry) -> None:
    """Meshes made from coordinates read these settings off the topology. Without them, refining loses the overlap."""
    copy.topology._distribution_parameters = original._distribution_parameters
    copy.topology._did_reordering = original._did_reordering


def set_boundary_names(mesh: fd.MeshGeometry, names: Mapping[str, int]) -> None:
    """Make these the names of the mesh's boundary markers. Every rank must pass the same.

    Each becomes a DMPlex label called ``boundary_name:MARKER:NAME``. PETSc hands labels on to refined meshes and
    to checkpoints, which no Python attribute would reach.
    """
    plex = mesh.topology_dm
    for label in _name_labels(plex):
        plex.removeLabel(label)
    for name, tag in names.items():
        # A checkpoint would take a slash for a folder, and would leave out a label that has no points.
        label = f"{_NAME_LABEL}{tag}:{quote(unicodedata.normalize('NFC', name), safe='')}"
        plex.createLabel(label)
        if plex.getStratumSize("Face Sets", tag):
            plex.getLabel(label).setStratumIS(1, plex.getStratumIS("Face Sets", tag))
    mesh.topology.boundary_names = _stored_names(mesh.topology)


def _name_labels(plex: Any) -> list[str]:
    labels = (plex.getLabelName(index) for index in range(plex.getNumLabels()))
    return [label for label in labels if label.startswith(_NAME_LABEL)]


def _stored_names(topology: MeshTopology) -> dict[str, int]:
    """The marker that each boundary name stands for."""
    entries = (label.split(":")[1:] for label in _name_labels(topology.topology_dm))
    return {unquote(name): int(tag) for tag, name in sorted(entries, key=lambda entry: int(entry[0]))}


# Firedrake makes refined and loaded meshes itself, so only their class can give them this attribute.
# A mesh looks up on its topology whatever it lacks itself.
MeshTopology.boundary_names = cached_property(_stored_names)
MeshTopology.boundary_names.__set_name__(MeshTopology, "boundary_names")
