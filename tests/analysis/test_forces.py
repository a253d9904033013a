"""Torque, wall shear stress and vorticity, against flows whose values are known."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct
from support import annulus, box, channel

import meg_firedrake as meg


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_couette_flow_between_circles(stress):
    """With radii 1 and 2 and the inner wall turning at rate 1, the torque is 4πν × 4/3, and the vorticity −2/3."""
    x, y = fd.SpatialCoordinate(mesh := annulus(16))
    solution = meg.solve(meg.StokesProblem(mesh, 0.5, (0, -3), dirichlet={1: (-y, x), 2: 0}, stress=stress))
    torque = 8 * np.pi / 3
    assert [meg.boundary_torque(solution, wall) for wall in (1, 2)] == pytest.approx([-torque, torque], rel=5e-3)
    shear = meg.wall_shear_stress(solution, 1)
    assert fd.assemble(fd.dot(shear, fd.as_vector([-y, x])) * fd.ds(1)) == pytest.approx(-torque, rel=5e-3)
    assert fd.assemble(fd.inner(shear, shear) * fd.ds(2)) < 1e-20
    assert fd.assemble(meg.vorticity(solution) * fd.dx) / (3 * np.pi) == pytest.approx(-2 / 3, rel=5e-3)
    buoyancy = meg.boundary_force(solution, 1)[1]
    assert meg.boundary_torque(solution, 1, (1, 0)) == pytest.approx(meg.boundary_torque(solution, 1) - buoyancy)


def test_the_wall_shear_stress_of_a_channel():
    shear = meg.wall_shear_stress(meg.solve(channel(3, across=16)), (3, 4))
    np.testing.assert_allclose(meg.sample(shear, [(1.5, 0), (1.5, 1)]), [(6, 0), (6, 0)], atol=0.06)


def test_the_worst_wall_shear_stress_in_a_pipe_converges():
    worst = []
    for size in (2e-4, 1e-4):
        mesh = duct(3, size, 1e-3)
        flow = meg.solve(meg.StokesProblem(mesh, 1e-3, dirichlet={"walls": 0}, traction={"in": (4, 0, 0), "out": 0}))
        is_on_wall = np.hypot(*mesh.coordinates.dat.data_ro.T[1:]) > 4.999e-4
        worst.append(
            np.linalg.norm(meg.wall_shear_stress(flow, "walls").dat.data_ro - (1, 0, 0), axis=1)[is_on_wall].max()
        )
    assert worst[1] < min(0.04, worst[0] / 1.5)


def test_simple_shear_in_3d():
    z = fd.SpatialCoordinate(mesh := box(3, 3))[2]
    solution = meg.solve(meg.StokesProblem(mesh, 2, dirichlet={"on_boundary": (z, 0, 0)}, slip=(3, 4)))
    assert fd.norm(meg.vorticity(solution) - fd.as_vector([0, 1, 0])) < 1e-10
    np.testing.assert_allclose(meg.boundary_torque(solution, 6), [0, -2, 1], atol=1e-10)
    np.testing.assert_allclose(meg.sample(meg.wall_shear_stress(solution, 5), (0.5, 0.5, 0)), [2, 0, 0], atol=1e-10)


def test_a_slip_wall_carries_the_weight_of_a_fluid_at_rest():
    solution = meg.solve(meg.StokesProblem(box(2, 8), force=(0, -2), slip=(1, 2, 3), traction={4: 0}))
    np.testing.assert_allclose(meg.boundary_force(solution, "on_boundary"), [0, -2], atol=1e-10)
    np.testing.assert_allclose(meg.boundary_force(solution, 3), [0, -2], atol=1e-10)


def test_a_wall_across_a_periodic_seam_has_no_torque():
    solution = meg.solve(meg.StokesProblem(fd.PeriodicUnitSquareMesh(4, 4, direction="x"), force=(1, 0)))
    with pytest.raises(ValueError, match="crosses a periodic seam"):
        meg.boundary_torque(solution, "on_boundary")
    with pytest.raises(ValueError, match="point with 2 finite coordinates"):
        meg.boundary_torque(solution, "on_boundary", (1, 2, 3))
