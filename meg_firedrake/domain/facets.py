"""Sets of boundary facets, found by marker or by name."""

import numbers
import unicodedata
import warnings
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from .._support.arrays import Array
from .._support.numbering import (
    boundary_facet_count,
    node_count,
    nodes_behind_boundary_facets,
    places_in_cells,
    with_halo,
)
from .._support.plex import boundary_facets_marked, markers_of, marks_interior_facets
from .cells import facet_size, facet_space, is_periodic

WHOLE_BOUNDARY = "on_boundary"

Marker = int | str
BoundaryKey = Marker | tuple[Marker, ...]


class FacetSet:
    """Some of the boundary facets of a mesh.

    Forms select them with an indicator and not with ``ds(marker)``: that also reaches facets
    without a marker, counts a facet with two markers once, and needs no new kernel per marker.
    """

    def __init__(self, mesh: fd.MeshGeometry, mask: Array) -> None:
        self.mesh = mesh
        self.mask = mask

    @classmethod
    def none(cls, mesh: fd.MeshGeometry) -> "FacetSet":
        return cls(mesh, np.zeros(boundary_facet_count(mesh, halo=True), dtype=bool))

    @classmethod
    def named(cls, mesh: fd.MeshGeometry, key: Any) -> "FacetSet":
        """The facets of a marker, a name, ``"on_boundary"``, or a tuple of those."""
        facets = cls.none(mesh)
        for marker in markers_in(key):
            facets |= ~cls.none(mesh) if marker == WHOLE_BOUNDARY else _boundary_marked(mesh, marker)
        return facets

    @classmethod
    def selected(cls, mesh: fd.MeshGeometry, selection: Array) -> "FacetSet":
        """The facets with a true entry, in the order of `boundary_midpoints`."""
        owned, nodes = boundary_facet_count(mesh), _facet_nodes(mesh)
        start = mesh.comm.scan(owned) - owned
        chosen = fd.Function(facet_space(mesh))
        chosen.dat.data[nodes[:owned]] = selection[start : start + owned]
        return cls(mesh, with_halo(chosen)[nodes] > 0.5)

    def __or__(self, other: "FacetSet") -> "FacetSet":
        return FacetSet(self.mesh, self.mask | other.mask)

    def __and__(self, other: "FacetSet") -> "FacetSet":
        return FacetSet(self.mesh, self.mask & other.mask)

    def __invert__(self) -> "FacetSet":
        return FacetSet(self.mesh, ~self.mask)

    @cached_property
    def count(self) -> int:
        """The number of facets on all ranks together."""
        return int(self.mesh.comm.allreduce(self.mask[: boundary_facet_count(self.mesh)].sum()))

    @cached_property
    def indicator(self) -> fd.Function:
        """One on these facets and zero on all others."""
        traces = facet_space(self.mesh)
        values = np.zeros(node_count(traces, halo=True))
        values[_facet_nodes(self.mesh)[self.mask]] = 1
        return fd.Function(traces, val=values)  # The mask covers the halo, so the ranks need exchange nothing.

    @property
    def factor(self) -> Any:
        """The indicator, or a plain 0 if there are no such facets, so that UFL drops the integral."""
        return self.indicator if self.count else 0

    def restrict(self, integrand: Expr) -> Expr:
        """The integrand on these facets and zero on the others, even where it is undefined."""
        return fd.conditional(self.indicator > 0.5, integrand, fd.zero(*integrand.ufl_shape))

    @cached_property
    def vertices(self) -> Array:
        """A mask of the owned CG1 nodes that lie on these facets."""
        hat = fd.TestFunction(fd.FunctionSpace(self.mesh, "CG", 1))
        shares = fd.assemble(self.indicator * hat / fd.FacetArea(self.mesh) * fd.ds)
        # A facet gives each of its vertices 1/2 or 1/3.
        return np.asarray(shares.dat.data_ro > 0.1)

    def markers(self) -> list[str]:
        """Labels of the markers that describe this set. One that reaches beyond it is listed only if it is needed."""
        parts = {tag: _marked(self.mesh, tag) for tag in markers_of(self.mesh)}
        within = [tag for tag, part in parts.items() if part.count and not (part & ~self).count]
        rest = self
        for tag in within:
            rest &= ~parts[tag]
        return [_label(self.mesh, tag) for tag, part in parts.items() if tag in within or (rest & part).count]

    def is_all_of(self, marker: Marker) -> bool:
        """Whether these facets, and no others, have this marker or name."""
        tag = _names(self.mesh)[marker] if isinstance(marker, str) else marker
        differences = FacetSet(self.mesh, self.mask != _marked(self.mesh, tag).mask)
        return not differences.count and not marks_interior_facets(self.mesh, tag)

    def unmarked(self) -> "FacetSet":
        """Those of these facets that have no marker."""
        remaining = self
        for tag in markers_of(self.mesh):
            remaining &= ~_marked(self.mesh, tag)
        return remaining


