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
import meg_firedrake as meg
import matplotlib.pyplot as plt
import numpy as np
from firedrake import *

# %% [markdown]
# ## The blocks
#
# Divide the momentum equation by $\nu$, and solve for $p/\nu$. Then the matrix is the same for every viscosity:
#
# $$ K = \begin{pmatrix} A & -B^T \\ -B & 0 \end{pmatrix}, \qquad
# A = \begin{pmatrix} A_{CC} & A_{CD} \\ A_{CD}^T & A_{DD} \end{pmatrix}, $$
#
# where $C$ stands for the continuous part and $D$ for the enrichment. We take the blocks from the package, and cut
# out the boundary unknowns. In PETSc, an `IS` is a list of indices, a *nest* is a matrix of matrices, and `"aij"` is
# the ordinary sparse format.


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
plt.show()

# %% [markdown]
# ## A preconditioner
#
# An iterative solver such as GMRES only multiplies by $K$, and improves its answer at each step. It needs few steps
# if the eigenvalues lie in a tight cluster away from zero. A **preconditioner** $P$ is a cheap stand-in for $K$,
# chosen so that those of $KP^{-1}$ do.
#
# Eliminating $u$ leaves the *Schur complement* $S = BA^{-1}B^T$ for the pressure. The ideal choice is
#
# $$ P = \begin{pmatrix} A & -B^T \\ 0 & -S \end{pmatrix}, $$
#
# with which GMRES ends in two steps (exercise 10.2). We replace each block by something cheap.
#
# - $S$ is dense. But lesson 01 showed that the eigenvalues of $M^{-1}S$, with $M$ the pressure mass matrix, lie above
#   $\beta_h^2$, and they are bounded above too. (The one exception is the zero of the constant pressure, which GMRES
#   tolerates here.) So **inf-sup stability makes the diagonal $M$ a good stand-in**, however fine the mesh.
# - $A_{CC}$ is the P1 Laplacian, for which *multigrid* is made: it removes smooth errors on coarser copies of the
#   problem. PETSc's is called GAMG.
# - $A_{DD}$ acts only locally, and one Gauss–Seidel sweep (PETSc's SOR) is enough.
#
# We solve from the bottom up: the pressure, the enrichment, and then the continuous part. PETSc calls a
# preconditioner a `PC`, and accepts any Python object with an `apply` method as one.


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
# The right-hand side is PR-mEG's load from lesson 07, divided by $\nu$. To apply $R^T$ without storing $R$, we divide
# the Raviart–Thomas load by the diagonal, and put the result into the flux form.
#
# PETSc calls an iterative solver a `KSP`. We choose `"fgmres"`, a GMRES that accepts any preconditioner. It stops
# when the residual has fallen by the factor `rtol`, and then its `reason` is positive.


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
# **Predict** how the count grows as the mesh is refined.

# %%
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
plt.show()

# %% [markdown]
# Without a preconditioner, 1000 steps do not solve even the smallest. With one, the unknowns grow sixtyfold, and the
# count only creeps. Each step costs a few sparse products, so the total work is nearly in proportion to the unknowns.
# The package has the same structure, with a better stand-in for $S$ and more multigrid.
#
# ## The tolerance trap
#
# At $\nu = 10^{-6}$ the right-hand side is almost entirely $\nabla p/\nu$. The part that drives the flow is a million
# times smaller.
#
# **Predict:** is `rtol=1e-6`, a common choice, good enough?

# %%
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
plt.show()

# %% [markdown]
# No. The solver reports success, and the velocity is wrong: what it left of the gradient acts as a force, and the
# $1/\nu$ is back. **A careless tolerance undoes pressure-robustness.**
#
# The package does two things about it. It first takes the gradient out of the load (exercise 10.3). And it measures the
# residual against the viscous force $Au$, not against the load. So neither its accuracy nor its cost depends on $\nu$:

