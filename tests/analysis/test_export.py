import sys
from xml.etree import ElementTree

import firedrake as fd
import numpy as np
import pytest
from support import example
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import meg_firedrake as meg


@pytest.mark.parametrize("dimension", [2, 3])
def test_vtk_reads_back_each_cells_own_values(tmp_path, dimension):
    solution = meg.solve(example(dimension, 3), "meg")
    meg.write_vtk(solution, tmp_path / "my results" / "flow.pvd")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(next(tmp_path.rglob("*.vtu"))))
    reader.Update()
    grid = reader.GetOutput()
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, dimension + 1)
    corners = vtk_to_numpy(grid.GetPoints().GetData())[cells][..., :dimension]
    weights = np.arange(1, dimension + 2) / np.arange(1, dimension + 2).sum()
    velocity, pressure = (vtk_to_numpy(grid.GetPointData().GetArray(name))[cells] for name in ("velocity", "pressure"))
    expected = meg.sample(solution.velocity, weights @ corners)
    np.testing.assert_allclose(weights @ velocity[..., :dimension], expected, atol=1e-12)
    np.testing.assert_allclose(pressure @ weights, meg.sample(solution.pressure, weights @ corners), atol=1e-12)


def test_earlier_results_are_kept(tmp_path):
    solution, path = meg.solve(example(2, 2)), tmp_path / "flow.pvd"
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        meg.write_vtk(solution, path)
    assert path.read_text() == "precious"
    assert "flow_0.vtu" in meg.write_vtk(solution, path, overwrite=True).read_text()
    path.unlink()
    with pytest.raises(FileExistsError):
        meg.write_vtk(solution, path)
    with pytest.raises(ValueError, match=r"other\.pvd"):
        meg.write_vtk(solution, tmp_path / "other.vtu")


def test_a_missing_vtk_is_explained(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    with pytest.raises(ModuleNotFoundError, match="pip install vtk"):
        meg.write_vtk(meg.solve(example(2, 2)), tmp_path / "flow.pvd")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("make", [lambda: meg.examples.vortex(meg.meshes.square_with_hole(3)), lambda: example(3, 2)])
def test_round_trip_through_a_checkpoint(tmp_path, make):
    solution, path = meg.solve(make()), str(tmp_path / "flow.h5")
    fields = solution.velocity, solution.continuous, solution.enrichment, solution.pressure
    with fd.CheckpointFile(path, "w") as file:
        for field in fields:
            file.save_function(field)
    with fd.CheckpointFile(path, "r") as file:
        mesh = file.load_mesh()
        loaded = [file.load_function(mesh, name) for name in ("velocity", "continuous", "enrichment", "pressure")]
    for before, after in zip(fields, loaded, strict=True):
        np.testing.assert_array_equal(after.dat.data_ro, before.dat.data_ro)
    rebuilt = meg.EnrichedSpace(mesh).velocity(loaded[1:3])
    np.testing.assert_allclose(rebuilt.dat.data_ro, loaded[0].dat.data_ro, atol=1e-14)
    assert list(mesh.exterior_facets.unique_markers) == list(solution.space.mesh.exterior_facets.unique_markers)


def frames_of(path):
    return [(float(frame.get("timestep")), frame.get("file")) for frame in ElementTree.parse(path).iter("DataSet")]


def test_a_time_series_is_complete_after_each_frame_and_can_be_added_to(tmp_path):
    path, solutions = tmp_path / "run.pvd", list(meg.evolve(meg.examples.vortex(4), 0.25, 1))
    series = meg.TimeSeries(path)
    for count, solution in enumerate(solutions[:2], 1):
        series.write(solution, meg.vorticity(solution))
        assert len(frames_of(path)) == count
    first = [(tmp_path / name).read_bytes() for _, name in frames_of(path)]
    assert b'Name="vorticity"' in first[0] and b'Name="pressure"' in first[0] and first[0] != first[1]
    with pytest.raises(FileExistsError, match="overwrite=True"):
        meg.TimeSeries(path).write(solutions[0])
    series = meg.TimeSeries(path, append=True)
    with pytest.warns(RuntimeWarning, match="kept in place of the new ones"):
        for solution in solutions[1:]:
            series.write(solution, meg.vorticity(solution))
    times, names = zip(*frames_of(path), strict=True)
    assert times == (0.25, 0.5, 0.75, 1) and len(set(names)) == 4
    assert [(tmp_path / name).read_bytes() for name in names[:2]] == first


def test_mistakes_in_a_time_series_are_named(tmp_path):
    series, solution = meg.TimeSeries(tmp_path / "run.pvd"), meg.solve(meg.examples.vortex(4))
    with pytest.raises(ValueError, match="has no time"):
        series.write(solution)
    with pytest.raises(TypeError, match="time= by name"):
        series.write(solution, 0.5)
    with pytest.raises(ValueError, match="same name"):
        series.write(solution, solution.pressure, time=0)
    series.write(solution, time=1)
    with pytest.raises(ValueError, match="in order of time"):
        series.write(solution, time=1)
    with pytest.raises(ValueError, match="same fields in every frame"):
        series.write(solution, meg.vorticity(solution), time=2)
    assert len(frames_of(tmp_path / "run.pvd")) == 1


def named(solution, name, shape=()):
    mesh = solution.space.mesh
    space = fd.VectorFunctionSpace(mesh, "DG", 1, dim=shape[0]) if shape else fd.FunctionSpace(mesh, "DG", 1)
    return fd.Function(space, name=name).assign(7)


@pytest.mark.parametrize("name", ["Strömung", "R&D", "a \"b\" <c> 'd'", "流れ v1.2 [%s]"])
def test_files_and_fields_can_have_any_name(tmp_path, name):
    solution, path = meg.solve(meg.examples.vortex(4)), tmp_path / name / f"{name}.pvd"
    for time in (0, 1):
        meg.TimeSeries(path, append=True).write(solution, named(solution, name), time=time)
    assert frames_of(path) == [(time, f"{name}/{name}_{time}.vtu") for time in (0, 1)]
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path.parent / frames_of(path)[1][1]))
    reader.Update()
    assert reader.GetOutput().GetPointData().GetArray(name).GetRange() == pytest.approx((7, 7))


