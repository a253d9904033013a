# %% [markdown]
# # 13 · Why it converges
#
# *45 minutes.* Afterwards you can follow the proof that mEG converges, measure each of its constants, test an error
# equation by computer, and point to the one term that separates mEG from PR-mEG.
#
# Lessons 05 and 07 quoted error estimates, and our experiments agreed with them. **Why are they true, and what hides in
# their constant $C$?** The proof in Lee and Mu's paper is a chain of seven links. For each we give the statement and
# the idea, and then we measure it. One link will not bear the weight, and you will mend it. You need lessons 00 to 05
# and 07. The full proofs are in folds, which are for a second reading and are not counted in the minutes.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from scipy.linalg import eigvalsh, null_space
from types import SimpleNamespace

# %%
sketch("analysis_chain")

# %% [markdown]
# *Stability* says that small forces cause small discrete flows. *Consistency* says that the exact flow nearly satisfies
# the discrete equations. Together they give convergence. (EG is consistent in the strict sense of lesson 03, with no
# "nearly". mEG is not, so we must bound what is left over.)
#
# ## What is assumed
#
# We write $(\cdot,\cdot)$ and $\|\cdot\|$ for the $L^2$ product and norm, taken cell by cell, and
# $\langle\cdot,\cdot\rangle$ for the integral over all edges. On a wall, the jump $[v]$ and the average $\{v\}$ in such
# an integral both mean the cell's own value. $P_0$ replaces a function by its mean on each cell, and $h$ is the size of
# the cells. The letter $C$ is a number that may change from line to line, but never depends on $h$, on the viscosity
# $\nu$, or on the flow. We work in 2D, with mEG's penalty $\rho = 1$, and the pressures have mean zero.
#
# 1. **The walls are at rest:** $u = 0$ on the whole boundary.
# 2. **The flow is smooth:** $u \in H^2$ and $p \in H^1$. This means that $\|u\|_2$, the $L^2$ norm of $u$ and its first
#    and second derivatives, is finite, and so is $\|p\|_1$, that of $p$ and its gradient.
# 3. **The meshes are shape-regular:** cells may shrink, but not flatten. We measure flatness by
#    $\kappa_T^2 = \sum_e |e|^2 / |T|$, the squared sides of a cell over its area. We call the greatest $\kappa_T$ on
#    the mesh $\kappa$. It must stay bounded under refinement, and $C$ may depend on it.
# 4. **The penalty is integrated exactly.** The paper's tables, and our lessons so far, use the midpoint of each edge.
#    Here we follow the proofs, and compare the two rules at the end.

# %%
sketch("analysis_shape")

# %% [markdown]
# The course's vortex meets the first two assumptions. The lid-driven cavity meets neither: its lid moves, and its
# velocity jumps at the two top corners. At a distance $r$ from such a corner the gradient is of size $1/r$, whose
# square has no finite integral. The method still runs there, but these theorems promise nothing.
#
# ## Our test bench
#
# A proof says "there is a $C$". We shall compute the best $C$ on five meshes: three uniform ones, and two copies of
# the middle one in which we push a vertex almost onto the opposite edge. There are two norms for a velocity. Both
# hold the jumps, weighted by the edge length $h_e$, and they differ in the gradient:
#
# $$ \|v\|_E^2 = \|\nabla v\|^2 + |v|_J^2, \qquad \|v\|_w^2 = \|\nabla_w v\|^2 + |v|_J^2, \qquad
# |v|_J^2 = \langle h_e^{-1}[v], [v]\rangle . $$
#
# The first is the energy norm. The second is mEG's own, which the paper writes with three bars. And $|v|_J$ is the $J$
# of lesson 03, written so that it shows whose jumps it measures. The matrices of the three squares are `E`, `A` and `J`
# below, without the rows and columns of the boundary unknowns. A `SimpleNamespace` is just a bag of named things: we
# keep one, called `m`, for each mesh. The operator `|` joins two dicts.


# %%
def set_up(n, push=0):
    mesh = UnitSquareMesh(n, n, diagonal="right")
    points = mesh.coordinates.dat.data
    points[np.argmin(np.linalg.norm(points - 0.5, axis=1))] += push * np.array([1, -1]) / n  # the middle vertex

    space, length = meg.EnrichedSpace(mesh), FacetArea(mesh)
    (wC, c), (vC, d) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
    wD, vD = c * space.offset, d * space.offset  # space.offset is x − x_T
    m = SimpleNamespace(mesh=mesh, h=1 / n, space=space, free=free_unknowns(space.mixed), v=vC + vD)

    m.J = matrix(m, inner(jump(wD), jump(vD)) / avg(length) * dS + inner(wD, vD) / length * ds)
    m.E = matrix(m, inner(grad(wC + wD), grad(m.v)) * dx) + m.J
    m.areas = coefficients(assemble(TestFunction(space.pressure) * dx))
    m.G = dense(meg.weak_gradient_matrix(space))[:, m.free]
    m.GtM = m.G.T * np.repeat(m.areas, 4)  # GᵀM: a gradient has four entries on each cell
    m.A = m.GtM @ m.G + m.J
    m.B = dense(meg.divergence_matrix(space))[:, m.free]
    return m


def matrix(m, operator):
    return dense(operator)[m.free][:, m.free]


def tabulate(measure):
    """One row for each mesh. measure(m) returns the columns, as a dict."""
    rows = [{"mesh": name} | measure(m) for name, m in bench.items()]
    return meg.Table(rows, formats=dict.fromkeys(list(rows[0])[1:], ".3f"))


bench = {f"n = {n}": set_up(n) for n in (4, 8, 16)} | {"sliver": set_up(8, 0.49), "thin sliver": set_up(8, 0.499)}

for ax, name in zip(meg.plot.panels(2), ["n = 8", "sliver"], strict=True):
    meg.plot.mesh(bench[name].mesh, ax=ax).set_title(name)
ax.plot([0.5, 0.625], [0.375, 0.5], color="#D55E00", linewidth=2.5)  # the sliver lies along this edge
show_figure(
    "The uniform mesh with n = 8, and the same mesh with its middle vertex pushed down and to the right, until one "
    "triangle, marked in orange, is so flat that it looks like a line."
)

