"""The matrices that lessons and researchers look at, each on the whole of ``space.mixed``."""

import firedrake as fd
from firedrake.petsc import PETSc

from .._support.collective import collective
from ..discretisation.fast_assembly import Assembler
from ..discretisation.operators import Operators
from ..discretisation.reconstruction import Reconstruction
from ..discretisation.space import EnrichedSpace
from ..discretisation.terms.divergence import Divergence
from ..discretisation.terms.viscous import Viscous
from ..discretisation.weak_derivatives import weak_gradient_operator
from ..solvers.methods import METHODS, enriched_method


@collective
def viscous_matrix(
    space: EnrichedSpace, method: str = "meg", penalty: float | None = None, penalty_rule: str = "midpoint"
) -> PETSc.Mat:
    """The PETSc matrix of a(u, v) on ``space.mixed``, for viscosity 1 and before Dirichlet rows are removed.

    Parameters
    ----------
    space
        An :class:`EnrichedSpace`.
    method, penalty, penalty_rule
        As in :func:`solve`.

    Returns
    -------
    petsc4py.PETSc.Mat
        A symmetric matrix, with a row and a column for each velocity unknown.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> meg.viscous_matrix(space).getSize()
    (82, 82)
    """
    operators = Operators(space, enriched_method(method, penalty, penalty_rule))
    return Viscous(fd.Constant(1), "gradient").matrix(operators, 1.0, Assembler(space)).velocity_matrix()


@collective
def divergence_matrix(space: EnrichedSpace) -> PETSc.Mat:
    """The PETSc matrix of b(v, q), from ``space.mixed`` to ``space.pressure``. All three methods share it.

    Parameters
    ----------
    space
        An :class:`EnrichedSpace`.

    Returns
    -------
    petsc4py.PETSc.Mat
        A row for each cell, and a column for each velocity unknown.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> meg.divergence_matrix(space).getSize()
    (32, 82)
    """
    divergence = Divergence().matrix(Operators(space, METHODS["meg"]), 1.0, Assembler(space)).divergence
    assert divergence
    return divergence.joined()


@collective
def weak_gradient_matrix(space: EnrichedSpace) -> PETSc.Mat:
    """G = M⁻¹ L: the PETSc matrix that takes the coefficients of v in ``space.mixed`` to those of ∇w v.

    Parameters
    ----------
    space
        An :class:`EnrichedSpace`.

    Returns
    -------
    petsc4py.PETSc.Mat
        d² rows for each cell, and a column for each velocity unknown.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> meg.weak_gradient_matrix(space).getSize()
    (128, 82)
    """
    return weak_gradient_operator(space).joined()


@collective
def reconstruction_matrix(space: EnrichedSpace) -> PETSc.Mat:
    """The PETSc matrix that takes the coefficients of v in ``space.mixed`` to those of R v in BDM1.

    Parameters
    ----------
    space
        An :class:`EnrichedSpace`.

    Returns
    -------
    petsc4py.PETSc.Mat
        d rows for each facet, and a column for each velocity unknown.

    Examples
    --------
    >>> space = meg.EnrichedSpace(fd.UnitSquareMesh(4, 4))
    >>> meg.reconstruction_matrix(space).getSize()
    (112, 82)
    """
    return Reconstruction(space).operator.joined()
