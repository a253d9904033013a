"""Difficult meshes like those of the paper's Figure 3. The same arguments give the same mesh on any machine.

On each, marker 1 is the whole outer boundary. Its sides also have the names ``"left"``, ``"right"``, ``"bottom"`` and
``"top"``, which stand for the markers 11 to 14.
"""

import firedrake as fd
import numpy as np
from mpi4py import MPI

from ._support.arrays import Array
from ._support.collective import collective
from ._support.numbering import cell_nodes, values_by_cell
from ._support.validation import whole_number
from .domain.arrays import MeshArrays, boundary_facets, signed_volumes, to_firedrake
from .domain.health import check_mesh

__all__ = ["l_shape", "perturbed_square", "quality", "square_with_hole"]

# Sides are numbered from 11, so that keys written for Firedrake's own square, 1 to 4, are refused and not misread.
_FIRST_SIDE = 11
# Each side by the axis that it is normal to, and its place on that axis.
_Sides = dict[str, tuple[int, float]]
_SQUARE: _Sides = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}
_L_SHAPE: _Sides = _SQUARE | {"left": (0, -1), "bottom": (1, -1), "step_side": (0, 0), "step_top": (1, 0)}


@collective
def perturbed_square(
    n: int = 16, amplitude: float = 0.35, seed: int = 0, comm: MPI.Comm = fd.COMM_WORLD
) -> fd.MeshGeometry:
    """The unit square, with each inner vertex moved at random by up to `amplitude` × h in x and in y.

    Moves that would fold a triangle over are shortened. The boundary has marker 1.

    Parameters
    ----------
    n
        The number of edges along each side, so that h = 1/n.
    amplitude
        The largest move of an inner vertex in each direction, as a fraction of h between 0 and 1.
    seed
        The seed of the random moves.
    comm
        The MPI ranks that share the mesh.

    Returns
    -------
    firedrake.MeshGeometry
        A mesh of 2n² triangles.

    Examples
    --------
    >>> sorted(meg.meshes.perturbed_square(4).boundary_names)
    ['bottom', 'left', 'right', 'top']
    """
    points, cells = _grid(whole_number(n, "n", 1))
    return _with_sides(_shaken(points, cells, amplitude, 1 / n, seed), _SQUARE, comm)


@collective
def l_shape(n: int = 8, amplitude: float = 0.15, seed: int = 0, comm: MPI.Comm = fd.COMM_WORLD) -> fd.MeshGeometry:
    """The square (−1, 1)² without its lower right quarter, with h = 1/n and slightly shaken vertices.

    The boundary has marker 1. The sides at the inner corner are ``"step_side"`` (x = 0, marker 15) and
    ``"step_top"`` (y = 0, marker 16).

    Parameters
    ----------
    n
        The number of edges per unit length.
    amplitude, seed, comm
        As in :func:`perturbed_square`.

    Returns
    -------
    firedrake.MeshGeometry
        A mesh of 6n² triangles.

    Examples
    --------
    >>> meg.meshes.l_shape(4).boundary_names["step_top"]
    16
    """
    points, cells = _grid(2 * whole_number(n, "n", 1))
    points = 2 * points - 1
    x, y = points[cells].mean(axis=1).T
    used, cells = np.unique(cells[(x < 0) | (y > 0)], return_inverse=True)
    return _with_sides(_shaken(points[used], cells.reshape(-1, 3), amplitude, 1 / n, seed), _L_SHAPE, comm)


