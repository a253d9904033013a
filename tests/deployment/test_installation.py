"""The package as pip installs it, away from the checkout, and the steps of the Binder image."""

import json
import re
import secrets
import shutil
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import requests
import yaml
from browsing import free_ports, server
from packaging.requirements import Requirement
from student_copies import released_copy
from support import CHECKOUT, run

import meg_firedrake as meg
from meg_firedrake._support import compatibility

PREPARE = CHECKOUT / "binder" / "prepare"


def succeeds(*command, **options):
    status, output = run(*command, **{"PYTHONPATH": None} | options)
    assert status == 0, output
    return output


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository") / "meg-firedrake"
    shutil.copytree(CHECKOUT, folder, ignore=shutil.ignore_patterns(".git", ".*_cache", "build", "__pycache__"))
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        succeeds("git", *command, cwd=folder)
    return folder


def new_environment(folder):
    """An empty venv that can also import all that this Python can, except the checkout."""
    succeeds(sys.executable, "-m", "venv", "--without-pip", folder)
    libraries = [path for path in sys.path if path.endswith("-packages")]
    (next(folder.glob("lib/*/site-packages")) / "base.pth").write_text("\n".join(libraries))
    return folder / "bin" / "python"


def assert_runs_a_lesson(python, folder, lesson):
    assert succeeds(python, "-c", "import meg_firedrake as m; print(m.__file__)", cwd=folder).startswith(str(folder))
    succeeds(python.with_name("meg-firedrake"), "tutorials", "course", cwd=folder)
    succeeds(python.with_name("meg-firedrake"), "tutorials", "course", "--solutions", cwd=folder)
    lessons = len(list(CHECKOUT.glob("lesson-sources/[0-9]*.py")))
    assert len(list(folder.glob("course/*.ipynb"))) == 2 * lessons
    succeeds(python, "-m", "pytest", "--nbval", "--nbval-current-env", lesson, cwd=folder / "course")
    # These two need files of the package that are not Python.
    old = released_copy(folder / "old", "00*")
    assert "Replaced 00_first_flow" in succeeds(python.with_name("meg-firedrake"), "tutorials", old, "--update")
    assert "It grades: 14.1" in succeeds(python.with_name("meg-firedrake"), "assign", folder / "class", "14")


@pytest.mark.exhaustive
def test_install_from_a_wheel(repository, tmp_path):
    succeeds(sys.executable, "-m", "build", "--outdir", tmp_path, repository)  # By way of the source archive.
    wheel, python = next(tmp_path.glob("*.whl")), new_environment(tmp_path / "venv")
    assert all(name.startswith("meg_firedrake") for name in zipfile.ZipFile(wheel).namelist())
    succeeds(python, "-m", "pip", "install", wheel)
    assert_runs_a_lesson(python, tmp_path, "00_first_flow.ipynb")


@pytest.mark.exhaustive
def test_install_from_a_git_url(repository, tmp_path):
    python = new_environment(tmp_path / "venv")
    succeeds(python, "-m", "pip", "install", f"git+{repository.as_uri()}")
    assert_runs_a_lesson(python, tmp_path, "12_from_an_empty_file.ipynb")


