"""Copies the lessons into a folder, or updates those that are there, and says what happened to each."""

import shlex
import sys
from pathlib import Path

from ..authoring.copying import copy_course, name_in_a_copy
from ..authoring.notebooks import sources
from ..authoring.updating import update_file, waiting_updates


def tutorials(folder: Path, solutions: bool, lessons: list[str] | None, outputs: bool, update: bool) -> bool:
    """Returns whether all that was asked for has been done."""
    if update:
        _require_a_copy(folder, solutions)
    written, kept = copy_course(folder, solutions, lessons, outputs)
    print(f"Wrote {len(written)} new {'file' if len(written) == 1 else 'files'} to {folder}.")
    if update:
        return _update(folder, kept)
    for name in kept:
        print(f"Kept your {name}, which differs from the course's. For a fresh copy, rename it and run this again.")
    if kept and (waiting := waiting_updates(folder, solutions, lessons)):
        print(
            f"The course has a newer text for {len(waiting)} of these files. To get it and keep your work, run:\n"
            f"    meg-firedrake tutorials {shlex.quote(str(folder))}{' --solutions' * solutions} --update"
        )
    return True


def _require_a_copy(folder: Path, solutions: bool) -> None:
    """Or a mistyped name would give a new copy that is up to date, and leave the real one as it was."""
    if not any((folder / name_in_a_copy(source, solutions)).exists() for source in sources()):
        raise ValueError(
            f"{folder} holds none of the {'notebooks with solutions' if solutions else 'lessons'}, so there is nothing "
            "to update. Check the folder's name and the option --solutions. For a new copy, leave out --update."
        )


def _update(folder: Path, files: dict[str, bytes]) -> bool:
    changed = failed = 0
    for name, fresh in files.items():
        try:
            sentence = update_file(folder / name, fresh)
        except ValueError as error:
            failed += 1
            print(f"Left {name} as it is: {error}. For a fresh copy, rename it and run this again.", file=sys.stderr)
        except OSError as error:
            failed += 1
            print(f"Left {name} as it is: {error.strerror or error}. Mend that, and run this again.", file=sys.stderr)
        else:
            if sentence:
                changed += 1
                print(sentence, flush=True)
    if changed:
        print("If one of these is open in JupyterLab, choose File → Reload Notebook from Disk before you go on.")
    elif not failed:
        print("Every lesson is up to date.")
    return not failed
