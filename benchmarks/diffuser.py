"""Borrvall and Petersson's (2003) diffuser, by firedrake.adjoint and SciPy. It draws the design into diffuser.png."""

import sys

import firedrake as fd
import numpy as np
from firedrake.adjoint import Control, ReducedFunctional, continue_annotation, pause_annotation
from scipy.optimize import Bounds, minimize

import meg_firedrake as meg

LEAST_DRAG, MOST_DRAG, CONVEXITY, FLUID = 2.5 / 100**2, 2.5 / 0.01**2, 0.1, 0.5


def dissipation_of(fraction: fd.Function) -> ReducedFunctional:
    """½ ∫ |∇u|² + σ |u|². The fluid enters through the left side, and leaves through the middle third of the right."""
    mesh = fraction.function_space().mesh()
    y = fd.SpatialCoordinate(mesh)[1]
    drag = MOST_DRAG + (LEAST_DRAG - MOST_DRAG) * fraction * (1 + CONVEXITY) / (fraction + CONVEXITY)
    ends = {1: (4 * y * (1 - y), 0), 2: (3 * fd.max_value(1 - (6 * y - 3) ** 2, 0), 0), (3, 4): 0}
    form = meg.weak_form(meg.StokesProblem(mesh, dirichlet=ends, drag=drag))
    continue_annotation()
    linear = form.solver_parameters | {"snes_type": "ksponly"}
    fd.solve(form.residual == 0, form.unknown, form.bcs, solver_parameters=linear)
    power = fd.assemble((fd.inner(form.grad_u, form.grad_u) + drag * fd.dot(form.Ru, form.Ru)) / 2 * fd.dx)
    pause_annotation()
    return ReducedFunctional(power, Control(fraction))


def design(n: int) -> tuple[fd.Function, float]:
    """L-BFGS-B keeps the bounds, and an augmented Lagrangian the volume."""
    fraction = fd.Function(fd.FunctionSpace(fd.UnitSquareMesh(n, n), "DG", 0)).assign(FLUID)
    dissipation, multiplier, weight = dissipation_of(fraction), 0.0, 5e3

    def augmented(values: np.ndarray) -> tuple[float, np.ndarray]:
        fraction.dat.data[:] = values
        excess, power = values.mean() - FLUID, dissipation(fraction)
        slopes = dissipation.derivative().dat.data_ro + (multiplier + weight * excess) / len(values)
        return power + multiplier * excess + weight / 2 * excess**2, slopes

    values = fraction.dat.data_ro.copy()
    for _ in range(5):
        values = minimize(augmented, values, jac=True, bounds=Bounds(0, 1), options={"maxiter": 15}).x
        multiplier += weight * (values.mean() - FLUID)
    fraction.dat.data[:] = values
    return fraction, float(dissipation(fraction))


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 36
    if size % 3:
        sys.exit("The outlet needs a number of squares that is divisible by 3.")
    best, least = design(size)
    print(f"{size} × {size} squares: the dissipation is {least:.2f}, with {best.dat.data_ro.mean():.4f} of fluid")
    meg.plot.field(best, label="fluid fraction").figure.savefig("diffuser.png", dpi=80)
