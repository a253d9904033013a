# %% [markdown]
# # 07 · mEG against PR-mEG
#
# *45 minutes.* Afterwards you can explain why a pressure can pollute a velocity, build the reconstruction that stops
# it, and test any method for pressure-robustness.
#
# A glass of water stands on a table. Gravity pulls, the pressure pushes back, and nothing moves. **Can our method
# compute that?**

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from meg_firedrake import paper

# %% [markdown]
# ## A fluid at rest
#
# Suppose that the walls are at rest, and that the force is the gradient of a scalar *potential* $\phi$. Then $u = 0$
# and $p = \phi$ solve $-\nu\Delta u + \nabla p = \nabla\phi$ and $\nabla\cdot u = 0$. The equations are linear, so
# adding $\nabla\phi$ to any other force adds $\phi$ to its pressure, and leaves its velocity alone. A method is called
# **pressure-robust** if its discrete velocity ignores gradient forces in the same way.
#
# We take $\phi = -y^3$, so that $f = (0, -3y^2)$: gravity in a fluid whose weight varies with height.

# %%
sketch("rest_problem")

# %%
mesh = UnitSquareMesh(12, 12, diagonal="right")
x, y = SpatialCoordinate(mesh)
force = grad(-(y**3))

# %% [markdown]
# Lesson 05 gave this estimate for mEG:
#
# $$ \|u - u_h\|_E \le C h \left( \|u\|_2 + \tfrac1\nu \|p\|_1 \right) . $$
#
# Here $\|\cdot\|_E$ is the energy norm, $\|u\|_2$ measures $u$ with its first and second derivatives, and $\|p\|_1$
# measures the pressure with its gradient.
#
# **Predict:** will mEG leave this fluid at rest? If not, what happens to its velocity when the viscosity $\nu$ is
# divided by 100?

# %% tags=["reveal"]
for nu in (1, 1e-2, 1e-4):
    computed = meg.solve(meg.StokesProblem(mesh, viscosity=nu, force=force), "meg")
    print(f"ν = {nu:<6g}  ‖u_h‖ = {norm(computed.velocity):.3e}")
