# %% [markdown]
# # 03 · EG: the interior penalty method
#
# *45 minutes.* Afterwards you can derive the enriched Galerkin (EG) method and write it in Firedrake, prove that a
# large penalty makes it work, and find the penalty below which it breaks.
#
# We have a stable space, but its functions jump. **What does $(\nabla u, \nabla v)$ mean for a function that is torn
# along every edge?** As in lesson 02, $[v] = v^+ - v^-$ is the jump across an edge, $\{v\}$ the average, $n$ the normal
# from $+$ to $-$, and $\langle\cdot,\cdot\rangle$ the integral over all edges. On the boundary, $[v] = \{v\} = v$.
#
# We will solve the flow of lesson 00, whose exact solution is known, with the viscosity $\nu = 1$.

# %%
from meg_firedrake.lesson import check, dense, free_unknowns, show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
import scipy.linalg
from firedrake import *
from ufl.domain import extract_unique_domain

problem = meg.examples.vortex(16)  # on a 16 × 16 mesh
mesh = problem.mesh
space = meg.EnrichedSpace(mesh)  # space.offset is x − x_T

# %%
sketch("vortex_problem")

# %% [markdown]
# ## Integration by parts, with jumps
#
# Multiply the viscous term $-\Delta u$ by a test function $v$. As $v$ is smooth only inside the cells, we integrate by
# parts on one cell $T$ at a time, whose outward normal is $n_T$:
#
# $$ -\int_T \Delta u\cdot v = \int_T \nabla u : \nabla v - \int_{\partial T} (\nabla u\; n_T)\cdot v . $$
#
# Here $\nabla u$ is a matrix, the colon sums the products of matching entries, and the vector $\nabla u\;n_T$ is the
# derivative of $u$ in the direction $n_T$. When we add up the cells, each interior edge is visited twice.

# %%
sketch("parts_two_visits")

# %% [markdown]
# The two visits give $(\nabla u^+ n)\cdot v^+ - (\nabla u^- n)\cdot v^-$, which is the jump of a product. For that
# there is a product rule. For any two quantities $a$ and $b$ (not the forms) with a value on each side,
#
# $$ [ab] = \{a\}[b] + [a]\{b\} . $$
#
# To see it, multiply out the right-hand side. The mixed products cancel, and $a^+b^+ - a^-b^-$ remains:
#
# $$ \{a\}[b] = \tfrac12\,(a^+b^+ - a^+b^- + a^-b^+ - a^-b^-), \qquad
# [a]\{b\} = \tfrac12\,(a^+b^+ + a^+b^- - a^-b^+ - a^-b^-) . $$
#
# With $a = \nabla u\;n$ and $b = v$, an interior edge therefore gives
#
# $$ \int_e \{\nabla u\}n\cdot[v] + \int_e [\nabla u]\,n\cdot\{v\} . $$
#
# The exact solution is smooth, so $[\nabla u] = 0$, and only the first integral is left. A boundary edge is visited
# once, and gives $\int_e (\nabla u\;n)\cdot v$, which is that first integral again. In all,
#
# $$ (-\Delta u, v) = (\nabla u, \nabla v) - \langle \{\nabla u\}\, n,\, [v] \rangle . $$
#
# From here on, $\nabla$ is the *broken* gradient, taken inside each cell, which is what Firedrake's `grad` computes.
# Between a matrix and a vector, `*` is their product. `extract_unique_domain(v)` is the mesh that `v` lives on.


# %%
def cell_term(u, v):
    return inner(grad(u), grad(v)) * dx


def edge_term(u, v):
    n = FacetNormal(extract_unique_domain(v))
    return inner(avg(grad(u)) * n("+"), jump(v)) * dS + inner(grad(u) * n, v) * ds


