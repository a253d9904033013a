# %% [markdown]
# # 08 · Three dimensions
#
# *45 minutes.* Afterwards you can write mEG's forms on tetrahedra, look inside a 3D flow, and say what the fixed
# penalty $\rho = 1$ costs there.
#
# We built everything on triangles. **What has to change for tetrahedra?** Our test is the 3D example of Lee and Mu's
# paper, a vortex around the diagonal of the unit cube:
#
# $$ u = \begin{pmatrix} \sin\pi x\,(\cos\pi y - \cos\pi z) \\ \sin\pi y\,(\cos\pi z - \cos\pi x) \\
# \sin\pi z\,(\cos\pi x - \cos\pi y) \end{pmatrix}, \qquad p = \sin\pi x\,\sin\pi y\,\sin\pi z . $$
#
# As in 2D, the force is computed from this exact solution. Unlike the 2D vortex, it slides along the walls, so we give
# its values there to the continuous part. The viscosity $\nu$ is 1 until we say otherwise.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from meg_firedrake import paper

sketch("cube_vortex_problem")

# %% [markdown]
# ## The mesh
#
# `UnitCubeMesh(n, n, n)` cuts the cube into small cubes of side $h = 1/n$, and each of those into six tetrahedra. To
# find the six, walk from one corner to the opposite one along three edges. You can take the directions $x$, $y$ and $z$
# in six orders, and the four corners that you visit span one tetrahedron.

# %%
sketch("tetrahedra_of_a_cube")

# %% [markdown]
# Two tetrahedra meet in a triangular face, as two triangles meet in an edge. The word for both is **facet**, and we
# keep the letter $e$. Now $|e|$ is an area, $|T|$ is a volume, and the centroid $m_e$ of the facet takes the place of
# the midpoint. Firedrake's `dS` and `ds` integrate over interior and boundary facets in any dimension.

# %%
sketch("tetrahedron_facet")

# %% [markdown]
# ## The method, piece by piece
#
# **The space** is still $v = v^C + c\,(x - x_T)$, with a continuous linear $v^C$, the centroid $x_T$ of the cell, and
# one number $c$ per cell. The gradient of $x - x_T$ is the 3 × 3 identity matrix, so its divergence is 3, not 2.
#
# **The weak gradient** came from the divergence theorem, which holds in any dimension. The integral of a linear
# function over a facet is $|e|$ times its value at $m_e$. So the formula of lesson 04 stands, with four terms:
#
# $$ \nabla_w v\,\big|_T = \frac1{|T|}\sum_e |e|\;\{v\}(m_e)\otimes n . $$
#
# As before, $\{v\}$ is the average of the two sides, $n$ is the outward normal, and $w \otimes n$ is the matrix with
# the entries $w_i n_j$. On a wall, the continuous part $v^C$ takes the place of $\{v\}$.
#
# **The penalty** $\rho\,\langle h_e^{-1}[v],[v]\rangle$ on the jumps $[v]$ is the one piece that changes. In 2D we took
# $h_e = |e|$. To see what it must be in $d$ dimensions, compare the two terms of the energy for the enrichment
# $v = x - x_T$ on one cell of size $h$. Its gradient has a size of about 1, and its jump a size of about $h$. The cell
# has a volume of about $h^d$, and a facet an area of about $h^{d-1}$. So
#
# $$ \int_T |\nabla v|^2 \approx h^d, \qquad \int_e \frac{|[v]|^2}{h_e} \approx h^{d-1}\,\frac{h^2}{h_e} . $$
#
# The two keep their balance under refinement only if $h_e$ is about $h$, a *length*. With the area in its place, the
# penalty would grow like $1/h$ against the gradient, and lesson 06 showed that a large penalty locks. So we take
#
# $$ h_e = |e|^{1/(d-1)} , $$
#
# which is the length of an edge in 2D, and the square root of the area in 3D.
#
# Here is mEG's energy $\|\nabla_w v\|^2 + \langle h_e^{-1}[v],[v]\rangle$ for any $d$, with walls at rest. The test
# function `tau` is a matrix that is constant on each cell. Assembling against it gives the sum
# $s = \sum_e |e|\,\{v\}\otimes n$ of every cell, entry by entry. Since $\nabla_w v = s/|T|$, the cell adds
# $|T|\,|s/|T||^2 = |s|^2/|T|$ to the energy. The volumes are the diagonal of the mass matrix, and `coefficients` turns
# an assembled result into a NumPy array. The penalty uses one point of each facet, its centroid, which `degree=1` asks
# for.


