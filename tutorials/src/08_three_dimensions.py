# %% [markdown]
# # 08 · Three dimensions
#
# *35 minutes.* Afterwards you can run all three methods on tetrahedra, look inside a 3D flow, and judge what a finer
# mesh will cost.
#
# Nothing that we built mentions triangles by name. **What has to change for tetrahedra?** Here is the flow that we are
# after, the paper's 3D example: a vortex around the diagonal of the unit cube.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *
from meg_firedrake import paper

fine = meg.examples.vortex_3d(8)
meg.plot.streamlines(meg.solve(fine)).view_init(elev=28, azim=35)
plt.show()

# %% [markdown]
# ## The same code
#
# Edges become triangular faces; the word for both is *facets*. Only one formula in the forms changes. The penalty
# divides by a length $h_e$, and the size $|e|$ of a facet is now an area. So in $d$ dimensions
#
# $$ h_e = |e|^{1/(d-1)} . $$
#
# Here is mEG's energy $a_w(v, v) = \|\nabla_w v\|^2 + \langle h_e^{-1}[v],[v]\rangle$ from lessons 04 and 05, for any
# $d$, and a $v^C$ that is zero on the walls.


# %%
def energy(v):
    mesh = v.function_space().mesh()
    n, h = FacetNormal(mesh), FacetArea(mesh) ** (1 / (len(v) - 1))
    tensors = TensorFunctionSpace(mesh, "DG", 0)
    tau = TestFunction(tensors)
    edge_sums = coefficients(assemble(inner(avg(v), tau("+") * n("+") + tau("-") * n("-")) * dS))
    volumes = coefficients(assemble(inner(TrialFunction(tensors), tau) * dx, diagonal=True))
    jumps = assemble(inner(jump(v), jump(v)) / avg(h) * dS(degree=1) + inner(v, v) / h * ds(degree=1))
    return (edge_sums**2 / volumes).sum() + jumps


space = meg.EnrichedSpace(UnitCubeMesh(2, 2, 2))
values, free = np.zeros(space.dim()), free_unknowns(space.mixed)
values[free] = np.random.default_rng(0).standard_normal(len(free))

print(f"By hand:     {energy(space.velocity(from_coefficients(space.mixed, values))):.6f}")
print(f"The package: {values @ dense(meg.viscous_matrix(space)) @ values:.6f}")

# %% [markdown]
# ## Over the penalty
#
# **Predict:** is EG's threshold the same as in 2D, near 2.2? This is the paper's Figure 5, with $h = 1/4$.

# %%
coarse = meg.examples.vortex_3d(4)
sweep = meg.penalty_study(coarse, np.linspace(0.1, 5, 22), norms=["energy", "pressure_l2"], spectra=True)
for ax, column in zip(meg.plot.panels(3), ["energy", "pressure_l2", "smallest_eigenvalue"], strict=True):
    meg.plot.error_profile(sweep, column, ax=ax)

# %% [markdown]
# It has moved, to just under 2. There is also something new: to the right, the errors of *both* methods grow with
# $\rho$. In the energy norm that is partly because the norm contains $\rho$, but the pressure shows it too. A cube
# has six tetrahedra per vertex, where a square has two triangles, so P1 is far more outnumbered by the constraints.
# The enrichment has more work to do, and a large penalty hinders it.
#
# Now slices at $\rho = 1$, like the paper's Figure 6. The speeds look alike, but EG's error has sharper steps.

# %%
at_one = [meg.solve(coarse, "eg", penalty=1), meg.solve(coarse, "meg")]
top, bottom = meg.plot.panels(2, rows=2)
meg.plot.side_by_side(meg.plot.speed, at_one, ax=top, plane=("z", 0.4))
meg.plot.side_by_side(meg.plot.error_map, at_one, ax=bottom, plane=("z", 0.4))
plt.show()


# %%
def show(penalty):
    meg.plot.speed(meg.solve(coarse, "eg", penalty), plane=("z", 0.4))


slider(show, "ρ", np.arange(2, 31) / 10, start=1)

# %% [markdown]
# ## Over the mesh size
#
# Here are the first rows of the paper's Table 3, with its values quoted beside ours. As in lesson 05, the paper pins
# the pressure in a corner cell.

# %%
rows = []
for method, rho in (("eg", 10), ("eg", 2), ("meg", 1)):
    for n, problem in ((4, coarse), (8, fine)):
        solution = meg.solve(problem, method, rho)
        error, (velocity, pressure) = meg.errors(solution), paper.printed(3, method, n, rho)
        rows.append(
            {"method": method, "penalty": rho, "n": n, "u: paper": velocity, "energy": error.energy}
            | {"p: paper": pressure, "pinned": paper.pinned_pressure_error(solution, n), "mean zero": error.pressure_l2}
        )
meg.Table(rows)

