"""Which problems with slip, a varying viscosity or a drag are refused, and with what words."""

import firedrake as fd
import numpy as np
import pytest
from gmsh_files import CURVES, channel_file
from support import annulus, box, distance

import meg_firedrake as meg


def solve(mesh, **physics):
    x = fd.SpatialCoordinate(mesh)
    return meg.solve(meg.StokesProblem(mesh, force=[fd.sin(2 * fd.pi * x[1])] + [0] * (len(x) - 1), **physics))


@pytest.mark.parametrize("dimension", [2, 3])
def test_slip_all_round_a_box_or_an_oval_is_well_posed(dimension):
    oval = fd.UnitDiskMesh(2) if dimension == 2 else fd.UnitBallMesh(2)
    oval.coordinates.dat.data[:] *= [2, 1, 1.5][:dimension]
    for mesh in (box(dimension, 2), oval):
        assert 1e-4 < fd.norm(solve(mesh, slip="on_boundary", stress="symmetric").velocity) < 10


@pytest.mark.quick
def test_the_stress_is_chosen_or_asked_for():
    x = fd.SpatialCoordinate(square := box(2, 4))[0]
    assert meg.StokesProblem(square, slip="on_boundary").stress == "gradient"
    assert meg.StokesProblem(square).with_viscosity(1 + x).stress == "symmetric"
    outlet = {"dirichlet": {"on_boundary": 0}, "traction": {2: 0}}
    with pytest.raises(ValueError, match=r"viscosity that varies and a traction.*'symmetric'.*'gradient'"):
        meg.StokesProblem(square, 1 + x, **outlet)
    with pytest.raises(ValueError, match="curved slip wall and a traction"):
        meg.StokesProblem(annulus(3), traction={1: 0}, slip=2, drag=1)
    assert meg.StokesProblem(square, 1 + x, **outlet, stress="gradient").stress == "gradient"


@pytest.mark.quick
def test_bad_coefficients_and_conditions_say_what_and_where():
    x, y = fd.SpatialCoordinate(mesh := box(2, 4))
    dent = fd.conditional(fd.And(x > 0.9, y > 0.9), -2, 1)
    for arguments, error, message in [
        ({"viscosity": dent}, ValueError, r"viscosity must be positive.*-2 in the cell at \(0.9"),
        ({"viscosity": x}, ValueError, "viscosity must be positive.*it is 0"),
        ({"drag": dent}, ValueError, r"drag must be zero or positive.*-2 in the cell at \(0.9"),
        ({"drag": -1}, ValueError, "drag must be zero or positive"),
        ({"drag": (1, 2)}, ValueError, "drag must be a scalar"),
        ({"stress": "full"}, ValueError, "'gradient', 'symmetric'"),
        ({"slip": {1: 0}}, TypeError, "takes no value"),
        ({"slip": 1}, ValueError, "No boundary condition is given on: marker 2"),
        ({"slip": 1, "dirichlet": {(1, 2, 3, 4): 0}}, ValueError, "both a Dirichlet and a slip"),
    ]:
        with pytest.raises(error, match=message):
            meg.StokesProblem(mesh, **arguments)


@pytest.mark.exhaustive
def test_a_manufactured_flow_that_does_not_fit_its_physics_warns():
    x, y = fd.SpatialCoordinate(mesh := box(2, 4))
    for velocity, physics, message in [
        ((0, x), {"slip": 3, "open_boundary": 4}, "crosses the slip wall"),
        ((y, 0), {"slip": 3}, "shear stress on the slip wall"),
        ((y, 0), {"viscosity": fd.conditional(y < 0.5, 1, 3)}, "jumps where the viscosity does"),
    ]:
        with pytest.warns(RuntimeWarning, match=message):
            meg.StokesProblem.manufactured(mesh, velocity, 0, **physics)


def test_a_slip_wall_that_is_bent_later_gets_the_symmetric_stress():
    mesh = box(2, 8)
    cavity = {"dirichlet": {4: (1, 0), (1, 2): 0}, "slip": 3}
    old, in_time = (meg.StokesProblem(mesh, **cavity) for _ in range(2))
    outlet = meg.StokesProblem(mesh, dirichlet={(1, 4): (1, 0)}, traction={2: 0}, slip=3)
    solver = meg.Solver(old)
    flat = solver.solve()
    x, y = mesh.coordinates.dat.data.T
    y += 0.3 * np.sin(np.pi * x) ** 2 * (1 - y)
    new = meg.StokesProblem(mesh, **cavity)
    assert distance(solver.solve().velocity, meg.solve(new).velocity) < 1e-12
    assert distance(*(next(meg.evolve(each, 0.1, 0.1)).velocity for each in (in_time, new))) < 1e-12
    assert (flat.problem.stress, old.stress) == ("gradient", "symmetric")
    with pytest.raises(ValueError, match="curved slip wall and a traction"):
        meg.solve(outlet)


@pytest.mark.quick
@pytest.mark.parametrize("key", [[1, 2], {1, 2}, range(1, 3)], ids=["list", "set", "range"])
def test_a_manufactured_problem_takes_any_collection_of_markers(key):
    problem = meg.StokesProblem.manufactured(box(2, 4), (1, 0), 0, open_boundary=key, slip=[])
    assert problem.boundary.open.count == 8


def test_a_plate_inside_the_domain_is_not_skipped_silently(tmp_path):
    def plate(model, groups, fluid):
        line = model.geo.addLine(model.geo.addPoint(2, -1, 0), model.geo.addPoint(2, 1, 0))
        model.geo.synchronize()
        model.mesh.embed(1, [line], 2, fluid)
        model.addPhysicalGroup(1, [line], name="plate")

    mesh = meg.read_mesh(channel_file(tmp_path / "plate.msh", extra=plate))
    for conditions in ({}, {"dirichlet": {"on_boundary": 0}}, {"slip": "on_boundary"}):
        with pytest.warns(UserWarning, match=r"'plate'.*inside the domain.*list the boundary's markers"):
            meg.StokesProblem(mesh, **conditions)
    assert meg.StokesProblem(mesh, dirichlet={CURVES: 0}).boundary.is_closed.all()
