"""`meg-firedrake tutorials --update`, on the copies that version 0.1.0 made."""

import errno
import itertools
import json
import os
import resource
import signal
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from student_copies import cell_with, edit, position, released_copy
from support import CHECKOUT, clean_environment

from meg_firedrake.authoring import editions, safe_files
from meg_firedrake.authoring.copying import course_files
from meg_firedrake.authoring.execution import execute
from meg_firedrake.authoring.manual import provide_manual
from meg_firedrake.authoring.merging import merge
from meg_firedrake.authoring.notebooks import checked_exercise
from meg_firedrake.authoring.updating import waiting_updates
from meg_firedrake.cli.main import main

quick = pytest.mark.quick
FIRST, SPACE = "00_first_flow.ipynb", "02_enriched_space.ipynb"
CAVITY = "def cavity(mesh):\n    return meg.StokesProblem(mesh, dirichlet={4: lid(), (1, 2, 3): (0, 0)})"


@pytest.fixture
def update(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", list(sys.argv))

    def command(folder, *flags):
        status = main(["tutorials", str(folder), "--update", *flags])
        return status, "".join(capsys.readouterr())

    return command


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "manual"}


def sources_of(path):
    return [cell.source for cell in nbformat.read(path, 4).cells]


def fresh(name):
    return nbformat.reads(dict(course_files(False, [name.partition("_")[0]]))[name].decode(), 4)


def fresh_sources(name):
    return [cell.source for cell in fresh(name).cells]


def work_on_the_first_lesson(cells):
    stub = position(cells, "def cavity")
    cells[stub].source = CAVITY
    cell_with(cells, "psi = 5").source = "import fractions\n" + cell_with(cells, "psi = 5").source.replace("32", "4")
    cells.insert(stub + 2, new_code_cell("mine = cavity(UnitSquareMesh(2, 2))"))
    cells.insert(stub, new_code_cell("def lid():\n    return (float(fractions.Fraction(2, 2)), 0)"))
    cells.insert(position(cells, "thin = ") + 1, new_code_cell("print('my mesh has', mine.mesh.num_cells())"))
    cells.append(new_code_cell("plt.close()"))  # Only the earlier lesson imports plt.
    cells.append(new_markdown_cell("My sketch: ![](attachment:a.png)", attachments={"a.png": {"image/png": "AAAA"}}))


@pytest.fixture
def worked_on(tmp_path):
    folder = released_copy(tmp_path / "my course", "00*")
    edit(folder / FIRST, work_on_the_first_lesson)
    return folder


@quick
def test_every_present_file_is_recorded():
    for name, content in itertools.chain(course_files(solutions=False), course_files(solutions=True)):
        assert editions.edition_of(name, content) in editions.published(name).editions, (
            f"Record {name}: scripts/run python -m meg_firedrake.authoring --record"
        )


@quick
def test_lessons_that_were_only_run_are_replaced(tmp_path, update):
    def run_it(cells):
        cell_with(cells, "def cavity").update(execution_count=99, outputs=[new_output("stream", text="again")])
        cells.append(new_code_cell(""))  # Shift + Enter adds this after the last cell.

    edit(released_copy(tmp_path) / FIRST, run_it)
    assert len(waiting_updates(tmp_path)) == 13
    status, output = update(tmp_path)
    assert status == 0 and output.count("Replaced") == 13
    assert contents(tmp_path) == dict(course_files(solutions=False))
    assert waiting_updates(tmp_path) == []


