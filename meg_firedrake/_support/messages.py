"""Warnings that point at the user's own line."""

import inspect
import os
import warnings
from pathlib import Path

from .progress import make_room

_PACKAGE_FOLDER = str(Path(__file__).parents[1]) + os.sep


class AccuracyWarning(RuntimeWarning, UserWarning):
    """A result may be far from the truth. The cause is both numerical and in the input, so it has both categories."""


def warn(message: str | Warning, category: type[Warning] = RuntimeWarning) -> None:
    """Warn, on behalf of the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    make_room()
    warnings.warn(message, category, stacklevel=level)
