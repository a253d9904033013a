import firedrake as fd
import numpy as np
import pytest
from gmsh_files import new_model
from support import annulus

import meg_firedrake as meg


def rounded(path, axes, size):
    """An ellipse or an ellipsoid."""
    with new_model(path, MeshSizeMax=size, dimension=len(axes)) as model:
        if len(axes) == 2:
            model.occ.addDisk(0, 0, 0, *axes)
        else:
            model.occ.dilate([(3, model.occ.addSphere(0, 0, 0, 1))], 0, 0, 0, *axes)
        model.occ.synchronize()
    return meg.read_mesh(path)


@pytest.fixture(scope="module", params=[((1, 0.3), 0.05), ((1e-3, 7e-4, 6e-4), 1.5e-4)], ids=["2D", "3D"])
def shape(request, tmp_path_factory):
    axes, size = request.param
    return rounded(tmp_path_factory.mktemp("walls") / "shape.msh", axes, size), np.array(axes)


def test_points_on_a_curved_wall_are_sampled_and_those_beyond_it_are_not(shape):
    mesh, axes = shape
    directions = np.random.default_rng(0).standard_normal((500, len(axes)))
    on_wall = axes * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    np.testing.assert_allclose(meg.sample(mesh.coordinates, on_wall), on_wall, atol=0.02 * axes[0])
    assert np.isnan(meg.sample(mesh.coordinates, 1.03 * on_wall, outside="nan")).all()
    assert np.isfinite(meg.sample_line(mesh.coordinates, on_wall[0], on_wall[1], 5)[1]).all()


def test_a_wall_may_slide_along_a_curve_but_not_leak(shape):
    mesh, axes = shape
    x = fd.SpatialCoordinate(mesh)
    angle = fd.atan2(x[1] / axes[1], x[0] / axes[0])
    turning = fd.as_vector([-x[1] / axes[1], x[0] * axes[1] / axes[0] ** 2, 0][: len(axes)])
    leak = fd.Constant(0)
    data = {"on_boundary": fd.sin(2 * angle) * turning + leak * fd.FacetNormal(mesh)}
    meg.StokesProblem(mesh, dirichlet=data)
    leak.assign(0.01)
    with pytest.raises(ValueError, match="net flux"):
        meg.StokesProblem(mesh, dirichlet=data)


def test_a_flow_along_the_normals_of_two_circles_must_balance():
    mesh, speed = annulus(2), fd.Constant(2)
    position = fd.SpatialCoordinate(mesh)
    data = {1: -speed * fd.FacetNormal(mesh), 2: 2 * position / fd.dot(position, position)}
    meg.StokesProblem(mesh, dirichlet=data)
    speed.assign(2.1)
    with pytest.raises(ValueError, match="net flux"):
        meg.StokesProblem(mesh, dirichlet=data)


def test_a_round_hole_and_flat_walls_at_an_obtuse_angle_have_no_gap():
    between_vertices = np.array([np.cos(np.pi / 16), np.sin(np.pi / 16)])
    values = meg.sample(annulus(2).coordinates, np.outer([0.98, 2, 2.03], between_vertices), outside="nan")
    assert np.isnan(values[:, 0]).tolist() == [True, False, True]
    house = fd.UnitSquareMesh(8, 8)
    x, y = house.coordinates.dat.data.T
    y *= 1 - 0.2 * abs(x - 0.5)
    assert np.isnan(meg.sample(house.coordinates, (0.55, 0.9901), outside="nan")).all()


def test_a_wavy_wall_is_sampled_across_its_inflections():
    mesh = fd.UnitSquareMesh(16, 16)
    x, y = mesh.coordinates.dat.data.T
    y *= 1 + 0.1 * np.sin(2 * np.pi * x)
    along = np.linspace(0, 1, 301)
    on_wall = np.column_stack([along, 1 + 0.1 * np.sin(2 * np.pi * along)])
    np.testing.assert_allclose(meg.sample(mesh.coordinates, on_wall), on_wall, atol=3e-3)
