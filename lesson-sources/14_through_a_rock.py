# %% [markdown]
# # 14 · Through a rock
#
# *45 minutes.* Afterwards you can compute the permeability of a porous medium, add its drag to PR-mEG without losing
# pressure-robustness, and solve a flow that is partly free and partly inside a rock.
#
# Water seeps through sandstone along more pores than any mesh could hold. **How do we compute a flow whose walls we
# cannot draw?** We solve in one pore, boil the result down to one number, and put that number into a new equation.
#
# **This lesson goes beyond the paper**, which treats Stokes's equations only. Its parts come from three places.
#
# - **From the paper,** Lee and Mu (2022): the enriched space, the forms $a_w$ and $b$, and $R$ in the load.
# - **From other work,** listed at the end: Darcy's and Brinkman's equations, the force on an array of cylinders, and
#   the reconstruction $R$ in the drag term, which Lee and Mu (2024) analyse for EG.
# - **Our own, tested numerically and not proved:** that drag term together with mEG's $a_w$, a small stabilising term,
#   and the use of the method on periodic meshes.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, worked_solution
import meg_firedrake as meg
import tempfile
from pathlib import Path
import gmsh
import numpy as np
from firedrake import *
from scipy.linalg import eigvalsh
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.linalg import spsolve

# %% [markdown]
# ## One pore stands for all
#
# Our model of a rock is an endless square array of cylinders, a distance $L$ apart. The pressure falls by $G$ per unit
# length in $x$, and drives the fluid between them. Every square *cell* of the array then holds the same flow, so one
# cell is enough. We join its opposite sides: what leaves on the right enters on the left, and likewise at the top and
# the bottom. Such a mesh is called **periodic**, and its only boundary is the cylinder. (In this section and the next,
# a cell is such a square, and not a triangle of the mesh.)

# %%
sketch("cylinder_array")

# %% [markdown]
# The pressure itself is not periodic, since it is lower by $GL$ in each next cell. So we split it into a steady fall
# and a periodic rest $p$, as $-Gx + p$. Its gradient is $-(G, 0) + \nabla p$, and Stokes's equations become
#
# $$ -\nu\Delta u + \nabla p = (G, 0), \qquad \nabla\cdot u = 0 . $$
#
# The fall of the pressure has turned into a constant force.
#
# Gmsh draws the cell, with $L = 1$. The **solid fraction** $\Phi$ is the share of the area that the cylinder takes, so
# its radius $r$ follows from $\pi r^2 = \Phi L^2$. In Gmsh's calls, a leading 1 means curves and a 2 surfaces, and a
# *physical group* gives them a name. `setPeriodic` makes the mesh of one side a shifted copy of the other's, and
# `meg.read_mesh` then joins the two.


# %%
def pore_mesh(fraction, h):
    gmsh.initialize(interruptible=False)  # or the stop button would kill the kernel
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", h)
    model, shapes, r = gmsh.model, gmsh.model.occ, np.sqrt(fraction / np.pi)
    fluid, _ = shapes.cut([(2, shapes.addRectangle(0, 0, 0, 1, 1))], [(2, shapes.addDisk(0.5, 0.5, 0, r, r))])
    shapes.synchronize()

    curve_around = {tuple(np.round(shapes.getCenterOfMass(1, tag)[:2], 3)): tag for _, tag in model.getEntities(1)}
    for copy, original in (((1, 0.5), (0, 0.5)), ((0.5, 1), (0.5, 0))):
        shift = np.eye(4)  # Gmsh wants a 4 × 4 matrix, with the shift in its last column
        shift[:2, 3] = np.subtract(copy, original)
        model.mesh.setPeriodic(1, [curve_around[copy]], [curve_around[original]], shift.ravel())
    model.addPhysicalGroup(1, [curve_around[0.5, 0.5]], name="cylinder")
    model.addPhysicalGroup(2, [fluid[0][1]], name="fluid")

    model.mesh.generate(2)
    with tempfile.TemporaryDirectory() as folder:
        gmsh.write(f"{folder}/pore.msh")
        gmsh.finalize()
        return meg.read_mesh(Path(folder, "pore.msh"), periodic=True)


def pore_flow(fraction, h):
    """PR-mEG with ν = 1 and G = 1. The fluid sticks to the cylinder."""
    return meg.solve(meg.StokesProblem(pore_mesh(fraction, h), force=(1, 0), dirichlet={"cylinder": (0, 0)}))


pore = pore_flow(0.3, 0.025)
left, right = meg.plot.panels(2, size=(4.4, 3.6))
meg.plot.mesh(pore.space.mesh, ax=left)
meg.plot.streamlines(pore, ax=right, density=0.9)
show_figure(
    "The mesh of one cell with solid fraction 0.3, and its flow. The fluid is fastest in the gaps above and below the "
    "cylinder, and almost rests in front of it and behind it."
)

