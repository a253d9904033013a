"""Turns the node sets of a mesh file into sets of boundary facets."""

import warnings

import numpy as np

from .._support.arrays import Array
from .arrays import MeshArrays, boundary_facets, component_labels, facets_of, row_labels

_COSINE_OF_A_CREASE = np.cos(np.radians(40))  # Between the slight bends of a meshed curve and a chamfer's 45°.


def mark_node_sets(arrays: MeshArrays, node_sets: list[tuple[int, str, Array]]) -> None:
    """Marks the facets that lie within each set, given by its number (or 0), its name and its points.

    A set is passed over if it has points inside the domain, or if a set of facets already has its name.
    """
    facets = boundary_facets(arrays.cells)
    faces = _smooth_faces(arrays.points, facets)
    faces_at_point = np.bincount(np.unique(np.stack([facets.ravel(), np.repeat(faces, facets.shape[1])]), axis=1)[0])
    # A facet in the corner of an inlet can have all its points on the walls, and yet is no wall.
    on_creases = (faces_at_point[facets] > 1).all(axis=1)
    taken = {name.casefold() for name in arrays.boundary_names}
    found = []
    for number, name, points in node_sets:
        if (
            name.casefold() in taken
            or not np.isin(points, facets).all()
            or len(np.unique(points)) == len(arrays.points)
        ):
            continue
        within = np.isin(facets, points).all(axis=1)
        within &= np.isin(faces, faces[within & ~on_creases]) | ~np.isin(faces, faces[~within])
        if within.any() and (number or name):
            found.append((number, name, within))
    # Sides keep their own numbers, so that a set of nodes never adds to a set of sides.
    free = max([0, *arrays.marked_facets, *(number for number, _, _ in found)]) + 1
    for number, name, within in found:
        if number in arrays.marked_facets and not name:
            continue
        if not number or number in arrays.marked_facets:
            number, free = free, free + 1
        arrays.marked_facets[number] = facets[within]
        if name:
            arrays.boundary_names[name] = number
    undecided = ~np.isin(faces, faces[~on_creases]) & (sum(within for _, _, within in found) > 1)
    if undecided.any():
        names = ", ".join(repr(name or number) for number, name, within in found if (within & undecided).any())
        warnings.warn(
            f"{undecided.sum()} boundary facets have all their nodes in more than one of the node sets {names}, and "
            "are put in each. If that is not meant, refine the mesh there, or mark it with mark_boundaries.",
            stacklevel=2,
        )


def _smooth_faces(points: Array, facets: Array) -> Array:
    """For each facet, the number of the part of the boundary that it is in, between creases."""
    sides = facets_of(facets)
    owners = np.tile(np.arange(len(facets)), facets.shape[1])
    # The direction from each side into its facet, at right angles to the side.
    inwards = points[facets[owners]].mean(axis=1) - points[sides[:, 0]]
    if facets.shape[1] == 3:
        along = points[sides[:, 1]] - points[sides[:, 0]]
        inwards -= along * (np.vecdot(inwards, along) / np.vecdot(along, along))[:, None]
    inwards /= np.linalg.norm(inwards, axis=1, keepdims=True)
    labels = row_labels(sides)
    order = np.argsort(labels)
    first, second = order[:-1], order[1:]
    smooth = (labels[first] == labels[second]) & (np.vecdot(inwards[first], inwards[second]) < -_COSINE_OF_A_CREASE)
    return component_labels(len(facets), owners[first[smooth]], owners[second[smooth]])
