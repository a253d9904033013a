# %% [markdown]
# # 05 · mEG against EG
#
# *45 minutes.* Afterwards you can assemble and solve mEG from its matrices, derive why it has no penalty threshold, and
# say what a fixed penalty costs.
#
# EG breaks when its penalty $\rho$ is below a threshold that we do not know in advance. **What if we simply write
# Poisson's form, with the weak gradient $\nabla_w$ of lesson 04?** We try it on the vortex of lesson 00, whose exact
# solution we know.

# %%
from meg_firedrake.lesson import check, coefficients, dense, free_unknowns, from_coefficients
from meg_firedrake.lesson import show_figure, sketch, slider, worked_solution
import meg_firedrake as meg
import numpy as np
from firedrake import *
from meg_firedrake import paper
from scipy.sparse import block_array, csr_array
from scipy.sparse.linalg import spsolve

problem = meg.examples.vortex(16)  # with viscosity 1, on a 16 × 16 mesh
mesh = problem.mesh
space = meg.EnrichedSpace(mesh)  # space.offset is x − x_T

# %%
sketch("vortex_problem")

# %% [markdown]
# ## The method
#
# The **modified enriched Galerkin method**, mEG, keeps EG's spaces and its form $b$. It finds $u_h$ and $p_h$ with
#
# $$ a_w(u_h, v) - b(v, p_h) = (f, v), \qquad b(u_h, q) = 0 \qquad \text{for all } v \text{ and } q , $$
#
# where the new viscous form is
#
# $$ a_w(u, v) = \nu\,\Big( (\nabla_w u, \nabla_w v) + \rho\,\langle h_e^{-1}[u], [v] \rangle \Big),
# \qquad \rho = 1 . $$
#
# We keep the letter $\rho$ only to experiment with it. As in lesson 03, $[u]$ is the jump across an edge of length
# $h_e$, the penalty is integrated with the midpoint of each edge alone, and $J$ is the size of the jumps of $v$:
# $J^2 = \langle h_e^{-1}[v],[v]\rangle$. For $u = v$ the form is a sum of squares,
#
# $$ a_w(v, v) = \nu\,\big( \|\nabla_w v\|^2 + \rho\,J^2 \big) , $$
#
# so it is never negative. Can it be zero? Then $\nabla_w v = 0$ and $J = 0$. But $J = 0$ says only that the jumps
# vanish *at the midpoints*, and a jump can do that without vanishing on the whole edge:

# %%
sketch("meg_midpoint_jump")

