"""Finds passages and figures in the stored lessons, for the book's gallery and for the slides."""

import base64
import re
from pathlib import Path
from typing import Any

import nbformat

from meg_firedrake.authoring.notebooks import sources, student_notebook_path


def cells(lesson: str) -> list[Any]:
    (source,) = sources([lesson])
    return list(nbformat.read(student_notebook_path(source), as_version=4).cells)


def passage(lesson: str, start: str, end: str | None = None) -> str:
    """The lesson's text from the words `start` through the words `end`, or else to the end of that paragraph."""
    ending = r"(?=\n\n|\Z)" if end is None else _across_lines(end)
    pattern = re.compile(f"{_across_lines(start)}.*?{ending}", re.DOTALL)
    found = [text for cell in cells(lesson) if cell.cell_type == "markdown" for text in pattern.findall(cell.source)]
    return str(_only(found, lesson, f"passages that begin with {start!r}"))


def code_cell(lesson: str, words: str) -> Any:
    found = [cell for cell in cells(lesson) if cell.cell_type == "code" and words in cell.source]
    return _only(found, lesson, f"code cells that hold {words!r}")


def save_figure(lesson: str, words: str, folder: Path) -> tuple[Path, str]:
    """Write the figure whose description holds these words. Returns its file, and the description."""
    found = [
        (f"{lesson}_{index}.{kind.removeprefix('image/')}", output.data[kind], output.metadata[kind].alt)
        for index, cell in enumerate(cells(lesson))
        for output in cell.get("outputs", ())
        for kind in ("image/png", "image/gif")
        if kind in output.get("data", {}) and words in output.metadata[kind].alt
    ]
    name, image, description = _only(found, lesson, f"figures whose description holds {words!r}")
    folder.mkdir(exist_ok=True)
    (folder / name).write_bytes(base64.b64decode(image))
    return folder / name, description


def markdown_image(file: str, description: str) -> str:
    return "![{}]({})".format(re.sub(r"([\[\]$*_`])", r"\\\1", description), file)


def _across_lines(words: str) -> str:
    return r"\s+".join(map(re.escape, words.split()))


def _only(found: list[Any], lesson: str, what: str) -> Any:
    if len(found) != 1:
        raise ValueError(f"Lesson {lesson} has {len(found)} {what}, and must have one. Quote it as it now stands.")
    return found[0]