# %% [markdown]
# ## Link 1: the two norms are equivalent
#
# **Statement.** For every enriched velocity $v$,
#
# $$ \frac{1}{1+\kappa}\,\|v\|_w \ \le\ \|v\|_E \ \le\ (1+\kappa)\,\|v\|_w . $$
#
# **Idea.** The two gradients differ only through the jumps (lesson 04), and both norms contain the jumps. This link
# lets us carry over to $\|\cdot\|_w$ whatever is known in the energy norm.
#
# <details><summary>The proof</summary>
#
# Let $\hat v$ be the edge value that the weak gradient uses: $\{v\}$ on an interior edge, and zero on a wall. By the
# divergence theorem, the mean of $\nabla v$ on a cell is the same edge sum with the cell's own values. Hence
#
# $$ D_T := (P_0\nabla v - \nabla_w v)\big|_T = \frac{1}{|T|}\sum_{e}\int_e (v - \hat v)\otimes n . $$
#
# Here $v - \hat v$ is, up to its sign, $\omega_e [v]$, with $\omega_e = 1/2$ inside and $\omega_e = 1$ on a wall. Put
# $j_e^2 = |e|^{-1}\int_e |[v]|^2$, so that $|v|_J^2 = \sum_e j_e^2$. The Cauchy–Schwarz inequality for integrals gives
# $\int_e |[v]| \le |e|\,j_e$, and the one for sums then gives
#
# $$ |T|\,|D_T|^2 \le \frac{1}{|T|}\Big(\sum_e |e|\,\omega_e j_e\Big)^2
# \le \frac{\sum_e |e|^2}{|T|}\sum_e \omega_e^2 j_e^2 = \kappa_T^2 \sum_e \omega_e^2 j_e^2 . $$
#
# Add over the cells. An interior edge occurs twice, with the weight $1/4$, and a wall edge once, with the weight 1. So
# $\|P_0\nabla v - \nabla_w v\| \le \kappa\,|v|_J$. An enriched velocity has $P_0\nabla v = \nabla v$. By the triangle
# inequality, its two norms differ by at most $\kappa\,|v|_J$, and $|v|_J$ is at most either norm. That is the
# statement.
#
# The left inequality holds even if $v$ is only smooth on each cell, because taking means never increases a norm:
# $\|P_0\nabla v\| \le \|\nabla v\|$. Link 5 will need that. The paper's proof is a little different, and leaves the
# constants unnamed.
#
# </details>
#
# **Measurement.** With $v$ also standing for the vector of coefficients, $\|v\|_E^2/\|v\|_w^2 = v^TEv / v^TAv$. As in
# lesson 01, the least and the greatest value of such a quotient are the extreme eigenvalues of $Ev = \lambda Av$.
# SciPy's `eigvalsh(E, A)` returns all of them, in rising order.
#
# **Predict:** does the range of $\|v\|_E / \|v\|_w$ keep widening under refinement? Does it widen with one sliver?


# %% tags=["reveal"]
def equivalence(m):
    ratios = np.sqrt(eigvalsh(m.E, m.A))
    kappa = np.sqrt(4 * np.sqrt(3) / meg.meshes.quality(m.mesh).dat.data.min())  # a cell's quality is 4√3 / κ_T²
    return {"1/(1 + κ)": 1 / (1 + kappa), "least ratio": ratios[0], "greatest ratio": ratios[-1], "1 + κ": 1 + kappa}


tabulate(equivalence)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# Refinement leaves $\kappa$ alone, and the range hardly moves: it is 0.78 to 1.69 on the finest mesh. One thin sliver
# widens it to 0.17 to 6.5, because the worst $v$ can sit at the worst cell. The proved bounds hold in every row, with
# room to spare. So "independent of $h$" does not mean "independent of the mesh".
#
# </details>
#
# ## Link 2: coercivity
#
# **Statement.** $a_w(v, v) = \nu\,\|v\|_w^2$, and $|a_w(w, v)| \le \nu\,\|w\|_w\|v\|_w$.
#
# **Idea.** The norm was made for this. The first part is the definition of
# $a_w(w, v) = \nu(\nabla_w w, \nabla_w v) + \nu\langle h_e^{-1}[w],[v]\rangle$, and the second is the Cauchy–Schwarz
# inequality. With link 1, $a_w(v,v) \ge \nu\,(1+\kappa)^{-2}\|v\|_E^2$.
#
# **Measurement.** We compute the least value of $a_w(v,v)/\|v\|_E^2$ at $\nu = 1$, and the same for EG's form with the
# penalty $\rho = 3$. It is the $\alpha$ of lessons 05 and 06, but for the exact integration of the jumps.


# %%
def coercivity(m):
    eg = matrix(m, meg.viscous_matrix(m.space, "eg", 3, penalty_rule="exact"))
    return {"mEG": eigvalsh(m.A, m.E)[0], "EG, ρ = 3": eigvalsh(eg, m.E)[0]}


tabulate(coercivity)

# %% [markdown]
# A sliver makes mEG's constant small, but can never make it negative. EG's does turn negative for this fixed $\rho$,
# and its proof then needs a larger one, or the local penalty of lesson 06.
#
# ## Link 3: inf-sup
#
# **Statement.** There is a $\beta > 0$, independent of $h$, such that for every piecewise constant $q$ with mean zero
#
# $$ \beta\,\|q\| \ \le\ \max_v \frac{b_w(v, q)}{\|v\|_w} \ \le\ \sqrt2\,\|q\|,
# \qquad b_w(v, q) = (\nabla_w\cdot v, q). $$
#
# For such $q$, the form $b_w$ is just our $b$, by identity 2 of lesson 04. We keep the paper's separate name, because
# link 4 will put other functions in the place of $q$.
#
# **Idea.** The continuous velocities feel a smooth pressure, and the enrichments feel a rough one. The paper does not
# prove this link: it cites the result for EG from Yi, Hu, Lee and Adler (2022). That carries over, because $b_w = b$
# here, and because of link 1.
#
# <details><summary>A proof, for meshes whose cells have similar sizes</summary>
#
# Call the maximum $S$. The upper bound holds because the trace of a $2\times2$ matrix is at most $\sqrt2$ times its
# norm. For the lower bound, the definition of the weak divergence gives
# $b_w(v, q) = \sum_e \int_e \{v\}\cdot n\,[q]$, over the interior edges. Measure the roughness of $q$ by
# $\sigma^2 = \sum_e |e|^2 [q]^2$.
#
# *Smooth pressures.* We cite two classical facts. There is a field $w$, zero on the walls, with $\nabla\cdot w = q$ and
# $\|\nabla w\| \le C\|q\|$. And it has a continuous P1 approximation $v^C$ (Scott and Zhang's), zero on the walls, with
# $\|\nabla v^C\|^2 + \sum_e |e|^{-1}\int_e|w - v^C|^2 \le C\|\nabla w\|^2$. The divergence theorem on each cell and the
# Cauchy–Schwarz inequality give
#
# $$ b_w(v^C, q) = \|q\|^2 - \sum_e\int_e (w - v^C)\cdot n\,[q] \ \ge\ \|q\|^2 - C\,\|q\|\,\sigma . $$
#
# Divide by $\|v^C\|_w \le C\|q\|$, to get $S \ge c_1\|q\| - c_2\,\sigma$ with positive constants $c_1$ and $c_2$.
#
# *Rough pressures.* The centroid lies at a third of each height, so $x - x_T$ has the flux $2|T|/3$ through each edge
# of its cell. Take the enrichment $v^D$ with the coefficients $c_T = h^2 q_T/|T|$. Then $\{v^D\}$ has the flux
# $h^2[q]/3$ through each interior edge, and $b_w(v^D, q) = \frac{h^2}{3}\sum_e [q]^2 \ge c\,\sigma^2$. As the cells
# have similar sizes, $|c_T| \le C|q_T|$, and hence $\|v^D\|_w \le C\|q\|$. This gives $S \ge c_3\,\sigma^2/\|q\|$.
#
# *Both.* Put $t = c_1/(2c_2)$. If $\sigma \le t\|q\|$, the first bound gives $S \ge c_1\|q\|/2$. Otherwise the second
# gives $S \ge c_3t^2\|q\|$. Take the smaller of the two factors as $\beta$.
#
# </details>
#
# **Measurement.** This is the eigenvalue problem $BA^{-1}B^Tq = \lambda Mq$ of lesson 01, where the pressure mass
# matrix $M$ holds the areas. The first eigenvalue is zero and belongs to the constants, and the second is $\beta^2$.