# %% [markdown]
# Four steps close that gap.
#
# 1. Identity 3 of lesson 04 is $(\nabla v - \nabla_w v, \tau) = \langle [v], \{\tau\} n\rangle$, for every matrix field
#    $\tau$ that is constant on each cell. Along an edge, $[v]$ is linear and $\{\tau\} n$ is constant, so the integral
#    is the length times the value at the midpoint. That value is zero.
# 2. With $\tau = \nabla v - \nabla_w v$, this gives $\nabla v = \nabla_w v = 0$. So $v$ is constant on each cell.
# 3. Each jump is then constant along its edge. As it is zero at the midpoint, it is zero everywhere.
# 4. So all cells have the same constant. On a wall the jump is $v$ itself, so that constant is zero.
#
# Hence $a_w(v, v) > 0$ for every $v \ne 0$: the matrix is **positive definite for any positive $\rho$**, on any mesh.
#
# *Coercivity* asks for more. It needs $a_w(v, v) \ge \alpha\,\nu\,\|v\|_E^2$, with the energy norm
# $\|v\|_E^2 = \|\nabla v\|^2 + \rho J^2$ and an $\alpha > 0$ that does not fade as the mesh is refined. Positive
# definiteness on each mesh does not give that. It has a proof of its own, in which $\alpha$ depends on $\rho$ and on
# the shapes of the cells. [Lesson 13](13_why_it_converges.ipynb) measures $\alpha$.
#
# <details><summary>The proof of coercivity (optional)</summary>
#
# Write $r = \nabla v - \nabla_w v$. The trace inequality of lesson 03 bounds an edge term by
# $\langle [v], \{\tau\} n\rangle \le C\,\|\tau\|\,J$ whenever $\tau$ is constant on each cell, with a $C$ that depends
# on the shapes of the cells and not on their size. Identity 3 with $\tau = r$ gives
#
# $$ \|r\|^2 = \langle [v], \{r\} n\rangle \le C\,\|r\|\,J, \qquad\text{and hence}\qquad \|r\| \le C J . $$
#
# As $\nabla v = \nabla_w v + r$ and $(s + t)^2 \le 2s^2 + 2t^2$, we have
# $\|\nabla v\|^2 \le 2\|\nabla_w v\|^2 + 2C^2J^2$. Adding $\rho J^2$ to both sides gives
#
# $$ \|v\|_E^2 \le 2\,\|\nabla_w v\|^2 + \Big(1 + \frac{2C^2}{\rho}\Big)\rho J^2
# \le \max\Big(2,\ 1 + \frac{2C^2}{\rho}\Big)\,\frac{a_w(v, v)}{\nu} . $$
#
# So $\alpha$ can be 1 over this maximum. It is positive for every $\rho > 0$, but small if $\rho$ is small or the cells
# are badly shaped.
#
# </details>
#
# ## Assemble it
#
# With $\nu = \rho = 1$, the viscous matrix is $A = G^T M G + P$. From lesson 04, $G = M^{-1}L$ is the weak gradient,
# $M$ the diagonal mass matrix of the matrix-valued DG0 space, and $L$ the matrix of the right-hand side that defines
# $\nabla_w$. We call the penalty's matrix $P$, so that $J^2 = \mathbf v^T P\, \mathbf v$ for the coefficients
# $\mathbf v$ of $v$.
#
# This time we keep the matrices *sparse*, and store only the entries that can be nonzero. Firedrake keeps them in the
# library PETSc, and `.petscmat` hands them over. The option `mat_type` chooses the storage. `"aij"` is one ordinary
# sparse matrix, a list of the entries $a_{ij}$ row by row. On a mixed space the other common choice is `"nest"`, with a
# separate matrix for each block, but our products need a single one.


# %%
def matrix(form):
    return assemble(form, mat_type="aij").petscmat


(uC, cu), (vC, cv) = TrialFunctions(space.mixed), TestFunctions(space.mixed)
uD, vD = cu * space.offset, cv * space.offset  # the enrichments
tensors = TensorFunctionSpace(mesh, "DG", 0)
sigma, tau = TrialFunction(tensors), TestFunction(tensors)
n, h = FacetNormal(mesh), FacetArea(mesh)

M = matrix(inner(sigma, tau) * dx)
L = matrix(inner(grad(uC), tau) * dx + inner(avg(uD), tau("+") * n("+") + tau("-") * n("-")) * dS)
G = L.copy()
G.diagonalScale(L=1 / M.getDiagonal())  # multiplies row i by 1 / M_ii; the keyword L means "from the left"

# Only the enrichment jumps, and degree=1 is the midpoint rule.
P = matrix(inner(jump(uD), jump(vD)) / avg(h) * dS(degree=1) + inner(uD, vD) / h * ds(degree=1))
A = M.ptap(G) + P  # M.ptap(G) is PETSc's name for the sparse product Gᵀ M G

# %% [markdown]
# The matrix $B$ of the form $b$ needs no new edge integral. By identity 2 of lesson 04, $b(v, q)$ is the integral of
# $q$ times the trace of $\nabla_w v$. So we apply $G$, and then the matrix of the form $(\operatorname{tr}\sigma, q)$.

# %%
q = TestFunction(space.pressure)
B = matrix(tr(sigma) * q * dx) @ G  # @ multiplies PETSc matrices, as it does in NumPy

print("A is the package's:", (A - meg.viscous_matrix(space, "meg")).norm() < 1e-10)
print("B is the package's:", (B - meg.divergence_matrix(space)).norm() < 1e-10)

