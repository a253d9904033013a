# %% [markdown]
# # 16 · Time
#
# *45 minutes.* Afterwards you can write a second-order time loop for PR-mEG, choose a step that keeps it stable, and
# measure how often a cylinder sheds its vortices.
#
# A wire hums in a steady wind. Nothing in the data changes, and yet the flow behind the wire swings from side to side.
# A steady solver cannot find that flow. **How do we follow a flow in time, and at what pitch does the wire hum?**
#
# **This lesson goes beyond the paper**, which treats steady Stokes flow only. You need lesson 15 for it, and the drag
# term of lesson 14. Its parts come from three places.
#
# - **From the paper,** Lee and Mu (2022): the enriched space, the forms $a_w$ and $b$, and the reconstruction $R$.
# - **From other work:** the formula for a step in time, the lattice of vortices, and the benchmark of the cylinder.
# - **Tested numerically here, and not proved:** the combination of these with mEG and PR-mEG.

# %%
from meg_firedrake.lesson import check, coefficients, from_coefficients
from meg_firedrake.lesson import show_animation, show_figure, sketch, worked_solution
import meg_firedrake as meg
import tempfile
import textwrap
from pathlib import Path
import gmsh
import numpy as np
from firedrake import *
from firedrake.pyplot import tricontourf
from matplotlib.patches import Circle
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.linalg import splu

# %% [markdown]
# ## A slope from the past
#
# In lesson 15, a drop accelerated only because it moved to a place with another velocity. If the velocity at a fixed
# place changes too, its rate of change $u_t = \partial u/\partial t$ adds to that acceleration:
#
# $$ u_t + (u\cdot\nabla)u - \nu\Delta u + \nabla p = f, \qquad \nabla\cdot u = 0 . $$
#
# We are given the velocity at $t = 0$, and compute it at the times $t_n = n\,\Delta t$. Here $\Delta t$ is the length
# of a **time step**, and $u^n$ is the velocity at $t_n$: the $n$ is an index, and not a power. To find $u^{n+1}$, we
# demand the equations at $t_{n+1}$. So we need the slope $u_t$ at that time, from $u^{n+1}$ and the earlier values.

# %%
sketch("slope_from_the_past")

# %% [markdown]
# The **backward Euler** method takes the slope of the line through the last two values, $(u^{n+1} - u^n)/\Delta t$.
# We do better with the parabola through the last three. Measure the time from $t_{n+1}$, as $\tau = t - t_{n+1}$, and
# write the parabola as $u^{n+1} + \alpha\tau + \beta\tau^2$. Its slope at $\tau = 0$ is $\alpha$. It must pass through
# $u^n$ at $\tau = -\Delta t$, and through $u^{n-1}$ at $\tau = -2\Delta t$:
#
# $$ \begin{aligned} u^n &= u^{n+1} - \alpha\,\Delta t + \beta\,\Delta t^2, \\
# u^{n-1} &= u^{n+1} - 2\alpha\,\Delta t + 4\beta\,\Delta t^2 . \end{aligned} $$
#
# Four times the first equation minus the second has no $\beta$: it reads
# $4u^n - u^{n-1} = 3u^{n+1} - 2\alpha\,\Delta t$. Solve that for $\alpha$:
#
# $$ u_t(t_{n+1}) \approx \frac{3u^{n+1} - 4u^n + u^{n-1}}{2\,\Delta t} . $$
#
# This is the *backward differentiation formula* of second order, or **BDF2**. *Second order* means that its error is
# proportional to $\Delta t^2$, so that half the step gives a quarter of the error. Backward Euler is of first order.
#
# <details><summary>The working of the two orders</summary>
#
# Expand the exact velocity in Taylor's series around $t_{n+1}$. All derivatives are taken at that time.
#
# $$ \begin{aligned}
# u^n &= u^{n+1} - \Delta t\,u_t + \tfrac12\Delta t^2\,u_{tt} - \tfrac16\Delta t^3\,u_{ttt} + \dots \\
# u^{n-1} &= u^{n+1} - 2\Delta t\,u_t + 2\Delta t^2\,u_{tt} - \tfrac43\Delta t^3\,u_{ttt} + \dots \end{aligned} $$
#
# The first line gives $(u^{n+1} - u^n)/\Delta t = u_t - \frac12\Delta t\,u_{tt} + \dots$, which is first order.
#
# In $3u^{n+1} - 4u^n + u^{n-1}$, the factor of $u^{n+1}$ is $3 - 4 + 1 = 0$. That of $\Delta t\,u_t$ is $4 - 2 = 2$,
# that of $\Delta t^2u_{tt}$ is $-2 + 2 = 0$, and that of $\Delta t^3u_{ttt}$ is $\frac23 - \frac43 = -\frac23$. Divide
# by $2\Delta t$, and BDF2 gives $u_t - \frac13\Delta t^2\,u_{ttt} + \dots$, which is second order.
#
# </details>
#
# ## The mass term
#
# The new term must be tested, and the question is with what. Think of a closed tank of water that is being shaken.
# All the water moves with the tank, so $u_t$ is the same vector everywhere. A constant vector is a gradient, and the
# pressure balances it. Lessons 07, 14 and 15 have taught us what to do with a term that the pressure may have to
# balance: test it with $Rv$. We reconstruct the velocity too, and get the **mass term**
#
# $$ (Ru_t, Rv) . $$
#
# That second $R$ makes the matrix symmetric. And for $v = u$, the term is the rate of change of $\frac12\|Ru\|^2$,
# the kinetic energy. mEG has no $R$, and uses $(u_t, v)$.
#
# We know the matrix from the drag of lesson 14. Let $z_a$ be the basis functions of BDM. If $M$ is their *mass matrix*,
# with the entries $(z_b, z_a)$, then $(Ru, Rv)$ has the matrix $R^TMR$. That lesson also found enrichments with
# $Rv = 0$. They would have no mass at all, so we add a stabilisation like the one there, $3\,(u^D_t, v^D)$. It is
# small, as $u^D$ is of the order $h^2$, and its weight was found by experiment. With $S$ for
# the matrix of $(u^D, v^D)$, the whole mass matrix is
#
# $$ M_R = R^TMR + 3\,S . $$
#
# ## One matrix for all steps
#
# From here on, $u^n$ and $p^n$ are vectors of coefficients. As in lesson 15, $\nu A$ is the matrix of $a_w$, $B$ that
# of $b$, and $R^TC(Ru)$ the vector of the convection term. Without a force, a step would be
#
# $$ M_R\,\frac{3u^{n+1} - 4u^n + u^{n-1}}{2\,\Delta t} + \nu Au^{n+1} + R^TC(Ru^{n+1}) - B^Tp^{n+1} = 0,
# \qquad Bu^{n+1} = 0 . $$
#
# That is not linear in $u^{n+1}$, so each of thousands of steps would need Newton's method. But we can guess $u^{n+1}$
# well. Continue the line through the last two values by one more step, which is called **extrapolation**:
#
# $$ u^* = u^n + (u^n - u^{n-1}) = 2u^n - u^{n-1} . $$
#
# Take twice the first series in the fold, minus the second. The terms with $u_t$ cancel, and what remains is
# $u^* = u^{n+1} - \Delta t^2u_{tt} + \dots$, an error of second order, like BDF2's own. So we put $u^*$ into the
# convection term, and move all that is known to the right:
#
# $$ \Big(\frac{3}{2\,\Delta t}M_R + \nu A\Big)u^{n+1} - B^Tp^{n+1}
# = M_R\,\frac{4u^n - u^{n-1}}{2\,\Delta t} - R^TC(Ru^*), \qquad Bu^{n+1} = 0 . $$
#
# This is Stokes's problem with the drag $3/(2\Delta t)$, which lesson 14 called a Brinkman problem, and **its matrix is
# the same in every step**. A direct solver spends most of its time on *factorising* the matrix into two triangular
# ones. We do that once, and keep them.
#
# ## A lattice of vortices
#
# We need a flow to try this on. With $k = 2\pi$, and a factor $F(t)$ that we shall find, take
#
# $$ u = F(t)\,(\sin kx\cos ky,\; -\cos kx\sin ky) . $$

