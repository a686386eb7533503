"""The true SNRs in blocks: as the agent observes them, and as the optimum values them."""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.channel import Block, Derived, TrueSnr, fitting_block_slots, without_radio
from noma_gym.envs import SQUASH_DB, squash_db
from noma_gym.numerics import log2_in_place
from noma_gym.scenario import Scenario
from noma_gym.tasks.power_control.powers import best_values, demands_of

_SNR_RANGE = (1e-30, 1e30)  # float32 can round a faded SNR to 0, which has no logarithm


class ShownBlock(NamedTuple):
    snr: np.ndarray  # (batch, slots, n) linear
    shown: np.ndarray  # (batch, slots, n) as observed


def _true_snr(scenario: Scenario, batch: int, values_per_slot: int) -> TrueSnr:
    return TrueSnr(scenario, batch, fitting_block_slots(scenario, batch * values_per_slot))


class ShownSnr(Derived):
    def __init__(self, scenario: Scenario, batch: int) -> None:
        super().__init__(_true_snr(scenario, batch, scenario.n_users))

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> ShownBlock:
        snr = self._channel.draw(rows, first_slots).clip(*_SNR_RANGE)
        return ShownBlock(snr, squash_db(log2_in_place(snr.copy(), factor=10 * math.log10(2))))


class BestValues(Derived):
    """Each set's best sum of rates, or -inf where it is out of reach."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        super().__init__(_true_snr(scenario, batch, len(scenario.virtual_users)))

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        demands = demands_of(self.scenario.min_rate, self.scenario.max_rate)
        snr = self._channel.draw(rows, first_slots).clip(*_SNR_RANGE)
        return without_radio(best_values(demands, self.scenario.quotas.members, snr))


def read_snr_db(observations: np.ndarray, n_users: int) -> np.ndarray:
    """(batch, n) from the slice that observations start with."""
    shown = observations[:, :n_users].astype(np.float64)
    return SQUASH_DB * shown / np.maximum(1 - np.abs(shown), 0.05)  # no SNR is nearer to 1
