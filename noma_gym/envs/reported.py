"""The task with late reports: the scheduler sees measurements, and earns what is decoded."""

from typing import Any

import numpy as np

from noma_gym.channel import Reported, ReportTiming, fitting_block_slots, newest_report
from noma_gym.envs.batch import (
    CURSOR,
    LAST_GROUP,
    SLOT,
    EpisodeBatch,
    Outcome,
    close_slot,
    write_result,
)
from noma_gym.envs.observation import OUTCOMES_SHOWN, SNR_SCALE_DB, within_bounds, write_ledger
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import (
    ASSUMED_DB,
    DECODING_ORDER,
    NEEDED_SNR,
    PLAN_ROWS,
    POWER,
    RadioSettings,
    decibels,
    decodes,
    plan_transmission,
)
from noma_gym.scenario import REPORTS_SHOWN, Scenario
from noma_gym.support import InputError

_EARNED, _FAILED = PLAN_ROWS, PLAN_ROWS + 1  # rows that follow a plan once it has been sent
_VERDICTS, _NEEDS = range(2)  # the halves of an episode's history


@inlined
def _is_valid(quotas: Quotas, n_margins: int, action: np.ndarray) -> bool:
    valid = 0 <= action[0] < len(quotas.sizes)
    for seat in range(quotas.sizes[action[0]] if valid else 0):
        valid &= 0 <= action[1 + seat] < n_margins
    return valid


@inlined
def _settle(
    members: np.ndarray,
    rate: float,
    snr: np.ndarray,
    plan: np.ndarray,
    counts: np.ndarray,
    history: np.ndarray,
) -> float:
    """Hold a plan against the true SNRs, note who decoded, and return the slot's utility."""
    for index in range(len(history) - 1, 0, -1):  # each user's entries grow one slot older
        history[index] = history[index - 1]
    for index in range(0, len(history), OUTCOMES_SHOWN):
        history[index] = 0
    utility = 0.0
    for seat, user in enumerate(members):
        needed_snr = plan[NEEDED_SNR, seat]
        decoded = decodes(snr[user], needed_snr)
        plan[_EARNED, seat], plan[_FAILED, seat] = rate * decoded, not decoded
        utility += rate * decoded
        counts[user] += decoded
        history[(_VERDICTS * len(counts) + user) * OUTCOMES_SHOWN] = 2 * decoded - 1
        needed = within_bounds(10 / SNR_SCALE_DB * np.log10(np.float32(needed_snr)))
        history[(_NEEDS * len(counts) + user) * OUTCOMES_SHOWN] = needed
    return utility


@compiled_in_place
def _advance(
    quotas: Quotas,
    radio: RadioSettings,
    timing: ReportTiming,
    margins_db: np.ndarray,
    penalty: float,
    snr: np.ndarray,
    measured_db: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    history: np.ndarray,
    plans: np.ndarray,
    seats: np.ndarray,
    actions: np.ndarray,
    result: np.ndarray,
) -> int:
    for row in range(len(actions)):
        running = clocks[SLOT, row] < quotas.horizon
        if running and not _is_valid(quotas, len(margins_db), actions[row]):
            return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        utility, cost, slot, cursor = 0.0, 0.0, clocks[SLOT, row], clocks[CURSOR, row]
        if slot < quotas.horizon:
            group, plan = actions[row, 0], plans[row]
            members = quotas.members[group, : quotas.sizes[group]]
            reports_db = measured_db[row, newest_report(timing, slot, cursor)[0]]
            for seat, user in enumerate(members):
                plan[ASSUMED_DB, seat] = reports_db[user] - margins_db[actions[row, 1 + seat]]
            rate = plan_transmission(radio, plan, seats[: len(members)])
            utility = _settle(members, rate, snr[row, cursor], plan, counts[row], history[row])
            clocks[LAST_GROUP, row] = group
            cost = close_slot(quotas, clocks, row, counts[row], violations)
            n_exhausted += clocks[CURSOR, row] == snr.shape[1]
        write_result(result, row, utility, cost, penalty, 1 / radio.max_performance)
    return n_exhausted


