# %% [markdown]
# # 02 · The enriched space
#
# *45 minutes.* Afterwards you can build the enriched velocity space in Firedrake, work with jumps and averages,
# derive the divergence form for velocities that jump, and say why the space is stable.
#
# P1–P0 locks because it has about one velocity unknown and one constraint per triangle, so nothing is left over for
# the flow. **What is the least that we can add?** One function per triangle, whose only job is to have a divergence.

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, inf_sup_constant
from meg_firedrake.lesson import show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *

# %% [markdown]
# ## One more function per cell
#
# Let $x_T$ be the centroid of the triangle $T$, which is the mean of its three vertices. Here $x$ stands for a point,
# with both its coordinates. The field $x - x_T$ points away from the centroid, like a small explosion. An **enriched
# velocity** is
#
# $$ v = v^C + v^D, \qquad v^D = c\,(x - x_T) \ \text{ on each } T . $$
#
# The *continuous* part $v^C$ is an ordinary P1 velocity. The *discontinuous* part $v^D$, or **enrichment**, has one
# number $c$ per triangle.

# %%
sketch("enrichment_parts")

# %% [markdown]
# So the unknowns are a vector CG1 function (continuous and piecewise linear) and a DG0 function (one constant per
# cell). In Firedrake, `*` joins two spaces into a *mixed* space, whose members are pairs. Interpolating the position
# $x$ into DG0 evaluates it at the centroids, which gives us $x_T$.


# %%
def enriched_space(mesh):
    """The space of pairs (vC, c), and the field x − x_T."""
    x = SpatialCoordinate(mesh)
    centroids = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    return VectorFunctionSpace(mesh, "CG", 1) * FunctionSpace(mesh, "DG", 0), x - centroids


mesh = UnitSquareMesh(3, 3, diagonal="right")
W, offset = enriched_space(mesh)
Q = FunctionSpace(mesh, "DG", 0)

# %% [markdown]
# The basis function $\varphi_T$ has $c = 1$ on the cell $T$, and all its other coefficients are zero. A Function's
# coefficients are the array `.dat.data`, and our helper `cell_at` finds the index of the cell that holds a point.


# %%
def basis_function(cell):
    c = Function(Q)
    c.dat.data[cell] = 1
    return c * offset


def show(cell):
    v = basis_function(cell)
    left, right = meg.plot.panels(2)
    meg.plot.arrows(v, ax=left)
    x_T, y_T = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(SpatialCoordinate(mesh)).dat.data[cell]
    left.set(xlim=(x_T - 0.28, x_T + 0.28), ylim=(y_T - 0.28, y_T + 0.28), title=r"$\varphi_T$, close up")
    meg.plot.field(div(v), ax=right, title="its divergence in each cell")


middle = cell_at(mesh, (0.55, 0.45))
show(middle)
show_figure("Left: in one triangle, arrows point away from the centroid. Right: the divergence is 2 there, else 0.")

# %%
slider(show, "cell", range(18), start=middle)

# %% [markdown]
# On its own cell, $\nabla\cdot\varphi_T = \partial_x (x - x_T) + \partial_y (y - y_T) = 2$, where for once
# $(x_T, y_T)$ are the two coordinates of the centroid. Elsewhere the divergence is zero. So each constraint now has an
# unknown of its own. But $\varphi_T$ is not continuous, as the graph of its first component shows.

# %%
meg.plot.surface(basis_function(middle)[0], label="first component")
show_figure("The graph is flat and zero, except for one tilted triangular tile that is torn from its neighbours.")

# %% [markdown]
# ## Jumps and averages
#
# An interior edge $e$ lies between two cells, which we call $T^+$ and $T^-$. A function has two values there: $v^+$
# from one side, and $v^-$ from the other. The unit normal $n$ of the edge points from $T^+$ to $T^-$.

# %%
sketch("edge_sides")