# %% [markdown]
# ## Darcy's law
#
# From far away, we see only how much fluid gets through. Let $U$ be the mean of the first component $u_1$ over the
# *whole* cell, with zero inside the cylinder:
#
# $$ U = \frac{1}{L^2}\int_{\text{fluid}} u_1 . $$
#
# The same flux crosses every vertical line through the cell, so the integral is $L$ times that flux, and $U$ is the
# flux per unit of height. Now divide the momentum equation by $\nu$. The data then enter only as $G/\nu$, and as the
# equations are linear, $u$ is proportional to that. Hence so is $U$:
#
# $$ U = \frac{k}{\nu}\,G . $$
#
# This is **Darcy's law**. The factor $k$, the **permeability**, depends on the geometry alone. It is an area: in a
# cell that is twice as large, $\Delta u$ is four times smaller for the same speeds, so the same $G$ drives four times
# the speed. With $L = G = \nu = 1$, the permeability is simply the integral of $u_1$.
#
# Sangani and Acrivos (1982) computed this flow with a series, and list $F/(\nu U)$, where $F$ is the force on one
# cylinder. Nothing accelerates, so that force balances the push of the pressure on the cell: a difference of $GL$ on a
# side of length $L$. Thus $F = GL^2$, and with Darcy's law,
#
# $$ \frac{F}{\nu U} = \frac{GL^2}{kG} = \frac{L^2}{k} . $$
#
# **Predict:** from $\Phi = 0.1$ to $\Phi = 0.5$, the room for the fluid shrinks by a factor of 1.8. Does the
# permeability fall by a factor of about 2, 5 or 20?

# %% tags=["reveal"]
cited = {0.1: 24.83, 0.3: 102.90, 0.5: 532.55}  # Table 1 of Sangani and Acrivos
rows = []
for fraction, h in ((0.1, 0.025), (0.3, 0.025), (0.5, 0.025), (0.5, 0.0125)):
    flow = pore if fraction == 0.3 else pore_flow(fraction, h)
    k = assemble(flow.reconstructed_velocity[0] * dx)
    rows.append({"Φ": fraction, "h": h, "k": k, "1/k": 1 / k, "cited": cited[fraction]})
    rows[-1]["difference"] = 1 / (k * cited[fraction]) - 1
meg.Table(rows, formats={"Φ": "g", "k": ".2e", "1/k": "#.4g", "cited": ".2f", "difference": "+.2%"})

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It falls by a factor of about 20. What counts is the narrowest gap, $L - 2r$, which shrinks from 0.64 to 0.20. The
# flux through a slit grows with the cube of its width, so small changes of the gap matter greatly. The narrow gap is
# also the hardest for the mesh: at $\Phi = 0.5$ we miss the cited value by 0.7%, and by about 0.1% with half the mesh
# size.
#
# </details>
#
# ## From Stokes to Darcy
#
# Now forget the cylinders, and let $u$ stand for the mean velocity around each point. With $-\nabla p$ in the place of
# $(G, 0)$, Darcy's law reads $\sigma u + \nabla p = 0$, where $\sigma = \nu/k$. The rock acts on the fluid as a force
# $-\sigma u$, and we call $\sigma$ the **drag**. (It is a number, and not the stress of lesson 11.) **Brinkman's
# equation** adds this force to Stokes's:
#
# $$ \sigma u - \nu\Delta u + \nabla p = f, \qquad \nabla\cdot u = 0 . $$
#
# It is a model, and we do not derive it from the flow in the pores. Its attraction is that one equation covers open
# water, where $\sigma = 0$, and rock. Which term wins? If $u$ varies over a length $\ell$, the first has the size
# $\sigma|u|$ and the second $\nu|u|/\ell^2$. They are equal when $\ell$ is
#
# $$ \delta = \sqrt{\nu/\sigma} = \sqrt{k} . $$
#
# Over shorter lengths the flow obeys Stokes, and over longer ones Darcy. Our array with $\Phi = 0.3$ has
# $\delta \approx L/10$. A mesh that is too coarse for the pores therefore has $h \gg \delta$, and the method must work
# there. We keep $\sigma = 1$, and reach that *Darcy limit* by lowering $\nu$.
#
# ## The obvious method
#
# Multiply the new term by a test function $v$, and add it to PR-mEG:
#
# $$ \sigma\,(u_h, v) + a_w(u_h, v) - b(v, p_h) = (f, Rv), \qquad b(u_h, q) = 0 . $$
#
# The matrix of $(u, v)$ is a *mass matrix*, which we call `N`. As in lesson 07, `A` is the matrix of
# $a_w/\nu$. There we built $R$ for the enrichment alone. `reconstruction_matrix` gives it for the whole of $v$:
# it takes the coefficients of $v$ to those of $Rv$ in the space `"BDM", 1` of exercise 7.3, which holds all piecewise
# linear fields whose normal component does not jump.
#
# We shall want finer meshes than dense arrays allow. So `sparse` hands a matrix to SciPy, which stores only its nonzero
# entries. `@`, `.T` and indexing work as they do for an array.


# %%
def sparse(matrix):
    """A bilinear form or a PETSc matrix, as a SciPy matrix."""
    if isinstance(matrix, Form):
        matrix = assemble(matrix, mat_type="aij").petscmat  # "aij" asks for one matrix, and not one for each block
    row_starts, columns, entries = matrix.getValuesCSR()
    return csr_matrix((entries, columns, row_starts), shape=matrix.getSize())


def plain_mass(space):
    (uC, c), (vC, d) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
    return sparse(inner(uC + c * space.offset, vC + d * space.offset) * dx)  # space.offset is x − x_T


mesh = meg.meshes.perturbed_square(16, 0.2)
space, BDM = meg.EnrichedSpace(mesh), FunctionSpace(mesh, "BDM", 1)
A, R, N = sparse(meg.viscous_matrix(space)), sparse(meg.reconstruction_matrix(space)), plain_mass(space)
print(f"N is {N.shape[0]} × {N.shape[1]}, and R is {R.shape[0]} × {R.shape[1]}.")

