"""Text and numbers, however an editor or a program has saved them."""

import codecs
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FORTRAN_AND_COMMAS = str.maketrans("dD,", "ee ")


def decoded(content: bytes, comments: bytes = rb"(?!)") -> str:
    """The text with plain line ends, and without what the pattern `comments` matches."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return as_text(re.sub(comments, b"", content.rstrip(b"\x1a"), flags=re.MULTILINE))


def as_text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        warnings.warn("The mesh's names are not in UTF-8, and are read as Windows-1252: check them.", stacklevel=2)
        return content.decode("cp1252", errors="replace")


def numbers(text: str, dtype: type = float) -> NDArray[Any]:
    """All the numbers in a text that has nothing else but commas and white space."""
    return np.array(text.translate(_FORTRAN_AND_COMMAS).split(), dtype=dtype)


def table(values: NDArray[Any], columns: int, what: str, rows: int | None = None) -> NDArray[Any]:
    if len(values) % columns or rows not in (None, len(values) // columns):
        raise ValueError(f"its list of {what} has too few or too many numbers")
    return values.reshape(-1, columns)
