"""The adaptive loop."""

import re

import firedrake as fd
import numpy as np
import pytest
from support import benchmark, box, cavity

import meg_firedrake as meg

corner = benchmark("corner")


def test_it_restores_the_rate_at_a_corner_and_stops_at_the_tolerance():
    solutions = list(meg.adapt(corner.corner_problem, meg.meshes.l_shape(2), tolerance=0.04))
    before, last = (meg.estimate_error(each).relative for each in solutions[-2:])
    assert before > 0.04 >= last
    rows = [(each.unknowns, corner.true_error(each, corner.corner_flow(each.space.mesh))) for each in solutions[-6:]]
    assert np.polyfit(*np.log(rows).T, 1)[0] == pytest.approx(-0.5, abs=0.05)


def test_the_limit_is_kept_and_reported_and_raising_it_goes_on(capfd):
    def run(limit, **options):
        with pytest.warns(RuntimeWarning, match=r"stopped with .* short of the tolerance of 1%") as caught:
            *_, last = meg.adapt(meg.examples.vortex, box(2, 4), 0.01, max_unknowns=limit, **options)
        assert len(caught) == 1 and caught[0].filename == __file__
        return last.unknowns, int(re.search(r"next mesh has ([\d,]+),", str(caught[0].message))[1].replace(",", ""))

    reached, following = run(5e2)
    assert reached <= 500 < following and not capfd.readouterr().err
    assert run(following, progress=True)[0] == following
    assert f"has {following:,} unknowns and an estimated error of" in capfd.readouterr().err


def test_it_gives_up_on_data_that_jumps():
    with pytest.warns(RuntimeWarning, match=r"not reduced the estimate, which is largest near .* data jumps"):
        assert len(list(meg.adapt(cavity, box(2, 8)))) < 10


def test_it_finds_a_jump_inside_one_part_of_the_boundary():
    def half_a_lid(mesh):
        x = fd.SpatialCoordinate(mesh)[0]
        return meg.StokesProblem(mesh, dirichlet={4: (fd.conditional(x < 0.5, x, 0), 0), (1, 2, 3): 0})

    with pytest.warns(RuntimeWarning, match=r"largest near \(0\.(49|50)\d*, 0\.99"):
        list(meg.adapt(half_a_lid, box(2, 8)))


def test_a_fluid_at_rest_needs_one_mesh():
    assert len(list(meg.adapt(lambda mesh: meg.StokesProblem(mesh, 1e-3, (0, -9810)), box(2, 4)))) == 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("is_periodic", [False, True])
def test_newton_s_method_starts_from_the_solution_before(is_periodic):
    def stirred(mesh):
        x = fd.SpatialCoordinate(mesh)[0]
        return meg.NavierStokesProblem(mesh, 1 / 300, dirichlet={4: (fd.sin(np.pi * x) ** 2, 0), "on_boundary": 0})

    mesh = box(2, 12)
    if is_periodic:
        mesh = meg.mark_boundaries(fd.PeriodicUnitSquareMesh(12, 12, direction="x"), {4: lambda x: x[1] > 0.5})
    *_, last = meg.adapt(stirred, mesh, 0.15)
    cold = meg.solve(last.problem)
    assert last.newton_steps < cold.newton_steps and fd.errornorm(cold.velocity, last.velocity) < 1e-8


@pytest.mark.quick
def test_bad_input_is_refused():
    mesh, vortex = box(2, 4), meg.examples.vortex
    for call, words in [
        (lambda: meg.adapt(vortex(mesh), mesh), "a function that makes the problem"),
        (lambda: meg.adapt(vortex, 4), "Expected a Firedrake mesh"),
        (lambda: meg.adapt(vortex, mesh, 5), "0.05 for 5%"),
        (lambda: meg.adapt(vortex, mesh, 0), "must be positive"),
        (lambda: meg.adapt(vortex, mesh, max_unknowns=np.inf), "whole number"),
        (lambda: meg.adapt(vortex, mesh, method="taylor-hood"), "no error estimator"),
        (lambda: meg.adapt(vortex, mesh, method="eg"), "needs a penalty"),
        (lambda: meg.adapt(vortex, mesh, project={"rim": np.sin}), "Unknown boundary marker"),
        (lambda: list(meg.adapt(lambda _: vortex(mesh), mesh)), "on the mesh that it is given"),
        (lambda: list(meg.adapt(lambda each: meg.solve(vortex(each)), mesh)), "Expected a StokesProblem"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
