# %% [markdown]
# # 05 · mEG against EG
#
# *45 minutes.* Afterwards you can assemble mEG with petsc4py, explain in one line why it has no penalty to tune, and
# compare your numbers with a published table.
#
# EG breaks when its penalty $\rho$ is below a threshold that we do not know in advance. **What if we simply write
# Poisson's form, with the weak gradient $\nabla_w$ of lesson 04?**

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *
from meg_firedrake import paper

problem = meg.examples.vortex(16)  # the flow of lesson 00, with viscosity 1
mesh = problem.mesh
space = meg.EnrichedSpace(mesh)

# %% [markdown]
# ## The method
#
# The **modified EG method** keeps the spaces and the form $b$, and replaces the viscous form by
#
# $$ a_w(u, v) = \nu\,\Big( (\nabla_w u, \nabla_w v) + \rho\,\langle h_e^{-1}[u], [v] \rangle \Big),
# \qquad \rho = 1 . $$
#
# As before, $[u]$ is the jump across an edge of length $h_e$. For $u = v$ this is a sum of squares. If it is zero,
# then $v$ has no jumps, so its weak gradient is its gradient, so $v$ is constant, and the walls make it zero. So the
# matrix is positive definite **for any positive $\rho$**, and the form is coercive. We keep the letter only to
# experiment with it.
#
# ## Assemble it
#
# The matrix is $G^T M G + \rho J$, where $G$ is the weak gradient, $M$ the DG0 mass matrix and $J$ the penalty matrix.
# Firedrake stores matrices in the library PETSc, and `.petscmat` hands them over. PETSc's `ptap` forms a product
# $P^T A P$ and keeps it sparse.

# %%
(uC, cu), (vC, cv) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
u, v = uC + cu * space.offset, vC + cv * space.offset
tensors, h = TensorFunctionSpace(mesh, "DG", 0), FacetArea(mesh)

# Only the enrichment jumps.
uD, vD = cu * space.offset, cv * space.offset
jumps = inner(jump(uD), jump(vD)) / avg(h) * dS(degree=1) + inner(uD, vD) / h * ds(degree=1)

G = meg.weak_gradient_matrix(space)
M = assemble(inner(TrialFunction(tensors), TestFunction(tensors)) * dx, mat_type="aij").petscmat
J = assemble(jumps, mat_type="aij").petscmat
A = M.ptap(G) + J

print("The same as the package's:", (A - meg.viscous_matrix(space, "meg")).norm() < 1e-10)

# %% [markdown]
# Now solve the block system of lesson 01. We drop the boundary unknowns, and a tiny diagonal fixes the constant in
# the pressure.

# %%
free = free_unknowns(space.mixed)
A_free, B = dense(A)[free][:, free], dense(meg.divergence_matrix(space))[:, free]
F = coefficients(assemble(inner(problem.force, v) * dx))[free]

K = np.block([[A_free, -B.T], [-B, -1e-14 * np.eye(len(B))]])
values = np.zeros(space.dim())
values[free] = np.linalg.solve(K, np.concatenate([F, np.zeros(len(B))]))[: len(free)]

by_hand = space.velocity(from_coefficients(space.mixed, values))
print("The same velocity as the package:", norm(by_hand - meg.solve(problem, "meg").velocity) < 1e-8)

# %% [markdown]
# ## What mEG adds to EG
#
# Identity 3 of lesson 04 says that EG's edge term is $(\nabla u, \nabla v - \nabla_w v)$. Put that into EG's form $a$
# twice, and complete the square. With the same $\rho$ in both,
#
# $$ a(v, v) = a_w(v, v) - \nu\,\|\nabla v - \nabla_w v\|^2 . $$
#
# So EG *is* mEG minus a square, and its penalty has to outweigh that square. mEG adds back exactly what was missing,
# whatever the mesh. We test the identity on a random field.

