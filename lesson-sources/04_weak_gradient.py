# %% [markdown]
# # 04 · The weak gradient
#
# *45 minutes.* Afterwards you can compute a weak gradient on paper, with Firedrake and as a matrix, and derive how it
# differs from the gradient inside the cells.
#
# A staircase is flat on every step, and still it climbs. The *broken* gradient $\nabla v$, which is taken inside each
# cell, sees only the flat steps. That is why EG had to patch it with edge terms in lesson 03. **Can we define a
# gradient that sees the jumps by itself?**

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

# %%
sketch("weak_gradient_staircase")

# %% [markdown]
# The mean slope of a smooth function over an interval is its value at the right end, minus its value at the left end,
# divided by the width. The staircase has two values at each end of a step, so we take their average $\{v\}$. If each
# step has the width $h$ and lies $s$ above the last, then the averages are $s/2$ above and $s/2$ below the step, and
#
# $$ \text{slope} = \frac{\{v\}_{\text{right}} - \{v\}_{\text{left}}}{h} = \frac{s/2 - (-s/2)}{h} = \frac{s}{h} . $$
#
# That is the true climb of the stairs. We now do the same in two dimensions.
#
# ## On one triangle
#
# Let $T$ be a triangle with the area $|T|$. Each edge $e$ has a length $|e|$, a midpoint $m_e$ and an outward unit
# normal $n$.

# %%
sketch("weak_gradient_triangle")

# %% [markdown]
# The gradient of a velocity $v$ is the matrix with the entries $\partial v_i / \partial x_j$. For a smooth $v$, the
# divergence theorem turns the integral of such an entry into integrals over the edges:
#
# $$ \int_T \frac{\partial v_i}{\partial x_j} = \sum_e \int_e v_i\, n_j . $$
#
# The matrix with the entries $v_i\,n_j$ is called the *outer product* $v \otimes n$, or `np.outer(v, n)`. If $v$ is
# linear, its integral over an edge is the length times the value at the midpoint. So the mean gradient is
#
# $$ \frac{1}{|T|}\int_T \nabla v = \frac{1}{|T|}\sum_{e} |e|\; v(m_e) \otimes n . $$
#
# Our enriched velocities have two values on an edge. As for the staircase, we put their average into the right-hand
# side. The result is called the **weak gradient**, and it is one constant matrix on each cell:
#
# $$ \nabla_w v\,\big|_T = \frac{1}{|T|}\sum_{e} |e|\; \{v\}(m_e) \otimes n . $$
#
# Take the triangle of the drawing, with its centroid $x_T$. Let $v$ be the enrichment $x - x_T$ on it, and zero on its
# three neighbours. Inside the triangle, $\nabla v$ is the identity matrix $I$.
#
# **Predict:** what is $\nabla_w v$ on this triangle?

# %% tags=["reveal"]
midpoints = np.array([[0.5, 0], [0.5, 0.5], [0, 0.5]])
length_times_normal = np.array([[0, -1], [1, 1], [-1, 0]])
centroid, area = np.array([1 / 3, 1 / 3]), 1 / 2

averages = ((midpoints - centroid) + 0) / 2  # this side's value, and the neighbour's zero
by_edges = sum(np.outer(value, normal) for value, normal in zip(averages, length_times_normal, strict=True))
print((by_edges / area).round(12) + 0)  # adding 0 turns -0 into 0

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is $\tfrac12 I$. With the triangle's own values at the midpoints, the formula would give the true gradient $I$.
# Each average is half of the own value, so we get half of that. The field rises inside the cell and drops back to zero
# at the edges, and half of each drop is charged to this cell.
#
# </details>
#
# ## On a mesh, by local solves
#
# Firedrake wants an equation with a test function. Let $\tau$ be a matrix field that is constant on each cell, and
# write $A : B = \sum_{ij} A_{ij} B_{ij}$, which is UFL's `inner`. Since
# $(v \otimes n) : \tau = \sum_{ij} v_i\, n_j\, \tau_{ij} = v \cdot \tau n$, multiplying our formula by $|T|\,\tau$
# gives
#
# $$ \int_T \nabla_w v : \tau = \sum_e \int_e \{v\} \cdot \tau n . $$
#
# Now add this up over all cells. An interior edge is met twice: from its cell $+$ with $\tau^+$ and the outward normal
# $n^+$, and from its cell $-$ with $\tau^-$ and $n^- = -n^+$. The average is the same both times.
#
# A boundary edge has no neighbour to average with, but there we *know* the velocity: it is that of the wall. **The
# boundary rule** is to use this known value, and not the cell's own.

