"""Fills Firedrake's kernel cache by running the lessons."""

import math
import os
import re
import time

from nbclient.exceptions import CellExecutionError, DeadKernelError

from ..authoring.execution import execute
from ..authoring.notebooks import build, number_of, sources

_CORE_ROUTE = ("00", "00b", "01", "02", "03", "04", "05", "07", "12")


def warm_cache(lessons: list[str], minutes: float = math.inf) -> bool:
    """Run the instructor's notebooks, so that the exercises' kernels are compiled too. Returns whether none failed."""
    if not minutes > 0:
        raise ValueError(f"--minutes must be positive, but it is {minutes:g}.")
    chosen = sources(lessons) if lessons else sorted(sources(), key=lambda each: number_of(each) not in _CORE_ROUTE)
    deadline = time.monotonic() + 60 * minutes
    import firedrake  # noqa: F401  It settles where the cache is.

    print(f"Compiling into {os.environ['PYOP2_CACHE_DIR']} and beside it. Allow a minute or two per lesson.")
    for count, source in enumerate(chosen, 1):
        print(f"[{count}/{len(chosen)}] {source.stem} ... ", end="", flush=True)
        start = time.monotonic()
        try:
            execute(build(source, "instructor"))
        except (CellExecutionError, DeadKernelError) as error:
            cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).strip().splitlines()[-1]
            print(f"failed: {cause}\nRun `meg-firedrake doctor` to find the cause.")
            return False
        print(f"{time.monotonic() - start:.0f} s")
        if time.monotonic() > deadline and (left := " ".join(map(number_of, chosen[count:]))):
            print(f"The time is up. These lessons will compile their kernels when they first run: {left}")
            break
    return True
