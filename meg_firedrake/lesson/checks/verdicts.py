"""Runs a check, and says in one line how the answer did."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from ufl import BaseForm
from ufl.algorithms.check_arities import ArityMismatch
from ufl.core.expr import Expr

from ...discretisation.space import EnrichedSpace
from ..algebra import free_unknowns, from_coefficients
from .answers import ARRAY, EXPRESSION, FORM, FUNCTION, NUMBER, PAIR, Answer, Mistake, NotAttempted, returned
from .exceptions import explained

__all__ = [
    "ARRAY",
    "CHECKS",
    "EXPRESSION",
    "FORM",
    "FUNCTION",
    "NUMBER",
    "PAIR",
    "Answer",
    "Mistake",
    "NotAttempted",
    "check",
    "close",
    "compare",
    "exercise",
    "graded_check",
    "random_velocity",
    "require",
    "returned",
    "values_in",
]

# Raises Mistake, or returns a line about what the student has just shown.
Check = Callable[[Answer], str]

CHECKS: dict[str, Check] = {}
_MOST_ENTRIES_SHOWN = 6


def exercise(number: str) -> Callable[[Check], Check]:
    """Register the check of an exercise."""
    return lambda function: CHECKS.setdefault(number, function)


class NoPoints(AssertionError):
    """How a test tells nbgrader that it failed."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]  # The verdict above says what is wrong. Our own call stack would only bury it.


def check(number: str, answer: Callable[..., Any]) -> None:
    """Say whether `answer`, the function that you wrote, solves this exercise. A wrong answer raises nothing."""
    print(_verdict(number, answer)[1])


def graded_check(number: str, answer: Callable[..., Any]) -> None:
    """As `check`, for homework: unless the answer is right, it also raises an AssertionError, which nbgrader counts."""
    with contextlib.redirect_stderr(sys.stdout):  # nbgrader gives no points to a cell that shows a warning.
        is_right, line = _verdict(number, answer)
    print(line)
    if not is_right:
        raise NoPoints(f"Exercise {number} earns no points yet.")


def _verdict(number: str, answer: Callable[..., Any]) -> tuple[bool, str]:
    if number not in CHECKS:
        raise ValueError(f"There is no exercise {number!r}. The exercises are: {', '.join(CHECKS)}.")
    try:
        is_function = callable(answer) and not isinstance(answer, Expr | BaseForm)
        require(is_function, "Pass your function itself to check, without calling it.")
        return True, f"✓ Exercise {number} is right. {CHECKS[number](Answer(answer))}"
    except NotAttempted:
        return False, f"○ Exercise {number} is not attempted yet. Replace the ... above, then run both cells again."
    except Mistake as mistake:
        return False, f"✗ Exercise {number} is not right yet. {mistake}"
    except (Exception, ArityMismatch) as error:  # UFL derives that one from BaseException.
        return False, f"✗ Exercise {number} is not right yet. {explained(error, answer)}"


def require(condition: Any, mistake: str) -> None:
    if not condition:
        raise Mistake(mistake)


def close(a: Any, b: Any, tolerance: float = 1e-8) -> bool:
    """Whether two arrays have one shape, and agree relative to the size of the second."""
    return np.shape(a) == np.shape(b) and bool(np.max(abs(np.asarray(a) - b)) <= tolerance * np.max(np.abs(b)))


def compare(
    result: Any, right: Any, mistakes: dict[str, Any], otherwise: str, tolerance: float = 1e-8, given: str = ""
) -> None:
    """Accept the right value. Otherwise show both, and name a known mistake if it alone leads to this result.

    `given` says what the function was given, as in "For n = 3".
    """
    if close(result, right, tolerance):
        return
    matches = [text for text, value in mistakes.items() if close(result, value, tolerance)]
    values = _side_by_side(np.asarray(result, dtype=float), np.asarray(right, dtype=float))
    values = f"{given}, {values}" if given else values[0].upper() + values[1:]
    raise Mistake(f"{values} {matches[0] if len(matches) == 1 else otherwise}")


def _side_by_side(result: Any, right: Any) -> str:
    if result.shape != right.shape:
        return f"your result has shape {result.shape}, and should have shape {right.shape}."
    if not np.isfinite(result).all():
        return "your result holds NaN or infinity, as after a division by zero or the root of a negative number."
    # Enough digits to show the difference, and no round-off in place of a zero.
    size = max(abs(result).max(), abs(right).max())
    digits = int(np.clip(2 - np.log10(abs(result - right).max() / size), 4, 12))
    result, right = (np.where(abs(each) > 1e-13 * size, each, 0) for each in (result, right))
    if right.size <= _MOST_ENTRIES_SHOWN:
        return f"you get {_text(result, digits)}, and {_text(right, digits)} is expected."
    worst = np.unravel_index(abs(result - right).argmax(), right.shape)
    wrong = np.count_nonzero(abs(result - right) > 1e-6 * abs(result - right).max())
    factor = np.vdot(result, right) / (np.vdot(right, right) or 1)
    is_multiple = factor and close(result, factor * right)
    return (
        f"{wrong} of your {right.size} entries differ: at {list(map(int, worst))} you get "
        f"{_text(result[worst], digits)}, and {_text(right[worst], digits)} is expected."
    ) + (f" Your whole result is {factor:.{digits}g} times the expected one." if is_multiple else "")


def _text(values: Any, digits: int) -> str:
    if np.ndim(values):
        return f"[{', '.join(_text(each, digits) for each in values)}]"
    return f"{values:.0f}" if values == np.round(values) and abs(values) < 1e9 else f"{values:.{digits}g}"


def random_velocity(space: EnrichedSpace) -> fd.Function:
    """An enriched velocity whose continuous part is zero on the boundary."""
    values, free = np.zeros(space.dim()), free_unknowns(space.mixed)
    values[free] = np.random.default_rng(0).standard_normal(len(free))
    return from_coefficients(space.mixed, values)


def values_in(function: Expr, space: Any) -> Any:
    """The coefficients of a field in a space, whatever space the student used."""
    return fd.Function(space).interpolate(function).dat.data_ro.copy()
