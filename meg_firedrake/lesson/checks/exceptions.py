"""Puts the exceptions that answers commonly raise in UFL, PETSc and NumPy into plain words."""

import dis
import re
import traceback
from collections.abc import Callable
from typing import Any

_OTHER_MESH = (
    "It mixes things from two meshes. The check uses a mesh of its own, so build every space, normal and coordinate "
    "from your function's arguments, and not from the lesson's variables. A Function f lives on "
    "f.function_space().mesh()."
)
CARET = "In Python a power is written **, as in n**2. The sign ^ means something else."
# The first pattern that the exception's name and text match decides.
_MEANINGS = {
    r"must be restricted|[Dd]iscontinuous type": (
        "In an integral over dS, something has two values on the edge, and you have not chosen one. Write n('+') for "
        "the normal, and jump(...), avg(...) or (...)('+') for fields, test functions and cell sizes."
    ),
    r"Cannot restrict an expression twice": "Something is restricted twice. jump and avg need no ('+') of their own.",
    r"MismatchingDomain|[Mm]ultiple (domains|meshes)|[Cc]ross.?mesh|different mesh|same mesh|mesh hierarchy|"
    r"[Ss]upermesh|Only for source Functions|another mesh|Mismatching.*(mesh|domain)": _OTHER_MESH,
    r"Integral of type cell cannot contain|ReferenceNormal|[Ff]acet.*cell integral": (
        "The normal and the size of an edge exist only in integrals over edges, dS or ds, and not in dx."
    ),
    r"ArityMismatch|different (form )?arguments|[Ff]ound different Arguments": (
        "Every term of a form must contain the same test and trial functions, each exactly once and linearly. Look "
        "for a term that lacks one, or has one twice."
    ),
    r"Can only integrate scalar": (
        "An integrand must be a number at each point, and yours is a vector or a matrix. Use inner(a, b)."
    ),
    r"Invalid ranks|Shapes do not match|[Ss]hape mismatch|different shapes|[Dd]imension mismatch in dot|"
    r"Dot product requires|Rank mismatch|Cannot take the divergence|Trace of tensor": (
        "The shapes in a UFL expression do not fit. inner(a, b) needs two things of the same shape, dot(a, b) sums "
        "over one index, and * takes a number times anything, or a matrix times a vector. a.ufl_shape shows a shape."
    ),
    r"missing an integration domain": (
        "UFL cannot tell which mesh to integrate over, as the integrand is a constant or has simplified to zero. "
        "Check whether your terms cancel, or write dx(domain=mesh)."
    ),
    r"[Cc]annot determine geometric dimension": (
        "UFL cannot differentiate a plain number or a zero, as it belongs to no mesh. Write that derivative yourself."
    ),
    r"unsupported operand type\(s\) for (/|\*|\*\* or pow\(\)): .*'(Form|Measure)'": (
        "A form cannot be divided, raised to a power, or multiplied by anything but a number on its left. Put the "
        "factor into the integrand, as in (f / nu) * dx, or apply it to the result of assemble."
    ),
    r"unsupported operand.*'Form'|unsupported operand.*'Measure'|'Form' and": (
        "A form can only be added to another form. Give each term its own dx, dS or ds, as its last factor."
    ),
    r"'petsc4py.PETSc.(Mat|Vec)' object has no attribute": (
        "That is a PETSc object and not a NumPy array. Use A @ x for a product with a vector, "
        "A.multTranspose(x, result) for the transpose, and x.array for a vector's entries."
    ),
    r"[Nn]onconforming object sizes|[Ii]ncompatible.*(sizes|lengths)|error code (60|75)\b": (
        "The sizes of a PETSc matrix and vector do not fit. A.size is (rows, columns); A.createVecLeft() makes a "
        "vector for A x, and A.createVecRight() one for Aᵀ y."
    ),
    r"could not be broadcast|could not broadcast|matmul:|not aligned|dimension mismatch|inconsistent shapes": (
        "The shapes of two arrays do not fit. Print their .shape. A transpose may be missing, and @ is the matrix "
        "product, while * multiplies entry by entry."
    ),
    r"Last 2 dimensions of the array must be square|[Ee]xpected (a )?square matrix": (
        "That call needs a square matrix, and yours is not square. Print its .shape. For a system with more "
        "equations than unknowns, use np.linalg.lstsq(matrix, vector)[0]."
    ),
    r"must have different signs": (
        "The root finder needs a function that is negative at one end of its interval, and positive at the other. "
        "Print your function at both ends, and check that it computes the quantity that the exercise names."
    ),
    r"unsupported operand.* for \^|ufunc 'bitwise_xor'|A\^indices": CARET,
    r"[Ss]ingular|ConvergenceError|DIVERGED": (
        "A linear system could not be solved, usually because its matrix is singular. Check that every unknown "
        "appears in an equation."
    ),
    r"UFL conditions cannot be evaluated as bool": "Python's `if` cannot look at UFL. Use conditional(test, a, b).",
    r"has no callable \w+ method|does not support argument 0 of type": (
        "NumPy's functions do not work on UFL expressions. Use Firedrake's sin, exp and sqrt."
    ),
    r"NameError": "That name is not defined. Check its spelling, and run the cells above that define or import it.",
    r"positional argument": (
        "A function was called with the wrong number of arguments. If it is yours, keep the first line of the stub."
    ),
}


def uses_caret(function: Callable[..., Any]) -> bool:
    """Whether the function has a ^, which between whole numbers gives a wrong value and no exception."""
    code = getattr(function, "__code__", None)
    return code is not None and any(
        step.opname == "BINARY_XOR" or (step.opname, step.argrepr) == ("BINARY_OP", "^")
        for step in dis.get_instructions(code)
    )


def explained(error: BaseException, function: Callable[..., Any]) -> str:
    """Where the student's function failed, what that usually means, and Python's own words."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file and frame.line]
    place = f"in your line `{lines[-1]}`" if lines else "when your result was used"
    name, text = type(error).__name__, " ".join(str(error).split())
    meaning = next((words for pattern, words in _MEANINGS.items() if re.search(pattern, f"{name}: {text}")), None)
    text = re.sub(r" at /\S+:\d+", "", text)  # PETSc names the lines of its own source.
    most = 200 if meaning else 400  # Without a meaning, the message is all the advice that there is.
    shortened = text if len(text) <= most else f"{text[:most]}…"
    return f"There was {'an' if name[0] in 'AEIO' else 'a'} {name} {place}" + (
        f". {meaning} (The message was: {shortened})" if meaning else f": {shortened}"
    )
