# %% [markdown]
# # 17 · Convection
#
# *45 minutes.* Afterwards you can carry a temperature with a computed flow without making heat, find the heating at
# which a fluid starts to turn over, and reproduce a benchmark for convection in the Earth's mantle.
#
# Warm a pan of oil gently from below, and the oil stays still. Warm it more, and it starts to roll: warm oil rises,
# cools at the top, and sinks again. This is **thermal convection**. The temperature drives the flow, and the flow
# carries the temperature. **When does the rolling start, and how much heat does it carry?** We shall need the
# reconstruction $R$ in both directions, for two different reasons.
#
# **This lesson goes beyond the paper**, which has no temperature. The package has none either: it solves for the flow,
# and we write the rest in plain Firedrake. The model, the theory of the onset and the benchmark are from the works
# listed at the end. Their combination with mEG and PR-mEG is our own, tested numerically and not proved.

# %%
from meg_firedrake.lesson import check, show_animation, show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *

# %% [markdown]
# ## A box that is heated from below
#
# The fluid fills a square box of height $H$. Its floor is kept warmer than its lid, by the amount $\delta T$. No heat
# passes through the two sides, which we call *insulated*. All four walls are **slip** walls: the fluid cannot cross
# them, but slides along them without friction. In this lesson $T$ is the temperature, so we call a cell $K$. The symbol
# $\delta T$ is one number, and not a product.

# %%
sketch("heated_box")

# %% [markdown]
# **The flow.** A fluid expands as it warms. If $T$ is measured from the temperature of the lid, the density is
# $\varrho_0(1 - \alpha T)$, where $\varrho_0$ is the density at the lid and $\alpha$ a small constant of the fluid. The
# **Boussinesq approximation** keeps this change in the weight, and neglects it everywhere else, so that still
# $\nabla\cdot u = 0$. Let $g$ be the acceleration of gravity, and $e_y = (0, 1)$. The weight per volume, divided by
# $\varrho_0$, is then $-g\,e_y + g\alpha T e_y$. The first part is the gradient of $-gy$, and we count it as a part of
# the pressure. The second is the **buoyancy**, and becomes the force in the equations of lessons 15 and 16:
#
# $$ \partial_t u + (u\cdot\nabla)u - \nu\Delta u + \nabla p = g\alpha T\,e_y . $$
#
# **The heat.** We measure heat in units in which a region holds the amount $\int T$. It moves in two ways. The fluid
# carries it along, with the flux $uT$. It is also conducted from warm to cold, with the flux $-\kappa\nabla T$, where
# $\kappa$ is the *thermal diffusivity*. A region loses just the heat that leaves through its boundary, and by the
# divergence theorem that is the integral of the flux's divergence. As this holds for every region,
#
# $$ \partial_t T + \nabla\cdot(uT) - \kappa\Delta T = 0 . $$
#
# **Fewer constants.** Measure lengths in units of $H$, times in units of $H^2/\kappa$, and temperatures in units of
# $\delta T$. The box becomes the unit square, and the six constants merge into two:
#
# $$ \frac{1}{\mathrm{Pr}}\big(\partial_t u + (u\cdot\nabla)u\big) - \Delta u + \nabla p = \mathrm{Ra}\,T\,e_y, \qquad
# \mathrm{Pr} = \frac{\nu}{\kappa}, \qquad \mathrm{Ra} = \frac{g\alpha\,\delta T\,H^3}{\nu\kappa} . $$
#
# <details><summary>The working</summary>
#
# 1. Mark the new variables with a hat. We set $x = H\hat x$, $y = H\hat y$, $t = (H^2/\kappa)\,\hat t$ and
#    $T = \delta T\,\hat T$. A velocity is a length over a time, so $u = (\kappa/H)\,\hat u$. We are free to choose the
#    unit of the pressure, and take $p = (\nu\kappa/H^2)\,\hat p$.
# 2. By the chain rule, each derivative in space brings a factor $1/H$, and each one in time a factor $\kappa/H^2$.
# 3. The momentum equation becomes
#
#    $$ \frac{\kappa^2}{H^3}\big(\partial_{\hat t}\hat u + (\hat u\cdot\hat\nabla)\hat u\big)
#    + \frac{\nu\kappa}{H^3}\big(-\hat\Delta\hat u + \hat\nabla\hat p\big) = g\alpha\,\delta T\,\hat T\,e_y . $$
#
#    Divide it by $\nu\kappa/H^3$. This leaves $\kappa/\nu$ before the first bracket, and Ra on the right.
# 4. In the equation for the heat, all three terms get the same factor $\kappa\,\delta T/H^2$, which cancels. So it
#    keeps its form, with 1 in the place of $\kappa$. Finally, we drop the hats.
#
# </details>
#
# The **Rayleigh number** Ra sets the buoyancy against the two things that calm a flow, viscosity and conduction. The
# **Prandtl number** Pr compares those two. It is large for a thick oil, and enormous for the creeping rock of the
# mantle. We let it be infinite, so that the inertia drops out, and are left with
#
# $$ -\Delta u + \nabla p = \mathrm{Ra}\,T\,e_y, \qquad \nabla\cdot u = 0, \qquad
# \partial_t T + \nabla\cdot(uT) - \Delta T = 0, $$
#
# with $T = 1$ on the floor and $T = 0$ on the lid. At each moment, the flow is the Stokes flow of the temperature.
#
# ## The temperature drives the flow
#
# We take $T$ in `"CG", 2`, the continuous functions that are quadratic on each cell. The package accepts a force that
# holds such a Function. `slip=` lists the slip walls, and in a `UnitSquareMesh` the markers 1 to 4 are the left side,
# the right side, the floor and the lid. A quadratic force times a linear test function is a cubic, so
# `quadrature_degree=3` integrates the load exactly. Our first temperature is a warm blob, on a coarse mesh.