# %% [markdown]
# With $F$ the vector of the load $(f, v)$, the two equations are the block system of lesson 01:
#
# $$ \begin{pmatrix} A & -B^T \\ -B & 0 \end{pmatrix} \begin{pmatrix} \mathbf u \\ \mathbf p \end{pmatrix}
# = \begin{pmatrix} F \\ 0 \end{pmatrix} . $$
#
# The continuous part is zero on the walls, so we keep only the other, *free* velocity unknowns. The pressure is
# determined only up to a constant, so we *pin* it to zero in the first cell, and drop that cell's row of $B$. No
# equation is lost: the rows of $B$ add up to the net outflow, which is zero, so the others imply the first. SciPy's
# sparse matrices are easy to slice, and its `spsolve` solves with them.


# %%
def to_scipy(petsc_matrix):
    row_starts, columns, entries = petsc_matrix.getValuesCSR()  # the three arrays of the "aij" storage
    return csr_array((entries, columns, row_starts), shape=petsc_matrix.getSize())


free = free_unknowns(space.mixed)
A_free, B_free = to_scipy(A)[free][:, free], to_scipy(B)[1:, free]
F = coefficients(assemble(inner(problem.force, vC + vD) * dx))[free]

K = block_array([[A_free, -B_free.T], [-B_free, None]], format="csc")  # None is a block of zeros
values = np.zeros(space.dim())
values[free] = spsolve(K, np.concatenate([F, np.zeros(B_free.shape[0])]))[: len(free)]

by_hand = space.velocity(from_coefficients(space.mixed, values))
print("The same velocity as the package:", norm(by_hand - meg.solve(problem, "meg").velocity) < 1e-8)

# %% [markdown]
# ## What mEG adds to EG
#
# The two methods look quite different, but they differ by a single term. Put $u = v$ into EG's form $a$ of lesson 03.
# Its two edge terms become equal:
#
# $$ a(v, v)/\nu = \|\nabla v\|^2 - 2\,\langle \{\nabla v\}\, n, [v] \rangle + \rho\,J^2 . $$
#
# **Step 1: turn the edge term into a cell term.** Give the difference of the gradients a name,
# $r = \nabla v - \nabla_w v$. Identity 3 then reads $(r, \tau) = \langle [v], \{\tau\} n\rangle$. As $v$ is linear on
# each cell, $\nabla v$ is constant on each cell, and we may choose $\tau = \nabla v$. This gives
# $\langle \{\nabla v\}\, n, [v] \rangle = (r, \nabla v)$, and so
#
# $$ a(v, v)/\nu = \|\nabla v\|^2 - 2\,(r, \nabla v) + \rho\,J^2 . $$
#
# **Step 2: complete the square.** The first two terms are the beginning of
# $\|\nabla v - r\|^2 = \|\nabla v\|^2 - 2\,(r, \nabla v) + \|r\|^2$. We add the missing $\|r\|^2$, and take it away
# again:
#
# $$ a(v, v)/\nu = \underbrace{\|\nabla v\|^2 - 2\,(r, \nabla v) + \|r\|^2}_{\|\nabla v - r\|^2} -
# \|r\|^2 + \rho\,J^2 . $$
#
# **Step 3: recognise mEG.** By the definition of $r$, we have $\nabla v - r = \nabla_w v$. So
#
# $$ a(v, v)/\nu = \underbrace{\|\nabla_w v\|^2 + \rho\,J^2}_{a_w(v, v)/\nu} - \|r\|^2 . $$
#
# With the same $\rho$ in both methods, we have shown that
#
# $$ \boxed{\ a(v, v) = a_w(v, v) - \nu\,\|\nabla v - \nabla_w v\|^2\ } $$
#
# EG *is* mEG minus a square. That square is the only negative term, and EG's threshold is the penalty that it takes to
# outweigh it. mEG adds the square back, so it has no threshold, whatever the mesh.
#
# Let us watch the terms on one field. It has no continuous part, and $c = 1$ on every cell. On our mesh, the midpoint
# of each interior edge lies halfway between the centroids of its two cells. The domain has the area 1, so the identity
# matrix $I$ has $\|I\|^2 = 2$.

