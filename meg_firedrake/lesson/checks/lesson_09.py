"""Checks for lesson 09."""

import firedrake as fd

from ..algebra import coefficients, dense, free_unknowns
from .verdicts import FORM, NUMBER, Answer, compare, exercise, require, returned


@exercise("9.1")
def unknowns_needed(answer: Answer) -> str:
    for order, dimension in ((1, 2), (2, 3)):
        mistakes = {
            "The unknowns grow like h^(−d), not like 1/h.": 1000 * 10 ** (1 / order),
            "The exponent is upside down.": 1000 * 10 ** (order / dimension),
        }
        result = returned(answer(1000, 10, order, dimension), NUMBER)
        compare(result, 1000 * 10 ** (dimension / order), mistakes, "Find the new h first.", tolerance=1e-3)
    return "In 3D, one more digit costs a first-order method 1000 times the unknowns, and a second-order one 32 times."


@exercise("9.2")
def grad_div(answer: Answer) -> str:
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(2, 2), "CG", 2)
    u, v, free = fd.TrialFunction(space), fd.TestFunction(space), free_unknowns(space)

    def interior(form: fd.Form) -> object:
        return dense(form)[free][:, free]

    right = interior(fd.Constant(3) * fd.div(u) * fd.div(v) * fd.dx)
    mistakes = {
        "That adds viscosity, which changes the flow. The term must vanish when div u = 0.": interior(
            fd.Constant(3) * fd.inner(fd.grad(u), fd.grad(v)) * fd.dx
        )
    }
    result = interior(returned(answer(u, v, fd.Constant(3)), FORM))
    compare(result, right, mistakes, "For u = v the term should be γ ‖div u‖².")
    return "It damps the spurious flow of Taylor–Hood, but brings back a parameter to tune."


@exercise("9.3")
def robust_crouzeix_raviart(answer: Answer) -> str:
    mesh = fd.UnitSquareMesh(3, 3)
    space, (x, y) = fd.VectorFunctionSpace(mesh, "CR", 1), fd.SpatialCoordinate(mesh)
    v, free = fd.TestFunction(space), free_unknowns(space)
    potential = x**3 + x * y**2
    load = answer(fd.grad(potential), v)
    load = load if isinstance(load, fd.Cofunction) else fd.assemble(load)
    require(load.function_space() == space.dual(), "Return a load on the Crouzeix–Raviart space of v.")
    standard = coefficients(fd.assemble(fd.inner(fd.grad(potential), v) * fd.dx))[free]
    right = coefficients(fd.assemble(-potential * fd.div(v) * fd.dx))[free]
    mistakes = {"That is the standard load (f, v), in which a gradient force still drives a flow.": standard}
    compare(coefficients(load)[free], right, mistakes, "For f = ∇φ the load should equal −(φ, div v).")
    return "A gradient force now changes only the pressure. Reconstruction is not special to mEG."