# %%
sketch("vortex_lattice")

# %% [markdown]
# It is called the **Taylor–Green vortex**, and it solves the equations with no force. There are three things to check.
#
# 1. The divergence is $Fk\cos kx\cos ky - Fk\cos kx\cos ky = 0$.
# 2. The first component of the inertia is
#    $u_1\partial_xu_1 + u_2\partial_yu_1 = F^2k\sin kx\cos kx\,(\cos^2ky + \sin^2ky) = \frac12F^2k\sin 2kx$. The second
#    is likewise $\frac12F^2k\sin 2ky$. So **the inertia is a pure gradient**, and the pressure
#    $p = \frac14F^2(\cos 2kx + \cos 2ky)$ cancels it.
# 3. What remains is $u_t = \nu\Delta u$. Two derivatives in $x$ or in $y$ give a factor $-k^2$, so
#    $\Delta u = -2k^2u$, and $F = e^{-2k^2\nu t}$. The lattice keeps its shape, and slowly fades.
#
# The pattern repeats, so we use the unit square with its opposite sides joined, like the cell of lesson 14. It has no
# boundary, and thus no boundary conditions. Here are the matrices, and lesson 15's convection term. In the form for
# $S$, `c` and `d` are the enrichment's factors in the trial and the test function.


# %%
def sparse(matrix):
    """A bilinear form or a PETSc matrix, as a SciPy matrix."""
    if isinstance(matrix, Form):
        matrix = assemble(matrix, mat_type="aij").petscmat
    row_starts, columns, entries = matrix.getValuesCSR()
    return csr_matrix((entries, columns, row_starts), shape=matrix.getSize())


mesh = PeriodicUnitSquareMesh(16, 16)
space, BDM = meg.EnrichedSpace(mesh), FunctionSpace(mesh, "BDM", 1)
A, R = sparse(meg.viscous_matrix(space)), sparse(meg.reconstruction_matrix(space))
B = sparse(meg.divergence_matrix(space))[1:]  # without its first row, which pins the pressure in one cell

w, z = Function(BDM), TestFunction(BDM)
(_, c), (_, d) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
M = sparse(inner(TrialFunction(BDM), z) * dx)
S = sparse(inner(c * space.offset, d * space.offset) * dx)  # space.offset is x − x_T
M_R = R.T @ M @ R + 3 * S

s = dot(avg(w), FacetNormal(mesh)("+"))
z_down = avg(z) - sign(s) / 2 * jump(z)
convection_form = inner(grad(w) * w, z) * dx - inner(s * jump(w), z_down) * dS(degree=3)


def convection(u):
    """The vector Rᵀ C(Ru)."""
    w.dat.data[:] = R @ u
    return R.T @ coefficients(assemble(convection_form))


