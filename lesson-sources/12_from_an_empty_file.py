# %% [markdown]
# # 12 · From an empty file
#
# *45 minutes.* Afterwards you can write EG, mEG and PR-mEG yourself, with moving walls and a sparse solver, and
# reproduce the velocity errors of the paper's Table 2 with a program of two screens.
#
# This lesson builds on lessons 00 to 05 and 07. So far, our package has always done a part of the work.
# **Could you do without it?** You will write nine short functions that use only Firedrake, NumPy and SciPy. The
# package only checks and plots.

# %%
from meg_firedrake.lesson import check, from_coefficients, show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
import scipy.sparse as sp
from firedrake import *
from meg_firedrake import paper
from scipy.sparse.linalg import splu

sketch("program_steps")

# %% [markdown]
# ## The plan
#
# We look for a velocity $u$ and a pressure $p$ with $-\nu\Delta u + \nabla p = f$ and $\nabla\cdot u = 0$ in a
# two-dimensional domain, and with $u = g$ on its whole boundary, the walls. All three methods ask that
#
# $$ a(u_h, v) - b(v, p_h) = \text{load}(v), \qquad b(u_h, q) = 0 $$
#
# for all test functions $v$ and $q$. Let $U$ and $P$ hold the coefficients of $u_h$ and $p_h$. Let $A$ be the matrix
# of the viscous form $a$ for $\nu = 1$, $B$ the matrix of $b$, and $F$ the vector of the load. Until the walls come
# in, the equations are
#
# $$ \nu A U - B^T P = F, \qquad B U = 0 . $$
#
# EG and mEG differ only in $A$, and mEG and PR-mEG only in $F$.
#
# ### How the unknowns are numbered
#
# A velocity is $v = v^C + v^D$. The continuous part $v^C$ has two numbers at each of the $N_V$ vertices. The enrichment
# $v^D = c\,(x - x_T)$ has one number $c$ on each of the $N_T$ triangles $T$, whose centroids are $x_T$. So $U$ has
# $N = 2N_V + N_T$ entries. A gradient has four entries on each cell, and $(\nabla v)_{ij}$ is the derivative of the
# component $v_i$ in the direction $j$. In this lesson $i$ and $j$ count as Python does: 0 for $x$, and 1 for $y$.
# Firedrake chooses the numbers of the vertices and cells, and then stores everything in the order below. All our spaces
# of piecewise constants number the cells alike.

# %%
sketch("program_numbering")

# %% [markdown]
# ### Your tools
#
# A *sparse* matrix stores only the entries that are not zero. `assemble(form, mat_type="aij").petscmat` is such a
# matrix in the library PETSc. Its method `getValuesCSR()` gives three arrays: where each row starts, and the column
# and the value of each entry. SciPy's `csr_array` (CSR means compressed sparse rows) is made of the same three.
# **Rows belong to test functions, and columns to trial functions.**


# %%
def matrix_of(form):
    """A bilinear form as a SciPy sparse matrix."""
    matrix = assemble(form, mat_type="aij").petscmat
    starts, columns, values = matrix.getValuesCSR()
    result = sp.csr_array((values, columns, starts), shape=matrix.getSize())
    result.eliminate_zeros()  # Firedrake stores every entry that might be nonzero
    return result


def vector_of(form):
    """A linear form as one flat array. In a mixed space, its parts follow one another."""
    return np.concatenate([part.dat.data_ro.ravel() for part in assemble(form).subfunctions])


def cell_areas(mesh):
    """Each DG0 basis function is 1 on one cell, so its integral is the area of that cell."""
    return vector_of(TestFunction(FunctionSpace(mesh, "DG", 0)) * dx)


# %% [markdown]
# Here `.dat.data_ro` is `.dat.data` for reading only, and `.ravel()` lays an array out flat, row after row. SciPy's
# sparse matrices have `+`, the product `@` and the transpose `.T`, and the results stay sparse. `sp.diags_array(d)` is
# the diagonal matrix with the entries `d`, so `sp.diags_array(d) @ X` multiplies row $i$ of `X` by `d[i]`.
#
# One example shows all this at work: the matrix $D$ that takes the coefficients of $v$ to those of its *broken*
# gradient, the gradient inside each cell. Test with a matrix field $\tau$ that is 1 in one entry on one cell. Then
# $(\nabla v, \tau)$ is that entry of $\nabla v$ times the area $|T|$, so we divide each row by the area of its cell.
# `np.repeat(a, 4)` repeats each entry of `a` four times, once for each row of a cell. You will need $D$ for EG.


# %%
def broken_gradient(mesh, W, offset):
    """D, of shape (4 N_T, N). W is the space of the pairs (vC, c), and offset is x − x_T."""
    uC, c = TrialFunctions(W)
    tau = TestFunction(TensorFunctionSpace(mesh, "DG", 0))
    return sp.diags_array(np.repeat(1 / cell_areas(mesh), 4)) @ matrix_of(inner(grad(uC + c * offset), tau) * dx)


# %% [markdown]
# ## Exercises
#
# In this lesson the exercises are the text. Each check brings its own meshes and correct inputs, so a step where you
# are stuck does not block the next. Only the last step calls your earlier functions. If the hints are not enough,
# `worked_solution("12.1")` in a new cell shows a solution with its reasoning, and you can paste it in and go on.
#
# ### Exercise 12.1: the space
#
# Return the mixed space `W` of the pairs $(v^C, c)$, in this order, and the field `offset`, which is $x - x_T$ as a UFL
# expression. Here $v^C$ is a continuous, piecewise linear vector field, and $c$ is constant on each cell. Try it from
# memory.
#
# <details><summary>Hint 1</summary>
#
# The two families are `"CG", 1` and `"DG", 0`, and `*` joins two spaces. Which of them needs `VectorFunctionSpace`?
#
# </details>
# <details><summary>Hint 2</summary>
#
# $x$ is `SpatialCoordinate(mesh)`. Interpolation into a space of piecewise constants evaluates a field at the
# centroids. What do you get if that field is $x$?
#
# </details>


# %% tags=["exercise"]
def enriched_space(mesh):
    return ..., ...  # W, offset


# %% tags=["mistake"] says="other order"
def enriched_space(mesh):
    x = SpatialCoordinate(mesh)
    centroids = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    return FunctionSpace(mesh, "DG", 0) * VectorFunctionSpace(mesh, "CG", 1), x - centroids


# %% tags=["mistake"] says="one number on each cell"
def enriched_space(mesh):
    x, constants = SpatialCoordinate(mesh), VectorFunctionSpace(mesh, "DG", 0)
    return VectorFunctionSpace(mesh, "CG", 1) * constants, x - Function(constants).interpolate(x)


# %% tags=["mistake"] says="zero everywhere"
def enriched_space(mesh):
    x, V = SpatialCoordinate(mesh), VectorFunctionSpace(mesh, "CG", 1)
    return V * FunctionSpace(mesh, "DG", 0), x - Function(V).interpolate(x)


# %% tags=["alternative"]
def enriched_space(mesh):
    spaces = [VectorFunctionSpace(mesh, "Lagrange", 1), FunctionSpace(mesh, "Discontinuous Lagrange", 0)]
    centroids = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(mesh.coordinates)
    offset = Function(VectorFunctionSpace(mesh, "DG", 1)).interpolate(mesh.coordinates - centroids)
    return [MixedFunctionSpace(spaces), offset]