# %%
def inf_sup(m):
    values = eigvalsh(m.B @ np.linalg.solve(m.A, m.B.T), np.diag(m.areas))
    m.beta = np.sqrt(values[1])
    return {"β": m.beta, "upper constant": np.sqrt(values[-1])}


tabulate(inf_sup)

# %% [markdown]
# $\beta$ stays at 0.26, and these slivers do not harm it. That is more than the proof promises, for its $\beta$ depends
# on $\kappa$. (Lesson 10's eigenvalues are larger, as the midpoint rule makes the norm smaller.)
#
# ## Link 4: the error equation
#
# Stability speaks only of discrete functions, and the error $u - u_h$ is not one. So we split it at the interpolant
# $\Pi_h u$ of lesson 02, and split the pressure's error at its cell means:
#
# $$ u - u_h = \underbrace{u - \Pi_h u}_{\chi} + \underbrace{\Pi_h u - u_h}_{e_h}, \qquad
# p - p_h = \underbrace{p - P_0p}_{\xi} + \underbrace{P_0p - p_h}_{\epsilon_h} . $$

# %%
sketch("analysis_split")

# %% [markdown]
# The parts $\chi$ and $\xi$ do not involve the method. We cite the interpolation estimates
# $\|\chi\|_E \le Ch\|u\|_2$ and $\|\xi\| \le Ch\|p\|_1$. It remains to find an equation for $e_h$ and $\epsilon_h$.
#
# **Idea.** Test $-\nu\Delta u + \nabla p = f$ with an enriched $v$, integrate by parts until the discrete forms appear,
# and subtract the method. For the two terms on the left, the paper's proof has in effect
#
# $$ (-\nu\Delta u, v) = a_w(\Pi_h u, v) - l_1(v) - l_2(v) - s(v), \tag{V} $$
#
# $$ (\nabla p, v) = -b_w(v, P_0p) - b_w(v, \xi) . \tag{P} $$
#
# The *remainders* in (V) come from the jumps of $v$, from the weak gradient of the interpolant, and from the penalty:
#
# $$ l_1(v) = \nu\,\langle [v], \{\nabla u - P_0\nabla u\}\,n\rangle, \quad
# l_2(v) = \nu\,(\nabla_w\Pi_h u - P_0\nabla u, \nabla_w v), \quad
# s(v) = \nu\,\langle h_e^{-1}[\Pi_h u], [v]\rangle . $$
#
# <details><summary>The working for (V)</summary>
#
# Integrate by parts on each cell. An interior edge is met twice, with opposite normals. The exact $\nabla u$ has one
# value there and $v$ has two, so the two integrals combine into a jump. A wall edge is met once, and there $[v] = v$:
#
# $$ (-\Delta u, v) = (\nabla u, \nabla v) - \langle [v], \nabla u\,n\rangle . $$
#
# As $\nabla v$ is constant on each cell, it sees only the mean of $\nabla u$. That mean is piecewise constant, so it
# may serve as $\tau$ in the identity $(\nabla v - \nabla_w v, \tau) = \langle [v], \{\tau\}n\rangle$ of lesson 04:
#
# $$ (\nabla u, \nabla v) = (P_0\nabla u, \nabla v)
# = (P_0\nabla u, \nabla_w v) + \langle [v], \{P_0\nabla u\}\,n\rangle . $$
#
# Insert this, multiply by $\nu$, and collect the two edge terms:
# $(-\nu\Delta u, v) = \nu(P_0\nabla u, \nabla_w v) - l_1(v)$. Finally, the definitions of $a_w$, $l_2$ and $s$ say that
# $a_w(\Pi_h u, v) = \nu(P_0\nabla u, \nabla_w v) + l_2(v) + s(v)$. Together these are (V).
#
# The paper writes $l_1$ as a sum over cell boundaries, with $v - \{v\}$. That is the same, provided that its $\{v\}$ is
# read as zero on a wall, as in the weak gradient.
#
# </details>
#
# The left sides of (V) and (P) add up to $(f, v)$, and the method says that $(f, v) = a_w(u_h, v) - b_w(v, p_h)$.
# Equate the two, and move the remainders to the right.
#
# **Statement, as printed in the paper.** For every enriched $v$ and every piecewise constant $q$,
#
# $$ a_w(e_h, v) - b_w(v, \epsilon_h) = l_1(v) + l_2(v) + s(v) + b_w(v, \xi), \qquad b_w(e_h, q) = g(q) . $$
#
# The second equation has $g(q) = b_w(\Pi_h u, q)$, and holds because $b_w(u_h, q) = 0$. So the error is itself a
# discrete Stokes flow, whose force is the remainders.
#
# **Measurement.** A remainder is linear in $v$, so it is a vector, with one entry for each basis function. We assemble
# them for the vortex at $\nu = 1$. Its fields are polynomials, which Firedrake integrates exactly. The call
# `space.interpolate` is $\Pi_h$, and `project` onto DG0 is $P_0$.


# %%
def vector(m, form):
    return coefficients(assemble(form))[m.free]


