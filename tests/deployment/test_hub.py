"""The example JupyterHub, with two students at once. Only the login and the ports differ from the example."""

import os
import runpy
import secrets
import shlex
import sys
import tempfile
from pathlib import Path

import pytest
import requests
from browsing import (
    LAB_OPTIONS,
    chromium,
    free_ports,
    log_in,
    printed_when_finished,
    screenshot,
    server,
    start_run_all,
    stop,
)
from jupyterhub.auth import PAMAuthenticator
from playwright.sync_api import expect
from student_copies import released_copy
from support import CHECKOUT, run
from traitlets.config import Config

EXAMPLE = CHECKOUT / "hub" / "jupyterhub_config.py"
STUDENTS = {"student1": 61001, "student2": 61002}
JUPYTERHUB = [CHECKOUT / "scripts/run", "--dev", "jupyterhub", "-f"]
IS_ROOT = os.geteuid() == 0
LESSONS = len(list(CHECKOUT.glob("lesson-sources/[0-9]*.py")))


@pytest.mark.quick
def test_the_example_admits_only_the_class(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("students.txt").write_text("daemon\nnobody\n# root\nno-account\n")
    config = Config()
    runpy.run_path(str(EXAMPLE), {"get_config": lambda: config})
    authenticator = PAMAuthenticator(config=config)
    assert config.JupyterHub.authenticator_class == "pam"
    names = ("daemon", "nobody", "root", "no-account")
    assert [authenticator.check_allowed(name, {}) for name in names] == [True, True, False, False]


def test_without_a_class_list_the_hub_says_where_it_looked(tmp_path):
    status, output = run(*JUPYTERHUB, EXAMPLE, cwd=tmp_path)
    assert status == 1 and f"There is no {tmp_path / 'students.txt'}" in output and "Traceback" not in output


def test_a_shared_cache_seeds_a_students_own_once(tmp_path):
    seed = runpy.run_path(str(CHECKOUT / "hub" / "start_student.py"))["seed"]
    shared, own = tmp_path / "shared", tmp_path / "home" / ".cache" / "own"
    for folder in ("pyop2", "tsfc"):
        (shared / folder).mkdir(parents=True)
    (shared / "pyop2/kernel").write_text("compiled")
    seed(own, shared)
    assert (own / "pyop2/kernel").read_text() == "compiled"
    (own / "pyop2/kernel").write_text("recompiled")
    seed(own, shared)
    assert (own / "pyop2/kernel").read_text() == "recompiled"


def in_private_mounts(folder):
    """A command prefix under which the installation is read-only, and the students have accounts.

    The mounts exist for the Hub's processes alone, so the machine is not changed.
    """
    installation = sorted({CHECKOUT, Path(os.environ["MEG_FIREDRAKE_HOME"]), Path(sys.base_prefix)} - {Path("/usr")})
    closed = {parent for path in installation for parent in path.parents if not parent.stat().st_mode & 0o001}
    steps = [["mount", "--mkdir", "--bind", path, folder / f"mount{i}"] for i, path in enumerate(installation)]
    steps += [["mount", "--mkdir", "-t", "tmpfs", "-o", "mode=755", "none", parent] for parent in sorted(closed)]
    steps += [
        ["mount", "--mkdir", "--bind", "-o", "ro", folder / f"mount{i}", path] for i, path in enumerate(installation)
    ]
    for table, line in {"passwd": "{0}:x:{1}:{1}::{2}/{0}:/bin/false\n", "group": "{0}:x:{1}:\n"}.items():
        accounts = "".join(line.format(name, uid, folder) for name, uid in STUDENTS.items())
        (folder / table).write_text(Path("/etc", table).read_text() + accounts)
        steps.append(["mount", "--bind", folder / table, f"/etc/{table}"])
    script = " && ".join(shlex.join(map(str, step)) for step in steps) + ' && exec "$@"'
    return ["unshare", "--mount", *([] if IS_ROOT else ["--map-root-user"]), "bash", "-c", script, "hub"]


def write_configuration(folder, ports, password):
    (folder / "students.txt").write_text("\n".join(STUDENTS))
    lines = [
        f"load_subconfig({str(EXAMPLE)!r})",
        "c.JupyterHub.authenticator_class = 'dummy'",
        f"c.DummyAuthenticator.password = {password!r}",
        "c.DummyAuthenticator.allow_all = False",
        f"c.JupyterHub.bind_url = 'http://127.0.0.1:{ports[0]}'",
        f"c.JupyterHub.hub_bind_url = 'http://127.0.0.1:{ports[1]}'",
        f"c.ConfigurableHTTPProxy.api_url = 'http://127.0.0.1:{ports[2]}'",
        f"c.Spawner.args += {LAB_OPTIONS!r}",
    ]
    if not IS_ROOT:  # Only root can become another user, so the students then differ only in their homes.
        lines += [
            "c.JupyterHub.spawner_class = 'simple'",
            f"c.SimpleLocalProcessSpawner.home_dir_template = '{folder}/{{username}}'",
            "c.Spawner.args += ['--allow-root']",
        ]
    (folder / "config.py").write_text("\n".join(lines))


@pytest.mark.exhaustive
def test_the_hub_restarts_and_a_name_taken_off_the_list_loses_its_cookie_and_token(tmp_path):
    ports, password = free_ports(3), secrets.token_hex()
    write_configuration(tmp_path, ports, password)
    address = f"http://127.0.0.1:{ports[0]}/hub"

    def hub_for(*names):
        (tmp_path / "students.txt").write_text("\n".join(names))
        return server([*JUPYTERHUB, "config.py"], "JupyterHub is now running", tmp_path)

    def credentials(name):
        session = requests.Session()
        session.get(f"{address}/login")
        form = {"username": name, "password": password, "_xsrf": session.cookies["_xsrf"]}
        session.post(f"{address}/login", params={"next": "/hub/home"}, data=form).raise_for_status()
        xsrf = {"_xsrf": session.cookies["_xsrf"]}
        return session, xsrf, session.post(f"{address}/api/users/{name}/tokens", params=xsrf).json()["token"]

    def statuses(name, session, xsrf, token):
        tokens = f"{address}/api/users/{name}/tokens"
        by_token = requests.get(tokens, headers={"Authorization": f"token {token}"})
        return [session.get(tokens, params=xsrf).status_code, by_token.status_code]

    with hub_for("daemon", "nobody", "no-account") as hub:  # Every system has the first two accounts.
        assert "line 3 (no-account) is left out" in (tmp_path / "server.log").read_text()
        first, second = credentials("daemon"), credentials("nobody")
        assert statuses("nobody", *second) == [200, 200]
        with pytest.raises(requests.HTTPError, match="403"):
            credentials("no-account")
        stop(hub, ctrl_c=True)
    with hub_for("Daemon", "# nobody"):
        assert statuses("daemon", *first) == [200, 200]
        assert statuses("nobody", *second) == [403, 403]
        with pytest.raises(requests.HTTPError, match="403"):
            credentials("nobody")
    with hub_for("daemon", "nobody"):
        assert statuses("nobody", *credentials("nobody")) == [200, 200]


@pytest.mark.exhaustive
def test_two_students_run_a_lesson_at_once_from_a_cold_cache():
    with tempfile.TemporaryDirectory() as name:
        folder, ports, password = Path(name), free_ports(3), secrets.token_hex()
        folder.chmod(0o755)
        for student, uid in STUDENTS.items():
            (folder / student).mkdir(mode=0o700)
            if student == "student2":  # Who has a lesson from an earlier release.
                released_copy(folder / student / "meg-firedrake", "02*")
            for path in [folder / student, *(folder / student).rglob("*")] if IS_ROOT else []:
                os.chown(path, uid, uid)
        write_configuration(folder, ports, password)
        command = [*in_private_mounts(folder), sys.executable, "-m", "jupyterhub", "-f", "config.py"]
        with server(command, "JupyterHub is now running", folder) as hub, chromium() as browser:
            log_in(browser, ports[0], "stranger", password).get_by_text("Invalid username or password").wait_for()
            pages = [log_in(browser, ports[0], student, password) for student in STUDENTS]
            pages[1].get_by_text("meg-firedrake tutorials ~/meg-firedrake --update").wait_for()
            screenshot(pages[1], "hub_update")
            for page in pages:
                start_run_all(page)
            for page in pages:
                assert "velocity error of PR-mEG: 2.4e-04" in printed_when_finished(page)
            expect(pages[0].locator(".Toastify__toast")).to_have_count(0)  # Neither an update nor the news.
            pages[0].get_by_role("menuitem", name="Nbgrader").click()
            expect(pages[0].locator(".lm-Menu .lm-Menu-itemLabel:visible")).to_have_text(["Assignment List"])
            screenshot(pages[0], "hub")

            for student, uid in STUDENTS.items():
                home = folder / student
                assert len(list(home.glob("meg-firedrake/*.ipynb"))) == LESSONS
                assert any(home.glob(".cache/meg-firedrake/pyop2/**/*.so"))
                own = [each for each in hub.children(recursive=True) if each.environ().get("HOME") == str(home)]
                assert own and {each.uids().real for each in own} == {uid if IS_ROOT else os.getuid()}
                megabytes = {each.cmdline()[:3][-1]: each.memory_full_info().pss >> 20 for each in own}
                print(f"Proportional memory of {student}, in MB: {megabytes}")
            other = pages[0].goto(f"http://127.0.0.1:{ports[0]}/user/student2/api/contents")
            assert other.status == 403