@collective
def square_with_hole(n: int = 12, radius: float = 0.1, comm: MPI.Comm = fd.COMM_WORLD) -> fd.MeshGeometry:
    """The unit square around a central hole, with n edges to a side and cells that shrink towards the hole.

    The square has marker 1, and the circle marker 2 and the name ``"hole"``.

    Parameters
    ----------
    n
        The number of edges along each side of the square. The circle has 4n.
    radius
        The radius of the hole, between 0 and 0.5.
    comm
        The MPI ranks that share the mesh.

    Returns
    -------
    firedrake.MeshGeometry
        The mesh.

    Examples
    --------
    >>> meg.meshes.square_with_hole(4).boundary_names["hole"]
    2
    """
    if not 0 < radius < 0.5:
        raise ValueError(f"The radius must lie between 0 and 0.5 for the hole to fit, but it is {radius}.")
    around = 4 * whole_number(n, "n", 2)
    rings = max(2, round(np.log(0.57 / radius) * around / (2 * np.pi)))
    side = np.stack([np.full(n, 0.5), np.arange(n) / n - 0.5], axis=1) @ [1, 1j]
    rim = np.concatenate([side * 1j**turn for turn in range(4)])
    spokes = rim * (radius / abs(rim)) ** np.linspace(1, 0, rings + 1)[:, None]
    points = 0.5 + np.stack([spokes.real, spokes.imag], axis=-1).reshape(-1, 2)
    index = np.arange(len(points)).reshape(rings + 1, around)
    a, b, c, d = _corners(np.hstack([index, index[:, :1]]))
    # Cut each quadrilateral along its shorter diagonal. The margin settles ties in the same way everywhere.
    turn = np.linalg.norm(points[a] - points[c], axis=1) > 1.001 * np.linalg.norm(points[b] - points[d], axis=1)
    cells = _halves(*np.where(turn, [b, c, d, a], [a, b, c, d]))
    edges = boundary_facets(cells)
    on_hole = edges[:, 0] < around
    arrays = MeshArrays(points, cells, {1: edges[~on_hole], 2: edges[on_hole]}, boundary_names={"hole": 2})
    return _with_sides(arrays, _SQUARE, comm)


@collective
def quality(mesh: fd.MeshGeometry) -> fd.Function:
    """Each cell's size against the sum of its squared edges, in DG0: 1 if it is regular, and near 0 if it is flat.

    For a triangle this is 4√3 × area / (a² + b² + c²).

    Parameters
    ----------
    mesh
        A Firedrake mesh of triangles or tetrahedra.

    Returns
    -------
    firedrake.Function
        The quality of each cell, in DG0.

    Examples
    --------
    >>> print(f"{meg.meshes.quality(fd.UnitSquareMesh(4, 4)).dat.data_ro.min():.3f}")
    0.866
    """
    check_mesh(mesh)
    d = mesh.geometric_dimension
    corners = values_by_cell(mesh.coordinates)
    mean_square = np.sum((corners[:, :, None] - corners[:, None]) ** 2, axis=(1, 2, 3)) / (d * (d + 1))
    regular = np.sqrt((d + 1) / 2**d)
    result = fd.Function(fd.FunctionSpace(mesh, "DG", 0), name="quality")
    order = cell_nodes(result.function_space())[:, 0]
    result.dat.data_wo[order] = (abs(signed_volumes(corners)) / regular) ** (2 / d) / mean_square
    return result


def _grid(n: int) -> tuple[Array, Array]:
    x, y = np.meshgrid(np.linspace(0, 1, n + 1), np.linspace(0, 1, n + 1))
    return np.stack([x, y], axis=-1).reshape(-1, 2), _halves(*_corners(np.arange(x.size).reshape(x.shape)))


def _corners(index: Array) -> list[Array]:
    """The corners of the quadrilaterals in a table of point indices, in order round each."""
    return [corner.reshape(-1) for corner in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1])]


def _halves(a: Array, b: Array, c: Array, d: Array) -> Array:
    return np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])


def _shaken(points: Array, cells: Array, amplitude: float, h: float, seed: int) -> MeshArrays:
    """The mesh with its inner points moved, and marker 1 on its boundary."""
    if not 0 <= amplitude <= 1:
        raise ValueError(f"The amplitude is a fraction of h, between 0 and 1, but it is {amplitude}.")
    moves = amplitude * h * np.random.default_rng(seed).uniform(-1, 1, points.shape)
    moves[boundary_facets(cells)] = 0
    while (folded := signed_volumes((points + moves)[cells]) < 0.03 * h**2).any():
        moves[np.unique(cells[folded])] *= 0.9
    return MeshArrays(points + moves, cells, {1: boundary_facets(cells)})


def _with_sides(arrays: MeshArrays, sides: _Sides, comm: MPI.Comm) -> fd.MeshGeometry:
    """The mesh, with a second marker and a name on each straight part of marker 1."""
    edges = arrays.marked_facets[1]
    for marker, (name, (axis, place)) in enumerate(sides.items(), _FIRST_SIDE):
        arrays.marked_facets[marker] = edges[(abs(arrays.points[edges, axis] - place) < 1e-12).all(axis=1)]
        arrays.boundary_names[name] = marker
    return to_firedrake(arrays, comm)
