import pytest
from support import box

import meg_firedrake as meg
from meg_firedrake import plot


def water(dimension, lid=0.0):
    """A box of 1 cm, with gravity."""
    mesh = box(dimension, 8 if dimension == 2 else 3)
    mesh.coordinates.dat.data[:] *= 0.01
    walls = {4: (lid, 0, 0)[:dimension], "on_boundary": 0}
    return meg.StokesProblem(mesh, 1e-3, (0, -9810, 0)[:dimension], walls)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_fluid_at_rest_has_no_lines_and_no_arrows(solver):
    still = meg.solve(water(2), solver=solver)
    assert still.velocity.dat.data_ro.any()
    colours, lines = plot.streamlines(still).collections
    assert not colours.get_array().any() and not lines.get_segments()
    assert len(plot.arrows(still).collections) == 1  # The edges of the mesh.
    assert not plot.component(still).collections[0].get_array().any()
    assert not any(len(path) for path in plot.contours(meg.stream_function(still)).collections[0].get_paths())
    in_space = meg.solve(water(3), solver=solver)
    assert not plot.streamlines(in_space).collections
    plot.rotatable_streamlines(in_space)


def test_slow_flows_are_still_drawn():
    creeping = meg.solve(water(2, lid=1e-7))
    seeping = meg.StokesProblem(box(2, 8), 1e-3, slip=(3, 4), traction={1: (1e3, 0), 2: 0}, drag=1e18)
    for flow in (creeping, meg.solve(seeping), meg.solve(water(2), "meg")):
        assert plot.streamlines(flow).collections[1].get_segments()


def test_a_fluid_at_rest_does_not_set_a_shared_scale():
    flows = [meg.solve(water(2, lid)) for lid in (0, 1e-3)]
    alone = plot.speed(flows[1]).collections[0].get_clim()
    assert [ax.collections[0].get_clim() for ax in plot.side_by_side(plot.speed, flows)] == [alone, alone]
