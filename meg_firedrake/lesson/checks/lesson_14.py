"""Checks for lesson 14."""

from typing import Any

import firedrake as fd
import numpy as np

from ..._support.arrays import Array
from ...analysis.matrices import reconstruction_matrix, viscous_matrix
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square
from ..algebra import dense
from .verdicts import ARRAY, NUMBER, PAIR, Answer, close, compare, exercise, require, returned


@exercise("14.1")
def filter_pressure(answer: Answer) -> str:
    for data in ((0.02, 0.3, 102.9, 1.7, 0.013, 0.6), (0.15, 0.1, 24.83, 23.0, 2.1, 0.07)):
        radius, fraction, resistance, thickness, nu, speed = data
        area = np.pi * radius**2 / fraction
        right = nu * speed * resistance * thickness / area
        mistakes = {
            "k = 1/resistance holds only for a unit cell of side 1. In general k grows with L².": right * area,
            "The length in L²/k is the side of the unit cell, and not the radius.": right * area / radius**2,
            "The permeability is an area: it grows with L², and not with L.": right * area**0.5,
            "That is γ, the drop per unit length. The question asks for the drop across the filter.": right / thickness,
            "The Darcy velocity U includes the porosity, so it needs no factor 1 − Φ.": right * (1 - fraction),
            "U is the Darcy velocity already. Do not divide it by the porosity 1 − Φ.": right / (1 - fraction),
            "Return the upstream pressure minus the downstream one, which is positive.": -right,
        }
        pointer = "Find L² from the radius and the fraction, then k from L²/k, and then γ from Darcy's law."
        given = f"For the radius {radius:g} and the fraction {fraction:g}"
        compare(returned(answer(*data), NUMBER), right, mistakes, pointer, given=given)
    return "One cell problem with L = 1 serves for fibres of every size."


def _small_space() -> tuple[EnrichedSpace, Any, Array]:
    """An enriched space, its BDM space, and the matrix R between them."""
    space = EnrichedSpace(perturbed_square(3, 0.25))
    return space, fd.FunctionSpace(space.mesh, "BDM", 1), dense(reconstruction_matrix(space))


@exercise("14.2")
def anisotropic_medium(answer: Answer) -> str:
    _, bdm, reconstruction = _small_space()
    xi, along, across = np.array([0.8, 0.6]), 1.5, 7.0
    parallel, identity = np.outer(xi, xi), np.eye(2)

    def on_bdm(sigma: Array) -> Array:
        return dense(fd.inner(fd.Constant(sigma) * fd.TrialFunction(bdm), fd.TestFunction(bdm)) * fd.dx)

    result = returned(answer(reconstruction, bdm, xi, along, across), ARRAY)
    sigma = along * parallel + across * (identity - parallel)
    tensors = {
        "That takes the layers along the axes x and y. They lie along ξ.": np.diag([along, across]),
        "The two coefficients are swapped.": across * parallel + along * (identity - parallel),
        "The component along ξ gets both coefficients, not only `along`.": along * parallel + across * identity,
        "The Darcy term across the layers is missing.": along * parallel,
        "That is one mean coefficient for all directions.": (along + across) / 2 * identity,
    }
    mistakes = {text: reconstruction.T @ on_bdm(each) @ reconstruction for text, each in tensors.items()}
    mistakes["That is the matrix on BDM. Both the velocity and the test function still need R."] = on_bdm(sigma)
    pointer = "Assemble the Darcy term on BDM, and put it between Rᵀ and R. Equal coefficients σ must give σ RᵀMR."
    compare(result, reconstruction.T @ on_bdm(sigma) @ reconstruction, mistakes, pointer, given="For ξ = (0.8, 0.6)")
    return "The medium changes only the matrix in the middle."


