"""The image that scripts/try-image has built, started as BinderHub starts it, and used in Chromium."""

import contextlib
import os
import re
import secrets
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import psutil
import pytest
from browsing import (
    LAB_OPTIONS,
    chromium,
    free_ports,
    new_page,
    printed_when_finished,
    screenshot,
    server,
    show_cell,
    start_run_all,
)
from support import CHECKOUT

MEMORY = 2 * 1024**3
LINK = re.search(r"https://mybinder\.org/\S+\?urlpath=(\S+)", (CHECKOUT / "docs/classroom.md").read_text())[1]


def buildah(*arguments):
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


@pytest.fixture(scope="module")
def binder(tmp_path_factory):
    """BinderHub asks the image's python3 for JupyterLab, and gives it each option under two names."""
    container, (port,), token = buildah("from", "--pull-never", "meg-firedrake"), free_ports(1), secrets.token_hex()
    launcher = "import os, sys, jupyterlab; os.execvp('jupyter-lab', sys.argv)"
    settings = {"base_url": "/user/visitor/", "token": token, "trust_xheaders": True}
    options = [f"--{app}.{key}={value}" for app in ("NotebookApp", "ServerApp") for key, value in settings.items()]
    command = ["taskset", "--cpu-list", min(os.sched_getaffinity(0)), "buildah", "run", f"--env=MEM_LIMIT={MEMORY}"]
    command += [container, "--", "python3", "-c", launcher, "--ip=127.0.0.1", f"--port={port}", *options, *LAB_OPTIONS]
    with server(command, "is running at", tmp_path_factory.mktemp("binder")) as process, chromium() as browser:
        yield SimpleNamespace(
            address=f"http://127.0.0.1:{port}/user/visitor/{{}}?token={token}",
            container=container,
            root=Path(buildah("mount", container)),
            process=process,
            browser=browser,
        )
    buildah("rm", container)


def opened(binder, path):
    page = new_page(binder.browser)
    page.goto(binder.address.format(path))
    return page


def kernels(binder):
    return set(binder.root.glob("home/jovyan/.cache/firedrake/**/*.so"))


def test_the_documented_link_runs_lesson_00_and_a_check_passes(binder):
    before, page = kernels(binder), opened(binder, LINK)
    start_run_all(page)
    assert "velocity error of PR-mEG: 2.4e-04" in printed_when_finished(page)
    show_cell(page, "def cavity").locator(".cm-content").click()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(
        "def cavity(mesh):\n    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), (1, 2, 3): 0})"
    )
    for _ in range(2):
        page.keyboard.press("Shift+Enter")
    page.get_by_text("✓ Exercise 0.1 is right").wait_for()
    screenshot(page, "binder")
    print(f"\nLesson 00 compiled {len(kernels(binder) - before)} kernels. The image holds {len(before)}.")
    assert kernels(binder) == before
    assert {each.uids().real for each in binder.process.children(True) if "ipykernel_launcher" in each.cmdline()} == {
        1000
    }
    page.evaluate("() => window.jupyterapp.serviceManager.sessions.shutdownAll()")


def test_the_kernels_run_on_other_processors(binder):
    instructions = subprocess.check_output(["objdump", "--disassemble", *kernels(binder)], text=True)
    assert "\tmulsd" in instructions and "\tvmul" not in instructions  # The second is AVX's form of the first.


def test_the_heaviest_lesson_runs_on_one_core_within_binders_memory(binder):
    before, finished, began = kernels(binder), Event(), time.monotonic()

    def peak_memory():
        peak = 0
        while not finished.wait(0.3):
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in binder.process.children(True)))
        return peak

    with ThreadPoolExecutor(1) as watcher:
        peak, page = (
            watcher.submit(peak_memory),
            opened(binder, "lab/workspaces/two/tree/tutorials/10_solving_at_scale.ipynb"),
        )
        try:
            start_run_all(page)
            printed_when_finished(page)
        finally:
            finished.set()
    print(
        f"\nLesson 10 took {time.monotonic() - began:.0f} s, and {peak.result() / 1e9:.2f} GB with the server. It "
        f"compiled {len(kernels(binder) - before)} kernels."
    )
    assert 0.3e9 < peak.result() < MEMORY


def test_the_doctor_finds_nothing_and_the_optional_tools_are_there(binder):
    print(buildah("run", binder.container, "--", "meg-firedrake", "doctor"))
    imports = (
        "import meshio, netCDF4, vtkmodules.vtkIOXML, gmsh, numpy, scipy; print(numpy.__version__, scipy.__version__)"
    )
    versions = buildah("run", binder.container, "--", "python3", "-c", imports).split()
    assert versions == re.findall(r"- (?:numpy|scipy)=(\S+)", (CHECKOUT / "environment.yml").read_text())
