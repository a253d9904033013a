"""A plug-in for ``nbgrader export``, whose own table has only one score for each assignment."""

import csv
import io
import math
import re
from pathlib import Path
from typing import Any

from nbgrader.api import Gradebook, MissingEntry
from nbgrader.plugins import ExportPlugin

from .._support.files import write_file
from .assignments import exercise_name
from .class_list import listed_names

_UNGRADED, _MISSING = "ungraded", "missing"


class ByExercise(ExportPlugin):
    """Writes a CSV file with a row for each student, and a column for each exercise."""

    def export(self, gradebook: Gradebook) -> None:
        known = {each.name for each in gradebook.assignments}
        assignments = [gradebook.find_assignment(name) for name in _chosen(known, self.assignment, "assignment")]
        course = self.parent.coursedir
        # The gradebook does not know a student until autograde has reached them.
        submitted = {name for each in gradebook.assignments for name in _who_submitted(course, each)}
        submitted |= {each.id for each in gradebook.students if each.submissions}
        listed = self._class_list(Path(course.root), submitted)
        listed |= {each.id.strip().lower() for each in gradebook.students}
        names = submitted | (listed - {name.strip().lower() for name in submitted})
        rows = [["student", *(_as_text(heading) for each in assignments for heading in _headings(each))]]
        for student in _chosen(names, self.student, "student"):
            entries = (entry for each in assignments for entry in _entries(gradebook, course, each, student))
            rows.append([_as_text(student), *entries])
        target = self.to or "grades.csv"
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        write_file(Path(target), text.getvalue().encode(), overwrite=True)
        self.log.info("Wrote the points for each exercise to %s", target)
        if unfinished := [row[0] for row in rows[1:] if _UNGRADED in row[1:]]:
            self.log.warning("These submissions need a look, as a test did not run: %s", ", ".join(unfinished))
        if incomplete := [row[0] for row in rows[1:] if _MISSING in row[1:]]:
            self.log.warning("These submissions lack a notebook, or have renamed it: %s", ", ".join(incomplete))
        if lowered := sorted({name for each in assignments for name in _who_was_marked_down(each)}):
            self.log.warning("Points given by hand replace higher ones from a test for: %s", ", ".join(lowered))
        late = {work.student.id for each in assignments for work in each.submissions if work.total_seconds_late}
        if late:
            self.log.warning("These students handed in late: %s", ", ".join(sorted(late)))

    def _class_list(self, folder: Path, submitted: set[str]) -> set[str]:
        """The names in the course's class list, if it has one."""
        names: set[str] = set()
        for path in filter(Path.is_file, (folder / "students.txt", folder / "students.csv")):
            listed, left_out = listed_names(path, lambda name: "an account name has no spaces" * (" " in name))
            names |= listed
            for sentence in left_out:
                self.log.warning("%s", sentence)
        if names and (strangers := sorted(name for name in submitted if name.strip().lower() not in names)):
            self.log.warning("The class list lacks these names, or misspells them: %s", ", ".join(strangers))
        return names


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that begins like a formula. An apostrophe before it keeps it text."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _who_was_marked_down(assignment: Any) -> set[str]:
    """Points given by hand outlast a resubmission, even one that has become right."""
    grades = (grade for work in assignment.submissions for notebook in work.notebooks for grade in notebook.grades)
    return {
        each.student.id
        for each in grades
        if each.manual_score is not None and each.manual_score < (each.auto_score or 0)
    }


def _who_submitted(course: Any, assignment: Any) -> set[str]:
    return {path.parent.name for path in Path(course.root, course.submitted_directory).glob(f"*/{assignment.name}")}


def _chosen(known: set[str], wanted: list[Any], kind: str) -> list[str]:
    names = list(map(str, wanted)) or sorted(known)
    for name in names:
        if name not in known:
            raise ValueError(f"The gradebook has no {kind} {name!r}. It has: {', '.join(sorted(known))}.")
    return names


def _graded_cells(assignment: Any) -> list[Any]:
    def order(cell: Any) -> tuple[str, list[str]]:
        return cell.notebook.name, [part.zfill(8) for part in re.split(r"(\d+)", cell.name)]

    return sorted((cell for each in assignment.notebooks for cell in each.grade_cells + each.task_cells), key=order)


def _headings(assignment: Any) -> list[str]:
    names = [exercise_name(cell.name) for cell in _graded_cells(assignment)]
    return [f"{assignment.name} {name}" for name in (*names, "hours late", "late penalty", "total")]


def _entries(gradebook: Gradebook, course: Any, assignment: Any, student: str) -> list[str]:
    cells = _graded_cells(assignment)
    try:
        submission = gradebook.find_submission(assignment.name, student)
    except MissingEntry:
        is_waiting = student in _who_submitted(course, assignment)
        return [_UNGRADED if is_waiting else ""] * (len(cells) + 3)
    submitted, graded = (
        Path(course.format_path(step, student, assignment.name))
        for step in (course.submitted_directory, course.autograded_directory)
    )
    # After a crash, autograde removes its folder, but leaves the scores of an earlier submission in the gradebook.
    is_stale = submitted.exists() and (
        not graded.exists() or course.get_existing_timestamp(submitted) != course.get_existing_timestamp(graded)
    )
    grades = (gradebook.find_grade(cell.name, cell.notebook.name, assignment.name, student) for cell in cells)
    scores = [_score(grade, graded, is_stale) for grade in grades]
    penalty = submission.late_submission_penalty or 0
    total = _UNGRADED if _UNGRADED in scores else f"{max(0, submission.score - penalty):g}"
    return [*scores, _UNGRADED if is_stale else _hours_late(submission), f"{penalty:g}", total]


def _hours_late(submission: Any) -> str:
    """Rounded up, so that late work never shows 0. Work that did not come through the Hub may have no time."""
    if submission.duedate and not submission.timestamp:
        return "unknown"
    return f"{math.ceil(submission.total_seconds_late / 36) / 100:g}"


def _score(grade: Any, graded: Path, is_stale: bool) -> str:
    """nbgrader gives zero for a test that never ran and for a missing notebook, which would pass for a wrong answer."""
    if grade.manual_score is None and (is_stale or grade.auto_score is None):
        return _UNGRADED
    if grade.manual_score is None and not grade.score and not (graded / f"{grade.notebook.name}.ipynb").exists():
        return _MISSING
    return f"{grade.score:g}"
