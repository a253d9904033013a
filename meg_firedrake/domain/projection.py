"""Moves the vertices of a wall onto the curve or surface that it stands for, and folds no cell in doing so."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .._support.arrays import Array, point_text
from .._support.messages import AccuracyWarning, warn
from .arrays import signed_volumes

NearestPoints = Callable[[Array], Any]

_LEAST_VOLUME = 0.2  # Of the volume before the move. Well above 0, as a nearly flat cell is of no use either.
_MOST_PUSHES = 100  # Only ends pushes that do not settle. Shortening the moves then saves the remaining cells.


def moves_onto_wall(key: Any, nearest_points: NearestPoints, points: Array, reach: Array) -> Array:
    """The moves that the user's function asks of these points. None may go further than its `reach`."""
    about = (
        f"It is given the points as an array x of shape {points.T.shape}, with a row for each coordinate, and must "
        "return the nearest points of the wall in the same way."
    )
    try:
        nearest = np.asarray(nearest_points(points.T.copy()), dtype=float)
    except Exception as error:
        raise ValueError(f"The projection onto {key!r} failed with {type(error).__name__}: {error}\n{about}") from error
    if nearest.shape != points.T.shape:
        raise ValueError(f"The projection onto {key!r} returned an array of shape {nearest.shape}. {about}")
    if not (is_near := np.linalg.norm(nearest.T - points, axis=1) <= reach).all():
        raise ValueError(
            f"The projection onto {key!r} takes {point_text(points[~is_near][0])} to "
            f"{point_text(nearest.T[~is_near][0])}, which is further than the size of a cell. Check its centre, "
            f"its radius and its units. {about}"
        )
    return np.asarray(nearest.T - points)


def unfolded(vertices: Array, corners: Array, moves: Array, is_free: Array) -> Array:
    """The moves of all vertices, such that no cell collapses. Free vertices give way first, and then the wall's."""
    volumes, asked, moves = signed_volumes(corners), moves, moves.copy()

    def collapsing() -> Array:
        return np.asarray(signed_volumes(corners + moves[vertices]) / volumes < _LEAST_VOLUME)

    # First the free vertices of the endangered cells follow their neighbours, layer by layer.
    yielding = np.zeros(len(moves), dtype=bool)
    while (is_free & ~yielding)[endangered := vertices[collapsing()]].any():
        yielding[endangered] = is_free[endangered]
        near = yielding[vertices].any(axis=1)
        springs = _springs(vertices[near], corners[near], len(moves))[yielding]
        moves[yielding] = spsolve(springs[:, yielding].tocsc(), -springs[:, ~yielding] @ moves[~yielding])
    for _ in range(_MOST_PUSHES):
        if not is_free[endangered := vertices[cells := collapsing()]].any():
            break
        pushes = _pushes(corners[cells] + moves[endangered], volumes[cells], is_free[endangered])
        np.add.at(moves, endangered, pushes / np.bincount(endangered.ravel())[endangered, None])
    while len(endangered := vertices[collapsing()]):
        moves[endangered] *= 0.8
    if (is_short := (moves != asked).any(axis=1) & ~is_free).any():
        warn(
            f"{is_short.sum()} vertices, one of them near {point_text(corners[is_short[vertices]][0])}, were moved "
            "only part of the way to the curved wall, or a cell would have collapsed. Start from a finer mesh.",
            AccuracyWarning,
        )
    return moves


def _springs(vertices: Array, corners: Array, count: int) -> sparse.csr_array:
    """A graph Laplacian in which short edges are stiff, so that a stack of thin cells moves as one."""
    i, j = np.array(list(itertools.permutations(range(vertices.shape[1]), 2))).T
    weights = 1 / np.sum((corners[:, i] - corners[:, j]) ** 2, axis=2)
    links = sparse.csr_array((weights.ravel(), (vertices[:, i].ravel(), vertices[:, j].ravel())), (count, count))
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)


def _pushes(corners: Array, volumes: Array, is_free: Array) -> Array:
    """The least moves of each cell's free corners that would give it well over the least of its former volume."""
    inverses, ratios = np.linalg.pinv(corners[:, 1:] - corners[:, :1]).swapaxes(1, 2), signed_volumes(corners) / volumes
    slopes = np.concatenate([-inverses.sum(axis=1, keepdims=True), inverses], axis=1)
    slopes *= (ratios[:, None] * is_free)[:, :, None]
    squares = np.sum(slopes**2, axis=(1, 2))
    return np.asarray(slopes * ((1.5 * _LEAST_VOLUME - ratios) / np.where(squares, squares, 1))[:, None, None])
