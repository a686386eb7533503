"""What happened in each network of a batch, from what happened in its cells."""

from dataclasses import dataclass

import numpy as np

from noma_gym.envs import Episode, EpisodeBatch, Tally
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.patterns import setting_gains


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkEpisode(Episode):
    """Its users are listed cell by cell."""

    mean_power: float  # over cells and slots, as a fraction of full power


class NetworkTally(Tally):
    """Each cell has a row, in which a silent slot counts as one that reached nobody."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size * scenario.n_cells)
        self.rows_per_episode, self._gains = scenario.n_cells, setting_gains(scenario)
        self._energies = np.zeros((size, scenario.n_cells))

    def record(self, episodes: EpisodeBatch) -> None:
        super().record(episodes)
        self._energies += self._gains[episodes.last.settings]  # type: ignore[attr-defined]

    @property
    def counts(self) -> np.ndarray:
        return super().counts.reshape(len(self._energies), -1)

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
            mean_power=float(self._energies[row].mean()) / self.slots,
        )