# %%
sketch("weak_gradient_edge_values")

# %% [markdown]
# For walls at rest the known value is zero, and the boundary edges drop out. As before, $(\cdot,\cdot)$ is the integral
# of a product over all cells, and $\langle\cdot,\cdot\rangle$ the integral over edges:
#
# $$ (\nabla_w v, \tau) = \langle \{v\},\, \tau^+ n^+ + \tau^- n^- \rangle_{\text{interior edges}}
# \qquad \text{for all } \tau . $$
#
# Both $\nabla_w v$ and $\tau$ live in `TensorFunctionSpace(mesh, "DG", 0)`. *Tensor* means that the values are 2 × 2
# matrices, and DG0 that they are constant on each cell, so there are four unknowns to a cell. In the code, the trial
# function `sigma` stands for the unknown $\nabla_w v$. A basis function is 1 in one entry on one cell. No two of them
# overlap, so the *mass matrix* $M$, the matrix of the left-hand side, is diagonal, with the cell areas on its diagonal.
# Each cell solves its own equation, by one division.
#
# We can tell that to PETSc, the library that solves Firedrake's linear systems. It combines two things:
#
# - `ksp_type` chooses an iteration (KSP stands for Krylov subspace). `"preonly"` means: do not iterate, and only apply
#   the preconditioner once.
# - `pc_type` chooses the *preconditioner*, a cheap approximate inverse of the matrix. `"jacobi"` divides by the
#   diagonal, which for a diagonal matrix is the exact inverse.

# %%
mesh = UnitSquareMesh(5, 5, diagonal="right")
space = meg.EnrichedSpace(mesh)  # the spaces of lesson 02; space.offset is x − x_T
tensors = TensorFunctionSpace(mesh, "DG", 0)
sigma, tau, n = TrialFunction(tensors), TestFunction(tensors), FacetNormal(mesh)


def edge_sum(v):
    return inner(avg(v), tau("+") * n("+") + tau("-") * n("-")) * dS  # dS runs over the interior edges


def local_solves(right_side):
    result = Function(tensors)
    divide_by_diagonal = {"ksp_type": "preonly", "pc_type": "jacobi"}
    solve(inner(sigma, tau) * dx == right_side, result, solver_parameters=divide_by_diagonal)
    return result


def weak_grad(v):
    return local_solves(edge_sum(v))


# %% [markdown]
# A matrix is hard to draw, so we draw its *trace*, the sum of its diagonal, which is `tr` in UFL. The trace of
# $\nabla v$ is the divergence, and the trace of $\nabla_w v$ is called the **weak divergence** $\nabla_w\cdot v$.
#
# **Predict:** take the enrichment of one cell in the middle of the mesh. On which cells is its weak gradient not zero?


# %% tags=["reveal"]
def basis_function(cell):
    c = Function(space.enrichment)
    c.dat.data[cell] = 1
    return c * space.offset


def show(cell):
    v = basis_function(cell)
    traces = {r"trace of $\nabla v$": tr(grad(v)), r"trace of $\nabla_w v$": tr(weak_grad(v))}
    for ax in meg.plot.side_by_side(meg.plot.field, traces, label="trace"):
        meg.plot.mesh(mesh, ax=ax)


