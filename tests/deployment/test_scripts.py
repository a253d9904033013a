"""The set-up scripts, short of building Firedrake."""

import shutil
import sys

import pytest
from support import CHECKOUT, run

from meg_firedrake._support.compatibility import FIRST_UNSUPPORTED, OLDEST

pytestmark = pytest.mark.quick


@pytest.fixture
def bare_machine(tmp_path):
    """Runs scripts/run where there is no Firedrake, no system package and no root."""
    stand_ins = {"python3": "exit 1", "dpkg-query": "exit 1", "id": "echo 1000", "sudo": "exit 1"}
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def attempt(os_release, **variables):
        (tmp_path / "os-release").write_text(os_release)
        defaults = {
            "PATH": f"{tmp_path}:/usr/bin:/bin",
            "MEG_FIREDRAKE_HOME": tmp_path / "home",
            "MEG_FIREDRAKE_PYTHON": None,
            "MEG_FIREDRAKE_OS_RELEASE": tmp_path / "os-release",
        }
        status, output = run(CHECKOUT / "scripts/run", "true", **defaults | variables)
        assert status == 1
        return output

    return attempt


def test_a_system_without_apt_is_pointed_to_docker(bare_machine, tmp_path):
    for tool in ("bash", "cut", "dirname", "sed", "sha256sum", "uname"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    output = bare_machine("ID=fedora\nVERSION_ID=44", PATH=tmp_path)
    assert "a Linux with apt" in output and "firedrakeproject/firedrake-vanilla-default:2026.10.0" in output


@pytest.mark.parametrize(
    ("system", "is_tested"), [("debian 12", True), ("debian 13", True), ("ubuntu 24.04", False), ("debian ", False)]
)
def test_any_system_with_apt_is_tried_and_an_untested_one_is_named(bare_machine, system, is_tested):
    output = bare_machine("ID={}\nVERSION_ID={}".format(*system.split(" ")))
    assert "These system packages will be installed: bison" in output
    assert (f"{system.replace(' ', '-')}, is not one that we have tested" in output) != is_tested


def test_too_old_a_python_is_named_before_anything_is_installed(bare_machine, tmp_path):
    (tmp_path / "dpkg-query").write_text("#!/bin/sh\nprintf 3.10.6-1~22.04\n")
    output = bare_machine("ID=ubuntu\nVERSION_ID=22.04")
    assert "Python 3.11 or later" in output and "has 3.10.6." in output and "will be installed" not in output


def test_an_upgraded_system_gets_a_build_of_its_own(tmp_path):
    script = f'. "{CHECKOUT}/scripts/setup/environment.sh"; echo "$petsc_dir"; echo "$firedrake_dir"'
    folders = []
    for version in (12, 13):
        (tmp_path / "os-release").write_text(f"ID=debian\nVERSION_ID={version}")
        folders += run("bash", "-euc", script, MEG_FIREDRAKE_OS_RELEASE=tmp_path / "os-release")[1].splitlines()
    assert len(set(folders)) == 4


def test_linux_on_arm_is_told_so_before_anything_is_built(bare_machine, tmp_path):
    (tmp_path / "uname").write_text("#!/bin/sh\necho aarch64\n")
    (tmp_path / "uname").chmod(0o755)
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert "x86-64" in output and "docker build --platform linux/amd64" in output


def test_a_firedrake_beyond_the_supported_releases_is_refused(tmp_path):
    """The real Firedrake, and a checkout that was made for earlier ones."""
    for folder in ("scripts", "meg_firedrake"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    rules = tmp_path / "meg_firedrake/_support/compatibility.py"
    rules.write_text(rules.read_text().replace(f'"{OLDEST}", "{FIRST_UNSUPPORTED}"', '"2025.4.0", "2025.5"'))
    variables = {"MEG_FIREDRAKE_HOME": tmp_path / "home", "MEG_FIREDRAKE_PYTHON": sys.executable}
    status, output = run(tmp_path / "scripts/run", "true", **variables)
    assert status == 1 and "needs 'firedrake>=2025.4.0,<2025.5'" in output
    status, output = run(sys.executable, "-m", "meg_firedrake", "doctor", cwd=tmp_path, PYTHONPATH=tmp_path)
    assert status == 1 and "FAILED  Firedrake" in output and "needs 'firedrake>=2025.4.0,<2025.5'" in output


def test_without_root_the_line_for_an_administrator_is_printed(bare_machine):
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert "administrator" in output and "apt-get install --no-install-recommends bison build-essential" in output


def test_a_named_python_without_firedrake_is_an_error(bare_machine):
    assert "no usable Firedrake" in bare_machine("ID=debian\nVERSION_ID=12", MEG_FIREDRAKE_PYTHON="python3")


def test_a_failed_step_shows_its_cause_and_the_next_run_resumes(tmp_path):
    script = f"""
        set -euo pipefail
        . "{CHECKOUT}/scripts/setup/steps.sh"
        second() {{ cat ingredient; echo "went on after a failure"; }}
        step done/first "First" sh -c 'echo >>first_runs'
        step done/second "Second" second
    """
    status, output = run("bash", "-c", script, cwd=tmp_path, MEG_FIREDRAKE_HOME=tmp_path)
    assert status == 1 and "ingredient" in output and f"{tmp_path}/setup.log" in output and "went on" not in output
    (tmp_path / "ingredient").touch()
    status, output = run("bash", "-c", script, cwd=tmp_path, MEG_FIREDRAKE_HOME=tmp_path)
    assert status == 0 and "] Second" in output and (tmp_path / "first_runs").read_text() == "\n"


def test_a_second_checkout_shares_the_environment_and_imports_its_own_code(tmp_path):
    other = tmp_path / "another checkout"
    for folder in ("scripts", "meg_firedrake"):
        shutil.copytree(CHECKOUT / folder, other / folder)
    command = (other / "scripts/run", "python", "-c", "import meg_firedrake; print(meg_firedrake.__file__)")
    assert run(*command, cwd=tmp_path) == (0, f"{other}/meg_firedrake/__init__.py\n")