# %% tags=["solution"]
def enriched_space(mesh):
    x = SpatialCoordinate(mesh)
    centroids = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    return VectorFunctionSpace(mesh, "CG", 1) * FunctionSpace(mesh, "DG", 0), x - centroids


# %% [markdown] tags=["reasoning"]
# Firedrake has no element for $c\,(x - x_T)$, so we store only the number $c$, in scalar DG0, and multiply by
# `offset` wherever we need the field. The one node of DG0 is the centroid. Interpolating $x$ into vector DG0
# therefore gives the field that equals $x_T$ on each cell $T$. The continuous space comes first in the product, which
# puts its $2N_V$ coefficients first in $U$.

# %%
check("12.1", enriched_space)

# %% [markdown]
# The next steps integrate over edges. On an interior edge, `dS`, a field has the two values `v("+")` and `v("-")`,
# with the average $\{v\}$, `avg(v)`, and the jump $[v] = v^+ - v^-$, `jump(v)`. With `n = FacetNormal(mesh)`, the
# normal `n("+")` points out of the cell $+$. A wall edge, `ds`, has only one side. The drawing collects what each
# step does with the enrichment on the two kinds of edge.

# %%
sketch("program_edges")

# %% [markdown]
# ### Exercise 12.2: the weak gradient $G$
#
# The weak gradient $\nabla_w v$ is a constant matrix on each cell. For the continuous part it is the ordinary
# gradient. For the enrichment it comes from the averages on the interior edges, and the walls add nothing. So for
# every piecewise constant matrix field $\tau$,
#
# $$ (\nabla_w v, \tau) = (\nabla v^C, \tau) + \langle \{v^D\},\ \tau^+ n^+ + \tau^- n^- \rangle_{\text{interior}} , $$
#
# where $\langle\cdot,\cdot\rangle$ integrates the product over edges. Return the sparse matrix $G$, of shape
# $(4N_T, N)$, that takes the coefficients of $v$ to those of $\nabla_w v$.
#
# <details><summary>Hint 1</summary>
#
# Follow `broken_gradient`, with another form. The right side above is a sum of a `dx` term and a `dS` term, and the
# left side is again an entry of the gradient times the area.
#
# </details>
# <details><summary>Hint 2</summary>
#
# Only `c * offset` goes into `avg`. In UFL, `tau("+") * n("+")` is a matrix times a vector, and `inner` multiplies two
# vectors.
#
# </details>


# %% tags=["exercise"]
def weak_gradient(mesh, W, offset):
    return ...


# %% tags=["mistake"] says="not divided"
def weak_gradient(mesh, W, offset):
    (uC, c), tau, n = TrialFunctions(W), TestFunction(TensorFunctionSpace(mesh, "DG", 0)), FacetNormal(mesh)
    return matrix_of(inner(grad(uC), tau) * dx + inner(avg(c * offset), tau("+") * n("+") + tau("-") * n("-")) * dS)


# %% tags=["mistake"] says="broken gradient"
def weak_gradient(mesh, W, offset):
    return broken_gradient(mesh, W, offset)


# %% tags=["mistake"] says="own value on the walls"
def weak_gradient(mesh, W, offset):
    (uC, c), tau, n = TrialFunctions(W), TestFunction(TensorFunctionSpace(mesh, "DG", 0)), FacetNormal(mesh)
    edges = inner(avg(c * offset), tau("+") * n("+") + tau("-") * n("-")) * dS + inner(c * offset, tau * n) * ds
    return sp.diags_array(np.repeat(1 / cell_areas(mesh), 4)) @ matrix_of(inner(grad(uC), tau) * dx + edges)


# %% tags=["alternative"]
def weak_gradient(mesh, W, offset):
    (uC, c), tau, n = TrialFunctions(W), TestFunction(TensorFunctionSpace(mesh, "DG", 0)), FacetNormal(mesh)
    tau = tau / CellVolume(mesh)
    return assemble(inner(grad(uC), tau) * dx + 2 * dot(avg(c * offset), avg(tau * n)) * dS, mat_type="aij").petscmat


# %% tags=["solution"]
def weak_gradient(mesh, W, offset):
    uC, c = TrialFunctions(W)
    tau, n = TestFunction(TensorFunctionSpace(mesh, "DG", 0)), FacetNormal(mesh)
    edge_sum = inner(avg(c * offset), tau("+") * n("+") + tau("-") * n("-")) * dS
    return sp.diags_array(np.repeat(1 / cell_areas(mesh), 4)) @ matrix_of(inner(grad(uC), tau) * dx + edge_sum)


# %% [markdown] tags=["reasoning"]
# The right side of the definition is linear in $v$ and in $\tau$. With $v$ as the trial function, it assembles to a
# matrix $L$ with a row for each $\tau$. The left side is $M$ times the coefficients of $\nabla_w v$, where the mass
# matrix $M$ is diagonal and holds each cell's area four times. So $G = M^{-1}L$, which only divides rows.
#
# There is no `ds` term, as the enrichment counts as zero on a wall. The continuous part does not: its ordinary
# gradient already contains its values on the walls. That is why this $G$ also serves for moving walls.

# %%
check("12.2", weak_gradient)

# %% [markdown]
# ### Exercise 12.3: the penalty $J$
#
# The penalty measures jumps, and only the enrichment jumps. On a wall, the jump is the difference between the
# velocity and the wall's velocity. The continuous part will carry the wall's velocity, so there too the enrichment
# is all that is left. With the edge length $h_e$, `FacetArea(mesh)`, the form is
#
# $$ \langle h_e^{-1} [u^D], [v^D] \rangle_{\text{interior}} + \langle h_e^{-1} u^D, v^D \rangle_{\text{walls}} . $$
#
# Return its sparse matrix $J$, of shape $(N, N)$. Lesson 05 called this matrix $P$, which is now the pressure. So here
# $J$ is a matrix, and not the size of the jumps. Integrate with the midpoint of each edge alone, which is what
# `dS(degree=1)` and `ds(degree=1)` do: the paper's tables come out with that rule.
#
# <details><summary>Hint 1</summary>
#
# `TrialFunctions(W)` and `TestFunctions(W)` each give a pair. You need only the second member of each, times
# `offset`. The matrix still gets all $N$ rows and columns, because they come from `W`.
#
# </details>
# <details><summary>Hint 2</summary>
#
# In `dS` everything needs a side, even the length of the edge: write `avg(h)` or `h("+")`. In `ds` nothing has one.
#
# </details>


# %% tags=["exercise"]
def penalty(mesh, W, offset):
    return ...


# %% tags=["mistake"] says="integrated exactly"
def penalty(mesh, W, offset):
    uD, vD, h = TrialFunctions(W)[1] * offset, TestFunctions(W)[1] * offset, FacetArea(mesh)
    return matrix_of(inner(jump(uD), jump(vD)) / avg(h) * dS + inner(uD, vD) / h * ds)


# %% tags=["mistake"] says="wall edges are missing"
def penalty(mesh, W, offset):
    uD, vD, h = TrialFunctions(W)[1] * offset, TestFunctions(W)[1] * offset, FacetArea(mesh)
    return matrix_of(inner(jump(uD), jump(vD)) / avg(h) * dS(degree=1))


