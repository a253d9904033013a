import gc
import warnings

import firedrake as fd
import numpy as np
import pytest
from support import channel, distance, example, graded

import meg_firedrake as meg
from meg_firedrake.solvers.linear import choice, direct
from meg_firedrake.solvers.linear.enriched_system import EnrichedSystem
from meg_firedrake.solvers.linear.krylov import KrylovSolver


@pytest.mark.parametrize(("dimension", "n"), [(2, 32), (3, 6)])
@pytest.mark.parametrize(("method", "penalty"), [("eg", 10), ("meg", None), ("pr-meg", None)])
def test_both_solvers_give_the_same_error_at_every_viscosity(dimension, n, method, penalty):
    problem, viscosities = example(dimension, n), np.logspace(0, -8, 9)
    direct, iterative = (
        meg.viscosity_study(problem, viscosities, method, penalty=penalty, solver=solver, progress=False)
        for solver in ("direct", "iterative")
    )
    for norm in ("energy", "velocity_l2"):
        np.testing.assert_allclose(iterative[norm], direct[norm], rtol=1e-4)


@pytest.mark.parametrize(("dimension", "sizes"), [(2, (32, 128)), (3, (8, 14))])
def test_iterations_depend_neither_on_the_mesh_nor_on_the_viscosity(dimension, sizes):
    coarse, fine = (meg.solve(example(dimension, n), solver="iterative") for n in sizes)
    thin = meg.solve(fine.problem.with_viscosity(1e-6), solver="iterative")
    assert 0 < fine.iterations <= min(60, 1.3 * coarse.iterations)
    assert thin.iterations <= fine.iterations + 2


@pytest.mark.parametrize("is_open", [True, False])
def test_a_long_channel_needs_no_more_iterations(is_open):
    problem = channel(200, across=4, is_open=is_open)
    solution = meg.solve(problem, solver="iterative")
    assert solution.iterations < 50
    assert distance(solution.velocity, meg.solve(problem, solver="direct").velocity) < 1e-6


def test_a_loose_tolerance_does_not_bring_the_pressure_back():
    solution = meg.solve(example(2, 64, 1e-6), solver="iterative", solver_parameters={"ksp_rtol": 1e-6})
    assert meg.errors(solution).energy == pytest.approx(1.15926e-02, rel=1e-4)


@pytest.mark.parametrize("ksp_type", ["gmres", "gcr", "bcgs"])
def test_other_krylov_methods_work(ksp_type):
    problem = example(2, 16)
    solution = meg.solve(problem, solver="iterative", solver_parameters={"ksp_type": ksp_type})
    assert distance(solution.velocity, meg.solve(problem).velocity) < 1e-6


@pytest.mark.parametrize(
    ("make", "chosen", "other"),
    [
        (lambda: example(2, 16), "direct", "iterative"),
        (lambda: example(2, 102), "iterative", "direct"),
        (lambda: example(3, 9), "iterative", "direct"),
        (lambda: graded(3, 9), "iterative", "direct"),
    ],
    ids=["small", "large", "3d", "graded 3d"],
)
def test_auto_chooses_by_size(make, chosen, other):
    problem = make()
    solution = meg.solve(problem)
    assert solution.solver == chosen
    assert distance(solution.velocity, meg.solve(problem, solver=other).velocity) < 1e-6


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: example(2, 40), {"method": "eg", "penalty": 1}),
        (lambda: channel(300, across=40, along=40), {}),
        (lambda: graded(2, 40), {}),
        (lambda: example(2, 40), {"method": "meg", "penalty": 1e4}),
    ],
    ids=["indefinite", "stretched", "graded", "stalls"],
)
def test_auto_turns_to_the_direct_solver_where_iterating_does_not_pay(make, options, monkeypatch):
    # The second opinion must come from another library than MUMPS. That one is slow, so these meshes count as large.
    monkeypatch.setitem(choice._MOST_CELLS_FOR_DIRECT, 2, 100)
    assert meg.solve(example(2, 40)).solver == "iterative"
    problem, umfpack = make(), {"pc_type": "lu", "pc_factor_mat_solver_type": "umfpack"}
    solution = meg.solve(problem, **options)
    assert solution.solver == "direct"
    assert distance(solution.velocity, meg.solve(problem, solver_parameters=umfpack, **options).velocity) < 1e-6


