# %% [markdown]
# # 02 · The enriched space
#
# *35 minutes.* Afterwards you can build the enriched velocity space in Firedrake, work with jumps and averages,
# interpolate into the space, and show that it is stable.
#
# P1–P0 locks because it has about one velocity unknown and one constraint per triangle, so nothing is left over for
# the flow. **What is the least that we can add?** One function per triangle, whose only job is to have a divergence.

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, inf_sup_constant, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
from firedrake import *

# %% [markdown]
# ## One more function per cell
#
# Let $x_T$ be the centroid of the triangle $T$. The field $x - x_T$ points away from it, like a small explosion. An
# **enriched velocity** is
#
# $$ v = v^C + v^D, \qquad v^D = c\,(x - x_T) \ \text{ on each } T , $$
#
# where $v^C$ is continuous and piecewise linear, and $c$ is one number per triangle. So the unknowns are a vector
# CG1 function and a DG0 function. In Firedrake, `*` joins two spaces into a *mixed* space of pairs. Interpolating
# $x$ into DG0 evaluates it at the centroids.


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
# A basis function has $c = 1$ on one cell, and all other coefficients zero. A Function's coefficients are the array
# `.dat.data`.
#
# **Predict:** is it continuous? What is its divergence?


# %%
def basis_function(cell):
    c = Function(Q)
    c.dat.data[cell] = 1
    return c * offset


def show(cell):
    v = basis_function(cell)
    left, right = meg.plot.panels(2)
    meg.plot.arrows(v, ax=left).set_title("the basis function")
    meg.plot.field(div(v), ax=right, title="its divergence in each cell")


middle = cell_at(mesh, (0.55, 0.45))
show(middle)

# %%
slider(show, "cell", range(18), start=middle)

# %% [markdown]
# Its divergence is $\partial_x x + \partial_y y = 2$ on its own cell, and zero elsewhere: just the handle that each
# constraint was missing. But it is not continuous. The graph of its first component is a tilted tile, torn from its
# neighbours.

# %%
meg.plot.surface(basis_function(middle)[0], label="first component")
plt.show()

# %% [markdown]
# ## Jumps and averages
#
# On an edge between two cells, called $+$ and $-$, a function has two values. With $n$ the unit normal that points
# from $+$ to $-$, we define
#
# $$ \text{the jump } [v] = v^+ - v^-, \qquad \text{the average } \{v\} = \tfrac12 (v^+ + v^-) . $$
#
# On a boundary edge both just mean $v$, and $n$ points outwards. We write $\langle\cdot,\cdot\rangle$ for the integral
# of a product over all edges. In UFL the sides are `v("+")` and `v("-")`, there are `jump(v)` and `avg(v)`, and
# `dS` and `ds` integrate over interior and boundary edges.
#
# A jump in the normal velocity makes or destroys fluid on the edge, and the divergence inside the cells misses that.
# So the form $b$ gets a correction, which shares each edge's part between its two cells:
#
# $$ b(v, q) = (\nabla\cdot v,\, q) - \langle [v]\cdot n,\, \{q\} \rangle . $$


# %%
def b(v, q, n):
    return div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds


sources = Function(Q)
sources.dat.data[:] = coefficients(assemble(b(basis_function(middle), TestFunction(Q), FacetNormal(mesh))))
print(f"The sum over all cells: {abs(sources.dat.data.sum()):.10f}")
meg.plot.field(sources, title="$b(v, q)$, with $q = 1$ on each cell in turn")
plt.show()

# %% [markdown]
# Seen through $b$, the basis function is a pump: it moves fluid from its own cell into its three neighbours, and
# none is lost.
#
# ## The interpolant $\Pi_h$
#
# To approximate a smooth field $u$, take the usual P1 interpolant $u^C$. Then spend $c$ on making the mean
# divergence right on each cell. As $\nabla\cdot(x - x_T) = 2$,
#
# $$ c = \tfrac12 \times \text{the mean over } T \text{ of } \nabla\cdot(u - u^C) . $$
#
# The result is called $\Pi_h u$. Projecting into DG0 takes the mean on each cell. We try a divergence-free $u$.

# %%
x, y = SpatialCoordinate(mesh)
u = as_vector([x**2 * y, -x * y**2])

uC = Function(VectorFunctionSpace(mesh, "CG", 1)).interpolate(u)
c = project(div(u - uC) / 2, Q)

divergences = {"P1 interpolant": div(uC), r"$\Pi_h u$": div(uC + c * offset)}
meg.plot.side_by_side(meg.plot.field, divergences, label="divergence")
plt.show()

# %% [markdown]
# The P1 interpolant is no longer divergence-free, and the enrichment mends that inside every cell. Small normal jumps
# remain, so $b(\Pi_h u, q)$ is small but not zero. The package has all this as `meg.EnrichedSpace`, which later
# lessons use; `.subfunctions` splits a pair into its parts.

# %%
space = meg.EnrichedSpace(mesh)
package_uC, package_c = space.interpolate(u).subfunctions
print("The same interpolant:", norm(package_uC - uC) + norm(package_c - c) < 1e-10)