# %%
sketch("meg_sawtooth")

# %% [markdown]
# **Predict:** what are $\|\nabla_w v\|^2$ and $\|r\|^2$ for this field? Given that $J^2 \approx 1.3$, is EG's $a(v, v)$
# positive at $\rho = 1$?

# %% tags=["reveal"]
pair = Function(space.mixed)
pair.subfunctions[1].assign(1)
v, values = space.velocity(pair), coefficients(pair)
weak = from_coefficients(tensors, to_scipy(G) @ values)

square, J_squared = norm(grad(v) - weak) ** 2, values @ to_scipy(P) @ values
meg_energy = values @ to_scipy(A) @ values
edge_term = assemble(inner(avg(grad(v)) * n("+"), jump(v)) * dS + inner(grad(v) * n, v) * ds)
print(f"‖∇w v‖² = {norm(weak) ** 2:.4f},  ‖r‖² = {square:.4f},  J² = {J_squared:.4f}")
print(f"mEG:                     {meg_energy:7.4f}")
print(f"mEG minus the square:    {meg_energy - square:7.4f}")
print(f"EG, with its edge terms: {assemble(inner(grad(v), grad(v)) * dx) - 2 * edge_term + J_squared:7.4f}")

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# At each interior midpoint the two values are opposite, so their average is zero, and on the walls the boundary rule
# gives zero too. Hence $\nabla_w v = 0$, while $\nabla v = I$. So $r = I$ and $\|r\|^2 = 2$, and EG's energy is
# $0 + 1.30 - 2 = -0.70$. A viscous form should never be negative, and this one field shows that $\rho = 1$ is too small
# for EG.
#
# It also shows why mEG keeps a penalty at all. The weak gradient is blind to this field, and only $J^2$ gives it a
# positive energy.
#
# </details>
#
# **The idea has relatives.** Identity 3 turns the jumps, which live on the edges, into a field $r$ on the cells. In the
# literature on discontinuous Galerkin methods, such an $r$ is called a *lifting* of the jumps. Bassi and Rebay (1997)
# built a viscous term from the gradient minus a lifting. The local discontinuous Galerkin method (LDG) of Cockburn and
# Shu (1998) has such a term and a penalty, which may have any positive weight. mEG's form is of the same kind, on the
# much smaller enriched space.
#
# ## Over the penalty
#
# `meg.penalty_study` solves the problem with both methods for many values of $\rho$. We plot the two errors, and the
# *condition number*. That is the ratio of the largest to the smallest eigenvalue of the block system, in absolute value
# and without the zero of the constant pressure. It is huge when the system is nearly singular.
#
# **Predict:** EG's error had spikes in lesson 03. Will mEG's have any? What will it do as $\rho$ approaches zero?

# %% tags=["reveal"]
penalties = np.linspace(0.1, 5, 29)
sweep = meg.penalty_study(problem, penalties, norms=["energy", "pressure_l2"], progress=False)
sweep = meg.Table(
    row | {"condition_number": meg.condition_number(problem, row["method"], row["penalty"])} for row in sweep
)
for ax, column in zip(meg.plot.panels(3), ["energy", "pressure_l2", "condition_number"], strict=True):
    meg.plot.error_profile(sweep, column, ax=ax)
show_figure(
    "Velocity error, pressure error and condition number against the penalty. EG's curves have spikes at small "
    "penalties, and mEG's are smooth. Below a penalty of about 0.5, EG has the smaller velocity error."
)

# %% [markdown]
# <details><summary>What happened, and why</summary>
#
# mEG has no spikes. Its viscous matrix is positive definite for every $\rho$, and the pair of spaces is stable, so
# the system is never singular. Its velocity error does rise, smoothly, as $\rho$ approaches zero. The weak gradient
# hardly sees fields like the one in the last drawing, and a small penalty does little to hold them down.
#
# </details>
#
# ### The price of a fixed penalty
#
# Here are some of the velocity errors as numbers. The energy norm contains $\rho$ itself, so we also give the error in
# the $L^2$ norm, which does not.

