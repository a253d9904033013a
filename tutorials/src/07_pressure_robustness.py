# %% [markdown]
# # 07 · mEG against PR-mEG
#
# *45 minutes.* Afterwards you can explain why a pressure can pollute a velocity, build the reconstruction that stops
# it, and test any method for pressure-robustness.
#
# A glass of water stands on a table. Gravity pulls, the pressure pushes back, and nothing moves. **Can our method
# compute that?**

# %%
from meg_firedrake.lesson import cell_at, check, coefficients, dense, free_unknowns, from_coefficients, slider
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *
from meg_firedrake import paper

# %% [markdown]
# ## A fluid at rest
#
# If the force is a gradient, $f = \nabla\phi$, then $u = 0$ and $p = \phi$ solve $-\nu\Delta u + \nabla p = f$. A
# gradient force changes only the pressure. We take $\phi = -y^3$: gravity in a fluid whose weight varies with
# height.
#
# **Predict** how the computed velocity depends on the viscosity $\nu$.

# %%
mesh = UnitSquareMesh(12, 12, diagonal="right")
x, y = SpatialCoordinate(mesh)
force = grad(-(y**3))

for nu in (1, 1e-2, 1e-4):
    spurious = meg.solve(meg.StokesProblem(mesh, viscosity=nu, force=force), "meg")
    print(f"ν = {nu:<6g}  ‖u‖ = {norm(spurious.velocity):.3e}")
meg.plot.streamlines(spurious).set_title("mEG, ν = 0.0001")
plt.show()

# %% [markdown]
# The water moves, and the flow grows exactly like $1/\nu$.
#
# ## Where it comes from
#
# Test the momentum equation with a velocity $v$ that satisfies the discrete constraint $\nabla_w\cdot v = 0$. The
# pressure drops out, and such $v$ alone determine the velocity:
#
# $$ a_w(u_h, v) = (\nabla\phi, v) . $$
#
# For a truly divergence-free $v$, integration by parts makes the right side zero. Ours is divergence-free only in the
# weak sense: it has a divergence inside the cells, and normal jumps between them that make up for it. So a little of
# $\phi$ gets through. The left side carries a factor $\nu$, and so that little is divided by $\nu$. This is the term
# $\frac{h}{\nu}\|p\|_1$ in the error estimate of lesson 05.
#
# ## The reconstruction
#
# The cure is to show the force a better test function. We want a field $Rv$, close to $v$, with
#
# 1. a continuous normal component, which is zero on the walls, and
# 2. the same flux as $\{v\}$ through every interior edge, so that $\nabla\cdot Rv = \nabla_w\cdot v$.
#
# Then $(\nabla\phi, Rv) = -(\phi, \nabla\cdot Rv) = 0$ for all the $v$ above.
#
# The continuous part needs no change. For the enrichment $v^D$ there is a ready-made space: the lowest-order
# **Raviart–Thomas** fields are determined by one constant normal component on each edge. So we ask that
#
# $$ \langle Rv^D\cdot n,\ w\cdot n\rangle = \langle \{v^D\}\cdot n,\ w\cdot n\rangle_{\text{interior edges}}
# \quad\text{for all Raviart–Thomas } w . $$
#
# Each edge has its own unknown and its own equation, so the matrix on the left is diagonal.

# %%
space = meg.EnrichedSpace(mesh)  # space.offset is x − x_T
RT = FunctionSpace(mesh, "RT", 1)
z, w, n = TrialFunction(RT), TestFunction(RT), FacetNormal(mesh)
vD = TrialFunction(space.enrichment) * space.offset

on_edges = dense((dot(z, n) * dot(w, n))("+") * dS + dot(z, n) * dot(w, n) * ds)
fluxes = dense(dot(avg(vD), n("+")) * dot(w, n)("+") * dS)
R = fluxes / on_edges.diagonal()[:, None]  # from the coefficients c to those of R vD

# %% [markdown]
# Here is one enrichment function and its reconstruction. The second spills into the neighbours, so that what leaves
# one cell enters the next.

# %%
c = Function(space.enrichment)
c.dat.data[cell_at(mesh, (0.56, 0.52))] = 1
Rv = from_coefficients(RT, R @ c.dat.data)

for ax in meg.plot.side_by_side(meg.plot.arrows, {"$v$": c * space.offset, "$Rv$": Rv}):
    ax.set(xlim=(0.47, 0.69), ylim=(0.39, 0.61))

