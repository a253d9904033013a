# %% [markdown]
# # 04 · The weak gradient
#
# *40 minutes.* Afterwards you can compute a weak gradient on paper, with Firedrake and as a matrix, and say how it
# differs from the gradient inside the cells.
#
# A staircase is flat on every step, and still it climbs. The broken gradient $\nabla v$ sees only the steps, which is
# why EG had to patch it with edge terms. **Can we define a gradient that sees the jumps by itself?**

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, from_coefficients, slider
import meg_firedrake as meg
import numpy as np
from firedrake import *

# %% [markdown]
# ## On one triangle
#
# By the divergence theorem, the mean gradient of a smooth field over a triangle $T$ depends only on its values on
# the edges $e$. With $|T|$ the area, $|e|$ the length and $n$ the outward normal,
#
# $$ \frac{1}{|T|}\int_T \nabla v = \frac{1}{|T|}\sum_{e} \int_e v \otimes n,
# \qquad (v\otimes n)_{ij} = v_i\, n_j . $$
#
# Our $v$ has two values on an edge. Put their average $\{v\}$ into the right-hand side, and call the result the
# **weak gradient**. For a linear function, the integral over an edge is its length times the value at its midpoint
# $m_e$:
#
# $$ \nabla_w v\,\big|_T = \frac{1}{|T|}\sum_{e} |e|\; \{v\}(m_e) \otimes n . $$
#
# Take the triangle with corners $(0,0)$, $(1,0)$, $(0,1)$, and the enrichment $v = x - x_T$ on it, with zero on its
# neighbours. Inside, $\nabla v$ is the identity matrix. **Predict** $\nabla_w v$.

# %%
midpoints = np.array([[0.5, 0], [0.5, 0.5], [0, 0.5]])
length_times_normal = np.array([[0, -1], [1, 1], [-1, 0]])
centroid, area = np.array([1 / 3, 1 / 3]), 1 / 2

averages = ((midpoints - centroid) + 0) / 2  # this side, and the neighbour's zero
by_edges = sum(np.outer(value, normal) for value, normal in zip(averages, length_times_normal, strict=True))
print((by_edges / area).round(12) + 0)

# %% [markdown]
# Half the identity. The field rises inside the cell and drops back at its edges, and half of each drop is charged to
# this cell. The other half goes to the neighbour.
#
# ## On a mesh, by local solves
#
# To say the same in UFL, test with a matrix field $\tau$ that is constant on each cell. Each interior edge
# is met from both sides, with opposite normals:
#
# $$ (\nabla_w v, \tau) = \langle \{v\},\, \tau^+ n^+ + \tau^- n^- \rangle_{\text{interior edges}} . $$
#
# The left side is a DG0 mass matrix. It is diagonal, so each cell solves its own equation.
#
# **The boundary rule.** There is no term for boundary edges. On a wall we *know* the velocity, so we use that value,
# here zero, and not the cell's own. So our `weak_grad` is for walls at rest. A moving wall adds
# $\langle v^C, \tau n\rangle$ on the boundary: the continuous part carries the data, and the enrichment still counts
# as zero.

# %%
mesh = UnitSquareMesh(5, 5, diagonal="right")
space = meg.EnrichedSpace(mesh)  # space.offset is x − x_T
tensors = TensorFunctionSpace(mesh, "DG", 0)
sigma, tau, n = TrialFunction(tensors), TestFunction(tensors), FacetNormal(mesh)


def edge_sum(v):
    return inner(avg(v), tau("+") * n("+") + tau("-") * n("-")) * dS


def weak_grad(v):
    result = Function(tensors)
    divide_by_diagonal = {"ksp_type": "preonly", "pc_type": "jacobi"}
    solve(inner(sigma, tau) * dx == edge_sum(v), result, solver_parameters=divide_by_diagonal)
    return result


# %% [markdown]
# **Predict:** on which cells is the weak gradient of one enrichment function not zero?


# %%
def basis_function(cell):
    c = Function(space.enrichment)
    c.dat.data[cell] = 1
    return c * space.offset