# %%
meg.penalty_study(problem, [0.1, 0.5, 1, 10], norms=["energy", "velocity_l2"], progress=False)

# %% [markdown]
# EG's error at $\rho = 1$ is higher than its curve above suggests. It lies on a narrow spike, which falls between two
# of the plotted penalties. Two other things in this table do not flatter mEG.
#
# - **EG is ahead at $\rho = 0.5$ and at $\rho = 0.1$,** at the latter by a factor of 7 in the energy norm. But its
#   matrix has negative eigenvalues there, so the theory promises nothing for the next mesh, and the spikes begin close
#   by.
# - **$\rho = 1$ is safe, but it is not the best.** At $\rho = 10$ both methods have about half the energy error that
#   mEG has at $\rho = 1$. The best value also depends on the flow and on what you measure. On the three-dimensional
#   vortex of lesson 08, `meg.examples.vortex_3d(8)`, it is *lowering* $\rho$ to 0.1 that cuts mEG's pressure error,
#   from 0.446 to 0.156.
#
# So "no parameter to tune" means that there is no threshold to find. In these examples, not tuning costs a factor of
# two or three in an error. In return we are spared the following, which is what the two methods give at $\rho = 1$.

# %%
solutions = [meg.solve(problem, "eg", penalty=1), meg.solve(problem, "meg")]
axes = meg.plot.panels(2, rows=2)
meg.plot.side_by_side(meg.plot.component, solutions, ax=axes[0], index=0)
meg.plot.side_by_side(meg.plot.pressure, solutions, ax=axes[1])
show_figure(
    "The first velocity component and the pressure at penalty 1, on shared colour scales. EG's velocity is speckled "
    "from cell to cell, while mEG's shows two clean lobes. The two pressures look alike."
)

# %% [markdown]
# The slider shows the first velocity component of both methods at other penalties.


# %%
def show(penalty):
    meg.plot.side_by_side(meg.plot.component, [meg.solve(problem, name, penalty) for name in ("eg", "meg")])


slider(show, "ρ", np.arange(1, 51) / 10, start=1)

# %% [markdown]
# ## Over the mesh size
#
# Lee and Mu, whose paper introduced mEG, prove an estimate that amounts to
#
# $$ \|u - u_h\|_E \le C h \left( \|u\|_2 + \tfrac1\nu \|p\|_1 \right) . $$
#
# Here $\|u\|_2$ is the $L^2$ norm of $u$ together with its derivatives up to the second, and $\|p\|_1$ that of $p$ with
# its first derivatives. The estimate assumes that these are finite, that the walls are at rest, and that the cells do
# not get flatter as the mesh is refined. Lesson 13 goes through the proof. Remember the $1/\nu$ for lesson 07.

# %%
meg.convergence_study(
    meg.examples.vortex, [8, 16, 32, 64], ["eg", "meg"], penalty=1, norms=["energy", "pressure_l2"], progress=False
)

# %% [markdown]
# A *rate* is the power of $h$ with which the error falls from one mesh to the next. The velocity error of EG stalls
# between the first two meshes, while that of mEG falls steadily. Its rate is above the promised 1, and sinks with each
# refinement. Lesson 07 finds the part of the error that fades faster: it comes from the pressure.
#
# ## Reading the paper critically (optional)
#
# This section takes ten minutes more, and you can follow the later lessons without it. Table 1 of Lee and Mu's paper
# reports the runs that we have just made. You do not need a copy: `paper.printed` quotes its velocity and pressure
# errors, in the columns marked "paper". Do we get the same numbers?

# %%
rows = []
for method in ("eg", "meg"):
    for size in (8, 16, 32, 64):
        solution = meg.solve(meg.examples.vortex(size), method, penalty=1)
        error, (velocity, pressure) = meg.errors(solution), paper.printed(table=1, method=method, n=size)
        row = {"method": method, "n": size, "u: paper": velocity, "energy": error.energy}
        row |= {"weak_energy": error.weak_energy, "p: paper": pressure, "mean zero": error.pressure_l2}
        rows.append(row | {"pinned": paper.pinned_pressure_error(solution, size)})
