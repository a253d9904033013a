"""Reads the archives of files that commit 71ade1c wrote."""

import functools
import tarfile
from pathlib import Path

FOLDER = Path(__file__).with_name("71ade1c")


@functools.cache
def files_in(archive):
    """The content of each file, by its path."""
    with tarfile.open(FOLDER / f"{archive}.tar.xz") as tar:
        return {member.name: tar.extractfile(member).read() for member in tar if member.isfile()}


def unpack(archive, folder):
    for name, content in files_in(archive).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