# %% tags=["mistake"] says="continuous part"
def penalty(mesh, W, offset):
    (uC, cu), (vC, cv), h = TrialFunctions(W), TestFunctions(W), FacetArea(mesh)
    u, v = uC + cu * offset, vC + cv * offset
    return matrix_of(
        inner(jump(cu * offset), jump(cv * offset)) / avg(h) * dS(degree=1) + inner(u, v) / h * ds(degree=1)
    )


# %% tags=["alternative"]
def penalty(mesh, W, offset):
    Q, h = FunctionSpace(mesh, "DG", 0), FacetArea(mesh)
    uD, vD = TrialFunction(Q) * offset, TestFunction(Q) * offset
    block = matrix_of(
        dot(uD("-") - uD("+"), vD("-") - vD("+")) / h("-") * dS(degree=1) + dot(uD, vD) / h * ds(degree=1)
    )
    return sp.block_diag([sp.coo_matrix((W.sub(0).dim(), W.sub(0).dim())), block])


# %% tags=["solution"]
def penalty(mesh, W, offset):
    uD, vD = TrialFunctions(W)[1] * offset, TestFunctions(W)[1] * offset
    h = FacetArea(mesh)
    return matrix_of(inner(jump(uD), jump(vD)) / avg(h) * dS(degree=1) + inner(uD, vD) / h * ds(degree=1))


# %% [markdown] tags=["reasoning"]
# The two terms of the formula become a `dS` and a `ds` integral. The integrand is quadratic along an edge, so without
# `degree=1` Firedrake would integrate it exactly, and give a slightly different method. Leaving $u^C$ out changes
# nothing on interior edges, where it has no jump. On a moving wall it matters: a penalty on all of $u$ would pull
# the velocity there towards zero, and not towards $g$.

# %%
check("12.3", penalty)

# %% [markdown]
# ### Exercise 12.4: the divergence $B$
#
# This step needs no assembly. Lesson 04 showed that $b(v, q) = (\nabla_w\cdot v, q)$, where the weak divergence is the
# trace of the weak gradient. For the $q$ that is 1 on the cell $T$ and zero elsewhere,
#
# $$ b(v, q) = |T|\,\big( (\nabla_w v)_{00} + (\nabla_w v)_{11} \big) \quad\text{on } T , $$
#
# which is the net flow out of $T$. From `G` and the array `areas`, return the sparse matrix $B$, of shape $(N_T, N)$.
# You can pick rows as in NumPy: `G[1::3]` is the matrix of the rows 1, 4, 7 and so on.
#
# <details><summary>Hint 1</summary>
#
# Look at the drawing of the numbering. Which two of the rows $4k, \dots, 4k + 3$ hold the diagonal of the gradient
# on cell $k$?
#
# </details>
# <details><summary>Hint 2</summary>
#
# Two slices with the step 4 have $N_T$ rows each. Add them, and scale the rows with `sp.diags_array`.
#
# </details>


# %% tags=["exercise"]
def divergence(G, areas):
    return ...


# %% tags=["mistake"] says="areas are missing"
def divergence(G, areas):
    return G[0::4] + G[3::4]


# %% tags=["mistake"] says="rows 4k and 4k + 1"
def divergence(G, areas):
    return sp.diags_array(areas) @ (G[0::4] + G[1::4])


# %% tags=["mistake"] says="dense"
def divergence(G, areas):
    return areas[:, None] * (G[0::4] + G[3::4]).toarray()


# %% tags=["alternative"]
def divergence(G, areas):
    return sp.kron(sp.diags_array(areas), np.eye(2).reshape(1, 4)) @ G


# %% tags=["solution"]
def divergence(G, areas):
    return sp.diags_array(areas) @ (G[0::4] + G[3::4])


# %% [markdown] tags=["reasoning"]
# Cell $k$ owns the rows $4k$ to $4k + 3$ of $G$, for the entries 00, 01, 10 and 11. So `G[0::4]` gives the entry 00
# on all cells, `G[3::4]` gives the entry 11, and their sum gives the weak divergence. That is constant on a cell, so
# its integral is its value times the area.

# %%
check("12.4", divergence)

# %% [markdown]
# ### Exercise 12.5: the reconstruction $R$
#
# PR-mEG tests the force with $v^C + Rv^D$. The field $Rv^D$ lies in the Raviart–Thomas space
# `FunctionSpace(mesh, "RT", 1)`, which has one unknown on each of the $N_E$ edges, proportional to the flux through
# it. We want the flux of $\{v^D\}$ through each interior edge, and none through the walls. So for every
# Raviart–Thomas field $w$,
#
# $$ \langle Rv^D\cdot n,\ w\cdot n\rangle_{\text{all edges}}
# = \langle \{v^D\}\cdot n,\ w\cdot n\rangle_{\text{interior}} . $$
#
# A basis function $w$ has a normal component on its own edge only, so the matrix on the left is diagonal, and
# `X.diagonal()` gives the diagonal of a sparse matrix as an array. Return the sparse matrix $R$, of shape $(N_E, N)$,
# that takes the coefficients of $v$ to those of $Rv^D$. Its first $2N_V$ columns are zero.
#
# <details><summary>Hint 1</summary>
#
# The pattern is that of $G$: assemble the right side, and divide its rows by the diagonal of the left side. The trial
# function on the left is a Raviart–Thomas field, and that on the right comes from `W`.
#
# </details>
# <details><summary>Hint 2</summary>
#
# In `dS`, take every normal from the same side, as in `dot(w, n)("+")`. The left side needs a `ds` term too, or you
# will divide by zero on the walls.
#
# </details>


# %% tags=["exercise"]
def reconstruction(mesh, W, offset):
    return ...


# %% tags=["mistake"] says="not divided"
def reconstruction(mesh, W, offset):
    w, n = TestFunction(FunctionSpace(mesh, "RT", 1)), FacetNormal(mesh)
    return matrix_of(dot(avg(TrialFunctions(W)[1] * offset), n("+")) * dot(w, n)("+") * dS)


# %% tags=["mistake"] says="through the walls"
def reconstruction(mesh, W, offset):
    RT, n, uD = FunctionSpace(mesh, "RT", 1), FacetNormal(mesh), TrialFunctions(W)[1] * offset
    z, w = dot(TrialFunction(RT), n), dot(TestFunction(RT), n)
    fluxes = matrix_of(dot(avg(uD), n("+")) * w("+") * dS + dot(uD, n) * w * ds)
    return sp.diags_array(1 / matrix_of((z * w)("+") * dS + z * w * ds).diagonal()) @ fluxes


# %% tags=["mistake"] says="opposite sides"
def reconstruction(mesh, W, offset):
    RT, n, uD = FunctionSpace(mesh, "RT", 1), FacetNormal(mesh), TrialFunctions(W)[1] * offset
    z, w = dot(TrialFunction(RT), n), dot(TestFunction(RT), n)
    fluxes = matrix_of(dot(avg(uD), n("+")) * w("-") * dS)
    return sp.diags_array(1 / matrix_of((z * w)("+") * dS + z * w * ds).diagonal()) @ fluxes