# %% [markdown]
# ## The time loop
#
# `splu` is SciPy's factorisation. Our `factorised` calls it once, and returns a function that turns any right side
# into a velocity.
#
# BDF2 needs two earlier velocities, and at the start we have only one. So the first step is backward Euler's, with
# $u^0$ in the convection term:
#
# $$ \Big(\frac{1}{\Delta t}M_R + \nu A\Big)u^1 - B^Tp^1 = \frac{1}{\Delta t}M_Ru^0 - R^TC(Ru^0) . $$


# %%
def factorised(momentum):
    factors = splu(bmat([[momentum, -B.T], [-B, None]], format="csc"))
    return lambda load: factors.solve(np.concatenate([load, np.zeros(B.shape[0])]))[: len(load)]


def bdf2(older, old, nu, dt, steps):
    """The two velocities that are given, and those after each of `steps` more steps."""
    solved, flows = factorised(3 / (2 * dt) * M_R + nu * A), [older, old]
    for _ in range(steps):
        older, old = flows[-2:]
        flows.append(solved(M_R @ (4 * old - older) / (2 * dt) - convection(2 * old - older)))
    return flows


def march(start, nu, dt, end):
    """The velocities at the times 0, dt, 2 dt, …, end."""
    first = factorised(M_R / dt + nu * A)(M_R @ start / dt - convection(start))
    return bdf2(start, first, nu, dt, round(end / dt) - 1)


# %% [markdown]
# A lattice that only fades would be too easy a test. So we let a uniform stream $(1, 0.5)$ carry it along. To someone
# who drifts with the stream, it is the same flow as before.
#
# The start $u^0$ must be a field of our space with $Bu^0 = 0$. We take the one that is nearest to the formula $u(0)$,
# its *projection*. Its error is orthogonal to the fields that we may choose from: $(Ru^0 - u(0), Rv) = 0$ for every $v$
# with $Bv = 0$. As in Stokes's problem, a pressure lets us test with all $v$ instead, since $B^Tp$ does no work on
# those with $Bv = 0$. With the small term for the enrichment, this gives $M_Ru^0 - B^Tp = \ell$ and $Bu^0 = 0$, where
# the load $\ell$ holds the numbers $(u(0), Rv)$.

# %%
x, y = SpatialCoordinate(mesh)
k = 2 * pi
lattice = as_vector([sin(k * x) * cos(k * y), -cos(k * x) * sin(k * y)])
drifting = lattice + Constant((1, 0.5))
start = factorised(M_R)(R.T @ coefficients(assemble(inner(drifting, z) * dx(degree=6))))


def size(u):
    """‖Ru‖, from the coefficients of u."""
    return np.sqrt((R @ u) @ M @ (R @ u))


# %% [markdown]
# The exact flow cannot tell us the order in time, as the error of the mesh would hide that of the step. So we keep the
# mesh, halve the step again and again, and see how much the result at $t = 0.2$ changes. If the error is
# $K\Delta t^q$, with some constant $K$, then that change is $K(2\Delta t)^q - K\Delta t^q = (2^q - 1)K\Delta t^q$. It
# falls by $2^q$ with each halving, so the logarithm to base 2 of that ratio is the order $q$.
#
# **Predict:** our first step is only of first order. Will the result be of first order, or of second?

# %% tags=["reveal"]
nu, steps = 0.01, (0.008, 0.004, 0.002, 0.001)
at_the_end = {dt: march(start, nu, dt, 0.2)[-1] for dt in steps}
rows, previous = [], None
for dt in steps[1:]:
    change = size(at_the_end[dt] - at_the_end[2 * dt])
    rows.append({"Δt": dt, "change from 2 Δt": change, "order": previous and np.log2(previous / change)})
    previous = change
meg.Table(rows, formats={"Δt": "g", "change from 2 Δt": ".1e", "order": ".1f"})

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is of second order. Backward Euler's *slope* is wrong by a multiple of $\Delta t$. It acts for the time $\Delta t$,
# so one step leaves an error of the size $\Delta t^2$ in the velocity. The method is of first order only because a
# whole run adds up $1/\Delta t$ such errors. We make just one of them.
#
# </details>
#
# ## The package agrees
#
# `meg.evolve` takes a problem, the step, the time of the end, and the `initial` velocity. It is a *generator*: it
# computes the next solution only when a loop asks for it, so a long run need not fit into memory. Here `list` asks for
# all of them. Each is a solution like those of `meg.solve`, and has a `time` as well. The first is that after one step,
# so with the step 0.001, `solutions[99]` is the flow at $t = 0.1$.
#
# The package starts in another way, with two shortened Euler steps that have BDF2's matrix, which saves a
# factorisation. So we compare twice: from our own start, and with our loop started from two of the package's solutions.

# %%
problem = meg.NavierStokesProblem(mesh, viscosity=nu)
solutions = list(meg.evolve(problem, step=0.001, end=0.2, initial=drifting))
theirs = [np.concatenate([coefficients(each.continuous), coefficients(each.enrichment)]) for each in solutions]
print(solutions[-1])
print(f"From our own start, the results differ by {size(at_the_end[0.001] - theirs[-1]):.0e}.")

ours = bdf2(theirs[99], theirs[100], nu, 0.001, steps=99)
print("From the same two velocities, they agree up to round-off:", size(ours[-1] - theirs[-1]) < 1e-10)

# %% [markdown]
# ## The step has a limit
#
# The extrapolation has a price. It guesses the flow at a place from that place's own past, and then the convection term
# looks only at the next cells. That cannot work if the fluid comes from further away within one step. The number of
# cells that the fluid crosses in a step is the **Courant number**,
#
# $$ \mathrm{Co} = \frac{|u|\,\Delta t}{h} . $$
#
# Our greatest speed is about 2, and $h = 1/16$. We lower $\nu$ to $10^{-3}$, and watch $\|Ru_h\|$. Nothing drives this
# flow, so the true norm can only fall.
#
# **Predict:** as the step grows, does the result get worse little by little, or all at once?