def show(cell):
    v = basis_function(cell)
    traces = {r"trace of $\nabla v$": tr(grad(v)), r"trace of $\nabla_w v$": tr(weak_grad(v))}
    for ax in meg.plot.side_by_side(meg.plot.field, traces):
        meg.plot.mesh(mesh, ax=ax)


middle, at_wall = cell_at(mesh, (0.55, 0.45)), cell_at(mesh, (0.55, 0.05))
print(meg.sample(weak_grad(basis_function(middle)), (0.55, 0.45)).round(12) + 0)
show(middle)

# %% [markdown]
# Half the identity again on its own cell, and it reaches the three neighbours. The trace of $\nabla_w v$ is called the
# **weak divergence** $\nabla_w\cdot v$. Move the slider to a cell at a wall, and see the boundary rule take a share
# away.

# %%
slider(show, "cell", range(50), start=at_wall)

# %% [markdown]
# ## As a matrix
#
# The weak gradient is linear, so it is a matrix $G$ from the coefficients of $v$ to those of $\nabla_w v$. With $M$
# the mass matrix and $L$ the matrix of the edge sum, $G = M^{-1}L$. For the continuous part we can simply use the
# ordinary gradient, as we check below.

# %%
uC, c = TrialFunctions(space.mixed)
M = dense(inner(sigma, tau) * dx)
L = dense(inner(grad(uC), tau) * dx + edge_sum(c * space.offset))
G = L / M.diagonal()[:, None]
print("The same as the package's:", np.allclose(G, dense(meg.weak_gradient_matrix(space))))

# %% [markdown]
# The next lesson uses $(\nabla_w u, \nabla_w v)$, whose matrix is $G^T M G$. Two enrichments interact if their weak
# gradients overlap, so the **stencil** reaches neighbours of neighbours. No single UFL form can do that, as its
# integrals see at most the two cells of one edge.

# %%
first = space.continuous.dim()  # the enrichments come after the continuous unknowns
stencils = {"EG": dense(meg.viscous_matrix(space, "eg", 10)), "$G^T M G$": G.T @ M @ G}
for ax, (name, matrix) in zip(meg.plot.panels(2), stencils.items(), strict=True):
    signs = np.sign(matrix[first + middle, first:].round(12))
    meg.plot.field(from_coefficients(space.enrichment, signs), ax=ax, title=f"one row of {name}", label="sign")
    meg.plot.mesh(mesh, ax=ax)

# %% [markdown]
# EG couples the middle cell to its three neighbours. The weak gradient can reach six more; on this mesh, right angles
# make two of those entries zero.
#
# ## Three identities
#
# A random field is a good test of an identity: a wrong formula will not survive it.
#
# 1. A continuous field is its own average, so $\nabla_w v^C = \nabla v^C$.
# 2. The form $b$ of lesson 02 is the weak divergence in disguise: $b(v, q) = (\nabla_w\cdot v, q)$.
# 3. The two gradients differ only through the jumps. Integrating by parts on each cell gives
#    $(\nabla v - \nabla_w v, \tau) = \langle [v], \{\tau\} n\rangle$. That one is exercise 4.3.

# %%
values, free = np.zeros(space.dim()), free_unknowns(space.mixed)
values[free] = np.random.default_rng(0).standard_normal(len(free))
random = from_coefficients(space.mixed, values)
vC, v = random.subfunctions[0], space.velocity(random)

print("1.", norm(weak_grad(vC) - grad(vC)) < 1e-10)

q = TestFunction(space.pressure)
b = div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds
b_weak = tr(weak_grad(v)) * q * dx
print("2.", np.allclose(coefficients(assemble(b)), coefficients(assemble(b_weak))))

print("The same as the package's:", norm(weak_grad(v) - meg.weak_gradient(space, random)) < 1e-10)

# %% [markdown]
# ### Why the boundary rule matters
#
# The paper defines the average on a boundary edge as the cell's own value, and states the rule that we use only in a
# later remark. Which is meant? Identity 2 decides. With the cell's own value, an enrichment at a wall would pump fluid
# through it:

