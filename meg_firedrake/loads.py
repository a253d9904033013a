"""The right-hand side: (f, v) or (f, R v), plus <t, v> on open boundaries."""

import firedrake as fd
import numpy as np
from ufl.classes import Zero
from ufl.core.expr import Expr

from .geometry import Array, all_finite, kept
from .methods import Method
from .problem import StokesProblem
from .reconstruction import enrichment_load, raviart_thomas
from .space import EnrichedSpace


def assemble_load(problem: StokesProblem, space: EnrichedSpace, method: Method) -> tuple[Array, Array]:
    """The load on each continuous basis function and on each enrichment."""
    v, e = fd.TestFunction(space.continuous), fd.TestFunction(space.enrichment)
    continuous, enrichment = fd.Cofunction(space.continuous.dual()), fd.Cofunction(space.enrichment.dual())
    if not isinstance(problem.force, Zero):
        # Every test function is piecewise linear, so one pass over the costly force serves them all.
        broken = fd.TestFunction(fd.VectorFunctionSpace(space.mesh, "DG", 1))
        moments = fd.assemble(fd.inner(kept(problem.force), broken) * fd.dx(degree=problem.quadrature_degree))
        _require_finite(moments, "force")
        continuous = _restricted(moments, v)
        if method.reconstructs_load:
            enrichment = enrichment_load(space, _restricted(moments, fd.TestFunction(raviart_thomas(space))))
        else:
            enrichment = _restricted(moments, e * space.offset)
    loads = np.array(continuous.dat.data_ro), np.array(enrichment.dat.data_ro)

    ds = fd.ds(space.mesh, degree=problem.quadrature_degree)
    for part in problem.boundary.traction:
        for load, test in zip(loads, (v, e * space.offset), strict=True):
            work = fd.assemble(fd.inner(kept(part.facets.restrict(part.value)), test) * ds)
            _require_finite(work, f"traction on {part.key!r}")
            load += work.dat.data_ro
    return loads


def _restricted(moments: fd.Cofunction, test: Expr) -> fd.Cofunction:
    """A functional on vector DG1, applied to the basis of a subspace: the adjoint of interpolation."""
    return fd.assemble(fd.interpolate(test, moments))


def _require_finite(load: fd.Cofunction, name: str) -> None:
    if not all_finite(load.dat.data_ro, load.comm):
        raise ValueError(
            f"The {name} is not finite everywhere. Look for a division by zero, or a root or logarithm "
            "of a negative number."
        )
