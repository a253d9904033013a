# %% [markdown]
# # 06 · Difficult meshes
#
# *45 minutes.* Afterwards you can measure the quality of a mesh, say why a flat cell hurts EG, derive a local penalty
# that cures it, and compare that cure with mEG.
#
# On the uniform mesh of lesson 03, EG needed a penalty $\rho$ above about 2.2. **So is $\rho = 3$ a safe choice?** Real
# meshes have holes, corners and a few bad cells. The viscosity is 1 throughout this lesson.

# %%
from meg_firedrake.lesson import check, dense, free_unknowns, show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from scipy.linalg import eigvalsh

# %% [markdown]
# ## The quality of a triangle
#
# To tell a good triangle $T$ from a flat one, compare its area $|T|$ with the squares of the lengths of its
# sides, $\ell_1$, $\ell_2$ and $\ell_3$:
#
# $$ q = \frac{4\sqrt3\,|T|}{\ell_1^2 + \ell_2^2 + \ell_3^2} . $$
#
# Doubling the triangle multiplies both the top and the bottom by four, so the **quality** $q$ measures shape and not
# size. An equilateral triangle with sides of length 1 has the area $\sqrt3/4$, and the factor $4\sqrt3$ makes it
# score 1.

# %%
sketch("quality_triangles")

# %% [markdown]
# `mesh.coordinates.dat.data_ro` is a read-only array with a row for each vertex, and `cell_node_map().values` lists the
# three vertices of each cell. `np.roll` pairs each corner with the next one. The area is half the determinant of two
# sides.


# %%
def quality(mesh):
    corners = mesh.coordinates.dat.data_ro[mesh.coordinates.cell_node_map().values]  # cells × 3 × 2
    sides = np.roll(corners, -1, axis=1) - corners
    area = abs(np.linalg.det(sides[:, :2])) / 2
    return 4 * np.sqrt(3) * area / (sides**2).sum(axis=(1, 2))


# %% [markdown]
# Here are three meshes of the kinds that Lee and Mu's paper tries. Two of them have vertices that were moved at random.
# The generator of those moves starts from a fixed number, its *seed*, so you get the very meshes that we got.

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
show_figure("The three meshes, coloured by quality. Only the perturbed one has nearly flat cells, scattered over it.")

# %% [markdown]
# ## Why a flat cell hurts EG
#
# Lesson 05 wrote EG's viscous form with the gradient $\nabla v$ inside the cells, the weak gradient $\nabla_w v$ and
# the jump $[v]$ across an edge of length $h_e$:
#
# $$ a(v, v) = \|\nabla_w v\|^2 - \|D\|^2 + \rho\,\langle h_e^{-1}[v],[v]\rangle, \qquad D = \nabla v - \nabla_w v . $$
#
# Lesson 05 called this difference $r$. Here it is $D$, which has nothing to do with the enrichment $v^D$. The penalty
# has to outweigh $\|D\|^2$, so we ask how large $D$ can be on one cell.
#
# **Step 1: $D$ is made of jumps.** Let an edge $e$ have the length $|e|$, the midpoint $m_e$ and the outward normal
# $n$. By lesson 04, both gradients are sums over the three edges. The first uses the cell's own value $v_T$, and the
# second uses the average $\{v\}$:
#
# $$ \nabla v = \frac1{|T|}\sum_e |e|\; v_T(m_e)\otimes n, \qquad
# \nabla_w v = \frac1{|T|}\sum_e |e|\; \{v\}(m_e)\otimes n . $$
#
# Here $v\otimes n$ is the matrix with the entries $v_i n_j$. Subtracting the second sum from the first gives
#
# $$ D = \frac1{|T|}\sum_e |e|\; d_e\otimes n, \qquad d_e = v_T(m_e) - \{v\}(m_e) . $$
#
# On an interior edge the average lies halfway between the two values, so $d_e$ is **half** as long as the jump
# $[v](m_e)$. On a wall at rest the weak gradient uses zero in place of $\{v\}$, so $d_e$ is the **whole** jump. The
# factor $|e|/|T|$ is 2 divided by the height of the triangle over $e$, and that is the trouble:

# %%
sketch("quality_jump_on_flat_cell")