# %% tags=["alternative"]
def reconstruction(mesh, W, offset):
    RT, n = FunctionSpace(mesh, "RT", 1), FacetNormal(mesh)
    z, w = dot(TrialFunction(RT), n), dot(TestFunction(RT), n)
    right = matrix_of(dot(avg(TrialFunctions(W)[1] * offset), n("-")) * w("-") * dS)
    return sp.linalg.spsolve(matrix_of(avg(z * w) * dS + z * w * ds).tocsc(), right.tocsc())


# %% tags=["solution"]
def reconstruction(mesh, W, offset):
    RT, n = FunctionSpace(mesh, "RT", 1), FacetNormal(mesh)
    z, w = dot(TrialFunction(RT), n), dot(TestFunction(RT), n)  # the normal components
    uD = TrialFunctions(W)[1] * offset
    diagonal = matrix_of((z * w)("+") * dS + z * w * ds).diagonal()
    return sp.diags_array(1 / diagonal) @ matrix_of(dot(avg(uD), n("+")) * w("+") * dS)


# %% [markdown] tags=["reasoning"]
# Each edge has one equation: a diagonal entry times the edge's coefficient of $Rv^D$ equals one row of the right
# side times the coefficients of $v$. Dividing that row by the diagonal entry gives the row of $R$. A wall edge has a
# diagonal entry, from `ds`, but an empty row on the right, so its flux is zero. Each `dS` integrand holds the normal
# twice. With both from one side, it does not matter which cell Firedrake calls $+$.

# %%
check("12.5", reconstruction)

# %% [markdown]
# ### Exercise 12.6: the boundary unknowns
#
# The condition $u = g$ *fixes* both components of $u^C$ at each boundary vertex to the value of $g$ there. All other
# unknowns are *free*, and that includes every enrichment, also in the cells at a wall. Return two arrays:
#
# - `free`, the indices in $U$ of the free unknowns, and
# - `lifting`, the vector $U_g$ of length $N$ that holds the values of $g$ in the fixed places, and zero elsewhere. Such
#   an extension of boundary values into the domain is called a *lifting*.
#
# `g` is a UFL expression. With `V = VectorFunctionSpace(mesh, "CG", 1)`, the array
# `DirichletBC(V, 0, "on_boundary").nodes` lists the numbers of the boundary *vertices*, and the `.dat.data` of a
# Function in `V` has one row of two values for each vertex. `W.dim()` is $N$, and `np.setdiff1d(a, b)` gives the
# entries of `a` that are not in `b`.
#
# <details><summary>Hint 1</summary>
#
# First make the array of the fixed indices. The drawing of the numbering shows the two places of vertex $i$ in $U$.
# The free indices are what remains of `np.arange(W.dim())`.
#
# </details>
# <details><summary>Hint 2</summary>
#
# Interpolate `g` into `V`. After `.ravel()`, its values are in the same order as the first $2N_V$ entries of $U$. Copy
# the fixed ones into an array of zeros.
#
# </details>


# %% tags=["exercise"]
def walls(mesh, W, g):
    return ..., ...  # free, lifting


# %% tags=["mistake"] says="numbers of vertices"
def walls(mesh, W, g):
    V, lifting = VectorFunctionSpace(mesh, "CG", 1), np.zeros(W.dim())
    fixed = DirichletBC(V, 0, "on_boundary").nodes
    lifting[fixed] = Function(V).interpolate(g).dat.data_ro.ravel()[fixed]
    return np.setdiff1d(np.arange(W.dim()), fixed), lifting


# %% tags=["mistake"] says="enrichments are missing"
def walls(mesh, W, g):
    V, lifting = VectorFunctionSpace(mesh, "CG", 1), np.zeros(W.dim())
    vertices = DirichletBC(V, 0, "on_boundary").nodes
    fixed = np.concatenate([2 * vertices, 2 * vertices + 1])
    lifting[fixed] = Function(V).interpolate(g).dat.data_ro.ravel()[fixed]
    return np.setdiff1d(np.arange(V.dim()), fixed), lifting


# %% tags=["mistake"] says="interior vertices too"
def walls(mesh, W, g):
    V, lifting = VectorFunctionSpace(mesh, "CG", 1), np.zeros(W.dim())
    vertices = DirichletBC(V, 0, "on_boundary").nodes
    lifting[: V.dim()] = Function(V).interpolate(g).dat.data_ro.ravel()
    return np.setdiff1d(np.arange(W.dim()), [2 * vertices, 2 * vertices + 1]), lifting


# %% tags=["alternative"]
def walls(mesh, W, g):
    marks, lifting = Function(W), Function(W)
    DirichletBC(W.sub(0), Constant((1, 1)), "on_boundary").apply(marks)
    DirichletBC(W.sub(0), g, "on_boundary").apply(lifting)
    return np.concatenate([part.ravel() for part in marks.dat.data_ro]) == 0, lifting


# %% tags=["solution"]
def walls(mesh, W, g):
    V = VectorFunctionSpace(mesh, "CG", 1)
    vertices = DirichletBC(V, 0, "on_boundary").nodes
    fixed = np.concatenate([2 * vertices, 2 * vertices + 1])
    lifting = np.zeros(W.dim())
    lifting[fixed] = Function(V).interpolate(g).dat.data_ro.ravel()[fixed]
    return np.setdiff1d(np.arange(W.dim()), fixed), lifting


# %% [markdown] tags=["reasoning"]
# Vertex $i$ owns the entries $2i$ and $2i + 1$, so each boundary vertex fixes two unknowns. We use the `DirichletBC`
# only to list those vertices, and its value 0 plays no part. The enrichments have the indices from $2N_V$ on, so
# they all stay free: the penalty on the wall edges is what keeps them small there. The lifting takes $g$ at the fixed
# indices only, so that the solve can later fill in all the others.

# %%
check("12.6", walls)

# %% [markdown]
# ## A moving wall
#
# We split the velocity into the known lifting and a remainder that is zero at the boundary vertices. The free entries
# of that remainder form the shorter vector $U_0$, and they are all that we must solve for.

# %%
sketch("program_lifting")

# %% [markdown]
# Write $A_0$ for the free rows and columns of $A$, and $B_0$ for the free columns of $B$. Test functions are zero at
# the boundary vertices, so only the free rows of the first equation, $\nu AU - B^TP = F$, hold. Take $\nu = 1$ for now.
# In those rows $AU = A_0U_0 + (AU_g)_{\text{free}}$, and in the constraint $BU = B_0U_0 + BU_g$. We move what is known
# to the right:
#
# $$ A_0 U_0 - B_0^T P = (F - A U_g)_{\text{free}}, \qquad -B_0 U_0 = B U_g . $$
#
# The minus sign in the second equation makes the whole matrix symmetric.

# %%
sketch("program_blocks")

# %% [markdown]
# There is one catch. Add up all rows of the second equation. What leaves one cell enters its neighbour, so only the
# flow through the walls remains. On the left that is zero, whatever $U_0$ is. On the right it is the net outflow
# $s = \sum_T (BU_g)_T$ of the lifting. So the equations have a solution only if $s = 0$.
#
# **Predict:** the wall velocity $g = (x^3 y,\ -\tfrac32 x^2 y^2)$ is divergence-free, so its net outflow from the unit
# square is zero. The lifting is linear between the boundary vertices. Is its net outflow $s$ zero too?