# %% [markdown]
# ## Three edge terms
#
# **1. Consistency.** A method is *consistent* if the exact solution satisfies its equations. We have just seen that
# this needs the edge term $-\langle \{\nabla u\} n, [v] \rangle$.
#
# **2. Symmetry.** That term spoils the symmetry between $u$ and $v$. But the exact solution has no jumps, and it is
# zero on our walls, so $[u] = 0$ on every edge. We may therefore add any term with the factor $[u]$, and stay
# consistent. Adding $-\langle \{\nabla v\} n, [u] \rangle$ makes the matrix symmetric again.
#
# **3. Penalty.** For $u = v$, those two terms can be negative enough to outweigh $\|\nabla v\|^2$. So we add a third
# with the factor $[u]$, which is never negative. It is the jump term of lesson 02's norm, with the edge length $h_e$,
# times a number $\rho$ of our choice, the **penalty**. The viscous form of EG is
#
# $$ a(u, v) = \nu\,\Big( (\nabla u, \nabla v) - \langle \{\nabla u\} n, [v] \rangle -
# \langle \{\nabla v\} n, [u] \rangle + \rho\, \langle h_e^{-1} [u], [v] \rangle \Big) . $$
#
# `degree=1` below integrates the penalty with one point per edge, its midpoint. The paper's formula shows an exact
# integral, but its tables come out only with the midpoint rule. The proof further down holds for both. The form $b$
# is that of lesson 02.


# %%
def penalty_term(u, v):
    h = FacetArea(extract_unique_domain(v))
    return inner(jump(u), jump(v)) / avg(h) * dS(degree=1) + inner(u, v) / h * ds(degree=1)


def a(u, v, rho):
    return cell_term(u, v) - edge_term(u, v) - edge_term(v, u) + rho * penalty_term(u, v)


def b(v, q):
    n = FacetNormal(extract_unique_domain(v))
    return div(v) * q * dx - dot(jump(v), n("+")) * avg(q) * dS - dot(v, n) * q * ds


# %% [markdown]
# ## Solve
#
# The **EG method** finds an enriched velocity $u_h$ and a piecewise constant pressure $p_h$ with
#
# $$ a(u_h, v) - b(v, p_h) = (f, v), \qquad b(u_h, q) = 0 , $$
#
# for all such $v$ and $q$. Firedrake wants one equation, so we subtract the second from the first. Nothing is lost,
# since $q = 0$ gives back the first, and $v = 0$ the second.
#
# The mixed space `Z` has three parts, for $u^C$, $c$ and $p$. The package's `space` holds their spaces as
# `.continuous`, `.enrichment` and `.pressure`, and the first two together as `.mixed`. `DirichletBC(Z.sub(0), ...)`
# fixes $u^C$ on the boundary, as for Poisson, and the edge terms see to the enrichment. The pressure is determined
# only up to a constant, so we subtract $10^{-10}\,(p, q)$. Testing with $q = 1$, for which $b(u_h, 1) = 0$, shows that
# this asks for mean zero. Then `solve` assembles the system, solves it and stores the result in `z`.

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
show_figure("Left: the streamlines of one vortex. Right: a saddle-shaped pressure, high in two opposite corners.")

# %% [markdown]
# ## Converge
#
# We measure the velocity error in the energy norm, **with one change from lesson 02: the jumps now carry the weight
# $\rho$**, as they do in $a$, and are integrated by the same midpoint rule. With $J$ for the size of the jumps,
#
# $$ \|v\|_E^2 = \|\nabla v\|^2 + \rho\,J^2, \qquad J^2 = \langle h_e^{-1}[v],[v]\rangle . $$
#
# Lesson 02 had $\rho = 1$. For a fixed $\rho$ the weight changes only constants, but errors that were measured with
# different penalties are in different norms.
#
# If $\rho$ is large enough and the solution is smooth, the theory promises $\|u - u_h\|_E + \|p - p_h\| \le K h$, with
# a constant $K$. The reason is the same as for Poisson, where it is called Céa's lemma. A consistent, stable method is
# within a constant of the best approximation, and linear velocities and constant pressures approximate to first order
# in these norms. Lesson 13 goes through such a proof. An error that behaves like $h^r$ is said to have the *rate* $r$.
# `meg.convergence_study` solves on several meshes, and lists each error with its rate since the mesh before.
#
# **Predict:** think of P1 for Poisson. Which rate do you expect for the velocity in the $L^2$ norm?

