import re

import firedrake as fd
import numpy as np
import pytest
from gmsh_files import brick_file
from support import box
from voxels import two_chambers, voxel_mesh

import meg_firedrake as meg

pytestmark = pytest.mark.quick


def driven(mesh, by="pressure"):
    """A Solver looks at the mesh when it is made, and assembles nothing until it solves."""
    push = (1, 0, 0)[: mesh.geometric_dimension]
    conditions = {
        "pressure": {"dirichlet": {3: 0}, "traction": {1: push, 2: 0}},
        "inflow": {"dirichlet": {1: push, 3: 0}, "traction": {2: 0}},
        "both ends": {"dirichlet": {(1, 2): push, 3: 0}},
    }
    return meg.Solver(meg.StokesProblem(mesh, **conditions[by]))


def place_in(warned):
    (warning,) = warned
    return np.array(re.search(r"near \((.*?)\)", str(warning.message))[1].split(","), dtype=float)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("by", ["pressure", "inflow", "both ends"])
@pytest.mark.parametrize("throats", [[(5, 1)], [(0, 3), (5, 1)]], ids=["alone", "in parallel"])
def test_a_throat_one_cell_wide_is_found(dimension, by, throats):
    with pytest.warns(RuntimeWarning, match="too coarse") as warned:
        driven(voxel_mesh(two_chambers(dimension, *throats)), by)
    x, y, *_ = place_in(warned)
    assert 2 < x < 7 and 5 < y < 6


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("by", ["pressure", "inflow"])
def test_a_pore_without_a_free_vertex_is_found(dimension, by):
    with pytest.warns(RuntimeWarning, match="too coarse"):
        driven(voxel_mesh(np.ones((8, 1, 1)[:dimension], dtype=bool)), by)


def test_a_periodic_pore_is_found():
    def solver(across):
        mesh = fd.PeriodicRectangleMesh(6, across, 6, 1, direction="x")
        return meg.Solver(meg.StokesProblem(mesh, force=(1, 0)))

    solver(2)
    with pytest.warns(RuntimeWarning, match="too coarse"):
        solver(1)


def test_four_cells_carry_most_of_the_flow_and_it_warns_only_once():
    exact = 1 / 12 / 8
    with pytest.warns(RuntimeWarning, match="at least four cells"):
        coarse = driven(voxel_mesh(np.ones((8, 1), dtype=bool)))
    assert meg.flux(coarse.solve(), 2) < 0.2 * exact
    fine = driven(voxel_mesh(np.ones((32, 4), dtype=bool)))
    assert meg.flux(fine.solve(), 2) / 4**2 == pytest.approx(exact, rel=0.1)


@pytest.mark.filterwarnings("error:.*too coarse")
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("by", ["pressure", "inflow", "both ends"])
def test_corners_and_dead_ends_are_quiet(dimension, by):
    is_pore = np.zeros((8, 10, 3)[:dimension], dtype=bool)
    is_pore[:, :3] = True
    is_pore[1, :9, *[1] * (dimension - 2)] = is_pore[5, :7, *[1] * (dimension - 2)] = True
    is_pore[4:7, 7:] = True  # A chamber at the end of the second.
    driven(voxel_mesh(is_pore), by)
    driven(voxel_mesh(two_chambers(dimension, (2, 2))), by)


@pytest.mark.filterwarnings("error:.*too coarse")
def test_flow_that_can_go_round_a_narrow_gap_or_slip_through_it_is_quiet(tmp_path):
    is_pore = np.ones((7, 7, 4), dtype=bool)
    is_pore[2:5, 2:5, 1:] = False
    driven(voxel_mesh(is_pore))
    meg.Solver(meg.StokesProblem(box(2, 1), dirichlet={3: 0}, traction={1: (1, 0), 2: 0}, slip=4))
    brick = meg.read_mesh(brick_file(tmp_path / "brick.msh"))
    meg.Solver(meg.StokesProblem(brick, dirichlet={"inlet": (1, 0, 0), "walls": 0}, traction={"outlet": 0}))
