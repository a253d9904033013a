"""Keeps the answer to each Predict out of a notebook that a student works in.

The stored notebooks only collapse those answers, which suits the book. JupyterLab shows the first line of a collapsed
output, and its arrow keys skip a collapsed cell.
"""

import ast

from nbformat import NotebookNode

from .notebooks import without_outputs

_NEUTRAL_CAPTION = '"The result of the experiment. The fold below describes and explains it."'


def withhold_answers(notebook: NotebookNode) -> None:
    """Leave out the outputs that answer a Predict, and move their captions into the fold that follows."""
    captions: list[str] = []
    for index, cell in enumerate(notebook.cells):
        if "reveal" in cell.metadata.get("tags", ()):
            cell.metadata.pop("jupyter", None)
            for caption in _captions(cell.source):
                captions.append(str(caption.value))
                cell.source = cell.source.replace(ast.get_source_segment(cell.source, caption), _NEUTRAL_CAPTION)
            notebook.cells[index] = without_outputs(cell)
        elif captions:
            heading, end, rest = cell.source.partition("</summary>")
            cell.source = "\n\n".join([heading + end, *(f"*Figure.* {each}" for each in captions)]) + rest
            captions = []


def _captions(code: str) -> list[ast.Constant]:
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    showing = (call.args[-1] for call in calls if ast.unparse(call.func) in ("show_figure", "show_animation"))
    return [argument for argument in showing if isinstance(argument, ast.Constant)]
