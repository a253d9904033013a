"""Work that may fail on some ranks only, after which all must still go the same way."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar, cast

from mpi4py import MPI

from .files import errors_naming, staging_folder
from .messages import warn

Result = TypeVar("Result")


def on_first_rank(comm: MPI.Comm, work: Callable[[], Result]) -> Result:
    """Run `work` on rank 0, and give every rank its result, its warnings or its exception, so that none hangs."""
    outcome: Result | Exception | None = None
    caught: list[warnings.WarningMessage] = []
    if comm.rank == 0:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                outcome = work()
            except Exception as error:
                outcome = error
    messages = [warning.message for warning in caught]
    if comm.size > 1:
        outcome, messages = comm.bcast((outcome, messages))
    if isinstance(outcome, Exception):
        raise outcome
    for message in messages:
        warn(message)
    return cast(Result, outcome)


@contextmanager
def sharing_os_errors(comm: MPI.Comm) -> Iterator[None]:
    """For a block that ends by writing a file on each rank. If that fails on any, all get the error."""
    failure = None
    try:
        yield
    except OSError as error:
        failure = error
    if first := next(filter(None, comm.allgather(failure)), None):
        raise failure or first


@contextmanager
def shared_staging_folder(comm: MPI.Comm, parent: Path, shown: Path) -> Iterator[Path]:
    """One :func:`staging_folder` for all ranks."""
    with errors_naming(shown), ExitStack() as stack:
        yield on_first_rank(comm, lambda: stack.enter_context(staging_folder(parent, shown)))