@pytest.fixture(scope="module")
def image(repository, tmp_path_factory):
    """Binder's environment, laid over a Python that has Firedrake and all the Jupyter packages already."""
    folder = tmp_path_factory.mktemp("image")
    existing, course = new_environment(folder / "base"), folder / "course"
    variables = {"MEG_FIREDRAKE_PYTHON": existing, "FIREDRAKE_CACHE_DIR": folder / "cache"}
    variables |= dict.fromkeys(["PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "XDG_CACHE_HOME", "PYTHONPATH"])
    if shutil.which("apt-get"):  # The image is Debian, and this step installs nothing else.
        succeeds(PREPARE, "libraries")
    assert "Using the Firedrake of" in succeeds(repository / "binder/prepare", "install", course, **variables)
    assert [path.name for path in existing.parents[1].glob("lib/*/site-packages/*")] == ["base.pth"]
    compilers = Path(shutil.which("mpicc")).parent  # As the Dockerfile's PATH has those of its Firedrake.
    return folder, variables | {"PATH": f"{course / 'bin'}:{compilers}:/usr/bin:/bin"}


@pytest.mark.exhaustive
def test_binder_warms_the_cache_with_kernels_that_run_on_other_processors(image):
    folder, variables = image
    variables = variables | {"cwd": folder, "PYOP2_CFLAGS": "-mtune=generic"}  # A base image may set flags of its own.
    succeeds(PREPARE, "course", "tutorials", "0", **variables)
    kernels = set(folder.glob("cache/**/*.so"))
    lesson = ("--nbval", "--nbval-current-env", "tutorials/00_first_flow.ipynb")
    succeeds(folder / "course/bin/python", "-m", "pytest", *lesson, **variables)
    assert kernels and set(folder.glob("cache/**/*.so")) == kernels
    instructions = succeeds("objdump", "--disassemble", *kernels)
    assert "\tmulsd" in instructions and "\tvmul" not in instructions  # The second is AVX's form of the first.


@pytest.mark.exhaustive
def test_the_server_that_repo2docker_starts_has_sliders_and_3d_views(image, tmp_path):
    folder, variables = image
    (port,), token = free_ports(1), secrets.token_hex()
    command = [folder / "course/bin/jupyter", "notebook", "--ip=127.0.0.1", f"--port={port}", "--no-browser"]
    command += ["--allow-root"]
    private = {f"JUPYTER_{kind}_DIR": tmp_path / kind.lower() for kind in ("CONFIG", "RUNTIME", "DATA")}
    with server(command, "is running at", tmp_path, JUPYTER_TOKEN=token, **variables, **private):
        pages = [requests.get(f"http://127.0.0.1:{port}/{app}?token={token}", timeout=60) for app in ("tree", "lab")]
    for page in pages:
        settings = json.loads(re.search(r'id="jupyter-config-data"[^>]*>(.*?)</script>', page.text, re.S)[1])
        extensions = {extension["name"] for extension in settings["federated_extensions"]}
        assert {"@jupyter-widgets/jupyterlab-manager", "jupyterlab-plotly"} <= extensions
    assert (folder / "course/etc/jupyter/jupyter_server_config.d/jupyterlab.json").exists()


def test_binders_user_replaces_the_one_with_its_uid(tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "home").mkdir()
    (tmp_path / "etc/passwd").write_text("root:x:0:0::/root:/bin/bash\nubuntu:x:1000:1000::/home/ubuntu:/bin/bash\n")
    (tmp_path / "etc/group").write_text("root:x:0:\nubuntu:x:1000:\n")
    succeeds(PREPARE, "user", "jovyan", 1000, tmp_path, PATH="/usr/sbin:/usr/bin:/sbin:/bin")
    accounts = [line.split(":")[:3:2] for line in (tmp_path / "etc/passwd").read_text().splitlines()]
    assert accounts == [["root", "0"], ["jovyan", "1000"]] and (tmp_path / "home/jovyan").is_dir()


def test_repo2docker_picks_the_dockerfile(repository):
    command = ("--no-build", "--user-id", 1000, "--user-name", "jovyan", repository)
    assert (CHECKOUT / "binder/Dockerfile").read_text() in succeeds(sys.executable, "-m", "repo2docker", *command)


@pytest.mark.quick
def test_versions_are_in_step():
    def text(name):
        return Path(CHECKOUT, name).read_text()

    pinned = "".join(text(f"scripts/pins/{name}.txt") for name in ("firedrake", "course", "development"))
    pins = dict(re.findall(r"^(\S+)==(\S+)", pinned, re.M))
    project = tomllib.loads(text("pyproject.toml"))["project"]
    for line in sum(project["optional-dependencies"].values(), project["dependencies"]):
        assert pins[Requirement(line).name] in Requirement(line).specifier
    assert pins["firedrake"] == compatibility.OLDEST and compatibility.REQUIREMENT in project["dependencies"]

    conda = yaml.safe_load(text("environment.yml"))["dependencies"]
    versions = dict(entry.split("=")[:2] for entry in conda if re.search(r"=\d+\.\d+\.", entry))
    assert f"python{project['requires-python'][1:]}" in conda
    on_pypi = {"petsc": "petsc4py", "python-gmsh": "gmsh"}
    assert len(versions) == 6 and versions == {name: pins[on_pypi.get(name, name)] for name in versions}
    assert yaml.safe_load(text("CITATION.cff"))["version"] == meg.__version__
