"""Error bars against known answers."""

import firedrake as fd
import numpy as np
import pytest
from shapes import duct, shell
from support import annulus, benchmark, box, cavity

import meg_firedrake as meg

CIRCLES = {r: lambda x, r=r: r * x / np.linalg.norm(x, axis=0) for r in (1, 2)}


def turning(mesh):
    return meg.StokesProblem(mesh, dirichlet={1: fd.perp(fd.SpatialCoordinate(mesh)), 2: 0})


def solved(make_problem, meshes, method="pr-meg"):
    return [meg.solve(make_problem(mesh), method) for mesh in meshes]


def pushed(mesh):
    return meg.StokesProblem(mesh, 1e-3, dirichlet={"walls": 0}, boundary_pressure={"in": 1, "out": 0})


def outflow(solution):
    return meg.flux(solution, "out")


def channel():
    return solved(pushed, [duct(2, 1e-3 / n, 1e-3) for n in (8, 13, 22)]), outflow, 1e-6 / 12e-3


def pipe(method="pr-meg"):
    return solved(pushed, [duct(3, 1e-3 / n, 1e-3) for n in (6, 9, 13)], method), outflow, np.pi * 0.5e-3**4 / 8e-6


def brinkman_channel(drag=100):
    def problem(mesh):
        return meg.StokesProblem(mesh, dirichlet={"walls": 0}, boundary_pressure={"in": 1, "out": 0}, drag=drag)

    half = drag**0.5 / 2
    return solved(problem, [duct(2, h) for h in (0.14, 0.07, 0.035)]), outflow, (1 - np.tanh(half) / half) / drag


def couette_torque():
    return solved(turning, map(annulus, (2, 4, 8))), lambda each: meg.boundary_torque(each, 1), -16 * np.pi / 3


def concentric_cylinders():
    def problem(mesh):
        return meg.StokesProblem(mesh, dirichlet={1: (1, 0), 2: 0})

    solutions = list(meg.adapt(problem, annulus(2), 0.1, project=CIRCLES))
    return solutions, lambda each: meg.boundary_force(each, 1)[0], -4 * np.pi / (np.log(2) - 3 / 5)


def concentric_spheres():
    def problem(mesh):
        mesh = meg.mark_boundaries(mesh, {"inner": lambda x: (x**2).sum(axis=0) < 2})
        return meg.StokesProblem(mesh, dirichlet={"on_boundary": 0, "inner": (1, 0, 0)})

    k = 1.22 / 2.22
    exact = 6 * np.pi * 1.22 * (1 - k**5) / (1 - 9 / 4 * k + 5 / 2 * k**3 - 9 / 4 * k**5 + k**6)
    return (
        solved(problem, [shell(3, h) for h in (0.5, 0.36, 0.26)]),
        lambda s: -meg.boundary_force(s, "inner")[0],
        exact,
    )


def cylinder_drag_and_lift():
    cylinder = benchmark("cylinder")
    solutions = [meg.solve(cylinder.cylinder_problem(cylinder.wake_mesh(h), 0.3)) for h in (0.008, 0.004, 0.002)]
    # Cited: Schäfer and Turek (1996), with FeatFlow's values.
    return solutions, lambda each: meg.boundary_force(each, "cylinder") / 0.002, np.array([5.579535, 0.010619])


def vortex(quantity, exact, method="pr-meg"):
    return solved(meg.examples.vortex, [duct(2, h) for h in (0.14, 0.07, 0.035)], method), quantity, exact


def corner_velocity():
    corner, point = benchmark("corner"), (-0.3, 0.2)
    solutions = list(meg.adapt(corner.corner_problem, meg.meshes.l_shape(2), 0.05))
    exact = fd.Function(fd.VectorFunctionSpace(mesh := meg.meshes.l_shape(10, 0), "CG", 1))
    exact.interpolate(corner.corner_flow(mesh))
    return solutions, lambda each: meg.sample(each.continuous, point), meg.sample(exact, point)


def cavity_vortex():
    # Cited: lesson 11's reference, by Taylor–Hood elements of high order.
    solutions = solved(cavity, [box(2, n) for n in (8, 16, 32)])
    return solutions, lambda each: meg.sample(meg.stream_function(each), (0.5, 0.765)), -0.100076


CASES = {
    "channel": channel,
    "pipe": pipe,
    "pipe by Taylor–Hood": lambda: pipe("taylor-hood"),
    "Brinkman channel": brinkman_channel,
    "Darcy limit": lambda: brinkman_channel(1e5),
    "Couette torque": couette_torque,
    "concentric cylinders": concentric_cylinders,
    "concentric spheres": concentric_spheres,
    "cylinder": cylinder_drag_and_lift,
    "kinetic energy": lambda: vortex(lambda each: fd.norm(each.velocity) ** 2, 2 / 1323),
    "dissipation by mEG": lambda: vortex(lambda each: fd.norm(fd.grad(each.velocity)) ** 2, 4 / 49, "meg"),
    "force on one wall": lambda: vortex(lambda each: meg.boundary_force(each, "in")[0], 0),
    "an error of first order": lambda: vortex(lambda each: meg.errors(each).energy, 0),
    "corner": corner_velocity,
    "cavity": cavity_vortex,
}


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", CASES)
def test_the_bar_holds_the_true_value_and_is_not_idly_wide(name):
    solutions, quantity, exact = CASES[name]()
    from_all, from_two = (meg.extrapolate(some, quantity) for some in (solutions, solutions[-2:]))
    assert all(np.all(abs(each.value - exact) <= each.error) for each in (from_all, from_two))
    assert np.any(from_all.error < np.maximum(abs(quantity(solutions[0]) - exact), 0.01 * abs(exact)))


