"""Periodic Gmsh meshes: which sides are joined, and the flows on them and on Firedrake's own periodic meshes."""

import firedrake as fd
import numpy as np
import pytest
from gmsh_files import channel_file, new_model
from periodic_files import SLANTED, cell_file, flow_rate, pushed, refined, translation, wavy_channel
from support import METHODS, box_arrays, distance

import meg_firedrake as meg
from meg_firedrake.domain.arrays import MeshArrays
from meg_firedrake.domain.periodic import Link, joined

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIDES = {"left": ["x0"], "right": ["x1"]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cell.msh"


@pytest.fixture(scope="module")
def array_of_cylinders(tmp_path_factory):
    return meg.read_mesh(cell_file(tmp_path_factory.mktemp("periodic") / "cell.msh", h=0.1))


def volume(mesh):
    return fd.assemble(fd.Constant(1) * fd.dx(mesh))


def boundary_size(mesh, marker="everywhere"):
    return fd.assemble(fd.Constant(1) * fd.ds(marker, domain=mesh))


def assert_seamless(mesh, lattice):
    """Both cells at each facet agree on its shape, and on its place up to a period."""
    phases = 2 * np.pi * fd.dot(fd.SpatialCoordinate(mesh), fd.Constant(np.linalg.inv(lattice)))
    waves = fd.as_vector([wave(phase) for phase in phases for wave in (fd.sin, fd.cos)])
    gaps = fd.jump(waves) ** 2 + fd.avg(fd.FacetNormal(mesh)) ** 2
    assert fd.assemble(gaps * fd.dS(degree=2)) < 1e-24


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "options",
    [
        {"directions": [0]},
        {"directions": [1], "MshFileVersion": 2.2},
        {"Binary": 1},
        {"centre": 0, "MshFileVersion": 2.2, "Binary": 1},
        {"lattice": SLANTED},
        {"lattice": SLANTED, "centre": 0},
        {"lattice": 1e-3 * SLANTED, "radius": 3e-4, "h": 1.5e-4},
        {"dimension": 3, "h": 0.25, "directions": [2]},
        {"dimension": 3, "h": 0.25, "directions": [0, 1], "MshFileVersion": 2.2},
        {"dimension": 3, "h": 0.25},
        {"dimension": 3, "h": 0.2, "centre": 0, "MshFileVersion": 2.2},
    ],
)
def test_only_the_solid_is_left_as_a_boundary(path, options):
    if "MshFileVersion" in options:  # In format 2.2, Gmsh saves the periodicity only of sides that are in a group.
        directions = options.get("directions", range(options.get("dimension", 2)))
        sides = ["xyz"[direction] + end for direction in directions for end in "01"]
        mesh = meg.read_mesh(cell_file(path, groups={"sides": sides}, **options), periodic=True)
    else:
        mesh = meg.read_mesh(cell_file(path, **options))
    apart = meg.read_mesh(path, periodic=False)
    solid = mesh.boundary_names["solid"]
    assert boundary_size(mesh) == pytest.approx(boundary_size(apart, solid))
    assert boundary_size(mesh, solid) == pytest.approx(boundary_size(mesh))
    assert boundary_size(apart) > 1.2 * boundary_size(mesh)
    assert volume(mesh) == pytest.approx(volume(apart))
    assert_seamless(mesh, options.get("lattice", np.eye(mesh.geometric_dimension)))
    assert np.sort(meg.meshes.quality(mesh).dat.data_ro) == pytest.approx(
        np.sort(meg.meshes.quality(apart).dat.data_ro)
    )


