"""A run in time, saved in Firedrake's CheckpointFile so that another process can go on with it.

The file holds the mesh, and for each of the last three steps the Functions ``continuous_K``, ``enrichment_K``,
``pressure_K`` and ``transported_K``, where K counts the steps back from 0. A steady solution has only K = 0. The group
``/meg_firedrake`` has the attributes ``format``, ``mesh``, ``method`` and ``levels``, and, unless the flow is
steady, ``time`` and ``step``. Each Function is in the space of the method that wrote it.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import firedrake as fd
import h5py
from mpi4py import MPI

from .._support.collective import collective
from .._support.files import destination, put_in_place, require_room
from .._support.parallel import on_first_rank, shared_staging_folder
from ..discretisation.element import StoredLevel
from .solution import Solution, record_of

_GROUP, _FORMAT = "/meg_firedrake", 1
_NAMES = ("continuous", "enrichment", "pressure", "transported")  # Those of a `StoredLevel` in the file.


class Stored(NamedTuple):
    """All that a run needs to go on."""

    method: str
    time: float | None
    step: float | None
    levels: list[StoredLevel]


@dataclass(frozen=True, eq=False, repr=False)
class Checkpoint:
    """A saved flow, from :func:`read_checkpoint`. Pass it to :func:`evolve` as ``initial``.

    Attributes
    ----------
    mesh
        The mesh, with its markers and names. Build the problem on this one.

    Examples
    --------
    >>> _ = meg.write_checkpoint(meg.solve(meg.examples.vortex(4)), "steady.h5")
    >>> meg.read_checkpoint("steady.h5")
    <Checkpoint of a steady flow>
    """

    mesh: fd.MeshGeometry
    _stored: Stored

    @property
    def time(self) -> float | None:
        """The time of the flow, or None if it is steady."""
        return self._stored.time

    @property
    def velocity(self) -> fd.Function:
        """R u if the method was PR-mEG, and otherwise u, as a discontinuous vector Function of the same degree."""
        return self._stored.levels[0].advecting

    @property
    def pressure(self) -> fd.Function:
        """A Function in the method's pressure space."""
        return self._stored.levels[0].pressure

    def __repr__(self) -> str:
        return "<Checkpoint of a steady flow>" if self.time is None else f"<Checkpoint at t = {self.time:g}>"


def stored_of(source: Solution | Checkpoint) -> Stored:
    """The flows of a solution or of a checkpoint."""
    if isinstance(source, Checkpoint):
        return source._stored
    record = record_of(source)
    time, step = (record.step_state.time, record.step_state.step) if record.step_state else (None, None)
    return Stored(record.method.name, time, step, record.stored())