def test_an_old_series_stays_until_a_new_frame_is_whole(tmp_path):
    solution, path = meg.solve(meg.examples.vortex(4)), tmp_path / "run.pvd"
    series = meg.TimeSeries(path)
    for time in range(3):
        series.write(solution, time=time)
    (tmp_path / "run" / "mine.vtu").write_text("precious")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    series = meg.TimeSeries(path, overwrite=True)
    for cause, field in {
        "another mesh": fd.Function(fd.FunctionSpace(fd.UnitSquareMesh(2, 2), "DG", 0)),
        "subfunctions": fd.Function(solution.space.mixed),
        "three dimensions": named(solution, "long", (4,)),
    }.items():
        with pytest.raises(ValueError, match=cause):
            series.write(solution, field, time=5)
    with pytest.raises(ValueError, match="finite"):
        series.write(solution, time=np.inf)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before
    series.write(solution, time=5)
    assert frames_of(path) == [(5, "run/run_0.vtu")]
    assert sorted(file.name for file in (tmp_path / "run").iterdir()) == ["mine.vtu", "run_0.vtu"]


def test_a_frame_that_failed_can_be_written_again(tmp_path):
    solution, series = meg.solve(meg.examples.vortex(4)), meg.TimeSeries(tmp_path / "run.pvd")
    series.write(solution, time=0)
    (tmp_path / "run").rename(tmp_path / "away")
    (tmp_path / "run").touch()
    with pytest.raises(OSError):
        series.write(solution, time=1)
    (tmp_path / "run").unlink()
    (tmp_path / "away").rename(tmp_path / "run")
    series.write(solution, time=1)
    assert frames_of(tmp_path / "run.pvd") == [(0, "run/run_0.vtu"), (1, "run/run_1.vtu")]


def test_only_the_same_fields_can_be_appended(tmp_path):
    solution, path = meg.solve(meg.examples.vortex(4)), tmp_path / "run.pvd"
    meg.TimeSeries(path).write(solution, named(solution, "T"), time=0)
    series = meg.TimeSeries(path, append=True)
    for words, fields in {
        "no further field": [],
        "the scalar 'S'": [named(solution, "S")],
        "the vector 'T'": [named(solution, "T", (2,))],
    }.items():
        with pytest.raises(ValueError, match=f"have the scalar 'T', and this one has {words}"):
            series.write(solution, *fields, time=1)
    series.write(solution, named(solution, "T"), time=1)
    fd.VTKFile(str(path), mode="a").write(solution.pressure, time=2)
    assert [time for time, _ in frames_of(path)] == [0, 1, 2]
    path.write_text("<html/>")
    with pytest.raises(ValueError, match="no list of frames"):
        meg.TimeSeries(path, append=True).write(solution, time=3)