def test_cells_of_second_order(path):
    with pytest.warns(UserWarning, match="order 2"):
        mesh = meg.read_mesh(cell_file(path, ElementOrder=2))
    assert boundary_size(mesh) == pytest.approx(0.6 * np.pi, rel=0.02)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_file_without_groups(path, version):
    with new_model(path, MeshSizeMax=0.2, MshFileVersion=version) as model:
        model.occ.addRectangle(0, 0, 0, 1, 1)
        model.occ.synchronize()
        model.mesh.setPeriodic(1, [2], [4], translation((1, 0)))
    assert boundary_size(meg.read_mesh(path)) == pytest.approx(2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_refined_mesh_stays_periodic(path, dimension):
    coarse = meg.read_mesh(cell_file(path, dimension, h=0.25))
    fine = fd.MeshHierarchy(coarse, 1)[-1]
    assert (volume(fine), boundary_size(fine)) == pytest.approx((volume(coarse), boundary_size(coarse)))
    assert_seamless(fine, np.eye(dimension))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("cell", "times", "saved"),
    [
        ({"directions": [0]}, 1, {}),
        ({"lattice": SLANTED, "centre": 0}, 3, {"Binary": 1}),
        *(({"MshFileVersion": version}, 2, {"MshFileVersion": version}) for version in (1, 2.2, 3, 4)),
        ({"MshFileVersion": 2.2}, 1, {"MshFileVersion": 4.1}),
        ({"dimension": 3, "h": 0.3}, 2, {}),
        ({"dimension": 3, "h": 0.2, "centre": 0, "MshFileVersion": 2.2}, 1, {"MshFileVersion": 2.2}),
    ],
    ids=str,
)
def test_a_file_that_gmsh_has_refined_stays_periodic(path, cell, times, saved):
    dimension = cell.get("dimension", 2)
    sides = [axis + end for axis in "xyz"[: len(cell.get("directions", range(dimension)))] for end in "01"]
    groups = {"sides": sides} if "MshFileVersion" in cell else {}  # Older formats need the sides in a group.
    coarse = meg.read_mesh(cell_file(path, groups=groups, **cell), periodic=True)
    fine = meg.read_mesh(refined(path, times, **saved), periodic=True if groups else None)
    assert fine.num_cells() == coarse.num_cells() * 2 ** (dimension * times)
    assert boundary_size(fine) == pytest.approx(boundary_size(coarse))
    assert_seamless(fine, cell.get("lattice", np.eye(dimension)))


def test_refinement_does_not_join_a_wall_that_continues_a_periodic_side():
    arrays, link = grid_and_link(2, 16)
    lower_half = Link(1, link.points[:9:2], link.master_points[:9:2], None)
    assert len(set(joined(arrays, [lower_half], None).vertex_of_point)) == len(arrays.points) - 9


@pytest.mark.parametrize("listed", [0, 1])
def test_periodic_sides_whose_points_are_not_listed(listed):
    arrays, link = grid_and_link(2)
    links = [Link(1, link.points[:listed], link.master_points[:listed], None)]
    with pytest.warns(UserWarning, match="does not list which of their points match"):
        assert joined(arrays, links, None).vertex_of_point is None
    with pytest.raises(ValueError, match="does not list"):
        joined(arrays, links, True)


def test_sides_in_a_group_are_joined_only_on_request(path):
    cell_file(path, directions=[0], radius=0, groups=SIDES)
    with pytest.warns(UserWarning, match="'left', 'right'.*periodic=True.*periodic=False"):
        assert boundary_size(meg.read_mesh(path)) == pytest.approx(4)
    assert boundary_size(meg.read_mesh(path, periodic=False)) == pytest.approx(4)

    mesh = meg.read_mesh(path, periodic=True)
    assert boundary_size(mesh) == pytest.approx(2)
    solution = meg.solve(pushed(mesh))
    through_the_seam = fd.assemble(solution.reconstructed_velocity[0]("+") * fd.dS(mesh.boundary_names["left"]))
    assert through_the_seam == pytest.approx(flow_rate(solution)) == pytest.approx(1 / 12, rel=0.05)
    with pytest.raises(ValueError, match=r"'left'.* interior"):
        meg.StokesProblem(mesh, dirichlet={"left": (1, 0), "solid": (0, 0)})
    with pytest.raises(ValueError, match=r"'right'.* interior"):
        meg.flux(solution, "right")


def test_each_pair_of_sides_is_judged_by_its_own_groups(path):
    with pytest.warns(UserWarning, match="'left'"):
        mesh = meg.read_mesh(cell_file(path, radius=0, groups={"left": ["x0"]}))
    assert (boundary_size(mesh), boundary_size(mesh, mesh.boundary_names["left"])) == pytest.approx((2, 1))


def test_a_group_around_the_whole_boundary_keeps_its_walls(path):
    cell_file(path, directions=[0], radius=0, groups={"all": ["x0", "x1", "solid"]})
    mesh = meg.read_mesh(path, periodic=True)
    assert meg.flux(meg.solve(meg.StokesProblem(mesh, dirichlet={"all": (1, 0)})), "all") == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("kind", ["rotated", "mirrored"])
