"""The task with late reports: the scheduler sees measurements, and earns what is decoded."""

import dataclasses
from typing import NamedTuple

import numpy as np

from noma_gym.channel import fitting_block_slots
from noma_gym.declaring import SNR_SCALE_DB
from noma_gym.envs import (
    CURSOR,
    LAST_GROUP,
    SLOT,
    Episode,
    EpisodeBatch,
    Outcome,
    Tally,
    close_slot,
    within_bounds,
    write_ledger,
    write_result,
)
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import (
    ASSUMED_DB,
    DECODING_ORDER,
    NEEDED,
    NEEDED_DB,
    PLAN_ROWS,
    POWER,
    RATE,
    SEAT_VALUES,
    RadioSettings,
    decibels,
    decodes,
    empty_memory,
    plan_transmission,
    remembered_plan,
)
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.link_adaptation.frame import ReportSnapshot
from noma_gym.tasks.link_adaptation.reports import Reported, ReportTiming, newest_report
from noma_gym.tasks.link_adaptation.task import OUTCOMES_SHOWN, REPORTS_SHOWN

_FAILED = -1.0  # what a seat earned, if its message was not decoded


class _Rules(NamedTuple):
    quotas: tuple  # these three are plain tuples, which numba takes in faster
    radio: tuple
    timing: tuple
    margins_db: np.ndarray
    penalty: float


class _Rows(NamedTuple):
    """The state of the episodes."""

    clocks: np.ndarray
    counts: np.ndarray
    violations: np.ndarray
    reports_db: np.ndarray  # (size, n) the latest
    shown: np.ndarray  # (size, k) the observation, up to its ledger
    earned: np.ndarray  # (size, seats) in the last slot: a rate, _FAILED, or 0 if nothing was sent


@inlined
def _is_valid(quotas: Quotas, n_margins: int, action: np.ndarray) -> bool:
    valid = 0 <= action[0] < len(quotas.sizes)
    for seat in range(quotas.sizes[action[0]] if valid else 0):
        valid &= 0 <= action[1 + seat] < n_margins
    return valid