# %%
def buoyant_problem(mesh, Ra, T):
    return meg.StokesProblem(mesh, force=(0, Constant(Ra) * T), slip=(1, 2, 3, 4), quadrature_degree=3)


meshes = {n: UnitSquareMesh(n, n) for n in (8, 16, 32)}
coarse = meshes[8]
x, y = SpatialCoordinate(coarse)
Q = FunctionSpace(coarse, "CG", 2)
blob = Function(Q).interpolate(exp(-15 * ((x - 0.25) ** 2 + (y - 0.3) ** 2)))
names = {"meg": "mEG", "pr-meg": "PR-mEG"}
stirred = {method: meg.solve(buoyant_problem(coarse, 1e4, blob), method) for method in names}

left, right = meg.plot.panels(2, size=(4.4, 3.6))
meg.plot.field(blob, ax=left, label="$T$", title="a warm blob")
meg.plot.streamlines(stirred["pr-meg"], ax=right)
show_figure("A warm blob at the lower left, and its flow. The fluid rises through the blob, and sinks on the right.")

# %% [markdown]
# ## The flow carries the temperature
#
# Let $w$ be the velocity that carries the heat. Multiply the heat's equation by a test function $s$ from the space of
# $T$, and integrate the conduction by parts, as for Poisson's equation:
#
# $$ (\partial_t T, s) + c(w; T, s) + (\nabla T, \nabla s) = 0 . $$
#
# The integration by parts leaves the integral of $s\,\nabla T\cdot n$ over the walls, and that is zero. On an insulated
# wall no heat is conducted, so $\nabla T\cdot n = 0$. On a wall with a given temperature, $s = 0$.
#
# The term $c(w; T, s)$ stands for $(\nabla\cdot(wT), s)$, the carrying of $T$ by $w$, and here we have a choice. We can
# integrate it by parts too, and use that no fluid crosses a wall. Or we can use the product rule,
# $\nabla\cdot(wT) = w\cdot\nabla T + T\,\nabla\cdot w$, and that the true velocity has no divergence. This gives two
# forms:
#
# $$ \text{conservative: } c(w; T, s) = -(T, w\cdot\nabla s), \qquad
# \text{advective: } c(w; T, s) = (w\cdot\nabla T, s) . $$
#
# Insulate all four walls for a moment. Two things must then be true, and each form guarantees one of them for any $w$.
#
# - **The total heat stays the same.** The test function $s = 1$ gives $\frac{d}{dt}\int T = -c(w; T, 1)$. That is zero
#   in the conservative form, as $\nabla s = 0$.
# - **A uniform temperature stays uniform,** however we stir. This needs $c(w; 1, s) = 0$, which holds in the advective
#   form, as $\nabla T = 0$.
#
# To have both, we need the two forms to agree. Their difference is $\int w\cdot(s\,\nabla T + T\,\nabla s)$, which is
# $\int w\cdot\nabla(Ts)$ by the product rule. A computed $w$ may jump, so we integrate this by parts on each cell. Each
# inner edge $e$ is met from both sides, with opposite normals. As $Ts$ is continuous, the two contributions add up to
# $Ts$ times the jump $[w\cdot n]$ of the normal component:
#
# $$ \text{advective} - \text{conservative} = -\sum_K\int_K Ts\,\nabla\cdot w + \sum_e\int_e Ts\,[w\cdot n]
# + \int_{\text{walls}} Ts\;w\cdot n . \tag{1} $$
#
# Each term is a place where $w$ makes fluid or loses it, and heat with it: inside a cell, on an edge, or at a wall.

# %%
sketch("three_leaks")

# %% [markdown]
# In time we use BDF2, from lesson 16. With $T^n$ for the temperature after $n$ steps of length $\Delta t$, it replaces
# $\partial_t T$ by
#
# $$ \frac{\frac32 T^{n+1} - \big(2T^n - \frac12 T^{n-1}\big)}{\Delta t} . $$
#
# In the code, `lead` is the factor $\frac32$, and `past` is the bracket. The first step has no $T^{n-1}$, so it is a
# backward Euler step, in which `lead` is 1 and `past` is $T^0$. `T.copy(deepcopy=True)` makes a Function with its own
# copy of the values, which stay as they are when `T` changes.
#
# A `LinearVariationalProblem` holds the two sides of the equation, the Function that receives the solution, and the
# boundary conditions. Its `LinearVariationalSolver` does what `solve` does, but is set up only once. Each time, it
# reads the present values of `w`, `lead` and `past`.


# %%
def advective(w, T, s):
    return dot(w, grad(T)) * s * dx


