# %% [markdown]
# # 01 · Stokes and inf-sup
#
# *45 minutes.* Afterwards you can derive the weak form of the Stokes equations, explain why the simplest element
# fails, and test any pair of spaces by computing its inf-sup constant.
#
# P1 works well for Poisson, and Stokes is Poisson plus a constraint. **So why not take P1 for the velocity, and
# constants for the pressure?** Let us try.

# %%
from meg_firedrake.lesson import check, show_figure, sketch, worked_solution
from meg_firedrake.lesson import coefficients, dense, free_unknowns, from_coefficients
import meg_firedrake as meg
import numpy as np
import scipy.linalg
from firedrake import *

# %% [markdown]
# ## The gradient of a vector
#
# A velocity $u = (u_1, u_2)$ has two components, and each has a gradient. We write them as the *rows* of a matrix:
#
# $$ \nabla u = \begin{pmatrix} \partial_x u_1 & \partial_y u_1 \\ \partial_x u_2 & \partial_y u_2 \end{pmatrix} . $$
#
# The divergence $\nabla\cdot u = \partial_x u_1 + \partial_y u_2$ is its trace, the sum of the diagonal. Two matrices
# have a scalar product just as two vectors do: multiply matching entries, and add them all. It is written with a
# colon. Adding row by row,
#
# $$ \nabla u : \nabla v = \sum_{i,j} (\nabla u)_{ij}\,(\nabla v)_{ij}
# = \nabla u_1\cdot\nabla v_1 + \nabla u_2\cdot\nabla v_2 . $$
#
# In Firedrake's formula language, UFL, `inner` is this product, for numbers, vectors and matrices alike. We write
# $(\cdot,\cdot)$ for its integral over the domain, `inner(..., ...) * dx`, and $\|w\| = (w, w)^{1/2}$ for the $L^2$
# norm. For $u = (x + 2y,\ 3x - y)$ on the unit square, the rows of $\nabla u$ are $(1, 2)$ and $(3, -1)$. So its
# divergence is $1 - 1 = 0$, and $(\nabla u, \nabla u) = 1 + 4 + 9 + 1 = 15$.

# %%
mesh = UnitSquareMesh(8, 8, diagonal="right")
x, y = SpatialCoordinate(mesh)
example = as_vector([x + 2 * y, 3 * x - y])

gradient = Function(TensorFunctionSpace(mesh, "DG", 0)).interpolate(grad(example))  # One matrix on each cell.
print(gradient.dat.data[0].round(3))
print(f"(∇u, ∇u) = {assemble(inner(gradient, gradient) * dx):.1f}")

# %% [markdown]
# ## The weak form
#
# Take $-\nu\Delta u + \nabla p = f$ and $\nabla\cdot u = 0$, with $u = 0$ on the boundary. As for Poisson, we multiply
# the first equation by a test velocity $v$ that is zero on the boundary, and integrate by parts, one term at a time.
#
# **The viscous term** is Poisson's, once for each component. With $n$ the outward unit normal,
#
# $$ -\int \Delta u_i\, v_i = \int \nabla u_i\cdot\nabla v_i - \int_{\text{boundary}} (\nabla u_i\cdot n)\, v_i . $$
#
# The boundary integral vanishes, since $v = 0$ there. Adding $i = 1$ and $i = 2$ gives
# $(-\Delta u, v) = (\nabla u, \nabla v)$.
#
# **The pressure term.** The product rule says $\nabla\cdot(p\,v) = \nabla p\cdot v + p\,\nabla\cdot v$. The
# **divergence theorem**, which we will use often, says that what a field $w$ produces in a region flows out through the
# region's boundary: $\int \nabla\cdot w = \int_{\text{boundary}} w\cdot n$. So the integral of the left side is that of
# $p\,v\cdot n$ over the boundary, which is zero too. What remains is $(\nabla p, v) = -(\nabla\cdot v, p)$.
#
# **The constraint** $\nabla\cdot u = 0$ is multiplied by a test pressure $q$ and integrated, and stays as it is.
#
# Together: find $u$ and $p$ such that, for all $v$ and $q$,
#
# $$ \underbrace{\nu\,(\nabla u, \nabla v)}_{a(u,\,v)} - \underbrace{(\nabla\cdot v,\, p)}_{b(v,\,p)} = (f, v),
# \qquad b(u, q) = 0 . $$
#
# The same form $b$ appears in both equations. Note that $b(v, 1) = \int_{\text{boundary}} v\cdot n = 0$, so adding a
# constant to $p$ changes nothing. We settle that constant by asking for a pressure with mean zero.
#
# ## Choosing the spaces
#
# P$k$ means polynomials of degree $k$ on each triangle. A *family* says how the triangles are joined.
#
# - **CG**, *continuous Galerkin*: neighbours share the unknowns on their common edge, so the function is continuous.
# - **DG**, *discontinuous Galerkin*: each triangle has its own unknowns, and the function may jump across an edge.
# - **CR**, *Crouzeix–Raviart*: linear functions whose unknowns are the values at the midpoints of the edges.
#   Neighbours agree at those points, and may differ along the rest of the edge. `grad` is then taken inside each cell.

