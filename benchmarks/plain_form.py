"""What meg.weak_form costs beside meg.solve: the first solve with an empty kernel cache, and one at 64 × 64."""

import os
import tempfile
import time
from statistics import median

from harness import dispatch, in_new_process


def measure(degree: int) -> dict[str, float]:
    import firedrake as fd

    import meg_firedrake as meg

    def by_form(problem: meg.StokesProblem) -> fd.NonlinearVariationalSolver:
        form = meg.weak_form(problem, degree=degree)
        equations = fd.NonlinearVariationalProblem(form.residual, form.unknown, form.bcs)
        (solver := fd.NonlinearVariationalSolver(equations, solver_parameters=form.solver_parameters)).solve()
        return solver

    def seconds(work, n: int) -> float:
        """CPU time, the compiler's included."""
        problem, before = meg.examples.vortex(n), time.process_time() + sum(os.times()[2:4])
        work(problem)
        return time.process_time() + sum(os.times()[2:4]) - before

    found = {"degree": degree, "first meg.solve": seconds(meg.solve, 4), "first form": seconds(by_form, 4)}
    matrix = by_form(meg.examples.vortex(8)).snes.getJacobian()[0]
    found["stored entries that are not zero"] = float((matrix.getValuesCSR()[2] != 0).mean())
    if degree == 1:
        pairs = [(seconds(meg.solve, 64), seconds(by_form, 64)) for _ in range(3)]
        found |= {"meg.solve at 64": median(a for a, _ in pairs), "form at 64": median(b for _, b in pairs)}
        found["ratio"] = median(b / a for a, b in pairs)
    return found


def main() -> None:
    for degree in (1, 2):
        with tempfile.TemporaryDirectory() as cache:
            for name in ("FIREDRAKE_CACHE_DIR", "PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "XDG_CACHE_HOME"):
                os.environ[name] = cache
            print(
                *(f"{key}: {value:.3g}" for key, value in in_new_process(__file__, degree).items()),
                sep="\n",
                end="\n\n",
            )


if __name__ == "__main__":
    dispatch(measure, main)
