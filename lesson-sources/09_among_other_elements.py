# %% [markdown]
# # 09 · Among other elements
#
# *45 minutes.* Afterwards you can solve Stokes with classical and with pressure-robust elements in plain Firedrake,
# compare methods fairly, and choose one for a job.
#
# A paper shows its method where it shines. **Would you really use PR-mEG, and not one of its rivals?**

# %%
from meg_firedrake.lesson import check, coefficients, dense, show_figure, sketch, worked_solution
from functools import cache
import meg_firedrake as meg
import numpy as np
from firedrake import *

# %% [markdown]
# ## Three classics
#
# | element | velocity | pressure | unknowns for each square of the mesh |
# |---|---|---|---|
# | Taylor–Hood | continuous P2 (quadratic) | continuous P1 | 8 + 1 |
# | MINI | continuous P1, plus a bubble in each cell | continuous P1 | 6 + 1 |
# | Crouzeix–Raviart | P1, continuous only at the midpoints of edges | P0 (constant in each cell) | 6 + 2 |
# | mEG and PR-mEG | continuous P1, plus $c\,(x - x_T)$ in each cell | P0 | 4 + 2 |
#
# The *bubble* is the product of a triangle's three hat functions: a cubic that is zero on its edges. For the last
# column, count one vertex, three edges and two triangles for each square of a large `UnitSquareMesh`. Taylor–Hood, for
# example, has two velocity components at each vertex and each edge, which makes $2\,(1 + 3) = 8$.

# %%
sketch("elements_classic")

# %% [markdown]
# None of the three classics needs an edge term, so the weak form of lesson 01 serves them all, with the derivatives
# taken inside the cells. We divide it by $\nu$ and solve for $p/\nu$, so that $\nu$ appears only in the load:
#
# $$ (\nabla u, \nabla v) - (\nabla\cdot v, p/\nu) - (\nabla\cdot u, q) = (f/\nu, v) . $$
#
# `FiniteElement` describes an element on a `triangle`, without a mesh, `+` joins the basis functions of two, and
# `VectorElement` takes one copy for each component. The arguments `extra` and `load` let the later methods change the
# equation.

# %%
P0, P1, P2 = FiniteElement("DG", triangle, 0), FiniteElement("CG", triangle, 1), FiniteElement("CG", triangle, 2)
CR, MINI = VectorElement("CR", triangle, 1), VectorElement(P1 + FiniteElement("Bubble", triangle, 3))
# A sparse LU factorisation by the library MUMPS. The last option gives it spare memory for exchanging rows.
LU = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 500}


def stokes(problem, velocity, pressure, extra=None, load=None):
    """The velocity for these two elements, with the walls at rest, and the number of unknowns."""
    Z = FunctionSpace(problem.mesh, velocity) * FunctionSpace(problem.mesh, pressure)
    (u, p), (v, q), z = TrialFunctions(Z), TestFunctions(Z), Function(Z)
    a = (inner(grad(u), grad(v)) - div(v) * p - div(u) * q) * dx
    if extra:
        a += extra(problem, u, v)
    f = problem.force / Constant(problem.viscosity)
    right = load(f, Z) if load else inner(f, v) * dx(degree=10)

    walls, pin = DirichletBC(Z.sub(0), 0, "on_boundary"), DirichletBC(Z.sub(1), 0, "on_boundary")
    pin.nodes = np.array([0])  # only the first pressure unknown is set to zero, which fixes the free constant
    solve(a == assemble(right), z, bcs=[walls, pin], solver_parameters=LU)
    return z.subfunctions[0], Z.dim()


def ours(problem, name):
    solution = meg.solve(problem, name)
    return solution.velocity, solution.unknowns


# For each method: its unknowns for each square, and a function that solves a problem.
methods = {
    "Taylor–Hood": (9, lambda problem: stokes(problem, VectorElement(P2), P1)),
    "MINI": (7, lambda problem: stokes(problem, MINI, P1)),
    "Crouzeix–Raviart": (8, lambda problem: stokes(problem, CR, P0)),
    "mEG": (6, lambda problem: ours(problem, "meg")),
    "PR-mEG": (6, lambda problem: ours(problem, "pr-meg")),
}

# %% [markdown]
# ## A fair comparison
#
# Every method gets the same flow, the course's vortex. It is *manufactured*: we choose $u$ and $p$, and compute the
# force $f = -\nu\Delta u + \nabla p$ from them.

# %%
sketch("vortex_problem")