# %% tags=["reveal"]
study = meg.convergence_study(
    meg.examples.vortex, [8, 16, 32, 64], "eg", penalty=10, norms=["energy", "velocity_l2", "pressure_l2"]
)
study

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The rate is about 2 for the velocity in $L^2$, and about 1 in the energy norm and for the pressure. As for Poisson,
# a linear function misses a smooth one by $h^2$, and misses its gradient by $h$.
#
# </details>

# %% [markdown]
# ## How large is large enough?
#
# The theory needs **coercivity**: $a(v, v) \ge \alpha\,\nu\,\|v\|_E^2$ for all $v$, with one $\alpha > 0$ for all the
# meshes of a refinement. Putting $u = v$ makes the first two edge terms equal:
#
# $$ a(v, v)/\nu = \|\nabla v\|^2 - 2\,S + \rho\,J^2, \qquad S = \langle \{\nabla v\} n, [v] \rangle . $$
#
# So we must bound the number $S$, which has nothing to do with the Schur complement of lesson 01. It contains the
# gradient *on the edges*, while the norm has the gradient *in the cells*. A bound on the first by the second is called
# a **trace inequality**. Ours is simple, since $\nabla v$ is constant on a cell. With $|e|$ the length of an edge of
# $T$, and $|T|$ the area,
#
# $$ \int_e |\nabla v\;n|^2 \ \le\ |e|\,|\nabla v|^2 \ =\ \frac{|e|}{|T|} \int_T |\nabla v|^2 . $$
#
# The factor $|e|/|T|$ grows like $1/h$ under refinement, and the $h_e^{-1}$ in the penalty is there to match it. What
# is left after that, $|e|^2/|T|$, depends only on the shape of the triangle.

# %%
sketch("trace_shapes")

# %% [markdown]
# The Cauchy–Schwarz inequality and the trace inequality together give
#
# $$ |S| \le C\,\|\nabla v\|\,J, \qquad C^2 = \max_T \sum_{e \text{ of } T} w_e\,\frac{|e|^2}{|T|} , $$
#
# where $w_e$ is $\tfrac12$ for an interior edge, and 1 for a boundary edge.
#
# <details><summary>The three steps of this bound</summary>
#
# **1. Separate the factors.** Multiply the first by $h_e^{1/2}$, divide the second by it, and apply Cauchy–Schwarz:
#
# $$ |S| \le \Big(\sum_e h_e \int_e |\{\nabla v\}n|^2\Big)^{1/2} \Big(\sum_e h_e^{-1}\int_e |[v]|^2\Big)^{1/2} . $$
#
# The last factor is $J$. The integrand of $S$ is linear along an edge, so the midpoint rule gives $S$ exactly. We may
# therefore read every integral here as exact, or every one as a midpoint rule.
#
# **2. Split the average.** The square of a mean is at most the mean of the squares. On an interior edge,
# $|\{\nabla v\}n|^2 \le \tfrac12|\nabla v^+n|^2 + \tfrac12|\nabla v^-n|^2$, so each cell takes the share
# $w_e = \tfrac12$. On a boundary edge, the one cell takes all of it.
#
# **3. Move from the edges into the cells.** Sort the sum by cells, and use the trace inequality, with $h_e = |e|$:
#
# $$ \sum_e h_e \int_e |\{\nabla v\}n|^2
# \ \le\ \sum_T \sum_{e \text{ of } T} w_e\,\frac{|e|^2}{|T|} \int_T |\nabla v|^2 \ \le\ C^2\,\|\nabla v\|^2 . $$
#
# </details>
#
# Any two numbers satisfy $2st \le s^2 + t^2$, because $(s - t)^2 \ge 0$. With $s = \|\nabla v\|$ and
# $t = \sqrt\rho\,J$, this gives $2|S| \le (C/\sqrt\rho)\;2st \le (C/\sqrt\rho)\,\|v\|_E^2$. Therefore
#
# $$ a(v, v)/\nu \ \ge\ \Big(1 - \frac{C}{\sqrt\rho}\Big)\,\|v\|_E^2 , $$
#
# and **EG is coercive if $\rho > C^2$**. Our triangles have the area $h^2/2$ and the squared sides $h^2$, $h^2$ and
# $2h^2$. The worst is a corner cell with both short sides on the boundary, where the sum is
# $1\cdot 2 + 1\cdot 2 + \tfrac12\cdot 4 = 6$. So any $\rho > 6$ is safe on these meshes, however fine they are.
#
# ## Measure it
#
# The proof gives a penalty that is enough, not the least one. Let $A$ be the matrix of $a$, and $N$ that of the squared
# norm. The best $\alpha$ on one mesh is the least value of $v^TAv\,/\,v^TNv$. As in lesson 01, that is the smallest
# eigenvalue of $Av = \alpha Nv$. Exchanging $u$ and $v$ in a form transposes its matrix. We try uniform meshes, and
# perturbed ones, whose inner vertices are moved at random.


