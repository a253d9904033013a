"""``python -m meg_firedrake.authoring.opening FOLDER`` prepares the copy that scripts/lab opens."""

import hashlib
import shlex
import sys
from pathlib import Path

from .copying import copy_course
from .editions import parse, published
from .merging import own_cells
from .notebooks import tutorials_folder
from .safe_files import write_new
from .updating import waiting_updates


def rescue(folder: Path) -> list[Path]:
    """Copy the notebooks with a student's work out of the checkout. Returns the files that this has written."""
    written = []
    for path in sorted(tutorials_folder().glob("*.ipynb")):
        content = path.read_bytes()
        try:
            if not own_cells(parse(content), published(path.name).cells):
                continue
        except ValueError:
            pass  # A notebook with git's conflict markers still holds the work.
        # The digest in the name keeps each state once, however often this is run.
        archived = folder / "from-checkout" / f"{path.stem}.{hashlib.sha256(content).hexdigest()[:8]}.ipynb"
        if not archived.exists():
            archived.parent.mkdir(parents=True, exist_ok=True)
            targets = [archived] if (folder / path.name).exists() else [folder / path.name, archived]
            for target in targets:
                write_new(target, content)
            written.append(targets[0])
    return written


def main(folder: Path) -> None:
    if folder.resolve().is_relative_to(tutorials_folder().resolve()):
        print("Corrections cannot reach the notebooks in the checkout. For a copy of your own, name no folder.")
        return
    for path in rescue(folder):
        print(f"Your work in the checkout has been copied to {path}.")
    copy_course(folder, solutions=False)
    print(f"Your lessons are in {folder}.")
    if waiting_updates(folder):
        print(
            "An update of the lessons is waiting. It keeps your work. Close your notebooks, and run:\n"
            f"    scripts/run meg-firedrake tutorials {shlex.quote(str(folder))} --update"
        )


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(f"Could not prepare your copy of the lessons: {error}")