# %% [markdown]
# Every method gets the same measure of error, $\|\nabla(u - u_h)\|$, with the gradient taken inside the cells. Equal
# meshes would not be fair, as the methods put different numbers of unknowns on them. So each gets the same *budget* of
# unknowns, and a mesh that comes close to it. There are two pressures to choose from: the paper's, and another.


# %%
@cache  # Python keeps each result, so every mesh and problem is made only once.
def test_case(n, nu, pressure="other"):
    if nu != 1:  # Every viscosity shares the mesh and the flow of viscosity 1. Only the force is derived again.
        return test_case(n, 1, pressure).with_viscosity(nu)
    mesh = UnitSquareMesh(n, n, diagonal="right")
    x, y = SpatialCoordinate(mesh)
    p = {"paper's": 10 * (2 * x - 1) * (2 * y - 1), "other": sin(3 * x) * exp(y)}[pressure]
    return meg.StokesProblem.manufactured(mesh, meg.examples.vortex(mesh).exact_velocity, p, nu)


def error_of(problem, velocity):
    difference = grad(problem.exact_velocity - velocity)
    return sqrt(assemble(inner(difference, difference) * dx(degree=8)))


def run(name, budget, nu, pressure="other"):
    per_square, solver = methods[name]
    n = int(np.sqrt(budget / per_square) + 0.2)  # mostly rounds down, as the boundary adds some unknowns
    problem = test_case(n, nu, pressure)
    velocity, unknowns = solver(problem)
    return {"method": name, "n": n, "unknowns": unknowns, "viscosity": nu, "error": error_of(problem, velocity)}


# %% [markdown]
# **Predict:** Taylor–Hood has no reconstruction, and its discretely divergence-free functions are not truly
# divergence-free. After lesson 07, what do you expect of its error when $\nu$ falls from 1 to $10^{-6}$?

# %% tags=["reveal"]
rows = [{"pressure": p} | run("Taylor–Hood", 2400, nu, p) for p in ("paper's", "other") for nu in (1, 1e-6)]
meg.Table(rows)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# With the pressure $\sin(3x)\,e^y$ the error explodes, as expected. With the paper's pressure nothing happens, but
# that is luck. $10(2x-1)(2y-1)$ is so simple that, on this uniform mesh, the part of it that P1 misses exerts no force
# on the discrete flow. One example can show that a method fails, but never that it is robust.
#
# </details>
#
# From here on we use the pressure $\sin(3x)\,e^y$. In 2D the number of unknowns $N$ grows like $h^{-2}$. Against $N$,
# an error of first order in $h$ therefore has the slope $-1/2$, and one of second order has the slope $-1$.


# %%
COLOURS = ["black", "#E69F00", "#CC79A7", meg.plot.COLOURS["meg"], meg.plot.COLOURS["pr-meg"], "#882255"]
COLOURS += ["#56B4E9", "#777777", "#999933", "#332288", "#D55E00", "#D55E00"]


def draw(ax, rows, across):
    """One curve for each method, with the same colour and marker in every figure."""
    for i, name in enumerate(methods):
        if points := [(row[across], row["error"]) for row in rows if row["method"] == name]:
            ax.loglog(*np.transpose(points), color=COLOURS[i], marker="vsDo^P*X<>+x"[i], linewidth=1, label=name)
    ax.set(xlabel=across, ylabel=r"error $\Vert\nabla(u - u_h)\Vert$")
    ax.grid(color="0.9")


budgets = (900, 3500, 14000)
left, right = meg.plot.panels(2, size=(4.8, 4))
right.sharey(left)
for ax, nu in ((left, 1), (right, 1e-6)):
    draw(ax, [run(name, budget, nu) for name in methods for budget in budgets], "unknowns")
    ax.set_title(f"ν = {nu:g}")
left.legend()
show_figure(
    "Error against unknowns for five methods, in two panels with the same ranges. At viscosity 1 Taylor–Hood is lowest "
    "and falls fastest. At viscosity one millionth PR-mEG has not moved, and the other four lie far above it."
)

# %% [markdown]
# At $\nu = 1$, **Taylor–Hood wins by a wide margin**: the flow is smooth, and its second order pays. The other four are
# first order, and the curves of MINI, mEG and PR-mEG almost coincide. At $\nu = 10^{-6}$, PR-mEG is far ahead. But it
# is the only pressure-robust method in this picture, so that is no contest. A specialist would bring other rivals.
#
# ## The rivals for large gradient forces
#
# Lesson 07 showed what makes a method robust: the test functions that determine the velocity meet the force with no
# divergence and no normal jumps. Here are three ways to get that, and one way to come close. In the code, the number
# beside each method is again its unknowns for each square, which you can count from the drawing.