# %%
sketch("stokes_element_unknowns")

# %% [markdown]
# No derivative falls on $p$ in the weak form, so it may jump. The cheapest choice is **P1–P0**: `"CG", 1` for each
# component of the velocity, and `"DG", 0` for the pressure.
#
# Call the basis functions $\phi_j$ for the velocity and $\chi_i$ for the pressure, and take $\nu = 1$. We need three
# matrices and a vector:
#
# $$ A_{ij} = (\nabla\phi_j, \nabla\phi_i), \qquad B_{ij} = (\nabla\cdot\phi_j, \chi_i), \qquad
# M_{ij} = (\chi_j, \chi_i), \qquad F_i = (f, \phi_i) . $$
#
# $M$ is called the *mass matrix* of the pressure. In the code, a `TestFunction` gives the rows and a `TrialFunction`
# the columns. Four small helpers of ours connect Firedrake to NumPy. `dense` assembles a form into an array,
# `coefficients` and `from_coefficients` turn a Function into an array and back, and `free_unknowns` lists the unknowns
# that are not on the boundary. We keep only those, since the others are zero: `[free]` picks their rows, and
# `[:, free]` their columns.


# %%
def matrices(V, Q):
    """The matrices of a and b, and the mass matrix of the pressure."""
    u, v, p, q = TrialFunction(V), TestFunction(V), TrialFunction(Q), TestFunction(Q)
    free = free_unknowns(V)
    A = dense(inner(grad(u), grad(v)) * dx)[free][:, free]
    B = dense(div(u) * q * dx)[:, free]
    M = dense(p * q * dx)
    return A, B, M


V, Q = VectorFunctionSpace(mesh, "CG", 1), FunctionSpace(mesh, "DG", 0)
A, B, M = matrices(V, Q)
print(f"{B.shape[1]} velocity unknowns, {B.shape[0]} constraints")

# %% [markdown]
# From now on, $u$ and $p$ next to a matrix stand for vectors of coefficients. Taking $v = \phi_i$ in the first equation
# gives row $i$ of $Au - B^Tp = F$. Taking $q = \chi_i$ in the second gives row $i$ of $Bu = 0$, which says that the
# divergence vanishes on triangle $i$. We change the sign of the second to get a symmetric matrix:
#
# $$ \begin{pmatrix} A & -B^T \\ -B & 0 \end{pmatrix} \begin{pmatrix} u \\ p \end{pmatrix}
# = \begin{pmatrix} F \\ 0 \end{pmatrix} . $$
#
# A system of this shape is called a *saddle-point* system.
#
# ## Stir the fluid
#
# We apply a force that circles the centre.

# %%
sketch("stokes_stirred_box")

# %% [markdown]
# The matrix is singular, because of the constant in $p$. So we solve with NumPy's least-squares solver `lstsq`, which
# picks the smallest of all the solutions. For comparison, the package solves the same problem on a finer mesh.
#
# **Predict:** look at the numbers of unknowns and constraints above. Will the velocity be about right, too large, or
# too small?

