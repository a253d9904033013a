import firedrake as fd
import matplotlib as mpl
import numpy as np
import pytest
from support import example

import meg_firedrake as meg
from meg_firedrake import plot


@pytest.fixture(scope="module")
def solution():
    return meg.solve(example(2, 8), "meg")


def lines_of(ax):
    return next(c for c in ax.collections if isinstance(c, mpl.collections.LineCollection)).get_segments()


@pytest.mark.parametrize(
    "draw", [plot.streamlines, plot.speed, plot.component, plot.pressure, plot.error_map, plot.arrows]
)
def test_plots_use_and_return_the_given_axes(solution, draw):
    settings, ax = dict(mpl.rcParams), plot.panels()
    assert draw(solution, ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.collections and (ax.get_xlabel(), ax.get_title()) == ("x", "mEG")
    assert dict(mpl.rcParams) == settings


def test_each_cell_is_drawn_with_its_own_values(solution):
    artist = plot.component(solution, 1).collections[0]
    corners = np.array([path.vertices[:3] for path in artist.get_paths()])
    just_inside = corners + 1e-4 * (corners.mean(axis=1, keepdims=True) - corners)
    np.testing.assert_allclose(
        artist.get_array(), meg.sample(solution.velocity, just_inside)[..., 1].ravel(), atol=1e-5
    )


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e3, 1e7)])
def test_streamlines_of_a_rotation_are_circles_that_avoid_the_hole(scale, shift):
    mesh = meg.meshes.square_with_hole(6, radius=0.2)
    velocity = fd.Function(mesh.coordinates.function_space())
    velocity.dat.data[:] = (mesh.coordinates.dat.data_ro - 0.5) @ [[0, 1], [-1, 0]]
    mesh.coordinates.dat.data[:] = scale * mesh.coordinates.dat.data_ro + shift
    lines = [(line - shift) / scale - 0.5 for line in lines_of(plot.streamlines(velocity))]
    assert len(lines) > 5
    for line in lines:
        radii = np.linalg.norm(line, axis=1)
        assert np.ptp(radii) < 1e-3 and radii.min() > 0.19
        assert np.linalg.det(line[:2]) > 0  # Anticlockwise, with the flow.


def test_streamlines_stay_out_of_a_re_entrant_corner():
    points = np.concatenate(lines_of(plot.streamlines(meg.solve(meg.examples.waves(meg.meshes.l_shape(4))))))
    assert len(points) > 100 and not ((points[:, 0] > 0.03) & (points[:, 1] < -0.03)).any()


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_zero_field_has_no_streamlines(dimension):
    ax = plot.streamlines(fd.Function(example(dimension, 2).mesh.coordinates.function_space()))
    ax.figure.canvas.draw()
    assert not (lines_of(ax) if dimension == 2 else ax.collections)


def test_three_dimensions():
    mesh = fd.UnitCubeMesh(2, 2, 2)
    x, y, z = fd.SpatialCoordinate(mesh)
    image = plot.field(x + 10 * y + 100 * z, plane=("y", 0.3)).images[0].get_array()
    np.testing.assert_allclose([image[0, 0], image[0, -1], image[-1, 0]], [3, 4, 103], atol=1e-3)

    rotation = fd.as_vector([0.5 - y, x - 0.5, 0 * z])
    assert plot.streamlines(rotation).name == "3d"
    trace = plot.rotatable_streamlines(rotation).data[0]
    drawn = np.isfinite(trace.x) & (trace.line.color > 0)
    assert drawn.sum() > 1000
    np.testing.assert_allclose(trace.line.color[drawn], np.hypot(trace.x - 0.5, trace.y - 0.5)[drawn], atol=1e-5)


def test_side_by_side_shares_one_scale(solution):
    fields = {"small": solution.pressure, "large": 3 * solution.pressure}
    reach = 3 * abs(solution.pressure.dat.data_ro).max()
    for ax in plot.side_by_side(plot.field, fields):
        assert ax.collections[0].get_clim() == pytest.approx((-reach, reach))


def test_profiles_have_each_methods_colour_and_true_slopes():
    table = meg.Table({"method": m, "h": h, "energy": h**k} for m, k in (("meg", 2), ("eg", 1)) for h in (0.1, 0.2))
    modified, original, guide = plot.error_profile(table, slopes=[2]).get_lines()
    assert (modified.get_color(), original.get_color()) == (plot.COLOURS["meg"], plot.COLOURS["eg"])
    run, rise = np.diff(np.log(guide.get_xydata()), axis=0)[0]
    assert rise / run == pytest.approx(2)


def test_mesh_quality_is_on_a_fixed_scale():
    artist = plot.mesh_quality(fd.UnitSquareMesh(2, 2)).collections[0]
    assert artist.get_clim() == (0, 1)
    np.testing.assert_allclose(artist.get_array(), np.sqrt(3) / 2)


def test_misuse_is_explained(solution):
    attempts = {
        "must be one of": lambda: plot.component(solution, 2),
        "scalar field": lambda: plot.field(solution.velocity),
        "vector field": lambda: plot.streamlines(solution.pressure),
        "2D axes": lambda: plot.speed(solution, ax=plot.panels(three_d=True)),
        "Leave out plane": lambda: plot.speed(solution, plane=("z", 0)),
        "misses the mesh": lambda: plot.speed(fd.UnitCubeMesh(1, 1, 1).coordinates, plane=("z", 2)),
    }
    for message, attempt in attempts.items():
        with pytest.raises(ValueError, match=message):
            attempt()
