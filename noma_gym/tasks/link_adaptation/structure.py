"""The users and actions of late reports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.envs import Layout, Structure, indices, with_ledger
from noma_gym.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginStructure(Structure):
    """An option is a margin for each member. The last member's changes fastest."""

    margins_db: tuple[float, ...]
    max_active: int

    @cached_property
    def _sizes(self) -> np.ndarray:
        return self.membership.sum(axis=1)

    def options(self, size: int) -> np.ndarray:
        numbers = np.interp(self.margins_db, (self.margins_db[0], self.margins_db[-1]), (-1, 1))
        return numbers[np.indices([len(numbers)] * size).reshape(size, -1).T]

    def action(self, sets: np.ndarray, options: np.ndarray) -> np.ndarray:
        k, later = len(self.margins_db), self._sizes[sets, None] - 1 - np.arange(self.max_active)
        margins = np.where(later < 0, 0, options[:, None] // k ** later.clip(0) % k)
        return np.column_stack([sets, margins])

    def served(self, actions: ArrayLike) -> np.ndarray:
        return super().served(np.asarray(actions)[..., 0])


def structure(scenario: Scenario, layout: Layout) -> Structure:
    """A transmission also probes the channel, which is too small a later effect to count."""
    rows = indices(layout, "reports outcomes needed_snr", scenario.n_users)
    return MarginStructure(
        sets=scenario.virtual_users,
        margins_db=scenario.margins_db,
        max_active=scenario.max_active,
        has_masks=True,
        **with_ledger(layout, rows, common="report_age"),
    )
