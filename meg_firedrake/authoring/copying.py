"""Gives someone their own copy of the course."""

import os
from collections.abc import Iterator
from pathlib import Path

from .editions import fingerprint, parse, serialise
from .notebooks import build, sources, student_notebook_path, tutorials_folder, without_outputs
from .safe_files import write_new


def copy_course(
    folder: Path, solutions: bool, lessons: list[str] | None = None, outputs: bool = True
) -> tuple[list[str], dict[str, bytes]]:
    """Write the files that `folder` lacks. Returns their names, and the fresh content of those that differ and stay."""
    files = dict(course_files(solutions, lessons, outputs))
    folder.mkdir(parents=True, exist_ok=True)
    written, kept = [], {}
    for name, content in files.items():
        target = folder / name
        if not os.path.lexists(target):
            write_new(target, content)
            written.append(name)
        elif not target.is_file() or target.read_bytes() != content:
            kept[name] = content
    return written, kept


def course_files(
    solutions: bool, lessons: list[str] | None = None, outputs: bool = True
) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file of a fresh copy."""
    chosen = sources(lessons)
    for page in sorted(tutorials_folder().glob("*.md")):
        yield page.name, page.read_bytes()
    for source in chosen:
        if solutions:
            notebook = build(source, "instructor")
            notebook.metadata["cells_built"] = fingerprint(notebook)
            content = serialise(notebook)
        else:
            stored = student_notebook_path(source).read_bytes()
            content = stored if outputs else outputs_left_out(stored)
        yield name_in_a_copy(source, solutions), content


def name_in_a_copy(source: Path, solutions: bool) -> str:
    return f"{source.stem}_solutions.ipynb" if solutions else student_notebook_path(source).name


def outputs_left_out(content: bytes) -> bytes:
    """The notebook without its stored outputs, and with a mark so that an update does not bring them back."""
    notebook = parse(content)
    notebook.cells = [without_outputs(cell) for cell in notebook.cells]
    notebook.metadata["outputs_left_out"] = True
    return serialise(notebook)
