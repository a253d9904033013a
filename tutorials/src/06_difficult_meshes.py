# %% [markdown]
# # 06 · Difficult meshes
#
# *30 minutes.* Afterwards you can measure the quality of a mesh, make a random mesh that others can reproduce, and
# predict from the worst cell what penalty EG needs.
#
# On the uniform mesh, EG was safe for $\rho$ above about 2.2. **So is $\rho = 3$ a safe choice?** Real meshes have
# holes, corners and a few bad cells.

# %%
from meg_firedrake.lesson import check, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *
from scipy.optimize import brentq

# %% [markdown]
# ## The quality of a triangle
#
# Compare its area $|T|$ with the squares of its sides $a$, $b$ and $c$:
#
# $$ q = \frac{4\sqrt3\,|T|}{a^2 + b^2 + c^2} . $$
#
# This does not depend on the size of the triangle. It is 1 for an equilateral one, and tends to 0 as the triangle is
# flattened. The corners of all cells come from the mesh's coordinates, and a table of each cell's vertices.


# %%
def quality(mesh):
    corners = mesh.coordinates.dat.data_ro[mesh.coordinates.cell_node_map().values]  # cells × 3 × 2
    sides = np.roll(corners, -1, axis=1) - corners
    area = abs(np.linalg.det(sides[:, :2])) / 2
    return 4 * np.sqrt(3) * area / (sides**2).sum(axis=(1, 2))


print(f"A right-angled triangle with two equal sides: {quality(UnitSquareMesh(1, 1))[0]:.3f}")

# %% [markdown]
# ## Three meshes
#
# These are the three kinds in the paper's Figure 3. It does not give its meshes, so ours are alike but not the same.
# The random moves come from a generator with a fixed *seed*, so you get the very meshes that we got.

# %%
meshes = {
    "perturbed": meg.meshes.perturbed_square(16, seed=0),
    "square with a hole": meg.meshes.square_with_hole(8),
    "L-shape": meg.meshes.l_shape(8, seed=0),
}
for name, mesh in meshes.items():
    q = quality(mesh)
    same = np.allclose(q, meg.meshes.quality(mesh).dat.data)
    print(f"{name:>18}: {len(q)} cells, mean quality {q.mean():.2f}, worst {q.min():.2f}; the package agrees: {same}")

meg.plot.side_by_side(meg.plot.mesh_quality, meshes)
plt.show()

# %% [markdown]
# ## Why a flat cell hurts EG
#
# Lesson 05 showed that EG's penalty has to outweigh $\|\nabla v - \nabla_w v\|^2$. On a cell, that difference is the
# jumps times the side lengths, divided by the area. The Cauchy–Schwarz inequality then gives
#
# $$ \|\nabla v - \nabla_w v\|^2 \ \le\ \max_T \frac{a^2 + b^2 + c^2}{|T|}\ \langle h_e^{-1}[v],[v]\rangle
# \ =\ \frac{4\sqrt3}{q_{\min}}\ \langle h_e^{-1}[v],[v]\rangle . $$
#
# The bound is generous, but it tells us what to expect: the threshold is set by the **worst** cell, and not by the
# average.
#
# **Predict:** on which mesh do the spikes of EG reach furthest to the right? We solve the vortex on the first two,
# with its exact velocity on the rim of the hole, and a wavy flow on the L-shape.

# %%
problems = {
    "perturbed": meg.examples.vortex(meshes["perturbed"]),
    "square with a hole": meg.examples.vortex(meshes["square with a hole"]),
    "L-shape": meg.examples.waves(meshes["L-shape"]),
}
penalties = np.linspace(0.25, 5, 20)
sweeps = {name: meg.penalty_study(problem, penalties, norms="energy") for name, problem in problems.items()}
meg.plot.side_by_side(meg.plot.error_profile, sweeps)
plt.show()

# %% [markdown]
# On all three, mEG is smooth. EG's spikes are narrow, so a sweep catches only some of them. The smallest eigenvalue is
# the reliable witness: it is negative whenever EG is not coercive.

# %%
rows = [
    {"mesh": name}
    | {f"EG, ρ = {rho}": meg.smallest_eigenvalue(problem, "eg", rho) for rho in (3, 5, 20)}
    | {"mEG": meg.smallest_eigenvalue(problem, "meg")}
    for name, problem in problems.items()
]
meg.Table(rows)

# %% [markdown]
# So $\rho = 3$ is enough on two of the meshes, and fails on the perturbed one, which has the worst cell.
#
# ## One bad cell is enough
#
# Take the uniform mesh, and push a single vertex towards the opposite side of one of its triangles. A root finder
# gives the penalty at which the smallest eigenvalue of EG is zero.


# %%
def threshold(problem):
    return brentq(lambda rho: meg.smallest_eigenvalue(problem, "eg", rho), 1, 1000, rtol=1e-4)


print("worst quality   EG's threshold   their product   mEG is coercive")
for push in (0, 0.45, 0.49, 0.498):
    mesh = UnitSquareMesh(8, 8, diagonal="right")
    points = mesh.coordinates.dat.data
    points[np.argmin(np.linalg.norm(points - 0.5, axis=1))] += push * np.array([1, -1]) / 8
    problem = meg.examples.vortex(mesh)
    worst, rho = quality(mesh).min(), threshold(problem)
    print(f"{worst:13.3f}   {rho:14.1f}   {worst * rho:13.1f}   {meg.smallest_eigenvalue(problem, 'meg') > 0}")

