"""Joins the periodic sides of a mesh, so that what leaves through one enters through the other.

Gmsh saves both sides, and lists which point of one is a copy of which point of the other. A joined mesh has one
vertex for each such family of points, while every cell keeps its own coordinates.
"""

import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, eye_array

from .._support.arrays import Array, point_text, point_tree
from .arrays import MeshArrays, boundary_facets, component_labels, facets_of, is_among, row_labels, signed_volumes
from .worker import MeshFileError

# How far a point may lie from the translate of its master, as a share of the shortest edge on their side.
_MISMATCH = 1e-3  # Room for Gmsh's geometric tolerance, and far too little to reach the next point.
_KEEP_APART = "or pass periodic=False to keep the sides apart."


@dataclass
class Link:
    """A periodic entity of Gmsh: each of its points is the image of a master point under the 4 × 4 map `affine`."""

    dimension: int
    points: Array
    master_points: Array
    affine: Array | None


def joined(arrays: MeshArrays, links: list[Link], periodic: bool | None) -> MeshArrays:
    """The mesh with all its pairs of periodic sides joined (True), none (False), or those without a marker (None)."""
    if periodic is False:
        return arrays
    pairs = _pairs_of_sides(arrays, links, periodic)
    if periodic and not pairs:
        kind = "Curve" if arrays.points.shape[1] == 2 else "Surface"
        raise MeshFileError(
            f"periodic=True was asked for, but the file has no periodic sides. In Gmsh, declare them with Periodic "
            f"{kind} or setPeriodic before meshing, and save a .msh file in format 4.1: in format 2.2, Gmsh leaves "
            "out the periodicity of sides that are in no physical group."
        )
    if periodic is None:
        pairs = _safe_to_join(arrays, pairs)
    if not pairs:
        return arrays
    for pair in pairs:
        pair.require_joinable()
    copies, masters = np.hstack([(pair.link.points, pair.link.master_points) for pair in pairs])
    # The corners of a cube that is periodic in three directions all share one vertex.
    vertex_of_point = component_labels(len(arrays.points), copies, masters)
    result = replace(arrays, points=_exactly_periodic(arrays.points, pairs), vertex_of_point=vertex_of_point)
    seams = np.concatenate([pair.facets for pair in pairs])
    _require_fine_enough(result, seams, min(float(np.linalg.norm(pair.translation)) for pair in pairs))
    return replace(result, marked_facets=_markers_after_joining(arrays.marked_facets, seams))


class _Outline:
    """The boundary facets of a mesh, each with the corner of its cell that lies opposite."""

    def __init__(self, arrays: MeshArrays) -> None:
        facets = facets_of(arrays.cells)
        labels = row_labels(facets)
        is_outer = np.bincount(labels)[labels] == 1
        self.points = arrays.points
        self.facets, self.inner_corners = facets[is_outer], arrays.cells.T.reshape(-1)[is_outer]
        self.inner_facets = facets[~is_outer]

    def among(self, points: Array) -> Array:
        """Which facets have all their vertices among these points."""
        return np.asarray(np.isin(self.facets, points).all(axis=1))

    def completed(self, link: Link) -> Link:
        """The link with the points that refinement has added. Gmsh does not list those when it refines a saved mesh."""
        if self.among(link.points).any() or not np.isin([link.points, link.master_points], self.facets).all():
            return link
        points, masters = (self._refined_side(side) for side in (link.points, link.master_points))
        if not len(points) or not len(masters):
            return link
        translation = np.median(self.points[link.points] - self.points[link.master_points], axis=0)
        nearest = point_tree(self.points[masters]).query(self.points[points] - translation)[1]
        return replace(link, points=points, master_points=masters[nearest])

    def _refined_side(self, points: Array) -> Array:
        """The vertices of the facets into which those between these points were split, by halving their edges."""
        count = len(self.points)
        edges = self.facets[:, list(itertools.product(range(self.facets.shape[1]), repeat=2))].reshape(-1, 2)
        neighbours = coo_array((np.ones(len(edges), dtype=bool), edges.T), shape=(count, count)).tocsr()
        while not self.among(points).any():
            # Spread out from each point, edge by edge. Two of them first meet at the midpoint of a coarser edge.
            reached, size = eye_array(count, dtype=bool, format="csc")[:, np.unique(points)], 0
            while reached.nnz > size and reached.sum(axis=1).max() < 2:
                reached, size = neighbours @ reached, reached.nnz
            if not len(midpoints := np.setdiff1d(np.flatnonzero(reached.sum(axis=1) > 1), points)):
                break
            points = np.concatenate([points, midpoints])
        return np.unique(self.facets[self.among(points)])

    def fluid_side(self, facets: Array) -> Array:
        """+1 or −1 for the side of each facet on which its cell lies. It depends on the order of the vertices."""
        labels = row_labels(np.concatenate([self.facets, np.sort(facets, axis=1)]))
        place = np.argsort(labels[: len(self.facets)])[labels[len(self.facets) :]]
        return np.asarray(np.sign(signed_volumes(self.points[np.column_stack([facets, self.inner_corners[place]])])))


