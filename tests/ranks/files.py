"""Writing files on 2 and 3 ranks."""

import errno
import resource
from xml.etree import ElementTree

import firedrake as fd
import pytest
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader

import meg_firedrake as meg

WORLD = fd.COMM_WORLD


@pytest.mark.parallel([2, 3])
def test_a_series_takes_any_name_and_only_its_own_fields(folder):
    flow, path = meg.solve(meg.examples.vortex(4)), folder / "Strömung & Co.pvd"
    heat = fd.Function(flow.space.pressure, name="Wärme & Kälte").assign(7)
    for time in (0, 1):
        meg.TimeSeries(path, append=True).write(flow, heat, time=time)
    with pytest.raises(ValueError, match="have the scalar 'Wärme & Kälte', and this one has no further field"):
        meg.TimeSeries(path, append=True).write(flow, time=2)
    _, last = ElementTree.parse(path).iter("DataSet")
    reader = vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(folder / last.get("file")))
    reader.Update()
    assert reader.GetOutput().GetNumberOfCells() == 32
    assert reader.GetOutput().GetPointData().GetArray(heat.name()).GetRange() == pytest.approx((7, 7))


@pytest.mark.parallel([2, 3])
def test_a_write_that_fails_on_one_rank_fails_on_all_and_can_be_tried_again(folder):
    flow, usual = meg.solve(meg.examples.vortex(4)), resource.getrlimit(resource.RLIMIT_FSIZE)
    for write, name, rank in ((meg.write_vtk, "a.pvd", 0), (meg.write_vtk, "b.pvd", 1), (meg.write_checkpoint, "c", 0)):
        write(flow, folder / f"compiled {name}")
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, usual[1]) if WORLD.rank == rank else usual)
        with pytest.raises(OSError) as failure:
            write(flow, folder / name)
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(folder / name))
        assert write(flow, folder / name).exists()
    WORLD.barrier()
    assert not list(folder.rglob(".*"))
