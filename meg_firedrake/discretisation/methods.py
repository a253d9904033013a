"""What sets the enriched Galerkin methods apart."""

from dataclasses import dataclass, replace
from typing import Any, Self

from .._support.validation import choice, positive_number
from .element import Method

QUADRATURE_DEGREE_OF_RULE = {"midpoint": 1, "exact": 2}


@dataclass(frozen=True)
class EnrichedMethod(Method):
    """If it is pressure-robust, it uses R in every term but the viscous one."""

    uses_weak_gradient: bool = True
    penalty: float = 1.0
    penalty_rule: str = "midpoint"

    @property
    def viscous_key(self) -> object:
        return self.uses_weak_gradient, self.penalty, self.penalty_rule

    def with_penalty(self, penalty: Any, rule: Any) -> Self:
        if penalty is None and not self.uses_weak_gradient:
            raise ValueError(
                f"Method {self.name!r} needs a penalty, large enough for the mesh: try penalty=10. "
                "The methods 'meg' and 'pr-meg' need none."
            )
        rule = choice(rule, QUADRATURE_DEGREE_OF_RULE, "penalty_rule")
        penalty = positive_number(self.penalty if penalty is None else penalty, "penalty")
        return replace(self, penalty=penalty, penalty_rule=rule)