# %% [markdown]
# **Step 2: bound the sum.** The size $|D|$ of a matrix is the root of the sum of its squared entries. As $n$ has length
# 1, we have $|d_e \otimes n| = |d_e|$. The triangle inequality then gives $|D| \le \sum_e |e|\,|d_e| / |T|$. Since $D$
# is constant on the cell, the integral of its square is
#
# $$ \|D\|_T^2 = |T|\,|D|^2 \le \frac1{|T|}\Big(\sum_e |e|\,|d_e|\Big)^2 . \tag{1} $$
#
# **Step 3: separate the shape from the jumps.** The Cauchy–Schwarz inequality says that
# $(\sum x_e y_e)^2 \le \sum x_e^2 \sum y_e^2$. With $x_e = |e|$ and $y_e = |d_e|$, it turns (1) into
#
# $$ \|D\|_T^2 \le \frac{\ell_1^2 + \ell_2^2 + \ell_3^2}{|T|}\ \sum_e |d_e|^2 . \tag{2} $$
#
# The fraction is a constant divided by the quality. The penalty has no such factor: with $h_e = |e|$ and the midpoint
# rule, each edge adds just $\rho\,|[v](m_e)|^2$. So a single flat cell can demand a large $\rho$, and every edge of the
# mesh then gets it. In exercise 6.3 you turn (2) into a penalty that is safe on any mesh.
#
# ## Measure the threshold
#
# EG's matrix is $A + \rho P$, where $P$ comes from the penalty and $A$, in this lesson, from all the other terms. The
# **threshold** is the $\rho$ above which this matrix is positive definite. One eigenvalue problem gives it.
#
# Split the unknowns into those of the continuous part, $x$, and those of the enrichment, $c$. This splits $A$ into the
# blocks $A_{xx}$, $A_{xc}$, $A_{cx}$ and $A_{cc}$. Only the enrichment jumps, so $P$ has only the block $P_{cc}$. The
# threshold is the largest $\lambda$ for which some $c \ne 0$ solves the *generalised eigenvalue problem*
#
# $$ -S\,c = \lambda\,P_{cc}\,c, \qquad S = A_{cc} - A_{cx} A_{xx}^{-1} A_{xc} . $$
#
# <details><summary>Why that is the threshold</summary>
#
# Written in blocks, the form is
#
# $$ a(v, v) = x^T A_{xx}\,x + 2\,x^T A_{xc}\,c + c^T (A_{cc} + \rho P_{cc})\,c . $$
#
# The block $A_{xx}$ is the P1 matrix of Poisson's equation, which is positive definite. For a given $c$, the form is
# therefore least where its derivative in $x$ vanishes, at $x = -A_{xx}^{-1} A_{xc}\,c$. Putting that in leaves
# $c^T S c + \rho\,c^T P_{cc}\,c$. This is positive for all $c \ne 0$ exactly when
#
# $$ \rho > \max_c \frac{-c^T S\,c}{c^T P_{cc}\,c} . $$
#
# At the maximum $\lambda$ of this quotient its derivative in $c$ vanishes, which says that $-Sc = \lambda P_{cc} c$.
# We may divide by $c^T P_{cc}\,c$, since an enrichment without jumps is zero in the cells at the walls, hence in their
# neighbours, and hence everywhere.
#
# </details>
#
# We take EG's matrix from the package for $\rho = 1$ and $\rho = 2$. Their difference is $P$. `dense` makes a NumPy
# array of a matrix, `free_unknowns` lists the unknowns that the walls do not fix, and SciPy's `eigvalsh` returns the
# eigenvalues in rising order.


# %%
def on_free(matrix, space):
    free = free_unknowns(space.mixed)
    return dense(matrix)[free][:, free]


def eg_parts(space):
    one, two = (on_free(meg.viscous_matrix(space, "eg", rho), space) for rho in (1, 2))
    return 2 * one - two, two - one  # A and P


def threshold(mesh):
    A, P = eg_parts(meg.EnrichedSpace(mesh))
    k = len(A) - mesh.num_cells()  # the enrichments come last
    S = A[k:, k:] - A[k:, :k] @ np.linalg.solve(A[:k, :k], A[:k, k:])
    return eigvalsh(-S, P[k:, k:])[-1]


