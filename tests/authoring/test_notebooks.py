"""The committed notebooks against their sources, and against the form of a lesson."""

import base64
import shutil
import sys

import nbformat
import pytest
from lesson_form import exercise_numbers, faults
from support import CHECKOUT, run

from meg_firedrake.authoring.editions import fingerprint
from meg_firedrake.authoring.notebooks import build, number_of, sources, student_notebook_path
from meg_firedrake.lesson.checks.verdicts import CHECKS
from meg_firedrake.lesson.drawings.pens import DRAWINGS

lessons = pytest.mark.parametrize("source", sources(), ids=lambda source: source.stem)


@pytest.mark.quick
@lessons
def test_the_notebook_is_in_step_with_its_source(source):
    committed = nbformat.read(student_notebook_path(source), as_version=4)
    cells = [
        [(cell.cell_type, cell.source, cell.metadata) for cell in each.cells]
        for each in (committed, build(source, "student"))
    ]
    assert cells[0] == cells[1], f"Rebuild it: scripts/run python -m meg_firedrake.authoring {source.stem[:2]}"
    assert committed.metadata.cells_built == fingerprint(committed), "Or no copy of it could be updated. Rebuild it."
    counts = [cell.execution_count for cell in committed.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


@pytest.mark.quick
@lessons
def test_the_form_of_a_lesson(source):
    assert not list(faults(source))
    path = student_notebook_path(source)
    student = nbformat.read(path, as_version=4)
    outputs = [output for cell in student.cells for output in cell.get("outputs", ())]
    numbers, module = exercise_numbers(student), f".lesson_{number_of(source)}"

    assert sorted(numbers) == sorted(number for number, check in CHECKS.items() if check.__module__.endswith(module))
    assert sum(output.get("text", "").count("○ Exercise") for output in outputs) == len(numbers)
    for cell in student.cells:
        figures = [
            output.metadata[kind]
            for output in cell.get("outputs", ())
            for kind in ("image/png", "image/gif")
            if kind in output.get("data", {})
        ]
        if "reveal" in cell.metadata.get("tags", ()):
            assert cell.metadata.jupyter.outputs_hidden and (not figures or cell.metadata.jupyter.source_hidden)
        assert len(figures) <= 1, cell.source  # The book takes one alt text for each cell.
        assert all(len(figure["alt"].split()) > 5 for figure in figures), cell.source
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert "nbval" not in path.read_text().lower()  # No cell is excused from the comparison.
    assert path.stat().st_size < (3e6 if "show_animation(" in source.read_text() else 1.5e6)
    assert path.name in (path.parent / "README.md").read_text()


@pytest.mark.quick
@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('tags=["reveal"]', "", "No cell tagged reveal"),
        ("<summary>What happened", "<summary>Why", "No fold"),
        ("<summary>Hint 2", "<summary>More", "needs Hint 1 and Hint 2"),
        ('tags=["alternative"]', 'tags=["mistake"]', "an alternative"),
    ],
)
def test_a_departure_from_the_form_is_noticed(tmp_path, old, new, fault):
    (source,) = sources(["00"])
    (tmp_path / source.name).write_text(source.read_text().replace(old, new))
    assert any(fault in sentence for sentence in faults(tmp_path / source.name))


@pytest.mark.quick
def test_every_drawing_is_used():
    text = "".join(source.read_text() for source in sources())
    assert [name for name in DRAWINGS if f'sketch("{name}")' not in text] == []


@pytest.mark.exhaustive
def test_nbval_notices_a_changed_coefficient(tmp_path):
    shutil.copytree(CHECKOUT / "meg_firedrake", tmp_path / "meg_firedrake")
    shutil.copy(CHECKOUT / "tutorials" / "00_first_flow.ipynb", tmp_path)
    methods = tmp_path / "meg_firedrake" / "discretisation" / "methods.py"
    methods.write_text(methods.read_text().replace("penalty: float = 1.0", "penalty: float = 1.2"))
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "00_first_flow.ipynb"]
    status, output = run(*command, cwd=tmp_path, PYTHONPATH=tmp_path)
    assert status == 1 and "mismatch 'stdout'" in output and "velocity error" in output, output


@pytest.mark.quick
def test_the_film_of_the_readme_is_that_of_its_lesson():
    film = base64.b64encode((CHECKOUT / "docs" / "images" / "vortex_street.gif").read_bytes()).decode()
    assert film in (CHECKOUT / "tutorials" / "16_time.ipynb").read_text()
