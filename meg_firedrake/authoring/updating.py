"""Brings a copy of the course up to date, and loses nothing of its owner's."""

import os
from pathlib import Path

from .copying import course_files, outputs_left_out
from .editions import cell_fingerprint, edition_of, fingerprint, parse, published, serialise
from .merging import merge, own_cells
from .safe_files import replace


def waiting_updates(folder: Path, solutions: bool = False, lessons: list[str] | None = None) -> list[str]:
    """The names of the files in `folder` that an update would change."""
    waiting = []
    for name, fresh in course_files(solutions, lessons):
        try:
            if _is_outdated(name, _read(folder / name), fresh):
                waiting.append(name)
        except (OSError, ValueError):
            continue  # An update would leave this one alone.
    return waiting


def course_edition() -> str:
    """A short name for the course as it is installed, which every correction of a lesson changes."""
    return edition_of("course", " ".join(edition_of(*file) for file in course_files(solutions=False)).encode())[:6]


def update_file(target: Path, fresh: bytes) -> str | None:
    """Update one file, and return a sentence about it, or None if it needed nothing.

    After an OSError or a ValueError, which says why, the file is as it was.
    """
    content = _read(target)
    if not _is_outdated(target.name, content, fresh):
        return None
    if target.is_symlink():
        raise ValueError("it is a link to another file")
    if not os.access(target, os.W_OK):
        raise ValueError("it is read-only")
    if target.suffix != ".ipynb":
        replace(target, content, fresh, keep_old=False)
        return f"Replaced {target.name}."

    old, known = parse(content), published(target.name)
    new = parse(outputs_left_out(fresh) if old.metadata.get("outputs_left_out") else fresh)
    carried = len(own_cells(old, known.cells))
    was_edited = bool(carried) or fingerprint(old) not in known.editions
    backup = replace(target, content, serialise(merge(old, new, known.cells)), keep_old=was_edited)
    if backup is None:
        return f"Replaced {target.name}, which you had not edited."
    cells = "1 cell" if carried == 1 else f"{carried} cells"
    return f"Updated {target.name}, and carried {cells} of yours into it. The old file is {backup.name}."


def _read(target: Path) -> bytes:
    if not target.is_file():
        raise ValueError("it is not a file")
    return target.read_bytes()


def _is_outdated(name: str, content: bytes, fresh: bytes) -> bool:
    known, present = published(name), edition_of(name, fresh)
    if not name.endswith(".ipynb"):  # A page that we do not know is the student's own, and stays.
        return edition_of(name, content) in known.editions - {present}
    old = parse(content)
    edition = str(old.metadata.get("cells_built") or fingerprint(old))
    if edition == present:
        return False
    if "cells_built" in old.metadata and edition not in known.editions:
        raise ValueError("it comes from a newer or a different release of the course than the one that is installed")
    if not any(cell_fingerprint(cell) in known.cells for cell in old.cells):
        raise ValueError("it holds no cell of this lesson")
    return True