print(f"On a uniform mesh the threshold is {threshold(UnitSquareMesh(8, 8)):.2f}.")

# %% [markdown]
# That agrees with lesson 03. We also want errors, so we solve a flow with a known solution on each mesh. Two get the
# course's vortex, and the L-shape gets the waves $u = (\sin\pi x\,\sin\pi y,\ \cos\pi x\,\cos\pi y)$ with $p = |y|$.
# Each is driven by the force $f = -\Delta u + \nabla p$ of its exact solution.

# %%
sketch("quality_three_problems")

# %%
problems = {
    "perturbed": meg.examples.vortex(meshes["perturbed"]),
    "square with a hole": meg.examples.vortex(meshes["square with a hole"]),
    "L-shape": meg.examples.waves(meshes["L-shape"]),
}

# %% [markdown]
# **Predict:** on which of the three meshes is $\rho = 3$ most likely to lie below EG's threshold? Is the hole, the
# inner corner or the random shaking to be feared most?

# %% tags=["reveal"]
for ax, (name, problem) in zip(meg.plot.panels(3, size=(4, 3.2)), problems.items(), strict=True):
    sweep = meg.penalty_study(problem, [0.3, 0.7, 1.1, 1.4, 1.8, 2.4, 3.2, 5], norms="energy", progress=False)
    rho = threshold(problem.mesh)
    meg.plot.error_profile(sweep, ax=ax).set_title(f"{name}: threshold {rho:.2f}")
    ax.axvline(rho, color="grey", linestyle=":")