# %%
def best_alphas(mesh, penalties):
    V = meg.EnrichedSpace(mesh)
    (uC, cu), (vC, cv) = TrialFunctions(V.mixed), TestFunctions(V.mixed)
    u, v, free = uC + cu * V.offset, vC + cv * V.offset, free_unknowns(V.mixed)
    cells, edges, jumps = (dense(term(u, v))[free][:, free] for term in (cell_term, edge_term, penalty_term))
    for rho in penalties:
        A, N = cells - edges - edges.T + rho * jumps, cells + rho * jumps
        yield scipy.linalg.eigvalsh(A, N)[0]  # yield hands out one result for each penalty


print("mesh                  ρ = 10    ρ = 3    ρ = 2")
for kind in ("uniform", "perturbed"):
    for size in (4, 8, 16):
        uniform = UnitSquareMesh(size, size, diagonal="right")
        alphas = best_alphas(uniform if kind == "uniform" else meg.meshes.perturbed_square(size), (10, 3, 2))
        print(f"{kind:9} {size:2} × {size:<2}  " + "".join(f"{alpha:9.3f}" for alpha in alphas))

# %% [markdown]
# On the uniform meshes, $\alpha$ is the same at every size. For $\rho = 10$ it is 0.599, where the proof promised
# $1 - \sqrt{6/10} = 0.225$. The penalty 3 works too, which the proof could not tell us, and 2 fails. On the perturbed
# meshes, $\rho = 3$ works twice, and then fails.
#
# **Positive eigenvalues on one mesh are not coercivity.** They say only that the matrix of that mesh is positive
# definite. Coercivity is one positive bound for all the meshes. A table can suggest it or refute it, but only a proof
# can give it.
#
# The package's `meg.smallest_eigenvalue(problem, "eg", rho)` is the smallest eigenvalue of $A$ alone. Its size depends
# on the basis, but its sign is that of $\alpha$. We call the penalty at which it crosses zero the **threshold** of the
# mesh. `meg.penalty_study` computes this eigenvalue, and the error, for a list of penalties.
#
# **Predict:** as $\rho$ falls below the threshold, one eigenvalue of $A$ after another passes through zero. Does the
# error grow smoothly?