# %% tags=["reveal"]
for size in (4, 8, 16):
    square = UnitSquareMesh(size, size)
    X = SpatialCoordinate(square)
    wall_velocity = as_vector([X[0] ** 3 * X[1], -1.5 * X[0] ** 2 * X[1] ** 2])
    at_vertices = Function(VectorFunctionSpace(square, "CG", 1)).interpolate(wall_velocity)
    print(f"{size:2} × {size:<2}  s = {assemble(dot(at_vertices, FacetNormal(square)) * ds):.2e}")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is not zero. Integrating a linear interpolant is the trapezoidal rule, which misses the flux $-\tfrac32 x^2$
# through the top wall by $h^2/4$, for edges of length $h$. So $s$ falls by a factor of 4 with each refinement. It is
# small, but the equations contradict each other, and the solve below would put all of $s$ into one cell, as a source
# or a sink.
#
# </details>
#
# ### Exercise 12.7: the right-hand sides
#
# To be safe for any data, we let each cell $T$ have the share $s\,|T|/|\Omega|$ of the net outflow, where $|\Omega|$ is
# the area of the domain. So we ask for $(BU)_T = s\,|T|/|\Omega|$ in place of $(BU)_T = 0$. Put $BU = B_0U_0 + BU_g$
# into that, and return the two arrays $F_0$ and $H$ of the system
#
# $$ A_0 U_0 - B_0^T P = F_0, \qquad -B_0 U_0 = H . $$
#
# You get the whole matrices `A` and `B`, and the whole load `F`. $F_0$ has one entry for each free unknown, and $H$
# one for each cell.
#
# <details><summary>Hint 1</summary>
#
# $F_0$ is as in the section "A moving wall", and only $H$ changes. Multiply first, and pick the free rows afterwards:
# the lifting lives in the fixed columns.
#
# </details>
# <details><summary>Hint 2</summary>
#
# `B @ lifting` is the lifting's flow out of each cell, and its `.sum()` is $s$. The entries of your $H$ must add up
# to zero.
#
# </details>


# %% tags=["exercise"]
def right_sides(A, B, F, free, lifting, areas):
    return ..., ...  # F0, H


# %% tags=["mistake"] says="wall does not drag"
def right_sides(A, B, F, free, lifting, areas):
    return F[free], B @ lifting - areas * (B @ lifting).sum() / areas.sum()


# %% tags=["mistake"] says="not been spread"
def right_sides(A, B, F, free, lifting, areas):
    return (F - A @ lifting)[free], B @ lifting


# %% tags=["mistake"] says="same share"
def right_sides(A, B, F, free, lifting, areas):
    return (F - A @ lifting)[free], B @ lifting - (B @ lifting).mean()


# %% tags=["alternative"]
def right_sides(A, B, F, free, lifting, areas):
    F -= A.dot(lifting)
    density = B.dot(lifting) / areas
    return [list(F[free]), areas * (density - np.average(density, weights=areas))]


# %% tags=["solution"]
def right_sides(A, B, F, free, lifting, areas):
    outflow = B @ lifting
    return (F - A @ lifting)[free], outflow - outflow.sum() * areas / areas.sum()


# %% [markdown] tags=["reasoning"]
# The known part $AU_g$ of the viscous force moves to the right with a minus sign: this is how the wall drags the
# fluid along. The constraint reads $(B_0U_0)_T + (BU_g)_T = s\,|T|/|\Omega|$, so
# $-(B_0U_0)_T = (BU_g)_T - s\,|T|/|\Omega|$, and that is $H_T$. Its sum is $s - s = 0$, as it must be. Sharing by area
# gives the velocity one small, constant weak divergence $s/|\Omega|$, and no source in any one place.

# %%
check("12.7", right_sides)

# %% [markdown]
# ### Exercise 12.8: the sparse solve
#
# On a $64 \times 64$ mesh the system has over 24,000 unknowns. As a dense array its matrix would fill 4.7 GB, so it
# must stay sparse. It is also singular: the rows of $B_0$ add up to zero, so a constant pressure has no effect, and
# the last cell's constraint follows from all the others. One cut mends both. Leave out the last row of $B_0$ and the
# last entry of $H$, which holds the last cell's pressure at zero, and solve
#
# $$ \begin{pmatrix} A_0 & -\tilde B_0^T \\ -\tilde B_0 & 0 \end{pmatrix}
# \begin{pmatrix} U_0 \\ \tilde P \end{pmatrix} = \begin{pmatrix} F_0 \\ \tilde H \end{pmatrix} , $$
#
# where the tilde means "without the last row". Then put the zero back, and subtract the mean
# $\sum_T |T|\,P_T / |\Omega|$ from the pressure. Return $U_0$ and this $P$, which has $N_T$ entries. Two calls
# are new:
#
# - `sp.block_array([[X, Y], [Z, None]], format="csc")` joins sparse blocks. `None` is a block of zeros, and `"csc"`
#   stores the result by columns, as the solver wants it.
# - `splu(K)` factorises a sparse matrix into a lower and an upper triangular one, by Gaussian elimination. Its result
#   has a method `.solve(b)`.
#
# <details><summary>Hint 1</summary>
#
# `B0[:-1]` is all rows but the last. `np.concatenate` joins the two right-hand sides, and the first `len(F0)` entries
# of the solution are $U_0$.
#
# </details>
# <details><summary>Hint 2</summary>
#
# `np.append(a, 0)` adds a zero at the end. The cells have different areas, so `P.mean()` is not the mean of the
# pressure.
#
# </details>


# %% tags=["exercise"]
def sparse_solve(A0, B0, F0, H, areas):
    return ..., ...  # U0, P


# %% tags=["mistake"] says="plain average"
def sparse_solve(A0, B0, F0, H, areas):
    x = splu(sp.block_array([[A0, -B0[:-1].T], [-B0[:-1], None]], format="csc")).solve(np.concatenate([F0, H[:-1]]))
    P = np.append(x[len(F0) :], 0)
    return x[: len(F0)], P - P.mean()


# %% tags=["mistake"] says="sign of the constraint"
def sparse_solve(A0, B0, F0, H, areas):
    x = splu(sp.block_array([[A0, -B0[:-1].T], [B0[:-1], None]], format="csc")).solve(np.concatenate([F0, H[:-1]]))
    P = np.append(x[len(F0) :], 0)
    return x[: len(F0)], P - areas @ P / areas.sum()


# %% tags=["mistake"] says="dense"
def sparse_solve(A0, B0, F0, H, areas):
    K = sp.block_array([[A0, -B0[:-1].T], [-B0[:-1], None]]).toarray()
    x = np.linalg.solve(K, np.concatenate([F0, H[:-1]]))
    P = np.append(x[len(F0) :], 0)
    return x[: len(F0)], P - areas @ P / areas.sum()


# %% tags=["alternative"]
def sparse_solve(A0, B0, F0, H, areas):
    # One more unknown, a Lagrange multiplier, imposes the mean.
    mean = sp.csr_array(areas[None, :])
    K = sp.bmat([[A0, -B0.T, None], [-B0, None, mean.T], [None, mean, None]], format="csc")
    return np.split(sp.linalg.spsolve(K, np.r_[F0, H, 0])[:-1], [len(F0)])