for m in bench.values():
    m.flow, v, n = meg.examples.vortex(m.mesh), m.v, FacetNormal(m.mesh)
    m.u, m.p = m.flow.exact_velocity, m.flow.exact_pressure
    m.Pi_u = coefficients(m.space.interpolate(m.u))[m.free]
    m.p0 = project(m.p, m.space.pressure)
    mean_gradient = project(grad(m.u), TensorFunctionSpace(m.mesh, "DG", 0))
    rest = grad(m.u) - mean_gradient

    m.l1 = vector(m, inner(jump(v), avg(rest) * n("+")) * dS + inner(v, rest * n) * ds)
    m.l2 = m.GtM @ (m.G @ m.Pi_u - coefficients(mean_gradient))
    m.s = m.J @ m.Pi_u
    m.g = m.B @ m.Pi_u
    xi_means = coefficients(assemble((m.p - m.p0) * TestFunction(m.space.pressure) * dx)) / m.areas
    m.b_xi = m.B.T @ xi_means  # the weak divergence is constant on each cell, so it sees only the means of ξ


def solve_for_error(m, method, nu):
    """The coefficients of e_h, and the vector of a_w(e_h, v) − b_w(v, ε_h), from a real solve."""
    solution = meg.solve(m.flow.with_viscosity(nu), method, penalty_rule="exact")
    e = m.Pi_u - np.concatenate([coefficients(solution.continuous), coefficients(solution.enrichment)])[m.free]
    return e, nu * m.A @ e - m.B.T @ (coefficients(m.p0) - coefficients(solution.pressure))


def agree(left, right):
    return bool(abs(left - right).max() < 1e-12)


# %% [markdown]
# An identity must hold to round-off, on any mesh, however coarse. That makes it far easier to test than an estimate.
#
# **Predict:** what is the mean of $\xi$ on a cell, and what then is $b_w(v, \xi)$? How does the pressure reach $e_h$ in
# the printed equation? Remember the glass of water in lesson 07: will the two sides agree?

# %% tags=["reveal"]
m = bench["n = 8"]
e, left = solve_for_error(m, "meg", nu=1)
printed = m.l1 + m.l2 + m.s + m.b_xi

print("b_w(v, ξ) is zero:        ", agree(m.b_xi, 0))
print("The second equation holds:", agree(m.B @ e, m.g))
print("The first equation holds: ", agree(left, printed))
print(f"Largest entry of its left side: {abs(left).max():.4f}; of the gap: {abs(left - printed).max():.4f}")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The first equation does not close, and the gap is about as large as its left side. We could have known. The means of
# $\xi$ are zero, so $b_w(v, \xi) = 0$, and the printed right side does not contain the pressure at all. For the glass
# of water, where $u = 0$, it would be zero, and stability would give $u_h = 0$. But in lesson 07 the water moved. A
# term is missing.
#
# </details>
#
# When a test and a proof disagree, suspect your own code first, and test the proof line by line. Let us give the name
# $l_4$ to whatever (P) needs in place of $b_w(v, \xi)$, so that by definition
#
# $$ (\nabla p, v) = -b_w(v, P_0p) - l_4(v) . $$
#
# The name $l_3$ is kept for link 7, as in the paper. We test at $\nu = 0.01$ this time, to test the factors $\nu$ too.

# %%
for name, m in bench.items():
    m.l4 = -vector(m, inner(grad(m.p), m.v) * dx) - m.B.T @ coefficients(m.p0)
    viscous = agree(vector(m, inner(-div(grad(m.u)), m.v) * dx), m.A @ m.Pi_u - m.l1 - m.l2 - m.s)
    closes = agree(solve_for_error(m, "meg", nu=0.01)[1], 0.01 * (m.l1 + m.l2 + m.s) + m.l4)
    print(f"{name:>11}:  (V) {viscous},  (P) {agree(m.l4, m.b_xi)},  the error equation with l4 {closes}")

# %% [markdown]
# The fault is in (P), and nowhere else. But a name is not yet a repair: the proof needs a formula for $l_4$ that shows
# it to be small. For clues, we split its vector into the entries of the continuous basis functions, which come
# first, and those of the enrichments.

# %%
m = bench["n = 8"]
on_continuous, on_enrichments = np.split(m.l4, [-len(m.areas)])
print("l4 is zero for every continuous v:", agree(on_continuous, 0))

ax = meg.plot.field(from_coefficients(m.space.enrichment, on_enrichments), title="$l_4$ of each cell's enrichment")
meg.plot.mesh(m.mesh, ax=ax)
show_figure(
    "The value of l4 for the enrichment of each cell, on the uniform mesh with n = 8. It is largest in cells with an "
    "edge on a wall, and has both signs."
)

# %% [markdown]
# ### Exercise 13.1: find the missing term
#
# Work out $l_4(v)$ on paper, and return it as a form that contains **no derivative of the pressure**. You get an
# enriched velocity `v`, the smooth pressure `p`, its cell means `p0`, and the normal `n`. To try your form yourself,
# call your function with `m.v, m.p, m.p0, FacetNormal(m.mesh)`, and compare `vector(m, form)` with `m.l4`. If the hints
# are not enough, `worked_solution("13.1")` in a new cell shows the solution and its reasoning.
#
# <details><summary>Hint 1</summary>
#
# The term vanishes for every continuous $v$. What does an enrichment have that a continuous field has not? Start from
# $(\nabla p, v)$, and integrate by parts on each cell separately.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# On one cell, $\int_T \nabla p\cdot v = -\int_T p\,\nabla\cdot v + \int_{\partial T} p\,v\cdot n$. Add over the cells.
# On an interior edge, $p$ has one value, while $v$ has two and the normals are opposite. An enrichment is not zero on
# a wall.
#
# </details>
#
# <details><summary>Hint 3</summary>
#
# For a piecewise constant $q$, lessons 02 and 04 give
# $b_w(v, q) = (\nabla\cdot v, q) - \langle [v]\cdot n, \{q\}\rangle$. Put $q = P_0p$, and insert this and the result of
# hint 2 into the definition of $l_4$. The cell integrals cancel, as $\nabla\cdot v$ is constant on each cell. Do the
# edge integrals cancel too? In UFL, interior edges need `jump`, `avg`, `n("+")` and `dS`, and walls need `ds`.
#
# </details>


# %% tags=["exercise"]
def missing_term(v, p, p0, n):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def missing_term(v, p, p0, n):
    return dot(jump(v), n("+")) * avg(p - p0) * dS + dot(v, n) * (p - p0) * ds


# %% tags=["mistake"] says="boundary edges are missing"
def missing_term(v, p, p0, n):
    return -dot(jump(v), n("+")) * avg(p - p0) * dS


# %% tags=["mistake"] says="whole pressure"
def missing_term(v, p, p0, n):
    return -dot(jump(v), n("+")) * avg(p) * dS - dot(v, n) * p * ds


# %% tags=["mistake"] says="+ side only"
def missing_term(v, p, p0, n):
    return -dot(jump(v), n("+")) * (p - p0)("+") * dS - dot(v, n) * (p - p0) * ds


