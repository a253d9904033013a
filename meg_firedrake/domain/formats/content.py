"""Collects the points, elements and sets that a file holds, in the form that gmsh_worker gives."""

import math
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..worker import MOST_ENTRIES, MeshFileError

Array = NDArray[Any]

# For each shape: its dimension, its number of corners, and how the formats' names for it begin.
_SHAPES = {
    "point": (0, 1, "polyvertex"),
    "line": (1, 2, "line|edge|polyline"),
    "triangle": (2, 3, "tri"),
    "quadrilateral": (2, 4, "quad"),
    "polygon": (2, None, "polygon"),
    "tetrahedron": (3, 4, "tet"),
    "hexahedron": (3, 8, "hex"),
    "prism": (3, 6, "wedge|prism|penta"),
    "pyramid": (3, 5, "pyramid"),
    "polyhedron": (3, None, "polyhedron"),
}
_USUAL_MARKERS = re.compile(
    r"gmsh:physical|medit:ref|netgen:index|cellentityids|name_to_read|modelfaceid|.*(tags?|markers?)", re.IGNORECASE
)
_NO_MARKERS = re.compile(r"vtk.*|gmsh:(?!physical).*|(global|pedigree).*|.*(rank|partition).*", re.IGNORECASE)
_MOST_MARKERS = 10_000  # A generous bound on a mesh's parts. An array with more values numbers the cells.


class Content:
    """An element may be added several times, once for each set that it is in."""

    def __init__(self, points: ArrayLike, node_tags: Array | None = None) -> None:
        points = np.asarray(points, dtype=float)
        self.points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        self.node_tags = np.arange(len(points)) if node_tags is None else node_tags
        self.blocks: list[dict[str, Any]] = []
        self.names: dict[tuple[int, int], str] = {}
        self.node_sets: list[tuple[int, str, Array]] = []
        self.periodic: list[dict[str, Any]] = []

    def add(self, kind: str, nodes: ArrayLike, number: int = 0, name: str = "") -> None:
        """Adds elements, with their corners first, to the set with this number or name, or to none."""
        if not len(nodes := np.asarray(nodes, dtype=np.int64)):
            return
        shape = shape_of(kind, nodes.shape[1])
        dimension, corners, _ = _SHAPES[shape]
        if corners and nodes.shape[1] < corners:
            raise ValueError(f"a {shape} has only {nodes.shape[1]} nodes")
        order = next(
            k for k in range(1, 99) if not dimension or math.comb(k + 1 + dimension, dimension) > nodes.shape[1]
        )
        self.blocks.append(
            {
                "dimension": dimension,
                "shape": shape,
                "order": order,
                "nodes": nodes[:, :corners],
                "groups": [number or name] if number or name else [],
            }
        )
        if number and name:
            self.names[dimension, number] = name

    def add_tagged(self, kind: str, nodes: Array, tags: Array) -> None:
        """Adds elements, each to the set with its tag. A tag that is no positive 32-bit number means no set."""
        self.add(kind, nodes)
        order = np.argsort(tags, kind="stable")
        values, starts = np.unique(tags[order], return_index=True)
        for tag, rows in zip(values.tolist(), np.split(order, starts)[1:], strict=True):
            if 0 < tag < 2**31 - 1:
                self.add(kind, nodes[rows], int(tag))

    def add_with_data(self, blocks: list[tuple[str, Array, dict[str, Array]]]) -> None:
        """Adds blocks of one kind of element each, with the one array of their cell data that holds markers."""
        blocks = [(shape_of(kind, nodes.shape[1]), nodes, data) for kind, nodes, data in blocks if len(nodes)]
        dimension = max((_SHAPES[shape][0] for shape, _, _ in blocks), default=0)
        for shape, nodes, data in blocks:
            is_side = _SHAPES[shape][0] == dimension - 1
            self.add_tagged(shape, nodes, _markers(data, len(nodes), shape if is_side else None))

    def add_listed(self, kinds: Array, starts: Array, sizes: Array, nodes: Array, data: dict[str, Array]) -> None:
        """The same for elements of mixed kinds, whose nodes stand in one list."""
        if any(len(values) != len(kinds) for values in data.values()):
            raise ValueError("an array of cell data does not have one value for each cell")
        # A polyline becomes its segments.
        counts = np.where(kinds == "polyline", np.maximum(sizes - 1, 0), 1)
        cells = np.repeat(np.arange(len(kinds)), counts)
        starts = starts[cells] + np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
        kinds, sizes = kinds[cells], np.where(kinds == "polyline", 2, sizes)[cells]
        blocks = []
        for kind in np.unique(kinds).tolist():
            for size in np.unique(sizes[kinds == kind]).tolist():
                rows = (kinds == kind) & (sizes == size)
                of_rows = {name: values[cells[rows]] for name, values in data.items()}
                blocks.append((kind, nodes[starts[rows, None] + np.arange(size)], of_rows))
        self.add_with_data(blocks)

    def finished(self) -> dict[str, Any]:
        elements = sum(len(block["nodes"]) for block in self.blocks if not block["groups"])
        if max(len(self.points), elements) > MOST_ENTRIES:
            raise MeshFileError(
                f"it has more than the limit of {MOST_ENTRIES:,} nodes or elements. Use a coarser mesh."
            )
        if len(np.unique(self.node_tags)) < len(self.node_tags):
            raise ValueError("two nodes have the same number")
        listed = np.concatenate([self.node_tags, *(block["nodes"].ravel() for block in self.blocks)])
        if not np.isin(listed, self.node_tags).all():
            raise ValueError("an element has a node that is not in the file")
        self._number_the_named_sets()
        return {
            "node_tags": self.node_tags,
            "coordinates": self.points,
            "blocks": self.blocks,
            "has_volumes": False,
            "names": self.names,
            "periodic": self.periodic,
            "node_sets": self.node_sets,
        }

    def _number_the_named_sets(self) -> None:
        for dimension in range(4):
            blocks = [block for block in self.blocks if block["dimension"] == dimension and block["groups"]]
            groups = dict.fromkeys(block["groups"][0] for block in blocks)
            first = max((group for group in groups if isinstance(group, int)), default=0) + 1
            numbers = {name: first + i for i, name in enumerate(group for group in groups if isinstance(group, str))}
            self.names |= {(dimension, number): name for name, number in numbers.items()}
            for block in blocks:
                block["groups"] = [numbers.get(group, group) for group in block["groups"]]