class _Pair:
    """A periodic curve (or surface, in 3D) and its master."""

    def __init__(self, outline: _Outline, link: Link) -> None:
        self.link, self._outline = link, outline
        self._own, self._masters = (outline.facets[outline.among(side)] for side in (link.points, link.master_points))
        self.facets = np.concatenate([self._own, self._masters])
        self._steps = outline.points[link.points] - outline.points[link.master_points]
        self.translation = np.median(self._steps, axis=0)
        master_of = np.arange(len(outline.points))
        master_of[link.points] = link.master_points
        self._images = master_of[self._own]

    @property
    def place(self) -> str:
        """Where the two sides are, for a message."""
        # Rounding to the size of the mesh shows the round-off in a zero as 0.
        digits = 6 - int(np.log10(np.ptp(self._outline.points, axis=0).max()))
        sides = self.link.master_points, self.link.points
        centres = [np.round(self._outline.points[side].mean(axis=0), digits) + 0.0 for side in sides]
        return " and ".join(map(point_text, centres))

    @property
    def is_turned(self) -> bool:
        """Whether the file says that one side is a rotated, mirrored or scaled copy of the other."""
        if self.link.affine is None:
            return False
        d = len(self.translation)
        return not np.allclose(np.reshape(self.link.affine, (4, 4))[:d, :d], np.eye(d), rtol=0, atol=1e-8)

    @property
    def matches(self) -> bool:
        """Whether one translation takes each facet of one side to a facet of the other."""
        if not np.isin(self.link.points, self._own).all():
            return False
        if len(self._own) != len(self._masters) or not is_among(self._images, self._masters).all():
            return False
        corners = self._outline.points[self._own]
        shortest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min()
        return bool(abs(self._steps - self.translation).max() <= _MISMATCH * shortest)

    @property
    def is_mere_copy(self) -> bool:
        """Whether the link only copies a mesh: inside the domain, or between walls that face the same way."""
        if not len(self.facets):
            is_inside = np.isin(self._outline.inner_facets, self.link.points).all(axis=1).any()
            is_inside |= not np.isin(self.link.points, self._outline.facets).all()
            is_translated = abs(self._steps - self.translation).max() <= _MISMATCH * abs(self.translation).max()
            return bool(is_inside and (is_translated or self.is_turned))
        if self.is_turned or not self.matches:
            return False
        return bool((self._outline.fluid_side(self._own) == self._outline.fluid_side(self._images)).any())

    def require_joinable(self) -> None:
        if self.is_turned:
            raise MeshFileError(
                f"its periodic sides around {self.place} are rotated, mirrored or scaled copies of each other. Only "
                f"translated sides can be joined, as the velocity would have to turn too. Mesh the whole domain, "
                f"{_KEEP_APART}"
            )
        if not self.matches:
            raise MeshFileError(
                f"its periodic sides around {self.place} do not match: no translation takes the boundary facets of "
                "one to those of the other. Declare the periodicity in Gmsh as a translation between two parts of "
                f"the boundary and mesh it again, {_KEEP_APART}"
            )


