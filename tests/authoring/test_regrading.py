"""The manual's commands for grading, run twice as it gives them, on a notebook that needs no Firedrake."""

import csv
import re
import shutil

import nbformat
import pytest
from nbgrader.api import Gradebook
from nbgrader.auth import Authenticator
from nbgrader.coursedir import CourseDirectory
from nbgrader.exchange.default import ExchangeFetchFeedback, ExchangeSubmit
from student_copies import edit
from support import CHECKOUT, run

from meg_firedrake.cli.assign import assign

pytestmark = pytest.mark.exhaustive
MANUAL = (CHECKOUT / "docs/homework.md").read_text()
RIGHT, WRONG, CRASH = "answer = 42", "answer = 0", "import os; os._exit(1)"


def block(language, holding):
    (text,) = (text for text in re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL) if holding in text)
    return text


class Course:
    def __init__(self, folder):
        self.folder, self.root, self.exchange = folder, folder / "course", folder / "exchange"
        self.exchange.mkdir()
        (folder / "config").mkdir()
        (folder / "config/nbgrader_config.py").write_text(f"c.Exchange.root = {str(self.exchange)!r}")
        assign(self.root, ["00"], "week-1", points=1, optional=False)
        (self.root / "source/week-1/00_first_flow.ipynb").unlink()
        role = {"schema_version": 3, "grade_id": "test", "grade": True, "solution": False, "locked": True, "points": 2}
        cells = [nbformat.v4.new_code_cell(source) for source in ("answer = ...", "assert answer == 42")]
        cells[1].metadata.nbgrader = role
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.root / "source/week-1/tiny.ipynb")

    def type_in(self, lines):
        """Returns the subcommands that failed, and all that was printed."""
        private = {f"JUPYTER_{kind}_DIR": self.folder / kind.lower() for kind in ("CONFIG", "DATA")}
        results = {line.split()[1]: run("bash", "-c", line, cwd=self.root, **private) for line in lines}
        return [name for name, (status, _) in results.items() if status], "".join(text for _, text in results.values())

    def as_student(self, name, action):
        """What a button of the Assignment List does."""
        home = self.folder / name
        course = CourseDirectory(course_id="flow", assignment_id="week-1", student_id=name)
        places = {"root": str(self.exchange), "cache": str(home / "cache"), "assignment_dir": str(home)}
        action(coursedir=course, authenticator=Authenticator(), **places).start()

    def submit(self, name, answer, keep_the_test=True):
        work = shutil.copytree(self.root / "release/week-1", self.folder / name / "week-1", dirs_exist_ok=True)
        write_answer(work, answer, keep_the_test)
        self.as_student(name, ExchangeSubmit)

    def feedback(self, name):
        """The score on the page that the student fetches for their latest submission."""
        self.as_student(name, ExchangeFetchFeedback)
        time = max(path.name for path in (self.folder / name / "cache/flow").iterdir()).split("+")[-1]
        page = self.folder / name / "week-1/feedback" / time / "tiny.html"
        return float(re.search(r"tiny \(Score: (\S+) /", page.read_text())[1]) if page.exists() else None

    def totals(self):
        rows = [line.split(",") for line in (self.root / "grades.csv").read_text().splitlines()[1:]]
        return {row[0]: row[-1] for row in rows}


def write_answer(folder, answer, keep_the_test=True):
    def change(cells):
        cells[0].source = answer
        if not keep_the_test:
            del cells[1]

    edit(folder / "tiny.ipynb", change)


def test_grades_and_feedback_are_right_each_time(tmp_path):
    course, grading = Course(tmp_path), block("bash", "nbgrader collect").splitlines()
    setting = [line for line in block("bash", "release_assignment week-1 ").splitlines() if line.startswith("nbgrader")]
    failed, log = course.type_in(setting)
    assert not failed, log
    (course.root / "students.csv").write_text(block("text", "student1"))
    absent = {"student1": "", "student2": ""}

    first = {"breaks": RIGHT, "by_hand": RIGHT, "deletes": RIGHT, "improves": WRONG, "mended": CRASH}
    for name, answer in first.items():
        course.submit(name, answer)
    failed, log = course.type_in(grading)
    assert failed == ["autograde"] and "for student 'mended'" in log and "given by hand" not in log, log
    assert course.totals() == dict(zip(first, ["2", "2", "2", "0", "ungraded"], strict=True)) | absent
    assert list(map(course.feedback, first)) == [2, 2, 2, 0, None]

    course.submit("breaks", CRASH)
    course.submit("deletes", WRONG, keep_the_test=False)
    course.submit("improves", RIGHT)
    write_answer(course.root / "submitted/mended/week-1", RIGHT)
    with Gradebook(f"sqlite:///{course.root}/gradebook.db") as gradebook:  # As Formgrader does.
        gradebook.find_grade("test", "tiny", "week-1", "by_hand").manual_score = 0.5
        gradebook.db.commit()
    failed, log = course.type_in(grading)
    assert failed == ["autograde"] and "did not run: breaks, deletes\n" in log and "test for: by_hand\n" in log, log
    assert course.totals() == dict(zip(first, ["ungraded", "0.5", "ungraded", "2", "2"], strict=True)) | absent
    assert list(map(course.feedback, first)) == [None, 0.5, 0, 2, 2]

    # Work that did not come through the Hub has neither of nbgrader's .txt files.
    pages = course.root / "feedback"
    shutil.copytree(pages / "improves", pages / "NAME", ignore=shutil.ignore_patterns("*.txt"))
    (release,) = (line.partition("#")[0] for line in grading if "release_feedback" in line)
    failed, log = course.type_in([release + re.search(r"--CourseDirectory\.\w+=NAME", MANUAL)[0]])
    assert not failed and log.count("Releasing feedback") == len(first), log


