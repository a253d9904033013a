"""The stop button, pressed while Gmsh meshes, in a real kernel."""

import ast
import re

import nbformat
import pytest
from support import CHECKOUT

from meg_firedrake.authoring.execution import execute

IMPORTS = "import os, signal, tempfile, threading, time\nfrom pathlib import Path\nimport gmsh\nimport numpy as np\n"
# Gmsh's C code releases Python's lock, so the timer sends its interrupt while Gmsh is at work.
STOPPING = """
import meg_firedrake as meg
generate = gmsh.model.mesh.generate

def stopped(dimension):
    gmsh.model.mesh.generate = generate
    threading.Timer(0.005, os.kill, (os.getpid(), signal.SIGINT)).start()
    generate(dimension)
    time.sleep(2)
"""
CALLS = {"channel_mesh(h)": "channel_mesh(0.1)", "channel_mesh()": "channel_mesh()", "wedge(": "wedge(0.3)"}
CALLS["pore_mesh("] = "pore_mesh(0.3, 0.05)"


def gmsh_cells():
    """The code of each cell or example that starts Gmsh, as far as it makes the mesh."""
    for page in sorted([*CHECKOUT.glob("lesson-sources/*.py"), *CHECKOUT.glob("docs/*.md")]):
        text = page.read_text()
        for cell in (
            text.split("# %%\n") if page.suffix == ".py" else re.findall(r"```python\n(.*?)```", text, re.DOTALL)
        ):
            if "gmsh.initialize(" in cell:
                body = ast.parse(cell.partition("\n# %%")[0]).body
                last = max(index for index, node in enumerate(body) if "gmsh.finalize" in ast.unparse(node))
                code = "\n".join(map(ast.unparse, body[: last + 1]))
                call = next((call for head, call in CALLS.items() if f"def {head}" in code), "")
                yield page.stem, f"{code}\n{call.replace('0.1', '0.008') if page.stem == '15_inertia' else call}"


def test_every_gmsh_cell_stops_and_then_runs_again():
    cells, sources = dict(enumerate(gmsh_cells())), [IMPORTS + STOPPING]
    for _, code in cells.values():
        sources += [f"gmsh.model.mesh.generate = stopped\n{code}", f"{code}\nprint('meshed', gmsh.isInitialized())"]
    notebook = nbformat.v4.new_notebook(metadata={"language_info": {"name": "python"}})
    notebook.cells = [nbformat.v4.new_code_cell(each, metadata={"tags": ["raises-exception"]}) for each in sources]
    results = execute(notebook).cells[1:]
    assert len(cells) >= 9
    for (name, _), first, second in zip(cells.values(), results[::2], results[1::2], strict=True):
        assert [output.get("ename") for output in first.outputs] == ["KeyboardInterrupt"], name
        assert [output.get("text") for output in second.outputs] == ["meshed 0\n"], (name, second.outputs)


@pytest.mark.quick
def test_no_lesson_or_page_lets_gmsh_take_over_the_interrupt():
    for name, code in gmsh_cells():
        assert "gmsh.initialize(interruptible=False)" in code and "setSizeCallback" not in code, name
