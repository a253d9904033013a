# %% [markdown]
# # 00 · A first flow
#
# *10 minutes.* Afterwards you can set up a Stokes problem, solve it with the three methods of this course, and look
# at the result. You will also have seen one of them fail badly, and the rest of the course explains why.
#
# Run each cell with **Shift + Enter**. The first time Firedrake meets a formula it compiles it, so a cell can take
# half a minute. After that it is quick.

# %%
from meg_firedrake.lesson import check
import meg_firedrake as meg
import matplotlib.pyplot as plt
from firedrake import *

# %% [markdown]
# ## The equations
#
# Honey, glaciers and the water around a bacterium all move so slowly that inertia does not matter. Their velocity
# $u$ and pressure $p$ obey the **Stokes equations**
#
# $$ -\nu \Delta u + \nabla p = f, \qquad \nabla \cdot u = 0 . $$
#
# The first is Poisson's equation for each component of $u$, with the viscosity $\nu$, a force $f$, and one more
# force from the pressure. The second says that fluid is neither made nor lost.
#
# To test a method we work backwards: choose $u$ and $p$, and let the computer derive $f$. This is called a
# *manufactured solution*. Any field $(\partial_y \psi, -\partial_x \psi)$ has zero divergence, so we start from a
# bump $\psi$ and get a vortex. In the code, `x` and `y` are symbols, and `.dx(0)` and `.dx(1)` are $\partial_x$ and
# $\partial_y$.

# %%
mesh = UnitSquareMesh(32, 32, diagonal="right")
x, y = SpatialCoordinate(mesh)

psi = 5 * x**2 * (1 - x) ** 2 * y**2 * (1 - y) ** 2
u = as_vector([psi.dx(1), -psi.dx(0)])
p = 10 * (2 * x - 1) * (2 * y - 1)

problem = meg.StokesProblem.manufactured(mesh, u, p, viscosity=1)

# %% [markdown]
# ## Three methods
#
# All three use the same unknowns: for the velocity, the P1 functions that you know plus one extra function on each
# triangle, and for the pressure one value per triangle.
#
# | method | what is special |
# |---|---|
# | **EG**, enriched Galerkin | needs a penalty $\rho$, which you must choose large enough |
# | **mEG**, modified EG | has nothing to tune |
# | **PR-mEG**, pressure-robust mEG | has the matrix of mEG, and another right-hand side |

# %%
solutions = [
    meg.solve(problem, "eg", penalty=10),
    meg.solve(problem, "meg"),
    meg.solve(problem, "pr-meg"),
]
meg.plot.side_by_side(meg.plot.streamlines, solutions)
plt.show()

# %% [markdown]
# The white lines follow the flow, and the colour is its speed. All three find the vortex. As we know the exact
# solution, we can also measure their errors, here in the $L^2$ norm.

# %%
for solution in solutions:
    error = meg.errors(solution)
    print(f"{solution.method:>6}: velocity error {error.velocity_l2:.1e}, pressure error {error.pressure_l2:.2f}")

# %% [markdown]
# ## Exercise 0.1: a flow of your own
#
# Most problems have no known solution, and are given by a force and boundary values. Make the *lid-driven cavity*:
# no force, the top wall slides with velocity $(1, 0)$, and the other walls rest. Firedrake numbers the sides of the
# square 1 (left), 2 (right), 3 (bottom) and 4 (top).
#
# Replace the `...`, run that cell, then run the check beneath it.
#
# <details><summary>Hint</summary>
#
# `meg.StokesProblem(mesh, dirichlet={1: (0, 1), (2, 3, 4): (0, 0)})` slides the *left* wall upwards.
#
# </details>


# %% tags=["exercise"]
def cavity(mesh):
    return ...


# %% tags=["mistake"] says="top has marker 4"
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={3: (1, 0), (1, 2, 4): (0, 0)})


# %% tags=["solution"]
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), (1, 2, 3): (0, 0)})


# %%
check("0.1", cavity)

# %% [markdown]
# ## A thinner fluid
#
# Back to the vortex. We keep the very same $u$ and $p$, lower the viscosity to $10^{-6}$, and derive the force again.
#
# **Predict:** the mesh and the exact solution have not changed. Should the computed velocity change?

# %%
thin = meg.StokesProblem.manufactured(mesh, u, p, viscosity=1e-6)
standard, robust = meg.solve(thin, "meg"), meg.solve(thin, "pr-meg")

print(f"velocity error of    mEG: {meg.errors(standard).velocity_l2:.1e}")
print(f"velocity error of PR-mEG: {meg.errors(robust).velocity_l2:.1e}")
meg.plot.side_by_side(meg.plot.streamlines, [standard, robust], same_scale=False)
plt.show()

# %% [markdown]
# Read the two colour bars: the true speed is at most 0.06, and mEG reports thousands. The error of PR-mEG has not
# moved. Yet the two have the same mesh, the same unknowns and the same matrix.
#
# > **Why does the pressure ruin the velocity, and how can a change to the right-hand side alone cure it?**
#
# That is the question of this course. Lessons 01 to 05 build mEG from P1, one step at a time, and lesson 07 gives
# the answer.
#
# ## Summary
#
# - `meg.StokesProblem` holds the physics, `meg.solve` applies a method, and `meg.errors` and `meg.plot` judge it.
#   Without a name, `meg.solve` uses PR-mEG.
# - A method can converge, and still be useless at small viscosity.
#
# **Reading.** The course follows S. Lee and L. Mu, *A low-cost, parameter-free, and pressure-robust enriched
# Galerkin method for the Stokes equations* (2022), called "the paper" from here on.
#
# Next: [01 · Stokes and inf-sup](01_stokes_and_inf_sup.ipynb).
