"""The randomness of one episode, from which a problem makes its channel."""

from functools import cached_property

import numpy as np

from noma_gym.channel import Stage, TrueSnr, fading_model
from noma_gym.radio import decibels
from noma_gym.scenario import Scenario
from noma_gym.support import InputError, checks

MAX_CHANNEL_VALUES = 2**24  # of one episode, which is 134 MB
_LEAST_GAIN = 1e-30  # float32 can round a faded SNR to 0, which has no logarithm


def require_small_channel(scenario: Scenario, values_per_slot: int) -> None:
    if scenario.horizon * values_per_slot > MAX_CHANNEL_VALUES:
        raise InputError(
            f"a problem holds an episode's whole channel, and {scenario.horizon:,} slots of "
            f"{values_per_slot:,} values are over the limit of {MAX_CHANNEL_VALUES:,}; lower "
            f"horizon to at most {MAX_CHANNEL_VALUES // values_per_slot:,}, and play more episodes"
        )


def _whole_episodes(stage: Stage, keys: np.ndarray) -> np.ndarray:
    """(keys, horizon, n) in dB."""
    rows = np.arange(len(keys))
    stage.start(rows, keys)
    return decibels(np.maximum(stage.draw(rows, 0 * rows), _LEAST_GAIN))


class Draws:
    """All that is random in one episode, for `Problem.channel` and then `Problem.estimate`.

    It follows from the episode's seed and the scenario's fields, so path loss, shadowing, mobility,
    traces and Doppler work in every problem.

    Args:
        scenario: The episode's.
        key: The number from which all its draws follow. The environment takes it from its seed.

    Attributes:
        snr_db: (horizon, n_users) the users' SNRs, as `episode_snr_db` gives them.
        mean_snr_db: (horizon, n_users) the same without fading.
        rng: A seeded `numpy.random.Generator`, for anything else.
    """

    def __init__(self, scenario: Scenario, key: int) -> None:
        require_small_channel(scenario, scenario.n_users)
        self._scenario, self._keys = scenario, np.array([key], np.uint64)
        self._source = TrueSnr(scenario, 1, scenario.horizon)

    @cached_property
    def snr_db(self) -> np.ndarray:
        return _whole_episodes(self._source, self._keys)[0]

    @cached_property
    def mean_snr_db(self) -> np.ndarray:
        return _whole_episodes(self._source.mean_snr, self._keys)[0]

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self._keys.item(), 1])

    @cached_property
    def _fading_keys(self) -> np.random.BitGenerator:
        return np.random.PCG64([self._keys.item(), 2])

    def fading_db(self, count: int) -> np.ndarray:
        """(horizon, count, n_users) independent draws of the scenario's fading, new at each call.

        Each has the scenario's Doppler and Rician factor, and a mean power of 1.
        """
        scenario, count = self._scenario, checks.whole("the count of fading_db", count, 1)
        require_small_channel(scenario, count * scenario.n_users)
        fading = fading_model(scenario)(scenario, count, scenario.horizon)
        return _whole_episodes(fading, self._fading_keys.random_raw(count)).swapaxes(0, 1).copy()

    def positions_m(self, slot: int) -> np.ndarray | None:
        """(n_users, 2) the users' places in a slot, or None if the scenario gives them none."""
        _whole_episodes(self._source.mean_snr, self._keys)
        return self._source.positions_m(0, slot)
