# %% [markdown]
# # 03 · EG: the interior penalty method
#
# *40 minutes.* Afterwards you can derive the EG method and write it in UFL, measure its convergence, and find the
# penalty below which it breaks.
#
# We have a stable space, but its functions jump. **What does $(\nabla u, \nabla v)$ mean for a function that is torn
# along every edge?** As in lesson 02, $[v]$ is the jump across an edge, $\{v\}$ the average, $n$ the normal, and
# $\langle\cdot,\cdot\rangle$ the integral over all edges.

# %%
from meg_firedrake.lesson import check, dense, free_unknowns, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *
from ufl.domain import extract_unique_domain

problem = meg.examples.vortex(16)  # the flow of lesson 00, with viscosity 1, on a 16 × 16 mesh
mesh = problem.mesh
space = meg.EnrichedSpace(mesh)  # space.offset is x − x_T

# %% [markdown]
# ## Term by term
#
# **1. Consistency.** Multiply $-\Delta u$ by a test function, and integrate by parts on each cell. For a continuous
# $v$, the boundary terms of two neighbours cancel. For ours they leave the jump:
#
# $$ (-\Delta u, v) = (\nabla u, \nabla v) - \langle \{\nabla u\}\, n,\, [v] \rangle . $$
#
# From here on, $\nabla$ is the *broken* gradient, taken inside each cell. Without the edge term the exact solution
# would not satisfy our equations. In UFL, `*` between a matrix and a vector is their product.


# %%
def cell_term(u, v):
    return inner(grad(u), grad(v)) * dx


def edge_term(u, v):
    n = FacetNormal(extract_unique_domain(v))  # the mesh that v lives on
    return inner(avg(grad(u)) * n("+"), jump(v)) * dS + inner(grad(u) * n, v) * ds


# %% [markdown]
# **2. Symmetry.** The exact solution has no jumps, so we may add any term that contains $[u]$. (On the boundary that
# holds for walls at rest; for a wall velocity $g$, the jump there is $u - g$.) Subtracting the edge term once more,
# with $u$ and $v$ exchanged, makes the matrix symmetric.
#
# **3. Penalty.** Those two terms have no sign, and can make $a(v, v)$ negative. So we add a third that is
# positive, with a weight $\rho$ of our choice and the edge length $h_e$:
#
# $$ a(u, v) = \nu\,\Big( (\nabla u, \nabla v) - \langle \{\nabla u\} n, [v] \rangle -
# \langle \{\nabla v\} n, [u] \rangle + \rho\, \langle h_e^{-1} [u], [v] \rangle \Big) . $$
#
# `degree=1` below integrates the penalty with one point per edge, its midpoint. The paper's formula shows an exact
# integral, but its tables come out only with the midpoint rule. Both are stable.


# %%
def penalty_term(u, v):
    h = FacetArea(mesh)
    return inner(jump(u), jump(v)) / avg(h) * dS(degree=1) + inner(u, v) / h * ds(degree=1)


def a(u, v, rho):
    return cell_term(u, v) - edge_term(u, v) - edge_term(v, u) + rho * penalty_term(u, v)


def b(v, q):
    n = FacetNormal(mesh)
    return div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds


# %% [markdown]
# ## Solve
#
# The **EG method** finds $u_h$ and $p_h$ with $a(u_h, v) - b(v, p_h) = (f, v)$ and $b(u_h, q) = 0$, for all $v$ and
# $q$.
#
# The boundary condition is imposed on the continuous part, as for Poisson; the edge terms see to the enrichment.
# The pressure is determined only up to a constant. A tiny multiple of $(p, q)$ selects the one with mean zero.
#
# Firedrake's `solve(left == right, z, bcs=...)` assembles the system, solves it and stores the result in `z`.
# `Z.sub(0)` is the first of the three spaces, the continuous part.

# %%
Z = space.continuous * space.enrichment * space.pressure
(uC, cu, p), (vC, cv, q) = TrialFunctions(Z), TestFunctions(Z)
u, v = uC + cu * space.offset, vC + cv * space.offset

rho = Constant(10)  # a Constant can change without compiling again
left_side = a(u, v, rho) - b(v, p) - b(u, q) - 1e-10 * p * q * dx
z = Function(Z)
solve(left_side == inner(problem.force, v) * dx, z, bcs=DirichletBC(Z.sub(0), 0, "on_boundary"))

by_hand = z.subfunctions[0] + z.subfunctions[1] * space.offset
package = meg.solve(problem, "eg", penalty=10)
print("The same velocity as the package:", norm(by_hand - package.velocity) < 1e-8)

left, right = meg.plot.panels(2)
meg.plot.streamlines(by_hand, ax=left).set_title("EG by hand")
meg.plot.field(z.subfunctions[2], ax=right, label="$p$", title="its pressure")
plt.show()

# %% [markdown]
# ## Converge
#
# We measure the velocity error in the energy norm, $\|v\|_E^2 = \|\nabla v\|^2 + \rho\,\langle h_e^{-1}[v],[v]\rangle$.
# If $\rho$ is large enough, the theory promises
#
# $$ \|u - u_h\|_E + \|p - p_h\| \le C h . $$
#
# The argument is Céa's lemma, as for Poisson. A consistent, stable method is within a constant of the best
# approximation, and linear velocities and constant pressures approximate to first order in these norms.
#
# **Predict** the *rate*, the power of $h$, for the velocity in the $L^2$ norm too.