# %% tags=["solution"]
def sparse_solve(A0, B0, F0, H, areas):
    K = sp.block_array([[A0, -B0[:-1].T], [-B0[:-1], None]], format="csc")
    x = splu(K).solve(np.concatenate([F0, H[:-1]]))
    P = np.append(x[len(F0) :], 0)
    return x[: len(F0)], P - areas @ P / areas.sum()


# %% [markdown] tags=["reasoning"]
# Leaving out a row of $B_0$ removes one equation, and through $B_0^T$ one unknown, so the matrix stays square. No
# information is lost. The rows of $B_0$ add up to zero and so do the entries of $H$, so the last equation is minus
# the sum of the others. Any constant may be added to the pressure, and we choose the one that makes its integral,
# `areas @ P`, zero.

# %%
check("12.8", sparse_solve)

# %% [markdown]
# ### Exercise 12.9: the three methods
#
# Now put **your own functions** together. Let $M$ be the diagonal matrix that holds each cell's area four times. Then
# $(\nabla_w u, \nabla_w v)$ has the matrix $G^TMG$. By lesson 05, EG's form is mEG's minus
# $(\nabla u - \nabla_w u, \nabla v - \nabla_w v)$, and $D - G$ is the matrix of that difference of gradients. A moving
# wall needs no extra load, unlike in exercise 3.4, because $J$ and $D - G$ see only the enrichment: on a wall, they
# already take $u_h - u_h^C$ as the jump. In the table, the number $\rho$ is the weight of the penalty, as in lesson 03.
#
# | `method` | the matrix $A$ | the load $F$ |
# |---|---|---|
# | `"meg"` | $G^TMG + \rho J$ | $(f,\ v^C + v^D)$ |
# | `"eg"` | $G^TMG + \rho J - (D - G)^TM(D - G)$ | $(f,\ v^C + v^D)$ |
# | `"pr-meg"` | $G^TMG + \rho J$ | $(f,\ v^C) + (f,\ Rv^D)$ |
#
# Column $j$ of $R$ holds the coefficients of the $j$-th reconstructed basis function in the Raviart–Thomas basis
# $w_e$. So its load is $\sum_e R_{ej}\,(f, w_e)$, and the vector of all these is $R^T$ times the vector of $(f, w)$.
# Integrate every load with `dx(degree=10)`.
#
# The viscosity comes in last. Dividing the first equation by $\nu$ gives $AU - B^T(P/\nu) = F/\nu$. So solve with
# the load $F/\nu$, and multiply the pressure that you get by $\nu$. The matrix is then the same for every viscosity.
#
# Return the whole vectors $U$, of length $N$, and $P$. The force `f` and the wall velocity `g` are UFL expressions, and
# `nu` and `rho` are numbers. `A[free][:, free]` picks rows and then columns.
#
# <details><summary>Hint 1</summary>
#
# Follow the first drawing of the lesson, from left to right. Besides your eight functions you need `cell_areas`,
# `broken_gradient` and `vector_of`. Get `"meg"` to work first: the check tries it first, and tells you which method
# fails.
#
# </details>
# <details><summary>Hint 2</summary>
#
# With `vC, c = TestFunctions(W)`, the form `inner(f, vC) * dx(degree=10)` gives a vector of length $N$, with zeros for
# the enrichments. $R^T$ times the Raviart–Thomas load fills exactly those places. At the end, $U$ is the lifting with
# $U_0$ written into its free entries.
#
# </details>


# %% tags=["exercise"]
def stokes(mesh, f, g, nu, method, rho):
    # 1. The space, the areas, and the matrices G, M and B.
    # 2. The matrix A and the load F of this method.
    # 3. The walls, the right-hand sides for the load F / nu, and the solve.
    return ..., ...  # U, P


# %% tags=["mistake"] says="multiply it by"
def stokes(mesh, f, g, nu, method, rho):
    W, offset = enriched_space(mesh)
    areas, G = cell_areas(mesh), weak_gradient(mesh, W, offset)
    M, B = sp.diags_array(np.repeat(areas, 4)), divergence(G, areas)

    A = G.T @ M @ G + rho * penalty(mesh, W, offset)
    if method == "eg":
        difference = broken_gradient(mesh, W, offset) - G
        A = A - difference.T @ M @ difference

    vC, c = TestFunctions(W)
    if method == "pr-meg":
        on_edges = vector_of(inner(f, TestFunction(FunctionSpace(mesh, "RT", 1))) * dx(degree=10))
        F = vector_of(inner(f, vC) * dx(degree=10)) + reconstruction(mesh, W, offset).T @ on_edges
    else:
        F = vector_of(inner(f, vC + c * offset) * dx(degree=10))

    free, U = walls(mesh, W, g)
    F0, H = right_sides(A, B, F / nu, free, U, areas)
    U[free], P = sparse_solve(A[free][:, free], B[:, free], F0, H, areas)
    return U, P


# %% tags=["mistake"] says="lifting is missing"
def stokes(mesh, f, g, nu, method, rho):
    W, offset = enriched_space(mesh)
    areas, G = cell_areas(mesh), weak_gradient(mesh, W, offset)
    M, B = sp.diags_array(np.repeat(areas, 4)), divergence(G, areas)

    A = G.T @ M @ G + rho * penalty(mesh, W, offset)
    if method == "eg":
        difference = broken_gradient(mesh, W, offset) - G
        A = A - difference.T @ M @ difference

    vC, c = TestFunctions(W)
    if method == "pr-meg":
        on_edges = vector_of(inner(f, TestFunction(FunctionSpace(mesh, "RT", 1))) * dx(degree=10))
        F = vector_of(inner(f, vC) * dx(degree=10)) + reconstruction(mesh, W, offset).T @ on_edges
    else:
        F = vector_of(inner(f, vC + c * offset) * dx(degree=10))

    free, U = walls(mesh, W, g)
    F0, H = right_sides(A, B, F / nu, free, U, areas)
    U = np.zeros(W.dim())
    U[free], P = sparse_solve(A[free][:, free], B[:, free], F0, H, areas)
    return U, nu * P


# %% tags=["mistake"] says="velocity of mEG"
def stokes(mesh, f, g, nu, method, rho):
    W, offset = enriched_space(mesh)
    areas, G = cell_areas(mesh), weak_gradient(mesh, W, offset)
    M, B = sp.diags_array(np.repeat(areas, 4)), divergence(G, areas)

    A = G.T @ M @ G + rho * penalty(mesh, W, offset)

    vC, c = TestFunctions(W)
    if method == "pr-meg":
        on_edges = vector_of(inner(f, TestFunction(FunctionSpace(mesh, "RT", 1))) * dx(degree=10))
        F = vector_of(inner(f, vC) * dx(degree=10)) + reconstruction(mesh, W, offset).T @ on_edges
    else:
        F = vector_of(inner(f, vC + c * offset) * dx(degree=10))

    free, U = walls(mesh, W, g)
    F0, H = right_sides(A, B, F / nu, free, U, areas)
    U[free], P = sparse_solve(A[free][:, free], B[:, free], F0, H, areas)
    return U, nu * P


