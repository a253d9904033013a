import re
import shutil
import sys

import nbformat
import pytest
from support import CHECKOUT, clean_environment, run

import meg_firedrake as meg
from meg_firedrake.cli.own_shell import notes

COMMAND = (sys.executable, "-m", "meg_firedrake")
# Without its site-packages, this Python has no Firedrake.
BARE_COMMAND = (sys.executable, "-S", "-m", "meg_firedrake")


@pytest.mark.quick
def test_help_and_version_need_no_firedrake():
    assert run(*BARE_COMMAND, "--version", cwd=CHECKOUT) == (0, f"meg-firedrake {meg.__version__}\n")
    for command in ([], ["tutorials"], ["assign"], ["doctor"], ["warm-cache"], ["reproduce"]):
        status, output = run(*BARE_COMMAND, *command, "--help", cwd=CHECKOUT)
        assert status == 0 and output.startswith("usage: meg-firedrake")
    status, output = run(*BARE_COMMAND, "reproduce", cwd=CHECKOUT)
    assert status == 2 and "meg-firedrake doctor" in output and "Traceback" not in output


def test_our_flags_do_not_reach_petsc(tmp_path):
    (tmp_path / "table_1.csv").touch()
    script = "from meg_firedrake.cli.main import main; main()\n"
    script += "from petsctools import get_commandline_options as f; print(f())"
    _, output = run(sys.executable, "-c", script, "reproduce", "--quick", "--output", tmp_path)
    assert "exists already" in output and output.endswith("frozenset({'options_left'})\n")  # Firedrake's own.


@pytest.mark.quick
def test_tutorials_never_overwrites(tmp_path):
    folder = tmp_path / "my course"
    files = len([*CHECKOUT.glob("lesson-sources/[0-9]*.py"), *CHECKOUT.glob("tutorials/*.md")])
    assert run(*COMMAND, "tutorials", folder) == (0, f"Wrote {files} new files to {folder}.\n")
    edited, deleted = folder / "03_eg.ipynb", folder / "00_first_flow.ipynb"
    edited.write_text("my work")
    original = deleted.read_bytes()
    deleted.unlink()
    status, output = run(*COMMAND, "tutorials", folder)
    assert status == 0 and "Wrote 1 new" in output and "Kept your 03_eg.ipynb" in output
    assert edited.read_text() == "my work"
    assert deleted.read_bytes() == original

    assert run(*COMMAND, "tutorials", folder, "--solutions")[0] == 0
    tags = [cell.metadata.get("tags") for cell in nbformat.read(folder / "03_eg_solutions.ipynb", 4).cells]
    assert ["solution"] in tags and ["reasoning"] in tags and ["exercise"] not in tags and ["mistake"] not in tags
    assert edited.read_text() == "my work"
    assert run(*COMMAND, "tutorials", edited) == (
        2,
        f"meg-firedrake: {edited} is a file. Name a folder for the lessons.\n",
    )


def test_doctor_passes_here_and_reports_the_users_own_shell():
    status, output = run(*COMMAND, "doctor", OMP_NUM_THREADS=None, MEG_FIREDRAKE_SUPPLIED_THREADS=None)
    assert status == 0 and output.count("ok  ") == 7, output
    assert output.count("note  ") == 1 and "note    OMP_NUM_THREADS is not set in your shell" in output


@pytest.mark.quick
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, []),
        ({"OMP_NUM_THREADS": "4"}, ["OMP_NUM_THREADS is '4'"]),
        ({"MEG_FIREDRAKE_SUPPLIED_THREADS": "1"}, ["OMP_NUM_THREADS is not set"]),
        ({"PATH": "/nowhere"}, ["python3 of your shell is missing", "no mpiexec"]),
        # The first breaks Open MPI 4, and the second Open MPI 5.
        ({"OMPI_MCA_plm": "bad", "PRTE_MCA_rmaps_default_mapping_policy": "bad"}, ["`mpiexec -n 2` fails in your"]),
    ],
)
def test_what_doctor_notes_about_a_shell(variables, expected):
    found = list(notes(clean_environment(**{"MEG_FIREDRAKE_SUPPLIED_THREADS": None} | variables)))
    assert len(found) == len(expected) and all(words in note for words, note in zip(expected, found, strict=True))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("command", "variables", "failure", "remedy"),
    [
        (BARE_COMMAND, {"PYTHONHOME": None, "PYTHONPATH": CHECKOUT}, "Firedrake", "Docker image"),
        (COMMAND, {"OMPI_CC": "no-such-compiler"}, "C compiler: mpicc does not run", "build-essential"),
        (COMMAND, {"PYOP2_CFLAGS": "--no-such-flag"}, "C compiler", "--no-such-flag"),
        (COMMAND, {"PYOP2_CACHE_DIR": "/dev/null/cache"}, "kernel cache", "FIREDRAKE_CACHE_DIR"),
    ],
)
def test_doctor_says_how_to_mend(tmp_path, command, variables, failure, remedy):
    if command is BARE_COMMAND:
        assert run(sys.executable, "-m", "venv", "--without-pip", tmp_path)[0] == 0
        command = (tmp_path / "bin" / "python", "-m", "meg_firedrake")
    status, output = run(*command, "doctor", **variables)
    assert status == 1 and f"FAILED  {failure}" in output and remedy in output and "Traceback" not in output


@pytest.mark.exhaustive
def test_doctors_advice_mends_a_compiler_that_pyop2_does_not_recognise(tmp_path):
    compiler = tmp_path / "x86_64-conda-linux-gnu-cc"  # gcc introduces itself by the name that it is called by.
    compiler.symlink_to(shutil.which("gcc"))
    status, output = run(*COMMAND, "doctor", OMPI_CC=compiler)
    assert status == 1 and f"PyOP2 does not recognise {compiler.name}" in output
    cflags, ldflags = re.search(r"export PYOP2_CFLAGS='(.*)' PYOP2_LDFLAGS=([\w-]+)", output).groups()
    flags = {"PYOP2_CFLAGS": cflags, "PYOP2_LDFLAGS": ldflags}

    script = "from meg_firedrake.cli.doctor import _compiler; _compiler()\n"
    script += "import firedrake as fd; print(fd.assemble(1 * fd.dx(fd.UnitTriangleMesh())))"
    assert run(sys.executable, "-c", script, OMPI_CC=compiler, PYOP2_CACHE_DIR=tmp_path, **flags) == (0, "0.5\n")


def test_warm_cache_refuses_an_unknown_lesson():
    status, output = run(*COMMAND, "warm-cache", "42")
    assert status == 2 and "no lesson '42'" in output


@pytest.mark.exhaustive
def test_warm_cache_finishes_its_lesson_and_names_those_that_the_time_limit_leaves():
    status, output = run(*COMMAND, "warm-cache", "--minutes", "0.001")
    assert status == 0 and "[1/" in output and "[2/" not in output, output
    assert "when they first run: 00b 01 02 03 04 05 07 12 06 08" in output