meg.plot.streamlines(computed).set_title("mEG, ν = 0.0001")
show_figure("Ragged streamlines of mEG's velocity. The fluid should rest, but moves, fastest along the top wall.")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The water moves, and 100 times faster each time that $\nu$ is divided by 100. With $u = 0$, the estimate is left with
# $C h\,\|p\|_1/\nu$. That is only an upper bound, but the factor $1/\nu$ in it is real. Such a flow, which the method
# makes up, is called *spurious*. mEG is not pressure-robust.
#
# </details>
#
# ## How the force reaches the velocity
#
# With the viscous form $a_w$ of lesson 05 and the divergence form $b$ of lesson 02, mEG finds $u_h$ and $p_h$ with
#
# $$ a_w(u_h, v) - b(v, p_h) = (f, v), \qquad b(u_h, q) = 0, $$
#
# for all enriched velocities $v$ whose continuous part is zero on the walls, and all piecewise constants $q$.
# Call such a $v$ **discretely divergence-free** if $b(v, q) = 0$ for every $q$, and write $Z$ for the space of these.
# Lesson 04 showed that $b(v, q) = (\nabla_w\cdot v, q)$, so they are the $v$ whose weak divergence is zero.
#
# The second equation says that $u_h$ lies in $Z$. In the first, choose $v$ in $Z$ too. Then $b(v, p_h) = 0$, and the
# pressure is gone:
#
# $$ u_h \in Z, \qquad a_w(u_h, v) = (f, v) \quad\text{for all } v \in Z . $$
#
# **These equations alone determine $u_h$.** If two fields satisfied them, their difference $d$ would lie in $Z$, with
# $a_w(d, v) = 0$ for all $v$ in $Z$. Taking $v = d$ gives $a_w(d, d) = 0$, and as $a_w$ is positive definite, $d = 0$.
# The fluid therefore rests if, and only if, $(f, v) = 0$ for every $v$ in $Z$.
#
# Is that true of $f = \nabla\phi$? Integrate by parts in each cell. An interior edge is visited from both sides, with
# opposite normals and the same $\phi$, which leaves the jump $[v]$. On a wall, $[v]$ means $v$ itself.
#
# $$ (\nabla\phi, v) = -(\phi, \nabla\cdot v) + \langle \phi, [v]\cdot n \rangle . $$
#
# Both terms would vanish if $v$ had no divergence in the cells and no normal jumps. A $v$ in $Z$ can have both, and
# they cancel only when $\phi$ is replaced by a piecewise constant. Write $P_0\phi$ for the mean of $\phi$ on each cell.
# What remains is
#
# $$ (\nabla\phi, v) = \langle \{\phi - P_0\phi\},\ [v]\cdot n \rangle \quad\text{for } v \in Z . $$
#
# <details><summary>The working</summary>
#
# 1. $\nabla\cdot v$ is constant on each cell, so it sees only the mean of $\phi$:
#    $(\phi, \nabla\cdot v) = (P_0\phi, \nabla\cdot v)$.
# 2. By its definition, $b(v, q) = (q, \nabla\cdot v) - \langle \{q\}, [v]\cdot n\rangle$. This is zero for
#    $q = P_0\phi$, so $(P_0\phi, \nabla\cdot v) = \langle \{P_0\phi\}, [v]\cdot n\rangle$.
# 3. Put this into the formula above. As $\phi$ is continuous, $\phi = \{\phi\}$ on each edge, and the two edge terms
#    combine into one.
#
# </details>
#
# The part of $\phi$ that a piecewise constant pressure cannot balance is of size $h$, and it pushes on the fluid
# through the jumps. The left side $a_w$ carries a factor $\nu$, so the velocity that answers this push carries $1/\nu$.
#
# ## What a better test function needs
#
# The cure is to show the force a field $Rv$, the **reconstruction** of $v$, that is close to $v$ and has
#
# 1. a normal component that does not jump, and is zero on the walls;
# 2. the same *flux* $\int_e \{v\}\cdot n$ as the average $\{v\}$ through every interior edge $e$.
#
# By the divergence theorem, the integral of $\nabla\cdot Rv$ over a cell $T$ is the sum of its outward fluxes. By
# lesson 04, the same sum for $\{v\}$, with nothing from the walls, is $|T|\,\nabla_w\cdot v$, where $|T|$ is the area.
# If $Rv$ is linear in each cell, its divergence is constant there, and hence $\nabla\cdot Rv = \nabla_w\cdot v$. For
# $v$ in $Z$, both terms now vanish:
#
# $$ (\nabla\phi, Rv) = -(\phi, \underbrace{\nabla\cdot Rv}_{0}) + \langle \phi, \underbrace{[Rv]\cdot n}_{0} \rangle
# = 0 . $$
#
# The continuous part of $v = v^C + v^D$ has both properties already, so $Rv^C = v^C$. For the enrichment $v^D$ we need
# a space of fields in which we can choose one flux for each edge.
#
# ## The Raviart–Thomas space
#
# On a triangle $T$, the lowest-order **Raviart–Thomas** (RT) fields are those of the form $a + c\,x$, with a constant
# vector $a$ and a constant number $c$. That makes three coefficients, and a triangle has three edges. Let $x_i$ be the
# corner opposite the edge $e_i$, and look at
#
# $$ \psi_i(x) = \frac{x - x_i}{2\,|T|}, \qquad i = 1, 2, 3 . $$

# %%
sketch("raviart_thomas_basis")

