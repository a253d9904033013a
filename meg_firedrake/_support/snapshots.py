"""Keeps what a result depends on, as Constants, Functions and the mesh's coordinates can all be changed in place."""

import hashlib
import zlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI
from ufl.algorithms import extract_coefficients, extract_type
from ufl.core.expr import Expr

from .arrays import Array
from .integrals import assign

Value = TypeVar("Value")


class Watch:
    """The Constants and Functions in some expressions."""

    def __init__(self, expressions: list[Expr]) -> None:
        found = {each for expression in expressions for each in _changeable_parts(expression)}
        # Copies that are made in the order of the originals give the same kernels, and the same order on all ranks.
        self.parts = sorted(found, key=lambda each: (type(each).__name__, each.count()))

    def fingerprint(self) -> bytes:
        """A digest of their present values on this rank."""
        digest = hashlib.sha256()
        for part in self.parts:
            if isinstance(part, fd.Constant):
                digest.update(part.values().tobytes())
            else:
                for function in part.subfunctions:
                    digest.update(function.dat.data_ro.tobytes())
        return digest.digest()


class Cached(Generic[Value]):
    """A result that is computed again only if a Constant or Function in these expressions has changed on some rank.

    The computation is passed at each call, since storing a method here would tie its object into a cycle.
    """

    _value: Value

    def __init__(self, expressions: list[Expr], comm: MPI.Comm) -> None:
        self._watch, self._comm = Watch(expressions), comm
        self._fingerprint: bytes | None = None

    def get(self, compute: Callable[[], Value]) -> Value:
        fingerprint = self._watch.fingerprint()
        if self._comm.allreduce(fingerprint != self._fingerprint, op=MPI.LOR):
            self._fingerprint = None
            self._value = compute()
            self._fingerprint = fingerprint
        return self._value


class Derived:
    """A Function whose values `update` computes again, if a Constant or Function in these expressions has changed."""

    def __init__(self, space: Any, expressions: list[Expr], compute: Callable[[], Array]) -> None:
        self.function, self._compute, self._values = fd.Function(space), compute, Cached[Array](expressions, space.comm)

    def update(self) -> None:
        assign(self.function, self._values.get(self._compute))


class Snapshot:
    """Gives expressions their own copies of Constants and Functions. One that occurs in several is copied once."""

    def __init__(self, expressions: list[Expr]) -> None:
        self._copies = {each: _copy(each, place) for place, each in enumerate(Watch(expressions).parts)}

    def __call__(self, expression: Expr) -> Expr:
        parts = _changeable_parts(expression)
        return ufl.replace(expression, {each: self._copies[each] for each in parts}) if parts else expression


def _changeable_parts(expression: Expr) -> list[Expr]:
    return [*extract_coefficients(expression), *extract_type(expression, fd.Constant)]


def _copy(original: Expr, place: int) -> Expr:
    if isinstance(original, fd.Constant):
        # UFL sorts equal Constants by name, and a default name can differ between ranks.
        return fd.Constant(np.array(original.values()).reshape(original.ufl_shape), name=f"copy_{place:06}")
    return original.copy(deepcopy=True)


class MeshPosition:
    """Where the vertices of a mesh are now."""

    def __init__(self, mesh: fd.MeshGeometry) -> None:
        self._mesh = mesh
        self._checksum = self._current_checksum()

    def has_changed(self) -> bool:
        """Whether a vertex has moved since, on any rank."""
        return bool(self._mesh.comm.allreduce(self._current_checksum() != self._checksum, op=MPI.LOR))

    def _current_checksum(self) -> int:
        # Adding zero turns −0.0 into 0.0.
        return zlib.crc32((self._mesh.coordinates.dat.data_ro + 0.0).tobytes())