@quick
def test_every_answer_of_every_lesson_takes_the_place_of_its_stub(tmp_path, update):
    def answer_all(cells):
        for stub, check in itertools.pairwise(cells):
            if checked_exercise(check):
                stub.source += f"  # my answer to {checked_exercise(check)[0]}"

    lessons = sorted(released_copy(tmp_path).glob("*.ipynb"))
    for lesson in lessons:
        edit(lesson, answer_all)
    before = contents(tmp_path)
    assert update(tmp_path)[0] == 0
    carried = 0
    for lesson in lessons:
        assert lesson.with_suffix(".before-update-1.ipynb").read_bytes() == before[lesson.name]
        notebook = nbformat.read(lesson, 4)
        nbformat.validate(notebook)
        for cell, text in zip(notebook.cells, fresh_sources(lesson.name), strict=True):
            assert "exercise" in cell.metadata.tags if "my answer" in cell.source else cell.source == text
        for answer, check in itertools.pairwise(notebook.cells):
            if "my answer" in answer.source:
                assert answer.source.split("my answer to ")[1].split()[0] == checked_exercise(check)[0]
                assert check.outputs == []
                carried += 1
    assert carried == 34


@pytest.mark.exhaustive
def test_an_updated_lesson_runs_with_the_students_work_and_our_correction(worked_on, update):
    status, output = update(worked_on, "--lessons", "0")
    assert status == 0 and "carried 7 cells of yours" in output and "00_first_flow.before-update-1.ipynb" in output
    cells = execute(nbformat.read(worked_on / FIRST, 4)).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    assert not [output for output in outputs if output.output_type == "error"]
    assert "✓ Exercise 0.1" in printed and "my mesh has 8" in printed
    assert "velocity error of PR-mEG: 2.4e-04" in printed  # On our mesh, and not on the student's coarse one.
    assert "You had changed a cell" in cells[position(cells, "import fractions") - 1].source
    assert cell_with(cells, "My sketch").attachments == {"a.png": {"image/png": "AAAA"}}


@quick
def test_a_second_run_changes_nothing(worked_on, update):
    update(worked_on)
    edit(worked_on / FIRST, lambda cells: cells.append(new_code_cell("later = 1")))
    before = contents(worked_on)
    assert update(worked_on) == (0, f"Wrote 0 new files to {worked_on}.\nEvery lesson is up to date.\n")
    assert contents(worked_on) == before


@quick
def test_the_next_edition_finds_the_work_where_this_one_put_it(worked_on, update):
    update(worked_on)
    first = nbformat.read(worked_on / FIRST, 4)
    edition = fresh(FIRST)
    second = merge(first, edition, editions.published(FIRST).cells)
    assert [cell.source for cell in second.cells] == [cell.source for cell in first.cells]


def with_windows_line_ends(text):
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        cell["source"] = cell["source"].replace("\n", " \r\n")
    return json.dumps(notebook).encode("utf-8-sig")


def without_ids_and_tags(text):
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        cell["metadata"] = {}
        del cell["id"]
    return json.dumps(notebook | {"metadata": {}, "nbformat_minor": 4}).encode()


@quick
@pytest.mark.parametrize(
    "saved",
    [
        without_ids_and_tags,
        with_windows_line_ends,
        lambda text: text.encode("utf-16"),
    ],
    ids=["without ids and tags", "with Windows line ends", "UTF-16"],
)
def test_an_answer_is_found_however_an_editor_saved_it(tmp_path, update, saved):
    path = released_copy(tmp_path, "00*") / FIRST
    edit(path, lambda cells: cell_with(cells, "def cavity").update(source="def cavity(mesh): return 7"))
    path.write_bytes(saved(path.read_text()))
    assert update(tmp_path, "--lessons", "0")[0] == 0
    cells = nbformat.read(path, 4).cells
    assert position(cells, "def cavity") == position(cells, "return 7") == position(cells, 'check("0.1"') - 1
    assert len(cells) == len(fresh_sources(FIRST))


