# %% [markdown]
# # 10 · Solving at scale
#
# *45 minutes.* Afterwards you can build a block preconditioner in petsc4py, choose a tolerance that keeps
# pressure-robustness, and run on several processes.
#
# A direct solver factorises the matrix, and in 3D its work grows like the square of the number of unknowns. The
# paper's finest mesh has half a million. **Can the work grow only in proportion to the unknowns?**

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients, mpiexec
from meg_firedrake.lesson import show_figure, sketch, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *

# %% [markdown]
# Our test problem is the vortex of the earlier lessons, solved by PR-mEG, which is the default of `meg.solve`. The
# letters $b$, $P$ and $L$ have their usual meanings from linear algebra in this lesson, and not those of lessons 02 to
# 06.

# %%
sketch("vortex_problem")

# %% [markdown]
# ## The blocks
#
# The discrete equations are $\nu Au - B^Tp = F$ and $Bu = 0$, where $A$ is the viscous matrix for $\nu = 1$, $B$ the
# divergence matrix and $F$ the load. Divide the first by $\nu$, write $b = F/\nu$, and from now on let $p$ stand for
# $p/\nu$. Then the matrix is the same for every viscosity:
#
# $$ K \begin{pmatrix} u \\ p \end{pmatrix} = \begin{pmatrix} b \\ 0 \end{pmatrix}, \qquad
# K = \begin{pmatrix} A & -B^T \\ -B & 0 \end{pmatrix}, \qquad
# A = \begin{pmatrix} A_{CC} & A_{CD} \\ A_{CD}^T & A_{DD} \end{pmatrix}. $$
#
# Here $C$ stands for the continuous part and $D$ for the enrichment. We take the blocks from the package, and cut out
# the boundary unknowns, which are zero. The matrices belong to PETSc, the library that does Firedrake's linear
# algebra. Its Python interface is petsc4py, which Firedrake imports as `PETSc`.
#
# | call | meaning |
# |---|---|
# | `IS().createGeneral(array)` | an *index set*: a list of indices, in PETSc's own type of integer |
# | `IS().createStride(n, first)` | the `n` indices that start at `first`, by default at 0 |
# | `A.createSubMatrix(rows, columns)` | the part of `A` in these two index sets |
# | `B.copy().transpose()` | $B^T$; without the copy, `B` itself would be overwritten |
# | `Mat().createNest(blocks)` | a matrix of matrices, in which `None` is a block of zeros |
# | `.convert("aij")` | the same as one ordinary sparse matrix |


# %%
def blocks(space):
    free = PETSc.IS().createGeneral(free_unknowns(space.mixed).astype(PETSc.IntType))
    cells = PETSc.IS().createStride(space.pressure.dim())
    A = meg.viscous_matrix(space).createSubMatrix(free, free)
    B = meg.divergence_matrix(space).createSubMatrix(cells, free)
    K = PETSc.Mat().createNest([[A, -B.copy().transpose()], [-B, None]]).convert("aij")
    return A, B, K


small = meg.EnrichedSpace(UnitSquareMesh(6, 6))
A, B, K = blocks(small)
ax = meg.plot.panels(size=(4.5, 4.5))
ax.spy(abs(dense(K)) > 1e-12, markersize=0.8, color="black")
for edge in (A.size[0] - B.size[0], A.size[0]):
    ax.axhline(edge - 0.5)
    ax.axvline(edge - 0.5)
ax.set(xlabel="continuous part, enrichment, pressure", ylabel="row")
show_figure(
    "The nonzero entries of K, in three by three blocks. Every block is sparse, and the block of the "
    "pressure with itself, at the lower right, is empty."
)

