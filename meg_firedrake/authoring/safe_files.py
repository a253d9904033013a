"""Writes a student's files, whose work must never be overwritten."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from .._support.files import make_durable, staging_folder


def write_new(target: Path, content: bytes) -> None:
    """Create a file. Raises FileExistsError if the name is taken."""
    with _staged(target, content) as staged:
        _name(staged, target)


def replace(target: Path, old: bytes, new: bytes, keep_old: bool) -> Path | None:
    """Replace a file that held `old`. Returns where its old content was kept, if that was asked for."""
    with _staged(target, new, like=target) as staged:
        backup = _back_up(target, old) if keep_old else None
        if target.read_bytes() != old:
            raise OSError("it was saved again during the update. Close it in Jupyter first")
        staged.replace(target)
    return backup


def _back_up(target: Path, content: bytes) -> Path:
    for count in itertools.count(1):
        backup = target.with_suffix(f".before-update-{count}{target.suffix}")
        if not os.path.lexists(backup):
            with _staged(backup, content, like=target) as staged:
                _name(staged, backup)
        if backup.is_file() and backup.read_bytes() == content:  # An interrupted update may have made it already.
            break
    return backup


@contextlib.contextmanager
def _staged(target: Path, content: bytes, like: Path | None = None) -> Iterator[Path]:
    """A hidden file beside the target, whose content has reached the disk."""
    with staging_folder(target.parent, target) as folder:
        (folder / "file").write_bytes(content)
        make_durable(folder / "file", like)
        yield folder / "file"


def _name(staged: Path, target: Path) -> None:
    try:
        os.link(staged, target)  # Unlike a rename, this never replaces a file.
    except OSError:  # Either the name is taken, or this is a file system without links, as on a USB stick.
        if os.path.lexists(target):
            raise FileExistsError(f"{target} exists already") from None
        staged.rename(target)
