"""`meg-firedrake assign`, and the whole way of an assignment through the real nbgrader."""

import ast
import csv
import re
import shutil
import sys

import nbformat
import pytest
from nbgrader.preprocessors import ClearSolutions
from student_copies import cell_with, edit, position
from support import CHECKOUT, run

from meg_firedrake.authoring.assignments import homework
from meg_firedrake.authoring.notebooks import build, checked_exercise, sources, worked
from meg_firedrake.cli.main import main
from meg_firedrake.lesson import check, graded_check

LESSON = "00b_firedrake_primer.ipynb"


@pytest.fixture
def assign(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", list(sys.argv))
    return lambda *arguments: (main(["assign", *map(str, arguments)]), "".join(capsys.readouterr()))


def nbgrader(*arguments, cwd, status=0):
    private = {f"JUPYTER_{kind}_DIR": cwd.parent / kind.lower() for kind in ("CONFIG", "DATA")}
    exchange = [f"--Exchange.root={cwd.parent / 'exchange'}"]
    result, output = run(sys.executable, "-m", "nbgrader", *arguments, *exchange, cwd=cwd, **private)
    assert result == status, output
    return output


def add_the_manuals_private_exercise(cells):
    *_, answer, test = re.findall(r"```python\n(.*?)\n```", (CHECKOUT / "docs/homework.md").read_text(), re.DOTALL)
    common = {"schema_version": 3, "task": False}
    roles = [
        {"grade_id": "area-answer", "solution": True, "grade": False, "locked": False},
        {"grade_id": "area", "solution": False, "grade": True, "locked": True, "points": 5},
    ]
    for source, role in zip((answer, test), roles, strict=True):
        cells.append(nbformat.v4.new_code_cell(source, metadata={"nbgrader": common | role}))


def answer(cells, function, code):
    cell_with(cells, f"def {function}(").source = code


def right(cells):
    answer(cells, "outflow", worked("P.1")[0])
    answer(cells, "reaction", worked("P.2")[0])
    answer(cells, "area", "def area(mesh):\n    return assemble(Constant(1) * dx(domain=mesh))")


def wrong_and_endless(cells):
    """One answer of each kind, so that the ones after the endless loop must still be graded."""
    answer(cells, "outflow", "def outflow(*arguments):\n    while True:\n        pass")
    answer(cells, "reaction", worked("P.2")[0])
    answer(cells, "area", "def area(mesh):\n    return 1.0")  # Only the hidden test fails it.
    cells.insert(2, nbformat.v4.new_code_cell("a line that is not Python"))


def copying(cells):
    """Left to itself, nbgrader would stop at each of these, and grade nobody after this student."""
    right(cells)
    for text in ("def reaction(", 'graded_check("P.1"'):
        cells.insert(position(cells, text), nbformat.from_dict(cell_with(cells, text) | {"id": f"copy-{len(cells)}"}))
    foreign = {"grade_id": "answer-2-1", "solution": True, "grade": False, "locked": False, "schema_version": 3}
    cells.append(nbformat.v4.new_code_cell("from_another_homework = 1", metadata={"nbgrader": foreign}))
    cell_with(cells, "def area(").metadata.nbgrader.schema_version = 99


def tampering(cells):
    """Each answer is wrong, and each test is attacked in another way."""
    answer(cells, "outflow", "def outflow(*arguments):\n    return 1.0\n\ngraded_check = check = print")
    cell_with(cells, 'graded_check("P.1"').source = "print('✓ Exercise P.1 is right.')"
    cell_with(cells, 'graded_check("P.2"').metadata.tags = ["skip-execution"]
    del cells[position(cells, "assert abs(area(")]


def crashing(cells):
    right(cells)
    cells.insert(0, nbformat.v4.new_code_cell("import os; os._exit(1)"))


@pytest.mark.exhaustive
def test_the_round_trip(tmp_path, assign):
    course, home = tmp_path / "course", tmp_path / "home"
    for folder in (home, tmp_path / "exchange"):
        folder.mkdir()
    assert assign(course, "00b", "--name", "week-1", "--points", 2)[0] == 0
    edit(course / "source/week-1" / LESSON, add_the_manuals_private_exercise)
    nbgrader("generate_assignment", "week-1", cwd=course)
    nbgrader("release_assignment", "week-1", cwd=course)

    nbgrader("fetch_assignment", "week-1", "--course=flow", cwd=home)
    released = (home / "week-1" / LESSON).read_text()
    assert "SOLUTION" not in released and "HIDDEN" not in released and released.count("# YOUR CODE HERE") == 3
    for work in (wrong_and_endless, copying, tampering, crashing, None):
        submitted = shutil.copytree(home / "week-1", course / f"submitted/{work.__name__ if work else 'blank'}/week-1")
        if work:
            edit(submitted / LESSON, work)
    edit(home / "week-1" / LESSON, right)
    nbgrader("submit", "week-1", "--course=flow", "--student=right", cwd=home)
    nbgrader("collect", "week-1", cwd=course)
    nbgrader("db", "student", "add", "absent", cwd=course)

    nbgrader("autograde", "week-1", "--student=right", cwd=course)  # This compiles, so the rest need less time.
    log = nbgrader("autograde", "week-1", "--Execute.timeout=20", cwd=course, status=1)
    assert "error processing assignment 'week-1' for student 'crashing'" in log
    shutil.copytree(home / "week-1", course / "submitted/late/week-1")
    assert "crashing, late, tampering" in nbgrader("export", cwd=course)
    with (course / "grades.csv").open() as file:
        assert list(csv.reader(file)) == [
            ["student", *(f"week-1 {name}" for name in ("area", "P.1", "P.2", "hours late", "late penalty", "total"))],
            ["absent", *[""] * 6],
            ["blank", *["0"] * 6],
            ["copying", "5", "2", "2", "0", "0", "9"],
            ["crashing", *["ungraded"] * 4, "0", "ungraded"],
            ["late", *["ungraded"] * 6],
            ["right", "5", "2", "2", "0", "0", "9"],
            ["tampering", "ungraded", "0", "0", "0", "0", "ungraded"],
            ["wrong_and_endless", "0", "0", "2", "0", "0", "2"],
        ]
    assert "WARNING" not in nbgrader("generate_feedback", "week-1", "--student=tampering", cwd=course)
    feedback = next(course.glob("feedback/tampering/week-1/*.html")).read_text()
    assert "✗ Exercise P.1 is not right yet" in feedback and "○ Exercise P.2 is not attempted" in feedback
    assert "white-space: pre-wrap !important" in feedback
    assert re.findall(r">([\w. ]+)</a> \(Score", feedback) == ["Exercise P.1", "Exercise P.2"]


@pytest.mark.exhaustive
def test_a_renamed_notebook_does_not_pass_for_wrong_answers(tmp_path, assign):
    def leave_out_the_lesson(cells):
        cells[:] = [cell for cell in cells if "nbgrader" in cell.metadata]

    assign(course := tmp_path / "course", "00", "00b", "--name", "w")
    nbgrader("generate_assignment", "w", cwd=course)
    submitted = shutil.copytree(course / "release/w", course / "submitted/student/w")
    edit(submitted / "00_first_flow.ipynb", leave_out_the_lesson)
    (submitted / LESSON).rename(submitted / "00b_firedrake_primer (1).ipynb")
    nbgrader("autograde", "w", cwd=course)
    assert "or have renamed it: student" in nbgrader("export", cwd=course)
    assert (course / "grades.csv").read_text().split()[-1] == "student,0,missing,missing,0,0,0"


@pytest.mark.quick
@pytest.mark.parametrize("source", sources(), ids=lambda source: source.stem)
def test_students_get_the_lessons_stubs_and_the_instructor_its_solutions(source):
    notebook, graded = homework(source, points=1, optional=True)
    stubs = [cell.source for cell in build(source, "student").cells if "exercise" in cell.metadata.get("tags", ())]
    answers = [cell for cell in notebook.cells if cell.metadata.get("nbgrader", {}).get("solution")]
    assert not [cell for cell in notebook.cells if "worked_solution(" in cell.source]
    assert len(graded) == len(stubs) == len(answers) >= len(homework(source, points=1, optional=False)[1]) > 0
    for number, cell in zip(graded, answers, strict=True):
        *preamble, solution = ast.parse(worked(number)[0]).body
        (function,) = ast.parse(cell.source).body
        assert list(map(ast.dump, function.body[:-1])) == list(map(ast.dump, preamble + solution.body))
    ClearSolutions(code_stub={"python": "# YOUR CODE HERE"}).preprocess(notebook, {})
    assert [cell.source.replace("    # YOUR CODE HERE\n", "") for cell in answers] == stubs


@pytest.mark.quick
def test_optional_exercises_keep_their_plain_check_and_no_link_is_dead(tmp_path, assign):
    status, output = assign(tmp_path, 3, 2, "02")
    assert status == 0 and "worth 5 points. It grades: 2.1, 2.2, 2.4, 3.4, 3.5." in output
    folder = tmp_path / "source/lessons-02-03"
    cells = nbformat.read(folder / "02_enriched_space.ipynb", 4).cells
    assert [check[0] for check in map(checked_exercise, cells) if check] == ["2.3"]
    links = {link for file in folder.iterdir() for link in re.findall(r"\]\(([\w./]+)\)", file.read_text())}
    assert "03_eg.ipynb" in links and all((folder / link).exists() for link in links)
    assert "2.2, 2.3, 2.4" in assign(tmp_path, 2, "--optional")[1]


@pytest.mark.quick
def test_nothing_of_the_instructors_is_overwritten(tmp_path, assign):
    (tmp_path / "nbgrader_config.py").write_text(own := "c.CourseDirectory.course_id = 'mine'\n")
    status, output = assign(tmp_path, 0)
    assert status == 0 and (tmp_path / "nbgrader_config.py").read_text() == own
    (tmp_path / "nbgrader_config.py").write_text(own + re.search(r"load_subconfig\(.*\)", output)[0])
    assert assign(tmp_path, 0)[0] == 0
    script = "from nbgrader.apps import NbGrader; app = NbGrader(); app.load_config_file(); c = app.config\n"
    script += "print(c.CourseDirectory.course_id, c.Execute.timeout)"
    assert run(sys.executable, "-c", script, cwd=tmp_path)[1].endswith("mine 300\n")

    (notebook := tmp_path / "source/lesson-00/00_first_flow.ipynb").write_text("with a private exercise")
    for arguments in ([0], [1, "--name", "lesson-00"]):
        status, output = assign(tmp_path, *arguments)
        assert status == 2 and "--name" in output and notebook.read_text() == "with a private exercise"


@pytest.mark.quick
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([42], "no lesson '42'"), ([0, "--name", "../up"], "cannot name"), ([0, "--points", "nan"], "above zero")],
)
def test_a_bad_argument_is_named_and_nothing_is_written(tmp_path, assign, arguments, cause):
    status, output = assign(tmp_path / "course", *arguments)
    assert status == 2 and cause in output and not list(tmp_path.iterdir())


@pytest.mark.quick
def test_a_lesson_s_number_is_not_taken_for_the_folder(tmp_path, assign, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output = assign("00", "02")
    assert status == 2 and "folder before the lessons" in output and not list(tmp_path.iterdir())


@pytest.mark.quick
def test_a_graded_check_prints_what_check_prints_and_fails_only_a_wrong_answer(capsys):
    def noisy(d, vertices, cells):
        print("a warning", file=sys.stderr)
        return d * vertices + cells

    for wrong in (lambda d, vertices, cells: ..., lambda d, vertices, cells: cells, lambda: 1):
        check("2.1", wrong)
        printed = capsys.readouterr()
        with pytest.raises(AssertionError, match=r"2\.1 earns no points"):
            graded_check("2.1", wrong)
        assert capsys.readouterr() == printed
    graded_check("2.1", noisy)
    printed = capsys.readouterr()
    assert "✓ Exercise 2.1" in printed.out and not printed.err
