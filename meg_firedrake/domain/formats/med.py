"""MED files, as Salome writes them. Each element and node is in one family, which lists the groups that it is in.

meshio fails on families without groups, on names with accents and on many results. So h5py is asked directly.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..worker import MeshFileError
from .content import Array, Content, warn_unread
from .text import decoded

_SHAPES = {
    "point": "PO1",
    "line": "SE2 SE3 SE4",
    "triangle": "TR3 TR6 TR7",
    "quadrilateral": "QU4 QU8 QU9",
    "tetrahedron": "TE4 T10",
    "hexahedron": "HE8 H20 H27",
    "prism": "PE6 P15 P18",
    "pyramid": "PY5 P13",
}
_SHAPE_OF = {kind: shape for shape, kinds in _SHAPES.items() for kind in kinds.split()}


def read(path: Path) -> dict[str, Any]:
    with h5py.File(path) as file:
        name, mesh = _mesh(file)
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {})
        groups = _groups(families.get("ELEME", {}))
        content = Content(_rows(mesh["NOE/COO"]))
        blocks = {}
        for kind, block in mesh["MAI"].items():
            if kind not in _SHAPE_OF or "NOD" not in block:
                raise MeshFileError(
                    f"its cells of type {kind} cannot be read. Save triangles or tetrahedra, with nodal connectivity."
                )
            blocks[kind] = _rows(block["NOD"]) - 1
        data = {kind: {} if groups else _cell_data(file, mesh, kind) for kind in blocks}
        content.add_with_data([(_SHAPE_OF[kind], nodes, data[kind]) for kind, nodes in blocks.items()])
        for group, members in groups.items():
            for kind, nodes in blocks.items():
                content.add(_SHAPE_OF[kind], nodes[_in_families(mesh["MAI"][kind], members)], name=group)
        for group, members in _groups(families.get("NOEUD", {})).items():
            content.node_sets.append((0, group, _in_families(mesh["NOE"], members)))
    return content.finished()


def _mesh(file: h5py.File) -> tuple[str, h5py.Group]:
    if (version := file["INFOS_GENERALES"].attrs["MAJ"]) < 3:
        raise MeshFileError(f"it is in the format MED {version}, and 3 or later is needed. Export it again.")
    if len(names := list(file["ENS_MAA"])) > 1:
        raise MeshFileError(f"it holds several meshes ({', '.join(names)}). Export only the one that you need.")
    if any(len(joints) for joints in file.get("JNT", {}).values()):
        raise MeshFileError("it holds only part of a partitioned mesh. Export the whole mesh in one file.")
    mesh = file["ENS_MAA"][names[0]]
    if mesh.attrs.get("TYP") or mesh.attrs.get("REP"):
        raise MeshFileError("its mesh is structured, or not in Cartesian coordinates. Export one that is neither.")
    if "NOE" not in mesh and len(mesh) > 1:
        raise MeshFileError("its mesh changes from step to step. Export only the step that you need.")
    mesh = mesh if "NOE" in mesh else next(iter(mesh.values()))
    warn_unread(f"the equivalence {name}" for name in file.get(f"EQS/{names[0]}", {}))
    warn_unread(f"the descending connectivity {name}" for name in ("FAC", "ARE") if name in mesh)
    return names[0], mesh


def _rows(values: h5py.Dataset) -> Array:
    return np.asarray(values).reshape(values.attrs["NBR"], -1, order="F")


def _in_families(entities: h5py.Group, families: list[int]) -> Array:
    return np.flatnonzero(np.isin(np.asarray(entities.get("FAM", [])), families))


def _groups(families: h5py.Group) -> dict[str, list[int]]:
    """The families of each group, in the alphabetical order of the groups."""
    groups: dict[str, list[int]] = {}
    for family in families.values():
        text = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(text), 80):
            name = decoded(text[start : start + 80].partition(b"\0")[0]).strip()
            groups.setdefault(name, []).append(int(family.attrs["NUM"]))
    return dict(sorted(groups.items()))


def _cell_data(file: h5py.File, mesh: h5py.Group, kind: str) -> dict[str, Array]:
    """In a file without groups, the markers may be the families, or a field of one step on all cells of this kind."""
    found = {"cell_tags": mesh.get(f"MAI/{kind}/FAM")}
    for name, steps in file.get("CHA", {}).items():
        if len(steps) == 1:
            found[name] = steps.get(f"{next(iter(steps))}/MAI.{kind}/MED_NO_PROFILE_INTERNAL/CO")
    return {name: np.asarray(values) for name, values in found.items() if values is not None}
