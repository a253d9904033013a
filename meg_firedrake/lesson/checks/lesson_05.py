"""Checks for lesson 05."""

from typing import Any

import firedrake as fd
import numpy as np

from ..._support.matrices import assemble_matrix
from ...analysis.matrices import viscous_matrix, weak_gradient_matrix
from ...discretisation.space import EnrichedSpace
from ...meshes import perturbed_square
from ..algebra import coefficients, dense
from .verdicts import ARRAY, NUMBER, Answer, compare, exercise, random_velocity, require, returned


@exercise("5.1")
def pinned_error(answer: Answer) -> str:
    for error, shift, area in [(0.3, 0.7, 2.5), (1.7, -0.4, 0.6)]:
        right, constant = np.sqrt(error**2 + shift**2 * area), abs(shift) * np.sqrt(area)
        mistakes = {
            "You add the two norms. The two parts are orthogonal, so add their squares.": error + constant,
            "The error and the shift do not simply add. Multiply out ∫(ε + s)².": error + shift,
            "That is the squared norm. Take the square root.": right**2,
            "The norm of a constant depends on the area of the domain.": np.hypot(error, shift),
            "The integral of s² is s² times the area, and you have the area squared.": np.hypot(error, shift * area),
            "The integral of s² is s² times the area, and you divide by the area.": np.hypot(error, constant / area),
            "`error` is a norm already, so only the shift needs the area.": np.hypot(error, shift) * np.sqrt(area),
            "The shift must be squared too.": np.sqrt(abs(error**2 + shift * area)),
            "That is the norm of the constant alone. The error is still there.": constant,
        }
        compare(
            returned(answer(error, shift, area), NUMBER),
            right,
            mistakes,
            "Multiply out ∫(ε + s)², and use that ε has mean zero.",
            given=f"For error = {error}, shift = {shift} and area = {area}",
        )
    return "Pinning can only add to the error."


@exercise("5.2")
def matrix_free(answer: Answer) -> str:
    answer = _explaining_overwrites(answer)
    space = _uneven_space()
    gradient, mass = weak_gradient_matrix(space), _tensor_mass(space)
    values, x = coefficients(random_velocity(space)), gradient.createVecRight()
    x.array[:] = values
    weak, areas, transpose = dense(gradient) @ values, dense(mass).diagonal(), dense(gradient).T
    mistakes = {
        "The mass matrix is missing.": transpose @ weak,
        "You divide by the mass matrix. G contains M⁻¹ already, and here M multiplies.": transpose @ (weak / areas),
        "That is M G x. The transpose of G is still to be applied.": areas * weak,
        "That is G x. M and the transpose of G are still to be applied.": weak,
        "That is x itself. Return the vector that multTranspose writes into.": values,
    }
    otherwise = "Apply G, then M, then the transpose of G. multTranspose writes its result into its second argument."
    result = returned(answer(gradient, mass, x), ARRAY)
    compare(result, transpose @ (areas * weak), mistakes, otherwise, given="For a random x")

    # At these sizes a product of two matrices underflows to zero, in any library, and one with a vector does not.
    gradient.scale(1e-170)
    mass.scale(1e-170)
    x.scale(1e300)
    with np.errstate(all="ignore"):
        result = returned(answer(gradient, mass, x), ARRAY)
    require(
        result.any(),
        "The value is right, but your function multiplies two matrices, which the exercise forbids. Work from the "
        "right, so that each product is with a vector: M @ G @ x, without brackets, forms M @ G first.",
    )
    if answer.changed_its_arguments:
        return "But beware: it overwrites one of the two matrices, so a second call with them may go wrong."
    return "The wide stencil never had to be stored."


@exercise("5.3")
def eg_from_meg(answer: Answer) -> str:
    space = _uneven_space()
    continuous, enrichment = fd.TrialFunctions(space.mixed)
    tau = fd.TestFunction(fd.TensorFunctionSpace(space.mesh, "DG", 0))
    mass, weak = dense(_tensor_mass(space)), dense(weak_gradient_matrix(space))
    broken = np.linalg.solve(mass, dense(fd.inner(fd.grad(continuous + enrichment * space.offset), tau) * fd.dx))
    modified, right = dense(viscous_matrix(space, "meg", 3)), dense(viscous_matrix(space, "eg", 3))
    lifting, cross = broken - weak, broken.T @ mass @ weak
    of_broken, of_weak = broken.T @ mass @ broken, weak.T @ mass @ weak
    not_symmetric = (
        "Your matrix gives the right a(v, v), but it is not symmetric. The cross terms DᵀMG and GᵀMD differ."
    )
    mistakes = {
        "The sign is reversed: EG has less energy than mEG.": 2 * modified - right,
        "The norm of a difference is not the difference of the norms.": modified - of_broken + of_weak,
        "The norm of a difference is not the difference of the norms, in either order.": modified + of_broken - of_weak,
        "The cross terms of the square are missing.": modified - of_broken - of_weak,
        "The mass matrix is missing from the square.": modified - lifting.T @ lifting,
        "That is the matrix of the square alone. Subtract it from mEG's.": modified - right,
        "That is mEG's matrix, unchanged.": modified,
        "The penalty is missing. A contains it, and GᵀMG does not.": right - modified + of_weak,
        f"{not_symmetric} You use the first twice.": right + cross - cross.T,
        f"{not_symmetric} You use the second twice.": right - cross + cross.T,
    }
    result = returned(answer(modified, weak, broken, mass), ARRAY)
    otherwise = "Write ‖∇v − ∇w v‖² as a matrix, in the way that ‖∇w v‖² became GᵀMG."
    compare(result, right, mistakes, otherwise, given="On an uneven mesh with ρ = 3")
    return "Entry by entry, it is the matrix of EG."