def conservative(w, T, s):
    return -T * dot(w, grad(s)) * dx


def heat_stepper(T, w, dt, carrying, bcs=()):
    """Returns a function that moves T on by one step each time it is called."""
    new, s = TrialFunction(T.function_space()), TestFunction(T.function_space())
    lead, past, dt = Constant(1, name="lead"), T.copy(deepcopy=True), Constant(dt, name="dt")
    left = (lead * new / dt * s + inner(grad(new), grad(s))) * dx + carrying(w, new, s)
    problem = LinearVariationalProblem(left, past / dt * s * dx, T, bcs=bcs)
    direct = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}  # quick on small meshes
    solver = LinearVariationalSolver(problem, solver_parameters=direct)

    def step():
        before = T.copy(deepcopy=True)
        solver.solve()
        lead.assign(1.5)
        past.assign(2 * T - 0.5 * before)

    return step


# %% [markdown]
# Each solution offers three velocities: the continuous part $u^C$, the whole $u_h$, and the reconstruction $Ru_h$. mEG
# does not use $R$ to find its flow, but we can still apply $R$ to the result. All three are linear on each cell, so we
# can copy any of them into one `"DG", 1` Function `w` without changing it. We hold the blob's flow fixed, and stir the
# insulated box with it for 20 steps. With the advective form we start from the blob, and watch the total heat. With the
# conservative form we start from $T = 1$, and watch whether it stays so.
#
# **Predict:** which of the three velocities pass both tests? Does it matter whether they come from mEG or PR-mEG?


# %% tags=["reveal"]
def stir(start, velocity, carrying):
    T, w = Function(Q).assign(start), Function(VectorFunctionSpace(coarse, "DG", 1)).interpolate(velocity)
    step = heat_stepper(T, w, 0.005, carrying)
    for _ in range(20):
        step()
    return T


def shown(value, style):
    return "round-off" if abs(value) < 1e-10 else format(value, style)


rows, once_uniform = [], {}
for method, flow in stirred.items():
    for name, velocity in (("u^C", flow.continuous), ("u_h", flow.velocity), ("Ru_h", flow.reconstructed_velocity)):
        gain = assemble(stir(blob, velocity, advective) * dx) / assemble(blob * dx) - 1
        once_uniform[method, name] = stir(1, velocity, conservative)
        spot = abs(once_uniform[method, name].dat.data_ro - 1).max()
        rows.append({"flow": names[method], "carried by": name, "advective: heat gained": shown(gain, "+.2%")})
        rows[-1]["conservative: largest |T − 1|"] = shown(spot, ".2f")

for ax, method in zip(meg.plot.panels(2, size=(4.4, 3.6)), names, strict=True):
    meg.plot.field(once_uniform[method, "u_h"] - 1, ax=ax, label="$T - 1$", title=f"stirred by {names[method]}'s $u_h$")
show_figure(
    "A temperature that began as 1 everywhere, after stirring with the conservative form. With either method's "
    "unreconstructed velocity it has warm and cold spots, most of all at the walls. The colour scales differ."
)
meg.Table(rows)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# Only $Ru_h$ passes, and it does so for both methods. The equation $b(u_h, q) = 0$ says that the *averaged* fluxes
# through the edges of each cell add up to zero. It does not say that $u_h$ has no divergence, or no jumps. And $u^C$
# has no jumps, but lacks the enrichment that balances its cells. Both also cross the walls a little, since the package
# imposes slip through the forms, and fixes no value at a vertex. So both make or lose heat, or put spots into a uniform
# temperature. $R$ turns the averaged fluxes into a field with no divergence, no jump of the normal component, and no
# flow through a wall. All three terms of (1) vanish, and the two forms are one.
#
# </details>
#
# From now on, **$Ru_h$ carries the heat, also for mEG.** Whatever still differs between the two methods comes from the
# other use of $R$, in the force.
#
# ## Both together
#
# A step from $T^n$ to $T^{n+1}$ needs the flow at the new time, which depends on the unknown $T^{n+1}$. We break this
# circle with a guess. The straight line through the last two temperatures gives $2T^n - T^{n-1}$, whose error is of
# second order in $\Delta t$, like that of BDF2.

# %%
sketch("convection_loop")

# %% [markdown]
# Only the force changes from one Stokes problem to the next, so one factorisation of the matrix serves them all.
# `meg.solve` would make a new one each time, but `meg.Solver(problem, method)` keeps it. Each call of its `solve()`
# reads the present values of the Functions in the force, here `guess`, and returns a new solution. The `with` block
# frees the factors at its end.
#
# A step that is too long makes the guess poor, and unlike `meg.evolve`, our loop will not warn us of that.
#
# We start from the temperature $1 - y$, plus $\cos\pi x\,\sin\pi y$ times a small number, the `nudge`. That warms the
# left half and cools the right. The argument `subtracted` is a function of the height that we take off the temperature
# in the force. It is zero for now. `yield` hands one result to the loop that calls `convect`, and goes on from there
# when that loop asks for the next.


