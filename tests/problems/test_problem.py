import firedrake as fd
import numpy as np
import pytest
from gmsh_files import new_model
from support import cavity, two_squares

import meg_firedrake as meg
from meg_firedrake.discretisation.dirichlet import nodal_values

pytestmark = pytest.mark.quick
ZERO = (0, 0)


@pytest.fixture
def mesh():
    return fd.UnitSquareMesh(4, 4)


def curved():
    square = fd.UnitSquareMesh(2, 2)
    return fd.Mesh(fd.Function(fd.VectorFunctionSpace(square, "CG", 2)).interpolate(fd.SpatialCoordinate(square)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fd.UnitSquareMesh(2, 2, quadrilateral=True), "quadrilateral.*triangles"),
        (lambda: fd.UnitCubeMesh(1, 1, 1, hexahedral=True), "hexahedron.*tetrahedra"),
        (lambda: fd.ExtrudedMesh(fd.UnitSquareMesh(1, 1), 1), "extruded"),
        (lambda: fd.UnitIntervalMesh(3), "1D"),
        (lambda: fd.UnitIcosahedralSphereMesh(0), "surface"),
        (curved, "curved"),
    ],
)
def test_unsuitable_meshes(make, message):
    with pytest.raises(ValueError, match=message):
        meg.StokesProblem(make())


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        *[({"viscosity": bad}, ValueError, "positive and finite") for bad in (0, -1.0, np.inf, np.nan)],
        *[({"viscosity": bad}, TypeError, "must be a number") for bad in ("1", True, None, 1j)],
        ({"force": (1, 2, 3)}, ValueError, "2 components"),
        ({"force": 1.0}, ValueError, "2 components"),
        ({"force": (np.nan, 0)}, ValueError, "finite"),
        ({"force": lambda x: x}, TypeError, r"not a Python function. Write x, y = SpatialCoordinate\(mesh\)"),
        ({"dirichlet": {"on_boundary": (lambda x: x, 0)}}, TypeError, "not a Python function"),
        ({"dirichlet": {(1, 3, 4): 0}, "traction": {2: 1.0}}, ValueError, r"write -p \* FacetNormal\(mesh\)"),
        ({"dirichlet": {"on_boundary": fd.Constant(0)}}, ValueError, r"write -U \* FacetNormal\(mesh\)"),
        ({"dirichlet_flux": "true"}, ValueError, "'exact', 'nodal'"),
        ({"force": "gravity"}, TypeError, "UFL"),
        ({"quadrature_degree": 2.5}, ValueError, "whole number"),
        ({"dirichlet": {7: ZERO}}, ValueError, "Unknown boundary marker 7.*1, 2, 3, 4"),
        ({"dirichlet": {"top": ZERO}}, ValueError, "Unknown boundary marker 'top'"),
        ({"dirichlet": {1.0: ZERO}}, TypeError, "integer marker"),
        ({"dirichlet": ZERO}, TypeError, "dict"),
        ({"dirichlet": {"on_boundary": (0, 0, 0)}}, ValueError, "2 components"),
        ({"dirichlet": {(1, 2, 4): ZERO}}, ValueError, "marker 3. Every boundary facet"),
        ({"traction": {2: ZERO}}, ValueError, "marker 1, marker 3, marker 4"),
        ({"dirichlet": {(1, 2, 3, 4): ZERO}, "traction": {2: ZERO}}, ValueError, "boundary 2 have both"),
        ({"dirichlet": {"on_boundary": ZERO}, "traction": {"on_boundary": ZERO}}, ValueError, "both"),
        ({"dirichlet": {1: (1, 0), (2, 3, 4): ZERO}}, ValueError, "net flux of 1 into"),
        ({"dirichlet": {1: (1e-12, 0), (2, 3, 4): ZERO}}, ValueError, "net flux of 1e-12 into"),
        ({"dirichlet": {1: (1, 0), 2: (1.01, 0), (3, 4): ZERO}}, ValueError, "net flux of 0.01 out of"),
    ],
)
def test_bad_input(mesh, arguments, error, message):
    with pytest.raises(error, match=message):
        meg.StokesProblem(mesh, **arguments)


