import csv
import dataclasses
import sys

import pytest
from support import run

from meg_firedrake import paper
from meg_firedrake.cli import reproduce
from meg_firedrake.cli.main import main


@pytest.mark.exhaustive
def test_the_quick_reproduction_agrees_and_keeps_earlier_results(tmp_path):
    command = (sys.executable, "-m", "meg_firedrake", "reproduce", "--quick", "--output", tmp_path)
    status, output = run(*command)
    assert status == 0 and (output.count(" agrees\n"), output.count(" differs as stated\n")) == (12, 2), output
    assert len(list(tmp_path.glob("figure_?.png"))) == 8
    first = next(csv.DictReader((tmp_path / "table_3.csv").read_text().splitlines()))
    assert round(float(first["pressure"]), 3) == float(first["pressure_paper"]) == 8.377
    status, output = run(*command)
    assert status == 2 and "--overwrite" in output


def test_a_disagreement_is_a_failure(tmp_path, monkeypatch, capsys):
    first, *others = paper.COLUMNS
    monkeypatch.setattr(paper, "COLUMNS", (dataclasses.replace(first, velocity=(0.741, *first.velocity[1:])), *others))
    monkeypatch.setattr(reproduce, "FIGURES", ())
    monkeypatch.setattr(sys, "argv", ["meg-firedrake"])
    assert main(["reproduce", "--quick", "--output", str(tmp_path)]) == 1
    assert capsys.readouterr().out.count("DISAGREES") == 1