# %%
def convect(mesh, method, Ra, nudge, dt, steps, subtracted=lambda y: 0):
    """Yields the temperature and the flow after each step."""
    x, y = SpatialCoordinate(mesh)
    Q = FunctionSpace(mesh, "CG", 2)
    T = Function(Q).interpolate(1 - y + Constant(nudge) * cos(pi * x) * sin(pi * y))
    guess, w = T.copy(deepcopy=True), Function(VectorFunctionSpace(mesh, "DG", 1))
    step = heat_stepper(T, w, dt, advective, bcs=[DirichletBC(Q, 1, 3), DirichletBC(Q, 0, 4)])

    with meg.Solver(buoyant_problem(mesh, Ra, guess - Function(Q).interpolate(subtracted(y))), method) as stokes:
        for _ in range(steps):
            flow, before = stokes.solve(), T.copy(deepcopy=True)
            w.interpolate(flow.reconstructed_velocity)
            step()
            guess.assign(2 * T - before)
            yield T.copy(deepcopy=True), flow


def rms_speed(flow):
    """The root mean square of the speed. As the box has the area 1, it is the L² norm."""
    return norm(flow.reconstructed_velocity)


# %% [markdown]
# ## When does it start?
#
# With $u = 0$, the temperature $T = 1 - y$ solves the heat's equation. Its buoyancy is the gradient of
# $\mathrm{Ra}\,(y - y^2/2)$, which the pressure balances. So the fluid *can* rest at every Ra. But does it return to
# rest after a nudge? Our nudge drives one roll, which lifts warm fluid where it is warm already. That feeds the nudge,
# while conduction smooths it away. As long as it is small, it changes by the factor $e^{\lambda t}$, with the
# **growth rate**
#
# $$ \lambda = \frac{\mathrm{Ra}}{4\pi^2} - 2\pi^2 . $$
#
# The first term is the feeding, and the second the smoothing. They are equal at the **critical Rayleigh number**
# $\mathrm{Ra}_c = 8\pi^4 \approx 779.3$.
#
# <details><summary>The working</summary>
#
# 1. **Small departures.** Write $T = 1 - y + \theta$, where $\theta$ and $u = (u_1, u_2)$ are small. Then
#    $u\cdot\nabla T = -u_2 + u\cdot\nabla\theta$, and we neglect the last term, a product of two small things. We count
#    the buoyancy of $1 - y$ as a part of the pressure. What remains is linear:
#
#    $$ -\Delta u + \nabla p = \mathrm{Ra}\,\theta\,e_y, \qquad \nabla\cdot u = 0, \qquad
#    \partial_t\theta = u_2 + \Delta\theta . $$
#
# 2. **A shape that fits the walls.** With a *wavenumber* $k$, and amplitudes $a$, $U$ and $P$ that depend on time, try
#
#    $$ \theta = a\cos kx\,\sin\pi y, \qquad
#    u = U\left(-\frac{\pi}{k}\sin kx\,\cos\pi y,\ \cos kx\,\sin\pi y\right), \qquad p = P\cos kx\,\cos\pi y . $$
#
#    The two terms of $\nabla\cdot u$ are $\mp\pi U\cos kx\,\cos\pi y$, and cancel. On the floor and the lid,
#    $\sin\pi y = 0$. So $\theta = 0$ and $u_2 = 0$ there, and also $\partial_y u_1 = 0$, which means no friction. On a
#    side we need $\partial_x\theta = 0$, $u_1 = 0$ and $\partial_x u_2 = 0$. All three hold if $\sin kx = 0$ there. In
#    the unit square, that allows $k = m\pi$, where $m = 1, 2, \dots$ is the number of rolls.
# 3. **The flow.** On each of these products of sines and cosines, $-\Delta$ acts as the factor $q = k^2 + \pi^2$. Put
#    them into the two components of the momentum equation, and cancel the sines and cosines:
#
#    $$ -q\,\frac{\pi}{k}\,U - kP = 0, \qquad qU - \pi P = \mathrm{Ra}\,a . $$
#
#    The first gives $P = -q\pi U/k^2$. The left side of the second is then $qU(1 + \pi^2/k^2) = q^2U/k^2$, and so
#    $U = \mathrm{Ra}\,a\,k^2/q^2$.
# 4. **The heat.** The third equation of step 1 becomes $da/dt = U - qa$. That is $da/dt = \lambda a$, with
#
#    $$ \lambda = \mathrm{Ra}\,\frac{k^2}{(k^2 + \pi^2)^2} - (k^2 + \pi^2), \qquad\text{which is zero at}\quad
#    \mathrm{Ra} = \frac{(k^2 + \pi^2)^3}{k^2} . \tag{2} $$
#
# 5. **The first shape to grow.** One roll has $k = \pi$ and $q = 2\pi^2$, which gives the $\lambda$ above, and
#    $\mathrm{Ra} = 8\pi^4$. Two rolls need $125\pi^4/4$, and more rolls need still more. Stacking rolls on top of each
#    other, with $\sin 2\pi y$, raises $q$ and leaves $k$ alone, so it needs more too. A $\theta$ that depends on $y$
#    alone drives no flow, and just fades. Every small $\theta$ is a sum of such shapes, its Fourier series. Hence all
#    of them fade if $\mathrm{Ra} < 8\pi^4$.
#
# </details>
#
# **Predict:** we give a nudge of 0.001, at Ra = 600 and at Ra = 900. On a logarithmic axis, the theory makes the speed
# a straight line in time, falling in one case and rising in the other. We draw that line from PR-mEG's first value.
# Will both methods follow both lines?

