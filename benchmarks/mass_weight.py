"""The relative error in the velocity at t = 1 and viscosity 1e-5, by the weight of the enrichment in the mass term."""

import firedrake as fd
import numpy as np

import meg_firedrake as meg
from meg_firedrake.discretisation.terms.mass import Mass

VISCOSITY = 1e-5


def lattice(shift):
    """The Taylor–Green vortex on 16 × 16 periodic squares, whose vertices are moved by up to this fraction of one."""
    mesh, t = fd.PeriodicUnitSquareMesh(16, 16), fd.Constant(0)
    corners = mesh.coordinates.dat.data
    i, j = np.rint(16 * corners.T).astype(int) % 16
    corners += np.random.default_rng(0).uniform(-shift, shift, (16, 16, 2))[i, j] / 16
    x, y = 2 * fd.pi * fd.SpatialCoordinate(mesh)
    exact = fd.exp(-8 * fd.pi**2 * VISCOSITY * t) * fd.as_vector([fd.sin(x) * fd.cos(y), -fd.cos(x) * fd.sin(y)])
    return meg.NavierStokesProblem(mesh, VISCOSITY), exact, t


def oscillation():
    """The paper's vortex times cos 6t, without inertia."""
    vortex, t = meg.examples.vortex(meg.meshes.perturbed_square(16)), fd.Constant(0)
    exact = fd.cos(6 * t) * vortex.exact_velocity
    return meg.StokesProblem.manufactured(vortex.mesh, exact, vortex.exact_pressure, VISCOSITY), exact, t


def error(problem, exact, t, method):
    *_, flow = meg.evolve(problem, 0.005, 1, initial=exact, time=t, method=method)
    squares = [fd.assemble(each**2 * fd.dx(degree=6)) for each in (flow.velocity - exact, exact)]
    return f"{(squares[0] / squares[1]) ** 0.5:.1%}"


if __name__ == "__main__":
    lattices, swinging = {"uniform": lattice(0), "perturbed": lattice(0.25)}, oscillation()
    for Mass.stabilisation in (0.1, 1, 3, 10, 100):
        pairs = [f"{name} {error(*case, 'pr-meg')} (mEG {error(*case, 'meg')})" for name, case in lattices.items()]
        print(f"{Mass.stabilisation:>4}:", *pairs, f"oscillation {error(*swinging, 'pr-meg')}", flush=True)