# %% tags=["reveal"]
force = 100 * as_vector([0.5 - y, x - 0.5])
free = free_unknowns(V)
F = coefficients(assemble(inner(force, TestFunction(V)) * dx))[free]

K = np.block([[A, -B.T], [-B, np.zeros_like(M)]])
unknowns = np.linalg.lstsq(K, np.concatenate([F, np.zeros(len(B))]))[0]
u, p = unknowns[: len(free)], unknowns[len(free) :]

print("The equations are satisfied:", np.allclose(A @ u - B.T @ p, F))
print(f"The largest velocity coefficient: {abs(u).max():.8f}")
print(f"The rank of B: {np.linalg.matrix_rank(B)}")

left, right = meg.plot.panels(2)
finer = UnitSquareMesh(32, 32, diagonal="right")
X, Y = SpatialCoordinate(finer)
reference = meg.solve(meg.StokesProblem(finer, force=100 * as_vector([0.5 - Y, X - 0.5])))
meg.plot.streamlines(reference, ax=left).set_title("what should happen")
meg.plot.field(from_coefficients(Q, p), ax=right, label="$p$", title="the pressure of P1–P0")
show_figure(
    "Left: PR-mEG on a finer mesh finds an anticlockwise vortex. Right: the pressure of P1–P0 is far from smooth, and "
    "alternates between neighbouring triangles."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The fluid does not move at all. The rank of $B$, its number of independent rows, is 98. That many independent
# constraints on 98 unknowns leave only $u = 0$, whatever the force. This is called **locking**. The first equation is
# then $-B^Tp = F$, and the jagged pressure on the right balances the whole force by itself.
#
# </details>
#
# ## A close look at one corner
#
# You can see the reason without a matrix. Take the interior vertex $P = (h, h)$ next to the lower left corner, where
# $h$ is the side of a small square. Call its velocity $(U_1, U_2)$.

# %%
sketch("stokes_corner_argument")

# %% [markdown]
# 1. In the triangle $T_1$, the other two vertices lie on the bottom wall, where $u = 0$. The linear function with these
#    three values is $u = (U_1, U_2)\,y/h$. Its divergence is $U_2/h$, so the constraint on $T_1$ says $U_2 = 0$.
# 2. In $T_2$, the other two vertices lie on the left wall, and $u = (U_1, U_2)\,x/h$. Its divergence is $U_1/h$, so
#    $U_1 = 0$ too.
# 3. Now $P$ is as fixed as a point of the wall. The same argument applies to its right-hand neighbour, and so on along
#    the row, and then row by row through the mesh.
#
# ## Pressures that nothing can feel
#
# That argument never used the triangles in the last row and the last column of squares: their constraints are surplus.
# If $B$ has more rows than its rank, some combinations $q$ of its rows add up to zero, which means $B^Tq = 0$. Read as
# a pressure, such a $q$ has $b(v, q) = 0$ for every $v$. It can be added to $p$ without changing any equation, so the
# equations cannot determine it. The constant is such a pressure, and rightly so. One with mean zero is called a
# **spurious mode**. SciPy's `null_space` returns an orthonormal basis of all the solutions.

# %%
invisible = scipy.linalg.null_space(B.T)
print(f"{invisible.shape[1]} independent pressures are invisible")

# Three of them: the invisible parts of three random pressures.
modes = invisible @ invisible.T @ np.random.default_rng(0).standard_normal((len(B), 3))
meg.plot.side_by_side(meg.plot.field, [from_coefficients(Q, mode) for mode in modes.T], label="$q$")
show_figure("Three pressures that no P1 velocity feels. Each changes sign many times, from one triangle to the next.")

# %% [markdown]
# ## The inf-sup game
#
# Counting can show that a pair of spaces fails, but not that it works: a pressure might be *almost* invisible. So we
# measure how strongly a pressure $q$ is felt by a velocity $v$, with a score that does not change if either is doubled:
#
# $$ \text{score}(v, q) = \frac{b(v, q)}{\|\nabla v\|\,\|q\|} . $$
#
# Now play a game. An opponent picks a discrete pressure $q \neq 0$ with mean zero, and wants a low score. You see it,
# and answer with the discrete velocity $v \neq 0$ that scores highest. If both play perfectly, the result is the
# **inf-sup constant**
#
# $$ \beta_h = \inf_{q}\ \sup_{v}\ \frac{b(v, q)}{\|\nabla v\|\,\|q\|} . $$
#
# Here inf and sup are just a minimum and a maximum. A pair is **stable** if $\beta_h$ stays above some positive number
# as the mesh size $h$ shrinks.
#
# Why does that matter? Let the opponent play the computed pressure $p$, and let $v$ be your best answer. The score is
# at least $\beta_h$, and the first equation of the weak form says $b(v, p) = a(u, v) - (f, v)$. Hence
#
# $$ \|p\| \le \frac{1}{\beta_h}\,\frac{b(v, p)}{\|\nabla v\|}
# = \frac{1}{\beta_h}\,\frac{a(u, v) - (f, v)}{\|\nabla v\|} . $$
#
# The equations are linear, so the same bound holds for changes: an error in $u$ or $f$ reaches the pressure magnified
# by at most $1/\beta_h$. Stability also guarantees enough velocities with $Bu = 0$ to approximate the true flow, which
# we cite here (Brezzi, 1974). Lesson 13 shows how $\beta_h$ enters an error estimate.
#
# ## From the game to an eigenvalue problem
#
# **Step 1: write the score with matrices.** Expanding $v$ and $q$ in their bases gives $b(v, q) = q^TBv$,
# $\|\nabla v\|^2 = v^TAv$ and $\|q\|^2 = q^TMq$.
#
# **Step 2: find your best answer.** Given $q$, let $w$ solve $Aw = B^Tq$. This is a Poisson problem, and $A$ is
# symmetric and invertible. The *Cauchy–Schwarz inequality* says that a scalar product is at most the product of the two
# norms. So for every $v$,
#
# $$ b(v, q) = (B^Tq)^Tv = w^TAv = (\nabla w, \nabla v) \le \|\nabla w\|\,\|\nabla v\| , $$
#
# with equality for $v = w$. So $w$ is the best answer, and it scores $\|\nabla w\|/\|q\|$. Let us play one round,
# against $q = x - 1/2$ at the centroids, and compare $w$ with a thousand random answers.


# %%
def score(v, q):
    return q @ B @ v / np.sqrt((v @ A @ v) * (q @ M @ q))


ramp = Function(Q).interpolate(x - 0.5)
q = coefficients(ramp)
w = np.linalg.solve(A, B.T @ q)
guesses = np.random.default_rng(0).standard_normal((1000, len(A)))
print("w beats all the random answers:", all(score(v, q) < score(w, q) for v in guesses))
print(f"its score: {score(w, q):.3f}")

with_boundary = np.zeros(V.dim())
with_boundary[free_unknowns(V)] = w
left, right = meg.plot.panels(2)
meg.plot.field(ramp, ax=left, label="$q$", title="the opponent's $q$")
meg.plot.streamlines(from_coefficients(V, with_boundary), ax=right).set_title("your best answer $w$")
show_figure(
    "Left: a pressure that rises from left to right. Right: the best answer flows from right to left. It has sources "
    "where the pressure is positive, and sinks where it is negative."
)

# %% [markdown]
# The best answer spreads out where $q > 0$ and converges where $q < 0$, so $q\,\nabla\cdot w$ is positive on both
# sides. A smooth pressure is easy to feel, and a clever opponent will choose another.
#
# **Step 3: remove $v$ from the game.** Insert $w = A^{-1}B^Tq$ into its score:
#
# $$ \|\nabla w\|^2 = w^TAw = q^T\underbrace{BA^{-1}B^T}_{S}\,q, \qquad\text{so}\qquad
# \beta_h^2 = \min_{q \text{ with mean zero}} \frac{q^TSq}{q^TMq} . $$
#
# The matrix $S$ is called the *Schur complement*.
#
# **Step 4: find the opponent's best move.** $S$ is symmetric, and $M$ is symmetric and *positive definite*, which means
# that $q^TMq > 0$ for every $q \neq 0$. By the spectral theorem of linear algebra, the *generalised eigenvalue problem*
#
# $$ S\,q_k = \lambda_k\, M q_k, \qquad \lambda_0 \le \lambda_1 \le \lambda_2 \le \dots $$
#
# then has a basis of eigenvectors that are orthonormal as functions: $q_j^TMq_k$ is 1 for $j = k$, and otherwise 0.
# Write any pressure as $q = \sum_k c_k\,q_k$. Then $Sq = \sum_k c_k\lambda_k\,Mq_k$, the mixed products vanish, and
#
# $$ \frac{q^TSq}{q^TMq} = \frac{\sum_k \lambda_k\,c_k^2}{\sum_k c_k^2} , $$
#
# a weighted average of the eigenvalues. None is negative, since $q^TSq = \|\nabla w\|^2$. The constant pressure has
# $B^Tq = 0$, so we can take it as $q_0$, with $\lambda_0 = 0$. Its coefficient $c_0 = (q, q_0)$ is a multiple of the
# mean of $q$, so the rule "mean zero" says $c_0 = 0$. The average of the other eigenvalues is least when all the weight
# is on $\lambda_1$. The opponent plays $q_1$, and
#
# $$ \beta_h = \sqrt{\lambda_1} . $$
#
# SciPy's `eigvalsh(S, M)` returns these eigenvalues in increasing order.


# %%
def inf_sup(V, Q):
    A, B, M = matrices(V, Q)
    S = B @ np.linalg.solve(A, B.T)
    eigenvalues = scipy.linalg.eigvalsh(S, M)
    return np.sqrt(abs(eigenvalues[1]))  # Round-off can make a zero slightly negative.


# %% [markdown]
# We test three pairs. Besides P1–P0 there is P1–P1, with continuous linear pressures, and the classical **Taylor–Hood**
# pair P2–P1, with continuous quadratic velocities and continuous linear pressures.
#
# **Predict:** what is $\beta_h$ for P1–P0? And P1–P1 has only 81 constraints on the 98 unknowns of our mesh: does that
# prove it stable?

# %% tags=["reveal"]
print(" n   P1–P0   P1–P1   Taylor–Hood")
for n in (4, 8, 16):
    square = UnitSquareMesh(n, n, diagonal="right")
    linear, quadratic = VectorFunctionSpace(square, "CG", 1), VectorFunctionSpace(square, "CG", 2)
    P0, P1 = FunctionSpace(square, "DG", 0), FunctionSpace(square, "CG", 1)
    print(f"{n:2}   {inf_sup(linear, P0):.3f}   {inf_sup(linear, P1):.3f}   {inf_sup(quadratic, P1):.3f}")
print(f"velocity unknowns for n = {n}: {len(free_unknowns(linear))} in P1, {len(free_unknowns(quadratic))} in P2")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# For P1–P0 it is zero. The opponent plays a spurious mode, and every answer scores zero.
#
# For P1–P1 it is zero too. It has spurious modes although the count looks healthy, because its constraints are not
# independent. A good count proves nothing.
#
# Taylor–Hood holds steady near 0.37, and pays with about four times as many velocity unknowns. Three meshes are
# evidence and not a proof, but this pair has also been proved stable. The next lesson looks for a cheaper cure.
#
# </details>
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("1.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 1.1: count
#
# For `UnitSquareMesh(n, n)`, return the number of free P1 velocity unknowns and the number of P0 pressures, as
# formulas in `n`. Can refining the mesh cure P1–P0?
#
# <details><summary>Hint 1</summary>
#
# Draw the mesh for $n = 3$. Which vertices are free, and how many numbers does each carry?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A row has $n + 1$ vertices, of which two lie on walls. Compare your formulas with the numbers printed for $n = 8$.
#
# </details>


# %% tags=["exercise"]
def count(n):
    return ..., ...


# %% tags=["mistake"] says="boundary vertices"
def count(n):
    return 2 * (n + 1) ** 2, 2 * n**2


# %% tags=["mistake"] says="two unknowns"
def count(n):
    return (n - 1) ** 2, 2 * n**2


# %% tags=["mistake"] says="two triangles"
def count(n):
    return 2 * (n - 1) ** 2, n**2


# %% tags=["alternative"]
def count(n):
    return np.array([2 * ((n + 1) ** 2 - 4 * n), 2.0 * n * n])


# %% tags=["solution"]
def count(n):
    return 2 * (n - 1) ** 2, 2 * n**2


# %% [markdown] tags=["reasoning"]
# The vertices form an $(n+1)\times(n+1)$ grid. Without those on the walls, $(n-1)^2$ remain, and each carries the two
# components of the velocity. There are $n^2$ squares of two triangles each, and a pressure on each triangle.
#
# The constraints exceed the unknowns by $2n^2 - 2(n-1)^2 = 4n - 2$. That grows with $n$, so refining does not help. For
# $n = 8$ it is 30, the number of invisible pressures that we found.

# %%
check("1.1", count)

# %% [markdown]
# ### Exercise 1.2: spurious modes on any mesh (optional)
#
# Given the matrix `B` of any pair, as a NumPy array, return the number of independent spurious pressure modes. The
# domain is closed: it has walls all round, as ours does.
#
# <details><summary>Hint 1</summary>
#
# How many independent solutions has $B^Tq = 0$? Do not assume that the columns of $B$ are independent.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The number of independent solutions of a homogeneous system is its number of unknowns minus its rank. What are the
# unknowns here? And is every solution spurious?
#
# </details>


# %% tags=["exercise"]
def spurious_modes(B):
    return ...


# %% tags=["mistake"] says="constant pressure"
def spurious_modes(B):
    return B.shape[0] - np.linalg.matrix_rank(B)


# %% tags=["mistake"] says="use its rank"
def spurious_modes(B):
    return B.shape[0] - B.shape[1] - 1


# %% tags=["mistake"] says="velocities"
def spurious_modes(B):
    return scipy.linalg.null_space(B).shape[1] - 1


# %% tags=["alternative"]
def spurious_modes(B):
    return np.sum(np.linalg.eigvalsh(B @ B.T) < 1e-12) - 1


# %% tags=["solution"]
def spurious_modes(B):
    return B.shape[0] - np.linalg.matrix_rank(B) - 1


# %% [markdown] tags=["reasoning"]
# The system $B^Tq = 0$ has one unknown for each row of $B$, and $B^T$ has the same rank as $B$. So it has
# `B.shape[0]` minus the rank independent solutions. One of them is the constant pressure, which the exact equations
# cannot feel either, and we subtract it.

# %%
check("1.2", spurious_modes)

# %% [markdown]
# ### Exercise 1.3: find another stable pair
#
# Return a velocity space and a pressure space on `mesh` that are stable together. Any stable pair counts except the
# Taylor–Hood pair above. We suggest that you look for one with a discontinuous pressure, because it conserves mass on
# each cell. Try your candidates with `inf_sup` for $n = 4$, 8 and 16 first. The constant of a stable pair may still
# fall on such coarse meshes, but by smaller and smaller steps, and it stays well above zero.
#
# <details><summary>Hint 1</summary>
#
# Keep P0 for the pressure. Its constraint says that the flows through the three edges of a triangle add up to zero.
# Which unknowns would let the velocity change the flow through one edge, and through no other?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A vertex belongs to many edges, so its unknown cannot do that. Look at the drawing of the elements for one with an
# unknown that belongs to just one edge. A velocity needs a `VectorFunctionSpace`.
#
# </details>


# %% tags=["exercise"]
def stable_pair(mesh):
    return ..., ...


# %% tags=["mistake"] says="spurious pressure modes"
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 1), FunctionSpace(mesh, "CG", 1)


# %% tags=["mistake"] says="Taylor–Hood"
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 2), FunctionSpace(mesh, "CG", 1)


