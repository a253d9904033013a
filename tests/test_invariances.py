"""Every method, under every change of `invariances.CHANGES`. ranks/solving.py changes the number of ranks."""

import functools

import numpy as np
import pytest
from invariances import CHANGES, results
from support import ALL_METHODS

OTHERS = [
    pytest.param(*each, marks=pytest.mark.exhaustive) for each in [(2, "iterative"), (3, "direct"), (3, "iterative")]
]
unchanged = functools.cache(results)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("dimension", "solver"), [(2, "direct"), *OTHERS])
@pytest.mark.parametrize("method", ALL_METHODS)
def test_no_result_changes(method, dimension, solver, change):
    expected = unchanged(method, dimension, "direct")
    np.testing.assert_allclose(results(method, dimension, solver, CHANGES[change]), expected, rtol=1e-6, atol=1e-6)