# %% [markdown]
# The next function takes the matrix `momentum` of the drag and the viscous term together, and returns the coefficients
# of $u_h$. The boundary may have a constant velocity. We start from the field that has this velocity everywhere, move
# what the matrices make of it to the right side, and solve for a correction in the free unknowns. `B` is the matrix of
# $b$, and leaving out its first row pins the pressure in one cell, as in lesson 05. `bmat` joins the blocks, with
# `None` for a zero one, and `spsolve` is SciPy's direct solver.


# %%
def brinkman(space, momentum, load, on_boundary=(0, 0)):
    start = Function(space.mixed)
    start.subfunctions[0].dat.data[:] = on_boundary
    values, free = coefficients(start), free_unknowns(space.mixed)

    B = sparse(meg.divergence_matrix(space))[1:]
    K = bmat([[momentum[free][:, free], -B[:, free].T], [-B[:, free], None]], format="csc")
    right_side = np.concatenate([(load - momentum @ values)[free], B @ values])
    values[free] += spsolve(K, right_side)[: len(free)]
    return values


def reconstructed(values):
    return from_coefficients(BDM, R @ values)


# %% [markdown]
# Lesson 07 began with the simplest flow of all, a fluid at rest. The simplest flow through a rock is the uniform one,
# $u = (1, 0)$, with $p = -\sigma x$ and no force. It solves Brinkman's equation for every $\nu$, because $\Delta u = 0$
# and $\sigma u + \nabla p = 0$. We cut a square out of that rock, and prescribe $u = (1, 0)$ on all of its sides.

# %%
sketch("uniform_seepage")

# %% [markdown]
# **Predict:** this velocity lies in our space, and the load has $R$ in it. Does the method find the velocity exactly?

# %% tags=["reveal"]
uniform, no_force = Constant((1, 0)), np.zeros(space.dim())
for nu in (1, 1e-2, 1e-4, 1e-6):
    computed = reconstructed(brinkman(space, N + nu * A, no_force, on_boundary=(1, 0)))
    print(f"ν = {nu:<6g}  ‖u − Ru_h‖ = {norm(uniform - computed):.2e}")
meg.plot.field(computed[0] - 1, label="error in the first component", title="R in the load alone, ν = $10^{-6}$")
show_figure("The error of the computed velocity. It is blotchy all over the square, and largest at the left and right.")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It does not. The error grows like $1/\nu$ at first, as mEG's did in lesson 07. It levels off once $\delta$ is well
# below $h$, when the drag and not the viscosity resists the spurious flow. And $R$ in the load cannot have helped,
# for there is no load: $f = 0$.
#
# </details>
#
# ## The drag is a force too
#
# Recall the space $Z$ of lesson 07: the test functions with $b(v, q) = 0$ for all $q$. They do not see the discrete
# pressure, and they alone determine the velocity. The uniform flow has $a_w(u, v) = 0$, so it solves our equations if,
# and only if,
#
# $$ \sigma\,(u, v) = 0 \quad\text{for all } v \in Z . $$
#
# But $\sigma u = -\nabla p$ is a gradient, and lesson 07 showed that the fields of $Z$ are *not* orthogonal to
# gradients. Their reconstructions are. It is the old fault in a new place: **in a rock, the drag is the force that the
# pressure balances, so it too must be tested with $Rv$.**
#
# <details><summary>The same for any flow</summary>
#
# Put $f = \sigma u - \nu\Delta u + \nabla p$ into the load. For $v$ in $Z$ we have $(\nabla p, Rv) = 0$, so
#
# $$ (f, Rv) = \sigma\,(u, Rv) - \nu\,(\Delta u, Rv) . $$
#
# With the exact flow in it, the left side of the method is $\sigma\,(u, v) + a_w(u, v)$. Subtract the two:
#
# $$ \sigma\,(u, v - Rv) + \big(a_w(u, v) + \nu\,(\Delta u, Rv)\big) . $$
#
# This remainder drives the error. The bracket is PR-mEG's remainder for Stokes's equations, and carries a factor $\nu$.
# The first term does not, so it stays as $\nu$ falls. If the drag is tested with $Rv$, that term is gone.
#
# </details>
#
# The term $\sigma\,(u_h, Rv)$ would cure the uniform flow. But its matrix is not symmetric, and for $v = u_h$ nothing
# says that it is positive: such a drag might push. So we reconstruct both factors, as Lee and Mu (2024) do:
#
# $$ \sigma\,(Ru_h, Rv) + a_w(u_h, v) - b(v, p_h) = (f, Rv), \qquad b(u_h, q) = 0 . $$
#
# For $v = u_h$, the new term is $\sigma\|Ru_h\|^2 \ge 0$. And as $R$ leaves a continuous field as it is, the uniform
# flow has $Ru = u$, and still solves the equations.
#
# ### Its matrix
#
# Let $v_i$ be the basis functions of the enriched space, and $w_a$ those of BDM. Column $i$ of the matrix $R$ says that
# $Rv_i = \sum_a R_{ai}\,w_a$. Put this into both factors, and take the sums out of the integral:
#
# $$ (Rv_j, Rv_i) = \sum_a\sum_b R_{ai}\,(w_b, w_a)\,R_{bj} = (R^TMR)_{ij}, \qquad M_{ab} = (w_b, w_a) . $$
#
# $M$ is the ordinary mass matrix of BDM. Read the product from the right: $R$ reconstructs the velocity, $M$ turns it
# into a load on BDM, and $R^T$ carries that load back, as it did for the force. Lesson 04 built $G^TMG$ from the weak
# gradient in the same way.

