"""From a lesson's one source to its notebooks.

A source is a jupytext percent file. A cell tagged ``exercise`` is the student's stub, ``solution`` replaces it for
the instructor, and ``mistake`` is a wrong answer that only the tests run. The cell after them calls the check.
"""

from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

_LEFT_OUT = {"student": {"solution", "mistake"}, "instructor": {"exercise", "mistake"}, "audit": {"exercise"}}
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def tutorials_folder() -> Path:
    """The lessons: inside the package once it is installed, and beside it in a checkout."""
    installed = Path(__file__).with_name("tutorials")
    return installed if installed.is_dir() else Path(__file__).parents[2] / "tutorials"


def sources(wanted: list[str] | None = None) -> list[Path]:
    """The sources of the lessons with these numbers, or of all."""
    by_number = {path.name[:2]: path for path in sorted((tutorials_folder() / "src").glob("[0-9][0-9]_*.py"))}
    for number in wanted or []:
        if number.zfill(2) not in by_number:
            raise ValueError(f"There is no lesson {number!r}. The lessons are: {', '.join(by_number)}.")
    return [by_number[number.zfill(2)] for number in wanted or by_number]


def student_notebook_path(source: Path) -> Path:
    return source.parents[1] / f"{source.stem}.ipynb"


def build(source: Path, reader: str) -> NotebookNode:
    """The notebook, without outputs, for the ``"student"``, the ``"instructor"`` or the ``"audit"``.

    The audit is the instructor's notebook, in which each mistake and its check run before the solution.
    """
    cells = [cell for cell in jupytext.read(source, fmt="py:percent").cells if not _tags(cell) & _LEFT_OUT[reader]]
    built = []
    for index, cell in enumerate(cells):
        text, metadata = cell.source, {key: cell.metadata[key] for key in ("tags", "says") if key in cell.metadata}
        if "mistake" in _tags(cell):
            text += "\n" + next(later.source for later in cells[index:] if not _tags(later) & {"mistake", "solution"})
        new_cell = nbformat.v4.new_code_cell if cell.cell_type == "code" else nbformat.v4.new_markdown_cell
        built.append(new_cell(text, id=f"cell-{index}", metadata=metadata))
    return nbformat.v4.new_notebook(cells=built, metadata=_METADATA)


def _tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", ()))
