"""Says what a long computation is doing.

The code that works calls `headline` and `stage`, which go to the innermost `Progress`. The text changes only then.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from mpi4py import MPI

from .status_line import StatusLine, watched_place

QUIET_SECONDS = 2.0  # A call that ends sooner is no wait, and its line would only flicker.
_SECONDS_BETWEEN_UPDATES = 0.25  # Each update is flushed, which a fast loop should not wait for in every round.
_SECONDS_BETWEEN_LINES = 5.0  # Printed lines stay, so they come seldom enough not to flood a log.
_FIRST_RUN = "A first run compiles kernels, so it is slower"

_line = StatusLine()
_open: list["Progress"] = []
_announced: set[str] = set()


def check_progress(setting: object) -> None:
    """Refuse anything but the three values of a ``progress`` argument."""
    if not (setting is None or isinstance(setting, bool)):
        raise TypeError(f"progress must be None, True or False, not {setting!r}.")


class Progress:
    """The messages of one computation. They are shown on the first rank only.

    With the `setting` None, one line appears on a terminal or in a notebook after two seconds, and goes again at the
    end. Nothing is written to a pipe, or if the environment has MEG_PROGRESS=0. With True, lines are printed for good,
    wherever the output goes. With False there are none. `activity` is said when there is nothing more exact to say.

    Firedrake does not say when it compiles, so the first time that a process starts an activity, that is shown at once.
    """

    def __init__(self, comm: MPI.Comm, setting: bool | None, activity: str = "") -> None:
        self._is_printed = setting is True and comm.rank == 0
        is_wanted = setting is None and MPI.COMM_WORLD.rank == 0 and os.environ.get("MEG_PROGRESS") != "0"
        self._place = watched_place() if is_wanted else None
        self._activity, self._headline, self._stage, self._note = activity, "", "", ""
        self._quiet_until, self._next_update = time.monotonic() + QUIET_SECONDS, 0.0

    def set_headline(self, message: str, *, may_skip: bool = False) -> None:
        """`may_skip` is for the many rounds of a long loop, of which only some are worth a printed line."""
        self._headline, self._stage = message, ""
        if may_skip:
            self._note = ""  # The first round has compiled what the others need.
        is_due = time.monotonic() >= self._next_update
        if (is_due or not may_skip) if self._is_printed else (is_due and time.monotonic() >= self._quiet_until):
            self._update()

    def set_stage(self, message: str, at_once: bool) -> None:
        """An empty message ends the stage."""
        self._stage = message
        is_due = time.monotonic() >= max(self._next_update, self._quiet_until)
        if at_once or (message and is_due):
            self._update()
        elif is_due and _line.owner is self:
            self._show()

    def _update(self) -> None:
        self._show()
        interval = _SECONDS_BETWEEN_LINES if self._is_printed else _SECONDS_BETWEEN_UPDATES
        self._next_update = time.monotonic() + interval

    def _show(self) -> None:
        text = ". ".join(filter(None, [self._headline, self._stage])) or self._activity
        if self._note:
            text += f". {self._note}"
        if self._is_printed:
            _line.hide()
            print(text, file=sys.stderr, flush=True)
            self._note = ""
        elif self._place:
            _line.show(text, self._place, self)

    @contextmanager
    def current(self) -> Iterator[None]:
        """Receive the messages for a while. The line stays afterwards, so that a run in time can go on with it."""
        if (self._is_printed or self._place) and self._activity and self._activity not in _announced:
            _announced.add(self._activity)
            self._note = _FIRST_RUN
            self._show()
        _open.append(self)
        try:
            yield
        finally:
            _open.remove(self)

    def close(self) -> None:
        """Remove the line."""
        if _line.owner is self:
            _line.hide()


@contextmanager
def reporting(comm: MPI.Comm, setting: bool | None, activity: str = "") -> Iterator[None]:
    """A `Progress` from start to end."""
    with closing(Progress(comm, setting, activity)) as progress, progress.current():
        yield


def headline(message: str) -> None:
    """Say how far the whole computation has come, such as which Newton step this is."""
    if _open:
        _open[-1].set_headline(message)


def stage(message: str, *, at_once: bool = False) -> None:
    """Say what is being done just now. `at_once` is for work during which nothing more can be said."""
    if _open:
        _open[-1].set_stage(message, at_once)


def make_room() -> None:
    """Take the line away before something is printed. It comes back with the next message."""
    _line.hide()
