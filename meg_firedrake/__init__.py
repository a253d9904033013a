"""Enriched Galerkin methods for incompressible flow on Firedrake: EG, mEG and PR-mEG.

The examples in this reference assume ``import firedrake as fd`` and ``import meg_firedrake as meg``.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._support.compatibility import require_supported_firedrake

__version__ = "0.1.0"

__all__ = [
    "Checkpoint",
    "EnrichedSpace",
    "Errors",
    "NavierStokesProblem",
    "Solution",
    "Solver",
    "StokesProblem",
    "Table",
    "TimeSeries",
    "adapt",
    "boundary_force",
    "boundary_torque",
    "condition_number",
    "convergence_study",
    "divergence_matrix",
    "errors",
    "estimate_error",
    "evolve",
    "examples",
    "extrapolate",
    "flux",
    "mark_boundaries",
    "meshes",
    "penalty_study",
    "plot",
    "read_checkpoint",
    "read_mesh",
    "reconstruct",
    "reconstruction_matrix",
    "refine",
    "sample",
    "sample_line",
    "smallest_eigenvalue",
    "solve",
    "stream_function",
    "viscosity_study",
    "viscous_matrix",
    "vorticity",
    "wall_shear_stress",
    "weak_divergence",
    "weak_form",
    "weak_gradient",
    "weak_gradient_matrix",
    "write_checkpoint",
    "write_vtk",
]

if TYPE_CHECKING:
    from . import examples, meshes, plot
    from ._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # Importing on first use lets the command line answer at once, and without Firedrake.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_supported_firedrake()
    if name in ("examples", "meshes", "plot"):
        return import_module(f"{__name__}.{name}")
    return getattr(import_module(f"{__name__}._api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if sys.modules.get("firedrake"):
    # There is then no time to save. This gives boundary_names to the meshes that Firedrake itself loads.
    require_supported_firedrake()
    import_module(f"{__name__}._support.plex")
