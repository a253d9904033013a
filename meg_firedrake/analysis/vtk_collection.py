"""A ``.pvd`` file and its frames, on the disk. Only the first rank uses this.

Firedrake writes each frame, under a plain name. The list of frames is kept here, because Firedrake's own takes only
ASCII, does not escape it, and is emptied before the first frame has been checked.
"""

import html
import itertools
import math
import re
from pathlib import Path
from xml.etree import ElementTree

from .._support.files import destination, make_durable, put_in_place, staging_folder

STAGED = "frame"
_EMPTY = '<VTKFile type="Collection" version="0.1" byte_order="LittleEndian"><Collection/></VTKFile>'


class Collection:
    """Nothing of an earlier series is changed until a new frame is whole."""

    def __init__(self, path: Path, overwrite: bool, append: bool) -> None:
        self._path, self._data = path, path.with_suffix("")
        is_continued = append and path.exists()
        self._target = destination(path, overwrite or is_continued)
        if not (overwrite or is_continued) and any(self._data.glob("*vtu")):
            raise FileExistsError(f"The data of {path} exists already. Choose another name, or pass overwrite=True.")
        if self._data.exists() and not self._data.is_dir():
            raise FileExistsError(f"The data of {path} needs the folder {self._data}, which is a file. Rename one.")
        try:
            self._root = ElementTree.fromstring(path.read_bytes() if is_continued else _EMPTY)
            (self._frames,) = self._root.findall("Collection")
            self.last_time = max((float(frame.get("timestep", 0)) for frame in self._frames), default=-math.inf)
        except (ElementTree.ParseError, ValueError):
            raise ValueError(
                f"{path} is damaged, or is no list of frames, so nothing can be added to it. Choose another name."
            ) from None
        self._replaces = overwrite

    def stored_fields(self) -> dict[str, int] | None:
        """The number of components of each field, in the last frame that is still on the disk."""
        for frame in reversed(self._frames):
            if (file := self._path.parent / frame.get("file", "")).is_file():
                with file.open("rb") as lines:
                    header = b"".join(itertools.takewhile(lambda line: not bytes(line).startswith(b"<Appended"), lines))
                arrays = header.decode(errors="replace").partition("PointData")[2]
                found = re.findall(r'Name="([^"]*)" type="\w+" NumberOfComponents="(\d*)"', arrays)
                return {html.unescape(name): int(count or 1) for name, count in found}
        return None

    def add(self, staged: Path, time: float) -> None:
        """Move in the files of a frame, which Firedrake wrote into the folder `staged`, and list it."""
        stem = self._free_stem()
        names = {file: stem + file.name.removeprefix(f"{STAGED}_0") for file in staged.iterdir()}
        index = staged / f"{STAGED}_0.pvtu"  # On several ranks, it lists the piece of each.
        if index.exists():
            index.write_text(index.read_text().replace(f'Source="{STAGED}_0', f'Source="{escaped(stem)}'))
        listed = f"{self._data.name}/{stem}{'.pvtu' if index.exists() else '.vtu'}"
        frame = ElementTree.SubElement(self._frames, "DataSet", timestep=repr(time), file=listed)
        try:
            ElementTree.indent(self._root, space="")  # Firedrake can add to the file only if it ends in such lines.
            with staging_folder(self._target.parent, self._path) as folder:
                (folder / "list").write_bytes(b'<?xml version="1.0" ?>\n' + ElementTree.tostring(self._root) + b"\n")
                make_durable(folder / "list", like=self._target)
                for file, name in names.items():
                    put_in_place(file, self._data / name)
                (folder / "list").replace(self._target)
        except BaseException:
            self._frames.remove(frame)
            raise
        if self._replaces:
            self._replaces = False
            for file in set(self._data.iterdir()) - {self._data / name for name in names.values()}:
                if re.fullmatch(rf"{re.escape(self._data.name)}(_\d+){{1,2}}\.p?vtu", file.name):
                    file.unlink()

    def _free_stem(self) -> str:
        for number in itertools.count(len(self._frames)):
            stem = f"{self._data.name}_{number}"
            if self._replaces or not any((self._data / f"{stem}.{kind}").exists() for kind in ("vtu", "pvtu")):
                break
        return stem


def escaped(name: str) -> str:
    """A name as ASCII text for an attribute in XML."""
    return html.escape(name).encode("ascii", "xmlcharrefreplace").decode()
