# %% [markdown]
# # 20 · Your own equations
#
# {minutes} Afterwards you can write mEG as one Firedrake form, couple it to an equation of your own and solve both by
# Newton's method, and compute a gradient by the adjoint method.
#
# So far, mEG has been a product of matrices, and only we could add a term to it. Firedrake can do much more with a
# *form*: it can differentiate it, transpose it and join it to other forms. But a form's integrand sees one cell or one
# facet at a time, and the weak gradient reaches into all the neighbours of a cell. **Can mEG be written as one form?**
#
# **This lesson goes beyond the paper** [@lee2024a]. The form has the same solution as the paper's method. The coupled
# problems and the higher degree are tested numerically, and not proved.

# %%
from meg_firedrake.lesson import check, dense, show_animation, show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from scipy.optimize import brentq

# %% [markdown]
# ## From local solves to a mixed form
#
# The fluid fills the unit square, whose walls are at rest. Lesson 04 defined the weak gradient by the equation
# $(\nabla_w v, \tau) = \ell(v, \tau)$, for all tensors $\tau$ that are constant on each cell, with
#
# $$ \ell(v, \tau) = \langle \{v\},\, \tau^+ n^+ + \tau^- n^- \rangle_{\text{interior edges}} . $$
#
# There we solved this equation first, cell by cell, and then used the result in mEG:
#
# $$ \nu(\nabla_w u, \nabla_w v) - (p, \nabla_w\cdot v) + \nu\langle h_e^{-1}[u], [v]\rangle = (f, v), \qquad
# (q, \nabla_w\cdot u) = 0 . $$
#
# The trial function is easy. We give its weak gradient a name, $G = \nabla_w u$, make $G$ an unknown, and add its
# definition to the system.
#
# The test function is the hard step, because we cannot make $\nabla_w v$ an unknown. The weak divergence is the trace
# of the weak gradient, so $p\,\nabla_w\cdot v = pI : \nabla_w v$. The first two terms are therefore
# $(\nabla_w v,\ \nu G - pI)$. Now the stress $\nu G - pI$ is itself constant on each cell, so it is one of the tensors
# $\tau$, and the definition applies to it:
#
# $$ (\nabla_w v,\ \nu G - pI) = \ell(v,\ \nu G - pI) . $$
#
# No weak gradient is left. We seek $u$, $p$ and $G$ such that, for all $v$, $q$ and $\tau$,
#
# $$ \ell(v,\ \nu G - pI) + \nu\langle h_e^{-1}[u], [v]\rangle = (f, v), \tag{1a} $$
#
# $$ -\ell(u, qI) = 0, \tag{1b} $$
#
# $$ \nu\,\ell(u, \tau) - \nu(G, \tau) = 0 . \tag{1c} $$
#
# The signs and the factor $\nu$ in the last two rows make the system symmetric. To write a second-order equation as a
# first-order system, with a discontinuous gradient that can be eliminated cell by cell, is the idea of the **local
# discontinuous Galerkin (LDG) method** [@cockburn1998].

# %%
sketch("gradient_as_unknown")

# %% [markdown]
# In the code, $\nu = 1$, and the velocity is $u^C + c\,(x - x_T)$. The pressure is fixed only up to a constant, so we
# add $-(p, q)$ on one cell to the second row. The test function $q = 1$ gives $\ell(u, I) = 0$, since $n^- = -n^+$. So
# the new term says that $p = 0$ on that cell, and changes nothing else. The penalty also acts on the walls, and
# `degree=1` gives it the midpoint rule of lesson 03. For $\ell$, that rule is exact.

# %%
mesh = meg.meshes.perturbed_square(4)
space, n, h = meg.EnrichedSpace(mesh), FacetNormal(mesh), FacetArea(mesh)
tensors = TensorFunctionSpace(mesh, "DG", 0)
W = MixedFunctionSpace([space.continuous, space.enrichment, space.pressure, tensors])
(uC, c, p, G), (vC, d, q, tau) = TrialFunctions(W), TestFunctions(W)
uD, vD, identity = c * space.offset, d * space.offset, Identity(2)
one_cell = Function(space.pressure)
one_cell.dat.data[0] = 1


