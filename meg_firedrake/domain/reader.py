"""Reads a mesh file into a Firedrake mesh, with its boundary names."""

import os
import unicodedata
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from mpi4py import MPI

from .._support.arrays import Array
from .._support.collective import collective
from .._support.parallel import on_first_rank
from .._support.validation import positive_number
from . import formats, msh_file
from .arrays import MeshArrays, facets_of, is_among, row_labels, to_firedrake
from .file_cells import ROUND_OFF, check_cells
from .node_sets import mark_node_sets
from .periodic import Link, joined
from .worker import MeshFileError, check_size

_SIMPLEX = {1: "line", 2: "triangle", 3: "tetrahedron"}


class _Advice(NamedTuple):
    """What to do about each fault, in the terms of the program that the file came from."""

    no_cells: str
    other_shapes: str
    not_finite: str
    not_plane: str
    slit: str
    group: str
    stray_facets: str


_FOR_GMSH = _Advice(
    no_cells="Mesh it in 2D, and add a Physical Surface: once there is any physical group, Gmsh saves only the "
    "elements that are in one.",
    other_shapes="Mesh it without Recombine.",
    not_finite="Save the mesh from Gmsh again.",
    not_plane="For a 3D domain, add a Physical Volume and mesh it in 3D. For a 2D one, draw it in the xy-plane.",
    slit="join the shapes in Gmsh with Coherence or BooleanFragments",
    group="physical group",
    stray_facets="Check that every part of the domain is in a physical group, and that inner curves are embedded.",
)
_FOR_OTHERS = _Advice(
    no_cells="Save the cells of the domain, and not only its boundary.",
    other_shapes="Mesh it with those alone.",
    not_finite=formats.SAVE_AGAIN,
    not_plane="For a 3D domain, fill the surface with tetrahedra. For a 2D one, draw it in the xy-plane.",
    slit="merge the coincident nodes in the program that made it",
    group="boundary set",
    stray_facets="Check that the file holds the cells of the whole domain.",
)