middle = cell_at(mesh, (0.55, 0.45))  # the number of the cell that holds this point
print(meg.sample(weak_grad(basis_function(middle)), (0.55, 0.45)).round(12) + 0)  # the value at this point
show(middle)
show_figure(
    "The trace of the broken gradient is 2 on one triangle and zero elsewhere. The trace of the weak gradient is 1 on "
    "that triangle, and negative on its three neighbours."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# On its own cell, where it is $\tfrac12 I$ as on paper, and on the three neighbours. The average is not zero on the
# three edges of the cell, and each of these edges also enters the sum of the cell on its other side, with the opposite
# normal. That is where the other half of each drop goes.
#
# </details>
#
# The slider chooses the cell. It starts at a wall. There the boundary rule removes one edge from the sum, so the weak
# divergence on the cell itself is smaller than in the middle of the mesh.

# %%
at_wall = cell_at(mesh, (0.55, 0.05))
slider(show, "cell", range(50), start=at_wall)

# %% [markdown]
# ### A moving wall
#
# If the velocity on the boundary is not zero, we impose it on the continuous part $v^C$ of $v = v^C + v^D$, as for
# Poisson. The known value is then $v^C$, and the enrichment $v^D$ still counts as zero. One term is added:
#
# $$ (\nabla_w v, \tau) = \langle \{v\},\, \tau^+ n^+ + \tau^- n^- \rangle_{\text{interior edges}}
# + \langle v^C, \tau n \rangle_{\text{boundary edges}} . $$
#
# We test it on the shear flow $v = v^C = (y, 0)$, whose top wall slides to the right with the speed 1. The entry
# $\partial v_1 / \partial y$ of its gradient is 1 everywhere.

# %%
sketch("weak_gradient_shear")


# %%
def weak_grad_moving(v, vC):
    return local_solves(edge_sum(v) + inner(vC, tau * n) * ds)  # ds runs over the boundary edges


x, y = SpatialCoordinate(mesh)
shear = Function(space.continuous).interpolate(as_vector([y, 0]))
for name, result in {"without": weak_grad(shear), "with": weak_grad_moving(shear, shear)}.items():
    inside, at_top = meg.sample(result, (0.55, 0.45)), meg.sample(result, (0.45, 0.95))
    print(f"∂v₁/∂y {name:>7} the wall term: {inside[0, 1]:.1f} inside, {at_top[0, 1]:4.1f} at the top wall")

# %% [markdown]
# Without the new term, a cell at the top is told that its wall is at rest, and sees a steep drop that is not there. It
# lacks $|e| / |T| = 0.2 / 0.02 = 10$ times the wall's speed. With the term, it gets the true gradient.
#
# ## Three identities
#
# These three facts are all that later lessons need to know about $\nabla_w$. We state them for walls at rest. Recall
# that on an interior edge $[v] = v^+ - v^-$ and $n = n^+$, and that on a boundary edge $[v] = v$ and $\{\tau\} = \tau$.
#
# 1. For a continuous field nothing changes: $\nabla_w v^C = \nabla v^C$.
# 2. The form $b$ of lesson 02 is the weak divergence in disguise: $b(v, q) = (\nabla_w\cdot v, q)$.
# 3. The two gradients differ only through the jumps. For every $\tau$ that is constant on each cell,
#
# $$ (\nabla v - \nabla_w v,\ \tau) = \langle [v],\, \{\tau\}\, n \rangle_{\text{all edges}} . $$
#
# We derive the third, as the other two follow from it.
#
# **Step 1: one cell.** Inside $T$ the field is smooth, so the divergence theorem holds with the cell's own values
# $v_T$. The weak gradient has the same formula with other values on the edges, which we call $\hat v$: the average on
# an interior edge, and zero on a wall. With $n_T$ the outward normal of $T$,
#
# $$ \int_T \nabla v : \tau = \sum_e \int_e v_T \cdot \tau n_T ,
# \qquad \int_T \nabla_w v : \tau = \sum_e \int_e \hat v \cdot \tau n_T . $$
#
# Subtracting the second from the first gives
#
# $$ \int_T (\nabla v - \nabla_w v) : \tau = \sum_e \int_e (v_T - \hat v) \cdot \tau n_T . $$
#
# We add this up over all cells, and collect what each edge receives.
#
# **Step 2: an interior edge.** Each side is half a jump away from the average, as we drew it above:
#
# $$ v^+ - \{v\} = \tfrac12 (v^+ - v^-) = \tfrac12 [v], \qquad v^- - \{v\} = \tfrac12 (v^- - v^+) = -\tfrac12 [v] . $$
#
# The outward normal of the cell $+$ is $n$, and that of the cell $-$ is $-n$. The two minus signs cancel, and the edge
# receives
#
# $$ \tfrac12 [v] \cdot \tau^+ n + \big(-\tfrac12 [v]\big) \cdot \tau^- (-n)
# = [v] \cdot \tfrac12 (\tau^+ + \tau^-)\, n = [v] \cdot \{\tau\}\, n . $$
#
# **Step 3: a boundary edge.** It has one cell, and $\hat v = 0$. It receives $(v - 0) \cdot \tau n$, which on the
# boundary is again what $[v] \cdot \{\tau\}\, n$ means. Adding up all the edges gives identity 3. (At a moving wall
# $\hat v = v^C$, so the identity holds with $v - v^C$ as the jump there.)
#
# **Identity 1 follows,** because $v^C$ has no jumps. The right-hand side is then zero, and the choice
# $\tau = \nabla v^C - \nabla_w v^C$ gives $\|\nabla v^C - \nabla_w v^C\|^2 = 0$.
#
# **Identity 2 follows** from the choice $\tau = q\,I$, with a pressure $q$. For any matrix, $A : qI$ is $q$ times the
# trace of $A$, and $\{qI\}\,n = \{q\}\,n$. So identity 3 becomes
# $(\nabla\cdot v - \nabla_w\cdot v,\, q) = \langle [v]\cdot n, \{q\}\rangle$, or
#
# $$ (\nabla_w\cdot v,\, q) = (\nabla\cdot v,\, q) - \langle [v]\cdot n, \{q\}\rangle = b(v, q) . $$
#
# A random field is a good test of an identity, as a wrong formula will not survive it. We test the first two, and you
# will test the third in exercise 4.3.

# %%
values, free = np.zeros(space.dim()), free_unknowns(space.mixed)  # free: all unknowns but those of vC on the walls
values[free] = np.random.default_rng(0).standard_normal(len(free))
pair = from_coefficients(space.mixed, values)  # the Function (vC, c) with these coefficients
vC, v = pair.subfunctions[0], space.velocity(pair)  # v = vC + c (x − x_T)

print("Identity 1:", norm(weak_grad(vC) - grad(vC)) < 1e-10)

q = TestFunction(space.pressure)
b = div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds
b_weak = tr(weak_grad(v)) * q * dx
print("Identity 2:", np.allclose(coefficients(assemble(b)), coefficients(assemble(b_weak))))

print("The same weak gradient as the package's:", norm(weak_grad(v) - meg.weak_gradient(space, pair)) < 1e-10)

# %% [markdown]
# Identity 2 is also the reason for the boundary rule. The integral of $\nabla_w\cdot v$ over the domain is the net flow
# out of it. If we used the cell's own value on the boundary, an enrichment at a wall would pump fluid through the wall:

# %%
v = basis_function(at_wall)
total = assemble(tr(weak_grad(v)) * dx)
print(f"Net outflow with the boundary rule:    {abs(total):.4f}")
print(f"Net outflow with the cell's own value: {total + assemble(dot(v, n) * ds):.4f}")

# %% [markdown]
# ## As a matrix
#
# The weak gradient is linear in $v$, so there is a matrix $G$ that takes the coefficients $\mathbf v$ of $v$ to those
# of $\nabla_w v$. If $L$ is the matrix of the right-hand side of our equation, then that equation reads
# $M\,(G\,\mathbf v) = L\,\mathbf v$, and so $G = M^{-1}L$: each row of $L$ is divided by the area of its cell.
#
# For the continuous part, identity 1 lets us use the ordinary gradient, which is right at a moving wall too. Only the
# enrichment needs the edge sum. `dense` assembles a form into a NumPy array, with a row for each test function.

# %%
uC, c = TrialFunctions(space.mixed)
M = dense(inner(sigma, tau) * dx)
L = dense(inner(grad(uC), tau) * dx + edge_sum(c * space.offset))
G = L / M.diagonal()[:, None]
print("Rows and columns of G:", G.shape)
print("The same as the package's:", np.allclose(G, dense(meg.weak_gradient_matrix(space))))

# %% [markdown]
# There are four rows for each of the 50 cells, and a column for each velocity unknown: two at each of the 36 vertices,
# and 50 enrichments. The next lesson uses the form
#
# $$ (\nabla_w u, \nabla_w v) = (G\,\mathbf v)^T M\, (G\,\mathbf u) = \mathbf v^T\, G^T M G\, \mathbf u , $$
#
# whose matrix is $G^T M G$. The unknowns with a nonzero entry in one row of a matrix are called that row's **stencil**.
# In EG's matrix, the enrichment of a cell is coupled to itself and to those of its three neighbours.
#
# **Predict:** to which enrichments can it be coupled in $G^T M G$?

# %% tags=["reveal"]
first = space.continuous.dim()  # the enrichments come after the continuous unknowns
matrices = {"EG's matrix, ρ = 10": dense(meg.viscous_matrix(space, "eg", 10)), "$G^T M G$": G.T @ M @ G}

# The rest of this cell only draws one row of each matrix.
colours = {"negative": "#0072B2", "zero": "white", "positive": "#E69F00"}
points, triangles = mesh.coordinates.dat.data_ro, mesh.coordinates.cell_node_map().values

for ax, (name, matrix) in zip(meg.plot.panels(2), matrices.items(), strict=True):
    signs = np.sign(matrix[first + middle, first:].round(12))
    palette = ListedColormap(list(colours.values()))
    ax.tripcolor(*points.T, triangles, facecolors=signs, cmap=palette, vmin=-1, vmax=1, edgecolors="0.3", lw=0.8)
    (own,) = ax.plot(*points[triangles[middle]].mean(axis=0), "k*", label="the row's own cell")
    ax.set(title=f"one row of {name}", xlabel="$x$", ylabel="$y$", aspect="equal", xlim=(0, 1), ylim=(0, 1))
keys = [Patch(facecolor=colour, edgecolor="0.5", label=f"{sign} entry") for sign, colour in colours.items()]
ax.figure.legend(handles=[*keys, own], loc="outside right center")
show_figure(
    "The signs in one row of two matrices, drawn on the mesh. For EG they cover a triangle and its three neighbours. "
    "For the weak gradient they also cover four neighbours of those neighbours."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# To the neighbours of its neighbours as well. Each weak gradient covers a cell and its three neighbours, and two
# enrichments are coupled if these patches share a cell. So the stencil can gain as many as six cells.
#
# Here only four of the six appear. On the shared cell, the two weak gradients are $a \otimes n_1$ and $a' \otimes n_2$,
# with the normals of two of its edges and some vectors $a$ and $a'$. Their product is $(a \cdot a')(n_1 \cdot n_2)$,
# which is zero where the two edges meet at a right angle.
#
# No single UFL form on the velocity space has this stencil, as an integral sees at most the two cells of one edge.
# That is why we need a product of matrices.
#
# </details>
#
# ## Exercises
#
# If you are stuck after the hints, run `worked_solution("4.1")` in a new cell to see a solution with its reasoning.
#
# ### Exercise 4.1: any triangle
#
# `corners` is a 3 × 2 array, in anticlockwise order. `averages[i]` is $\{v\}$ at the midpoint of the edge from corner
# `i` to the next. Return the 2 × 2 weak gradient, in NumPy.
#
# <details><summary>Hint 1</summary>
#
# The formula needs the area, and $|e|\,n$ for each edge. The vector along an edge already has the length $|e|$. Which
# way must you turn it so that it points outwards? Try it on the bottom edge of the triangle in the drawing.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A quarter turn clockwise takes $(t_x, t_y)$ to $(t_y, -t_x)$. The corner after `i` is `(i + 1) % 3`. The area is half
# the determinant of the matrix whose rows are two successive edges.
#
# </details>


# %% tags=["exercise"]
def weak_gradient_on(corners, averages):
    return ...


# %% tags=["mistake"] says="transposed"
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    return (edges[:, ::-1] * [1, -1]).T @ averages / (np.linalg.det(edges[:2]) / 2)


# %% tags=["mistake"] says="inwards"
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    return averages.T @ (edges[:, ::-1] * [-1, 1]) / (np.linalg.det(edges[:2]) / 2)


# %% tags=["mistake"] says="length of its edge"
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    normals = edges[:, ::-1] * [1, -1] / np.linalg.norm(edges, axis=1)[:, None]
    return averages.T @ normals / (np.linalg.det(edges[:2]) / 2)


# %% tags=["mistake"] says="half the determinant"
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    return averages.T @ (edges[:, ::-1] * [1, -1]) / np.linalg.det(edges[:2])


# %% tags=["alternative"]
def weak_gradient_on(corners, averages):
    midpoints = (corners + np.roll(corners, -1, axis=0)) / 2
    linear_fit = np.linalg.solve(np.column_stack([midpoints, np.ones(3)]), averages)
    return linear_fit[:2].T.tolist()


# %% tags=["solution"]
def weak_gradient_on(corners, averages):
    edges = np.roll(corners, -1, axis=0) - corners
    area = np.linalg.det(edges[:2]) / 2
    return sum(np.outer(value, [ty, -tx]) for value, (tx, ty) in zip(averages, edges, strict=True)) / area


# %% [markdown] tags=["reasoning"]
# `np.roll` moves each corner up by one row, so row `i` of `edges` runs from corner `i` to the next. When we walk
# anticlockwise, the outside is on our right. Turning the edge $(t_x, t_y)$ to the right gives $(t_y, -t_x)$, which
# points outwards and has the length $|e|$, so it is $|e|\,n$. Two edges span a parallelogram whose area is their
# determinant, and the triangle is half of it. The value comes first in the outer product, as row $i$ of a gradient
# belongs to component $i$.

# %%
check("4.1", weak_gradient_on)

# %% [markdown]
# ### Exercise 4.2: the weak divergence directly (optional)
#
# Return $\nabla_w\cdot v$ as a DG0 Function, by a local solve of its own. `v` is a Function whose continuous part is
# zero on the boundary. It lives on another mesh than ours, `v.function_space().mesh()`, so make your space and your
# normal on that one.
#
# <details><summary>Hint 1</summary>
#
# Which test matrix $\tau$ picks out the trace of $\nabla_w v$? We used it to derive identity 2.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Put $\tau = q\,I$ into the equation that defines $\nabla_w v$, and simplify $\tau^+ n^+ + \tau^- n^-$. The left-hand
# side is now the mass matrix of the scalar space `FunctionSpace(mesh, "DG", 0)`.
#
# </details>


# %% tags=["exercise"]
def weak_div(v):
    return ...


# %% tags=["mistake"] says="broken divergence"
def weak_div(v):
    return Function(FunctionSpace(v.function_space().mesh(), "DG", 0)).interpolate(div(v))


# %% tags=["mistake"] says="own value"
def weak_div(v):
    mesh = v.function_space().mesh()
    Q, n = FunctionSpace(mesh, "DG", 0), FacetNormal(mesh)
    q, result = TestFunction(Q), Function(Q)
    solve(TrialFunction(Q) * q * dx == dot(avg(v), n("+")) * jump(q) * dS + dot(v, n) * q * ds, result)
    return result


# %% tags=["mistake"] says="sign is reversed"
def weak_div(v):
    mesh = v.function_space().mesh()
    Q = FunctionSpace(mesh, "DG", 0)
    q, result = TestFunction(Q), Function(Q)
    solve(TrialFunction(Q) * q * dx == dot(avg(v), FacetNormal(mesh)("-")) * jump(q) * dS, result)
    return result


# %% tags=["alternative"]
def weak_div(v):
    mesh = v.function_space().mesh()
    Q, n = FunctionSpace(mesh, "DG", 0), FacetNormal(mesh)
    q = TestFunction(Q)
    b = div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds
    return from_coefficients(Q, coefficients(assemble(b)) / coefficients(assemble(q * dx)))


# %% tags=["solution"]
def weak_div(v):
    mesh = v.function_space().mesh()
    Q = FunctionSpace(mesh, "DG", 0)
    q, result = TestFunction(Q), Function(Q)
    solve(TrialFunction(Q) * q * dx == dot(avg(v), FacetNormal(mesh)("+")) * jump(q) * dS, result)
    return result


# %% [markdown] tags=["reasoning"]
# With $\tau = q\,I$, the left-hand side $(\nabla_w v, \tau)$ is $(\nabla_w\cdot v, q)$. On the right,
# $\tau^+ n^+ + \tau^- n^- = q^+ n^+ - q^- n^+ = [q]\,n^+$. So
# $(\nabla_w\cdot v, q) = \langle \{v\}\cdot n^+, [q]\rangle$ over the interior edges. The walls are at rest, and add
# nothing. In words, the weak divergence is the flow of the average velocity out of a cell, divided by the cell's area.

# %%
check("4.2", weak_div)

# %% [markdown]
# ### Exercise 4.3: the difference of the gradients
#
# Return the right-hand side of identity 3, $\langle [v], \{\tau\} n\rangle$, as a UFL form. You get a velocity `v`, a
# test function `tau` and the `FacetNormal` `n`. The check compares your form with $(\nabla v - \nabla_w v, \tau)$.
#
# <details><summary>Hint 1</summary>
#
# Steps 2 and 3 of the derivation each give one integral. Which measure belongs to each?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Under `dS` the normal needs a side, and `jump(v)` is the side `"+"` minus the side `"-"`. Under `ds` there are no
# sides, and neither `jump` nor `avg` may appear.
#
# </details>


# %% tags=["exercise"]
def difference(v, tau, n):
    return ...


# %% tags=["mistake"] says="boundary edges are missing"
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("+")) * dS


# %% tags=["mistake"] says="interior edges has the wrong sign"
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("-")) * dS + inner(v, tau * n) * ds


