"""Mesh files in formats other than Gmsh's. Each module here has a `read(path)`, which runs in the worker's process."""

import importlib.util
from pathlib import Path
from typing import Any, NamedTuple

from ..worker import MeshFileError, ReaderFailure, read_apart

SAVE_AGAIN = "Copy it again, or save it again from the program that made it."


class Format(NamedTuple):
    name: str
    module: str
    endings: tuple[str, ...]
    packages: tuple[str, ...] = ()


FORMATS = (
    Format("Abaqus", "abaqus", (".inp",)),
    Format("VTK", "vtk", (".vtk", ".vtu"), ("vtk",)),
    Format("XDMF", "xdmf", (".xdmf", ".xmf"), ("h5py",)),
    Format("Medit", "medit", (".mesh", ".meshb"), ("meshio",)),
    Format("MED", "med", (".med", ".rmed"), ("h5py",)),
    Format("Exodus", "exodus", (".e", ".exo", ".ex2", ".exii", ".g", ".gen"), ("netCDF4",)),
    Format("Netgen", "netgen", (".vol", ".vol.gz")),
)


def load(path: Path, start: bytes) -> dict[str, Any]:
    """The content of a file that begins with `start` and is no Gmsh mesh, in the form that gmsh_worker gives."""
    if not start:
        raise MeshFileError(f"it is empty. {SAVE_AGAIN}")
    if start.startswith((b"\x1f\x8b", b"PK\x03\x04")) and not path.name.lower().endswith(".vol.gz"):
        raise MeshFileError("it is compressed. Unpack it first.")
    if start.startswith(b"version https://git-lfs"):
        raise MeshFileError("it is only a Git LFS pointer to the mesh. Fetch the mesh itself with: git lfs pull")
    form = next((form for form in FORMATS if path.name.lower().endswith(form.endings)), None)
    if form is None:
        known = ", ".join(f"{form.name} ({', '.join(form.endings[:2])})" for form in FORMATS)
        raise MeshFileError(
            f"it is not a Gmsh mesh, which begins with $MeshFormat, and its name does not end as those of the other "
            f"formats do: {known}. If it is a geometry (.geo) or a mesh in another format, open it in Gmsh, mesh it, "
            "and save it as .msh."
        )
    if missing := [package for package in form.packages if importlib.util.find_spec(package) is None]:
        raise ModuleNotFoundError(
            f"Reading the {form.name} mesh '{path}' needs {' and '.join(missing)}. "
            f"Install what is missing with: pip install {' '.join(missing)}"
        )
    try:
        return read_apart(f"formats.{form.module}", path)
    except ReaderFailure as reason:
        raise MeshFileError(
            f"reading it as {form.name} fails ({reason}). If it was cut short, copy it again. Otherwise save it again "
            "from the program that made it, or in another format."
        ) from None