# %% tags=["alternative"]
def stokes(mesh, f, g, nu, method, rho):
    W, offset = enriched_space(mesh)
    areas, G, D = cell_areas(mesh), weak_gradient(mesh, W, offset), broken_gradient(mesh, W, offset)
    M, B, (vC, c) = sp.diags_array(np.repeat(areas, 4)), divergence(G, areas), TestFunctions(W)
    A = D.T @ M @ G + G.T @ M @ D - D.T @ M @ D if method == "eg" else G.T @ M @ G
    A = nu * (A + rho * penalty(mesh, W, offset)).tocsr()
    F = vector_of(inner(f, vC + c * offset) * dx(degree=10))
    if method == "pr-meg":
        on_edges = vector_of(inner(f, TestFunction(FunctionSpace(mesh, "RT", 1))) * dx(degree=10))
        F[-len(areas) :] = (on_edges @ reconstruction(mesh, W, offset))[-len(areas) :]
    free, U = walls(mesh, W, g)
    U[free], P = sparse_solve(A[free][:, free], B[:, free], *right_sides(A, B, F, free, U, areas), areas)
    return list(U), Function(FunctionSpace(mesh, "DG", 0), val=P)


# %% tags=["solution"]
def stokes(mesh, f, g, nu, method, rho):
    W, offset = enriched_space(mesh)
    areas, G = cell_areas(mesh), weak_gradient(mesh, W, offset)
    M, B = sp.diags_array(np.repeat(areas, 4)), divergence(G, areas)

    A = G.T @ M @ G + rho * penalty(mesh, W, offset)
    if method == "eg":
        difference = broken_gradient(mesh, W, offset) - G
        A = A - difference.T @ M @ difference

    vC, c = TestFunctions(W)
    if method == "pr-meg":
        on_edges = vector_of(inner(f, TestFunction(FunctionSpace(mesh, "RT", 1))) * dx(degree=10))
        F = vector_of(inner(f, vC) * dx(degree=10)) + reconstruction(mesh, W, offset).T @ on_edges
    else:
        F = vector_of(inner(f, vC + c * offset) * dx(degree=10))

    free, U = walls(mesh, W, g)
    F0, H = right_sides(A, B, F / nu, free, U, areas)
    U[free], P = sparse_solve(A[free][:, free], B[:, free], F0, H, areas)
    return U, nu * P


# %% [markdown] tags=["reasoning"]
# The first three lines build what all methods share. EG then changes only $A$, and PR-mEG only $F$. The array `U`
# starts as the lifting, which is zero in the free places, so writing $U_0$ there completes the velocity.
#
# Only the force is divided by $\nu$. The term $AU_g$ is a part of $AU$, which has already lost its factor $\nu$, and
# the constraint never had one. The solve returns $P/\nu$, so the last line multiplies by $\nu$.

# %%
check("12.9", stokes)

# %% [markdown]
# ## The complete program
#
# The next cell holds the whole solver. It needs nothing from this notebook or from our package: copy it into an empty
# file, and run that with Python. Its source is folded because it answers every exercise, so open it when you have
# finished. Its function `solve_stokes` takes the same arguments as your `stokes`.
#
# It solves the paper's test problem, the vortex of lesson 00, at the viscosity $\nu = 10^{-6}$ with $\rho = 1$. The
# force is computed from the known solution. It prints the error in the energy norm, whose square is
# $\|\nabla(u - u_h)\|^2$, with the broken gradient, plus $\rho$ times the penalty form of $u_h$ with itself.

# %%
sketch("vortex_problem")

# %% tags=["program"]
import numpy as np
import scipy.sparse as sp
from firedrake import *
from scipy.sparse.linalg import splu


def matrix_of(form):
    matrix = assemble(form, mat_type="aij").petscmat
    starts, columns, values = matrix.getValuesCSR()
    result = sp.csr_array((values, columns, starts), shape=matrix.getSize())
    result.eliminate_zeros()
    return result


def vector_of(form):
    return np.concatenate([part.dat.data_ro.ravel() for part in assemble(form).subfunctions])


