import tempfile
from pathlib import Path

import firedrake as fd
import pytest


@pytest.fixture
def folder():
    """One temporary folder for all ranks."""
    with tempfile.TemporaryDirectory() as own:
        yield Path(fd.COMM_WORLD.bcast(own))
        fd.COMM_WORLD.barrier()