@pytest.mark.quick
def test_spoilt_factors_are_made_again_with_the_usual_pivoting(monkeypatch):
    """MUMPS 5.7 takes a tiny pivot in this problem, and MUMPS 5.5 does not. So we spoil the factors ourselves."""
    set_up, thresholds = direct.EnrichedDirectSolver.set_up, []

    def spoiling(solver):
        set_up(solver)
        thresholds.append(float(solver.options.parameters["mat_mumps_cntl_1"]))
        if thresholds[-1] < 1e-2:
            solver.ksp.pc.setType("none")

    monkeypatch.setattr(direct.EnrichedDirectSolver, "set_up", spoiling)
    assert meg.errors(meg.solve(example(2, 8), "eg", 1)).energy == pytest.approx(0.739432184, rel=1e-8)
    with pytest.raises(fd.ConvergenceError, match="direct solver failed"):  # The user's own threshold stays.
        meg.solve(example(2, 8), "eg", 1, solver_parameters={"mat_mumps_cntl_1": 1e-5})
    assert thresholds == [1e-11, 1e-2, 1e-5]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "iterative", "solver_parameters": {"ksp_max_it": 3}}, "DIVERGED_MAX_IT.*solver='direct'"),
        ({"solver": "iterative", "method": "eg", "penalty": 1}, "not coercive.*Raise the penalty"),
        # These report success, so only the true residual shows that they failed.
        ({"solver": "iterative", "solver_parameters": {"ksp_type": "preonly"}}, "true residual"),
        ({"solver": "direct", "solver_parameters": {"ksp_type": "preonly", "pc_type": "none"}}, "true residual"),
        # With this little work space MUMPS fails, and raises nothing.
        ({"solver": "direct", "solver_parameters": {"mat_mumps_icntl_23": 1}}, "direct solver failed"),
    ],
)
def test_a_failed_solve_raises(options, message):
    with pytest.raises(fd.ConvergenceError, match=message):
        meg.solve(example(2, 48), **options)


@pytest.mark.quick
def test_the_usual_firedrake_options_work_and_a_misspelt_one_warns():
    problem = example(2, 8)
    usual = {"mat_type": "aij", "ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    assert distance(meg.solve(problem, solver_parameters=usual).velocity, meg.solve(problem).velocity) < 1e-10
    with pytest.warns(UserWarning, match="did not use.*ksp_rtoll"):
        meg.solve(problem, solver_parameters={"ksp_rtoll": 1e-3})


def test_a_direct_solve_that_cannot_fit_is_refused_before_assembly(monkeypatch):
    problem = example(2, 8)
    monkeypatch.setenv("MEM_LIMIT", "1000000")
    assert meg.solve(problem).solver == "iterative"
    monkeypatch.delattr(EnrichedSystem, "__init__")
    with pytest.raises(fd.ConvergenceError, match=r"GB of memory.*solver='iterative'"):
        meg.solve(problem, solver="direct")


@pytest.mark.quick
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("viscosity", [1e-12, 1e-15, 1e-20])
def test_round_off_that_spoils_the_velocity_warns(solver, viscosity):
    with pytest.warns(RuntimeWarning, match="round-off"):
        meg.solve(example(2, 16, viscosity), solver=solver)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_repeated_solves_leave_nothing_behind(solver):
    problem, kinds = example(2, 4), (fd.PETSc.Object, fd.Function, fd.Cofunction, KrylovSolver, EnrichedSystem)

    def leftovers(solves):
        for _ in range(solves):
            meg.errors(meg.solve(problem.with_viscosity(0.5), solver=solver))
        gc.collect()
        with warnings.catch_warnings(action="ignore"):
            return sum(issubclass(type(thing), kinds) for thing in gc.get_objects()), len(fd.PETSc.Options().getAll())

    objects, options = leftovers(3)
    later_objects, later_options = leftovers(20)
    assert later_objects <= objects and later_options == options
