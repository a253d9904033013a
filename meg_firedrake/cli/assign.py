"""Writes an assignment into an nbgrader course, and says what to do next."""

import importlib.util
import math
import re
import shlex
from importlib.resources import files
from pathlib import Path

from ..authoring.assignments import homework, in_words, without_dead_links
from ..authoring.editions import serialise
from ..authoring.notebooks import number_of, sources, tutorials_folder
from ..authoring.safe_files import write_new

_SETTINGS, _SETTINGS_BESIDE = "nbgrader_config.py", "meg_firedrake_settings.py"
# In a course that exists already, these would change its name and its other assignments.
_ONLY_FOR_A_NEW_COURSE = b"""
# The name under which students find this course.
c.CourseDirectory.course_id = "flow"

# Each exercise keeps its own "return ...", which a check reports as not attempted.
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE"}
"""


def assign(course: Path, lessons: list[str], name: str | None, points: float, optional: bool) -> None:
    """Write `course`/source/`name`. No file that exists is changed."""
    chosen = sorted(set(sources(lessons)))
    if re.fullmatch(r"\d\d?b?", str(course)) and not course.exists():
        raise ValueError(f"Name the course's folder before the lessons, as in: meg-firedrake assign course {course}")
    if name is None:
        name = "-".join(["lesson" if len(chosen) == 1 else "lessons", *map(number_of, chosen)])
    if not re.fullmatch(r"[A-Za-z0-9][\w-]*", name):  # nbgrader puts it into patterns, and into names joined by "+".
        raise ValueError(f"{name!r} cannot name an assignment. Use letters, digits, - and _, as in --name week-1.")
    if not (math.isfinite(points) and points > 0):
        raise ValueError(f"--points must be a number above zero, not {points:g}.")

    contents, graded = _contents(chosen, points, optional)
    folder = course / "source" / name
    missing = {file: content for file, content in contents.items() if not (folder / file).exists()}
    others = [path.name for path in folder.glob("*.ipynb") if path.name not in contents]
    if others or any((folder / file).read_bytes() != contents[file] for file in contents.keys() - missing.keys()):
        raise ValueError(
            f"{folder} holds a different assignment, or one that you have edited, and nothing was written. "
            "Choose another name with --name, or move that folder away."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in missing.items():
        write_new(folder / file, content)

    done, worth = "Wrote" if missing else "You already have", in_words(points * len(graded))
    print(f"{done} {folder}, which is worth {worth}. It grades: {', '.join(graded)}.")
    _provide_settings(course)
    if importlib.util.find_spec("nbgrader") is None:
        print("nbgrader is not installed here. Use `scripts/run --dev` in a checkout, or `pip install nbgrader`.")
    print(f"To make the students' version:\n    cd {shlex.quote(str(course))}\n    nbgrader generate_assignment {name}")


def _contents(chosen: list[Path], points: float, optional: bool) -> tuple[dict[str, bytes], list[str]]:
    names = {"glossary.md", *(f"{source.stem}.ipynb" for source in chosen)}
    glossary = (tutorials_folder() / "glossary.md").read_text(encoding="utf-8")
    contents, graded = {"glossary.md": without_dead_links(glossary, names).encode()}, []
    for source in chosen:
        notebook, numbers = homework(source, points, optional)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = without_dead_links(cell.source, names)
        contents[f"{source.stem}.ipynb"] = serialise(notebook)
        graded += numbers
    return contents, graded


def _provide_settings(course: Path) -> None:
    ours, settings = files("meg_firedrake.authoring").joinpath("nbgrader_config.txt").read_bytes(), course / _SETTINGS
    if not settings.exists():
        write_new(settings, ours + _ONLY_FOR_A_NEW_COURSE)
    elif b"meg_firedrake" not in settings.read_bytes():
        if not (course / _SETTINGS_BESIDE).exists():
            write_new(course / _SETTINGS_BESIDE, ours)
        print(
            f"Your {_SETTINGS} was kept. Without our settings, a right answer can run out of time, and a student can "
            f"skip a test and get its points. Read {_SETTINGS_BESIDE}, then add this line to the end of your file:\n"
            f"    load_subconfig({_SETTINGS_BESIDE!r})"
        )
