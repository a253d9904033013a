"""Medit files, as Mmg, FreeFEM, TetGen and Gmsh write them.

meshio reads the binary form. In the text form it stops at keywords that these programs use, and rounds the coordinates
of version 1 to single precision, so the text is read here.
"""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import meshio

from ..worker import MeshFileError
from .content import Content, warn_unread
from .text import decoded, numbers, table

_KEYWORD = re.compile(r"(?<!\S)(?!(?i:nan|inf)\b)([A-Za-z]{2}\w*)(?!\S)")
_ELEMENTS = {
    "Edges": ("line", 2),
    "EdgesP2": ("line", 3),
    "Triangles": ("triangle", 3),
    "TrianglesP2": ("triangle", 6),
    "Tetrahedra": ("tetrahedron", 4),
    "TetrahedraP2": ("tetrahedron", 10),
    "Quadrilaterals": ("quadrilateral", 4),
    "Prisms": ("prism", 6),
    "Pentahedra": ("prism", 6),
    "Pyramids": ("pyramid", 5),
    "Hexahedra": ("hexahedron", 8),
    "Hexaedra": ("hexahedron", 8),
}
_OTHER_CELLS = re.compile(r"(?:Triangles|Tetrahedra|Quadrilaterals|Prisms|Pyramids|Hexahedra)[PQ]\d\b")
# The header, hints for a mesher, references to its geometry, and fields.
_NO_MESH = re.compile(
    r"MeshVersionFormatted|Dimension|Vertices|End|Identi.*|Geometry|MeshSupport.*|BoundingBox|Corners|Ridges|Required.*"
    r"|Normal.*|Tangent.*|SubDomain.*|.*On(Geometr|Support).*|AngleOfCornerBound|[hm]Vertices|Metric.*|Sol.*|Time"
    r"|Iterations|.*Ordering"
)


def read(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    if data.startswith(b"MFEM"):
        raise MeshFileError("it is in MFEM's own format, and not in Medit's. Save it from MFEM as VTK, with PrintVTK.")
    is_binary = data.startswith((b"\1\0\0\0", b"\0\0\0\1"))
    return (_binary(path) if is_binary else _text(decoded(data, rb'#.*|"[^"]*"'))).finished()


def _binary(path: Path) -> Content:
    with path.open("rb") as file, contextlib.redirect_stderr(io.StringIO()) as complaints:
        mesh = meshio.medit._medit.read_binary_buffer(file)
    if "End-of-file" in complaints.getvalue():
        raise ValueError("it ends before the keyword End")
    if skipped := _OTHER_CELLS.search(complaints.getvalue()):
        raise _unreadable(skipped[0])
    warn_unread(word for word in re.findall(r"Gmf(\w+)", complaints.getvalue()) if not _NO_MESH.fullmatch(word))
    content = Content(mesh.points)
    for block, references in zip(mesh.cells, mesh.cell_data["medit:ref"], strict=True):
        content.add_tagged(block.type, block.data, references)
    return content


def _text(text: str) -> Content:
    _, *pieces = _KEYWORD.split(text)
    sections = list(zip(pieces[::2], pieces[1::2], strict=True))
    bodies = dict(sections)
    if "MeshVersionFormatted" not in bodies:
        raise ValueError("it does not begin with MeshVersionFormatted")
    # Some programs leave out End. Each list says how long it is, so only a cut in the last number would go unseen.
    if "End" not in bodies and not text[-1].isspace():
        raise ValueError("it ends before the keyword End")
    if [keyword for keyword, _ in sections].count("Vertices") != 1:
        raise ValueError("it does not have exactly one list of Vertices")
    vertices = numbers(bodies["Vertices"])
    content = Content(table(vertices[1:], int(bodies["Dimension"]) + 1, "Vertices", int(vertices[0]))[:, :-1])
    for keyword, body in sections:
        if keyword in _ELEMENTS:
            kind, node_count = _ELEMENTS[keyword]
            values = numbers(body, int)
            rows = table(values[1:], node_count + 1, keyword, int(values[0]))
            content.add_tagged(kind, rows[:, :-1] - 1, rows[:, -1])
        elif _OTHER_CELLS.fullmatch(keyword):
            raise _unreadable(keyword)
    warn_unread(keyword for keyword in bodies if keyword not in _ELEMENTS and not _NO_MESH.fullmatch(keyword))
    return content


def _unreadable(keyword: str) -> MeshFileError:
    return MeshFileError(f"its cells, {keyword}, cannot be read. Save it with first-order triangles or tetrahedra.")
