# %% [markdown]
# # 00 · A first flow
#
# *15 minutes.* Afterwards you can set up a Stokes problem, solve it with the three methods of this course, and look
# at the result. You will also have met the question that the rest of the course answers.
#
# This lesson is a tour: our package `meg` does the work, and you need not follow every line. From lesson 01 on you
# build each piece yourself, and in lesson 12 you write the whole solver without the package.
#
# Run each cell with **Shift + Enter**. The code uses Firedrake, a finite element library that turns formulas into
# programs. The first time it meets a formula it compiles it, so a cell can take half a minute. After that it is quick.

# %%
from meg_firedrake.lesson import check, show_figure, sketch, worked_solution
import meg_firedrake as meg
from firedrake import *

# %% [markdown]
# ## The equations
#
# Honey, magma and the water around a bacterium all move so slowly that inertia does not matter. Their velocity
# $u = (u_1, u_2)$ and pressure $p$ obey the **Stokes equations**
#
# $$ -\nu \Delta u + \nabla p = f, \qquad \nabla \cdot u = 0 . $$
#
# The first is Poisson's equation for each component of $u$, with the viscosity $\nu$ (how thick the fluid is), a force
# $f$, and one more force from the pressure. In the second, $\nabla\cdot u = \partial_x u_1 + \partial_y u_2$ is the
# **divergence**, the rate at which fluid spreads out from a point. It is zero, because fluid is neither made nor lost.
#
# Our first flow is a vortex in the unit square. Fluid sticks to a wall, so $u = 0$ on the boundary.

# %%
sketch("vortex_problem")

# %% [markdown]
# To test a method we work backwards: choose $u$ and $p$, and let the computer derive $f$ from the first equation. This
# is called a *manufactured solution*. For any smooth function $\psi$, the field
# $u = (\partial_y \psi, -\partial_x \psi)$ satisfies the second equation:
#
# $$ \nabla\cdot u = \partial_x\partial_y\psi - \partial_y\partial_x\psi = 0 . $$
#
# It flows along the level lines of $\psi$, which is called its *stream function*. So a bump that is flat at the walls
# gives our vortex.
#
# In the code, the mesh has 32 × 32 squares, each cut into two triangles. `x` and `y` are symbols for the coordinates,
# `.dx(0)` and `.dx(1)` are $\partial_x$ and $\partial_y$, and `as_vector` joins two formulas into a vector.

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
# All three use the same unknowns. The velocity has the continuous, piecewise linear (P1) functions that you know,
# *enriched* by one extra function on each triangle. The pressure has one value per triangle. The extra functions jump
# from one triangle to the next, so each method has a *penalty*, a term that keeps the jumps small.
#
# | method | what is special |
# |---|---|
# | **EG**, enriched Galerkin | is reliable only if you choose the penalty's weight $\rho$ large enough |
# | **mEG**, modified EG | is stable with any positive weight, so we fix $\rho = 1$ |
# | **PR-mEG**, pressure-robust mEG | has the matrix of mEG, and another right-hand side |

# %%
solutions = [
    meg.solve(problem, "eg", penalty=10),
    meg.solve(problem, "meg"),
    meg.solve(problem, "pr-meg"),
]
meg.plot.side_by_side(meg.plot.streamlines, solutions)
show_figure("Streamlines from EG, mEG and PR-mEG. Each shows one vortex that turns anticlockwise about the centre.")

# %% [markdown]
# The white lines are *streamlines*, the paths of the fluid, and the colour is its speed. All three methods find the
# vortex. As we know the exact solution, we can also measure the error of a computed velocity $u_h$, and likewise of a
# pressure. We use the $L^2$ norm, $\|u - u_h\| = \big(\int |u - u_h|^2\big)^{1/2}$. Expect a larger error in the
# pressure: it ranges from $-10$ to $10$, and has only one value per triangle.

# %%
for solution in solutions:
    error = meg.errors(solution)
    print(f"{solution.method:>6}: velocity error {error.velocity_l2:.1e}, pressure error {error.pressure_l2:.2f}")

# %% [markdown]
# ## A flow without a known solution
#
# A real problem is given by a force and by the velocity on the boundary. Prescribing the values of the unknown there
# is called a **Dirichlet condition**, and `meg.StokesProblem` takes it as `dirichlet=`, a Python dictionary.
#
# - Each *key* names a part of the boundary by its number, its **marker**. Firedrake marks the sides of the square
#   1 (left), 2 (right), 3 (bottom) and 4 (top). A tuple of markers names several sides at once.
# - Each *value* is the velocity $(u_1, u_2)$ on that part, as numbers or as formulas in `x` and `y`.
# - Every side needs a condition. At a corner where two entries meet, the later one wins.
#
# The force is zero unless you pass `force=`. Here the square is a piece of a channel: the fluid enters on the left
# and leaves on the right with a parabolic profile, and sticks to the bottom and the top.

# %%
profile = (4 * y * (1 - y), 0)
channel = meg.StokesProblem(mesh, dirichlet={(1, 2): profile, (3, 4): (0, 0)})

meg.plot.streamlines(meg.solve(channel, "pr-meg"))
show_figure("Straight streamlines from left to right. The speed is 1 at half height, and 0 at the bottom and the top.")

