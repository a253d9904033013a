"""Exodus II files, as Cubit writes them.

meshio drops their side sets, which are their boundaries, and fails on the type TETRA4. So netCDF4 is asked directly.
"""

import re
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..worker import MeshFileError
from .content import Array, Content, shape_of, warn_unread
from .text import decoded

_SHAPES = {"SPHERE|CIRCLE": "point", "BAR|BEAM|TRUSS|ROD": "line"}
_OTHER_SETS = {
    "num_edge_sets": "edge sets",
    "num_face_sets": "face sets",
    "num_elem_sets": "element sets",
    "num_ed_blk": "edge blocks",
    "num_fa_blk": "face blocks",
}
_SIDES = {
    "triangle": ("line", np.array([[0, 1], [1, 2], [2, 0]])),
    "tetrahedron": ("triangle", np.array([[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]])),
}


def read(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    # netCDF would read zeros beyond the end of a truncated classic file. These bytes read as NaN and as −1.
    padding = b"\xff" * 2**16 if data.startswith(b"CDF") else b""
    with netCDF4.Dataset("mesh", memory=data + padding) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        return _content(file).finished()


def _content(file: netCDF4.Dataset) -> Content:
    sizes = {name: len(dimension) for name, dimension in file.dimensions.items()}
    if sizes.get("num_elems_global", 0) > sizes.get("num_elem", 0):
        raise MeshFileError("it holds only part of a partitioned mesh. Join the parts with SEACAS's tool epu.")
    axes = "xyz"[: sizes["num_dim"]]
    points = np.transpose(file["coord"][:] if "coord" in file.variables else [file[f"coord{x}"][:] for x in axes])
    if np.isnan(points).any():
        raise ValueError("some coordinates are missing")
    warn_unread(what for size, what in _OTHER_SETS.items() if sizes.get(size))
    content, blocks, has_shells = Content(points), [], len(axes) == 3
    for index, number, name in _sets(file, "eb", "connect"):
        kind, nodes = file[f"connect{index}"].getncattr("elem_type").upper(), _indices(file[f"connect{index}"])
        shape = _shape(kind, nodes.shape[1], len(axes))
        has_shells |= kind.startswith("TRISHELL")
        content.add(shape, nodes)
        content.add(shape, nodes, number, name)
        blocks.append((shape, nodes))
    _add_side_sets(file, blocks, content, has_shells)
    content.node_sets = [(n, name, _indices(file[f"node_ns{i}"])) for i, n, name in _sets(file, "ns", "node_ns")]
    return content


def _shape(kind: str, node_count: int, dimension: int) -> str:
    if kind.startswith("SHELL"):  # A shell of three nodes is a triangle in space, and a curved line in the plane.
        if node_count == 2 or (node_count == 3 and dimension == 2):
            return "line"
        return "triangle" if node_count in (3, 6, 7) else "quadrilateral"
    return next((shape for start, shape in _SHAPES.items() if re.match(start, kind)), None) or shape_of(kind, 0)


def _add_side_sets(file: netCDF4.Dataset, blocks: list[tuple[str, Array]], content: Content, has_shells: bool) -> None:
    side_sets = [
        (number, name, _indices(file[f"elem_ss{index}"]), _indices(file[f"side_ss{index}"]))
        for index, number, name in _sets(file, "ss", "elem_ss")
    ]
    if not side_sets:
        return
    is_solid = any(shape == "tetrahedron" for shape, _ in blocks)
    # A block of lower dimension has a numbering of its own, which must not merge with that of the side sets.
    for block in content.blocks:
        if block["dimension"] == (2 if is_solid else 1) and block["groups"]:
            name = content.names.pop((block["dimension"], block["groups"][0]), "")
            block["groups"] = [name] if name else []
    # A triangle in space is a shell: its first two sides are its faces. Some programs number it as in the plane.
    used = np.concatenate([sides for *_, sides in side_sets])
    is_shell = has_shells and (is_solid or used.max() > 2 or used.min() == 2)
    first = 0
    for shape, nodes in blocks:
        for number, name, elements, sides in side_sets if shape in _SIDES else []:
            here = (first <= elements) & (elements < first + len(nodes))
            rows, sides = nodes[elements[here] - first], sides[here]
            if shape == "triangle" and is_shell:
                if is_solid:
                    content.add(shape, rows[sides < 2], number, name)
                elif (sides < 2).any():
                    warn_unread([f"the faces of shells in side set {name or number}"])
                rows, sides = rows[sides >= 2], sides[sides >= 2] - 2
            side_shape, corners = _SIDES[shape]
            content.add(side_shape, np.take_along_axis(rows, corners[sides], axis=1), number, name)
        first += len(nodes)
    if any(elements.max() >= first for _, _, elements, _ in side_sets):
        raise ValueError("a side set has an element that is not in the file")


def _sets(file: netCDF4.Dataset, kind: str, variable: str) -> list[tuple[int, int, str]]:
    """For each block or set that is not empty: its place in the file, its number (or 0) and its name."""
    places = sorted(int(match[1]) for name in file.variables if (match := re.fullmatch(rf"{variable}(\d+)", name)))
    found = []
    for place in places:
        number = int(file[f"{kind}_prop1"][place - 1]) if f"{kind}_prop1" in file.variables else place
        name = file[f"{kind}_names"][place - 1].tobytes() if f"{kind}_names" in file.variables else b""
        if number == -1 or b"\xff" in name:
            raise ValueError("the numbers or names of its sets are missing")
        found.append((place, number if 0 < number < 2**31 else 0, decoded(name.partition(b"\0")[0]).strip()))
    return found


def _indices(variable: netCDF4.Variable) -> Array:
    indices = np.asarray(variable[:], dtype=np.int64) - 1
    if (indices < 0).any():
        raise ValueError(f"its list {variable.name} is incomplete")
    return indices
