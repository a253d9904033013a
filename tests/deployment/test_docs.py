"""The Python examples in the documentation run, in order, and their assertions hold."""

import re

import firedrake as fd
import numpy as np
import pytest
from PIL import Image
from support import CHECKOUT

import meg_firedrake as meg

PAGES = [
    "docs/your-own-problem.md",
    "docs/your-own-equations.md",
    "docs/inertia-and-time.md",
    "docs/solvers.md",
    "docs/periodic.md",
    "docs/recipes.md",
    "docs/adaptivity.md",
]


def examples_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL))


@pytest.mark.exhaustive
@pytest.mark.parametrize("page", PAGES)
def test_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search(r"^\s*assert ", examples_of(page), re.MULTILINE)
    exec(compile(examples_of(page), page, "exec"), {})


def taylor_hood(probes):
    """The cavity's velocity at these points, by another element and without the package's solver."""
    mesh = fd.UnitSquareMesh(48, 48)
    W = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    (u, p), (v, q), flow = fd.TrialFunctions(W), fd.TestFunctions(W), fd.Function(W)
    form = (fd.inner(fd.grad(u), fd.grad(v)) - p * fd.div(v) - q * fd.div(u) - 1e-8 * p * q) * fd.dx
    walls = [fd.DirichletBC(W.sub(0), (1, 0), 4), fd.DirichletBC(W.sub(0), (0, 0), (1, 2, 3))]
    fd.solve(form == fd.Cofunction(W.dual()), flow, bcs=walls)
    return meg.sample(flow.subfunctions[0], probes)


def test_the_readme_s_example_draws_the_cavity(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(examples_of("README.md"), "README.md", "exec"), namespace := {})
    probes = [(0.5, 0.5), (0.5, 0.9), (0.2, 0.7)]
    np.testing.assert_allclose(meg.sample(namespace["solution"].velocity, probes), taylor_hood(probes), atol=0.02)
    assert len(Image.open("cavity.png").getcolors(maxcolors=10**6)) > 200
