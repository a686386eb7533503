"""The field `performance`: an array, a distribution or a sampler in place of the radio."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.support import InputError, checks

_MAX_OUTCOMES = 1_000_000
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class DiscretePerformance:
    """Performance vectors with finitely many values, as in the paper's Section VI.

    Give it to a `Scenario` as `performance`. Each slot then draws one row of `values`.

    Args:
        values: (outcomes, m) each virtual user's value in each outcome.
        probabilities: (outcomes,) the chance of each row. They sum to 1.

    Example:
        >>> from noma_gym import DiscretePerformance, Scenario
        >>> either = DiscretePerformance([[2, 1, 2], [1, 2, 3]], [0.5, 0.5])
        >>> Scenario(performance=either).n_users
        2
    """

    values: np.ndarray
    probabilities: np.ndarray

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        table = checks.table("performance values", values, "outcomes x virtual users")
        weights = checks.table("performance probabilities", [probabilities], "in one row")[0]
        if len(weights) != len(table) or weights.min() < 0 or abs(weights.sum() - 1) > _TOLERANCE:
            raise InputError(
                f"performance probabilities must be {len(table)} numbers, one for each row of "
                f"values, that are at least 0 and sum to 1; these sum to {weights.sum():g}"
            )
        object.__setattr__(self, "values", table)
        object.__setattr__(self, "probabilities", weights)

    @classmethod
    def independent(cls, marginals: Sequence[Mapping[float, float]]) -> "DiscretePerformance":
        """The distribution in which the virtual users' values are independent.

        Args:
            marginals: One `{value: probability}` for each virtual user.

        Returns:
            Their product, which may have up to a million outcomes.
        """
        if not checks.is_sequence(marginals) or not all(isinstance(m, Mapping) for m in marginals):
            raise InputError("marginals must list one {value: probability} for each virtual user")
        for index, marginal in enumerate(marginals):
            name = f"marginals[{index}]"
            total = sum(checks.number(f"a probability in {name}", p, 0) for p in marginal.values())
            if abs(total - 1) > _TOLERANCE:
                raise InputError(f"the probabilities in {name} sum to {total:g}; make that 1")
        if math.prod(map(len, marginals)) > _MAX_OUTCOMES:
            raise InputError(f"more than {_MAX_OUTCOMES:,} joint outcomes; give a sampler instead")
        chances = itertools.product(*(marginal.values() for marginal in marginals))
        return cls(list(itertools.product(*marginals)), [math.prod(row) for row in chances])


def checked_performance(name: str, value: object) -> object:
    if isinstance(value, DiscretePerformance) and value.values.flags.writeable:
        value = vars(value)  # as after unpickling
    if isinstance(value, dict):
        if set(value) != {"values", "probabilities"}:
            raise InputError("a performance distribution has the keys values and probabilities")
        return DiscretePerformance(**value)
    if isinstance(value, DiscretePerformance) or callable(value):
        return value
    return checks.table(name, value, "slots x virtual users")


def performance_table(performance: object) -> np.ndarray | None:
    """All the vectors that can occur, if they are listed."""
    table = performance.values if isinstance(performance, DiscretePerformance) else performance
    return table if isinstance(table, np.ndarray) else None
