"""Settings for every Jupyter server that the scripts or the image start."""

import os

c = get_config()  # noqa: F821

# Unless its output is a terminal, Jupyter would open login shells, which reset PATH and so lose our commands.
c.ServerApp.terminado_settings = {"shell_command": [os.environ.get("SHELL") or "bash"]}
