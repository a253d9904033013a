import firedrake as fd
import pytest
from support import box, distance

import meg_firedrake as meg

pytestmark = pytest.mark.parametrize("solver", ["direct", "iterative"])


def inside(mesh, directions):
    """One in the middle half of the box in these directions. As a Function it needs no kernels of its own."""
    centres = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(mesh.coordinates).dat.data_ro
    return fd.Function(
        fd.FunctionSpace(mesh, "DG", 0), val=1.0 * (abs(centres[:, directions] - 0.5) < 0.25).all(axis=1)
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_flow_through_a_plug_of_rock_is_right_or_warns(solver, dimension):
    mesh, drag, free = box(dimension, 4), fd.Constant(1), fd.Constant(0)
    push, walls = (1e3, 0, 0)[:dimension], tuple(range(3, 2 * dimension + 1))
    plug = meg.StokesProblem(mesh, 1e-3, slip=walls, traction={1: push, 2: 0}, drag=drag * inside(mesh, [0]) + free)

    def error():
        speeds = meg.solve(plug, solver=solver).continuous.dat.data_ro[:, 0]
        return abs(speeds * float(drag) / 2e3 - 1).max()

    for value in (1e6, 1e9):
        drag.assign(value)
        assert error() < 1e-4
    for value in (1e25, 1e15):
        drag.assign(value)
        with pytest.warns(RuntimeWarning, match="round-off.*Lower the contrast"):
            assert error() > 0.01
    free.assign(1e7)
    assert error() < 1e-4


def test_newtons_method_finds_the_flow_beside_a_plug_too(solver):
    mesh = box(3, 4)
    drag = fd.Constant(1e11) * inside(mesh, [0]) + fd.Constant(0)
    plug = meg.NavierStokesProblem(mesh, 1e-3, slip=(3, 4, 5, 6), traction={1: (1e3, 0, 0), 2: 0}, drag=drag)
    with pytest.warns(RuntimeWarning, match="round-off"):
        speeds = meg.solve(plug, solver=solver).continuous.dat.data_ro[:, 0]
    assert speeds == pytest.approx(2e-8, rel=0.01)


def test_a_stiff_block_sinks_rightly_or_warns(solver):
    mesh, contrast = box(2, 8), fd.Constant(1e7)
    block = inside(mesh, [0, 1])
    sinking = meg.StokesProblem(mesh, 1 + contrast * block, (0, -block))
    right = meg.solve(sinking, solver=solver).velocity
    contrast.assign(1e8)
    assert distance(meg.solve(sinking, solver=solver).velocity, right) < 1e-4
    contrast.assign(1e14)
    with pytest.warns(RuntimeWarning, match="round-off.*Lower the contrast"):
        assert distance(meg.solve(sinking, solver=solver).velocity, right) > 1e-3


@pytest.mark.filterwarnings("error:.*round-off")
def test_a_large_drag_that_spoils_nothing_is_quiet(solver):
    mesh = box(2, 8)
    rock = fd.Constant(1e15) * inside(mesh, [0, 1]) + fd.Constant(0)
    around = meg.StokesProblem(mesh, 1e-3, slip=(3, 4), traction={1: (1e3, 0), 2: 0}, drag=rock)
    assert meg.flux(meg.solve(around, solver=solver), 2) > 1e3
    still = meg.solve(meg.StokesProblem(mesh, 1e-3, (0, -9810), drag=rock), solver=solver)
    assert fd.norm(still.velocity) < 1e-9
