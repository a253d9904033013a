"""Settings for each student's Jupyter server."""

import asyncio
import os
from pathlib import Path

from jupyterlab import CheckForUpdateABC

from meg_firedrake.authoring.updating import course_edition, waiting_updates

c = get_config()  # noqa: F821


class CheckForNewerLessons(CheckForUpdateABC):
    """JupyterLab asks this when it opens, and shows the answer as a notification."""

    async def __call__(self) -> str | None:
        if not await asyncio.to_thread(waiting_updates, Path.home() / "meg-firedrake"):
            return None
        # JupyterLab never shows a dismissed text again, so each edition has its own. It cuts off after 140 characters.
        advice = "It keeps your work. In a terminal, run: meg-firedrake tutorials ~/meg-firedrake --update"
        return f"An update of the lessons ({await asyncio.to_thread(course_edition)}) is waiting. {advice}"


c.LabApp.check_for_updates_class = CheckForNewerLessons

# Students fetch and submit homework. Validate does not run a notebook as the grading does, so it would fail right
# answers: custom/custom.css hides its button. The rest of nbgrader is for whoever grades.
c.ServerApp.jpserver_extensions = {
    f"nbgrader.server_extensions.{name}": False for name in ("course_list", "formgrader", "validate_assignment")
}
c.LabApp.custom_css = True
c.ServerApp.tornado_settings = {"static_custom_path": [str(Path(__file__).with_name("custom"))]}

# Unless its output is a terminal, Jupyter would open login shells, which reset PATH and so lose our commands.
c.ServerApp.terminado_settings = {"shell_command": [os.environ.get("SHELL") or "bash"]}