# %% [markdown]
# We define
#
# $$ \text{the jump } [v] = v^+ - v^-, \qquad \text{the average } \{v\} = \tfrac12 (v^+ + v^-) . $$
#
# A boundary edge has only one side. There both symbols just mean $v$, and $n$ points out of the domain. We write
# $(\cdot,\cdot)$ for the integral of a product over all cells, and $\langle\cdot,\cdot\rangle$ for the integral over
# all edges. Firedrake calls an edge a *facet*, a word that also covers the faces of tetrahedra. Its language for
# formulas, UFL, has a name for each of these things.
#
# | formula | UFL |
# |---|---|
# | $v^+$, $v^-$, $[v]$, $\{v\}$ | `v("+")`, `v("-")`, `jump(v)`, `avg(v)` |
# | an integral over the interior edges | `* dS` |
# | an integral over the boundary edges | `* ds` |
# | $n$ on an interior edge | `n("+")`, where `n = FacetNormal(mesh)` |
# | $n$ on a boundary edge | `n` |
#
# **Why `n("+")`?** `FacetNormal` is the *outward normal of a cell*, so it too has two values on an interior edge.
# `n("+")` points out of $T^+$, and is our $n$. `n("-")` is its opposite. Under `dS`, UFL refuses to guess the side.
#
# Firedrake decides which cell is $+$, and we need not know. Exchanging the names reverses both $[v]$ and $n$, so a
# product such as $[v]\cdot n$ stays the same. Every edge term in this course has that property.
#
# ## The divergence of a field that jumps
#
# In lesson 01, the form $b$ came from the pressure term: $(\nabla p, v) = -b(v, p)$. We repeat that step for a $v$
# that jumps. Integration by parts needs smooth functions, so we do it on one cell at a time. With $n_T$ the outward
# normal of $T$, and a smooth pressure $p$,
#
# $$ \int_T \nabla p\cdot v = -\int_T p\,\nabla\cdot v + \int_{\partial T} p\; v\cdot n_T . $$
#
# Now add up the cells. An interior edge occurs twice: from $T^+$ with $n_T = n$, and from $T^-$ with $n_T = -n$.
# Together these give
#
# $$ \int_e p\; v^+\cdot n - \int_e p\; v^-\cdot n = \int_e p\; [v]\cdot n . $$
#
# A boundary edge occurs once, and gives the same expression, since $[v] = v$ there. Therefore
#
# $$ (\nabla p, v) = -(\nabla\cdot v,\, p) + \langle [v]\cdot n,\, p \rangle , $$
#
# where $\nabla\cdot v$ is taken inside each cell. For a continuous $v$ that vanishes on the boundary, the last term
# is zero, and we are back in lesson 01. One choice remains. A discrete pressure $q$ has two values on an edge, and
# we take their average, which changes nothing for a smooth pressure. Reversing the sign, we arrive at
#
# $$ b(v, q) = (\nabla\cdot v,\, q) - \langle [v]\cdot n,\, \{q\} \rangle . $$
#
# The correction has a physical meaning. If $[v]\cdot n > 0$, more fluid arrives at the edge than leaves it, so the
# edge is a sink that the divergence inside the cells cannot see. The average charges half of it to each cell.


# %%
def b(v, q, n):
    return div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds


# %% [markdown]
# Let $1_K$ be the pressure that is 1 on the cell $K$, and 0 elsewhere. Then $b(v, 1_K)$ is the fluid that $v$ sends
# out of $K$. With a `TestFunction` for $q$, `assemble` computes this number for every $K$ at once.
#
# **Predict:** take $v = \varphi_T$. On which cells $K$ is $b(\varphi_T, 1_K)$ not zero, and with which sign? What is
# the sum over all cells?

