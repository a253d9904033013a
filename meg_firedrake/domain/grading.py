"""Whether one mesh is finer than another everywhere, and in every direction."""

import firedrake as fd
import numpy as np

from .._support.arrays import Array, point_text, point_tree
from .._support.numbering import values_by_cell
from .extent import corner_coordinates

# Regions are compared, and not cells, since the cells of an unstructured mesh vary at random.
_CELLS_IN_A_REGION, _MOST_REGIONS = 60, 32


def least_refinement(coarse: fd.MeshGeometry, fine: fd.MeshGeometry) -> tuple[float, str]:
    """The ratio of the cells' lengths in the worst direction, and where it is, as text.

    The worst fifth of the regions does not count, since a domain may be thinner than its cells, as a wedge's tip is.
    """
    corners = [np.concatenate(mesh.comm.allgather(values_by_cell(corner_coordinates(mesh)))) for mesh in (coarse, fine)]
    centres = np.unique(corners[0].mean(axis=1), axis=0)  # Sorted, so that the numbering does not matter.
    count = np.clip(len(centres) // _CELLS_IN_A_REGION, 1, _MOST_REGIONS)
    seeds = np.random.default_rng(0).choice(centres, count, replace=False)
    before, after = (_second_moments(each, seeds) for each in corners)
    growth = np.linalg.eigvals(np.linalg.solve(before, after)).real.max(axis=1)
    region = np.argsort(-growth)[count // 5]
    return float(growth[region] ** -0.5), point_text(seeds[region])


def _second_moments(corners: Array, seeds: Array) -> Array:
    """For each seed, the mean of Σ (x − x_T) ⊗ (x − x_T) over the cells that are nearest to it."""
    centres = corners.mean(axis=1)
    offsets, region = corners - centres[:, None], point_tree(seeds).query(centres)[1]
    sums = np.zeros((len(seeds), *[seeds.shape[1]] * 2))
    np.add.at(sums, region, offsets.swapaxes(1, 2) @ offsets)
    return np.asarray(sums / np.maximum(np.bincount(region, minlength=len(seeds)), 1)[:, None, None])
