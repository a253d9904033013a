"""The check of Firedrake's version and internals. The Firedrake is the real one; what is asked of it varies."""

import sys
from importlib import import_module

import firedrake as fd
import pytest
from packaging.requirements import Requirement
from support import run

import meg_firedrake as meg
from meg_firedrake._support import compatibility

pytestmark = pytest.mark.quick


def test_the_installed_firedrake_passes_without_a_warning():
    compatibility.require_supported_firedrake.cache_clear()
    compatibility.require_supported_firedrake()
    assert compatibility.is_supported(compatibility.installed_version())


def test_missing_internals_are_named_with_the_remedy():
    needed = ["firedrake:op2.Dat", "firedrake.mesh:MeshTopology.no_such_set", "firedrake.no_such_module:Map"]
    with pytest.raises(ImportError, match=r"2027.4.0.*uses: MeshTopology.no_such_set, Map\..*firedrake>=2026.10.0,<"):
        compatibility.check_firedrake("2027.4.0", needed)


def test_another_release_that_has_the_internals_only_warns():
    with pytest.warns(UserWarning, match="not been tested with Firedrake 2027.4.0"):
        compatibility.check_firedrake("2027.4.0", ["firedrake:op2.Dat"])


@pytest.mark.parametrize(
    "version", ["0.14.dev0", "2026.4.2", "2026.10.0", "2026.10.12", "2026.10.1.dev0", "2026.11.0.dev0", "2027.4.0"]
)
def test_the_range_is_the_one_that_pip_applies(version):
    by_pip = Requirement(compatibility.REQUIREMENT).specifier.contains(version, prereleases=True)
    assert compatibility.is_supported(version) == by_pip


@pytest.fixture
def adjoint(monkeypatch):
    monkeypatch.setattr(fd, "adjoint", fd.adjoint)  # The import hides UFL's function of that name from later tests.
    module = import_module("firedrake.adjoint")
    with module.set_working_tape():
        yield module
    module.pause_annotation()


def test_no_solve_passes_for_differentiable(adjoint):
    problem = meg.examples.vortex(4)
    solver, waiting, running = meg.Solver(problem), meg.evolve(problem, 0.1, 0.3), meg.evolve(problem, 0.1, 0.3)
    flow = next(running)
    adjoint.continue_annotation()
    for call in (
        lambda: meg.solve(meg.examples.vortex(4)),
        lambda: meg.Solver(problem),
        solver.solve,
        lambda: meg.evolve(problem, 0.1, 0.3),
        lambda: next(waiting),
        lambda: next(running),
        lambda: meg.convergence_study(meg.examples.vortex, [4]),
        lambda: meg.viscosity_study(problem, [1]),
        lambda: meg.penalty_study(problem, [1]),
        lambda: meg.reconstruct(flow.space, (flow.continuous, flow.enrichment)),
        lambda: meg.weak_divergence(flow.space, (flow.continuous, flow.enrichment)),
        lambda: meg.weak_gradient(flow.space, (flow.continuous, flow.enrichment)),
    ):
        with pytest.raises(NotImplementedError, match=r"cannot differentiate through meg\..*stop_annotating"):
            call()


def test_a_flow_from_outside_the_tape_is_fixed_data_on_it(adjoint):
    adjoint.continue_annotation()
    problem = meg.examples.vortex(4)
    with adjoint.stop_annotating():
        flows = [meg.solve(problem), *meg.evolve(problem, 0.1, 0.1)]
    for flow in flows:
        weight = fd.Function(flow.space.pressure).assign(fd.Constant(3))
        energy = fd.assemble(weight**2 * flow.velocity**2 * fd.dx)
        slope = adjoint.ReducedFunctional(energy, adjoint.Control(weight)).derivative()
        assert slope.dat.data_ro.sum() == pytest.approx(2 * energy / 3, rel=1e-12) and energy > 0


def test_a_mesh_that_firedrake_loads_has_its_names_at_once(tmp_path):
    mesh = meg.meshes.square_with_hole(4)
    with fd.CheckpointFile(str(tmp_path / "mesh.h5"), "w") as file:
        file.save_mesh(mesh)
    script = "import firedrake as fd, meg_firedrake\nwith fd.CheckpointFile('mesh.h5', 'r') as file:\n"
    script += f"    print(file.load_mesh({mesh.name!r}).boundary_names)"
    assert str(mesh.boundary_names) in run(sys.executable, "-c", script, cwd=tmp_path)[1]
