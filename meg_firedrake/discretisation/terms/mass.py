"""The acceleration ∂u/∂t, which a time step replaces by r (u − u*).

The rate r and the past velocity u* come from the formula of the step: BDF2 has r = 3 / (2 Δt) and
u* = (4 uⁿ − uⁿ⁻¹) / 3. So the term is a drag with σ = r, acting on u − u*:

    PR-mEG:   r (R (u − u*), R v) + s r (uD − u*D, vD)
    EG, mEG:  r (u − u*, v)       + s r (uD − u*D, vD)

The last term is the drag's stabilisation, with a larger s, which benchmarks/mass_weight.py chooses. It must include u*,
or a short step would force the enrichment to zero.
"""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl.core.expr import Expr

from ..._support.arrays import Array
from ..._support.matrices import multiply, sparse_matrix
from ..blocks import enrichments
from ..operators import EnrichedFlow, Operators
from .drag import Drag


class Mass(Drag):
    stabilisation = 3.0

    def __init__(self, step: float) -> None:
        super().__init__(fd.Constant(3 / (2 * step)))
        self._masses: tuple[PETSc.Mat, Array] | None = None

    def force_density(self, operators: Operators, flow: EnrichedFlow) -> Expr:
        assert flow.past is not None
        return self.drag * (flow.advecting - flow.past)

    def load_of_past(self, operators: Operators, advecting: Array, enrichment: Array) -> tuple[Array, Array]:
        """The two terms in u*: on each basis function of the advecting velocity, and on each enrichment."""
        if self._masses is None:
            fields = fd.TrialFunction(operators.advecting_space), fd.TestFunction(operators.advecting_space)
            diagonal = fd.assemble(self.form(*enrichments(operators.space)), diagonal=True).dat.data_ro
            self._masses = sparse_matrix(self.form(*fields)), self.stabilisation * np.array(diagonal)
        return multiply(self._masses[0], advecting), self._masses[1] * enrichment
