"""The gallery and the lessons' part of the sidebar. Both follow the course map, so a lesson is listed in one place."""

import re
from pathlib import Path

from lessons import markdown_image, save_figure

# Words from the description of each lesson's picture. None of them gives away the answer to a prediction.
_PICTURES = {
    "00": "Streamlines from EG, mEG and PR-mEG",
    "00b": "a hill of flat triangles",
    "01": "a pressure that rises from left to right",
    "02": "arrows point away from the centroid",
    "03": "the first velocity component oscillates",
    "04": "A staircase with flat steps",
    "05": "and the pressure at penalty 1",
    "06": "The three meshes, coloured by quality",
    "07": "the basis function of an edge flows",
    "08": "Six copies of a cube",
    "09": "The unknowns of four elements",
    "10": "The nonzero entries of K",
    "11": "Above, streamlines run from end to end",
    "12": "Streamlines in the unit square circle",
    "13": "The value of l4",
    "14": "The mesh of one cell with solid fraction",
    "15": "a nearly round vortex fills the cavity",
    "16": "The vortex street at Re = 100",
    "17": "The steady state at Ra = 10,000",
    "18": "A commuting diagram",
    "19": "The indicators are largest on the cells",
    "20": "The changes of Newton's method fall",
}
_PART = re.compile(r"^## (Part .*?)\n(.*?)(?=^## )", re.MULTILINE | re.DOTALL)
_ROW = re.compile(r"^\| \[(.*?)\]\(((\w+?)_\w+\.ipynb)\) \| (.*?) \|", re.MULTILINE)


def fill_in(pages: Path) -> None:
    """Put them in place of the two marks in index.md."""
    gallery, sidebar = [], []
    for part, table in _PART.findall((pages / "tutorials" / "README.md").read_text(encoding="utf-8")):
        rows = _ROW.findall(table)
        cards = "\n\n".join(_card(pages, *row) for row in rows)
        gallery.append(f"### {part}\n\n::::{{container}} gallery\n{cards}\n::::")
        entries = "\n".join(f"tutorials/{file}" for _, file, _, _ in rows)
        sidebar.append(f"```{{toctree}}\n:hidden:\n:caption: {part}\n\n{entries}\n```")
    text = (pages / "index.md").read_text(encoding="utf-8")
    text = text.replace("% gallery", "\n\n".join(gallery)).replace("% lessons", "\n\n".join(sidebar))
    (pages / "index.md").write_text(text, encoding="utf-8")


def _card(pages: Path, title: str, file: str, number: str, outcome: str) -> str:
    if number not in _PICTURES:
        raise ValueError(f"Choose a picture for lesson {number} in docs/book/front_page.py.")
    picture, description = save_figure(number, _PICTURES[number], pages / "gallery")
    image = markdown_image(f"gallery/{picture.name}", description)
    return f":::{{container}} card\n{image}\n\n[{title}](tutorials/{file})\n\n{outcome[0].upper()}{outcome[1:]}.\n:::"