# %%
for nu in (1, 1e-4, 1e-8):
    solution = meg.solve(thin.with_viscosity(nu), solver="iterative")
    error = gradient_error(solution.velocity)
    print(f"ν = {nu:<6g}  error {error:.5f}, in under 40 iterations: {solution.iterations < 40}")
print(f"The direct solver:  {right:.5f}")

# %% [markdown]
# ## On several processes
#
# Under MPI, each process, or *rank*, runs the same script and owns a part of the mesh. Firedrake and PETSc exchange
# what is needed, so the script does not change. In a terminal you would type `mpiexec -n 2 python script.py`; our
# helper does just that.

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
# So small a problem gains no speed. On your own computer, put `meg.examples.vortex_3d(32)` into the script: that is
# the paper's largest case, and needs about 2 GB.
#
# ## Exercises
#
# ### Exercise 10.1: a safe tolerance
#
# The flow has size 1, and the right-hand side has size $1/\nu$. Return the `rtol` that leaves a residual of size
# `accuracy`.
#
# <details><summary>Hint</summary>
#
# The solver stops when the residual is `rtol` times the right-hand side.
#
# </details>


# %% tags=["exercise"]
def safe_rtol(accuracy, nu):
    return ...


# %% tags=["mistake"] says="smaller viscosity needs a smaller tolerance"
def safe_rtol(accuracy, nu):
    return accuracy / nu


# %% tags=["solution"]
def safe_rtol(accuracy, nu):
    return accuracy * nu


# %%
check("10.1", safe_rtol)

# %% [markdown]
# ### Exercise 10.2: the ideal preconditioner
#
# With NumPy arrays, and the exact $S$, solve $P\,(u, p) = (r_u, r_p)$. Here $S$ is invertible. Return `u, p`.
#
# <details><summary>Hint</summary>
#
# The second row is $-Sp = r_p$, and the first is $Au - B^Tp = r_u$. Use `np.linalg.solve`.
#
# </details>


# %% tags=["exercise"]
def ideal(A, B, r_u, r_p):
    return ..., ...


# %% tags=["mistake"] says="move its term"
def ideal(A, B, r_u, r_p):
    return np.linalg.solve(A, r_u), -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)


# %% tags=["solution"]
def ideal(A, B, r_u, r_p):
    p = -np.linalg.solve(B @ np.linalg.solve(A, B.T), r_p)
    return np.linalg.solve(A, r_u + B.T @ p), p


# %%
check("10.2", ideal)

# %% [markdown]
# ### Exercise 10.3: take out the gradient
#
# Return the pressure $p$ that balances as much of the load $b$ as it can: the one that makes $\|b + B^Tp\|$ least.
# Starting the iteration from it leaves only the flow to be found. This is a discrete *Helmholtz split*.
#
# <details><summary>Hint</summary>
#
# It is a least-squares problem, for `np.linalg.lstsq`. Its matrix $BB^T$ is a Laplacian, so at scale multigrid can do
# it.
#
# </details>


# %% tags=["exercise"]
def balancing_pressure(B, b):
    return ...


# %% tags=["mistake"] says="sign is reversed"
def balancing_pressure(B, b):
    return np.linalg.lstsq(B.T, b)[0]


# %% tags=["solution"]
def balancing_pressure(B, b):
    return np.linalg.lstsq(-B.T, b)[0]


# %%
check("10.3", balancing_pressure)

# %% [markdown]
# ## Summary
#
# - A block-triangular preconditioner needs stand-ins for $A$ and $S$. Multigrid gives the first, and inf-sup the
#   second.
# - A tolerance relative to the load lets the pressure back into the velocity.
# - `meg.solve` picks the solver by size, checks its true residual, and runs unchanged under MPI.
#
# **Reading.** The project's pages on solvers and on performance, and the chapter on KSP in the PETSc manual.
#
# Next: [11 · Your own flow](11_your_own_flow.ipynb).
