"""Writes files so that an error, an interruption or a full disk leaves each one whole: as it was, or as it should be.

This module can be imported without Firedrake and without MPI.
"""

import contextlib
import errno
import os
import re
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import psutil

_HOST = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_UNFINISHED = re.compile(r"\.meg-(?P<host>[0-9a-f]{8})-(?P<process>\d+)-\w+\.unfinished")
_SECONDS_UNTIL_ABANDONED = 24 * 3600  # Generous: it need only exceed the time that one write may take.


def write_file(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, and the folders that lead to it."""
    if overwrite and (path.is_fifo() or path.is_char_device()):  # Such as /dev/stdout, which must not be replaced.
        path.write_bytes(content)
        return
    target = destination(path, overwrite)
    with staging_folder(target.parent, path) as folder:
        (folder / "file").write_bytes(content)
        put_in_place(folder / "file", target)


def destination(path: Path, overwrite: bool) -> Path:
    """The file to which a path leads through any links, once it is known that it may be written."""
    target = Path(os.path.realpath(path))
    if os.path.lexists(target):
        if not target.is_file():
            raise FileExistsError(f"{path} exists already, and is not an ordinary file. Choose another name.")
        if not overwrite:
            raise FileExistsError(f"{path} exists already. Choose another name, or pass overwrite=True.")
        if not os.access(target, os.W_OK):  # A rename would not ask.
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


@contextlib.contextmanager
def staging_folder(parent: Path, shown: Path) -> Iterator[Path]:
    """A hidden folder in which to write files until they are whole. The system's errors name `shown` in its place."""
    _remove_abandoned(parent)
    prefix = f".meg-{_HOST}-{os.getpid()}-"
    with errors_naming(shown), tempfile.TemporaryDirectory(".unfinished", prefix, parent, True) as folder:
        yield Path(folder)


@contextlib.contextmanager
def errors_naming(shown: Path) -> Iterator[None]:
    """The name of a hidden file would mean nothing to the user."""
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = str(shown)
            del error.filename2
        raise


def put_in_place(staged: Path, target: Path) -> None:
    """Give a whole file its name, with the permissions of the file that it replaces."""
    make_durable(staged, like=target)
    staged.replace(target)


def make_durable(staged: Path, like: Path | None) -> None:
    """Wait until a file has reached the disk, and give it the mode and the owner of `like`, if that exists."""
    with staged.open("ab") as file:
        os.fsync(file.fileno())
    if like is not None and like.exists():
        with contextlib.suppress(PermissionError):  # Some file systems have neither modes nor owners.
            shutil.copymode(like, staged)
            os.chown(staged, like.stat().st_uid, like.stat().st_gid)


def require_room(folder: Path, size: int) -> None:
    """Raise the system's own error if the disk, a quota or a limit has no room for a file of so many bytes."""
    with tempfile.TemporaryFile(dir=folder) as file:
        for start in range(0, size, 2**20):
            file.write(bytes(min(2**20, size - start)))


def _remove_abandoned(parent: Path) -> None:
    """Remove what killed processes left. Of a process on another machine, only the age of its folder can tell."""
    for folder in parent.glob(".meg-*.unfinished"):
        if owner := _UNFINISHED.fullmatch(folder.name):
            with contextlib.suppress(OSError):  # It may be another user's, or another process may be removing it.
                is_dead = owner["host"] == _HOST and not psutil.pid_exists(int(owner["process"]))
                if is_dead or time.time() - folder.stat().st_mtime > _SECONDS_UNTIL_ABANDONED:
                    shutil.rmtree(folder)