def ell(v, tau):
    return inner(avg(v), tau("+") * n("+") + tau("-") * n("-")) * dS(degree=1)


penalty = inner(jump(uD), jump(vD)) / h("+") * dS(degree=1) + inner(uD, vD) / h * ds(degree=1)
a = ell(vC + vD, G - p * identity) + penalty
a += -ell(uC + uD, q * identity) - one_cell * p * q * dx
a += ell(uC + uD, tau) - inner(G, tau) * dx

x, y = SpatialCoordinate(mesh)
f, ours = as_vector([0, 100 * x * y]), Function(W)
solve(a == inner(f, vC + vD) * dx, ours, DirichletBC(W.sub(0), 0, "on_boundary"))

packaged = meg.solve(meg.StokesProblem(mesh, force=f), "meg").velocity
difference = ours.sub(0) + ours.sub(1) * space.offset - packaged
print("The form gives mEG's velocity:", norm(difference) < 1e-10 * norm(packaged))

# %% [markdown]
# ### Static condensation
#
# Collect the coefficients of $u$ and $p$ in the vector $X$, and those of $G$ in $Y$. The system has the blocks
#
# $$ \begin{pmatrix} K_{11} & K_{12} \\ K_{21} & K_{22} \end{pmatrix}\begin{pmatrix} X \\ Y \end{pmatrix}
# = \begin{pmatrix} b \\ 0 \end{pmatrix} . $$
#
# The second row gives $Y = -K_{22}^{-1}K_{21}X$. Put into the first row, this leaves
#
# $$ \big(K_{11} - K_{12}K_{22}^{-1}K_{21}\big)X = b . $$
#
# The matrix in brackets is the Schur complement of $K_{22}$. Here $K_{22}$ is minus the mass matrix of the tensors,
# which is diagonal, so the elimination is cheap and its result is sparse. To eliminate unknowns that belong to single
# cells is called **static condensation**. Lesson 04's local solves were just that.
#
# **Predict:** in $K_{11}$, a cell's enrichment is coupled to those of its three neighbours, by the penalty. Is it
# coupled to more of them after the condensation?

# %% tags=["reveal"]
K, kept = dense(a), W.dim() - tensors.dim()
condensed = K[:kept, :kept] - K[:kept, kept:] @ (K[kept:, :kept] / K.diagonal()[kept:, None])

enrichments = slice(space.continuous.dim(), space.dim())
for ax, (title, matrix) in zip(
    meg.plot.panels(2, size=(4, 4)), {"mixed form": K, "condensed": condensed}.items(), strict=True
):
    ax.spy(matrix, precision=1e-10, markersize=1, color="black")
    ax.set_title(title)
    most = (abs(matrix[enrichments, enrichments]) > 1e-10).sum(axis=1).max()
    print(f"{title}: {len(matrix)} unknowns; an enrichment is coupled to at most {most - 1} others")
show_figure("The entries of the mixed form's matrix, and of its Schur complement, which is smaller and fuller.")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# Yes. An enrichment has a weak gradient on its own cell and on the three neighbours. Two enrichments are coupled if
# their weak gradients share a cell, which adds the six neighbours of the neighbours. The mixed form has more unknowns,
# but couples only cells that share an edge. That is why a form can express it.
#
# </details>
#
# ## The package's form
#
# `meg.weak_form` builds such a form from a `StokesProblem`. Its default method is PR-mEG, whose load is $(f, Rv)$. It
# has four more fields. One is a Lagrange multiplier for the Dirichlet condition. One is $Ru$, whose definition by the
# fluxes through the edges becomes an equation, like that of $G$. The other two let *you* use $\nabla_w v$ and $Rv$.
#
# Suppose that you want a term $(\Sigma_0, \nabla_w v)$, with some stress $\Sigma_0$ of your own. In (1) we could use
# $\ell$ only because the stress was constant on each cell. So the form has an unknown $\Sigma$ of that kind, and the
# equations
#
# $$ (\Sigma, \tau) = (\nu G - pI + \Sigma_0,\ \tau), \qquad \ell(v, \Sigma) + \dots = (f, v) . $$
#
# The second has $\ell(v, \Sigma) = (\Sigma, \nabla_w v)$. The first holds for every $\tau$, and so for
# $\tau = \nabla_w v$. Together they put $(\Sigma_0, \nabla_w v)$ into the momentum equation. You therefore write your
# term with the test function $\tau$ of $\Sigma$, which the package calls `grad_v`. The last field does the same for
# terms with $Rv$.
#
# | in the unknown | test function | is |
# |---|---|---|
# | `form.u` | `form.v` | the velocity |
# | `form.grad_u` | `form.grad_v` | its weak gradient |
# | `form.Ru` | `form.Rv` | its reconstruction |
# | `form.p` | `form.q` | the pressure |
#
# `form.residual` has every term on the left-hand side, so a force $f$ enters as $-(f, Rv)$.