@exercise("14.3")
def time_step(answer: Answer) -> str:
    space, bdm, reconstruction = _small_space()
    (uc, c), (vc, d) = fd.TrialFunctions(space.mixed), fd.TestFunctions(space.mixed)
    plain = dense(fd.inner(uc + c * space.offset, vc + d * space.offset) * fd.dx)
    mass, viscous = dense(fd.inner(fd.TrialFunction(bdm), fd.TestFunction(bdm)) * fd.dx), dense(viscous_matrix(space))
    random, nu, dt = np.random.default_rng(0), 0.3, 0.02
    old, work = random.standard_normal(space.dim()), random.standard_normal(bdm.dim())
    pair = returned(answer(viscous, plain, mass, reconstruction, nu, dt, old, work), PAIR)
    matrix, load = (returned(part, ARRAY) for part in pair)
    require(matrix.ndim == 2, "Return the matrix first, and the load second.")

    robust, force = reconstruction.T @ mass @ reconstruction, reconstruction.T @ work
    right = robust / dt + nu * viscous
    # The whole equation may have been multiplied by Δt, or divided by ν.
    scale = next((each for each in (dt, 1 / nu) if close(matrix, each * right)), 1)
    lacks_r = "That has R in the load alone. The term u/Δt is a Darcy term, and needs R too."
    matrices = {
        lacks_r: plain / dt + nu * viscous,
        f"{lacks_r} Multiplying the equation by Δt is fine.": plain + dt * nu * viscous,
        "A is the matrix of a_w/ν, so it needs the factor ν.": robust / dt + viscous,
        "The Darcy coefficient σ is 1/Δt, and not Δt.": robust * dt + nu * viscous,
        "Δt is missing. Either divide RᵀMR by it, or multiply νA and the force by it.": robust + nu * viscous,
    }
    compare(matrix, scale * right, matrices, "It is Brinkman's matrix, for a certain σ.", given="In the matrix")
    loads = {
        "For a steady flow, M_plain here would not cancel RᵀMR in the matrix.": force + plain @ old / dt,
        "The old velocity is missing.": force,
        "The old velocity changes its sign as it moves to the right side.": force - robust @ old / dt,
        "The force is missing.": robust @ old / dt,
        "The term with `old` needs a further factor 1/Δt.": force + robust @ old,
    }
    pointer = "The load has two parts, one from f and one from the old velocity, and both are tested with Rv."
    mistakes = {text: scale * each for text, each in loads.items()}
    if scale != 1:
        scaled = f"Your matrix is that of the equation times {'Δt' if scale == dt else '1/ν'}, but"
        mistakes |= {
            f"{scaled} the term with `work` lacks that factor.": force + scale * robust @ old / dt,
            f"{scaled} the term with `old` lacks that factor.": scale * force + robust @ old / dt,
            f"{scaled} the whole load lacks that factor.": force + robust @ old / dt,
        }
    else:
        mistakes["Your load is that of the equation times Δt, but your matrix is not."] = dt * force + robust @ old
    compare(load, scale * (force + robust @ old / dt), mistakes, pointer, given="In the load")
    return "A step in time is a Brinkman problem with σ = 1/Δt."


@exercise("14.4")
def lid_over_a_bed(answer: Answer) -> str:
    for speed, height, nu, sigma in ((1.3, 0.7, 0.2, 11.0), (-0.4, 2.5, 3.0, 0.9)):
        delta = (nu / sigma) ** 0.5
        shares = {
            "The straight line starts from u_s, not from zero, so its slope is (U_lid − u_s)/H.": delta / height,
            "ν/σ is an area. The Brinkman length δ is its square root.": delta**2 / (height + delta**2),
            "That exponential grows with depth. Take the one that fades as y falls.": delta / (delta - height),
            "δ is the root of ν/σ, and not of σ/ν.": 1 / (height * delta + 1),
            "That is the difference between the lid's speed and the slip velocity.": height / (height + delta),
        }
        result = returned(answer(speed, height, nu, sigma), NUMBER)
        mistakes = {text: speed * share for text, share in shares.items()}
        pointer = "Match the slopes at y = 0. The result should tend to 0 for a large σ, and to U_lid for a small one."
        given = f"For U_lid = {speed:g}, H = {height:g}, ν = {nu:g} and σ = {sigma:g}"
        compare(result, speed * delta / (height + delta), mistakes, pointer, given=given)
    return "The bed has the slip length δ."
