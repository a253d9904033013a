import gzip
import re
import sys

import firedrake as fd
import h5py
import meshio
import netCDF4
import numpy as np
import pytest
from gmsh_files import CURVES, brick_file, channel_file
from mesh_files import Box, abaqus_file, dolfinx_file, exodus_file, lines, medit_file, netgen_file, numbered
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import meg_firedrake as meg

SIDES = ("inlet", "outlet", "walls")
WRITERS = {".inp": abaqus_file, ".exo": exodus_file, ".vol": netgen_file, ".mesh": medit_file, ".xdmf": dolfinx_file}
dimensions = pytest.mark.parametrize("dimension", [2, 3])


def moments(mesh, keys):
    """The size and the integral of x, for the domain and for each of these boundaries."""
    measures = [fd.dx(domain=mesh), *(fd.ds(mesh.boundary_names.get(key, key), domain=mesh) for key in keys)]
    return [fd.assemble(value * measure) for measure in measures for value in (1, fd.SpatialCoordinate(mesh)[0])]


def assert_is_the_box(path, keys=SIDES):
    mesh = meg.read_mesh(path)
    walls = 4 * (mesh.geometric_dimension - 1)
    assert moments(mesh, keys) == pytest.approx([2, 2, 1, 0, 1, 2, walls, walls])
    assert set(mesh.boundary_names) == {key for key in keys if isinstance(key, str)}
    return mesh


def assert_refused(path, message):
    with pytest.raises(ValueError, match=f"{re.escape(str(path))}.*{message}") as caught:
        meg.read_mesh(path)
    assert "Gmsh" not in str(caught.value)


def meshio_file(path, box, **cell_data):
    sides, cells = ("line", "triangle", "tetra")[box.dimension - 2 :][:2]
    data = {name: [tags, np.full(len(box.cells), 9)] for name, tags in cell_data.items()}
    meshio.write(path, meshio.Mesh(box.in_space, [(sides, box.facets), (cells, box.cells)], cell_data=data))
    return path


def vtk_file(path, box, writer=vtkXMLUnstructuredGridWriter, extra_cell=None, **settings):
    grid, points = vtkUnstructuredGrid(), vtkPoints()
    points.SetData(numpy_to_vtk(box.in_space))
    grid.SetPoints(points)
    cells = [({2: 3, 3: 5, 4: 10}[len(nodes)], nodes.tolist()) for nodes in (*box.facets, *box.cells)]
    for kind, nodes in cells + ([extra_cell] if extra_cell else []):
        grid.InsertNextCell(kind, len(nodes), nodes)
    tags = numpy_to_vtk(np.pad(box.tags, (0, grid.GetNumberOfCells() - len(box.tags))).astype(np.int32), deep=True)
    tags.SetName("boundary")
    grid.GetCellData().AddArray(tags)
    title = vtkStringArray(name="title")
    title.InsertNextValue("my mesh")
    grid.GetFieldData().AddArray(title)
    grid.GetPointData().SetGlobalIds(numpy_to_vtk(np.arange(len(box.points)), deep=True))
    writer(file_name=str(path), input_data=grid, **settings).Write()
    return path


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    return moments(meg.read_mesh(channel_file(tmp_path_factory.mktemp("channel") / "channel.msh")), CURVES)


@pytest.mark.parametrize(
    ("ending", "options", "keys"),
    [
        (".inp", {}, CURVES),
        (".inp", {"SaveGroupsOfNodes": 1}, CURVES),
        (".med", {}, CURVES),
        (".vtk", {}, (1, 2, 3, 4)),
        (".vtk", {"Binary": 1}, (1, 2, 3, 4)),
        (".mesh", {"SaveElementTagType": 2}, (1, 2, 3, 4)),
    ],
    ids=str,
)
def test_what_gmsh_exports(tmp_path, channel, ending, options, keys):
    mesh = meg.read_mesh(channel_file(tmp_path / f"CANAL É{ending.upper()}", ending=ending, **options))
    assert moments(mesh, keys) == pytest.approx(channel, abs=1e-9)
    assert set(mesh.boundary_names) == {key for key in keys if isinstance(key, str)}