# %% tags=["mistake"] says="derivative of p"
def missing_term(v, p, p0, n):
    return -inner(grad(p), v) * dx - dot(avg(v), n("+")) * jump(p0) * dS


# %% tags=["mistake"] says="Integrate (∇p, v) by parts"
def missing_term(v, p, p0, n):
    return div(v) * (p - p0) * dx


# %% tags=["alternative"]
def missing_term(v, p, p0, n):
    xi = p - p0  # EG's form b(v, ξ), with its cell integral
    return div(v) * xi * dx - jump(v, n) * avg(xi) * dS - inner(v, xi * n) * ds


# %% tags=["solution"]
def missing_term(v, p, p0, n):
    xi = p - p0
    return -dot(jump(v), n("+")) * avg(xi) * dS - dot(v, n) * xi * ds


# %% [markdown] tags=["reasoning"]
# 1. Integrate by parts on each cell, and add. On an interior edge $p$ has one value, and the two sides give
#    $p\,(v^+ - v^-)\cdot n^+$. A wall edge gives $p\,v\cdot n$. Hence
#    $(\nabla p, v) = -(p, \nabla\cdot v) + \langle [v]\cdot n, p\rangle$.
# 2. As $\nabla\cdot v$ is constant on each cell, $(p, \nabla\cdot v) = (P_0p, \nabla\cdot v)$.
# 3. As $P_0p$ is piecewise constant, $b_w(v, P_0p) = (\nabla\cdot v, P_0p) - \langle [v]\cdot n, \{P_0p\}\rangle$.
# 4. Insert these into $l_4(v) = -(\nabla p, v) - b_w(v, P_0p)$. The cell integrals cancel, and there remains
#    $l_4(v) = -\langle [v]\cdot n, p\rangle + \langle [v]\cdot n, \{P_0p\}\rangle
#    = -\langle [v]\cdot n, \{p - P_0p\}\rangle$.
# 5. In UFL the interior edges are the `dS` term. On the walls, jump and average are the cell's own values, which gives
#    the `ds` term.

# %%
check("13.1", missing_term)

# %% [markdown]
# <details><summary>After the exercise: the repair, and why the theorems hold</summary>
#
# The missing term is
#
# $$ l_4(v) = -\langle [v]\cdot n, \{p - P_0p\}\rangle . $$
#
# The normal jumps of $v$ create or destroy fluid on the edges. The true pressure acts on that with its value on the
# edge, but the method can answer only with cell means. The difference is felt as a force. You met it in lesson 07, for
# the discretely divergence-free $v$, as the push that moved the water.
#
# How was it lost? The term equals $b(v, \xi)$, with EG's form $b$, whose cell integral $(\nabla\cdot v, \xi)$ is zero.
# The paper's proof uses $b = b_w$ here. That is true for piecewise constant pressures, but $\xi$ is not one. (The line
# that we called (P) is also printed without its minus sign, which the paper's next line restores.) So the whole repair
# is to read $b(v, \xi)$ for $b_w(v, \xi)$, and to bound it. The Cauchy–Schwarz inequality, with a factor $h_e$ moved
# from one side to the other, and the edge estimate (T) of link 5 give
#
# $$ |l_4(v)| \le \langle h_e^{-1}[v],[v]\rangle^{1/2}\,\langle h_e\{\xi\},\{\xi\}\rangle^{1/2}
# \le C\,h\,\|p\|_1\,\|v\|_w . $$
#
# This is exactly the bound that the paper uses for its own term, so the rest of its proof stands.
#
# </details>
#
# To say it plainly: one proof in the paper needs this repair, and its theorems hold as stated. Slips of this kind are
# easy to make and hard to see, which is why it pays to assemble an identity. We go on with the vector `m.l4`, so you
# can continue whether or not you have the formula.
#
# ## Link 5: the remainders are small
#
# The size of a remainder $r$ is the most that it can do to a velocity of norm one. This is its **dual norm**:
#
# $$ \|r\|_* = \max_v \frac{r(v)}{\|v\|_w} = \sqrt{r^TA^{-1}r} . $$
#
# To see the formula, solve $Az = r$. Then $r(v) = z^TAv \le \|z\|_w\|v\|_w$ by the Cauchy–Schwarz inequality, with
# equality for $v = z$, and $\|z\|_w^2 = z^TAz = r^TA^{-1}r$. For $g$, which acts on pressures, their mass matrix $M$
# takes the place of $A$.
#
# **Statement.**
#
# $$ \|l_1\|_* + \|l_2\|_* + \|s\|_* \le C\,\nu\,h\,\|u\|_2, \qquad \|l_4\|_* \le C\,h\,\|p\|_1, \qquad
# \|g\|_* \le C\,h\,\|u\|_2 . $$
#
# **Idea.** Each remainder is a product. One factor is a part of $\|v\|_w$. The other is a smooth function minus its
# approximation, which is of size $h$. Of the four remainders in the first equation, note which one has no factor $\nu$.
#
# <details><summary>The proof</summary>
#
# We cite two standard inequalities for a function $\phi$ on a cell $T$ of size $h_T$, whose constants depend on its
# shape. The *trace inequality* bounds the values on an edge by those inside, and *Poincaré's inequality* bounds the
# distance from the mean:
#
# $$ h_e\int_e \phi^2 \le C\int_T \big(\phi^2 + h_T^2|\nabla\phi|^2\big), \qquad
# \int_T(\phi - P_0\phi)^2 \le C h_T^2\int_T|\nabla\phi|^2 . $$
#
# Apply the first to $\phi - P_0\phi$, then use the second, and add over the edges:
#
# $$ \langle h_e\{\phi - P_0\phi\}, \{\phi - P_0\phi\}\rangle^{1/2} \le C\,h\,\|\nabla\phi\| . \tag{T} $$
#
# *For $l_1$,* write $1 = h_e^{-1/2}h_e^{1/2}$, give one factor to each side, and use the Cauchy–Schwarz inequality. The
# first side becomes $|v|_J \le \|v\|_w$, and the second is (T) for the entries of $\nabla u$. Hence
# $|l_1(v)| \le C\nu h\|u\|_2\|v\|_w$. The bound for $l_4$ is in the fold after exercise 13.1.
#
# *For $l_2$ and $s$,* note that $u$ has no jumps and is zero on the walls. So $[\Pi_h u] = -[\chi]$, and
# $\nabla_w u = P_0\nabla u$ by the divergence theorem. Hence $l_2(v) = -\nu(\nabla_w\chi, \nabla_w v)$ and
# $s(v) = -\nu\langle h_e^{-1}[\chi],[v]\rangle$, and each is at most $\nu\|\chi\|_w\|v\|_w$. Now $\chi$ is not an
# enriched velocity, but we proved the left half of link 1 for it too:
# $\|\chi\|_w \le (1+\kappa)\|\chi\|_E \le Ch\|u\|_2$.
#
# *For $g$,* we have $\nabla_w\cdot u = P_0\nabla\cdot u = 0$. Hence $g(q) = -(\nabla_w\cdot\chi, q)$, which is at most
# $\sqrt2\,\|\chi\|_w\|q\| \le Ch\|u\|_2\|q\|$.
#
# </details>
#
# **Measurement.** Each dual norm, divided by $h = 1/n$, should stay bounded.