# %% tags=["reveal"]
times = 0.02 * np.arange(1, 41)
for ax, Ra in zip(meg.plot.panels(2, size=(4.4, 3.5)), (600, 900), strict=True):
    for method, name in names.items():
        speeds = [rms_speed(flow) for _, flow in convect(meshes[16], method, Ra, 1e-3, 0.02, len(times))]
        ax.semilogy(times, speeds, "s--" if method == "meg" else "o-", markevery=4, color=meg.plot.COLOURS[method])
        ax.lines[-1].set_label(name)
        print(f"Ra = {Ra}, {name:>6}: the speed goes from {speeds[0]:.1e} to {speeds[-1]:.1e}")
    growth = Ra / (4 * pi**2) - 2 * pi**2
    ax.semilogy(times, speeds[0] * np.exp(growth * (times - times[0])), ":", color="black", label="theory")
    ax.set(xlabel="$t$", ylabel="root mean square speed", title=f"Ra = {Ra}")
    ax.legend()
show_figure(
    "The speed against time. At Ra = 600, PR-mEG's falls along the line of the theory, while mEG's stays level, far "
    "above it. At Ra = 900 both rise, PR-mEG's along the line and mEG's from a higher start."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# PR-mEG follows both. It drifts a little below them, as the mesh and the step leave a small error in $\lambda$. mEG
# never comes to rest. The buoyancy of $1 - y$ is a gradient, a thousand times as strong as that of the nudge, and mEG
# answers it with the spurious flow of lesson 07. Below the onset, that flow is all that remains. Above it, the flow
# acts as a second nudge, which we did not ask for, and the roll grows too early.
#
# </details>
#
# Here we know the gradient, so we can rescue mEG as lesson 11 suggested, by subtracting $1 - y$ from the temperature in
# the force. PR-mEG gets no such help. Now we measure $\mathrm{Ra}_c$. Two successive speeds differ by the factor
# $e^{\lambda\Delta t}$, so $\lambda$ is the logarithm of their ratio, divided by $\Delta t$. We find $\lambda_0$ at Ra
# = 770, and $\lambda_1$ at 790. As $\lambda$ is linear in Ra, it has the slope $(\lambda_1 - \lambda_0)/20$, and is
# zero at $\mathrm{Ra}_c = 770 - 20\,\lambda_0/(\lambda_1 - \lambda_0)$. (`**options` hands any further named arguments
# on to `convect`.)


# %%
def critical_rayleigh(mesh, method, **options):
    rates = []
    for Ra in (770, 790):
        speeds = [rms_speed(flow) for _, flow in convect(mesh, method, Ra, 1e-4, 0.02, 12, **options)]
        rates.append(np.log(speeds[-1] / speeds[-2]) / 0.02)
    return 770 - 20 * rates[0] / (rates[1] - rates[0])


rows = []
for n, mesh in meshes.items():
    helped, robust = critical_rayleigh(mesh, "meg", subtracted=lambda y: 1 - y), critical_rayleigh(mesh, "pr-meg")
    rows.append({"n": n, "mEG, 1 − y subtracted": helped, "PR-mEG": robust, "PR-mEG's error": robust / (8 * pi**4) - 1})
meg.Table(rows, formats={"mEG, 1 − y subtracted": ".1f", "PR-mEG": ".1f", "PR-mEG's error": "+.2%"})

# %% [markdown]
# Both approach 779.3, and halving the mesh size divides the error by 3 to 4. Once mEG has been helped, the two hardly
# differ.
#
# ## Far above the onset
#
# A roll cannot grow for ever. It mixes the temperature that feeds it, and at a moderate Ra it settles into a steady
# flow. Blankenbach and others (1989) compared many programs for the mantle on this box. Their case 1a has
# $\mathrm{Ra} = 10^4$, about 13 times the critical value. We draw $T - \frac12$, so that warm is red and cold is blue.

# %%
runs = [[T for T, _ in convect(meshes[16], method, 1e4, 0.01, 0.002, 75)] for method in names]


def draw(step):
    axes = meg.plot.panels(2, size=(4.4, 3.2))
    for ax, name, run in zip(axes, names.values(), runs, strict=True):
        meg.plot.field(run[step - 1] - 0.5, ax=ax, label="$T - 1/2$", title=f"{name}, t = {0.002 * step:.3f}")
    return axes


show_animation(
    meg.plot.animate(draw, [*range(1, 31, 2), *range(31, 76, 4)], limits=(-0.5, 0.5), frames_per_second=5),
    "The temperature at Ra = 10,000, with mEG on the left and PR-mEG on the right. Level layers tilt, warm fluid rises "
    "on the left and cold fluid sinks on the right. Both curl round the centre, and settle. The two films look alike. "
    "They run twice as fast from t = 0.062.",
)

# %% [markdown]
# The benchmark asks for two numbers of the steady flow. One is the root mean square speed, $V_{\text{rms}}$. The other
# is the **Nusselt number** Nu: the heat that crosses the box per unit of time, over what conduction alone would carry.
# In our units, conduction alone carries 1. The upward flux of heat is $u_2T - \partial_yT$, where $u_2$ is the upward
# velocity. In a steady state, the same heat crosses every level $y$, so we may average over the levels:
#
# $$ \mathrm{Nu} = \int_0^1\!\!\int_0^1 (u_2T - \partial_yT)\,dx\,dy = 1 + \int u_2T . $$
#
# The 1 appears because $-\partial_yT$, integrated from the floor to the lid, is $1 - 0$. As we now want only the final
# state, we take a larger nudge and longer steps, and make sure that the speed has stopped changing. In Python,
# `*_, a, b = ...` keeps the last two things of a sequence.


# %%
def steady(mesh, method, **options):
    *_, (_, earlier), (T, flow) = convect(mesh, method, 1e4, 0.1, 0.005, 90, **options)
    assert abs(rms_speed(flow) / rms_speed(earlier) - 1) < 1e-5, "The flow is still changing."
    return T, flow


def compared(T, flow):
    Nu, speed = 1 + assemble(flow.reconstructed_velocity[1] * T * dx), rms_speed(flow)
    cited_Nu, cited_speed = 4.884409, 42.864947  # from Blankenbach and others
    return {"Nu": Nu, "error in Nu": Nu / cited_Nu - 1, "Vrms": speed, "error in Vrms": speed / cited_speed - 1}


states = {(method, n): steady(mesh, method) for method in names for n, mesh in meshes.items()}
formats = {"Nu": ".3f", "error in Nu": "+.2%", "Vrms": ".2f", "error in Vrms": "+.2%"}
meg.Table(
    [{"method": names[method], "n": n} | compared(*each) for (method, n), each in states.items()], formats=formats
)

# %% [markdown]
# The cited values are Nu = 4.884409 and $V_{\text{rms}}$ = 42.864947: the roll carries almost five times as much heat
# as the fluid at rest. Both methods approach them. PR-mEG is closer on each mesh, and within 0.1% at $n = 32$. But mEG
# is within 1% at $n = 16$ already. The true flow is now so fast that a spurious one adds little to it.
#
# ## Buoyancy is mostly a gradient
#
# How much of the force $f = \mathrm{Ra}\,T\,e_y$ moves the fluid? We look for the gradient $\nabla\phi$ that is nearest
# to $f$ in the $L^2$ norm. The pressure can balance that part, so only the rest, $f - \nabla\phi$, drives a flow. At
# the nearest gradient, adding a small multiple $\varepsilon s$ of any function to $\phi$ cannot shorten the rest. But
# it changes $\|f - \nabla\phi\|^2$ by $-2\varepsilon\,(f - \nabla\phi, \nabla s)$, up to a term with $\varepsilon^2$,
# and $\varepsilon$ may have either sign. So $(\nabla\phi, \nabla s) = (f, \nabla s)$ for all $s$. This is a Poisson
# problem. It leaves a constant in $\phi$ open, which we fix by adding a tiny multiple of $(\phi, s)$ to the left side.

# %%
T, flow = states["pr-meg", 32]
phi, s = Function(T.function_space()), TestFunction(T.function_space())
trial, f = TrialFunction(T.function_space()), as_vector([0, 1e4 * T])
solve((inner(grad(trial), grad(s)) + 1e-6 * trial * s) * dx == inner(f, grad(s)) * dx, phi)
print(f"The part of the force that is no gradient has {norm(f - grad(phi)) / norm(f):.0%} of its norm.")

left, right = meg.plot.panels(2, size=(4.4, 3.6))
meg.plot.field(T - 0.5, ax=left, label="$T - 1/2$", title="the steady temperature")
meg.plot.streamlines(flow, ax=right)
show_figure(
    "The steady state at Ra = 10,000. Warm fluid lies along the floor and rises on the left, cold fluid lies under the "
    "lid and sinks on the right, and the middle is lukewarm. The streamlines form one roll that fills the box."
)

# %% [markdown]
# Even in this lively flow, the pressure balances most of the force. And the size of that part was our own choice, for
# we measured $T$ from the temperature of the lid. Suppose that the lid is at 300 kelvin and the floor at 330, and that
# we put the temperature in kelvin into the force. In units of $\delta T = 30$ kelvin, this adds 10 to $T$. The force
# gains the gradient of $10\,\mathrm{Ra}\,y$, and the true flow stays as it is.
#
# **Predict:** we put $T - (1 - y)$, $T$ and $T + 10$ into the force in turn. What happens to the results of each
# method?

# %% tags=["reveal"]
rows = []
for method, name in names.items():
    for force, subtracted in (("T − (1 − y)", lambda y: 1 - y), ("T", None), ("T + 10", lambda y: -10)):
        state = steady(meshes[16], method, subtracted=subtracted) if subtracted else states[method, 16]
        rows.append({"method": name, "in the force": force} | compared(*state))
meg.Table(rows, formats=formats)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# PR-mEG gives the same answer three times, since the three forces differ by gradients. mEG gives three answers. With
# $1 - y$ subtracted it is as good as PR-mEG, and here even slightly closer. With the temperature in kelvin, both of its
# numbers are off by about 2%. So mEG can do well on this benchmark, if you know what to subtract. With PR-mEG, you need
# not know.
#
# </details>
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("17.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 17.1: stirring that cannot sharpen
#
# Stirring only moves each drop, with its temperature and its volume, to another place. So it cannot change $\int T^2$.
# In an insulated box, the test function $s = T$ gives $\frac12\frac{d}{dt}\int T^2 = -c(w; T, T) - \|\nabla T\|^2$. If
# $c(w; T, T)$ can be negative, a computed temperature may blow up. Return a form $c(w; T, s)$, for a trial function `T`
# and a test function `s`, with these two properties.
#
# - $c(w; T, T) = 0$ for every $T$ and *every* $w$, even one that jumps or crosses the walls.
# - It equals the advective form if $w$ is a field like $Ru_h$.
#
# <details><summary>Hint 1</summary>
#
# Write down both forms of the lesson with $s = T$, and compare them.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Try $a$ times one form plus $b$ times the other. The first property gives one equation for $a$ and $b$. For a field
# like $Ru_h$ the two forms are equal, so the second property gives another.
#
# </details>


# %% tags=["exercise"]
def calm_carrying(w, T, s):
    return ...


# %% tags=["mistake"] says="advective form alone"
def calm_carrying(w, T, s):
    return dot(w, grad(T)) * s * dx


# %% tags=["mistake"] says="twice"
def calm_carrying(w, T, s):
    return (dot(w, grad(T)) * s - T * dot(w, grad(s))) * dx


# %% tags=["mistake"] says="edges and the walls"
def calm_carrying(w, T, s):
    return (dot(w, grad(T)) + div(w) * T / 2) * s * dx


# %% tags=["alternative"]
def calm_carrying(w, T, s):
    n = FacetNormal(w.function_space().mesh())
    leaks = -T * s * div(w) * dx + avg(T) * avg(s) * jump(w, n) * dS + T * s * dot(w, n) * ds
    return advective(w, T, s) - 0.5 * leaks


# %% tags=["solution"]
def calm_carrying(w, T, s):
    return 0.5 * (dot(w, grad(T)) * s - T * dot(w, grad(s))) * dx


# %% [markdown] tags=["reasoning"]
# For $s = T$, the advective form is $(w\cdot\nabla T, T)$, and the conservative form is its negative. So equal weights
# make them cancel, whatever $w$ is. For a field like $Ru_h$ the two forms agree, so the weights must add up to 1. Their
# mean is called the *skew-symmetric* form. It has a price: if $w$ leaks, this form keeps neither the total heat nor a
# uniform temperature. With $Ru_h$, all three forms are the same, and we get all three properties at once.

# %%
check("17.1", calm_carrying)

# %% [markdown]
# ### Exercise 17.2: a box of any width
#
# A box has the height 1 and the given `width`, with the same kinds of wall as ours. Return its critical Rayleigh
# number: the least Ra above which some small nudge grows. Start from equation (2), in the working of the growth rate.
#
# <details><summary>Hint 1</summary>
#
# Equation (2) holds for every wavenumber $k$. Which values of $k$ fit the wall at $x$ = `width`? See step 2.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Each whole number of rolls has its own threshold, and the fluid starts to move at the lowest. A wide box holds many
# rolls, but they are never much narrower than they are high.
#
# </details>


# %% tags=["exercise"]
def onset(width):
    return ...


# %% tags=["mistake"] says="single roll"
def onset(width):
    k = np.pi / width
    return (k**2 + np.pi**2) ** 3 / k**2


# %% tags=["mistake"] says="endless layer"
def onset(width):
    return 27 * np.pi**4 / 4


# %% tags=["mistake"] says="even number"
def onset(width):
    k = 2 * np.pi * np.arange(1, 100) / width
    return min((k**2 + np.pi**2) ** 3 / k**2)


# %% tags=["alternative"]
def onset(width):
    below = max(1, int(width / 2**0.5))  # the best k of all is π/√2, so only its two neighbours can win
    return np.pi**4 * min((1 + (m / width) ** 2) ** 3 * (width / m) ** 2 for m in (below, below + 1))


# %% tags=["solution"]
def onset(width):
    rolls = np.arange(1, int(width) + 2)
    k = rolls * np.pi / width
    return np.min((k**2 + np.pi**2) ** 3 / k**2)


# %% [markdown] tags=["reasoning"]
# The right wall needs $\sin kx = 0$ at $x$ = `width`, so $k = m\pi/$`width` for $m$ rolls. We take the least of their
# thresholds. As a function of $k^2$, the threshold (2) has a zero derivative where $3k^2 = k^2 + \pi^2$. So it is least
# at $k = \pi/\sqrt2$, and rises beyond that, which is why we can stop at the first $k$ above $\pi$. The best rolls are
# $\sqrt2$ wide, and start at $27\pi^4/4 \approx 657.5$. No box starts sooner, and a wide one comes close to that value.

# %%
check("17.2", onset)

# %% [markdown]
# ### Exercise 17.3: the heat that leaves
#
# The mantle is also heated from within, by radioactivity. With a constant `source`, the steady temperature in our box
# solves $w\cdot\nabla T - \Delta T$ = `source`, and more heat leaves through the lid than enters through the floor. `T`
# is the discrete solution, for a field `w` like $Ru_h$. Return the heat that leaves through the lid per unit of time,
# $-\int_{\text{lid}}\partial_yT$. Take it from the residual, as lesson 11 took the drag, so that the heat balances
# exactly. `T.function_space().mesh()` is the mesh.
#
# <details><summary>Hint 1</summary>
#
# Multiply the equation by an $s$ that need *not* vanish on the floor and the lid, and integrate the conduction by
# parts. Which term stays on the boundary?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Choose an $s$ in the space of $T$ that is 1 on the lid and 0 on the floor. There is a very simple one. The sides add
# nothing, as they are insulated.
#
# </details>


# %% tags=["exercise"]
def heat_through_lid(T, w, source):
    return ...


# %% tags=["mistake"] says="slope at the lid"
def heat_through_lid(T, w, source):
    return -assemble(grad(T)[1] * ds(4))


# %% tags=["mistake"] says="source is missing"
def heat_through_lid(T, w, source):
    return 1 + assemble(w[1] * T * dx)


# %% tags=["mistake"] says="through the floor"
def heat_through_lid(T, w, source):
    s = 1 - SpatialCoordinate(T.function_space().mesh())[1]
    return assemble((dot(w, grad(T)) * s + inner(grad(T), grad(s)) - source * s) * dx)


# %% tags=["alternative"]
def heat_through_lid(T, w, source):
    s = Function(T.function_space())
    DirichletBC(T.function_space(), 1, 4).apply(s)
    return -assemble(conservative(w, T, s) + (inner(grad(T), grad(s)) - source * s) * dx)


# %% tags=["solution"]
def heat_through_lid(T, w, source):
    s = SpatialCoordinate(T.function_space().mesh())[1]
    return assemble((source * s - dot(w, grad(T)) * s - inner(grad(T), grad(s))) * dx)


# %% [markdown] tags=["reasoning"]
# Write $S$ for the source. Integration by parts gives
# $(w\cdot\nabla T, s) + (\nabla T, \nabla s) - (S, s) = \int_{\text{walls}} s\,\nabla T\cdot n$. For $s = y$, the right
# side is the integral of $\partial_yT$ over the lid, so the heat that leaves is minus the left side. Any other $s$ with
# the same values on the floor and the lid gives the same number, because the discrete equation holds for their
# difference. The choice $s = 1 - y$ gives the heat that leaves through the floor. The two add up to the result for
# $s = 1$, which is exactly $\int S$ since $w$ does not leak. Without a source, $s = y$ leads to our formula for Nu.

# %%
check("17.3", heat_through_lid)

# %% [markdown]
# ## Summary
#
# - In the Boussinesq approximation, the temperature drives the flow with the force $\mathrm{Ra}\,T\,e_y$.
# - A velocity with a divergence, a jump in its normal component or a leak at a wall either changes the total heat or
#   spoils a uniform temperature. $Ru_h$ does neither, whether it comes from mEG or from PR-mEG.
# - In the square with slip walls, convection starts at $\mathrm{Ra} = 8\pi^4$.
# - Buoyancy is mostly a gradient. Near the onset, mEG's spurious flow hides the true one, unless we subtract that
#   gradient by hand. Far above it the methods differ little, but only PR-mEG ignores where the zero of temperature
#   lies.
#
# ## Open projects
#
# These have no checks and no worked solutions. Each begins with something that you can compare with.
#
# 1. **Harder heating.** For $\mathrm{Ra} = 10^5$, Blankenbach and others give Nu = 10.534095 and $V_{\text{rms}}$ =
#    193.21454. You will need shorter steps, and smaller cells at the walls. With what power of Ra does Nu grow?
# 2. **Rock that softens as it warms.** Their case 2a has $\mathrm{Ra} = 10^4$ and the viscosity $1000^{-T}$, with
#    Nu = 10.0660 and $V_{\text{rms}}$ = 480.4334. Pass `viscosity=exp(-ln(1000) * guess)` to the problem. Where does
#    the fluid stop moving, and where does the mesh need its cells?
# 3. **Water in place of rock.** Keep the inertia, with a finite Pr, by joining the step of lesson 16 to ours. Check
#    first that the onset does not move. At what Ra does the flow stop being steady?
# 4. **Convection in a porous rock.** Add the drag of lesson 14, and go to the Darcy limit. Redo the working of the
#    growth rate with $\sigma u$ in the place of $-\Delta u$, and test your threshold with both methods.
# 5. **A method of second order.** Starting from your program of lesson 12, take $u^C$ in `"CG", 2`. Let the pressure,
#    and the factor $c$ of the enrichment $c\,(x - x_K)$, be linear on each cell, where $x_K$ is the cell's centroid.
#    Reconstruct into `"RT", 2`. Is a fluid at rest still exact? Measure the rates, and the inf-sup constant as in
#    lesson 01. Per unknown, does your method beat the rivals of lesson 09?
#
# **Reading.** None of this is in the paper. The onset between slip walls is due to Rayleigh, *On convection currents in
# a horizontal layer of fluid, when the higher temperature is on the under side* (1916). The benchmark is Blankenbach
# and others, *A benchmark comparison for mantle convection codes*, Geophysical Journal International 98 (1989). We took
# its values from public programs that quote them.
#
# Next: choose a project, or another lesson from the [course map](README.md).
