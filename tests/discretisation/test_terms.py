"""Each term's matrix, residual and shortcut describe the same equation."""

import firedrake as fd
import numpy as np
import pytest
from support import METHODS, box, distance, lid_driven, random_mesh, random_velocity

import meg_firedrake as meg
from meg_firedrake.discretisation.fast_assembly import Assembler
from meg_firedrake.discretisation.operators import EnrichedFlow, Operators
from meg_firedrake.discretisation.terms import Terms
from meg_firedrake.discretisation.terms.convection import Convection
from meg_firedrake.discretisation.terms.divergence import Divergence
from meg_firedrake.discretisation.terms.drag import Drag
from meg_firedrake.discretisation.terms.term import LinearTerm, total_matrix
from meg_firedrake.discretisation.terms.viscous import Viscous
from meg_firedrake.lesson import coefficients, dense
from meg_firedrake.solvers import enriched
from meg_firedrake.solvers.methods import enriched_method


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-11 * abs(np.asarray(expected)).max())


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("method", "rule"), [("eg", "midpoint"), ("meg", "midpoint"), ("meg", "exact")])
def test_the_fast_assembler_gives_the_matrices_of_the_readable_forms(dimension, method, rule):
    operators = Operators(meg.EnrichedSpace(random_mesh(dimension, 1), 2), enriched_method(method, 2.5, rule))
    viscous, divergence = Viscous(fd.Constant(1), "gradient"), Divergence()
    assert_close(
        dense(viscous.matrix(operators, 1, Assembler(operators.space)).velocity_matrix()),
        dense(viscous.matrix_from_forms(operators).velocity_matrix()),
    )
    assert_close(
        dense(divergence.matrix(operators, 1, Assembler(operators.space)).divergence.joined()),
        dense(divergence.matrix_from_forms(operators).divergence.joined()),
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_residual_is_the_matrix_times_the_unknowns(method):
    space = meg.EnrichedSpace(random_mesh(2, 2), 2)
    operators, v = Operators(space, enriched_method(method, METHODS[method], "midpoint")), random_velocity(space, 3)
    flow, varying = (
        EnrichedFlow(space, operators.method, *v.subfunctions, *[fd.Function(space.pressure)] * 2),
        fd.exp(fd.SpatialCoordinate(space.mesh)[0]),
    )
    for term in (Viscous(varying, "symmetric"), Drag(varying)):
        product = dense(term.matrix(operators, 1, Assembler(operators.space)).velocity_matrix()) @ coefficients(v)
        assert_close(term.residual(operators, flow).reshape(-1), product[operators.layout.continuous])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kinds", [{"open_boundary": 2}, {"slip": 1}], ids=["open", "slip"])
def test_r_has_a_matrix_and_the_weak_divergence(dimension, kinds):
    space = meg.EnrichedSpace(random_mesh(dimension, 4), **kinds)
    v = random_velocity(space, 5)
    reconstructed, weak = meg.reconstruct(space, v), coefficients(meg.weak_divergence(space, v))
    assert_close(dense(meg.reconstruction_matrix(space)) @ coefficients(v), coefficients(reconstructed))
    assert_close(coefficients(fd.Function(space.pressure).interpolate(fd.div(reconstructed))), weak)
    assert_close(dense(meg.divergence_matrix(space)) @ coefficients(v), weak * space.volumes)
    crossing = fd.assemble(fd.dot(reconstructed, fd.FacetNormal(space.mesh)) ** 2 * fd.ds(1))
    assert (crossing < 1e-24) == ("slip" in kinds)


def test_a_second_divergence_is_added():
    operators = Operators(meg.EnrichedSpace(box(2, 4)), enriched_method("meg", None, "midpoint"))
    twice = total_matrix([Divergence(), Divergence()], operators, 1).divergence.joined()
    assert_close(dense(twice), 2 * dense(meg.divergence_matrix(operators.space)))


def with_further_terms(monkeypatch, kind, term):
    def terms(*arguments):
        getattr(made := Terms(*arguments), kind).append(term)
        return made

    monkeypatch.setattr(enriched, "Terms", terms)


def test_a_second_nonlinear_term_enters_newton_s_method_and_the_time_steps(monkeypatch):
    """Twice the convection is twice the Reynolds number, on a time scale that is half as long."""
    mesh = box(2, 4)
    steady, (*_, evolved) = meg.solve(lid_driven(mesh, 40)), meg.evolve(lid_driven(mesh, 40), 0.02, 0.1)
    with_further_terms(monkeypatch, "nonlinear", Convection())
    assert distance(meg.solve(lid_driven(mesh, 20)).velocity, steady.velocity) < 1e-8
    *_, doubled = meg.evolve(lid_driven(mesh, 20), 0.01, 0.05)
    assert distance(doubled.velocity, evolved.velocity) < 1e-8


def test_a_term_without_a_matrix_key_never_has_a_stale_matrix(monkeypatch):
    class Forgetful(Drag):
        matrix_key = LinearTerm.matrix_key

    mesh, sigma = box(2, 4), fd.Constant(1)
    conditions = {"force": (sigma, 0), "dirichlet": {4: (1, 0), (1, 2, 3): 0}}
    with monkeypatch.context() as patch:
        with_further_terms(patch, "linear", Forgetful(sigma))
        solver = meg.Solver(meg.StokesProblem(mesh, **conditions))
        solver.solve()
        sigma.assign(50)
        again = solver.solve()
    assert distance(again.velocity, meg.solve(meg.StokesProblem(mesh, drag=sigma, **conditions)).velocity) < 1e-10
