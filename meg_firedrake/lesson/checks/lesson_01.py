"""Checks for lesson 01."""

import firedrake as fd
import numpy as np

from ..algebra import dense, free_unknowns, inf_sup_constant
from .verdicts import NUMBER, PAIR, Answer, compare, exercise, require, returned


@exercise("1.1")
def counts(answer: Answer) -> str:
    for n in (3, 6):
        mesh = fd.UnitSquareMesh(n, n)
        velocities = fd.VectorFunctionSpace(mesh, "CG", 1)
        free, cells = len(free_unknowns(velocities)), mesh.num_cells()
        mistakes = {
            "You counted the boundary vertices too, but the velocity is fixed there.": (velocities.dim(), cells),
            "Each interior vertex carries two unknowns, one for each component.": (free // 2, cells),
            "Each square is cut into two triangles.": (free, cells // 2),
        }
        compare(returned(answer(n), PAIR), (free, cells), mistakes, f"For n = {n} the mesh has {free} and {cells}.")
    return "The constraints outnumber the unknowns for every n, so refining does not help."


@exercise("1.2")
def spurious_modes(answer: Answer) -> str:
    for diagonal in ("right", "crossed"):
        mesh = fd.UnitSquareMesh(4, 4, diagonal=diagonal)
        velocities, pressures = fd.VectorFunctionSpace(mesh, "CG", 1), fd.FunctionSpace(mesh, "DG", 0)
        matrix = _divergence(velocities, pressures)
        invisible = len(matrix) - np.linalg.matrix_rank(matrix)
        mistakes = {
            "The constant pressure is invisible too, but it is not spurious.": invisible,
            "The columns of B need not be independent: use its rank.": len(matrix) - matrix.shape[1] - 1,
        }
        compare(returned(answer(matrix), NUMBER), invisible - 1, mistakes, "Count the solutions of Bᵀq = 0.")
    return "It also works on the criss-cross mesh, where B does not have full rank."


@exercise("1.3")
def stable_pair(answer: Answer) -> str:
    constants = []
    for n in (4, 8):
        velocities, pressures = returned(answer(fd.UnitSquareMesh(n, n)), PAIR)
        require(velocities.value_shape == (2,), "The velocity space comes first, and must be a VectorFunctionSpace.")
        free = free_unknowns(velocities)
        stiffness = dense(fd.inner(fd.grad(fd.TrialFunction(velocities)), fd.grad(fd.TestFunction(velocities))) * fd.dx)
        require(np.linalg.eigvalsh(stiffness[free][:, free])[0] > 1e-10, "Choose velocities with some continuity.")
        mass = dense(fd.TrialFunction(pressures) * fd.TestFunction(pressures) * fd.dx)
        constants.append(inf_sup_constant(stiffness[free][:, free], _divergence(velocities, pressures), mass))
    require(min(constants) > 1e-4, "This pair has spurious pressure modes. Try more velocities or fewer pressures.")
    require(constants[1] > 0.7 * constants[0], "Its inf-sup constant falls with h. Try a richer velocity space.")
    return f"Its inf-sup constant is {constants[0]:.2f} for n = 4 and {constants[1]:.2f} for n = 8."


def _divergence(velocities: fd.FunctionSpace, pressures: fd.FunctionSpace) -> np.ndarray:
    form = fd.div(fd.TrialFunction(velocities)) * fd.TestFunction(pressures) * fd.dx
    return dense(form)[:, free_unknowns(velocities)]