# %% [markdown]
# ## Iterating
#
# We write the system as $Kx = b$, with the zeros counted as part of $b$. The *residual* of a guess $x$ is $b - Kx$.
# The solver GMRES (generalised minimal residual) only ever multiplies by $K$. After $k$ steps it has the vectors
# $b, Kb, \dots, K^{k-1}b$, and it returns the combination of them that has the least residual.
#
# That can take very many steps. A **preconditioner** $P$ is a stand-in for $K$ with which it is cheap to solve. GMRES
# then works on $KP^{-1}y = b$, and we get $x = P^{-1}y$. If $P$ were $K$, one step would do.
#
# ### Eliminate the velocity
#
# To find a good $P$, solve the system on paper. The first row, $Au - B^Tp = b$, gives $u = A^{-1}(b + B^Tp)$. Put that
# into the second row, $-Bu = 0$, and only the pressure is left:
#
# $$ -Sp = BA^{-1}b, \qquad S = BA^{-1}B^T . $$
#
# $S$ is called the **Schur complement**. What we did is Gaussian elimination with blocks: we added $BA^{-1}$ times the
# first row to the second. As always, elimination splits the matrix into a lower and an upper triangular factor:
#
# $$ K = \underbrace{\begin{pmatrix} I & 0 \\ -BA^{-1} & I \end{pmatrix}}_{L}
# \underbrace{\begin{pmatrix} A & -B^T \\ 0 & -S \end{pmatrix}}_{P} . $$
#
# Multiply it out: the lower left block is $-BA^{-1}A = -B$, and the lower right one is $BA^{-1}B^T - S = 0$.
#
# ### Why two steps are enough
#
# Take the upper factor as the preconditioner. Then GMRES sees $KP^{-1} = L$. The matrix $L - I$ has only its lower
# left block, so it takes any vector to one whose upper part is zero, and takes such a vector to zero. Therefore
#
# $$ 0 = (L - I)^2 = L^2 - 2L + I, \qquad\text{that is,}\qquad L\,(2I - L) = I . $$
#
# The solution of $Ly = b$ is thus $y = 2b - Lb$. It is a combination of $b$ and $Lb$, which GMRES has after two steps,
# on any mesh. We test this with dense matrices. A constant pressure has $B^Tp = 0$, which makes $S$ singular, so for
# this test we fix the pressure of the last cell at zero by leaving out its row of $B$.

# %%
a, d = dense(A), dense(B)[:-1]
S = d @ np.linalg.solve(a, d.T)
whole, P = np.block([[a, -d.T], [-d, 0 * S]]), np.block([[a, -d.T], [0 * d, -S]])
L = whole @ np.linalg.inv(P)

b = np.random.default_rng(0).standard_normal(len(L))
x = np.linalg.solve(P, 2 * b - L @ b)
print("Two steps solve K x = b:", np.allclose(whole @ x, b))

# %% [markdown]
# ## Cheap stand-ins
#
# This ideal $P$ needs solves with $S$ and $A$, which cost as much as the problem itself. We replace each by something
# cheap, and pay with more steps.
#
# **For $S$, the pressure mass matrix $M$.** It is diagonal, and holds the areas of the cells, `space.volumes`. In
# lesson 01 the least eigenvalue of $M^{-1}S$, apart from the zero of the constant pressure, was the square of the
# inf-sup constant. The greatest is at most 2, because in 2D the weak divergence is at most $\sqrt2$ times as large as
# the weak gradient. A stand-in is good if these eigenvalues stay in a fixed interval away from zero, as they do here:

# %%
for n in (4, 8, 16):
    space = meg.EnrichedSpace(UnitSquareMesh(n, n))
    a, d = (dense(matrix) for matrix in blocks(space)[:2])
    scaled = d / np.sqrt(space.volumes)[:, None]  # so that a symmetric matrix has the eigenvalues of M⁻¹S
    eigenvalues = np.linalg.eigvalsh(scaled @ np.linalg.solve(a, scaled.T))
    print(f"n = {n:2}: from {eigenvalues[1]:.2f} to {eigenvalues[-1]:.2f}")

# %% [markdown]
# So **inf-sup stability is also what makes the solver fast.** The constant pressure does no harm: it changes no
# residual, so GMRES does not need to find it.
#
# **For $A_{DD}$, one sweep.** A *Gauss–Seidel sweep* goes through the unknowns in turn, and changes each so that its
# own equation holds. That is enough for the enrichments. Each has jumps of its own, which the penalty sees, so no
# combination of them is a smooth function that a sweep would miss.
#
# **For $A_{CC}$, multigrid.** This block is the P1 Laplacian, for which sweeps alone are not enough. In 1D, a sweep
# replaces the error at each vertex by the mean of its two neighbours. That removes wiggles at once, and hardly changes
# a smooth error.

# %%
sketch("multigrid_smoothing")