# %% [markdown]
# ## A thinner fluid
#
# Back to the vortex. We keep the very same $u$ and $p$, lower the viscosity to $10^{-6}$, and derive the force again.
# In this course, a **Predict** asks you to commit to an answer before you run or unfold what follows.
#
# **Predict:** the mesh and the exact solution have not changed. Will the velocity errors of mEG and PR-mEG stay as
# they were, grow a little, or grow a lot?

# %% tags=["reveal"]
thin = meg.StokesProblem.manufactured(mesh, u, p, viscosity=1e-6)
standard, robust = meg.solve(thin, "meg"), meg.solve(thin, "pr-meg")

print(f"velocity error of    mEG: {meg.errors(standard).velocity_l2:.1e}")
print(f"velocity error of PR-mEG: {meg.errors(robust).velocity_l2:.1e}")
meg.plot.side_by_side(meg.plot.streamlines, [standard, robust], same_scale=False)
show_figure(
    "Streamlines at viscosity 0.000001, each on its own colour scale. mEG has lost the vortex, and reaches speeds in "
    "the thousands. PR-mEG shows the same vortex as before, with speeds up to 0.06."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The error of mEG has grown about a millionfold. Read the two colour bars: the true speed is at most 0.06, and mEG
# reports thousands. The error of PR-mEG has not moved.
#
# The force $f = -\nu\Delta u + \nabla p$ is now almost all $\nabla p$. The pressure should balance that part, and
# leave the velocity alone. In mEG a little of it drives the velocity instead, and a fluid that is a million times
# thinner responds a million times more strongly. Yet PR-mEG has the same mesh, the same unknowns and the same matrix.
#
# > **Why does the pressure ruin the velocity, and how can a change to the right-hand side alone cure it?**
#
# That is the question of this course. Lessons 01 to 05 build mEG from P1, one step at a time, and lesson 07 gives
# the answer.
#
# </details>
#
# ## Exercises
#
# Replace the `...`, run that cell, then run the check beneath it. If the hints are not enough, run
# `worked_solution("0.1")` in a new cell to see a solution with its reasoning.
#
# The *lid-driven cavity* is a box of fluid whose lid slides sideways and drags the fluid along.

# %%
sketch("cavity_problem")

# %% [markdown]
# ### Exercise 0.1: a flow of your own
#
# Return the lid-driven cavity on the given `mesh` of the unit square, as a `meg.StokesProblem`. There is no force, the
# top wall slides with velocity $(1, 0)$, and the other walls rest. The two top corners may move with the lid or rest,
# as you like.
#
# <details><summary>Hint 1</summary>
#
# Start from the channel above. Which sides of the cavity share a velocity, and what are their markers?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The dictionary needs two entries: one for the lid, and one whose key is a tuple of three markers. A wall at rest has
# a velocity too, with two components.
#
# </details>


# %% tags=["exercise"]
def cavity(mesh):
    return ...


# %% tags=["mistake"] says="top has marker 4"
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={3: (1, 0), (1, 2, 4): (0, 0)})


# %% tags=["mistake"] says="(-1, 0)"
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (-1, 0), (1, 2, 3): (0, 0)})


# %% tags=["mistake"] says="no force"
def cavity(mesh):
    return meg.StokesProblem(mesh, force=(1, 0), dirichlet={4: (1, 0), (1, 2, 3): (0, 0)})


# %% tags=["mistake"] says="should be (1, 0)"
def cavity(mesh):
    x = SpatialCoordinate(mesh)[0]
    return meg.StokesProblem(mesh, dirichlet={4: (4 * x * (1 - x), 0), (1, 2, 3): (0, 0)})


# %% tags=["mistake"] says="traction"
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), 3: (0, 0)}, traction={(1, 2): (0, 0)})


# %% tags=["alternative"]
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), (1, 2, 3): as_vector([0, 0])})


# %% tags=["alternative"]
def cavity(mesh):
    return meg.StokesProblem(mesh, force=(0, 0), dirichlet={"on_boundary": (0, 0), 4: Constant((1, 0))})


# %% tags=["solution"]
def cavity(mesh):
    return meg.StokesProblem(mesh, dirichlet={4: (1, 0), (1, 2, 3): (0, 0)})


# %% [markdown] tags=["reasoning"]
# The lid is the top side, which has marker 4, and its velocity is $(1, 0)$. The left, right and bottom sides have the
# markers 1, 2 and 3, and share the velocity $(0, 0)$. We leave `force=` out, so the force is zero.
#
# The two top corners belong to the lid and to a wall. The walls come later in the dictionary, so the corners rest. The
# other order is accepted too. To see the flow, run `meg.plot.streamlines(meg.solve(cavity(mesh)))`.

# %%
check("0.1", cavity)

# %% [markdown]
# ## Summary
#
# - The Stokes equations are Poisson's equation for a vector, with a pressure that keeps its divergence zero.
# - `meg.StokesProblem` holds the physics, `meg.solve` applies a method, and `meg.errors` and `meg.plot` judge it.
#   Without a name, `meg.solve` uses PR-mEG.
# - One good result says little about a method: try it at another viscosity too.
#
# **Reading.** The course follows S. Lee and L. Mu, *A low-cost, parameter-free, and pressure-robust enriched
# Galerkin method for the Stokes equations* (2022), called "the paper" from here on. You do not need a copy. Keep the
# [glossary](glossary.md) at hand: it has the terms, symbols and formulas of all the lessons.
#
# Next: [A Firedrake primer](00b_firedrake_primer.ipynb). If you know Firedrake, go on to
# [01 · Stokes and inf-sup](01_stokes_and_inf_sup.ipynb).
