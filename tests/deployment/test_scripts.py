"""The set-up scripts, short of building Firedrake."""

import os
import re
import shutil
import sys

import pytest
from support import CHECKOUT, run

from meg_firedrake._support.compatibility import FIRST_UNSUPPORTED, OLDEST

pytestmark = pytest.mark.quick
POSIX_TOOLS = "bash cat cut date dirname grep mkdir rm sed sha256sum shasum sleep tail touch tr wc"


@pytest.fixture
def bare_machine(tmp_path):
    """Runs scripts/run where there is no Firedrake, no conda, no Python, no system package and no root."""
    for tool in filter(shutil.which, POSIX_TOOLS.split()):  # Nothing else of this machine is on the PATH.
        (tmp_path / tool).symlink_to(shutil.which(tool))
    stand_ins = dict.fromkeys(["apt-get", "dpkg-query", "python3", "sudo"], "exit 1") | {"id": "echo 1000"}
    stand_ins["uname"] = "case $1 in -s) echo Linux ;; -m) echo x86_64 ;; *) echo Linux x86_64 ;; esac"
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "as-bash-3").write_text("enable -n mapfile readarray 2>/dev/null || true\n")

    def attempt(os_release, **variables):
        (tmp_path / "os-release").write_text(os_release)
        defaults = {
            "PATH": tmp_path,
            "BASH_ENV": tmp_path / "as-bash-3",
            "MEG_FIREDRAKE_HOME": tmp_path / "home",
            **dict.fromkeys(["MEG_FIREDRAKE_PYTHON", "MEG_FIREDRAKE_ROUTE", "CONDA_EXE", "MAMBA_EXE"]),
            "MEG_FIREDRAKE_OS_RELEASE": tmp_path / "os-release",
        }
        status, output = run(CHECKOUT / "scripts/run", "true", **defaults | variables)
        assert status == 1
        return output

    return attempt


def test_a_system_without_apt_is_pointed_to_conda_and_docker(bare_machine, tmp_path):
    (tmp_path / "apt-get").unlink()
    output = bare_machine("ID=fedora\nVERSION_ID=44")
    assert "Install micromamba" in output and "docker build" in output


def test_this_machine_s_own_conda_is_out_of_reach(bare_machine, tmp_path_factory, monkeypatch):
    failing(conda := tmp_path_factory.mktemp("bin") / "conda")
    monkeypatch.setenv("PATH", f"{conda.parent}:{os.environ['PATH']}")
    monkeypatch.setenv("CONDA_EXE", str(conda))
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert "will be installed: bison" in output and "conda was called" not in output


def test_an_optional_tool_that_fails_to_install_stops_nothing(tmp_path):
    (tmp_path / "tools/bin").mkdir(parents=True)
    (pip := tmp_path / "tools/bin/python").write_text('#!/bin/sh\necho "$@" >>calls\n! echo "$@" | grep -q netcdf4\n')
    pip.chmod(0o755)
    script = f"""
        set -euo pipefail
        . "{CHECKOUT}/scripts/setup/environment.sh"
        tools_dir=$PWD/tools; create_tools_venv() {{ :; }}; pins_tied_to_their_prefix() {{ :; }}
        install_course_tools; echo "went on"
    """
    status, output = run("bash", "-c", script, cwd=tmp_path, MEG_FIREDRAKE_HOME=tmp_path)
    assert status == 0 and "went on" in output and re.findall(r"optional package (\w+)", output) == ["netcdf4"]
    required = (tmp_path / "tools/course.txt").read_text()
    assert (
        "jupyterlab==" in required and "netcdf4" not in required and (tmp_path / "calls").read_text().endswith("vtk\n")
    )
    assert run("bash", "-c", script, cwd=tmp_path, MEG_FIREDRAKE_HOME=tmp_path) == (0, "went on\n")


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


def test_the_apt_route_is_not_tried_on_arm(bare_machine, tmp_path):
    (tmp_path / "uname").write_text("#!/bin/sh\necho aarch64\n")
    (tmp_path / "uname").chmod(0o755)
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert "x86-64" in output and "docker build --platform linux/amd64" in output