# %% tags=["mistake"] says="half its size"
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("+")) * dS + inner(v, tau * n) / 2 * ds


# %% tags=["mistake"] says="integral over the cells"
def difference(v, tau, n):
    return inner(grad(v), tau) * dx - inner(avg(v), jump(tau, n)) * dS


# %% tags=["alternative"]
def difference(v, tau, n):
    return inner(2 * avg(outer(v, n)), avg(tau)) * dS(degree=1) + inner(outer(v, n), tau) * ds(degree=1)


# %% tags=["solution"]
def difference(v, tau, n):
    return inner(jump(v), avg(tau) * n("+")) * dS + inner(v, tau * n) * ds


# %% [markdown] tags=["reasoning"]
# The interior edges are `dS`. There `jump(v)` is $v^+ - v^-$, and it goes with the normal that leaves the cell $+$,
# which is `n("+")`. Exchanging the names of the two cells reverses both, so their product does not depend on the
# naming. The boundary edges are `ds`. There the cell's value is compared with the wall's zero, so the whole of $v$ is
# the jump, with no factor of a half.

# %%
check("4.3", difference)

# %% [markdown]
# ### Exercise 4.4: one enrichment, on paper
#
# Let $v = x - x_T$ on a triangle with this `area`, and $v = 0$ on all other cells. `neighbour_areas` is a list of the
# areas of its one, two or three neighbours; its other edges lie on walls at rest. The shapes turn out not to matter.
# Return a list with the weak divergence of $v$ on the triangle itself, and then on each of the neighbours.
#
# <details><summary>Hint 1</summary>
#
# Take the trace of the formula for one triangle. The trace of $v \otimes n$ is $v \cdot n$, so you need the flow
# $|e|\,(m_e - x_T)\cdot n$ through each edge.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# $(m_e - x_T)\cdot n$ is the distance of the centroid from the edge, which is a third of the triangle's height over
# that edge. What is the base times the height?
#
# </details>
#
# <details><summary>Hint 3</summary>
#
# How much of that flow does the weak divergence see on an interior edge, and how much on a wall? What leaves one cell
# enters its neighbour, and each cell divides by its own area.
#
# </details>