# %% [markdown]
# The errors halve with $h$. The velocities agree with the paper, and so do EG's pinned pressures. **mEG's pressures
# do not:** ours are smaller. The cause is the one from lesson 05: the authors' program treats cells with two boundary
# facets differently from the definition. A square has two such cells, but a cube has them all along six of its edges,
# so the difference is no longer small.
#
# The cost grows eightfold each time that $h$ is halved, so we stop at $n = 8$. On your own computer, $n = 32$ takes
# seconds and under 2 GB; lesson 10 shows how. `meg-firedrake reproduce` computes every row.
#
# ## Over the viscosity
#
# **Predict** the slopes from lesson 07. This is the paper's Figure 7, on a coarser mesh.

# %%
sweep = meg.viscosity_study(fine, np.logspace(0, -6, 7))
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "energy", ax=left, slopes=[-1])
meg.plot.error_profile(sweep, "projected_pressure", ax=right, slopes=[1])
plt.show()

# %% [markdown]
# The same laws hold, but mEG keeps up for longer: this example has a small pressure beside its velocity. At
# $\nu = 10^{-6}$ it is lost all the same, as in the paper's Figure 8. Each panel has its own colour scale: mEG's
# speeds reach the hundreds.

# %%
standard, robust = (meg.solve(fine.with_viscosity(1e-6), name) for name in ("meg", "pr-meg"))
axes = meg.plot.panels(2, size=(5, 4), three_d=True)
for ax in meg.plot.side_by_side(meg.plot.streamlines, [standard, robust], same_scale=False, ax=axes):
    ax.view_init(elev=28, azim=35)

# %% [markdown]
# Drag the next figure to turn it, and find the direction from which the streamlines are rings.

# %%
meg.plot.rotatable_streamlines(robust)

# %% [markdown]
# ## Exercises
#
# ### Exercise 8.1: the cost of a mesh
#
# Return the number of velocity and pressure unknowns on `UnitCubeMesh(n, n, n)`, those on the boundary included.
#
# <details><summary>Hint</summary>
#
# Each of the $n^3$ small cubes is cut into six tetrahedra.
#
# </details>


# %% tags=["exercise"]
def unknowns(n):
    return ...


# %% tags=["mistake"] says="two unknowns"
def unknowns(n):
    return 3 * (n + 1) ** 3 + 6 * n**3


# %% tags=["solution"]
def unknowns(n):
    return 3 * (n + 1) ** 3 + 2 * 6 * n**3


# %%
check("8.1", unknowns)

# %% [markdown]
# ### Exercise 8.2: manufacture a 3D flow
#
# Return a velocity that is divergence-free, and zero on all six faces of the unit cube, but not zero inside.
#
# <details><summary>Hint</summary>
#
# The `curl` of any vector field is divergence-free. UFL cannot take it if a component is a plain 0, so fill all
# three. The bubble $x(1-x)\,y(1-y)\,z(1-z)$ vanishes on the faces, but do its derivatives?
#
# </details>


# %% tags=["exercise"]
def confined_flow(x, y, z):
    return ...


# %% tags=["mistake"] says="square the bubble"
def confined_flow(x, y, z):
    return curl(as_vector([x * (1 - x) * y * (1 - y) * z * (1 - z)] * 3))


# %% tags=["solution"]
def confined_flow(x, y, z):
    bubble = x * (1 - x) * y * (1 - y) * z * (1 - z)
    return curl(as_vector([bubble**2] * 3))


# %%
check("8.2", confined_flow)

# %% [markdown]
# ### Exercise 8.3: trace a streamline
#
# A particle obeys $\dot x = u(x)$. `velocity(point)` returns $u$ as an array. Follow the particle from `start` for
# the time `duration`, in `steps` equal steps, with a method of at least second order. Return where it ends.
#
# Afterwards, try it with `lambda point: meg.sample(robust.velocity, point)`.
#
# <details><summary>Hint</summary>
#
# The midpoint rule: take half a step to find the middle, then a whole step from the old point with the velocity found
# there.
#
# </details>


# %% tags=["exercise"]
def follow(velocity, start, duration, steps):
    return ...


# %% tags=["mistake"] says="only first order"
def follow(velocity, start, duration, steps):
    for _ in range(steps):
        start = start + duration / steps * velocity(start)
    return start


# %% tags=["solution"]
def follow(velocity, start, duration, steps):
    point, dt = start, duration / steps
    for _ in range(steps):
        point = point + dt * velocity(point + dt / 2 * velocity(point))
    return point


# %%
check("8.3", follow)

# %% [markdown]
# ## Summary
#
# - The same forms work on tetrahedra, with $h_e = |e|^{1/2}$.
# - EG's threshold moves, and a large penalty costs more accuracy than in 2D. mEG again needs no tuning.
# - PR-mEG's velocity error is again independent of the viscosity.
#
# **Reading.** Section 6.2 of the paper, with Table 3 and Figures 5 to 8.
#
# Next: [09 · Among other elements](09_among_other_elements.ipynb).