def test_turned_sides_are_never_joined(path, kind):
    with new_model(path, MeshSizeMax=0.2) as model:
        model.occ.addRectangle(0, 0, 0, 1, 1)
        model.occ.synchronize()
        # The mirror takes each point of the left side to where a translation would.
        side, rows = (1, [0, 1, 0, 0, -1, 0, 0, 0]) if kind == "rotated" else (2, [-1, 0, 0, 1, 0, 1, 0, 0])
        model.mesh.setPeriodic(1, [side], [4], [*rows, 0, 0, 1, 0, 0, 0, 0, 1])
    with pytest.warns(UserWarning, match=r"around \(0, 0.5\) and .* rotated, mirrored.*not periodic"):
        assert boundary_size(meg.read_mesh(path)) == pytest.approx(4)
    with pytest.raises(ValueError, match=r"cell.msh.*Only translated sides"):
        meg.read_mesh(path, periodic=True)
    assert boundary_size(meg.read_mesh(path, periodic=False)) == pytest.approx(4)


def test_one_obstacle_that_copies_the_mesh_of_another_is_no_periodic_side(path):
    with new_model(path, MeshSizeMax=0.1) as model:
        holes = [(2, model.occ.addDisk(x, 0.5, 0, 0.2, 0.2)) for x in (0.5, 1.5)]
        model.occ.cut([(2, model.occ.addRectangle(0, 0, 0, 2, 1))], holes)
        model.occ.synchronize()
        first, second = (model.getEntitiesInBoundingBox(x, 0.1, -1, x + 0.8, 0.9, 1, 1)[0][1] for x in (0.1, 1.1))
        model.mesh.setPeriodic(1, [second], [first], translation((1, 0)))
    assert boundary_size(meg.read_mesh(path)) == boundary_size(meg.read_mesh(path, periodic=False))


def test_asking_for_periodicity_that_the_file_lacks(path):
    with pytest.raises(ValueError, match=r"no periodic sides.*Periodic Curve"):
        meg.read_mesh(channel_file(path), periodic=True)
    with pytest.raises(ValueError, match=r"in format 2.2, Gmsh leaves out"):
        meg.read_mesh(cell_file(path, MshFileVersion=2.2), periodic=True)


@pytest.mark.parametrize(("dimension", "h"), [(2, 1), (2, 0.5), (3, 1)])
def test_a_mesh_that_is_too_coarse_to_join(path, dimension, h):
    with pytest.raises(ValueError, match=r"too coarse.*periodic=False"):
        meg.read_mesh(cell_file(path, dimension, radius=0, h=h))


def grid_and_link(dimension, n=4):
    """A unit box, and the link from its side x = 0 to its side x = 1, as a file without the map would give it."""
    points, cells = box_arrays(dimension, n)
    order = np.lexsort(points.T)
    left, right = (order[points[order, 0] == x] for x in (0, 1))
    return MeshArrays(points, cells), Link(dimension - 1, right, left, None)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_slight_mismatch_is_removed_and_a_larger_one_refused(dimension):
    arrays, link = grid_and_link(dimension)
    exact = arrays.points.copy()
    arrays.points[link.points[2], 1] += 1e-7
    np.testing.assert_array_equal(joined(arrays, [link], None).points, exact)
    arrays.points[link.points[2], 1] += 0.01
    with pytest.raises(ValueError, match="do not match"):
        joined(arrays, [link], None)


def test_sides_with_the_same_points_but_other_triangles():
    arrays, link = grid_and_link(3)
    on_right = arrays.points[:, 0] == 1
    arrays.points[on_right, 1] = 1 - arrays.points[on_right, 1]
    link.points = link.points[np.lexsort(arrays.points[link.points].T)]
    with pytest.raises(ValueError, match="do not match"):
        joined(arrays, [link], None)


def test_a_wall_of_one_edge_between_periodic_sides_does_not_vanish():
    arrays, link = grid_and_link(2)
    parts = [Link(1, link.points[part], link.master_points[part], None) for part in (slice(0, 2), slice(2, 5))]
    with pytest.raises(ValueError, match="too coarse"):
        joined(arrays, parts, None)


@pytest.mark.parametrize("centre", [0.5, 0])
def test_the_drag_of_a_square_array_of_cylinders(path, centre):
    """Sangani and Acrivos (1982) give 102.9 for a solid fraction of 0.3, wherever the cell is cut."""
    mesh = meg.read_mesh(cell_file(path, h=0.02, radius=(0.3 / np.pi) ** 0.5, centre=centre))
    assert 1 / flow_rate(meg.solve(pushed(mesh))) == pytest.approx(102.9, rel=0.005)