def test_data_from_another_mesh_or_with_unknowns(mesh):
    elsewhere = fd.SpatialCoordinate(fd.UnitSquareMesh(4, 4))
    for arguments in ({"force": elsewhere}, {"force": (elsewhere[0], 0)}, {"dirichlet": {"on_boundary": elsewhere}}):
        with pytest.raises(ValueError, match="another mesh"):
            meg.StokesProblem(mesh, **arguments)
    with pytest.raises(ValueError, match="test or trial"):
        meg.StokesProblem(mesh, force=fd.TestFunction(fd.VectorFunctionSpace(mesh, "CG", 1)))
    with pytest.raises(ValueError, match=r"inside the cells.*traction"):
        meg.StokesProblem(mesh, force=fd.FacetNormal(mesh))


def test_a_viscosity_may_be_any_expression_that_is_uniform(mesh):
    reynolds, real = fd.Constant(100), fd.Function(fd.FunctionSpace(mesh, "R", 0)).assign(0.01)
    expected = meg.errors(meg.solve(meg.examples.vortex(mesh, 0.01), "meg")).energy
    for viscosity in (1 / reynolds, real, fd.sqrt(real / reynolds), fd.Constant((5, 0.01))[1], np.array(0.01)):
        assert meg.errors(meg.solve(meg.examples.vortex(mesh, viscosity), "meg")).energy == pytest.approx(expected)

    problem = meg.StokesProblem(mesh, real + 1 / reynolds)
    real.assign(1)
    reynolds.assign(4)
    assert problem.viscosity == 1.25
    for bad in (0, -0.5):
        reynolds.assign(bad)
        with pytest.raises(ValueError, match="positive and finite"):
            meg.solve(problem)


def test_a_manufactured_flow_with_jumps_warns(mesh):
    x, y = fd.SpatialCoordinate(mesh)
    linear = fd.Function(fd.FunctionSpace(mesh, "CG", 1)).interpolate(x**2)
    quadratic = fd.Function(fd.FunctionSpace(mesh, "CG", 2)).interpolate(x**2)
    assert meg.StokesProblem.manufactured(mesh, (y**2, quadratic), linear).exact_pressure is linear
    with pytest.warns(RuntimeWarning, match=r"stress .* jumps"):
        meg.StokesProblem.manufactured(mesh, (0, 0), linear.dx(0))
    with pytest.warns(RuntimeWarning, match=r"velocity .* jumps"):
        meg.StokesProblem.manufactured(mesh, fd.curl(linear), 0)
    ring = fd.PeriodicUnitSquareMesh(4, 4, direction="x")
    with pytest.warns(RuntimeWarning, match="must be periodic"):
        meg.StokesProblem.manufactured(ring, (0, 0), fd.SpatialCoordinate(ring)[0])


def test_data_that_is_not_finite(mesh):
    broken = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
    broken.dat.data[:] = np.nan
    with pytest.raises(ValueError, match="force is not finite"):
        meg.solve(meg.StokesProblem(mesh, force=broken))
    with pytest.raises(ValueError, match=r"Dirichlet data .* not finite"):
        meg.solve(meg.StokesProblem(mesh, dirichlet={"on_boundary": broken}))


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_manufactured_velocity_must_be_divergence_free(mesh, scale):
    x, y = fd.SpatialCoordinate(mesh)
    with pytest.raises(ValueError, match="not divergence-free"):
        meg.StokesProblem.manufactured(mesh, fd.Constant(scale) * fd.as_vector([x, -0.999 * y]), 0)


def test_a_constant_manufactured_flow(mesh):
    solution = meg.solve(meg.StokesProblem.manufactured(mesh, (1, 2), 0))
    np.testing.assert_allclose(solution.velocity.dat.data_ro - [1, 2], 0, atol=1e-13)


