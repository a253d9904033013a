"""Checks for lesson 07."""

import firedrake as fd
import numpy as np

from ...examples import vortex
from ...geometry import assemble_integral
from ...problem import StokesProblem
from ...reconstruction import reconstruct
from ...solving import solve
from ...space import EnrichedSpace
from ..algebra import coefficients
from .verdicts import ARRAY, EXPRESSION, FUNCTION, Answer, compare, exercise, random_velocity, require, returned


@exercise("7.1")
def gradient_force(answer: Answer) -> str:
    mesh = fd.UnitSquareMesh(6, 6)
    problem = StokesProblem(mesh, force=returned(answer(*fd.SpatialCoordinate(mesh)), EXPRESSION))
    x, y = fd.SpatialCoordinate(mesh)
    miss = assemble_integral((problem.force[0] - 2 * x * y) ** 2, fd.dx(mesh, degree=4))
    require(miss < 1e-20, "The first component should be 2xy.")
    spurious, robust = (np.linalg.norm(coefficients(solve(problem, name).velocity)) for name in ("meg", "pr-meg"))
    require(robust < 1e-6 * spurious, "This force stirs the fluid, so it is not a gradient: is ∂f₂/∂x = ∂f₁/∂y?")
    return "mEG sets the fluid in motion, and PR-mEG leaves it at rest."


@exercise("7.2")
def prediction(answer: Answer) -> str:
    problem = vortex(4)
    at_one, at_half, right = (coefficients(solve(problem.with_viscosity(nu), "meg").velocity) for nu in (1, 0.5, 1e-4))
    mistakes = {
        "Only the spurious part grows like 1/ν. Separate it from the rest first.": at_one / 1e-4,
        "The velocity at ν = 1 already holds the spurious part once.": at_one + (at_half - at_one) / 1e-4,
    }
    result = returned(answer(at_one, at_half, 1e-4), ARRAY)
    compare(result, right, mistakes, "Write u(ν) = a + w/ν, and find a and w from the two solutions.", tolerance=1e-6)
    return "Two solves predict mEG at every viscosity."


@exercise("7.3")
def bdm_reconstruction(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    v = random_velocity(space)
    result, right = returned(answer(space.velocity(v)), FUNCTION), reconstruct(space, v)
    require(result.ufl_element().sobolev_space == fd.HDiv, "Return a Function in an H(div) space: BDM of degree 1.")
    through_walls = fd.assemble(fd.dot(result, fd.FacetNormal(space.mesh)) ** 2 * fd.ds)
    require(through_walls < 1e-16, "Fluid crosses the boundary. The right-hand side has no boundary term.")
    require(
        fd.norm(result - right) < 1e-5 * fd.norm(right),
        "Its normal component is not {v}·n. Did you use the average, and BDM1? RT1 holds only constant fluxes.",
    )
    return "The paper's definition gives the same field as vC plus a Raviart–Thomas correction."