@pytest.mark.parametrize("ending", [".inp", ".med", ".vtk", ".mesh"])
def test_second_order_and_other_shapes(tmp_path, channel, ending):
    path, keys = tmp_path / f"mesh{ending}", SIDES if ending in (".inp", ".med") else (1, 2, 3)
    with pytest.warns(UserWarning, match="order 2.*corner"):
        assert_is_the_box(brick_file(path, ending=ending, ElementOrder=2, SaveElementTagType=2), keys)
    with pytest.warns(UserWarning, match="order 2.*corner"):
        mesh = meg.read_mesh(channel_file(path, ending=ending, ElementOrder=2, SaveElementTagType=2))
    assert moments(mesh, keys) == pytest.approx(channel[:-2], abs=1e-9)
    assert_refused(channel_file(path, ending=ending, RecombineAll=1), "quadrilateral cells")


@dimensions
@pytest.mark.parametrize("ending", WRITERS)
def test_the_layouts_of_other_programs(tmp_path, ending, dimension):
    path = WRITERS[ending](tmp_path / f"box{ending}", Box(dimension))
    assert_is_the_box(path, (1, 2, 3) if ending in (".mesh", ".xdmf") else SIDES)


def test_a_flow_through_a_mesh_from_abaqus(tmp_path):
    mesh = meg.read_mesh(abaqus_file(tmp_path / "box.inp", Box(3)))
    problem = meg.StokesProblem(mesh, dirichlet={("inlet", "walls"): (1, 0, 0)}, traction={"outlet": (0, 0, 0)})
    assert meg.flux(meg.solve(problem), "outlet") == pytest.approx(1)


@pytest.mark.parametrize("ending", [".vtu", ".vtk", ".xdmf", ".meshb", ".med"])
def test_what_meshio_converts_from_gmsh(tmp_path, ending):
    box = Box(3)
    path = meshio_file(tmp_path / f"box{ending}", box, **{"gmsh:physical": box.tags, "gmsh:geometrical": box.tags + 4})
    mesh = assert_is_the_box(path, (1, 2, 3))
    assert mesh.cell_subset(9).size == mesh.num_cells()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("text.vtu", {"data_mode": 0}),
        ("appended.vtu", {}),
        ("raw.vtu", {"encode_appended_data": False, "header_type": 64}),
        ("plain.vtu", {"encode_appended_data": False, "compressor_type": 0, "byte_order": 0}),
        ("lz4.vtu", {"compressor_type": 2}),
        ("text.vtk", {"writer": vtkUnstructuredGridWriter}),
        ("binary.vtk", {"writer": vtkUnstructuredGridWriter, "file_type": 2}),
    ],
)
def test_what_vtk_writes(tmp_path, name, settings):
    assert_is_the_box(vtk_file(tmp_path / name, Box(3), **settings), (1, 2, 3))


def test_a_typed_vtk_file_with_a_polyline(tmp_path):
    text = "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 2 0 0 2 1 0 0 1 0\n"
    text += "CELLS 4 15\n2 0 0\n3 0 1 2\n3 0 1 2\n3 0 2 3\nCELL_TYPES 4\n2 4 5 5\n"
    text += "CELL_DATA 4\nSCALARS speed float\nLOOKUP_TABLE default\n0 0 0 0\n"
    text += "SCALARS tags int1\nLOOKUP_TABLE default\n9 7 1 1"
    (path := tmp_path / "typed.vtk").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert moments(meg.read_mesh(path), [7]) == pytest.approx([2, 2, 3, 4])
    path.write_text(text.partition("CELL_TYPES")[0])
    assert_refused(path, "cut short")
    path.write_text(text.replace("UNSTRUCTURED_GRID", "STRUCTURED_GRID"))
    assert_refused(path, "STRUCTURED_GRID, and an unstructured grid is needed")


def test_unsigned_offsets(tmp_path):
    path = vtk_file(tmp_path / "box.vtu", Box(2), data_mode=0)
    path.write_text(path.read_text().replace('"Int64"', '"UInt64"'))
    with pytest.warns(UserWarning, match="VTK says .* GlobalIds"):  # Those must be signed.
        assert_is_the_box(path, (1, 2, 3))


