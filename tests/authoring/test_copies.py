"""What a student finds in a copy of the course, and how work gets out of a checkout."""

import re
import shutil
import sys

import nbformat
import pytest
from student_copies import cell_with, edit
from support import CHECKOUT, run

from meg_firedrake.authoring.copying import copy_course
from meg_firedrake.authoring.updating import waiting_updates

pytestmark = pytest.mark.quick
FIRST, PRIMER = "00_first_flow.ipynb", "00b_firedrake_primer.ipynb"


def test_no_prediction_is_answered_and_no_cell_looks_as_if_it_had_run(tmp_path):
    copy_course(tmp_path, solutions=False)
    moved = 0
    for stored in CHECKOUT.glob("tutorials/*.ipynb"):
        nbformat.validate(copy := nbformat.read(tmp_path / stored.name, 4))
        folds = "".join(cell.source for cell in copy.cells if cell.source.startswith("<details><summary>What happened"))
        for ours, cell in zip(nbformat.read(stored, 4).cells, copy.cells, strict=True):
            assert not cell.get("execution_count")
            if "reveal" in cell.metadata.get("tags", ()):
                assert not cell.outputs and "jupyter" not in cell.metadata
                for caption in (each.alt for output in ours.outputs for each in output.get("metadata", {}).values()):
                    assert caption[:40] not in cell.source and caption in folds
                    moved += 1
    assert moved > 20


@pytest.mark.parametrize("lessons", [None, ["00", "14"]], ids=["whole", "partial"])
def test_each_lesson_links_to_the_map_and_the_manual_and_no_link_is_dead(tmp_path, lessons):
    copy_course(tmp_path, solutions=False, lessons=lessons)
    for file in [*tmp_path.glob("*.ipynb"), *tmp_path.glob("*.md"), *(() if lessons else tmp_path.glob("manual/*.md"))]:
        links = set(re.findall(r"\]\(([\w./-]+\.(?:md|ipynb|png|py))[)#]", file.read_text()))
        assert not [link for link in links if not (file.parent / link).exists()], file
        assert file.suffix == ".md" or {"README.md", "glossary.md", "manual/README.md"} <= links
    assert waiting_updates(tmp_path) == []


def test_the_manual_is_refreshed_unless_the_student_has_taken_a_page_over(tmp_path):
    copy_course(tmp_path, solutions=False, lessons=["00"])
    old, mine = tmp_path / "manual/method.md", tmp_path / "manual/solvers.md"
    for page in (old, mine):
        page.chmod(0o644)
        page.write_text("different")
    old.chmod(0o444)
    copy_course(tmp_path, solutions=False, lessons=["00"])
    assert old.read_text().startswith("# The method") and mine.read_text() == "different"


@pytest.mark.parametrize("has_git", [True, False])
def test_work_in_a_checkout_is_rescued_and_a_fresh_copy_is_fresh(tmp_path, has_git):
    checkout, own, fresh = (tmp_path / name for name in ("checkout", "own", "fresh"))
    for part in ("meg_firedrake", "lesson-sources", "tutorials", "docs"):
        shutil.copytree(CHECKOUT / part, checkout / part)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "tutorials"], [*identity, "commit", "-m", "Test"]) * has_git:
        assert run("git", *command, cwd=checkout)[0] == 0
    edit(checkout / "tutorials" / FIRST, lambda cells: cell_with(cells, "def cavity").update(source="def cavity(m): 7"))
    (checkout / "tutorials" / PRIMER).rename(checkout / "tutorials/mine.ipynb")

    def python(module, *arguments):
        status, output = run(sys.executable, "-m", module, *arguments, cwd=checkout, PYTHONPATH=checkout)
        assert status == 0, output
        return output

    output = python("meg_firedrake.authoring.opening", own)
    assert output.count("has been copied") == 2 and "--update" in output and (own / "mine.ipynb").exists()
    assert "carried 1 cell" in python("meg_firedrake", "tutorials", own, "--update")
    assert python("meg_firedrake.authoring.opening", own) == f"Your lessons are in {own}.\n"
    assert "def cavity(m): 7" in (own / FIRST).read_text()
    python("meg_firedrake", "tutorials", fresh, "--lessons", "0", "00b")
    assert "def cavity(m): 7" not in (fresh / FIRST).read_text()
    assert ("image/png" in (fresh / PRIMER).read_text()) == has_git


def test_a_handout_for_nbgitpuller_is_a_students_copy(tmp_path):
    page = (CHECKOUT / "docs/classroom.md").read_text()
    commands = re.search(r"```bash\n(meg-firedrake tutorials handout.*?)```", page, re.DOTALL)[1]
    commands = commands.replace("https://github.com/OWNER/REPOSITORY", str(tmp_path / "published"))
    script = f"git init --bare published\n{commands}git clone --branch main published REPOSITORY"
    identity = {f"GIT_{who}_{what}": "test" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")}
    status, output = run("bash", "-ec", script, cwd=tmp_path, **identity)
    assert status == 0, output
    cells = nbformat.read(tmp_path / re.search(r"git-pull.*urlpath=lab/tree/(\S+)", page)[1], 4).cells
    assert "[Course map]" in cells[0].source and "are stored ones" in cells[0].source
    assert not [cell for cell in cells if "reveal" in cell.metadata.get("tags", ()) and cell.outputs]
