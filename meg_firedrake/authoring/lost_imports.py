"""Keeps a student's cells working where they use a name that only an earlier edition of the lesson imported."""

import ast
import re

import nbformat
from nbformat import NotebookNode


def restore_imports(cells: list[NotebookNode], earlier: list[NotebookNode], own_sources: set[str]) -> None:
    """Insert into `cells` the imports of `earlier` that they lack, each before the first own cell that uses it."""
    for name, statement in _imports(earlier).items():
        for index, cell in enumerate(cells):
            if cell.cell_type == "code" and cell.source in own_sources and re.search(rf"\b{name}\b", cell.source):
                if name not in _imports(cells[: index + 1]):
                    source = f"{statement}  # The earlier lesson imported this, and your next cell uses it."
                    cells.insert(index, nbformat.v4.new_code_cell(source))
                break


def _imports(cells: list[NotebookNode]) -> dict[str, str]:
    """For each name that these cells import, a statement that imports it alone."""
    found = {}
    for cell in cells:
        try:
            statements = ast.parse(cell.source).body if cell.cell_type == "code" else []
        except (SyntaxError, ValueError):
            continue
        for statement in statements:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                origin = f"from {statement.module} " if isinstance(statement, ast.ImportFrom) else ""
                for alias in statement.names:
                    if alias.name != "*":
                        found[alias.asname or alias.name.split(".")[0]] = f"{origin}import {ast.unparse(alias)}"
    return found