# %%
sketch("elements_robust")

# %% [markdown]
# ### 1. Reconstruct the test function
#
# The idea of lesson 07 works for **Crouzeix–Raviart** too. Its $v$ has one value at the midpoint of an edge, so
# both sides agree on the flux, and no average is needed. $Rv$ is the Raviart–Thomas field with these fluxes, which is
# just the interpolant of $v$.
#
# The **Bernardi–Raugel** element is PR-mEG's closest relative. It enriches continuous P1 with one quadratic function
# for each edge, which points along the normal, and has P0 pressures. Its reconstruction is the interpolant in BDM1, the
# Brezzi–Douglas–Marini space of *all* piecewise linear fields without normal jumps.
#
# Interpolating a `TrialFunction` gives the matrix $R$. As in lesson 07, the load is $R^T$ times the load on the space
# of $Rv$. A `Cofunction` is Firedrake's name for an assembled load, and `Z.dual()` is the space of such loads.
# `.dat.vec_ro` and `.dat.vec_wo` open its entries as a PETSc vector, to read and to write, and `R.multTranspose(x, y)`
# writes $R^Tx$ into `y`.


# %%
def reconstructed_load(family):
    def load(f, Z):
        V = Z.sub(0).collapse()  # the velocity space by itself
        W = FunctionSpace(V.mesh(), family, 1)
        R = assemble(interpolate(TrialFunction(V), W)).petscmat
        on_W, on_Z = assemble(inner(f, TestFunction(W)) * dx(degree=10)), Cofunction(Z.dual())
        with on_W.dat.vec_ro as source, on_Z.sub(0).dat.vec_wo as target:
            R.multTranspose(source, target)
        return on_Z

    return load


BR = FiniteElement("Bernardi-Raugel", triangle, 1)
methods["Crouzeix–Raviart with R"] = 8, lambda problem: stokes(problem, CR, P0, load=reconstructed_load("RT"))
methods["Bernardi–Raugel with R"] = 7, lambda problem: stokes(problem, BR, P0, load=reconstructed_load("BDM"))

# %% [markdown]
# ### 2. Let the pressures see the whole divergence
#
# **Scott–Vogelius** pairs continuous P2 velocities with *discontinuous* P1 pressures. The divergence of such a velocity
# is itself such a pressure. So we may take $q = \nabla\cdot v$ in the constraint $(\nabla\cdot v, q) = 0$, and find
# $\|\nabla\cdot v\|^2 = 0$. Discretely divergence-free now means truly divergence-free.
#
# On a general mesh, so many constraints can violate the inf-sup condition of lesson 01. The pair is stable on an
# **Alfeld split**, which cuts each triangle into three at its centroid. With `variant="alfeld"`, Firedrake makes the
# split inside each cell, and we keep our mesh.

# %%
sketch("elements_alfeld_split")

# %%
split_P2 = VectorElement(FiniteElement("CG", triangle, 2, variant="alfeld"))
split_P1 = FiniteElement("DG", triangle, 1, variant="alfeld")
methods["Scott–Vogelius"] = 42, lambda problem: stokes(problem, split_P2, split_P1)

# %% [markdown]
# ### 3. Give up tangential continuity
#
# **H(div)-DG** takes the velocity itself from BDM$k$: the fields of degree $k$ in each cell that have no normal jumps.
# The pressure is discontinuous, of degree $k - 1$. Again the divergence is a pressure, and so it is exactly zero.
#
# The tangential component jumps, and DG, for discontinuous Galerkin, says how that is handled: by the interior penalty
# terms that EG has in lesson 03. They are
#
# $$ \langle \sigma [u], [v]\rangle - \langle \{\nabla u\}\,n, [v]\rangle - \langle \{\nabla v\}\,n, [u]\rangle . $$
#
# We use a local weight of the kind in lesson 06: $\sigma$ is the average of $k(k+1)\,|e|/|T|$ over the two cells, and
# twice the cell's value on a wall. This comes from a trace inequality, and is not tuned. For $k = 1$ it is 4/3 of that
# lesson's $\sigma_e$. On a BDM space, `DirichletBC` fixes only the normal component. The terms on the walls take care
# of the tangential one.


