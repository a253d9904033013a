"""What the rest of the package asks of a method, of its element, and of its discrete flows."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import firedrake as fd
from ufl.core.expr import Expr


@dataclass(frozen=True)
class Element:
    """A pair of spaces: the subclass of `Equations` that solves with it, and its rate in the energy norm."""

    equations: Any
    order: int
    has_estimator: bool = False
    steps_in_time: bool = False


@dataclass(frozen=True)
class Method:
    """An element, and whether its load is reconstructed. Methods with an equal `viscous_key` can share a matrix."""

    name: str
    label: str
    element: Element
    is_pressure_robust: bool = False

    @property
    def viscous_key(self) -> object:
        return self.element

    def with_penalty(self, penalty: Any, rule: Any) -> Self:
        if penalty is not None:
            raise ValueError(f"{self.label}'s velocity is continuous, so it has no penalty. Leave out penalty=.")
        return self


class StoredLevel(NamedTuple):
    """The fields of one flow in a checkpoint. An element without an enrichment stores zero for it."""

    continuous: fd.Function
    enrichment: fd.Function
    pressure: fd.Function
    advecting: fd.Function


class Flow(Protocol):
    """A discrete velocity and pressure. Its `space` has ``mesh``, ``facets``, ``volumes``, ``pressure`` and ``dim``."""

    @property
    def space(self) -> Any: ...
    @property
    def pressure(self) -> fd.Function: ...
    @property
    def velocity(self) -> fd.Function: ...

    @property
    def gauge_pressure(self) -> fd.Function:
        """The pressure less the boundary's reference pressure, with none of the round-off of that."""

    @property
    def continuous(self) -> fd.Function:
        """The part of the velocity that has no jumps."""

    @property
    def conservative(self) -> fd.Function:
        """The velocity that conserves mass best."""

    @property
    def gradient(self) -> Expr:
        """The velocity gradient that the stress is made of."""

    @property
    def normal_velocity(self) -> Expr:
        """The density of the flux that the method conserves, on the boundary."""

    def exported(self) -> tuple[fd.Function, ...]:
        """The fields of a file for ParaView."""

    def stored(self) -> StoredLevel: ...