# %% tags=["reveal"]
sources = Function(Q)
sources.dat.data[:] = coefficients(assemble(b(basis_function(middle), TestFunction(Q), FacetNormal(mesh))))
in_areas = sources.dat.data / (1 / 18)  # each of the 18 cells has the area 1/18
print("The nonzero values, divided by the area of T:", np.sort(in_areas[abs(in_areas) > 1e-12]).round(3))
print("They add up to zero:", abs(in_areas.sum()) < 1e-12)
meg.plot.field(sources, title=r"$b(\varphi_T, 1_K)$ on each cell $K$")
show_figure("The cell T is positive. Its three neighbours are negative, each a third as large, and all others are 0.")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The basis function moves fluid out of its own cell and into the three neighbours, and none is lost.
#
# Write $|T|$ for the area of $T$, and $|e|$ for the length of an edge. On $e$, the product $(x - x_T)\cdot n_T$ is the
# distance from the centroid to that edge. This is a third of the triangle's height $2|T|/|e|$. So the edge integral
# of $[\varphi_T]\cdot n$ is $\tfrac23|T|$, on each of the three edges.
#
# For $K = T$, the divergence gives $2|T|$, and $\{1_K\} = \tfrac12$ on three edges, which leaves
# $2|T| - 3\cdot\tfrac12\cdot\tfrac23|T| = |T|$. For a neighbour $K$, only the shared edge counts, and it gives
# $-\tfrac12\cdot\tfrac23|T| = -\tfrac13|T|$.
#
# </details>

# %% [markdown]
# ## The interpolant $\Pi_h$
#
# To approximate a smooth field $u$, take the usual P1 interpolant $u^C$, which agrees with $u$ at the vertices. Then
# spend $c$ on making the mean divergence right on each cell. We ask for
#
# $$ \int_T \nabla\cdot\big(u^C + c\,(x - x_T)\big) = \int_T \nabla\cdot u, \qquad\text{that is,}\qquad
# 2\,c\,|T| = \int_T \nabla\cdot(u - u^C) , $$
#
# where $|T|$ is the area of $T$. So $c$ is half the mean of $\nabla\cdot(u - u^C)$ over $T$, and `project` into DG0
# takes exactly that mean. The result $u^C + c\,(x - x_T)$ is called $\Pi_h u$. We try a divergence-free $u$.


# %%
def interpolants(mesh):
    """A divergence-free field u, its P1 interpolant, and Π_h u."""
    x, y = SpatialCoordinate(mesh)
    u = as_vector([x**2 * y, -x * y**2])
    uC = Function(VectorFunctionSpace(mesh, "CG", 1)).interpolate(u)
    c = project(div(u - uC) / 2, FunctionSpace(mesh, "DG", 0))
    return u, uC, uC + c * enriched_space(mesh)[1]


u, uC, enriched = interpolants(mesh)
meg.plot.side_by_side(meg.plot.field, {"P1 interpolant": div(uC), r"$\Pi_h u$": div(enriched)}, label="divergence")
show_figure("The divergence of the P1 interpolant changes sign from cell to cell. That of Π_h u is zero in every cell.")

# %% [markdown]
# The P1 interpolant is no longer divergence-free, and the enrichment mends that inside every cell. The package has
# the same space as `meg.EnrichedSpace`, which later lessons use. Its `interpolate` returns the pair $(u^C, c)$, and
# `.subfunctions` splits a pair into its parts.

# %%
space = meg.EnrichedSpace(mesh)
package_uC, package_c = space.interpolate(u).subfunctions
print("The same interpolant:", norm(package_uC + package_c * offset - enriched) < 1e-10)

# %% [markdown]
# Many stability proofs rest on an interpolant that $b$ cannot tell from the field itself: $b(u - \Pi_h u, q) = 0$ for
# every discrete $q$. Such an interpolant is called a **Fortin operator**, if it is also *bounded*: it enlarges no
# field's norm by more than a fixed factor.
#
# **Predict:** is our $\Pi_h$ one? Look at both terms of $b$.

# %% tags=["reveal"]
print("   mesh   largest |b(u − Π_h u, 1_K)| / |K|")
for size in (4, 8, 16):
    square = UnitSquareMesh(size, size, diagonal="right")
    u, _, enriched = interpolants(square)
    q = TestFunction(FunctionSpace(square, "DG", 0))
    defects = coefficients(assemble(b(u - enriched, q, FacetNormal(square))))
    print(f"{size:2} × {size:<2}   {abs(defects).max() * 2 * size**2:.3f}")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is not. We chose $c$ to remove the first term of $b(u - \Pi_h u, q)$, but the enrichment jumps, so the edge term