# %% tags=["mistake"] says="spurious pressure modes"
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 2), FunctionSpace(mesh, "DG", 1)


# %% tags=["mistake"] says="VectorFunctionSpace"
def stable_pair(mesh):
    return FunctionSpace(mesh, "CG", 2), FunctionSpace(mesh, "DG", 0)


# %% tags=["mistake"] says="continuity"
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "DG", 1), FunctionSpace(mesh, "DG", 0)


# %% tags=["alternative"]
def stable_pair(mesh):
    return [VectorFunctionSpace(mesh, "Crouzeix-Raviart", 1), FunctionSpace(mesh, "DG", 0)]


# %% tags=["alternative"]
def stable_pair(mesh):
    with_bubble = FiniteElement("CG", triangle, 1) + FiniteElement("Bubble", triangle, 3)
    return VectorFunctionSpace(mesh, with_bubble) * FunctionSpace(mesh, "CG", 1)


# %% tags=["solution"]
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 2), FunctionSpace(mesh, "DG", 0)


# %% [markdown] tags=["reasoning"]
# For a piecewise constant $q$, the divergence theorem turns $b(v, q)$ into a sum over the interior edges: the flow of
# $v$ through the edge, times the difference of $q$ between its two sides. `"CG", 2` has a basis function at the
# midpoint of each edge, which is zero on all other edges. With it we can send fluid through that edge alone, from the
# higher $q$ to the lower. So every pressure that is not constant is felt, and `inf_sup` shows that $\beta_h$ also holds
# steady under refinement.
#
# `"CR", 1` has an unknown on each edge too, and is stable with P0 for the same reason.

