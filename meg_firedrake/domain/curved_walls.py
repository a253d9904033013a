"""The gap between the flat facets of a boundary and the curved wall that they stand for."""

import itertools

import firedrake as fd
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from ufl.core.expr import Expr

from .._support.arrays import Array, point_text, point_tree
from .._support.integrals import entries, function_with
from .._support.numbering import cell_nodes, global_numbers, node_count, values_by_cell
from .cells import facet_space
from .extent import corner_coordinates, place_of
from .facets import FacetSet

# Facets whose normals differ by more than the first angle meet at a true corner. Below the second they are coplanar.
_CORNER, _STRAIGHT = np.radians(50), 1e-6
# The curvature is only known from the angles between facets, so each gap is taken this many times as wide.
_MARGIN = 1.5
_NEAREST_FACETS = 12  # Twice the facets at a typical vertex, so that the one beside a point is among them.
_ONE_PLANE = 1e-3  # In radians. Coordinates with six digits tilt the facets of a plane by less.


def has_straight_simplices(mesh: fd.MeshGeometry) -> bool:
    """Whether this is a mesh of straight-sided triangles in the plane, or tetrahedra in space."""
    is_straight = mesh.ufl_coordinate_element().embedded_superdegree == 1
    return bool(
        is_straight and mesh.ufl_cell().cellname == {2: "triangle", 3: "tetrahedron"}.get(mesh.geometric_dimension)
    )


def place_of_curve(facets: FacetSet) -> str:
    """Where some of these facets seem to stand for a curved wall, as text. It is empty if none does."""
    if not facets.count:
        return ""
    is_curved = (values_by_cell(CurvedWalls(facets.mesh).widths()) > 0) & (values_by_cell(facets.indicator) > 0.5)
    return place_of(facets.mesh, np.count_nonzero(is_curved, axis=1) > 0)


def smooth_normal(facets: FacetSet) -> Expr:
    """A unit normal that is continuous where these facets stand for a curve, and is their own on planes and corners."""
    mesh, n = facets.mesh, fd.FacetNormal(facets.mesh)
    scalars, vectors = fd.FunctionSpace(mesh, "CG", 1), fd.VectorFunctionSpace(mesh, "CG", 1)
    each_once, area = facets.indicator / fd.FacetArea(mesh), fd.FacetArea(mesh)
    count = entries(each_once * fd.TestFunction(scalars) * fd.ds)
    # Weights of one over the size give the exact normal of a circle, however it is divided.
    plain, weighted = (entries(each_once / w * fd.dot(n, fd.TestFunction(vectors)) * fd.ds) for w in (1, area))
    is_smooth = np.linalg.norm(plain, axis=1) > np.cos(_CORNER / 2) * count
    at_vertices = weighted / np.where(is_smooth, np.linalg.norm(weighted, axis=1), np.inf)[:, None]
    normal = function_with(vectors, at_vertices) + (1 - function_with(scalars, is_smooth)) * n
    return fd.conditional(facets.indicator > 0.5, normal / fd.sqrt(fd.dot(normal, normal)), n)