@quick
def test_a_second_attempt_and_a_renamed_answer_are_carried_too(tmp_path, update):
    def work(cells):
        stub = position(cells, "def velocity_unknowns")
        cells[stub].source = "def velocity_unknowns(d, v, c): return 1"
        cells.insert(stub + 1, new_code_cell("def velocity_unknowns(d, v, c): return 2", metadata=cells[stub].metadata))
        cell_with(cells, "def b_as_fluxes").source = "def mine(v, q, n): return 3"
        cell_with(cells, 'check("2.2"').source = 'check("2.2", mine)'

    edit(released_copy(tmp_path, "02*") / SPACE, work)
    update(tmp_path, "--lessons", "2")
    cells = nbformat.read(tmp_path / SPACE, 4).cells
    texts = ["return 1", "c): return 2", 'check("2.1"', "def mine", 'check("2.2", mine)', "def enrichment_of"]
    order = [position(cells, text) for text in texts]
    assert order == sorted(order) and len({cell.id for cell in cells}) == len(cells)


@quick
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "damaged"),
        (lambda text: f"<<<<<<< HEAD\n{text}", "damaged"),
        (lambda text: text.replace('"source"', '"sauce"', 1), "damaged"),
        (lambda text: text.replace('"cells_built": "', '"cells_built": "9'), "newer or a different release"),
        (lambda text: nbformat.writes(nbformat.v4.new_notebook(cells=[new_code_cell("1")])), "no cell of this lesson"),
    ],
)
def test_a_file_that_cannot_be_updated_is_left_and_the_others_are_done(worked_on, update, spoil, cause):
    released_copy(worked_on, "02*")
    (worked_on / FIRST).write_text(spoiled := spoil((worked_on / FIRST).read_text()))
    assert waiting_updates(worked_on) == [SPACE]
    status, output = update(worked_on, "--lessons", "0", "2")
    assert status == 1 and f"Left {FIRST} as it is" in output and cause in output and f"Replaced {SPACE}" in output
    assert (worked_on / FIRST).read_text() == spoiled


@quick
def test_a_readme_a_link_and_an_earlier_backup_of_the_students_stay(worked_on, update):
    (worked_on / "README.md").write_text("my notes")
    (worked_on / "00_first_flow.before-update-1.ipynb").write_text("earlier")
    (worked_on / SPACE).symlink_to(released_copy(worked_on.parent / "elsewhere", "02*") / SPACE)
    (worked_on / FIRST).chmod(0o600)
    before = contents(worked_on)
    assert "it is a link" in update(worked_on, "--lessons", "0", "2")[1]
    after = contents(worked_on)
    assert after["00_first_flow.before-update-2.ipynb"] == before.pop(FIRST) and before.items() <= after.items()
    assert {path.stat().st_mode & 0o777 for path in (worked_on / FIRST, *worked_on.glob("*-2.ipynb"))} == {0o600}


@pytest.mark.exhaustive
@quick
@pytest.mark.parametrize("call", [1, 2, 3, 4])
@pytest.mark.parametrize("ending", ["os.kill(os.getpid(), 9)", "raise KeyboardInterrupt"], ids=["killed", "Ctrl-C"])
def test_an_interruption_loses_nothing_and_the_next_run_finishes(worked_on, update, ending, call):
    """The process ends just before each call that makes a file durable or gives it its name."""
    for page in CHECKOUT.glob("tutorials/*.md"):
        (worked_on / page.name).write_bytes(editions.with_links_to({FIRST}, page.read_bytes()))
    provide_manual(worked_on)
    original = (worked_on / FIRST).read_bytes()
    script = f"""
import itertools, os
from meg_firedrake.cli.main import main
calls = itertools.count(1)
def failing(real):
    def function(*arguments):
        if next(calls) == {call}: {ending}
        return real(*arguments)
    return function
os.fsync, os.link, os.replace = map(failing, (os.fsync, os.link, os.replace))
main(["tutorials", {str(worked_on)!r}, "--update", "--lessons", "0"])
"""
    ended = subprocess.run([sys.executable, "-c", script], env=clean_environment(), capture_output=True)
    assert ended.returncode in (-signal.SIGKILL, -signal.SIGINT)
    assert (worked_on / FIRST).read_bytes() == original
    assert update(worked_on, "--lessons", "0")[0] == 0 and CAVITY in sources_of(worked_on / FIRST)
    assert [path.read_bytes() for path in worked_on.glob("00*before-update*")] == [original]


