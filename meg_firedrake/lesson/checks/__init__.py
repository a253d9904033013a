"""The self-checks. Each tests a property of the student's answer on data of its own, so any right answer passes."""

from importlib import import_module
from pkgutil import iter_modules

from .verdicts import check, graded_check

for _module in iter_modules(__path__):  # Importing a lesson's module registers its exercises.
    import_module(f"{__name__}.{_module.name}")

__all__ = ["check", "graded_check"]
