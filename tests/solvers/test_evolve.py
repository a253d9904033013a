"""Flows in time."""

import gc
import re
import sys
from itertools import islice

import firedrake as fd
import numpy as np
import pytest
from support import CHECKOUT, METHODS, annulus, box, distance, everything_at_once, lid_driven, run, size

import meg_firedrake as meg
from meg_firedrake.solvers.linear.direct import EnrichedDirectSolver


def last(solutions):
    *_, solution = solutions
    return solution


def linear_flow(mesh, t):
    """It lies in the discrete space, so that all of the error comes of the steps."""
    x = fd.SpatialCoordinate(mesh)
    in_plane = [fd.cos(3 * t) * x[1] + fd.sin(t) * x[0], fd.exp(t) * x[0] - fd.sin(t) * x[1]]
    return fd.as_vector(in_plane + [t * t * x[0]] * (len(x) - 2))


@pytest.mark.parametrize(
    ("kind", "dimension", "method"),
    [(meg.StokesProblem, 2, "pr-meg"), (meg.NavierStokesProblem, 3, "pr-meg")]
    + [(meg.NavierStokesProblem, 2, method) for method in METHODS],
)
def test_the_steps_are_second_order(kind, dimension, method):
    mesh, t = box(dimension, 6 - dimension), fd.Constant(0)
    problem = kind.manufactured(mesh, linear_flow(mesh, t), 0, 0.05)
    options = {"initial": problem.exact_velocity, "time": t, "method": method, "penalty": METHODS[method]}
    # With fewer steps the error of the start still shows, as the enrichment is slow to lose it.
    coarse, fine = (last(meg.evolve(problem, 0.5 / count, 0.5, **options)) for count in (80, 160))
    t.assign(7)  # The solutions are records, so their errors are still those at their own time.
    assert np.log2(meg.errors(coarse).velocity_l2 / meg.errors(fine).velocity_l2) == pytest.approx(2, abs=0.15)
    assert np.log2(fd.norm(coarse.pressure) / fd.norm(fine.pressure)) > 1.8


def test_a_shear_wave_decays_at_the_known_rate_in_a_periodic_box():
    mesh = fd.PeriodicUnitSquareMesh(16, 16)
    wave = fd.as_vector([fd.sin(2 * np.pi * fd.SpatialCoordinate(mesh)[1]), 0])
    solution = last(meg.evolve(meg.NavierStokesProblem(mesh, 0.02), 0.01, 1, initial=wave))
    assert fd.norm(solution.velocity) == pytest.approx(np.exp(-4 * np.pi**2 * 0.02) / np.sqrt(2), rel=0.02)


def test_at_a_small_viscosity_pr_meg_keeps_a_lattice_of_vortices_better_than_meg():
    x, y = 2 * fd.pi * fd.SpatialCoordinate(mesh := fd.PeriodicUnitSquareMesh(16, 16))
    lattice, problem = (
        fd.as_vector([fd.sin(x) * fd.cos(y), -fd.cos(x) * fd.sin(y)]),
        meg.NavierStokesProblem(mesh, 1e-5),
    )
    flows = (last(meg.evolve(problem, 0.005, 1, initial=lattice, method=each)) for each in ("pr-meg", "meg"))
    robust, plain = (fd.assemble(2 * (flow.velocity - lattice) ** 2 * fd.dx(degree=6)) ** 0.5 for flow in flows)
    assert robust < 0.03 < plain


def test_a_long_run_ends_at_the_steady_flow():
    problem = everything_at_once(box(2, 4), meg.NavierStokesProblem)
    steady, solution = meg.solve(problem), last(meg.evolve(problem, 0.02, 3))
    assert distance(solution.velocity, steady.velocity) < 1e-9
    np.testing.assert_allclose(meg.boundary_force(solution, 4), meg.boundary_force(steady, 4), rtol=1e-8)


