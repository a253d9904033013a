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


def test_the_seed_decides_the_mesh():
    first, again, other = (meg.meshes.perturbed_square(6, seed=seed).coordinates.dat.data_ro for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_quality():
    regular = mesh_from(np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]), np.array([[0, 1, 2, 3]]))
    assert meg.meshes.quality(regular).dat.data_ro == pytest.approx(1)
    assert meg.meshes.quality(fd.UnitSquareMesh(2, 2)).dat.data_ro == pytest.approx(np.sqrt(3) / 2)


@pytest.mark.parametrize("arguments", [{"n": 0}, {"n": 2.5}, {"amplitude": -1}])
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        meg.meshes.perturbed_square(**arguments)
