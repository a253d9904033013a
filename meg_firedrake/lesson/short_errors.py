"""What a notebook shows when a cell is stopped, or when it uses a name from a cell that was skipped."""

import sys
from typing import Any

from firedrake.petsc import PETSc
from IPython.core.getipython import get_ipython


class _Stopped(KeyboardInterrupt):
    def _render_traceback_(self) -> list[str]:
        return ["KeyboardInterrupt: the cell was stopped."]


def shorten_errors() -> None:
    """Outside IPython it does nothing, and it leaves a handler of the user's own in place."""
    shell = get_ipython()
    if shell is not None and not shell.custom_exceptions:
        shell.set_custom_exc((KeyboardInterrupt, NameError, PETSc.Error), _show)


def _show(shell: Any, kind: type, error: BaseException, traceback: Any, tb_offset: int | None = None) -> None:
    cause = error
    while isinstance(cause, PETSc.Error) and cause.__cause__ is not None:  # PETSc wraps what its callbacks raise.
        cause = cause.__cause__
    if isinstance(cause, KeyboardInterrupt):
        shell.showtraceback((KeyboardInterrupt, _Stopped(), traceback))  # It stays an error, as nbgrader needs.
        return
    shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)
    if kind is NameError:
        print("If a cell above defines this name, choose Run → Run All Above Selected Cell.", file=sys.stderr)
