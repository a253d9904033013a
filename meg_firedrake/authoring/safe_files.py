"""Writes files so that an interruption or a full disk leaves each one whole: as it was, or as it should be."""

import contextlib
import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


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
    staged = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        with staged.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if like is not None:
            with contextlib.suppress(PermissionError):  # Some file systems have neither modes nor owners.
                shutil.copymode(like, staged)
                os.chown(staged, like.stat().st_uid, like.stat().st_gid)
        yield staged
    except OSError as error:
        if error.errno is not None and not isinstance(error, FileExistsError):
            error.filename, error.filename2 = str(target), None  # The hidden name would mean nothing to the user.
        raise
    finally:
        staged.unlink(missing_ok=True)


def _name(staged: Path, target: Path) -> None:
    try:
        os.link(staged, target)  # Unlike a rename, this never replaces a file.
    except OSError:  # Either the name is taken, or this is a file system without links, as on a USB stick.
        if os.path.lexists(target):
            raise FileExistsError(f"{target} exists already") from None
        staged.rename(target)