def released_course(folder):
    course = Course(folder)
    (command,) = block("bash", "install -d").splitlines()
    assert run(*command.split()[:-1], course.exchange)[0] == 0
    failed, log = course.type_in(block("bash", "release_assignment week-1 ").splitlines())
    assert not failed and course.exchange.stat().st_mode & 0o7777 == 0o1777, log
    return course


def table(course):
    with (course.root / "grades.csv").open() as file:
        return {name: row for name, *row in list(csv.reader(file))[1:]}


def test_a_due_date_a_penalty_and_an_extension(tmp_path):
    course, grading = released_course(tmp_path), block("bash", "nbgrader collect").splitlines()
    grading = [line for line in grading if "release_feedback" not in line]
    # The due date is 16:00 in UTC.
    times = {"punctual": "15 15:59:00", "student1": "16 22:00:00", "tardy": "15 16:00:01", "by_post": None}
    for name, time in times.items():
        work = shutil.copytree(course.root / "release/week-1", course.root / "submitted" / name / "week-1")
        write_answer(work, RIGHT)
        if time:
            (work / "timestamp.txt").write_text(f"2027-01-{time} UTC")
    assert "2027-01-15 16:00:00" in course.type_in(block("bash", "--duedate").splitlines())[1]
    failed, log = course.type_in([line for line in grading if "feedback" not in line])
    assert not failed and "handed in late: student1, tardy\n" in log, log
    hours = {"punctual": "0", "student1": "30", "tardy": "0.01", "by_post": "unknown"}
    assert table(course) == {name: ["2", late, "0", "2"] for name, late in hours.items()}

    with (course.root / "nbgrader_config.py").open("a") as settings:
        settings.write(block("python", "late_submission_penalty"))
    failed, log = course.type_in([*block("bash", "grant_extension").splitlines(), *grading])
    assert not failed and "display_data_priority" not in log, log
    assert table(course)["student1"] == ["2", "0", "0", "2"] and table(course)["tardy"] == ["2", "0.01", "0.2", "1.8"]
    assert "(Score: 1.8 / 2.0)" in (page := (course.root / "feedback/tardy/week-1/tiny.html").read_text())
    assert ">Exercise test<" in page and "Test cell" not in page


def test_the_hubs_list_serves_for_the_grades_and_no_name_becomes_a_formula(tmp_path):
    course = released_course(tmp_path)
    for name in ("ada", "grace", "=1+1"):
        shutil.copytree(course.root / "release/week-1", course.root / "submitted" / name / "week-1")
    rows = ["Name;Username", "Lovelace;Ada", "Hopper;grace ", "Turing;alan", "#Left;gone", "Noether;Emmy Noether"]
    (course.root / "students.csv").write_bytes("\r\n".join(rows).encode("utf-8-sig"))
    failed, log = course.type_in(["nbgrader db student add Ada", "nbgrader export"])
    assert not failed and "line 6 (Noether;Emmy Noether) is left out" in log and "misspells them: =1+1\n" in log, log
    totals = {name: row[-1] for name, row in table(course).items()}
    assert totals == {"'=1+1": "ungraded", "ada": "ungraded", "alan": "", "grace": "ungraded"}


def test_a_private_exercise_after_a_release_loses_nothing(tmp_path):
    course, source = released_course(tmp_path), tmp_path / "course/source/week-1/tiny.ipynb"
    course.submit("ada", RIGHT)
    assert not course.type_in(
        line for line in block("bash", "nbgrader collect").splitlines() if "feedback" not in line
    )[0]
    released, original = (course.root / "release/week-1/tiny.ipynb").read_bytes(), source.read_bytes()

    def add_a_test(cells):
        cells.append(nbformat.from_dict(cells[1] | {"id": "new"}))
        cells[-1].metadata = {"nbgrader": cells[1].metadata.nbgrader | {"grade_id": "private"}}

    edit(source, add_a_test)
    assert "Cannot add or remove cells" in course.type_in(["nbgrader generate_assignment week-1 --force"])[1]
    (extra := course.root / "source/week-1-extra").mkdir()
    source.rename(extra / "extra.ipynb")
    source.write_bytes(original)
    again = re.search(r"run `(nbgrader generate_assignment week-1)`", MANUAL)[1]
    for lines in ([again], block("bash", "week-1-extra").splitlines(), ["nbgrader export"]):
        failed, log = course.type_in(lines)
        assert not failed, log
    assert (course.root / "release/week-1/tiny.ipynb").read_bytes() == released and table(course)["ada"][:4] == [
        "2",
        "0",
        "0",
        "2",
    ]
    assert {path.name for path in course.exchange.glob("flow/outbound/*")} == {"week-1", "week-1-extra"}