# remains. The defect is small: per unit of area, it halves when the mesh size halves. That is enough for the
# error estimates of lesson 13. But stability needs another argument, which comes next.
#
# </details>

# %% [markdown]
# ## A norm that sees jumps
#
# The gradient inside the cells no longer sees all of $v$: a function that is a different constant on each cell has
# no gradient at all. So we add the jumps to the norm. With $h_e$ the length of an edge, the **energy norm** is
#
# $$ \|v\|_E^2 = \|\nabla v\|^2 + \langle h_e^{-1} [v], [v] \rangle . $$
#
# **Why $1/h_e$?** It charges a jump what it would cost as a slope. Spread the jump over a strip along the edge, about
# one cell wide. The slope in the strip is $[v]/h_e$, and the strip has the area $h_e^2$.

# %%
sketch("jump_as_ramp")

# %% [markdown]
# The strip would add $([v]/h_e)^2\, h_e^2 = [v]^2$ to $\|\nabla v\|^2$. The edge term adds
# $h_e^{-1} [v]^2\, h_e = [v]^2$, which is the same. With any other power of $h_e$, one part of the norm would swamp
# the other as the mesh is refined.
#
# In Firedrake, `FacetArea(mesh)` is the size of a facet, which in 2D is the length $h_e$. Under `dS` we write
# `avg(h)`, only because UFL wants to be told a side: both sides give the same length.


# %%
def energy_product(w, v, h):
    return inner(grad(w), grad(v)) * dx + inner(jump(w), jump(v)) / avg(h) * dS + inner(w, v) / h * ds


