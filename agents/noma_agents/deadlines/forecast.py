"""What `lookahead` expects: the bits of the coming slots, and when packets arrive and how large."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import fading_terms
from noma_gym import Scenario
from noma_gym.radio import evaluate_sets, linear
from noma_gym.scenario.deadlines import bits_per_rate
from noma_gym.tasks.deadlines.arrivals import NEVER, draw_arrivals
from noma_gym.tasks.deadlines.capacity import member_bits
from noma_gym.tasks.deadlines.observation import Seen
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN

QUANTILES = 64
_SAMPLED_PACKETS = 2_000  # of each user, to find those quantiles
_MAX_SAMPLED_EPISODES = 64
_NOISE = 1e-12  # the variance that float32 leaves in an observed power gain
_DEEPEST_FADE = 1e-3  # of the mean SNR


def _correlation(scenario: Scenario, lags: np.ndarray) -> np.ndarray:
    """Of the power gain. A channel without a model of fading is expected to stay as it is."""
    if scenario.fading == "none":
        return np.exp(-1e-6 * np.abs(lags))
    return fading_terms(scenario, lags)[0] ** 2


class ChannelForecast:
    """The Wiener predictor of each user's SNR from those observed, through the scenario's radio."""

    def __init__(self, scenario: Scenario, n_slots: int) -> None:
        self._scenario, self._radio = scenario, scenario.radio_settings()
        # Entry k is for k + 1 SNRs, since an episode starts with one.
        self._weights = np.zeros((1 + CHANGES_SHOWN, n_slots, 1 + CHANGES_SHOWN))
        for known, weights in enumerate(self._weights, start=1):
            ages = np.arange(known)
            among = _correlation(scenario, ages[:, None] - ages) + _NOISE * np.eye(known)
            ahead = _correlation(scenario, ages[:, None] + np.arange(n_slots))
            weights[:, :known] = np.linalg.solve(among, ahead).T

    def bits(self, seen: Seen, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From this slot on: (batch, slots, m, members) in sets, and (batch, slots, n) alone."""
        typical = 2 ** (seen.mean_bits[:, None] / bits_per_rate(self._scenario)) - 1 + 1e-9
        weights = self._weights[np.minimum(slots, CHANGES_SHOWN)]
        snr = typical + weights @ (linear(seen.snr_db).transpose(0, 2, 1) - typical)
        snr = np.maximum(snr, _DEEPEST_FADE * typical).astype(np.float32)
        bits, alone_bits = member_bits(self._scenario, *evaluate_sets(snr, self._radio))
        bits[:, 0] = seen.bits
        return bits, alone_bits


class TrafficModel(NamedTuple):
    """Each user's packets as a renewal process. Both are (n, QUANTILES), in rising order."""

    gap_slots: np.ndarray
    bits: np.ndarray


def traffic_model(scenario: Scenario) -> TrafficModel:
    """From sample episodes, so that it suits any traffic. It keeps no packet's time."""
    model = TrafficModel(*np.full((2, scenario.n_users, QUANTILES), float(scenario.horizon)))
    samples = [draw_arrivals(scenario, np.zeros(1, np.uint64))]
    wanted = _SAMPLED_PACKETS // samples[0].slots.shape[2]
    for key in range(1, min(wanted, _MAX_SAMPLED_EPISODES)):
        samples.append(draw_arrivals(scenario, np.array([key], np.uint64)))
    slots, bits = (np.concatenate(each, axis=0) for each in zip(*samples, strict=True))
    levels = (np.arange(QUANTILES) + 0.5) / QUANTILES
    for user in range(scenario.n_users):
        arrives = slots[:, user] < NEVER
        gaps = np.diff(slots[:, user])[arrives[:, 1:]]
        if gaps.any():
            model.gap_slots[user] = np.quantile(gaps, levels, method="inverted_cdf")
            model.gap_slots[user, -1] = max(1, model.gap_slots[user, -1])  # so that time passes
            model.bits[user] = np.quantile(bits[:, user][arrives], levels)
    return model
