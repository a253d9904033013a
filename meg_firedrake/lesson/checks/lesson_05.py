"""Checks for lesson 05."""

import firedrake as fd
import numpy as np

from ...matrices import assemble_matrix, multiply
from ...methods import viscous_matrix
from ...space import EnrichedSpace
from ...weak_derivatives import weak_gradient_matrix
from ..algebra import coefficients, dense
from .verdicts import ARRAY, NUMBER, Answer, compare, exercise, random_velocity, returned


@exercise("5.1")
def pinned_error(answer: Answer) -> str:
    mistakes = {
        "The two parts are orthogonal, so add their squares.": 0.3 + 0.2 * 2,
        "The norm of a constant depends on the area of the domain.": np.hypot(0.3, 0.2),
    }
    compare(returned(answer(0.3, 0.2, 4.0), NUMBER), 0.5, mistakes, "Expand ‖e + s‖², using that e has mean zero.")
    return "Pinning can only add to the error."


@exercise("5.2")
def matrix_free(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    gradient, mass = weak_gradient_matrix(space), _tensor_mass(space)
    values = coefficients(random_velocity(space))
    x = gradient.createVecRight()
    x.array[:] = values
    weak = multiply(gradient, values)
    mistakes = {"The mass matrix is missing.": dense(gradient).T @ weak}
    result = answer(gradient, mass, x)
    result = returned(getattr(result, "array", result), ARRAY)
    compare(result, dense(gradient).T @ multiply(mass, weak), mistakes, "Apply G, then M, then the transpose of G.")
    return "The wide stencil never had to be stored."


@exercise("5.3")
def eg_from_meg(answer: Answer) -> str:
    space = EnrichedSpace(fd.UnitSquareMesh(3, 3))
    continuous, enrichment = fd.TrialFunctions(space.mixed)
    tau = fd.TestFunction(fd.TensorFunctionSpace(space.mesh, "DG", 0))
    mass, weak = dense(_tensor_mass(space)), dense(weak_gradient_matrix(space))
    broken = np.linalg.solve(mass, dense(fd.inner(fd.grad(continuous + enrichment * space.offset), tau) * fd.dx))
    modified, right = dense(viscous_matrix(space, "meg", 3)), dense(viscous_matrix(space, "eg", 3))
    mistakes = {
        "The sign is reversed: EG has less energy than mEG.": 2 * modified - right,
        "The norm of a difference is not the difference of the norms.": modified
        - broken.T @ mass @ broken
        + weak.T @ mass @ weak,
    }
    result = returned(answer(modified, weak, broken, mass), ARRAY)
    compare(result, right, mistakes, "Write ‖∇v − ∇w v‖² as a matrix, in the way that ‖∇w v‖² became GᵀMG.")
    return "Entry by entry, it is the matrix of EG."


def _tensor_mass(space: EnrichedSpace) -> fd.PETSc.Mat:
    tensors = fd.TensorFunctionSpace(space.mesh, "DG", 0)
    return assemble_matrix(fd.inner(fd.TrialFunction(tensors), fd.TestFunction(tensors)) * fd.dx)