def test_firedrakes_own_output(tmp_path):
    fd.VTKFile(str(tmp_path / "out.pvd")).write(fd.Function(fd.FunctionSpace(fd.RectangleMesh(3, 2, 2, 1), "CG", 1)))
    assert moments(meg.read_mesh(next(tmp_path.rglob("*.vtu"))), ()) == pytest.approx([2, 2])


def test_markers_are_not_guessed_among_several_arrays(tmp_path):
    box = Box(2)
    with pytest.warns(UserWarning, match="'one', 'other' could hold the markers"):
        mesh = meg.read_mesh(meshio_file(tmp_path / "box.vtu", box, one=box.tags, other=4 - box.tags))
    assert not mesh.topology_dm.getLabelSize("Face Sets")


def test_vtk_cells_and_pieces_that_cannot_be_used(tmp_path):
    assert_refused(vtk_file(tmp_path / "strip.vtu", Box(2), extra_cell=(6, [0, 1, 3, 4])), "VTK type 6")
    assert_refused(vtk_file(tmp_path / "pieces.vtu", Box(2), number_of_pieces=2), "2 pieces")


def test_parts_of_partitioned_meshes(tmp_path):
    box = Box(2)
    (tmp_path / "box.pvtu").write_text('<Piece Source="box_0.vtu"/><Piece Source="box_1.vtu"/>')
    assert_refused(vtk_file(tmp_path / "box_1.vtu", box), "only part.*box.pvtu")
    assert_refused(meshio_file(tmp_path / "ghosts.vtu", box, vtkGhostType=box.tags), "only part")
    assert_refused(exodus_file(tmp_path / "box.exo", box, num_elems_global=99), "only part")


@pytest.mark.parametrize(
    ("placement", "corners"),
    [
        ("1., 0., 0.\n0., 0., 0., 0., 0., 1., 90.\n", [-1, 1, 0, 3]),
        ("1.\n,,,,, 1., 90.\n", [-1, 1, 0, 3]),
        (", 5., 0.\n", [0, 5, 2, 6]),
    ],
)
def test_abaqus_places_its_instances(tmp_path, placement, corners):
    """A shift by (1, 0), then a quarter turn about the origin, puts the box on (−1, 0) × (1, 3). A blank is zero."""
    points = meg.read_mesh(abaqus_file(tmp_path / "box.inp", Box(2), placement)).coordinates.dat.data_ro
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx(corners)


def test_abaqus_keeps_the_sets_of_two_instances_apart(tmp_path):
    path = abaqus_file(tmp_path / "box.inp", Box(2))
    text = path.read_text().replace("*End Part", "*Nset, nset=left\n1, 2, 3\n*End Part")
    path.write_text(text.replace("*End Assembly", "*Instance, name=B, part=Box\n5, 0\n*End Instance\n*End Assembly"))
    assert moments(meg.read_mesh(path), ("Box-1.left", "B.left")) == pytest.approx([4, 14, 1, 0, 1, 5])


def test_a_typed_abaqus_file_with_includes_and_node_sets(tmp_path):
    box, path = Box(3), tmp_path / "box.inp"
    first, *others = numbered(box.points).splitlines(keepends=True)
    (tmp_path / "more nodes.txt").write_text("** a comment\n".join(others))
    text = f"*heading\nmy box\n*node\n{first}*node, nset=most\n*include, input=more nodes.txt\n"
    text += f"*element,\n type=c3d4\n{numbered(box.cells + 1)}"
    text += "".join(f'*nset, nset="{name}"\n{lines([np.unique(s) + 1], ",")}' for name, s in box.sets.items())
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert_is_the_box(path)
    (tmp_path / "more nodes.txt").unlink()
    assert_refused(path, "needs the file .*more nodes.txt")
    for text, message in (("*include, input=box.inp\n", "includes itself"), ("*NGEN\n1, 5\n", "NGEN")):
        path.write_text(text)
        assert_refused(path, message)


# Four triangles on (0, 2) × (0, 1). The floor is side 1 of the elements 1 and 3.
STRIP = "*NODE\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n*ELEMENT,TYPE=CPS3\n1,1,2,5\n2,1,5,4\n3,2,3,6\n4,2,6,5\n"


def typed(folder, text):
    (folder / "typed.inp").write_text(text)
    return folder / "typed.inp"