def test_a_changing_gradient_force_leaves_pr_meg_at_rest():
    mesh, t = meg.meshes.perturbed_square(6), fd.Constant(0)
    x, y = fd.SpatialCoordinate(mesh)
    problem = meg.NavierStokesProblem(mesh, 1e-4, fd.cos(t) * fd.grad(x**3 * y))
    robust, plain = (last(meg.evolve(problem, 0.05, 1, time=t, method=method)) for method in ("pr-meg", "meg"))
    assert size(robust.velocity) < 1e-13 and size(plain.velocity) > 1e-3


def test_every_step_is_divergence_free_from_an_abrupt_start():
    for solution in meg.evolve(everything_at_once(box(2, 4), meg.NavierStokesProblem), 0.02, 0.1):
        assert fd.norm(fd.div(solution.reconstructed_velocity)) < 1e-10
        assert meg.flux(solution, 2) == pytest.approx(1, rel=1e-11)


def test_an_abrupt_start_leaves_no_spike_in_the_pressure():
    mesh = box(2, 4)
    plug = meg.NavierStokesProblem(mesh, 0.01, dirichlet={1: (1, 0)}, traction={2: 0}, slip=(3, 4))
    assert size(last(meg.evolve(plug, 1e-3, 1e-3)).pressure) < 1  # Stopping the fluid in one step would take 1000.


