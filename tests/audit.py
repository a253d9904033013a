"""The audit of a lesson's exercises: plausible wrong answers, unusual right ones, and the worked solutions.

It runs in the kernel in which nbval has just run the lesson, so that no lesson is run twice.
"""

import pytest

from meg_firedrake.authoring.notebooks import build, checked_exercise, sources

ANSWERS = {"mistake", "alternative", "solution"}


class Exercise(pytest.Item):
    def __init__(self, *, cells, **arguments):
        super().__init__(**arguments)
        self.cells = cells

    def runtest(self):
        for cell in self.cells:
            tags, printed = cell.metadata.get("tags", ()), self._printed_by(cell.source)
            if "mistake" in tags:
                assert printed.startswith("✗") and cell.metadata.says in printed, f"{cell.source}\n{printed}"
            elif "solution" not in tags:
                assert printed.startswith("✓"), f"{cell.source}\n{printed}"

    def _printed_by(self, code):
        messages = []
        reply = self.parent.kernel.kc.execute_interactive(code, output_hook=messages.append, stop_on_error=False)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"].get("traceback", ()))
        streams = [message["content"] for message in messages if message["msg_type"] == "stream"]
        assert not (warnings := [each["text"] for each in streams if each["name"] == "stderr"]), warnings
        return "".join(each["text"] for each in streams)

    def reportinfo(self):
        return self.path, None, self.name


def exercises_of(notebook):
    """A test for each exercise of the notebook that nbval has collected."""
    (source,), cells = [each for each in sources() if each.stem == notebook.path.stem], []
    for cell in build(source, "audit").cells:
        if ANSWERS & set(cell.metadata.get("tags", ())):
            cells.append(cell)
        elif check := checked_exercise(cell):
            yield Exercise.from_parent(notebook, name=f"Exercise {check[0]}", cells=[*cells, cell])
            cells = []