@exercise("5.4")
def penalty_of_one_field(answer: Answer) -> str:
    random = np.random.default_rng(1)
    for areas, jumps, weak_share in [(np.array([0.3, 0.8, 0.45]), 1.7, -0.3), (random.uniform(0.1, 2, 5), 0.6, 0.8)]:
        broken, noise = random.standard_normal((2, len(areas), 2, 2))
        weak = weak_share * broken + 0.2 * noise
        by_cell = np.sum(np.array([broken - weak, weak, broken]) ** 2, axis=(2, 3))
        square, of_weak, of_broken = by_cell @ areas
        deficit = square - of_weak
        right = deficit / jumps**2
        mistakes = {
            "That leaves out ‖∇w v‖², which helps the penalty to outweigh the square.": square / jumps**2,
            "You divide by the jump seminorm, and not by its square.": deficit / jumps,
            "The square of the jump seminorm is still to be divided out.": deficit,
            "The sign is reversed: the penalty has to make up for ‖r‖² − ‖∇w v‖².": -abs(right),
            "‖∇w v‖² and ‖r‖² have opposite signs in a(v, v).": (square + of_weak) / jumps**2,
            "Each term of an integral needs the area of its cell.": np.sum(by_cell[0] - by_cell[1]) / jumps**2,
            "After completing the square, the positive term is ‖∇w v‖², not ‖∇v‖².": (square - of_broken) / jumps**2,
            "‖r‖² is the norm of a difference, not the difference of the norms.": (of_broken - 2 * of_weak) / jumps**2,
            "The identity has the squares of the norms.": (np.sqrt(square) - np.sqrt(of_weak)) / jumps**2,
            "A penalty below zero is a valid result here: this field needs none.": max(right, 0),
            "Keep the sign: a result below zero says that this field needs no penalty.": abs(right),
        }
        compare(
            returned(answer(broken, weak, areas, jumps), NUMBER),
            right,
            mistakes,
            f"Here ‖∇w v‖² = {of_weak:.4g} and ‖∇v − ∇w v‖² = {square:.4g}: compare these with yours.",
            given=f"For {len(areas)} cells and the jump seminorm {jumps}",
        )
    return "With any smaller penalty, this field has a negative energy in EG. In mEG no field has."


def _explaining_overwrites(answer: Answer) -> Answer:
    def attempt(gradient: fd.PETSc.Mat, mass: fd.PETSc.Mat, x: fd.PETSc.Vec) -> Any:
        rows, columns = gradient.getSize()
        given = x.array_r.copy()
        try:
            result = answer.function(gradient, mass, x)
        except fd.PETSc.Error:
            require(
                gradient.getSize() == (rows, columns),
                f"The sizes in a product do not fit, and G has changed from {rows} × {columns} to {columns} × {rows}. "
                "G.transpose() overwrites G itself. G.multTranspose(y, z) leaves it alone.",
            )
            raise
        require(
            result is not None,
            "Your function returns nothing. G.multTranspose(y, z) returns nothing itself, and writes into z. Call it "
            "on a line of its own, and end with `return z`.",
        )
        require(
            np.array_equal(x.array_r, given),
            "Your function overwrites x, but x is needed again by the solver that calls it. Write the result into a "
            "new vector, x.duplicate().",
        )
        return result

    return Answer(attempt)


def _uneven_space() -> EnrichedSpace:
    return EnrichedSpace(perturbed_square(3, amplitude=0.25))


def _tensor_mass(space: EnrichedSpace) -> fd.PETSc.Mat:
    tensors = fd.TensorFunctionSpace(space.mesh, "DG", 0)
    return assemble_matrix(fd.inner(fd.TrialFunction(tensors), fd.TestFunction(tensors)) * fd.dx)
