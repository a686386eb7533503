"""A batch of observations with late reports, read back into slots and dB."""

from typing import NamedTuple

import numpy as np

from noma_gym import Scenario
from noma_gym.envs import SNR_SCALE_DB, Layout
from noma_gym.numerics import inlined
from noma_gym.tasks import read_progress


class Seen(NamedTuple):
    """Each array has one row for each episode. Histories are (batch, n, 4), newest first."""

    slots: np.ndarray  # played so far in the episode
    counts: np.ndarray  # (batch, n) decoded in this fairness window
    report_ages: np.ndarray  # slots since the newest report was measured
    reports_db: np.ndarray
    outcomes: np.ndarray  # 1 decoded, -1 failed, 0 not served
    needed_db: np.ndarray


def read_observations(observations: np.ndarray, scenario: Scenario, layout: Layout) -> Seen:
    def history(part: slice, scale: float) -> np.ndarray:
        values = scale * observations[:, part].astype(np.float64)
        return values.reshape(len(observations), scenario.n_users, -1)

    slots, counts = read_progress(observations, scenario)
    age_scale = scenario.report_delay_slots + scenario.report_period_slots
    return Seen(
        # Next-step autoreset asks about an ended episode, and ignores the answer.
        np.minimum(slots, scenario.horizon - 1),
        counts,
        np.rint(observations[:, layout.report_age.start] * age_scale).astype(np.int64),
        history(layout.reports, SNR_SCALE_DB),
        history(layout.outcomes, 1),
        history(layout.needed_snr, SNR_SCALE_DB),
    )


@inlined
def shift_in(kept: np.ndarray, shown: np.ndarray, n_new: int) -> None:
    """Bring a long history up to date from the short one shown, of which `n_new` are new."""
    for older in range(len(kept) - 1, len(shown) - 1, -1):
        kept[older] = kept[older - n_new] if older >= n_new else 0
    for older in range(len(shown)):
        kept[older] = shown[older]
