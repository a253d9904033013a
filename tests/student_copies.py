"""Copies of the course as version 0.1.0 made them, and the things that a student does to them."""

import json

import nbformat
from support import CHECKOUT


def released_copy(folder, pattern="*"):
    folder.mkdir(parents=True, exist_ok=True)
    for file in (CHECKOUT / "tests/released/copies").glob(pattern):
        (folder / file.stem).write_bytes(file.read_bytes())
    return folder


def edit(path, change):
    """Apply `change` to the notebook's list of cells, and save it."""
    notebook = nbformat.read(path, 4)
    change(notebook.cells)
    path.write_text(json.dumps(notebook))


def position(cells, text):
    """That of the one cell that holds this text."""
    (index,) = [index for index, cell in enumerate(cells) if text in cell.source]
    return index


def cell_with(cells, text):
    return cells[position(cells, text)]