show_figure(
    "The energy error against the penalty on each mesh, each on its own scale, with EG's threshold dotted. "
    "The curves of mEG are smooth. Those of EG are erratic at small penalties."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The perturbed mesh has the threshold 4.40, so $\rho = 3$ is not safe there. The other two have 1.91 and 2.20. Bound
# (2) knows nothing of holes or corners, only of the shapes of cells, and the perturbed mesh has by far the worst one.
#
# Below the threshold EG is unreliable, but it is not always wrong. Its error spikes near the penalties that make the
# whole system singular, and a sweep of eight values catches only some of those.
#
# </details>
#
# Here is where the error sits on the perturbed mesh, for $\rho = 1.8$. The colour scale is logarithmic, so that both
# methods can be seen on it.


# %%
def show(penalty):
    solutions = [meg.solve(problems["perturbed"], name, penalty) for name in ("eg", "meg")]
    meg.plot.side_by_side(meg.plot.error_map, solutions, log=True)


show(1.8)
show_figure("The velocity errors of EG and mEG on one logarithmic scale. EG's is much larger, and peaks in patches.")

# %% [markdown]
# Move the slider up until the two look alike.

# %%
slider(show, "ρ", np.arange(2, 61, 2) / 10, start=1.8)

# %% [markdown]
# ## One bad cell
#
# For a cleaner experiment, take a uniform mesh with squares of side $h$, and push its middle vertex towards the
# opposite side of one of its triangles. At a push of 0.5 that triangle would have no area left.

# %%
sketch("quality_pushed_vertex")


# %%
def pushed(push, n=8):
    mesh = UnitSquareMesh(n, n, diagonal="right")
    points = mesh.coordinates.dat.data  # writing to this array moves the vertices
    middle = np.linalg.norm(points - 0.5, axis=1).argmin()
    points[middle] += push * np.array([1, -1]) / n
    return mesh


pushed_meshes = {push: pushed(push) for push in (0, 0.45, 0.49, 0.498)}

# %% [markdown]
# We add a mesh of $60 \times 4$ rectangles, in which *every* triangle is as bad as the worst one at a push of 0.45.
#
# **Predict:** how does the threshold change with the push? And does bound (2) say that two meshes with the same worst
# quality have the same threshold?

# %% tags=["reveal"]
cases = {f"push {push}": mesh for push, mesh in pushed_meshes.items()} | {"60 × 4": UnitSquareMesh(60, 4)}
print("      mesh   mean quality   worst quality   threshold")
for name, mesh in cases.items():
    print(f"{name:>10}   {quality(mesh).mean():12.2f}   {quality(mesh).min():13.3f}   {threshold(mesh):9.1f}")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# One cell takes the threshold from 2.2 to 134, while the mean quality hardly moves.
#
# But the two meshes with the worst quality 0.115 have the thresholds 2.5 and 11.3. Bound (2) is an inequality: it
# allows for any jumps at all, whereas the enrichment can make only some, and it ignores the help of $\|\nabla_w v\|^2$.
# How much these two things matter depends on the neighbours of the bad cell. **The quality bounds the threshold from
# above, and does not predict it.**
#
# </details>
#
# ## Why not take a huge penalty?
#
# A huge $\rho$ would lie above the threshold of all these meshes. It would also force the jumps towards zero.
#
# **Predict:** which pair of spaces from lesson 01 is left then, and what will the velocity be? Will mEG do better than
# EG at the same huge $\rho$?

# %% tags=["reveal"]
exact = problems["perturbed"].exact_velocity
print(f"The exact velocity has the L² norm {assemble(inner(exact, exact) * dx(degree=8)) ** 0.5:.4f}.")
meg.penalty_study(problems["perturbed"], [1e1, 1e3, 1e5], norms=["velocity_l2", "pressure_l2"], progress=False)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# Without jumps there is no enrichment, and we are back at P1–P0, which locks. At $\rho = 10^5$ the velocity error,
# 0.0378, is almost the whole velocity, 0.0389. **mEG locks just as EG does**, for the two have the same penalty term,
# and it now swamps their difference. The advantage of mEG is that no mesh forces a large $\rho$ on it.
#
# </details>
#
# ## A penalty for each edge
#
# One $\rho$ for the whole mesh is not how interior penalty methods are usually run. The usual way gives each edge its
# own weight $\sigma_e$ in place of $\rho / h_e$, which is large only beside a flat cell. We can derive it.
#
# Go back to (1), and use Cauchy–Schwarz with $x_e = 1$ and $y_e = |e|\,|d_e|$. A triangle has three edges, so
#
# $$ \|D\|_T^2 \le 3 \sum_e \frac{|e|^2}{|T|}\,|d_e|^2 . $$
#
# Add this over all cells, and collect the terms of each edge. An interior edge appears twice, from its cells $T^+$ and
# $T^-$, each time with $|d_e|^2 = |[v]|^2/4$ at its midpoint. It collects
#
# $$ \frac34\Big(\frac{|e|}{|T^+|} + \frac{|e|}{|T^-|}\Big)\,|e|\,|[v]|^2
# = \frac32\,\Big\{\frac{|e|}{|T|}\Big\}\;|e|\,|[v]|^2 , $$
#
# where the braces are the average of the two sides. An edge on a wall appears once, with $|d_e|^2 = |[v]|^2$, and
# collects $3\,(|e|/|T|)\,|e|\,|[v]|^2$. Now $|e|\,|[v]|^2$ is the midpoint rule for the integral of $|[v]|^2$ over the
# edge. So $\|D\|^2 \le \langle \sigma_e [v], [v]\rangle$ for the **local penalty**
#
# $$ \sigma_e = \frac32\,\Big\{\frac{|e|}{|T|}\Big\} \ \text{ inside}, \qquad
# \sigma_e = 3\,\frac{|e|}{|T|} \ \text{ on walls}. $$
#
# With it, $a(v, v) \ge \|\nabla_w v\|^2$ on every mesh of triangles, and nothing is left to tune.
#
# <details><summary>Why that is positive even if the weak gradient is zero</summary>
#
# Lesson 05 met a field $v \ne 0$ with $\nabla_w v = 0$, so we need a little more. Cauchy–Schwarz was an equality only
# if the three $|e|\,|d_e|$ are equal. The triangle inequality in step 2 was one only if the matrices $d_e\otimes n$ all
# point the same way, which three different normals do not allow. So $a(v, v) > \|\nabla_w v\|^2$ as soon as one $d_e$
# is not zero. If all are zero, then $a(v, v) = \|\nabla v\|^2$, and the four steps of lesson 05 show that this is zero
# only for $v = 0$.
#
# </details>
#
# The code is that of lesson 03, except for the weight. `FacetArea` is $|e|$, `CellVolume` is $|T|$, `dS` and `ds`
# integrate over interior and boundary edges, and `degree=1` asks for the midpoint rule.


# %%
def local_eg(u, v, mesh):
    n, ratio = FacetNormal(mesh), FacetArea(mesh) / CellVolume(mesh)

    def edge_term(u, v):
        return inner(avg(grad(u)) * n("+"), jump(v)) * dS + inner(grad(u) * n, v) * ds

    penalty = 1.5 * avg(ratio) * inner(jump(u), jump(v)) * dS(degree=1) + 3 * ratio * inner(u, v) * ds(degree=1)
    return inner(grad(u), grad(v)) * dx - edge_term(u, v) - edge_term(v, u) + penalty


# %% [markdown]
# ### How stable are the two cures?
#
# A positive definite matrix only says that $a(v, v) > 0$ on this one mesh. Coercivity, from lesson 03, says more: that
#
# $$ a(v, v) \ge \alpha\,\big(\|\nabla v\|^2 + \langle h_e^{-1}[v],[v]\rangle\big) $$
#
# with an $\alpha > 0$ that does not sink to zero as the mesh is refined. The error estimates divide by $\alpha$. To
# compare the methods in one norm, we leave lesson 03's weight $\rho$ out of the bracket. If $K$ is the matrix of the
# form and $N$ that of the bracket, the best $\alpha$ is the least value of $z^T K z / z^T N z$ over all coefficients
# $z$. As for the threshold, that is a generalised eigenvalue: the smallest of $Kz = \alpha Nz$. We measure it under
# refinement, and then under the push.

# %%
print(" n    push   EG, ρ = 3   EG, local     mEG")
for n, push in ((4, 0), (8, 0), (16, 0), (8, 0.45), (8, 0.49), (8, 0.498)):
    space = meg.EnrichedSpace(pushed(push, n))
    (uC, cu), (vC, cv) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
    u, v = uC + cu * space.offset, vC + cv * space.offset  # space.offset is x − x_T
    A, P = eg_parts(space)
    N = on_free(inner(grad(u), grad(v)) * dx, space) + P
    matrices = A + 3 * P, on_free(local_eg(u, v, space.mesh), space), on_free(meg.viscous_matrix(space, "meg"), space)
    print("{:2}   {:5}   {:9.3f}   {:9.3f}   {:5.3f}".format(n, push, *(eigvalsh(K, N)[0] for K in matrices)))

# %% [markdown]
# In the first three rows, refining leaves $\alpha$ level, or nearly so, for all three. That is what coercivity looks
# like in an experiment; lesson 03 has the proof for EG, and lessons 05 and 13 have it for mEG. In the last two rows EG
# with $\rho = 3$ has a negative $\alpha$, while the local penalty and mEG both keep a positive one. But theirs shrinks
# as the cell flattens, from 0.299 to 0.029 for mEG. Neither cure makes a bad mesh good, and the theory of both assumes
# that the quality stays away from zero.
#
# ### How accurate are they?
#
# We solve for the vortex on the pushed meshes, as in lesson 03. The form `b` couples the velocity to the pressure,
# whose test function is `q` (no longer the quality), and a tiny multiple of $(p, q)$ fixes the pressure's constant. We
# compare the error $\|\nabla(u - u_h)\|$ in the broken gradient, because the energy norm would contain each method's
# own penalty.


# %%
def solve_local_eg(problem):
    space, n = meg.EnrichedSpace(problem.mesh), FacetNormal(problem.mesh)
    Z = space.continuous * space.enrichment * space.pressure
    (uC, cu, p), (vC, cv, q) = TrialFunctions(Z), TestFunctions(Z)
    u, v = uC + cu * space.offset, vC + cv * space.offset

    def b(v, q):
        return div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds

    left_side, z = local_eg(u, v, problem.mesh) - b(v, p) - b(u, q) - 1e-10 * p * q * dx, Function(Z)
    solve(left_side == inner(problem.force, v) * dx, z, bcs=DirichletBC(Z.sub(0), 0, "on_boundary"))
    return space.velocity(z.subfunctions[:2])  # uC + c (x − x_T), as one Function


def gradient_error(problem, velocity):
    error = grad(problem.exact_velocity - velocity)
    return assemble(inner(error, error) * dx(degree=8)) ** 0.5


print(" push   EG, local   mEG, ρ = 1   mEG, ρ = 4")
for push, mesh in pushed_meshes.items():
    problem = meg.examples.vortex(mesh)
    velocities = [solve_local_eg(problem)] + [meg.solve(problem, "meg", rho).velocity for rho in (1, 4)]
    print("{:5}   {:9.3f}   {:10.3f}   {:10.3f}".format(push, *(gradient_error(problem, u) for u in velocities)))

# %% [markdown]
# Neither method minds the flat cell. **EG with the local penalty is the more accurate here**, with 0.128 against 0.23
# for mEG at its standard $\rho = 1$. The last column suggests why. On the good cells, the local weight amounts to a
# $\rho$ of 3 on the short interior edges and 6 on the others. This flow likes such a stiffer penalty, and mEG with
# $\rho = 4$ reaches 0.11.
#
# So both cures work. The local penalty couples each cell only to its neighbours, but its constants have to be derived
# anew for another kind of cell or polynomial. mEG needs no such constant, and pays by coupling neighbours of
# neighbours.
#
# ## Exercises
#
# If the hints are not enough, run `worked_solution("6.1")` in a new cell to see a solution with its reasoning.
#
# ### Exercise 6.1: quality in 3D (optional)
#
# `corners` is a 4 × 3 array. Return a quality that is 1 for a regular tetrahedron, is near 0 for a flat one, and does
# not depend on size, on position or on the order of the corners.
#
# <details><summary>Hint 1</summary>
#
# Compare the volume with the sum of the squares of the six edges. Which power of the volume grows like that sum when
# the cell is enlarged?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The volume is `abs(np.linalg.det(corners[1:] - corners[0])) / 6`. For a regular tetrahedron with edges of length 1 it
# is $1/(6\sqrt2)$, which fixes your constant.
#
# </details>


# %% tags=["exercise"]
def tetrahedron_quality(corners):
    return ...


# %% tags=["mistake"] says="size of the cell"
def tetrahedron_quality(corners):
    volume = abs(np.linalg.det(corners[1:] - corners[0])) / 6
    return 36 * np.sqrt(2) * volume / (((corners[:, None] - corners) ** 2).sum() / 2)


# %% tags=["mistake"] says="nearly flat"
def tetrahedron_quality(corners):
    edges = [np.linalg.norm(corners[i] - corners[j]) for i in range(4) for j in range(i)]
    return min(edges) / max(edges)


# %% tags=["mistake"] says="another order"
def tetrahedron_quality(corners):
    edges = corners[1:] - corners[0]
    return 3 * (np.sqrt(2) * abs(np.linalg.det(edges))) ** (2 / 3) / (edges**2).sum()


# %% tags=["alternative"]
def tetrahedron_quality(corners):
    stretches = np.linalg.svd(corners - corners.mean(axis=0), compute_uv=False)
    return stretches[-1] / stretches[0]


# %% tags=["solution"]
def tetrahedron_quality(corners):
    volume = abs(np.linalg.det(corners[1:] - corners[0])) / 6
    squared_edges = ((corners[:, None] - corners) ** 2).sum() / 2
    return 6 * (6 * np.sqrt(2) * volume) ** (2 / 3) / squared_edges


# %% [markdown] tags=["reasoning"]
# Enlarging the cell by a factor $s$ multiplies its volume by $s^3$ and its squared edges by $s^2$, so the ratio of
# $|T|^{2/3}$ to their sum does not change. For the regular cell with edges of length 1, $6\sqrt2\,|T|$ is 1 and the sum
# is 6, which gives the constants. `corners[:, None] - corners` holds the difference of every pair of corners. Each edge
# is in it twice, so we halve the sum.

# %%
check("6.1", tetrahedron_quality)

# %% [markdown]
# ### Exercise 6.2: a reproducible random mesh (optional)
#
# `points` holds the vertices of a mesh of the unit square, one in each row. Return a new array in which each interior
# vertex has moved at random, by at most `distance` in each coordinate. The same `seed` must give the same result.
#
# <details><summary>Hint 1</summary>
#
# `np.random.default_rng(seed)` makes a generator, and its method `uniform(low, high, shape)` draws an array.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Draw a move for every vertex, and then cancel some. A vertex is on the boundary if *either* coordinate is 0 or 1.
#
# </details>


# %% tags=["exercise"]
def shake(points, distance, seed):
    return ...


# %% tags=["mistake"] says="boundary vertex has moved"
def shake(points, distance, seed):
    return points + np.random.default_rng(seed).uniform(-distance, distance, points.shape)


# %% tags=["mistake"] says="give the same mesh"
def shake(points, distance, seed):
    inside = ((points > 0) & (points < 1)).all(axis=1, keepdims=True)
    return points + inside * np.random.default_rng(0).uniform(-distance, distance, points.shape)


# %% tags=["mistake"] says="moves repeat"
def shake(points, distance, seed):
    inside = ((points > 0) & (points < 1)).all(axis=1, keepdims=True)
    return points + inside * np.random.default_rng(seed).uniform(-distance, distance, 2)


# %% tags=["alternative"]
def shake(points, distance, seed):
    draw = np.random.RandomState(seed).uniform
    return [p + draw(-distance, distance, 2) if min(*p, *(1 - p)) > 1e-9 else p for p in points]


# %% tags=["solution"]
def shake(points, distance, seed):
    moves = np.random.default_rng(seed).uniform(-distance, distance, points.shape)
    moves[(np.isclose(points, 0) | np.isclose(points, 1)).any(axis=1)] = 0
    return points + moves


# %% [markdown] tags=["reasoning"]
# The generator is made inside the function, so each call starts afresh from the seed. `np.isclose` marks the
# coordinates that are 0 or 1 up to round-off, and `any(axis=1)` marks the vertices that have such a coordinate. Their
# moves are cancelled. The sum `points + moves` is a new array, so the caller's points stay as they were.

# %%
check("6.2", shake)

# %% [markdown]
# ### Exercise 6.3: a penalty with a guarantee
#
# Suppose that your program allows only one $\rho$ for the whole mesh. Return a $\rho$ that lies above EG's threshold on
# any mesh of triangles, from its geometry alone, and that is not wildly larger than needed.
#
# <details><summary>Hint 1</summary>
#
# It is enough that the penalty term is at least $\|D\|^2$. Add bound (2) over all cells. Which single number can stand
# in for the fraction of every cell?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Count how much of $|[v](m_e)|^2$ an interior edge collects in that sum, and how much an edge on a wall does. Then
# write the fraction in terms of `quality(mesh)`.
#
# </details>


# %% tags=["exercise"]
def safe_penalty(mesh):
    return ...


# %% tags=["mistake"] says="worst cell decides"
def safe_penalty(mesh):
    return 10


# %% tags=["mistake"] says="mean quality"
def safe_penalty(mesh):
    return 4 * np.sqrt(3) / quality(mesh).mean()


# %% tags=["mistake"] says="over 50 times"
def safe_penalty(mesh):
    return 1e6


# %% tags=["mistake"] says="equilateral"
def safe_penalty(mesh):
    return 2.2 / quality(mesh).min()


# %% tags=["alternative"]
def safe_penalty(mesh):
    bounds = Function(FunctionSpace(mesh, "DG", 0)).interpolate(3 * CellDiameter(mesh) ** 2 / CellVolume(mesh))
    return Constant(bounds.dat.data_ro.max())


# %% tags=["solution"]
def safe_penalty(mesh):
    return 4 * np.sqrt(3) / quality(mesh).min()


# %% [markdown] tags=["reasoning"]
# The fraction in (2) is $4\sqrt3/q$, which is at most $4\sqrt3/q_{\min}$, where $q_{\min}$ is the worst quality. Add
# (2) over all cells. An interior edge collects $|[v]|^2/4$ twice, and an edge on a wall collects $|[v]|^2$ once, so no
# edge collects more than $|[v]|^2$. Hence $\|D\|^2 \le (4\sqrt3/q_{\min})\,\langle h_e^{-1}[v],[v]\rangle$, and
#
# $$ a(v, v) \ge \|\nabla_w v\|^2 + \big(\rho - 4\sqrt3/q_{\min}\big)\,\langle h_e^{-1}[v],[v]\rangle . $$
#
# For any larger $\rho$ this is positive unless $v = 0$, as it is for mEG. The value $4\sqrt3/q_{\min}$ itself will do
# too, because the estimate has room to spare: the three normals of a triangle are never parallel, so the triangle
# inequality and Cauchy–Schwarz cannot both be equalities. The guarantee is generous. On the uniform mesh it is 8, where
# 2.2 is needed.

# %%
check("6.3", safe_penalty)

# %% [markdown]
# ### Exercise 6.4: the best constant on one cell
#
# How much did steps 2 and 3 throw away? `corners` is a 3 × 2 array. With $D$ as in step 1, return the *smallest* number
# $C$ for which $\|D\|_T^2 \le C \sum_e |d_e|^2$ holds for all vectors $d_1$, $d_2$ and $d_3$.
#
# <details><summary>Hint 1</summary>
#
# Let $W$ be the 3 × 2 matrix with the rows $|e|\,n$. Write one row of $D$ as a product with $W$. The two rows of $D$ do
# not interact, so it is enough to treat one.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# For a symmetric matrix $M$, the largest value of $y^T M y / y^T y$ is its largest eigenvalue. The vector $|e|\,n$ is
# the side itself, turned by a right angle.
#
# </details>


# %% tags=["exercise"]
def best_constant(corners):
    return ...


# %% tags=["mistake"] says="lesson's bound"
def best_constant(corners):
    sides = np.roll(corners, -1, axis=0) - corners
    return (sides**2).sum() / (abs(np.linalg.det(sides[:2])) / 2)


# %% tags=["mistake"] says="cancels one"
def best_constant(corners):
    sides = np.roll(corners, -1, axis=0) - corners
    return eigvalsh(sides @ sides.T)[-1] / (np.linalg.det(sides[:2]) / 2) ** 2


# %% tags=["mistake"] says="singular value"
def best_constant(corners):
    sides = np.roll(corners, -1, axis=0) - corners
    return np.linalg.norm(sides, 2) / (abs(np.linalg.det(sides[:2])) / 2)


# %% tags=["alternative"]
def best_constant(corners):
    sides = np.roll(corners, -1, axis=0) - corners
    ratio = (sides**2).sum() / (abs(np.linalg.det(sides[:2])) / 2)
    return (ratio + np.sqrt(ratio**2 - 48)) / 2


# %% tags=["solution"]
def best_constant(corners):
    sides = np.roll(corners, -1, axis=0) - corners
    W = np.column_stack([sides[:, 1], -sides[:, 0]])
    area = abs(np.linalg.det(sides[:2])) / 2
    return eigvalsh(W @ W.T)[-1] / area


# %% [markdown] tags=["reasoning"]
# Let $y$ hold the first components of $d_1$, $d_2$ and $d_3$. The first row of $D$ is then $y^T W / |T|$, and it adds
# $y^T W W^T y / |T|$ to $\|D\|_T^2 = |T|\,|D|^2$. This is at most $\lambda\,y^T y / |T|$, where $\lambda$ is the
# largest eigenvalue of $W W^T$, with equality for its eigenvector. The second row behaves alike, so $C = \lambda/|T|$.
# If the corners run clockwise, our $W$ holds the inward normals, but its sign cancels in $W W^T$.
#
# The eigenvalues add up to the trace, $\ell_1^2 + \ell_2^2 + \ell_3^2$, which is the numerator of (2). At most two
# of them are not zero, so (2) is too large by a factor of 2 at most.

# %%
check("6.4", best_constant)

# %% [markdown]
# ## Summary
#
# - A jump on a flat cell makes a large $\nabla v - \nabla_w v$, which EG's penalty has to outweigh.
# - The worst quality bounds EG's threshold, but does not predict it. A generalised eigenvalue problem gives it.
# - A huge penalty locks both EG and mEG.
# - A local penalty cures EG, and on our pushed meshes it is more accurate than mEG with $\rho = 1$.
# - mEG is positive definite on every mesh, but its coercivity constant still depends on the shapes of the cells.
#
# **Reading.** Section 6.1.1 of the paper, with Figure 3. Its meshes are like ours but not the same, and it gives EG one
# penalty for the whole mesh.
#
# Next: [07 · mEG against PR-mEG](07_pressure_robustness.ipynb).