# %%
def hdiv_dg(problem, k):
    mesh = problem.mesh
    n, sigma = FacetNormal(mesh), Constant(k * (k + 1)) * FacetArea(mesh) / CellVolume(mesh)

    def edge_terms(problem, u, v):
        inside = inner(avg(sigma) * jump(u) - avg(grad(u)) * n("+"), jump(v)) - inner(avg(grad(v)) * n("+"), jump(u))
        on_walls = inner(2 * sigma * u - grad(u) * n, v) - inner(grad(v) * n, u)
        return inside * dS + on_walls * ds

    return stokes(problem, FiniteElement("BDM", triangle, k), FiniteElement("DG", triangle, k - 1), edge_terms)


methods["H(div)-DG, BDM1"] = 8, lambda problem: hdiv_dg(problem, 1)
methods["H(div)-DG, BDM2"] = 21, lambda problem: hdiv_dg(problem, 2)

# %% [markdown]
# ### 4. Penalise the divergence
#
# **Grad-div stabilisation** keeps Taylor–Hood, and adds $\gamma\,(\nabla\cdot u, \nabla\cdot v)$ to the momentum
# equation. The exact solution does not notice this term, as its divergence is zero. A spurious flow that has a
# divergence is held back by it. Our equation is divided by $\nu$, so the factor becomes $\gamma/\nu$. To be fair to the
# method, we tune $\gamma$ on the very problem of the comparison. The Alfeld split helps it too, so it enters the
# contest twice, with and without the split.


# %%
def stabilised(problem, gamma, variant=None):
    def term(problem, u, v):
        return Constant(gamma / problem.viscosity) * inner(div(u), div(v)) * dx

    quadratic, linear = (FiniteElement("CG", triangle, degree, variant=variant) for degree in (2, 1))
    return stokes(problem, VectorElement(quadratic), linear, term)


problem = test_case(39, 1e-6)
for gamma in (0, 0.01, 1, 10, 100):
    print(f"γ = {gamma:<5g} error {error_of(problem, stabilised(problem, gamma)[0]):.4f}")
methods["Taylor–Hood, grad-div"] = 9, lambda problem: stabilised(problem, 10)
methods["Taylor–Hood, grad-div, split"] = 27, lambda problem: stabilised(problem, 10, "alfeld")

# %% [markdown]
# One line of code divides the error by almost 800. Little is gained beyond $\gamma = 10$, so we keep that value.
#
# ## The contest
#
# **Predict:** with 14,000 unknowns, PR-mEG gets a mesh with $n = 48$. The quadratic velocities of Scott–Vogelius and
# BDM2 get only $n = 18$ and $n = 26$. On this smooth flow at $\nu = 10^{-6}$, does the finer mesh win, or the higher
# order?

# %% tags=["reveal"]
rivals = list(methods)[4:]
rows = [run(name, budget, 1e-6) for budget in budgets for name in rivals]
ax = meg.plot.panels(size=(7.5, 4))
draw(ax, rows, "unknowns")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
show_figure(
    "Error against unknowns for eight methods at viscosity one millionth. BDM2 is lowest, and it, Scott–Vogelius and "
    "grad-div on the split fall fastest. The other five are parallel, with Bernardi–Raugel lowest, then PR-mEG and "
    "plain grad-div together."
)
meg.Table(sorted(rows[-len(rivals) :], key=lambda row: row["error"]), formats={"error": ".4f"})

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The higher order wins. BDM2 is more than ten times as accurate as PR-mEG, grad-div on the split more than three times,
# and Scott–Vogelius more than twice. All three are second order, so their lead grows with the budget. On the smallest
# budget, Scott–Vogelius is not yet ahead.
#
# Among the first-order methods, Bernardi–Raugel with $R$ is the most accurate. PR-mEG comes next, a little ahead of
# BDM1 and well ahead of Crouzeix–Raviart with $R$.
#
# Without the split, Taylor–Hood with grad-div is only level with PR-mEG. So large a $\gamma/\nu$ all but forces
# $\nabla\cdot u_h = 0$, and this mesh has too few such velocities for second order. The split has enough. There the
# velocity is nearly that of Scott–Vogelius, and the smaller pressure space leaves room for a finer mesh.
#
# </details>
#
# ### Over the viscosity
#
# How small must $\nu$ be before any of this matters?

# %%
names = ["Taylor–Hood", "MINI", "Crouzeix–Raviart", "mEG", "PR-mEG", "H(div)-DG, BDM2"]
ax = meg.plot.panels(size=(7.5, 4))
draw(ax, [run(name, 2400, nu) for name in names for nu in np.logspace(0, -6, 7)], "viscosity")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
show_figure(
    "Error against viscosity with about 2400 unknowns. The curves of PR-mEG and BDM2 are level. Those of mEG and "
    "Crouzeix–Raviart rise at once as the viscosity falls, and those of MINI and Taylor–Hood rise later."
)