def test_abaqus_surfaces_in_all_their_forms(tmp_path):
    text = STRIP.replace("*NODE", "*Nod, sys=Rect").replace("*ELEMENT,TYPE", "* Ele m, els=all, ty")
    text += "*ELS, ELS=low,\nGEN\n1, 3, 2\n*SURF, NA=floor, TYPE=ELEM\nlow, S1\n*SURFACE, NAME=outer\nall,\n"
    text += "*SURFACE, NAME=blank\n,\n*SURFACE, NAME=mixed\n1, S1\n3,\n*SURFACE, NAME=left\n2, S3\n"
    text += "*SURFACE, NAME=both, COMB=UN\nfloor, left\n*SURFACE, NAME=rest, COMBINE=DIFF\nouter, both\n"
    text += "*SURFACE, NAME=shared, COMBINE=INTERSECTION\nmixed, rest\n*SURFACE, NAME=top, TYPE=NO\n4\n5, 1.\n"
    sizes = {"floor": 2, "outer": 6, "blank": 6, "mixed": 3, "left": 1, "both": 3, "rest": 3, "shared": 1, "top": 1}
    mesh = meg.read_mesh(typed(tmp_path, text))
    assert set(mesh.boundary_names) == set(sizes)
    assert moments(mesh, sizes)[2::2] == pytest.approx(list(sizes.values()))


def test_the_exposed_faces_of_tetrahedra(tmp_path):
    path = abaqus_file(tmp_path / "box.inp", Box(3))
    path.write_text(path.read_text().replace("*End Assembly", "*Surface, name=skin\nBox-1.All\n*End Assembly"))
    assert moments(meg.read_mesh(path), ["skin"]) == pytest.approx([2, 2, 10, 10])


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("*Tie, name=t\na, b\n*Equ\n2\n*MPC\nTIE, 1, 3\n", r"\*TIE, \*EQUATION, \*MPC\) are not applied"),
        ("*Elemnt, type=CPS3\n5,1,2,4\n*Element, type=T2D2, offset=9\n", r"\*ELEMNT; \*ELEMENT, OFFSET"),
        ("*Surface, name=a\n1\n*Surface, name=b, crop\na\n0,0,0,1,1,1\n", "NAME=b, CROP"),
        ("*Surface, name=a, type=cutting surface\n1,0,0,1,0,0\n", "TYPE=CUTTINGSURFACE"),
        ("*Surface, name=a\n1, interior\n", "faces INTERIOR"),
    ],
)
def test_abaqus_says_what_it_leaves_out(tmp_path, more, named):
    with pytest.warns(UserWarning, match=named):
        meg.read_mesh(typed(tmp_path, STRIP + more))


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("*Sys\n1, 0, 0\n", "SYSTEM"),
        ("*Elg\n1, 2\n", "ELGEN"),
        ("*NCop, change number=9, shift\n", "NCOPY"),
        ("*Node, sy=C\n7, 1, 90\n", "NODE, SYSTEM=C"),
        ("*Parameter\nw = 3\n*Node\n7, <w>, 0\n", "PARAMETER"),
    ],
)
def test_abaqus_refuses_a_mesh_that_it_would_have_to_compute(tmp_path, more, named):
    assert_refused(typed(tmp_path, STRIP + more), rf"computes .* \*{named},")


def test_abaqus_finds_nested_includes_from_the_job_or_else_from_the_including_file(tmp_path):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "all.inp").write_text("*INCL, INP=mesh/most.inp\n")
    (tmp_path / "mesh" / "most.inp").write_text("*INCLUDE, INPUT=body.inp\n")
    (tmp_path / "mesh" / "body.inp").write_text(STRIP)
    assert moments(meg.read_mesh(typed(tmp_path, "*INCLUDE, INPUT=mesh/all.inp\n")), ()) == pytest.approx([2, 2])


def test_node_sets_that_cannot_tell_where_an_edge_belongs(tmp_path):
    path = tmp_path / "square.inp"
    text = "*Node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,.5,.5\n*Element,type=CPS3\n1,1,2,5\n2,2,3,5\n3,3,4,5\n4,4,1,5\n"
    path.write_text(text + "*Nset,nset=inlet\n1,4\n*Nset,nset=walls\n1,2,3,4\n")
    with pytest.warns(UserWarning, match="more than one of the node sets 'inlet', 'walls'"):
        meg.read_mesh(path)


