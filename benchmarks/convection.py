"""Steady convection in the unit square, by Newton's method on all the fields of `meg.weak_form` and the temperature."""

import math
from collections.abc import Iterable, Iterator

import firedrake as fd
import numpy as np

import meg_firedrake as meg

LEFT, RIGHT, FLOOR, CEILING = 1, 2, 3, 4
AIR = 0.71  # Its Prandtl number.


class Convection:
    """A flow with the buoyancy `scale` Ra θ. The first wall has the temperature `warm`, and the second has 0."""

    def __init__(self, problem, method, walls, warm=1, scale=1, stand_in=None) -> None:
        self.rayleigh = fd.Constant(0)
        self.form = form = meg.weak_form(problem, method, extra=[fd.FunctionSpace(problem.mesh, "CG", 2)])
        (theta,), (s,), (space,) = form.extra, form.extra_tests, form.extra_spaces
        self._heat = (fd.dot(form.Ru, fd.grad(theta)) * s + fd.dot(fd.grad(theta), fd.grad(s))) * fd.dx
        flow = form.residual if stand_in is None else fd.replace(form.residual, {stand_in: theta})
        test = form.Rv if method == "pr-meg" else form.v
        F = flow - scale * self.rayleigh * theta * test[1] * fd.dx + self._heat
        self._warm, self._cold = fd.DirichletBC(space, warm, walls[0]), fd.DirichletBC(space, 0, walls[1])
        coupled = fd.NonlinearVariationalProblem(F, form.unknown, [*form.bcs, self._warm, self._cold])
        self._solver = fd.NonlinearVariationalSolver(coupled, solver_parameters=form.solver_parameters)

    def solve(self, rayleigh: float) -> None:
        self.rayleigh.assign(rayleigh)
        self._solver.solve()

    def start_from(self, other: "Convection") -> None:
        """Take the solution on another mesh of the square as the first guess."""
        for new, old in zip(self.form.unknown.subfunctions, other.form.unknown.subfunctions, strict=True):
            if new.ufl_element().mapping() == "identity":
                new.interpolate(old)

    def values(self) -> tuple[int, dict[str, float]]:
        """The unknowns of the flow's own method, with Nu and Vrms. The residual on the cold wall is the heat flux."""
        nusselt = -fd.assemble(self._heat).subfunctions[-1].dat.data_ro[self._cold.nodes].sum()
        unknowns = sum(each.function_space().dim() for each in self.form.unknown.subfunctions[:3])
        return unknowns, {"Nu": nusselt, "Vrms": fd.norm(self.form.u)}


def heated_from_below(meshes: Iterable[fd.MeshGeometry], contrast: float, method: str) -> Iterator[Convection]:
    """Cases 1a and 2a of Blankenbach et al. (1989). Cold fluid is `contrast` times as viscous as hot fluid."""
    tilt, exponent, before = fd.Constant(0.5), fd.Constant(0), None
    for mesh in meshes:
        # The viscosity must be given before the form has its temperature.
        stand_in = None if contrast == 1 else fd.Function(fd.FunctionSpace(mesh, "CG", 2))
        viscosity = 1 if stand_in is None else fd.exp(-exponent * stand_in)
        floor = 1 + tilt * fd.cos(fd.pi * fd.SpatialCoordinate(mesh)[0])
        problem = meg.StokesProblem(mesh, viscosity, slip="on_boundary")
        case = Convection(problem, method, (FLOOR, CEILING), floor, stand_in=stand_in)
        if before:
            case.start_from(before)
        else:
            # Rest is a solution too. A floor that is warmer on the left leads to the single roll instead.
            for rayleigh in (0, *np.geomspace(200, 1e4, 12)):
                case.solve(rayleigh)
            tilt.assign(0)
            for step in range(10 if contrast > 1 else 0):
                case.solve(1e4)
                exponent.assign(math.log(contrast) * (step + 1) / 10)
        case.solve(1e4)
        yield (before := case)


def heated_from_the_side(meshes: Iterable[fd.MeshGeometry], rayleigh: float) -> Iterator[Convection]:
    """De Vahl Davis's cavity. The last case is the last mesh again, with a gradient force of 1e9 y³ added."""
    gradient, before = fd.Constant(0), None
    for mesh in meshes:
        force = (0, gradient * fd.SpatialCoordinate(mesh)[1] ** 3)
        case = Convection(meg.NavierStokesProblem(mesh, AIR, force), "pr-meg", (LEFT, RIGHT), scale=AIR)
        if before:
            case.start_from(before)
        else:
            for easier in (each for each in (0, 1e3, 1e4, 3e4, 1e5, 3e5) if each < rayleigh):
                case.solve(easier)
        case.solve(rayleigh)
        yield (before := case)
    gradient.assign(1e9)
    case.solve(rayleigh)
    yield case
