"""Checks for lesson 13."""

from typing import Any

import firedrake as fd
import numpy as np
import scipy.linalg
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.classes import Grad

from ...analysis.matrices import divergence_matrix, viscous_matrix
from ...discretisation.reconstruction import reconstruct
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square
from ..algebra import dense, free_unknowns
from .verdicts import FORM, NUMBER, Answer, compare, exercise, random_velocity, require, returned


def _value(form: Any) -> float:
    require(not form.arguments(), "Use the v that you are given. The form needs no test or trial function of its own.")
    return float(fd.assemble(form))


@exercise("13.1")
def missing_term(answer: Answer) -> str:
    for size in (3, 4):
        mesh = perturbed_square(size, 0.3, seed=size)
        space, n, (x, y) = EnrichedSpace(mesh), fd.FacetNormal(mesh), fd.SpatialCoordinate(mesh)
        v = space.velocity(random_velocity(space))
        p = fd.Function(fd.FunctionSpace(mesh, "CG", 3)).interpolate(70 * x**3 - 110 * x * y**2 + 50 * y + 13)
        p0 = fd.project(p, space.pressure)

        # The check works from the definition of the gap, so it tests the edge formula too.
        across, through = fd.dot(fd.jump(v), n("+")), fd.dot(v, n)
        in_cells = _value(p0 * fd.div(v) * fd.dx)
        means, outer_means = _value(across * fd.avg(p0) * fd.dS), _value(through * p0 * fd.ds)
        inside, outer = _value(across * fd.avg(p) * fd.dS) - means, _value(through * p * fd.ds) - outer_means
        gap = -_value(fd.inner(fd.grad(p), v) * fd.dx) - (in_cells - means - outer_means)
        one_sided = [_value(across * (p - p0)(side) * fd.dS) for side in "+-"]

        mistakes = {
            "The sign is reversed. The term stands in (∇p, v) = −b_w(v, π₀p) − l₄(v), with a minus.": -gap,
            "The boundary edges are missing. An enrichment is not zero there, so its jump is v.": -inside,
            "The boundary edges are missing, and the sign is reversed.": inside,
            "The interior edges are missing: you have the boundary only.": -outer,
            "The interior and the boundary edges have opposite signs. They enter in the same way.": inside - outer,
            "The boundary edges have the wrong sign. They enter like the interior edges.": outer - inside,
            "You have the whole pressure on the edges. A part of that is already in b_w(v, π₀p).": (
                gap - means - outer_means
            ),
            "You have the whole pressure on the edges, and the sign is reversed. Subtract what b_w(v, π₀p) holds.": (
                means + outer_means - gap
            ),
            "You have only the cell means on the edges. That part is in b_w(v, π₀p); l₄ is the rest.": (
                -means - outer_means
            ),
            "You take π₀p from the + side only. The form b_w has the average of both sides.": -one_sided[0] - outer,
            "You take π₀p from the − side only. The form b_w has the average of both sides.": -one_sided[1] - outer,
        }
        form = returned(answer(v, p, p0, n), FORM)
        pointer = "Integrate (∇p, v) by parts on each cell, write out b_w(v, π₀p) with its edge terms, and compare."
        compare(_value(form), gap, mistakes, pointer, given="For a random v and a cubic p on an irregular mesh")
        differentiated = [
            each for d in extract_type(expand_derivatives(form), Grad) for each in extract_coefficients(d)
        ]
        require(
            all(each.ufl_element() != p.ufl_element() for each in differentiated),
            f"The value, {gap:.4g}, is right, but your form still holds a derivative of p, and so does not show why "
            "the term is small. Integrate by parts on each cell.",
        )
    return "With your term, the error equation holds to round-off. Now open the fold below."


@exercise("13.2")
def restricted_dual_norm(answer: Answer) -> str:
    for size in (3, 4):
        space = EnrichedSpace(perturbed_square(size, 0.3, seed=size))
        free = free_unknowns(space.mixed)
        A, B = dense(viscous_matrix(space))[free][:, free], dense(divergence_matrix(space))[:, free]
        r = np.random.default_rng(size).standard_normal(len(free))

        Y = scipy.linalg.null_space(B)
        flow = Y @ np.linalg.solve(Y.T @ A @ Y, Y.T @ r)
        right, whole = np.sqrt(r @ flow), np.sqrt(r @ np.linalg.solve(A, r))
        projected = Y @ Y.T @ r
        mistakes = {
            "That is the dual norm over all v. Restrict it to those with B v = 0.": whole,
            "That is the square of the answer.": right**2,
            "You project r, but then maximise over all v. Restrict A as well.": (
                np.sqrt(projected @ np.linalg.solve(A, projected))
            ),
            "That measures v by the length of its coefficients. Its norm is √(vᵀAv).": np.linalg.norm(projected),
            "You have found the best v, but return the length of its coefficients. Its norm is √(vᵀAv).": (
                np.linalg.norm(flow)
            ),
            "That is the other part of r, which the pressure absorbs.": np.sqrt(whole**2 - right**2),
            "A dual norm needs the inverse of the restricted matrix, and you have the matrix itself.": (
                np.sqrt(projected @ A @ projected)
            ),
        }
        pointer = "Write v = Y y, where the columns of Y span the null space of B, and maximise over y."
        given = f"For a random r on a mesh of {len(B)} cells"
        compare(returned(answer(r, A, B), NUMBER), right, mistakes, pointer, tolerance=1e-6, given=given)
    return "For r = l₄, this number divided by ν is the norm of the spurious velocity of mEG."


@exercise("13.3")
def cheaper_load(answer: Answer) -> str:
    for size in (3, 4):
        mesh = perturbed_square(size, 0.3, seed=size)
        space, (x, y) = EnrichedSpace(mesh), fd.SpatialCoordinate(mesh)
        enriched = random_velocity(space)
        v, Rv = space.velocity(enriched), reconstruct(space, enriched)
        f = fd.as_vector([70 * x * y - 30 * y**2 + 11, 90 * x**2 - 40 * y])
        f0 = fd.project(f, fd.VectorFunctionSpace(mesh, "DG", 0))

        f_v, f_Rv, f0_v, f0_Rv = (_value(fd.inner(force, test) * fd.dx) for force in (f, f0) for test in (v, Rv))
        mistakes = {
            "The sign is reversed. As e_h = Π_h u − u_h, the method's load is the one that is subtracted.": f0_Rv
            - f_Rv,
            "You test with v. Both this method and PR-mEG test the force with Rv.": f_v - f0_v,
            "You test with v in place of Rv, and the sign is reversed.": f0_v - f_v,
            "That is the change from mEG's load. PR-mEG's equation already accounts for (f, v − Rv).": f_v - f0_Rv,
            "You test with v − Rv. That difference belongs to l₃; here the force changes, and Rv stays.": (
                f_v - f0_v - f_Rv + f0_Rv
            ),
            "That is the new load itself. The remainder is a difference of two loads.": f0_Rv,
        }
        pointer = "Write down the equation that Π_h u satisfies, with the load (f, Rv), and subtract the new method."
        result = _value(returned(answer(f, f0, v, Rv), FORM))
        compare(result, f_Rv - f0_Rv, mistakes, pointer, given="For a random v and a quadratic f")
    return "It holds ∇p − π₀∇p without a factor ν, so this variational crime destroys pressure-robustness."