# %%
sketch("drag_sandwich")

# %%
z, w = TrialFunction(BDM), TestFunction(BDM)
M = sparse(inner(z, w) * dx)
RMR = R.T @ M @ R

for nu in (1, 1e-2, 1e-4, 1e-6):
    computed = reconstructed(brinkman(space, RMR + nu * A, no_force, on_boundary=(1, 0)))
    print(f"ν = {nu:<6g}  exact up to round-off:", norm(uniform - computed) < 1e-10)

# %% [markdown]
# ## A flow that is not in the space
#
# We take the velocity and the pressure of the course's vortex. `manufactured` derives the force that they need, now
# with a drag. We compare three methods: with no $R$ at all, with $R$ in the load alone, and with $R$ in both places.
# For each we measure $Ru_h$, the field that is free of divergence and would carry a pollutant through the rock.


# %%
def vortex_in_rock(mesh, nu):
    vortex = meg.examples.vortex(mesh)
    return meg.StokesProblem.manufactured(mesh, vortex.exact_velocity, vortex.exact_pressure, nu, drag=1)


def load(problem, test):
    return coefficients(assemble(inner(problem.force, test) * dx(degree=8)))


def error(problem, field):
    difference = problem.exact_velocity - field
    return sqrt(assemble(inner(difference, difference) * dx(degree=14)))


# %% [markdown]
# **Predict:** as $\nu$ falls from 1 to $10^{-8}$, which of the three errors rise?

# %% tags=["reveal"]
vC, d = TestFunctions(space.mixed)
viscosities, errors = np.logspace(0, -8, 9), {"no R": [], "R in the load alone": [], "R in the load and the drag": []}
for nu in viscosities:
    problem = vortex_in_rock(mesh, nu)
    plain, robust = load(problem, vC + d * space.offset), R.T @ load(problem, w)
    for found, (drag, right_side) in zip(errors.values(), ((N, plain), (N, robust), (RMR, robust)), strict=True):
        found.append(error(problem, reconstructed(brinkman(space, drag + nu * A, right_side))))

ax = meg.plot.panels(size=(6, 3.8))
for (name, found), style in zip(errors.items(), ("s--", "^-.", "o-"), strict=True):
    ax.loglog(viscosities, found, style, label=name)
    print(f"{name:<27} {found[0]:.2e} at ν = 1, and {found[-1]:.2e} at ν = 1e-08")
