"""XDMF files, with the grids of tags that FEniCS adds. meshio reads one grid only, and few of the format's layouts."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ..worker import MeshFileError, limits
from .content import Array, Content, warn_unread
from .text import numbers

# The kinds in a mixed topology, with their numbers of nodes. Where that is 0, each element gives its own.
_MIXED = {
    1: ("point", 0),
    2: ("polyline", 0),
    3: ("polygon", 0),
    4: ("triangle", 3),
    5: ("quadrilateral", 4),
    6: ("tetrahedron", 4),
    7: ("pyramid", 5),
    8: ("prism", 6),
    9: ("hexahedron", 8),
    34: ("line", 3),
    36: ("triangle", 6),
    38: ("tetrahedron", 10),
}
_NODE_COUNTS = {"polyvertex": 1, "polyline": 2, "triangle": 3, "quadrilateral": 4, "tetrahedron": 4, "hexahedron": 8}
_NUMBER_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


class _File:
    def __init__(self, path: Path) -> None:
        self.folder, self.root = path.resolve().parent, ElementTree.parse(path).getroot()

    def values(self, item: Element) -> Array:
        """The array of a DataItem. A file that it names counts towards the limits."""
        text = (item.text or "").strip()
        if reference := item.get("Reference"):
            place = text if reference == "XML" else reference
            return self.values(self.root.findall(place.replace("/Xdmf", ".", 1))[0])
        if (kind := item.get("ItemType", "Uniform")).lower() != "uniform":
            raise MeshFileError(f"it computes an array with a {kind}, which cannot be read. Save plain arrays.")
        form, shape = item.get("Format", "XML").upper(), numbers(item.get("Dimensions", "-1"), int)
        if form.startswith("H"):
            name, _, place = text.rpartition(":")
            limits.admit(self.folder / name)
            with h5py.File(self.folder / name) as file:
                return np.asarray(file[place])
        number_type = item.get("DataType", item.get("NumberType", "Float")).lower()
        if form == "XML":
            return numbers(text, float if number_type == "float" else int).reshape(shape)
        limits.admit(self.folder / text)
        size = 1 if "char" in number_type else item.get("Precision", 4)
        dtype = f"{'>' if item.get('Endian', '').lower() == 'big' else '<'}{_NUMBER_TYPES[number_type]}{size}"
        return np.fromfile(self.folder / text, dtype, shape.prod(), offset=int(item.get("Seek", 0))).reshape(shape)

    def points(self, geometry: Element) -> Array:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z") or numbers(geometry.get("Origin", "")).any():
            raise MeshFileError(f"its geometry ({kind}) is no plain list of points. Save it as an unstructured grid.")
        arrays = [self.values(item).ravel() for item in geometry.findall("DataItem")]
        return np.column_stack(arrays).reshape(-1, len(kind.replace("_", "")))

    def add_cells(self, grid: Element, content: Content) -> None:
        topology = grid.findall("Topology")[0]
        kind = topology.get("TopologyType", topology.get("Type", "")).lower()
        nodes = self.values(topology.findall("DataItem")[0]).astype(np.int64)
        if kind == "mixed":
            kinds, starts, sizes = _mixed(nodes.ravel().tolist())
        else:
            count = int(topology.get("NumberOfElements", 0))
            usual = nodes.shape[1] if nodes.ndim > 1 else nodes.size // count if count else _NODE_COUNTS[kind]
            count, size = nodes.reshape(count or -1, int(topology.get("NodesPerElement", 0)) or usual).shape
            kinds, starts, sizes = np.full(count, kind), np.arange(count) * size, np.full(count, size)
        attributes = [each for each in grid.findall("Attribute[@Center='Cell']") if len(each) == 1]
        data = {each.get("Name", ""): self.values(each[0]) for each in attributes}
        data = {name: values.ravel() for name, values in data.items() if values.size == len(kinds)}
        content.add_listed(kinds, starts, sizes, nodes.ravel() - int(topology.get("BaseOffset", 0)), data)
        for information in grid.findall("Information"):
            if (text := (information.text or "").strip()).startswith("<main"):  # As meshio keeps Gmsh's names.
                for name in ElementTree.fromstring(text):
                    content.names[int(name.attrib["dim"]), int(name.text or "")] = name.attrib["key"]


def read(path: Path) -> dict[str, Any]:
    file = _File(path)
    root = file.root
    # A time series may repeat the mesh at each step.
    for series in root.findall(".//Grid[@CollectionType='Temporal']"):
        for later in series.findall("Grid")[1:]:
            series.remove(later)
    grids = root.findall(".//Grid/Topology[DataItem]/..")
    geometries = [file.points(geometry) for geometry in root.findall(".//Grid/Geometry[DataItem]")]
    if not geometries or not grids:
        raise MeshFileError(
            "it has no grid with a list of points and a list of cells. Save it as an unstructured grid."
        )
    if not all(np.array_equal(points, geometries[0], equal_nan=True) for points in geometries):
        raise MeshFileError(
            "it holds several meshes, or the parts of a partitioned one. Save one whole mesh in a file."
        )
    warn_unread(f"the Set {each.get('Name', '')}" for each in root.iter("Set"))
    warn_unread(f"the included file {each.get('href')}" for each in root.iterfind(".//{*}include[@href]"))
    warn_unread("the Order of a Topology" for _ in root.iterfind(".//Topology[@Order]"))
    for grid in root.iter("Grid"):
        for each in grid.findall("Attribute"):
            is_integer = any("int" in item.get("NumberType", item.get("DataType", "")).lower() for item in each)
            if is_integer and each.get("Center") in ("Face", "Edge", *(["Cell"] if grid not in grids else [])):
                warn_unread([f"the Attribute {each.get('Name', '')}"])
    content = Content(geometries[0])
    for grid in grids:
        file.add_cells(grid, content)
    _check_tags_agree(content)
    return content.finished()


def _mixed(values: list[int]) -> tuple[Array, Array, Array]:
    """The kind, start and size of each element. Only its predecessor says where it starts, hence the loop."""
    found, at = [], 0
    while at < len(values):
        if values[at] not in _MIXED:
            raise MeshFileError(f"it has cells of XDMF type {values[at]}. Mesh it with triangles or tetrahedra.")
        kind, size = _MIXED[values[at]]
        start, size = (at + 1, size) if size else (at + 2, values[at + 1])
        at = start + size
        if not start < at <= len(values):
            raise ValueError("an element of its mixed topology is incomplete")
        found.append((kind, start, size))
    kinds, starts, sizes = map(np.array, zip(*found, strict=True))
    return kinds, starts, sizes


def _check_tags_agree(content: Content) -> None:
    """Two grids of tags that use one number for different sides would be merged without a word."""
    dimension = max((block["dimension"] for block in content.blocks), default=0)
    first: dict[int, Any] = {}
    for block in content.blocks:
        if block["dimension"] == dimension - 1 and block["groups"]:
            tag = block["groups"][0]
            if not np.array_equal(first.setdefault(tag, block["nodes"]), block["nodes"]):
                raise MeshFileError(
                    f"two of its grids use the tag {tag} for different sides. Save it with one grid of boundary tags."
                )