# %% [markdown]
# ## Stability restored
#
# As in lesson 01, the pair is stable if every pressure $q$ with mean zero is felt by some velocity:
# $b(v, q) \ge \beta\,\|v\|_E\,\|q\|$, with a $\beta > 0$ that does not shrink with the mesh size $h$.
#
# The two parts of the velocity share this work. P1 velocities feel a pressure unless it is rough, that is, unless it
# has large jumps. The enrichment feels exactly the jumps. A pressure is the sum of its cell values times the $1_K$. We
# found that $b(\varphi_T, 1_K)$ is $|T|$ for $K = T$, and $-|T|/3$ for each of the three neighbours. Adding up,
#
# $$ b(\varphi_T, q) = \tfrac13 |T| \sum_{K} (q_T - q_K) , $$
#
# where $K$ runs over the neighbours of $T$, and $q_T$ is the value of $q$ on $T$. No pressure can hide from both.
#
# <details><summary>The argument in full (optional, 10 minutes)</summary>
#
# We take triangles that are not flat and are all of comparable size $h$, so that $h^2/|T|$ is bounded above and
# below. The constants $C_1, C_2, \dots$ depend on those bounds and on the domain, but not on $h$ or $q$. We measure
# the roughness of $q$ by
#
# $$ R^2 = h^2 \sum_{\text{interior } e} [q]^2 . $$
#
# **1. The exact problem is stable.** We quote this classical fact: there is a velocity $w$, zero on the boundary,
# with $\nabla\cdot w = q$ and $\|\nabla w\| \le C_1\|q\|$. It feels $q$ perfectly, as
# $(\nabla\cdot w, q) = \|q\|^2$. But it is not in our space.
#
# **2. Its P1 approximation feels $q$, up to the roughness.** We also quote that $w$ has a P1 approximation $w^C$
# (Clément's, made from local averages), zero on the boundary, whose error $z = w - w^C$ is small on the edges:
#
# $$ \|\nabla w^C\| \le C_2\|q\|, \qquad \sum_e h_e^{-1}\int_e |z|^2 \le C_3^2\,\|q\|^2 . $$
#
# As $w^C$ has no jumps, $b(w^C, q) = (\nabla\cdot w^C, q) = \|q\|^2 - (\nabla\cdot z, q)$. On each cell $q$ is
# constant, so the divergence theorem turns the last term into integrals over the edges. Each interior edge occurs
# twice, with opposite normals and the same $z$. The Cauchy–Schwarz inequality and $h_e \le h$ then give
#
# $$ (\nabla\cdot z, q) = \sum_e \int_e z\cdot n\,[q]
# \le \Big(\sum_e h_e^{-1}\int_e |z|^2\Big)^{1/2} \Big(\sum_e h_e^2\,[q]^2\Big)^{1/2} \le C_3\,\|q\|\,R . $$
#
# So $b(w^C, q) \ge \|q\|^2 - C_3\|q\|R$. For a rough pressure this says nothing, and that is how P1–P0 fails.
#
# **3. The enrichment feels the roughness.** First we confirm the formula for $b(\varphi_T, q)$. Each edge of $T$ is at
# the distance $2|T|/(3|e|)$ from the centroid, so $\int_e [\varphi_T]\cdot n = \tfrac23|T|$. Share the cell term
# $2|T|q_T$ equally among the three edges. An edge with a neighbour $K$ then gives
# $\tfrac23|T|\,\big(q_T - \tfrac12(q_T + q_K)\big) = \tfrac13|T|(q_T - q_K)$, and a boundary edge gives zero.
#
# Now choose the enrichment $w^D$ with $c = h^2 q_T/|T|$ on each $T$. In the sum over the cells, the edge between $T$
# and $K$ occurs twice, and $q_T(q_T - q_K) + q_K(q_K - q_T) = [q]^2$. Hence
#
# $$ b(w^D, q) = \tfrac13 h^2 \sum_T \sum_K q_T\,(q_T - q_K) = \tfrac13 R^2 . $$
#
# This velocity is not large. On $T$ its gradient is $c$ times the identity matrix, which adds $2c^2|T|$ to the squared
# norm. Its values are at most $|c|h$, so its three edges add at most a multiple of $c^2h^2$. As $c$ is at most a
# multiple of $|q_T|$, the sum over the cells gives $\|w^D\|_E \le C_4\|q\|$.
#
# **4. Use both.** Take $v = w^C + \delta\,w^D$ with $\delta = \tfrac32 C_3^2$. Since $(\|q\| - C_3R)^2 \ge 0$, we
# have $C_3\|q\|R \le \tfrac12\|q\|^2 + \tfrac12 C_3^2R^2$, and so
#
# $$ b(v, q) \ \ge\ \|q\|^2 - C_3\|q\|R + \tfrac12 C_3^2 R^2 \ \ge\ \tfrac12\|q\|^2 . $$
#
# Also $\|v\|_E \le (C_2 + \delta C_4)\|q\|$. Dividing the two shows that $\beta = 1/(2C_2 + 2\delta C_4)$ will do, and
# there is no $h$ in it.
#
# </details>
#
# Let us measure $\beta$, with the eigenvalue problem of lesson 01, which the helper `inf_sup_constant` solves. On a
# mixed space, `TrialFunctions` and `TestFunctions`, in the plural, return one symbol for each part, and we join the
# parts into a velocity. Only $v^C$ is fixed on the boundary, so `free_unknowns` keeps every $c$.

# %%
print("   mesh   inf-sup constant")
for size in (4, 8, 16):
    square = UnitSquareMesh(size, size, diagonal="right")
    pairs, r = enriched_space(square)
    (wC, cw), (vC, cv) = TrialFunctions(pairs), TestFunctions(pairs)
    w, v = wC + cw * r, vC + cv * r
    pressures = FunctionSpace(square, "DG", 0)
    p, q = TrialFunction(pressures), TestFunction(pressures)

    free = free_unknowns(pairs)
    A = dense(energy_product(w, v, FacetArea(square)))[free][:, free]
    B = dense(b(w, q, FacetNormal(square)))[:, free]
    print(f"{size:2} × {size:<2}   {inf_sup_constant(A, B, dense(p * q * dx)):.3f}")