class CurvedWalls:
    """Boundary facets of all ranks, and how far the wall may lie from the midpoint of each of their edges."""

    def __init__(self, mesh: fd.MeshGeometry, facets: FacetSet | None = None) -> None:
        self._mesh, d, linear = mesh, mesh.geometric_dimension, fd.FunctionSpace(mesh, "CG", 1)
        cells, places = np.nonzero(values_by_cell((facets or ~FacetSet.none(mesh)).indicator))
        self._own_nodes = cell_nodes(facet_space(mesh))[cells, places]
        # Vertex i lies opposite facet i.
        opposite_first = cells[:, None], (places[:, None] + np.arange(d + 1)) % (d + 1)
        own = values_by_cell(corner_coordinates(mesh)), global_numbers(linear)[cell_nodes(linear)]
        corners, vertices = (np.concatenate(mesh.comm.allgather(each[opposite_first])) for each in own)
        self._corners, self._edges = corners[:, 1:], np.array(list(itertools.combinations(range(d), 2))).T
        outwards = np.linalg.inv(corners[:, 1:] - corners[:, :1]).sum(axis=2)
        self._normals = outwards / np.linalg.norm(outwards, axis=1)[:, None]
        self._outside, self._inside = self._gaps(self._normals, vertices[:, 1:])

    def _gaps(self, normals: Array, vertices: Array) -> tuple[Array, Array]:
        """An arc that turns by θ over a chord of length L lies L θ / 8 from it: outside the mesh, or inside."""
        count, d = vertices.shape
        distinct, vertex = np.unique(vertices.ravel(), return_inverse=True)
        at_vertex = sparse.csr_array((np.ones(count * d), (np.arange(count * d), vertex)), (count * d, len(distinct)))
        corner, other = (at_vertex @ at_vertex.T).nonzero()
        turn = np.linalg.norm(normals[corner // d] - normals[other // d], axis=1)
        is_smooth = turn < 2 * np.sin(_CORNER / 2)
        corner, other, turn = corner[is_smooth], other[is_smooth], turn[is_smooth]
        self._is_neighbour = sparse.csr_array((np.ones(len(turn)), (corner // d, other // d)), (count, count))

        # Two flat walls may meet at any angle. The facets there touch others around which nothing bends.
        is_level = ~np.isin(np.arange(count), corner[turn > _STRAIGHT] // d)
        is_by_level = np.zeros(count, dtype=bool)
        is_by_level[corner[is_level[other // d] & (turn <= _STRAIGHT)] // d] = True

        chords = (self._corners[:, :, None] - self._corners[:, None]).reshape(count * d, d, d)
        rises = np.einsum("pk,pek->pe", normals[other // d], chords[corner]) * _MARGIN / 8
        gaps = np.zeros((2, count * d, d))
        for gap, sign in zip(gaps, (1, -1), strict=True):
            np.maximum.at(gap, corner, sign * rises)
        gaps = gaps.reshape(2, count, d, d) * ~is_by_level[:, None, None]
        outside, inside = np.maximum(gaps, gaps.swapaxes(2, 3))[:, :, *self._edges]
        return outside, inside

    def place_of_bend(self) -> str:
        """Where a third plane follows two others with no corner between them, as text. It is empty if none does."""
        side, left = connected_components(self._is_neighbour, directed=False)[1], np.arange(len(self._normals))
        for _ in range(2):  # Take away the plane of the first facet that is left on each side.
            _, first, own = np.unique(side[left], return_index=True, return_inverse=True)
            left = left[np.linalg.norm(self._normals[left] - self._normals[left[first[own]]], axis=1) > _ONE_PLANE]
        return point_text(self._corners[left[0]].mean(axis=0)) if len(left) else ""

    def widths(self) -> fd.Function:
        """The greatest width of the gap at each boundary facet, on whichever side it lies."""
        traces, count = facet_space(self._mesh), len(self._own_nodes)
        end = self._mesh.comm.scan(count)
        values = np.zeros(node_count(traces, halo=True))
        values[self._own_nodes] = np.maximum(self._outside, self._inside).max(axis=1)[end - count : end]
        return fd.Function(traces, val=values)

    def onto_facets(self, points: Array) -> Array:
        """For each point outside the mesh, the point of a facet beside it if it lies in the gap, and NaN if not."""
        moved, is_convex = np.full_like(points, np.nan), self._outside.any(axis=1)
        if not is_convex.any():
            return moved
        corners, gaps = self._corners[is_convex], self._outside[is_convex]
        reach = float(np.linalg.norm(np.ptp(corners, axis=1), axis=1).max())
        distances, nearest = point_tree(corners.mean(axis=1)).query(points, _NEAREST_FACETS, distance_upper_bound=reach)
        point, rank = np.nonzero(np.isfinite(distances))
        facet = nearest[point, rank]
        origins, spans = corners[facet, 0], corners[facet, 1:] - corners[facet, :1]
        along = np.linalg.solve(spans @ spans.swapaxes(1, 2), spans @ (points[point] - origins)[:, :, None])[:, :, 0]
        weights = np.maximum(np.column_stack([1 - along.sum(axis=1), along]), 0)
        weights /= weights.sum(axis=1, keepdims=True)
        feet = origins + np.einsum("pi,pik->pk", weights[:, 1:], spans)
        # The gap is quadratic on a facet, and closes at its vertices.
        widths = 4 * (weights[:, self._edges].prod(axis=1) * gaps[facet]).sum(axis=1)
        heights = np.linalg.norm(points[point] - feet, axis=1)
        in_gap = np.flatnonzero(heights <= widths)
        in_gap = in_gap[np.argsort(heights[in_gap])]
        found, first = np.unique(point[in_gap], return_index=True)
        moved[found] = feet[in_gap[first]]
        return moved
