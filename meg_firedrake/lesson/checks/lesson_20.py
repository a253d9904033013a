"""Lesson 20: static condensation, a term of one's own, and the adjoint method."""

from typing import Any

import firedrake as fd
import numpy as np

from ...problems.stokes import StokesProblem
from ...solvers.solver import solve
from ...solvers.weak_form import weak_form
from ..algebra import coefficients, from_coefficients
from .verdicts import ARRAY, EXPRESSION, FORM, Answer, compare, exercise, require, returned


@exercise("20.1")
def condensed_load(answer: Answer) -> str:
    random, kept = np.random.default_rng(0), 3
    K, b = random.standard_normal((7, 7)) + 4 * np.eye(7), random.standard_normal(7)
    first, second, upper, last = b[:kept], b[kept:], K[:kept, kept:], K[kept:, kept:]
    eliminated = np.linalg.solve(last, second)
    mistakes = {
        "That is right only if the second row has no load.": first,
        "The correction has the wrong sign. It moves from the left-hand side to the right.": first + upper @ eliminated,
        "That divides by the diagonal of K₂₂, which has other entries too.": first - upper @ (second / last.diagonal()),
        "That uses the transpose of K₂₁ for K₁₂, but K is not symmetric.": first - K[kept:, :kept].T @ eliminated,
        "That is the condensed system's solution, and not its right-hand side.": np.linalg.solve(K, b)[:kept],
    }
    result = returned(answer(K, b, kept), ARRAY)
    compare(result, first - upper @ eliminated, mistakes, "Solve the second row for Y, and put that into the first.")
    return "A load on the eliminated unknowns reaches the others through K₁₂."


@exercise("20.2")
def coriolis(answer: Answer) -> str:
    form, omega = weak_form(StokesProblem(fd.UnitSquareMesh(3, 2))), 1.7
    space = form.unknown.function_space()
    form.unknown.assign(from_coefficients(space, np.random.default_rng(0).standard_normal(space.dim())))
    result = returned(answer(form, omega), FORM)
    require(result.arguments() == form.residual.arguments(), "Each term needs one of the form's test functions.")

    def term(u: Any, v: Any) -> Any:
        return coefficients(fd.assemble(2 * omega * fd.dot(fd.perp(u), v) * fd.dx))

    right = term(form.Ru, form.Rv)
    mistakes = {
        "Neither is perp(u) a gradient, nor is v orthogonal to gradients.": term(form.u, form.v),
        "u has a divergence and jumps, so it has no stream function.": term(form.u, form.Rv),
        "perp(Ru) is a gradient, but a weakly divergence-free v is not orthogonal to it.": term(form.Ru, form.v),
        "The sign is reversed. The residual has every term on the left-hand side.": -right,
        "The factor 2 is missing.": right / 2,
    }
    pointer = "Return only the new term, without form.residual."
    compare(coefficients(fd.assemble(result)), right, mistakes, pointer, given="In the term's vector for some velocity")
    return "The pressure absorbs this term exactly, however fast the box rotates."


@exercise("20.3")
def misfit_gradient(answer: Answer) -> str:
    mesh = fd.UnitSquareMesh(4, 3)
    linear, (x, y) = fd.VectorFunctionSpace(mesh, "DG", 1), fd.SpatialCoordinate(mesh)

    def velocity_for(force: Any) -> fd.Function:
        problem = StokesProblem(mesh, 0.01, fd.Function(linear).interpolate(force), drag=2)
        return fd.Function(linear).interpolate(solve(problem).reconstructed_velocity)

    def on_cells(field: Any) -> Any:
        return coefficients(fd.assemble(field * fd.TestFunction(fd.FunctionSpace(mesh, "DG", 0)) * fd.dx))

    u, m = velocity_for(fd.as_vector([y, 5 * x])), fd.Function(linear).interpolate(fd.as_vector([x - y, x]))
    field = returned(answer(u, m, velocity_for), EXPRESSION)
    require(field.ufl_shape == (), "D has one value at each point, as σ has. Take a dot product.")
    result = on_cells(field)
    from_u, from_m = (on_cells(-fd.dot(u, velocity_for(each))) for each in (u, m))
    right = from_u - from_m
    mistakes = {
        "The sign is reversed. See (4), and take the misfit as Ru − m.": -right,
        "That solves the adjoint equation with the force m. Differentiate J to find its force.": from_m,
        "That solves the adjoint equation with the force Ru. The measurement is missing.": from_u,
        "That solves no adjoint equation. The misfit is the force of z, and not z itself.": on_cells(-fd.dot(u, u - m)),
        "That is twice the gradient. J has the factor ½.": 2 * right,
    }
    compare(result, right, mistakes, "Find g from δJ, solve (3), and use (4).", given="In the integrals over the cells")
    return "The misfit drives the adjoint flow."