# %% [markdown]
# For P1–P0 it was zero. Now it is positive, and it holds steady as the mesh is refined. What does that cost? A
# space's `.dim()` is its number of unknowns.

# %%
print("                  enriched   Taylor–Hood   (velocity and pressure unknowns)")
for name, domain in {"32 × 32 square": UnitSquareMesh(32, 32), "8 × 8 × 8 cube": UnitCubeMesh(8, 8, 8)}.items():
    ours = meg.EnrichedSpace(domain).dim() + FunctionSpace(domain, "DG", 0).dim()
    theirs = VectorFunctionSpace(domain, "CG", 2).dim() + FunctionSpace(domain, "CG", 1).dim()
    print(f"{name}   {ours:9}   {theirs:11}")

# %% [markdown]
# We have fewer unknowns on the same mesh, though Taylor–Hood is one order more accurate. Lesson 09 weighs the two.
#
# ## Exercises
#
# If the hints are not enough, run `worked_solution("2.1")` in a new cell to see a solution with its reasoning.
#
# ### Exercise 2.1: count again
#
# Return the number of enriched *velocity* unknowns on a mesh in `d` dimensions, those on the boundary included.
#
# <details><summary>Hint 1</summary>
#
# How many numbers describe $v^C$ at a vertex? How many describe $v^D$ on a cell?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The field $x - x_T$ is a vector, but the mesh fixes it. Test your formula against `W.dim()`: our mesh has 16 vertices
# and 18 cells.
#
# </details>


# %% tags=["exercise"]
def velocity_unknowns(d, vertices, cells):
    return ...


# %% tags=["mistake"] says="one coefficient per cell"
def velocity_unknowns(d, vertices, cells):
    return d * (vertices + cells)


# %% tags=["mistake"] says="the pressure"
def velocity_unknowns(d, vertices, cells):
    return d * vertices + 2 * cells


# %% tags=["mistake"] says="d components"
def velocity_unknowns(d, vertices, cells):
    return 2 * vertices + cells


# %% tags=["alternative"]
def velocity_unknowns(d, vertices, cells):
    return np.dot([d, 1.0], [vertices, cells])


# %% tags=["solution"]
def velocity_unknowns(d, vertices, cells):
    return d * vertices + cells


# %% [markdown] tags=["reasoning"]
# The continuous part has $d$ components at each vertex. The enrichment $c\,(x - x_T)$ also has $d$ components, but
# the mesh fixes $x - x_T$, so only the number $c$ is unknown. That makes one unknown per cell, in any dimension.

# %%
check("2.1", velocity_unknowns)

# %% [markdown]
# ### Exercise 2.2: the constraint as a balance of fluxes
#
# Write $b(v, q)$ for a piecewise constant $q$ with **one integral over interior edges**, and nothing else. The
# argument `n` is the `FacetNormal`. Work it out on paper first.
#
# <details><summary>Hint 1</summary>
#
# As $q$ is constant on $T$, the divergence theorem gives $\int_T q\,\nabla\cdot v = \int_{\partial T} q\;v\cdot n_T$.
# Add up the cells, as we did for the pressure term. This time $q$ has two values on an edge too.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# An interior edge receives $(q^+v^+ - q^-v^-)\cdot n$ from the cells. Subtract the correction $\{q\}[v]\cdot n$,
# multiply out, and factorise the four terms that are left. What is left on a boundary edge?
#
# </details>


# %% tags=["exercise"]
def b_as_fluxes(v, q, n):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def b_as_fluxes(v, q, n):
    return dot(avg(v), n("-")) * jump(q) * dS


# %% tags=["mistake"] says="dS alone"
def b_as_fluxes(v, q, n):
    return b(v, q, n)


# %% tags=["mistake"] says="two values"
def b_as_fluxes(v, q, n):
    return dot(avg(v), n) * jump(q) * dS


