"""The notebooks that the releases copied for students and instructors still run, and can be updated."""

import ast
import contextlib
import io
import itertools
import re
import sys

import nbformat
import pytest
from released.archives import RELEASES, files_in, unpack
from student_copies import edit

from meg_firedrake.authoring.copying import course_files
from meg_firedrake.authoring.execution import execute
from meg_firedrake.authoring.manual import provide_manual
from meg_firedrake.authoring.notebooks import checked_exercise, sources, student_notebook_path
from meg_firedrake.cli.main import main

SUFFIX = "_solutions.ipynb"
LESSONS = {
    release: [name.removesuffix(SUFFIX) for name in files_in(release, "notebooks") if name.endswith(SUFFIX)]
    for release in RELEASES
}
EACH_LESSON = [(release, lesson) for release in RELEASES for lesson in LESSONS[release]]
SOURCES = {source.stem: source for source in sources()}
# Lesson 16 compares the package with a loop of its own, whose mass term has a weight that has since been corrected.
CORRECTED = re.compile("From the same two velocities, they agree up to round-off.*")


def released(release, name):
    return nbformat.reads(files_in(release, "notebooks")[f"{name}.ipynb"].decode(), 4)


def solved(student, instructor):
    """The student's code cells. After each check of a stub come the solution and the same check."""
    solutions = (cell for cell in instructor.cells if "solution" in cell.metadata.get("tags", ()))
    cells = []
    for cell in student.cells:
        cells += [cell] if cell.cell_type == "code" else []
        if checked_exercise(cell):
            cells += [next(solutions), nbformat.v4.new_code_cell(cell.source, metadata={"is_solved": True})]
    return cells


def released_code(release, lesson):
    return solved(released(release, lesson), released(release, f"{lesson}_solutions"))


def printed(cell):
    return "".join(output.get("text", "") for output in cell.outputs if output.get("name") == "stdout")


@pytest.mark.exhaustive
@pytest.mark.parametrize(("release", "lesson"), EACH_LESSON)
def test_a_released_notebook_runs_and_its_solutions_are_accepted(release, lesson):
    notebook, before = released(release, lesson), released_code(release, lesson)
    notebook.cells = [nbformat.v4.new_code_cell(cell.source) for cell in before]
    for old, new in zip(before, execute(notebook).cells, strict=True):
        if checked_exercise(old):
            assert printed(new).startswith("✓" if old.metadata.get("is_solved") else "○"), printed(new)
        elif old.execution_count:
            was, now = (re.findall(r"\b(?:True|False)\b", CORRECTED.sub("", printed(cell))) for cell in (old, new))
            assert now == was, printed(new)


@pytest.mark.parametrize(("release", "lesson"), EACH_LESSON)
def test_the_released_solutions_are_accepted(release, lesson):
    """Without the lesson's computations: only its imports and functions are run."""
    namespace = {}
    for cell in released_code(release, lesson):
        code = ast.parse(cell.source)
        if not checked_exercise(cell):
            code.body = [node for node in code.body if isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)]
            with contextlib.suppress(NameError):  # A default argument may be the result of a computation.
                exec(compile(code, lesson, "exec"), namespace)
        elif cell.metadata.get("is_solved"):
            with contextlib.redirect_stdout(io.StringIO()) as verdict:
                exec(cell.source, namespace)
            assert verdict.getvalue().startswith("✓"), verdict.getvalue()


@pytest.mark.quick
def test_every_lesson_keeps_its_name_and_its_exercises():
    assert [len(each) for each in LESSONS.values()] == [19, 21]
    for release, lesson in EACH_LESSON:
        editions = released(release, lesson), nbformat.read(student_notebook_path(SOURCES[lesson]), 4)
        before, now = (dict(filter(None, map(checked_exercise, each.cells))) for each in editions)
        assert before.keys() <= now.keys()


@pytest.mark.quick
@pytest.mark.parametrize("solutions", [False, True], ids=["student", "instructor"])
@pytest.mark.parametrize("release", RELEASES)
def test_an_update_carries_every_answer_into_todays_lesson(tmp_path, monkeypatch, release, solutions):
    def answer_all(cells):
        code = [cell for cell in cells if cell.cell_type == "code"]
        for answer, check in itertools.pairwise(code):
            if checked_exercise(check):
                answer.source += f"  # my answer to {checked_exercise(check)[0]}"
                numbers.append(checked_exercise(check)[0])

    monkeypatch.setattr(sys, "argv", list(sys.argv))
    names, numbers, carried = [f"{lesson}{'_solutions' * solutions}.ipynb" for lesson in LESSONS[release]], [], []
    unpack(release, "notebooks", tmp_path)
    for name in names:
        edit(tmp_path / name, answer_all)
    assert main(["tutorials", str(tmp_path)]) == 0  # Adds the newer lessons, to which the course map links.
    assert main(["tutorials", str(tmp_path), "--update", *["--solutions"] * solutions]) == 0
    for name, content in course_files(solutions):
        if name not in names:
            assert (tmp_path / name).read_bytes() == content
            continue
        cells, fresh = nbformat.read(tmp_path / name, 4).cells, nbformat.reads(content.decode(), 4).cells
        for cell, expected in zip(cells, fresh, strict=True):
            _, is_answer, number = cell.source.partition("  # my answer to ")
            carried += number.split()[:1]
            assert is_answer or cell.source == expected.source
    assert sorted(carried) == sorted(numbers) != []
    provide_manual(tmp_path / "fresh")
    for page in (tmp_path / "fresh" / "manual").glob("*.md"):
        assert (tmp_path / "manual" / page.name).read_bytes() == page.read_bytes()


@pytest.mark.quick
def test_an_answer_still_passes_after_its_function_has_been_renamed(tmp_path, monkeypatch):
    def answer(cells):
        solution = next(
            cell
            for cell in released_code("71ade1c", "17_convection")
            if "def calm_carrying" in cell.source and "..." not in cell.source
        )
        next(cell for cell in cells if "def calm_carrying" in cell.source).source = solution.source + "  # mine"

    monkeypatch.setattr(sys, "argv", list(sys.argv))
    unpack("71ade1c", "notebooks", tmp_path)
    edit(tmp_path / "17_convection.ipynb", answer)
    assert main(["tutorials", str(tmp_path), "--update", "--lessons", "17"]) == 0
    cells = nbformat.read(tmp_path / "17_convection.ipynb", 4).cells
    ((mine, check),) = [pair for pair in itertools.pairwise(cells) if "# mine" in pair[0].source]
    assert checked_exercise(check)[0] == "17.1" and "calm_carrying" not in check.source
    with contextlib.redirect_stdout(io.StringIO()) as verdict:
        exec(f"from firedrake import *\nfrom meg_firedrake.lesson import check\n{mine.source}\n{check.source}", {})
    assert verdict.getvalue().startswith("✓")
