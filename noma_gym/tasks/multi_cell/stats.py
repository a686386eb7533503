"""What happened in each network of a batch, from what happened in its cells."""

from dataclasses import dataclass

import numpy as np

from noma_gym.envs import Episode, EpisodeStats
from noma_gym.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkEpisode(Episode):
    """Its users are listed cell by cell."""

    mean_power: float  # over cells and slots, as a fraction of full power


class NetworkStats(EpisodeStats):
    """Each cell has a row, in which a silent slot counts as one that reached nobody."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size * scenario.n_cells)
        self.rows_per_episode = scenario.n_cells

    @property
    def counts(self) -> np.ndarray:
        return super().counts.reshape(-1, self.rows_per_episode * self.scenario.n_users)

    def episode(self, row: int, counts: np.ndarray) -> NetworkEpisode:
        n_cells, of_cell = self.rows_per_episode, super().episode
        cells = [of_cell(row * n_cells + c, own) for c, own in enumerate(np.split(counts, n_cells))]
        return NetworkEpisode(
            utility=sum(each.utility for each in cells),
            violation_slots=sum(each.violation_slots for each in cells),
            value=sum(each.value for each in cells),
            shares=counts / self.slots,
            worst_share_violation=max(each.worst_share_violation for each in cells),
            user_rates=np.concatenate([each.user_rates for each in cells]),
            longest_wait_slots=max(each.longest_wait_slots for each in cells),
            mean_power=float(self.total[row].mean()) / self.slots,
        )