# %% tags=["mistake"] says="correction"
def b_as_fluxes(v, q, n):
    return dot(jump(q * v), n("+")) * dS


# %% tags=["alternative"]
def b_as_fluxes(v, q, n):
    return inner(v("+") + v("-"), jump(q, n)) / 2 * dS


# %% tags=["solution"]
def b_as_fluxes(v, q, n):
    return dot(avg(v), n("+")) * jump(q) * dS


# %% [markdown] tags=["reasoning"]
# By the divergence theorem, $(\nabla\cdot v, q)$ gives $(q^+v^+ - q^-v^-)\cdot n$ on each interior edge. Subtract the
# correction, leaving out the common factor $n$:
#
# $$ q^+v^+ - q^-v^- - \tfrac12(q^+ + q^-)(v^+ - v^-) = \tfrac12(q^+v^+ + q^+v^- - q^-v^+ - q^-v^-) = \{v\}\,[q] . $$
#
# On a boundary edge both terms are $q\;v\cdot n$, and they cancel. So $b(v, q)$ is the integral of
# $\{v\}\cdot n\,[q]$ over the interior edges. The flux $\{v\}\cdot n$ leaves $T^+$ and enters $T^-$.

# %%
check("2.2", b_as_fluxes)

# %% [markdown]
# ### Exercise 2.3 (optional): $\Pi_h$ in any dimension
#
# Given a field `u` and its P1 interpolant `uC`, on triangles or on tetrahedra, return the DG0 Function $c$ of
# $\Pi_h u$. The mesh is `uC.function_space().mesh()`.
#
# <details><summary>Hint 1</summary>
#
# Go through the derivation of $c$ again. Which step used that we were in 2D?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# What is $\nabla\cdot(x - x_T)$ in 3D? The dimension is `len(uC)`. Build the DG0 space on the mesh of `uC`.
#
# </details>


# %% tags=["exercise"]
def enrichment_of(u, uC):
    return ...


