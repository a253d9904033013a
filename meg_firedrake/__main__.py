"""``python -m meg_firedrake`` is the ``meg-firedrake`` command."""

import sys

from .cli.main import main

sys.exit(main())
