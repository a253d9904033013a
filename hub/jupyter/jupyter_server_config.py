"""Settings for each student's Jupyter server."""

import asyncio
from pathlib import Path

from jupyterlab import CheckForUpdateABC

from meg_firedrake.authoring.updating import waiting_updates

c = get_config()  # noqa: F821


class CheckForNewerLessons(CheckForUpdateABC):
    """JupyterLab asks this when it opens, and shows the answer as a notification."""

    async def __call__(self) -> str | None:
        waiting = await asyncio.to_thread(waiting_updates, Path.home() / "meg-firedrake")
        # JupyterLab cuts a message off after 140 characters.
        advice = "It keeps your work. In a terminal, run: meg-firedrake tutorials ~/meg-firedrake --update"
        return f"An update of the lessons is waiting. {advice}" if waiting else None


c.LabApp.check_for_updates_class = CheckForNewerLessons

# Students fetch, validate and submit homework. The rest of nbgrader is for whoever grades it.
c.ServerApp.jpserver_extensions = {
    f"nbgrader.server_extensions.{name}": False for name in ("course_list", "formgrader")
}
