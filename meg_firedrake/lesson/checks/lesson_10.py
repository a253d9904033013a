"""Checks for lesson 10."""

import numpy as np

from .verdicts import ARRAY, NUMBER, PAIR, Answer, compare, exercise, require, returned


def _blocks() -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(0)
    root = generator.standard_normal((7, 7))
    return root @ root.T + np.eye(7), generator.standard_normal((3, 7))


@exercise("10.1")
def tolerance(answer: Answer) -> str:
    mistakes = {
        "The flow is only ν times the load, so the tolerance must shrink with ν.": 1e-4,
        "A smaller viscosity needs a smaller tolerance, not a larger one.": 1e-4 / 1e-6,
    }
    compare(returned(answer(1e-4, 1e-6), NUMBER), 1e-10, mistakes, "Compare rtol × (1/ν) with the accuracy wanted.")
    return "With 16 digits in all, this rule runs out near ν = 1e-12."


@exercise("10.2")
def ideal_preconditioner(answer: Answer) -> str:
    viscous, divergence = _blocks()
    matrix = np.block([[viscous, -divergence.T], [-divergence, np.zeros((3, 3))]])
    columns = [np.concatenate(returned(answer(viscous, divergence, r[:7], r[7:]), PAIR)) for r in np.eye(10)]
    product = matrix @ np.array(columns).T
    require(
        abs(product @ product - np.eye(10)).max() > 1e-8 or np.allclose(product, np.eye(10)),
        "The pressure has the wrong sign: the last block is −S.",
    )
    defect = product - np.eye(10)
    require(
        abs(defect @ defect).max() < 1e-8,
        "(K P⁻¹ − I)² is not zero. Find p first, and move its term to the right before you solve for u.",
    )
    return "(K P⁻¹ − I)² = 0, so GMRES would end in two steps."


@exercise("10.3")
def helmholtz_split(answer: Answer) -> str:
    _, divergence = _blocks()
    generator = np.random.default_rng(1)
    pressure, other = generator.standard_normal(3), generator.standard_normal(7)
    flow = other - np.linalg.pinv(divergence) @ divergence @ other
    result = returned(answer(divergence, 1e6 * -divergence.T @ pressure + flow), ARRAY)
    mistakes = {"The sign is reversed: the momentum equation has −Bᵀp.": -1e6 * pressure}
    compare(result, 1e6 * pressure, mistakes, "The remainder b + Bᵀp should be orthogonal to every row of B.")
    return "What remains of the load is the size of the flow, so a usual tolerance is safe again."
