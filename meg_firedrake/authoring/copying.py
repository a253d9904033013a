"""Gives someone their own copy of the course."""

import contextlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from .editions import fingerprint, parse, serialise, with_links_to
from .manual import provide_manual
from .notebooks import build, sources, student_notebook_path, tutorials_folder, without_outputs
from .predictions import withhold_answers
from .safe_files import write_new

_LINKS = "[Course map](README.md) · [Glossary](glossary.md) · [Manual](manual/README.md)"
_HOW_TO_RUN = (
    "**Run the cells in order, from the top.** Any results that you see before that are stored ones: Python has not "
    "yet run their cells. If you get a `NameError`, choose *Run → Run All Above Selected Cell*."
)


def copy_course(
    folder: Path, solutions: bool, lessons: list[str] | None = None, outputs: bool = True
) -> tuple[list[str], dict[str, bytes]]:
    """Write the files that `folder` lacks. Returns their names, and the fresh content of those that differ and stay."""
    files = dict(course_files(solutions, lessons, outputs))
    present = {*files, *(path.name for path in folder.glob("*.ipynb"))}
    files = {name: with_links_to(present, content) for name, content in files.items()}
    folder.mkdir(parents=True, exist_ok=True)
    written, kept = [], {}
    for name, content in files.items():
        target = folder / name
        if not os.path.lexists(target):
            write_new(target, content)
            written.append(name)
        elif not target.is_file() or target.read_bytes() != content:
            kept[name] = content
    provide_manual(folder)
    return written, kept


def course_files(
    solutions: bool, lessons: list[str] | None = None, outputs: bool = True
) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file of a fresh copy."""
    chosen = sources(lessons)
    for page in sorted([*tutorials_folder().glob("*.md"), *(chosen[0].parent.glob("*.md") if solutions else ())]):
        yield page.name, page.read_bytes()
    for source in chosen:
        if solutions:
            notebook = build(source, "instructor")
            notebook.metadata["cells_built"] = fingerprint(notebook)
            content = serialise(notebook)
        else:
            content = serialise(_to_work_in(_pristine(source)))
            content = content if outputs else outputs_left_out(content)
        yield name_in_a_copy(source, solutions), content


def _pristine(source: Path) -> NotebookNode:
    """The stored notebook. In a checkout it may have been edited or renamed, and then comes from git or its source."""
    path = student_notebook_path(source)
    from_git = ["git", "-C", str(path.parent), "show", f"HEAD:./{path.name}"]
    for read in (path.read_bytes, lambda: subprocess.run(from_git, capture_output=True).stdout):
        with contextlib.suppress(OSError, ValueError):
            notebook = parse(read())
            if notebook.metadata.get("cells_built") == fingerprint(notebook):
                return notebook
    return build(source, "student")


def _to_work_in(notebook: NotebookNode) -> NotebookNode:
    """With links and a note at the top, without the answers to its predictions, and with no cell marked as run."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.execution_count = 0 if cell.outputs else None  # Jupyter shows no number for 0, and nbval needs one.
            for output in cell.outputs:
                if output.output_type == "execute_result":
                    output.execution_count = None
    withhold_answers(notebook)
    notebook.cells[0].source = notebook.cells[0].source.replace("\n", f"\n\n{_LINKS}\n\n{_HOW_TO_RUN}\n", 1)
    notebook.metadata["cells_built"] = fingerprint(notebook)
    return notebook


def name_in_a_copy(source: Path, solutions: bool) -> str:
    return f"{source.stem}_solutions.ipynb" if solutions else student_notebook_path(source).name


def outputs_left_out(content: bytes) -> bytes:
    """The notebook without its stored outputs, and with a mark so that an update does not bring them back."""
    notebook = parse(content)
    notebook.cells = [without_outputs(cell) for cell in notebook.cells]
    notebook.metadata["outputs_left_out"] = True
    return serialise(notebook)