# %% tags=["reveal"]
sweep = meg.penalty_study(problem, np.linspace(0.1, 5, 36), "eg", norms="energy", spectra=True)
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "smallest_eigenvalue", ax=left)
meg.plot.error_profile(sweep, "energy", ax=right)
show_figure(
    "Left: the smallest eigenvalue is negative for penalties below about 2.2. "
    "Right: the error changes smoothly above that penalty, and has spikes below it."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# No. Below the threshold the whole system is singular at many values of $\rho$, and the error spikes near each one.
# Between the spikes it can even look good, by luck. The solver gives no warning, for it solves these equations
# correctly.
#
# </details>
#
# Here is the first component of the velocity for one penalty, and a slider to try others. The exact one nowhere
# exceeds 0.061 in size.


# %%
def show(penalty):
    meg.plot.component(meg.solve(problem, "eg", penalty), 0)


show(1.7)
show_figure("With the penalty 1.7, the first velocity component oscillates along the walls, and reaches about 0.4.")

# %%
slider(show, "ρ", np.arange(1, 51) / 10, start=4)

# %% [markdown]
# One $\rho$ for the whole mesh is the paper's choice, and we have followed it. It is hard on EG, because $C^2$ is a
# maximum: one flat triangle sets the penalty for every edge. In practice, interior penalty methods usually weight each
# edge by the $|e|/|T|$ of its own cells, as the trace inequality suggests. Lesson 06 gives EG that local penalty.
#
# ## Exercises
#
# If the hints are not enough, run `worked_solution("3.4")` in a new cell to see a solution with its reasoning. Start
# with 3.4 and 3.5, as the first three are optional.
#
# ### Exercise 3.1 (optional): rates
#
# If the error behaves like $K h^r$, two meshes determine $r$. Return it.
#
# <details><summary>Hint 1</summary>
#
# Write the equation for each mesh, and divide one by the other to remove $K$.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A logarithm, `np.log`, brings down the exponent. Do not assume that $h$ is halved.
#
# </details>


# %% tags=["exercise"]
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return ...


# %% tags=["mistake"] says="only if h is halved"
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log2(error_coarse / error_fine)


# %% tags=["mistake"] says="upside down"
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log(h_coarse / h_fine) / np.log(error_coarse / error_fine)


# %% tags=["mistake"] says="sign is reversed"
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log(error_fine / error_coarse) / np.log(h_coarse / h_fine)


# %% tags=["alternative"]
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.polyfit(np.log10([h_coarse, h_fine]), np.log10([error_coarse, error_fine]), 1)[0]


# %% tags=["solution"]
def rate(h_coarse, error_coarse, h_fine, error_fine):
    return np.log(error_coarse / error_fine) / np.log(h_coarse / h_fine)


# %% [markdown] tags=["reasoning"]
# Call the errors $E_1 = Kh_1^r$ and $E_2 = Kh_2^r$. Dividing gives $E_1/E_2 = (h_1/h_2)^r$, and taking logarithms gives
# $\log(E_1/E_2) = r\,\log(h_1/h_2)$. So $r$ is the slope of the error against $h$ on logarithmic axes.

# %%
check("3.1", rate)

# %% [markdown]
# ### Exercise 3.2 (optional): give up symmetry
#
# Change one sign in $a$, so that it is still consistent, but its edge terms cancel when $u = v$. Return this form
# with $\nu = 1$ and *without* the penalty term, using `cell_term` and `edge_term`.
#
# <details><summary>Hint 1</summary>
#
# Either of two signs would make the terms cancel. Which term came from integration by parts, and which did we choose?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Only a term that vanishes for the exact solution $u$ is ours to change. Of which argument does `edge_term` take the
# jump?
#
# </details>


# %% tags=["exercise"]
def nonsymmetric(u, v):
    return ...


# %% tags=["mistake"] says="reversed the consistency term"
def nonsymmetric(u, v):
    return cell_term(u, v) + edge_term(u, v) - edge_term(v, u)


# %% tags=["mistake"] says="symmetric form"
def nonsymmetric(u, v):
    return cell_term(u, v) - edge_term(u, v) - edge_term(v, u)


# %% tags=["mistake"] says="Leave out the penalty"
def nonsymmetric(u, v):
    return cell_term(u, v) - edge_term(u, v) + edge_term(v, u) + 10 * penalty_term(u, v)


# %% tags=["alternative"]
def nonsymmetric(u, v):
    return a(u, v, Constant(0)) + 2 * edge_term(v, u)


# %% tags=["solution"]
def nonsymmetric(u, v):
    return cell_term(u, v) - edge_term(u, v) + edge_term(v, u)


# %% [markdown] tags=["reasoning"]
# `edge_term(u, v)` came from integration by parts, so consistency fixes its sign. `edge_term(v, u)` has the factor
# $[u]$, which is zero for the exact solution, so it may have any sign. With a plus, the two cancel for $u = v$. With
# the penalty put back, $a(v, v) = \nu\,\|v\|_E^2$, which is coercivity with $\alpha = 1$ for every $\rho > 0$. The
# price is a matrix that is not symmetric.

# %%
check("3.2", nonsymmetric)

# %% [markdown]
# ### Exercise 3.3 (optional): find the threshold
#
# For any `problem`, return the penalty at which EG's matrix $A$ becomes positive definite, to within 1%. It lies
# between 0.1 and 100.
#
# <details><summary>Hint 1</summary>
#
# Raising $\rho$ adds a term that is never negative, so `meg.smallest_eigenvalue(problem, "eg", rho)` cannot fall. You
# are looking for the one place where it changes sign.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Keep one penalty that is too small and one that is large enough, and halve the gap again and again. Or give a
# function of $\rho$ to the root finder `scipy.optimize.brentq`.
#
# </details>


# %% tags=["exercise"]
def critical_penalty(problem):
    return ...


# %% tags=["mistake"] says="already positive"
def critical_penalty(problem):
    return 6


# %% tags=["mistake"] says="depends on the mesh"
def critical_penalty(problem):
    return 2.2


# %% tags=["mistake"] says="still negative"
def critical_penalty(problem):
    return max(rho for rho in (1, 2, 3) if meg.smallest_eigenvalue(problem, "eg", rho) < 0)


# %% tags=["alternative"]
def critical_penalty(problem):
    low, high = 0.1, 100
    while high > 1.008 * low:
        middle = np.sqrt(low * high)
        low, high = (low, middle) if meg.smallest_eigenvalue(problem, "eg", middle) > 0 else (middle, high)
    return high


# %% tags=["solution"]
from scipy.optimize import brentq


def critical_penalty(problem):
    return brentq(lambda rho: meg.smallest_eigenvalue(problem, "eg", rho), 0.1, 100, rtol=1e-3)


# %% [markdown] tags=["reasoning"]
# For each $v$, the number $v^TAv$ is a constant plus $\rho\,J^2$, which cannot fall as $\rho$ grows. So the smallest
# eigenvalue cannot fall either. It is negative at 0.1 and positive at 100, and `brentq` narrows that interval around
# the change of sign, until its relative width is about `rtol`.

# %%
check("3.3", critical_penalty)

# %% [markdown]
# ### Exercise 3.4: a moving wall
#
# Suppose that the exact solution is $u = g$ on the boundary, with $g \ne 0$. Then our $a$ is no longer consistent,
# unless the right-hand side gains a term. With $\nu = 1$, find the linear form $\ell$ for which every smooth $u$ with
# these boundary values satisfies
#
# $$ a(u, v) = (-\Delta u, v) + \ell(v) \qquad \text{for all } v . $$
#
# Return $\ell(v)$. The arguments `n` and `h` are the `FacetNormal` and the `FacetArea`. Use the same integration rules
# as `a` does.
#
# <details><summary>Hint 1</summary>
#
# Put the smooth $u$ into the four terms of $a$. Two of them add up to $(-\Delta u, v)$. Why did the other two vanish
# before, and on which edges does that reason now fail?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# On an interior edge, $[u]$ is still zero. On a boundary edge, $[u]$ means $u$, which you know. Two integrals with `ds`
# remain. Keep the signs that they have in $a$.
#
# </details>


# %% tags=["exercise"]
def wall_load(g, v, n, h, rho):
    return ...


# %% tags=["mistake"] says="symmetry term is missing"
def wall_load(g, v, n, h, rho):
    return rho * inner(g, v) / h * ds(degree=1)


# %% tags=["mistake"] says="symmetry term has the wrong sign"
def wall_load(g, v, n, h, rho):
    return inner(grad(v) * n, g) * ds + rho * inner(g, v) / h * ds(degree=1)


# %% tags=["mistake"] says="midpoint"
def wall_load(g, v, n, h, rho):
    return -inner(grad(v) * n, g) * ds + rho * inner(g, v) / h * ds


# %% tags=["alternative"]
def wall_load(g, v, n, h, rho):
    return rho * penalty_term(g, v) - edge_term(v, g)


# %% tags=["solution"]
def wall_load(g, v, n, h, rho):
    return -inner(grad(v) * n, g) * ds + rho * inner(g, v) / h * ds(degree=1)


# %% [markdown] tags=["reasoning"]
# Integration by parts did not use the boundary values of $u$, so the cell term and the consistency term still add up
# to $(-\Delta u, v)$. The symmetry term and the penalty have the factor $[u]$. It is zero on interior edges, and $g$ on
# boundary edges. What is left of these two terms is
#
# $$ \ell(v) = -\int_{\partial\Omega} (\nabla v\;n)\cdot g + \rho \int_{\partial\Omega} h_e^{-1}\,g\cdot v , $$
#
# where $\partial\Omega$ is the boundary. The penalty in $a$ uses the midpoint rule, so its partner here must too.
# Moving $\ell$ to the left shows what we have done: on a wall, the jump that counts is $u - g$.

# %%
check("3.4", wall_load)

# %% [markdown]
# ### Exercise 3.5: a proof of your own
#
# Multiply the symmetry term of $a$ by a number $\theta \ge 0$, so that $\theta = 1$ is EG, and $\theta = 0$ leaves the
# term out. All that you know about the mesh is the bound $|S| \le C\,\|\nabla v\|\,J$. Return the least number such
# that this bound proves coercivity for every $\rho$ above it.
#
# <details><summary>Hint 1</summary>
#
# Write out $a(v, v)$ for the new form. How many times does $S$ occur in it?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Follow the step with $2st \le s^2 + t^2$, and see what takes the place of $C/\sqrt\rho$. For $\theta = 1$ you must get
# the lesson's result.
#
# </details>


# %% tags=["exercise"]
def safe_penalty(C, theta):
    return ...


# %% tags=["mistake"] says="consistency term"
def safe_penalty(C, theta):
    return (theta * C) ** 2


# %% tags=["mistake"] says="four times"
def safe_penalty(C, theta):
    return ((1 + theta) * C) ** 2


# %% tags=["mistake"] says="square root"
def safe_penalty(C, theta):
    return (1 + theta) * C / 2


# %% tags=["alternative"]
def safe_penalty(C, theta):
    mixed = -(1 + theta) * C / 2
    return -np.linalg.det([[1, mixed], [mixed, 0]])


# %% tags=["solution"]
def safe_penalty(C, theta):
    return ((1 + theta) * C / 2) ** 2


# %% [markdown] tags=["reasoning"]
# For $u = v$, the consistency term gives $-S$ and the symmetry term gives $-\theta S$. So
# $a(v, v)/\nu = \|v\|_E^2 - (1 + \theta)\,S$. With $s = \|\nabla v\|$ and $t = \sqrt\rho\,J$,
#
# $$ (1 + \theta)\,|S| \ \le\ \frac{(1 + \theta)\,C}{2\sqrt\rho}\;2st
# \ \le\ \frac{(1 + \theta)\,C}{2\sqrt\rho}\;\|v\|_E^2 . $$
#
# The fraction is below 1 when $\rho > (1 + \theta)^2C^2/4$. The bound allows no better, since $2st = s^2 + t^2$ when
# $s = t$.

# %%
check("3.5", safe_penalty)

# %% [markdown]
# ## Summary
#
# - Integration by parts on each cell, with $[ab] = \{a\}[b] + [a]\{b\}$, gives the consistency term. EG adds a term for
#   symmetry, and a penalty. Both vanish for the exact solution.
# - The trace inequality bounds the edge terms, and proves coercivity for $\rho > C^2$, where $C$ depends on the shapes
#   of the cells. EG then converges at first order in the energy norm.
# - Below a threshold, which depends on the mesh, the matrix has negative eigenvalues, and the error is erratic.
#
# **Reading.** Section 3.1 of the paper states the method, and its Section 2 has a trace inequality for functions that
# are not polynomials.
#
# Next: [04 · The weak gradient](04_weak_gradient.ipynb), the tool that removes the threshold.
