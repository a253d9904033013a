"""The drag σu of a porous medium, which turns Stokes's equation into Brinkman's.

    PR-mEG:   (σ R u, R v) + s (σ uD, vD)
    EG, mEG:  (σ u, v)     + s (σ uD, vD)

Here s is `Drag.stabilisation`. R averages the fluxes of neighbouring cells, so a smooth enrichment lies
almost in its kernel. For a large σ, only the much smaller viscous term would control such an enrichment. The
last term does, and the iterative solver needs it. It costs no order of accuracy, as uD is of order h² in a smooth flow.
"""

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
from ..blocks import Blocks, enrichments, galerkin_product
from ..fast_assembly import Assembler
from ..operators import EnrichedFlow, Operators
from .term import LinearTerm, Material


class Drag(LinearTerm):
    stabilisation = 0.1

    def __init__(self, drag: Expr) -> None:
        self.drag, self._watch = drag, Watch([drag])
        self._degree = 2 if is_uniform(drag) else COEFFICIENT_DEGREE
        self._defect_load: tuple[fd.Function, RepeatedIntegral] | None = None

    def form(self, w: Expr, v: Expr) -> Any:
        """(σ w, v)"""
        return self.drag * fd.inner(w, v) * fd.dx(degree=self._degree)

    def residual(self, operators: Operators, flow: EnrichedFlow) -> Array:
        v = fd.TestFunction(operators.space.continuous)
        return entries(fd.inner(self.force_density(operators, flow), v) * fd.dx(degree=self._degree))

    def force_density(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        return self.drag * flow.advecting

    def matrix(self, operators: Operators, reference_viscosity: float, assembler: Assembler) -> Blocks:
        def matrix_of(w: Expr, v: Expr, factor: float = 1.0) -> PETSc.Mat:
            return sparse_matrix(self.form(w, v)) * (factor / reference_viscosity)

        fields, scalars = operators.advecting_space, fd.FunctionSpace(operators.mesh, "CG", 1)
        # Without a slip wall, R leaves the continuous part as it is, so its components decouple.
        is_cut = operators.method.is_pressure_robust and operators.space.facets.slip.count
        continuous = None if is_cut else matrix_of(fd.TrialFunction(scalars), fd.TestFunction(scalars))
        blocks = galerkin_product(
            operators.to_advecting, matrix_of(fd.TrialFunction(fields), fd.TestFunction(fields)), continuous
        )
        return blocks + Blocks(enrichment=matrix_of(*enrichments(operators.space), self.stabilisation))

    def matrix_key(self, operators: Operators, reference_viscosity: float) -> object:
        return self.drag, self._watch.fingerprint(), reference_viscosity, operators.method.is_pressure_robust

    def material(self, operators: Operators, reference_viscosity: float) -> Material:
        return Material(drag=cell_means(operators.mesh, self.drag).dat.data_ro / reference_viscosity)

    def load(self, operators: Operators, flux_defect: fd.Function | None, reference_viscosity: float) -> Array | float:
        """R u includes the field of the flux defect, which is known. So that part moves to the right."""
        if flux_defect is None or not operators.method.is_pressure_robust:
            return 0.0
        if self._defect_load is None:
            known = fd.Function(operators.advecting_space)
            self._defect_load = known, RepeatedIntegral(self.form(known, fd.TestFunction(operators.advecting_space)))
        known, vector = self._defect_load
        assign(known, multiply(operators.reconstruction.flux_defect_matrix, flux_defect.dat.data_ro))
        return -operators.from_advecting(vector()) / reference_viscosity