# %% [markdown]
# But a smooth error can be found on a coarser mesh, where it is cheaper and looks more like a wiggle. *Multigrid*
# repeats this idea until the mesh is tiny. In 2D each mesh has a quarter of the cells of the one before, so all of them
# together cost $1 + \frac14 + \frac1{16} + \dots = \frac43$ times as much as the finest. PETSc's multigrid, GAMG, needs
# no coarse meshes from us: it makes its coarse problems by grouping unknowns that the matrix couples.

# %%
sketch("multigrid_cycle")

# %% [markdown]
# ## The preconditioner in code
#
# We are given a residual in three parts, $(r_C, r_D, r_p)$. We also drop the block $A_{CD}^T$, so that the whole
# preconditioner is triangular, and solve from the bottom up for the pressure $p$, the enrichment $c$ and the
# continuous part $u^C$:
#
# $$ p = -M^{-1}r_p, \qquad c = \text{sweep}\big(r_D + (B^Tp)_D\big), \qquad
# u^C = \text{multigrid}\big(r_C + (B^Tp)_C - A_{CD}\,c\big) . $$
#
# | call | meaning |
# |---|---|
# | `PC().create()`, `setOperators(A)` | a preconditioner, and the matrix that it stands in for |
# | `setType(kind)`, `setUp()` | choose it and prepare it; `"sor"` sweeps once forwards and once back |
# | `C.setBlockSize(2)` | tells multigrid that the unknowns come in pairs |
# | `Vec().createWithArray(a)` | a PETSc vector with the entries of a NumPy array |
# | `v.array`, `v.array_r` | the entries of a vector, to change or only to read |
# | `B.createVecRight()` | a vector that `B` can multiply |
# | `B.multTranspose(p, out)` | writes $B^Tp$ into `out` |
#
# PETSc accepts any Python object as a preconditioner if it has an `apply` method that fills in `result`.


# %%
def approximate_inverse(matrix, kind):
    pc = PETSc.PC().create()
    pc.setOperators(matrix)
    pc.setType(kind)
    pc.setUp()
    return pc  # calling it on a vector applies it


class BlockTriangular:
    def __init__(self, A, B, volumes):
        self.B, self.volumes = B, volumes
        self.first = A.size[0] - B.size[0]  # where the enrichments begin
        C, D = PETSc.IS().createStride(self.first), PETSc.IS().createStride(B.size[0], self.first)
        C.setBlockSize(2)  # two components at each vertex
        self.coupling = A.createSubMatrix(C, D)
        self.multigrid = approximate_inverse(A.createSubMatrix(C, C), "gamg")
        self.sweep = approximate_inverse(A.createSubMatrix(D, D), "sor")

    def apply(self, pc, residual, result):
        r_u, r_p = np.split(residual.array_r, [self.B.size[1]])
        p = -r_p / self.volumes
        pushed = self.B.createVecRight()  # an empty velocity vector, for Bᵀp
        self.B.multTranspose(PETSc.Vec().createWithArray(p), pushed)
        r_C, r_D = np.split(r_u + pushed.array, [self.first])
        c = self.sweep(PETSc.Vec().createWithArray(r_D))
        uC = self.multigrid(PETSc.Vec().createWithArray(r_C) - self.coupling @ c)
        result.array[:] = np.concatenate([uC.array, c.array, p])


# %% [markdown]
# PETSc calls an iterative solver a `KSP`, for Krylov subspace method. We choose `"fgmres"`, a *flexible* GMRES, whose
# preconditioner may even change from step to step. To save memory it *restarts* every 30 steps: it keeps its best
# guess, and forgets its vectors. It stops when the residual is `rtol` times as large as the right-hand side, or after
# `max_it` steps. Then `ksp.its` is the number of steps, and `ksp.reason` is positive if it succeeded. `ksp.pc` is its
# preconditioner, to which `setPythonContext` hands our object, and `K.createVecs()` makes the vectors $x$ and $b$.
#
# <details><summary>How <code>robust_load</code> computes the right-hand side</summary>
#
# PR-mEG's load is $(f, Rv) = (f, v^C) + (f, Rv^D)$, as in lesson 07. The first term is an ordinary load. For the
# second, let $w_e$ be the Raviart–Thomas basis function of the edge $e$. Only $w_e$ has a normal component on $e$, and
# that is constant. The normal component of $Rv^D$ on an interior edge is $\{v^D\}\cdot n$, so
#
# $$ Rv^D = \sum_e \frac{\int_e (\{v^D\}\cdot n)(w_e\cdot n)}{\mu_e}\, w_e, \qquad \mu_e = \int_e (w_e\cdot n)^2 . $$
#
# Multiply by $f$ and integrate. With the field $W = \sum_e (f, w_e)\,w_e/\mu_e$, the result is
#
# $$ (f, Rv^D) = \sum_e \int_e (\{v^D\}\cdot n)(W\cdot n) . $$
#
# In the code, `on_edges` holds the $\mu_e$ (`diagonal=True` assembles only the diagonal of a matrix), and `weights` is
# $W$. A normal component of $W$ is the same from both sides of an edge, so we take it from the side `"+"`.
#
# </details>


