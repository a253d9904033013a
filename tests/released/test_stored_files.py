"""Checkpoints, a time series and an nbgrader course that commit 71ade1c wrote can still be used."""

import json
import sys
from xml.etree import ElementTree

import firedrake as fd
import pytest
from released.archives import files_in, unpack
from support import run

import meg_firedrake as meg

NORMS = json.loads(files_in("runs")["norms.json"])


def cavity(mesh):
    return meg.NavierStokesProblem(mesh, 0.01, dirichlet={"top": (1, 0), "on_boundary": 0})


@pytest.mark.parametrize(("name", "time"), [("run", 0.2), ("steady", None)])
def test_a_checkpoint_opens(tmp_path, name, time):
    checkpoint = meg.read_checkpoint(unpack("runs", tmp_path) / f"{name}.h5")
    assert checkpoint.time == time and checkpoint.mesh.boundary_names == NORMS["names"]
    assert [fd.norm(checkpoint.velocity), fd.norm(checkpoint.pressure)] == pytest.approx(NORMS[name], rel=1e-12)


def test_a_run_goes_on_and_adds_to_its_series(tmp_path):
    checkpoint = meg.read_checkpoint(unpack("runs", tmp_path) / "run.h5")
    series = meg.TimeSeries(tmp_path / "run.pvd", append=True)
    for flow in meg.evolve(cavity(checkpoint.mesh), 0.05, 0.3, initial=checkpoint):
        series.write(flow, meg.vorticity(flow))
    # The scheme may be improved, so this asks only for the same flow, and not for the same digits.
    assert fd.norm(flow.reconstructed_velocity) == pytest.approx(NORMS["later"][0], rel=0.02)
    frames = list(ElementTree.parse(tmp_path / "run.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == pytest.approx([0.15, 0.2, 0.25, 0.3])
    assert len({(tmp_path / frame.get("file")).read_bytes() for frame in frames}) == 4
    assert all((tmp_path / name).read_bytes() == old for name, old in files_in("runs").items() if name != "run.pvd")


def test_a_submission_is_graded(tmp_path):
    """Its first answer is right, and its second is wrong."""
    course = unpack("homework", tmp_path / "course")
    private = {f"JUPYTER_{kind}_DIR": tmp_path / kind.lower() for kind in ("CONFIG", "DATA")}
    for command in (["autograde", "week-1"], ["export"]):
        status, output = run(sys.executable, "-m", "nbgrader", *command, cwd=course, **private)
        assert status == 0, output
    assert (course / "grades.csv").read_text().split()[-1] == "student,2,0,0,2"
