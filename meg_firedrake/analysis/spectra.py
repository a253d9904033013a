"""Eigenvalues of the matrices, in the nodal basis. They are found on one rank, so keep to modest meshes."""

import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc
from scipy.sparse.linalg import eigsh, splu

from .._support.arrays import Array
from .._support.collective import collective
from .._support.matrices import local_rows
from .._support.parallel import on_first_rank
from ..discretisation.operators import Operators
from ..discretisation.space import space_of
from ..discretisation.terms import Terms
from ..discretisation.terms.term import total_matrix
from ..problems.stokes import StokesProblem, check_problem, fit_to_mesh, free_motions, reference_viscosity_of
from ..solvers.methods import enriched_method

_MOST_ROWS_FOR_DENSE = 100  # ARPACK needs more rows than it keeps vectors, and gains nothing on so few.


@collective
def smallest_eigenvalue(
    problem: StokesProblem, method: str = "meg", penalty: float | None = None, penalty_rule: str = "midpoint"
) -> float:
    """The smallest eigenvalue of ν A plus any drag, without Dirichlet rows and free rigid motions.

    It is positive if a is coercive.

    Parameters
    ----------
    problem
        A :class:`StokesProblem` on a modest mesh: the eigenvalue is found on one rank.
    method, penalty, penalty_rule
        As in :func:`solve`.

    Returns
    -------
    float
        The eigenvalue, in the nodal basis.

    Examples
    --------
    >>> problem = meg.examples.vortex(4)
    >>> meg.smallest_eigenvalue(problem, "meg") > 0, meg.smallest_eigenvalue(problem, "eg", penalty=0.1) > 0
    (True, False)
    """
    return Spectra(problem, method, penalty, penalty_rule).smallest_eigenvalue()


@collective
def condition_number(
    problem: StokesProblem, method: str = "meg", penalty: float | None = None, penalty_rule: str = "midpoint"
) -> float:
    """The 2-norm condition number of [[ν A, −Bᵀ], [−B, 0]], without Dirichlet rows and its null space.

    Parameters
    ----------
    problem
        A :class:`StokesProblem` on a modest mesh: the eigenvalues are found on one rank.
    method, penalty, penalty_rule
        As in :func:`solve`.

    Returns
    -------
    float
        The largest eigenvalue in size over the smallest, in the nodal basis.

    Examples
    --------
    >>> meg.condition_number(meg.examples.vortex(8)) > meg.condition_number(meg.examples.vortex(4))
    True
    """
    return Spectra(problem, method, penalty, penalty_rule).condition_number()


class Spectra:
    """Both numbers, from one assembly of the viscous block."""

    def __init__(self, problem: StokesProblem, method: str, penalty: float | None, penalty_rule: str) -> None:
        check_problem(problem)
        fit_to_mesh(problem)
        self._comm, self._closed_pieces = problem.mesh.comm, int(problem.boundary.is_closed.sum())
        self._free_motions = sum(motion.drag is None for motion in free_motions(problem))
        operators, reference_viscosity = (
            Operators(space_of(problem), enriched_method(method, penalty, penalty_rule)),
            reference_viscosity_of(problem),
        )
        is_fixed = np.repeat(operators.space.facets.dirichlet.vertices, problem.mesh.geometric_dimension)
        is_free = np.concatenate([~is_fixed, np.ones(len(operators.space.volumes), dtype=bool)])
        self._is_free = np.concatenate(self._comm.allgather(is_free))
        blocks = total_matrix(Terms(problem).linear, operators, reference_viscosity)
        assert blocks.divergence
        self._divergence = blocks.divergence
        self._viscous = reference_viscosity * self._free_columns(blocks.velocity_matrix())[self._is_free]

    def smallest_eigenvalue(self) -> float:
        return on_first_rank(self._comm, lambda: _lowest(self._viscous, self._free_motions))

    def condition_number(self) -> float:
        divergence = self._free_columns(self._divergence.joined())
        matrix = scipy.sparse.block_array([[self._viscous, -divergence.T], [-divergence, None]], format="csc")
        return on_first_rank(self._comm, lambda: _condition(matrix, self._closed_pieces + self._free_motions))

    def _free_columns(self, matrix: PETSc.Mat) -> scipy.sparse.csr_array:
        return scipy.sparse.vstack(self._comm.allgather(local_rows(matrix)), format="csr")[:, self._is_free]


def _eigenvalues(matrix: scipy.sparse.sparray, count: int, near: float | None) -> Array:
    """The `count` eigenvalues nearest to a number, or else the largest in size."""
    if matrix.shape[0] <= _MOST_ROWS_FOR_DENSE:
        values = np.linalg.eigvalsh(matrix.toarray())
        return np.asarray(values[np.argsort(-abs(values) if near is None else abs(values - near))[:count]])
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    return np.asarray(eigsh(matrix, k=count, sigma=near, v0=start, tol=1e-9, return_eigenvectors=False))


def _lowest(matrix: scipy.sparse.csr_array, null_modes: int) -> float:
    identity = scipy.sparse.eye_array(matrix.shape[0])
    bound = -1e-3 * abs(matrix.diagonal()).min() or -np.finfo(float).eps * abs(matrix).max()
    while not _is_positive_definite(matrix - bound * identity):
        bound *= 4
    lowest = _eigenvalues(matrix.tocsc(), null_modes + 1, near=bound)
    return float(min(sorted(lowest, key=abs)[null_modes:]))


def _is_positive_definite(matrix: scipy.sparse.sparray) -> bool:
    """By Sylvester's law of inertia, from elimination without pivoting."""
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return bool((factors.U.diagonal() > 0).all())


def _condition(matrix: scipy.sparse.csc_array, null_modes: int) -> float:
    largest = abs(_eigenvalues(matrix, 1, near=None)[0])
    smallest = abs(_eigenvalues(matrix, null_modes + 1, near=1e-13 * largest)).max()
    return float(largest / smallest)