meg.Table(rows)

# %% [markdown]
# <details><summary>We do, once three open points are settled</summary>
#
# 1. **Which norm?** The paper heads its mEG column with the norm that has $\nabla_w$ in place of $\nabla$, our
#    `weak_energy`. Its numbers are those of `energy`, with the broken gradient.
# 2. **Which pressure?** The theory takes the pressure with mean zero. The numbers come from pinning it to the exact
#    cell mean in one corner cell, which adds that cell's error everywhere. This matters: the paper's EG pressure error
#    stalls, and even rises on the last mesh, while the mean-zero error halves with $h$. EG at $\rho = 1$ is unreliable,
#    but the pinned column overstates it.
# 3. **The last digits of mEG** differ, by less than 0.5%. The authors' published program treats a cell with two
#    boundary edges slightly differently from the definition. We follow the definition.
#
# None of this touches the paper's conclusions. Such gaps are common, and redoing a table is how you find them.
#
# </details>
#
# ## Exercises
#
# If you are stuck after the hints, run `worked_solution("5.1")` in a new cell to see a solution with its reasoning.
#
# ### Exercise 5.1: the cost of pinning (optional)
#
# A pressure error has mean zero and the $L^2$ norm `error`. Pinning adds the constant `shift` to it, on a domain of
# this `area`. Return the new norm.
#
# <details><summary>Hint 1</summary>
#
# Call the error $e$ and the shift $s$, and multiply out $\int (e + s)^2$.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A constant can be taken out of an integral. What are $\int e$ and $\int 1$?
#
# </details>


# %% tags=["exercise"]
def pinned(error, shift, area):
    return ...


# %% tags=["mistake"] says="orthogonal"
def pinned(error, shift, area):
    return error + shift * area**0.5


# %% tags=["mistake"] says="square root"
def pinned(error, shift, area):
    return error**2 + shift**2 * area


# %% tags=["mistake"] says="depends on the area"
def pinned(error, shift, area):
    return (error**2 + shift**2) ** 0.5


# %% tags=["alternative"]
def pinned(error, shift, area):
    return np.linalg.norm([error, shift * np.sqrt(area)])


# %% tags=["solution"]
def pinned(error, shift, area):
    return (error**2 + shift**2 * area) ** 0.5


# %% [markdown] tags=["reasoning"]
# Multiplying out gives $\int (e + s)^2 = \int e^2 + 2s \int e + s^2 \int 1$. The middle term is zero because $e$ has
# mean zero, and $\int 1$ is the area. The norm is the square root of the rest. So of all the constants that we could
# add to a pressure, the one that gives its error mean zero gives the smallest norm.

# %%
check("5.1", pinned)

# %% [markdown]
# ### Exercise 5.2: without the product (optional)
#
# An iterative solver needs only to multiply a matrix by vectors, so the wide stencil of $G^T M G$ need not be stored.
# Return $G^T M G\,x$ for PETSc matrices `G` and `M` and a PETSc vector `x`, without multiplying two matrices.
#
# Two PETSc calls are enough. `K @ y` returns the product of a matrix and a vector. `K.multTranspose(y, z)` writes
# $K^T y$ into a vector `z` that exists already.
#
# <details><summary>Hint 1</summary>
#
# Put brackets into $G^T M G\,x$ so that each product is a matrix times a vector. Python works from left to right unless
# you tell it otherwise.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# $G$ is not square. Is the result as long as $x$, or as long as $G x$? `y.duplicate()` makes a new vector as long as
# `y`.
#
# </details>


# %% tags=["exercise"]
def apply_viscous(G, M, x):
    return ...


# %% tags=["mistake"] says="mass matrix is missing"
def apply_viscous(G, M, x):
    result = x.duplicate()
    G.multTranspose(G @ x, result)
    return result