# %%
values[free] = np.random.default_rng(0).standard_normal(len(free))
values[: space.continuous.dim()] /= 100  # so that the enrichment is not drowned out
random = from_coefficients(space.mixed, values)

square = norm(grad(space.velocity(random)) - meg.weak_gradient(space, random)) ** 2
print(f"EG:               {values @ dense(meg.viscous_matrix(space, 'eg', 1)) @ values:.6f}")
print(f"mEG minus square: {values @ dense(A) @ values - square:.6f}")

# %% [markdown]
# ## Over the penalty
#
# This is the experiment of the paper's Figure 1. The *condition number* is the ratio of the largest to the smallest
# eigenvalue of the whole system, in absolute value, and without the zero of the constant pressure. It is huge when
# the system is nearly singular.
#
# **Predict** the curves of mEG.

# %%
sweep = meg.penalty_study(problem, np.linspace(0.1, 5, 29), norms=["energy", "pressure_l2"], spectra=True)
for ax, column in zip(meg.plot.panels(3), ["energy", "pressure_l2", "condition_number"], strict=True):
    meg.plot.error_profile(sweep, column, ax=ax)

# %% [markdown]
# mEG has no spikes. Its error does depend on $\rho$, smoothly, as does the energy norm itself, and $\rho = 1$ is not
# the very best choice here. "No parameter" means that there is no threshold to find, so $\rho = 1$ can be fixed once
# and for all. An extreme value would still cost accuracy. Now the solutions at $\rho = 1$, as in the paper's Figure
# 2, on shared colour scales.

# %%
solutions = [meg.solve(problem, "eg", penalty=1), meg.solve(problem, "meg")]
axes = meg.plot.panels(3, rows=2)
meg.plot.side_by_side(meg.plot.component, solutions, ax=axes[:, 0], index=0)
meg.plot.side_by_side(meg.plot.component, solutions, ax=axes[:, 1], index=1)
meg.plot.side_by_side(meg.plot.pressure, solutions, ax=axes[:, 2])
plt.show()


# %%
def show(penalty):
    meg.plot.side_by_side(meg.plot.component, [meg.solve(problem, name, penalty) for name in ("eg", "meg")])


slider(show, "ρ", np.arange(1, 51) / 10, start=1)

# %% [markdown]
# ## Over the mesh size
#
# For mEG the paper proves, in a norm like the energy norm,
#
# $$ \|u - u_h\|_E \le C h \left( \|u\|_2 + \tfrac1\nu \|p\|_1 \right), $$
#
# where $\|u\|_2$ measures derivatives of $u$ up to the second, and $\|p\|_1$ those of $p$ up to the first. The proof
# puts the interpolant $\Pi_h u$ into the discrete equations, shows that each leftover term is of size $h$, and lets
# coercivity and inf-sup turn that into a bound on the error. Remember the $1/\nu$ for lesson 07.

# %%
meg.convergence_study(meg.examples.vortex, [8, 16, 32, 64], ["eg", "meg"], penalty=1, norms=["energy", "pressure_l2"])

# %% [markdown]
# The velocity error of EG stalls between the first two meshes, while that of mEG falls steadily. Its rate is even
# above 1, as the part of the error that comes from the pressure fades faster on these meshes. Add 128 and 256 to
# the list to see the rate sink towards 1.
#
# ## Reading the paper critically
#
# These runs are the paper's Table 1. Do we get its numbers? The columns marked "paper" are quoted from it.

# %%
rows = []
for method in ("eg", "meg"):
    for n in (8, 16, 32, 64):
        solution = meg.solve(meg.examples.vortex(n), method, penalty=1)
        error, (velocity, pressure) = meg.errors(solution), paper.printed(table=1, method=method, n=n)
        rows.append(
            {"method": method, "n": n, "u: paper": velocity, "energy": error.energy, "weak_energy": error.weak_energy}
            | {"p: paper": pressure, "mean zero": error.pressure_l2, "pinned": paper.pinned_pressure_error(solution, n)}
        )
meg.Table(rows)