# %%
check("1.3", stable_pair)

# %% [markdown]
# ### Exercise 1.4: recover the pressure
#
# With a stable pair, the velocity and the force determine the pressure. You get the NumPy arrays `A`, `B`, `M` and `F`
# of such a pair, and the coefficients `u` of the solution's velocity. Return the coefficients of its pressure, with
# **mean zero** over the domain. The cells differ in size, and the constant function 1 has all coefficients equal to 1.
#
# <details><summary>Hint 1</summary>
#
# Which block row of the system contains $p$? It has more equations than unknowns, but they are consistent, and
# `np.linalg.lstsq(matrix, vector)[0]` finds a solution. How can two solutions differ, if the pair is stable?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# They differ by a constant, so subtract the mean. That is $(p, 1)/(1, 1)$, and not the mean of the coefficients. Which
# matrix computes $(p, q)$ from two vectors of coefficients?
#
# </details>


# %% tags=["exercise"]
def recover_pressure(A, B, M, F, u):
    return ...


# %% tags=["mistake"] says="mean over the domain"
def recover_pressure(A, B, M, F, u):
    p = np.linalg.lstsq(B.T, A @ u - F)[0]
    return p - p.mean()


# %% tags=["mistake"] says="sign"
def recover_pressure(A, B, M, F, u):
    p = np.linalg.lstsq(B.T, F - A @ u)[0]
    return p - (M @ p).sum() / M.sum()