# %% [markdown]
# Taylor–Hood is the best of these six down to $\nu = 0.1$, and still beats PR-mEG at $\nu = 0.01$. But every method
# here that is not pressure-robust ends up growing like $1/\nu$. How soon depends on how well it approximates the
# pressure, so mEG and Crouzeix–Raviart, with their P0 pressures, suffer first. What counts is not $\nu$ itself, but the
# size of $p/\nu$ beside that of the velocity.
#
# ## Mass conservation
#
# A flow that is to carry heat or a dye should neither make nor lose fluid. We measure three things: the largest *leak*,
# which is the net flux of $\{u_h\}$ out of a cell through its interior edges; the divergence inside the cells; and the
# normal jumps. With a piecewise constant test function `q`, the first integral below gives the leak of every cell.
#
# The reconstruction can also be applied to a computed velocity. We do so for PR-mEG and for Crouzeix–Raviart alike.

# %%
problem = test_case(8, 1)
mesh, solution = problem.mesh, meg.solve(problem, "pr-meg")
velocities = {name: methods[name][1](problem)[0] for name in ("Taylor–Hood", "MINI", "Crouzeix–Raviart")}
velocities["Crouzeix–Raviart, Ru"] = Function(FunctionSpace(mesh, "RT", 1)).interpolate(velocities["Crouzeix–Raviart"])
velocities |= {"PR-mEG": solution.velocity, "PR-mEG, Ru": solution.reconstructed_velocity}
velocities |= {name: methods[name][1](problem)[0] for name in ("Scott–Vogelius", "H(div)-DG, BDM2")}

u = Function(VectorFunctionSpace(mesh, "DG", 3, variant="alfeld"))  # holds each of these fields exactly
q, n = TestFunction(FunctionSpace(mesh, "DG", 0)), FacetNormal(mesh)
print("                      largest leak   ‖div u‖   ‖normal jumps‖")
for name, velocity in velocities.items():
    u.interpolate(velocity)
    leaks = coefficients(assemble(dot(avg(u), n("+")) * jump(q) * dS))
    jumps = sqrt(assemble(jump(u, n) ** 2 * dS))  # jump(u, n) is [u]·n
    print(f"{name:>20}    {abs(leaks).max():.7f}     {norm(div(u)):.5f}     {jumps:.5f}")

# %% [markdown]
# A pressure space that holds the piecewise constants buys a balance in every cell, which Taylor–Hood and MINI lack.
# PR-mEG's own velocity $u_h$ has that balance, but it is **not** divergence-free: it has both a divergence and normal
# jumps. It is $Ru_h$ that is exactly divergence-free, with a zero in all three columns, and the same is true of $Ru_h$
# for Crouzeix–Raviart. Scott–Vogelius and H(div)-DG need no such step.
#
# ## So which one?
#
# | if you need | a good choice | its price |
# |---|---|---|
# | many digits, with a moderate $p/\nu$ | Taylor–Hood | no balance in each cell, and not pressure-robust |
# | to rescue a Taylor–Hood code | grad-div | a parameter to tune, and the split or perhaps an order of accuracy |
# | many digits, whatever the pressure | H(div)-DG with BDM2 | edge terms, a penalty, many unknowns in each cell |
# | a continuous, divergence-free velocity | Scott–Vogelius | the split, and the most unknowns in each cell |
# | robustness at lowest order, with no penalty | Bernardi–Raugel or Crouzeix–Raviart, with $R$ | first order |
# | robustness with the fewest unknowns on a given mesh | PR-mEG | first order, and a matrix that reaches further |
#
# PR-mEG's matrix reaches further because its weak gradient couples a cell to the neighbours of its neighbours. (EG with
# the same $R$ has the same unknowns without that reach, but needs its penalty.) PR-mEG is a sound first-order method,
# and not the most accurate one for its unknowns. Its case is strongest when the geometry dictates a fine mesh, and what
# counts is the cost on that mesh. Even there its lead over Bernardi–Raugel in 2D is only six unknowns against seven.
#
# Remember what we have not measured. This was one smooth flow on uniform meshes in 2D. Where corners make the flow
# rough, a higher order gains less. Our measure of error does not charge for jumps, which is kind to the methods that
# have them, ours included. And unknowns are not seconds. MINI's bubbles, for example, can be eliminated cell by cell
# before the solve, and we gave no credit for that. The project's page on performance compares run times in 3D, where
# H(div)-DG with BDM2 and Scott–Vogelius also reached a given error sooner than PR-mEG. That page has a flow through
# a pack of spheres, with gaps only about two cells wide. There PR-mEG was the cheapest method on the given mesh, but it
# let 17% less fluid through than Taylor–Hood did.
#
# ## Exercises
#
# The first three are optional warm-ups, and 9.4 and 9.5 are the ones to do. If the hints are not enough,
# `worked_solution("9.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 9.1: the price of a digit (warm-up, optional)
#
# A method of this `order`, in `d` dimensions, now uses `unknowns`. How many does it need to divide its error by
# `factor`?
#
# <details><summary>Hint 1</summary>
#
# The error is proportional to $h^{\text{order}}$. By what must $h$ be divided?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# If $h$ is halved in $d$ dimensions, how many cells take the place of one?
#
# </details>


