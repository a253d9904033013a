"""Small bridges between Firedrake's forms and PETSc's matrices."""

from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc

from .geometry import Array


def assemble_matrix(form: Any) -> PETSc.Mat:
    """A bilinear form as a sparse PETSc matrix."""
    return fd.assemble(form, mat_type="aij").petscmat


def vector(values: Array, comm: Any) -> PETSc.Vec:
    """A PETSc vector that shares its memory with this rank's `values`."""
    return PETSc.Vec().createWithArray(values.reshape(-1), size=(values.size, None), comm=comm)


def multiply(matrix: PETSc.Mat, values: Array) -> Array:
    """matrix × values, for this rank's part of each."""
    result = np.empty(matrix.getLocalSize()[0])
    matrix.mult(_operand(values, matrix.comm), vector(result, matrix.comm))
    return result


def apply_solver(ksp: PETSc.KSP, values: Array) -> Array:
    """The result of a solver for a right-hand side, for this rank's part of each."""
    result = np.zeros(len(values))
    ksp.solve(_operand(values, ksp.comm), vector(result, ksp.comm))
    return result


def _operand(values: Array, comm: Any) -> PETSc.Vec:
    # petsc4py wraps only writeable memory, even to read it.
    return vector(np.require(values, requirements=["C", "W"]), comm)


def scaled(matrix: PETSc.Mat, rows: Array, columns: Array) -> PETSc.Mat:
    """diag(rows) × matrix × diag(columns), as a new matrix."""
    return scale_in_place(matrix.copy(), rows, columns)


def scale_in_place(matrix: PETSc.Mat, rows: Array | None = None, columns: Array | None = None) -> PETSc.Mat:
    """Multiply the rows and the columns by these factors, and return the same matrix."""
    matrix.diagonalScale(*(None if factors is None else vector(factors, matrix.comm) for factors in (rows, columns)))
    return matrix


def diagonal_matrix(values: Array, comm: Any) -> PETSc.Mat:
    """diag(values), from this rank's part of the values."""
    size = (len(values), None)
    matrix = PETSc.Mat().createAIJ((size, size), nnz=1, comm=comm)
    matrix.setDiagonal(vector(values, comm))
    return matrix


def add_to_diagonal(matrix: PETSc.Mat, values: Array) -> None:
    """matrix += diag(values), for this rank's part of the values."""
    matrix.setDiagonal(vector(values, matrix.comm), PETSc.InsertMode.ADD_VALUES)


def transposed(matrix: PETSc.Mat) -> PETSc.Mat:
    """The transpose, as a new matrix."""
    return matrix.transpose(PETSc.Mat())


def local_rows(matrix: PETSc.Mat) -> scipy.sparse.csr_array:
    """This rank's rows, as a SciPy matrix."""
    row_starts, columns, values = matrix.getValuesCSR()
    return scipy.sparse.csr_array((values, columns, row_starts), shape=(matrix.getLocalSize()[0], matrix.getSize()[1]))


def for_each_component(matrix: PETSc.Mat, components: int) -> PETSc.Mat:
    """The matrix that applies a square scalar matrix to each component of a vector field."""
    rows = scipy.sparse.kron(local_rows(matrix), scipy.sparse.eye_array(components), format="csr")
    size = (rows.shape[0], None)
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    return PETSc.Mat().createAIJ((size, size), csr=csr, comm=matrix.comm)


def joined(blocks: Sequence[Sequence[PETSc.Mat | None]]) -> PETSc.Mat:
    """One sparse matrix from blocks, ordered as Firedrake orders a mixed space."""
    comm = next(block.comm for block in blocks[0] if block is not None)
    return PETSc.Mat().createNest(blocks, comm=comm).convert("aij", PETSc.Mat())