# %%
def dual_norm(m, r):
    return np.sqrt(r @ np.linalg.solve(m.A, r))


def remainders(m):
    m.g_norm = np.sqrt(m.g @ (m.g / m.areas))
    norms = {name: dual_norm(m, getattr(m, name)) for name in ("l1", "l2", "s", "l4")} | {"g": m.g_norm}
    return {f"‖{name}‖ / h": value / m.h for name, value in norms.items()}


tabulate(remainders)

# %% [markdown]
# No column doubles when $h$ is halved, as it would for a remainder that did not shrink. That of $l_1$ still rises, by
# ever smaller steps. Of the five, only $l_2$ minds the slivers much. Two columns deserve a closer look.
#
# - **$l_4$ is the largest by far**, even at $\nu = 1$, as the vortex has a large pressure beside its velocity. Its
#   column falls by about $\sqrt2$ at each refinement, so here $\|l_4\|_*$ is of size $h^{1.5}$. That is the rate 1.5
#   which mEG showed in lesson 07. As our picture of $l_4$ shows, on a uniform mesh it sits mainly in the strip of cells
#   along the walls. That strip has an area of size $h$, and a norm takes the square root, which gains the extra
#   $h^{0.5}$. The theorem promises only $h$.
# - **$g$ is small, but not zero.** An interpolant with $b_w(u - \Pi_h u, q) = 0$ for all $q$ is called a *Fortin
#   operator*, and a bounded one would prove link 3 at a stroke. Our $\Pi_h$ is not one: it gets the divergence right
#   inside each cell, but $b_w$ also counts the jumps. The paper takes care of this term, and so must we.
#
# ## Link 6: the estimate
#
# **Statement.** Let $r = l_1 + l_2 + s + l_4$ be the whole remainder. Then
#
# $$ \|e_h\|_w \le \frac{\|r\|_*}{\nu} + \frac{2\|g\|_*}{\beta}, \qquad
# \|\epsilon_h\| \le \frac{\nu\|e_h\|_w + \|r\|_*}{\beta} . $$
#
# Insert link 5, and add $\chi$ and $\xi$ by the triangle inequality, with link 1 to change the norm of $e_h$. This
# amounts to the paper's theorem:
#
# $$ \|u - u_h\|_E \le Ch\Big(\|u\|_2 + \frac1\nu\|p\|_1\Big), \qquad
# \|p - p_h\| \le Ch\big(\nu\|u\|_2 + \|p\|_1\big) . $$
#
# **Idea.** Test the error equation with the error itself. Coercivity gives $\nu\|e_h\|_w^2$ on the left, so we must
# divide by $\nu$. Three remainders carry a factor $\nu$ that cancels it, and $l_4$ does not.
#
# <details><summary>The proof</summary>
#
# *The pressure.* The error equation says that $b_w(v, \epsilon_h) = a_w(e_h, v) - r(v)$. By link 2, this is at most
# $(\nu\|e_h\|_w + \|r\|_*)\|v\|_w$. Divide by $\|v\|_w$ and take the best $v$. Link 3 then gives the second inequality.
#
# *The velocity.* Take $v = e_h$ and $q = \epsilon_h$, and add the two error equations, so that $b_w$ drops out:
#
# $$ \nu\|e_h\|_w^2 = r(e_h) + g(\epsilon_h) \le \|r\|_*\|e_h\|_w + \|g\|_*\|\epsilon_h\| . $$
#
# Insert the bound for $\|\epsilon_h\|$, and divide by $\nu$. With $x = \|e_h\|_w$, $y = \|r\|_*/\nu$ and
# $z = \|g\|_*/\beta$, this reads $x^2 \le yx + z(x + y)$, or $x\,(x - y - z) \le yz$. If $x$ were greater than
# $y + 2z$, the left side would be greater than $(y + 2z)\,z \ge yz$. Hence $x \le y + 2z$.
#
# The same argument with $r = 0$ and $g = 0$ shows that the discrete system has only the zero solution when $f = 0$. So
# its matrix is invertible, once the pressure has mean zero, and $u_h$ exists.
#
# </details>
#
# **Measurement.** We know every number in the first inequality, so we can hold it against the true $\|e_h\|_w$.


# %%
def error_and_bound(m, method, nu, r):
    e, left = solve_for_error(m, method, nu)
    assert agree(left, r), "the error equation does not close"
    return {f"error, ν = {nu}": np.sqrt(e @ m.A @ e), f"bound, ν = {nu}": dual_norm(m, r) / nu + 2 * m.g_norm / m.beta}


def estimate(m):
    viscous = m.l1 + m.l2 + m.s
    return error_and_bound(m, "meg", 1, viscous + m.l4) | error_and_bound(m, "meg", 0.001, 0.001 * viscous + m.l4)


tabulate(estimate)