# %% tags=["mistake"] says="multiplies two matrices"
def apply_viscous(G, M, x):
    return M.ptap(G) * x


# %% tags=["mistake"] says="multiplies two matrices"
def apply_viscous(G, M, x):
    result = x.duplicate()
    G.multTranspose(M @ G @ x, result)
    return result


# %% tags=["mistake"] says="multiplies two matrices"
def apply_viscous(G, M, x):
    return dense(G).T @ dense(M) @ dense(G) @ x.array


# %% tags=["mistake"] says="overwrites G itself"
def apply_viscous(G, M, x):
    return G.transpose() @ (M @ (G @ x))


# %% tags=["mistake"] says="multTranspose"
def apply_viscous(G, M, x):
    return G.T @ (M @ (G @ x))


# %% tags=["mistake"] says="transpose of G is still to be applied"
def apply_viscous(G, M, x):
    return M @ (G @ x)


# %% tags=["alternative"]
def apply_viscous(G, M, x):
    y = M * (G * x)
    return G.transpose() * y


# %% tags=["alternative"]
def apply_viscous(G, M, x):
    return (M.getDiagonal().array * (dense(G) @ x.array)) @ dense(G)


# %% tags=["solution"]
def apply_viscous(G, M, x):
    result = x.duplicate()
    G.multTranspose(M @ (G @ x), result)
    return result


# %% [markdown] tags=["reasoning"]
# We work from the right: $G^T (M (G x))$. First `G @ x` is the weak gradient of the velocity with the coefficients `x`.
# Then `M` weights each cell by its area. Last, $G^T$ takes us back to one number for each velocity unknown, so the
# result is as long as `x`. The brackets matter, as `M @ G @ x` would first form the matrix $M G$. Beware of
# `G.transpose()`: unlike NumPy, PETSc overwrites `G` with its transpose.

# %%
check("5.2", apply_viscous)

# %% [markdown]
# ### Exercise 5.3: EG without an edge integral
#
# You get NumPy arrays: mEG's matrix `A`, the mass matrix `M`, and the matrices `G` and `D` that take the coefficients
# of $v$ to those of $\nabla_w v$ and of the broken gradient $\nabla v$. Return EG's matrix for the same penalty. The
# viscosity is 1.
#
# <details><summary>Hint 1</summary>
#
# Use the boxed identity. Which matrix takes the coefficients of $v$ to those of $r = \nabla v - \nabla_w v$?
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# If a DG0 field has the coefficients $\mathbf s$, then its squared norm is $\mathbf s^T M\,\mathbf s$. That is how
# $\|\nabla_w v\|^2$ became a matrix in lesson 04.
#
# </details>


# %% tags=["exercise"]
def eg_matrix(A, G, D, M):
    return ...


# %% tags=["mistake"] says="difference of the norms"
def eg_matrix(A, G, D, M):
    return A - (D.T @ M @ D - G.T @ M @ G)


# %% tags=["mistake"] says="sign is reversed"
def eg_matrix(A, G, D, M):
    return A + (D - G).T @ M @ (D - G)


# %% tags=["mistake"] says="mass matrix is missing"
def eg_matrix(A, G, D, M):
    return A - (D - G).T @ (D - G)


# %% tags=["mistake"] says="not symmetric"
def eg_matrix(A, G, D, M):
    return A - D.T @ M @ D + 2 * D.T @ M @ G - G.T @ M @ G


# %% tags=["alternative"]
def eg_matrix(A, G, D, M):
    penalty, edges = A - G.T @ M @ G, D.T @ M @ (D - G)
    return csr_array(D.T @ M @ D - edges - edges.T + penalty)


# %% tags=["solution"]
def eg_matrix(A, G, D, M):
    return A - (D - G).T @ M @ (D - G)


