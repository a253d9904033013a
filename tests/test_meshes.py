import firedrake as fd
import numpy as np
import pytest
from support import mesh_from

import meg_firedrake as meg

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("make", "area", "perimeter"),
    [
        (lambda: meg.meshes.perturbed_square(amplitude=1), 1, 4),
        (meg.meshes.l_shape, 3, 8),
        (meg.meshes.square_with_hole, 1 - np.pi / 100, 4 + np.pi / 5),
    ],
)
def test_cells_tile_the_domain_without_folding(make, area, perimeter):
    mesh = make()
    assert meg.EnrichedSpace(mesh).volumes.sum() == pytest.approx(area, rel=2e-4)
    assert fd.assemble(1 * fd.ds(mesh)) == pytest.approx(perimeter, rel=2e-4)


SQUARE = {"left": (11, 1, 0, 0.5), "right": (12, 1, 1, 0.5), "bottom": (13, 1, 0.5, 0), "top": (14, 1, 0.5, 1)}
L_SHAPE = {"left": (11, 2, -1, 0), "right": (12, 1, 1, 0.5), "bottom": (13, 1, -0.5, -1), "top": (14, 2, 0, 1)}
STEP = {"step_side": (15, 1, 0, -0.5), "step_top": (16, 1, 0.5, 0)}


@pytest.mark.parametrize(
    ("make", "outer_length", "sides"),
    [
        (lambda: meg.meshes.perturbed_square(3), 4, SQUARE),
        (lambda: meg.meshes.l_shape(3), 8, L_SHAPE | STEP),
        (lambda: meg.meshes.square_with_hole(2), 4, SQUARE | {"hole": (2, 1.6 * np.sin(np.pi / 8), 0.5, 0.5)}),
    ],
)
def test_each_side_has_its_name_marker_length_and_centre(make, outer_length, sides):
    mesh = make()
    x, y = fd.SpatialCoordinate(mesh)
    assert set(mesh.boundary_names) == set(sides)
    for name, marker in mesh.boundary_names.items():
        length, *moments = (fd.assemble(each * fd.ds(marker, domain=mesh)) for each in (1, x, y))
        assert (marker, length, *np.divide(moments, length)) == pytest.approx(sides[name])
    assert fd.assemble(1 * fd.ds(1, domain=mesh)) == pytest.approx(outer_length)


def test_marker_1_and_the_names_give_the_same_flow():
    mesh = meg.meshes.perturbed_square(4)
    x, y = fd.SpatialCoordinate(mesh)
    data = (x * (1 - x) * y, 0)
    by_marker, by_name = (
        meg.solve(meg.StokesProblem(mesh, dirichlet=dirichlet)).velocity
        for dirichlet in ({1: data}, {"top": data, ("left", "right", "bottom"): (0, 0)})
    )
    assert fd.norm(by_marker - by_name) < 1e-12 < 0.01 < fd.norm(by_name)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"dirichlet": {("left", "right", "bottom"): (0, 0)}}, r"on: marker 14 \('top'\)\. "),
        ({"dirichlet": {1: (0, 0)}, "traction": {"right": (0, 0)}}, r"boundary 12 \('right'\) have both"),
        ({"dirichlet": {4: (1, 0), (1, 2, 3): (0, 0)}}, r"marker 4\. .* are: 1, 11 \('left'\), 12 \('right'\)"),
    ],
)
def test_errors_name_the_side_at_fault(conditions, message):
    with pytest.raises(ValueError, match=message):
        meg.StokesProblem(meg.meshes.perturbed_square(2), **conditions)


def test_the_seed_decides_the_mesh():
    first, again, other = (meg.meshes.perturbed_square(6, seed=seed).coordinates.dat.data_ro for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_quality():
    regular = mesh_from(np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]), np.array([[0, 1, 2, 3]]))
    assert meg.meshes.quality(regular).dat.data_ro == pytest.approx(1)
    assert meg.meshes.quality(fd.UnitSquareMesh(2, 2)).dat.data_ro == pytest.approx(np.sqrt(3) / 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, r"^n must be a whole number of at least \d, but it is 0\."),
        ({"n": 2.5}, r"^n must be a whole number of at least \d, but it is 2\.5"),
        ({"amplitude": -1}, r"^The amplitude is a fraction of h, between 0 and 1, but it is -1\."),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        meg.meshes.perturbed_square(**arguments)
