"""Periodic Gmsh meshes, and flows on them."""

import firedrake as fd
import gmsh
import numpy as np
from gmsh_files import new_model

import meg_firedrake as meg

SLANTED = np.array([[1, 0.2], [0.4, 1]])


def translation(step):
    affine = np.eye(4)
    affine[: len(step), 3] = step
    return affine.ravel().tolist()


def link_sides(model, dimension, step):
    """Make each curve or surface periodic that is another, moved by `step`. Returns the copies and the masters."""
    centres = {
        tag: np.array(model.occ.getCenterOfMass(dimension - 1, tag)[:dimension])
        for _, tag in model.getEntities(dimension - 1)
    }
    pairs = [(a, b) for a in centres for b in centres if np.allclose(centres[a], centres[b] + step, atol=1e-5)]
    copies, masters = map(list, zip(*pairs, strict=True))
    model.mesh.setPeriodic(dimension - 1, copies, masters, translation(step))
    return copies, masters


def cell_file(path, dimension=2, directions=None, h=0.15, radius=0.3, centre=0.5, lattice=None, groups=None, **options):
    """The unit square or cube, or the 2D cell of a lattice, without a ball and its periodic images.

    The boundary that is not periodic is called "solid". `groups` gives further physical groups by name, from the
    dict of "solid" and of the sides "x0", "x1", "y0" and so on.
    """
    lattice = np.eye(dimension) if lattice is None else lattice
    with new_model(path, MeshSizeMax=h, MeshSizeMin=h, **options) as model:
        occ = model.occ
        if dimension == 3:
            cell = occ.addBox(0, 0, 0, 1, 1, 1)
        else:
            corners = [occ.addPoint(*(np.array(at) @ lattice), 0) for at in ((0, 0), (1, 0), (1, 1), (0, 1))]
            cell = occ.addPlaneSurface([occ.addCurveLoop([occ.addLine(corners[i - 1], corners[i]) for i in range(4)])])
        if radius:
            centres = [(np.array(shift) + centre) @ lattice for shift in np.ndindex((2,) * dimension)]
            balls = [
                occ.addSphere(*at, radius) if dimension == 3 else occ.addDisk(*at, 0, radius, radius) for at in centres
            ]
            occ.cut([(dimension, cell)], [(dimension, ball) for ball in balls])
        occ.synchronize()
        parts = {}
        for direction in range(dimension) if directions is None else directions:
            name = "xyz"[direction]
            parts[f"{name}1"], parts[f"{name}0"] = link_sides(model, dimension, lattice[direction])
        sides = {tag for tags in parts.values() for tag in tags}
        parts["solid"] = [tag for _, tag in model.getEntities(dimension - 1) if tag not in sides]
        for name, members in ({"solid": ["solid"]} | (groups or {})).items():
            if tags := [tag for member in members for tag in parts[member]]:
                model.addPhysicalGroup(dimension - 1, tags, name=name)
        model.addPhysicalGroup(dimension, [tag for _, tag in model.getEntities(dimension)])
    return path


def refined(path, times=1, **options):
    """Has Gmsh open a saved mesh, refine it and save it again. Its periodic sides then list only the old points."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(path))
        for _ in range(times):
            gmsh.model.mesh.refine()
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def pushed(mesh, viscosity=1.0):
    """A unit force along x drives the fluid past the walls."""
    return meg.StokesProblem(mesh, viscosity, force=np.eye(mesh.geometric_dimension)[0])


def flow_rate(solution):
    """The flux along x through a cell of length 1."""
    return fd.assemble(solution.reconstructed_velocity[0] * fd.dx)


def wavy_channel(mesh, viscosity=1.0):
    """A known flow with period 1 in x, and in z if there is one."""
    x, y, *z = fd.SpatialCoordinate(mesh)
    if z:
        velocity = fd.as_vector([fd.sin(2 * fd.pi * z[0]) * y, 0, fd.cos(2 * fd.pi * x) * (1 - y)])
    else:
        velocity = fd.curl(fd.sin(2 * fd.pi * x + 1) * y**2 * (1 - y) ** 2 + y**2)
    return meg.StokesProblem.manufactured(mesh, velocity, fd.cos(2 * fd.pi * x) * y, viscosity)