ax.set(xlabel="ν   (Darcy on the left, Stokes on the right)", ylabel=r"$\|u - Ru_h\|$")
ax.legend()
show_figure(
    "Three errors against the viscosity. Towards the Darcy limit the error with no R rises most, that with R in the "
    "load alone rises less, and that with R in both places does not rise."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The first two. With no $R$, the large pressure of this example pollutes the velocity. $R$ in the load removes that
# part, and is all that is needed while the viscosity dominates. What is left is the remainder $\sigma\,(u, v - Rv)$,
# which takes over once $\delta$ is below $h$. With $R$ in both places, one method serves from Stokes to Darcy.
#
# </details>
#
# A factor of less than 3 between the last two may seem little. So we stay in the Darcy limit, at $\nu = 10^{-8}$, and
# refine the mesh.


# %%
def darcy_errors(n, amplitude):
    mesh = meg.meshes.perturbed_square(n, amplitude)  # moves each vertex by up to amplitude × h
    space, BDM, problem = meg.EnrichedSpace(mesh), FunctionSpace(mesh, "BDM", 1), vortex_in_rock(mesh, 1e-8)
    A, R, w = sparse(meg.viscous_matrix(space)), sparse(meg.reconstruction_matrix(space)), TestFunction(BDM)
    M = sparse(inner(TrialFunction(BDM), w) * dx)
    row = {"mesh": "perturbed" if amplitude else "regular", "n": n}
    for name, drag in (("R in the load alone", plain_mass(space)), ("R in the load and the drag", R.T @ M @ R)):
        values = brinkman(space, drag + 1e-8 * A, R.T @ load(problem, w))
        row[name] = error(problem, from_coefficients(BDM, R @ values))
    return row


rows = [darcy_errors(n, amplitude) for amplitude in (0.2, 0) for n in (8, 16, 32)]
meg.Table(rows, formats={"R in the load alone": ".2e", "R in the load and the drag": ".2e"})

# %% [markdown]
# With $R$ in both places, halving $h$ divides the error by about 4. With $R$ in the load alone, the error on the
# perturbed meshes **stalls**. On the regular meshes, this flow hardly shows the fault: a test on those alone would have
# passed the wrong method.
#
# ## What the drag cannot see
#
# The package adds one more term, which is **our own, and comes from neither paper**. Here is the reason for it.
# Exercise 7.4 found that the flux of $Rv^D$ from a cell $T$ into its neighbour $T'$ is $(c\,|T| - c'\,|T'|)/3$, where
# $c$ and $c'$ are their coefficients. If $c = 1/|T|$ in every cell, all these fluxes are zero. So this enrichment has
# $Rv = 0$, and feels no drag at all. One whose $c\,|T|$ varies slowly feels almost none.

# %%
unseen = Function(space.mixed)
unseen.subfunctions[1].interpolate(1 / CellVolume(mesh))
values = coefficients(unseen)
print(f"‖v‖ = {norm(space.velocity(unseen)):.1f}, and Rv is zero:", norm(reconstructed(values)) < 1e-10)

# %% [markdown]
# Only the viscous term holds such fields, and in the Darcy limit it is tiny. The matrix is then close to a singular
# one. The package therefore gives the enrichment a small drag of its own, and uses
#
# $$ \sigma\,(Ru_h, Rv) + 0.1\,\sigma\,(u_h^D, v^D) . $$
#
# The new term is zero for a continuous velocity, so the uniform flow stays exact. The weight 0.1 is a choice that we
# have tested, and not the result of a theorem. We try three weights at $\nu = 10^{-8}$.
#
# To see how firmly a matrix $X$ holds every field, we look for the least value of $v^TXv/\|v\|^2$. For the plain drag
# $\sigma\,(u, v)$ with $\sigma = 1$, it would be 1. As $\|v\|^2 = v^TNv$, it is the least eigenvalue $\lambda$ in
# $Xv = \lambda Nv$, and `eigvalsh(X, N)` lists those from the least upwards.

# %%
(_, c), (_, d) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
S = sparse(inner(c * space.offset, d * space.offset) * dx)
problem, free = vortex_in_rock(mesh, 1e-8), free_unknowns(space.mixed)
rows, by_hand = [], {}
for weight in (0, 0.1, 1):
    X = RMR + weight * S + 1e-8 * A
    values = brinkman(space, X, R.T @ load(problem, w))
    by_hand[weight] = space.velocity(from_coefficients(space.mixed, values))
    least = eigvalsh(X[free][:, free].toarray(), N[free][:, free].toarray())[0]
    rows.append({"weight": weight, "least eigenvalue": least})
    rows[-1] |= {"‖u − Ru_h‖": error(problem, reconstructed(values)), "‖u − u_h‖": error(problem, by_hand[weight])}
meg.Table(rows, formats=dict.fromkeys(rows[0], ".1e") | {"weight": "g"})

# %% [markdown]
# Without the term, some field feels less than a ten-thousandth of its drag. That does no harm to $Ru_h$, which does
# not see this field either, but $u_h$ itself is about five times less accurate. With the weight 0.1, every field feels
# about a tenth of its drag or more, $u_h$ is nearly as good as $Ru_h$, and $Ru_h$ has hardly changed. A larger weight
# gains little more.
#
# Our `problem` has `drag=1`, so the package can solve it. It should agree with the weight 0.1, and with no other.

# %%
solution = meg.solve(problem, "pr-meg")
for weight, velocity in by_hand.items():
    print(f"Weight {weight:<3}  the same as the package's:", norm(solution.velocity - velocity) < 1e-8)

# %% [markdown]
# ## A channel over a porous bed
#
# A stream runs over gravel. We take a bed of depth $d$ with the drag $\sigma$, under a channel of height $H = 1 - d$
# with none. There are walls at $y = 0$ and $y = 1$, and the pressure falls by $G$ per unit length in both layers.

# %%
sketch("porous_bed")

# %% [markdown]
# Nothing depends on $x$, so the velocity is $(u(y), 0)$. Brinkman's equation becomes $\sigma u - \nu u'' = G$ in the
# bed, and $-\nu u'' = G$ above it. Write $U = G/\sigma$ for Darcy's velocity, and $u_s$ for the velocity at the bed's
# surface. The solution is
#
# $$ u(y) = \begin{cases}
# U + \dfrac{(u_s - U)\sinh(y/\delta) - U\sinh((d - y)/\delta)}{\sinh(d/\delta)} & \text{for } y \le d, \\[2ex]
# u_s\,\dfrac{1 - y}{H} + \dfrac{G}{2\nu}\,(y - d)(1 - y) & \text{for } y \ge d,
# \end{cases} $$
#
# $$ u_s = \frac{GH\delta/(2\nu) + U\tanh(d/(2\delta))}{\coth(d/\delta) + \delta/H} . $$
#
# <details><summary>The working</summary>
#
# 1. **In the bed,** the constant $U$ solves the equation. The difference $e = u - U$ then satisfies
#    $\sigma e = \nu e''$, or $e'' = e/\delta^2$. Its solutions are the combinations of $e^{y/\delta}$ and
#    $e^{-y/\delta}$. Two handy ones are $\sinh(y/\delta)$, which is zero at the wall, and $\sinh((d - y)/\delta)$,
#    which is zero at the surface. Each is $\sinh(d/\delta)$ at the other end. We need $e = -U$ at the wall and
#    $e = u_s - U$ at the surface, which gives the first line.
# 2. **In the channel,** $u'' = -G/\nu$. The parabola $\frac{G}{2\nu}(y - d)(1 - y)$ has this second derivative, and is
#    zero at both ends. Adding the straight line from $u_s$ at $y = d$ to zero at $y = 1$ gives the second line.
# 3. **At the surface,** $u'$ is continuous. To see this, integrate the equation from $d - \epsilon$ to $d + \epsilon$.
#    The terms $\sigma u$ and $G$ are bounded, so their integrals vanish with $\epsilon$, and so must the change of
#    $\nu u'$. The two slopes at $y = d$ are
#
#    $$ \text{below: } \frac{(u_s - U)\cosh(d/\delta) + U}{\delta\sinh(d/\delta)}, \qquad
#    \text{above: } -\frac{u_s}{H} + \frac{GH}{2\nu} . $$
#
# 4. Set them equal, multiply by $\delta$, and collect $u_s$ on the left:
#
#    $$ u_s\left(\coth(d/\delta) + \frac{\delta}{H}\right)
#    = \frac{GH\delta}{2\nu} + U\,\frac{\cosh(d/\delta) - 1}{\sinh(d/\delta)} . $$
#
#    As $\cosh t - 1 = 2\sinh^2(t/2)$ and $\sinh t = 2\sinh(t/2)\cosh(t/2)$, the last fraction is $\tanh(d/(2\delta))$.
#
# </details>
#
# We take $d = H = 1/2$ and $\nu = G = 1$, so that $\sigma = 1/\delta^2$ and $U = \delta^2$. The mesh is a strip, four
# squares wide and periodic in $x$, with the surface along its edges. `conditional(test, a, b)` is `a` where the test
# holds, and `b` elsewhere. We tell the method nothing about the surface, except that the drag jumps there.


# %%
def bed_flow(n, delta):
    strip = PeriodicRectangleMesh(4, n, 4 / n, 1, direction="x")
    drag = conditional(SpatialCoordinate(strip)[1] < 0.5, Constant(1 / delta**2), 0)
    return meg.solve(meg.StokesProblem(strip, force=(1, 0), drag=drag))


def bed_profile(y, delta, d=0.5):
    H, U = 1 - d, delta**2
    surface = (H * delta / 2 + U * np.tanh(d / (2 * delta))) / (1 / np.tanh(d / delta) + delta / H)
    below = U + ((surface - U) * np.sinh(y / delta) - U * np.sinh((d - y) / delta)) / np.sinh(d / delta)
    return np.where(y < d, below, surface * (1 - y) / H + (y - d) * (1 - y) / 2)


def computed_profile(n, delta, y):
    points = np.column_stack([np.full_like(y, 1.3 / n), y])  # a vertical line that avoids the vertices
    return meg.sample(bed_flow(n, delta).reconstructed_velocity, points)[:, 0]


# %% [markdown]
# **Predict:** take $\delta = 0.05$. Is the velocity at the bed's surface zero, as at a wall? Is it Darcy's velocity
# $U$, or more than that?

# %% tags=["reveal"]
y = (np.arange(1000) + 0.5) / 1000
for ax, delta in zip(meg.plot.panels(2, size=(4.4, 3.8)), (0.05, 0.005), strict=True):
    ax.axhspan(0, 0.5, color="0.92")
    ax.plot(bed_profile(y, delta), y, color="black", label="closed form")
    ax.plot(computed_profile(32, delta, y[10::20]), y[10::20], "o", markersize=4, label="PR-mEG, h = 1/32")
    ax.set(xlabel="$u$", ylabel="$y$", ylim=(0, 1), title=f"δ = {delta}")
    ax.legend(loc="lower right")
print(f"For δ = 0.05, the surface moves {bed_profile(np.array(0.5), 0.05) / 0.05**2:.1f} times as fast as U.")
show_figure(
    "Velocity profiles over a grey porous bed. For δ = 0.05 the channel's parabola reaches into the bed, and fades to "
    "a slow uniform flow. For δ = 0.005 the bed acts almost like a wall. The computed dots lie close to both curves."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# It is several times $U$. The stream pulls the top of the bed along, in a layer whose thickness is about $\delta$.
# Darcy's law holds only below that layer, and above a like one at the bottom wall. For a small $\delta$, the formula
# gives $u_s \approx GH\delta/(2\nu)$, while $U = G\delta^2/\nu$ is smaller by another factor of $\delta$.
#
# </details>
#
# Dots on a curve are no proof. We measure the root mean square of the error along our line, relative to that of the
# profile, and its rate: the power of $h$ with which it falls.

# %%
rows = []
for delta in (0.05, 0.005):
    profile, previous = bed_profile(y, delta), None
    for n in (16, 32, 64, 128, 256):
        relative = np.linalg.norm(computed_profile(n, delta, y) - profile) / np.linalg.norm(profile)
        rate = previous and np.log2(previous / relative)
        rows.append({"δ": delta, "n": n, "h/δ": 1 / (n * delta), "error": relative, "rate": rate})
        previous = relative
meg.Table(rows, formats={"δ": "g", "h/δ": "g", "error": ".1e", "rate": ".1f"})

# %% [markdown]
# Where the mesh resolves the layer, so that $h$ is below $\delta$, the rate is 2. Where $h$ is several times $\delta$,
# the error is only a few per cent, but the rate is about 1: a piecewise linear velocity cannot bend within a cell.
# Pressure-robustness does not resolve a thin layer for you. If you need the flow in it, refine the mesh there.
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("14.1")` in a new cell shows a solution with its reasoning.
#
# ### Exercise 14.1: a filter
#
# A filter is a square array of fibres of a given `radius`, with the solid fraction `fraction`. For that fraction, the
# table of Sangani and Acrivos gives $F/(\nu U)$ as the number `resistance`. The filter is many cells thick. Return the
# difference of pressure that drives a fluid of viscosity `nu` through its `thickness`, at the mean velocity `U`.
#
# <details><summary>Hint 1</summary>
#
# Darcy's law gives the fall of the pressure per unit length, once you know the permeability.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The cell no longer has the side 1. Find its area $L^2$ from the radius and the solid fraction.
#
# </details>


# %% tags=["exercise"]
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    return ...


# %% tags=["mistake"] says="side 1"
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    return nu * U * resistance * thickness


# %% tags=["mistake"] says="not the radius"
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    return nu * U * resistance * thickness / radius**2


# %% tags=["mistake"] says="per unit length"
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    return nu * U * resistance * fraction / (np.pi * radius**2)


# %% tags=["alternative"]
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    side = radius * sqrt(pi / fraction)
    return (thickness / side) * (resistance * nu * U) / side  # the forces on one row of fibres, over its height


# %% tags=["solution"]
def pressure_drop(radius, fraction, resistance, thickness, nu, U):
    cell_area = np.pi * radius**2 / fraction
    permeability = cell_area / resistance
    return nu * U / permeability * thickness


# %% [markdown] tags=["reasoning"]
# A fibre takes the share $\Phi$ of its cell, so $L^2 = \pi r^2/\Phi$. The table's number is $L^2/k$, which gives $k$.
# Darcy's law then gives $G = \nu U/k$, and the pressure falls by $G$ times the thickness. At the same solid fraction,
# fibres that are half as thick need four times the pressure.

# %%
check("14.1", pressure_drop)

# %% [markdown]
# ### Exercise 14.2: a layered rock
#
# Slate lets water pass more easily along its layers than across them. Let the unit vector `t`, a NumPy array, point
# along the layers. The part of the velocity along `t` feels the drag `along`, and the part at right angles to it feels
# the drag `across`. Return the matrix of the pressure-robust drag term, without the small stabilising term. `R` is the
# reconstruction as a NumPy array, and `BDM` the space that it maps into. `as_vector(t)` turns `t` into UFL,
# and `dense(form)` gives a form's matrix as a NumPy array.
#
# <details><summary>Hint 1</summary>
#
# The force is still linear in the velocity. Which of the three factors of $R^TMR$ knows about the rock?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The part of a field $z$ along the layers is $(z\cdot t)\,t$, and the rest is $z - (z\cdot t)\,t$. Give each its own
# drag, multiply by a BDM test function, and integrate.
#
# </details>


# %% tags=["exercise"]
def layered_drag(R, BDM, t, along, across):
    return ...


# %% tags=["mistake"] says="matrix on BDM"
def layered_drag(R, BDM, t, along, across):
    z, w, t = TrialFunction(BDM), TestFunction(BDM), as_vector(t)
    return dense((across * inner(z, w) + (along - across) * dot(z, t) * dot(w, t)) * dx)


# %% tags=["mistake"] says="x and y"
def layered_drag(R, BDM, t, along, across):
    z, w = TrialFunction(BDM), TestFunction(BDM)
    return R.T @ dense((along * z[0] * w[0] + across * z[1] * w[1]) * dx) @ R


# %% tags=["mistake"] says="both drags"
def layered_drag(R, BDM, t, along, across):
    z, w, t = TrialFunction(BDM), TestFunction(BDM), as_vector(t)
    return R.T @ dense((across * inner(z, w) + along * dot(z, t) * dot(w, t)) * dx) @ R


# %% tags=["alternative"]
def layered_drag(R, BDM, t, along, across):
    drag = Constant(along * np.outer(t, t) + across * (np.eye(2) - np.outer(t, t)))
    root = np.linalg.cholesky(dense(inner(drag * TrialFunction(BDM), TestFunction(BDM)) * dx)).T @ R
    return root.T @ root


# %% tags=["solution"]
def layered_drag(R, BDM, t, along, across):
    z, w, t = TrialFunction(BDM), TestFunction(BDM), as_vector(t)
    parallel = dot(z, t) * t
    return R.T @ dense(inner(along * parallel + across * (z - parallel), w) * dx) @ R


# %% [markdown] tags=["reasoning"]
# The drag is now a $2 \times 2$ matrix $\Sigma$, with
# $\Sigma z = \sigma_{\text{along}}\,(z\cdot t)\,t + \sigma_{\text{across}}\,(z - (z\cdot t)\,t)$. The term is
# $(\Sigma Ru, Rv)$. Expanding $Ru$ and $Rv$ in the BDM basis gives $R^TMR$ as before, with
# $M_{ab} = (\Sigma w_b, w_a)$. The rock enters $M$ alone, and $R$ depends only on the mesh. The package's `drag` is a
# scalar, so your matrix does something that it cannot.

# %%
check("14.2", layered_drag)

# %% [markdown]
# ### Exercise 14.3: a drag in disguise
#
# There is no rock here, but the flow changes in time: $\partial_t u - \nu\Delta u + \nabla p = f$. The *backward Euler*
# method steps from a known velocity $u_{\text{old}}$ to the next one, $u$, by writing $(u - u_{\text{old}})/\Delta t$
# for $\partial_t u$. Return the pair `(matrix, load)` of one pressure-robust step, with a symmetric matrix. Leave out
# the pressure's blocks, the boundary conditions and the stabilising term.
#
# `A`, `N`, `M` and `R` are the lesson's matrices as NumPy arrays, and you may not need them all. `old` holds the
# coefficients of $u_{\text{old}}$ in the enriched space, and `work` the numbers $(f, w_a)$ for the basis of BDM.
#
# <details><summary>Hint 1</summary>
#
# Move what is known to the right side, and compare with Brinkman's equation. What is $\sigma$, and what is the force?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# If the flow has stopped changing, so that $u = u_{\text{old}}$, the two terms with $\Delta t$ must cancel exactly.
#
# </details>


# %% tags=["exercise"]
def euler_step(A, N, M, R, nu, dt, old, work):
    return ...


# %% tags=["mistake"] says="R in the load alone"
def euler_step(A, N, M, R, nu, dt, old, work):
    return N / dt + nu * A, R.T @ work + N @ old / dt


# %% tags=["mistake"] says="would not cancel"
def euler_step(A, N, M, R, nu, dt, old, work):
    return R.T @ M @ R / dt + nu * A, R.T @ work + N @ old / dt


# %% tags=["mistake"] says="old velocity is missing"
def euler_step(A, N, M, R, nu, dt, old, work):
    return R.T @ M @ R / dt + nu * A, R.T @ work


# %% tags=["alternative"]
def euler_step(A, N, M, R, nu, dt, old, work):
    return [R.T @ M @ R + dt * nu * A, R.T @ (dt * work + M @ R @ old)]  # the whole equation times Δt


# %% tags=["solution"]
def euler_step(A, N, M, R, nu, dt, old, work):
    inertia = R.T @ M @ R / dt
    return inertia + nu * A, R.T @ work + inertia @ old


# %% [markdown] tags=["reasoning"]
# The step solves $u/\Delta t - \nu\Delta u + \nabla p = f + u_{\text{old}}/\Delta t$. That is Brinkman's equation with
# $\sigma = 1/\Delta t$, and a short step is its Darcy limit. So the acceleration must be tested with $Rv$, as the drag
# was. Both velocities are reconstructed, in $(Ru - Ru_{\text{old}}, Rv)/\Delta t$. The term then vanishes for a steady
# flow, which thus solves the equations of PR-mEG whatever $\Delta t$ is.

# %%
check("14.3", euler_step)

# %% [markdown]
# ### Exercise 14.4: a lid over a deep bed (optional)
#
# A bed with the drag `sigma` fills all of $y < 0$. Above it lies a layer of free fluid, up to a lid at $y = H$ that
# slides with the speed `V`. There is no force, and no fall of the pressure. Return the velocity at the bed's surface.
#
# <details><summary>Hint 1</summary>
#
# Solve in each layer, with the unknown $u_s$ at $y = 0$. Far down in the bed, the velocity must stay bounded.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# The profile is a straight line above the surface, and one exponential below it. Their slopes agree at $y = 0$.
#
# </details>


# %% tags=["exercise"]
def surface_velocity(V, H, nu, sigma):
    return ...


# %% tags=["mistake"] says="starts from"
def surface_velocity(V, H, nu, sigma):
    return V * np.sqrt(nu / sigma) / H


# %% tags=["mistake"] says="square root"
def surface_velocity(V, H, nu, sigma):
    return V * (nu / sigma) / (H + nu / sigma)


# %% tags=["mistake"] says="grows with depth"
def surface_velocity(V, H, nu, sigma):
    return V / (1 - H * np.sqrt(sigma / nu))


# %% tags=["alternative"]
def surface_velocity(V, H, nu, sigma):
    return np.linalg.solve([[1, H], [np.sqrt(sigma / nu), -1]], [V, 0])[0]  # the unknowns are u and u′ at y = 0


# %% tags=["solution"]
def surface_velocity(V, H, nu, sigma):
    delta = np.sqrt(nu / sigma)
    return V * delta / (H + delta)


# %% [markdown] tags=["reasoning"]
# In the bed, $u'' = u/\delta^2$, and the solution that stays bounded is $u_s\,e^{y/\delta}$. Its slope at the surface
# is $u_s/\delta$. Above it, $u'' = 0$, so the slope is $(V - u_s)/H$. They are equal for
# $u_s = V\delta/(H + \delta)$. The straight line would reach zero at $y = -\delta$: to the stream, the bed looks like a
# wall that lies a distance $\delta$ below its surface.

# %%
check("14.4", surface_velocity)

# %% [markdown]
# ## Summary
#
# - Stokes's equations in one periodic cell give the permeability $k$ in Darcy's law, $U = kG/\nu$.
# - Brinkman's equation adds the drag $\sigma u$, with $\sigma = \nu/k$. It acts like Stokes's over lengths below
#   $\delta = \sqrt{k}$, and like Darcy's over longer ones.
# - In a rock the pressure balances the drag, so $R$ in the load alone no longer suffices. The drag becomes
#   $\sigma\,(Ru, Rv)$, whose matrix is $\sigma R^TMR$.
# - The package adds $0.1\,\sigma\,(u^D, v^D)$ to hold the enrichments that $R$ cannot see. That term, and the drag's
#   combination with mEG, rest on numerical tests. The proof of lesson 13 does not cover them.
# - A drag that jumps couples a free flow to a porous one, with no condition at the surface between them.
#
# **Reading.** None of this is in the paper. For $R$ in the drag term, with proofs for EG, see Lee and Mu, *A uniform
# and pressure-robust enriched Galerkin method for the Brinkman equations*, Journal of Scientific Computing 99, 39
# (2024). The array's drag is from Table 1 of Sangani and Acrivos, *Slow flow past periodic arrays of cylinders with
# application to heat transfer* (1982), as quoted in the test `cylinders.c` of the flow solver Basilisk. The two laws
# are named after Darcy (1856) and Brinkman (1949). The manual's page "Periodic flow" covers other cells, also in 3D.
#
# Next: [15 · Inertia](15_inertia.ipynb).
