"""Hands a .msh file to Gmsh safely: as a mesh and never as a script, and only if its sizes are plausible."""

import codecs
import importlib.util
import pickle
import re
import struct
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

MOST_BYTES = 8 * 10**9
MOST_ENTRIES = 10**8

_HEADER = re.compile(rb"\$MeshFormat\s+(\d)(\.\d+)?\s+([01])\s+\d+[ \t]*(\r?)")
_PREAMBLE = re.compile(rb"\s*(\$Comments.*?\$EndComments\s*)*", re.DOTALL)
_SAVE_AGAIN = "Save the mesh from Gmsh again."


class MeshFileError(ValueError):
    """What is wrong with a mesh file, and how to mend it."""


def load(path: Path) -> dict[str, Any]:
    """What Gmsh finds in the file; see gmsh_worker."""
    if path.stat().st_size > MOST_BYTES:
        raise MeshFileError(f"it is larger than the limit of {MOST_BYTES // 10**9} GB. Use a coarser mesh.")
    content, least_elements = _screened(path)
    if importlib.util.find_spec("gmsh") is None:
        raise ModuleNotFoundError("Reading a mesh needs the gmsh package. Install it with: pip install gmsh")
    # Gmsh runs whatever does not begin with $MeshFormat as a script, and FILE.opt beside a file too.
    # A screened copy, alone in a new folder, rules out both.
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "mesh.msh"), Path(folder, "mesh.pickle")
        source.write_bytes(content)
        worker = Path(__file__).with_name("gmsh_worker.py")
        command = [sys.executable, "-P", str(worker), str(source), str(target), str(10**9 + 60 * len(content))]
        try:
            result = subprocess.run(
                command, capture_output=True, text=True, errors="replace", timeout=60 + len(content) / 2e5
            )
        except subprocess.TimeoutExpired:
            raise MeshFileError(f"it is damaged: Gmsh does not finish reading it. {_SAVE_AGAIN}") from None
        if result.returncode == 1:
            raise ImportError(f"The gmsh package does not run here: {result.stderr.strip().splitlines()[-1]}")
        if result.returncode:
            reason = result.stdout.strip().replace(str(source), path.name) or "Gmsh cannot make sense of it"
            raise MeshFileError(f"it is damaged ({reason}). {_SAVE_AGAIN}")
        found = dict(pickle.loads(target.read_bytes()))
    # Gmsh can lose its place in a damaged binary file without saying so.
    if sum(len(block["nodes"]) for block in found["blocks"]) < least_elements:
        raise MeshFileError(f"it is damaged: it holds fewer elements than its header says. {_SAVE_AGAIN}")
    if b"$PhysicalNames" in content and not any(block["groups"] for block in found["blocks"]):
        warnings.warn(
            "The mesh's physical groups are empty, as after 'Save all' in format 2.2. To keep them, save it in "
            "format 4.1, or without 'Save all'.",
            stacklevel=2,
        )
    return found


def _screened(path: Path) -> tuple[bytes, int]:
    """The content as Gmsh expects it, beginning with $MeshFormat, and how many elements Gmsh must find in it."""
    with path.open("rb") as file:
        start = _without_marks(file.read(2**16))
        header = _HEADER.match(start)
        if not header:
            raise MeshFileError(_what_it_is_instead(start))
        file.seek(0)
        content = _without_marks(file.read())
    version, is_binary = header[1] + (header[2] or b""), header[3] == b"1"
    if header[1] not in b"24":
        raise MeshFileError(f"its format, {version.decode()}, is not supported. Save it in format 4.1 or 2.2.")
    if not is_binary:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    is_format_4 = header[1] == b"4"
    _, elements = (_checked_count(content, section, is_binary and is_format_4) for section in (b"Nodes", b"Elements"))
    content = re.sub(rb"\$PhysicalNames.*?\$EndPhysicalNames", _as_utf8, content, count=1, flags=re.DOTALL)
    return content, elements if is_format_4 else min(elements, 1)  # Format 2.2 repeats an element for each group.


def _without_marks(content: bytes) -> bytes:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    preamble = _PREAMBLE.match(content)
    return content[preamble.end() :] if preamble else content


def _what_it_is_instead(start: bytes) -> str:
    if not start:
        return f"it is empty. {_SAVE_AGAIN}"
    if start.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        return "it is compressed. Unpack it first."
    if start.startswith(b"$MeshFormat") or b"$MeshFormat".startswith(start):
        return f"it is truncated or damaged in its first lines. {_SAVE_AGAIN}"
    return (
        "it is not a Gmsh mesh, which begins with $MeshFormat. If it is a geometry (.geo) or a mesh in another "
        "format, open it in Gmsh, mesh it, and save it as .msh in format 4.1 or 2.2."
    )


def _checked_count(content: bytes, section: bytes, binary_counts: bool) -> int:
    name = section.decode().lower()
    opening = re.search(rb"\$(?:Parametric)?" + section + rb"[ \t\r]*\n", content)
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
            "If the file is not damaged, use a coarser mesh."
        )
    if not re.compile(rb"\$End(?:Parametric)?" + section).search(content, opening.end()):
        raise MeshFileError(f"it is truncated: it ends within the {name}. Copy or save it again.")
    if claimed > len(content) // 4:
        raise MeshFileError(
            f"it is damaged: its header claims {claimed:,} {name}, more than it can hold. {_SAVE_AGAIN}"
        )
    return int(claimed)


def _as_utf8(names: re.Match[bytes]) -> bytes:
    try:
        return names[0].decode().encode()
    except UnicodeDecodeError:
        warnings.warn("The mesh's names are not in UTF-8, and are read as Windows-1252: check them.", stacklevel=2)
        return names[0].decode("cp1252", errors="replace").encode()