# %% [markdown]
# The bound holds in every row. It is within a factor of 2 at $\nu = 1$, and within 20% at $\nu = 0.001$, where the
# error is nearly a thousand times greater. So the $1/\nu$ is in the method, and is no weakness of the proof. The
# slivers hardly change the error: the constants of links 1 and 2 describe the worst $v$, and this error is not it.
#
# ## Link 7: what $R$ removes
#
# PR-mEG tests the force with the reconstruction $Rv$ of lesson 07. That field has no normal jumps, no flux through the
# walls, and the piecewise constant divergence $\nabla_w\cdot v$. So integration by parts leaves nothing behind:
#
# $$ (\nabla p, Rv) = -(p, \nabla\cdot Rv) = -(P_0p, \nabla_w\cdot v) = -b_w(v, P_0p) . $$
#
# **The term $l_4$ is gone.** The price is paid in the viscous term, where we must get back to $v$ in order to use (V):
#
# $$ (-\nu\Delta u, Rv) = (-\nu\Delta u, v) - l_3(v), \qquad l_3(v) = -\nu\,(\Delta u, v - Rv) . $$
#
# Add the two lines, which gives $(f, Rv)$ on the left, and subtract the method as in link 4.
#
# **Statement.** For PR-mEG, as the paper has it,
#
# $$ a_w(e_h, v) - b_w(v, \epsilon_h) = l_1(v) + l_2(v) + s(v) + l_3(v), \qquad \|l_3\|_* \le C\,\nu\,h\,\|u\|_2 . $$
#
# The second equation, with $g$, is unchanged. Now every remainder in the first carries a factor $\nu$, and none
# contains $p$. Link 6 gives $\|u - u_h\|_E \le Ch\|u\|_2$ and $\|P_0p - p_h\| \le C\nu h\|u\|_2$.
#
# **Idea.** $R$ changes $v$ only by an amount that the jumps control: $\|v - Rv\| \le Ch\|v\|_w$.
#
# <details><summary>The proof</summary>
#
# On a cell, $v - Rv$ is a linear vector field. Such a field is determined by its normal components on the three edges:
# if they all vanish, then at each corner two independent components vanish. Corners that are not flat make this
# quantitative, and a cell's area is about $h_T$ times the length of an edge:
#
# $$ \int_T |v - Rv|^2 \le C\,h_T\sum_e\int_e \big((v - Rv)\cdot n\big)^2 . $$
#
# The normal component of $Rv$ is that of $\{v\}$ inside, and zero on a wall. So that of $v - Rv$ is half the normal
# jump, or on a wall all of it. Write $h_T \le Ch^2h_e^{-1}$ and add over the cells, to get
# $\|v - Rv\| \le Ch\,|v|_J \le Ch\|v\|_w$. The paper cites this from Hu, Lee, Mu and Yi (2022). The Cauchy–Schwarz
# inequality now gives $|l_3(v)| \le \nu\|\Delta u\|\,\|v - Rv\| \le C\nu h\|u\|_2\|v\|_w$.
#
# </details>
#
# **Measurement.** $R$ leaves the continuous part alone, so only the enrichments count. We build its matrix as in lesson
# 07, and multiply out $\|v - Rv\|^2 = (v, v) - 2(v, Rv) + (Rv, Rv)$ to get the matrix of that square.


# %%
def reconstruction(m):
    RT, n, cells = FunctionSpace(m.mesh, "RT", 1), FacetNormal(m.mesh), len(m.areas)
    z, w = TrialFunction(RT), TestFunction(RT)
    zD, vD = TrialFunction(m.space.enrichment) * m.space.offset, TestFunction(m.space.enrichment) * m.space.offset
    on_edges = dense((dot(z, n) * dot(w, n))("+") * dS + dot(z, n) * dot(w, n) * ds)
    R = dense(dot(avg(zD), n("+")) * dot(w, n)("+") * dS) / on_edges.diagonal()[:, None]

    mixed, square = R.T @ dense(inner(zD, w) * dx), np.zeros_like(m.A)
    square[-cells:, -cells:] = dense(inner(zD, vD) * dx) - mixed - mixed.T + R.T @ dense(inner(z, w) * dx) @ R

    with_v, with_RT = (coefficients(assemble(inner(div(grad(m.u)), test) * dx)) for test in (vD, w))
    m.l3 = np.zeros(len(m.free))
    m.l3[-cells:] = -(with_v - R.T @ with_RT)

    columns = {"C for v − Rv": np.sqrt(eigvalsh(square, m.A)[-1]) / m.h, "‖l3‖ / h": dual_norm(m, m.l3) / m.h}
    return columns | error_and_bound(m, "pr-meg", 0.001, 0.001 * (m.l1 + m.l2 + m.s + m.l3))


tabulate(reconstruction)

# %% [markdown]
# The `assert` in `error_and_bound` has passed, so this error equation closes to round-off as printed. The constant for
# $v - Rv$ stays at 0.31 under refinement, and grows with a sliver. On the mesh with $n = 8$, trading $l_4$ for $l_3$
# has brought $\|e_h\|_w$ down from 148 to 0.021. (It even falls faster than $h$ on these uniform meshes. The whole
# error does not, as it also holds $\chi$.) The term that you found is the whole story of pressure-robustness.
#
# ## The midpoint rule (optional)
#
# Do the theorems cover the midpoint penalty, which the tables use? The error equations hold with either rule, if $s$
# uses the same one. The bounds then need the two norms to be equivalent. Here are the greatest ratios of exact to
# midpoint, for the jumps alone and for the whole norm.


# %%
def midpoint_rule(m):
    A_mid, last = matrix(m, meg.viscous_matrix(m.space, "meg", penalty_rule="midpoint")), slice(-len(m.areas), None)
    J_mid = A_mid - m.GtM @ m.G
    jumps, whole = eigvalsh(m.J[last, last], J_mid[last, last]), eigvalsh(m.A, A_mid)
    return {"jumps alone": np.sqrt(jumps[-1]), "whole norm": np.sqrt(whole[-1])}


tabulate(midpoint_rule)

# %% [markdown]
# The jumps alone are not equivalent: their ratio nearly doubles at each refinement, because a jump can vanish at the
# midpoint and not at the ends. But such a jump has a slope, which the gradients pay for. The ratio of the whole norms
# stays at 1.38, and it is never below 1, as the midpoint rule underestimates the square of a linear function. So only
# the constants change.
#
# <details><summary>Why that holds on every shape-regular mesh</summary>
#
# Along an edge with the unit tangent $t$, the jump is linear, with the slope $[\nabla v]\,t$. Its mean square $j_e^2$
# is therefore the square of its value at the midpoint, plus $|e|^2\,|[\nabla v]\,t|^2/12$. As $|e|^2 \le \kappa^2|T|$
# for each cell at the edge, these extra terms add up to at most $C\|\nabla v\|^2$. The proof of link 1 needs only the
# integrals $\int_e [v]$, which the midpoint rule gets exactly. So $\|\nabla v\|$ is at most $1 + \kappa$ times the
# midpoint version of $\|v\|_w$, and that version bounds the exact one.
#
# </details>
#
# In 3D the chain is the same. There the paper takes $h_e = |e|^{1/2}$ for a face of area $|e|$, and it is shape
# regularity again that makes this comparable to the size of the cells.
#
# ## Exercises
#
# Exercise 13.1 is in link 4. As there, `worked_solution("13.2")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 13.2: the part of a remainder that moves the fluid
#
# The bound of link 6 is not sharp, for one thing because the pressure absorbs a part of $r$. Only the velocities with
# $Bv = 0$ feel the rest. Given the NumPy arrays `r`, `A` and `B`, return the number
#
# $$ \max_{v \ne 0,\ Bv = 0}\ \frac{r^Tv}{\sqrt{v^TAv}} . $$
#
# The rows of `B` add up to zero, as no velocity feels a constant pressure. Afterwards, try your function on `m.l4`,
# `m.A` and `m.B` with `m = bench["n = 8"]`, and compare with mEG's error at $\nu = 0.001$ in link 6.
#
# <details><summary>Hint 1</summary>
#
# Remove the constraint by a change of variables. `null_space(B)` returns a matrix $Z$ whose columns span the solutions
# of $Bv = 0$.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Put $v = Zy$ into the numerator and into the denominator. You get a dual norm as in link 5, over all $y$. What are its
# vector and its matrix?
#
# </details>


