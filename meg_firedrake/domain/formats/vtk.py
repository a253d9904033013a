"""VTK's unstructured grids, in the legacy format (.vtk) and in XML (.vtu)."""

import glob
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_BIT, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from ..worker import MeshFileError
from .content import Array, Content
from .text import decoded

_MERGE = "Merge the pieces into one grid, as ParaView's filter 'Clean to Grid' does in serial, and save that."
_TYPES = {
    "point": (0, 1, 2),
    "line": (3, 21, 35, 68, 75),
    "polyline": (4,),
    "triangle": (5, 22, 34, 69, 76),
    "polygon": (7,),
    "quadrilateral": (8, 9, 23, 28, 70),
    "tetrahedron": (10, 24, 71, 78),
    "hexahedron": (11, 12, 25, 29, 72),
    "prism": (13, 26, 73),
    "pyramid": (14, 27),
    "polyhedron": (42,),
}
_KINDS = {number: kind for kind, numbers in _TYPES.items() for number in numbers}


def read(path: Path) -> dict[str, Any]:
    grid = _grid(path)
    cells, data = grid.GetCells(), _arrays(grid.GetCellData())
    if not grid.GetNumberOfCells():
        raise ValueError("it has no cells")
    # VTK 9.6 has deprecated the first name.
    listed = grid.GetCellTypesArray() if hasattr(grid, "GetCellTypesArray") else grid.GetCellTypes()
    types, of_cell = np.unique(vtk_to_numpy(listed), return_inverse=True)
    if others := set(types.tolist()) - set(_KINDS):
        raise MeshFileError(
            f"it has cells of VTK type {min(others)}, and triangles or tetrahedra are needed. "
            "Convert them with ParaView's filter 'Tetrahedralize'."
        )
    if np.any(data.get("vtkGhostType", 0)):
        raise MeshFileError(f"it has ghost cells, so it holds only part of a partitioned mesh. {_MERGE}")
    content = Content(vtk_to_numpy(grid.GetPoints().GetData()))
    kinds = np.array([_KINDS[number] for number in types.tolist()])[of_cell]
    offsets = vtk_to_numpy(cells.GetOffsetsArray()).astype(np.int64)
    content.add_listed(kinds, offsets[:-1], np.diff(offsets), vtk_to_numpy(cells.GetConnectivityArray()), data)
    for name, value in _arrays(grid.GetFieldData()).items():
        if value.shape == (2,) and value.dtype.kind in "iu":  # As meshio keeps Gmsh's names.
            content.names[int(value[1]), int(value[0])] = name
    return content.finished()


def _grid(path: Path) -> Any:
    data = path.read_bytes()
    dataset = re.search(rb'(?im)^\s*DATASET\s+(\w+)[ \t]*[\r\n]|<VTKFile[^>]*\stype="(\w+)"', data[:1000])
    if dataset and (kind := (dataset[1] or dataset[2]).decode()).lower().replace("_", "") != "unstructuredgrid":
        raise MeshFileError(
            f"it holds data of the type {kind}, and an unstructured grid is needed. Convert it with ParaView's filter "
            "'Append Datasets', and save it as .vtu."
        )
    # VTK raises nothing. It complains to this window, and returns what it has read so far.
    vtkOutputWindow.SetInstance(window := vtkStringOutputWindow())
    with tempfile.TemporaryDirectory() as folder:
        if b"#vtk" in data[:20].replace(b"\0", b"").replace(b" ", b""):
            reader = vtkUnstructuredGridReader()
            reader.ReadAllScalarsOn()
            reader.ReadAllFieldsOn()
            if not re.search(rb"(?im)^binary\s", data[:400]):
                data = decoded(data).lstrip().encode()
            (path := Path(folder, "mesh.vtk")).write_bytes(data + b"\n")
        else:
            _check_whole(path, data)
            reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        reader.Update()
    said = window.GetOutput()  # It is bytes if it quotes binary data.
    said = said if isinstance(said, str) else said.decode(errors="replace")
    for level, complaint in re.findall(r"(ERROR|Warning).*\n(?:vtk\w+ \(\w+\): )?(.*)", said):
        complaint = complaint.replace(str(path), "the file").strip()
        if level == "ERROR" or "error" in complaint.lower():
            raise ValueError(complaint)
        warnings.warn(f"VTK says of the mesh file: {complaint}", stacklevel=2)
    return reader.GetOutput()


def _arrays(data: Any) -> dict[str, Array]:
    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))  # None for strings.
    return {str(a.GetName()): vtk_to_numpy(a) for a in arrays if a is not None and a.GetDataType() != VTK_BIT}


def _check_whole(path: Path, data: bytes) -> None:
    if b"</VTKFile>" not in data[-1000:].replace(b"\0", b""):
        raise ValueError("it does not end with </VTKFile>")
    # VTK would leave a slit between the pieces.
    if (pieces := len(re.findall(rb"<Piece\s", data.partition(b"<AppendedData")[0]))) > 1:
        raise MeshFileError(f"it holds a partitioned mesh in {pieces} pieces. {_MERGE}")
    # The index of NAME_3.vtu is NAME.pvtu, in the same folder or the one above.
    pattern = glob.escape(re.sub(r"(_p|[_.-])?\d+(_\d+)?$", "", path.stem)) + "*.pvtu"
    for index in (*path.parent.glob(pattern), *path.parent.parent.glob(pattern)):
        sources = re.findall(r'Source="([^"]*)"', index.read_text(errors="replace"))
        if len(sources) > 1 and path.resolve() in [(index.parent / source).resolve() for source in sources]:
            raise MeshFileError(f"it holds only part of a partitioned mesh, as '{index.name}' shows. {_MERGE}")
