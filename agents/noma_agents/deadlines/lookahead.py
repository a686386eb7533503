"""`lookahead`: the planner, and the task's reference."""

import numpy as np

from noma_agents.classical import Keyed, Keys
from noma_agents.deadlines.baselines import QueueAgent
from noma_agents.deadlines.forecast import ChannelForecast, traffic_model
from noma_agents.deadlines.rollouts import Index, Search, plan
from noma_agents.deadlines.rules import near_floor
from noma_gym import Scenario
from noma_gym.support import checks

_INDEX = Index(risk=0.1, price=0.1, toll=0.05, trust=0.2)
_FLOOR_PACKETS = 0.06  # the width of a floor's weight, for each root of a slot that is left
_MAX_EXTRA_SLOTS = 20  # that are forecast beyond the depth; later ones are like the last
_BATCH_VALUES = 2**20


class Lookahead(QueueAgent[Keys], Keyed):
    """Tries the sets that an index rule likes best, and plays the one whose rollouts earn the most.

    It knows the radio, the Doppler frequency and the traffic's statistics, and not the future.

    Args:
        candidates: The sets that it tries in each slot. With 1 it is the index rule alone.
        rollouts: Samples of the coming packets, which all candidates share.
        depth_slots: The length of a rollout.
        relative_weights: Divide the users' weights by their mean. Where several floors are at
            stake, a slot's price in the index then rises with the packets' worth.
    """

    relative_weights = False  # of a stored agent that does not say

    def __init__(
        self,
        scenario: Scenario,
        *,
        candidates: int = 8,
        rollouts: int = 32,
        depth_slots: int = 7,
        relative_weights: bool = True,
        seed: int = 0,
    ) -> None:
        super().__init__(scenario, seed=seed)
        self.relative_weights = checks.flag("relative_weights", relative_weights)
        self._search = Search(
            self.reader.member_table,
            self.reader.least_waiting,
            np.array(scenario.deadline_slots),
            checks.whole("candidates", candidates, 1, 1000),
            checks.whole("rollouts", rollouts, 1, 1000),
            checks.whole("depth_slots", depth_slots, 1, 1000),
            _INDEX,
        )
        depth_slots = self._search.depth_slots if candidates > 1 else 1
        n_slots = depth_slots + min(max(scenario.deadline_slots), _MAX_EXTRA_SLOTS)
        self._forecast, self._traffic = ChannelForecast(scenario, n_slots), traffic_model(scenario)
        self._rows_at_once = 1 + _BATCH_VALUES // (n_slots * scenario.quotas.members.size)

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Keys) -> np.ndarray:
        parts = np.array_split(np.arange(len(slots)), -(-len(slots) // self._rows_at_once))
        return np.concatenate([self._plan(observations[x], slots[x], state.keys[x]) for x in parts])

    def _plan(self, observations: np.ndarray, slots: np.ndarray, keys: np.ndarray) -> np.ndarray:
        seen = self.reader.read(observations)
        # A packet is worth 1, and the penalty too if its user ends below the floor.
        widths = _FLOOR_PACKETS * np.sqrt(seen.slots_left[:, None] + 20)
        has_floor = np.array(self.scenario.min_delivery) > 0
        weights = 1 + self.scenario.penalty * has_floor * near_floor(seen.slack, widths)
        if self.relative_weights:
            weights /= weights.mean(axis=1, keepdims=True)
        bits, alone_bits = self._forecast.bits(seen, slots)
        keys = keys + slots.astype(np.uint64)
        return plan(self._search, self._traffic, seen, keys, bits, alone_bits, weights)