@compiled_in_place
def _write_observations(
    quotas: Quotas,
    timing: ReportTiming,
    measured_db: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    history: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    n_reports = counts.shape[1] * REPORTS_SHOWN
    for row in range(len(out)):
        slot, observation = clocks[SLOT, row], out[row]
        newest, age = newest_report(timing, min(slot, quotas.horizon - 1), clocks[CURSOR, row])
        for older in range(REPORTS_SHOWN):
            reports_db = measured_db[row, newest - older]
            for user in range(len(reports_db)):
                report = within_bounds(reports_db[user] / SNR_SCALE_DB)
                observation[np.uint64(user * REPORTS_SHOWN + older)] = report
        observation[n_reports] = age / (timing.delay_slots + timing.period_slots)
        recent, rest = history[row], observation[n_reports + 1 :]
        for index in range(len(recent)):
            rest[index] = recent[index]
        write_ledger(quotas, slot, counts[row], rest[len(recent) :], shares[row])


class ReportedBatch(EpisodeBatch):
    def __init__(self, scenario: Scenario, size: int) -> None:
        source = Reported(scenario, size, fitting_block_slots(scenario, size * scenario.n_users))
        super().__init__(scenario, size, source)
        self.action_shape = (1 + scenario.max_active,)
        self._timing, self._radio = source.timing, scenario.radio_settings()
        self._margins_db = np.array(scenario.margins_db)
        n_seats = scenario.quotas.members.shape[1]
        self._history = np.zeros((size, 2 * scenario.n_users * OUTCOMES_SHOWN), np.float32)
        self._plans = np.zeros((size, _FAILED + 1, n_seats))
        self._seats = np.zeros(n_seats, np.int64)

    def _reports_db(self, slots: np.ndarray, cursors: np.ndarray) -> np.ndarray:
        newest, _ = newest_report(self._timing, slots, cursors)  # type: ignore[arg-type]
        return self._block.measured_db[np.arange(self.size), newest]

    @property
    def snr_db(self) -> np.ndarray:
        self._begin_read()
        slots = np.minimum(self.slots, self.scenario.horizon - 1)
        return self._reports_db(slots, self._clocks[CURSOR])

    def hidden_snr_db(self) -> np.ndarray:
        """(size, n) this slot's true SNRs. They are for pictures, and never for a policy."""
        return decibels(self._now(self._block.snr))

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        self._history[rows] = 0
        super().reset(rows, keys)

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return _advance(
            self.scenario.quotas,
            self._radio,
            self._timing,
            self._margins_db,
            self.scenario.penalty,
            *self._block,
            self._clocks,
            self.counts,
            self._violations,
            self._history,
            self._plans,
            self._seats,
            actions,
            result,
        )

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _write_observations(
            self.scenario.quotas,
            self._timing,
            self._block.measured_db,
            self._clocks,
            self.counts,
            self._history,
            observations,
            shares,
        )

    def bad_action(self, action: Any) -> InputError:
        scenario = self.scenario
        return InputError(
            f"action {action!s:.60} must be {1 + scenario.max_active} whole numbers: an index into "
            f"virtual_users, from 0 to {len(scenario.virtual_users) - 1}, then for each member an "
            f"index into margins_db, from 0 to {len(scenario.margins_db) - 1}"
        )

    def action_masks(self) -> np.ndarray:
        """The sets' masks, were everything decoded, followed by those of each margin."""
        margins = np.ones((self.size, self.scenario.max_active * len(self._margins_db)), bool)
        return np.hstack([super().action_masks(), margins])

    def outcome(self) -> Outcome:
        groups = self.last_groups[:, None].copy()
        taken = np.arange(len(self._seats)) < self.scenario.quotas.sizes[groups, None]
        rates = self._plans[:, None, _EARNED] * taken
        return Outcome(groups, rates.sum(axis=2), rates, self._plans[:, None, _FAILED] * taken > 0)

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        rows, cursors, plans = np.arange(self.size), self._played_cursors, self._plans.copy()
        reports_db = self._reports_db(self.slots - 1, cursors)
        users = np.minimum(
            self.scenario.quotas.members[self.last_groups], self.scenario.n_users - 1
        )
        by_user = {"snr_db": decibels(self._block.snr[rows, cursors]), "report_db": reports_db}
        return by_user, {
            "power_fraction": plans[:, POWER],
            "decoding_order": plans[:, DECODING_ORDER],
            "margin_db": np.round(reports_db[rows[:, None], users] - plans[:, ASSUMED_DB], 9),
            "decoded": 1 - plans[:, _FAILED],
        }
