"""Files for ParaView."""

import importlib.util
import math
import os
from pathlib import Path

import firedrake as fd
from mpi4py import MPI

from .._support.collective import collective
from .._support.files import require_room
from .._support.messages import warn
from .._support.parallel import on_first_rank, shared_staging_folder, sharing_os_errors
from ..solvers.solution import Solution, check_solution, flow_of
from .vtk_collection import STAGED, Collection, escaped


@collective
def write_vtk(solution: Solution, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Write the velocity, its two parts, its reconstruction and the pressure to a ``.pvd`` file for ParaView.

    Every cell has its own copy of its vertices, so the jumps are kept. A continuous element has no further fields.

    Parameters
    ----------
    solution
        The result of :func:`solve`.
    path
        The file, ending in ``.pvd``. The data goes into a folder beside it, of the same name without ``.pvd``.
    overwrite
        Whether to replace existing results. By default they are kept, and that is an error.

    Returns
    -------
    pathlib.Path
        The path of the ``.pvd`` file.

    Examples
    --------
    >>> solution = meg.solve(meg.examples.vortex(4))
    >>> meg.write_vtk(solution, "vortex.pvd").name
    'vortex.pvd'
    """
    check_solution(solution)
    TimeSeries(path, overwrite).write(solution, time=solution.time or 0)
    return Path(path).expanduser()


class TimeSeries:
    """A ``.pvd`` file that ParaView plays as a film. Each frame has the fields of :func:`write_vtk`.

    The file is complete after every frame, so it can be opened during a run, and needs no closing. A frame that
    cannot be written changes nothing, and can be tried again.

    Parameters
    ----------
    path
        The file, ending in ``.pvd``. The data goes into a folder beside it, of the same name without ``.pvd``.
    overwrite
        Whether to replace existing results. By default they are kept, and that is an error.
    append
        Whether to add to an existing series, as after a restart from a checkpoint. Its frames are all kept, so new
        ones are left out, with a warning, until they are later than its last. They must have the same fields.

    Examples
    --------
    >>> series = meg.TimeSeries("spin_up.pvd")
    >>> for solution in meg.evolve(meg.examples.vortex(4), step=0.1, end=0.3):
    ...     series.write(solution, meg.vorticity(solution))
    """

    def __init__(self, path: str | os.PathLike[str], overwrite: bool = False, append: bool = False) -> None:
        if overwrite and append:
            raise ValueError("A series cannot be both replaced and added to. Pass overwrite=True or append=True.")
        self._path, self._overwrite, self._append = _pvd_path(path).absolute(), overwrite, append
        self._collection: Collection  # On the first rank only, from the first frame on.
        self._components: dict[str, int] | None = None
        self._stored_until = self._last_time = -math.inf

    @collective
    def write(self, solution: Solution, *fields: fd.Function, time: float | None = None) -> None:
        """Add a frame.

        Parameters
        ----------
        solution
            A result of :func:`evolve` or :func:`solve`.
        *fields
            More Functions to store, such as a temperature, each under its own name. Give the same in every frame.
        time
            The time of the frame. It is ``solution.time`` by default, and is needed for a steady solution.

        Examples
        --------
        >>> meg.TimeSeries("one_frame.pvd").write(meg.solve(meg.examples.vortex(4)), time=0)
        """
        every, comm = (*flow_of(solution).exported(), *fields), solution.space.mesh.comm
        components = _components_of(every, solution.space.mesh)
        time = solution.time if time is None else float(time)
        if time is None:
            raise ValueError("A steady solution has no time. Give the frame one, with time=.")
        if not math.isfinite(time):
            raise ValueError(f"The time of a frame must be finite, but it is {time}.")
        if time <= self._last_time:
            raise ValueError(f"The frames must be in order of time, but t = {time:g} follows t = {self._last_time:g}.")
        if self._last_time == -math.inf:
            self._stored_until, self._components = on_first_rank(comm, self._open)
        if self._components not in (None, components):
            raise ValueError(
                f"ParaView needs the same fields in every frame, but those in {self._path} have "
                f"{_in_words(self._components, but=components)}, and this one has "
                f"{_in_words(components, but=self._components)}. Give each Function a fixed name, with name= or "
                "rename. For other fields, start another series."
            )
        if time < self._stored_until or math.isclose(time, self._stored_until, rel_tol=1e-12):
            warn(f"{self._path} has frames up to t = {self._stored_until:g}. They are kept in place of the new ones.")
        else:
            self._add(every, float(time), comm)
        self._last_time, self._components = time, components

    def _open(self) -> tuple[float, dict[str, int] | None]:
        self._collection = Collection(self._path, self._overwrite, self._append)
        return self._collection.last_time, self._collection.stored_fields()

    def _add(self, fields: tuple[fd.Function, ...], time: float, comm: MPI.Comm) -> None:
        # Firedrake copies each name into the XML as it is.
        renamed = [fd.Function(each.function_space(), val=each.dat, name=escaped(each.name())) for each in fields]
        data = self._path.with_suffix("")
        on_first_rank(comm, lambda: data.mkdir(exist_ok=True))
        with shared_staging_folder(comm, data, self._path) as folder:
            on_first_rank(comm, (folder / STAGED).mkdir)
            with sharing_os_errors(comm):
                file = fd.VTKFile(str(folder / f"{STAGED}.pvd"), comm=comm)
            with sharing_os_errors(comm):
                try:
                    file.write(*renamed)
                except OSError:
                    # NumPy's error does not give the cause, so meet that again.
                    require_room(folder, 2**20 + max(each.stat().st_size for each in folder.rglob("*")))
                    raise
            on_first_rank(comm, lambda: self._collection.add(folder / STAGED, time))


def _components_of(fields: tuple[fd.Function, ...], mesh: fd.MeshGeometry) -> dict[str, int]:
    """Check the fields, and return the number of components that each has in the file, by its name."""
    if not all(isinstance(each, fd.Function) for each in fields):
        raise TypeError("The further fields must be Functions. Interpolate an expression, and give time= by name.")
    for each in fields:
        if len(each.subfunctions) > 1 or len(each.ufl_shape) > 2 or max(each.ufl_shape, default=0) > 3:
            raise ValueError(
                f"ParaView takes scalars, vectors and tensors in up to three dimensions, and {each.name()!r} is none "
                "of them. Give its parts one by one, such as the subfunctions of a mixed Function."
            )
        if each.subfunctions[0].function_space().mesh() is not mesh:
            raise ValueError(f"The field {each.name()!r} is on another mesh. Interpolate it to the solution's mesh.")
    components = {each.name(): 3 ** len(each.ufl_shape) for each in fields}
    if len(components) < len(fields):
        raise ValueError("Two fields have the same name, so ParaView would show only one. Use Function.rename.")
    return components


def _in_words(components: dict[str, int], but: dict[str, int]) -> str:
    kinds = {1: "scalar", 3: "vector"}
    own = [f"the {kinds.get(n, 'tensor')} {name!r}" for name, n in components.items() if but.get(name) != n]
    return " and ".join(own) or "no further field"


def _pvd_path(given: str | os.PathLike[str]) -> Path:
    path = Path(given).expanduser()
    if path.suffix != ".pvd":
        raise ValueError(f"The file name must end in .pvd, which ParaView opens: try '{path.with_suffix('.pvd')}'.")
    if importlib.util.find_spec("vtkmodules") is None:
        raise ModuleNotFoundError("Writing files for ParaView needs the vtk package. Install it with: pip install vtk")
    return path
