"""The boundary facets, by the kind of condition on them."""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
from ufl.core.expr import Expr

from .._support.arrays import Array
from .cells import is_periodic
from .facets import BoundaryKey, FacetSet, Marker, markers_in


@dataclass(frozen=True)
class FacetKinds:
    """The facets with a traction, with slip, and with a pressure. All others have a Dirichlet condition."""

    traction: FacetSet
    slip: FacetSet
    pressure: FacetSet

    @cached_property
    def open(self) -> FacetSet:
        """Those on which the normal velocity is not prescribed."""
        return self.traction | self.pressure

    @cached_property
    def closed(self) -> FacetSet:
        return ~self.open

    @cached_property
    def dirichlet(self) -> FacetSet:
        return self.closed & ~self.slip if self.slip.count else self.closed

    @property
    def has_weak_constraints(self) -> bool:
        return bool(self.slip.count or self.pressure.count)

    def constrained(self, v: Expr, normal: Expr | None = None) -> Expr:
        """The part of a velocity that is weakly set to zero: normal on slip facets, and tangential on pressure ones."""
        n = fd.FacetNormal(self.slip.mesh) if normal is None else normal
        across = fd.dot(v, n) * n
        return self.slip.factor * across + self.pressure.factor * (v - across)

    def detached_wall(self, key: BoundaryKey) -> Array | None:
        """Which Dirichlet vertices a wall has, if it touches no other part of the boundary. Otherwise None."""
        markers, mesh = markers_in(key), self.open.mesh
        if markers not in self._detached:
            part = FacetSet.named(mesh, key)
            is_touching = mesh.comm.allreduce(int((part.vertices & (~part).vertices).sum()))
            is_detached = part.count and not is_touching and not (part & ~self.dirichlet).count
            # A wall across a periodic cell encloses nothing, so the reference pressure has a net force on it.
            is_detached = is_detached and not (self.open.count and is_periodic(mesh))
            self._detached[markers] = part.vertices[self.dirichlet.vertices] if is_detached else None
        return self._detached[markers]

    @cached_property
    def _detached(self) -> dict[tuple[Marker, ...], Array | None]:
        return {}