def markers_in(key: Any) -> tuple[Marker, ...]:
    """A boundary key as a tuple of markers."""
    markers = tuple(key) if isinstance(key, tuple | list | frozenset | set | range) else (key,)
    if not markers or any(isinstance(m, bool) or not isinstance(m, numbers.Integral | str) for m in markers):
        raise TypeError(f"A boundary is given by an integer marker, a name, or a tuple of those, not by {key!r}.")
    return markers


def interior_markers(mesh: fd.MeshGeometry) -> list[str]:
    """Labels of the markers that have facets inside the domain, apart from the seams of a periodic mesh."""
    tags = [tag for tag in markers_of(mesh) if marks_interior_facets(mesh, tag)]
    if is_periodic(mesh):
        gap = fd.jump(fd.SpatialCoordinate(mesh))
        is_unbroken = fd.conditional(fd.inner(gap, gap) < 1e-6 * facet_size(mesh)("+") ** 2, 1, 0)
        tags = [tag for tag in tags if fd.assemble(is_unbroken * fd.dS(tag, domain=mesh, degree=1))]
    return [_label(mesh, tag) for tag in tags]


def boundary_midpoints(mesh: fd.MeshGeometry) -> Array:
    """The midpoints of the boundary facets of all ranks, as an array of shape (d, n)."""
    # Corners by cell also serve a periodic mesh, whose vertices lie in several places at once.
    space = fd.VectorFunctionSpace(mesh, "DG", 1, variant="equispaced")
    nodes = nodes_behind_boundary_facets(space)[: boundary_facet_count(mesh)]
    # Vertex i lies opposite facet i.
    on_facet = np.arange(nodes.shape[1]) != places_in_cells(mesh)[: len(nodes), None]
    points = with_halo(fd.Function(space).interpolate(mesh.coordinates))
    corners = points[nodes[on_facet].reshape(-1, mesh.geometric_dimension)]
    # Unlike a plain mean, this is exact in a coordinate that all corners share.
    midpoints = corners[:, 0] + (corners - corners[:, :1]).mean(axis=1)
    return np.concatenate(mesh.comm.allgather(midpoints)).T


def _names(mesh: fd.MeshGeometry) -> dict[str, int]:
    return dict(getattr(mesh, "boundary_names", {}))


def _label(mesh: fd.MeshGeometry, tag: int) -> str:
    return next((f"{tag} ({name!r})" for name, named in _names(mesh).items() if named == tag), str(tag))


def _facet_nodes(mesh: fd.MeshGeometry) -> Array:
    """The node of `facet_space` on each boundary facet."""
    places = places_in_cells(mesh)
    return np.asarray(nodes_behind_boundary_facets(facet_space(mesh))[np.arange(len(places)), places])


def _marked(mesh: fd.MeshGeometry, tag: int) -> FacetSet:
    return FacetSet(mesh, boundary_facets_marked(mesh, tag))


def tag_of(mesh: fd.MeshGeometry, marker: Marker) -> int:
    """The number of a marker or a name that the mesh has."""
    tag = _names(mesh).get(unicodedata.normalize("NFC", marker)) if isinstance(marker, str) else int(marker)
    if tag is None or tag not in markers_of(mesh):
        known = ", ".join((~FacetSet.none(mesh)).markers()) or "none"
        raise ValueError(
            f"Unknown boundary marker {marker!r}. This mesh's boundary markers are: {known}. "
            f"{WHOLE_BOUNDARY!r} works on any mesh, and meg.mark_boundaries marks a part by where it lies."
        )
    return tag


def _boundary_marked(mesh: fd.MeshGeometry, marker: Marker) -> FacetSet:
    tag = tag_of(mesh, marker)
    if marks_interior_facets(mesh, tag):
        raise ValueError(
            f"Marker {_label(mesh, tag)} has facets in the interior of the mesh, and only boundary facets can be "
            "used here. Give the boundary facets a marker of their own, or cut an inner wall out of the domain. "
            "If the mesh has a solid part, solve on fd.Submesh(mesh, mesh.topological_dimension, marker of the fluid). "
            "A periodic side that has been joined is interior too, and takes no condition; see read_mesh's periodic=."
        )
    facets = _marked(mesh, tag)
    if not facets.count:
        warnings.warn(
            f"Marker {_label(mesh, tag)} has no facets on this mesh, so what is given for it has no effect and what "
            "is computed on it is zero. The joined sides of a periodic mesh are no boundary: leave their markers out.",
            stacklevel=2,
        )
    return facets