# %% [markdown]
# Yes, once three things that the text leaves open are settled.
#
# 1. **Which norm?** The mEG column is headed with the norm that uses $\nabla_w$, our `weak_energy`. Its numbers
#    are those of `energy`, with the broken gradient.
# 2. **Which pressure?** The theory takes mean zero. The numbers come from *pinning* the pressure to its exact value
#    in one corner cell, which adds that cell's error everywhere. This matters: the paper's EG pressure error stalls,
#    and even rises on the last mesh, while the mean-zero error in our study above halves with $h$. EG at $\rho = 1$
#    is unreliable, but the pinned column overstates it.
# 3. **The last digits of mEG** differ, by less than 0.5%. The authors' published program treats a cell with two
#    boundary edges slightly differently from the definition. We follow the definition.
#
# None of this touches the paper's conclusions. Such gaps are common, and redoing a table is how you find them.
#
# ## Exercises
#
# ### Exercise 5.1: the cost of pinning
#
# A pressure error has mean zero and the $L^2$ norm `error`. Pinning adds the constant `shift` to it, on a domain of
# this `area`. Return the new norm.
#
# <details><summary>Hint</summary>
#
# A function with mean zero is orthogonal to the constants.
#
# </details>


# %% tags=["exercise"]
def pinned(error, shift, area):
    return ...


# %% tags=["mistake"] says="orthogonal"
def pinned(error, shift, area):
    return error + shift * area**0.5


# %% tags=["solution"]
def pinned(error, shift, area):
    return (error**2 + shift**2 * area) ** 0.5


# %%
check("5.1", pinned)

# %% [markdown]
# ### Exercise 5.2: without the product
#
# Return $G^T M G\,x$ for PETSc matrices and a PETSc vector, without multiplying two matrices.
#
# <details><summary>Hint</summary>
#
# `G @ x` is a product with a vector. For the transpose, make `result = x.duplicate()`, then call
# `G.multTranspose(y, result)`.
#
# </details>


# %% tags=["exercise"]
def apply_viscous(G, M, x):
    return ...


# %% tags=["mistake"] says="mass matrix is missing"
def apply_viscous(G, M, x):
    result = x.duplicate()
    G.multTranspose(G @ x, result)
    return result


# %% tags=["solution"]
def apply_viscous(G, M, x):
    result = x.duplicate()
    G.multTranspose(M @ (G @ x), result)
    return result


# %%
check("5.2", apply_viscous)

# %% [markdown]
# ### Exercise 5.3: EG without an edge integral
#
# You get NumPy arrays: mEG's matrix `A`, the weak gradient `G`, the broken gradient `D` in the same format, and the
# mass matrix `M`. Return EG's matrix for the same penalty.
#
# <details><summary>Hint</summary>
#
# Use the identity. Which matrix takes the coefficients of $v$ to those of $\nabla v - \nabla_w v$?
#
# </details>


# %% tags=["exercise"]
def eg_matrix(A, G, D, M):
    return ...


# %% tags=["mistake"] says="difference of the norms"
def eg_matrix(A, G, D, M):
    return A - (D.T @ M @ D - G.T @ M @ G)


# %% tags=["solution"]
def eg_matrix(A, G, D, M):
    return A - (D - G).T @ M @ (D - G)


# %%
check("5.3", eg_matrix)

# %% [markdown]
# ## Summary
#
# - mEG's viscous matrix is $G^TMG + J$, a sum of squares, so it is coercive with any penalty.
# - EG is mEG minus $\nu\|\nabla v - \nabla_w v\|^2$. That term is the whole reason for its threshold.
# - A table of errors means little without its norm, its quadrature and its pressure constant.
#
# **Reading.** Sections 3.2, 4 and 6.1.1 of the paper, with Table 1 and Figures 1 and 2.
#
# Next: [06 · Difficult meshes](06_difficult_meshes.ipynb). If time is short, go on to
# [07](07_pressure_robustness.ipynb).
