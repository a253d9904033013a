"""The slides, shown from disk with the network switched off."""

import runpy

import pytest
from browsing import chromium, new_page, screenshot
from support import CHECKOUT, run

OVERFLOW = """() => {
    const slide = Reveal.getCurrentSlide();
    const parts = [slide, ...slide.querySelectorAll("pre, pre code, div.math")];
    return Math.max(slide.scrollHeight - 720, ...parts.map(part => part.scrollWidth - part.clientWidth));
}"""


def test_every_slide_displays_offline_and_fits(tmp_path):
    status, output = run(CHECKOUT / "scripts/slides", tmp_path)
    assert status == 0, output
    with chromium() as browser:
        page, problems, titles = new_page(browser, 1280, 720), [], []
        page.context.set_offline(True)
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.on("pageerror", lambda error: problems.append(error.message))
        page.goto((tmp_path / "index.html").as_uri())
        formulas = page.locator(".math").count()
        page.wait_for_function(f"() => document.querySelectorAll('.math mjx-container').length == {formulas}")
        assert formulas > 100 and not page.locator("mjx-merror").count()
        prose = " ".join(page.locator(".slides :is(p, li, td)").all_text_contents())
        assert not [mark for mark in ("$", "@", "**", "<details") if mark in prose]
        assert page.locator("img").evaluate_all("images => images.every(image => image.naturalWidth && image.alt)")
        for number in range(1, page.evaluate("() => Reveal.getTotalSlides()") + 1):
            titles.append(page.evaluate("() => Reveal.getCurrentSlide().querySelector('h1, h2, h3').textContent"))
            screenshot(page, f"slide_{number:02}")
            if page.evaluate(OVERFLOW) > 1:
                problems.append(f"{titles[-1]} does not fit")
            page.keyboard.press("Space")
        assert not problems
        assert len(set(titles)) == (CHECKOUT / "docs/slides/index.md").read_text().count("\n#") + 1

    status, output = run(CHECKOUT / "scripts/book", tmp_path)
    assert status == 1 and "holds other files" in output


@pytest.mark.quick
def test_a_passage_that_the_lesson_has_lost_is_an_error():
    passage = runpy.run_path(str(CHECKOUT / "docs/book/lessons.py"))["passage"]
    assert passage("07", "A glass of water", "moves.").endswith("the pressure pushes back, and nothing moves.")
    with pytest.raises(ValueError, match="Lesson 07 has 0 passages that begin with 'A glass of wine'"):
        passage("07", "A glass of wine")
