"""Every writer keeps old files whole, follows links, and leaves nothing behind."""

import contextlib
import errno
import os
import resource
import signal
import sys

import pytest
from support import run

import meg_firedrake as meg
from meg_firedrake._support.files import staging_folder

WRITERS = {
    "flow.csv": lambda flow, *arguments: meg.Table({"n": n} for n in range(2000)).to_csv(*arguments),
    "flow.gif": lambda flow, *arguments: meg.plot.Animation(bytes(9000)).save(*arguments),
    "flow.h5": meg.write_checkpoint,
    "flow.pvd": meg.write_vtk,
}
writers = pytest.mark.parametrize(("name", "write"), WRITERS.items(), ids=WRITERS)


@pytest.fixture(scope="module")
def flow():
    return meg.solve(meg.examples.vortex(4))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextlib.contextmanager
def no_file_larger_than(size):
    old = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, old[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, old)


@writers
def test_a_link_is_followed_and_the_permissions_stay(flow, tmp_path, name, write):
    link, target = tmp_path / name, tmp_path / "Strömung & Co" / name
    link.symlink_to(target)
    write(flow, link)
    size = target.stat().st_size
    target.write_text("old")
    target.chmod(0o640)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write(flow, link)
    write(flow, link, True)
    assert link.is_symlink() and (target.stat().st_size, target.stat().st_mode & 0o777) == (size, 0o640)
    assert not list(tmp_path.rglob(".*"))


@writers
def test_a_disk_that_takes_no_more_is_named_and_loses_nothing(flow, tmp_path, name, write):
    write(flow, tmp_path / name)
    before = contents(tmp_path)
    for path, overwrite in ((tmp_path / name, True), (tmp_path / "new" / name, False)):
        with pytest.raises(OSError) as failure, no_file_larger_than(4000):
            write(flow, path, overwrite)
        assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
        assert before.items() <= contents(tmp_path).items() and not list(tmp_path.rglob(".*"))
    write(flow, tmp_path / "new" / name)
    assert (tmp_path / "new" / name).stat().st_size == len(before[tmp_path / name])


@writers
def test_a_folder_is_not_replaced(flow, tmp_path, name, write):
    (tmp_path / name).mkdir()
    with pytest.raises(FileExistsError, match="not an ordinary file"):
        write(flow, tmp_path / name, True)


def test_a_table_can_go_into_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        meg.Table([{"n": 1}]).to_csv(pipe, overwrite=True)
        assert reader.read() == "n\n1\n" and pipe.is_fifo()


def test_what_a_killed_process_left_is_removed_and_a_running_write_is_not(flow, tmp_path):
    script = f"""
import os, pathlib
from meg_firedrake._support.files import staging_folder
with staging_folder(pathlib.Path({str(tmp_path)!r}), None) as folder:
    (folder / "half").write_text("of a file")
    os.kill(os.getpid(), 9)
"""
    with staging_folder(tmp_path, tmp_path) as running:
        assert run(sys.executable, "-c", script)[0] == -signal.SIGKILL and len(list(tmp_path.iterdir())) == 2
        recent, old = (tmp_path / f".meg-00000000-99999999-{name}.unfinished" for name in ("recent", "old"))
        for on_another_machine in (recent, old):
            on_another_machine.mkdir()
        os.utime(old, (0, 0))
        path = meg.write_checkpoint(flow, tmp_path / "run.h5")
        assert set(tmp_path.iterdir()) == {path, running, recent}
