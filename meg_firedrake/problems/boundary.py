"""Boundary conditions: which facets have which."""

import copy
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import firedrake as fd
import ufl
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.integrals import cell_integrals
from .._support.messages import AccuracyWarning, warn
from .._support.snapshots import Derived, MeshPosition
from .._support.validation import current_value, field
from ..domain.curved_walls import CurvedWalls
from ..domain.facet_kinds import FacetKinds
from ..domain.facets import WHOLE_BOUNDARY, BoundaryKey, FacetSet, interior_markers, markers_in
from ..domain.pieces import Pieces
from .developed_flow import Inlet
from .reference_pressure import gauge_traction, reference_pressure

Conditions = Mapping[BoundaryKey, Any]

_INSTEAD_OF_A_SCALAR = {
    "dirichlet": "For an inflow with speed U, write -U * FacetNormal(mesh).",
    "traction": "For a pressure p, write -p * FacetNormal(mesh), or use boundary_pressure={marker: p}.",
}


@dataclass(frozen=True)
class BoundaryPart:
    """One entry of ``dirichlet``, ``traction`` or ``boundary_pressure``, with the facets on which it is in force."""

    key: BoundaryKey
    facets: FacetSet
    value: Expr


class Boundary:
    """The conditions on the whole boundary of a mesh."""

    reference_pressure: fd.Function | None

    def __init__(
        self,
        mesh: fd.MeshGeometry,
        dirichlet: Conditions | None,
        traction: Conditions | None,
        slip: BoundaryKey | None,
        pressure: Conditions | None,
        flow_rate: Conditions | None,
    ) -> None:
        self.mesh = mesh
        if isinstance(slip, Mapping):
            raise TypeError("A slip wall takes no value. Give only its markers or names, such as slip=(1, 'top').")
        if isinstance(slip, tuple | list | set) and not slip:
            slip = None
        self.slip_key = slip
        if all(map(_is_empty, (dirichlet, traction, pressure, flow_rate))) and slip is None:
            dirichlet = {WHOLE_BOUNDARY: (0,) * mesh.geometric_dimension}
        named = {
            "Dirichlet": _named_parts(mesh, dirichlet, "dirichlet"),
            "traction": _named_parts(mesh, traction, "traction"),
            "pressure": _named_parts(mesh, pressure, "boundary_pressure"),
            "flow rate": _named_parts(mesh, flow_rate, "flow_rate"),
            "slip": [] if slip is None else [BoundaryPart(slip, _named_outright(mesh, slip), ufl.zero())],
        }
        for first, second in itertools.combinations(named.items(), 2):
            _reject_contradictions(mesh, first, second)
        rest = ~_union(mesh, [part for parts in named.values() for part in parts])
        given, self.traction, self.pressure, self.flow_rate, slipping = (
            _in_force(each, rest) for each in named.values()
        )
        self.kinds = FacetKinds(*(_union(mesh, parts) for parts in (self.traction, slipping, self.pressure)))
        self.open, self.slip = self.kinds.open, self.kinds.slip
        self._walls, self.reference_pressure = given, None
        self._make_inlets()
        _reject_forgotten(~_union(mesh, self.dirichlet + self.traction + self.pressure + slipping))
        if any(_takes_the_rest(part) for parts in named.values() for part in parts):
            _warn_of_inner_walls(mesh)
        self.pieces = Pieces(mesh)
        self.is_closed = ~self.pieces_touching(self.open)

    def _make_inlets(self) -> None:
        self._position = MeshPosition(self.mesh)
        self._inlets = [Inlet(part.key, part.facets, self.kinds) for part in self.flow_rate]
        self.dirichlet = self._inflows([ufl.zero(self.mesh.geometric_dimension)] * len(self._inlets)) + self._walls

    def _inflows(self, carried: list[Any]) -> list[BoundaryPart]:
        together = zip(self.flow_rate, self._inlets, carried, strict=True)
        return [replace(part, value=part.value * inlet.unit_flow + extra) for part, inlet, extra in together]

    def fitted(self) -> tuple["Boundary", list[Derived]]:
        """A copy for solving on the mesh as it lies now, and the Functions in it that must be updated with the data.

        Those are the flow that moving walls carry through each inlet, and the reference pressure.
        """
        other = copy.copy(self)
        if self.flow_rate and self._position.has_changed():
            other._make_inlets()
        walls = [(part.facets, part.value) for part in self._walls]
        derived = [inlet.carried_by(walls) for inlet in other._inlets]
        other.dirichlet, other.reference_pressure = (
            other._inflows([each.function for each in derived]) + self._walls,
            None,
        )
        if self.open.count:
            derived.append(reference_pressure([(part.facets, part.value) for part in other.loads()], self.pieces))
            other.reference_pressure = derived[-1].function
        return other, derived

    def pieces_touching(self, facets: FacetSet) -> Array:
        """For each piece of the mesh, whether it has one of these facets."""
        return self.pieces.total(cell_integrals(facets.indicator, fd.ds(self.mesh))) > 0

    def loads(self) -> list[BoundaryPart]:
        """The tractions, and each pressure p₀ as the traction −p₀ n, less that of any reference pressure."""
        n, common = fd.FacetNormal(self.mesh), self.reference_pressure
        loads = self.traction + [replace(part, value=-part.value * n) for part in self.pressure]
        return loads if common is None else [replace(part, value=gauge_traction(part.value, common)) for part in loads]

    def place_of_curved_slip(self) -> str:
        """Where a slip wall stands for a curve, as text. Each marker is judged by itself, as the mesh lies now."""
        walls = (
            [self.slip & FacetSet.named(self.mesh, each) for each in markers_in(self.slip_key)]
            if self.slip.count
            else []
        )
        return next(filter(None, (CurvedWalls(self.mesh, each).place_of_bend() for each in walls if each.count)), "")

    def with_traction(self, value: Expr) -> "Boundary":
        """A copy with this traction on all open facets."""
        other = copy.copy(self)
        other.traction = [replace(part, value=value) for part in self.traction]
        return other

    def with_data(self, change: Callable[[Expr], Expr]) -> "Boundary":
        """A copy in which this function has been applied to every value."""
        other = copy.copy(self)
        other.dirichlet, other._walls, other.traction, other.pressure, other.flow_rate = (
            [replace(part, value=change(part.value)) for part in parts]
            for parts in (self.dirichlet, self._walls, self.traction, self.pressure, self.flow_rate)
        )
        other.reference_pressure = None if self.reference_pressure is None else change(self.reference_pressure)
        return other