# %% tags=["exercise"]
def weak_divergences(area, neighbour_areas):
    return ...


# %% tags=["mistake"] says="edge on a wall"
def weak_divergences(area, neighbour_areas):
    return [1] + [-area / (3 * other) for other in neighbour_areas]


# %% tags=["mistake"] says="its own area"
def weak_divergences(area, neighbour_areas):
    return [len(neighbour_areas) / 3] + [-1 / 3 for other in neighbour_areas]


# %% tags=["mistake"] says="average"
def weak_divergences(area, neighbour_areas):
    return [2 * len(neighbour_areas) / 3] + [-2 * area / (3 * other) for other in neighbour_areas]


# %% tags=["alternative"]
def weak_divergences(area, neighbour_areas):
    others = -area / 3 / np.array(neighbour_areas)
    return (-(others @ neighbour_areas) / area, *others)


# %% tags=["solution"]
def weak_divergences(area, neighbour_areas):
    flow = area / 3  # of the average, through each interior edge
    return [len(neighbour_areas) * flow / area] + [-flow / other for other in neighbour_areas]


# %% [markdown] tags=["reasoning"]
# The trace of the formula is $\nabla_w\cdot v = \frac{1}{|T|}\sum_e |e|\,\{v\}(m_e)\cdot n$. The centroid lies a third
# of the height above each edge, and base times height is $2|T|$. So $x - x_T$ has the same flow $2|T|/3$ through every
# edge, whatever the shape. On an interior edge the average is half of that, $|T|/3$, and on a wall the boundary rule
# makes it zero. The triangle divides the sum of these flows by $|T|$, and gets a third for each neighbour. A neighbour
# $N$ sees one such flow with the opposite normal, and gets $-|T| / (3|N|)$.

# %%
check("4.4", weak_divergences)

# %% [markdown]
# ## Summary
#
# - The weak gradient is constant on each cell, and is computed from the averages on the cell's edges. On a wall it uses
#   the wall's velocity, so the enrichment counts as zero there.
# - It differs from the broken gradient only through the jumps:
#   $(\nabla v - \nabla_w v, \tau) = \langle [v], \{\tau\} n\rangle$. Its trace gives the form $b$.
# - As a matrix it is $G = M^{-1}L$, with a diagonal $M$. The package's `meg.weak_gradient_matrix` is sparse, and works
#   on fine meshes too.
#
# **Reading.** Section 3.2 of Lee and Mu's paper, which takes the weak gradient from Mu, Wang and Ye (2015). If you read
# it, note that its definition of the average gives a boundary edge the cell's own value. The boundary rule comes in the
# last remark of that section, and the paper's tables agree with the rule.
#
# Next: [05 · mEG against EG](05_meg_against_eg.ipynb).
