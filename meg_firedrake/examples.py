"""The manufactured flows of Lee and Mu's paper, each as a :class:`~meg_firedrake.StokesProblem`."""

import numbers

import firedrake as fd
from firedrake import cos, pi, sin

from ._support.collective import together
from .domain.health import check_mesh
from .problems.stokes import StokesProblem

__all__ = ["vortex", "vortex_3d", "waves"]


def vortex(mesh: fd.MeshGeometry | int, viscosity: float = 1.0) -> StokesProblem:
    """The paper's 2D example: a polynomial vortex, with p = 10 (2x − 1)(2y − 1).

    Parameters
    ----------
    mesh
        A 2D mesh, or an integer n for the paper's unit square with h = 1/n.
    viscosity
        ν. The force is derived from it, so the exact flow is the same for every ν.

    Returns
    -------
    StokesProblem
        The manufactured problem.

    Examples
    --------
    >>> meg.examples.vortex(4, viscosity=1e-6)
    <manufactured StokesProblem in 2D, viscosity 1e-06>
    """
    if isinstance(mesh, numbers.Integral):
        with together(fd.COMM_WORLD, "meg.examples.vortex"):
            mesh = fd.UnitSquareMesh(mesh, mesh, diagonal="right")
    x, y = _coordinates(mesh, 2)
    velocity = (
        10 * x**2 * (x - 1) ** 2 * y * (y - 1) * (2 * y - 1),
        -10 * x * (x - 1) * (2 * x - 1) * y**2 * (y - 1) ** 2,
    )
    return StokesProblem.manufactured(mesh, velocity, 10 * (2 * x - 1) * (2 * y - 1), viscosity)


def vortex_3d(mesh: fd.MeshGeometry | int, viscosity: float = 1.0) -> StokesProblem:
    """The paper's 3D example: a trigonometric vortex, with p = sin πx sin πy sin πz.

    Parameters
    ----------
    mesh
        A 3D mesh, or an integer n for the paper's unit cube with h = 1/n.
    viscosity
        ν. The force is derived from it, so the exact flow is the same for every ν.

    Returns
    -------
    StokesProblem
        The manufactured problem.

    Examples
    --------
    >>> meg.examples.vortex_3d(2)
    <manufactured StokesProblem in 3D, viscosity 1>
    """
    if isinstance(mesh, numbers.Integral):
        with together(fd.COMM_WORLD, "meg.examples.vortex_3d"):
            mesh = fd.UnitCubeMesh(mesh, mesh, mesh)
    x, y, z = (pi * coordinate for coordinate in _coordinates(mesh, 3))
    velocity = (sin(x) * (cos(y) - cos(z)), sin(y) * (cos(z) - cos(x)), sin(z) * (cos(x) - cos(y)))
    return StokesProblem.manufactured(mesh, velocity, sin(x) * sin(y) * sin(z), viscosity)


def waves(mesh: fd.MeshGeometry, viscosity: float = 1.0) -> StokesProblem:
    """The paper's flow for the L-shape: u = (sin πx sin πy, cos πx cos πy), with ``p = abs(y)``.

    Parameters
    ----------
    mesh
        A 2D mesh, such as ``meg.meshes.l_shape()``.
    viscosity
        ν. The force is derived from it, so the exact flow is the same for every ν.

    Returns
    -------
    StokesProblem
        The manufactured problem.

    Examples
    --------
    >>> meg.examples.waves(meg.meshes.l_shape(4))
    <manufactured StokesProblem in 2D, viscosity 1>
    """
    x, y = _coordinates(mesh, 2)
    velocity = (sin(pi * x) * sin(pi * y), cos(pi * x) * cos(pi * y))
    return StokesProblem.manufactured(mesh, velocity, abs(y), viscosity)


def _coordinates(mesh: fd.MeshGeometry, dimension: int) -> fd.SpatialCoordinate:
    check_mesh(mesh)
    if mesh.geometric_dimension != dimension:
        raise ValueError(f"This example needs a {dimension}D mesh, but the mesh is {mesh.geometric_dimension}D.")
    return fd.SpatialCoordinate(mesh)
