"""Flows with published values, each on a sequence of meshes. docs/reference-flows.md describes them.

The exit status is 1 if PR-mEG misses a bound on the finest mesh of a case. The other rows are there for comparison.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import firedrake as fd
import numpy as np
from convection import heated_from_below, heated_from_the_side
from cylinder import CENTRE, DIAMETER, cylinder_problem, wake_mesh

import meg_firedrake as meg

JUDGED = "pr-meg"
BOTH = ("meg", JUDGED)
PERIODS_AGREE, LONGEST_RUN = 5e-4, 10


class Run(NamedTuple):
    method: str
    unknowns: int
    values: dict[str, float]


class Reference(NamedTuple):
    """A cited value, and the relative deviation that is allowed. If an interval is cited, this is its midpoint."""

    value: float
    bound: float
    half_width: float | None = None


class Case(NamedTuple):
    """`runs` goes from the coarsest mesh to the finest."""

    source: str
    runs: Callable[[], Iterator[Run]]
    references: dict[str, Reference]


def coefficients(solution: meg.Solution, peak: float) -> np.ndarray:
    """Drag and lift, as 2 F / (U² D). The mean speed U of a parabolic inflow is two thirds of its peak."""
    return 2 * meg.boundary_force(solution, "cylinder") / ((2 * peak / 3) ** 2 * DIAMETER)


def steady_cylinder() -> Iterator[Run]:
    peak, ends = 0.3, [(CENTRE[0] + side * DIAMETER / 2, CENTRE[1]) for side in (-1, 1)]
    for near in (0.002, 0.001, 0.0005):
        problem = cylinder_problem(wake_mesh(near), peak)
        for method in BOTH:
            solution = meg.solve(problem, method, solver="direct")
            drag, lift = coefficients(solution, peak)
            # A pressure that is constant on each cell has no value at a point of the wall, but its projection has.
            front, back = meg.sample(fd.project(solution.pressure, fd.FunctionSpace(problem.mesh, "CG", 1)), ends)
            yield Run(method, solution.unknowns, {"drag": drag, "lift": lift, "Δp": front - back})


def shedding_cylinder() -> Iterator[Run]:
    peak, solution = 1.5, None
    for near in (0.004, 0.002, 0.001):
        mesh = wake_mesh(near)
        if solution is None:
            initial = meg.solve(cylinder_problem(mesh, peak, meg.StokesProblem))
        else:
            # A vertex on the finer cylinder may fall outside the coarser mesh, and is then rightly left at rest.
            initial = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
            initial.interpolate(solution.continuous, allow_missing_dofs=True)
        steps = meg.evolve(cylinder_problem(mesh, peak), near / 4, LONGEST_RUN, initial=initial, solver="direct")
        history = []
        for solution, values in periods(steps, peak):
            history.append(list(values.values()))
            # Two periods could agree by chance while the values swing round.
            if len(history) >= 3 and np.allclose(history[-3:], history[-1], rtol=PERIODS_AGREE, atol=0):
                yield Run(solution.method, solution.unknowns, values)
                break
        else:
            raise fd.ConvergenceError(f"The shedding has not become periodic by t = {LONGEST_RUN}.")


def periods(steps: Iterator[meg.Solution], peak: float) -> Iterator[tuple[meg.Solution, dict[str, float]]]:
    """The last solution and the values of each whole period, which ends when the lift rises through zero."""
    began, forces = None, []
    for (earlier, before), (solution, now) in pairwise((each, coefficients(each, peak)) for each in steps):
        forces.append(now)
        if before[1] < 0 <= now[1]:
            ended = np.interp(0, (before[1], now[1]), (earlier.time, solution.time))
            if began is not None:
                drag, lift = np.max(forces, axis=0)
                strouhal = DIAMETER / (2 * peak / 3 * (ended - began))
                yield solution, {"Strouhal": strouhal, "greatest drag": drag, "greatest lift": lift}
            began, forces = ended, []


def graded_square(n: int, grading: float = 0.7) -> fd.MeshGeometry:
    """The unit square in n × n boxes of four triangles. At the walls a box has 1 − grading times the mean width."""
    mesh = fd.UnitSquareMesh(n, n, diagonal="crossed")
    x = mesh.coordinates.dat.data
    x -= grading * np.sin(2 * np.pi * x) / (2 * np.pi)
    return mesh


def cavity() -> Iterator[Run]:
    for n in (32, 64):
        mesh = graded_square(n)
        problem = meg.NavierStokesProblem(mesh, 1e-3, dirichlet={4: (1, 0), (1, 2, 3): 0})
        for method in BOTH:
            solution = meg.solve(problem, method, solver="direct")
            yield Run(method, solution.unknowns, {"least ψ": least(meg.stream_function(solution), 1 / n)})


def least(psi: fd.Function, reach: float) -> float:
    """The least value, which lies between the nodes: it is sought within `reach` of the lowest node."""
    mesh = psi.function_space().mesh()
    nodes = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 2)).interpolate(fd.SpatialCoordinate(mesh))
    offsets = np.linspace(-reach, reach, 41)
    grid = nodes.dat.data_ro[psi.dat.data_ro.argmin()] + np.stack(np.meshgrid(offsets, offsets), axis=-1)
    return meg.sample(psi, grid).min()


def convection(contrast: float, grading: float, methods: tuple[str, ...]) -> Iterator[Run]:
    for method in methods:
        for case in islice(
            heated_from_below((graded_square(n, grading) for n in (16, 32, 64)), contrast, method), 1, None
        ):
            yield Run(method, *case.values())


def heated_cavity(rayleigh: float, sizes: tuple[int, ...]) -> Iterator[Run]:
    *runs, pushed = (Run(JUDGED, *each.values()) for each in heated_from_the_side(map(graded_square, sizes), rayleigh))
    print(f"The gradient force changes Nu by {abs(pushed.values['Nu'] / runs[-1].values['Nu'] - 1):.0e} of itself.")
    yield from (*runs[:-1], pushed)


CASES = {
    "2D-1": Case(
        "the cylinder at Re = 20 (Schäfer and Turek 1996, with FeatFlow's values)",
        steady_cylinder,
        {"drag": Reference(5.579535, 0.001), "lift": Reference(0.010619, 0.03), "Δp": Reference(0.117520, 0.02)},
    ),
    "cavity": Case(
        "the lid-driven cavity at Re = 1000 (Botella and Peyret 1998)",
        cavity,
        {"least ψ": Reference(-0.1189366, 0.005)},
    ),
    "2D-2": Case(
        "the cylinder at Re = 100 (Schäfer and Turek 1996), measured from the midpoints of the cited intervals",
        shedding_cylinder,
        {
            "Strouhal": Reference(0.300, 0.01, half_width=0.005),
            "greatest drag": Reference(3.23, 0.01, half_width=0.01),
            "greatest lift": Reference(1.00, 0.02, half_width=0.01),
        },
    ),
    "1a": Case(
        "convection at Ra = 10,000 (Blankenbach et al. 1989)",
        partial(convection, 1, 0, BOTH),
        {"Nu": Reference(4.884409, 0.001), "Vrms": Reference(42.864947, 0.001)},
    ),
    "2a": Case(
        "convection with a viscosity that varies by a factor of 1000 (Blankenbach et al. 1989)",
        partial(convection, 1000, 0.7, (JUDGED,)),
        {"Nu": Reference(10.0660, 0.005), "Vrms": Reference(480.4334, 0.005)},
    ),
} | {
    f"Ra1e{power}": Case(
        f"the cavity that is heated from the side, at Ra = 1e{power} (de Vahl Davis 1983)",
        partial(heated_cavity, 10**power, (16, 32)),
        {"Nu": Reference(nusselt, 0.005)},
    )
    for power, nusselt in {3: 1.118, 4: 2.243, 5: 4.519, 6: 8.800}.items()
}


def compared(run: Run, quantity: str, reference: Reference) -> dict[str, object]:
    """One row of the table."""
    value = run.values[quantity]
    deviation = value / reference.value - 1
    row = {"quantity": quantity, "method": run.method, "unknowns": run.unknowns, "computed": value}
    row |= {"cited": reference.value, "deviation": deviation, "bound": reference.bound}
    row["within bound"] = "yes" if abs(deviation) <= reference.bound else "no"
    if reference.half_width:
        row["interval"] = f"{reference.value - reference.half_width:g} to {reference.value + reference.half_width:g}"
        row["inside it"] = "yes" if abs(value - reference.value) <= reference.half_width else "no"
    return row


def report(name: str, case: Case) -> list[str]:
    """Run a case and print its table. The result names the quantities that miss their bounds."""
    print(f"{name}: {case.source}", flush=True)
    began = time.process_time()
    runs = sorted(case.runs(), key=lambda run: (run.method != JUDGED, run.unknowns))
    finest = [run for run in runs if run.method == JUDGED][-1]
    rows = [compared(run, *each) for each in case.references.items() for run in runs]
    formats = {"unknowns": ",", "computed": "#.6g", "cited": ".8g", "deviation": "+.3%", "bound": ".1%"}
    print(meg.Table(rows, formats))
    print(f"{time.process_time() - began:.0f} s of CPU time\n", flush=True)
    verdicts = (compared(finest, *each) for each in case.references.items())
    return [f"{row['quantity']} in {name}" for row in verdicts if row["within bound"] == "no"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; all by default")
    names = parser.parse_args().cases or list(CASES)
    if unknown := [name for name in names if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}. Choose from {', '.join(CASES)}.")
    if fd.COMM_WORLD.size > 1:
        parser.error("this benchmark runs on one rank.")
    if missed := [each for name in names for each in report(name, CASES[name])]:
        sys.exit(f"On the finest mesh, PR-mEG misses the bound for: {', '.join(missed)}.")
    print("On the finest mesh of each case, PR-mEG is within every bound.")


if __name__ == "__main__":
    main()
