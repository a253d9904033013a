"""Netgen's .vol files.

meshio stops at the sections that today's Netgen writes, and of several boundaries with one name it keeps the name for
the last alone. So the text is read here.
"""

import gzip
import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..worker import MOST_BYTES, MeshFileError, limits
from .content import Array, Content, warn_unread
from .text import decoded, numbers, table

_KEYWORD = re.compile(r"^[ \t]*([a-z]\w+)[ \t]*$", re.MULTILINE)
_SHAPES = {
    2: {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral"},
    3: {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 8: "hexahedron", 20: "hexahedron"},
}
_PERIODIC = 2  # Among the types of identification. Lower numbers leave the type open.
_OPEN_CASCADE = 12  # Among the types of geometry.
_KNOWN = re.compile(
    r"mesh3d|dimension|geomtype|points|(point|surface|volume)elements.*|edgesegments.*|(face|edge)descriptors"
    r"|materials|(bc|cd\d)names|identification.*|face_.*|singular_.*"
)


def read(path: Path) -> dict[str, Any]:
    text = decoded(_unpacked(path), rb"^[ \t]*(#|surf1\s).*")
    text, end, _ = text.partition("\nendmesh")
    text, curved, _ = text.partition("\ncurvedelements")
    _, *pieces = _KEYWORD.split(text)
    sections = dict(reversed(list(zip(pieces[::2], pieces[1::2], strict=True))))
    if "mesh3d" not in sections:
        raise ValueError("it does not begin with mesh3d")
    if not end and not text[-1].isspace():  # Old versions write no endmesh.
        raise ValueError("it ends before endmesh")
    dimension = int(sections.get("dimension", 3))
    content = Content(_rows(sections, "points", 3))
    # The name of an identification looks like a keyword, but has nothing under it.
    warn_unread(
        [*(key for key, body in sections.items() if body.strip() and not _KNOWN.fullmatch(key)), *curved.split()]
    )
    # A plane shape that was meshed without dim=2 is saved as a surface in space.
    has_volume = int(sections.get("volumeelements", "0").split(maxsplit=1)[0]) > 0
    for keyword in sections:
        if keyword == "volumeelements":
            _add_elements(content, _rows(sections, keyword), 3, tag_column=0, count_column=1)
        elif keyword.startswith("surfaceelements"):
            _add_elements(content, _rows(sections, keyword), 2, tag_column=1, count_column=4)
        elif keyword.startswith("edgesegments") and not has_volume:
            _add_segments(content, _rows(sections, keyword), keyword, dimension)
    for keyword, of_dimension in (("materials", dimension), ("bcnames", dimension - 1), ("cd2names", dimension - 2)):
        for number, name in re.findall(r"^[ \t]*(\d+)[ \t]+(\S.*?)[ \t]*$", sections.get(keyword, ""), re.MULTILINE):
            if name != "default":
                content.names[of_dimension, int(number)] = name
    if "edgesegmentsgi3" in sections and not has_volume and int(sections.get("geomtype", 0)) != _OPEN_CASCADE:
        _doubt_numbers(content)
    if "identifications" in sections:
        _add_periodicity(content, sections, 2 if has_volume else 1)
    return content.finished()


def _unpacked(path: Path) -> bytes:
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    unpacked = io.BytesIO()
    with gzip.open(path) as file:
        while chunk := file.read(2**24):
            unpacked.write(chunk)
            if unpacked.tell() > min(MOST_BYTES, 100 * len(data) + 10**6):
                raise MeshFileError("it unpacks to more than the limit of 8 GB, or of 100 times its size.")
            limits.allow(unpacked.tell())
    return unpacked.getvalue()


def _rows(sections: dict[str, str], keyword: str, columns: int | None = None) -> Array:
    """A section is a count and that many rows."""
    values = numbers(sections[keyword])
    if not (count := int(values[0])):
        return np.zeros((0, columns or 8))
    if columns is None and keyword.endswith(("elements", "gi", "uv")):
        lengths = {len(line.split()) for line in sections[keyword].strip().splitlines()[1:]} - {0}
        if len(lengths) > 1 and len(sections[keyword].strip().splitlines()) == count + 1:
            raise MeshFileError(
                "it has cells of several shapes, and only triangles or tetrahedra are allowed. Mesh it with those."
            )
    return table(values[1:], columns or max((len(values) - 1) // count, 1), keyword, count)


def _add_elements(content: Content, rows: Array, dimension: int, tag_column: int, count_column: int) -> None:
    if len(rows):
        count = int(rows[0, count_column])
        nodes = rows[:, count_column + 1 :][:, :count]
        content.add_tagged(_SHAPES[dimension].get(count, "prism"), nodes - 1, rows[:, tag_column])


def _add_segments(content: Content, rows: Array, keyword: str, dimension: int) -> None:
    if keyword == "edgesegmentsgi3":  # The last column counts the boundaries from 0.
        content.add_tagged("line", rows[:, :2] - 1, rows[:, -1] + 1)
    elif keyword in ("edgesegments", "edgesegmentsgi", "edgesegmentsgi2"):
        content.add_tagged("line", rows[:, 2:4] - 1, rows[:, 8 if dimension == 3 and keyword.endswith("2") else 0])
    else:
        raise ValueError(f"its section {keyword} is unknown")


def _doubt_numbers(content: Content) -> None:
    numbered = {tag for block in content.blocks if block["dimension"] == 1 for tag in block["groups"]}
    if unnamed := sorted(tag for tag in numbered if (1, tag) not in content.names):
        warnings.warn(
            f"The mesh's markers {', '.join(map(str, unnamed))} count its curves in the order of drawing. "
            "Netgen 6.2.2605 and later do not save the numbers that were given with bc=. Use names there instead, "
            'such as bc="inlet".',
            stacklevel=2,
        )


def _add_periodicity(content: Content, sections: dict[str, str], side_dimension: int) -> None:
    pairs = _rows(sections, "identifications", 3).astype(np.int64)
    kinds = numbers(sections.get("identificationtypes", "0"), int)[1:]
    for number in np.setdiff1d(pairs[:, 2], np.flatnonzero(kinds > _PERIODIC) + 1):
        masters, copies = pairs[pairs[:, 2] == number, :2].T - 1
        steps = content.points[copies] - content.points[masters]
        # Identifications of one name share a number, so their directions are told apart by their translations.
        direction = np.full(len(steps), -1)
        for index in range(4):
            if (left := direction < 0).any():
                direction[left & (abs(steps - steps[left][0]).max(axis=1) <= 1e-6 * abs(steps).max())] = index
        if (direction < 0).any():  # They are no translations.
            direction[:] = 0
        for rows in direction == np.unique(direction)[:, None]:
            nodes, master_nodes = _whole_sides(content, side_dimension, copies[rows], masters[rows])
            content.periodic.append(
                {"dimension": side_dimension, "nodes": nodes, "master_nodes": master_nodes, "affine": None}
            )


def _whole_sides(content: Content, dimension: int, copies: Array, masters: Array) -> tuple[Array, Array]:
    """With the pairs that Netgen leaves out when it refines a mesh whose identifications share a name."""
    sides = [block["nodes"] for block in content.blocks if block["dimension"] == dimension and block["groups"]]
    touched = [nodes for nodes in sides if np.isin(nodes, copies).all(axis=1).any()]
    others = np.setdiff1d(np.concatenate([copies, *touched], axis=None), copies)
    step = content.points[copies[0]] - content.points[masters[0]]
    gaps, nearest = KDTree(content.points).query(content.points[others] - step)
    found = gaps <= 1e-6 * abs(step).max()
    return np.append(copies, others[found]), np.append(masters, nearest[found])