@pytest.mark.quick
def test_the_order_does_not_matter_and_an_exact_quantity_stays():
    solutions, quantity, _ = channel()
    assert meg.extrapolate(solutions, quantity) == meg.extrapolate(iter(solutions[::-1]), quantity)
    result = meg.extrapolate(solutions, lambda each: [2.5, 0])
    assert result.value.tolist() == [2.5, 0] and result.error.max() < 1e-6
    assert repr(type(result)(5.579413, 0.000841)) == "5.57941 ± 0.00084"
    assert repr(type(result)(np.array([1234.5, 0]), np.array([17, np.inf]))) == "[1234 ± 17, 0.00 ± inf]"


def test_meshes_that_are_too_coarse_give_an_infinite_bar_until_a_finer_one_is_added():
    solutions = [meg.solve(meg.examples.vortex(n, 0.05), "meg") for n in (4, 8, 64)]
    with pytest.warns(RuntimeWarning, match="too coarse to tell"):
        assert meg.extrapolate(solutions[:2], lambda each: fd.norm(each.velocity)).error == np.inf
    result = meg.extrapolate(solutions, lambda each: fd.norm(each.velocity))
    assert abs(result.value - (2 / 1323) ** 0.5) < result.error < 0.1 * result.value


def test_a_curved_wall_that_stays_a_polygon_is_pointed_out():
    mesh = annulus(2)
    with pytest.warns(RuntimeWarning, match="looks curved near .* for that polygon only"):
        meg.extrapolate(solved(turning, [mesh, meg.refine(mesh)]), lambda each: meg.boundary_torque(each, 1))
    with pytest.warns(RuntimeWarning, match="looks curved near .* lambda x: x"):
        meg.adapt(turning, mesh, project={1: CIRCLES[1]})
    assert list(meg.adapt(turning, mesh, 0.5, project={1: CIRCLES[1], 2: lambda x: x}))


def test_most_bars_of_point_values_hold():
    r, angle = np.random.default_rng(0).uniform([1.1, 0], [1.9, 2 * np.pi], (200, 2)).T
    points = np.column_stack([r * np.cos(angle), r * np.sin(angle)])
    solutions = meg.adapt(turning, annulus(2), 0.05, project=CIRCLES)
    speed = meg.extrapolate(solutions, lambda each: np.linalg.norm(meg.sample(each.velocity, points), axis=1))
    assert np.mean(abs(speed.value - (4 / r - r) / 3) < speed.error) > 0.85


@pytest.mark.quick
def test_bad_input_is_refused():
    (coarse, fine, _), quantity, _ = channel()
    for arguments, words in [
        ((fine, quantity), "a list of solutions"),
        (([coarse, fine], 1.0), "a function of one solution"),
        (([coarse.problem, fine.problem], quantity), "result of meg.solve"),
        (([], quantity), "only once"),
        (([fine], quantity), "at least two meshes"),
        (([fine, meg.solve(fine.problem.with_viscosity(1))], quantity), "share a mesh"),
        (([coarse, meg.solve(fine.problem, "meg")], quantity), "one method"),
        (([fine, fine], quantity), "too much alike"),
        (([coarse, fine], lambda each: each.pressure), "a finite number"),
        (([coarse, fine], lambda each: np.nan), "a finite number"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            meg.extrapolate(*arguments)


def brinkman_flows(meshes):
    conditions = {"dirichlet": {(3, 4): 0}, "boundary_pressure": {1: 1, 2: 0}, "drag": 100}
    return [meg.solve(meg.StokesProblem(mesh, **conditions), "taylor-hood") for mesh in meshes]


@pytest.mark.parametrize("count", [2, 3])
def test_taylor_hood_s_flux_gains_from_its_higher_order(count):
    flows, exact = brinkman_flows([box(2, n) for n in (4, 8, 16)[-count:]]), (1 - np.tanh(5) / 5) / 100
    result = meg.extrapolate(flows, lambda each: meg.flux(each, 2))
    assert abs(result.value - exact) < min(abs(meg.flux(flows[-1], 2) - exact) / 2, result.error)


@pytest.mark.parametrize("order", [1.2, 2, 3, 4])
def test_three_meshes_give_the_order(order):
    flows = brinkman_flows([box(2, n) for n in (4, 7, 16)])
    result = meg.extrapolate(flows, lambda each: 1 + each.space.volumes[0] ** (order / 2))
    assert abs(result.value - 1) < 0.02 * flows[-1].space.volumes[0] ** (order / 2)


def test_two_values_that_agree_by_chance_keep_a_bar():
    coarse, fine = flows = brinkman_flows([box(2, 4), box(2, 8)])
    exact = (1 - np.tanh(5) / 5) / 100
    result = meg.extrapolate(flows, lambda each: meg.flux(fine if each is coarse else each, 2))
    assert abs(result.value - exact) < result.error < 0.02 * exact


def test_meshes_that_are_not_graded_alike_are_pointed_out():
    mesh = box(2, 16)
    on_the_left = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(
        fd.conditional(mesh.coordinates[0] < 0.5, 1, 0)
    )
    for meshes in ([fd.UnitSquareMesh(n, 4) for n in (16, 32)], [mesh, meg.refine(mesh, on_the_left)]):
        with pytest.warns(RuntimeWarning, match="not graded alike"):
            meg.extrapolate(brinkman_flows(meshes), lambda each: meg.flux(each, 2))
    coarse = fd.UnitSquareMesh(16, 4)
    result = meg.extrapolate(brinkman_flows([coarse, meg.refine(coarse)]), lambda each: meg.flux(each, 2))
    assert abs(result.value - 0.00800018) < result.error
