"""Checks that the cells from a file cover a domain once, without flat cells or slits."""

import warnings

import numpy as np

from .._support.arrays import Array, point_tree
from .arrays import facets_of, row_labels, signed_volumes
from .worker import MeshFileError

ROUND_OFF = 16 * np.finfo(float).eps  # Relative. It allows for the few roundings in a coordinate and a determinant.


def check_cells(points: Array, cells: Array, how_to_join: str) -> None:
    cells = np.sort(cells, axis=1)
    corners, dimension = points[cells], points.shape[1]
    size, volumes = np.ptp(corners, axis=1).max(axis=1), signed_volumes(corners)
    # A volume is zero if rounding the coordinates could have produced it.
    flat = abs(volumes) <= ROUND_OFF * size ** (dimension - 1) * (size + abs(corners).max(axis=(1, 2)))
    if flat.any():
        raise MeshFileError(
            f"{flat.sum()} of its cells have zero {'area' if dimension == 2 else 'volume'}, at "
            f"{_places(corners[flat].mean(axis=1))}. Remove duplicate or collinear points there, and mesh it again."
        )
    facets = facets_of(cells)
    labels = row_labels(facets)
    neighbours = np.bincount(labels)[labels]
    # Two cells must lie on opposite sides of the facet that they share.
    sides = np.outer((-1) ** np.arange(dimension + 1), np.sign(volumes)).ravel()
    crowded = (neighbours > 2) | (abs(np.bincount(labels, sides)[labels]) > 1)
    at_boundary = np.unique(np.flatnonzero(neighbours == 1) % len(cells))
    overlaps = points[facets[crowded]].mean(axis=1) if crowded.any() else _covered_centres(corners, at_boundary)
    if len(overlaps):
        raise MeshFileError(
            f"its cells overlap, at {_places(overlaps)}. Cut or fragment overlapping shapes before meshing, and "
            "refine the mesh where it is folded."
        )
    outer = points[np.unique(facets[neighbours == 1])]
    tolerance = 1e-9 * size.min() + ROUND_OFF * abs(points).max()
    if len(twins := point_tree(outer).query_pairs(tolerance, output_type="ndarray")):
        warnings.warn(
            f"The mesh has separate vertices at the same place, at {_places(np.unique(outer[twins[:, 0]], axis=0))}, "
            f"so it is slit there. If that is not meant, {how_to_join}.",
            stacklevel=2,
        )


def _covered_centres(corners: Array, tested: Array) -> Array:
    """Those centres of the tested cells that lie in another cell nearby, as where a shape was not cut out."""
    centres = corners.mean(axis=1)
    covered = np.zeros(len(tested), dtype=bool)
    for other in point_tree(centres).query(centres[tested], k=range(1, min(len(centres), 8) + 1))[1].T:
        origin = corners[other, 0]
        edges = np.swapaxes(corners[other, 1:] - origin[:, None], 1, 2)
        weights = np.linalg.solve(edges, (centres[tested] - origin)[..., None])[..., 0]
        covered |= (other != tested) & (weights >= 0).all(axis=1) & (weights.sum(axis=1) <= 1)
    return np.asarray(centres[tested[covered]])


def _places(points: Array) -> str:
    shown = ", ".join(f"({', '.join(f'{value:.10g}' for value in point)})" for point in points[:3])
    return shown + (" and elsewhere" if len(points) > 3 else "")