def test_the_later_entry_wins_where_parts_meet(mesh):
    leaky = meg.StokesProblem(mesh, dirichlet={"on_boundary": ZERO, 4: (1, 0)})
    for problem, corner in ((cavity(mesh), 0), (leaky, 1)):
        values = meg.sample(nodal_values(problem.boundary), [(0, 1), (0.5, 1), (0, 0.5)])
        np.testing.assert_allclose(values[:, 0], [corner, 1, 0], atol=1e-14)


def test_on_boundary_takes_only_what_no_other_entry_names(mesh):
    problem = meg.StokesProblem(mesh, dirichlet={1: (1, 0), "on_boundary": ZERO}, traction={2: ZERO})
    assert [part.facets.count for part in problem.boundary.dirichlet + problem.boundary.traction] == [4, 8, 4]


def test_interpolated_data_may_have_a_small_net_flux():
    mesh = meg.meshes.perturbed_square(6)
    x, y = fd.SpatialCoordinate(mesh)
    data = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1)).interpolate(fd.curl(fd.sin(3 * x) * fd.exp(2 * y)))
    assert abs(meg.flux(meg.solve(meg.StokesProblem(mesh, dirichlet={1: data})))) > 1e-3
    data.dat.data[:] += mesh.coordinates.dat.data_ro
    with pytest.raises(ValueError, match="net flux"):
        meg.StokesProblem(mesh, dirichlet={1: data})


def test_the_flux_must_balance_in_each_piece_of_a_mesh():
    with pytest.raises(ValueError, match=r"net flux .* closed piece"):
        meg.StokesProblem(two_squares(), dirichlet={1: (1, 0), 2: (-1, 0), 3: ZERO})


def test_with_viscosity_leaves_the_original_alone():
    problem = meg.examples.vortex(8)
    thin = problem.with_viscosity(1e-6)
    assert (problem.viscosity, thin.viscosity) == (1, 1e-6)
    energies = [meg.errors(meg.solve(each, "meg")).energy for each in (problem, thin)]
    assert energies == pytest.approx([2.75645e-01, 2.58529e05], rel=1e-5)


def test_a_condition_on_a_joined_side_warns():
    with pytest.warns(UserWarning, match="Marker 1 has no facets"):
        meg.StokesProblem(fd.PeriodicUnitSquareMesh(4, 4, direction="x"), dirichlet={1: (1, 0), "on_boundary": 0})


def test_a_mesh_with_a_solid_part_is_solved_on_a_submesh(tmp_path):
    with new_model(path := tmp_path / "solid.msh", MeshSizeMax=0.15) as model:
        model.occ.fragment(
            [(2, model.occ.addRectangle(0, 0, 0, 1, 1))], [(2, model.occ.addDisk(0.5, 0.5, 0, 0.2, 0.2))]
        )
        model.occ.synchronize()
        solid, fluid = sorted(model.getEntities(2), key=lambda each: model.occ.getMass(*each))
        rod = [tag for _, tag in model.getBoundary([solid], oriented=False)]
        model.addPhysicalGroup(1, rod, 1, "rod")
        model.addPhysicalGroup(1, [tag for _, tag in model.getEntities(1) if tag not in rod], 2, "box")
        for marker, (_, tag) in ((7, fluid), (8, solid)):
            model.addPhysicalGroup(2, [tag], marker)
    mesh = meg.read_mesh(path)
    with pytest.raises(ValueError, match=r"fd.Submesh\(mesh, mesh.topological_dimension, marker of the fluid\)"):
        meg.StokesProblem(mesh, dirichlet={1: (1, 0), 2: 0})
    flow = meg.solve(meg.StokesProblem(fd.Submesh(mesh, mesh.topological_dimension, 7), dirichlet={1: (1, 0), 2: 0}))
    assert meg.boundary_force(flow, 1)[0] < -10
