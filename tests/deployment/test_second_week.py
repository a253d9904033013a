"""A student's own server on the example Hub, in its second week: corrections, the terminal, homework and the manual."""

import contextlib
import json
import re
import secrets
import shutil
import string
import sys
from urllib.parse import quote

import pytest
from browsing import LAB_OPTIONS, chromium, free_ports, new_page, screenshot, server
from playwright.sync_api import expect
from student_copies import released_copy
from support import CHECKOUT, run

from meg_firedrake.authoring.copying import copy_course

pytestmark = pytest.mark.exhaustive


@contextlib.contextmanager
def students_lab(home, checkout=CHECKOUT):
    """With the Hub's settings for a student, and with its output in a file, as under systemd."""
    (port,), token = free_ports(1), secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", f"--port={port}", *LAB_OPTIONS]
    variables = {
        "HOME": home,
        "SHELL": "/bin/bash",
        "JUPYTER_CONFIG_PATH": CHECKOUT / "hub/jupyter",
        "PYTHONPATH": checkout,
    }
    with server(command, "is running at", home, JUPYTER_TOKEN=token, **variables), chromium() as browser:
        page = new_page(browser)
        page.set_default_timeout(90_000)
        page.goto(f"http://127.0.0.1:{port}/lab?token={token}")
        page.locator(".jp-Launcher, .jp-Terminal").first.wait_for()
        yield page


def command(page, name, **arguments):
    page.evaluate(
        "async ([name, given]) => { await window.jupyterapp.commands.execute(name, given) }", [name, arguments]
    )


def test_each_correction_is_announced_and_its_command_works_in_the_terminal(tmp_path):
    home, checkout = tmp_path / "home", tmp_path / "checkout"
    released_copy(home / "meg-firedrake", "02*")
    for part in ("meg_firedrake", "lesson-sources", "tutorials", "docs"):
        shutil.copytree(CHECKOUT / part, checkout / part)
    with students_lab(home, checkout) as page:
        first = page.locator(".Toastify__toast").get_by_text("An update of the lessons").inner_text()
        page.locator(".Toastify__toast .jp-Notification-Toast-Close").click()
        page.wait_for_timeout(1500)
    assert "true" in next(home.glob(".jupyter/serverconfig/*announcements*")).read_text()

    with (checkout / "tutorials/glossary.md").open("a") as glossary:
        glossary.write("A correction.\n")
    with students_lab(home, checkout) as page:
        second = page.locator(".Toastify__toast").get_by_text("An update of the lessons").inner_text()
        assert second != first and second.endswith("--update")
        command(page, "terminal:create-new")
        page.locator(".jp-Terminal .xterm-screen").click()
        page.wait_for_timeout(2000)
        page.keyboard.type(f"{second.partition('run: ')[2]} > ~/said 2>&1; echo $? > ~/status\n")
        for _ in range(300):
            page.wait_for_timeout(200 * (not (home / "status").exists()))
        screenshot(page, "hub_terminal")
    assert (home / "status").read_text() == "0\n" and "Replaced 02_enriched_space" in (home / "said").read_text()


def test_the_assignment_list_fetches_and_submits_but_does_not_validate(tmp_path):
    home, course, exchange = tmp_path / "home", tmp_path / "course", tmp_path / "exchange"
    (home / ".jupyter").mkdir(parents=True)
    (home / ".jupyter/nbgrader_config.py").write_text(f"c.Exchange.root = {str(exchange)!r}")
    script = f"mkdir {exchange}; meg-firedrake assign {course} 00 --name week-1; cd {course}\n"
    status, output = run(
        "bash", "-ec", f"{script}nbgrader generate_assignment week-1; nbgrader release_assignment week-1", HOME=home
    )
    assert status == 0, output
    with students_lab(home) as page:
        page.get_by_role("menuitem", name="Nbgrader").click()
        page.locator(".lm-Menu").get_by_text("Assignment List").click()
        page.get_by_role("button", name="Fetch", exact=True).click()
        page.locator("#fetched_assignments_list").get_by_text("week-1").click()
        page.locator("#fetched_assignments_list").get_by_text("00_first_flow").wait_for()
        expect(page.get_by_text("Validate", exact=True)).to_be_hidden()
        page.get_by_role("button", name="Submit", exact=True).click()
        page.get_by_role("button", name="Fetch Feedback").wait_for()
        screenshot(page, "hub_assignments")
    assert len(list(exchange.glob("flow/inbound/*/00_first_flow.ipynb"))) == 1


def test_every_link_to_a_section_of_the_manual_reaches_it(tmp_path):
    copy_course(tmp_path, solutions=False, lessons=["00"])
    viewer, anchors, links = ".jp-MainAreaWidget:not(.lm-mod-hidden) .jp-MarkdownViewer", {}, set()
    with students_lab(tmp_path) as page:
        for file in sorted(tmp_path.glob("manual/*.md")):
            command(page, "docmanager:open", path=f"manual/{file.name}")
            page.locator(viewer).get_by_role("heading", name=file.read_text().splitlines()[0][2:]).first.wait_for()
            headings = page.locator(viewer).locator("h1, h2, h3")
            anchors[file.name] = headings.evaluate_all("all => all.map(each => each.dataset.jupyterId ?? each.id)")
            for name, anchor in re.findall(r"\]\(([\w-]+\.md)?#([^)]+)\)", file.read_text()):
                # A browser encodes any letter beyond ASCII, and JupyterLab does not decode it.
                links.add((name or file.name, quote(anchor, safe=string.punctuation)))
            command(page, "application:close")
        assert len(links) > 30 and [link for link in links if link[1] not in anchors[link[0]]] == [], json.dumps(
            anchors
        )

        for start, words, heading in [
            ("your-own-problem", "not pressure-robust", "Which method should I pick?"),
            ("solvers", "flat cells", "Flat cells"),
        ]:
            command(page, "docmanager:open", path=f"manual/{start}.md")
            page.locator(viewer).get_by_role("link", name=words, exact=True).first.click()
            expect(page.locator(viewer).get_by_role("heading", name=heading)).to_be_in_viewport(timeout=20_000)
            screenshot(page, f"hub_manual_{start}")