@collective
def read_mesh(
    path: str | os.PathLike[str], comm: MPI.Comm = fd.COMM_WORLD, *, periodic: bool | None = None, scale: float = 1.0
) -> fd.MeshGeometry:
    """Read a mesh of triangles or tetrahedra from a file.

    A Gmsh file may have any name. With the extra ``meshio``, these are read too, by the ending of their name: Abaqus
    (.inp), VTK (.vtk, .vtu), XDMF (.xdmf), Medit (.mesh, .meshb), MED (.med), Exodus (.e, .exo) and Netgen (.vol).

    The numbers and the names of its boundary sets (in Gmsh, its physical curves or surfaces) then work as boundary
    keys, and ``mesh.boundary_names`` maps each name to its number. Unused points are dropped. Of cells of higher
    order only the corners are used, with a warning. The limits are 8 GB, and 100 million nodes or elements.

    Parameters
    ----------
    path
        The mesh file.
    comm
        The MPI ranks that share the mesh. The first of them reads the file.
    periodic
        What to do with the sides that a Gmsh or Netgen file declares periodic. None joins those that are in no
        physical group, and keeps apart, with a warning, those that are in one. True joins them all, and False keeps
        them all apart.
    scale
        A positive factor for every coordinate, such as 1e-6 for a file in micrometres and a problem in metres.
        Refinements of the mesh keep it. Messages about the file give places in the file's own units.

    Returns
    -------
    firedrake.MeshGeometry
        The mesh, with its ``boundary_names``.

    Raises
    ------
    FileNotFoundError
        If there is no such file. It is also a ValueError.
    ValueError
        If the file is not a usable mesh. The message names the file, the cause and the fix.

    Examples
    --------
    A Gmsh file of one triangle, with one named side:

    >>> from pathlib import Path
    >>> _ = Path("triangle.msh").write_text(
    ...     "$MeshFormat\\n2.2 0 8\\n$EndMeshFormat\\n"
    ...     '$PhysicalNames\\n1\\n1 7 "floor"\\n$EndPhysicalNames\\n'
    ...     "$Nodes\\n3\\n1 0 0 0\\n2 1 0 0\\n3 0 1 0\\n$EndNodes\\n"
    ...     "$Elements\\n2\\n1 1 2 7 1 1 2\\n2 2 2 1 1 1 2 3\\n$EndElements\\n"
    ... )
    >>> meg.read_mesh("triangle.msh").boundary_names["floor"]
    7
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Expected the path of a mesh file, not {type(path).__name__}.")
    if not isinstance(periodic, bool | np.bool_ | None):
        raise TypeError(f"periodic must be True, False or None, not {periodic!r}. The file says which sides match.")
    join = None if periodic is None else bool(periodic)
    factor = positive_number(scale, "scale")
    arrays = on_first_rank(comm, lambda: _read(Path(path).expanduser(), join))
    return to_firedrake(replace(arrays, points=factor * arrays.points), comm)


class MissingMeshError(FileNotFoundError, ValueError):
    """There is no file at the path."""


def _read(path: Path, join: bool | None) -> MeshArrays:
    if not path.exists():
        raise MissingMeshError(f"Cannot read the mesh '{path}': no such file. The current folder is {Path.cwd()}.")
    try:
        if not path.is_file():
            raise MeshFileError("it is not a file. Give the path of a mesh file.")
        check_size(path)
        with path.open("rb") as file:
            start = file.read(2**16)
        if msh_file.is_gmsh(start):
            return _arrays(msh_file.load(path), join, _FOR_GMSH)
        return _arrays(formats.load(path, start), join, _FOR_OTHERS)
    except (MeshFileError, PermissionError) as error:
        raise MeshFileError(f"Cannot read the mesh '{path}': {error}") from None


def _arrays(content: dict[str, Any], join: bool | None, advice: _Advice) -> MeshArrays:
    dimension = _dimension(content, advice)
    cell_blocks = [block for block in content["blocks"] if block["dimension"] == dimension]
    _check_shapes(cell_blocks, dimension, advice)
    listed = np.concatenate([block["nodes"] for block in cell_blocks])
    used_tags = np.unique(listed)
    points = _points(content, used_tags, dimension, advice)

    # Format 2.2 lists a cell once for each group that it is in.
    labels = row_labels(np.sort(listed, axis=1))
    first_listed = np.unique(labels, return_index=True)[1]
    kept = np.sort(first_listed)
    cell_of_listed = np.searchsorted(kept, first_listed[labels])
    cells = np.searchsorted(used_tags, listed[kept])
    check_cells(points, cells, advice.slit)

    rows_by_block = np.split(cell_of_listed, np.cumsum([len(block["nodes"]) for block in cell_blocks])[:-1])
    facet_blocks = [block for block in content["blocks"] if block["shape"] == _SIMPLEX[dimension - 1]]
    facet_tags = _by_group(facet_blocks, [block["nodes"] for block in facet_blocks])
    facets = _facets_on_cells(facet_tags, used_tags, cells, advice)
    arrays = MeshArrays(points, cells, facets, _by_group(cell_blocks, rows_by_block))
    _name_boundaries(arrays, {tag: name for (d, tag), name in content["names"].items() if d == dimension - 1})
    if node_sets := [
        (number, unicodedata.normalize("NFC", name), np.flatnonzero(np.isin(used_tags, tags)))
        for number, name, tags in content.get("node_sets", ())
    ]:
        mark_node_sets(arrays, node_sets)
    links = []
    for entity in content["periodic"]:
        pairs = np.stack([entity["nodes"], entity["master_nodes"]])
        is_used = np.isin(pairs, used_tags).all(axis=0)
        if is_used.any() or not pairs.size:  # Otherwise the side is one of a region that was not saved.
            copies, masters = np.searchsorted(used_tags, pairs[:, is_used])
            links.append(Link(entity["dimension"], copies, masters, entity["affine"]))
    return joined(arrays, links, join)


def _name_boundaries(arrays: MeshArrays, names: dict[int, str]) -> None:
    """A name that several markers share gets a new marker, which covers them all."""
    facets = arrays.marked_facets
    markers_of: dict[str, list[int]] = {}
    for marker, name in names.items():
        if name and marker in facets:
            markers_of.setdefault(unicodedata.normalize("NFC", name), []).append(marker)
    for name, markers in markers_of.items():
        arrays.boundary_names[name] = markers[0] if len(markers) == 1 else max(facets) + 1
        facets[arrays.boundary_names[name]] = np.concatenate([facets[marker] for marker in markers])


def _dimension(content: dict[str, Any], advice: _Advice) -> int:
    dimension: int = max((block["dimension"] for block in content["blocks"]), default=0)
    if dimension < 3 and content["has_volumes"]:
        raise MeshFileError(
            "it has a volume but no tetrahedra. Mesh it in 3D, and add a Physical Volume: once there is any "
            "physical group, Gmsh saves only the elements that are in one."
        )
    if dimension < 2:
        raise MeshFileError(f"it has no triangles or tetrahedra. {advice.no_cells}")
    return dimension


def _check_shapes(cell_blocks: list[dict[str, Any]], dimension: int, advice: _Advice) -> None:
    if others := sorted({block["shape"] for block in cell_blocks} - {_SIMPLEX[dimension]}):
        raise MeshFileError(
            f"it has {' and '.join(others)} cells, and triangles or tetrahedra are needed. {advice.other_shapes}"
        )
    if (order := max(block["order"] for block in cell_blocks)) > 1:
        warnings.warn(
            f"The mesh has cells of order {order}. Only their corner vertices are used, so curved sides become "
            "straight.",
            stacklevel=2,
        )


def _points(content: dict[str, Any], tags: Array, dimension: int, advice: _Advice) -> Array:
    order = np.argsort(content["node_tags"])
    points: Array = content["coordinates"][order[np.searchsorted(content["node_tags"], tags, sorter=order)]]
    if not np.isfinite(points).all():
        raise MeshFileError(f"some of its coordinates are not finite. {advice.not_finite}")
    extent = np.ptp(points, axis=0)
    if dimension == 2 and extent[2] > 1e-9 * extent.max() + ROUND_OFF * abs(points[:, 2]).max():
        raise MeshFileError(f"its triangles do not lie in a plane z = constant. {advice.not_plane}")
    return np.ascontiguousarray(points[:, :dimension])


def _by_group(blocks: list[dict[str, Any]], values: list[Array]) -> dict[int, Array]:
    groups: dict[int, list[Array]] = {}
    for block, value in zip(blocks, values, strict=True):
        for group in block["groups"]:
            groups.setdefault(group, []).append(value)
    return {group: np.concatenate(parts) for group, parts in groups.items() if group}


def _facets_on_cells(facet_tags: dict[int, Array], used_tags: Array, cells: Array, advice: _Advice) -> dict[int, Array]:
    """The marked facets as point indices, without those that are no side of any cell."""
    if not facet_tags:
        return {}
    is_side = is_among(np.concatenate(list(facet_tags.values())), facets_of(used_tags[cells]))
    starts = np.cumsum([len(tags) for tags in facet_tags.values()])[:-1]
    facets = {}
    for (group, tags), on_cells in zip(facet_tags.items(), np.split(is_side, starts), strict=True):
        if not on_cells.all():
            warnings.warn(
                f"{(~on_cells).sum()} elements of {advice.group} {group} are not sides of any cell, and are ignored. "
                f"{advice.stray_facets}",
                stacklevel=2,
            )
        if on_cells.any():
            facets[group] = np.searchsorted(used_tags, tags[on_cells])
    return facets
