"""Unstructured meshes from Gmsh, each made once."""

import functools
import tempfile
from pathlib import Path

from gmsh_files import new_model

import meg_firedrake as meg


def _drawn(draw, name_of, size, dimension, unit=1.0):
    """`name_of` names each piece of the boundary by its centre."""
    with tempfile.TemporaryDirectory() as folder:
        with new_model(path := Path(folder, "shape.msh"), MeshSizeMax=size, ScalingFactor=unit) as model:
            draw(model.occ)
            model.occ.synchronize()
            groups = {}
            for _, tag in model.getEntities(dimension - 1):
                groups.setdefault(name_of(model.occ.getCenterOfMass(dimension - 1, tag)), []).append(tag)
            for name, tags in groups.items():
                model.addPhysicalGroup(dimension - 1, tags, name=name)
            model.addPhysicalGroup(dimension, [tag for _, tag in model.getEntities(dimension)])
        return meg.read_mesh(path)


def _ends(length):
    return lambda centre: "in" if centre[0] < 0.01 * length else "out" if centre[0] > 0.99 * length else "walls"


@functools.cache
def duct(dimension, size, width=1.0):
    """A square, or a round pipe as long as it is wide, along x. Its boundaries are "in", "out" and "walls"."""

    def draw(occ):
        occ.addRectangle(0, 0, 0, width, width) if dimension == 2 else occ.addCylinder(0, 0, 0, width, 0, 0, width / 2)

    return _drawn(draw, _ends(width), size, dimension)


@functools.cache
def stenosis(size):
    """The channel (0, 2.4) × (0, 1) with two unequal bumps, and the boundaries of `duct`."""

    def draw(occ):
        bumps = [(2, occ.addDisk(1, 0, 0, 0.4, 0.33)), (2, occ.addDisk(1, 1, 0, 0.4, 0.25))]
        occ.cut([(2, occ.addRectangle(0, 0, 0, 2.4, 1))], bumps)

    return _drawn(draw, _ends(2.4), size, 2)


@functools.cache
def shell(dimension, size, unit=1.0):
    """Between the radii 1.22 and 2.22, in this unit. Its boundary is "walls"."""

    def draw(occ):
        radii = (2.22, 1.22)
        outer, inner = (occ.addDisk(0, 0, 0, r, r) if dimension == 2 else occ.addSphere(0, 0, 0, r) for r in radii)
        occ.cut([(dimension, outer)], [(dimension, inner)])

    return _drawn(draw, lambda centre: "walls", size, dimension, unit)
