"""Checkpoints, a time series and an nbgrader course that a release wrote can still be used."""

import itertools
import json
import sys
from xml.etree import ElementTree

import firedrake as fd
import pytest
from released.archives import RELEASES, files_in, unpack
from support import run

import meg_firedrake as meg

NORMS = {release: json.loads(files_in(release, "runs")["norms.json"]) for release in RELEASES}


def cavity(mesh):
    return meg.NavierStokesProblem(mesh, 0.01, dirichlet={"top": (1, 0), "on_boundary": 0})


@pytest.mark.parametrize(
    ("release", "name"), [*itertools.product(RELEASES, ["run", "steady"]), ("f929ef9", "taylor_hood")]
)
def test_a_checkpoint_opens(tmp_path, release, name):
    checkpoint, norms = meg.read_checkpoint(unpack(release, "runs", tmp_path) / f"{name}.h5"), NORMS[release]
    assert checkpoint.time == (0.2 if name == "run" else None) and checkpoint.mesh.boundary_names == norms["names"]
    assert [fd.norm(checkpoint.velocity), fd.norm(checkpoint.pressure)] == pytest.approx(norms[name], rel=1e-12)


def test_taylor_hood_s_checkpoint_starts_newton_s_method_and_a_run(tmp_path):
    checkpoint = meg.read_checkpoint(unpack("f929ef9", "runs", tmp_path) / "taylor_hood.h5")
    again = meg.solve(cavity(checkpoint.mesh), "taylor-hood", initial=checkpoint)
    assert again.newton_steps <= 2 and fd.errornorm(checkpoint.velocity, again.velocity) < 1e-8
    (step,) = meg.evolve(cavity(checkpoint.mesh), 0.01, 0.01, initial=checkpoint)
    assert fd.norm(step.velocity) == pytest.approx(fd.norm(checkpoint.velocity), rel=0.15)


@pytest.mark.parametrize("release", RELEASES)
def test_a_run_goes_on_and_adds_to_its_series(tmp_path, release):
    checkpoint = meg.read_checkpoint(unpack(release, "runs", tmp_path) / "run.h5")
    series = meg.TimeSeries(tmp_path / "run.pvd", append=True)
    for flow in meg.evolve(cavity(checkpoint.mesh), 0.05, 0.3, initial=checkpoint):
        series.write(flow, meg.vorticity(flow))
    # The scheme may be improved, so this asks only for the same flow, and not for the same digits.
    assert fd.norm(flow.reconstructed_velocity) == pytest.approx(NORMS[release]["later"][0], rel=0.02)
    frames = list(ElementTree.parse(tmp_path / "run.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == pytest.approx([0.15, 0.2, 0.25, 0.3])
    assert len({(tmp_path / frame.get("file")).read_bytes() for frame in frames}) == 4
    kept = files_in(release, "runs")
    assert all((tmp_path / name).read_bytes() == kept[name] for name in kept.keys() - {"run.pvd"})


@pytest.mark.exhaustive
@pytest.mark.parametrize("release", RELEASES)
def test_a_submission_is_graded(tmp_path, release):
    """Its first answer is right, and its second is wrong."""
    course, points = unpack(release, "homework", tmp_path / "course"), {"71ade1c": 2, "f929ef9": 1}[release]
    private = {f"JUPYTER_{kind}_DIR": tmp_path / kind.lower() for kind in ("CONFIG", "DATA")}
    for command in (["autograde", "week-1"], ["export"]):
        status, output = run(sys.executable, "-m", "nbgrader", *command, cwd=course, **private)
        assert status == 0, output
    assert (course / "grades.csv").read_text().split()[-1] == f"student,{points},0,0,0,{points}"
