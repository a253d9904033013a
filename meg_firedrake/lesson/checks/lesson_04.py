"""Checks for lesson 04."""

import firedrake as fd
import numpy as np

from ...space import EnrichedSpace
from ...weak_derivatives import weak_divergence, weak_gradient
from ..algebra import coefficients
from .verdicts import ARRAY, FORM, FUNCTION, Answer, compare, exercise, random_velocity, returned, values_in


@exercise("4.1")
def on_a_triangle(answer: Answer) -> str:
    gradient, corners = np.array([[1.0, 2.0], [-3.0, 5.0]]), np.array([[0.2, 0.1], [1.9, 0.4], [0.7, 1.6]])
    midpoints = (corners + np.roll(corners, -1, axis=0)) / 2
    area = np.linalg.det(corners[1:] - corners[0]) / 2
    mistakes = {
        "It is transposed. Row i is the gradient of component i: use outer(value, normal).": gradient.T,
        "Your normals point inwards.": -gradient,
        "Divide by the area.": gradient * area,
        "The area of a triangle is half the determinant.": gradient / 2,
    }
    result = returned(answer(corners, midpoints @ gradient.T + [4, 7]), ARRAY)
    compare(result, gradient, mistakes, "For a linear field it should give the gradient. Check the edge lengths.")
    return "For a linear field it returns the true gradient."


@exercise("4.2")
def divergence(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    v = random_velocity(space)
    right = coefficients(weak_divergence(space, v))
    mistakes = {
        "That is the broken divergence, which does not see the jumps.": values_in(
            fd.div(space.velocity(v)), space.pressure
        ),
        "Those are the fluxes out of the cells. Solve with the mass matrix too.": right * space.volumes,
    }
    result = values_in(returned(answer(space.velocity(v)), FUNCTION), space.pressure)
    compare(result, right, mistakes, "Use the average on interior edges, and nothing on the boundary.")
    return "It is the trace of the weak gradient."


@exercise("4.3")
def lifting(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    enriched, n = random_velocity(space), fd.FacetNormal(space.mesh)
    v, weak = space.velocity(enriched), weak_gradient(space, enriched)
    tau = fd.TestFunction(weak.function_space())
    right = coefficients(fd.assemble(fd.inner(fd.grad(v) - weak, tau) * fd.dx))
    boundary = coefficients(fd.assemble(fd.inner(v, tau * n) * fd.ds))
    mistakes = {
        "The boundary edges are missing: there the jump of v is v itself.": right - boundary,
        "The sign is reversed: jump(v) goes with n('+').": -right,
    }
    result = coefficients(fd.assemble(returned(answer(v, tau, n), FORM)))
    compare(result, right, mistakes, "Pair the jump of v with the average of τ.")
    return "The two gradients differ by the jumps alone, so a penalty on the jumps controls their difference."
