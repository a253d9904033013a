import csv

import firedrake as fd
import numpy as np
import pytest
from support import example

import meg_firedrake as meg
from meg_firedrake.lesson import dense, free_unknowns
from meg_firedrake.solvers.linear.iterative import IterativeSolver

pytestmark = pytest.mark.quick


def test_convergence_study(capsys):
    table = meg.convergence_study(meg.examples.vortex, [8, 32], ["EG", "meg"], penalty={"eg": 1}, norms="energy")
    assert table.columns == ("method", "n", "h", "unknowns", "energy", "energy_rate")
    assert table["energy"] == pytest.approx([7.39432e-01, 2.43964e-01, 2.75645e-01, 3.94412e-02], rel=1e-5)
    assert table["h"] == pytest.approx([1 / 8, 1 / 32] * 2)
    rates = table.where(method="meg")["energy_rate"]
    assert np.isnan(rates[0]) and rates[1] == pytest.approx(np.log(2.75645e-01 / 3.94412e-02) / np.log(4), rel=1e-5)
    assert "Solved" not in "".join(capsys.readouterr())


def test_viscosity_study_factorises_once(capsys):
    fd.PETSc.Log.begin()
    problem, factorisations = example(2, 8), fd.PETSc.Log.Event("MatCholFctrNum")
    before = factorisations.getPerfInfo()["count"]
    table = meg.viscosity_study(problem, [1, 1e-5, 1e-6], progress=False)
    assert factorisations.getPerfInfo()["count"] == before + 1
    assert table.where(viscosity=1e-6)["energy"] == pytest.approx([2.58529e05, 9.72653e-02], rel=1e-5)
    assert table.where(viscosity=1e-6)["energy_rate"] == pytest.approx([-1, 0], abs=1e-4)
    assert not capsys.readouterr().out


@pytest.mark.parametrize("n", [3, 8])
def test_spectra_match_dense_eigenvalues(n):
    problem = example(2, n, viscosity=0.5)
    space = meg.EnrichedSpace(problem.mesh)
    free = free_unknowns(space.mixed)
    divergence = dense(meg.divergence_matrix(space))[:, free]
    for row in meg.penalty_study(problem, [0.3, 1.3, 5], spectra=True, progress=False):
        viscous = 0.5 * dense(meg.viscous_matrix(space, row["method"], row["penalty"]))[free][:, free]
        whole = np.block([[viscous, -divergence.T], [-divergence, np.zeros((len(divergence),) * 2)]])
        sizes = np.sort(abs(np.linalg.eigvalsh(whole)))
        assert row["smallest_eigenvalue"] == pytest.approx(np.linalg.eigvalsh(viscous)[0], rel=1e-7)
        assert row["condition_number"] == pytest.approx(sizes[-1] / sizes[1], rel=1e-6)
        assert (row["smallest_eigenvalue"] > 0) == (row["method"] == "meg" or row["penalty"] == 5)


def test_bad_studies_fail_before_any_solve(capsys):
    problem = example(2, 2)
    with pytest.raises(ValueError, match="empty"):
        meg.viscosity_study(problem, [])
    with pytest.raises(ValueError, match="positive"):
        meg.penalty_study(problem, [1, 0])
    with pytest.raises(ValueError, match="Unknown norm"):
        meg.penalty_study(problem, [1], norms="h1")
    with pytest.raises(ValueError, match="manufactured"):
        meg.penalty_study(meg.StokesProblem(problem.mesh), [1])
    with pytest.raises(TypeError, match="function from a size"):
        meg.convergence_study(problem, [2])
    assert not capsys.readouterr().out


def test_a_table_displays_and_exports(tmp_path):
    table = meg.Table(
        [{"method": "<a>", "h": 0.125, "error": 1 / 3}, {"method": "b", "error": 2.0, "error_rate": 1.004}]
    )
    assert repr(table).splitlines() == [
        "method      h      error  error_rate",
        "   <a>  0.125  3.333e-01",
        "     b         2.000e+00        1.00",
    ]
    assert "<td>&lt;a&gt;</td>" in table._repr_html_()
    table.select("error").to_csv(tmp_path / "t.csv")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        table.to_csv(tmp_path / "t.csv")
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert [float(row["error"]) for row in rows] == [1 / 3, 2]
    with pytest.raises(ValueError, match="Its columns are: method, h"):
        table["energy"]
    with pytest.raises(ValueError, match="No row"):
        table.where(method="c")


def test_pr_meg_keeps_its_first_guess_where_it_shares_a_matrix(monkeypatch):
    loads, first_guess = [], IterativeSolver.first_guess
    monkeypatch.setattr(IterativeSolver, "first_guess", lambda *given: loads.append(given[2]) or first_guess(*given))
    vortex = meg.examples.vortex(4)
    problem = meg.NavierStokesProblem.manufactured(vortex.mesh, vortex.exact_velocity, vortex.exact_pressure)
    meg.viscosity_study(problem, [0.1], ["meg", "pr-meg"], norms="energy", solver="iterative", progress=False)
    assert loads[1] is None and loads[-1] is not None