# %% [markdown]
# - The two other edges start at $x_i$. On them $x - x_i$ points along the edge, so nothing crosses them.
# - On $e_i$, with its outward normal $n$, the number $(x - x_i)\cdot n$ is the height $H_i$ of the triangle over that
#   edge, at every point. As $|T| = |e_i|\,H_i/2$, the normal component of $\psi_i$ is the constant $1/|e_i|$, and its
#   flux is 1.
#
# The $\psi_i$ are therefore to fluxes what the hat functions of P1 are to vertex values: the RT field with the outward
# fluxes $F_1, F_2, F_3$ is $F_1\psi_1 + F_2\psi_2 + F_3\psi_3$.
#
# On a mesh, the two cells at an edge share its flux: what leaves one enters the other. The basis function of that edge
# is $\psi$ in one cell, $-\psi$ in the other, and zero elsewhere. Its normal component is the same constant from both
# sides, while its tangential component may jump: the drawing has one arrow from each side at three points of that edge.
# The space has **one unknown for each edge**, and Firedrake calls it `"RT", 1`. Fields whose normal component does not
# jump are said to lie in **H(div)**. Firedrake's basis function of an edge may be a multiple of ours, which changes
# nothing below.

# %%
sketch("raviart_thomas_edge")

# %% [markdown]
# ## The reconstruction as a matrix
#
# In each cell, $v^D = c\,(x - x_T)$ has the RT form, so its normal component is constant along each edge. But the two
# sides of an edge disagree about that constant. $Rv^D$ is the RT field that takes their average, and zero on the walls.
# To say this to Firedrake, multiply by $w\cdot n$ for an RT test function $w$, and integrate over the edges:
#
# $$ \langle Rv^D\cdot n,\ w\cdot n\rangle_{\text{all edges}}
# = \langle \{v^D\}\cdot n,\ w\cdot n\rangle_{\text{interior edges}} . $$
#
# A basis function has a normal component on its own edge only, so the matrix on the left is diagonal, and solving is a
# division. For a wall's edge the right side is zero, and so is the flux that comes out.
#
# In an integral over interior edges, `dS`, Firedrake must be told from which side to take each field. **`(...)("+")`
# takes everything in the brackets from the "+" cell**: `dot(w, n)("+")` is short for `dot(w("+"), n("+"))`. Which cell
# is called "+" does not matter here. From the other side, both factors change sign, and their product does not.

# %%
space = meg.EnrichedSpace(mesh)  # space.enrichment holds the coefficients c, and space.offset is x − x_T
RT = FunctionSpace(mesh, "RT", 1)
z, w, n = TrialFunction(RT), TestFunction(RT), FacetNormal(mesh)
vD = TrialFunction(space.enrichment) * space.offset

on_edges = dense((dot(z, n) * dot(w, n))("+") * dS + dot(z, n) * dot(w, n) * ds)  # dense: a form as a NumPy array
fluxes = dense(dot(avg(vD), n("+")) * dot(w, n)("+") * dS)
R = fluxes / on_edges.diagonal()[:, None]  # divides each row by its diagonal entry

print("The matrix on the left is diagonal:", np.allclose(on_edges, np.diag(on_edges.diagonal())))
print(f"R has a row for each of {R.shape[0]} edges, and a column for each of {R.shape[1]} cells.")

# %% [markdown]
# Column $T$ of $R$ holds the RT coefficients of the reconstruction of one enrichment function: the field $v$ that is
# $x - x_T$ in the cell $T$, and zero elsewhere.

# %%
c = Function(space.enrichment)
c.dat.data[cell_at(mesh, (0.56, 0.52))] = 1  # cell_at gives the number of the cell that holds a point
Rv = from_coefficients(RT, R @ c.dat.data)

# %% [markdown]
# **Predict:** for a cell away from the walls, how large is $Rv$ inside $T$, compared with $v$? In which other cells is
# it not zero?

# %% tags=["reveal"]
fields = {"$v$": c * space.offset, "$Rv$": Rv}
for ax in meg.plot.side_by_side(meg.plot.arrows, fields, ax=meg.plot.panels(2, size=(4.6, 4.6)), scale=0.6):
    ax.set(xlim=(0.48, 0.68), ylim=(0.41, 0.61))