@pytest.mark.parametrize("options", [{"lattice": SLANTED, "centre": 0}, {"dimension": 3, "h": 0.25}])
@pytest.mark.parametrize("method", METHODS)
def test_the_obstacle_takes_the_whole_force_with_either_solver(path, options, method):
    mesh = meg.read_mesh(cell_file(path, **options))
    problem = pushed(mesh)
    direct, iterative = (meg.solve(problem, method, METHODS[method], solver=each) for each in ("direct", "iterative"))
    assert distance(iterative.velocity, direct.velocity) < 1e-6
    assert meg.boundary_force(direct, "solid") == pytest.approx(volume(mesh) * problem.force.values(), abs=1e-10)
    assert fd.norm(fd.div(direct.reconstructed_velocity)) < 1e-12 < 1e-3 < flow_rate(direct)


def test_a_periodic_gradient_force_moves_nothing(array_of_cylinders):
    x, y = fd.SpatialCoordinate(array_of_cylinders)
    force = fd.grad(fd.sin(2 * fd.pi * x) * fd.cos(2 * fd.pi * y))
    assert fd.norm(meg.solve(meg.StokesProblem(array_of_cylinders, force=force)).velocity) < 1e-12


@pytest.mark.parametrize("source", ["gmsh", "firedrake"])
def test_all_methods_converge_in_a_periodic_channel(path, source):
    def problem(n):
        if source == "firedrake":
            return wavy_channel(fd.PeriodicUnitSquareMesh(n, n, direction="x"))
        return wavy_channel(meg.read_mesh(cell_file(path, directions=[0], radius=0, h=1 / n)))

    table = meg.convergence_study(problem, [12, 24], list(METHODS), penalty=METHODS, progress=False)
    for method in METHODS:
        rows = table.where(method=method)
        assert (
            rows["energy_rate"][-1] > 0.9 and rows["velocity_l2_rate"][-1] > 1.7 and rows["pressure_l2_rate"][-1] > 0.9
        )


def test_convergence_between_plates_in_three_dimensions(path):
    def problem(n):
        return wavy_channel(meg.read_mesh(cell_file(path, 3, directions=[0, 2], radius=0, h=1 / n)))

    assert meg.convergence_study(problem, [5, 10], norms="energy", progress=False)["energy_rate"][-1] > 0.85


def test_a_periodic_mesh_without_any_wall_is_refused(path):
    for mesh in (
        meg.read_mesh(cell_file(path, radius=0)),
        fd.PeriodicUnitSquareMesh(4, 4),
        fd.PeriodicUnitCubeMesh(3, 3, 3),
    ):
        with pytest.raises(ValueError, match="free to slide as a whole"):
            meg.solve(pushed(mesh))


def test_both_sides_of_a_seam_can_be_sampled(array_of_cylinders):
    solution = meg.solve(pushed(array_of_cylinders))
    left, right = (meg.sample_line(solution.continuous, (x, 0), (x, 1), 21)[1] for x in (0, 1))
    np.testing.assert_allclose(left, right, atol=1e-14, equal_nan=False)
    assert left[:, 0].min() > 0
    with pytest.raises(ValueError, match="outside the mesh"):
        meg.sample(solution.velocity, (1.05, 0.5))


def test_files_keep_the_cells_where_they_are(array_of_cylinders, tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    solution = meg.solve(pushed(array_of_cylinders))
    meg.write_vtk(solution, tmp_path / "flow.pvd")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(next((tmp_path / "flow").glob("*.vtu"))))
    reader.Update()
    corners = vtk_to_numpy(reader.GetOutput().GetPoints().GetData()).reshape(-1, 3, 3)[..., :2]
    assert abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2 == pytest.approx(volume(array_of_cylinders))

    with fd.CheckpointFile(str(tmp_path / "flow.h5"), "w") as file:
        file.save_function(solution.velocity)
    with fd.CheckpointFile(str(tmp_path / "flow.h5"), "r") as file:
        mesh = file.load_mesh()
        velocity = file.load_function(mesh, "velocity")
    assert_seamless(mesh, np.eye(2))
    assert distance(meg.solve(pushed(mesh)).velocity, velocity) < 1e-9


def test_a_channel_has_a_stream_function_and_a_doubly_periodic_flow_has_none(array_of_cylinders):
    solution = meg.solve(pushed(fd.PeriodicUnitSquareMesh(4, 8, direction="x")))
    bottom, top = meg.sample(meg.stream_function(solution), [(0.3, 0), (0.6, 1)])
    assert top - bottom == pytest.approx(flow_rate(solution))
    with pytest.raises(ValueError, match="stream function"):
        meg.stream_function(meg.solve(pushed(array_of_cylinders)))