def _pairs_of_sides(arrays: MeshArrays, links: list[Link], periodic: bool | None) -> list[_Pair]:
    # A side's link lists the points on its rim too, so the links of its corners and edges add nothing.
    sides = [link for link in links if link.dimension == arrays.points.shape[1] - 1]
    if not sides:
        return []
    outline = _Outline(arrays)
    pairs = [_Pair(outline, outline.completed(link)) for link in sides if len(link.points)]
    if len(pairs) < len(sides) or any(not len(pair.facets) and not pair.is_mere_copy for pair in pairs):
        fault = "declares periodic sides, but does not list which of their points match"
        advice = f"Declare the periodicity before meshing, and mesh it again, {_KEEP_APART}"
        if periodic:
            raise MeshFileError(f"it {fault}. {advice}")
        warnings.warn(f"The mesh {fault}, so the flow is not periodic across them. {advice}", stacklevel=2)
    return [pair for pair in pairs if len(pair.facets) and not pair.is_mere_copy]


def _safe_to_join(arrays: MeshArrays, pairs: list[_Pair]) -> list[_Pair]:
    """The pairs to join without being asked. Warns of the others."""
    names = {marker: repr(name) for name, marker in arrays.boundary_names.items()}
    safe, groups = [], set()
    for pair in pairs:
        markers = {marker for marker, facets in arrays.marked_facets.items() if is_among(pair.facets, facets).any()}
        if not pair.is_turned:
            groups |= markers
            safe += [] if markers else [pair]
    if turned := [pair for pair in pairs if pair.is_turned]:
        warnings.warn(
            f"The periodic sides around {turned[0].place} are rotated, mirrored or scaled copies of each other, and "
            "only translated sides can be joined. They stay ordinary boundaries, so the flow is not periodic across "
            "them. Pass periodic=False to read_mesh if no sides are to be joined.",
            stacklevel=2,
        )
    if groups:
        listed = ", ".join(names.get(marker, str(marker)) for marker in sorted(groups))
        warnings.warn(
            f"The mesh has periodic sides that are in physical groups ({listed}). They are kept apart as ordinary "
            "boundaries, so the flow is not periodic across them. Pass periodic=True to read_mesh to join them, or "
            "periodic=False to keep all sides apart.",
            stacklevel=2,
        )
    return safe


def _exactly_periodic(points: Array, pairs: list[_Pair]) -> Array:
    """Gmsh's copies are off by its geometric tolerance, and a facet must have one shape for both of its cells."""
    points = points.copy()
    for _ in range(points.shape[1]):  # A corner is a copy of a copy, once for each direction.
        for pair in pairs:
            points[pair.link.points] = points[pair.link.master_points] + pair.translation
    return points


def _require_fine_enough(arrays: MeshArrays, seams: Array, period: float) -> None:
    """An edge or a facet is known by its vertices, so two different ones must not end up with the same."""
    vertex = arrays.vertex_of_point
    assert vertex is not None
    corners = list(itertools.combinations(range(arrays.cells.shape[1]), 2))
    edges = arrays.cells[:, corners].reshape(-1, 2)
    edges = np.take_along_axis(edges, np.argsort(vertex[edges], axis=1), axis=1)
    spans = arrays.points[edges[:, 1]] - arrays.points[edges[:, 0]]
    labels = row_labels(vertex[edges])
    first_with_label = np.unique(labels, return_index=True)[1]
    is_loop = vertex[edges[:, 0]] == vertex[edges[:, 1]]
    is_confused = is_loop | (abs(spans - spans[first_with_label[labels]]).max(axis=1) > 0.01 * period)

    outer = boundary_facets(arrays.cells)
    walls = outer[~is_among(outer, seams)]
    if is_confused.any() or len(boundary_facets(vertex[arrays.cells])) != len(walls):
        raise MeshFileError(
            "it is too coarse for its periodic sides to be joined, as different edges would get the same two ends. "
            "Mesh it with at least three cells across each period, and two along each wall between periodic "
            f"sides, {_KEEP_APART}"
        )


def _markers_after_joining(marked_facets: dict[int, Array], seams: Array) -> dict[int, Array]:
    """A marker loses its joined facets, unless it has no others: then it marks them, inside the mesh, for dS."""
    remaining = {marker: facets[~is_among(facets, seams)] for marker, facets in marked_facets.items()}
    return {marker: facets if len(facets) else marked_facets[marker] for marker, facets in remaining.items()}
