"""Meshes, fields and problems that several test files use."""

import os
import runpy
import subprocess
from pathlib import Path
from types import SimpleNamespace

import firedrake as fd
import numpy as np

import meg_firedrake as meg
from meg_firedrake.domain.arrays import MeshArrays, boundary_facets, to_firedrake
from meg_firedrake.lesson import from_coefficients
from meg_firedrake.solvers import methods

CHECKOUT = Path(__file__).parents[1]
METHODS = {"eg": 12, "meg": None, "pr-meg": None}
# With their penalties. A new method of the package is thereby in the tests that hold for all.
ALL_METHODS = dict.fromkeys(methods.METHODS) | METHODS


def box(dimension, n, **options):
    return fd.UnitSquareMesh(n, n, **options) if dimension == 2 else fd.UnitCubeMesh(n, n, n, **options)


def box_arrays(dimension, n):
    coordinates = box(dimension, n, comm=fd.COMM_SELF).coordinates
    return np.array(coordinates.dat.data_ro), np.array(coordinates.cell_node_map().values)


def random_arrays(dimension, seed):
    """A sheared box in which every vertex has moved, those on the boundary too."""
    generator, n = np.random.default_rng(seed), 7 - 2 * dimension + 2
    points, cells = box_arrays(dimension, n)
    points += generator.uniform(-0.2, 0.2, points.shape) / n
    return points @ (np.eye(dimension) + generator.uniform(-0.2, 0.2, (dimension, dimension))), cells


def mesh_from(points, cells, marked=None):
    return to_firedrake(MeshArrays(points, cells, marked or {1: boundary_facets(cells)}), fd.COMM_WORLD)


def random_mesh(dimension, seed):
    """Marker 2 is a fifth of the boundary, and marker 1 the rest."""
    points, cells = random_arrays(dimension, seed)
    facets = boundary_facets(cells)
    facets = facets[np.argsort(points[facets].mean(axis=1)[:, 0])]
    return mesh_from(points, cells, {1: facets[len(facets) // 5 :], 2: facets[: len(facets) // 5]})


def two_squares(n=6):
    """Markers 1 and 2 are the right sides of the first and the second square, and 3 is the rest."""
    points, cells = box_arrays(2, n)
    cells, points = np.vstack([cells, cells + len(points)]), np.vstack([points, points + np.array([2, 0])])
    facets = boundary_facets(cells)
    first, second = (np.isclose(points[facets][:, :, 0], x).all(axis=1) for x in (1, 3))
    return mesh_from(points, cells, {1: facets[first], 2: facets[second], 3: facets[~first & ~second]})


def five_tetrahedra(n):
    """The unit cube, with five cells in each small one. Like Netgen's boxes, it has corners in one tetrahedron."""
    number, cells = np.arange((n + 1) ** 3).reshape([n + 1] * 3), []
    for origin in np.ndindex(n, n, n):
        corners = [tuple(np.add(origin, step)) for step in np.ndindex(2, 2, 2)]
        odd = [p for p in corners if sum(p) % 2]
        cells += [odd] + [[p] + [q for q in odd if abs(np.subtract(p, q)).sum() == 1] for p in corners if p not in odd]
    return mesh_from(
        np.array([*np.ndindex(*number.shape)]) / n, np.array([[number[p] for p in each] for each in cells])
    )


def annulus(n):
    """Between the circles of radius 1 and 2, which have the markers 1 and 2. There are n cells across."""
    radii, angles = np.meshgrid(np.linspace(1, 2, n + 1), np.arange(8 * n) * np.pi / (4 * n), indexing="ij")
    index = np.arange(radii.size).reshape(radii.shape)
    turned = np.roll(index, -1, axis=1)
    halves = [(index[:-1], index[1:], turned[1:]), (index[:-1], turned[1:], turned[:-1])]
    cells = np.concatenate([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])
    points = np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=-1).reshape(-1, 2)
    return mesh_from(
        points, cells, {1: np.column_stack([index[0], turned[0]]), 2: np.column_stack([index[-1], turned[-1]])}
    )


def everything_at_once(mesh, kind=meg.StokesProblem):
    """On a unit box: a plug inflow, an outlet, a slip wall, the symmetric stress, a varying viscosity and a drag."""
    x = fd.SpatialCoordinate(mesh)
    return kind(
        mesh,
        fd.exp(3 * x[0]),
        fd.as_vector([x[1] ** 2] * len(x)),
        {1: -fd.FacetNormal(mesh), "on_boundary": 0},
        {2: 0},
        slip=3,
        stress="symmetric",
        drag=100 * x[1],
    )


def random_velocity(space, seed):
    return from_coefficients(space.mixed, np.random.default_rng(seed).standard_normal(space.dim()))


def example(dimension, n, viscosity=1.0):
    return (meg.examples.vortex if dimension == 2 else meg.examples.vortex_3d)(n, viscosity)


def graded(dimension, n, viscosity=1.0, power=3, **options):
    """The example of the paper, on a mesh whose cells flatten towards the sides through the origin."""
    mesh = box(dimension, n, **options)
    mesh.coordinates.dat.data[:] **= power
    return (meg.examples.vortex if dimension == 2 else meg.examples.vortex_3d)(mesh, viscosity)


def open_example(dimension, n, viscosity=1.0):
    """The example of the paper, with its exact, non-zero traction on the side x = 1."""
    closed = example(dimension, n)
    return meg.StokesProblem.manufactured(
        closed.mesh, closed.exact_velocity, closed.exact_pressure, viscosity, open_boundary=2
    )


def channel(length, across=6, along=None, is_open=True):
    mesh = fd.RectangleMesh(along or across * length, across, length, 1)
    y = fd.SpatialCoordinate(mesh)[1]
    inflow = (6 * y * (1 - y), 0)
    if is_open:
        return meg.StokesProblem(mesh, dirichlet={1: inflow, (3, 4): (0, 0)}, traction={2: (0, 0)})
    return meg.StokesProblem(mesh, dirichlet={(1, 2): inflow, (3, 4): (0, 0)})


def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), (1, 2, 3): (0, 0)})


def lid_driven(mesh, reynolds):
    """On a unit box, with inertia. The lid, marker 4, is the side y = 1."""
    lid = (1, 0, 0)[: mesh.geometric_dimension]
    return meg.NavierStokesProblem(mesh, 1 / reynolds, dirichlet={4: lid, "on_boundary": 0})


def size(function):
    """The largest coefficient, on any rank."""
    return function.comm.allreduce(abs(function.dat.data_ro).max(initial=0), op=max)


def distance(first, second):
    """The largest difference of coefficients, relative to the largest coefficient."""
    return size(fd.Function(first.function_space()).assign(first - second)) / size(second)


def weak_divergence_of(solution):
    return meg.weak_divergence(solution.space, (solution.continuous, solution.enrichment))


def clean_environment(**changes):
    """For a child process: without what MPI and pytest have added to this one. None removes a variable."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")} | changes
    return {name: str(value) for name, value in variables.items() if value is not None}


def run(*command, cwd=None, **variables):
    """Run a program, and return its status and all that it printed."""
    result = subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env=clean_environment(**variables),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return result.returncode, result.stdout


def benchmark(name):
    """What a file in benchmarks/ defines. It must import none of the others."""
    return SimpleNamespace(**runpy.run_path(str(CHECKOUT / "benchmarks" / f"{name}.py")))