def test_exodus_keeps_its_numbers_and_numbers_a_shells_edges_from_three(tmp_path):
    mesh = assert_is_the_box(exodus_file(tmp_path / "box.e", Box(2), as_shell=True, form="NETCDF4"))
    assert mesh.boundary_names == {"inlet": 10, "outlet": 20, "walls": 30}
    assert [mesh.cell_subset(block).size for block in (5, 6)] == [3, 5]


@pytest.mark.parametrize(("kind", "in_space"), [("SHELL3", True), ("TRISHELL3", False)])
def test_the_names_that_exodus_has_for_shells(tmp_path, kind, in_space):
    box = Box(2)
    box.in_space = box.in_space if in_space else box.points
    with netCDF4.Dataset(exodus_file(tmp_path / "box.e", box, as_shell=True), "a") as file:
        file["connect1"].elem_type = file["connect2"].elem_type = kind
    assert_is_the_box(tmp_path / "box.e")


def test_other_formats_say_what_they_leave_out(tmp_path):
    box = Box(2)
    medit, xdmf = medit_file(tmp_path / "box.mesh", box), dolfinx_file(tmp_path / "box.xdmf", box)
    medit.write_text(medit.read_text().replace("End", "hVertices\n0.1\nEdgesP3\n0\nEnd"))
    xdmf.write_text(xdmf.read_text().replace("</Grid>", '<Set Name="lid"/></Grid>', 1))
    netgen = netgen_file(tmp_path / "box.vol", box, more="curvedelements\n3\n")
    exodus = exodus_file(tmp_path / "box.e", box, num_edge_sets=1)
    for path, named in {medit: "EdgesP3", xdmf: "the Set lid", netgen: "curvedelements", exodus: "edge sets"}.items():
        with pytest.warns(UserWarning, match=f"not read.*: {named}. Check"):
            meg.read_mesh(path)


def test_a_whole_file_that_cannot_be_used_is_refused_for_the_true_cause(tmp_path):
    (path := tmp_path / "box.mesh").write_text("MFEM mesh v1.0\ndimension\n2\n")
    assert_refused(path, "MFEM's own format")
    path.write_text("MeshVersionFormatted 0\nDimension 2\nVertices 2\n0 0 1\n1 0 1\nEdges 1\n1 2 1\nhVertices\n.1 .1\n")
    assert_refused(path, "no triangles")
    with h5py.File(meshio_file(tmp_path / "box.med", Box(2)), "a") as file:
        file["INFOS_GENERALES"].attrs["MAJ"] = 2
    assert_refused(tmp_path / "box.med", "MED 2")


def test_a_plane_netgen_mesh_that_is_saved_as_a_surface_in_space(tmp_path):
    path = netgen_file(tmp_path / "box.vol", Box(2))
    path.write_text(path.read_text().replace("dimension\n2", "dimension\n3").replace("bcnames", "cd2names"))
    assert_is_the_box(path)


def test_netgen_does_not_save_the_numbers_of_a_spline_geometry(tmp_path):
    path = netgen_file(tmp_path / "box.vol", Box(2))
    path.write_text(path.read_text().replace("walls", "default"))
    with pytest.warns(UserWarning, match="markers 3, 4 count its curves.*Use names"):
        meg.read_mesh(path)


@pytest.mark.parametrize("dimension", [2, 3])
def test_netgens_periodic_directions_may_share_a_name(tmp_path, dimension):
    box = Box(dimension, cells_across=3)
    ends = [[np.flatnonzero(x == end) + 1 for end in (0, x.max())] for x in box.points.T[:2]]
    pairs = [[*pair, 1] for pair in np.delete(np.hstack(ends).T, 1, axis=0)]  # Refinement loses some.
    more = f"identifications\n{len(pairs)}\n{lines(pairs)}identificationtypes\n1\n2\n"
    mesh = meg.read_mesh(netgen_file(tmp_path / "box.vol", box, more=more), periodic=True)
    assert fd.assemble(1 * fd.ds(mesh)) == pytest.approx(4 * (dimension - 2))