@inlined
def _age_by_a_slot(history: np.ndarray) -> None:
    for first in range(len(history) // OUTCOMES_SHOWN):
        own, moved = history[np.uint64(first * OUTCOMES_SHOWN) :], np.float32(0)
        for age in range(OUTCOMES_SHOWN):
            own[age], moved = moved, own[age]


@inlined
def _settle(
    members: np.ndarray,
    entry: np.ndarray,
    snr: np.ndarray,
    counts: np.ndarray,
    history: np.ndarray,
    earned: np.ndarray,
) -> float:
    """Hold a plan against the true SNRs, note who decoded, and return the slot's utility."""
    _age_by_a_slot(history)
    if not entry[RATE]:  # nothing is sent, so nobody is served
        earned[:] = 0
        return 0.0
    n_decoded = 0
    for seat in range(len(members)):
        user, at = members[seat], seat * SEAT_VALUES
        decoded = decodes(snr[user], entry[NEEDED + at])
        earned[seat] = entry[RATE] if decoded else _FAILED
        n_decoded += decoded
        counts[user] += decoded
        history[user * OUTCOMES_SHOWN] = 2 * decoded - 1
        needed = within_bounds(entry[NEEDED_DB + at] * (1 / SNR_SCALE_DB))
        history[(len(counts) + user) * OUTCOMES_SHOWN] = needed
    return n_decoded * entry[RATE]


@compiled_in_place
def _receive_reports(
    timing: ReportTiming,
    horizon: int,
    block_slots: int,
    measured_db: np.ndarray,
    clocks: np.ndarray,
    reports_db: np.ndarray,
    shown: np.ndarray,
) -> None:
    """Bring `reports_db` and the reports shown up to date, in each row that has its block."""
    n_users, slot, newest, age, shown_age = reports_db.shape[1], -1, 0, 0, 0.0
    for row in range(len(shown)):
        if clocks[SLOT, row] == horizon or clocks[CURSOR, row] == block_slots:
            continue
        if clocks[SLOT, row] != slot:  # rows mostly move in step, and dividing is slow
            slot = clocks[SLOT, row]
            newest, age = newest_report(timing, slot, clocks[CURSOR, row])
            shown_age = age / (timing.delay_slots + timing.period_slots)
        shown[row, n_users * REPORTS_SHOWN] = shown_age
        for user in range(n_users if age == timing.delay_slots or slot == 0 else 0):
            reports_db[row, user] = measured_db[row, newest, user]
            for older in range(REPORTS_SHOWN):
                report = measured_db[row, newest - older, user] * (1 / SNR_SCALE_DB)
                shown[row, user * REPORTS_SHOWN + older] = within_bounds(report)


@compiled_in_place
def _advance(
    rules: tuple, scratch: tuple, rows: tuple, block: tuple, actions: np.ndarray, result: np.ndarray
) -> int:
    """The tuples are plain forms of `_Rules`, working space, `_Rows` and `ReportedBlock`."""
    plain_quotas, plain_radio, plain_timing, margins_db, penalty = rules
    quotas, radio = Quotas(*plain_quotas), RadioSettings(*plain_radio)
    (memory, plan, seats), (snr, measured_db) = scratch, block
    clocks, counts, violations, reports_db, shown, earned = rows
    for row in range(len(actions)):
        running = clocks[SLOT, row] < quotas.horizon
        if running and not _is_valid(quotas, len(margins_db), actions[row]):
            return -1 - row
    n_exhausted, inverse_scale = 0, 1 / radio.max_performance
    history_start = counts.shape[1] * REPORTS_SHOWN + 1
    for row in range(len(actions)):
        utility, cost = 0.0, 0.0
        if clocks[SLOT, row] < quotas.horizon:
            group = clocks[LAST_GROUP, row] = actions[row, 0]
            members = quotas.members[group, : quotas.sizes[group]]
            for seat in range(len(members)):
                margin_db = margins_db[np.uint64(actions[row, 1 + seat])]
                plan[ASSUMED_DB, seat] = reports_db[row, members[seat]] - margin_db
            entry = memory[remembered_plan(radio, memory, plan, seats[: len(members)])]
            true_snr, history = snr[row, clocks[CURSOR, row]], shown[row, history_start:]
            utility = _settle(members, entry, true_snr, counts[row], history, earned[row])
            cost = close_slot(quotas, clocks, row, counts[row], violations)
            n_exhausted += clocks[CURSOR, row] == snr.shape[1]
        write_result(result, row, utility, cost, penalty, inverse_scale)
    timing = ReportTiming(*plain_timing)
    _receive_reports(timing, quotas.horizon, snr.shape[1], measured_db, clocks, reports_db, shown)
    return n_exhausted


@compiled_in_place
def _write_observations(
    plain_quotas: tuple,
    clocks: np.ndarray,
    counts: np.ndarray,
    shown: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    quotas = Quotas(*plain_quotas)
    for row in range(len(out)):
        for index in range(shown.shape[1]):
            out[row, index] = shown[row, index]
        ledger = out[row, shown.shape[1] :]
        write_ledger(quotas, clocks[SLOT, row], counts[row], ledger, shares[row])


class _ErrorTally(Tally):
    """A seat in which nothing was sent is no block error, though it serves nobody."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size)
        self._n_unsent = np.zeros(size, np.int64)

    def record(self, episodes: EpisodeBatch) -> None:
        assert isinstance(episodes, ReportedBatch)
        super().record(episodes)
        self._n_unsent += episodes.n_unsent

    def episode(self, row: int, counts: np.ndarray) -> Episode:
        error_rate = self.failure_rate(row, self._n_unsent.item(row))
        return dataclasses.replace(super().episode(row, counts), block_error_rate=error_rate)


class ReportedBatch(EpisodeBatch):
    def __init__(self, scenario: Scenario, size: int) -> None:
        source = Reported(scenario, size, fitting_block_slots(scenario, size * scenario.n_users))
        super().__init__(scenario, size, source)
        self.action_shape = (1 + scenario.max_active,)
        self._timing, self._radio = source.timing, scenario.radio_settings()
        self._margins_db = np.array(scenario.margins_db)
        self._reports_db = np.zeros((size, scenario.n_users))
        self._shown = np.zeros((size, self.layout.shares.start), np.float32)
        self._earned = np.zeros((size, scenario.quotas.members.shape[1]))
        self._actions = np.zeros((size, *self.action_shape), np.int64)
        self._bind_arguments()

    def _bind_arguments(self) -> None:
        quotas, radio, timing = map(tuple, (self.quotas, self._radio, self._timing))
        rules = _Rules(quotas, radio, timing, self._margins_db, self.scenario.penalty)
        n_seats = self._earned.shape[1]
        plan, seats = np.zeros((PLAN_ROWS, n_seats)), np.zeros(n_seats, np.int64)
        rows = _Rows(
            self._clocks, self.counts, self._violations, self._reports_db, self._shown, self._earned
        )
        self._arguments = tuple(rules), (empty_memory(n_seats), plan, seats), tuple(rows)

    @property
    def n_unsent(self) -> np.ndarray:
        """(size,) the members of the last slot's set, if its rate was 0."""
        return (self._earned[:, 0] == 0) * self.quotas.sizes[self.last_groups]

    @property
    def snr_db(self) -> np.ndarray:
        self._begin_read()
        return self._reports_db.copy()

    def hidden_snr_db(self) -> np.ndarray:
        """(size, n) this slot's true SNRs. They are for pictures, and never for a policy."""
        return decibels(self._now(self._block.snr))

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        self._shown[rows] = 0
        super().reset(rows, keys)

    def _draw_blocks(self, rows: np.ndarray) -> None:
        super()._draw_blocks(rows)
        _receive_reports(
            self._timing,
            self.scenario.horizon,
            self.source.block_slots,
            self._block.measured_db,
            self._clocks,
            self._reports_db,
            self._shown,
        )

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        self._actions = actions
        return _advance(*self._arguments, tuple(self._block), actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        quotas = tuple(self.scenario.quotas)
        _write_observations(quotas, self._clocks, self.counts, self._shown, observations, shares)

    def bad_action(self, action: object) -> InputError:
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
        taken = np.arange(self._earned.shape[1]) < self.scenario.quotas.sizes[groups, None]
        earned = self._earned[:, None] * taken
        rates = np.maximum(earned, 0)
        return Outcome(groups, rates.sum(axis=2), rates, taken & (earned <= 0))

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        plans = np.zeros((self.size, PLAN_ROWS, self._earned.shape[1]))
        margins_db = np.zeros(self._earned.shape)
        rows, cursors = np.arange(self.size), self._played_cursors
        newest, _ = newest_report(self._timing, self.slots - 1, cursors)  # type: ignore[arg-type]
        reports_db = self._block.measured_db[rows, newest]
        for row, (group, *margins) in enumerate(self._actions):
            size = len(users := list(self.scenario.virtual_users[group]))
            margins_db[row, :size] = self._margins_db[margins[:size]]
            plans[row, ASSUMED_DB, :size] = reports_db[row, users] - margins_db[row, :size]
            plan_transmission(self._radio, plans[row], np.zeros(size, np.int64))
        snr = self._block.snr[rows, cursors]
        return {"snr_db": decibels(snr), "report_db": reports_db}, {
            "power_fraction": plans[:, POWER],
            "decoding_order": plans[:, DECODING_ORDER],
            "margin_db": margins_db,
            "decoded": 1.0 * (self._earned > 0),
        }

    def new_tally(self) -> Tally:
        return _ErrorTally(self.scenario, self.size)

    def snapshot(self, row: int) -> ReportSnapshot:
        ledger, failed = self.ledger(row), self.outcome().failed[row, 0]
        running = not self.ended[row]
        return ReportSnapshot(
            **ledger,
            failed=tuple(user for seat, user in enumerate(ledger["served"]) if failed[seat]),
            reports_db=self.snr_db[row] if running else None,
            snr_db=self.hidden_snr_db()[row] if running else None,
        )

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_arguments": None}  # its remembered plans are large

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._bind_arguments()
