"""What all checks share: copies, conversions, comparisons, and exceptions in plain words."""

import firedrake as fd
import numpy as np
import pytest
import scipy.sparse
from ufl.algorithms.check_arities import ArityMismatch

from meg_firedrake.lesson import check, coefficients, dense
from meg_firedrake.lesson.checks.exceptions import explained
from meg_firedrake.lesson.checks.verdicts import ARRAY, EXPRESSION, FORM, NUMBER, Answer, Mistake, compare, returned

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def cells():
    return fd.FunctionSpace(fd.UnitSquareMesh(1, 1), "DG", 0)


def mass(space):
    return fd.assemble(fd.TrialFunction(space) * fd.TestFunction(space) * fd.dx)


def test_an_answer_cannot_spoil_the_data(cells):
    array, matrix, function = np.ones(2), mass(cells).petscmat, fd.Function(cells).assign(1)
    for spoil in (lambda a, m, f: a.fill(0), lambda a, m, f: m.scale(3), lambda a, m, f: f.assign(0)):
        answer = Answer(lambda *data, spoil=spoil: [spoil(*data), 1])
        answer(array, matrix, function)
        assert answer.changed_its_arguments
    assert [*array, *coefficients(function), *dense(matrix).diagonal()] == pytest.approx([1, 1, 1, 1, 0.5, 0.5])
    harmless = Answer(lambda *data: 1)
    assert harmless(array, matrix, function) == 1 and not harmless.changed_its_arguments


def test_reasonable_forms_are_converted_and_others_explained(cells):
    for number in (2, np.float32(2), np.array([2.0]), fd.Constant(2), 2 + 0j):
        assert returned(number, NUMBER) == 2
    for matrix in (mass(cells), mass(cells).petscmat, scipy.sparse.eye_array(2) / 2, [[0.5, 0], [0, 0.5]]):
        np.testing.assert_allclose(returned(matrix, ARRAY), np.eye(2) / 2)
    x = fd.SpatialCoordinate(cells.mesh())
    assert returned((x[1], 1), EXPRESSION).ufl_shape == (2,)
    for result, kind, advice in ((x[0], FORM, "Multiply it by dx"), (x[0] * fd.dx, NUMBER, "assemble")):
        with pytest.raises(Mistake, match=advice):
            returned(result, kind)


@pytest.mark.parametrize(
    ("result", "right", "message"),
    [
        (3, 5, "For n = 2, you get 3, and 5 is expected. Three."),
        (4, 5, "you get 4, and 5 is expected. Look again."),
        (7, 5, "Look again."),  # Two mistakes lead there, so neither is named.
        (5.00001, 5, "you get 5.00001, and 5 is"),
        (np.nan, 5, "NaN"),
        ([1, 2], 5, "shape (2,)"),
        (-2 * np.arange(9), np.arange(9), "at [8] you get -16, and 8 is expected. Your whole result is -2 times"),
    ],
)
def test_a_comparison_shows_both_values_and_never_guesses(result, right, message):
    with pytest.raises(Mistake) as caught:
        compare(result, right, {"Three.": 3, "Seven.": 7, "Also seven.": 7}, "Look again.", given="For n = 2")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("attempt", "meaning"),
    [
        (lambda q, n: fd.assemble(n[0] * fd.jump(q) * fd.dS), "two values on the edge"),
        (lambda q, n: fd.assemble(fd.avg(q)("+") * fd.dS), "restricted twice"),
        (lambda q, n: fd.assemble(n[0] * q * fd.dx), "only in integrals over edges"),
        (lambda q, n: fd.assemble(q * q * fd.dx), "each exactly once"),
        (lambda q, n: n * q * fd.ds, "Use inner"),
        (lambda q, n: n * n, "shapes in a UFL expression"),
        (
            lambda q, n: fd.project(2 * fd.SpatialCoordinate(fd.UnitSquareMesh(2, 2))[0], q.function_space()),
            "two meshes",
        ),
        (lambda q, n: fd.assemble(fd.SpatialCoordinate(fd.UnitSquareMesh(2, 2))[0] * q * fd.dx), "two meshes"),
        (lambda q, n: mass(q.function_space()).petscmat.T, "PETSc object"),
        (lambda q, n: mass(q.function_space()).petscmat @ fd.PETSc.Vec().createSeq(5), "sizes of a PETSc matrix"),
        (lambda q, n: np.eye(2) @ np.ones(3), "shapes of two arrays"),
        (lambda q, n: np.linalg.solve(np.zeros((2, 2)), np.ones(2)), "singular"),
    ],
)
def test_common_exceptions_are_put_into_words(cells, attempt, meaning):
    with pytest.raises((Exception, ArityMismatch)) as caught:
        attempt(fd.TestFunction(cells), fd.FacetNormal(cells.mesh()))
    assert meaning in explained(caught.value, attempt).partition("(The message was")[0]


def test_a_form_that_is_not_linear_does_not_escape_from_a_check(capsys):
    check("2.2", lambda v, q, n: fd.jump(q) * fd.jump(q) * fd.dS)
    assert capsys.readouterr().out.startswith("✗")


@pytest.mark.quick
def test_a_form_that_is_scaled_is_not_told_to_add_a_measure(capsys):
    def verdict(change):
        check("19.1", lambda stress, *_: change(stress[0, 0] * fd.dx, stress[0, 0]))
        return capsys.readouterr().out

    for change in (
        lambda form, _: form / 0.3,
        lambda form, _: form * 2.0,
        lambda form, f: f * form,
        lambda form, _: form**2,
    ):
        assert "Put the factor into the integrand" in (text := verdict(change)) and "own dx" not in text
    assert "its own dx" in verdict(lambda form, f: form + f)
