"""The quotas of a network, and the masks of cells that may be silent."""

import numpy as np

from noma_gym.fairness import (
    Prover,
    Quotas,
    action_masks,
    calm_slots,
    member_table,
    membership_matrix,
    slots_left_in_window,
)
from noma_gym.numerics import compiled_in_place, copy_into
from noma_gym.scenario import Scenario


def network_quotas(scenario: Scenario) -> Quotas:
    """Of all users, cell by cell. Its sets remain those of one cell."""
    quotas, n_cells = scenario.quotas, scenario.n_cells
    return quotas._replace(
        lower=np.tile(quotas.lower, n_cells), upper=np.tile(quotas.upper, n_cells)
    )


@compiled_in_place
def _all_calm(
    plain_quotas: tuple, counts: np.ndarray, slots: np.ndarray, padded: np.ndarray
) -> bool:
    """Whether every action of every cell is safe. Copies the cells' `counts` into `padded`."""
    quotas, is_calm = Quotas(*plain_quotas), True
    for row in range(len(counts)):
        copy_into(padded[row, :-1], counts[row])
        slots_left = slots_left_in_window(quotas, slots[row * len(slots) // len(counts)])
        is_calm &= calm_slots(quotas, padded[row], slots_left) > 0
    return is_calm


class CellMasks:
    """Silence counts as serving one more user, who has no quota, so a lone cell's proofs apply."""

    def __init__(self, scenario: Scenario) -> None:
        quotas, n_users = scenario.quotas, scenario.n_users
        sets = ((n_users,), *scenario.virtual_users)
        self._quotas = quotas._replace(
            lower=np.append(quotas.lower, 0),
            upper=np.append(quotas.upper, quotas.window_slots),
            members=member_table(sets, n_users + 1),
            sizes=np.array([1, *quotas.sizes], np.uint32),
        )
        self._membership = membership_matrix(sets, n_users + 1)
        self._choices = np.array([0, *list(range(1, len(sets))) * len(scenario.power_levels_db)])
        self._prover: Prover | None = None

    def of_sets(self, counts: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(batch, cells, 1 + m), silence first, for `counts` (batch, cells x users)."""
        by_cell = counts.reshape(-1, len(self._quotas.lower) - 1)
        padded = np.zeros((len(by_cell), by_cell.shape[1] + 1), np.int64)
        if _all_calm(tuple(self._quotas), by_cell, slots, padded):  # usual, and far quicker
            return np.ones((len(slots), len(padded) // len(slots), len(self._membership)), bool)
        if self._prover is None or len(self._prover.proofs.plans) != len(padded):
            self._prover = Prover(self._quotas, self._membership, len(padded))
        cell_slots = slots.repeat(len(padded) // len(slots))
        masks = action_masks(self._quotas, self._prover, padded, cell_slots)
        return masks.reshape(len(slots), -1, masks.shape[1])

    def of_actions(self, counts: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(batch, cells, 1 + levels x m)."""
        return self.of_sets(counts, slots).take(self._choices, axis=2)
