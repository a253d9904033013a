"""The way into a public function that all ranks must call together, and that may take long."""

import functools
import inspect
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from mpi4py import MPI
from pyadjoint import stop_annotating
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from .compatibility import refuse_annotation
from .progress import make_room, reporting

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# The others often wait for the first rank with good reason, as when it saves a figure, so they are more patient.
_PATIENCE_OF_FIRST_RANK, _PATIENCE_OF_OTHERS = 4.0, 60.0
_NAME_BYTES = 64  # The ranks exchange names in buffers of one size. Any that holds the longest name will do.
_ADVICE = (
    "Every rank must make this call, as the ranks do its work together. If it stands under `if rank == 0:`, move "
    "it out of that block, and leave there only what prints the result or calls savefig."
)
# firedrake.adjoint would get a wrong gradient through these. All other calls are just kept off its tape.
_NOT_DIFFERENTIABLE = {
    *("meg.solve", "meg.Solver", "meg.Solver.solve", "meg.evolve", "meg.adapt"),
    *("meg.convergence_study", "meg.penalty_study", "meg.viscosity_study"),
    *("meg.reconstruct", "meg.weak_divergence", "meg.weak_gradient"),
}
_outermost: ContextVar[str | None] = ContextVar("outermost", default=None)
_is_checked: ContextVar[bool] = ContextVar("is_checked", default=False)


def collective(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make sure that every rank has made the same call, and report on its progress.

    Without this, a call on one rank alone would wait inside MPI, where nothing can say why.
    """
    module = next((f"{each}." for each in ("meshes", "plot") if each in function.__module__.split(".")[1:2]), "")
    name = f"meg.{module}{function.__qualname__.removesuffix('.__init__')}"
    parameter = inspect.signature(function).parameters.get("progress")
    # For the studies True is the default, and so stands for the line that goes away.
    can_print = parameter is not None and parameter.default is None

    @functools.wraps(function)
    def entered(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        must_check = MPI.COMM_WORLD.size > 1 and not _is_checked.get()
        comm = _comm_of_call(function, arguments, keywords) if must_check else MPI.COMM_SELF
        progress = cast(bool | None, keywords.get("progress"))
        with together(comm, name, progress=None if progress and not can_print else progress):
            result = function(*arguments, **keywords)
        return cast(Result, _never_annotated(result, name)) if inspect.isgenerator(result) else result

    return entered


@contextmanager
def together(comm: MPI.Comm | None, name: str, *, progress: bool | None = None) -> Iterator[None]:
    """The same for a block of code. If `comm` is None, the ranks are not known yet, and the calls inside check them."""
    if name in _NOT_DIFFERENTIABLE:
        refuse_annotation(name)
    outer = _outermost.get()
    if comm is not None and not _is_checked.get():
        _require_all_ranks(comm, outer or name)
    named, checked = _outermost.set(outer or name), _is_checked.set(_is_checked.get() or comm is not None)
    try:
        line = nullcontext() if outer else reporting(comm or MPI.COMM_WORLD, progress, f"Running {name}")
        with line, stop_annotating():
            yield
    finally:
        _outermost.reset(named)
        _is_checked.reset(checked)


def _never_annotated(steps: Iterator[Any], name: str) -> Iterator[Any]:
    """The work of a generator is done later than its call, when the annotation may have begun."""
    refuse_annotation(name)
    for step in steps:
        yield step
        refuse_annotation(name)


def _comm_of_call(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    try:
        given = inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return None  # The call itself will say what is wrong.
    given.apply_defaults()
    return next(filter(None, map(_comm_of, given.arguments.values())), None)


def _comm_of(value: Any) -> Any:
    """The ranks that share a mesh, a field, a problem, a solution or the like. None for anything else."""
    if isinstance(value, MPI.Comm):
        return value
    if isinstance(value, Expr):
        return next(filter(None, map(_comm_of, extract_domains(value))), None)
    if isinstance(value, Mapping):
        return next(filter(None, map(_comm_of, value.values())), None)
    for name in ("comm", "mesh", "space"):
        if (part := getattr(value, name, None)) is not None and not inspect.ismethod(part):
            return _comm_of(part)
    return None


def _require_all_ranks(comm: MPI.Comm, name: str) -> None:
    if comm.size == 1:
        return
    places = _meet(comm, name)
    other = next((rank for rank, place in enumerate(places) if place != name), None)
    if other is not None:
        raise RuntimeError(f"Rank {comm.rank} called {name}, while rank {other} went on to {places[other]}. {_ADVICE}")


def _meet(comm: MPI.Comm, place: str) -> list[str]:
    """Wait for all ranks, and return the place of each."""
    own, every = np.array([place], dtype=f"S{_NAME_BYTES}"), np.zeros(comm.size, dtype=f"S{_NAME_BYTES}")
    request, began = comm.Iallgather([own, MPI.BYTE], [every, MPI.BYTE]), time.monotonic()
    patience = _PATIENCE_OF_OTHERS if comm.rank else _PATIENCE_OF_FIRST_RANK
    while not request.Test():
        waited = time.monotonic() - began
        if waited > patience:
            make_room()
            message = f"Rank {comm.rank} has waited {waited:.0f} s for the other ranks to call {place}. {_ADVICE}"
            print(message, file=sys.stderr, flush=True)
            patience = np.inf  # Once is enough.
        time.sleep(min(waited / 20, 0.01))
    return [each.decode() for each in every]