# %% tags=["mistake"] says="viscous"
def recover_pressure(A, B, M, F, u):
    return np.linalg.lstsq(B.T, -F)[0]


# %% tags=["alternative"]
def recover_pressure(A, B, M, F, u):
    weights = M.sum(axis=0)
    return list(np.linalg.solve(B @ B.T + np.outer(weights, weights), B @ (A @ u - F)))


# %% tags=["solution"]
def recover_pressure(A, B, M, F, u):
    p = np.linalg.lstsq(B.T, A @ u - F)[0]
    one = np.ones(len(p))
    return p - (one @ M @ p) / (one @ M @ one)


# %% [markdown] tags=["reasoning"]
# The first block row, $Au - B^Tp = F$, gives $B^Tp = Au - F$. Two solutions of it differ by a $q$ with $B^Tq = 0$. A
# stable pair has no spurious modes, so that $q$ is a constant. Hence any solution, such as that of `lstsq`, is right up
# to a constant.
#
# With $e$ the vector of ones, $\int p = (p, 1) = e^TMp$, and the area is $(1, 1) = e^TMe$. Their ratio is the mean,
# which we subtract from every coefficient. With P1–P0 this recipe would fail, as any spurious mode could be added.

# %%
check("1.4", recover_pressure)

# %% [markdown]
# ### Exercise 1.5: another weak form (optional)
#
# Engineers often write the first Stokes equation with the *stress*, a matrix $\sigma$:
#
# $$ -\nabla\cdot\sigma = f, \qquad \sigma = \nu\,\big(\nabla u + (\nabla u)^T\big) - p\,I . $$
#
# $I$ is the identity matrix, and component $i$ of $\nabla\cdot\sigma$ is the divergence of row $i$. Multiply by a $v$
# that is zero on the boundary, and integrate by parts. Return the left side of the result as a UFL form, with no second
# derivative of `u` and no derivative of `p`. The arguments `u`, `p` and `v` are Functions, and `nu` is a Constant.
#
# <details><summary>Hint 1</summary>
#
# Treat row $i$ of $\sigma$ as we treated $\nabla u_i$ in the viscous term, and add up the rows.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The sum over the rows is a scalar product of two matrices. What is $I : \nabla v$? In UFL, `.T` transposes a matrix,
# and `Identity(2)` is $I$.
#
# </details>