def failing(path):
    path.write_text(f'#!/bin/sh\necho "{path.name} was called with $*"\nexit 1\n')
    path.chmod(0o755)


@pytest.mark.parametrize(
    ("program", "verb"), [("micromamba", "create"), ("mamba", "env create"), ("conda", "env create")]
)
def test_any_conda_is_preferred_to_apt_and_its_failure_names_the_other_route(bare_machine, tmp_path, program, verb):
    failing(tmp_path / program)
    failing(tmp_path / "apt-get")
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert re.search(f"{program} was called with {verb} .*environment.yml", output), output
    assert "MEG_FIREDRAKE_ROUTE=apt" in output and "will be installed" not in output
    assert "will be installed: bison" in bare_machine("ID=debian\nVERSION_ID=12", MEG_FIREDRAKE_ROUTE="apt")


def test_arm_tries_conda_and_is_told_that_it_is_untested(bare_machine, tmp_path):
    failing(tmp_path / "micromamba")
    (tmp_path / "uname").write_text("#!/bin/sh\necho Linux aarch64\n")
    output = bare_machine("ID=debian\nVERSION_ID=12")
    assert "not tested the set-up on Linux aarch64" in output and "micromamba was called" in output


def test_an_apt_build_that_is_finished_is_kept(tmp_path):
    script = f"""
        . "{CHECKOUT}/scripts/setup/environment.sh"
        chosen_route; mkdir -p "$firedrake_dir/done"; touch "$firedrake_dir/done/firedrake"; chosen_route
    """
    assert run("bash", "-euc", script, MEG_FIREDRAKE_HOME=tmp_path, MEG_FIREDRAKE_ROUTE=None) == (0, "conda\napt\n")


def test_of_two_jobs_side_by_side_the_one_that_failed_is_shown(tmp_path):
    script = f"""
        set -euo pipefail
        . "{CHECKOUT}/scripts/setup/environment.sh"
        compile_in_conda() {{ seq 100; echo "that was $3"; [ "$3" != "$BROKEN" ]; }}
        logged Compiling compile_side_by_side prefix true
    """
    for package in ("h5py", "libsupermesh", "firedrake"):
        status, output = run("bash", "-c", script, MEG_FIREDRAKE_HOME=tmp_path, BROKEN=package)
        assert status == 1 and re.findall(r"that was (\w+)", output) == [package]
    assert run("bash", "-c", script, MEG_FIREDRAKE_HOME=tmp_path, BROKEN="")[0] == 0


def test_the_scripts_that_macos_runs_need_neither_bash_4_nor_gnu_tools():
    only_on_linux = ("try-bare-system", "try-image", "firedrake.sh")
    unportable = r"mapfile|readarray|(declare|local) -[An]|\$\{\w+(,,|\^\^)|\|&|&>>|;;&|sed -i|readlink -f|\bnproc\b"
    unportable += r"|\b(cp|mv|rm|sed|grep|cut|tail|head|tar|mkdir|mktemp|realpath|date|xargs) --\w"
    scripts = [path for path in CHECKOUT.glob("scripts/**/*") if path.is_file() and path.suffix in ("", ".sh")]
    found = {path.name for path in scripts if re.search(unportable, path.read_text())}
    assert found == set(only_on_linux)


def test_installing_into_conda_needs_an_active_environment():
    status, output = run(CHECKOUT / "scripts/install-into-conda", CONDA_PREFIX=None)
    assert status == 1 and "conda env create --file" in output


def test_a_firedrake_beyond_the_supported_releases_is_refused(tmp_path):
    """The real Firedrake, and a checkout that was made for earlier ones."""
    for folder in ("scripts", "meg_firedrake"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    shutil.copy(CHECKOUT / "environment.yml", tmp_path)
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
    shutil.copy(CHECKOUT / "environment.yml", other)
    command = (other / "scripts/run", "python", "-c", "import meg_firedrake; print(meg_firedrake.__file__)")
    assert run(*command, cwd=tmp_path) == (0, f"{other}/meg_firedrake/__init__.py\n")