# %% tags=["exercise"]
def unknowns_needed(unknowns, factor, order, d):
    return ...


# %% tags=["mistake"] says="not like 1/h"
def unknowns_needed(unknowns, factor, order, d):
    return unknowns * factor ** (1 / order)


# %% tags=["mistake"] says="upside down"
def unknowns_needed(unknowns, factor, order, d):
    return unknowns * factor ** (order / d)


# %% tags=["mistake"] says="Multiply"
def unknowns_needed(unknowns, factor, order, d):
    return factor ** (d / order)


# %% tags=["alternative"]
def unknowns_needed(unknowns, factor, order, d):
    return int(np.ceil(np.exp(np.log(unknowns) + d * np.log(factor) / order)))


# %% tags=["solution"]
def unknowns_needed(unknowns, factor, order, d):
    return unknowns * factor ** (d / order)


# %% [markdown] tags=["reasoning"]
# The error is $C h^{\text{order}}$, so $h$ must be divided by $s = \text{factor}^{1/\text{order}}$. The mesh then has
# $s$ times as many cells in each of $d$ directions, and $s^d$ times as many unknowns.

# %%
check("9.1", unknowns_needed)

# %% [markdown]
# ### Exercise 9.2: a popular patch (warm-up, optional)
#
# Without looking back, return the grad-div term as a form. It vanishes for the exact solution, and equals
# $\gamma\,\|\nabla\cdot u\|^2$ for $v = u$.
#
# <details><summary>Hint 1</summary>
#
# It is linear in `u`, linear in `v`, and symmetric in the two.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A squared norm is the integral of a product over the cells. Let one factor come from `u`, and one from `v`.
#
# </details>


# %% tags=["exercise"]
def grad_div(u, v, gamma):
    return ...


# %% tags=["mistake"] says="adds viscosity"
def grad_div(u, v, gamma):
    return gamma * inner(grad(u), grad(v)) * dx


# %% tags=["mistake"] says="γ is missing"
def grad_div(u, v, gamma):
    return div(u) * div(v) * dx


# %% tags=["mistake"] says="sign"
def grad_div(u, v, gamma):
    return -gamma * div(u) * div(v) * dx


# %% tags=["alternative"]
def grad_div(u, v, gamma):
    return inner(gamma * tr(grad(u)) * Identity(2), grad(v)) * dx


# %% tags=["solution"]
def grad_div(u, v, gamma):
    return gamma * div(u) * div(v) * dx


# %% [markdown] tags=["reasoning"]
# The only symmetric bilinear form that gives $\gamma\,\|\nabla\cdot u\|^2$ for $v = u$ is
# $\gamma\,(\nabla\cdot u, \nabla\cdot v)$. Integrating by parts turns it into $-\gamma\,(\nabla(\nabla\cdot u), v)$,
# the gradient of the divergence, which explains the name.

# %%
check("9.2", grad_div)

# %% [markdown]
# ### Exercise 9.3: pressure-robust Crouzeix–Raviart (warm-up, optional)
#
# Return the assembled load $(f, Rv)$ for the Crouzeix–Raviart test function `v`, where $Rv$ is the Raviart–Thomas
# interpolant. The `force` need not be a gradient. You can adapt the lesson's code, or try to do without the matrix.
#
# <details><summary>Hint 1</summary>
#
# The mesh is `v.function_space().mesh()`. Assemble the ordinary load on its Raviart–Thomas space first.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# If the second argument of `interpolate` is an assembled load in place of a space, then assembling the result applies
# the transpose of the interpolation to that load.
#
# </details>


# %% tags=["exercise"]
def robust_load(force, v):
    return ...