# %% [markdown]
# ## Stability restored
#
# The gradient inside the cells no longer sees all of $v$, so we add the jumps to the norm. With $h_e$ the length of
# an edge, the **energy norm** is
#
# $$ \|v\|_E^2 = \|\nabla v\|^2 + \langle h_e^{-1} [v], [v] \rangle . $$
#
# Why should the pair be stable in this norm? Split an awkward pressure into a smooth part and a rough part. P1
# velocities feel the smooth part, as they approximate the velocities of the continuous problem, which is stable.
# The rough part has jumps, and the pumps feel exactly those. Let us test that, with the eigenvalue problem of
# lesson 01.

# %%
print(" n   inf-sup constant")
for size in (4, 8, 16):
    square = UnitSquareMesh(size, size, diagonal="right")
    pairs, r = enriched_space(square)
    (wC, cw), (vC, cv) = TrialFunctions(pairs), TestFunctions(pairs)
    w, v = wC + cw * r, vC + cv * r
    h, pressures = FacetArea(square), FunctionSpace(square, "DG", 0)
    p, q = TrialFunction(pressures), TestFunction(pressures)

    energy = inner(grad(w), grad(v)) * dx + inner(jump(w), jump(v)) / avg(h) * dS + inner(w, v) / h * ds
    free = free_unknowns(pairs)
    A, B, M = dense(energy)[free][:, free], dense(b(w, q, FacetNormal(square)))[:, free], dense(p * q * dx)
    print(f"{size:2}   {inf_sup_constant(A, B, M):.3f}")

# %% [markdown]
# It no longer vanishes, and it holds steady as the mesh is refined. And the price?

# %%
print("                  enriched   Taylor–Hood   (velocity and pressure unknowns)")
for name, domain in {"32 × 32 square": UnitSquareMesh(32, 32), "8 × 8 × 8 cube": UnitCubeMesh(8, 8, 8)}.items():
    ours = meg.EnrichedSpace(domain).dim() + FunctionSpace(domain, "DG", 0).dim()
    theirs = VectorFunctionSpace(domain, "CG", 2).dim() + FunctionSpace(domain, "CG", 1).dim()
    print(f"{name}   {ours:9}   {theirs:11}")

# %% [markdown]
# Fewer unknowns on the same mesh, though Taylor–Hood is one order more accurate. Lesson 09 weighs the two fairly.
#
# ## Exercises
#
# ### Exercise 2.1: count again
#
# Return the number of enriched *velocity* unknowns on a mesh in `d` dimensions, those on the boundary included.
#
# <details><summary>Hint</summary>
#
# How many numbers describe $v^C$ at a vertex? How many describe $v^D$ on a cell?
#
# </details>


# %% tags=["exercise"]
def velocity_unknowns(d, vertices, cells):
    return ...


# %% tags=["mistake"] says="one coefficient per cell"
def velocity_unknowns(d, vertices, cells):
    return d * (vertices + cells)


# %% tags=["solution"]
def velocity_unknowns(d, vertices, cells):
    return d * vertices + cells


# %%
check("2.1", velocity_unknowns)

# %% [markdown]
# ### Exercise 2.2: the constraint as a balance of fluxes
#
# Write $b(v, q)$ for a piecewise constant $q$ with **one integral over interior edges**, and nothing else.
#
# <details><summary>Hint</summary>
#
# By the divergence theorem, $(\nabla\cdot v, q)$ is a sum over edges too. On each interior edge, what remains is the
# flux $\{v\}\cdot n$, which leaves the $+$ cell and enters the $-$ cell. On the boundary the two terms cancel.
#
# </details>


# %% tags=["exercise"]
def b_as_fluxes(v, q, n):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def b_as_fluxes(v, q, n):
    return dot(avg(v), n("-")) * jump(q) * dS


# %% tags=["solution"]
def b_as_fluxes(v, q, n):
    return dot(avg(v), n("+")) * jump(q) * dS


# %%
check("2.2", b_as_fluxes)

# %% [markdown]
# ### Exercise 2.3: $\Pi_h$ in any dimension
#
# Given a field `u` and its P1 interpolant `uC`, on triangles or on tetrahedra, return the DG0 Function $c$ of
# $\Pi_h u$.
#
# <details><summary>Hint</summary>
#
# The mesh is `uC.function_space().mesh()`, and the dimension is `len(uC)`. What is $\nabla\cdot(x - x_T)$ in 3D?
#
# </details>


# %% tags=["exercise"]
def enrichment_of(u, uC):
    return ...


# %% tags=["mistake"] says="is 3, not 2"
def enrichment_of(u, uC):
    return project(div(u - uC) / 2, FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %% tags=["solution"]
def enrichment_of(u, uC):
    return project(div(u - uC) / len(uC), FunctionSpace(uC.function_space().mesh(), "DG", 0))


# %%
check("2.3", enrichment_of)

# %% [markdown]
# ## Summary
#
# - One function $x - x_T$ per cell makes P1–P0 stable.
# - It is discontinuous, so the forms need edge terms. With them, $b(v, q) = 0$ balances the flow of every cell.
# - $\Pi_h$ interpolates at the vertices, and keeps the mean divergence on each cell.
#
# To test finer meshes, lengthen the list of sizes; the dense matrices allow up to about 30.
#
# **Reading.** Section 3.1 of the paper. It credits the space and its stability to Yi, Hu, Lee and Adler (2022).
#
# Next: [03 · EG](03_eg.ipynb), where the viscous term learns to live with jumps.
