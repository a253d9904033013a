"""Sphinx settings for the slides. index.md chooses what they show, and the lessons supply it.

A line of index.md that begins with @ is replaced by something from the lesson with that number:

    @text 07 FIRST WORDS                a passage, to the end of its paragraph
    @text 07 FIRST WORDS … LAST WORDS   a passage, through those words
    @figure 07 WORDS                    the figure whose description holds them
    @code 07 WORDS                      the code cell that holds them
    @printed 07 WORDS                   what that cell printed
"""

import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

sys.path.append(str(Path(__file__).parent))
from lessons import code_cell, markdown_image, passage, save_figure

project = "meg-firedrake"
extensions = ["myst_parser", "sphinx.ext.mathjax", "sphinx_revealjs", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True

revealjs_style_theme = "white"  # Its fonts come with it, while those of several others come from the web.
revealjs_static_path = ["static"]
revealjs_css_files = ["slides.css"]
revealjs_script_conf = {"width": 1280, "height": 720, "center": False, "hash": True, "slideNumber": "c/t"}
revealjs_script_conf |= {"navigationMode": "linear", "transition": "none", "controls": False, "display": "flex"}


def _quotation(kind: str, lesson: str, words: str, pages: Path) -> str:
    if kind == "text":
        text = passage(lesson, *words.split(" … "))
        return re.sub(r"\[([^\[\]]*)\]\(\w+\.(?:ipynb|md)\)", r"\1", text)  # The slides have no other pages to link to.
    if kind == "figure":
        file, description = save_figure(lesson, words, pages / "figures")
        return markdown_image(f"figures/{file.name}", description)
    cell = code_cell(lesson, words)
    if kind == "code":
        return f"```python\n{cell.source}\n```"
    if kind == "printed":
        return "```text\n{}```".format("".join(output.get("text", "") for output in cell.outputs))
    raise ValueError(f"@{kind} is not one of @text, @figure, @code and @printed.")


def _quote_the_lessons(app: Sphinx, page: str, source: list[str]) -> None:
    def quotation(line: re.Match[str]) -> str:
        return f"\n{_quotation(line[1], line[2], line[3], Path(app.srcdir))}\n"

    source[0] = re.sub(r"^@(\w+) (\w+) (.*)$", quotation, source[0], flags=re.MULTILINE)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _quote_the_lessons)