# %%
v = basis_function(at_wall)
total = assemble(tr(weak_grad(v)) * dx)
print(f"Net outflow with the boundary rule:   {abs(total):.4f}")
print(f"Net outflow with the cell's own value: {total + assemble(dot(v, n) * ds):.4f}")

# %% [markdown]
# The paper's tables also come out with the rule. When a definition and a remark disagree, compute both.
#
# ## Exercises
#
# ### Exercise 4.1: any triangle
#
# `corners` is a 3 × 2 array, in anticlockwise order. `averages[i]` is $\{v\}$ at the midpoint of the edge from corner
# `i` to the next. Return the 2 × 2 weak gradient, in NumPy.
#
# <details><summary>Hint</summary>
#
# If an edge runs along $(t_x, t_y)$, then $|e|\,n = (t_y, -t_x)$. The edges are
# `np.roll(corners, -1, axis=0) - corners`, and the area is half the determinant of two of them.
#
# </details>


# %% tags=["exercise"]
def weak_gradient_on(corners, averages):
    return ...


# %% tags=["mistake"] says="transposed"
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    return (edges[:, ::-1] * [1, -1]).T @ averages / (np.linalg.det(edges[:2]) / 2)


# %% tags=["solution"]
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    length_times_normal = edges[:, ::-1] * [1, -1]
    return averages.T @ length_times_normal / (np.linalg.det(edges[:2]) / 2)


# %%
check("4.1", weak_gradient_on)

# %% [markdown]
# ### Exercise 4.2: the weak divergence directly
#
# Return $\nabla_w\cdot v$ as a DG0 Function, by a local solve of its own. `v` is a Function whose continuous part is
# zero on the boundary. It lives on another mesh than ours: `v.function_space().mesh()`.
#
# <details><summary>Hint</summary>
#
# Put $\tau = q\,I$ in the definition: $(\nabla_w\cdot v, q) = \langle \{v\}\cdot n^+, q^+ - q^- \rangle$.
#
# </details>


# %% tags=["exercise"]
def weak_div(v):
    return ...


# %% tags=["mistake"] says="broken divergence"
def weak_div(v):
    return project(div(v), FunctionSpace(v.function_space().mesh(), "DG", 0))


# %% tags=["solution"]
def weak_div(v):
    mesh = v.function_space().mesh()
    Q = FunctionSpace(mesh, "DG", 0)
    q, result = TestFunction(Q), Function(Q)
    solve(TrialFunction(Q) * q * dx == dot(avg(v), FacetNormal(mesh)("+")) * jump(q) * dS, result)
    return result


# %%
check("4.2", weak_div)

# %% [markdown]
# ### Exercise 4.3: the difference of the gradients
#
# Return the form $\langle [v], \{\tau\} n\rangle$. The check compares it with $(\nabla v - \nabla_w v, \tau)$.
#
# <details><summary>Hint</summary>
#
# It looks like EG's edge term, with $\tau$ in place of $\nabla u$. Boundary edges count here.
#
# </details>


# %% tags=["exercise"]
def difference(v, tau, n):
    return ...


# %% tags=["mistake"] says="boundary edges are missing"
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("+")) * dS


# %% tags=["solution"]
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("+")) * dS + inner(v, tau * n) * ds


# %%
check("4.3", difference)

# %% [markdown]
# ## Summary
#
# - The weak gradient is constant on each cell, and is computed from the averages on its edges.
# - It equals the gradient for continuous fields, and otherwise differs from it by the jumps.
# - As a matrix it is $G = M^{-1}L$, with a diagonal $M$. On a wall, the enrichment counts as zero.
#
# `meg.weak_gradient` and `meg.weak_gradient_matrix` are sparse, and work on meshes of any size.
#
# **Reading.** Section 3.2 of the paper. It takes the weak gradient from Mu, Wang and Ye (2015).
#
# Next: [05 · mEG against EG](05_meg_against_eg.ipynb).