# %% tags=["mistake"] says="is 3, not 2"
def enrichment_of(u, uC):
    return project(div(u - uC) / 2, FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% tags=["mistake"] says="sign is reversed"
def enrichment_of(u, uC):
    return project(div(uC - u) / len(u), FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% tags=["mistake"] says="centroid"
def enrichment_of(u, uC):
    return Function(FunctionSpace(uC.function_space().mesh(), "DG", 0)).interpolate(div(u - uC) / len(u))


# %% tags=["mistake"] says="mesh"
def enrichment_of(u, uC):
    return project(div(u - uC) / len(u), Q)


# %% tags=["alternative"]
def enrichment_of(u, uC):
    c = Function(FunctionSpace(uC.function_space().mesh(), "DG", 0))
    q = TestFunction(c.function_space())
    c.dat.data[:] = assemble(div(u - uC) * q * dx).dat.data / assemble(q * dx).dat.data / len(u)
    return c


# %% tags=["solution"]
def enrichment_of(u, uC):
    return project(div(u - uC) / len(uC), FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% [markdown] tags=["reasoning"]
# In $d$ dimensions, each of the $d$ components of $x - x_T$ adds 1 to the divergence. The condition on a cell becomes
# $d\,c\,|T| = \int_T \nabla\cdot(u - u^C)$, so $c$ is the mean of $\nabla\cdot(u - u^C)$, divided by $d$. Projecting
# into DG0 takes that mean. Interpolating would take the value at the centroid, which is in general another number.

# %%
check("2.3", enrichment_of)

# %% [markdown]
# ### Exercise 2.4: balance every cell
#
# A P1 velocity `uC`, zero on the boundary of a mesh of triangles, breaks the constraint. Return a DG0 Function $c$ that
# mends it: $v = u^C + c\,(x - x_T)$ must satisfy $b(v, q) = 0$ for every piecewise constant $q$. The mesh is
# `uC.function_space().mesh()`, and it is small enough for `dense`. It is not our mesh, so get its $x - x_T$ from
# `enriched_space`.
#
# <details><summary>Hint 1</summary>
#
# The $c$ of one cell also changes the balance of its neighbours, so you cannot work cell by cell. Since $b$ is linear
# in $v$, the condition is a linear system for $c$, with one equation for each cell.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Get the matrix from `b`, with a DG0 `TrialFunction` in the place of $c$, and the right-hand side from `uC`. The
# equations add up to $0 = 0$, so the matrix is singular. `np.linalg.lstsq(matrix, right_side)[0]` is one solution.
#
# </details>


# %% tags=["exercise"]
def balancing_enrichment(uC):
    return ...


# %% tags=["mistake"] says="inside each cell"
def balancing_enrichment(uC):
    return project(-div(uC) / 2, FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% tags=["mistake"] says="sign is reversed"
def balancing_enrichment(uC):
    mesh = uC.function_space().mesh()
    Q, n, offset = FunctionSpace(mesh, "DG", 0), FacetNormal(mesh), enriched_space(mesh)[1]
    c, q = Function(Q), TestFunction(Q)
    c.dat.data[:] = np.linalg.lstsq(dense(b(TrialFunction(Q) * offset, q, n)), coefficients(assemble(b(uC, q, n))))[0]
    return c


# %% tags=["mistake"] says="should be 0"
def balancing_enrichment(uC):
    return project(-div(uC), FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% tags=["alternative"]
def balancing_enrichment(uC):
    mesh = uC.function_space().mesh()
    Q, n, offset = FunctionSpace(mesh, "DG", 0), FacetNormal(mesh), enriched_space(mesh)[1]
    c, q = Function(Q), TestFunction(Q)
    matrix, excess = dense(b(TrialFunction(Q) * offset, q, n)), coefficients(assemble(b(uC, q, n)))
    c.dat.data[1:] = np.linalg.solve(matrix[1:, 1:], -excess[1:])
    return c


# %% tags=["solution"]
def balancing_enrichment(uC):
    mesh = uC.function_space().mesh()
    Q, n, offset = FunctionSpace(mesh, "DG", 0), FacetNormal(mesh), enriched_space(mesh)[1]
    c, q = Function(Q), TestFunction(Q)
    matrix = dense(b(TrialFunction(Q) * offset, q, n))
    excess = coefficients(assemble(b(uC, q, n)))
    c.dat.data[:] = np.linalg.lstsq(matrix, -excess)[0]
    return c


# %% [markdown] tags=["reasoning"]
# Write the enrichment as $\sum_T c_T\,\varphi_T$, and test with $q = 1_K$ for each cell $K$. By linearity,
#
# $$ \sum_T b(\varphi_T, 1_K)\;c_T = -b(u^C, 1_K) . $$
#
# Column $T$ of this matrix says where $\varphi_T$ moves fluid. It loses none, so each column adds up to zero, and the
# matrix is singular. The right-hand side adds up to zero too, as $u^C$ carries nothing through the boundary. Fluid can
# be passed from neighbour to neighbour between any two cells, so that is the only condition, and solutions exist.
# Least squares picks one. Thus *every* such P1 velocity can be made to satisfy the constraint, and nothing locks.

# %%
check("2.4", balancing_enrichment)

# %% [markdown]
# ## Summary
#
# - One function $x - x_T$ per cell makes P1–P0 stable: P1 feels smooth pressures, and the enrichment feels rough ones.
# - The enrichment jumps. Integrating by parts cell by cell gives
#   $b(v, q) = (\nabla\cdot v, q) - \langle [v]\cdot n, \{q\}\rangle$.
# - The energy norm counts jumps with the weight $1/h_e$, which is what they would cost as slopes.
# - $\Pi_h$ keeps the mean divergence inside each cell. It is not a Fortin operator: $b(u - \Pi_h u, q)$ is small, but
#   not zero.
#
# **Reading.** Section 3.1 of the paper. It credits the space and its stability to Yi, Hu, Lee and Adler (2022), and
# does not repeat the proof.
#
# Next: [03 · EG](03_eg.ipynb), where the viscous term learns to live with jumps.