# %% tags=["mistake"] says="standard load"
def robust_load(force, v):
    return assemble(inner(force, v) * dx)


# %% tags=["mistake"] says="moves the fluid"
def robust_load(force, v):
    space = FunctionSpace(v.function_space().mesh(), "CG", 3)
    phi, w = Function(space), TestFunction(space)
    left = (inner(grad(TrialFunction(space)), grad(w)) + 1e-8 * TrialFunction(space) * w) * dx
    solve(left == inner(force, grad(w)) * dx, phi)
    return assemble(-phi * div(v) * dx)


# %% tags=["mistake"] says="Apply Rᵀ"
def robust_load(force, v):
    return assemble(inner(force, TestFunction(FunctionSpace(v.function_space().mesh(), "RT", 1))) * dx)


# %% tags=["alternative"]
def robust_load(force, v):
    RT = FunctionSpace(v.function_space().mesh(), "RT", 1)
    R = dense(assemble(interpolate(TrialFunction(v.function_space()), RT)).petscmat)
    return R.T @ coefficients(assemble(inner(force, TestFunction(RT)) * dx))


# %% tags=["solution"]
def robust_load(force, v):
    RT = FunctionSpace(v.function_space().mesh(), "RT", 1)
    return assemble(interpolate(v, assemble(inner(force, TestFunction(RT)) * dx)))


# %% [markdown] tags=["reasoning"]
# Write $Rv = \sum_e r_e\,w_e$ in the Raviart–Thomas basis. Then $(f, Rv) = \sum_e r_e\,(f, w_e)$. The inner `assemble`
# computes the numbers $(f, w_e)$. The outer one finds the $r_e$ of each basis function `v` and forms this sum, which is
# the product with $R^T$. The whole force goes in: its gradient part then changes only the pressure, and the rest moves
# the fluid.

# %%
check("9.3", robust_load)

# %% [markdown]
# ### Exercise 9.4: where the curves cross
#
# On one mesh and for one manufactured flow, Taylor–Hood has the error `error_1` at the viscosity `nu_1`, and `error_2`
# at `nu_2`. A pressure-robust rival has the error `rival` at every viscosity. Return the viscosity below which the
# rival is the more accurate. You may assume that there is one, and that all integrals are exact.
#
# <details><summary>Hint 1</summary>
#
# The load is $-\Delta u + \nabla p/\nu$, and the method is linear. How does the field $u - u_h$ depend on $\nu$? Its
# norm is not simply a power of $\nu$: look at the bend in Taylor–Hood's curve above.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# One part of $u - u_h$ is the error that there would be with no pressure. As for Poisson's equation, its gradient is
# orthogonal to that of every test function, here every discretely divergence-free one. The other part *is* such a
# function. What does that say about the square of the norm?
#
# </details>


# %% tags=["exercise"]
def crossover(nu_1, error_1, nu_2, error_2, rival):
    return ...


# %% tags=["mistake"] says="squares"
def crossover(nu_1, error_1, nu_2, error_2, rival):
    b = (error_2 - error_1) / (1 / nu_2 - 1 / nu_1)
    return b / (rival - error_1 + b / nu_1)


# %% tags=["mistake"] says="does not grow"
def crossover(nu_1, error_1, nu_2, error_2, rival):
    return nu_2 * error_2 / rival


# %% tags=["mistake"] says="straight line"
def crossover(nu_1, error_1, nu_2, error_2, rival):
    return nu_1 * (rival / error_1) ** (np.log(nu_2 / nu_1) / np.log(error_2 / error_1))


# %% tags=["alternative"]
def crossover(nu_1, error_1, nu_2, error_2, rival):
    line = np.polyfit([error_1**2, error_2**2], [nu_1**-2, nu_2**-2], 1)
    return np.polyval(line, [rival**2]) ** -0.5


# %% tags=["solution"]
def crossover(nu_1, error_1, nu_2, error_2, rival):
    b_squared = (error_2**2 - error_1**2) / (1 / nu_2**2 - 1 / nu_1**2)
    a_squared = error_1**2 - b_squared / nu_1**2
    return np.sqrt(b_squared / (rival**2 - a_squared))


