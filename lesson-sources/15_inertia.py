# %% [markdown]
# # 15 · Inertia
#
# *45 minutes.* Afterwards you can add inertia to PR-mEG, solve the nonlinear equations with a Newton method of your
# own, and say in which real flows pressure-robustness matters.
#
# In lesson 07, PR-mEG beat mEG by a factor of a million, at $\nu = 10^{-6}$. In metres and seconds, that is the
# viscosity of water. But water in a box one metre wide does not obey Stokes's equations, for they leave out its
# inertia. **Does pressure-robustness still matter once we put the inertia back?**
#
# **This lesson goes beyond the paper**, which treats Stokes's equations only. You need lessons 07 and 11 for it.
#
# - **From the paper,** Lee and Mu (2022): the enriched space, the forms $a_w$ and $b$, and the reconstruction $R$.
# - **From other work:** the Navier–Stokes equations, upwinding, Newton's method, and two benchmarks, listed at the end.
# - **Tested numerically here, and not proved:** the combination of these with mEG and PR-mEG.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, worked_solution
import meg_firedrake as meg
import tempfile
from pathlib import Path
import gmsh
import numpy as np
from firedrake import *
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.linalg import spsolve

# %% [markdown]
# ## A steady flow accelerates
#
# Stokes's equations say that the forces on each drop of fluid cancel. Newton's second law says that they add up to its
# mass times its acceleration. Our flows are *steady*: the velocity at a fixed point never changes. But a drop does not
# stay at a fixed point. It moves on to places where the velocity is different, and so it accelerates.

# %%
sketch("accelerating_drop")

# %% [markdown]
# Let $X(t)$ be the position of the drop at the time $t$. It moves with the flow, so $X' = u(X)$. Differentiate the
# component $u_i(X(t))$ once more, with the chain rule:
#
# $$ X_i'' = \partial_x u_i\,X_1' + \partial_y u_i\,X_2' = u_1\,\partial_x u_i + u_2\,\partial_y u_i . $$
#
# This acceleration is written $(u\cdot\nabla)u$, where $u\cdot\nabla$ stands for $u_1\partial_x + u_2\partial_y$. It is
# called the **inertia**, or the **convection term**. Row $i$ of the matrix $\nabla u$ is
# $(\partial_x u_i, \partial_y u_i)$, so it is also that matrix times the vector $u$, which is `grad(u) * u` in UFL.
#
# Per unit of volume, the mass is the density. We divide the second law by it, so the force $f$, the pressure $p$ and
# the viscosity $\nu$ all stand for the physical ones divided by the density. The law then reads
# $(u\cdot\nabla)u = \nu\Delta u - \nabla p + f$, and we have the steady **Navier–Stokes equations**:
#
# $$ (u\cdot\nabla)u - \nu\Delta u + \nabla p = f, \qquad \nabla\cdot u = 0 . $$
#
# In this lesson $f = 0$, and the boundary drives the flow.
#
# ### The Reynolds number
#
# Suppose that the velocity has the size $U$, and changes by about as much over the length $L$. Each derivative then
# brings a factor $1/L$. The inertia has the size $U^2/L$, and the viscous term the size $\nu U/L^2$. Their ratio is the
# **Reynolds number**,
#
# $$ \mathrm{Re} = \frac{U^2/L}{\nu U/L^2} = \frac{UL}{\nu} . $$
#
# Stokes's equations are right if Re is far below 1. A bacterium in water, with $L = 10^{-6}$ m and $U = 10^{-5}$ m/s,
# has $\mathrm{Re} = 10^{-5}$. A bucket of water, with $L = 0.1$ m and $U = 0.1$ m/s, has $\mathrm{Re} = 10^4$. If we
# choose our units so that $L = 1$ and $U = 1$, then $\nu$ is simply $1/\mathrm{Re}$.
#
# Now read the equation as $(u\cdot\nabla)u = -\nabla p + \nu\Delta u$. At a large Re the last term is small, except in
# thin layers where $u$ changes over much less than $L$. Everywhere else, **the inertia is almost a gradient**. And a
# large gradient beside a small viscosity is just what mEG could not bear in lesson 07.
#
# ## A spinning bucket
#
# Put a bucket of water on a turntable, and wait until the water turns with it like a solid body. Seen from above, with
# the radius 1 and the speed 1 at the wall, its velocity is $u = (-y, x)$.

# %%
sketch("spinning_bucket")

# %% [markdown]
# This field is linear, so $\Delta u = 0$, and its divergence is $0 + 0$. Its inertia is
#
# $$ (u\cdot\nabla)u = -y\,\partial_x(-y, x) + x\,\partial_y(-y, x) = -y\,(0, 1) + x\,(-1, 0) = -(x, y) . $$
#
# Each drop accelerates towards the axis, as anything does that moves on a circle. What is left of the momentum equation
# is $\nabla p = (x, y)$. With $r^2 = x^2 + y^2$, its solution is
#
# $$ p = \tfrac12 r^2 + \text{a constant} . $$
#
# Here the inertia is *exactly* a gradient, and the same $u$ and $p$ solve the equations at every Re. You have seen this
# pressure: in a real bucket it holds up the water's surface, in the shape of a parabola.
#
# ## The convection term for a field that jumps
#
# The pressure balances the inertia as it balanced gravity in lesson 07. So PR-mEG must test the inertia as it tests a
# force, with $z = Rv$. For the velocity inside the term we take $w = Ru_h$, which is exactly divergence-free; we shall
# see in a moment what that is good for. mEG has no $R$, and takes $z = v$ and $w = u_h$.
#
# Inside the cells, the term is $((w\cdot\nabla)w, z)$. But $w$ jumps across edges, and a drop that crosses an edge
# changes its velocity at once. That is an acceleration too, and the integral over the cells misses it.