# %%
study = meg.convergence_study(
    meg.examples.vortex, [8, 16, 32, 64], "eg", penalty=10, norms=["energy", "velocity_l2", "pressure_l2"]
)
study

# %% [markdown]
# About 1 and 2 for the velocity, as with P1 for Poisson, and 1 for the pressure. To go finer, add 128 to the list.
#
# ## How large is large enough?
#
# The proof needs **coercivity**: $a(v, v) \ge \alpha\,\|v\|_E^2$, with an $\alpha > 0$ that does not depend on $h$.
# At the least, all eigenvalues of the matrix must be positive. The edge terms are bounded by $2\,C\,\|\nabla v\|\,J$,
# where $J^2 = \langle h_e^{-1}[v],[v]\rangle$ and $C$ depends on the shapes of the cells. Hence
#
# $$ a(v, v)/\nu \ \ge\ \|\nabla v\|^2 - 2\,C\,\|\nabla v\|\,J + \rho\,J^2 , $$
#
# which is positive if $\rho > C^2$. But nobody tells us $C$. So let us lower $\rho$, and watch the eigenvalues.

# %%
(uC, cu), (vC, cv) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
u, v = uC + cu * space.offset, vC + cv * space.offset
free = free_unknowns(space.mixed)
without_penalty = dense(a(u, v, Constant(0)))[free][:, free]
penalty = dense(a(u, v, Constant(1)))[free][:, free] - without_penalty

print("  ρ   smallest eigenvalue   negative ones   the package")
for value in (4, 3, 2.5, 2, 1):
    eigenvalues = np.linalg.eigvalsh(without_penalty + value * penalty)
    same = meg.smallest_eigenvalue(problem, "eg", value)
    print(f"{value:3}   {eigenvalues[0]:19.2e}   {(eigenvalues < 0).sum():13}   {same:11.2e}")

# %% [markdown]
# The first eigenvalue crosses zero between $\rho = 2.5$ and $\rho = 2$, and many follow.
#
# **Predict:** does the error grow smoothly as $\rho$ falls?

# %%
sweep = meg.penalty_study(problem, np.linspace(0.1, 5, 36), "eg", norms="energy", spectra=True)
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "smallest_eigenvalue", ax=left)
meg.plot.error_profile(sweep, "energy", ax=right)
plt.show()

# %% [markdown]
# No. Below the threshold the whole system is singular at many values of $\rho$, and the error spikes near each one.
# Between the spikes it can even look good, by luck. The solver gives no warning, for it solves these equations
# correctly. Here is the first velocity component of such a solution, which should nowhere exceed 0.06, and a slider
# to try others.


# %%
def show(penalty):
    meg.plot.component(meg.solve(problem, "eg", penalty), 0)


show(1.7)

# %%
slider(show, "ρ", np.arange(1, 51) / 10, start=4)

# %% [markdown]
# ## Exercises
#
# ### Exercise 3.1: rates
#
# If the error behaves like $C h^r$, two meshes determine $r$. Return it.
#
# <details><summary>Hint</summary>
#
# Divide the two equations to remove $C$, and take logarithms. Do not assume that $h$ is halved.
#
# </details>


# %% tags=["exercise"]
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return ...


# %% tags=["mistake"] says="only if h is halved"
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log2(error_coarse / error_fine)


# %% tags=["solution"]
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log(error_coarse / error_fine) / np.log(h_coarse / h_fine)


# %%
check("3.1", rate)

# %% [markdown]
# ### Exercise 3.2: give up symmetry
#
# Change one sign in $a$, so that it is still consistent, but its edge terms cancel when $u = v$. Return this form
# with $\nu = 1$ and *without* the penalty term, using `cell_term` and `edge_term`.
#
# <details><summary>Hint</summary>
#
# Only a term that contains the jump of $u$ vanishes for the exact solution, and is ours to change.
#
# </details>


# %% tags=["exercise"]
def nonsymmetric(u, v):
    return ...


# %% tags=["mistake"] says="reversed the consistency term"
def nonsymmetric(u, v):
    return cell_term(u, v) + edge_term(u, v) - edge_term(v, u)


# %% tags=["solution"]
def nonsymmetric(u, v):
    return cell_term(u, v) - edge_term(u, v) + edge_term(v, u)


# %%
check("3.2", nonsymmetric)

# %% [markdown]
# ### Exercise 3.3: find the threshold
#
# For any `problem`, return the penalty at which EG becomes coercive, to within 1%. It lies between 0.1 and 100.
#
# <details><summary>Hint</summary>
#
# `meg.smallest_eigenvalue(problem, "eg", rho)` grows with $\rho$. Bisect, or use `scipy.optimize.brentq`.
#
# </details>


# %% tags=["exercise"]
def critical_penalty(problem):
    return ...


# %% tags=["mistake"] says="coercive"
def critical_penalty(problem):
    return 2.2


# %% tags=["solution"]
from scipy.optimize import brentq


def critical_penalty(problem):
    return brentq(lambda rho: meg.smallest_eigenvalue(problem, "eg", rho), 0.1, 100, rtol=1e-3)


# %%
check("3.3", critical_penalty)

# %% [markdown]
# ## Summary
#
# - EG adds three edge terms to the viscous form: for consistency, for symmetry, and a penalty.
# - With a large enough penalty it converges at first order in the energy norm.
# - Below a threshold, which depends on the mesh, it is not coercive, and its error is erratic.
#
# **Reading.** Section 3.1 of the paper.
#
# Next: [04 · The weak gradient](04_weak_gradient.ipynb), the tool that removes the threshold.
