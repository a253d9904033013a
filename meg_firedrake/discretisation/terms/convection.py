"""The inertia of a steady flow, (u·∇)u. With w = R u and z = R v for PR-mEG, and w = u and z = v for EG and mEG,

    c(w, z) = ((w·∇)w, z) − <({w}·n) [w], {z}> + ½ <|{w}·n| [w], [z]> + <(w·n)₋ w_τ, z_τ>,

over the cells and the interior facets. The second term counts the jumps of w as part of its derivative. The third
gives each jump to the cell downstream of it, which damps the jumps. The fourth is over pressure facets, with
(w·n)₋ = max(−w·n, 0): it takes the tangential velocity w_τ = 0 as the upwind value where fluid enters.
"""

from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..._support.integrals import RepeatedIntegral, assign, entries
from ..._support.matrices import sparse_matrix
from ..operators import EnrichedFlow, Operators
from ..space import EnrichedSpace
from .term import NonlinearTerm


def convection_form(space: EnrichedSpace, w: fd.Function, z: Expr) -> Any:
    """c(w, z)"""
    mesh, n = space.mesh, fd.FacetNormal(space.mesh)
    crossing, jump = fd.dot(fd.avg(w), n("+")), fd.jump(w)
    in_cells = fd.inner(fd.grad(w) * w, z) * fd.dx(degree=2)
    # The rule of degree 3 on a triangle depends on the order of its vertices, and that of degree 4 does not.
    dS, ds = (measure(degree=mesh.geometric_dimension + 1) for measure in (fd.dS, fd.ds))
    form = in_cells + fd.inner(jump, abs(crossing) / 2 * fd.jump(z) - crossing * fd.avg(z)) * dS
    if space.facets.pressure.count:
        normal = fd.dot(w, n)
        form += space.facets.pressure.indicator * (abs(normal) - normal) / 2 * fd.inner(w - normal * n, z) * ds
    return form


class Convection(NonlinearTerm):
    def __init__(self) -> None:
        self._prepared: tuple[fd.Function, RepeatedIntegral, Any] | None = None

    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        return entries(convection_form(operators.space, _advecting(flow), fd.TestFunction(operators.space.continuous)))

    def force_density(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        return fd.grad(_advecting(flow)) * _advecting(flow)

    def vector(self, operators: Operators, advecting: Array) -> Array:
        return self._at(operators, advecting)[1]().reshape(-1)

    def jacobian(self, operators: Operators, advecting: Array) -> PETSc.Mat:
        return sparse_matrix(self._at(operators, advecting)[2])

    def _at(self, operators: Operators, advecting: Array) -> tuple[fd.Function, RepeatedIntegral, Any]:
        if self._prepared is None:
            w = fd.Function(operators.advecting_space)
            form = convection_form(operators.space, w, fd.TestFunction(operators.advecting_space))
            self._prepared = w, RepeatedIntegral(form), fd.derivative(form, w)
        assign(self._prepared[0], advecting)
        return self._prepared


def _advecting(flow: EnrichedFlow) -> fd.Function:
    return flow.advecting if flow.convected is None else flow.convected