# %% [markdown] tags=["reasoning"]
# The field $r$ has the coefficients $(D - G)\,\mathbf v$, so $\|r\|^2 = \mathbf v^T (D - G)^T M (D - G)\,\mathbf v$. By
# the boxed identity, EG's matrix and $A - (D - G)^T M (D - G)$ give the same number $a(v, v)$ for every $v$. Both are
# symmetric, and for a symmetric form $4\,a(u, v) = a(u + v, u + v) - a(u - v, u - v)$. So these numbers determine every
# entry, and the two matrices are equal.

# %%
check("5.3", eg_matrix)

# %% [markdown]
# ### Exercise 5.4: the penalty that one field demands
#
# For some velocity $v$, `broken[k]` and `weak[k]` are the 2 × 2 matrices $\nabla v$ and $\nabla_w v$ on cell `k`, and
# `areas[k]` is the area of that cell; all three are NumPy arrays. The number `J` is the size of the jumps, as in the
# text. Return the penalty $\rho$ at which EG's $a(v, v)$ is zero. It is negative if this field needs no penalty.
#
# <details><summary>Hint 1</summary>
#
# You are given nothing on the edges but $J$. Which line of the derivation writes $a(v, v)$ without any other edge term?
# Set it to zero.
#
# </details>
#
# <details><summary>Hint 2</summary>
#
# A matrix field that is constant on each cell has the squared norm $\sum_T |T| \sum_{ij} \sigma_{ij}^2$. In NumPy,
# `.sum(axis=(1, 2))` adds up the four entries of each cell.
#
# </details>


# %% tags=["exercise"]
def penalty_needed(broken, weak, areas, J):
    return ...


# %% tags=["mistake"] says="leaves out"
def penalty_needed(broken, weak, areas, J):
    return areas @ ((broken - weak) ** 2).sum(axis=(1, 2)) / J**2


# %% tags=["mistake"] says="J²"
def penalty_needed(broken, weak, areas, J):
    return areas @ ((broken - weak) ** 2 - weak**2).sum(axis=(1, 2)) / J


# %% tags=["mistake"] says="area of its cell"
def penalty_needed(broken, weak, areas, J):
    return ((broken - weak) ** 2 - weak**2).sum() / J**2


# %% tags=["alternative"]
def penalty_needed(broken, weak, areas, J):
    return np.einsum("k,kij,kij", areas, broken, broken - 2 * weak) / (J * J)


# %% tags=["solution"]
def penalty_needed(broken, weak, areas, J):
    def squared_norm(field):
        return areas @ (field**2).sum(axis=(1, 2))

    return (squared_norm(broken - weak) - squared_norm(weak)) / J**2


# %% [markdown] tags=["reasoning"]
# Step 3 says that $a(v, v)/\nu = \|\nabla_w v\|^2 + \rho J^2 - \|r\|^2$. This is zero at
# $\rho = (\|r\|^2 - \|\nabla_w v\|^2) / J^2$, and negative below. Both fields are constant on each cell, so their
# integrals are sums, weighted by the areas. For the field with $c = 1$ in the text we get $(2 - 0) / 1.30 = 1.54$. EG's
# threshold is the largest such number over all fields with $J > 0$, and lesson 03 found it a little above 2.

# %%
check("5.4", penalty_needed)

# %% [markdown]
# ## Summary
#
# - mEG's viscous matrix is $G^TMG + P$, which is positive definite with any positive penalty. The form is also
#   coercive, with a constant that depends on the penalty and on the shapes of the cells.
# - EG is mEG minus $\nu\|\nabla v - \nabla_w v\|^2$. That term is the whole reason for its threshold.
# - $\rho = 1$ needs no search, but it does not give the smallest error.
#
# **Reading.** Sections 3.2, 4 and 6.1.1 of Lee and Mu's paper. For liftings, the method of Bassi and Rebay, and LDG,
# see Arnold, Brezzi, Cockburn and Marini, *Unified analysis of discontinuous Galerkin methods for elliptic problems*,
# SIAM Journal on Numerical Analysis 39 (2002), 1749–1779.
#
# Next: [06 · Difficult meshes](06_difficult_meshes.ipynb). To finish the three methods first, as the course map does,
# go on to [07](07_pressure_robustness.ipynb).