# %% [markdown]
# Over the last three rows the quality falls more than twentyfold, and the product only doubles. So the penalty that EG
# needs grows about like $1/q_{\min}$, or a little faster. It stays well below the bound's $4\sqrt3/q_{\min}$. Why not
# take a huge one? Because it forces the jumps to zero, and with them the enrichment: we are back at P1–P0, which locks.

# %%
meg.penalty_study(problems["perturbed"], [1e1, 1e3, 1e5], "eg", norms=["velocity_l2", "pressure_l2"])

# %% [markdown]
# So EG's penalty must be neither too small nor too large, and the window depends on the mesh. Here is the error on
# the perturbed mesh, at a penalty among the spikes. EG's sits in patches, and mEG's is too small to see on the same
# scale. Move the slider up until the two look alike.


# %%
def show(penalty):
    solutions = [meg.solve(problems["perturbed"], name, penalty) for name in ("eg", "meg")]
    meg.plot.side_by_side(meg.plot.error_map, solutions)


show(1.8)

# %%
slider(show, "ρ", np.arange(2, 61, 2) / 10, start=1.8)

# %% [markdown]
# mEG stays coercive on any mesh. It does not make a bad mesh good: approximation and the inf-sup constant still suffer
# when many cells are very flat.
#
# ## Exercises
#
# ### Exercise 6.1: quality in 3D
#
# `corners` is a 4 × 3 array. Return a quality that is 1 for a regular tetrahedron, is near 0 for a flat one, and does
# not depend on size.
#
# <details><summary>Hint</summary>
#
# Compare $|T|^{2/3}$ with the sum of the squares of the six edges. A regular tetrahedron with edges of length 1 has the
# volume $1/(6\sqrt2)$. Any volume is `abs(np.linalg.det(corners[1:] - corners[0])) / 6`.
#
# </details>


# %% tags=["exercise"]
def tetrahedron_quality(corners):
    return ...


# %% tags=["mistake"] says="size of the cell"
def tetrahedron_quality(corners):
    volume = abs(np.linalg.det(corners[1:] - corners[0])) / 6
    return 36 * np.sqrt(2) * volume / (((corners[:, None] - corners) ** 2).sum() / 2)


# %% tags=["solution"]
def tetrahedron_quality(corners):
    volume = abs(np.linalg.det(corners[1:] - corners[0])) / 6
    squared_edges = ((corners[:, None] - corners) ** 2).sum() / 2
    return 6 * (6 * np.sqrt(2) * volume) ** (2 / 3) / squared_edges


# %%
check("6.1", tetrahedron_quality)

# %% [markdown]
# ### Exercise 6.2: a reproducible random mesh
#
# `points` holds the vertices of a mesh of the unit square. Return a new array in which each interior vertex has moved
# at random, by at most `distance` in each coordinate. The same `seed` must give the same result.
#
# <details><summary>Hint</summary>
#
# `np.random.default_rng(seed).uniform(-distance, distance, points.shape)` gives the moves. A vertex is on the boundary
# if one of its coordinates is 0 or 1.
#
# </details>


# %% tags=["exercise"]
def shake(points, distance, seed):
    return ...


# %% tags=["mistake"] says="boundary vertex has moved"
def shake(points, distance, seed):
    return points + np.random.default_rng(seed).uniform(-distance, distance, points.shape)


# %% tags=["solution"]
def shake(points, distance, seed):
    moves = np.random.default_rng(seed).uniform(-distance, distance, points.shape)
    moves[(np.isclose(points, 0) | np.isclose(points, 1)).any(axis=1)] = 0
    return points + moves


# %%
check("6.2", shake)

# %% [markdown]
# ### Exercise 6.3: a penalty with a guarantee
#
# Return a penalty that makes EG coercive on any mesh of triangles, from its geometry alone, and that is not wildly
# larger than needed.
#
# <details><summary>Hint</summary>
#
# Combine the bound in this lesson with the identity $a = a_w - \nu\|\nabla v - \nabla_w v\|^2$.
#
# </details>


# %% tags=["exercise"]
def safe_penalty(mesh):
    return ...


# %% tags=["mistake"] says="worst cell decides"
def safe_penalty(mesh):
    return 10


# %% tags=["solution"]
def safe_penalty(mesh):
    return 4 * np.sqrt(3) / quality(mesh).min()


# %%
check("6.3", safe_penalty)

# %% [markdown]
# ## Summary
#
# - The penalty that EG needs is set by the worst cell, and too large a penalty brings locking back.
# - mEG is coercive on every mesh, with $\rho = 1$.
# - A random experiment needs a seed.
#
# To go finer, raise the first argument of each mesh. To see another random mesh, change its seed.
#
# **Reading.** Section 6.1.1 of the paper, with Figure 3.
#
# Next: [07 · mEG against PR-mEG](07_pressure_robustness.ipynb).
