"""Hands a .msh file to Gmsh safely: as a mesh and never as a script, and only if its sizes are plausible."""

import codecs
import importlib.util
import re
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

from .formats.text import as_text
from .worker import MOST_ENTRIES, MeshFileError, ReaderFailure, read_apart

_HEADER = re.compile(rb"\$MeshFormat\s+(\d)(\.\d+)?\s+([01])\s+(\d+)")
_FORMAT_1 = re.compile(rb"\$NOD\s")
_PREAMBLE = re.compile(rb"\s*(\$Comments.*?\$EndComments\s*)*", re.DOTALL)
_NAMES = re.compile(rb"\$PhysicalNames.*?\$EndPhysicalNames", re.DOTALL)
_SECTIONS = {"nodes": rb"(?:Nodes|ParametricNodes|NOD)", "elements": rb"(?:Elements|ELM)"}
_SAVE_AGAIN = "Save the mesh from Gmsh again."
_SAVE_AS_TEXT = "Save it as text (Mesh.Binary = 0) from the program that made it."


def is_gmsh(start: bytes) -> bool:
    """Whether a file that begins with these bytes is meant as a Gmsh mesh."""
    start = _without_marks(start)
    return bool(
        start.startswith(b"$MeshFormat") or _FORMAT_1.match(start) or (start and b"$MeshFormat".startswith(start))
    )


def load(path: Path) -> dict[str, Any]:
    """What Gmsh finds in the file; see gmsh_worker."""
    content, least_elements = _screened(path)
    if importlib.util.find_spec("gmsh") is None:
        raise ModuleNotFoundError("Reading a mesh needs the gmsh package. Install it with: pip install gmsh")
    # Gmsh runs whatever does not begin as a mesh does as a script, and FILE.opt beside a file too.
    # A screened copy, alone in a new folder, rules out both.
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "mesh.msh")
        source.write_bytes(content)
        try:
            found = read_apart("gmsh_worker", source)
        except ReaderFailure as reason:
            raise MeshFileError(f"Gmsh fails to read it ({reason}). {_SAVE_AGAIN}") from None
    if found["only_partition"]:
        _doubt_first_partition(path)
    # Gmsh can lose its place in a damaged binary file without saying so.
    if found["element_count"] < least_elements:
        raise MeshFileError(f"it is damaged: it holds fewer elements than its header says. {_SAVE_AGAIN}")
    if b"$PhysicalNames" in content and not any(block["groups"] for block in found["blocks"]):
        warnings.warn(
            "The mesh's physical groups are empty, as after 'Save all' in format 2.2. To keep them, save it in "
            "format 4.1, or without 'Save all'.",
            stacklevel=2,
        )
    return found


def _doubt_first_partition(path: Path) -> None:
    """Format 2.2 does not say how many partitions there are, but Gmsh calls the first of several files NAME_1."""
    advice = "Save the whole mesh in one file, with Mesh.PartitionSplitMeshFiles = 0 or without partitions."
    if re.search(r"_0*1$", path.stem):
        raise MeshFileError(f"it holds only part 1 of a partitioned mesh. {advice}")
    warnings.warn(
        f"All cells of the mesh are in partition 1, so it may be only one part of a partitioned mesh. {advice}",
        stacklevel=2,
    )


def _screened(path: Path) -> tuple[bytes, int]:
    """The content as Gmsh expects it, beginning with its header, and how many elements Gmsh must find in it."""
    content = _without_marks(path.read_bytes())
    if _FORMAT_1.match(content):
        version, is_binary = 1.0, False
    elif header := _HEADER.match(content):
        version, is_binary = float(header[1] + (header[2] or b"")), header[3] == b"1"
        _check_format(version, is_binary, int(header[4]))
    else:
        raise MeshFileError(f"it is truncated or damaged in its first lines. {_SAVE_AGAIN}")
    if not is_binary:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _, elements = (_checked_count(content, name, is_binary and version >= 4) for name in _SECTIONS)
    content = _NAMES.sub(lambda names: as_text(names[0]).encode(), content, count=1)
    return content, elements if version >= 4 else min(elements, 1)  # Format 2.2 repeats an element for each group.


def _check_format(version: float, is_binary: bool, number_size: int) -> None:
    if not 2 <= version < 5:
        raise MeshFileError(f"its format, {version:g}, is not supported. Save it in format 4.1 or 2.2.")
    if is_binary and version == 4:
        raise MeshFileError(f"it is in the binary form of format 4.0, which Gmsh no longer reads. {_SAVE_AS_TEXT}")
    if is_binary and number_size != 8:
        kind = "sizes, as a 32-bit program writes them" if version > 4 else "coordinates"
        raise MeshFileError(
            f"it is a binary file with {number_size}-byte {kind}, and Gmsh reads only 8-byte ones. {_SAVE_AS_TEXT}"
        )


def _without_marks(content: bytes) -> bytes:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    preamble = _PREAMBLE.match(content)
    return content[preamble.end() :] if preamble else content


def _checked_count(content: bytes, name: str, binary_counts: bool) -> int:
    section = _SECTIONS[name]
    opening = re.search(rb"\$" + section + rb"[ \t\r]*\n", content)
    if not opening:
        raise MeshFileError(f"it has no {name}: it is truncated, or was saved before meshing. {_SAVE_AGAIN}")
    first_line = content[opening.end() : opening.end() + 100]
    if binary_counts:
        order = ">" if b"\n\0\0\0\1" in content[:40] else "<"
        claimed = max(struct.unpack(f"{order}2Q", first_line[:16].ljust(16, b"\0")))
    else:
        claimed = max(map(int, re.findall(rb"\d+", first_line.split(b"\n")[0])[:2]), default=0)
    if claimed > MOST_ENTRIES:
        raise MeshFileError(
            f"its header claims {claimed:,} {name}, and the limit is {MOST_ENTRIES:,}. "
            "If that number is right, use a coarser mesh."
        )
    if not re.compile(rb"\$(?:End|END)" + section).search(content, opening.end()):
        raise MeshFileError(f"it is truncated: it ends within the {name}. Copy or save it again.")
    if claimed > len(content) // 4:
        raise MeshFileError(
            f"it is damaged: its header claims {claimed:,} {name}, more than it can hold. {_SAVE_AGAIN}"
        )
    return int(claimed)
