"""Reads the archives of files that the releases wrote."""

import functools
import tarfile
from pathlib import Path

RELEASES = ("71ade1c", "f929ef9")


@functools.cache
def files_in(release, archive):
    """The content of each file, by its path."""
    with tarfile.open(Path(__file__).with_name(release) / f"{archive}.tar.xz") as tar:
        return {member.name: tar.extractfile(member).read() for member in tar if member.isfile()}


def unpack(release, archive, folder):
    for name, content in files_in(release, archive).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if name.startswith("manual/"):
            (folder / name).chmod(0o444)
    return folder
