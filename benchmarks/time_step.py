"""The time of a step of the cylinder case 2D-2, beside that of one bare solve with the step's own factors."""

from itertools import islice
from statistics import median

import numpy as np
from cylinder import cylinder_mesh, cylinder_problem
from harness import timed

import meg_firedrake as meg
from meg_firedrake.solvers.enriched import EnrichedEquations
from meg_firedrake.solvers.methods import METHODS

STEP, ROUNDS, STEPS_IN_A_ROUND = 5e-4, 40, 20


def main():
    problem = cylinder_problem(cylinder_mesh(0.0055, 0.0325), 1.5)
    stokes = meg.solve(cylinder_problem(problem.mesh, 1.5, meg.StokesProblem))
    for method in ("pr-meg", "meg"):
        twin = EnrichedEquations(problem, "direct", None, STEP)
        twin.update(problem, METHODS[method])
        factors, (b, x) = twin.linear.prepared(twin.system).ksp.pc, twin.system.matrix.createVecs()
        b.array[:] = np.random.default_rng(0).standard_normal(b.size)
        run = meg.evolve(problem, STEP, 6, initial=stokes, method=method, progress=False)
        *_, solution = islice(run, 400)
        steps, forces, solves = [], [], []
        for _ in range(ROUNDS):
            for _ in range(STEPS_IN_A_ROUND):
                solution, seconds = timed(next, run)
                steps.append(seconds)
                forces.append(timed(meg.boundary_force, solution, "cylinder")[1])
            solves += [timed(factors.apply, b, x)[1] for _ in range(STEPS_IN_A_ROUND)]
        step, force, solve = (1e3 * median(each) for each in (steps, forces, solves))
        print(
            f"{method}, {solution.unknowns:,} unknowns: a step {step:.2f} ms, a bare solve {solve:.2f} ms, "
            f"ratio {step / solve:.2f}; the force on the cylinder {force:.2f} ms"
        )


if __name__ == "__main__":
    main()