# %% [markdown] tags=["stop"]
# You have written mEG as one form. Next, it gets a second equation.

# %% [markdown]
# ## A monolithic solver for convection
#
# We take lesson 17's equations for a steady flow, but now the left wall is warm and the right wall is cold. The floor
# and the lid are adiabatic, and all walls are no-slip walls:
#
# $$ -\Delta u + \nabla p = \mathrm{Ra}\,\theta\,e_y, \qquad \nabla\cdot u = 0, \qquad
# u\cdot\nabla\theta - \Delta\theta = 0 . $$
#
# `extra=` adds the temperature's space to the mixed space. As in lesson 17, the buoyancy is tested with $Rv$, and $Ru$
# advects the heat. The mesh is finer at the walls, where the boundary layers will be.

# %%
box = UnitSquareMesh(12, 12)
box.coordinates.dat.data[:] -= 0.7 * np.sin(2 * np.pi * box.coordinates.dat.data) / (2 * np.pi)
P2, Ra = FunctionSpace(box, "CG", 2), Constant(0)
form = meg.weak_form(meg.StokesProblem(box), extra=[P2])
(theta,), (s,), (temperatures,) = form.extra, form.extra_tests, form.extra_spaces


def heat(w, theta, s):
    return (dot(w, grad(theta)) * s + inner(grad(theta), grad(s))) * dx


def warm_and_cold(space):
    return [DirichletBC(space, 1, 1), DirichletBC(space, 0, 2)]


F = form.residual - Ra * theta * form.Rv[1] * dx + heat(form.Ru, theta, s)

# %% [markdown]
# Write $U$ for all the unknowns together. A step of Newton's method solves $F'(U)\,\delta = -F(U)$, and adds $\delta$
# to $U$ (lesson 15). The only nonlinear term is the advection, whose derivative has two parts:
#
# $$ (Ru\cdot\nabla\delta\theta,\ s) + (R\,\delta u\cdot\nabla\theta,\ s) . $$
#
# Firedrake derives this by itself. With `"snes_type": "ksponly"`, each call of its solver takes one step, so that we
# can watch. Newton's method needs a good start, so we raise Ra in stages.
#
# Its rival is the segregated iteration, a Picard iteration in which the temperature lags. It solves for the flow with
# the old temperature, and then for the temperature with the new flow. Both begin at the solution for
# $\mathrm{Ra} = 3\cdot10^4$, and seek the one for $10^5$.
#
# **Predict:** which of the two converges, and how fast?

# %% tags=["reveal"]
coupled = NonlinearVariationalProblem(F, form.unknown, form.bcs + warm_and_cold(temperatures))
newton = NonlinearVariationalSolver(coupled, solver_parameters=form.solver_parameters | {"snes_type": "ksponly"})
monolithic = form.unknown.subfunctions[-1]


def changes(step, temperature, most):
    """How much each step changes the temperature, until it has converged."""
    found = []
    while len(found) < most and (not found or found[-1] > 1e-7):
        before = temperature.copy(deepcopy=True)
        step()
        found.append(errornorm(before, temperature))
    return found


for value in (0, 3e3, 1e4, 3e4):
    Ra.assign(value)
    changes(newton.solve, monolithic, 10)
Ra.assign(1e5)
segregated = Function(P2).assign(monolithic)
by_newton = changes(newton.solve, monolithic, 10)

