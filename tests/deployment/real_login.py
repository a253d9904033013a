"""The example Hub with its real password check, PAM. It sets passwords, so only scripts/try-bare-system runs it."""

import secrets
import subprocess
import sys
from pathlib import Path

from browsing import LAB_OPTIONS, chromium, free_ports, log_in, printed_when_finished, server, start_run_all
from support import CHECKOUT


def test_only_the_class_gets_in_and_only_with_its_passwords(tmp_path):
    assert Path("/.made-by-try-bare-system").exists(), "This changes accounts. Run scripts/try-bare-system."
    passwords, ports = {name: secrets.token_hex() for name in ("enrolled", "visitor")}, free_ports(3)
    subprocess.run(["chpasswd"], input="\n".join(map(":".join, passwords.items())), text=True, check=True)
    (tmp_path / "students.txt").write_text("enrolled\n")
    settings = [
        f"load_subconfig({str(CHECKOUT / 'hub/jupyterhub_config.py')!r})",
        f"c.JupyterHub.bind_url = 'http://127.0.0.1:{ports[0]}'",
        f"c.JupyterHub.hub_bind_url = 'http://127.0.0.1:{ports[1]}'",
        f"c.ConfigurableHTTPProxy.api_url = 'http://127.0.0.1:{ports[2]}'",
        f"c.Spawner.args += {LAB_OPTIONS!r}",
    ]
    (tmp_path / "config.py").write_text("\n".join(settings))
    command = [sys.executable, "-m", "jupyterhub", "-f", "config.py"]
    with server(command, "JupyterHub is now running", tmp_path) as hub, chromium() as browser:
        for name in passwords:  # The visitor's password: wrong for the one, and not enough for the other.
            log_in(browser, ports[0], name, passwords["visitor"]).get_by_text("Invalid username or password").wait_for()
        page = log_in(browser, ports[0], "enrolled", passwords["enrolled"])
        start_run_all(page)
        assert "velocity error of PR-mEG: 2.4e-04" in printed_when_finished(page)
        kernels = [each for each in hub.children(recursive=True) if "ipykernel_launcher" in each.cmdline()]
        assert {kernel.username() for kernel in kernels} == {"enrolled"}
