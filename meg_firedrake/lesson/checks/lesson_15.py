"""Checks for lesson 15."""

import firedrake as fd
import numpy as np

from ..._support.arrays import Array
from ...analysis.matrices import divergence_matrix, reconstruction_matrix, viscous_matrix
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square
from ..algebra import dense, free_unknowns, from_coefficients
from .verdicts import ARRAY, NUMBER, Answer, Mistake, close, compare, exercise, returned


@exercise("15.1")
def circular_vortex(answer: Answer) -> str:
    for gamma, mu, inner, outer in ((1.7, 0.6, 0.4, 1.3), (-0.8, -2.0, 0.3, 2.1)):
        rise, slopes = (outer**power - inner**power for power in (2 * mu + 2, 2 * mu + 1))
        right, energy = gamma**2 * rise / (2 * mu + 2), gamma**2 * rise / 2
        mistakes = {
            "That is the rise of the kinetic energy |u|²/2, which equals that of p only in a rigid rotation.": energy,
            "Bernoulli's p + |u|²/2 is constant along each circle, but in general not across them.": -energy,
            "The pressure gradient is minus the convection term, so it points outwards.": -right,
            "The velocity occurs twice in the convection term, and so does γ: square it.": right / gamma,
            "That is the rise of dp/dr. Integrate it.": gamma**2 * slopes,
        }
        for power, factor, text in (
            (mu + 2, gamma, "The velocity occurs twice in the convection term, and so does its factor γ r^μ."),
            (2 * mu, gamma**2, "The speed is γ r^μ times r, since (−y, x) has the length r."),
        ):
            if power:
                mistakes[text] = factor * (outer**power - inner**power) / power
        result = returned(answer(gamma, mu, inner, outer), NUMBER)
        pointer = "Find dp/dr, and integrate it. For γ = 1 and μ = 0, you should get the bucket's r²/2."
        if close(result, right, 0.1):
            pointer = "That is close, but 0.1% is needed. If you integrate numerically, take more points."
        given = f"For γ = {gamma:g} and μ = {mu:g}, from r = {inner:g} to {outer:g}"
        compare(result, right, mistakes, pointer, 1e-3, given)  # Loose enough for a quadrature rule.
    return "The convection term of every circular flow is a gradient."


_LOCAL_SQUARE = "The square of the speed at a point is dot(w, w)."


@exercise("15.2")
def damping(answer: Answer) -> str:
    space, eta = EnrichedSpace(perturbed_square(3, 0.25)), 1.7
    bdm, reconstruction = fd.FunctionSpace(space.mesh, "BDM", 1), dense(reconstruction_matrix(space))
    u = np.random.default_rng(0).standard_normal(space.dim())
    try:
        result = returned(answer(reconstruction, bdm, u, eta), ARRAY)
    except ValueError as error:
        if f"from shape ({space.dim()},) into shape ({bdm.dim()},)" in str(error):
            raise Mistake("u holds coefficients in the enriched space. A Function on BDM needs R @ u.") from None
        if "Expecting scalar arguments" in str(error):
            raise Mistake(f"UFL met a vector in place of a scalar, as in abs(w). {_LOCAL_SQUARE}") from None
        raise

    w, d, z = from_coefficients(bdm, reconstruction @ u), fd.TrialFunction(bdm), fd.TestFunction(bdm)
    integrands = fd.dot(w, w) * fd.dot(d, z), fd.dot(w, d) * fd.dot(w, z), fd.norm(w) ** 2 * fd.dot(d, z)
    on_bdm = [eta * dense(each * fd.dx) for each in integrands]
    frozen, along, with_norm = (reconstruction.T @ each @ reconstruction for each in on_bdm)
    right, unreconstructed = frozen + 2 * along, on_bdm[0] + 2 * on_bdm[1]
    one_number = f"norm(w) is one number for the whole domain. {_LOCAL_SQUARE}"
    mistakes = {
        "That keeps |w|² fixed, as Picard iteration would, but it changes too when w does.": frozen,
        "3|w|² is the rule for a number. For a vector, |w|² changes by 2 w·d, which multiplies w.": 3 * frozen,
        "w occurs twice in |w|², so that changes by 2 w·d.": frozen + along,
        "That is the change of |w|² alone. The last factor w changes as well.": 2 * along,
        "The factor η is missing.": right / eta,
        "The term stands on the left side, with a plus sign.": -right,
        "That is the matrix on BDM. Both the update and the test function still need R.": unreconstructed,
        f"{one_number} It varies with w, so it must be differentiated too.": with_norm,
        one_number: with_norm + 2 * along,
    }
    pointer = "Take w = Ru, assemble the part of η|w + d|²(w + d) that is linear in d, and put it between Rᵀ and R."
    compare(result, right, mistakes, pointer, given=f"For η = {eta:g}")
    return "Any term in Ru and Rv enters Newton's method in this way."


def _constrained_solve(matrix: Array, divergence: Array, free: Array, load: Array) -> Array:
    """The field that is zero on the boundary, and solves the saddle-point system with this velocity block."""
    constraint, count = divergence[:, free], len(divergence)
    system = np.block([[matrix[free][:, free], constraint.T], [constraint, np.zeros((count, count))]])
    result = np.zeros(len(load))
    result[free] = np.linalg.solve(system, np.concatenate([load[free], np.zeros(count)]))[: len(free)]
    return result


@exercise("15.3")
def tangent(answer: Answer) -> str:
    space, nu, new_nu = EnrichedSpace(perturbed_square(3, 0.25)), 0.05, 0.02
    viscous, divergence = dense(viscous_matrix(space)), dense(divergence_matrix(space))[1:]
    free, random = free_unknowns(space.mixed), np.random.default_rng(0)
    # Any matrix will do for the convection's part, if it is not symmetric. The flow has to satisfy Bu = 0.
    mixing = random.standard_normal(viscous.shape)
    jacobian, u = nu * viscous + 0.01 * (mixing - mixing.T), random.standard_normal(space.dim())
    u[free] -= np.linalg.lstsq(divergence[:, free], divergence @ u)[0]
    arrays = [each.copy() for each in (jacobian, viscous, divergence, free, u)]
    result = returned(answer(*arrays, nu, new_nu), ARRAY)

    def change(matrix: Array, flow: Array) -> Array:
        return (nu - new_nu) * _constrained_solve(matrix, divergence, free, viscous @ flow)

    right, inside, unconstrained = change(jacobian, u), np.zeros_like(u), u.copy()
    inside[free] = u[free]
    without_boundary = u + change(jacobian, inside)
    unconstrained[free] += (nu - new_nu) * np.linalg.solve(jacobian[free][:, free], (viscous @ u)[free])
    mistakes = {
        "That leaves out the pressure and the constraint. The tangent must be divergence-free too.": unconstrained,
        "Au needs all of u, with its boundary values. Multiply first, and then take the free rows.": without_boundary,
        "That goes the wrong way along the tangent. Au changes its sign as it moves to the right side.": u - right,
        "That is the change alone. Add it to u.": right,
        "That is the slope du/dν. Follow it from u to the new viscosity.": right / (new_nu - nu),
        "The derivative of νAu with respect to the factor ν is Au, without the ν.": u + nu * right,
        "The convection term changes with u too, so the matrix is J and not νA.": u + change(nu * viscous, u),
        "That is the last flow, unchanged.": u,
    }
    pointer = "Differentiate both equations with respect to ν, solve for du/dν, and return all the coefficients."
    compare(result, u + right, mistakes, pointer, given=f"From ν = {nu:g} to {new_nu:g}")
    return "One more solve with Newton's matrix tells how the flow changes with ν."