# %% tags=["exercise"]
def moving_part(r, A, B):
    return ...


# %% tags=["mistake"] says="over all v"
def moving_part(r, A, B):
    return np.sqrt(r @ np.linalg.solve(A, r))


# %% tags=["mistake"] says="Restrict A as well"
def moving_part(r, A, B):
    Z = null_space(B)
    projected = Z @ Z.T @ r
    return np.sqrt(projected @ np.linalg.solve(A, projected))


# %% tags=["mistake"] says="square of the answer"
def moving_part(r, A, B):
    Z = null_space(B)
    return Z.T @ r @ np.linalg.solve(Z.T @ A @ Z, Z.T @ r)


# %% tags=["mistake"] says="length of its coefficients"
def moving_part(r, A, B):
    return np.linalg.norm(null_space(B).T @ r)


# %% tags=["alternative"]
def moving_part(r, A, B):
    B = B[1:]  # one row is redundant; then solve the Stokes problem with the load r
    system = np.block([[A, B.T], [B, np.zeros((len(B), len(B)))]])
    flow = np.linalg.solve(system, np.concatenate([r, np.zeros(len(B))]))[: len(r)]
    return (flow @ A @ flow) ** 0.5


# %% tags=["solution"]
def moving_part(r, A, B):
    Z = null_space(B)
    restricted = Z.T @ r
    return np.sqrt(restricted @ np.linalg.solve(Z.T @ A @ Z, restricted))


# %% [markdown] tags=["reasoning"]
# 1. Every $v$ with $Bv = 0$ is $Zy$ for one $y$. Then $r^Tv = (Z^Tr)^Ty$ and $v^TAv = y^T(Z^TAZ)\,y$.
# 2. The maximum over all $y$ is the dual norm of link 5, with the vector $Z^Tr$ and the matrix $Z^TAZ$. Both must be
#    restricted: projecting $r$ alone would let the other velocities compete again.
# 3. The best $y$ solves $Z^TAZy = Z^Tr$. That is the discrete Stokes problem with the load $r$ and $\nu = 1$, tested
#    with the velocities for which the pressure drops out. So the number is the norm of the flow that $r$ drives.
# 4. For $r = l_4$ and $n = 8$ it is 0.148. Divided by $\nu = 0.001$, that is mEG's error of 148 in link 6.

# %%
check("13.2", moving_part)

# %% [markdown]
# ### Exercise 13.3 (optional): analyse a shortcut
#
# To save on quadrature, someone replaces the force in PR-mEG by its cell means $f_0 = P_0f$, so that the load is
# $(f_0, Rv)$. The error equation of link 7 then gains one more remainder on its right side. Return it as a form, from
# the fields `f`, `f0`, `v` and `Rv`. Before you run the check, decide: is the new method pressure-robust?
#
# <details><summary>Hint 1</summary>
#
# Link 7 first finds an equation that $\Pi_h u$ and $P_0p$ satisfy, and only then subtracts the method. Which of the two
# does the shortcut change?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The first equation is $a_w(\Pi_h u, v) - b_w(v, P_0p) = (f, Rv) + l_1(v) + l_2(v) + s(v) + l_3(v)$. Write the new
# method below it, and subtract. For the last question, put $f = -\nu\Delta u + \nabla p$ into your result.
#
# </details>


# %% tags=["exercise"]
def new_remainder(f, f0, v, Rv):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def new_remainder(f, f0, v, Rv):
    return inner(f0 - f, Rv) * dx


# %% tags=["mistake"] says="You test with v."
def new_remainder(f, f0, v, Rv):
    return inner(f - f0, v) * dx


# %% tags=["mistake"] says="change from mEG's load"
def new_remainder(f, f0, v, Rv):
    return inner(f, v) * dx - inner(f0, Rv) * dx


# %% tags=["alternative"]
def new_remainder(f, f0, v, Rv):
    return dot(f, Rv - project(Rv, f0.function_space())) * dx  # the means can be taken from either factor


# %% tags=["solution"]
def new_remainder(f, f0, v, Rv):
    return inner(f - f0, Rv) * dx


# %% [markdown] tags=["reasoning"]
# 1. The equation for $\Pi_h u$ and $P_0p$ comes from the exact flow, so it keeps the true load $(f, Rv)$.
# 2. The new method is $a_w(u_h, v) - b_w(v, p_h) = (f_0, Rv)$. When we subtract it, the loads no longer cancel, and
#    $(f - f_0, Rv)$ remains on the right.
# 3. With $f = -\nu\Delta u + \nabla p$, this contains $(\nabla p - P_0\nabla p, Rv)$, which has no factor $\nu$. The
#    cell means of a gradient are in general not a gradient, so the discrete pressure cannot absorb it. Link 6 divides
#    it by $\nu$, and the method is not pressure-robust. This is why the package integrates the load so accurately.
# 4. One experiment could have fooled you. For the vortex's pressure on the uniform mesh, the force $P_0\nabla p$
#    happens to leave the fluid at rest. On an irregular mesh it drives a flow that grows like $1/\nu$.

# %%
check("13.3", new_remainder)

# %% [markdown]
# ## Summary
#
# - The error is a discrete Stokes flow, driven by remainders. Coercivity and inf-sup bound it by their dual norms, and
#   each of those is of size $h$.
# - The best constant in a discrete inequality is a generalised eigenvalue, a dual norm is $\sqrt{r^TA^{-1}r}$, and an
#   identity can be tested to round-off. You can check any such proof in this way.
# - The constants do not depend on $h$, but they may depend on the worst cell. The theorems also need a smooth flow and
#   walls at rest.
# - The paper's error equation for mEG lacks one term, $l_4$. With it the proof is complete, and the theorems hold.
# - $l_4$ is the only part of the remainder $r$ that holds the pressure, and the only one without a factor $\nu$. The
#   reconstruction trades it for $l_3$, which has that factor.
#
# **Reading.** Sections 4 and 5 of the paper. For the inf-sup condition it cites Yi, Hu, Lee and Adler, *An enriched
# Galerkin method for the Stokes equations* (2022), and for the reconstruction Hu, Lee, Mu and Yi, *Pressure-robust
# enriched Galerkin methods for the Stokes equations* (2022).
#
# Next: take the method to [a flow of your own](11_your_own_flow.ipynb), or beyond the paper and
# [through a rock](14_through_a_rock.ipynb).