def test_forces_include_inertia():
    mesh, t = box(2, 4), fd.Constant(0)
    shaken = meg.NavierStokesProblem(mesh, 0.01, dirichlet={"on_boundary": (t * t, 0)})
    solutions = list(meg.evolve(shaken, 0.01, 0.1, time=t))
    for solution in solutions[4:]:
        np.testing.assert_allclose(meg.boundary_force(solution, "on_boundary"), (-2 * solution.time, 0), atol=1e-6)
    by_walls = sum(meg.boundary_force(solutions[-1], side) for side in (1, 2, 3, 4))
    np.testing.assert_allclose(by_walls, (-0.2, 0), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_stored_force_on_a_body_is_that_of_the_residual(method):
    mesh, t = annulus(2), fd.Constant(0)
    halves = meg.mark_boundaries(
        mesh,
        {
            "upper": lambda x: (np.hypot(*x) < 1.5) & (x[1] > 0),
            "lower": lambda x: (np.hypot(*x) < 1.5) & (x[1] < 0),
            "outer": lambda x: np.hypot(*x) > 1.5,
        },
    )
    y = fd.SpatialCoordinate(halves)[1]
    body = {("upper", "lower"): (1 + t, 0.3)}
    problem = meg.NavierStokesProblem(halves, 0.1, (y * t, 1), body, slip="outer")
    solution = last(meg.evolve(problem, 0.02, 0.1, time=t, method=method, penalty=METHODS[method]))
    facets = solution.space.facets
    assert facets.detached_wall(("upper", "lower")) is not None and facets.detached_wall("upper") is None
    by_halves = meg.boundary_force(solution, "upper") + meg.boundary_force(solution, "lower")
    np.testing.assert_allclose(meg.boundary_force(solution, ("upper", "lower")), by_halves, rtol=1e-10)


def test_it_factorises_once_unless_the_viscosity_changes(monkeypatch):
    counts, set_up = [], EnrichedDirectSolver.set_up
    monkeypatch.setattr(EnrichedDirectSolver, "set_up", lambda self: (counts.append(1), set_up(self)))
    mesh, t, viscosity = box(2, 4), fd.Constant(0), fd.Constant(0.1)
    problem = meg.NavierStokesProblem(mesh, viscosity, dirichlet={4: (t, 0), (1, 2, 3): 0})
    solutions = meg.evolve(problem, 0.1, 1, time=t)
    before = last(islice(solutions, 5))
    assert len(counts) == 1
    viscosity.assign(0.2)
    after = last(solutions)
    assert len(counts) == 2 and (before.problem.viscosity, after.problem.viscosity) == (0.1, 0.2)
    assert distance(last(meg.evolve(problem, 0.1, 1, time=t, initial=before)).velocity, after.velocity) < 1e-11


@pytest.mark.parametrize(("dimension", "n"), [(2, 12), (3, 4)])
def test_both_linear_solvers_agree(dimension, n):
    problem = lid_driven(box(dimension, n), 1000)
    direct, iterative = (last(meg.evolve(problem, 0.02, 0.4, solver=each)) for each in ("direct", "iterative"))
    assert iterative.solver == "iterative" and iterative.iterations > 0
    assert distance(iterative.velocity, direct.velocity) < 1e-6


def carried_wave(n=12):
    mesh = fd.PeriodicUnitSquareMesh(n, n)
    x = fd.SpatialCoordinate(mesh)[0]
    return meg.NavierStokesProblem(mesh, 1e-4), fd.as_vector([1, 0.2 * fd.sin(2 * np.pi * x)])


@pytest.mark.parametrize("step", [0.012, 0.016, 0.02, 0.025, 0.03, 0.05, 0.3])
def test_a_step_gives_a_sound_flow_or_an_error_with_a_step_that_does(step):
    problem, wave = carried_wave()

    def require_sound(solutions):
        for solution in solutions:
            # The exact flow keeps its first component, and the second cannot grow.
            along, across = abs(solution.continuous.dat.data_ro - (1, 0)).max(axis=0)
            assert along < 0.02 and across < 0.22

    try:
        require_sound(meg.evolve(problem, step, 300 * step, initial=wave))
        assert step < 0.3
    except fd.ConvergenceError as error:
        shorter = float(re.search(r"too long.*Try step=([\d.e-]+)\. ", str(error))[1])
        assert step > 0.012 and step / 100 < shorter <= step / 2
        require_sound(meg.evolve(problem, shorter, 300 * shorter, initial=wave))


def test_when_meg_makes_energy_the_error_names_that_cause():
    mesh = meg.meshes.perturbed_square(8)
    problem = meg.NavierStokesProblem(mesh, 1e-3, (0, -100), slip="on_boundary")
    with pytest.raises(fd.ConvergenceError, match=r"use method='pr-meg'.*can make energy"):
        last(meg.evolve(problem, 1e-3, 1, method="meg"))
    assert size(last(meg.evolve(problem, 0.01, 1)).velocity) < 1e-12


def test_stokes_flow_has_no_step_limit():
    problem = meg.examples.vortex(4)
    assert distance(last(meg.evolve(problem, 1e3, 3e3)).velocity, meg.solve(problem).velocity) < 1e-6


def test_the_times():
    problem = meg.examples.vortex(4)
    assert [each.time for each in meg.evolve(problem, 0.3, 1)] == [0.25, 0.5, 0.75, 1]
    first = last(meg.evolve(problem, 0.1, 0.3))
    assert first.time == 0.3 and "at t = 0.3:" in repr(first) and meg.solve(problem).time is None
    assert [each.time for each in meg.evolve(problem, 0.1, 0.5, initial=first)] == pytest.approx([0.4, 0.5])
    assert [each.time for each in meg.evolve(problem, 1, 0, initial=first, start=-2)] == [-1, 0]


def test_a_run_goes_on_as_if_it_had_not_stopped():
    problem = lid_driven(box(2, 4), 100)
    whole = list(meg.evolve(problem, 0.05, 1))
    assert distance(last(meg.evolve(problem, 0.05, 1, initial=whole[7])).velocity, whole[-1].velocity) < 1e-12
    finer = last(meg.evolve(problem, 0.025, 1))
    time_error = distance(finer.velocity, whole[-1].velocity)
    assert distance(last(meg.evolve(problem, 0.025, 1, initial=whole[7])).velocity, finer.velocity) < 2 * time_error
    steady = meg.solve(problem)
    assert distance(last(meg.evolve(problem, 0.05, 0.1, initial=steady)).velocity, steady.velocity) < 1e-9
    assert last(meg.evolve(problem, 0.05, 1, initial=whole[7], method="meg")).method == "meg"


def test_a_run_goes_on_from_a_plain_field():
    """A field has no enrichment, so this start differs by a part of the error in space."""
    problem = lid_driven(box(2, 16), 100)
    whole = list(meg.evolve(problem, 0.025, 1))
    from_field = last(meg.evolve(problem, 0.025, 1, initial=whole[15].reconstructed_velocity, start=0.4))
    assert distance(from_field.velocity, whole[-1].velocity) < distance(whole[15].velocity, whole[-1].velocity) / 100


def test_changing_a_solution_does_not_reach_the_run():
    problem = lid_driven(box(2, 4), 100)
    for solution in islice(solutions := meg.evolve(problem, 0.05, 0.3), 5):
        for field in (solution.continuous, solution.enrichment, solution.reconstructed_velocity):
            field.assign(0)
    assert distance(last(solutions).velocity, last(meg.evolve(problem, 0.05, 0.3)).velocity) == 0


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"step": 0}, ValueError, "step must be positive"),
        ({"end": 0}, ValueError, "leaves no time"),
        ({"end": np.inf}, ValueError, "break out of the loop"),
        ({"end": "1"}, TypeError, "end must be a time"),
        ({"time": 0.5}, TypeError, "use start="),
        ({"initial": 1.0}, ValueError, "initial velocity must be a vector"),
        ({"method": "eg"}, ValueError, "needs a penalty"),
        ({"progress": "yes"}, TypeError, "None, True or False"),
    ],
)
def test_bad_arguments_are_refused_before_the_loop(arguments, error, words):
    with pytest.raises(error, match=words):
        meg.evolve(meg.examples.vortex(4), **{"step": 0.1, "end": 1} | arguments)


