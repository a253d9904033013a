"""A lesson as the source of an nbgrader assignment."""

import re
import textwrap
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from .notebooks import build, checked_exercise, worked
from .predictions import withhold_answers

TEST_PREFIX = "exercise-"  # The test of exercise 2.1 is exercise-2-1, as nbgrader's ids cannot hold a dot.

_INTRODUCTION = """\
**This notebook is homework.** The graded exercises are {numbers}, and each is worth {points}. Write each answer in
the cell that says `YOUR CODE HERE`, and run the `graded_check` beneath it. An exercise earns its points if that check
prints ✓. Until then, it also shows a line of error, which harms nothing.

Before you hand in, choose *Kernel → Restart Kernel and Run All Cells*, read the checks once more, and save. That is how
the notebook will be graded. Keep the name of the file, and do not delete a cell that holds a check."""

# The sentence of each lesson that says how to show a solution.
_INVITATION = re.compile(
    r"(?:(?<=\.\s)|(?<=\n\n))(?=[A-Z`])(?:(?!\.\s|\n\n).)*?`worked_solution\(.*?\)`[^.]*\. ?", re.DOTALL
)


def homework(source: Path, points: float, optional: bool) -> tuple[NotebookNode, list[str]]:
    """The notebook in nbgrader's source format, and the numbers of its graded exercises."""
    notebook, graded, heading = build(source, "student"), [], ""
    withhold_answers(notebook)
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            cell.source = _INVITATION.sub("", cell.source).rstrip()
            heading = [heading, *re.findall(r"^#+ Exercise .*", cell.source, re.MULTILINE)][-1]
        if (check := checked_exercise(cell)) and (optional or "optional" not in heading):
            _make_graded(notebook.cells[index - 1], cell, *check, points)
            graded.append(check[0])
    numbers = " and ".join(filter(None, [", ".join(graded[:-1]), graded[-1]]))
    introduction = _INTRODUCTION.format(numbers=numbers, points=in_words(points))
    if len(graded) == 1:
        introduction = introduction.replace("exercises are", "exercise is").replace("each is worth", "it is worth")
    notebook.cells.insert(1, nbformat.v4.new_markdown_cell(introduction, id="homework"))
    return notebook, graded


def exercise_name(grade_id: str) -> str:
    """The number of one of our exercises, and otherwise the id that the instructor gave."""
    return grade_id.removeprefix(TEST_PREFIX).replace("-", ".") if grade_id.startswith(TEST_PREFIX) else grade_id


def in_words(points: float) -> str:
    return "1 point" if points == 1 else f"{points:g} points"


def without_dead_links(text: str, files: set[str]) -> str:
    """Markdown in which links to notebooks and pages other than these have become plain text."""
    link = r"\[([^\[\]]*)\]\(([\w./-]+\.(?:ipynb|md))(?:#[^)]*)?\)"
    return re.sub(link, lambda match: match[0] if match[2] in files else match[1], text)


def _make_graded(stub: NotebookNode, test: NotebookNode, number: str, function: str, points: float) -> None:
    solution = worked(number)
    assert solution is not None  # The form of a lesson is tested: every check has one.
    name = number.replace(".", "-")
    stub.source = _with_solution(stub.source, solution[0])
    stub.metadata.nbgrader = _role(f"answer-{name}", solution=True)
    # Imported here, so that no earlier cell can have given the name another meaning.
    test.source = f'from meg_firedrake.lesson import graded_check\n\ngraded_check("{number}", {function})'
    test.source += f"  # {in_words(points)}"
    test.metadata.nbgrader = _role(f"{TEST_PREFIX}{name}", grade=True, locked=True, points=points)
    test.metadata.tags = ["raises-exception"]  # Or a student's "Run All" would stop at the first unsolved exercise.


def _with_solution(stub: str, solution: str) -> str:
    """The stub, with the solution inside it. When nbgrader cuts the solution out, the lesson's own stub remains."""
    first_line, _, rest = stub.partition("\n")
    preamble, found, body = solution.partition(f"{first_line}\n")
    if not found:
        raise ValueError(f"The solution must have the first line of its stub, `{first_line}`.")
    lines = [first_line, "    ### BEGIN SOLUTION", textwrap.indent(preamble.strip(), "    "), body]
    return "\n".join(filter(None, [*lines, "    ### END SOLUTION", rest]))


def _role(grade_id: str, **role: Any) -> dict[str, Any]:
    plain = {"grade": False, "locked": False, "solution": False, "task": False}
    return {"schema_version": 3, "grade_id": grade_id} | plain | role
