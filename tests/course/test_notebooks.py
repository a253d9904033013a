"""The committed notebooks against their sources, and against the form of a lesson."""

import re
import shutil
import sys

import nbformat
import pytest
from support import CHECKOUT, run

from meg_firedrake.course.notebooks import build, sources, student_notebook_path
from meg_firedrake.lesson.checks.verdicts import CHECKS

lessons = pytest.mark.parametrize("source", sources(), ids=lambda source: source.stem)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


@pytest.mark.quick
@lessons
def test_the_notebook_is_in_step_with_its_source(source):
    committed = nbformat.read(student_notebook_path(source), as_version=4)
    cells = [
        [(cell.cell_type, cell.source, cell.metadata) for cell in each.cells]
        for each in (committed, build(source, "student"))
    ]
    assert cells[0] == cells[1], f"Rebuild it: scripts/run python -m meg_firedrake.course {source.stem[:2]}"
    counts = [cell.execution_count for cell in committed.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


@pytest.mark.quick
@lessons
def test_the_form_of_a_lesson(source):
    path = student_notebook_path(source)
    student, audit = nbformat.read(path, as_version=4), build(source, "audit")
    text = "\n".join(cell.source for cell in student.cells)
    outputs = [output for cell in student.cells for output in cell.get("outputs", ())]
    numbers = re.findall(r'^check\("([\d.]+)"', text, re.MULTILINE)

    assert numbers == [number for number in CHECKS if int(number.split(".")[0]) == int(source.stem[:2])]
    assert len(numbers) >= (1 if source.stem.startswith("00") else 3)
    counts = [len(tagged(student, "exercise")), len(tagged(audit, "solution")), len(tagged(audit, "mistake"))]
    assert [*counts, text.count("<summary>Hint</summary>")] == [len(numbers)] * 4
    assert not any(cell.source in text for cell in tagged(audit, "solution"))
    assert sum("not attempted" in output.get("text", "") for output in outputs) == len(numbers)
    assert all(part in text for part in ("Afterwards you can", "**Predict", "## Summary", "**Reading.**"))
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert "nbval" not in path.read_text().lower()  # No cell is excused from the comparison.
    assert path.stat().st_size < 1.5e6
    assert path.name in (path.parent / "README.md").read_text()


def test_nbval_notices_a_changed_coefficient(tmp_path):
    shutil.copytree(CHECKOUT / "meg_firedrake", tmp_path / "meg_firedrake")
    shutil.copy(CHECKOUT / "tutorials" / "00_first_flow.ipynb", tmp_path)
    methods = tmp_path / "meg_firedrake" / "methods.py"
    methods.write_text(methods.read_text().replace("default_penalty=1.0", "default_penalty=1.2"))
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "00_first_flow.ipynb"]
    status, output = run(*command, cwd=tmp_path, PYTHONPATH=tmp_path)
    assert status == 1 and "mismatch 'stdout'" in output and "velocity error" in output, output
