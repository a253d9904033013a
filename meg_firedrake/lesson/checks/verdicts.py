"""Runs a check, and says in one line how the answer did."""

import traceback
from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from ufl import Form
from ufl.core.expr import Expr

from ...space import EnrichedSpace
from ..algebra import free_unknowns, from_coefficients

Answer = Callable[..., Any]
# Raises Mistake, or returns a line about what the student has just shown.
Check = Callable[[Answer], str]

CHECKS: dict[str, Check] = {}
_KINDS = {
    "a number": (int, float, np.number),
    "a pair": (tuple, list),
    "a NumPy array": (np.ndarray, list),
    "a UFL expression": Expr,
    "a form: an integrand times dx, dS or ds": Form,
    "a Function": fd.Function,
}
NUMBER, PAIR, ARRAY, EXPRESSION, FORM, FUNCTION = _KINDS


class Mistake(Exception):
    """What is probably wrong with an answer."""


class _NotAttempted(Exception):
    pass


def exercise(number: str) -> Callable[[Check], Check]:
    """Register the check of an exercise."""
    return lambda function: CHECKS.setdefault(number, function)


def check(number: str, answer: Answer) -> None:
    """Say whether `answer`, the function that you wrote, solves this exercise. A wrong answer raises nothing."""
    if number not in CHECKS:
        raise ValueError(f"There is no exercise {number!r}. The exercises are: {', '.join(CHECKS)}.")

    def attempt(*arguments: Any) -> Any:
        result = answer(*arguments)
        if result is ... or (isinstance(result, tuple) and all(part is ... for part in result)):
            raise _NotAttempted
        require(result is not None, "Your function returns nothing. Does it end with `return`?")
        return result

    try:
        require(callable(answer), "Pass your function itself to check, without calling it.")
        print(f"✓ Exercise {number} is right. {CHECKS[number](attempt)}")
    except _NotAttempted:
        print(f"○ Exercise {number} is not attempted yet. Replace the ... above, then run both cells again.")
    except Mistake as mistake:
        print(f"✗ Exercise {number} is not right yet. {mistake}")
    except Exception as error:
        file = getattr(getattr(answer, "__code__", None), "co_filename", None)
        lines = [frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        place = f"in your line `{lines[-1]}`" if lines else "when your result was used"
        print(f"✗ Exercise {number} is not right yet. There was a {type(error).__name__} {place}: {error}")


def require(condition: Any, mistake: str) -> None:
    if not condition:
        raise Mistake(mistake)


def returned(result: Any, kind: str) -> Any:
    """The result, if it is of this kind."""
    require(isinstance(result, _KINDS[kind]), f"Return {kind}, not a {type(result).__name__}.")
    return np.asarray(result, dtype=float) if kind == ARRAY else result


def close(a: Any, b: Any, tolerance: float = 1e-8) -> bool:
    """Whether two arrays have one shape, and agree relative to the size of the second."""
    return np.shape(a) == np.shape(b) and bool(np.max(abs(np.asarray(a) - b)) <= tolerance * np.max(np.abs(b)))


def compare(result: Any, right: Any, mistakes: dict[str, Any], otherwise: str, tolerance: float = 1e-8) -> None:
    """Accept the right value. Name a known mistake by the value that it leads to."""
    if not close(result, right, tolerance):
        require(
            np.shape(result) == np.shape(right), f"Its shape is {np.shape(result)}, and should be {np.shape(right)}."
        )
        raise Mistake(next((text for text, value in mistakes.items() if close(result, value, tolerance)), otherwise))


def random_velocity(space: EnrichedSpace) -> fd.Function:
    """An enriched velocity whose continuous part is zero on the boundary."""
    values, free = np.zeros(space.dim()), free_unknowns(space.mixed)
    values[free] = np.random.default_rng(0).standard_normal(len(free))
    return from_coefficients(space.mixed, values)


def values_in(function: Expr, space: Any) -> Any:
    """The coefficients of a field in a space, whatever space the student used."""
    return fd.Function(space).interpolate(function).dat.data_ro.copy()
