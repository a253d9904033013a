"""The drag σu of a porous medium, which turns Stokes's equation into Brinkman's.

    PR-mEG:   (σ R u, R v) + s (σ uD, vD)
    EG, mEG:  (σ u, v)     + s (σ uD, vD)

Here s is `Drag.stabilisation`. R averages the fluxes of neighbouring cells, so it hardly sees an enrichment that
varies slowly from cell to cell. At a large drag, nothing but the weak viscous term would hold such an enrichment. The
last term does, and the iterative solver needs it. It costs no order of accuracy, as uD is of order h² in a smooth flow.
"""

from collections.abc import Hashable
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..._support.integrals import RepeatedIntegral, assign, entries
from ..._support.matrices import multiply, sparse_matrix
from ..._support.snapshots import Watch
from ..._support.validation import is_uniform
from ...domain.cells import COEFFICIENT_DEGREE, cell_means
from ..blocks import Blocks, enrichments, tested
from ..operators import Flow, Operators
from .term import Material, Term


class Drag(Term):
    stabilisation = 0.1

    def __init__(self, drag: Expr) -> None:
        self.drag, self._watch = drag, Watch([drag])
        self._degree = 2 if is_uniform(drag) else COEFFICIENT_DEGREE
        self._outflow_work: tuple[fd.Function, RepeatedIntegral] | None = None

    def form(self, w: Expr, v: Expr) -> Any:
        """(σ w, v)"""
        return self.drag * fd.inner(w, v) * fd.dx(degree=self._degree)

    def strong_form(self, u: Expr, p: Expr, mesh: fd.MeshGeometry) -> Expr:
        return self.drag * u

    def residual(self, on: Operators, flow: Flow) -> Array:
        v = fd.TestFunction(on.space.continuous)
        return entries(fd.inner(self.force_density(on, flow), v) * fd.dx(degree=self._degree))

    def force_density(self, on: Operators, flow: Flow) -> Expr:
        return self.drag * flow.transported

    def matrix(self, on: Operators, unit: float) -> Blocks:
        def matrix_of(w: Expr, v: Expr, factor: float = 1.0) -> PETSc.Mat:
            return sparse_matrix(self.form(w, v)) * (factor / unit)

        fields, scalars = on.transported_space, fd.FunctionSpace(on.mesh, "CG", 1)
        # Unless R cuts it off at a slip wall, the continuous part is transported as it is, component by component.
        is_cut = on.method.is_pressure_robust and on.space.facets.slip.count
        continuous = None if is_cut else matrix_of(fd.TrialFunction(scalars), fd.TestFunction(scalars))
        blocks = tested(on.transport, matrix_of(fd.TrialFunction(fields), fd.TestFunction(fields)), continuous)
        return blocks + Blocks(enrichment=matrix_of(*enrichments(on.space), self.stabilisation))

    def matrix_key(self, on: Operators, unit: float) -> Hashable:
        return id(self.drag), self._watch.fingerprint(), unit, on.method.is_pressure_robust

    def material(self, on: Operators, unit: float) -> Material:
        return Material(drag=cell_means(on.mesh, self.drag).dat.data_ro / unit)

    def load(self, on: Operators, outflow: fd.Function | None, unit: float) -> Array | float:
        """R u includes the field of the outflow, which is known. So its drag moves to the right."""
        if outflow is None or not on.method.is_pressure_robust:
            return 0.0
        if self._outflow_work is None:
            known = fd.Function(on.transported_space)
            self._outflow_work = known, RepeatedIntegral(self.form(known, fd.TestFunction(on.transported_space)))
        known, work = self._outflow_work
        assign(known, multiply(on.reconstruction.outflow_matrix, outflow.dat.data_ro))
        return -on.from_transported(work()) / unit