# %% tags=["reveal"]
ax = meg.plot.panels(size=(7.5, 3.2))
for dt, style in ((0.008, "-"), (0.012, "--"), (0.016, "-."), (0.024, ":")):
    with np.errstate(all="ignore"):  # the numbers may overflow
        sizes = [size(u) for u in march(start, 1e-3, dt, 0.96)]
    ax.plot(dt * np.arange(len(sizes)), np.minimum(sizes, 10), style, label=f"Δt = {dt}, Co ≈ {2 * dt * 16:.2f}")
ax.set(xlabel="$t$", ylabel=r"$\|Ru_h\|$", ylim=(1.2, 2))
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
show_figure(
    "The norm of the velocity against time, for four steps. With the shortest it stays almost constant. With the "
    "others it follows the same line for a while, and then shoots up, the sooner the longer the step is."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# All at once. Beyond a certain step, each step multiplies a ripple of the size of a cell by a factor above 1. The
# ripple starts too small to see, grows exponentially, and then swamps the flow. We say that the steps are **unstable**.
# Exercise 16.2 computes the factor. Here the limit lies between Co = 0.26 and 0.38, well below 1. It is a limit on
# $\Delta t/h$: on a mesh that is twice as fine, expect to halve the step.
#
# </details>
#
# Our loop returns such noise without a word. `meg.evolve` watches for a velocity that starts to jitter from step to
# step. It then repeats the step, with its own result in the place of $u^*$, until the two agree. If they do not, it
# raises Firedrake's `ConvergenceError`. (Its count of cells is larger than our Co, because it takes the square root of
# a triangle's area for $h$.)

# %%
problem = meg.NavierStokesProblem(mesh, viscosity=1e-3)
for dt in (0.012, 0.048):
    try:
        *_, flow = meg.evolve(problem, step=dt, end=0.96, initial=drifting)  # keeps the last solution
        print(f"With the step {dt}, the run reaches its end, with ‖Ru_h‖ = {norm(flow.reconstructed_velocity):.2f}.")
    except ConvergenceError as error:
        print(textwrap.fill(str(error), 110))

# %% [markdown]
# The repeats rescue the step 0.012, at which our loop failed, though each of them costs another solve. The step 0.048
# is beyond rescue, and the message suggests one that is safe.
#
# ## Who keeps the lattice?
#
# Now we stop the stream, and compare mEG with PR-mEG at $\nu = 10^{-3}$. We do so twice: for the lattice as it is, and
# for the same lattice on a turntable, which spins with the angular velocity $\Omega$. That is a model of the eddies in
# the ocean, with the Earth as the table.
#
# Seen from the table, the fluid's inertia has two more parts, which we take from mechanics and write as forces. The
# centrifugal force is the gradient of lesson 15's bucket, and we count it into the pressure. The **Coriolis force** is
# $-2\Omega\,u^\perp$, where $u^\perp = (-u_2, u_1)$ is the velocity turned by a right angle. For the lattice,
#
# $$ u^\perp = F\,(\cos kx\sin ky,\; \sin kx\cos ky) = \nabla\Big(\frac Fk\sin kx\sin ky\Big) . $$
#
# It is a gradient too. So **the table changes the pressure, and leaves the exact velocity as it is.** We take
# $\Omega = 30$. The Coriolis force then has the size $2\Omega = 60$, about 20 times the $k/2$ of the convection term.
#
# The package has no Coriolis term, so we compute the force from the exact velocity, and pass it as data. UFL's `perp`
# is $u^\perp$. This force depends on the time, for which we use a `Constant`. If we name it with `time=t`, then
# `meg.evolve` sets it before each step.

# %%
t, Omega = Constant(0, name="t"), Constant(0, name="Omega")
exact = exp(-2 * k**2 * 1e-3 * t) * lattice
on_the_table = meg.NavierStokesProblem(mesh, viscosity=1e-3, force=-2 * Omega * perp(exact))


def lattice_run(method, spin, dt=0.005):
    """A solution for every 0.025 in time, up to t = 1, and the relative error of each."""
    Omega.assign(spin)
    kept, errors = [], []
    try:
        for n, flow in enumerate(meg.evolve(on_the_table, dt, 1, initial=lattice, time=t, method=method), start=1):
            if n % round(0.025 / dt) == 0:
                squares = [assemble(inner(each, each) * dx(degree=6)) for each in (flow.velocity - exact, exact)]
                kept.append(flow)
                errors.append(np.sqrt(squares[0] / squares[1]))
        print(f"{method:>6}, Ω = {spin:<2}, Δt = {dt}: the error at t = 1 is {errors[-1]:.1%}.")
    except ConvergenceError:
        print(f"{method:>6}, Ω = {spin:<2}, Δt = {dt}: the run breaks down near t = {float(t):.1f}.")
    return kept, errors


# %% [markdown]
# **Predict:** there are four runs, with two methods and two values of $\Omega$. In which of them does the lattice last?

# %% tags=["reveal"]
runs = {(method, spin): lattice_run(method, spin) for spin in (0, 30) for method in ("mEG", "PR-mEG")}
lattice_run("mEG", 30, dt=0.00125)

for ax, spin in zip(meg.plot.panels(2, size=(4.4, 3.1)), (0, 30), strict=True):
    for method, style in (("mEG", "--"), ("PR-mEG", "-")):
        kept, errors = runs[method, spin]
        ax.semilogy([each.time for each in kept], errors, style, color=meg.plot.COLOURS[method.lower()], label=method)
    ax.set(xlabel="$t$", ylabel=r"$\|u - u_h\|\,/\,\|u\|$", xlim=(0, 1), ylim=(0.01, 2), title=f"Ω = {spin}")
    ax.legend()
show_figure(
    "The relative error against time. Without the turntable it stays at a few per cent for both methods, and mEG's is "
    "the larger. On the turntable, PR-mEG's curve is the same, while mEG's shoots up and ends early."
)

# %% tags=["reveal"]
vorticities = {f"{method}, Ω = 30, t = 0.65": meg.vorticity(runs[method, 30][0][25]) for method in ("mEG", "PR-mEG")}
meg.plot.side_by_side(meg.plot.field, vorticities, label="vorticity")
show_figure(
    "The vorticity on the turntable, shortly before mEG breaks down. PR-mEG has four clean vortices. In mEG's picture, "
    "two of the four have broken up into noise of the size of the cells."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# In three of them. **Without the table, both methods keep the lattice,** and mEG's error is only about twice as large.
# An inertia that is a pure gradient is thus not enough to ruin mEG. This pressure gradient is only as large as the
# convection term, and the mesh makes an error in that term with either method.
#
# **On the table, PR-mEG has the same error as before, and mEG loses the lattice.** A part of the large gradient leaks
# into mEG's velocity, as noise of the size of the cells. And lesson 15 showed that the convection term is sure not to
# create energy only if its field is free of divergence, as $Ru_h$ is and $u_h$ is not. The noise grows until
# `meg.evolve` gives up. A step that is four times shorter does not help, as the last line shows: the fault is in space,
# and not in time. There are extra terms that stop mEG's convection from creating energy, which the package does not
# have. They would keep the noise bounded, but would not remove its source.
#
# </details>
#
# ## The vortex street
#
# Back to the humming wire. We take the cylinder of lesson 15, with the diameter $D = 0.1$, and make the inflow five
# times as fast. Its mean is now $U = 1$, so $\mathrm{Re} = UD/\nu = 100$. This is case 2D-2 of Schäfer and Turek
# (1996). The mesh is made as in lesson 15, but is coarse, because we shall take thousands of steps on it.


# %%
def channel_mesh():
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

    def cell_size(dim, tag, x, y, z, default):
        distance = np.hypot(x - 0.2, y - 0.2) - 0.05  # from the cylinder's surface
        return min(0.008 + 0.25 * distance, 0.05)

    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.setSizeCallback(cell_size)
    gmsh.model.mesh.generate(2)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(f"{folder}/channel.msh")
        gmsh.finalize()
        return meg.read_mesh(Path(folder, "channel.msh"))


channel = channel_mesh()
x, y = SpatialCoordinate(channel)
parabola = 4 * 1.5 * y * (0.41 - y) / 0.41**2
dirichlet = {"inlet": (parabola, 0), ("walls", "cylinder"): (0, 0)}
street = meg.NavierStokesProblem(channel, viscosity=1e-3, dirichlet=dirichlet, traction={"outlet": (0, 0)})
meg.plot.mesh(channel, ax=meg.plot.panels(size=(8, 2)))
show_figure("The mesh of the channel. The cells are small at the cylinder, and about half its diameter elsewhere.")

# %% [markdown]
# At the cylinder, $h = 0.008$, and the fluid that passes it has a speed of about 2. So $\Delta t = 0.001$ gives a
# Courant number of about 0.25 there. Left to itself, the wake would take long to start swinging. We give it a kick: the
# initial velocity has an upward part in a strip behind the cylinder. (UFL's `conditional(test, a, b)` is `a` where the
# test holds, and `b` elsewhere.) This velocity need not be free of divergence, nor fit the walls, since the first step
# sees to both. PR-mEG runs until $t = 2$, and then mEG takes over:
# `initial` may also be a solution, whose time is kept.
#
# After each step we record the drag and lift coefficients of lesson 15, the force divided by $\frac12U^2D$.
# `meg.boundary_force` now includes the mass term in the residual. These two runs are the slowest part of the lesson.
#
# **Predict:** the inflow is steady, and the kick is soon carried away. Does the lift settle to a constant? And will we
# see a change when mEG takes over?

# %% tags=["reveal"]
initial = as_vector([parabola, conditional(abs(x - 0.35) < 0.1, 1, 0)])
histories, last = {}, {}
for method, end in (("PR-mEG", 2), ("mEG", 3.7)):
    history = []
    for flow in meg.evolve(street, step=0.001, end=end, initial=initial, method=method):
        history.append([flow.time, *meg.boundary_force(flow, "cylinder") / (0.5 * 1**2 * 0.1)])
    histories[method] = np.transpose(history)
    last[method] = initial = flow
    print(flow)

upper, lower = meg.plot.panels(1, 2, size=(7.5, 2.1))
for method, style in (("PR-mEG", "-"), ("mEG", "--")):
    times, drag, lift = histories[method]
    upper.plot(times, drag, style, color=meg.plot.COLOURS[method.lower()], label=method)
    lower.plot(times, lift, style, color=meg.plot.COLOURS[method.lower()])
upper.set(ylabel="drag coefficient", xlim=(0, 3.7), ylim=(2.8, 3.8))
lower.set(xlabel="$t$", ylabel="lift coefficient", xlim=(0, 3.7), ylim=(-1.8, 1.8))
upper.legend(ncols=2)
show_figure(
    "The drag and the lift against time. After the kick, the lift swings regularly about zero, and the drag ripples "
    "twice as often. When mEG takes over at t = 2, the swings go on almost as before."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The lift never settles. At this Reynolds number the steady wake is unstable, and this time the instability is the
# fluid's own, and not that of our steps. The cylinder sheds vortices, from its upper and its lower side in turn. One of
# each makes a full swing of the lift. Every vortex also tugs the cylinder downstream, whichever side it comes from, so
# the drag ripples twice as often.
#
# The change to mEG is slight: the drag drops a little, and the swings shrink a little. As for the lattice without the
# table, the pressure here is only what the flow's own inertia needs.
#
# </details>
#
# ### The Strouhal number
#
# Let $T$ be the *period*, the time of one full swing of the lift. The stream passes the cylinder in the time $D/U$. The
# ratio of these two times has no unit, and is called the **Strouhal number**:
#
# $$ \mathrm{St} = \frac{D}{U\,T} . $$
#
# We measure $T$ between the last two moments at which the lift rises through zero. Such a moment lies between two
# steps, with the lifts $L_n < 0 \le L_{n+1}$. The line through them has the slope $(L_{n+1} - L_n)/\Delta t$, so it
# reaches zero at $t_n - L_n\,\Delta t/(L_{n+1} - L_n)$.

# %%
rows, periods = [], {}
for method, (times, drag, lift) in histories.items():
    n = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    rises = times[n] - lift[n] * 0.001 / (lift[n + 1] - lift[n])
    periods[method], swing = rises[-1] - rises[-2], slice(n[-2], n[-1])
    rows.append({"": method, "St": 0.1 / periods[method]})
    rows[-1] |= {"greatest drag": drag[swing].max(), "greatest lift": lift[swing].max()}
rows.append({"": "cited, from", "St": 0.295, "greatest drag": 3.22, "greatest lift": 0.99})
rows.append({"": "cited, to", "St": 0.305, "greatest drag": 3.24, "greatest lift": 1.01})
meg.Table(rows, formats={"St": ".3f", "greatest drag": ".2f", "greatest lift": ".2f"})

# %% [markdown]
# The last two rows are the ranges that Schäfer and Turek give. On this coarse mesh, both methods reach the range of the
# Strouhal number, mEG only just, and miss that of the greatest drag by under 1%. The greatest lift is much harder, as
# the lift was in lesson 15: PR-mEG's is 13% above the range, and mEG's 5%. So **PR-mEG has no advantage here**. On its
# finest mesh, the manual's page on reference flows finds a greatest lift of 0.989. That is just below the range, as
# later computations by others are too.
#
# And the wire? Its frequency is $1/T = \mathrm{St}\,U/D$, so the pitch rises with the wind, and a thinner wire sings
# higher. Our value of St belongs to this narrow channel and this Reynolds number, and a wire in the open has its own.
#
# ### The film
#
# We go on from PR-mEG's last solution for exactly one period, in 360 steps, and keep every fifteenth. The film then
# ends where it began, and can play in a loop. `meg.plot.animate` calls a drawing function for each frame, and joins
# the pictures. `limits` gives the range of the colours, which it would otherwise have to find from all the frames.
#
# `meg.vorticity` is constant in each cell. For a smoother picture, we give each vertex the mean of the cells around it,
# weighted by their areas. That is $(\omega, \varphi)/(1, \varphi)$, for the vorticity $\omega$ and the vertex's hat
# function $\varphi$. Firedrake's `tricontourf` fills the bands between the level lines of the result.

# %%
P1 = FunctionSpace(channel, "CG", 1)
hat = TestFunction(P1)
weights = coefficients(assemble(hat * dx))


def smoothed_vorticity(flow):
    return from_coefficients(P1, coefficients(assemble(meg.vorticity(flow) * hat * dx)) / weights)


def draw_street(vorticity):
    ax = meg.plot.panels(size=(7.8, 1.78))
    tricontourf(vorticity, levels=np.linspace(-24, 24, 40), extend="both", cmap="RdBu_r", axes=ax)
    ax.add_patch(Circle((0.2, 0.2), 0.05, facecolor="0.75", edgecolor="black"))
    ax.set(xlim=(0, 1.85), ylim=(0, 0.41), aspect="equal", xticks=[], yticks=[])
    return ax


period = periods["PR-mEG"]
one_period = meg.evolve(street, step=period / 360, end=2 + period, initial=last["PR-mEG"])
frames = [smoothed_vorticity(flow) for n, flow in enumerate(one_period, start=1) if n % 15 == 0]
film = meg.plot.animate(draw_street, frames, limits=(-24, 24), frames_per_second=12.5)
show_animation(
    film,
    "The vortex street at Re = 100, by PR-mEG. Blue vortices, which turn clockwise, leave the top of the cylinder, and "
    "red ones, which turn anticlockwise, leave its bottom. They travel down the channel in turn, and slowly fade.",
)

# %% [markdown]
# This procession is called a **vortex street**, after von Kármán. The bands of colour along the walls are not vortices.
# The fluid sticks to a wall and moves beside it, and such a shear has vorticity too. `film.save("street.gif")` writes
# the film to a file.
#
# ### Long runs
#
# A run on a fine mesh can take hours, and two tools help with that. `meg.TimeSeries` writes frames that ParaView plays
# as a film. `meg.write_checkpoint` saves a **checkpoint**: the mesh and the last few velocities, which is all that BDF2
# needs in order to go on, even in another Python session. A checkpoint brings its own copy of the mesh, so the problem
# must be built anew on that. Here we interrupt the drifting lattice half way, and compare with the run in one piece.
# The files go into a temporary folder, which is deleted at the end of the `with` block. Name a folder of your own to
# keep them.

# %%
with tempfile.TemporaryDirectory() as folder:
    meg.write_checkpoint(solutions[99], f"{folder}/lattice.h5")
    saved = meg.read_checkpoint(f"{folder}/lattice.h5")

    series = meg.TimeSeries(f"{folder}/lattice.pvd")
    again = meg.NavierStokesProblem(saved.mesh, viscosity=nu)
    for n, flow in enumerate(meg.evolve(again, step=0.001, end=0.2, initial=saved), start=1):
        if n % 50 == 0:
            series.write(flow)

here, there = (meg.sample(each.velocity, (0.31, 0.42)) for each in (flow, solutions[-1]))
print(saved)
print("At t = 0.2, the velocity at a test point is the same up to round-off:", np.linalg.norm(here - there) < 1e-10)

# %% [markdown]
# ## Exercises
#
# If the hints are not enough, `worked_solution("16.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 16.1: a change of step
#
# A flow speeds up, and you must shorten the step. The last step, from $u^{n-1}$ to $u^n$, had the length `before`. The
# next, from $u^n$ to $u^{n+1}$, has the length `dt`. Return the three weights $(a_0, a_1, a_2)$ for which
# $a_0u^{n+1} + a_1u^n + a_2u^{n-1}$ is the slope $u_t(t_{n+1})$, to second order.
#
# <details><summary>Hint 1</summary>
#
# Lay the parabola $u^{n+1} + \alpha\tau + \beta\tau^2$ through the three values again. At which $\tau$ is $u^{n-1}$?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Or demand that the formula is exact for $u = 1$, $u = \tau$ and $u = \tau^2$, whose slopes at $\tau = 0$ are 0, 1 and
# 0. Those are three linear equations for the weights, which `np.linalg.solve` can take.
#
# </details>


# %% tags=["exercise"]
def slope_weights(dt, before):
    return ...


# %% tags=["mistake"] says="equal steps"
def slope_weights(dt, before):
    return 3 / (2 * dt), -2 / dt, 1 / (2 * dt)


# %% tags=["mistake"] says="backward Euler"
def slope_weights(dt, before):
    return 1 / dt, -1 / dt, 0


# %% tags=["mistake"] says="both steps back"
def slope_weights(dt, before):
    return np.linalg.solve([[1, 1, 1], [0, -dt, -before], [0, dt**2, before**2]], [0, 1, 0])


# %% tags=["alternative"]
def slope_weights(dt, before):
    return [np.polyfit([0, -dt, -dt - before], values, 2)[1] for values in np.eye(3)]


# %% tags=["solution"]
def slope_weights(dt, before):
    both = dt + before
    return 1 / dt + 1 / both, -both / (dt * before), dt / (both * before)


# %% [markdown] tags=["reasoning"]
# Let $H$ be the length of both steps together, so that the three values lie at $\tau = 0$, $-\Delta t$ and $-H$. The
# formula is exact for $\tau^2$ if $a_1\Delta t^2 + a_2H^2 = 0$, and for $\tau$ if $-a_1\Delta t - a_2H = 1$. The first
# gives $a_1\Delta t = -a_2H^2/\Delta t$. Put that into the second, and $a_2 = \Delta t/(H(H - \Delta t))$. Then
# $a_1 = -H/(\Delta t\,(H - \Delta t))$. A constant has no slope, so $a_0 = -a_1 - a_2 = 1/\Delta t + 1/H$. For equal
# steps, these are BDF2's weights. As $a_0$ stands in the matrix, a change of step costs a new factorisation. That is
# why `meg.evolve` keeps one step for a whole run.

# %%
check("16.1", slope_weights)

# %% [markdown]
# ### Exercise 16.2: how fast does a ripple grow?
#
# A stream of speed $U$ carries a ripple $y(t)\,e^{ikx}$. Here $y$ is the ripple's amplitude, and not a coordinate. The
# imaginary unit is $i$, and $e^{ikx} = \cos kx + i\sin kx$ is a wave of the length $2\pi/k$. The convection term
# $U\partial_x$ multiplies it by $ikU$. So its amplitude obeys $y_t = \lambda y$, with $\lambda = -ikU$. Upwinding damps
# the ripple, which gives $\lambda$ a negative real part as well.
#
# Apply the lesson's steps to $y_t = \lambda y$, and treat the whole right side as we treated the convection term. In
# the long run, each step multiplies $|y|$ by a fixed factor. Return that factor, for the complex number `lam` and the
# step `dt`.
#
# <details><summary>Hint 1</summary>
#
# Write BDF2 on the left, and $\lambda$ times the extrapolated $y^*$ on the right. Then try the sequence in which each
# value is $g$ times the one before it.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# You get a quadratic equation for $g$, and `np.roots([a, b, c])` solves $ag^2 + bg + c = 0$. Every solution of the
# steps is a sum of the two sequences. Which of them is left in the long run?
#
# </details>


# %% tags=["exercise"]
def growth_factor(lam, dt):
    return ...


# %% tags=["mistake"] says="without extrapolation"
def growth_factor(lam, dt):
    return max(abs(np.roots([3 - 2 * lam * dt, -4, 1])))


# %% tags=["mistake"] says="smaller root"
def growth_factor(lam, dt):
    return min(abs(np.roots([3, -4 - 4 * lam * dt, 1 + 2 * lam * dt])))


# %% tags=["mistake"] says="exact solution"
def growth_factor(lam, dt):
    return abs(np.exp(lam * dt))


# %% tags=["mistake"] says="denominator"
def growth_factor(lam, dt):
    return max(abs(np.roots([3, -4 - 2 * lam * dt, 1 + lam * dt])))


# %% tags=["alternative"]
def growth_factor(lam, dt):
    older, old = 1, 0.3
    for _ in range(300):  # simply take the steps
        older, old = old, (4 * old - older + 2 * dt * lam * (2 * old - older)) / 3
    return abs(old / older)


# %% tags=["solution"]
def growth_factor(lam, dt):
    roots = np.roots([3, -4 - 4 * lam * dt, 1 + 2 * lam * dt])
    return abs(roots).max()


# %% [markdown] tags=["reasoning"]
# A step is $3y^{n+1} - 4y^n + y^{n-1} = 2\lambda\Delta t\,(2y^n - y^{n-1})$. Put in $y^n = g\,y^{n-1}$ and
# $y^{n+1} = g^2y^{n-1}$, and divide by $y^{n-1}$:
#
# $$ 3g^2 - (4 + 4\lambda\Delta t)\,g + 1 + 2\lambda\Delta t = 0 . $$
#
# The root of the larger modulus wins in the long run. It depends only on $\lambda\Delta t$. The shortest ripple on a
# mesh has a $k$ of the size $1/h$, so its $|\lambda|\Delta t$ is a multiple of the Courant number $U\Delta t/h$. Even
# pure damping has a limit: at $\lambda\Delta t = -4/3$ one root is $g = -1$, and beyond that the ripple grows, and
# changes its sign in every step. That is the jitter for which `meg.evolve` watches.

# %%
check("16.2", growth_factor)

# %% [markdown]
# ### Exercise 16.3: a gauge that feels only the drag
#
# A cylinder of diameter `D` stands in the very middle of a stream of speed `U`, and has long been shedding vortices.
# Its gauge has recorded the `drag` at the equally spaced `times`, both NumPy arrays. The record is smooth, and covers
# many swings, but not a whole number of them. Return the Strouhal number, to within 1%.
#
# <details><summary>Hint 1</summary>
#
# The drag never passes through zero. Which level does it cross regularly?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The Strouhal number is defined by the period of the lift. How many vortices leave the cylinder in that time, and can
# the drag tell them apart?
#
# </details>


# %% tags=["exercise"]
def strouhal_from_drag(times, drag, D, U):
    return ...


# %% tags=["mistake"] says="twice in each period"
def strouhal_from_drag(times, drag, D, U):
    peaks = times[1:-1][(drag[1:-1] > drag[:-2]) & (drag[1:-1] > drag[2:])]
    return D / (U * np.diff(peaks).mean())


# %% tags=["mistake"] says="frequency"
def strouhal_from_drag(times, drag, D, U):
    peaks = times[1:-1][(drag[1:-1] > drag[:-2]) & (drag[1:-1] > drag[2:])]
    return 1 / (2 * np.diff(peaks).mean())


# %% tags=["mistake"] says="a quarter"
def strouhal_from_drag(times, drag, D, U):
    crossings = times[:-1][np.diff(np.sign(drag - drag.mean())) != 0]
    return D / (U * np.diff(crossings).mean())


# %% tags=["alternative"]
def strouhal_from_drag(times, drag, D, U):
    spectrum = abs(np.fft.rfft(drag - drag.mean(), 2**17))
    return np.fft.rfftfreq(2**17, times[1] - times[0])[spectrum.argmax()] / 2 * D / U


# %% tags=["solution"]
def strouhal_from_drag(times, drag, D, U):
    ripple = drag - drag.mean()
    rises = times[:-1][(ripple[:-1] < 0) & (ripple[1:] >= 0)]
    period_of_lift = 2 * (rises[-1] - rises[0]) / (len(rises) - 1)
    return D / (U * period_of_lift)


# %% [markdown] tags=["reasoning"]
# The drag rises through its mean once in each of its own periods. We divide the time from the first rise to the last
# by the number of periods between them, which makes the error of one sample small enough without interpolation. A
# vortex from the top and its mirror image from the bottom give the same drag, but opposite lifts. So the lift's period
# is twice the drag's.

# %%
check("16.3", strouhal_from_drag)

# %% [markdown]
# ## Summary
#
# - BDF2 takes $u_t$ from the parabola through the last three velocities. It is of second order, even after one first
#   step by backward Euler.
# - The pressure may have to balance $u_t$, so PR-mEG's mass term is $(Ru_t, Rv)$, with a small term for the enrichment.
# - With the convection term extrapolated, all steps share one matrix. The price is a limit on the Courant number.
#   `meg.evolve` takes these steps, and raises an error if they become unstable.
# - Where the pressure balances only the flow's own convection, as in the plain lattice and behind the cylinder, mEG and
#   PR-mEG differ little. Add a much larger gradient, as a turntable does, and only PR-mEG keeps the flow.
# - A cylinder at Re = 100 sheds a street of vortices. Our coarse mesh gives the cited Strouhal number,
#   while the lift needs a finer one.
#
# **Reading.** None of this is in the paper. The cylinder is from Schäfer and Turek, *Benchmark computations of laminar
# flow around a cylinder* (1996), whose ranges we give as public codes quote them. The lattice is named after Taylor
# and Green (1937). For pressure-robustness in flows that change in time, see Gauger, Linke and Schroeder, *On
# high-order pressure-robust space discretisations, their advantages for incompressible high Reynolds number generalised
# Beltrami flows and beyond*, arXiv:1808.10711.
#
# Next: [17 · Convection](17_convection.ipynb), where heat drives the flow.
