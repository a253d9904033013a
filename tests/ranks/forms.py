"""The method as one form gives on several ranks what meg.solve gives on one."""

import firedrake as fd
import numpy as np
import pytest
from ranks.physics import measured
from support import box, everything_at_once

import meg_firedrake as meg


@pytest.mark.parallel([2, 3])
def test_everything_at_once():
    alone = measured(meg.solve(everything_at_once(box(2, 6, comm=fd.COMM_SELF))))
    form = meg.weak_form(everything_at_once(box(2, 6)))
    fd.solve(form.residual == 0, form.unknown, form.bcs, solver_parameters=form.solver_parameters)
    np.testing.assert_allclose(measured(form.solution()), alone, rtol=1e-7, atol=1e-8)
