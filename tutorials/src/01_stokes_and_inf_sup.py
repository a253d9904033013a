# %% [markdown]
# # 01 · Stokes and inf-sup
#
# *35 minutes.* Afterwards you can write the weak form of the Stokes equations, explain by counting why the simplest
# element fails, and test any pair of spaces by computing its inf-sup constant.
#
# P1 works well for Poisson, and Stokes is Poisson plus a constraint. **So why not take P1 for the velocity, and
# constants for the pressure?** Let us try.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
from firedrake import *

# %% [markdown]
# ## The weak form
#
# Take $-\nu\Delta u + \nabla p = f$ and $\nabla\cdot u = 0$, with $u = 0$ on the boundary. Multiply the first by a
# test velocity $v$ that also vanishes there, and integrate by parts. Multiply the second by a test pressure $q$.
# Writing $(\cdot,\cdot)$ for the integral of a product over the domain,
#
# $$ \underbrace{\nu\,(\nabla u, \nabla v)}_{a(u,\,v)} - \underbrace{(\nabla\cdot v,\, p)}_{b(v,\,p)} = (f, v),
# \qquad b(u, q) = 0 . $$
#
# No derivative falls on $p$, so it may jump. The cheapest choice is **P1–P0**: continuous, piecewise linear
# velocities (`"CG", 1` in Firedrake) and piecewise constant pressures (`"DG", 0`).
#
# Firedrake's language, UFL, reads like the formula: `inner` is the product, and `* dx` integrates over the cells. A
# `TestFunction` stands for every basis function in turn and gives the rows of a matrix, a `TrialFunction` gives the
# columns, and `assemble` computes the integrals.
#
# Four small helpers connect this to NumPy. `dense` assembles a form into an array, `coefficients` and
# `from_coefficients` turn a function into an array and back, and `free_unknowns` lists the unknowns that are not on
# the boundary. We take $\nu = 1$, and also keep the pressure's mass matrix $M$, for which $q^TMq = (q, q)$.


# %%
def matrices(V, Q):
    """The matrices of a and b, and the mass matrix of the pressure."""
    u, v, p, q = TrialFunction(V), TestFunction(V), TrialFunction(Q), TestFunction(Q)
    free = free_unknowns(V)
    A = dense(inner(grad(u), grad(v)) * dx)[free][:, free]
    B = dense(div(u) * q * dx)[:, free]
    M = dense(p * q * dx)
    return A, B, M


mesh = UnitSquareMesh(8, 8, diagonal="right")
V, Q = VectorFunctionSpace(mesh, "CG", 1), FunctionSpace(mesh, "DG", 0)
A, B, M = matrices(V, Q)
print(f"{B.shape[1]} velocity unknowns, {B.shape[0]} constraints")

# %% [markdown]
# With $u$ and $p$ now standing for vectors of coefficients, and $F$ for that of $(f, v)$, the problem is
#
# $$ \begin{pmatrix} A & -B^T \\ -B & 0 \end{pmatrix} \begin{pmatrix} u \\ p \end{pmatrix}
# = \begin{pmatrix} F \\ 0 \end{pmatrix} . $$
#
# Each row of $Bu = 0$ says that the divergence vanishes on one triangle.
#
# ## Locking
#
# **Predict:** there are more constraints than unknowns. We stir the fluid with a force that circles the centre.
# What will the velocity be?
#
# The matrix is singular, since adding a constant to $p$ changes nothing, so we solve by least squares.

# %%
x, y = SpatialCoordinate(mesh)
force = 100 * as_vector([0.5 - y, x - 0.5])
free = free_unknowns(V)
F = coefficients(assemble(inner(force, TestFunction(V)) * dx))[free]

K = np.block([[A, -B.T], [-B, np.zeros_like(M)]])
unknowns = np.linalg.lstsq(K, np.concatenate([F, np.zeros(len(B))]))[0]
u, p = unknowns[: len(free)], unknowns[len(free) :]

print("The equations are satisfied:", np.allclose(A @ u - B.T @ p, F))
print(f"The largest velocity coefficient: {abs(u).max():.10f}")
print(f"The rank of B: {np.linalg.matrix_rank(B)}")

# %% [markdown]
# The fluid does not move. The rank of $B$ equals the number of velocity unknowns, so $Bu = 0$ has only the solution
# $u = 0$, whatever the force. This is **locking**. On the left below is the flow as a working method finds it; on
# the right is the pressure with which P1–P0 holds the fluid still.

# %%
left, right = meg.plot.panels(2)
meg.plot.streamlines(meg.solve(meg.StokesProblem(mesh, force=force)), ax=left).set_title("what should happen")
meg.plot.field(from_coefficients(Q, p), ax=right, label="$p$", title="the pressure of P1–P0")
plt.show()

# %% [markdown]
# ## Pressures that nothing can feel
#
# Surplus constraints have a second face. If $B$ has more rows than its rank, some pressures $q$ satisfy $B^T q = 0$:
# they exert no force on any velocity, so the equations cannot determine them. The constant is such a pressure, and
# rightly so. Any other is a **spurious mode**.

# %%
invisible = scipy.linalg.null_space(B.T)
print(f"{invisible.shape[1]} independent pressures are invisible")

# Three of them: the invisible parts of three random pressures.
modes = invisible @ invisible.T @ np.random.default_rng(0).standard_normal((len(B), 3))
meg.plot.side_by_side(meg.plot.field, [from_coefficients(Q, mode) for mode in modes.T], label="$q$")
plt.show()

