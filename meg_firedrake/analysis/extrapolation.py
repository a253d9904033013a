"""A quantity with an error bar, by Richardson extrapolation in the estimated error.

By duality, the error of a force or a flux is nearly proportional to η², where η is the error of the velocity and the
pressure together. So the value is that of the line through two solutions, at η² = 0. The bar allows for an error that
is proportional to η instead.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.collective import collective, together
from .._support.integrals import assemble_integral
from .._support.messages import AccuracyWarning, warn
from ..domain.cells import cell_count
from ..domain.curved_walls import place_of_curve
from ..domain.facets import FacetSet
from ..solvers.solution import Solution, check_solution, record_of
from .estimate import assess

# Ratios of η between solutions, by preference. The smaller it is, the more the noise of the meshes is amplified.
_RATIOS = 1.4, 1.25, 1.15
_TOO_COARSE = 0.75  # The relative estimate of the finest solution.
_SAFETY = 1.25  # Roache's (1994) factor for three meshes.
_SOLVER_TOLERANCE = 1e-7


@dataclass(frozen=True, repr=False)
class Extrapolation:
    """See `extrapolate`."""

    value: Any
    error: Any

    def __repr__(self) -> str:
        texts = [_rounded(*pair) for pair in zip(np.ravel(self.value), np.ravel(self.error), strict=True)]
        return f"[{', '.join(texts)}]" if np.ndim(self.value) else texts[0]


class _Sample(NamedTuple):
    """`size` is the mean size of the cells, up to a factor. `eta` is 0 if there is no estimate to go by."""

    size: float
    eta: float
    relative: float
    value: Array
    mesh: fd.MeshGeometry
    caveat: str


@collective
def extrapolate(solutions: Iterable[Solution], quantity: Callable[[Solution], Any]) -> Extrapolation:
    """A quantity on an infinitely fine mesh, with an error bar, from solutions of one problem on several meshes.

    The meshes may be adapted, or made one by one, and may come in any order. Two will do, but three give a tighter and
    safer bar. Wherever :func:`estimate_error` would refuse or warn, the mean size of the cells stands in for
    the estimate, so the meshes should then be graded alike.

    Parameters
    ----------
    solutions
        Steady solutions by one method, such as those of :func:`adapt`.
    quantity
        A function from a solution to a number or an array, such as a force.

    Returns
    -------
    Extrapolation
        It has two attributes. The true value should lie within ``error`` of ``value``. That is an estimate, and no
        proven bound. It is made for integrals, such as forces and fluxes, and can miss for a value at a point.

    Raises
    ------
    ValueError
        If the meshes are too much alike to extrapolate from.

    Warns
    -----
    RuntimeWarning
        If even the finest mesh is too coarse to tell. The ``error`` is then infinite. Also if the meshes have a
        curved wall, and do not approach it.

    Examples
    --------
    The integral of the squared speed is 2/1323, or 0.00151:

    >>> solutions = [meg.solve(meg.examples.vortex(n)) for n in (4, 8, 16)]
    >>> result = meg.extrapolate(solutions, lambda each: fd.norm(each.velocity) ** 2)
    >>> abs(result.value - 2 / 1323) < result.error
    True
    """
    if not isinstance(solutions, Iterable) or not callable(quantity):
        raise TypeError(
            "Give a list of solutions, and a function of one solution, as in "
            "meg.extrapolate(solutions, lambda each: meg.flux(each, 'outlet'))."
        )
    samples, methods = [], set()
    for solution in solutions:
        samples.append(_sample_of(solution, quantity))
        methods.add((solution.method, solution.penalty))
    _require_a_sequence(samples, methods)
    estimated = [each for each in samples if each.eta] if min(samples, key=lambda each: each.size).eta else []
    chosen = _finest_three(estimated) or _finest_three([each._replace(eta=each.size) for each in samples])
    if not chosen:
        raise ValueError(
            "These meshes are too much alike to extrapolate from: neither their errors nor their sizes differ by 15%. "
            "Add a solution on a coarser or a finer one, such as meg.refine(mesh)."
        )
    value, error = _extrapolated(*chosen)
    if chosen[0].relative > _TOO_COARSE:
        warn(
            f"The meshes are too coarse to tell: the estimated error of the flow is {chosen[0].relative:.0%} even on "
            "the finest. So the error bar is infinite. Add a solution on a finer mesh, or use meg.adapt. "
            f"{chosen[0].caveat}".strip(),
            AccuracyWarning,
        )
        error = error + np.inf
    _warn_of_a_polygon(max(samples, key=lambda each: each.size).mesh, chosen[0].mesh)
    return Extrapolation(*(each if np.ndim(each) else float(each) for each in (value, error)))


def _sample_of(solution: Solution, quantity: Callable[[Solution], Any]) -> _Sample:
    check_solution(solution)
    mesh, eta, relative, caveat = solution.space.mesh, 0.0, 0.0, ""
    with together(mesh.comm, "meg.extrapolate"):
        if record_of(solution).method.element.has_estimator:
            estimate, with_pressure, caveat = assess(solution)
            eta, relative = with_pressure if estimate.relative and not caveat else 0, estimate.relative
        size, result = cell_count(mesh) ** (-1 / mesh.geometric_dimension), quantity(solution)
    value = np.asarray(result if isinstance(result, float | int | np.generic | np.ndarray | list | tuple) else None)
    if value.dtype.kind not in "fi" or not np.isfinite(value).all():
        raise ValueError(f"The quantity must be a finite number or an array of those, but it is {result!r:.80}.")
    return _Sample(size, eta, relative, value, mesh, caveat)


def _require_a_sequence(samples: list[_Sample], methods: set[tuple[str, float]]) -> None:
    if not samples:
        raise ValueError("There are no solutions. A run of meg.adapt can be looped over only once: keep it in a list.")
    if len(samples) == 1:
        raise ValueError(
            "Extrapolation needs solutions on at least two meshes. Solve on meg.refine(mesh) as well, or give "
            "meg.adapt a lower tolerance."
        )
    if len(methods) > 1:
        raise ValueError("Extrapolation needs solutions by one method, with one penalty. Extrapolate each by itself.")
    if any(a.mesh is b.mesh and not math.isclose(a.eta, b.eta, rel_tol=1e-3) for a, b in combinations(samples, 2)):
        raise ValueError("Two different solutions share a mesh. Give those of one problem, each on a mesh of its own.")


def _warn_of_a_polygon(coarse: fd.MeshGeometry, fine: fd.MeshGeometry) -> None:
    """Meshes of one polygon have the same boundary measure, and those of a curved domain do not."""
    lengths = (assemble_integral(1, fd.ds(mesh)) for mesh in (coarse, fine))
    if math.isclose(*lengths, rel_tol=1e-12) and (place := place_of_curve(~FacetSet.none(coarse))):
        warn(
            f"The boundary looks curved near {place}, but these meshes all have the same flat facets there. So the bar "
            "holds for that polygon only. For a curved wall, pass project= to meg.refine or meg.adapt.",
            AccuracyWarning,
        )


def _finest_three(samples: list[_Sample]) -> list[_Sample]:
    """Three whose η are well apart, from the finest on. Failing that two, or none."""

    def apart_by(ratio: float) -> list[_Sample]:
        chosen: list[_Sample] = []
        for sample in sorted(samples, key=lambda each: each.eta):
            if not chosen or sample.eta >= ratio * chosen[-1].eta:
                chosen.append(sample)
        return chosen[:3] if len(chosen) > 1 else []

    return max(map(apart_by, _RATIOS), key=len)


def _extrapolated(fine: _Sample, medium: _Sample, coarse: _Sample | None = None) -> tuple[Array, Array]:
    value = _at_zero(fine, medium)
    correction = abs(value - fine.value)
    # The first is the correction if the error is proportional to η. The second is the usual error of a force or a
    # flux, and guards against two values that agree by chance.
    error = np.maximum(correction * (1 + medium.eta / fine.eta), fine.relative**2 * abs(value))
    if coarse is not None:
        # If the extrapolated values converge like η, the changes that are still to come add up to this.
        to_come = abs(value - _at_zero(medium, coarse)) / (math.sqrt(coarse.eta / fine.eta) - 1)
        slope, coarse_slope = ((each.value - value) / each.eta**2 for each in (fine, coarse))
        is_asymptotic = abs(coarse_slope - slope) <= np.maximum(abs(slope), abs(coarse_slope)) / 3
        error = np.maximum(_SAFETY * to_come, np.where(is_asymptotic, correction / 2, error))
    return value, np.maximum(error, _SOLVER_TOLERANCE * abs(value))


def _at_zero(fine: _Sample, coarse: _Sample) -> Array:
    return np.asarray(fine.value + (fine.value - coarse.value) / ((coarse.eta / fine.eta) ** 2 - 1))


def _rounded(value: float, error: float) -> str:
    """The value to the second digit of its error."""
    digits = (
        2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) if value and 0 < error < np.inf else 3
    )
    return f"{value:#.{max(digits, 1)}g}".rstrip(".").replace(".e", "e") + f" ± {error:.2g}"
