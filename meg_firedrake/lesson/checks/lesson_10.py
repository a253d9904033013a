"""Checks for lesson 10."""

import numpy as np

from .verdicts import ARRAY, NUMBER, PAIR, Answer, compare, exercise, returned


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
    schur, residual = divergence @ np.linalg.solve(viscous, divergence.T), np.arange(10.0)

    def solved(corner: np.ndarray, last: np.ndarray) -> np.ndarray:
        return np.linalg.solve(np.block([[viscous, corner], [0 * divergence, last]]), residual)

    mistakes = {
        "Find p first, and move its term to the right before you solve for u.": solved(0 * divergence.T, -schur),
        "The pressure has the wrong sign: the last block is −S.": solved(-divergence.T, schur),
        "When −Bᵀp moves to the right, it changes its sign.": solved(divergence.T, -schur),
    }
    result = np.concatenate(returned(answer(viscous, divergence, residual[:7].copy(), residual[7:].copy()), PAIR))
    compare(result, solved(-divergence.T, -schur), mistakes, "P times your (u, p) is not (r_u, r_p).")
    return "With this P, (K P⁻¹ − I)² = 0, so GMRES would end in two steps."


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
