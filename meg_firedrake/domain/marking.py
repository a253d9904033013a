"""Marks and names parts of a mesh's boundary by where they lie."""

import numbers
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import firedrake as fd
import numpy as np

from .._support.arrays import Array
from .._support.collective import collective
from .._support.plex import inherit_distribution, markers_of, set_boundary_names
from .facets import WHOLE_BOUNDARY, FacetSet, Marker, boundary_midpoints
from .health import check_mesh

Rule = Callable[[Array], Any]

_EXAMPLE = "lambda x: x[0] < 1e-6"
_LARGEST_MARKER = 2**31 - 1  # PETSc keeps markers in its integers, which usually have 32 bits.


@collective
def mark_boundaries(mesh: fd.MeshGeometry, rules: Mapping[Any, Rule]) -> fd.MeshGeometry:
    """A copy of the mesh in which each rule has marked a part of the boundary.

    Build function spaces and problems on the mesh that is returned. It has the cells, numbering, markers and names
    of the old one, which is not changed.

    Parameters
    ----------
    mesh
        A Firedrake mesh of triangles or tetrahedra.
    rules
        A function for each new part, such as ``{"inlet": lambda x: x[0] < 1e-6}``. It is given the midpoints of all
        n boundary facets, on every MPI rank, as a NumPy array x of shape (d, n). It returns n truth values.

        A key is a name or an integer marker. A name gets the next marker above all others, which
        ``mesh.boundary_names[name]`` gives for ``ds`` and ``DirichletBC``. A facet keeps its old markers, and gains
        one from every rule that selects it.

    Returns
    -------
    firedrake.MeshGeometry
        The new mesh.

    Raises
    ------
    ValueError
        If a rule selects nothing, or if the mesh already uses its key for other facets.

    Examples
    --------
    >>> mesh = meg.mark_boundaries(fd.UnitSquareMesh(4, 4), {"inlet": lambda x: x[0] < 1e-6})
    >>> mesh.boundary_names["inlet"]
    5
    """
    check_mesh(mesh)
    if not isinstance(rules, Mapping):
        raise TypeError(f"The rules must be a dict, such as {{'inlet': {_EXAMPLE}}}, not {type(rules).__name__}.")
    keyed = {_checked_key(key): rule for key, rule in rules.items()}
    midpoints = boundary_midpoints(mesh)
    names, taken = dict(mesh.boundary_names), markers_of(mesh)
    highest = max([0, *taken, *names.values(), *(key for key in keyed if isinstance(key, int))])
    new = {}
    for key, rule in keyed.items():
        facets = FacetSet.selected(mesh, _selection(key, rule, midpoints))
        if key in names or key in taken:
            _require_same_facets(key, facets)
        elif isinstance(key, str):
            names[key] = highest = highest + 1
            new[highest] = facets
        else:
            new[key] = facets
    return _copy_with(mesh, new, names)


def _checked_key(key: Any) -> Marker:
    if isinstance(key, str):
        if key in ("", WHOLE_BOUNDARY):
            raise ValueError(f"{key!r} cannot be the name of a part of the boundary. Choose another name.")
        return unicodedata.normalize("NFC", key)
    if isinstance(key, bool) or not isinstance(key, numbers.Integral):
        raise TypeError(f"The key of a rule must be one name or one integer marker, not {key!r}.")
    if not 0 <= int(key) <= _LARGEST_MARKER:
        raise ValueError(f"A marker must lie between 0 and {_LARGEST_MARKER}, but it is {key}.")
    return int(key)


def _selection(key: Marker, rule: Any, midpoints: Array) -> Array:
    """What the rule says of each boundary facet. All ranks have the same midpoints, and so raise the same error."""
    # A UFL expression can be called too, but is no function of an array.
    if not callable(rule) or hasattr(rule, "ufl_shape"):
        raise TypeError(f"The rule for {key!r} must be a function, such as {_EXAMPLE}, not {type(rule).__name__}.")
    shape = midpoints.shape
    about_x = f"x is a NumPy array of shape {shape}: x[0] holds the first coordinate of every facet's midpoint."
    try:
        result = rule(midpoints.copy())
    except Exception as error:
        raise ValueError(
            f"The rule for {key!r} failed with {type(error).__name__}: {error}\n{about_x} Use NumPy's functions on it, "
            "and join conditions with & and |, not with `and` and `or`: (x[0] < 1e-6) & (x[1] > 0.5)."
        ) from error
    selection = np.asarray(result) if isinstance(result, np.ndarray | np.generic | list | bool) else None
    if selection is None or selection.dtype != bool:
        found = type(result).__name__ if selection is None else f"values of type {selection.dtype}"
        raise TypeError(
            f"The rule for {key!r} must return an array of truth values, but it returned {found}. "
            f"End it with a comparison, as in {_EXAMPLE}."
        )
    if selection.shape != shape[1:]:
        raise ValueError(
            f"The rule for {key!r} must return one truth value for each of the {shape[1]} boundary facets, but its "
            f"result has shape {selection.shape}. {about_x}"
        )
    if not selection.any():
        raise ValueError(f"The rule for {key!r} selects no boundary facet. {_where_facets_are(midpoints)}")
    return selection


def _where_facets_are(midpoints: Array) -> str:
    if not midpoints.size:
        return "This mesh has no boundary, as it is periodic in every direction."
    ranges = ", ".join(f"{row.min():.10g} ≤ x[{axis}] ≤ {row.max():.10g}" for axis, row in enumerate(midpoints))
    return (
        f"Their midpoints lie in {ranges}. Allow for round-off, and on a curved side for the midpoints lying off the "
        "curve. Sides that are joined periodically are not boundary."
    )


def _require_same_facets(key: Marker, facets: FacetSet) -> None:
    """Running a notebook's cell twice is harmless, but a marker or a name never changes its meaning."""
    if not facets.is_all_of(key):
        raise ValueError(
            f"This mesh already uses {key!r} for other facets than the rule selects. Choose another "
            f"{'name' if isinstance(key, str) else 'marker, or a name'}. To correct an earlier rule, mark the original "
            "mesh again."
        )


def _copy_with(mesh: fd.MeshGeometry, new: Mapping[int, FacetSet], names: Mapping[str, int]) -> fd.MeshGeometry:
    """A copy of the mesh that has these markers as well as its own, and these names."""
    # Firedrake wants at least one marker, and an empty one leaves no trace.
    parts = new or {max([0, *markers_of(mesh)]) + 1: FacetSet.none(mesh)}
    relabelled = fd.RelabeledMesh(mesh, [part.indicator for part in parts.values()], list(parts), name=mesh.name)
    set_boundary_names(relabelled, names)
    inherit_distribution(relabelled, mesh)
    # The relabelled mesh shares the memory of the old coordinates, so moving one mesh would move the other.
    copy = fd.Mesh(relabelled.coordinates.copy(deepcopy=True), name=mesh.name)
    copy.tolerance = mesh.tolerance
    return copy