# %%
def viscous_energy(v):
    mesh, d = v.function_space().mesh(), len(v)
    n, h = FacetNormal(mesh), FacetArea(mesh) ** (1 / (d - 1))
    tensors = TensorFunctionSpace(mesh, "DG", 0)
    tau = TestFunction(tensors)
    sums = coefficients(assemble(inner(avg(v), tau("+") * n("+") + tau("-") * n("-")) * dS))
    volumes = coefficients(assemble(inner(TrialFunction(tensors), tau) * dx, diagonal=True))
    jumps = assemble(inner(jump(v), jump(v)) / avg(h) * dS(degree=1) + inner(v, v) / h * ds(degree=1))
    return (sums**2 / volumes).sum() + jumps


# %% [markdown]
# We test it on a random field whose continuous part is zero on the walls. If $z$ holds the field's coefficients and $A$
# is the package's viscous matrix, the energy should be $z^T A z$.

# %%
space = meg.EnrichedSpace(UnitCubeMesh(2, 2, 2))
values, free = np.zeros(space.dim()), free_unknowns(space.mixed)
values[free] = np.random.default_rng(0).standard_normal(len(free))

print(f"By hand:     {viscous_energy(space.velocity(from_coefficients(space.mixed, values))):.6f}")
print(f"The package: {values @ dense(meg.viscous_matrix(space)) @ values:.6f}")

# %% [markdown]
# ## Look inside
#
# The calls that solve a problem are those of 2D. To see into the cube we cut it open: `plane=("z", 0.4)` shows the
# slice at that height.

# %%
coarse, fine = meg.examples.vortex_3d(4), meg.examples.vortex_3d(8)  # n = 4 and n = 8
solutions = {"mEG, n = 4": meg.solve(coarse, "meg"), "mEG, n = 8": meg.solve(fine, "meg")}
meg.plot.side_by_side(meg.plot.speed, solutions | {"exact": fine.exact_velocity}, plane=("z", 0.4))
show_figure(
    "The speed on the slice z = 0.4 for two meshes and for the exact flow. The fluid rests in two corners, and where "
    "the cube's diagonal crosses the slice. The coarse solution shows its jumps, and the finer one is close to exact."
)

# %% [markdown]
# ## The penalty in 3D
#
# Recall the count of lesson 01. A large mesh of squares has two triangles per vertex, so P1 offers two unknowns for
# every two constraints on the divergence. A large mesh of cubes has six tetrahedra per vertex, so P1 offers only three
# unknowns for every six constraints. The enrichment has to meet the others, and it can do so only by jumping. We sweep
# the penalty for both methods, and look for EG's threshold with `meg.smallest_eigenvalue`, which is positive above it.
#
# **Predict:** as $\rho$ grows from 0.1 to 5, will mEG's pressure error fall, stay level or rise? Above its threshold,
# will EG be more accurate than mEG, or less?

# %% tags=["reveal"]
penalties = [0.1, 0.5, 1, 1.5, 2, 3, 5]
sweep = meg.penalty_study(coarse, penalties, norms=["velocity_l2", "pressure_l2"], progress=False)
for ax, column in zip(meg.plot.panels(2), ["velocity_l2", "pressure_l2"], strict=True):
    meg.plot.error_profile(sweep, column, ax=ax)
for rho in (1.8, 1.9):
    print(f"EG's matrix is positive definite at ρ = {rho}:", meg.smallest_eigenvalue(coarse, "eg", rho) > 0)