# %%
sketch("crossing_an_edge")

# %% [markdown]
# As in lesson 02, $n$ points from the "+" cell to the "−" cell, the jump is $[w] = w^+ - w^-$, and $\{w\}$ is the
# average. Let $s = \{w\}\cdot n$ be the speed at which fluid crosses the edge. (For $w = Ru_h$, both sides agree on
# $w\cdot n$ anyway.)
#
# 1. **How much momentum?** If $s > 0$, the volume $s$ goes from "+" to "−", per unit of time and of length. Its
#    velocity changes by $w^- - w^+ = -[w]$, so it gains the momentum $-s\,[w]$. If $s < 0$, the volume $-s$ goes the
#    other way, and its velocity changes by $+[w]$. The product is $-s\,[w]$ again.
# 2. **Which cell supplies it?** The test function has two values on the edge, and we must choose. We let the fluid
#    arrive with the velocity of the cell that it comes from, and the cell *downstream* must change that. This choice is
#    called **upwinding**. The downstream value is $z^- = \{z\} - \frac12[z]$ if $s > 0$, and
#    $z^+ = \{z\} + \frac12[z]$ if $s < 0$. With $\operatorname{sign}(s) = \pm 1$, one formula covers both:
#
#    $$ z_{\text{down}} = \{z\} - \tfrac12\operatorname{sign}(s)\,[z] . $$
#
# Add the edges to the cells. In this lesson $\langle\cdot,\cdot\rangle$ runs over the interior edges only. As
# $s\operatorname{sign}(s) = |s|$, the **convection form** is
#
# $$ \begin{aligned} c(w, z) &= ((w\cdot\nabla)w, z) - \langle s\,[w], z_{\text{down}}\rangle \\
# &= ((w\cdot\nabla)w, z) - \langle s\,[w], \{z\}\rangle + \tfrac12\langle |s|\,[w], [z]\rangle . \end{aligned} $$
#
# A smooth flow has $[w] = 0$, so the edge terms do not change the equations that we approximate. They make the form
# stable. Inertia carries kinetic energy around, and should never create any. A force times a velocity is a rate of
# work, so testing the momentum equation with the velocity itself gives the balance of energy. In it, $c(w, w)$ stands
# beside the viscous term, as a rate at which the flow loses energy. For $w = Ru_h$ in a closed vessel, that rate is
# never negative:
#
# $$ c(w, w) = \tfrac12\langle |s|\,[w], [w]\rangle \ge 0 . $$
#
# <details><summary>The working</summary>
#
# 1. By the chain rule, $(w\cdot\nabla)w\cdot w = w\cdot\nabla(\frac12|w|^2)$. As $\nabla\cdot w = 0$, the product rule
#    says that this is $\nabla\cdot(\frac12|w|^2\,w)$.
# 2. By the divergence theorem, its integral over a cell is the flux of $\frac12|w|^2\,w$ out of that cell. Nothing
#    crosses the walls. An interior edge is visited twice, with the outward speed $s$ from "+" and $-s$ from "−". So
#    $((w\cdot\nabla)w, w) = \langle s, \frac12|w^+|^2 - \frac12|w^-|^2\rangle$.
# 3. A difference of squares factorises:
#    $\frac12|w^+|^2 - \frac12|w^-|^2 = (w^+ - w^-)\cdot\frac12(w^+ + w^-) = [w]\cdot\{w\}$.
# 4. The first term of $c(w, w)$ is thus $\langle s\,[w], \{w\}\rangle$, and cancels the second. The third remains.
#
# Step 1 needs a field without divergence, and step 2 one without normal jumps. mEG's $w = u_h$ is neither, so it has no
# such guarantee.
#
# </details>
#
# PR-mEG for the Navier–Stokes equations now asks that, for all $v$ and $q$,
#
# $$ c(Ru_h, Rv) + a_w(u_h, v) - b(v, p_h) = 0, \qquad b(u_h, q) = 0 . $$
#
# Before we solve this ourselves, let us see what it is worth. `meg.NavierStokesProblem` takes the same arguments as
# `meg.StokesProblem`. `UnitDiskMesh(3)` is a coarse mesh of the unit disc that has been refined three times.
#
# **Predict:** the bucket's velocity is linear, so it lies in the space of both methods. Which of them finds it? How
# large is the other's error at the Reynolds number of a real bucket?

# %% tags=["reveal"]
disc = UnitDiskMesh(3)
x, y = SpatialCoordinate(disc)
rotation = as_vector([-y, x])

buckets, rows = {}, []
for Re in (10, 100, 1000, 10000):
    problem = meg.NavierStokesProblem(disc, viscosity=1 / Re, dirichlet={"on_boundary": rotation})
    rows.append({"Re": Re})
    for method in ("mEG", "PR-mEG"):
        buckets[method] = meg.solve(problem, method)
        error = norm(buckets[method].velocity - rotation) / norm(rotation)
        rows[-1][f"error of {method}"] = f"{error:.1%}" if error > 1e-10 else "round-off"
meg.Table(rows)

# %% tags=["reveal"]
for ax in meg.plot.side_by_side(meg.plot.speed, buckets):
    ax.set_title(f"{ax.get_title()}, Re = 10000")
