"""scripts/lab, used in Chromium as a student would use it."""

import json
import urllib.error
import urllib.request

import pytest
from browsing import (
    LAB_OPTIONS,
    assert_plays,
    assert_turns_when_dragged,
    chromium,
    free_ports,
    new_page,
    printed_when_finished,
    screenshot,
    server,
    show_cell,
    start_run_all,
    wait_for_kernel,
)
from playwright.sync_api import expect
from support import CHECKOUT


@pytest.mark.exhaustive
def test_a_student_runs_a_lesson_moves_a_slider_and_solves_an_exercise(tmp_path):
    (port,) = free_ports(1)
    address = f"http://127.0.0.1:{port}"
    command = [CHECKOUT / "scripts/lab", tmp_path / "my course", "--no-browser", f"--port={port}", *LAB_OPTIONS]
    private = {f"JUPYTER_{kind}_DIR": tmp_path / kind.lower() for kind in ("CONFIG", "RUNTIME", "DATA")}
    with server(command, "is running at", tmp_path, **private) as lab, chromium() as browser:
        assert {each.laddr.ip for each in lab.net_connections() if each.status == "LISTEN"} == {"127.0.0.1"}
        with pytest.raises(urllib.error.HTTPError, match="403"):
            urllib.request.urlopen(f"{address}/api/contents")
        assert "nbgrader" not in (tmp_path / "server.log").read_text().lower()
        token = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["token"]

        page = new_page(browser)
        page.goto(f"{address}/?token={token}")
        page.get_by_role("heading", name="A first flow").wait_for()
        show_cell(page, "## The Stokes equations").locator("mjx-container").first.wait_for()
        screenshot(page, "lab_first_lesson")

        prediction = show_cell(page, "viscosity=1e-6")
        answer = prediction.get_by_text("velocity error of PR-mEG: 2.4e-04")
        expect(prediction.locator(".jp-InputPrompt")).to_have_text("[ ]:")
        expect(prediction.locator(".jp-OutputArea-output")).to_have_count(0)
        expect(show_cell(page, "solutions = ").locator(".jp-InputPrompt")).to_have_text("[ ]:")
        expect(page.get_by_role("menuitem", name="Nbgrader")).to_have_count(0)
        expect(page.get_by_text("Validate", exact=True)).to_have_count(0)
        screenshot(page, "lab_prediction")
        start_run_all(page)
        printed_when_finished(page)
        show_cell(page, "viscosity=1e-6")
        expect(answer).to_be_visible()
        screenshot(page, "lab_prediction_answered")
        expect(page.locator(".Toastify__toast")).to_have_count(0)  # No question about news.
        for link, heading in (("Course map", "The course map"), ("Manual", "The manual")):
            page.get_by_role("tab", name="00_first_flow.ipynb").click()
            show_cell(page, "A first flow").get_by_role("link", name=link, exact=True).click()
            page.locator(".jp-MarkdownViewer").get_by_role("heading", name=heading).wait_for(timeout=30_000)
            screenshot(page, f"lab_{link}")

        page.goto(f"{address}/lab/tree/02_enriched_space.ipynb?reset")
        start_run_all(page)
        assert printed_when_finished(page).count("not attempted") == 4

        slider = show_cell(page, "slider(show")
        picture = slider.locator("img.widget-image")
        before = picture.get_attribute("src"), picture.screenshot()
        slider.locator(".noUi-handle").press("ArrowRight")
        expect(picture).not_to_have_attribute("src", before[0], timeout=60_000)
        assert picture.screenshot() != before[1]
        screenshot(page, "lab_slider")

        hint = show_cell(page, "### Exercise 2.1").get_by_text("How many numbers describe").last
        expect(hint).to_be_hidden()
        show_cell(page, "def velocity_unknowns").locator(".cm-content").click()
        page.keyboard.press("Control+a")
        page.keyboard.insert_text("def velocity_unknowns(d, vertices, cells):\n    return cells + vertices * d")
        for _ in range(2):
            page.keyboard.press("Shift+Enter")
        page.get_by_text("✓ Exercise 2.1 is right").wait_for()
        show_cell(page, "### Exercise 2.1").locator("summary").first.click()
        expect(hint).to_be_visible()
        screenshot(page, "lab_exercise")

        page = new_page(browser)
        page.goto(f"{address}/lab/workspaces/other/tree/08_three_dimensions.ipynb?token={token}")
        wait_for_kernel(page)
        assert_turns_when_dragged(page, show_cell(page, "rotatable_streamlines").locator(".js-plotly-plot"))
        screenshot(page, "lab_3d")

        page.goto(f"{address}/lab/workspaces/other/tree/16_time.ipynb?reset")
        wait_for_kernel(page)
        assert_plays(page, show_cell(page, "show_animation(").locator("img"))
        screenshot(page, "lab_film")