# %% [markdown]
# ## The inf-sup constant
#
# Counting can show that a pair fails, but not that it works. For that we ask how strongly the *least* visible
# pressure is felt:
#
# $$ \beta_h = \inf_{q}\ \sup_{v}\ \frac{b(v, q)}{\|\nabla v\|\,\|q\|} , $$
#
# over discrete velocities $v$ and discrete pressures $q$ with mean zero. Here $\|\cdot\|$ is the $L^2$ norm. Read it
# as a game: an opponent picks the most awkward $q$, and you answer with the $v$ that feels it most.
#
# A pair is **stable** if $\beta_h$ stays away from zero as the mesh size $h$ shrinks. Why does that matter? The first
# equation gives $b(v, p) = a(u, v) - (f, v)$. Taking the best $v$ shows that $\beta_h\|p\|$ is at most the size of
# the right-hand side. So errors in the pressure are magnified by $1/\beta_h$. For the velocity, stability
# guarantees enough divergence-free fields to approximate the true flow.
#
# We can compute it. The best answer to $q$ is $v = A^{-1}B^Tq$, which turns the game into an eigenvalue problem:
#
# $$ B A^{-1} B^T q = \lambda\, M q . $$
#
# The smallest eigenvalue is 0, for the constant. The next is $\beta_h^2$.


# %%
def inf_sup(V, Q):
    A, B, M = matrices(V, Q)
    eigenvalues = scipy.linalg.eigvalsh(B @ np.linalg.solve(A, B.T), M)
    return np.sqrt(abs(eigenvalues[1]))


# %% [markdown]
# **Predict** $\beta_h$ for P1–P0. Beside it we test the classical **Taylor–Hood** pair: continuous quadratic
# velocities, and continuous linear pressures.

# %%
print(" n   P1–P0   Taylor–Hood")
for n in (4, 8, 16):
    square = UnitSquareMesh(n, n, diagonal="right")
    simplest = inf_sup(VectorFunctionSpace(square, "CG", 1), FunctionSpace(square, "DG", 0))
    taylor_hood = inf_sup(VectorFunctionSpace(square, "CG", 2), FunctionSpace(square, "CG", 1))
    print(f"{n:2}   {simplest:.3f}   {taylor_hood:.3f}")

# %% [markdown]
# One spurious mode is enough to make $\beta_h$ zero. Taylor–Hood holds steady, and pays with about four times as
# many velocity unknowns. The next lesson looks for a cheaper cure.
#
# ## Exercises
#
# ### Exercise 1.1: count
#
# For `UnitSquareMesh(n, n)`, return the number of free P1 velocity unknowns and the number of P0 pressures, as
# formulas in `n`.
#
# <details><summary>Hint</summary>
#
# There are $(n-1)^2$ interior vertices and $n^2$ squares. Compare with the numbers printed for $n = 8$.
#
# </details>


# %% tags=["exercise"]
def count(n):
    return ..., ...


# %% tags=["mistake"] says="boundary vertices"
def count(n):
    return 2 * (n + 1) ** 2, 2 * n**2


# %% tags=["solution"]
def count(n):
    return 2 * (n - 1) ** 2, 2 * n**2


# %%
check("1.1", count)

# %% [markdown]
# ### Exercise 1.2: spurious modes on any mesh
#
# Given the matrix `B` of any pair in a closed domain, return the number of spurious pressure modes.
#
# <details><summary>Hint</summary>
#
# The solutions of $B^Tq = 0$ form a space whose dimension is the number of rows minus the rank. One of them is
# harmless.
#
# </details>


# %% tags=["exercise"]
def spurious_modes(B):
    return ...


# %% tags=["mistake"] says="constant pressure"
def spurious_modes(B):
    return B.shape[0] - np.linalg.matrix_rank(B)


# %% tags=["solution"]
def spurious_modes(B):
    return B.shape[0] - np.linalg.matrix_rank(B) - 1


# %%
check("1.2", spurious_modes)

# %% [markdown]
# ### Exercise 1.3: find another stable pair
#
# Return a velocity space and a pressure space on `mesh` that are stable together. Look for one with a discontinuous
# pressure, and try your candidates with `inf_sup` first.
#
# <details><summary>Hint</summary>
#
# Keep P0 for the pressure, and give the velocity an unknown on each edge, so that it can control the flow through
# that edge. `"CG", 2` and `"CR", 1` both do.
#
# </details>


# %% tags=["exercise"]
def stable_pair(mesh):
    return ..., ...


# %% tags=["mistake"] says="spurious pressure modes"
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 1), FunctionSpace(mesh, "CG", 1)


# %% tags=["solution"]
def stable_pair(mesh):
    return VectorFunctionSpace(mesh, "CG", 2), FunctionSpace(mesh, "DG", 0)


# %%
check("1.3", stable_pair)

# %% [markdown]
# ## Summary
#
# - In Stokes flow the pressure enforces a constraint, and the two spaces cannot be chosen independently.
# - P1–P0 has too many constraints: its velocity locks, and its pressure has spurious modes.
# - A pair is stable if its inf-sup constant stays away from zero, and an eigenvalue problem tests that.
#
# The dense matrices here are for looking at, and suit meshes up to about $n = 30$.
#
# **Reading.** The paper's introduction. It traces the condition to Ladyzhenskaya (1969), Babuška (1973) and
# Brezzi (1974).
#
# Next: [02 · The enriched space](02_enriched_space.ipynb).