# %% tags=["exercise"]
def stress_form(u, p, v, nu):
    return ...


# %% tags=["mistake"] says="transpose"
def stress_form(u, p, v, nu):
    return (nu * inner(grad(u), grad(v)) - p * div(v)) * dx


# %% tags=["mistake"] says="pressure term has the wrong sign"
def stress_form(u, p, v, nu):
    return (nu * inner(grad(u) + grad(u).T, grad(v)) + p * div(v)) * dx


# %% tags=["mistake"] says="half"
def stress_form(u, p, v, nu):
    return (nu * inner(sym(grad(u)), sym(grad(v))) - p * div(v)) * dx


# %% tags=["alternative"]
def stress_form(u, p, v, nu):
    return 2 * nu * inner(sym(grad(u)), sym(grad(v))) * dx - p * tr(grad(v)) * dx


# %% tags=["solution"]
def stress_form(u, p, v, nu):
    sigma = nu * (grad(u) + grad(u).T) - p * Identity(2)
    return inner(sigma, grad(v)) * dx


# %% [markdown] tags=["reasoning"]
# Call row $i$ of the stress $\sigma_i$. As $v = 0$ on the boundary, integration by parts gives
# $-\int (\nabla\cdot\sigma_i)\,v_i = \int \sigma_i\cdot\nabla v_i$. Now $\nabla v_i$ is row $i$ of $\nabla v$, so the
# sum over $i$ is $\int \sigma : \nabla v = (\sigma, \nabla v)$.
#
# The product $I : \nabla v$ picks out the diagonal, and equals $\nabla\cdot v$. So the pressure's part is
# $-(\nabla\cdot v, p) = -b(v, p)$, just as before.

# %%
check("1.5", stress_form)

# %% [markdown]
# ## Summary
#
# - The weak form is $a(u, v) - b(v, p) = (f, v)$ and $b(u, q) = 0$. The pressure enforces a constraint, and the two
#   spaces cannot be chosen independently.
# - P1–P0 has too many constraints: its velocity locks, and its pressure has spurious modes.
# - A pair is stable if its inf-sup constant $\beta_h$ stays away from zero. With walls all round, $\beta_h^2$ is the
#   second smallest eigenvalue of $BA^{-1}B^Tq = \lambda Mq$.
#
# The dense matrices here are for looking at, and suit meshes up to about $n = 30$.
#
# **Reading.** The paper's introduction. It traces the condition to Ladyzhenskaya (1969), Babuška (1973) and
# Brezzi (1974), after whom it is also called the LBB condition.
#
# Next: [02 · The enriched space](02_enriched_space.ipynb).
