import firedrake as fd
import numpy as np
import pytest
from support import METHODS, distance, open_example, random_mesh, size

import meg_firedrake as meg

methods = pytest.mark.parametrize(("method", "penalty"), METHODS.items())
solvers = pytest.mark.parametrize("solver", ["direct", "iterative"])


def assert_first_order(problems, method, penalty, solver):
    coarse, fine = (meg.errors(meg.solve(problem, method, penalty, solver=solver)) for problem in problems)
    assert np.log2(coarse.energy / fine.energy) > 0.9
    assert np.log2(coarse.pressure_l2 / fine.pressure_l2) > 0.9
    assert np.log2(coarse.velocity_l2 / fine.velocity_l2) > 1.7


@methods
@solvers
def test_poiseuille_flow_converges(method, penalty, solver):
    def poiseuille(n):
        mesh = fd.RectangleMesh(2 * n, n, 2, 1)
        x, y = fd.SpatialCoordinate(mesh)
        return meg.StokesProblem.manufactured(mesh, (y * (1 - y), 0), 2 * (2 - x), open_boundary=2)

    assert_first_order(map(poiseuille, (8, 16)), method, penalty, solver)


@pytest.mark.exhaustive
@methods
@solvers
@pytest.mark.parametrize(("dimension", "sizes"), [(2, (16, 32)), (3, (6, 12))])
def test_a_flow_with_traction_converges(method, penalty, solver, dimension, sizes):
    assert_first_order([open_example(dimension, n) for n in sizes], method, penalty, solver)


@solvers
@pytest.mark.parametrize(("dimension", "n"), [(2, 8), (3, 4)])
def test_pr_meg_is_independent_of_the_viscosity(solver, dimension, n):
    problem = open_example(dimension, n)
    thin = problem.with_viscosity(1e-6)
    assert distance(meg.solve(thin, solver=solver).velocity, meg.solve(problem, solver=solver).velocity) < 1e-6
    assert distance(meg.solve(thin, "meg").velocity, meg.solve(problem, "meg").velocity) > 10


def test_a_pressure_on_a_crooked_opening_balances_a_gradient_force():
    mesh = random_mesh(2, 0)
    x, y = fd.SpatialCoordinate(mesh)
    pressure = 5 + fd.sin(2 * x) * y
    conditions = {"dirichlet": {1: (0, 0)}, "traction": {2: -pressure * fd.FacetNormal(mesh)}}
    solution = meg.solve(meg.StokesProblem(mesh, force=fd.grad(pressure), **conditions))
    assert size(solution.velocity) < 1e-13
    assert fd.assemble((solution.pressure - pressure) * fd.dx(degree=10)) == pytest.approx(0, abs=1e-12)