@quick
@pytest.mark.parametrize("is_the_backup_too_large", [False, True])
def test_a_disk_that_takes_no_more_loses_nothing(worked_on, is_the_backup_too_large):
    """The system refuses to write beyond a size, part of the way through the new lesson or through the old one."""
    provide_manual(worked_on)
    large = [new_output("stream", text="x" * 2_000_000 * is_the_backup_too_large)]
    edit(worked_on / FIRST, lambda cells: cell_with(cells, "solutions = ").update(outputs=large))
    before, limit = contents(worked_on), 1_500_000 if is_the_backup_too_large else 50_000
    result = subprocess.run(
        [sys.executable, "-B", "-m", "meg_firedrake", "tutorials", worked_on, "--update", "--lessons", "0"],
        env=clean_environment(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and f"Left {FIRST} as it is: {os.strerror(errno.EFBIG)}" in result.stderr
    assert {name: content for name, content in contents(worked_on).items() if not name.endswith(".md")} == before


@quick
def test_work_that_is_saved_during_an_update_is_not_overwritten(tmp_path):
    (target := tmp_path / FIRST).write_bytes(b"saved meanwhile")
    with pytest.raises(OSError, match="saved again"):
        safe_files.replace(target, b"as it was read", b"new", keep_old=False)
    with pytest.raises(FileExistsError):
        safe_files.write_new(target, b"new")
    assert contents(tmp_path) == {FIRST: b"saved meanwhile"}


@quick
def test_some_lessons_without_outputs(tmp_path, update):
    def outputs(name):
        return sum(len(cell.get("outputs", ())) for cell in nbformat.read(tmp_path / name, 4).cells)

    assert main(["tutorials", str(tmp_path), "--lessons", "2", "00b", "--no-outputs"]) == 0
    assert sorted(contents(tmp_path)) == ["00b_firedrake_primer.ipynb", SPACE, "README.md", "glossary.md"]
    assert (
        outputs(SPACE) == 0
        and editions.fingerprint(nbformat.read(tmp_path / SPACE, 4)) == fresh(SPACE).metadata.cells_built
    )

    old = released_copy(tmp_path, "00_*") / FIRST
    old.write_text(old.read_text().replace('"cells_built"', '"outputs_left_out": true, "cells_built"'))
    assert "Replaced" in update(tmp_path, "--lessons", "0")[1] and outputs(FIRST) == 0

    status, output = update(tmp_path, "--lessons", "42")
    assert status == 2 and "no lesson '42'" in output


@quick
def test_an_update_of_the_wrong_folder_or_kind_is_refused(worked_on, update):
    before = contents(worked_on)
    for arguments in ([worked_on / "typo"], [worked_on, "--solutions"]):
        status, output = update(*arguments)
        assert status == 2 and "nothing to update" in output and contents(worked_on) == before


@quick
def test_a_plain_copy_names_the_update_and_does_not_make_it(worked_on, capsys, update):
    before = (worked_on / FIRST).read_bytes()
    assert main(["tutorials", str(worked_on)]) == 0
    assert f"meg-firedrake tutorials '{worked_on}' --update" in capsys.readouterr().out
    assert (worked_on / FIRST).read_bytes() == before


@quick
def test_the_instructors_notebooks_are_updated_too(tmp_path, update):
    name = "00_first_flow_solutions.ipynb"
    notebook = nbformat.read(released_copy(tmp_path / "student", "00*") / FIRST, 4)
    del notebook.metadata["cells_built"]
    cell_with(notebook.cells, "def cavity").update(source=CAVITY, metadata={"tags": ["solution"]})
    nbformat.write(nbformat.from_dict(notebook), tmp_path / name)
    assert "carried 1 cell of yours" in update(tmp_path, "--solutions", "--lessons", "0")[1]
    cells = nbformat.read(tmp_path / name, 4).cells
    assert cell_with(cells, "def cavity").source == CAVITY and cell_with(cells, "The lid is the top side")