def test_a_bad_start_or_a_moving_mesh_is_refused():
    problem = meg.examples.vortex(4)
    with pytest.raises(ValueError, match="on another mesh"):
        meg.evolve(problem, 0.1, 1, initial=meg.solve(meg.examples.vortex(4)))
    with pytest.raises(ValueError, match="initial velocity is not finite"):
        meg.evolve(problem, 0.1, 1, initial=(fd.ln(fd.SpatialCoordinate(problem.mesh)[0] - 2), 0))
    next(solutions := meg.evolve(problem, 0.1, 1))
    problem.mesh.coordinates.dat.data[:] *= 2
    with pytest.raises(ValueError, match="mesh has moved during the run"):
        next(solutions)


def test_nothing_piles_up_from_step_to_step():
    mesh, t = box(2, 4), fd.Constant(0)
    problem = meg.NavierStokesProblem(mesh, 0.1, dirichlet={4: (t, 0), (1, 2, 3): 0})
    solutions, counts = meg.evolve(problem, 1e-3, 1, time=t), []
    for _ in range(2):
        for solution in islice(solutions, 200):
            meg.boundary_force(solution, "on_boundary")
        gc.collect()
        counts.append(len(gc.get_objects()))
    assert counts[1] - counts[0] < 100


GO_ON = """
import firedrake as fd, meg_firedrake as meg
checkpoint = meg.read_checkpoint("run.h5")
problem = meg.NavierStokesProblem(checkpoint.mesh, 0.01, dirichlet={"top": (1, 0), "on_boundary": 0})
*_, solution = meg.evolve(problem, 0.05, 1, initial=checkpoint)
print("energy", fd.norm(solution.velocity))
"""


def test_a_run_goes_on_in_a_new_process(tmp_path):
    mesh = meg.meshes.perturbed_square(4)
    whole = list(meg.evolve(meg.NavierStokesProblem(mesh, 0.01, dirichlet={"top": (1, 0), "on_boundary": 0}), 0.05, 1))
    meg.write_checkpoint(whole[7], tmp_path / "run.h5")
    status, output = run(sys.executable, "-c", GO_ON, cwd=tmp_path, PYTHONPATH=CHECKOUT)
    assert status == 0, output
    assert float(output.split("energy")[1]) == pytest.approx(fd.norm(whole[-1].velocity), rel=1e-11)