show_figure(
    "An enrichment function and its reconstruction, with one scale for all arrows. The first points outwards in one "
    "triangle. The second is half as long there, and continues into the three neighbouring triangles."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# On each edge of $T$, the average of $v$ and the neighbour's zero is $v/2$. Three fluxes determine an RT field, so
# inside $T$ we have exactly $Rv = v/2$. What leaves $T$ must enter its three neighbours. There it flows towards the
# far corner and dies away, as no flux may cross their other edges.
#
# </details>
#
# We check the property for which $R$ was built, and compare with the package.

# %%
v = (Function(space.continuous), c)  # the pair (vC, c), with vC = 0
print("div Rv is the weak divergence:", norm(div(Rv) - meg.weak_divergence(space, v)) < 1e-12)
print("The same as the package's:", norm(Rv - meg.reconstruct(space, v)) < 1e-12)

# %% [markdown]
# ## PR-mEG
#
# The pressure-robust method, **PR-mEG**, is mEG with the load $(f, Rv)$ in place of $(f, v)$:
#
# $$ a_w(u_h, v) - b(v, p_h) = (f, Rv), \qquad b(u_h, q) = 0 . $$
#
# The matrix stays as it is, and so does the load on the continuous basis functions. Let $v_T$ be the enrichment
# function of the cell $T$ (the $\varphi_T$ of lesson 02), and $w_e$ the RT basis function of the edge $e$. Column $T$
# of our matrix says that $Rv_T = \sum_e R_{eT}\,w_e$. An integral is linear, so
#
# $$ (f, Rv_T) = \sum_e R_{eT}\,(f, w_e) . $$
#
# The sum runs over the *row* index of $R$. The new load is thus the **transpose** $R^T$ times the vector of the numbers
# $(f, w_e)$, which is the ordinary load on the RT space. $R$ carries coefficients from cells to edges, and $R^T$
# carries loads back from edges to cells.
#
# We solve with both loads, at $\nu = 10^{-4}$. As in lesson 05, `A` and `B` are the matrices of $a_w/\nu$ and $b$, and
# `free` lists the unknowns that the walls do not fix.


# %%
def load(test):
    return coefficients(assemble(inner(force, test) * dx))


free = free_unknowns(space.mixed)
A, B = dense(meg.viscous_matrix(space))[free][:, free], dense(meg.divergence_matrix(space))[:, free]
K = np.block([[1e-4 * A, -B.T], [-B, -1e-14 * np.eye(len(B))]])  # the last block asks for mean zero, as in lesson 03

on_enrichments = {"(f, v) ": load(TestFunction(space.enrichment) * space.offset), "(f, Rv)": R.T @ load(w)}
for name, second_part in on_enrichments.items():
    F = np.concatenate([load(TestFunction(space.continuous)), second_part])[free]
    values = np.zeros(space.dim())
    values[free] = np.linalg.solve(K, np.concatenate([F, np.zeros(len(B))]))[: len(free)]
    print(f"With the load {name}: ‖u_h‖ = {norm(space.velocity(from_coefficients(space.mixed, values))):.6f}")

robust = meg.solve(meg.StokesProblem(mesh, viscosity=1e-4, force=force), "pr-meg")
print(f"The package's PR-mEG:  ‖u_h‖ = {norm(robust.velocity):.6f}")

# %% [markdown]
# The water rests. We took `A` and `B` from the package and solved densely, to keep our eyes on the load. In
# [lesson 12](12_from_an_empty_file.ipynb) you write the whole solver yourself, with sparse matrices.
#
# Is there a price? The force of a flow that does move is $f = -\nu\Delta u + \nabla p$. Replacing $v$ by $Rv$ hides
# $\nabla p$ from the velocity, but it also changes the viscous part of the load, by $\nu\,(\Delta u, v - Rv)$. That is
# harmless. The difference $v - Rv$ is at most a constant times $h\,\|v\|_E$, and the factor $\nu$ cancels the $\nu$ in
# $a_w$. The estimates, which [lesson 13](13_why_it_converges.ipynb) derives, are these:
#
# | | velocity, $\Vert u - u_h\Vert_E$ | pressure, $\Vert P_0 p - p_h\Vert$ |
# |---|---|---|
# | mEG | $C h\,(\Vert u\Vert_2 + \Vert p\Vert_1/\nu)$ | $C h\,(\nu\,\Vert u\Vert_2 + \Vert p\Vert_1)$ |
# | PR-mEG | $C h\,\Vert u\Vert_2$ | $C h\,\nu\,\Vert u\Vert_2$ |
#
# The pressure is compared with its cell means $P_0 p$, the best that a piecewise constant can do.
#
# ## Over the viscosity
#
# We keep the velocity and the pressure of the course's vortex, and let the force follow $\nu$. This is the experiment
# of the paper's Figure 4. `viscosity_study` solves with both methods at each viscosity, and measures the errors.
#
# **Predict:** on logarithmic axes, an error proportional to $\nu^s$ is a line of slope $s$. Which slopes do the four
# estimates give for small $\nu$?

# %% tags=["reveal"]
sweep = meg.viscosity_study(meg.examples.vortex(32), np.logspace(0, -6, 7))
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "energy", ax=left, slopes=[-1])
meg.plot.error_profile(sweep, "projected_pressure", ax=right, slopes=[1])
show_figure(
    "Errors against the viscosity. As it falls, mEG's velocity error grows and PR-mEG's stays level, "
    "while mEG's pressure error stays level and PR-mEG's falls."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# For small $\nu$, the terms with $\|p\|_1$ dominate mEG's bounds. Its slopes are $-1$ for the velocity and $0$ for the
# pressure. PR-mEG lacks those terms, so its slopes are $0$ and $1$.
#
# </details>
#
# ## Over the mesh size
#
# mEG does converge at $\nu = 10^{-6}$. This is the paper's Table 2, with its velocity errors quoted in the last column.

# %%
sizes = [8, 16, 32, 64]
study = meg.convergence_study(lambda n: meg.examples.vortex(n, 1e-6), sizes, ["meg", "pr-meg"], norms="energy")
meg.Table(row | {"paper": paper.printed(table=2, method=row["method"], n=row["n"])[0]} for row in study)

# %% [markdown]
# PR-mEG agrees with the paper to all four digits, and mEG to within 0.5%, for a reason given in lesson 05's optional
# section. mEG even has the better rate, about 1.5. At this viscosity nearly all of its error comes from the pressure,
# so this is the part that fades faster, and that raised the rate above 1 in lesson 05. But mEG's error is about a
# million times larger, and halving $h$ shrinks that ratio by a factor of only 1.4. A rate alone says little.
#
# ## Up close (optional)
#
# Here are the streamlines at $\nu = 0.01$. Each panel has its own colour scale, because on a shared one the true vortex
# would be a single dark colour: compare the numbers on the two bars.

# %%
coarse = meg.examples.vortex(16)
both = [meg.solve(coarse.with_viscosity(1e-2), name) for name in ("meg", "pr-meg")]
for ax in meg.plot.side_by_side(meg.plot.streamlines, both, same_scale=False):
    ax.set_title(f"{ax.get_title()}, ν = 0.01")
show_figure("Streamlines at viscosity 0.01. A spurious flow distorts mEG's vortex, while PR-mEG's is round and smooth.")

# %% [markdown]
# Use the slider to find the viscosity at which mEG loses the vortex on this mesh.


# %%
def show(nu):
    meg.plot.streamlines(meg.solve(coarse.with_viscosity(nu), "meg")).set_title(f"mEG, ν = {nu:g}")


slider(show, "ν", [1, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])

# %% [markdown]
# ## Exercises
#
# If the hints are not enough, `worked_solution("7.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 7.1: a force that moves nothing
#
# Return a force whose first component is $2xy$, and that leaves the fluid at rest. Give its two components as a tuple,
# or with `as_vector([..., ...])`.
#
# <details><summary>Hint 1</summary>
#
# Which forces can a pressure balance all by itself?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Find a potential $\phi$ with $\partial_x\phi = 2xy$. The second component then follows from $\phi$.
#
# </details>


# %% tags=["exercise"]
def resting_force(x, y):
    return ...


# %% tags=["mistake"] says="divergence-free"
def resting_force(x, y):
    return as_vector([2 * x * y, -(y**2)])


# %% tags=["mistake"] says="not a gradient"
def resting_force(x, y):
    return (2 * x * y, 0)


# %% tags=["mistake"] says="first component"
def resting_force(x, y):
    return -grad(x**2 * y)


# %% tags=["mistake"] says="two components"
def resting_force(x, y):
    return x**2 * y


# %% tags=["alternative"]
def resting_force(x, y):
    return (2 * x * y, x**2 - 9.81)


# %% tags=["alternative"]
def resting_force(x, y):
    return grad(x**2 * y + sin(20 * y))


# %% tags=["solution"]
def resting_force(x, y):
    return as_vector([2 * x * y, x**2])


# %% [markdown] tags=["reasoning"]
# With $u = 0$, the momentum equation reads $\nabla p = f$, so the force must be a gradient. Integrating
# $\partial_x\phi = 2xy$ in $x$ gives $\phi = x^2 y + g(y)$, with any function $g$. The second component is then
# $\partial_y\phi = x^2 + g'(y)$. We chose $g = 0$. Ordinary gravity would be $g = -9.81\,y$.

# %%
check("7.1", resting_force)

# %% [markdown]
# ### Exercise 7.2: predict mEG
#
# A flow has a fixed exact velocity $u$ and pressure $p$, so its force $f = -\nu\Delta u + \nabla p$ changes with the
# viscosity. You get the coefficients of mEG's velocity as NumPy arrays, at $\nu = 1$ and at $\nu = 1/2$. Return those
# at the viscosity `nu`, without solving.
#
# <details><summary>Hint 1</summary>
#
# Put $f = -\nu\Delta u + \nabla p$ into the equations on $Z$, and divide them by $\nu$. Where does $\nu$ remain?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The equations are linear, so each of the two parts of the load makes its own part of $u_h$. Only one of them depends
# on $\nu$. Two solutions give you two equations for these two parts.
#
# </details>


# %% tags=["exercise"]
def predict(at_one, at_half, nu):
    return ...


# %% tags=["mistake"] says="Only the spurious part"
def predict(at_one, at_half, nu):
    return at_one / nu


# %% tags=["mistake"] says="already holds"
def predict(at_one, at_half, nu):
    return at_one + (at_half - at_one) / nu


# %% tags=["mistake"] says="straight line in ν"
def predict(at_one, at_half, nu):
    return at_one + 2 * (1 - nu) * (at_half - at_one)


# %% tags=["mistake"] says="spurious part alone"
def predict(at_one, at_half, nu):
    return (at_half - at_one) / nu


# %% tags=["alternative"]
def predict(at_one, at_half, nu):
    slope, intercept = np.polyfit([1, 2], np.array([at_one, at_half]), 1)
    return list(intercept + slope / nu)


# %% tags=["solution"]
def predict(at_one, at_half, nu):
    spurious = at_half - at_one
    return at_one - spurious + spurious / nu


# %% [markdown] tags=["reasoning"]
# The form $a_w/\nu$ does not depend on $\nu$. For $v$ in $Z$, the equations divided by $\nu$ are
#
# $$ \tfrac1\nu\,a_w(u_h, v) = (-\Delta u, v) + \tfrac1\nu\,(\nabla p, v) . $$
#
# Let $g$ solve them for the load $(-\Delta u, v)$, and $s$ for the load $(\nabla p, v)$. Then $u_h = g + s/\nu$: a good
# part and a spurious part. We are given $g + s$ and $g + 2s$. Their difference is $s$, and taking $s$ from the first
# leaves $g$. PR-mEG has $s = 0$, so its velocity is the same at every viscosity.

# %%
check("7.2", predict)

# %% [markdown]
# ### Exercise 7.3: the paper's own definition (optional)
#
# The paper reconstructs all of $v$ at once, in the **Brezzi–Douglas–Marini** space `"BDM", 1`. It holds *all* fields
# that are linear in each cell and lie in H(div). Their normal component is linear along an edge, so there are two
# unknowns for each edge. Return the BDM Function whose normal component is $\{v\}\cdot n$ on interior edges, and zero
# on the walls. `v` is a Function on the mesh `v.function_space().mesh()`, with a continuous part that is zero on the
# boundary.
#
# <details><summary>Hint 1</summary>
#
# The condition is about edges only, so no `dx` appears. Test it with the normal components of the BDM space.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# `v` is a known Function, so the right side is a linear form, and `solve(left == right, result)` finishes the job. The
# two basis functions of an edge could be coupled, but in Firedrake's basis their normal components are orthogonal. The
# matrix is diagonal again, so dividing by its diagonal works too.
#
# </details>


# %% tags=["exercise"]
def reconstruct(v):
    return ...


# %% tags=["mistake"] says="projection"
def reconstruct(v):
    return project(v, FunctionSpace(v.function_space().mesh(), "BDM", 1))


# %% tags=["mistake"] says="one side"
def reconstruct(v):
    mesh = v.function_space().mesh()
    BDM, n = FunctionSpace(mesh, "BDM", 1), FacetNormal(mesh)
    z, w, result = dot(TrialFunction(BDM), n), dot(TestFunction(BDM), n), Function(BDM)
    solve((z * w)("+") * dS + z * w * ds == (dot(v, n) * w)("+") * dS, result)
    return result


# %% tags=["mistake"] says="crosses the walls"
def reconstruct(v):
    mesh = v.function_space().mesh()
    BDM, n = FunctionSpace(mesh, "BDM", 1), FacetNormal(mesh)
    z, w, result = dot(TrialFunction(BDM), n), dot(TestFunction(BDM), n), Function(BDM)
    solve((z * w)("+") * dS + z * w * ds == dot(avg(v), n("+")) * w("+") * dS + dot(v, n) * w * ds, result)
    return result


# %% tags=["mistake"] says="Raviart–Thomas"
def reconstruct(v):
    mesh = v.function_space().mesh()
    RT, n = FunctionSpace(mesh, "RT", 1), FacetNormal(mesh)
    z, w, result = dot(TrialFunction(RT), n), dot(TestFunction(RT), n), Function(RT)
    solve((z * w)("+") * dS + z * w * ds == dot(avg(v), n("+")) * w("+") * dS, result)
    return result


# %% tags=["alternative"]
def reconstruct(v):
    mesh = v.function_space().mesh()
    BDM, n = FunctionSpace(mesh, "BDM", 1), FacetNormal(mesh)
    z, w = dot(TrialFunction(BDM), n), dot(TestFunction(BDM), n)
    diagonal = dense((z * w)("+") * dS + z * w * ds).diagonal()
    return from_coefficients(BDM, coefficients(assemble(dot(avg(v), n("+")) * w("+") * dS)) / diagonal)


# %% tags=["solution"]
def reconstruct(v):
    mesh = v.function_space().mesh()
    BDM, n = FunctionSpace(mesh, "BDM", 1), FacetNormal(mesh)
    z, w, result = dot(TrialFunction(BDM), n), dot(TestFunction(BDM), n), Function(BDM)
    solve((z * w)("+") * dS + z * w * ds == dot(avg(v), n("+")) * w("+") * dS, result)
    return result


# %% [markdown] tags=["reasoning"]
# On an edge, both $Rv\cdot n$ and $\{v\}\cdot n$ are linear. They are equal if their integrals against every linear
# function agree, and the normal components $w\cdot n$ of the BDM space are just these functions. The left side includes
# the walls and the right side does not, which makes the normal component zero there.
#
# The field $v^C + Rv^D$ of the lesson is linear in each cell, and has these same normal components. They determine a
# BDM field, so the two definitions agree.

# %%
check("7.3", reconstruct)

# %% [markdown]
# ### Exercise 7.4: the reconstruction by hand
#
# Compute $Rv^D$ at a `point` of a triangle, with NumPy alone. The rows of the 3 × 2 array `corners` are its corners,
# `area` is its area, and `c` is the coefficient of its enrichment. Across the edge opposite `corners[i]` lies
# `beyond[i]`. That is either a pair, the neighbouring cell's coefficient and area, or `None` for a wall. Return the two
# components.
#
# <details><summary>Hint 1</summary>
#
# Find the three outward fluxes of $Rv^D$ first. The basis $\psi_i$ then gives the field.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The centroid $x_T$ is the mean of the three corners. Use this to write $x - x_T$ as a combination of the $\psi_i$, and
# read off its flux through each edge. You need neither normals nor lengths.
#
# </details>
#
# <details><summary>Hint 3</summary>
#
# The same formula gives the flux of the neighbour's enrichment out of the *neighbour*. Before you average the two, make
# them refer to the same normal.
#
# </details>


# %% tags=["exercise"]
def reconstruction_at(point, corners, area, c, beyond):
    return ...


# %% tags=["mistake"] says="opposite normals"
def reconstruction_at(point, corners, area, c, beyond):
    fluxes = [0 if other is None else (c * area + other[0] * other[1]) / 3 for other in beyond]
    return np.array(fluxes) @ (point - corners) / (2 * area)


# %% tags=["mistake"] says="own area"
def reconstruction_at(point, corners, area, c, beyond):
    fluxes = [0 if other is None else (c - other[0]) * area / 3 for other in beyond]
    return np.array(fluxes) @ (point - corners) / (2 * area)


# %% tags=["mistake"] says="through the wall"
def reconstruction_at(point, corners, area, c, beyond):
    fluxes = [(c * area - np.prod(other or 0)) / 3 for other in beyond]
    return np.array(fluxes) @ (point - corners) / (2 * area)


# %% tags=["mistake"] says="neighbours"
def reconstruction_at(point, corners, area, c, beyond):
    return c * (point - corners.mean(axis=0)) / 2


# %% tags=["alternative"]
def reconstruction_at(point, corners, area, c, beyond):
    weights = [(c - other[0] * other[1] / area) / 6 if other else 0 for other in beyond]
    return tuple(sum(weights[i] * (point[k] - corners[i][k]) for i in range(3)) for k in range(2))


# %% tags=["solution"]
def reconstruction_at(point, corners, area, c, beyond):
    value = np.zeros(2)
    for corner, other in zip(corners, beyond, strict=True):
        if other is not None:
            other_c, other_area = other
            flux = (c * area - other_c * other_area) / 3
            value += flux * (point - corner) / (2 * area)
    return value


# %% [markdown] tags=["reasoning"]
# As $x_T = (x_1 + x_2 + x_3)/3$, we have
#
# $$ x - x_T = \tfrac13 \sum_i (x - x_i) = \tfrac23\,|T|\,(\psi_1 + \psi_2 + \psi_3) . $$
#
# The enrichment therefore sends the flux $\tfrac23\,c\,|T|$ out through each edge. A neighbour $T'$ likewise sends
# $\tfrac23\,c'\,|T'|$ out of itself, which is *into* $T$, and counts as negative. The average of the two is
# $F = (c\,|T| - c'\,|T'|)/3$. On a wall, $F = 0$. The field is $\sum_i F_i\,\psi_i$.

# %%
check("7.4", reconstruction_at)

# %% [markdown]
# ## Summary
#
# This answers the question of lesson 00.
#
# - The discretely divergence-free test functions alone determine the velocity. They are not orthogonal to gradients, so
#   the pressure leaks into mEG's velocity, magnified by $1/\nu$.
# - A Raviart–Thomas field has one flux for each edge, and no normal jumps. The reconstruction $R$ uses it to make those
#   test functions exactly divergence-free.
# - $R$ is needed only in the load, where it acts as $R^T$ on the Raviart–Thomas load.
# - For a given exact flow, the velocity error of PR-mEG depends neither on the pressure nor on $\nu$.
#
# The whole sparse solver is in [lesson 12](12_from_an_empty_file.ipynb), and the proof of the estimates is in
# [lesson 13](13_why_it_converges.ipynb). You can go to either from here.
#
# **Reading.** Sections 5 and 6.1.2 of the paper. It credits the idea of reconstruction to Linke (2012).
#
# Next: [08 · Three dimensions](08_three_dimensions.ipynb).