def warn_unread(parts: Iterable[str]) -> None:
    if listed := "; ".join(dict.fromkeys(parts)):
        warnings.warn(
            f"These parts of the mesh file are not read, and may change its geometry or its sets: {listed}. Check the "
            "mesh and its markers, or save the file without them.",
            stacklevel=2,
        )


def shape_of(kind: str, node_count: int) -> str:
    kind = kind.lower()
    if kind == "polygon" and node_count == 3:
        return "triangle"
    for shape, (_, _, spellings) in _SHAPES.items():
        if kind == shape or re.match(spellings, kind):
            return shape
    raise MeshFileError(f"it has cells of type {kind}, and triangles or tetrahedra are needed. Mesh it with those.")


def _markers(cell_data: dict[str, Array], count: int, side_shape: str | None) -> Array:
    """The one array of cell data that holds markers, or zeros."""
    candidates = {
        name: values.ravel()
        for name, values in cell_data.items()
        if values.size == count
        and (values.dtype.kind in "iu" or (_USUAL_MARKERS.fullmatch(name) and (values == np.round(values)).all()))
        and not _NO_MARKERS.fullmatch(name)
        and (values > 0).any()
        and len(np.unique(values)) <= _MOST_MARKERS
    }
    names = [name for name in candidates if _USUAL_MARKERS.fullmatch(name)] or list(candidates)
    if names and all(np.array_equal(candidates[name], candidates[names[0]]) for name in names):
        return candidates[names[0]]
    if names and side_shape:
        warnings.warn(
            f"Each of the arrays {', '.join(map(repr, names))} could hold the markers of the mesh's {side_shape}s, so "
            "none is used. Save the mesh with only the right one, or mark its boundaries with mark_boundaries.",
            stacklevel=2,
        )
    return np.zeros(count, dtype=int)