v = (Function(space.continuous), c)
print("div Rv is the weak divergence:", norm(div(Rv) - meg.weak_divergence(space, v)) < 1e-12)
print("The same as the package's:", norm(Rv - meg.reconstruct(space, v)) < 1e-12)

# %% [markdown]
# ## PR-mEG
#
# The **pressure-robust** method is mEG with the load $(f, Rv)$ in place of $(f, v)$. The matrix stays as it is. For the
# enrichments, the new load is $R^T$ times the load on the Raviart–Thomas basis.


# %%
def load(test):
    return coefficients(assemble(inner(force, test) * dx))


free = free_unknowns(space.mixed)
A, B = dense(meg.viscous_matrix(space))[free][:, free], dense(meg.divergence_matrix(space))[:, free]
K = np.block([[1e-4 * A, -B.T], [-B, -1e-14 * np.eye(len(B))]])  # ν = 1e-4; the corner fixes the pressure constant

on_enrichments = {"(f, v) ": load(TestFunction(space.enrichment) * space.offset), "(f, Rv)": R.T @ load(w)}
for name, second_part in on_enrichments.items():
    F = np.concatenate([load(TestFunction(space.continuous)), second_part])[free]
    values = np.zeros(space.dim())
    values[free] = np.linalg.solve(K, np.concatenate([F, np.zeros(len(B))]))[: len(free)]
    print(f"With the load {name}: ‖u‖ = {norm(space.velocity(from_coefficients(space.mixed, values))):.6f}")

robust = meg.solve(meg.StokesProblem(mesh, viscosity=1e-4, force=force), "pr-meg")
print(f"The package's PR-mEG:  ‖u‖ = {norm(robust.velocity):.6f}")

# %% [markdown]
# The water rests. Replacing $v$ by $Rv$ does disturb the viscous part of the force, $-\nu\Delta u$. But $v - Rv$ is of
# size $h$, and that part carries its own factor $\nu$, which cancels. So the pressure leaves the estimate:
#
# $$ \|u - u_h\|_E \le C h\,\|u\|_2, \qquad \|P_0 p - p_h\| \le C\,\nu\,h\,\|u\|_2 . $$
#
# Here $\|\cdot\|_E$ is the energy norm, $\|u\|_2$ measures the second derivatives, and $P_0 p$ is the mean of $p$ on
# each cell: the best that a piecewise constant can do. For mEG, the bounds have $\|u\|_2 + \|p\|_1/\nu$ in place of
# $\|u\|_2$, where $\|p\|_1$ measures the pressure and its gradient.
#
# ## Over the viscosity
#
# **Predict** the four slopes from the estimates. This is the paper's Figure 4, for the vortex of lesson 00.

# %%
vortex = meg.examples.vortex(32)
sweep = meg.viscosity_study(vortex, np.logspace(0, -6, 7))
left, right = meg.plot.panels(2)
meg.plot.error_profile(sweep, "energy", ax=left, slopes=[-1])
meg.plot.error_profile(sweep, "projected_pressure", ax=right, slopes=[1])
plt.show()

# %% [markdown]
# Just as the estimates say: $-1$ and $0$ for the velocity, and $0$ and $1$ for the pressure.
#
# ## Over the mesh size
#
# mEG does converge at $\nu = 10^{-6}$. This is the paper's Table 2, with its velocity errors quoted in the last column.

# %%
sizes = [8, 16, 32, 64]
study = meg.convergence_study(lambda n: meg.examples.vortex(n, 1e-6), sizes, ["meg", "pr-meg"], norms="energy")
meg.plot.error_profile(study, slopes=[1, 1.5])
meg.Table(row | {"paper": paper.printed(table=2, method=row["method"], n=row["n"])[0]} for row in study)

# %% [markdown]
# PR-mEG agrees with the paper to all four digits, and mEG to within the 0.4% that lesson 05 explains. mEG even has the
# better rate. But it starts a million times higher, and no computer holds the mesh on which it would catch up. A rate
# alone says little.
#
# ## Up close
#
# At $\nu = 10^{-3}$, here is the error along the line $y = 0.3$. That of mEG jumps from cell to cell, and is worst at
# the walls.

# %%
problem = vortex.with_viscosity(1e-3)
differences = {name: meg.solve(problem, name).velocity - problem.exact_velocity for name in ("meg", "pr-meg")}
errors = {name: sqrt(inner(difference, difference)) for name, difference in differences.items()}
meg.plot.along_line(errors, (0, 0.3), (1, 0.3), label="$|u - u_h|$", log=True)
plt.show()

