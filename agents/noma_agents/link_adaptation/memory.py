"""What the learned forecast policy remembers of each user. All of it comes from observations.

The memory is appended to the observation, so it is float32 within [-1, 1]. Histories are newest
first, with SNRs in dB over SNR_SCALE_DB.
"""

from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from noma_agents.classical import RULE_ROWS, ThresholdRule, move_thresholds, threshold_rule
from noma_agents.link_adaptation.seen import Seen, read_observations, shift_in
from noma_gym import Scenario
from noma_gym.envs import SNR_SCALE_DB
from noma_gym.numerics import compiled
from noma_gym.tasks import layout_of

if TYPE_CHECKING:
    from torch import Tensor

Values = TypeVar("Values", np.ndarray, "Tensor")
HISTORY = 12  # reports, and slots of outcomes
# A user's values start with three histories. The rule's rows start with the threshold.
_MEAN_SNR, _N_REPORTS, _SLOTS_SEEN, _COUNT, _RULE = range(3 * HISTORY, 3 * HISTORY + 5)
_USER_SIZE = _RULE + RULE_ROWS
_MEAN_REPORTS = 256  # how far back the mean SNR reaches
_WHOLE = 2.0**24  # whole numbers over this are exact in float32


class Remembered(NamedTuple, Generic[Values]):
    """Shapes are (batch, n, HISTORY) for the first three, and (batch, n, 1) for others."""

    reports_db: Values
    outcomes: Values
    needed_db: Values
    mean_snr_db: Values
    n_reports: Values  # behind that mean
    thresholds: Values  # in bps/Hz


@compiled
def _note_reports(user: np.ndarray, shown_db: np.ndarray, n_new: int) -> None:
    if not user[_N_REPORTS]:
        n_new, user[:HISTORY] = len(shown_db), shown_db[-1] / SNR_SCALE_DB
    shift_in(user[:HISTORY], shown_db / SNR_SCALE_DB, n_new)
    for report_db in shown_db[:n_new]:
        count = min(user[_N_REPORTS] * _MEAN_REPORTS + 1, _MEAN_REPORTS)
        mean = 10 ** (user[_MEAN_SNR] * SNR_SCALE_DB / 10) * (1 - 1 / count)
        user[_MEAN_SNR] = 10 * np.log10(mean + 10 ** (report_db / 10) / count) / SNR_SCALE_DB
        user[_N_REPORTS] = count / _MEAN_REPORTS


@compiled
def _update(
    rule: ThresholdRule, scale: float, period: int, delay: int, seen: Seen, memory: np.ndarray
) -> None:
    for row, users in enumerate(memory):
        slot, last_slot = seen.slots[row], int(users[0, _SLOTS_SEEN] * _WHOLE) - 1
        if slot == 0 or slot < last_slot:
            users[:], last_slot = 0, -1
        if 0 <= last_slot < slot:
            rows, counts = scale * users[:, _RULE:].T.astype(np.float64), _WHOLE * users[:, _COUNT]
            move_thresholds(rule, last_slot, counts, seen.outcomes[row, :, 0] > 0, rows)
            for index, user in enumerate(users):
                for part in range(RULE_ROWS):
                    user[_RULE + part] = min(1.0, max(-1.0, rows[part, index] / scale))
        n_new = (slot - delay) // period - (last_slot - delay) // period
        for index, user in enumerate(users):
            if n_new or last_slot < 0:
                _note_reports(user, seen.reports_db[row, index], n_new)
            shift_in(user[HISTORY : 2 * HISTORY], seen.outcomes[row, index], slot - last_slot)
            needed = seen.needed_db[row, index] / SNR_SCALE_DB
            shift_in(user[2 * HISTORY : 3 * HISTORY], needed, slot - last_slot)
            user[_SLOTS_SEEN], user[_COUNT] = (slot + 1) / _WHOLE, seen.counts[row, index] / _WHOLE


class LinkMemory:
    """Each user's last reports and outcomes, its mean SNR, and its threshold by the rule of `tbs`.

    Attributes:
        size: Values for one episode. Zeros are an empty memory.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._layout = scenario, layout_of(scenario)
        self._rule = threshold_rule(scenario, can_fail=True)
        self._threshold_scale = float(max(scenario.penalty, scenario.max_performance))
        self.size = scenario.n_users * _USER_SIZE

    def update(self, memory: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """(batch, size) after these observations. The first slot forgets the old memory."""
        scenario, users = self._scenario, memory.reshape(len(memory), -1, _USER_SIZE).copy()
        seen = read_observations(observations, scenario, self._layout)
        timing = (scenario.report_period_slots, scenario.report_delay_slots)
        _update(self._rule, self._threshold_scale, *timing, seen, users)
        return users.reshape(memory.shape)

    def read(self, observations: Values) -> Remembered[Values]:
        """From a batch of observations that end in the memory."""
        users = observations[:, -self.size :].reshape(len(observations), -1, _USER_SIZE)
        return Remembered(
            SNR_SCALE_DB * users[..., :HISTORY],
            users[..., HISTORY : 2 * HISTORY],
            SNR_SCALE_DB * users[..., 2 * HISTORY : 3 * HISTORY],
            SNR_SCALE_DB * users[..., _MEAN_SNR, None],
            _MEAN_REPORTS * users[..., _N_REPORTS, None],
            self._threshold_scale * users[..., _RULE, None],
        )