# %%
def robust_load(problem, space):
    RT, n = FunctionSpace(space.mesh, "RT", 1), FacetNormal(space.mesh)
    z, w, vD = dot(TrialFunction(RT), n), dot(TestFunction(RT), n), TestFunction(space.enrichment) * space.offset
    on_edges = coefficients(assemble((z * w)("+") * dS + z * w * ds, diagonal=True))
    weights = from_coefficients(RT, coefficients(assemble(inner(problem.force, TestFunction(RT)) * dx)) / on_edges)
    parts = inner(problem.force, TestFunction(space.continuous)) * dx, dot(avg(vD), n("+")) * dot(weights, n)("+") * dS
    return np.concatenate([coefficients(assemble(part)) for part in parts]) / problem.viscosity


def iterate(problem, rtol, preconditioned=True):
    """The velocity, and the number of iterations, or None if 1000 were not enough."""
    space = meg.EnrichedSpace(problem.mesh)
    (A, B, K), free = blocks(space), free_unknowns(space.mixed)
    ksp = PETSc.KSP().create()
    ksp.setOperators(K)
    ksp.setType("fgmres")
    ksp.setTolerances(rtol=rtol, max_it=1000)
    ksp.pc.setType("python" if preconditioned else "none")
    if preconditioned:
        ksp.pc.setPythonContext(BlockTriangular(A, B, space.volumes))

    x, b = K.createVecs()
    b.array[: len(free)] = robust_load(problem, space)[free]
    ksp.solve(b, x)
    values = np.zeros(space.dim())
    values[free] = x.array[: len(free)]
    return space.velocity(from_coefficients(space.mixed, values)), ksp.its if ksp.reason > 0 else None


# %% [markdown]
# ## Count the iterations
#
# We solve on four meshes, from 8 × 8 to 64 × 64. The counts differ a little between computers, so we draw them and do
# not print them.
#
# **Predict:** each mesh has four times as many unknowns as the one before. Does the count grow fourfold too, or
# twofold, or hardly at all?

# %% tags=["reveal"]
print("Converges without a preconditioner:", iterate(meg.examples.vortex(8), 1e-9, preconditioned=False)[1] is not None)

rows, agree = [], True
for n in (8, 16, 32, 64):
    problem = meg.examples.vortex(n)
    velocity, count = iterate(problem, 1e-9)
    package = meg.solve(problem, solver="iterative")
    agree &= norm(velocity - package.velocity) < 1e-7
    rows.append({"method": "by hand", "unknowns": package.unknowns, "iterations": count})
    rows.append({"method": "the package", "unknowns": package.unknowns, "iterations": package.iterations})

