"""A plug-in for ``nbgrader export``, whose own table has only one score for each assignment."""

import csv
import re
from typing import Any

from nbgrader.api import Gradebook, MissingEntry
from nbgrader.plugins import ExportPlugin

from .assignments import TEST_PREFIX

_UNGRADED = "ungraded"


class ByExercise(ExportPlugin):
    """Writes a CSV file with a row for each student, and a column for each exercise."""

    def export(self, gradebook: Gradebook) -> None:
        assignments = _chosen({each.name: each for each in gradebook.assignments}, self.assignment, "assignment")
        students = _chosen({each.id: each for each in gradebook.students}, self.student, "student")
        rows = [["student", *(heading for assignment in assignments for heading in _headings(assignment))]]
        for student in students:
            rows.append([student.id, *(entry for each in assignments for entry in _entries(gradebook, each, student))])
        target = self.to or "grades.csv"
        with open(target, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        self.log.info("Wrote the points for each exercise to %s", target)
        if unfinished := [row[0] for row in rows[1:] if _UNGRADED in row[1:]]:
            self.log.warning("These submissions need a look, as a test did not run: %s", ", ".join(unfinished))


def _chosen(everything: dict[str, Any], wanted: list[Any], kind: str) -> list[Any]:
    for name in map(str, wanted):
        if name not in everything:
            raise ValueError(f"The gradebook has no {kind} {name!r}. It has: {', '.join(everything)}.")
    return [everything[name] for name in list(map(str, wanted)) or sorted(everything)]


def _graded_cells(assignment: Any) -> list[Any]:
    def order(cell: Any) -> tuple[str, list[str]]:
        return cell.notebook.name, [part.zfill(8) for part in re.split(r"(\d+)", cell.name)]

    return sorted((cell for each in assignment.notebooks for cell in each.grade_cells + each.task_cells), key=order)


def _headings(assignment: Any) -> list[str]:
    names = [
        cell.name.removeprefix(TEST_PREFIX).replace("-", ".") if cell.name.startswith(TEST_PREFIX) else cell.name
        for cell in _graded_cells(assignment)
    ]
    return [f"{assignment.name} {name}" for name in (*names, "late penalty", "total")]


def _entries(gradebook: Gradebook, assignment: Any, student: Any) -> list[str]:
    cells = _graded_cells(assignment)
    try:
        submission = gradebook.find_submission(assignment.name, student.id)
    except MissingEntry:
        return [""] * (len(cells) + 2)
    grades = [gradebook.find_grade(cell.name, cell.notebook.name, assignment.name, student.id) for cell in cells]
    # nbgrader counts a test that never ran as zero, which would pass for a wrong answer.
    scores = [
        _UNGRADED if each.auto_score is None and each.manual_score is None else f"{each.score:g}" for each in grades
    ]
    penalty = submission.late_submission_penalty or 0
    return [*scores, f"{penalty:g}", _UNGRADED if _UNGRADED in scores else f"{max(0, submission.score - penalty):g}"]