# %% [markdown] tags=["reasoning"]
# Let $Z$ be the discretely divergence-free velocities, which determine $u_h$ as in lesson 07. For $v$ in $Z$,
#
# $$ (\nabla u_h, \nabla v) = (\nabla u, \nabla v) + \tfrac1\nu\,(\nabla p, v) . $$
#
# So $u_h = g + s/\nu$, where $g$ in $Z$ answers the first term on the right, and $s$ in $Z$ answers $(\nabla p, v)$.
# The equation for $g$ says that $(\nabla(u - g), \nabla v) = 0$ for all $v$ in $Z$, and $s$ is one of them. By
# Pythagoras,
#
# $$ \text{error}^2 = a^2 + b^2/\nu^2, \qquad a = \|\nabla(u - g)\|, \quad b = \|\nabla s\| . $$
#
# The two measurements give two linear equations for $a^2$ and $b^2$. Setting the error equal to the rival's then gives
# $\nu = b/\sqrt{\text{rival}^2 - a^2}$. A rival whose error is below $a$ wins at every viscosity.

# %%
check("9.4", crossover)

# %% [markdown]
# ### Exercise 9.5: test a stranger's solver
#
# Someone claims that their method is pressure-robust. `solver(force)` takes a UFL force on `mesh`, a uniform 4 × 4 mesh
# of the unit square, and returns the velocity as a Function. The walls are at rest, and $\nu = 10^{-3}$. Return `True`
# if the method is pressure-robust, and `False` if not. The check hands you several solvers, without their names.
#
# <details><summary>Hint 1</summary>
#
# For which forces do you know the exact velocity without any computing? `SpatialCoordinate(mesh)` lets you write one.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A method that is not robust can be lucky. Which pressures can Taylor–Hood represent exactly, and what happened in the
# lesson's first table? Remember also that a computed zero is only zero up to round-off.
#
# </details>


# %% tags=["exercise"]
def is_pressure_robust(solver, mesh):
    return ...


# %% tags=["mistake"] says="too simple"
def is_pressure_robust(solver, mesh):
    x, y = SpatialCoordinate(mesh)
    return norm(solver(grad(x * y))) < 1e-8


# %% tags=["mistake"] says="not a gradient"
def is_pressure_robust(solver, mesh):
    x, y = SpatialCoordinate(mesh)
    return norm(solver(as_vector([y, -x]))) < 1e-8


# %% tags=["mistake"] says="round-off"
def is_pressure_robust(solver, mesh):
    x, y = SpatialCoordinate(mesh)
    return norm(solver(grad(x**4 * y + y**5))) == 0


# %% tags=["alternative"]
def is_pressure_robust(solver, mesh):
    x, y = SpatialCoordinate(mesh)
    stirring = as_vector([y, -x])
    return np.allclose(solver(stirring).dat.data_ro, solver(stirring + grad(sin(3 * x) * exp(y))).dat.data_ro)


# %% tags=["solution"]
def is_pressure_robust(solver, mesh):
    x, y = SpatialCoordinate(mesh)
    return norm(solver(grad(x**4 * y + y**5))) < 1e-8


# %% [markdown] tags=["reasoning"]
# A gradient force must leave the fluid at rest, so we apply one and look at the velocity. The potential must be one
# that no method gets right by luck. A linear one lies in Taylor–Hood's pressure space, and $xy$ slips through on a
# uniform mesh. We take a polynomial of higher degree with no symmetry, which quadrature still integrates exactly. The
# threshold lies far above round-off, and far below the spurious flows.
#
# A `False` from this test is a proof. A `True` is evidence, which more potentials and an irregular mesh would
# strengthen.

# %%
check("9.5", is_pressure_robust)

# %% [markdown]
# ## Summary
#
# - Compare at equal cost, in one norm, on more than one example, and against the strongest rivals, properly tuned.
# - With a smooth flow and a moderate pressure, Taylor–Hood beat the first-order methods, ours included.
# - When gradient forces dominate, you need pressure-robustness. A reconstruction gives it, and so does a velocity space
#   whose divergences are pressures. Grad-div comes close.
# - On our smooth flow at small $\nu$, BDM2 and the two methods on the split were the most accurate on the larger
#   budgets. Among the robust first-order ones, PR-mEG came second to Bernardi–Raugel, and it had the fewest unknowns on
#   a given mesh.
# - For PR-mEG and Crouzeix–Raviart, the exactly divergence-free field is $Ru_h$, and not $u_h$.
#
# **Reading.** The paper's introduction, and the works that it cites: Taylor and Hood (1973), Crouzeix and Raviart
# (1973), Bernardi and Raugel (1985), and for the reconstruction Linke (2012) and Linke and Merdon (2016). For a survey
# of the robust rivals, see John, Linke, Merdon, Neilan and Rebholz, *On the divergence constraint in mixed finite
# element methods for incompressible flows*.
#
# Next: [10 · Solving at scale](10_solving_at_scale.ipynb).
