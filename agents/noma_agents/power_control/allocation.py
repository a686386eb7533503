"""What each set would earn under a power rule, and the action that plays the chosen one."""

from typing import NamedTuple

import numpy as np

from noma_gym import Scenario
from noma_gym.numerics import compiled, inlined
from noma_gym.radio import POWER_RULES, RadioSettings, linear, share_power
from noma_gym.scenario import DECLARATIONS
from noma_gym.support import InputError, checks
from noma_gym.tasks.power_control.channel import read_snr_db
from noma_gym.tasks.power_control.powers import (
    NEEDED_SINR,
    POWER,
    SINR,
    SNR,
    Demands,
    best_powers,
    demands_of,
    rank_members,
)

# Observations and actions are float32, and the env has no tolerance, so aim a little higher.
_SINR_MARGIN, _LEAST_SINR = 1 + 1e-4, 1e-6
_TRACE_OF_POWER = 1e-12
_BEST = -1  # beside the radio's own power rules


class Transmission(NamedTuple):
    actions: np.ndarray  # (batch, n)
    rates: np.ndarray  # (batch, n) bps/Hz that the users will earn


@inlined
def _allocate(
    radio: RadioSettings,
    demands: Demands,
    snr: np.ndarray,
    group: int,
    users: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Fill in `users` and `work`. Return whether every member reaches its least rate."""
    size = int(radio.sizes[group])
    rank_members(demands, snr, radio.members[group, :size], users, work)
    if radio.power == _BEST:
        return best_powers(work, size, demands.cap_sinr, 1.0)
    share_power(radio, work[SNR, :size], work[POWER], work[SINR])
    reached = True
    for k in range(size):
        reached &= work[SINR, k] >= work[NEEDED_SINR, k]
    return reached


@inlined
def _rate(radio: RadioSettings, sinr: float) -> float:
    return min(np.log2(1 + sinr), radio.max_rate)


@compiled
def _measures(
    radio: RadioSettings, demands: Demands, snr: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    set_size, measures = radio.members.shape[1], np.zeros((len(snr), len(radio.sizes)))
    users, work = np.zeros(set_size, np.int64), np.zeros((4, set_size))
    for row in range(len(snr)):
        for group, size in enumerate(radio.sizes):
            if not _allocate(radio, demands, snr[row], group, users, work):
                measures[row, group] = -np.inf
                continue
            for k in range(size):
                measures[row, group] += weights[row, users[k]] * _rate(radio, work[SINR, k])
    return measures


@compiled
def _transmit(
    radio: RadioSettings, demands: Demands, snr: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    actions, rates = np.zeros(snr.shape, np.float32), np.zeros(snr.shape)
    users, work = np.zeros(radio.members.shape[1], np.int64), np.zeros((4, radio.members.shape[1]))
    for row, group in enumerate(groups):
        if group == len(radio.sizes):
            continue
        size = n_kept = int(radio.sizes[group])
        if not _allocate(radio, demands, snr[row], group, users, work) and radio.power == _BEST:
            while not best_powers(work, n_kept, demands.cap_sinr, 1.0):  # give up the weakest
                n_kept -= 1
                work[POWER, n_kept], work[SINR, n_kept] = _TRACE_OF_POWER, 0
        for k in range(size):
            actions[row, users[k]] = min(work[POWER, k], 1)
            if work[SINR, k] >= work[NEEDED_SINR, k]:
                rates[row, users[k]] = _rate(radio, work[SINR, k])
    return actions, rates


def _setting(name: str, value: float | None, its_rule: str, power: str) -> float:
    """With the default and the range of the scenario field of that name."""
    if value is not None and power != its_rule:
        raise InputError(f"{name} has no effect without power={its_rule!r}; add that")
    field = DECLARATIONS[name]
    return checks.number(name, field.default if value is None else field.checked(name, value))


class Allocator:
    """One power rule on one scenario. It reads the SNRs from observations (batch, size)."""

    def __init__(
        self, scenario: Scenario, power: str, power_ratio: float | None, power_decay: float | None
    ) -> None:
        checks.choice("power", power, ("best", *POWER_RULES))
        self._radio = scenario.radio_settings()._replace(
            power=_BEST if power == "best" else POWER_RULES.index(power),
            power_ratio=_setting("power_ratio", power_ratio, "fixed", power),
            power_decay=_setting("power_decay", power_decay, "fractional", power),
        )
        needed_sinr, cap_sinr = demands_of(scenario.min_rate, scenario.max_rate)
        self._demands = Demands(np.maximum(_SINR_MARGIN * needed_sinr, _LEAST_SINR), cap_sinr)

    def _snr(self, observations: np.ndarray) -> np.ndarray:
        return linear(read_snr_db(observations, len(self._demands.needed_sinr)))

    def measures(self, observations: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """(batch, m) sums of rate x `weights` (batch, n), or -inf where a member is in outage."""
        snr = self._snr(observations)
        weights = np.ones_like(snr) if weights is None else weights
        return _measures(self._radio, self._demands, snr, weights)

    def transmit(self, observations: np.ndarray, groups: np.ndarray) -> Transmission:
        """Serve `groups` (batch,), in which m stands for silence.

        The best rule gives a trace of power to members that it cannot afford, so that they count
        as outages, as they do under the other rules.
        """
        return Transmission(*_transmit(self._radio, self._demands, self._snr(observations), groups))
