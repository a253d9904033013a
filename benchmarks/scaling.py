"""Time, memory and iterations of the iterative solver, against a vector P1 Poisson solve on the same mesh.

Each figure is for a new mesh in a new process with compiled kernels. It includes setting up the problem, its
function spaces and the assembly, and leaves out making the mesh. --huge adds 3D n = 64, which needs 9 GB.
"""

import sys
from typing import Any

from harness import dispatch, in_new_process, timed


def measure(dimension: int, n: int, method: str, viscosity: float) -> dict[str, Any] | None:
    import firedrake as fd

    import meg_firedrake as meg

    def stokes(mesh: fd.MeshGeometry) -> meg.Solution:
        problem = (meg.examples.vortex if dimension == 2 else meg.examples.vortex_3d)(mesh, viscosity)
        return meg.solve(problem, method, solver="iterative")

    def poisson(mesh: fd.MeshGeometry) -> None:
        space = fd.VectorFunctionSpace(mesh, "CG", 1)
        u, v = fd.TrialFunction(space), fd.TestFunction(space)
        equation = fd.inner(fd.grad(u), fd.grad(v)) * fd.dx == fd.inner(fd.Constant([1] * dimension), v) * fd.dx
        options = {"mat_type": "aij", "ksp_type": "cg", "pc_type": "gamg", "ksp_rtol": 1e-10}
        fd.solve(equation, fd.Function(space), fd.DirichletBC(space, 0, "on_boundary"), solver_parameters=options)

    def box(size: int) -> fd.MeshGeometry:
        return fd.UnitSquareMesh(size, size, diagonal="right") if dimension == 2 else fd.UnitCubeMesh(size, size, size)

    work = poisson if method == "poisson" else stokes
    work(box(4))
    mesh = box(n)
    mesh.comm.barrier()
    solution, seconds = timed(work, mesh)
    result = {"seconds": seconds}
    if solution:
        result |= {
            "unknowns": solution.unknowns,
            "iterations": solution.iterations,
            "energy": meg.errors(solution).energy,
        }
    return result if mesh.comm.rank == 0 else None


def main() -> None:
    def best(*case: Any, ranks: int = 1) -> dict[str, Any]:
        return min((in_new_process(__file__, *case, ranks=ranks) for _ in range(2)), key=lambda row: row["seconds"])

    poisson, standard, robust = best(3, 32, "poisson", 1), best(3, 32, "meg", 1), best(3, 32, "pr-meg", 1e-6)
    shared = best(3, 32, "meg", 1, ranks=2)
    print(f"\n3D, n = 32, the better of two runs\nPoisson: {poisson['seconds']:.1f} s")
    for name, row, base_name, base in (
        ("mEG, ν = 1", standard, "Poisson", poisson),
        ("PR-mEG, ν = 1e-6", robust, "mEG", standard),
        ("mEG on 2 ranks", shared, "one rank", standard),
    ):
        ratio = row["seconds"] / base["seconds"]
        print(
            f"{name}: {row['seconds']:.1f} s, {ratio:.2f} × {base_name}, {row['GB']:.2f} GB, {row['iterations']} steps"
        )
    print(f"The errors on one and two ranks differ by {abs(shared['energy'] / standard['energy'] - 1):.0e}", flush=True)

    cases = [(2, 32), (2, 128), (2, 512), (3, 8), (3, 16), (3, 32), *[(3, 64)] * ("--huge" in sys.argv)]
    rows = [standard if case == (3, 32) else in_new_process(__file__, *case, "meg", 1) for case in cases]
    print("\nmEG, ν = 1\n d    n  unknowns  iterations  seconds     GB  µs/unknown  kB/unknown  energy error")
    for (dimension, n), row in zip(cases, rows, strict=True):
        time_each, memory_each = (1e6 * row[key] / row["unknowns"] for key in ("seconds", "GB"))
        print(
            f"{dimension:2} {n:4} {row['unknowns']:9} {row['iterations']:11} {row['seconds']:8.1f} {row['GB']:6.2f} "
            f"{time_each:11.1f} {memory_each:11.1f} {row['energy']:13.4e}"
        )


dispatch(measure, main)