show_figure(
    "The velocity and pressure errors against the penalty, for n = 4. Those of mEG rise smoothly, the pressure error "
    "elevenfold. Those of EG have a spike at 0.5, and rise smoothly from 2 on."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# mEG's pressure error rises elevenfold, from 0.41 to 4.6. The constraint forces the enrichment to jump, and the penalty
# pushes back with a force that grows with $\rho$. In the momentum equation the discrete pressure has to balance that
# force, which the exact pressure knows nothing of.
#
# EG's threshold on this mesh lies between 1.8 and 1.9. Above it, EG has the smaller errors at each penalty that we
# tried. It also has them at $\rho = 1$ and 1.5, but nothing guarantees that, as its spike at 0.5 shows.
#
# </details>
#
# ### What "no tuning" costs
#
# mEG is stable for every positive $\rho$, so we may fix $\rho = 1$ and never think of it again. That does not make 1
# the most accurate choice. Here it is beside $\rho = 0.1$, for $n = 8$ and two viscosities.

# %%
print("    ν     ρ   velocity error (L²)   pressure error (L²)")
for rho in (1, 0.1):
    study = meg.viscosity_study(fine, [1, 1e-3], "meg", penalty=rho, progress=False)
    for row in zip(study["viscosity"], study["velocity_l2"], study["pressure_l2"], strict=True):
        print("{1:5g}   {0:3}   {2:19.4f}   {3:19.3f}".format(rho, *row))

# %% [markdown]
# At $\nu = 1$, the smaller penalty cuts the pressure error from 0.446 to 0.156, and the velocity is no worse. So not
# tuning costs almost a factor of three here. But 0.1 is no better a rule: at $\nu = 10^{-3}$ it leaves the pressure as
# it was, and triples the velocity error. What mEG promises is a stable method for any choice, and not the least error.
#
# ## Over the mesh size
#
# Here are the first rows of the paper's Table 3. `paper.printed` quotes it, in the columns marked "paper". Its velocity
# error is in the energy norm, our column `energy`. As in the optional section of lesson 05, its pressure is *pinned* to
# the exact value in one corner cell, whereas ours normally has mean zero, so we show both.

# %%
rows = []
for method, rho in (("eg", 2), ("meg", 1)):
    for n, problem in ((4, coarse), (8, fine)):
        solution = solutions[f"mEG, n = {n}"] if method == "meg" else meg.solve(problem, method, rho)
        error, (velocity, pressure) = meg.errors(solution), paper.printed(3, method, n, rho)
        rows.append(
            {"method": method, "penalty": rho, "n": n, "u: paper": velocity, "energy": error.energy}
            | {"p: paper": pressure, "pinned": paper.pinned_pressure_error(solution, n), "mean zero": error.pressure_l2}
        )
meg.Table(rows)

# %% [markdown]
# Halving $h$ halves the velocity errors, and more than halves the pressure errors. With this well-chosen penalty, EG
# has the better pressure. Its `energy` is larger, but that norm contains $\rho$, so it does not rank the two fairly.
#
# The velocities agree with the paper to about three digits, and EG's pinned pressures to all four. **mEG's pressures do
# not:** ours are smaller. Lesson 05 met the cause: the authors' program treats cells with two boundary facets
# differently from the definition. A square has two such cells, but a cube has them all along six of its edges.
#
# Each halving of $h$ makes eight times as many cells, so we stop at $n = 8$. Lesson 10 shows how to go further, and
# `meg-firedrake reproduce` in a terminal computes the paper's tables.
#
# ## Over the viscosity
#
# PR-mEG, from lesson 07, carries over too. Its reconstruction gives the test function one flux through each facet, so
# a tetrahedron has four where a triangle had three.
#
# **Predict:** by what factor does each method's velocity error change when $\nu$ falls from $10^{-4}$ to $10^{-6}$? Use
# the estimates of lesson 07.

# %% tags=["reveal"]
sweep = meg.viscosity_study(fine, [1, 1e-2, 1e-4, 1e-6], norms=["energy", "projected_pressure"], progress=False)
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "energy", ax=left, slopes=[-1])
meg.plot.error_profile(sweep, "projected_pressure", ax=right, slopes=[1])
show_figure(
    "Errors against the viscosity. Left: mEG's velocity error grows like 1/ν for small ν, and PR-mEG's is level. "
    "Right: the distance of the pressure from the exact cell means levels off for mEG, and falls like ν for PR-mEG."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# mEG's velocity error grows a hundredfold, and PR-mEG's stays at 1.12. As in 2D, mEG's error contains a part of the
# pressure divided by $\nu$, and the reconstruction removes that part. Down to $\nu = 10^{-2}$ it matters little,
# because this example has a small pressure beside its velocity.
#
# The right panel compares the discrete pressure with the exact pressure's mean on each cell. For PR-mEG that
# difference is proportional to $\nu$.
#
# </details>
#
# A **streamline** is the path of a particle that is carried by the flow. Here are those of both methods at
# $\nu = 10^{-6}$. Each panel has its own colour scale, so read the numbers on the bars.

# %%
standard, robust = (meg.solve(fine.with_viscosity(1e-6), name) for name in ("meg", "pr-meg"))
axes = meg.plot.panels(2, size=(5, 4), three_d=True)
for ax in meg.plot.side_by_side(meg.plot.streamlines, [standard, robust], same_scale=False, ax=axes):
    ax.view_init(elev=28, azim=35)  # look nearly along the diagonal
show_figure(
    "Streamlines in the cube at a viscosity of one millionth. Those of mEG are short scraps, with speeds up to the "
    "hundreds. Those of PR-mEG are closed loops around the diagonal, with speeds below 2."
)

# %% [markdown]
# The next figure shows PR-mEG's streamlines again, coloured by speed, and you can turn it by dragging. They circle the
# diagonal from $(0, 0, 0)$ to $(1, 1, 1)$. Look along that diagonal to see them as loops around it.

# %%
meg.plot.rotatable_streamlines(robust)

# %% [markdown]
# ## Exercises
#
# Exercises 8.4 and 8.5 are about the method itself, so do those if time is short. If the hints are not enough, run
# `worked_solution("8.1")` in a new cell to see a solution with its reasoning.
#
# ### Exercise 8.1: the cost of a mesh
#
# Return the total number of velocity and pressure unknowns on `UnitCubeMesh(n, n, n)`, those on the boundary included.
#
# <details><summary>Hint 1</summary>
#
# There are three kinds: the continuous part, the enrichment and the pressure. Which live on vertices, and which on
# cells?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Test your count on $n = 1$, which has 8 vertices and 6 cells. How many numbers make a velocity at one vertex?
#
# </details>


# %% tags=["exercise"]
def unknowns(n):
    return ...


# %% tags=["mistake"] says="two unknowns"
def unknowns(n):
    return 3 * (n + 1) ** 3 + 6 * n**3


# %% tags=["mistake"] says="three components"
def unknowns(n):
    return (n + 1) ** 3 + 12 * n**3


# %% tags=["mistake"] says="one number per cell"
def unknowns(n):
    return 3 * (n + 1) ** 3 + 4 * 6 * n**3


# %% tags=["alternative"]
def unknowns(n):
    return np.polyval([15.0, 9, 9, 3], n)


# %% tags=["solution"]
def unknowns(n):
    return 3 * (n + 1) ** 3 + 2 * 6 * n**3


# %% [markdown] tags=["reasoning"]
# A row of $n$ small cubes has $n + 1$ vertices along it, so the mesh has $(n + 1)^3$ vertices. Each carries the three
# components of the continuous part. There are $6n^3$ cells, and each carries one enrichment and one pressure. For large
# $n$ the total is about $15n^3$, of which four fifths belong to the cells.

# %%
check("8.1", unknowns)

# %% [markdown]
# ### Exercise 8.2: manufacture a 3D flow (optional)
#
# `x`, `y` and `z` are the coordinates, as UFL expressions. Return a velocity that is divergence-free, and zero on all
# six faces of the unit cube, but not zero inside.
#
# <details><summary>Hint 1</summary>
#
# The curl of a vector field $A$ is $(\partial_y A_3 - \partial_z A_2,\ \partial_z A_1 - \partial_x A_3,\
# \partial_x A_2 - \partial_y A_1)$. In its divergence the mixed derivatives cancel. In UFL it is
# `curl(as_vector([A1, A2, A3]))`, where no component may be a plain 0.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The bubble $x(1-x)\,y(1-y)\,z(1-z)$ vanishes on the faces, but do its derivatives? Find a function that vanishes there
# together with its first derivatives.
#
# </details>


# %% tags=["exercise"]
def confined_flow(x, y, z):
    return ...


# %% tags=["mistake"] says="not zero on the walls"
def confined_flow(x, y, z):
    return curl(as_vector([x * (1 - x) * y * (1 - y) * z * (1 - z)] * 3))


# %% tags=["mistake"] says="not divergence-free"
def confined_flow(x, y, z):
    return x * (1 - x) * y * (1 - y) * z * (1 - z) * as_vector([y, z, x])


# %% tags=["mistake"] says="three components"
def confined_flow(x, y, z):
    return (x * (1 - x) * y * (1 - y) * z * (1 - z)) ** 2


# %% tags=["alternative"]
def confined_flow(x, y, z):
    stream = (sin(pi * x) * sin(pi * y)) ** 2 * z * (1 - z)
    return stream.dx(1), -stream.dx(0), 0


# %% tags=["solution"]
def confined_flow(x, y, z):
    bubble = x * (1 - x) * y * (1 - y) * z * (1 - z)
    return curl(as_vector([bubble**2] * 3))


# %% [markdown] tags=["reasoning"]
# Every curl is divergence-free, so only the walls need thought. The curl is made of first derivatives. The bubble $B$
# is zero on the walls, but its normal derivative is not. The gradient of its square is $2B\,\nabla B$, which contains
# $B$ as a factor and is therefore zero on all six faces.

# %%
check("8.2", confined_flow)

# %% [markdown]
# ### Exercise 8.3: trace a streamline (optional)
#
# A particle at $x(t)$ obeys $dx/dt = u(x)$, and `velocity(point)` returns $u$ as an array. Follow the particle from
# `start` for the time `duration`, in `steps` equal steps, and return where it ends. Use a method of at least second
# order: halving the step must cut the error about fourfold or more.
#
# Afterwards, try it with `lambda point: meg.sample(robust.velocity, point)`.
#
# <details><summary>Hint 1</summary>
#
# Euler's method moves with the velocity at the start of each step, and is only first order. Where along the step would
# the velocity be a better guess of its mean?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# You do not know the middle of the step yet, but half a step of Euler's method finds it well enough.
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


# %% tags=["mistake"] says="one step short"
def follow(velocity, start, duration, steps):
    dt = duration / steps
    for _ in range(steps - 1):
        start = start + dt * velocity(start + dt / 2 * velocity(start))
    return start


# %% tags=["mistake"] says="point that the particle has reached"
def follow(velocity, start, duration, steps):
    point, dt = start, duration / steps
    for _ in range(steps):
        point = point + dt * velocity(start + dt / 2 * velocity(start))
    return point


# %% tags=["alternative"]
def follow(velocity, start, duration, steps):
    dt = duration / steps
    for _ in range(steps):
        start += dt / 2 * (velocity(start) + velocity(start + dt * velocity(start)))
    return tuple(start)


# %% tags=["solution"]
def follow(velocity, start, duration, steps):
    point, dt = start, duration / steps
    for _ in range(steps):
        point = point + dt * velocity(point + dt / 2 * velocity(point))
    return point


# %% [markdown] tags=["reasoning"]
# Over a step $\Delta t$, Taylor's theorem moves the particle by $\Delta t\,u + \tfrac12\Delta t^2\,(\nabla u)\,u$, up
# to terms in $\Delta t^3$. Expanding $\Delta t\,u(x + \tfrac12\Delta t\,u)$ gives the same two terms. So each step errs
# by a multiple of $\Delta t^3$, and the number of steps is proportional to $1/\Delta t$, which leaves $\Delta t^2$.

# %%
check("8.3", follow)

# %% [markdown]
# ### Exercise 8.4: the weak gradient on a tetrahedron
#
# `corners` is a 4 × 3 array, with the corners in any order. Row `i` of the 4 × 3 array `averages` is $\{v\}(m_e)$ on
# the facet *opposite* corner `i`. Return $\nabla_w v$ on this cell as a 3 × 3 array, with NumPy alone.
#
# <details><summary>Hint 1</summary>
#
# You need the vector $|e|\,n$ of each facet. The cross product `np.cross` of two sides of a triangle is normal to it,
# and its length is twice the area. The volume is `abs(np.linalg.det(corners[1:] - corners[0])) / 6`.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# `np.delete(corners, i, axis=0)` gives the corners of facet `i`. Its outward normal points away from corner `i`, which
# a dot product can test. To test your function, give it the values of a linear field at the facets' centroids: it must
# return that field's gradient.
#
# </details>


# %% tags=["exercise"]
def weak_gradient_3d(corners, averages):
    return ...


# %% tags=["mistake"] says="Two of your normals"
def weak_gradient_3d(corners, averages):
    faces = [np.delete(corners, i, axis=0) for i in range(4)]
    normals = np.array([np.cross(b - a, c - a) / 2 for a, b, c in faces])
    return averages.T @ normals / (abs(np.linalg.det(corners[1:] - corners[0])) / 6)


# %% tags=["mistake"] says="transpose"
def weak_gradient_3d(corners, averages):
    return -3 * np.linalg.inv(np.column_stack([corners, np.ones(4)]))[:3] @ averages


# %% tags=["mistake"] says="sign is reversed"
def weak_gradient_3d(corners, averages):
    return 3 * (np.linalg.inv(np.column_stack([corners, np.ones(4)]))[:3] @ averages).T


# %% tags=["alternative"]
def weak_gradient_3d(corners, averages):
    centroids = (corners.sum(axis=0) - corners) / 3
    return np.linalg.solve(centroids[1:] - centroids[0], averages[1:] - averages[0]).T.tolist()


# %% tags=["solution"]
def weak_gradient_3d(corners, averages):
    total = np.zeros((3, 3))
    for i in range(4):
        a, b, c = np.delete(corners, i, axis=0)
        area_times_normal = np.cross(b - a, c - a) / 2
        if area_times_normal @ (a - corners[i]) < 0:
            area_times_normal *= -1
        total += np.outer(averages[i], area_times_normal)
    return total / (abs(np.linalg.det(corners[1:] - corners[0])) / 6)


# %% [markdown] tags=["reasoning"]
# Half the cross product of two sides has the length $|e|$ and is normal to the facet, so it is $|e|\,n$ up to its sign.
# The sign depends on the order of the corners. The vector from the opposite corner to the facet points outwards, so we
# reverse the normal if its dot product with that vector is negative. `np.outer` forms $\{v\}\otimes|e|\,n$, with a row
# for each component of $v$. The sum over the four facets, divided by the volume, is the weak gradient.

# %%
check("8.4", weak_gradient_3d)

# %% [markdown]
# ### Exercise 8.5: the penalty on one enrichment
#
# Let $v = x - x_T$ on the tetrahedron with these `corners`, and $v = 0$ on all other cells. Return
# $\langle h_e^{-1}[v],[v]\rangle$ as the method computes it, with one point on each facet. This is a diagonal entry of
# the penalty matrix. Use NumPy alone.
#
# <details><summary>Hint 1</summary>
#
# Only the four facets of this cell have a jump. What is the jump at $m_e$, if the other side is zero?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The one-point rule replaces the integral over a facet by its area times the value at its centroid. The area does not
# cancel against $h_e$, as the length did in 2D. A centroid is the mean of the corners.
#
# </details>


# %% tags=["exercise"]
def enrichment_penalty(corners):
    return ...


# %% tags=["mistake"] says="as in 2D"
def enrichment_penalty(corners):
    return ((corners - corners.mean(axis=0)) ** 2).sum() / 9


# %% tags=["mistake"] says="half the length of the cross product"
def enrichment_penalty(corners):
    faces = [np.delete(corners - corners.mean(axis=0), i, axis=0) for i in range(4)]
    return sum(np.linalg.norm(np.cross(b - a, c - a)) ** 0.5 * ((a + b + c) ** 2).sum() / 9 for a, b, c in faces)


# %% tags=["mistake"] says="1/h_e is missing"
def enrichment_penalty(corners):
    faces = [np.delete(corners - corners.mean(axis=0), i, axis=0) for i in range(4)]
    return sum(np.linalg.norm(np.cross(b - a, c - a)) / 2 * ((a + b + c) ** 2).sum() / 9 for a, b, c in faces)


# %% tags=["alternative"]
def enrichment_penalty(corners):
    matrix = np.column_stack([corners, np.ones(4)])
    areas = np.linalg.norm(np.linalg.inv(matrix)[:3], axis=0) * abs(np.linalg.det(matrix)) / 2
    return np.sqrt(areas) @ ((corners - corners.mean(axis=0)) ** 2).sum(axis=1, keepdims=True) / 9


# %% tags=["solution"]
def enrichment_penalty(corners):
    total = 0
    for i in range(4):
        a, b, c = np.delete(corners, i, axis=0)
        area = np.linalg.norm(np.cross(b - a, c - a)) / 2
        step = (a + b + c) / 3 - corners.mean(axis=0)
        total += area / np.sqrt(area) * (step @ step)
    return total


# %% [markdown] tags=["reasoning"]
# On the far side of each facet $v$ is zero, so the jump at the centroid is $m_e - x_T$, up to a sign that the square
# removes. On a wall the jump is the cell's own value, which is the same. The one-point rule multiplies by $|e|$, and
# the weight divides by $h_e = |e|^{1/2}$. The result is $\sum_e |e|^{1/2}\,|m_e - x_T|^2$. It is a length times a
# squared length, so it scales like a volume, as the balance of the two terms demands.

# %%
check("8.5", enrichment_penalty)

# %% [markdown]
# ## Summary
#
# - The same forms work on tetrahedra, with facets for edges and the length $h_e = |e|^{1/2}$.
# - The enrichment has more constraints to meet than in 2D, and the penalty shows strongly in the pressure error.
# - mEG is stable without tuning, but in our example $\rho = 1$ gives almost three times the pressure error of
#   $\rho = 0.1$.
# - PR-mEG's velocity error is again independent of the viscosity.
#
# **Reading.** Section 6.2 of the paper, with Table 3 and Figures 5 to 8.
#
# Next: [09 · Among other elements](09_among_other_elements.ipynb).
