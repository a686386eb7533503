"""What the scheduler is told of the channel when reports are late.

Users measure their SNR in slots 0, P, 2P, ..., and at the same pace before the episode. A
measurement is rounded, and is known `report_delay_slots` after it was taken.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.channel import Derived, TrueSnr, fitting_block_slots
from noma_gym.numerics import compiled, copy_into, inlined
from noma_gym.scenario import Scenario

_DB_PER_OCTAVE = 10 * math.log10(2)


class ReportTiming(NamedTuple):
    period_slots: int
    delay_slots: int
    n_earlier: int  # measurements that each block carries over from before it


class ReportedBlock(NamedTuple):
    snr: np.ndarray  # (batch, slots, n) true and linear
    measured_db: np.ndarray  # (batch, k, n) oldest first, known or not; see `newest_report`


@inlined
def newest_report(timing: ReportTiming, slot: int, cursor: int) -> tuple[int, int]:
    """The index in `measured_db` of the newest report known in `slot`, and its age in slots.

    `cursor` is that slot's index in its block.
    """
    newest = (slot - timing.delay_slots) // timing.period_slots
    last_before_block = (slot - cursor - 1) // timing.period_slots
    return timing.n_earlier - 1 + newest - last_before_block, slot - newest * timing.period_slots


@inlined
def _measure(snr: float, step_db: float) -> float:
    snr_db = _DB_PER_OCTAVE * np.log2(np.float64(snr))  # log10 takes three times as long
    return np.rint(snr_db / step_db) * step_db if step_db else snr_db


@compiled
def _measure_block(
    period_slots: int,
    step_db: float,
    rows: np.ndarray,
    first_slots: np.ndarray,
    snr: np.ndarray,
    earlier_db: np.ndarray,
) -> np.ndarray:
    """The rows' earlier measurements followed by this block's. Keeps `earlier_db` current."""
    n_earlier, n_users = earlier_db.shape[1:]
    measured_db = np.zeros((len(rows), n_earlier + 1 + snr.shape[1] // period_slots, n_users))
    for index, row in enumerate(rows):
        earlier, measured, count = earlier_db[row], measured_db[index], n_earlier
        copy_into(measured[:n_earlier].flat, earlier.flat)
        for cursor in range(-first_slots[index] % period_slots, snr.shape[1], period_slots):
            for user in range(n_users):
                measured[count, user] = _measure(snr[index, cursor, user], step_db)
            count += 1
        copy_into(earlier.flat, measured[count - n_earlier : count].flat)
    return measured_db


class Reported(Derived):
    """The true channel, and the users' measurements of it."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        block_slots = fitting_block_slots(scenario, batch * scenario.n_users)
        super().__init__(TrueSnr(scenario, batch, block_slots))
        period, lead_in = scenario.report_period_slots, scenario.task.lead_in_slots(scenario)
        self.timing = ReportTiming(period, scenario.report_delay_slots, lead_in // period)
        self._earlier_db = np.zeros((batch, self.timing.n_earlier, scenario.n_users))

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        super().start(rows, keys)
        snr = self._channel.before(rows, self.timing.period_slots, self.timing.n_earlier)
        _measure_block(1, self.scenario.report_step_db, rows, 0 * rows, snr, self._earlier_db)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> ReportedBlock:
        snr = self._channel.draw(rows, first_slots)
        period_slots, step_db = self.timing.period_slots, self.scenario.report_step_db
        return ReportedBlock(
            snr, _measure_block(period_slots, step_db, rows, first_slots, snr, self._earlier_db)
        )