@collective
def write_checkpoint(solution: Solution, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Save a solution and its mesh, so that :func:`evolve` can go on from it in another process.

    The file is one of Firedrake's ``CheckpointFile``. It is written under another name and then renamed, so a run
    that is killed meanwhile leaves the old checkpoint whole. A later write to that folder removes the unfinished file.

    Parameters
    ----------
    solution
        A result of :func:`evolve` or :func:`solve`.
    path
        The file, such as ``"run.h5"``. If it is a link, the file that it points to is written.
    overwrite
        Whether to replace an existing file. By default it is kept, and that is an error.

    Returns
    -------
    pathlib.Path
        The path of the file.

    Raises
    ------
    OSError
        If the disk has no room for the new file beside the old one.

    Examples
    --------
    >>> *_, last = meg.evolve(meg.examples.vortex(4), step=0.1, end=0.2)
    >>> meg.write_checkpoint(last, "run.h5").name
    'run.h5'
    """
    stored, mesh, path = stored_of(solution), solution.space.mesh, Path(path).expanduser()
    target = on_first_rank(mesh.comm, lambda: destination(path, overwrite))
    with shared_staging_folder(mesh.comm, target.parent, path) as folder:
        # On a full disk HDF5 gives no cause, and may fail on some ranks only. So find out first.
        size = _generous_size(stored)
        on_first_rank(mesh.comm, lambda: require_room(folder, size))
        _save(stored, mesh, folder / "checkpoint.h5")
        on_first_rank(mesh.comm, lambda: put_in_place(folder / "checkpoint.h5", target))
    return path


def _generous_size(stored: Stored) -> int:
    """In bytes. The mesh and each flow take room in proportion to the coefficients of a vector DG1 field."""
    cells, degree = stored.levels[0].enrichment.function_space(), stored.levels[0].continuous.ufl_element().degree()
    dimension = cells.mesh().geometric_dimension
    return 250_000 + int(cells.dim() * degree**2) * dimension * (dimension + 1) * (60 + 14 * len(stored.levels))


def _save(stored: Stored, mesh: fd.MeshGeometry, path: Path) -> None:
    broken = fd.VectorFunctionSpace(mesh, "DG", stored.levels[0].continuous.ufl_element().degree())
    with fd.CheckpointFile(str(path), "w", comm=mesh.comm) as file:
        file.save_mesh(mesh)
        for back, level in enumerate(stored.levels):
            # BDM1 lies in DG1, which is stored as it is, and does not depend on how the facets are numbered.
            plain = level._replace(advecting=fd.Function(broken).interpolate(level.advecting))
            for name, function in zip(_NAMES, plain, strict=True):
                file.save_function(function, name=f"{name}_{back}")
        file.require_group(_GROUP)
        facts = {"format": _FORMAT, "mesh": mesh.name, "method": stored.method, "levels": len(stored.levels)}
        for key, value in (facts | {"time": stored.time, "step": stored.step}).items():
            if value is not None:
                file.set_attr(_GROUP, key, value)


@collective
def read_checkpoint(path: str | os.PathLike[str], comm: MPI.Comm = fd.COMM_WORLD) -> Checkpoint:
    """Read what :func:`write_checkpoint` saved, on any number of ranks.

    Parameters
    ----------
    path
        The file.
    comm
        The MPI ranks that share the mesh.

    Returns
    -------
    Checkpoint
        The mesh and the flow. The problem is not saved: build it again on ``checkpoint.mesh``.

    Examples
    --------
    >>> *_, last = meg.evolve(meg.examples.vortex(4), step=0.1, end=0.2)
    >>> checkpoint = meg.read_checkpoint(meg.write_checkpoint(last, "run.h5"))
    >>> problem = meg.examples.vortex(checkpoint.mesh)
    >>> [round(each.time, 6) for each in meg.evolve(problem, step=0.1, end=0.4, initial=checkpoint)]
    [0.3, 0.4]
    """
    path = Path(path).expanduser()
    facts = on_first_rank(comm, lambda: _facts_in(path))
    with fd.CheckpointFile(str(path), "r", comm=comm) as file:
        mesh = file.load_mesh(facts["mesh"])
        levels = [
            StoredLevel(*(file.load_function(mesh, f"{name}_{back}") for name in _NAMES))
            for back in range(facts["levels"])
        ]
    time, step = (float(facts[key]) if key in facts else None for key in ("time", "step"))
    return Checkpoint(mesh, Stored(facts["method"], time, step, levels))


def _facts_in(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise FileNotFoundError(f"There is no checkpoint {path}. meg.write_checkpoint makes one.")
    try:
        with h5py.File(path, "r") as file:
            facts = dict(file[_GROUP].attrs) if _GROUP in file else {}
    except PermissionError:
        raise
    except OSError as error:
        raise ValueError(f"{path} is damaged, or is no checkpoint: HDF5 cannot open it. {error}") from None
    if "format" not in facts:
        raise ValueError(
            f"{path} was not written by meg.write_checkpoint. If it holds a velocity, load that with Firedrake's "
            "CheckpointFile, and pass the Function to meg.evolve as initial=, with its time as start=."
        )
    if facts["format"] > _FORMAT:
        raise ValueError(
            f"{path} was written by a newer meg-firedrake, in format {facts['format']}. Upgrade to read it."
        )
    return facts
