"""Time to a given broken-H1 velocity error on the paper's 3D example: PR-mEG, mEG and three other methods.

Usage: peers.py [PICTURE.png]. It installs NGSolve from PyPI into an environment of its own.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from harness import dispatch, in_new_process, timed

NGSOLVE = "ngsolve==6.2.2608"
VISCOSITIES = (1, 1e-6)
SIZES = {
    "pr-meg": (4, 8, 16, 24),
    "meg": (4, 8, 16, 24),
    "Taylor–Hood": (2, 4, 8, 16),
    "Crouzeix–Raviart": (4, 8, 16),
    "H(div)-HDG": (4, 8, 12),
}
_MULTIGRID = {"pc_type": "gamg", "pc_gamg_threshold": 1e-8}
_SWEEP = {"ksp_type": "richardson", "ksp_max_it": 1, "pc_type": "sor"}


def classic(problem: Any, name: str) -> tuple[Any, int]:
    """FGMRES, block-triangular, with multigrid for the velocity and the mass matrix for the pressure."""
    import firedrake as fd

    velocity, pressure = (("CG", 2), ("CG", 1)) if name == "Taylor–Hood" else (("CR", 1), ("DG", 0))
    space = fd.VectorFunctionSpace(problem.mesh, *velocity) * fd.FunctionSpace(problem.mesh, *pressure)
    (u, p), (v, q), result = fd.TrialFunctions(space), fd.TestFunctions(space), fd.Function(space)
    stokes = (fd.inner(fd.grad(u), fd.grad(v)) - fd.div(v) * p - fd.div(u) * q) * fd.dx
    constants = fd.VectorSpaceBasis(constant=True, comm=problem.mesh.comm)
    null_space = fd.MixedVectorSpaceBasis(space, [space.sub(0), constants])
    fd.solve(
        stokes == fd.inner(problem.force / fd.Constant(problem.viscosity), v) * fd.dx(degree=6),
        result,
        fd.DirichletBC(space.sub(0), problem.exact_velocity, "on_boundary"),
        nullspace=null_space,
        transpose_nullspace=null_space,
        solver_parameters={
            "mat_type": "nest",
            "sub_mat_type": "aij",
            "ksp_type": "fgmres",
            "ksp_rtol": 1e-7,  # Enough: their error is never below 1e-4 of the load.
            "pc_type": "fieldsplit",
            "pc_fieldsplit_type": "schur",
            "pc_fieldsplit_schur_fact_type": "upper",
            "fieldsplit_0": {"ksp_type": "preonly", **_MULTIGRID, "mg_levels": _SWEEP},
            "fieldsplit_1": {
                "ksp_type": "preonly",
                "pc_type": "python",
                "pc_python_type": "firedrake.MassInvPC",
                "Mp_pc_type": "icc",
            },
        },
    )
    return result.subfunctions[0], space.dim()


def measure(name: str) -> dict[str, Any]:
    import firedrake as fd

    import meg_firedrake as meg

    def work(mesh: fd.MeshGeometry, viscosity: float) -> tuple[Any, ...]:
        problem = meg.examples.vortex_3d(mesh, viscosity)
        if name not in ("meg", "pr-meg"):
            return problem, *classic(problem, name)
        solution = meg.solve(problem, name, solver="iterative")
        return problem, solution.velocity, solution.unknowns

    rows = []
    work(fd.UnitCubeMesh(2, 2, 2), 1)
    for viscosity in VISCOSITIES:
        for n in SIZES[name]:
            (problem, velocity, unknowns), seconds = timed(work, fd.UnitCubeMesh(n, n, n), viscosity)
            difference = fd.grad(problem.exact_velocity - velocity)
            error = fd.assemble(fd.inner(difference, difference) * fd.dx(degree=6)) ** 0.5
            rows.append({"viscosity": viscosity, "n": n, "unknowns": unknowns, "seconds": seconds, "error": error})
    return {"rows": rows}


def python_with_ngsolve() -> str:
    folder = Path(os.environ["MEG_FIREDRAKE_HOME"], NGSOLVE.replace("==", "-"))
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/python", "-m", "pip", "install", "--quiet", NGSOLVE, "numpy"], check=True)
    return str(folder / "bin/python")


def main() -> None:
    hdg, python = str(Path(__file__).with_name("hdg.py")), python_with_ngsolve()
    results = {
        name: in_new_process(hdg, sizes, VISCOSITIES, python=python)
        if "HDG" in name
        else in_new_process(__file__, name)
        for name, sizes in SIZES.items()
    }
    picture = sys.argv[1:]
    import meg_firedrake as meg

    rows = ({"method": name} | row for name, result in results.items() for row in result["rows"])
    table = meg.Table(rows, formats={"seconds": ".2f", "error": ".3g"})
    print(f"\n{table}")
    for ax, viscosity in zip(meg.plot.panels(2, size=(5, 4)), VISCOSITIES, strict=True):
        meg.plot.error_profile(table.where(viscosity=viscosity), "error", ax=ax, x="seconds")
        ax.set(title=f"ν = {viscosity:g}", xlabel="seconds on one core", ylabel="broken-H1 velocity error")
    if picture:
        ax.figure.savefig(picture[0])


dispatch(measure, main)