def test_xdmf_with_a_mixed_topology_and_its_coordinates_apart(tmp_path):
    def write(topology, points, tags):
        (tmp_path / "mixed.xdmf").write_text(
            f"""<Xdmf><Domain><Grid>
            <Topology TopologyType="Mixed"><DataItem NumberType="Int">{topology}</DataItem></Topology>
            <Geometry GeometryType="X_Y_Z">{"".join(f"<DataItem>{lines([x])}</DataItem>" for x in points.T)}</Geometry>
            <Attribute Name="tags" Center="Cell"><DataItem NumberType="Int">{tags}</DataItem></Attribute>
            </Grid></Domain></Xdmf>"""
        )
        return tmp_path / "mixed.xdmf"

    rectangle = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]])
    mesh = meg.read_mesh(write("1 1 0  2 3 0 1 2  4 0 1 2  3 3 0 2 3", rectangle, "9 7 1 1"))
    assert moments(mesh, [7]) == pytest.approx([2, 2, 3, 4])
    corners = 2 * np.eye(4, 3, -1)
    points = np.concatenate([corners, (corners[[0, 1, 2, 0, 1, 2]] + corners[[1, 2, 0, 3, 3, 3]]) / 2])
    with pytest.warns(UserWarning, match="order 2"):
        assert moments(meg.read_mesh(write("38 0 1 2 3 4 5 6 7 8 9", points, 1)), ())[0] == pytest.approx(4 / 3)


def test_an_older_and_packed_netgen_file(tmp_path):
    text = netgen_file(tmp_path / "box.vol", Box(2), "edgesegmentsgi2").read_bytes()
    (tmp_path / "box.vol.gz").write_bytes(gzip.compress(text))
    assert_is_the_box(tmp_path / "box.vol.gz")


def test_netgens_periodicity_is_not_dropped(tmp_path):
    more = "identifications\n3\n1 7 1\n2 8 1\n3 9 1\nidentificationtypes\n1\n 2\nidentificationnames\n1\nalong\n"
    with pytest.warns(UserWarning, match="'inlet', 'outlet'.*periodic=True"):
        meg.read_mesh(netgen_file(tmp_path / "box.vol", Box(2), more=more))


def test_xdmf_without_its_data(tmp_path):
    path = dolfinx_file(tmp_path / "box.xdmf", Box(2))
    path.with_suffix(".h5").unlink()
    assert_refused(path, r"needs the file .*box\.h5")


@pytest.mark.parametrize("ending", [*WRITERS, ".vtu", ".vtk", ".meshb", ".med"])
def test_truncated_and_foreign_files(tmp_path, ending, capfd):
    box, path = Box(3), tmp_path / f"box{ending}"
    content = (WRITERS[ending](path, box) if ending in WRITERS else meshio_file(path, box, tags=box.tags)).read_bytes()
    capfd.readouterr()
    for damaged in (content[: len(content) // 2], content[:-70], b"not a mesh\n"):
        path.write_bytes(damaged)
        assert_refused(path, "fails .* cut short")
    assert capfd.readouterr() == ("", "")


def test_a_count_that_would_fill_the_memory(tmp_path):
    path = tmp_path / "huge.vtk"
    path.write_text("# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 90000000 double\n0 0 0\n")
    assert_refused(path, "fails")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda box: np.put(box.cells, 0, 99), "node that is not in the file"),
        (lambda box: np.put(box.cells, 0, -1), "node that is not in the file"),
        (lambda box: np.put(box.in_space, 2, 1), "do not lie in a plane"),
        (lambda box: np.put(box.in_space, 0, np.nan), "not finite"),
        (lambda box: np.put(box.cells, [0, 1, 2], [0, 1, 2]), "zero area"),
        (lambda box: np.put(box.in_space, 12, 2.5), "overlap"),
    ],
)
def test_broken_geometry(tmp_path, spoil, message):
    spoil(box := Box(2))
    assert_refused(meshio_file(tmp_path / "box.vtu", box), message)


def test_a_gmsh_file_under_another_formats_name(tmp_path):
    assert_is_the_box(brick_file(tmp_path / "brick.mesh"))


@pytest.mark.quick
def test_without_meshio(tmp_path, monkeypatch):
    path = medit_file(tmp_path / "box.mesh", Box(2))
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ModuleNotFoundError, match=r"Medit mesh.*pip install meshio"):
        meg.read_mesh(path)