def by_key(parts: list[BoundaryPart]) -> Conditions:
    """Their values, in a mapping that cannot be changed."""
    return MappingProxyType({part.key: part.value for part in parts})


def _is_empty(conditions: Any) -> bool:
    return conditions is None or (isinstance(conditions, Mapping) and not conditions)


def _takes_the_rest(part: BoundaryPart) -> bool:
    return WHOLE_BOUNDARY in markers_in(part.key)


def _union(mesh: fd.MeshGeometry, parts: list[BoundaryPart]) -> FacetSet:
    facets = FacetSet.none(mesh)
    for part in parts:
        facets |= part.facets
    return facets


def _named_parts(mesh: fd.MeshGeometry, conditions: Any, kind: str) -> list[BoundaryPart]:
    """The entries with the facets that they name outright."""
    if conditions is None:
        return []
    shape = () if kind in ("boundary_pressure", "flow_rate") else (mesh.geometric_dimension,)
    if not isinstance(conditions, Mapping):
        raise TypeError(
            f"{kind} must be a dict from boundary markers to {'vectors' if shape else 'scalars'}, such as "
            f"{{1: value, (3, 4): value}}, not {type(conditions).__name__}."
        )
    parts = []
    for key, given in conditions.items():
        value = field(given, mesh, shape, f"{kind} value on {key!r}", _INSTEAD_OF_A_SCALAR.get(kind, ""))
        if kind == "flow_rate":
            current_value(value, f"flow_rate on {key!r}")  # This refuses a field.
        parts.append(BoundaryPart(key, _named_outright(mesh, key), value))
    return parts


def _named_outright(mesh: fd.MeshGeometry, key: BoundaryKey) -> FacetSet:
    markers = tuple(marker for marker in markers_in(key) if marker != WHOLE_BOUNDARY)
    return FacetSet.named(mesh, markers) if markers else FacetSet.none(mesh)


def _in_force(parts: list[BoundaryPart], rest: FacetSet) -> list[BoundaryPart]:
    """Give "on_boundary" the facets that no entry names, and a facet named twice to the later entry."""
    resolved = []
    taken = FacetSet.none(rest.mesh)
    for part in reversed(parts):
        facets = part.facets | rest if _takes_the_rest(part) else part.facets
        resolved.append(BoundaryPart(part.key, facets & ~taken, part.value))
        taken |= facets
    return resolved[::-1]


def _reject_contradictions(mesh: fd.MeshGeometry, *kinds: tuple[str, list[BoundaryPart]]) -> None:
    (first_kind, first), (second_kind, second) = kinds
    shared = (_union(mesh, first) & _union(mesh, second)).markers() if first and second else []
    if any(map(_takes_the_rest, first)) and any(map(_takes_the_rest, second)):
        shared.append(repr(WHOLE_BOUNDARY))
    if shared:
        raise ValueError(
            f"Facets of boundary {', '.join(shared)} have both a {first_kind} and a {second_kind} condition. "
            "Keep one of the two."
        )


def _reject_forgotten(forgotten: FacetSet) -> None:
    if not forgotten.count:
        return
    places = [f"marker {label}" for label in forgotten.markers()]
    if unmarked := forgotten.unmarked().count:
        places.append(f"{unmarked} unmarked facets")
    no_slip = (0,) * forgotten.mesh.geometric_dimension
    raise ValueError(
        f"No boundary condition is given on: {', '.join(places)}. Every boundary facet needs one. Add the missing "
        f"markers to dirichlet, traction, boundary_pressure or slip, or add {WHOLE_BOUNDARY!r}: {no_slip} to "
        "dirichlet, which makes a wall of every facet that no other entry names."
    )


def _warn_of_inner_walls(mesh: fd.MeshGeometry) -> None:
    if labels := interior_markers(mesh):
        warn(
            f"Marker {', '.join(labels)} has facets inside the domain. {WHOLE_BOUNDARY!r}, which is also the default "
            "wall, does not include those, so the fluid passes through them. If they stand for a plate, give it a "
            "thickness and cut it out of the domain. If they are only an interface, list the boundary's markers in "
            f"place of {WHOLE_BOUNDARY!r}: meg.mark_boundaries can mark a boundary that has none.",
            AccuracyWarning,
        )
