"""One flow with every kind of condition, and the changes of it that must change no result.

It is water in a millimetre channel, under gravity: a flow rate enters at x = 0 and leaves under a pressure, past a
plane of symmetry at y = 0 and a moving wall at the top, which is curved.
"""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
from scipy.spatial.transform import Rotation
from support import ALL_METHODS, box_arrays

import meg_firedrake as meg
from meg_firedrake.domain.arrays import MeshArrays, boundary_facets, to_firedrake

SIZE, SPEED, VISCOSITY = 1e-3, 5e-3, 1e-6
PROBES = np.array([[0.31, 0.23, 0.42], [0.77, 0.58, 0.63]])


@dataclass(frozen=True)
class Change:
    """`length` and `time` are a metre and a second in the new units."""

    pressure: float = 0
    length: float = 1
    time: float = 1
    angle: float = 0
    is_mirrored: bool = False
    is_renumbered: bool = False

    def matrix(self, d):
        axis = np.array([0, 0, 1] if d == 2 else [2, -1, 2]) / (1 if d == 2 else 3)
        return Rotation.from_rotvec(self.angle * axis).as_matrix()[:d, :d] * [1 - 2 * self.is_mirrored, 1, 1][:d]


CHANGES = {
    "a constant added to the pressures": Change(pressure=101.325),
    "a change of units": Change(length=1e6, time=1 / 3600),
    "a rotation": Change(angle=0.7),
    "a mirror": Change(is_mirrored=True),
    "a renumbering": Change(is_renumbered=True),
}


def mesh_of(d, change, comm):
    generator, n = np.random.default_rng(1), 10 - 2 * d
    points, cells = box_arrays(d, n)
    facets = boundary_facets(cells)
    sides = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)][: 2 * d]
    marked = {tag: facets[(points[facets][:, :, k] == at).all(axis=1)] for tag, (k, at) in enumerate(sides, 1)}
    points += (points > 0) * (points < 1) * generator.uniform(-0.15, 0.15, points.shape) / n
    points[:, 1] *= 1 - 0.1 * np.sin(np.pi * points[:, 0]) ** 2
    if change.is_renumbered:
        new = generator.permutation(len(points))
        points, marked = points[np.argsort(new)], {tag: new[each] for tag, each in marked.items()}
        cells = generator.permuted(generator.permutation(new[cells]), axis=1)
    return to_firedrake(MeshArrays(SIZE * change.length * points @ change.matrix(d).T, cells, marked), comm)


def results(method, d, solver, change=Change(), kind=meg.NavierStokesProblem, comm=fd.COMM_WORLD):
    """Velocities, pressures, a flux, a force and a shear stress, in the original frame and each of order 1."""
    mesh, turn = mesh_of(d, change, comm), change.matrix(d)
    size, speed = SIZE * change.length, SPEED * change.length / change.time
    viscosity, gravity = VISCOSITY * change.length**2 / change.time, 1e-2 * speed**2 / size * turn[:, 1]
    stress, outside = viscosity * speed / size, change.pressure
    problem = kind(
        mesh,
        viscosity,
        force=-gravity,
        dirichlet={4: speed / 2 * turn[:, 0], "on_boundary": 0},
        slip=3,
        flow_rate={1: speed * size ** (d - 1)},
        boundary_pressure={2: fd.Constant(outside) - fd.dot(fd.Constant(gravity), fd.SpatialCoordinate(mesh))},
        drag=viscosity / size**2,
    )
    flow = meg.solve(problem, method, ALL_METHODS[method], solver=solver)
    probes, area = size * PROBES[:, :d] @ turn.T, size ** (d - 1)
    facing = np.array([fd.assemble(each * fd.ds(4)) for each in fd.FacetNormal(mesh)])
    return np.concatenate(
        [
            (meg.sample(flow.velocity, probes) @ turn / speed).ravel(),
            (meg.sample(flow.pressure, probes) - outside) / stress,
            [meg.flux(flow, 2) / (speed * area)],
            (meg.boundary_force(flow, 4) - outside * facing) @ turn / (area * stress),
            [fd.norm(meg.wall_shear_stress(flow, 4)) / (stress * size ** (d / 2))],
        ]
    )