print("The same velocities as the package:", agree)
meg.plot.error_profile(meg.Table(rows), "iterations").set(yscale="linear", ylim=(0, 100))
show_figure(
    "Iterations against unknowns. Both curves rise only slowly while the unknowns grow sixtyfold, and the "
    "package's lies below that of the solver built by hand."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# The count only creeps, while the unknowns grow sixtyfold. Each stand-in is about as good on a fine mesh as on a coarse
# one: $M$ by inf-sup stability, and multigrid because it treats every scale on a mesh of its own. Each step costs a few
# sparse products, so the total work is nearly in proportion to the unknowns. Without a preconditioner, 1000 steps do
# not solve even the smallest problem. (GMRES without restarts would solve it, but it must store a vector for every
# step, which a large problem does not allow.) The package has the same structure, with a better stand-in for $S$.
#
# </details>

# %% [markdown]
# ## When to stop
#
# The force is $f = -\nu\Delta u + \nabla p$, with the true pressure $p$. So the right-hand side, which comes from
# $f/\nu$, has a part $-\Delta u$ that drives the flow, and a part $\nabla p/\nu$ that the pressure must balance. We
# take $\nu = 10^{-6}$, and measure the error of the velocity for several tolerances.
#
# **Predict:** is `rtol=1e-6`, a common choice, good enough? Compare the residual that it leaves with the two parts.

# %% tags=["reveal"]
thin = meg.examples.vortex(32, viscosity=1e-6)


def gradient_error(velocity):
    difference = grad(thin.exact_velocity - velocity)
    return sqrt(assemble(inner(difference, difference) * dx(degree=8)))


right = gradient_error(meg.solve(thin, solver="direct").velocity)
tolerances = np.logspace(-4, -12, 9)
results = [iterate(thin, rtol) for rtol in tolerances]
print("Every solve reports convergence:", all(count is not None for _, count in results))

ax = meg.plot.panels(size=(5, 3.5))
ax.loglog(tolerances, [gradient_error(velocity) for velocity, _ in results], "o-", color="black", label="our solver")
ax.axhline(right, color=meg.plot.COLOURS["pr-meg"], label="direct solver")
ax.set(xlabel="rtol", ylabel=r"$\Vert\nabla(u - u_h)\Vert$")
ax.legend()
show_figure(
    "The velocity error against rtol, on logarithmic axes. It equals the direct solver's for the smallest "
    "tolerances, and grows by orders of magnitude for the larger ones."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# No. The solver reports success, and the velocity is wrong. The right-hand side is millions of times larger than the
# part that drives the flow, so a millionth of it is still larger than that part. What the solver leaves of the gradient
# acts as a force, and the $1/\nu$ is back. The error is that of the direct solver only from about $10^{-9}$ down. **A
# careless tolerance undoes pressure-robustness.**
#
# </details>

# %% [markdown]
# The package has its own rule. It first takes the gradient out of the load (exercise 10.3 has the idea), and it
# measures the true residual $b - Kx$ against the viscous force $Au$. Left to itself, `meg.solve` factorises small
# problems and iterates on large ones, so we ask for the iteration. Here it is at three viscosities.

# %%
for nu in (1, 1e-4, 1e-8):
    solution = meg.solve(thin.with_viscosity(nu), solver="iterative")
    error = gradient_error(solution.velocity)
    print(f"ν = {nu:<6g}  error {error:.5f}, in under 50 iterations: {solution.iterations < 50}")
print(f"The direct solver:  {right:.5f}")

# %% [markdown]
# ## On several processes
#
# MPI, the Message Passing Interface, lets several processes work on one problem. Each of them, called a *rank*, runs
# the same script and owns a part of the mesh, with the matching rows of the matrix. An integral over an edge needs the
# cells on both sides, so each rank also keeps a copy of its neighbours' nearest cells, the *halo*.

# %%
sketch("ranks_and_halo")

# %% [markdown]
# Firedrake and PETSc keep the halos up to date, so a script that calls the package does not change. (Our solver above
# is for one rank only, as it takes its arrays for the whole vector.) In a terminal you would type
# `mpiexec -n 2 python script.py`, and the function `mpiexec` does just that. `comm.size` is the number of ranks. The
# energy error also counts the jumps, so it is a little larger than the error above.

# %%
script = """
import meg_firedrake as meg
from firedrake import PETSc

problem = meg.examples.vortex(32, viscosity=1e-6)
error = meg.errors(meg.solve(problem, solver="iterative")).energy
PETSc.Sys.Print(f"On {problem.mesh.comm.size} ranks: energy error {error:.6f}")  # only rank 0 prints
"""
print(mpiexec(2, script), end="")
print(f"In this notebook: energy error {meg.errors(meg.solve(thin)).energy:.6f}")

# %% [markdown]
# So small a problem has little speed to gain. On your own computer, put `meg.examples.vortex_3d(32)` into the script:
# that is the paper's largest case, for which you should allow 2 GB.
#
# ## Exercises
#
# If the hints are not enough, `worked_solution("10.1")` in a new cell shows a solution with its reasoning.

# %% [markdown]
# ### Exercise 10.1: a safe tolerance
#
# The flow has size 1, and the right-hand side has size $1/\nu$. Return the `rtol` that leaves a residual of size
# `accuracy`.
#
# <details><summary>Hint 1</summary>
#
# The letter r in `rtol` stands for relative. Relative to what?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Write down the size of the residual at which the solver stops, set it equal to `accuracy`, and solve for `rtol`.
#
# </details>


# %% tags=["exercise"]
def safe_rtol(accuracy, nu):
    return ...


# %% tags=["mistake"] says="smaller viscosity needs a smaller tolerance"
def safe_rtol(accuracy, nu):
    return accuracy / nu


# %% tags=["mistake"] says="ignores ν"
def safe_rtol(accuracy, nu):
    return accuracy


# %% tags=["mistake"] says="whatever the accuracy"
def safe_rtol(accuracy, nu):
    return nu


# %% tags=["alternative"]
def safe_rtol(accuracy, nu):
    return 10 ** (np.log10(accuracy) + np.log10(nu))


# %% tags=["solution"]
def safe_rtol(accuracy, nu):
    return accuracy * nu


# %% [markdown] tags=["reasoning"]
# The solver stops when the residual is `rtol` times the right-hand side, which makes it $\text{rtol}/\nu$. That equals
# `accuracy` if `rtol` is `accuracy` times $\nu$. Each factor of ten in the viscosity costs one more digit.

# %%
check("10.1", safe_rtol)

# %% [markdown]
# ### Exercise 10.2: the ideal preconditioner
#
# With NumPy arrays, and the exact $S$, solve $P\,(u, p) = (r_u, r_p)$ for the ideal $P$. Here $S$ is invertible. Return
# `u, p`.
#
# <details><summary>Hint 1</summary>
#
# Write out the two rows of the system. One of them has only one unknown.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Find $p$ first, and mind its sign. Then it is known in the other row. `np.linalg.solve(A, X)` is $A^{-1}X$, for a
# vector or a matrix $X$.
#
# </details>


# %% tags=["exercise"]
def ideal(A, B, r_u, r_p):
    return ..., ...


# %% tags=["mistake"] says="move its term"
def ideal(A, B, r_u, r_p):
    p = -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return np.linalg.solve(A, r_u), p


# %% tags=["mistake"] says="wrong sign"
def ideal(A, B, r_u, r_p):
    p = np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return np.linalg.solve(A, r_u + B.T @ p), p


# %% tags=["mistake"] says="changes its sign"
def ideal(A, B, r_u, r_p):
    p = -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return np.linalg.solve(A, r_u - B.T @ p), p


# %% tags=["mistake"] says="Return u first"
def ideal(A, B, r_u, r_p):
    p = -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return p, np.linalg.solve(A, r_u + B.T @ p)


# %% tags=["alternative"]
def ideal(A, B, r_u, r_p):
    P = np.block([[A, -B.T], [0 * B, -B @ np.linalg.inv(A) @ B.T]])
    return np.split(np.linalg.solve(P, np.concatenate([r_u, r_p])), [len(A)])


# %% tags=["solution"]
def ideal(A, B, r_u, r_p):
    p = -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return np.linalg.solve(A, r_u + B.T @ p), p


# %% [markdown] tags=["reasoning"]
# The second row is $-Sp = r_p$, so $p = -S^{-1}r_p$, with $S = BA^{-1}B^T$. The first row is $Au - B^Tp = r_u$. With
# $p$ known, it becomes $Au = r_u + B^Tp$. A triangular system needs just one solve with each of its diagonal blocks,
# and that is why we could replace those blocks one at a time.

# %%
check("10.2", ideal)

# %% [markdown]
# ### Exercise 10.3: take out the gradient (optional)
#
# Return the pressure $p$ that balances as much of the load $b$ as it can: the one that makes $\|b + B^Tp\|$ least.
# Starting the iteration from it leaves only the flow to be found. This is a discrete *Helmholtz split*. `B` and `b` are
# NumPy arrays, and the rows of `B` are independent.
#
# <details><summary>Hint 1</summary>
#
# There are more equations in $b + B^Tp = 0$ than unknowns, so this is a least-squares problem.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# At the minimum, the remainder $b + B^Tp$ is orthogonal to every column of $B^T$. Write that as a square system.
#
# </details>


# %% tags=["exercise"]
def balancing_pressure(B, b):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def balancing_pressure(B, b):
    return np.linalg.lstsq(B.T, b)[0]


# %% tags=["mistake"] says="remains to be done"
def balancing_pressure(B, b):
    return -B @ b


# %% tags=["mistake"] says="several things"
def balancing_pressure(B, b):
    return np.linalg.lstsq(-B.T, b)


# %% tags=["mistake"] says="A pressure has 3"
def balancing_pressure(B, b):
    return b - np.linalg.pinv(B) @ B @ b


# %% tags=["alternative"]
def balancing_pressure(B, b):
    return list(np.linalg.lstsq(-B.T, b)[0])


# %% tags=["solution"]
def balancing_pressure(B, b):
    return -np.linalg.solve(B @ B.T, B @ b)


# %% [markdown] tags=["reasoning"]
# The gradient of $\|b + B^Tp\|^2$ with respect to $p$ is $2B(b + B^Tp)$. It is zero if $BB^Tp = -Bb$. So the remainder
# is discretely divergence-free, and what was taken out is a discrete gradient. The matrix $BB^T$ is a divergence of a
# gradient, a kind of Laplacian, so at scale multigrid can solve with it.

# %%
check("10.3", balancing_pressure)

# %% [markdown]
# ### Exercise 10.4: the coarse step of multigrid
#
# You have a guess `x` for $Ax = b$ on a fine mesh. Each column of the matrix `E` holds a basis function of a coarse
# mesh, written in the fine basis, so that $Ec$ is the coarse function with coefficients $c$. Improve the guess by a
# coarse function, chosen by Galerkin's method: the equation must hold for every coarse test function. Return the
# improved guess. All four arguments are NumPy arrays.
#
# <details><summary>Hint 1</summary>
#
# The new guess is $x + Ec$. What is its residual?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# Testing a residual with one coarse basis function is a dot product with one column of $E$. Set all of these to zero,
# and you have a small square system for $c$.
#
# </details>


# %% tags=["exercise"]
def coarse_step(A, E, b, x):
    return ...


# %% tags=["mistake"] says="correction alone"
def coarse_step(A, E, b, x):
    return E @ np.linalg.solve(E.T @ A @ E, E.T @ (b - A @ x))


# %% tags=["mistake"] says="not b"
def coarse_step(A, E, b, x):
    return x + E @ np.linalg.solve(E.T @ A @ E, E.T @ b)


# %% tags=["mistake"] says="solves the fine problem"
def coarse_step(A, E, b, x):
    return np.linalg.solve(A, b)


# %% tags=["mistake"] says="E makes them fine"
def coarse_step(A, E, b, x):
    return np.linalg.solve(E.T @ A @ E, E.T @ (b - A @ x))


# %% tags=["alternative"]
def coarse_step(A, E, b, x):
    Q = np.linalg.qr(E)[0]
    x -= Q @ np.linalg.inv(Q.T @ A @ Q) @ Q.T @ (A @ x - b)
    return x


# %% tags=["solution"]
def coarse_step(A, E, b, x):
    c = np.linalg.solve(E.T @ A @ E, E.T @ (b - A @ x))
    return x + E @ c


# %% [markdown] tags=["reasoning"]
# The residual of $x + Ec$ is $b - Ax - AEc$. It vanishes for every coarse test function if $E^T$ times it is zero, that
# is, if $E^TAE\,c = E^T(b - Ax)$. The matrix $E^TAE$ is the stiffness matrix of the coarse mesh, and $E^T$ passes the
# residual down to it. Then $E$ brings the correction back up. This needs only $A$ and $E$, and that is how GAMG does
# without coarse meshes.

# %%
check("10.4", coarse_step)

# %% [markdown]
# ## Summary
#
# - Eliminating the velocity gives the Schur complement $S$, and a triangular preconditioner that ends in two steps.
# - A practical one needs stand-ins for $A$ and $S$. Multigrid gives the first, and inf-sup stability the second.
# - A tolerance relative to the load lets the pressure back into the velocity.
# - `meg.solve` picks the solver by size, checks its true residual, and runs unchanged under MPI.
#
# **Reading.** The project's pages on solvers and on performance, and the chapter on KSP in the PETSc manual.
#
# Next: [11 · Your own flow](11_your_own_flow.ipynb).
