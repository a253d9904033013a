"""Runs a notebook, and keeps of its outputs what is worth storing."""

import base64
import io
import sys
import tempfile

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image


class _ThisPython(KernelSpecManager):
    """The user's own "python3" kernel may be a Python without Firedrake."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])


def execute(notebook: NotebookNode) -> NotebookNode:
    """Run every cell, in an empty folder, and return the notebook with its outputs."""
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook,
            km=AsyncKernelManager(kernel_spec_manager=_ThisPython(), transport="ipc", ip=f"{folder}/kernel"),
            resources={"metadata": {"path": folder}},
            timeout=1800,
            record_timing=False,
            store_widget_state=False,
            coalesce_streams=True,
        )
        language = notebook.metadata.language_info
        client.execute(cleanup_kc=True)
        notebook.metadata.language_info = language
    return notebook


def tidy(notebook: NotebookNode) -> NotebookNode:
    """The executed notebook, with outputs that are fit to store."""
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            # Without its kernel a widget shows an error, so keep only its line of text.
            data.pop("application/vnd.jupyter.widget-view+json", None)
            if "image/png" in data:
                data["image/png"] = _with_palette(data["image/png"])
    return notebook


def _with_palette(encoded: str) -> str:
    """The same picture in 256 colours, at about a third of the size."""
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    picture = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    smaller = io.BytesIO()
    picture.save(smaller, "png", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode()