def velocity_space(mesh):
    x = SpatialCoordinate(mesh)
    centroids = Function(VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    return VectorFunctionSpace(mesh, "CG", 1) * FunctionSpace(mesh, "DG", 0), x - centroids


def jumps(uD, vD, h):
    return inner(jump(uD), jump(vD)) / avg(h) * dS(degree=1) + inner(uD, vD) / h * ds(degree=1)


def solve_stokes(mesh, f, g, nu, method, rho=1.0, degree=10):
    """The coefficients U and P of the flow with force f and wall velocity g. EG needs a larger rho, such as 10."""
    if method not in ("eg", "meg", "pr-meg"):
        raise ValueError(f"The method is 'eg', 'meg' or 'pr-meg', not {method!r}.")
    W, offset = velocity_space(mesh)
    (uC, cu), (vC, cv) = TrialFunctions(W), TestFunctions(W)
    uD, vD, n = cu * offset, cv * offset, FacetNormal(mesh)
    areas = vector_of(TestFunction(FunctionSpace(mesh, "DG", 0)) * dx)

    # The weak gradient, and from it the divergence and the viscous matrix.
    tau = TestFunction(TensorFunctionSpace(mesh, "DG", 0))
    M, M_inverse = sp.diags_array(np.repeat(areas, 4)), sp.diags_array(np.repeat(1 / areas, 4))
    edge_sum = inner(avg(uD), tau("+") * n("+") + tau("-") * n("-")) * dS
    G = M_inverse @ matrix_of(inner(grad(uC), tau) * dx + edge_sum)
    B = sp.diags_array(areas) @ (G[0::4] + G[3::4])
    A = G.T @ M @ G + rho * matrix_of(jumps(uD, vD, FacetArea(mesh)))
    if method == "eg":
        D = M_inverse @ matrix_of(inner(grad(uC + uD), tau) * dx)
        A = A - (D - G).T @ M @ (D - G)

    # The load.
    if method == "pr-meg":
        RT = FunctionSpace(mesh, "RT", 1)
        z, w = dot(TrialFunction(RT), n), TestFunction(RT)
        diagonal = matrix_of((z * dot(w, n))("+") * dS + z * dot(w, n) * ds).diagonal()
        R = sp.diags_array(1 / diagonal) @ matrix_of(dot(avg(uD), n("+")) * dot(w, n)("+") * dS)
        F = vector_of(inner(f, vC) * dx(degree=degree)) + R.T @ vector_of(inner(f, w) * dx(degree=degree))
    else:
        F = vector_of(inner(f, vC + vD) * dx(degree=degree))

    # The walls. U starts as the lifting, and any net flux of its vertex values is spread evenly.
    V = VectorFunctionSpace(mesh, "CG", 1)
    vertices = DirichletBC(V, 0, "on_boundary").nodes
    fixed = np.concatenate([2 * vertices, 2 * vertices + 1])
    free, U = np.setdiff1d(np.arange(W.dim()), fixed), np.zeros(W.dim())
    U[fixed] = Function(V).interpolate(g).dat.data_ro.ravel()[fixed]
    outflow = B @ U
    F0, H = (F / nu - A @ U)[free], outflow - areas * outflow.sum() / areas.sum()

    # Solve for the velocity and p / nu, with the last cell's pressure held at zero.
    A0, B0 = A[free][:, free], B[:-1][:, free]
    K, b = sp.block_array([[A0, -B0.T], [-B0, None]], format="csc"), np.concatenate([F0, H[:-1]])
    factors = splu(K, permc_spec="COLAMD")
    x = factors.solve(b)
    x += factors.solve(b - K @ x)  # one correction, against round-off
    U[free], P = x[: len(free)], nu * np.append(x[len(free) :], 0)
    return U, P - areas @ P / areas.sum()


def vortex_error(n, nu, method, rho=1.0):
    """The error in the energy norm, for the paper's vortex on an n × n mesh."""
    mesh = UnitSquareMesh(n, n, diagonal="right")
    x, y = SpatialCoordinate(mesh)
    stream = 5 * x**2 * (x - 1) ** 2 * y**2 * (y - 1) ** 2
    u, p = as_vector([stream.dx(1), -stream.dx(0)]), 10 * (2 * x - 1) * (2 * y - 1)
    U, _ = solve_stokes(mesh, -Constant(nu) * div(grad(u)) + grad(p), u, nu, method, rho)

    W, offset = velocity_space(mesh)
    uC, c = Function(W).subfunctions
    uC.dat.data[:], c.dat.data[:] = U[: W.sub(0).dim()].reshape(-1, 2), U[W.sub(0).dim() :]
    uD, error = c * offset, grad(u - uC - c * offset)
    return np.sqrt(assemble(inner(error, error) * dx(degree=12) + Constant(rho) * jumps(uD, uD, FacetArea(mesh))))


if __name__ == "__main__":
    print(" n         mEG      PR-mEG")
    for n in (8, 16, 32, 64):
        print(f"{n:2}   {vortex_error(n, 1e-6, 'meg'):.3e}   {vortex_error(n, 1e-6, 'pr-meg'):.3e}")

# %% [markdown]
# These are the runs of the paper's Table 2. Here are its velocity errors, quoted from it:

# %%
print(" n         mEG      PR-mEG")
for size in (8, 16, 32, 64):
    print(f"{size:2}   {paper.printed(2, 'meg', size)[0]:.3e}   {paper.printed(2, 'pr-meg', size)[0]:.3e}")

# %% [markdown]
# PR-mEG agrees to all four digits. mEG agrees to within 0.5%, and lesson 05 gives the reason for the rest: the
# authors' program treats cells with two wall edges a little differently from the definition. The two columns differ by
# a factor of about a million, and the code for them differs only in the load.
#
# <details><summary>Two details of the solve: ordering and round-off (optional)</summary>
#
# **Ordering.** Elimination fills in entries that were zero, and how many depends on the order of the unknowns. `splu`
# reorders the columns, by the rule that `permc_spec` names. Its default, `"COLAMD"`, allows for any exchange of rows,
# and the zero block forces such exchanges. `"MMD_AT_PLUS_A"` is meant for symmetric patterns, but counts on pivots
# from the diagonal. In our run for $n = 32$ its factors had 15 million entries, against 1.6 million with the default.
#
# **Round-off.** At $\nu = 10^{-6}$ the unknown $P/\nu$ is about $10^7$, and the velocity of PR-mEG is below 0.1. A
# rounding error that is tiny for the first is not tiny for the second. So the program computes the residual $b - Kx$
# of its solution $x$, solves for it with the same factors, and adds the result. This is called *iterative refinement*.
# For $n = 32$ it changed the coefficients of the velocity by up to about $10^{-5}$ in our run.
#
# </details>
#
# ### The quadrature of the load
#
# Why `degree=10`? Take a fluid at rest under the force $f = \nabla\phi$ with $\phi = \sin(3x + 2y)$, at
# $\nu = 10^{-6}$. By lesson 07, PR-mEG gives the velocity zero, because $(\nabla\phi, v^C + Rv^D) = 0$ for every test
# function without weak divergence. A rule of degree $k$ integrates polynomials up to that degree exactly.
#
# **Predict:** does the fluid stay at rest if the load is integrated with `degree=2`?

# %% tags=["reveal"]
square = UnitSquareMesh(8, 8, diagonal="right")
X, space = SpatialCoordinate(square), meg.EnrichedSpace(square)
for degree in (2, 4, 10):
    U, P = solve_stokes(square, grad(sin(3 * X[0] + 2 * X[1])), Constant((0, 0)), 1e-6, "pr-meg", degree=degree)
    speed = norm(space.velocity(from_coefficients(space.mixed, U)))
    print(f"degree {degree:2}:  ‖u_h‖", f"= {speed:.1e}" if speed > 1e-8 else "< 1e-8")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It moves. The load vanishes by an integration by parts, and that holds for the integral, not for a sum over a few
# points. The quadrature error acts as a small force that is no gradient, and the solve divides it by $\nu$. A
# pressure-robust method therefore needs an accurate load. The matrices need no such rule, so this costs
# little.
#
# </details>
#
# ### A flow with no formula
#
# Finally we let a wall move. In the *lid-driven cavity* there is no force, and the top wall slides to the right. We
# keep the two top corners at rest, so that no fluid crosses the side walls. `conditional(condition, a, b)` is UFL's
# "if", and `And` joins two conditions. Put your own `stokes` in place of `solve_stokes`, and you get the same picture.

# %%
sketch("cavity_problem")

# %%
square = UnitSquareMesh(32, 32, diagonal="right")
X, space = SpatialCoordinate(square), meg.EnrichedSpace(square)
lid = as_vector([conditional(And(X[1] > 0.999, abs(X[0] - 0.5) < 0.499), 1, 0), 0])

U, P = solve_stokes(square, Constant((0, 0)), lid, 1, "pr-meg", 1)

velocity = space.velocity(from_coefficients(space.mixed, U))
package = meg.solve(meg.StokesProblem(square, dirichlet={"on_boundary": lid}, dirichlet_flux="nodal"))
print("The same velocity as the package:", norm(velocity - package.velocity) < 1e-8)
meg.plot.streamlines(velocity).set_title("The cavity, by the program above")
show_figure(
    "Streamlines in the unit square circle around one centre, in the middle and about a quarter of the way down "
    "from the lid. The flow is fastest along the lid, and slow near the bottom."
)

# %% [markdown]
# The colour bar goes beyond the lid's speed of 1, because the enrichment overshoots near a top corner, where the
# wall velocity jumps.
#
# The option `dirichlet_flux="nodal"` tells the package to take $g$ at the vertices only, as we did and as the paper
# does. By default it also corrects the flux through each wall edge to that of $g$ itself.
#
# ## Summary
#
# - The weak gradient $G$ and the reconstruction $R$ are each an assembled matrix whose rows are divided by a diagonal.
#   The divergence $B$ is the trace of $G$, times the areas.
# - mEG's matrix is $G^TMG + \rho J$. EG subtracts $(D - G)^TM(D - G)$, and PR-mEG changes only the load, with $R^T$.
# - A moving wall enters through a lifting, which moves to the right-hand side. Its net outflow is spread over the
#   cells.
# - The sparse solve holds one pressure at zero, and subtracts the mean afterwards.
# - At a small viscosity, solve for $p/\nu$ and integrate the load accurately.
#
# **Reading.** The paper defines EG and mEG in Section 3, and PR-mEG in Section 5. Table 2 is in Section 6.1.2.
#
# Next: [13 · Why it converges](13_why_it_converges.ipynb).