# %% [markdown]
# And the streamlines, each on its own colour scale, as mEG's top speed is over twenty times the true one.
# Use the slider to find the viscosity at which mEG loses the vortex on this coarser mesh.

# %%
coarse = meg.examples.vortex(16)


def show(nu):
    meg.plot.streamlines(meg.solve(coarse.with_viscosity(nu), "meg")).set_title(f"mEG, ν = {nu:g}")


both = [meg.solve(coarse.with_viscosity(1e-2), name) for name in ("meg", "pr-meg")]
for ax in meg.plot.side_by_side(meg.plot.streamlines, both, same_scale=False):
    ax.set_title(f"{ax.get_title()}, ν = 0.01")


# %%
slider(show, "ν", [1, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])

# %% [markdown]
# ## Exercises
#
# ### Exercise 7.1: a force that moves nothing
#
# Return a force whose first component is $2xy$, and that leaves the fluid at rest.
#
# <details><summary>Hint</summary>
#
# Find a $\phi$ with $\partial_x\phi = 2xy$, and use `as_vector([..., ...])`.
#
# </details>


# %% tags=["exercise"]
def resting_force(x, y):
    return ...


# %% tags=["mistake"] says="not a gradient"
def resting_force(x, y):
    return as_vector([2 * x * y, -(y**2)])


# %% tags=["solution"]
def resting_force(x, y):
    return as_vector([2 * x * y, x**2])


# %%
check("7.1", resting_force)

# %% [markdown]
# ### Exercise 7.2: predict mEG
#
# You get the coefficients of mEG's velocity for one manufactured flow, at $\nu = 1$ and at $\nu = 1/2$. Return those at
# the viscosity `nu`, without solving.
#
# <details><summary>Hint</summary>
#
# The force is $-\nu\Delta u + \nabla p$, and the method is linear. So $u_h(\nu) = a + w/\nu$, where $a$ and $w$ do not
# depend on $\nu$.
#
# </details>


# %% tags=["exercise"]
def predict(at_one, at_half, nu):
    return ...


# %% tags=["mistake"] says="Only the spurious part"
def predict(at_one, at_half, nu):
    return at_one / nu


# %% tags=["solution"]
def predict(at_one, at_half, nu):
    spurious = at_half - at_one
    return at_one - spurious + spurious / nu


# %%
check("7.2", predict)

# %% [markdown]
# ### Exercise 7.3: the paper's own definition
#
# The paper reconstructs all of $v$ at once, in the space `"BDM", 1`, whose normal component is *linear* on each edge.
# Do that, and return the Function. `v` is a Function on the mesh `v.function_space().mesh()`, with a continuous part
# that is zero on the boundary.
#
# <details><summary>Hint</summary>
#
# Use our two forms, with the BDM space in place of RT and `v` in place of `vD`. The matrix is no longer diagonal, so
# call `solve(left == right, result)`.
#
# </details>


# %% tags=["exercise"]
def reconstruct(v):
    return ...


# %% tags=["mistake"] says="Fluid crosses the boundary"
def reconstruct(v):
    return project(v, FunctionSpace(v.function_space().mesh(), "BDM", 1))


# %% tags=["solution"]
def reconstruct(v):
    mesh = v.function_space().mesh()
    BDM, n = FunctionSpace(mesh, "BDM", 1), FacetNormal(mesh)
    z, w, result = dot(TrialFunction(BDM), n), dot(TestFunction(BDM), n), Function(BDM)
    solve((z * w)("+") * dS + z * w * ds == dot(avg(v), n("+")) * w("+") * dS, result)
    return result


# %%
check("7.3", reconstruct)

# %% [markdown]
# ## Summary
#
# This answers the question of lesson 00.
#
# - Discretely divergence-free test functions are not orthogonal to gradients. So the pressure leaks into the velocity,
#   magnified by $1/\nu$.
# - The reconstruction $R$ makes them truly divergence-free. It is needed only where the force meets them: in the load.
# - For a given exact flow, the velocity error of PR-mEG depends neither on the pressure nor on $\nu$.
#
# To go finer, add sizes to the study: 128 takes a few seconds.
#
# **Reading.** Sections 5 and 6.1.2 of the paper. It credits the idea of reconstruction to Linke (2012).
#
# Next: [08 · Three dimensions](08_three_dimensions.ipynb).