w = Function(VectorFunctionSpace(box, "DG", 1))
with meg.Solver(meg.StokesProblem(box, force=(0, Ra * segregated))) as stokes:

    def picard():
        w.interpolate(stokes.solve().reconstructed_velocity)
        solve(heat(w, segregated, TestFunction(P2)) == 0, segregated, warm_and_cold(P2))

    by_picard = changes(picard, segregated, 20)

left, middle, right = meg.plot.panels(3, size=(3.9, 3.4))
for label, found in {"Newton": by_newton, "Picard": by_picard}.items():
    print(f"{label}: {'converged' if found[-1] < 1e-7 else 'not converged'} after {len(found)} steps")
    left.semilogy(range(1, len(found) + 1), found, "o-", label=label)
left.set(xlabel="step", ylabel=r"change of $\theta$ in $L^2$", xticks=range(0, 21, 5))
left.legend()
meg.plot.field(monolithic, ax=middle, label=r"$\theta$", title="temperature")
meg.plot.streamlines(form.solution(F), ax=right)
show_figure(
    "The changes of Newton's method fall ever faster, and those of the Picard iteration do not fall. In the solution, "
    "fluid rises along the warm wall and sinks along the cold one, and the core is stratified."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# Newton's method converges quadratically, and the Picard iteration does not converge. It lacks the term
# $(R\,\delta u\cdot\nabla\theta, s)$: its flow solve does not know that the flow will move the temperature. In the
# core, warm fluid lies above cold fluid. A parcel that is slightly too warm is sent upwards, which brings up colder
# fluid from below, and the next flow is sent downwards. The size of this reaction is proportional to Ra. Once it
# exceeds the error that caused it, the iteration overshoots for ever.
#
# Under-relaxation, which accepts only a fraction of each change, can rescue the iteration at the price of many steps.
# The price of Newton's method is a larger matrix, which must be factorised in each step.
#
# </details>
#
# ## The adjoint method
#
# We now design a channel. A pump pushes the fluid with the force $f$, at one place in a closed box. We want as much
# flow as possible through a target at another place:
#
# $$ J = (g, Ru), $$
#
# where $g$ is a unit vector in the target, and zero elsewhere. Where should the box be solid? As in lesson 14, a solid
# is a region with a large drag coefficient $\sigma$. So $\sigma$ is our design, with one value on each cell.

# %%
sketch("pump_and_target")

# %% [markdown]
# To improve the design we need the derivative of $J$ with respect to every one of these values. Difference quotients
# would take one solve for each cell. The **adjoint method** takes one more solve in all.
#
# Write $\mathcal{A}(u, p;\ v, q)$ for the sum of the left-hand sides of PR-mEG, with the signs of (1). The flow solves
#
# $$ \mathcal{A}(u, p;\ v, q) + (\sigma Ru, Rv) = (f, Rv) \qquad \text{for all } v, q . $$
#
# **Step 1: linearise.** Change $\sigma$ by a small $\delta\sigma$. To first order, the flow changes by $\delta u$ and
# $\delta p$. The product rule gives the **tangent linear equation**, and $J$ is linear:
#
# $$ \mathcal{A}(\delta u, \delta p;\ v, q) + (\sigma R\,\delta u, Rv) = -(\delta\sigma\,Ru, Rv), \qquad
# \delta J = (g, R\,\delta u) . \tag{2} $$
#
# This still takes one solve for each $\delta\sigma$.
#
# **Step 2: choose the test function.** This is the hard step. Equation (2) holds for every test function, and we are
# free to pick one. We want a pair $(v, q) = (z, r)$ that turns its left-hand side into $\delta J$, whatever $\delta u$
# and $\delta p$ are. So we require
#
# $$ \mathcal{A}(v, q;\ z, r) + (\sigma Rv, Rz) = (g, Rv) \qquad \text{for all } v, q . \tag{3} $$
#
# This is the **adjoint equation**. Its unknown stands in the place of the test function, so its matrix is the
# transpose of the flow's matrix. It does not contain $\delta\sigma$.
#
# **Step 3: compare.** Take $(v, q) = (\delta u, \delta p)$ in (3), and $(v, q) = (z, r)$ in (2). The left-hand sides
# are then the same, and so are the right-hand sides:
#
# $$ \delta J = (g, R\,\delta u) = -(\delta\sigma\,Ru, Rz) . \tag{4} $$
#
# The derivative with respect to $\sigma$ on the cell $T$ is therefore $-\int_T Ru\cdot Rz$.
#
# Our matrix is symmetric, so (3) is the flow problem itself, with $g$ as its force. The adjoint velocity $z$ is the
# flow that a pump *in the target* would drive. By (4), drag hurts where the two flows agree, and helps where they are
# opposed.
#
# One form gives both flows. The drag is a term of our own, without the stabilisation of lesson 14, so that (4) is the
# whole derivative. The viscous term is strong enough to control the enrichment here. The problem is linear, so a single
# step of Newton's method solves it.

# %%
square = UnitSquareMesh(24, 24)
x, y = SpatialCoordinate(square)
cells, vectors = FunctionSpace(square, "DG", 0), VectorFunctionSpace(square, "DG", 0)


def patch(centre, direction):
    is_inside = And(abs(x - centre[0]) < 1 / 12, abs(y - centre[1]) < 1 / 12)
    return Function(vectors).interpolate(conditional(is_inside, 1, 0) * Constant(direction))


pump, target = patch((1 / 6, 1 / 3), (0, 1e5)), patch((2 / 3, 5 / 6), (1, 0))
sigma, force = Function(cells), Function(vectors)
porous = meg.weak_form(meg.StokesProblem(square))
with_drag = porous.residual + dot(sigma * porous.Ru - force, porous.Rv) * dx
solver = NonlinearVariationalSolver(
    NonlinearVariationalProblem(with_drag, porous.unknown, porous.bcs),
    solver_parameters=porous.solver_parameters | {"snes_type": "ksponly"},
)


def velocity_for(load):
    force.assign(load)
    solver.solve()
    return Function(VectorFunctionSpace(square, "DG", 1)).interpolate(porous.Ru)


def value_and_derivative(drag):
    sigma.dat.data[:] = drag
    u, z = velocity_for(pump), velocity_for(target)
    return assemble(dot(target, u) * dx), assemble(-dot(u, z) * TestFunction(cells) * dx).dat.data_ro.copy()


# %% [markdown]
# ### The Taylor test
#
# A wrong gradient often still improves a design, so an optimiser is a poor test of it. Taylor's theorem is a good
# one. Take any direction $\delta\sigma$, and a step $\varepsilon$. If $\delta J$ is right, the remainder
#
# $$ \big|J(\sigma + \varepsilon\,\delta\sigma) - J(\sigma) - \varepsilon\,\delta J\big| $$
#
# is of the order $\varepsilon^2$. If it is wrong, a term of the order $\varepsilon$ remains. This is the **Taylor
# test**.
#
# **Predict:** by what factor does the remainder fall when we halve $\varepsilon$? And if the gradient is 5% too large?

# %% tags=["reveal"]
start = np.full(cells.dim(), 1000.0)
direction = Function(cells).interpolate(1000 * (1 + x * y)).dat.data_ro
J, slopes = value_and_derivative(start)
steps = 0.02 / 2 ** np.arange(4)
gains = np.array([value_and_derivative(start + step * direction)[0] - J for step in steps])
for name, factor in {"our gradient": 1, "5% too large": 1.05}.items():
    remainders = abs(gains - steps * factor * (slopes @ direction))
    print(f"{name}: the remainder falls by", (remainders[:-1] / remainders[1:]).round(1))

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# With our gradient it falls by 4, so (4) is the exact derivative of the *discrete* $J$, on this mesh. With the wrong
# one, the factor tends to 2.
#
# </details>
#
# ### Topology optimisation
#
# Following @borrvall2003, each cell gets a fluid fraction $\gamma$ between 0 and 1, and the drag coefficient
#
# $$ \sigma(\gamma) = \sigma_{\max}\,\frac{\kappa\,(1 - \gamma)}{\kappa + \gamma}, \qquad
# \sigma'(\gamma) = -\sigma_{\max}\,\frac{\kappa\,(1 + \kappa)}{(\kappa + \gamma)^2}, $$
#
# with $\kappa = 0.1$. For a small $\kappa$, a half-fluid cell has little drag, which avoids local optima. For a large
# one, it has nearly half of $\sigma_{\max}$ and wastes its fluid, which favours the values 0 and 1.
#
# By the chain rule, the derivative of $J$ on the cell $T$ is $D_T = -\sigma'(\gamma)\int_T Ru\cdot Rz$. We allow 40% of
# the box to be fluid. At an optimum, no exchange of fluid between two cells can raise $J$. Our cells have equal areas,
# so all cells with $0 < \gamma < 1$ then have the same $D_T$, a Lagrange multiplier $\Lambda$. On another mesh, that
# holds for $D_T/|T|$. The **optimality criteria method** moves towards this state: it multiplies each $\gamma$ by
# $\sqrt{D_T/\Lambda}$, or by zero if $D_T$ is negative, and limits the change. It chooses $\Lambda$ so that the fluid
# keeps its volume.


# %%
def improved(gamma, D):
    def moved(log_multiplier):
        wanted = gamma * np.sqrt(np.maximum(D, 0) / np.exp(log_multiplier))
        return np.clip(wanted, np.maximum(gamma - 0.15, 1e-3), np.minimum(gamma + 0.15, 1))

    return moved(brentq(lambda each: moved(each).mean() - 0.4, -80, 20))


gamma, kappa, sigma_max, designs = np.full(cells.dim(), 0.4), 0.1, 2.5e4, []
for _ in range(14):
    J, slopes = value_and_derivative(sigma_max * kappa * (1 - gamma) / (kappa + gamma))
    designs.append((Function(cells, val=gamma), J))
    gamma = improved(gamma, -slopes * sigma_max * kappa * (1 + kappa) / (kappa + gamma) ** 2)


def draw(design):
    ax = meg.plot.field(design[0], label="fluid fraction", title=f"J = {design[1]:.2f}")
    ax.quiver(
        [1 / 6, 2 / 3], [1 / 3, 5 / 6], [0, 1], [1, 0], pivot="middle", scale=7, color="white", edgecolor="black", lw=1
    )
    return ax


print(f"J rose from {designs[0][1]:.3f} to {designs[-1][1]:.2f}")
show_animation(
    meg.plot.animate(draw, designs, limits=(0, 1), frames_per_second=3),
    "A uniform porous medium turns into a solid with one closed channel, which leads from the pump to the target and "
    "back. Arrows mark the pump and the target.",
)

# %% [markdown]
# We never asked for a way back from the target to the pump. But $Ru$ and $Rz$ are divergence-free, so both circulate,
# and the gradient (4) rewards the whole loop.
#
# For a nonlinear or coupled problem, the adjoint equation has the transpose of Newton's matrix, and is no longer the
# flow problem itself. `firedrake.adjoint` derives and solves it from the form. The manual's page "Your own equations"
# shows how.

# %% [markdown] tags=["stop"]
# You can couple the method to other equations, and differentiate it. A higher degree and the exercises are left.

# %% [markdown]
# ## A higher degree (optional)
#
# With `degree=2`, the continuous velocity is quadratic. The factor $c$ of $x - x_T$, the pressure and $G$ are linear on
# each cell. The system (1) keeps its shape, but integration by parts now leaves a term in the cells, because
# $\nabla\cdot\tau$ is no longer zero there: $\ell(v, \tau)$ gains $-(v, \nabla\cdot\tau)$. The penalty's midpoint rule
# becomes the Gauss rule with two points, and $R$ also preserves the mean of the velocity on each cell.
#
# This form takes about a minute to compile, so it is not a cell of the lesson. To try it, copy this into a new cell. It
# solves lesson 00's vortex at the viscosity $10^{-6}$, where the pressure is large compared with the viscous forces.
#
# ```python
# for N in (4, 8, 16):
#     vortex = meg.examples.vortex(N, viscosity=1e-6)
#     form = meg.weak_form(vortex, degree=2)
#     solve(form.residual == 0, form.unknown, form.bcs, solver_parameters=form.solver_parameters)
#     print(N, meg.errors(meg.solve(vortex)).energy, meg.errors(form.solution()).energy)
# ```
#
# Each refinement divides the error in the energy norm by 2 at degree 1. At degree 2 the factor is 3.2 and then 3.3, so
# these meshes are too coarse to show the rate 2 in full. The manual's page "Your own equations" reports finer ones. We
# know of no proof for degree 2.
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("20.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 20.1: condensation with a load
#
# With a stress of your own, or with Newton's method, the system need not be symmetric, and its second row has a load.
# `K` and `b` are the matrix and the right-hand side of such a system, as NumPy arrays. Eliminate all unknowns but the
# first `kept`, and return the *right-hand side* of the condensed system. $K_{22}$ need not be diagonal.
#
# <details><summary>Hint 1</summary>
#
# Solve the second row, $K_{21}X + K_{22}Y = b_2$, for $Y$. Which part of it does not depend on $X$?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Put that part into the first row, and move it to the right. `np.linalg.solve` applies an inverse.
#
# </details>


# %% tags=["exercise"]
def condensed_load(K, b, kept):
    return ...


# %% tags=["mistake"] says="only if the second row has no load"
def condensed_load(K, b, kept):
    return b[:kept]


# %% tags=["mistake"] says="sign"
def condensed_load(K, b, kept):
    return b[:kept] + K[:kept, kept:] @ np.linalg.solve(K[kept:, kept:], b[kept:])


# %% tags=["mistake"] says="diagonal"
def condensed_load(K, b, kept):
    return b[:kept] - K[:kept, kept:] @ (b[kept:] / K.diagonal()[kept:])


# %% tags=["alternative"]
def condensed_load(K, b, kept):
    return np.linalg.solve(np.linalg.inv(K)[:kept, :kept], np.linalg.solve(K, b)[:kept])


# %% tags=["solution"]
def condensed_load(K, b, kept):
    return b[:kept] - K[:kept, kept:] @ np.linalg.solve(K[kept:, kept:], b[kept:])


# %% [markdown] tags=["reasoning"]
# The second row gives $Y = K_{22}^{-1}(b_2 - K_{21}X)$. The first row becomes
# $(K_{11} - K_{12}K_{22}^{-1}K_{21})X = b_1 - K_{12}K_{22}^{-1}b_2$. This is how a stress that you write with `grad_v`
# reaches the momentum equation: it is part of $b_2$, and $K_{12}$ holds $\ell$.

# %%
check("20.1", condensed_load)

# %% [markdown]
# ### Exercise 20.2: a rotating box
#
# In a box that rotates with the angular velocity $\omega$, the left-hand side of the momentum equation gains the
# Coriolis term $2\omega\,u^\perp$, where $u^\perp = (-u_2, u_1)$ is `perp(u)`. In two dimensions a divergence-free
# velocity has a stream function, so $u^\perp$ is a gradient, and rotation changes only the pressure. Return the term to
# add to `form.residual`, such that the *discrete* velocity does not depend on $\omega$ either.
#
# <details><summary>Hint 1</summary>
#
# Two things must hold. The discrete $u^\perp$ must be exactly a gradient, and the test function must not see gradients.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Which of the discrete velocities has neither a divergence nor normal jumps, and so has a stream function?
#
# </details>


# %% tags=["exercise"]
def coriolis(form, omega):
    return ...


# %% tags=["mistake"] says="Neither"
def coriolis(form, omega):
    return 2 * omega * dot(perp(form.u), form.v) * dx


# %% tags=["mistake"] says="has no stream function"
def coriolis(form, omega):
    return 2 * omega * dot(perp(form.u), form.Rv) * dx


# %% tags=["mistake"] says="is not orthogonal"
def coriolis(form, omega):
    return 2 * omega * dot(perp(form.Ru), form.v) * dx


# %% tags=["alternative"]
def coriolis(form, omega):
    return 2 * Constant(omega) * (form.Ru[0] * form.Rv[1] - form.Ru[1] * form.Rv[0]) * dx


# %% tags=["solution"]
def coriolis(form, omega):
    return 2 * omega * dot(perp(form.Ru), form.Rv) * dx


# %% [markdown] tags=["reasoning"]
# $Ru$ has no divergence and no normal jumps. So $Ru = (\partial_y\psi, -\partial_x\psi)$ for a continuous $\psi$, and
# $(Ru)^\perp = \nabla\psi$. Integration by parts gives $(\nabla\psi, Rv) = -(\psi, \nabla\cdot Rv)$, and
# $\nabla\cdot Rv$ is the weak divergence of $v$. The term thus has the form of the pressure's term, and the pressure
# absorbs it.

# %%
check("20.2", coriolis)

# %% [markdown]
# ### Exercise 20.3: an inverse problem
#
# You have measured the velocity $m$ in a rock, and seek its drag coefficient. So you minimise
# $J = \frac12\Vert Ru - m\Vert^2$. Return the field $D$ for which $\delta J = (D, \delta\sigma)$, as a UFL expression.
# `u` is $Ru$ for the present $\sigma$. `velocity_for(force)` solves the flow problem with that $\sigma$ and any force,
# and returns the reconstructed velocity.
#
# <details><summary>Hint 1</summary>
#
# Only the second half of (2) changes. Differentiate $J$, and write $\delta J$ as $(g, R\,\delta u)$.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Now $g$ depends on the flow. Solve (3) with it, and read $D$ from (4).
#
# </details>


# %% tags=["exercise"]
def misfit_gradient(u, m, velocity_for):
    return ...


# %% tags=["mistake"] says="sign"
def misfit_gradient(u, m, velocity_for):
    return dot(u, velocity_for(u - m))


# %% tags=["mistake"] says="with the force m"
def misfit_gradient(u, m, velocity_for):
    return -dot(u, velocity_for(m))


# %% tags=["mistake"] says="no adjoint equation"
def misfit_gradient(u, m, velocity_for):
    return -dot(u, u - m)


# %% tags=["alternative"]
def misfit_gradient(u, m, velocity_for):
    return inner(velocity_for(m) - velocity_for(u), u)


# %% tags=["solution"]
def misfit_gradient(u, m, velocity_for):
    return -dot(u, velocity_for(u - m))


# %% [markdown] tags=["reasoning"]
# The chain rule gives $\delta J = (Ru - m,\ R\,\delta u)$. So $g = Ru - m$: the misfit is the force of the adjoint
# flow. Steps 2 and 3 are unchanged, and (4) gives $D = -Ru\cdot Rz$. If the model fits the measurement, the adjoint
# flow and the gradient vanish.

# %%
check("20.3", misfit_gradient)

# %% [markdown]
# ## Summary
#
# - With the weak gradient as an unknown, mEG is one mixed form, of the LDG kind. Static condensation eliminates
#   it again.
# - `meg.weak_form` gives that form for all three methods. Write your own forces with `Rv`, and advect with `Ru`.
# - Newton's method on all fields converges where a segregated iteration overshoots.
# - One adjoint solve gives the derivative of one quantity with respect to any number of parameters. Check it by the
#   Taylor test.
#
# ## Notes and further reading
#
# Let $F(U, \sigma) = 0$ be an equation in Banach spaces, with $F$ continuously differentiable and $\partial_UF$
# invertible. By the implicit function theorem, $U$ is then a differentiable function of $\sigma$. The derivative of
# $J(U(\sigma))$ is $-(\partial_\sigma F)^*Z$, where $(\partial_UF)^*Z = J'(U)$. Equations (3) and (4) are this formula.
# The same adjoint solution weights the residual in goal-oriented error estimation [@becker2001].
#
# @cockburn2002 apply LDG to the Stokes equations, and @arnold2002 derive the primal forms of DG methods by eliminating
# the gradient, as we did. @devahldavis1983 made the cavity that is heated from the side a benchmark, for air.
# @borrvall2003 introduced topology optimisation for Stokes flow, and minimised the dissipation. The manual's page
# "Reference flows" has our results for both.
#
# Next: choose a project from [lesson 11](11_your_own_flow.ipynb), or another lesson from the [course map](README.md).