show_figure(
    "The speed in the bucket. With mEG it drops sharply next to the wall, and the water inside turns far too slowly. "
    "With PR-mEG it grows evenly from the axis to the wall."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# PR-mEG is exact at every Re. To see why, put the rotation into the equations. It is linear, so it feels no viscous
# force, and $a_w(u, v) = 0$. It is continuous, so $Ru = u$, and the edge terms of $c$ vanish. Its inertia is
# $-\nabla p$, which leaves $c(u, Rv) = -(\nabla p, Rv)$. By lesson 07, this is zero for every discretely
# divergence-free $v$. Those $v$ alone determine the velocity, so the rotation is a solution.
#
# mEG has $-(\nabla p, v)$ there, which is not zero. The part of $p$ that a piecewise constant cannot balance pushes the
# fluid about, and only the small viscosity resists. The error grows with Re, to almost half of the flow itself.
# This time we did not choose a force to expose mEG: the flow supplies the gradient. And the wrong flow looks smooth and
# plausible, so that without the exact one we might have believed it.
#
# </details>
#
# The pressure of PR-mEG is as good as a piecewise constant can be. We compare it with the cell means of $r^2/2$, which
# `project` computes, after taking out the constant that makes their mean zero.

# %%
pressure = buckets["PR-mEG"].pressure
means = project((x**2 + y**2) / 2, pressure.function_space())
constant = assemble(means * dx) / assemble(1 * dx(domain=disc))
print("p_h is the cell mean of the exact pressure:", norm(pressure - (means - constant)) < 1e-8)

# %% [markdown]
# ## Newton's method
#
# The convection term is not linear in $u$, so one linear solve is no longer enough. For a single equation $F(u) = 0$,
# **Newton's method** improves a guess $u$ by following the tangent. Taylor's formula says
#
# $$ F(u + \delta) = F(u) + F'(u)\,\delta + \text{a rest of the size } \delta^2 . $$
#
# Drop the rest, and choose the change $\delta$ that makes the right side zero: $F'(u)\,\delta = -F(u)$. Then take
# $u + \delta$ as the next guess. All that is left of $F$ there is the rest that we dropped. So near the solution, each
# error is about a constant times the *square* of the one before. This is called **quadratic convergence**.

# %%
sketch("newton_tangents")

# %% [markdown]
# The same works for many equations. $F(u)$ is then a vector, the **residual**, and $F'(u)$ is the matrix of its
# derivatives, the **Jacobian** $J$. We build both for the lid-driven cavity, on a small version of lesson 11's mesh.
# The lid has the speed 1 and the box the side 1, so $\nu = 1/\mathrm{Re}$.

# %%
sketch("cavity_problem")

# %% [markdown]
# `A` and `B` are the matrices of $a_w/\nu$ and $b$. Leaving out the first row of `B` pins the pressure in one cell, as
# in lesson 05. `R` takes the coefficients of $v$ to those of $Rv$ in the space `"BDM", 1` of exercise 7.3, which holds
# all piecewise linear fields whose normal component does not jump. `sparse` hands a matrix to SciPy, which stores only
# its nonzero entries; `@`, `.T` and indexing work as they do for an array.


# %%
def sparse(matrix):
    """A bilinear form or a PETSc matrix, as a SciPy matrix."""
    if isinstance(matrix, Form):
        matrix = assemble(matrix).petscmat
    row_starts, columns, entries = matrix.getValuesCSR()
    return csr_matrix((entries, columns, row_starts), shape=matrix.getSize())


def cavity_mesh(n):
    mesh = UnitSquareMesh(n, n, diagonal="crossed")
    points = mesh.coordinates.dat.data
    points -= 0.7 * np.sin(2 * np.pi * points) / (2 * np.pi)  # moves the vertices towards the walls
    return mesh


mesh, lid = cavity_mesh(10), {4: (1, 0), (1, 2, 3): (0, 0)}
space, BDM = meg.EnrichedSpace(mesh), FunctionSpace(mesh, "BDM", 1)
A, B = sparse(meg.viscous_matrix(space)), sparse(meg.divergence_matrix(space))[1:]
R, free = sparse(meg.reconstruction_matrix(space)), free_unknowns(space.mixed)

# %% [markdown]
# ### The residual
#
# The form $c$ is linear in its second argument. So we can treat it as we treated the load in lesson 07: assemble it
# with the basis functions $z_a$ of BDM, and let $R^T$ carry the result back to the enriched space. Let $u$ and $p$ now
# be vectors of coefficients, and $C(w)$ the vector of the numbers $c(w, z_a)$. The equations are
#
# $$ F(u) - B^Tp = 0, \qquad Bu = 0, \qquad\text{where}\quad F(u) = \nu Au + R^T\,C(Ru) . $$
#
# In the code, `w` is a Function and not a `TrialFunction`, since it holds the present guess. The form reads whatever
# values `w` has when it is assembled. `dS(degree=3)` asks for the quadrature rule that the package uses. It is exact
# for a product of three linear factors, which is what we have on every edge along which $s$ keeps its sign.

# %%
w, z, n = Function(BDM), TestFunction(BDM), FacetNormal(mesh)
s = dot(avg(w), n("+"))
z_down = avg(z) - sign(s) / 2 * jump(z)
convection = inner(grad(w) * w, z) * dx - inner(s * jump(w), z_down) * dS(degree=3)

# %% [markdown]
# Our first guess will be the Stokes flow. Its vector holds the coefficients of $u^C$, and then those of the enrichment,
# in the order of the columns of `A` and `R`. We use it to test the formula for the energy. As $w = \sum_a w_a z_a$, the
# number $c(w, w)$ is the dot product of $C(w)$ with the coefficients $w_a$.

# %%
stokes = meg.solve(meg.StokesProblem(mesh, dirichlet=lid))
first_guess = np.concatenate([coefficients(stokes.continuous), coefficients(stokes.enrichment)])

w.dat.data[:] = R @ first_guess
print(f"c(w, w)           = {coefficients(assemble(convection)) @ coefficients(w):.3e}")
print(f"½ <|s| [w], [w]>  = {assemble(abs(s) / 2 * inner(jump(w), jump(w)) * dS(degree=3)):.3e}")

# %% [markdown]
# ### The Jacobian
#
# Change $w$ by a small field $d$, and multiply out. In the cells,
#
# $$ ((w + d)\cdot\nabla)(w + d) = (w\cdot\nabla)w
# + \underbrace{(d\cdot\nabla)w + (w\cdot\nabla)d}_{\text{linear in } d}
# + (d\cdot\nabla)d . $$
#
# The last term is the rest that Newton's method drops. On the edges, $s$ changes by $\{d\}\cdot n$ and $[w]$ by $[d]$,
# and their product is treated in the same way. $z_{\text{down}}$ stays as it is, because a small change does not alter
# the sign of $s$, except where $s$ is almost zero and the term with it. The part of the change that is linear in $d$ is
#
# $$ c'(w;\, d, z) = \big((d\cdot\nabla)w + (w\cdot\nabla)d,\ z\big)
# - \big\langle (\{d\}\cdot n)\,[w] + s\,[d],\ z_{\text{down}}\big\rangle . $$
#
# For a fixed $w$, this is a bilinear form in $d$ and $z$, so it has a matrix $C'(w)$. UFL can apply the product rule
# too: `derivative(form, w)` differentiates a form with respect to the Function `w`. We let it check our working.

# %%
d = TrialFunction(BDM)
linearised = inner(grad(w) * d + grad(d) * w, z) * dx
linearised -= inner(dot(avg(d), n("+")) * jump(w) + s * jump(d), z_down) * dS(degree=3)
print("The same as UFL's derivative:", np.allclose(dense(linearised), dense(derivative(convection, w))))

# %% [markdown]
# If $u$ changes by $\delta$, then $w = Ru$ changes by $d = R\delta$. So $C$ changes by $C'R\,\delta$, and $F$ by
# $J\delta$, with
#
# $$ J = \nu A + R^T\,C'(Ru)\,R . $$
#
# Put $F(u) + J\delta$ in the place of $F(u + \delta)$. The pressure and the constraint are linear already, so we solve
# for the new pressure itself. The equations $F(u) + J\delta - B^Tp = 0$ and $B(u + \delta) = 0$ are
#
# $$ \begin{pmatrix} J & -B^T \\ -B & 0 \end{pmatrix} \begin{pmatrix} \delta \\ p \end{pmatrix}
# = \begin{pmatrix} -F(u) \\ Bu \end{pmatrix} . $$
#
# **A Newton step is a Stokes solve with another matrix in the corner**, one that is no longer symmetric. The guess
# already has the right values on the boundary, so $\delta$ is zero there, and we keep only the free unknowns. `bmat`
# joins the blocks, with `None` for a zero one, and `spsolve` is SciPy's direct solver. We stop when a step changes the
# coefficients by less than $10^{-9}$ of their size.


# %%
def newton(guess, nu, most_steps=10):
    """The last guess, and the relative size of each step that was above the tolerance."""
    u, changes = guess.copy(), []
    for _ in range(most_steps):
        w.dat.data[:] = R @ u
        F = nu * A @ u + R.T @ coefficients(assemble(convection))
        J = nu * A + R.T @ sparse(linearised) @ R
        K = bmat([[J[free][:, free], -B[:, free].T], [-B[:, free], None]], format="csc")
        delta = spsolve(K, np.concatenate([-F[free], B @ u]))[: len(free)]
        u[free] += delta
        change = np.linalg.norm(delta) / np.linalg.norm(u)
        if change < 1e-9:
            break
        changes.append(change)
    return u, changes


at_100, changes = newton(first_guess, 1 / 100)
for step, change in enumerate(changes, 1):
    print(f"Step {step} changes u by {change:.0e}")

package = meg.solve(meg.NavierStokesProblem(mesh, viscosity=1 / 100, dirichlet=lid))
print("The same as the package's:", norm(from_coefficients(BDM, R @ at_100) - package.reconstructed_velocity) < 1e-8)

# %% [markdown]
# The exponent doubles with each step, which is quadratic convergence. This is also the best test of a Jacobian. With a
# term missing, the iteration may still find the right flow, but it gains only a fixed number of digits in each step.
#
# ## Continuation
#
# **Predict:** at Re = 100 we needed a handful of steps. How many will it take at Re = 1000, from the same first guess?

# %% tags=["reveal"]
ax = meg.plot.panels(size=(8.5, 3.6))
_, changes = newton(first_guess, 1 / 1000)
ax.semilogy(range(1, len(changes) + 1), changes, "x--", color="black", label="Re = 1000, from the Stokes flow")

u, done = first_guess, 0
for Re, start in ((100, "the Stokes flow"), (400, "Re = 100"), (1000, "Re = 400")):
    u, changes = newton(u, 1 / Re)
    ax.semilogy(done + np.arange(1, len(changes) + 1), changes, "o-", label=f"Re = {Re}, from {start}")
    done += len(changes)
ax.set(xlabel="Newton step", ylabel="relative change of $u$", xticks=range(1, done + 1))
ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
show_figure(
    "The size of each Newton step. Going straight to Re = 1000, the steps stay about as large as the flow itself. In "
    "three stages, through Re = 100 and 400, they fall faster and faster within each stage."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# After ten steps it is no nearer than at the start. The rest $(d\cdot\nabla)d$ that we dropped is small only if the
# guess is close, and the Stokes flow is far from the flow at Re = 1000.
#
# The coloured curves show the cure, which is called **continuation**. Solve at a Reynolds number that is easy, and use
# that flow as the first guess for a larger one. `meg.solve` does this unasked: if its steps grow, it goes back and
# tries a smaller Re first. A solution's `newton_steps` counts all of its steps, including the wasted ones.
#
# </details>
#
# ## The cavity at Re = 1000
#
# This flow is a standard test. As in lesson 11, we measure the strength of its main vortex by the least value of the
# stream function $\psi$. Botella and Peyret (1998) computed it with polynomials of very high degree. For a lid that
# moves to the right, their value is $-0.1189366$. We look for ours on a fine grid of points around the middle of the
# box, at which `meg.sample` evaluates $\psi$.

# %%
middle = np.stack(np.meshgrid(np.linspace(0.45, 0.65, 41), np.linspace(0.45, 0.65, 41)), axis=-1)
cavities, rows = {}, []
for size in (10, 20, 40):
    problem = meg.NavierStokesProblem(cavity_mesh(size), viscosity=1 / 1000, dirichlet=lid)
    for method in ("mEG", "PR-mEG"):
        flow = cavities[method] = meg.solve(problem, method)
        least = meg.sample(meg.stream_function(flow), middle).min()
        rows.append({"n": size, "unknowns": flow.unknowns, "method": method, "least ψ": least})
        rows[-1]["against the cited value"] = least / -0.1189366 - 1
meg.Table(rows, formats={"least ψ": ".4f", "against the cited value": "+.1%"})

# %% [markdown]
# A plus sign means that the vortex is too strong. The gap between the methods is far smaller than in the bucket, since
# this velocity is not linear, and both must approximate its thin layers. On the coarsest mesh, mEG is even the closer
# of the two. But PR-mEG's error falls by a factor of 4 to 5 each time that the cells are halved, while mEG's is slow to
# follow. On the finest mesh PR-mEG is about five times closer, and it already beats mEG's best value with a quarter of
# the unknowns.
#
# Is the inertia a gradient here too? The **vorticity** $\omega = \partial_x u_2 - \partial_y u_1$ tells us. It is twice
# the rate at which a drop turns about itself, so the bucket has $\omega = 2$ everywhere. For any divergence-free flow
# in the plane,
#
# $$ (u\cdot\nabla)u = \nabla\big(\tfrac12|u|^2\big) + \omega\,\nabla\psi . $$
#
# Wherever $\omega$ is constant, the last term is $\nabla(\omega\psi)$, and the whole inertia is a gradient.
#
# <details><summary>The working</summary>
#
# The first component of $\nabla(\frac12|u|^2)$ is $u_1\partial_x u_1 + u_2\partial_x u_2$, and that of the inertia is
# $u_1\partial_x u_1 + u_2\partial_y u_1$. The inertia is thus larger by
# $u_2\,(\partial_y u_1 - \partial_x u_2) = -\omega u_2$. In the second component, it is larger by
# $u_1\,(\partial_x u_2 - \partial_y u_1) = \omega u_1$. Finally, $u = (\partial_y\psi, -\partial_x\psi)$ says that
# $(-u_2, u_1) = \nabla\psi$.
#
# </details>
#
# We draw the level lines of $\psi$ on the finest mesh, in orange where $\psi > 0$ and the fluid turns against the main
# vortex. `meg.vorticity` gives $\omega$ as one value for each cell, and we sample it along a vertical line through the
# vortex. The black dot is Botella and Peyret's vorticity at the centre of the vortex. It is negative because the vortex
# turns clockwise.

# %%
left, right = meg.plot.panels(2, size=(4.4, 4))
psi = meg.stream_function(cavities["PR-mEG"])
meg.plot.contours(psi, [-0.115, -0.1, -0.08, -0.06, -0.04, -0.02, -5e-3, -1e-4], ax=left)
meg.plot.contours(psi, [2e-5, 1.5e-4, 7e-4, 1.4e-3], ax=left, colour="#D55E00")
left.axvline(0.53, linestyle="--", color="0.5")
left.set_title("level lines of ψ, PR-mEG")

for method, colour in (("mEG", "#0072B2"), ("PR-mEG", "#009E73")):
    height, omega = meg.sample_line(meg.vorticity(cavities[method]), (0.53, 0), (0.53, 1), count=200)
    right.plot(omega, height, color=colour, label=method)
right.plot(-2.068, 0.565, "o", color="black", label="Botella and Peyret")
right.set(xlim=(-8, 6), ylim=(0, 1), xlabel="ω", ylabel="$y$", title="vorticity on the dashed line")
right.legend()
show_figure(
    "On the left, a nearly round vortex fills the cavity, with an eddy in each bottom corner. On the right, the "
    "vorticity is close to −2 all through that vortex, where mEG's curve zigzags and PR-mEG's does not."
)

# %% [markdown]
# The vorticity is nearly constant over more than half of the height. The core of the cavity is much like a spinning
# bucket, which the layers along the walls keep turning. That core is also where mEG's vorticity zigzags from cell to
# cell, while PR-mEG's is smooth.
#
# ## Past a cylinder
#
# Our last flow is case 2D-1 of Schäfer and Turek (1996). A cylinder of diameter $D = 0.1$ stands slightly below the
# middle of a channel. The inflow is a parabola with the peak 0.3, and so with the mean $U = 0.2$. With $\nu = 10^{-3}$,
# the Reynolds number is $UD/\nu = 20$.

# %%
sketch("cylinder_in_a_stream")

# %% [markdown]
# The force of the fluid on the cylinder has two components: the *drag* along the channel, and the *lift* across it. The
# inertia has the size $U^2/D$, and so has the pressure gradient that balances it. Over the length $D$, the pressure
# thus changes by about $U^2$. It acts on a body of the width $D$, so the force has the size $U^2D$. It is customary to
# divide the force by $\frac12U^2D$, which gives the **drag and lift coefficients**.
#
# `meg.boundary_force` takes the force from the residual, as in lesson 11, and that now includes the convection term.
# The calls to Gmsh are those of lesson 11 too. The cells have the size $h$ on the cylinder, and grow to $5h$.


# %%
def channel_mesh(h):
    gmsh.initialize(interruptible=False)  # or the stop button would kill the kernel
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    channel, hole = shapes.addRectangle(0, 0, 0, 2.2, 0.41), shapes.addDisk(0.2, 0.2, 0, 0.05, 0.05)
    fluid, _ = shapes.cut([(2, channel)], [(2, hole)])
    shapes.synchronize()

    groups = {"inlet": [], "outlet": [], "walls": [], "cylinder": []}
    for _, curve in gmsh.model.getEntities(1):
        x = shapes.getCenterOfMass(1, curve)[0]
        groups["inlet" if x < 0.1 else "cylinder" if x < 1 else "walls" if x < 2 else "outlet"].append(curve)
    for name, curves in groups.items():
        gmsh.model.addPhysicalGroup(1, curves, name=name)
    gmsh.model.addPhysicalGroup(2, [fluid[0][1]], name="fluid")

    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: h * min(0.5 + 10 * np.hypot(x - 0.2, y - 0.2), 5))
    gmsh.model.mesh.generate(2)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(f"{folder}/channel.msh")
        gmsh.finalize()
        return meg.read_mesh(Path(folder, "channel.msh"))


def cylinder_problem(h):
    mesh = channel_mesh(h)
    y = SpatialCoordinate(mesh)[1]
    dirichlet = {"inlet": (4 * 0.3 * y * (0.41 - y) / 0.41**2, 0), ("walls", "cylinder"): (0, 0)}
    return meg.NavierStokesProblem(mesh, viscosity=1e-3, dirichlet=dirichlet, traction={"outlet": (0, 0)})


# %% [markdown]
# The benchmark also asks for $\Delta p$, the pressure at the front of the cylinder minus that at its back. (This
# $\Delta$ means a difference.) Either point may be a vertex, where $p_h$ has a value from each cell around it. So we
# sample a hair away from each, inside one cell.
#
# **Predict:** $\nu$ is the same as in the cavity. Will PR-mEG be ahead by as much?

# %% tags=["reveal"]
rows = []
for h in (0.008, 0.004):
    problem = cylinder_problem(h)
    for method in ("mEG", "PR-mEG"):
        flow = meg.solve(problem, method)
        drag, lift = meg.boundary_force(flow, "cylinder") / (0.5 * 0.2**2 * 0.1)
        front, back = meg.sample(flow.pressure, [(0.1499, 0.2001), (0.2501, 0.2001)])
        rows.append({"h": h, "method": method, "drag": drag, "lift": lift, "Δp": front - back})
rows.append({"h": None, "method": "cited", "drag": 5.579535, "lift": 0.010619, "Δp": 0.117520})
meg.Table(rows, formats={"h": "g", "drag": ".3f", "lift": ".4f", "Δp": ".3f"})

# %% tags=["reveal"]
ax = meg.plot.panels(size=(8, 4))
meg.plot.pressure(flow, ax=ax)
psi = meg.stream_function(flow)
on_cylinder = meg.sample(psi, (0.2501, 0.2001))
offsets = np.array([5e-5, 1.5e-4, 1e-3, 4e-3, 0.01, 0.02, 0.03])
meg.plot.contours(psi, np.sort(on_cylinder + np.concatenate([-offsets, offsets])), ax=ax)
ax.set(xlim=(0, 0.8), ylim=(0, 0.41), title="PR-mEG, Re = 20")
show_figure(
    "The pressure near the cylinder, with streamlines. It is highest at the front. The flow leaves the cylinder's "
    "sides, and two small eddies sit behind it."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is not ahead at all. The two methods hardly differ, and in the lift mEG is slightly closer. On the finer mesh, both
# have the drag to better than 0.1%. The lift is 500 times smaller, and comes only from the slight asymmetry, so it is
# harder. Both miss it by 1 to 3%, and even that is partly luck, for it depends on how the triangles happen to lie: put
# $h = 0.005$ into the loop, and both miss it by more than 10%. They miss $\Delta p$ by 2%. That error halves with $h$,
# as we expect of a pressure that is constant in each cell.
#
# What counts is not $\nu$ alone. By lesson 07, the pressure adds an error of about $h\,\|p\|_1/\nu$ to mEG's velocity,
# beside the error $h\,\|u\|_2$ that both methods have. The first of these norms includes the gradient of $p$, and the
# second the second derivatives of $u$. If the pressure balances the inertia, its gradient has the size $U^2/L$, while
# the second derivatives of $u$ have the size $U/L^2$. The first error over the second is then
# $(U^2/L)/(\nu U/L^2) = UL/\nu$, the Reynolds number. This is only a rough guide, as it compares two upper bounds
# without their constants. But it puts our flows in the right order: Re = 20 here, and 1000 in the cavity. The bucket is
# the extreme case, because its velocity has no second derivatives at all.
#
# </details>
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("15.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 15.1: any whirl
#
# A fluid circles the origin with the velocity $u = k\,r^m\,(-y, x)$, where $m \ne -1$. The bucket has $m = 0$, and the
# whirl around a plughole has $m = -2$. Its inertia is still a gradient. Return the pressure at the radius `r_out` minus
# that at the radius `r_in`, if the pressure balances the inertia alone.
#
# <details><summary>Hint 1</summary>
#
# Each drop stays on its circle. Does the factor $k\,r^m$ change along its path?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Each circle turns like a bucket with its own rate, and that rate occurs twice in $(u\cdot\nabla)u$. Find $dp/dr$, and
# integrate it.
#
# </details>


# %% tags=["exercise"]
def pressure_rise(k, m, r_in, r_out):
    return ...


# %% tags=["mistake"] says="kinetic energy"
def pressure_rise(k, m, r_in, r_out):
    return k**2 * (r_out ** (2 * m + 2) - r_in ** (2 * m + 2)) / 2


# %% tags=["mistake"] says="occurs twice"
def pressure_rise(k, m, r_in, r_out):
    return k * (r_out ** (m + 2) - r_in ** (m + 2)) / (m + 2)


# %% tags=["mistake"] says="minus the inertia"
def pressure_rise(k, m, r_in, r_out):
    return -(k**2) * (r_out ** (2 * m + 2) - r_in ** (2 * m + 2)) / (2 * m + 2)


# %% tags=["alternative"]
def pressure_rise(k, m, r_in, r_out):
    from scipy.integrate import quad

    return quad(lambda r: (k * r ** (m + 1)) ** 2 / r, r_in, r_out)[0]  # the square of the speed, over the radius


# %% tags=["solution"]
def pressure_rise(k, m, r_in, r_out):
    power = 2 * m + 2
    return k**2 * (r_out**power - r_in**power) / power


# %% [markdown] tags=["reasoning"]
# Write $g = k\,r^m$. The operator $u\cdot\nabla$ differentiates along a circle, on which $g$ is constant. So both
# factors $g$ come out, and the inertia is $g^2$ times the bucket's: $(u\cdot\nabla)u = -g^2\,(x, y)$. The pressure
# gradient is minus that. It points outwards and has the length $dp/dr = g^2 r = k^2 r^{2m+1}$, whose integral is
# $k^2 r^{2m+2}/(2m + 2)$. The pressure rises outwards for every $m$, which is why the surface dips over a plughole.

# %%
check("15.1", pressure_rise)

# %% [markdown]
# ### Exercise 15.2: Newton for another term
#
# A mat of weeds slows a stream with a force that grows faster than the speed. We model it by adding $\beta\,|u|^2u$ to
# the left side of the momentum equation. Return the matrix that this term adds to the Jacobian of PR-mEG, at the guess
# whose coefficients in the enriched space are `u`. Reconstruct both the velocity and the test function. `R` is the
# reconstruction as a NumPy array, and `BDM` the space that it maps into. `from_coefficients(BDM, values)` makes a
# Function, and `dense(form)` gives a form's matrix as a NumPy array.
#
# <details><summary>Hint 1</summary>
#
# Write the term as a form in $w = Ru$ and a BDM test function $z$. Where did $R$ and $R^T$ go in the lesson's $J$?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# In $(w\cdot w)\,w$, replace each of the three factors in turn by the change $d$, and add the results. Or leave that to
# `derivative`.
#
# </details>


# %% tags=["exercise"]
def weed_jacobian(R, BDM, u, beta):
    return ...


# %% tags=["mistake"] says="changes too"
def weed_jacobian(R, BDM, u, beta):
    w, d, z = from_coefficients(BDM, R @ u), TrialFunction(BDM), TestFunction(BDM)
    return beta * R.T @ dense(dot(w, w) * dot(d, z) * dx) @ R


# %% tags=["mistake"] says="rule for a number"
def weed_jacobian(R, BDM, u, beta):
    w, d, z = from_coefficients(BDM, R @ u), TrialFunction(BDM), TestFunction(BDM)
    return 3 * beta * R.T @ dense(dot(w, w) * dot(d, z) * dx) @ R


# %% tags=["mistake"] says="matrix on BDM"
def weed_jacobian(R, BDM, u, beta):
    w = from_coefficients(BDM, R @ u)
    return beta * dense(derivative(dot(w, w) * dot(w, TestFunction(BDM)) * dx, w))


# %% tags=["alternative"]
def weed_jacobian(R, BDM, u, beta):
    w = from_coefficients(BDM, R @ u)
    return beta / 4 * R.T @ dense(derivative(derivative(dot(w, w) ** 2 * dx, w), w)) @ R  # from the energy β|w|⁴/4


# %% tags=["solution"]
def weed_jacobian(R, BDM, u, beta):
    w, d, z = from_coefficients(BDM, R @ u), TrialFunction(BDM), TestFunction(BDM)
    change = dot(w, w) * d + 2 * dot(w, d) * w
    return beta * R.T @ dense(inner(change, z) * dx) @ R


# %% [markdown] tags=["reasoning"]
# The term is $\beta\,(|w|^2w, z)$, with $w = Ru$ and $z = Rv$. It has no derivatives, so it needs no edge terms.
# Multiplying out gives $|w + d|^2 = |w|^2 + 2\,w\cdot d + |d|^2$. Times $w + d$, the part that is linear in $d$ is
# $|w|^2d + 2\,(w\cdot d)\,w$. We assemble that on BDM. The $R$ on its right turns a change of $u$ into $d$, and the
# $R^T$ on its left carries the result back to the enriched test functions.

# %%
check("15.2", weed_jacobian)

# %% [markdown]
# ### Exercise 15.3: a better first guess
#
# Our continuation starts each stage from the last flow, unchanged. It can do better, by following the tangent of the
# curve $u(\nu)$. The coefficients `u` solve the discrete equations at the viscosity `nu`, and `J` is the Jacobian
# there. Return the guess $u + (\nu_{\text{new}} - \nu)\,\dot u$ for the viscosity `new_nu`, where $\dot u = du/d\nu$.
# `J`, `A`, `B` and `free` are as in the lesson, but the matrices are NumPy arrays: `np.block` joins them, and
# `np.linalg.solve` solves with the result.
#
# <details><summary>Hint 1</summary>
#
# The equations $\nu Au + R^TC(Ru) - B^Tp = 0$ and $Bu = 0$ hold for every $\nu$, with a $u$ and a $p$ that depend on
# it. Differentiate both with respect to $\nu$.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# You get the matrix of a Newton step, with another right side. The lid's speed does not depend on $\nu$, so $\dot u$ is
# zero on the boundary. But $u$ is not.
#
# </details>


# %% tags=["exercise"]
def next_guess(J, A, B, free, u, nu, new_nu):
    return ...


# %% tags=["mistake"] says="constraint"
def next_guess(J, A, B, free, u, nu, new_nu):
    u[free] -= (new_nu - nu) * np.linalg.solve(J[free][:, free], (A @ u)[free])
    return u


# %% tags=["mistake"] says="boundary values"
def next_guess(J, A, B, free, u, nu, new_nu):
    K = np.block([[J[free][:, free], -B[:, free].T], [-B[:, free], np.zeros((len(B), len(B)))]])
    right_side = np.concatenate([-A[free][:, free] @ u[free], np.zeros(len(B))])
    u[free] += (new_nu - nu) * np.linalg.solve(K, right_side)[: len(free)]
    return u


# %% tags=["mistake"] says="wrong way"
def next_guess(J, A, B, free, u, nu, new_nu):
    K = np.block([[J[free][:, free], -B[:, free].T], [-B[:, free], np.zeros((len(B), len(B)))]])
    u[free] += (new_nu - nu) * np.linalg.solve(K, np.concatenate([(A @ u)[free], np.zeros(len(B))]))[: len(free)]
    return u


# %% tags=["alternative"]
def next_guess(J, A, B, free, u, nu, new_nu):
    from scipy.linalg import null_space

    Z = np.eye(len(u))[:, free] @ null_space(B[:, free])  # a basis of the discretely divergence-free fields
    return list(u + (nu - new_nu) * Z @ np.linalg.solve(Z.T @ J @ Z, Z.T @ A @ u))


# %% tags=["solution"]
def next_guess(J, A, B, free, u, nu, new_nu):
    K = np.block([[J[free][:, free], -B[:, free].T], [-B[:, free], np.zeros((len(B), len(B)))]])
    slope = np.zeros(len(u))
    slope[free] = np.linalg.solve(K, np.concatenate([-(A @ u)[free], np.zeros(len(B))]))[: len(free)]
    return u + (new_nu - nu) * slope


# %% [markdown] tags=["reasoning"]
# By the product rule, the derivative of $\nu Au$ is $Au + \nu A\dot u$. By the chain rule, that of $R^TC(Ru)$ is
# $R^TC'R\,\dot u$. The two terms with $\dot u$ add up to $J\dot u$, so
#
# $$ J\dot u - B^T\dot p = -Au, \qquad B\dot u = 0 . $$
#
# We keep the free rows, and the free columns of $J$ and $B$. The product $Au$ needs all of $u$, with the lid. The
# matrix is that of a Newton step at the solution, so a program that keeps its factors gets this guess almost for free.

# %%
check("15.3", next_guess)

# %% [markdown]
# ## Summary
#
# - A drop in a steady flow has the acceleration $(u\cdot\nabla)u$. The Reynolds number $UL/\nu$ compares it with the
#   viscous term.
# - At a large Re, the inertia is almost a gradient outside thin layers, and in a spinning bucket it is exactly one.
#   That is why pressure-robustness matters in real flows.
# - PR-mEG uses $c(Ru_h, Rv)$. Its edge terms count the jumps as accelerations, and it never creates energy in a closed
#   vessel.
# - A Newton step is a Stokes solve with the Jacobian $\nu A + R^TC'R$. It converges quadratically from a close guess,
#   and continuation in Re supplies one.
# - PR-mEG is exact for the bucket, and clearly ahead in the cavity once the mesh is fine enough. For the cylinder at
#   Re = 20, the two methods hardly differ.
#
# **Reading.** None of this is in the paper, and the proof of lesson 13 does not cover it. The cavity's values are from
# Botella and Peyret, *Benchmark spectral results on the lid-driven cavity flow* (1998). The cylinder is from Schäfer
# and Turek, *Benchmark computations of laminar flow around a cylinder* (1996), with the more precise values of the
# FeatFlow project's page on that benchmark. We took both sets of numbers from public codes that quote them.
#
# Newton's method finds a steady flow, but does not say whether a real fluid would stay in it. At Re = 100, the flow
# past our cylinder does not. Next: [16 · Time](16_time.ipynb).
